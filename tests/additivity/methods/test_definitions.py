"""Each statistic against its definition, computed the slow way with whole matrices."""

import itertools
from functools import reduce

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import linalg, optimize, stats

import tablegen
from tablegen import additivity

QUICK = {"draws": 20_000}


def kron(parts):
    return reduce(np.kron, parts)


def indicators(levels, order):
    """The model matrix with every term of `order` factors."""
    terms = itertools.combinations(range(len(levels)), order)
    return np.hstack(
        [
            kron([np.eye(m) if i in term else np.ones((m, 1)) for i, m in enumerate(levels)])
            for term in terms
        ]
    )


def least_squares(y, x):
    coefficients = np.linalg.lstsq(x, y.ravel())[0]
    residuals = y.ravel() - x @ coefficients
    return coefficients, residuals, y.size - np.linalg.matrix_rank(x)


def f_for_added(y, x, z):
    _, before, df_before = least_squares(y, x)
    coefficients, after, df = least_squares(y, np.column_stack([x, z]))
    f = (before @ before - after @ after) / (df_before - df) / (after @ after / df)
    return f, stats.f.sf(f, df_before - df, df), coefficients[x.shape[1] :]


def effects(y):
    return [np.moveaxis(y, i, 0).reshape(m, -1).mean(1) - y.mean() for i, m in enumerate(y.shape)]


def residuals(y):
    return least_squares(y, indicators(y.shape, y.ndim - 1))[1].reshape(y.shape)


def roots(y):
    return np.linalg.eigvalsh(residuals(y) @ residuals(y).T)[::-1][: min(y.shape) - 1]


@pytest.mark.parametrize("levels", [(4, 6), (2, 5), (3, 4, 5), (2, 3, 2, 4)])
def test_tukey_is_a_regression_on_the_product_of_effects(levels, rng):
    y = 50 * rng.standard_normal(levels)
    f, p, (slope,) = f_for_added(y, indicators(levels, y.ndim - 1), kron(effects(y)))
    result = additivity.tukey(y)
    assert (result.statistic, result.pvalue, result.lambda_) == approx((f, p, slope), rel=1e-8)
    *sources, total = result.anova
    assert sum(row.df for row in sources) == total.df == y.size - 1
    assert sum(row.sum_of_squares for row in sources) == approx(y.size * y.var())
    assert sources[-2].mean_square / sources[-1].mean_square == approx(f)


def test_mandel_and_its_split(cholesterol):
    y = cholesterol
    rows, columns = effects(y)
    x, z = indicators(y.shape, 1), np.kron(np.eye(19), columns[:, None])
    result = additivity.mandel(y)
    assert (result.statistic, result.pvalue) == approx(f_for_added(y, x, z)[:2])
    assert result.slopes == approx(np.polyfit(columns, y.T, 1)[0])
    assert result.concurrence.sum_of_squares == approx(additivity.tukey(y).sum_of_squares)
    assert result.concurrence.pvalue == approx(stats.linregress(rows, result.slopes).pvalue)
    concurrent = np.column_stack([x, np.kron(rows, columns)])
    assert result.non_concurrence.pvalue == approx(f_for_added(y, concurrent, z)[1])
    assert additivity.mandel(y.T, axis=1).statistic == approx(result.statistic)


def test_two_lines_have_no_split_and_give_tukeys_test(cholesterol):
    result = additivity.mandel(cholesterol[:2])
    assert result.statistic == approx(additivity.tukey(cholesterol[:2]).statistic)
    assert (result.concurrence, result.non_concurrence) == (None, None)


