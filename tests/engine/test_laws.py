"""Each family's law against its definition, by means that share no code with the engine."""

import math

import numpy as np
import pytest
import threadpoolctl
from scipy import integrate, stats

import tablegen
from tablegen import _engine, _exact
from tablegen._families import FAMILIES

DEFINITIONS = {
    "root_trace": lambda roots: roots[0] / roots.sum(0),
    "largest_root": lambda roots: roots[0],
    "root_ratio": lambda roots, j: roots[0] / roots[j - 1],
    "adjacent_ratio": lambda roots, c: (roots[:c] / roots[1 : c + 1]).max(0),
    "top_share": lambda roots, c: roots[:c].sum(0) / roots.sum(0),
    "root_rest": lambda roots, c: roots[0] / roots[c:].sum(0),
    "root_leading": lambda roots, c: roots[0] / roots[: c + 1].sum(0),
    "lbi": lambda roots: (roots**2).sum(0) / roots.sum(0) ** 2,
    "tusell": lambda roots: (roots / roots.sum(0)).prod(0),
}


def dense_roots(p, q, size=20_000):
    normals = np.random.default_rng(p * q).standard_normal((size, p, q))
    return np.linalg.svd(normals, compute_uv=False).T ** 2


@pytest.mark.parametrize(("p", "q"), [(2, 2), (2, 7), (4, 6)])
@pytest.mark.parametrize("name", DEFINITIONS)
def test_every_index_of_a_root_family_matches_dense_matrices(name, p, q):
    family, roots = FAMILIES[name], dense_roots(p, q)
    cells = list(family.grid("full", {"p": range(p, p + 1), "q": range(q, q + 1)}))
    assert cells
    for cell in cells:
        law = tablegen.distribution(name, draws=200_000, **family.dimensions(cell))
        sample = DEFINITIONS[name](roots, *cell[2:])
        low, high = law.support()
        assert low < sample.min() < sample.max() < high
        levels = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
        shares = (sample[:, None] <= law.ppf(levels)).mean(axis=0)
        assert np.abs((shares - levels) / np.sqrt(levels * (1 - levels) / len(sample))).max() < 4.5
        assert stats.ks_2samp(law.rvs(2000, random_state=1), sample).pvalue > 1e-4


@pytest.mark.parametrize(
    ("name", "dimensions", "method"),
    [
        *[(name, {"p": 2}, "exact") for name in ("root_ratio", "adjacent_ratio", "lbi", "tusell")],
        ("top_share", {"p": 4, "c": 1}, "exact"),
        ("root_rest", {"p": 4, "c": 1}, "exact"),
        ("root_leading", {"p": 4, "c": 3}, "exact"),
        ("root_leading", {"p": 4, "c": 2}, "simulated"),
        ("mean_roots", {"p": 2, "j": 2}, "exact"),
    ],
)
def test_monotone_functions_of_an_exact_family_are_exact(name, dimensions, method):
    assert tablegen.lookup(name, q=70, draws=1000, **dimensions).method == method


@pytest.mark.parametrize("q", [2, 3, 30, 1000])
def test_errors_carried_through_a_map_cover_the_closed_form(q):
    alpha = np.array([0.999, 0.5, 0.05, 1e-6, 1e-30], dtype=np.longdouble)
    # P(4 l1 l2 / trace^2 < t) = t^((q - 1) / 2)
    exponent = np.log(alpha) * 2 / (q - 1)
    t, gap = np.exp(exponent), np.sqrt(-np.expm1(exponent))
    truth = {"tusell": t / 4, "lbi": 1 - t / 2, "root_ratio": (1 + gap) ** 2 / t}
    for name, right in truth.items():
        entry = tablegen.lookup(name, alpha.astype(float), p=2, q=q)
        assert (np.abs(entry.value - right) <= entry.error + 4e-16 * right).all()
        assert (entry.error <= 1e-10 * np.maximum(right, 1)).all()


