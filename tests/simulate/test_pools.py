"""Cells that share their spectra among neighbouring q."""

import numpy as np
import pytest
from scipy import stats

from tablegen import _engine
from tablegen._simulate.models import simulation_of
from tablegen._simulate.pools import pool_of
from tablegen._simulate.run import sample, summarise
from tablegen._simulate.target import Target

ALPHAS = np.array([0.999, 0.9, 0.5, 0.05, 0.001])


def two_root_share(q):
    return 0.5 + 0.5 * np.sqrt(1 - ALPHAS ** (2 / (q - 1)))


def run_of(p, q):
    pool = pool_of(Target("min_p", (p, q), "min_p"))
    return pool and pool[1]


def test_each_q_of_a_pool_knows_that_pool():
    for p in range(2, 16):
        for q in range(p, 61):
            if pool := run_of(p, q):
                assert pool[0] == p <= pool[1] <= q <= pool[2]
                assert run_of(p, pool[1]) == run_of(p, pool[2]) == pool
    assert run_of(3, 61) is run_of(16, 20) is None


def assert_laws_are_those_without_a_pool(targets):
    for target, summary in zip(targets, summarise(targets, 50_000, 1), strict=True):
        alone = sample(target, 20_000, np.random.default_rng(2))
        cuts = summary.quantile(np.linspace(0.02, 0.98, 25), upper=False)[0]
        pooled = np.diff([0, *summary.count_below(cuts), 50_000])
        table = pooled, np.histogram(alone, [0, *cuts, np.inf])[0]
        assert stats.chi2_contingency(table).pvalue > 1e-4, target


@pytest.mark.parametrize("a", [4, 7])
def test_each_number_of_columns_keeps_a_sample_of_its_own_law(a):
    _, (_, first, last) = pool_of(Target("franck", (a, 12), "franck"))
    bs = first + 1, (first + last) // 2 + 1, last + 1
    targets = [Target(name, (a, b), name) for b in bs for name in ("franck", "kksa")]
    assert_laws_are_those_without_a_pool(targets)


@pytest.mark.parametrize(("p", "q"), [(3, 3), (6, 20), (15, 15)])
def test_each_q_keeps_a_sample_of_its_own_law(p, q):
    _, first, last = run_of(p, q)
    targets = [
        Target(model, (p, each), name, index)
        for each in (first, (first + last) // 2, last)
        for model, name, index in [
            ("spectrum", "lbi", ()),
            ("spectrum", "adjacent_ratio", (p - 1,)),
            ("min_p", "min_p", ()),
        ]
    ]
    assert_laws_are_those_without_a_pool(targets)


def test_errors_are_honest_at_the_ends_of_a_pool_and_between_them():
    # With two roots, the share is a function of the determinant by which a q keeps its draws.
    _, first, last = run_of(2, 10)
    qs = first, 2 * first, last // 2, last
    targets = [Target("spectrum", (2, q), "top_share", (1,)) for q in qs]
    found = [[s.quantile(ALPHAS, True) for s in summarise(targets, 30_000, i)] for i in range(200)]
    value, error = np.moveaxis(found, 2, 0)
    z = (value - [two_root_share(q) for q in qs]) / error
    assert np.all(np.abs(z.mean(axis=0)) < 0.35)
    assert np.all(np.abs(z.std(axis=0) - 1) < 0.2)  # 4 standard errors, since there are 20


def test_a_summary_is_the_same_alone_and_beside_other_cells_with_other_draws():
    draws = {
        Target("min_p", (5, 12), "min_p"): 20_000,
        Target("spectrum", (5, 11), "root_ratio", (2,)): 70_001,
        Target("min_p", (5, 13), "min_p"): 50_000,
        Target("spectrum", (5, 13), "root_ratio", (2,)): 100,
        Target("spectrum", (5, 13), "lbi"): 70_001,
    }
    reports = []
    together = summarise(list(draws), list(draws.values()), 3, reports.append)
    assert sum(reports) == 70_001
    for (target, wanted), summary in zip(draws.items(), together, strict=True):
        (alone,) = summarise([target], wanted, 3)
        assert summary.draws == wanted
        assert np.array_equal([summary.log_odds, summary.ranks], [alone.log_odds, alone.ranks])


def test_a_build_gives_each_family_of_a_pool_its_published_draws():
    requests = [("min_p", (8, 9)), ("lbi", (8, 10))]
    assert _engine.group_key(requests[0]) == _engine.group_key(requests[1])
    assert [rows.draws[0] for rows in _engine.compute(requests, (), 0)] == [250_000, 10**6]


def test_a_statistic_with_a_scale_is_never_pooled():
    assert simulation_of(Target("spectrum", (5, 12), "root", (2,))) == ("spectrum", (5, 12))
