"""The draws of a pool, by the rejection method that `pools` describes.

With r = exp(s / (last - first)), the q that is k after the first keeps a matrix if

    uniform * greatest_ratio(t) * (1 + r^(last - first)) <= r^k.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._jit import inlined, kernel
from tablegen._simulate.histogram import Odds
from tablegen._simulate.simd import STEP, lanes
from tablegen._simulate.simd.lanes import WIDTH, Lanes, aligned, load, spread, sqrt, store
from tablegen._simulate.target import Columns, Kept, SimulatedStatistic, Target
from tablegen._simulate.wishart import min_p, pools
from tablegen._simulate.wishart.spectra import Spectra


def draw(
    statistics: Mapping[str, SimulatedStatistic],
    targets: Sequence[Target],
    size: int,
    generator: np.random.Generator,
) -> Iterator[Floats | Kept]:
    """For each target, the values that its q keeps. They are about half of `size`."""
    pool = pools.pool_of(*targets[0].shape)
    assert pool is not None
    p, first, last = pool
    spectra, span = Spectra(p, (first, last), size, generator), last - first
    scale = math.exp((pools.log_constant(p, last) - pools.log_constant(p, first)) / span)
    work, order = aligned(3, size), np.empty(size, dtype=np.uint32)
    _toss_coins(spectra.squares, scale, lanes.streams(generator), work, order)
    # min_p has streams of its own, so that the other statistics are the same without it.
    seed = int(generator.integers(2**63))

    @cache
    def kept(q: int) -> Columns:
        columns, bound = np.empty_like(order), pools.greatest_ratio((q - first) / span)
        return columns[: _keep(work, order, q - first, span, bound, columns)]

    @cache
    def values(name: str, index: tuple[int, ...]) -> tuple[Floats, Floats]:
        statistic = statistics[name]
        assert statistic.of_spectra is not None
        found = statistic.of_spectra(spectra, *index)
        return found, Odds(statistic.support(p, first, *index)).of(found)

    @cache
    def sums() -> Floats:
        own = np.random.default_rng([seed, 0])
        return min_p.sums_of_squares(spectra.squares, spectra.roots[0], own)

    for target in targets:
        q = target.shape[1]
        if target.model == "min_p":
            some = np.empty((len(sums()), len(kept(q)) // STEP * STEP))
            _take(sums(), kept(q), some)
            yield min_p.least_pvalues(p, q, some, np.random.default_rng([seed, q]))
        else:
            yield Kept(*values(target.statistic, target.index), kept(q))


@kernel
def _toss_coins(
    squares: Floats, scale: float, state: NDArray[np.uint64], work: Floats, order: Columns
) -> None:
    """Each toss takes the next matrix from one half of the columns, until either half runs out.

    `order` takes the columns. `work` takes r by columns, and then r and a uniform by tosses.
    """
    p, size = (len(squares) + 1) // 2, squares.shape[1]
    for at in range(0, size, WIDTH):
        trace, determinant = spread(0.0), spread(1.0)
        for i in range(len(squares)):
            lanes.rolled()
            trace += load(squares, i, at)
            if i < p:
                determinant *= load(squares, i, at)
        store(work, 0, at, scale * sqrt(determinant / _power(trace, p)))
        store(work, 1, at, spread(math.nan))  # no q keeps a toss that was not made
        store(work, 2, at, 2.0 * lanes.next_uniform(state))
    left, right = 0, size // 2
    while left < size // 2 and right < size:
        toss = np.uint64(left + right - size // 2)
        heads = int(work[2, toss] > 1.0)
        order[toss] = left + heads * (right - left)
        work[1, toss], work[2, toss] = work[0, order[toss]], work[2, toss] - heads
        left, right = left + 1 - heads, right + heads


@kernel
def _keep(work: Floats, order: Columns, k: int, span: int, bound: float, columns: Columns) -> int:
    count = 0
    for at in range(0, len(order), WIDTH):
        r = load(work, 1, at)
        kept = lanes.flags(bound * load(work, 2, at) * (1.0 + _power(r, span)) <= _power(r, k))
        for lane in range(WIDTH):
            columns[np.uint64(count)] = order[np.uint64(at + lane)]
            count += kept >> lane & 1
    return count


@inlined
def _power(x: Lanes, n: int) -> Lanes:
    product = spread(1.0)
    while n:
        if n & 1:
            product *= x
        x, n = x * x, n >> 1
    return product


@kernel
def _take(values: Floats, columns: Columns, out: Floats) -> None:
    """NumPy's `take` checks each index, and is twice as slow."""
    for row in range(len(out)):
        for i in range(out.shape[1]):
            out[row, i] = values[row, columns[i]]