def test_the_latin_square_test_is_a_regression_on_pairwise_products(monkeys):
    y, doses = monkeys
    dummies = doses.reshape(-1, 1) == np.unique(doses)
    x = np.hstack([indicators(y.shape, 1), dummies])
    a, b = effects(y)
    c = dummies @ (y.ravel() @ dummies / 4 - y.mean())
    f, p, (slope,) = f_for_added(y, x, np.kron(a, b) + c * np.add.outer(a, b).ravel())
    result = additivity.tukey_latin(y, ["ABCD", "BCDA", "CDAB", "DABC"])
    assert (result.statistic, result.pvalue, result.lambda_) == approx((f, p, slope))
    assert additivity.milliken_graybill(y.ravel(), design=x).statistic == approx(f)


def test_milliken_graybill_holds_tukey_and_mandel(cholesterol):
    y = cholesterol

    def slopes(fit):  # 19 terms of rank 18
        return [np.outer(row, fit.mean(0) - fit.mean()) for row in np.eye(19)]

    for terms in (None, np.square):
        found = additivity.milliken_graybill(y, terms)
        assert found.statistic == approx(additivity.tukey(y).statistic)
        assert 2 * found.lambda_ == approx([additivity.tukey(y).lambda_])
    found = additivity.milliken_graybill(y + 1e9, slopes)
    assert found.df == (18, 72)
    assert found.statistic == approx(additivity.mandel(y).statistic, rel=1e-6)


@pytest.mark.parametrize("intercept", [True, False])
def test_milliken_graybill_with_any_design(intercept, rng):
    x = np.column_stack([np.ones(30), rng.random((30, 3))])[:, 0 if intercept else 1 :]
    y = 3 + x.sum(1) + 0.3 * rng.standard_normal(30)

    def terms(fit):
        return np.column_stack([fit**2, np.log(fit)])

    fit = y - least_squares(y, x)[1]
    f, p, coefficients = f_for_added(y, x, terms(fit))
    for given in (terms, terms(fit)):
        result = additivity.milliken_graybill(y, given, design=x)
        assert (result.statistic, result.pvalue) == approx((f, p))
        assert result.lambda_ == approx(coefficients)


@pytest.mark.parametrize("sign", [1, -1])
def test_johnson_graybills_term_and_its_sign_rule(cholesterol, sign):
    y = sign * cholesterol
    result = additivity.johnson_graybill(y)
    left, singular, right = np.linalg.svd(residuals(y))
    rows, columns = result.scores
    assert result.lambda_ == approx(singular[0])
    assert np.outer(rows, columns) == approx(np.outer(left[:, 0], right[0]), abs=1e-12)
    assert rows.max() > -rows.min()
    assert result.sigma2 == approx(sum(singular[1:] ** 2) / (17 * 4))


@pytest.mark.filterwarnings("ignore::tablegen.ResolutionWarning")
def test_lbi_and_tusell(cholesterol):
    shares = roots(cholesterol) / roots(cholesterol).sum()
    assert additivity.lbi(cholesterol, **QUICK).statistic == approx(shares @ shares)
    result = additivity.tusell(cholesterol, **QUICK)
    assert result.statistic == approx(shares.prod())
    assert result.statistic < result.critical_value
    assert result.reject
    assert result.pvalue < 0.05


@pytest.mark.filterwarnings("ignore::tablegen.ResolutionWarning")
@pytest.mark.parametrize(
    ("family", "index", "ratios"),
    [
        ("root_trace", {}, lambda x: x[:4] / x.sum()),
        ("root_ratio", {}, lambda x: x[:4] / x[4]),
        ("root_ratio", {"c": 2}, lambda x: x[:2] / x[2]),
        ("adjacent_ratio", {}, lambda x: x[:4] / x[1:]),
        ("adjacent_ratio", {"c": 2}, lambda x: x[:2] / x[1:3]),
        ("top_share", {"c": 2}, lambda x: [x[:2].sum() / x.sum()]),
        ("root_rest", {"c": 2}, lambda x: x[:2] / x[2:].sum()),
        ("root_leading", {"c": 2}, lambda x: x[:2] / x[:3].sum()),
    ],
)
def test_root_tests_judge_each_component(cholesterol, family, index, ratios):
    result = additivity.root_test(cholesterol, family, **index, **QUICK)
    expected = np.array(ratios(roots(cholesterol)))
    if family == "root_ratio" and index:
        index = {"j": index["c"] + 1}
    critical = tablegen.critical_value(family, p=5, q=18, **index, **QUICK)
    assert result.critical_value == approx(critical, rel=1e-12, abs=0)
    assert result.statistic == approx(expected.max())
    assert [part.statistic for part in result.components] == approx(expected)
    assert [part.reject for part in result.components] == list(expected > critical)


