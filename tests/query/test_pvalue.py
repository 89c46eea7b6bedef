import numpy as np
import pytest
from scipy import integrate, optimize, special

import tablegen
from tablegen import _engine
from tablegen._engine.alphas import SIMULATED_ALPHAS
from tablegen._families import FAMILIES
from tablegen._families.base import Rows
from tablegen._query.interpolation import Knots

ROUGH = [
    *[("root_trace", {"p": p, "q": q}) for p, q in [(2, 2), (3, 3), (3, 4), (4, 4)]],
    ("u", {"levels": (3, 3, 3)}),
    ("u", {"levels": (3, 3, 4)}),
    ("largest_root", {"p": 2, "q": 2}),
    ("root_ratio", {"p": 2, "q": 2}),
    ("tusell", {"p": 2, "q": 2}),
]
NOISY = [
    ("root_ratio", {"p": 3, "q": 3}),
    ("tusell", {"p": 4, "q": 4}),
    ("lnk", {"n": 3, "k": 1}),
    ("lnk", {"n": 6, "k": 5}),
    ("w", {"levels": (3, 3, 4)}),
]


def levels_between(most, least, count=2000):
    return special.expit(np.linspace(special.logit(most), special.logit(least), count))


def rejecting_tail(name, law):
    return (law.sf, law.isf) if FAMILIES[name].tail == "upper" else (law.cdf, law.ppf)


@pytest.mark.parametrize(("name", "dimensions"), ROUGH)
def test_exact_pvalues_hold_inside_and_beyond_the_stored_range(tables, name, dimensions):
    tail, quantile = rejecting_tail(name, tablegen.distribution(name, **dimensions))
    x = quantile(levels_between(0.9999, 1e-7))
    found = tablegen.pvalue(name, x, tables=tables, **dimensions)
    assert found == pytest.approx(tail(x), rel=3e-5, abs=0)
    assert (np.diff(found) <= 0).all()


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("u", (3, 3, 3, 3, 0, 0)),
        ("u", (4, 9, 20, 0, 0, 0)),
        ("root_trace", (2, 200)),
        ("root_trace", (50, 50)),
        ("largest_root", (30, 200)),
        ("root_rest", (3, 3, 1)),
        ("lbi", (2, 60)),
        ("root_ratio", (3, 3, 3)),
        ("studentized_root", (1, 1, 1)),
        *[("lnk", cell) for cell in [(2, 1), (3, 1), (3, 2), (4, 1), (5, 1), (4, 2), (40, 5)]],
        *[("pillai", cell) for cell in [(2, 2, 2), (2, 2, 5), (3, 3, 3), (3, 4, 35)]],
    ],
)
def test_the_stored_levels_alone_give_other_exact_cells(name, cell):
    (rows,) = _engine.compute([(name, cell)], [], 0)
    alpha = levels_between(0.9989, 1.01e-6)
    x = _engine.law((name, cell), _engine.USUAL, None).quantile(alpha, upper=True)[0]
    supports, owner = np.array([FAMILIES[name].support(cell)]), np.zeros(len(x), dtype=int)
    found = Knots(rows, owner[: len(rows.alpha)], supports, True).at(x, owner)
    interpolated = found.least == found.most
    # Beside a sharp kink the table gives only bounds, and the p-value is computed.
    has_kink = (name, cell) == ("lnk", (4, 1)) or (name == "pillai" and cell[2] < 10)
    assert 0.7 < interpolated.mean() < 1 if has_kink else interpolated.all()
    assert ((found.least <= alpha) & (alpha <= found.most))[~interpolated].all()
    # These two come nearest to the promised 1e-4, beside a milder kink.
    tolerance = 1e-4 if (name, cell) in [("lnk", (5, 1)), ("pillai", (2, 2, 5))] else 3e-5
    assert found.most[interpolated] == pytest.approx(alpha[interpolated], rel=tolerance, abs=0)


@pytest.mark.parametrize(("name", "dimensions"), NOISY)
def test_simulated_pvalues_stay_near_the_draws_behind_the_table(tables, name, dimensions):
    options = {"tables": tables, "draws": 100_000, **dimensions}
    tail, quantile = rejecting_tail(name, tablegen.distribution(name, **options))
    x = quantile(levels_between(0.9998, 1e-4))
    found, counted = tablegen.pvalue(name, x, **options), tail(x)
    standardised = (found - counted) / np.sqrt(counted * (1 - counted) / 100_000)
    assert np.sqrt(np.mean(standardised**2)) < 0.4
    assert np.mean(np.abs(standardised) < 1) > 0.98
    assert (np.diff(found) <= 0).all()


def test_the_stored_levels_resolve_the_sharpest_kink_to_ten_million_draws():
    def tail(statistic):
        """P(L_{3,1} > statistic). Each coordinate of a point on the sphere is uniform."""
        a = np.sqrt(statistic / (statistic + 2))
        if 2 * a * a >= 1:
            return 3 * (1 - a)
        both = integrate.quad(lambda x: np.arccos(a / np.sqrt(1 - x * x)), a, np.sqrt(1 - a * a))
        return 3 * (1 - a) - 6 / np.pi * both[0]

    alpha = SIMULATED_ALPHAS
    value = np.array([optimize.brentq(lambda x, a=a: tail(x) - a, 1.001, 1e6) for a in alpha])
    rows = Rows(alpha, value, 0 * value, np.full(len(alpha), 10**7))
    x, owner = np.linspace(1.5, 3, 400), np.zeros(400, dtype=int)
    found = Knots(rows, owner[: len(alpha)], np.array([[1, np.inf]]), True).at(x, owner).most
    right = np.array([tail(point) for point in x])
    assert (np.abs(found - right) < 0.5 * np.sqrt(right * (1 - right) / 10**7)).all()