def test_a_quantile_beyond_the_doubles_is_refused():
    with pytest.raises(tablegen.ConvergenceError, match="double precision"):
        tablegen.critical_value("root_ratio", 1e-300, p=2, q=2)
    with pytest.raises(tablegen.ConvergenceError, match="double precision"):
        tablegen.critical_value("tukey", 1e-300, levels=(2, 3))


@pytest.mark.parametrize(
    ("name", "dimensions"),
    [
        ("root_ratio", {"p": 2, "q": 9}),
        ("root_rest", {"p": 3, "q": 8, "c": 1}),
        ("lbi", {"p": 2, "q": 5}),
        ("tusell", {"p": 2, "q": 5}),
    ],
)
def test_a_mapped_density_integrates_to_its_tail_and_moments(name, dimensions):
    law = tablegen.distribution(name, **dimensions)
    (low, high), median = law.support(), law.median()

    def moment(order, start=low):
        return integrate.quad(lambda x: x**order * law.pdf(x), start, high, epsrel=1e-8)[0]

    assert moment(0) == pytest.approx(1, rel=1e-6)
    assert moment(0, median) == pytest.approx(0.5, rel=1e-6)
    assert moment(1) == pytest.approx(law.mean(), rel=1e-6)
    assert moment(2) - moment(1) ** 2 == pytest.approx(law.var(), rel=1e-5)


@pytest.mark.parametrize(("q", "finite"), [(3, 0), (4, 1), (5, 1), (6, 2)])
def test_heavy_tails_have_infinite_moments(q, finite):
    law = tablegen.distribution("root_ratio", p=2, q=q)
    assert [math.isfinite(law.mean()), math.isfinite(law.var())] == [finite > 0, finite > 1]


@pytest.mark.parametrize(
    ("name", "dimensions", "right"),
    [
        ("tukey", {"levels": (2, 3)}, stats.f(1, 1)),
        ("tukey", {"levels": (3, 4, 5)}, stats.f(1, 23)),
        ("mandel", {"levels": (6, 19)}, stats.f(5, 85)),
        ("mandel", {"levels": (19, 6)}, stats.f(18, 72)),
        ("main_effect", {"levels": (4, 6), "c": 0, "factor": 2}, stats.f(5, 15, scale=24 / 15)),
    ],
)
def test_f_families_have_their_degrees_of_freedom(name, dimensions, right):
    law, x, alpha = tablegen.distribution(name, **dimensions), [-1, 0.3, 2, 40], [0.9, 0.05, 0.001]
    for method, points in {"sf": x, "cdf": x, "pdf": x, "isf": alpha, "ppf": alpha}.items():
        assert getattr(law, method)(points) == pytest.approx(getattr(right, method)(points), 1e-10)
    assert (law.mean(), law.var()) == pytest.approx((right.mean(), right.var()))
    assert stats.kstest(law.rvs(2000, random_state=0), right.cdf).pvalue > 1e-3


def test_an_f_quantile_keeps_its_digits_in_the_far_tail():
    # F(1, 1) is the square of a Cauchy variate.
    entry = tablegen.lookup("tukey", 1e-40, levels=(2, 3))
    assert abs(entry.value - (2e40 / math.pi) ** 2) <= entry.error < 1e-11 * entry.value


@pytest.mark.parametrize("factor", [1, 2, "both"])
def test_main_effect_follows_the_order_of_the_levels(factor):
    y = np.random.default_rng(5).standard_normal((20_000, 7, 4))
    rows, columns = y.mean(2, keepdims=True), y.mean(1, keepdims=True)
    residuals = y - rows - columns + y.mean((1, 2), keepdims=True)
    variance = (np.linalg.svd(residuals, compute_uv=False)[:, 1:] ** 2).sum(1) / 28
    squares = {1: 4 * rows.var((1, 2), ddof=1), 2: 7 * columns.var((1, 2), ddof=1)}
    squares["both"] = np.maximum(*squares.values())
    critical = tablegen.critical_value("main_effect", levels=(7, 4), factor=factor, draws=200_000)
    assert np.mean(squares[factor] / variance > critical) == pytest.approx(0.05, abs=0.007)


