"""Any root, its share and its mean: identities, closed forms and dense matrices."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import tablegen
from tablegen import _exact, _jit
from tablegen._exact.numerics.fourier_series import FILTER_REACH, FourierSeries, Kinks
from tablegen._exact.wishart.root_share import root_share_law

ALPHAS = np.array([0.999, 0.5, 0.05, 1e-6, 1e-40])


@pytest.mark.parametrize(("p", "q"), [(2, 5), (3, 3), (4, 99_999), (9, 14), (35, 61)])
@pytest.mark.parametrize(
    ("ours", "first"), [(_exact.root, _exact.largest_root), (_exact.root_share, _exact.root_trace)]
)
def test_the_first_root_is_the_largest(ours, first, p, q):
    (value, error), (other, its_error) = ours(p, q, 1).isf(ALPHAS), first(p, q).isf(ALPHAS)
    assert (np.abs(value - other) <= error + its_error).all()


@pytest.mark.parametrize("p", [1, 4, 23])
def test_the_smallest_root_is_exponential_with_one_spare_degree_of_freedom(p):
    """Its share is then a beta variate, since the trace is independent of that."""
    root = tablegen.distribution("root", p=p, q=p + 1, j=p)
    x = np.array([1e-250, 1e-30, 1e-3, 0.5, 40, 1200]) / p
    for method in ("cdf", "sf", "pdf"):
        right = getattr(stats.expon(scale=2 / p), method)(x)
        np.testing.assert_allclose(getattr(root, method)(x), right, rtol=1e-8)
    assert root.logsf(1e4) == pytest.approx(-5000 * p, rel=1e-10)
    if p == 4:
        share = tablegen.distribution("root_share", p=p, q=p + 1, j=p)
        u = np.array([1e-250, 1e-30, 1e-3, 0.5, 1 - 1e-4, 1 - 1e-9, 1 - 1e-15]) / p
        for method in ("cdf", "sf", "pdf"):
            right = getattr(stats.beta(1, p * (p + 1) / 2 - 1, scale=1 / p), method)(u)
            np.testing.assert_allclose(getattr(share, method)(u), right, rtol=1e-7)


@pytest.mark.parametrize(("p", "q", "j"), [(3, 99_999, 2), (6, 6, 5), (50, 57, 23)])
def test_a_root_is_its_share_times_an_independent_trace(p, q, j):
    root, share = (tablegen.distribution(name, p=p, q=q, j=j) for name in ("root", "root_share"))
    mean = tablegen.lookup("mean_roots", p=p, q=q, j=j, method="exact").value
    assert [root.mean(), p * q * share.mean()] == pytest.approx([mean, mean], rel=1e-11)
    of_trace = math.prod(p * q + 2 * k for k in range(4))
    assert root.moment(4) == pytest.approx(share.moment(4) * of_trace, rel=1e-10)


def test_every_root_and_share_matches_dense_matrices():
    p, q, levels = 4, 6, np.array([0.01, 0.3, 0.7, 0.99])
    normals = np.random.default_rng(0).standard_normal((20_000, p, q))
    roots = np.linalg.svd(normals, compute_uv=False).T ** 2
    for name, samples in {"root": roots, "root_share": roots / roots.sum(axis=0)}.items():
        for j, sample in enumerate(samples, 1):
            law = tablegen.distribution(name, p=q, q=p, j=j)  # in either order
            shares = (sample[:, None] <= law.ppf(levels)).mean(axis=0)
            assert (np.abs(shares - levels) < 4.5 * np.sqrt(levels * (1 - levels) / 20_000)).all()
            assert stats.kstest(law.rvs(5000, random_state=j), law.cdf).pvalue > 1e-4


def test_the_means_are_within_their_own_error_bounds():
    with (Path(__file__).parents[1] / "data" / "mean_roots.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        p, q, j = map(int, row["dimensions"].split("x"))
        value, error = (each[j - 1] for each in _exact.mean_roots(p, q))
        assert abs(value - float(row["mean"])) <= error <= 1e-10 * value


@pytest.mark.parametrize(("p", "q"), [(17, 100_000), (23, 24), (50, 57)])
def test_the_means_add_up_to_that_of_the_trace(p, q):
    entry = tablegen.lookup("mean_roots", p=p, q=q, j=np.arange(1, p + 1))
    assert set(entry.method) == {"exact"}
    assert entry.value.sum() == pytest.approx(p * q, rel=1e-13)
    assert (np.diff(entry.value) < 0).all()
    if q == p + 1:
        assert entry.value[-1] == pytest.approx(2 / p, abs=entry.error[-1])


def test_the_means_are_simulated_on_request_and_past_fifty_roots():
    exact = tablegen.lookup("mean_roots", p=4, q=9, j=2, method="exact")
    drawn = tablegen.lookup("mean_roots", p=4, q=9, j=2, method="simulated", draws=10_000)
    assert drawn.method == "simulated"
    assert abs(drawn.value - exact.value) < 4.5 * drawn.error
    assert tablegen.lookup("mean_roots", p=51, q=51, j=1, draws=200).method == "simulated"


def test_an_answer_does_not_depend_on_earlier_queries_or_on_compiling():
    fresh, used = root_share_law(7, 30, 3), root_share_law(7, 30, 3)
    used.ppf(1e-30), used.isf(1e-60)
    (value, error), (again, _) = fresh.isf(ALPHAS), used.isf(ALPHAS)
    assert (value == again).all()
    with _jit.interpreted():
        assert (np.abs(root_share_law(7, 30, 3).isf(ALPHAS[:4])[0] - value[:4]) <= error[:4]).all()


def test_a_logarithm_that_doubles_cannot_reach_is_not_guessed():
    law = tablegen.distribution("root", p=13, q=20, j=2)
    assert law.cdf(1e-200) == law.pdf(1e-200) == 0
    with pytest.warns(tablegen.ResolutionWarning, match="not known"):
        assert math.isnan(law.logcdf(1e-200))


@pytest.mark.parametrize(
    ("name", "dimensions", "message"),
    [
        ("root", {"p": 51, "q": 60, "j": 2}, "at most 50; for j = 1, largest_root"),
        ("root_share", {"p": 3, "q": 100_001, "j": 2}, "at most 100,000"),
        ("root", {"p": 9, "q": 4, "j": 5}, "j must be a whole number from 1 to 4"),
        ("root_share", {"p": 1, "q": 4, "j": 1}, "constant"),
    ],
)
def test_a_design_past_a_limit_is_refused(name, dimensions, message):
    with pytest.raises(ValueError, match=message):
        tablegen.critical_value(name, **dimensions)


def test_a_slow_fourier_series_is_completed_at_its_kinks_and_filtered_away_from_them():
    places, powers, rate = np.arange(3.0), np.array([2.5, 3.0, 3.5]), 1.3

    def transform(taus):
        return (np.exp(-1j * np.outer(taus, places)) / (rate + 1j * taus[:, None]) ** powers).sum(1)

    t = np.array([0.3, 1.0, 1.0001, 2.0, 4.0, 5.0])
    past = np.maximum(t[:, None] - places, 0.0)
    right = (past ** (powers - 1) * np.exp(-rate * past) / special.gamma(powers)).sum(axis=1)
    step, kinks = 2 * math.pi / 40, Kinks(places, powers, 1.0)
    value, error = FourierSeries(transform, step, 30, 80.0, kinks, 1e-15)(t)
    assert (np.abs(value - right) <= error).all()
    assert error.max() < 1e-13
    value, error = FourierSeries(transform, step, 30, FILTER_REACH / 2, None, 1e-15)(t)
    assert (np.abs(value - right) <= error)[t >= 4].all()
    assert error[t >= 4].max() < 1e-13 < error[t < 4].min()
