"""The roots of a correlation matrix, for parallel analysis."""

import numpy as np
import pytest
from scipy import stats

import tablegen
from tablegen._simulate import run
from tablegen._simulate.simd.lanes import aligned
from tablegen._simulate.wishart.correlation import correlation_roots


@pytest.mark.parametrize(("p", "m"), [(2, 2), (3, 3), (9, 2), (12, 7), (25, 25), (67, 67)])
def test_the_roots_are_those_of_lapack(p, m):
    factors = np.tril(np.random.default_rng(p).standard_normal((32, p, m)))
    rows, columns = np.tril_indices(p, -1, m)
    factors[:, range(m), range(m)] = np.abs(factors[:, range(m), range(m)])
    diagonal, below = aligned(m, 32), aligned(rows.size, 32)
    diagonal[:], below[:] = factors[:, range(m), range(m)].T ** 2, factors[:, rows, columns].T
    factors /= np.linalg.norm(factors, axis=2, keepdims=True)
    expected = np.linalg.svd(factors, compute_uv=False).T ** 2
    assert correlation_roots(p, diagonal, below) == pytest.approx(expected, rel=1e-10, abs=1e-14)


@pytest.mark.parametrize(("p", "q"), [(3, 3), (6, 3), (5, 29)])
def test_it_is_the_law_of_correlated_data_matrices(p, q):
    data = np.random.default_rng(q).standard_normal((5000, p, q + 1)) * np.arange(1, p + 1)[:, None]
    data -= data.mean(axis=2, keepdims=True)
    data /= np.linalg.norm(data, axis=2, keepdims=True)
    roots = np.linalg.eigvalsh(data @ data.mT)[:, ::-1]
    for j in range(1, min(p, q) + 1):
        law = tablegen.distribution("correlation_root", p=p, q=q, j=j, draws=50_000)
        levels = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
        shares = (roots[:, j - 1, None] <= law.ppf(levels)).mean(axis=0)
        assert (np.abs(shares - levels) < 4.5 * np.sqrt(levels * (1 - levels) / 5000)).all()
        low, high = law.support()
        assert low < roots[:, j - 1].min() < roots[:, j - 1].max() < high


@pytest.mark.parametrize("q", [2, 30, 10**9])
def test_with_two_variables_the_first_root_is_one_plus_a_correlation(q):
    alpha = np.array([0.5, 0.05, 0.001])
    entry = tablegen.lookup("correlation_root", alpha, p=2, q=q, j=1, draws=200_000)
    right = 1 + np.sqrt(stats.beta.isf(alpha, 0.5, (q - 1) / 2))
    assert (np.abs(entry.value - right) < 4 * entry.error).all()


def test_one_simulation_serves_every_j(monkeypatch):
    calls, summarise = [], run.summarise
    monkeypatch.setattr(run, "summarise", lambda *given: calls.append(given) or summarise(*given))
    points = tablegen.critical_value("correlation_root", p=8, q=41, j=range(1, 9), draws=1000)
    assert len(calls) == 1
    assert (np.diff(points) < 0).all()


def test_the_order_of_p_and_q_matters_and_j_stops_at_the_rank():
    wide, long = (
        tablegen.critical_value("correlation_root", p=p, q=q, j=1, draws=1000)
        for p, q in ((40, 4), (4, 40))
    )
    assert wide > 10 > 2 > long
    with pytest.raises(ValueError, match="j must be a whole number from 1 to 4"):
        tablegen.critical_value("correlation_root", p=40, q=4, j=5)
