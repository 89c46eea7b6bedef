import importlib
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tablegen._simulate import models, simd
from tablegen._simulate.run import sample, summarise
from tablegen._simulate.target import Target

RATIO = Target("spectrum", (2, 2), "root_ratio", (2,))
GROUPS = [
    [
        Target("spectrum", (5, 70), name, index)
        for name, index in [("root_ratio", (5,)), ("root_ratio", (2,)), ("lbi", ()), ("root", (1,))]
    ],
    [Target("lnk", (9,), "lnk", (k,)) for k in (8, 1, 4)],
    [Target("lenth", (n,), name) for n in (14, 9) for name in ("lenth_max", "lenth")],
    [Target("main_effect", (6, 4), "main_effect", index) for index in [(0, 1), (1, 0), (2, 2)]],
]


def two_root_ratio(alpha):
    """At p = q = 2, P(l1 / l2 > r) = 2 sqrt(r) / (1 + r): as heavy a tail as any q = p."""
    return ((1 + np.sqrt(1 - alpha**2)) / alpha) ** 2


def content(summary):
    return summary.log_odds.tobytes(), summary.ranks.tobytes()


@pytest.mark.parametrize("targets", GROUPS)
def test_a_summary_is_the_same_alone_in_company_and_in_any_thread(targets):
    together = summarise(targets, 70_001, 3)
    with ThreadPoolExecutor(3) as pool:
        alone = list(pool.map(lambda target: summarise([target], 70_001, 3)[0], targets))
    assert list(map(content, together)) == list(map(content, alone))
    assert content(summarise(targets, 70_001, 4)[0]) != content(together[0])


def test_no_two_batches_blocks_shapes_or_seeds_share_a_stream(monkeypatch):
    words = []

    def draw(targets, size, generator):
        words.append(generator.bit_generator.random_raw())
        return [1 + generator.random(size)]

    model = replace(models.MODELS["lnk"], draw=draw, batch=lambda n: 4, step=1)
    monkeypatch.setitem(models.MODELS, "lnk", model)
    for n, seed in (5, 0), (6, 0), (5, 1), (5, 2**32):
        assert summarise([Target("lnk", (n,), "lnk", (1,))], 1001, seed)[0].draws == 1001
    assert len(set(words)) == len(words) == 4 * 251


def test_standard_errors_are_honest_over_200_seeds():
    alphas = np.array([0.999, 0.5, 0.05, 0.001])
    found = [summarise([RATIO], 100_000, seed)[0].quantile(alphas, True) for seed in range(200)]
    z = np.array([(value - two_root_ratio(alphas)) / error for value, error in found])
    assert np.all(np.abs(z.mean(axis=0)) < 0.3)
    assert np.all(np.abs(z.std(axis=0) - 1) < 0.15)


@pytest.mark.parametrize(("p", "q"), [(1, 4), (4, 4), (6, 100_000)])
def test_mean_roots_add_up_to_the_mean_trace(p, q):
    targets = [Target("spectrum", (p, q), "root", (j,)) for j in range(1, p + 1)]
    total = sum(summary.mean for summary in summarise(targets, 10**5, 0))
    assert abs(total - p * q) < 4 * np.sqrt(2 * p * q / 10**5)


@pytest.mark.parametrize("bits", [np.random.MT19937, np.random.PCG64, np.random.Philox])
def test_any_generator_gives_a_reproducible_sample_and_moves_on(bits):
    generator = np.random.Generator(bits(0))
    first, second = sample(RATIO, 50_001, generator), sample(RATIO, 50_001, generator)
    np.testing.assert_array_equal(first, sample(RATIO, 50_001, np.random.Generator(bits(0))))
    assert len(np.union1d(first, second)) == 100_002
    assert stats.kstest(2 * np.sqrt(first) / (1 + first), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("size", [0, 1, 65])
@pytest.mark.parametrize("target", [*(g[0] for g in GROUPS), Target("w", (3, 3, 3), "w")])
def test_small_runs_have_exactly_their_size(target, size):
    assert sample(target, size, np.random.default_rng(0)).shape == (size,)
    assert summarise([target], size + 1, 0)[0].draws == size + 1


def test_progress_adds_up_to_the_draws_and_can_interrupt():
    reports = []
    summarise([RATIO], 200_001, 0, reports.append)
    assert sum(reports) == 200_001
    assert len(reports) > 3

    def interrupt(done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        summarise([RATIO], 10**12, 0, interrupt)


def test_the_draws_are_not_kept():
    summarise(GROUPS[1], 100, 0)
    tracemalloc.start()
    summarise(GROUPS[1], 2 * 10**6, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2 * 10**6 / 2


def test_targets_of_different_shapes_are_refused():
    with pytest.raises(ValueError, match="one model and shape"):
        summarise([RATIO, GROUPS[0][0]], 100, 0)


def test_describing_the_models_loads_no_compiler():
    code = "import sys, tablegen._simulate.models; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_describing_the_models_allocates_no_large_block():
    tracemalloc.start()
    importlib.reload(simd)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20