@pytest.mark.parametrize(("p", "q"), [(1, 4), (2, 2), (2, 300), (4, 6)])
def test_mean_roots_match_dense_matrices(p, q):
    roots = dense_roots(p, q, 10_000)
    entry = tablegen.lookup("mean_roots", p=p, q=q, j=np.arange(1, p + 1))
    assert (np.abs(entry.value - roots.mean(1)) < 4.5 * stats.sem(roots, axis=1)).all()
    assert entry.value.sum() == pytest.approx(p * q, abs=4.5 * entry.error.sum())


def test_the_largest_mean_root_of_a_square_pair_is_two_plus_half_pi():
    entry = tablegen.lookup("mean_roots", p=2, q=2, j=1)
    assert abs(entry.value - (2 + math.pi / 2)) <= entry.error < 1e-13


@pytest.mark.parametrize("seed", range(6))
def test_w_is_in_order_across_the_tube_threshold_whatever_the_noise(seed):
    options = {"levels": (3, 3, 4), "draws": 1000, "seed": seed}
    law, threshold = tablegen.distribution("w", **options), 4 / 7
    assert (np.diff(law.sf(threshold + np.linspace(-0.05, 0.05, 401))) <= 0).all()
    alpha = law.sf(threshold) + np.linspace(0.05, -0.05, 100)
    entry = tablegen.lookup("w", alpha, **options)
    assert (np.diff(entry.value) > 0).all()
    assert list(entry.method) == ["simulated"] * 50 + ["exact"] * 50
    assert ((entry.value >= threshold) == (entry.method == "exact")).all()
    assert law.sf(entry.value) == pytest.approx(alpha, rel=1e-6)


def test_the_exact_tail_of_w_needs_no_simulation():
    def refuse(target):
        raise AssertionError("simulated")

    law = _engine.law(("w", (3, 3, 3, 0, 0, 0)), _engine.USUAL, refuse)
    assert law.tail(np.array([0.8]), upper=True) == pytest.approx(0.2890265241, rel=1e-9)
    assert law.quantile(np.array([0.04985940789]), upper=True)[0] == pytest.approx(0.9238, 1e-9)


def test_a_query_computes_an_exact_law_with_one_blas_thread(monkeypatch):
    def threads():
        pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    seen, law = [], _exact.root_trace
    monkeypatch.setattr(_exact, "root_trace", lambda *cell: seen.append(threads()) or law(*cell))
    with threadpoolctl.threadpool_limits(2):
        before = threads()
        tablegen.critical_value("root_trace", p=3, q=500)
        assert threads() == before
    assert seen == [{1}]


def test_the_f_density_keeps_its_digits_at_many_degrees_of_freedom():
    # With d2 = 10^6 d1, F is chi-square over d1 to about 1e-6 at its centre.
    found = tablegen.distribution("mandel", levels=(10**6, 10**6)).pdf([1, -1, np.inf, np.nan])
    d1 = 10**6 - 1
    np.testing.assert_allclose(found, [d1 * stats.chi2.pdf(d1, d1), 0, 0, np.nan], rtol=1e-6)
    x = np.array([0.01, 0.5, 1, 2, 40])
    found = tablegen.distribution("mandel", levels=(30, 4)).pdf(x)
    np.testing.assert_allclose(found, stats.f.pdf(x, 29, 58), rtol=1e-11)


@pytest.mark.parametrize(
    ("name", "levels", "error", "message"),
    [
        ("root_trace", (4, 5), tablegen.ConvergenceError, "of 1.0e-20 is too small"),
        ("w", (3, 3, 4), ValueError, "1e-20 is beyond the resolution"),
    ],
)
def test_a_lower_tail_out_of_reach_is_refused_by_its_own_value(name, levels, error, message):
    with pytest.raises(error, match=message):
        tablegen.distribution(name, levels=levels).ppf([0.5, 1e-20])