def test_w_has_exact_accuracy_wherever_the_tube_formula_holds(tables):
    x, options = np.linspace(4 / 7, 0.999, 1000), {"levels": (3, 3, 4), "tables": tables}
    right = tablegen.distribution("w", **options).sf(x)
    assert tablegen.pvalue("w", x, **options) == pytest.approx(right, rel=3e-5, abs=0)


@pytest.mark.parametrize(("name", "dimensions"), ROUGH + NOISY)
def test_pvalues_are_in_order_across_each_stored_quantile(tables, name, dimensions):
    family = FAMILIES[name]
    rows = tablegen._store.open_table(tables, name).rows(family.cell(**dimensions))
    step = np.abs(np.gradient(rows.value)) * 1e-7 * (1 if family.tail == "upper" else -1)
    x = rows.value[:, None] + step[:, None] * [-1, 0, 1]
    found = tablegen.pvalue(name, x[rows.alpha != 0.0500001], tables=tables, **dimensions)
    assert (np.diff(found.ravel()) <= 0).all()
    critical = tablegen.critical_value(name, 0.05, tables=tables, **dimensions)
    assert tablegen.pvalue(name, critical, tables=tables, **dimensions) == 0.05


@pytest.mark.parametrize("name", ["root_trace", "tusell"])
def test_many_cells_at_once_are_each_as_they_are_alone(tables, name):
    p, q, alpha = np.array([[2], [3], [2], [4]]), np.array([[4], [3], [9], [4]]), [0.93, 0.3, 0.013]
    options = {"tables": tables, "draws": 100_000}
    x = tablegen.critical_value(name, alpha, p=p, q=q, **options)
    alone = [tablegen.pvalue(name, x[i], p=p[i, 0], q=q[i, 0], **options) for i in range(4)]
    together = tablegen.pvalue(name, np.tile(x, 2000), p=p, q=q, **options)
    np.testing.assert_allclose(together, np.tile(alone, 2000), rtol=1e-12)


def test_statistics_outside_the_support_and_nan(tables):
    x = [-np.inf, 0, 0.2, 1, 7, np.inf, np.nan]
    with pytest.warns(UserWarning, match="-inf is impossible.*4 more"):
        found = tablegen.pvalue("root_trace", x, p=3, q=4, tables=tables)
    np.testing.assert_array_equal(found, [1, 1, 1, 0, 0, 0, np.nan])
    np.testing.assert_array_equal(tablegen.pvalue("tusell", [0, 0.25], p=2, q=4), [0, 1])
    masked = np.ma.array([0.6, 0.7], mask=[False, True])
    assert list(np.isnan(tablegen.pvalue("root_trace", masked, p=3, q=4))) == [False, True]


def test_a_statistic_beyond_the_stored_quantiles_is_simulated(tables, simulations):
    options = {"p": 3, "q": 3, "j": 2, "tables": tables, "seed": 7}
    last = tablegen.critical_value("root_ratio", 1e-4, **options)
    assert tablegen.pvalue("root_ratio", 0.9 * last, **options) > 1e-4
    assert not simulations
    # The tail falls as the inverse square of the ratio.
    assert 1e-5 < tablegen.pvalue("root_ratio", 1.5 * last, **options) < 8e-5
    assert [call[1:] for call in simulations] == [(10**6, 7)]


@pytest.mark.parametrize(
    ("name", "statistic"), [("lbi", 0.9999), ("lbi", 1.0), ("tusell", 1e-30), ("tusell", 0.0)]
)
def test_a_simulated_pvalue_past_its_resolution_is_a_bound_with_a_warning(name, statistic):
    with pytest.warns(tablegen.ResolutionWarning, match="2,000 draws.*upper bound") as caught:
        assert tablegen.pvalue(name, statistic, p=3, q=9, method="simulated", draws=2000) == 0.0015
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("statistic", ["0.5", None, True, [0.5, "a"], 1j])
def test_a_statistic_must_be_a_number(statistic):
    with pytest.raises(ValueError, match="statistic must be a number"):
        tablegen.pvalue("u", statistic, levels=(3, 3, 4))


def test_nothing_is_interpolated_across_an_atom():
    # An exponential variate, but for its mass between 1 and 1.5, which sits at 1.
    value = -np.log(SIMULATED_ALPHAS)
    value = np.where(value < 1.5, np.minimum(value, 1), value - 0.5)
    rows = Rows(SIMULATED_ALPHAS, value, 1e-3 * value, np.full(value.size, 10**6))
    x, supports = np.array([0.5, 0.999, 1.0, 1.001, 2.0]), np.array([[0, np.inf]])
    found = Knots(rows, np.zeros(value.size, int), supports, True, (1.0,)).at(x, np.zeros(5, int))
    right = np.exp(-x - 0.5 * (x > 1))
    assert list(found.least == found.most) == [True, False, False, False, True]
    assert (found.least <= right * 1.0001).all()
    assert (found.most >= right * 0.9999).all()
