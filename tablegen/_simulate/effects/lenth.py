"""Lenth's (1989) ratios: n absolute effects, here normals, over their pseudo standard error.

With M the median absolute effect, that error is 1.5 times the median of those below 3.75 M. The
sample is made in order, as in `lnk`, and only the few members that are needed are carried
from the exponential scale to the normal one. Neighbouring n share their exponential variates.

A sample gives one effect's ratio, chosen at random. All n would say more, but they share their
divisor, and the standard error of a quantile is that of independent draws.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._jit import inlined, kernel
from tablegen._simulate.effects.lnk import squared_normal
from tablegen._simulate.simd import lanes
from tablegen._simulate.simd.lanes import WIDTH, Lanes, aligned, load, spread, sqrt, store
from tablegen._simulate.target import Target, shared_effects


def draw(targets: Sequence[Target], size: int, generator: np.random.Generator) -> list[Floats]:
    """Draws of one effect's ratio, or of the largest ratio of the same samples."""
    if size % WIDTH:
        raise ValueError(f"{size} draws are not whole vectors")
    ns = sorted({target.shape[0] for target in targets})
    out, (most,) = aligned(2 * len(ns), size), shared_effects(ns[0])
    _lenth(lanes.streams(generator), np.array(ns), aligned(most), aligned(most), out)
    return [out[2 * ns.index(t.shape[0]) + (t.statistic == "lenth_max")] for t in targets]


@kernel
def _lenth(
    state: NDArray[np.uint64], ns: NDArray[np.int64], logs: Floats, ordered: Floats, out: Floats
) -> None:
    """`out` takes both ratios for each n."""
    for at in range(0, out.shape[1], WIDTH):
        uniform = lanes.next_uniform(state)
        for i in range(len(logs)):
            store(logs, i, 0, lanes.log(lanes.next_uniform(state)))
        for row in range(len(ns)):
            n = ns[row]
            rank = n * uniform
            t = chosen = spread(0.0)
            for i in range(n):
                lanes.rolled()
                t -= load(logs, i, 0) * (1.0 / (n - i))
                store(ordered, i, 0, t)
                chosen = lanes.where(rank >= i, t, chosen)
            lower, upper = load(ordered, (n - 1) // 2, 0), load(ordered, n // 2, 0)
            limit = 3.75 * (_absolute_normal(lower) if n % 2 else _mean_of_two(lower, upper))
            limit *= limit
            square = largest = squared_normal(t)
            kept = n
            while not lanes.every(square < limit):
                kept -= 1
                lower = lanes.where(square < limit, lower, load(ordered, (kept - 1) // 2, 0))
                upper = lanes.where(square < limit, upper, load(ordered, kept // 2, 0))
                square = squared_normal(load(ordered, kept - 1, 0))
            inverse = 1.0 / (1.5 * _mean_of_two(lower, upper))
            store(out, 2 * row, at, _absolute_normal(chosen) * inverse)
            store(out, 2 * row + 1, at, sqrt(largest) * inverse)


@inlined
def _absolute_normal(t: Lanes) -> Lanes:
    return sqrt(squared_normal(t))


@inlined
def _mean_of_two(lower: Lanes, upper: Lanes) -> Lanes:
    return 0.5 * (_absolute_normal(lower) + _absolute_normal(upper))