def test_main_effects_use_the_trailing_roots(rng):
    y = rng.standard_normal((5, 7)) + 1.2 * np.arange(7) / 3
    sigma2 = roots(y)[1:].sum() / 35
    rows, columns = effects(y)
    expected = [7 * rows @ rows / 4 / sigma2, 5 * columns @ columns / 6 / sigma2]
    both = additivity.main_effects(y, **QUICK)
    assert [effect.statistic for effect in both.effects] == approx(expected)
    assert (both.statistic, both.sigma2) == approx((max(expected), sigma2))
    alone = additivity.main_effects(y, axis=1, **QUICK)
    assert alone.statistic == approx(expected[1])
    assert alone.critical_value < both.critical_value


def test_main_effects_with_no_term_are_the_usual_f_tests(davies):
    _, p, _ = f_for_added(davies, np.kron(np.ones((5, 1)), np.eye(4)), indicators((5, 4), 1))
    assert additivity.main_effects(davies, 0, axis=0).pvalue == approx(p)


def test_stepwise_stages_and_degrees_of_freedom(cholesterol):
    x = roots(cholesterol)
    result = additivity.stepwise(cholesterol, **QUICK)
    assert [(stage.p, stage.q) for stage in result.stages] == [(5, 18), (4, 17), (3, 16)][
        : len(result.stages)
    ]
    assert result.stages[1].statistic == approx(x[1] / x[1:].sum())
    assert [stage.reject for stage in result.stages] == [True] * result.terms + [False]
    assert result.gollob_df == (22, 20, 18, 16, 14)
    dense = np.linalg.svd(np.random.default_rng(0).normal(size=(4000, 5, 18)), compute_uv=False)
    assert result.mandel_df == approx((dense**2).mean(0), rel=0.02)
    rest = x[result.terms :].sum()
    assert result.sigma2 == approx(rest / ((5 - result.terms) * (18 - result.terms)))
    assert result.mandel_sigma2 == approx(rest / result.mandel_df[result.terms :].sum())
    original = additivity.stepwise(cholesterol, rule="yochmowitz_cornell", **QUICK)
    assert (original.stages[1].p, original.stages[1].q) == (4, 18)
    assert len(additivity.stepwise(cholesterol, max_terms=1, **QUICK).stages) == 1


@pytest.mark.parametrize("levels", [(4, 3, 3), (3, 5, 4), (3, 2, 4, 3)])
def test_u_is_a_product_of_shares_in_the_recommended_order(levels, rng):
    y = rng.standard_normal(levels)
    squares = [effect @ effect / len(effect) for effect in effects(y)]
    order = sorted(range(y.ndim), key=lambda i: (levels[i], -squares[i]))
    rest, expected = residuals(y).transpose(order), 1.0
    for axis in order[:-1]:
        rest = rest.reshape(levels[axis], -1)
        values, vectors = np.linalg.eigh(rest @ rest.T)
        expected *= values[-1] / values.sum()
        rest = vectors[:, -1] @ rest
    result = additivity.boik_marasinghe(y)
    assert result.order == tuple(order)
    assert result.statistic == approx(expected)
    assert kron(result.scores) @ residuals(y).ravel() == approx(result.lambda_)


