"""Identities that hold at any dimensions, so that they reach where no reference value does."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import integrate, stats

import tablegen
from tablegen import _exact
from tablegen._exact.multiway.u import factors
from tablegen._exact.numerics import laguerre
from tablegen._exact.numerics.curve import Values, fit
from tablegen._exact.wishart import root_trace, root_trace_few_roots, root_trace_fourier

orders = st.integers(2, 24).flatmap(
    lambda p: st.tuples(st.just(p), st.integers(p, 3 * p) | st.integers(p, 100_000))
)
designs = st.lists(st.integers(3, 8), min_size=3, max_size=6).map(sorted).map(tuple)
laws = st.one_of(
    orders.map(lambda cell: _exact.root_trace(*cell)),
    orders.map(lambda cell: _exact.largest_root(*cell)),
    designs.map(_exact.u),
)
# One of each regime, and of each side of each switch in p.
CELLS = [(2, 2), (2, 9), (3, 3), (3, 90), (4, 4), (4, 1501), (5, 5), (5, 18), (12, 40), (51, 51)]
EACH_REGIME = [("root_trace", cell) for cell in CELLS] + [("largest_root", cell) for cell in CELLS]
EACH_REGIME += [("u", (levels,)) for levels in [(3, 3, 3), (3, 4, 4), (3, 3, 3, 3), (7, 7, 7)]]


@given(laws)
def test_tails_and_quantiles_are_monotone_and_inverse(law):
    alpha = np.append(np.linspace(0.999, 0.01, 300), np.logspace(-2.1, -6, 300))
    x, _ = law.isf(alpha)
    assert (np.diff(x) > 0).all()
    # x is a double, and in the smallest designs the tail is steep where it nears 1.
    assert (law.sf(x * (1 - 1e-15)) >= alpha * (1 - 1e-9)).all()
    assert (law.sf(x * (1 + 1e-15)) <= alpha * (1 + 1e-9)).all()
    tail = law.sf(np.linspace(0.5 * x[0], 1.5 * x[-1], 20_000))
    assert (np.diff(tail) <= 0).all()
    assert tail[0] <= 1


@pytest.mark.parametrize(("family", "arguments"), EACH_REGIME, ids=str)
def test_no_step_at_any_regime_switch_or_corner(family, arguments):
    """Every switch is a knot of the curve. Across each, the tail falls as the density says."""
    law = getattr(_exact, family)(*arguments)
    x = np.append(law.scale.inverse(law.curve.knots), 1 / np.arange(2, 10))
    x = x[(law.cdf(x) > 1e-6) & (law.sf(x) > 1e-250) & (np.abs(x - 1) > 1e-4)]
    below, above = x * (1 - 1e-9), x * (1 + 1e-9)
    fall = law.sf(below) - law.sf(above)
    assert (fall > 0).all()
    np.testing.assert_allclose(
        fall / law.sf(x), (above - below) * law.pdf(x) / law.sf(x), 1e-3, 1e-13
    )


@given(laws)
def test_the_density_integrates_to_one(law):
    edges, _ = law.isf([1 - 1e-8, 0.999, 0.9, 0.5, 0.1, 1e-2, 1e-3])
    # In the angle, a density that goes as a root at an end of its support is smooth.
    angles, widths = np.linspace(0, np.pi, 4001), np.diff(edges)[:, None]
    heights = law.pdf((edges[:-1, None] + widths * (1 - np.cos(angles)) / 2).ravel())
    middle = integrate.simpson(
        heights.reshape(-1, 4001) * widths * np.sin(angles) / 2, x=angles
    ).sum()
    assert middle + 1e-8 + 1e-3 == pytest.approx(1, abs=1e-8)


@given(orders)
@example((3, 100_000))
@example((4, 1501))
@example((120, 121))
def test_the_largest_root_is_its_share_times_an_independent_trace(cell):
    """The two laws come from different algorithms; their moments differ by chi-squared ones."""
    root, part, n = _exact.largest_root(*cell), _exact.root_trace(*cell), math.prod(cell)
    for power in (1, 2, 5):
        trace = math.prod(n + 2 * i for i in range(power))
        expected = part.expect(lambda x, power=power: x**power) * trace
        assert root.expect(lambda x, power=power: x**power) == pytest.approx(expected, rel=1e-11)


@given(designs)
@example((11, 11, 11, 11, 11, 11))
@example((3, 3, 50_001))
def test_moments_of_u_are_products_of_its_factors_moments(levels):
    parts = [_exact.root_trace(*cell) for cell in factors(levels)]
    for power in (1, 4, 12):
        expected = math.prod(part.expect(lambda x, power=power: x**power) for part in parts)
        found = _exact.u(levels).expect(lambda x, power=power: x**power)
        assert found / expected == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("family", ["root_trace", "largest_root"])
@given(orders)
def test_p_and_q_are_interchangeable(family, cell):
    p, q = cell
    x = tablegen.distribution(family, p=p, q=q).isf(0.037)
    assert tablegen.distribution(family, p=q, q=p).sf(x) == pytest.approx(0.037, rel=1e-9)


@pytest.mark.parametrize(
    "levels", [(3, 3, 3), (2, 4, 6), (3, 6, 10), (3, 3, 4, 5), (2, 3, 3, 3, 3, 3)]
)
def test_u_has_the_law_of_the_statistic_on_normal_arrays(levels):
    draws = 20_000
    residual = np.random.default_rng(levels).standard_normal((draws, *levels))
    for axis in range(1, residual.ndim):
        residual -= residual.mean(axis, keepdims=True)
    rest = residual.reshape(draws, -1)
    total = (rest**2).sum(axis=1)
    for m in levels[:-1]:
        unfolded = rest.reshape(draws, m, -1)
        leading = np.linalg.eigh(unfolded @ unfolded.transpose(0, 2, 1))[1][:, :, -1]
        rest = np.einsum("di,dij->dj", leading, unfolded)
    statistic = (rest**2).sum(axis=1) / total
    assert stats.kstest(statistic, tablegen.distribution("u", levels=levels).cdf).pvalue > 1e-3


def test_samples_have_the_law():
    law = _exact.root_trace(4, 9)
    matrices = np.random.default_rng(0).standard_normal((20_000, 4, 9))
    roots = np.linalg.svd(matrices, compute_uv=False) ** 2
    sample = law.sample(np.random.default_rng(1).random(20_000))
    assert stats.ks_2samp(sample, roots[:, 0] / roots.sum(axis=1)).pvalue > 1e-3


def test_edges_of_the_support():
    law = _exact.root_trace(5, 18)
    x = [np.nan, -np.inf, -1, 0, 1e-320, 0.2, 1, 2, np.inf]
    np.testing.assert_array_equal(law.sf(x), [np.nan, 1, 1, 1, 1, 1, 0, 0, 0])
    np.testing.assert_array_equal(law.cdf(x), [np.nan, 0, 0, 0, 0, 0, 1, 1, 1])
    np.testing.assert_array_equal(law.pdf(x), [np.nan, 0, 0, 0, 0, 0, 0, 0, 0])
    assert _exact.largest_root(3, 5).sf([1e308, np.inf]).tolist() == [0, 0]
    ends = [tablegen.distribution("root_trace", p=2, q=q).pdf(1.0) for q in (2, 3, 4)]
    assert ends == [np.inf, pytest.approx(4), 0]


def test_odds_keep_their_digits_where_the_share_rounds_to_one():
    odds = np.array([3.0, 1e20, 1e150])
    tail = 2 * np.sqrt(odds) / (1 + odds)
    np.testing.assert_allclose(_exact.root_trace(2, 2).odds().sf(odds), tail, rtol=1e-10)


def test_an_unresolved_lower_tail_has_no_quantile():
    with pytest.raises(tablegen.ConvergenceError, match="too small to resolve"):
        _exact.root_trace(10, 50).isf(1 - 1e-14)


def test_a_series_that_does_not_converge_raises():
    def rough(s):
        noise = 1e-6 * np.random.default_rng(0).random(s.size)
        return Values(-s + noise, np.full(s.size, 1e-15), np.zeros(s.size))

    with pytest.raises(tablegen.ConvergenceError, match="did not converge"):
        fit(rough, np.array([0.0, 1.0]))


@pytest.mark.parametrize(
    ("module", "faults", "cell"),
    [
        (laguerre, {"_PHASE_PER_PANEL": 120.0}, (30, 40)),
        (root_trace_fourier, {"_TRUNCATION": 0.0, "_MOST_WORK": 0}, (8, 9)),
        (
            root_trace_few_roots,
            dict(zip(["_NODES", "_WEIGHTS"], np.polynomial.legendre.leggauss(8), strict=True)),
            (4, 90),
        ),
    ],
)
def test_a_coarse_computation_raises_and_gives_no_number(monkeypatch, module, faults, cell):
    for name, value in faults.items():
        monkeypatch.setattr(module, name, value)
    with pytest.raises(tablegen.ConvergenceError):
        root_trace.share_law(*cell, 1)