def test_w_is_the_global_maximum_and_never_below_u(rng):
    """With three levels, a factor's scores are an angle, and the other two follow by SVD."""
    plane = linalg.helmert(3)
    gains = []
    for _ in range(12):
        y = rng.standard_normal((3, 4, 4))
        slices = np.tensordot(plane, residuals(y), 1)

        def loss(angle, slices=slices):
            return -(np.linalg.norm(np.cos(angle) * slices[0] + np.sin(angle) * slices[1], 2) ** 2)

        start = min(np.linspace(0, np.pi, 200), key=loss)
        best = optimize.minimize_scalar(loss, bounds=(start - 0.02, start + 0.02)).fun
        w = additivity.multiway_lrt(y, draws=1000).statistic
        assert w == approx(-best / (slices**2).sum(), rel=1e-8)
        gains.append(w - additivity.boik_marasinghe(y).statistic)
    assert min(gains) >= 0
    assert max(gains) > 0.01


def test_u_and_w_are_johnson_graybill_for_two_factors(cholesterol):
    expected = additivity.johnson_graybill(cholesterol)
    for test in (additivity.boik_marasinghe, additivity.multiway_lrt):
        found = test(cholesterol)
        assert (found.statistic, found.pvalue) == approx((expected.statistic, expected.pvalue))


def test_contrasts_are_kronecker_products(rng):
    y = rng.standard_normal((4, 3, 5))
    cubic = np.array([[-3, -1, 1, 3], [1, -1, -1, 1], [-1, 3, -3, 1]]) / np.sqrt([[20], [4], [20]])
    own = stats.ortho_group.rvs(4, random_state=1) @ linalg.helmert(5)
    result = additivity.al_shiha_yang(y, 2, contrasts=["polynomial", "helmert", own], **QUICK)
    assert result.contrasts.ravel() == approx(kron([cubic, linalg.helmert(3), own]) @ y.ravel())


def test_polynomials_follow_numeric_labels(rng):
    doses = np.array([8, 0, 1, 2, 4.5])
    y = rng.standard_normal((5, 2))
    layout = additivity.Layout(y, ("dose", "sex"), (tuple(map(str, doses)), ("f", "m")), "y")
    q, r = np.linalg.qr(np.vander(doses, increasing=True))
    result = additivity.al_shiha_yang(layout, 1, contrasts="polynomial", **QUICK)
    expected = (q * np.sign(np.diag(r))).T[1:] @ y @ [-1, 1] / np.sqrt(2)
    assert result.contrasts.ravel() == approx(expected)


@pytest.mark.filterwarnings("ignore::tablegen.ResolutionWarning")
def test_polynomials_stay_orthonormal_for_many_levels(rng):
    x = np.linspace(-1, 1, 400)
    y = np.outer(x**3, [1, -1]) * 100 + 1e-3 * rng.standard_normal((400, 2))
    found = additivity.al_shiha_yang(y, 2, contrasts="polynomial", draws=1000)
    assert (found.contrasts**2).sum() == approx((residuals(y) ** 2).sum(), rel=1e-12)
    assert found.significant == ("A[linear] x B[linear]", "A[cubic] x B[linear]")
    assert found.sigma == approx(1e-3, rel=0.15)


def test_power_has_the_right_ends_and_broadcasts():
    powers = additivity.power((3, 3, 4), [0, 1e-9, 10, 100, 1e300, np.inf])
    assert powers[0] == approx(powers[1])
    assert powers[0] == 0.05 < powers[2] < powers[3] < 1
    assert list(powers[4:]) == [1, 1]
    with pytest.raises(ValueError, match="noncentrality must be"):
        additivity.power((3, 3, 4), -1)


def test_w_says_when_only_its_p_value_is_simulated(rng):
    results = [additivity.multiway_lrt(y, draws=1000) for y in rng.standard_normal((20, 3, 3, 4))]
    assert {(result.statistic < 4 / 7, result.draws) for result in results} == {
        (True, 1000),
        (False, 0),
    }
