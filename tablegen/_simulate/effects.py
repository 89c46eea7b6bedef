"""Lenth's (1989) ratios: n absolute effects, here normals, over their pseudo standard error.

With M the median absolute effect, that error is 1.5 times the median of those below 3.75 M. The
sample is made in order, as in `contrasts`, and only the few members that are needed are carried
from the exponential scale to the normal one.

A sample gives one effect's ratio, chosen at random. All n would say more, but they share their
divisor, and the standard error of a quantile is that of independent draws.
"""

import numpy as np
from numpy.typing import NDArray

from tablegen._jit import inlined, kernel
from tablegen._simulate.contrasts import squared_normal
from tablegen._simulate.lanes import (
    WIDTH,
    Lanes,
    aligned,
    every,
    load,
    log,
    next_uniform,
    spread,
    sqrt,
    store,
    streams,
    where,
)

Array = NDArray[np.float64]


def lenth(n: int, size: int, generator: np.random.Generator) -> Array:
    """Draws of one effect's ratio, and below them the largest ratio of the same samples."""
    if size % WIDTH:
        raise ValueError(f"{size} draws are not whole vectors")
    out = aligned(2, size)
    _lenth(streams(generator), aligned(n), out)
    return out


@kernel
def _lenth(state: NDArray[np.uint64], ordered: Array, out: Array) -> None:
    n = len(ordered)
    scratch = np.empty((1, WIDTH))
    for at in range(0, out.shape[1], WIDTH):
        t = spread(0.0)
        for i in range(n):
            t -= log(next_uniform(state)) * (1.0 / (n - i))
            store(ordered, i, 0, t)
        lower, upper = load(ordered, (n - 1) // 2, 0), load(ordered, n // 2, 0)
        limit = 3.75 * 0.5 * (_absolute_normal(lower) + _absolute_normal(upper))
        effect = largest = _absolute_normal(t)
        kept, i = spread(n), n - 1
        while not every(effect < limit):
            kept, i = where(effect < limit, kept, i), i - 1
            effect = _absolute_normal(load(ordered, i, 0))
        middle = _ranked(ordered, 0.5 * (kept - 1.0), scratch) + _ranked(
            ordered, 0.5 * kept, scratch
        )
        inverse = 1.0 / (1.5 * 0.5 * middle)
        chosen = _ranked(ordered, n * next_uniform(state), scratch)
        store(out, 0, at, chosen * inverse)
        store(out, 1, at, largest * inverse)


@inlined
def _absolute_normal(t: Lanes) -> Lanes:
    return sqrt(squared_normal(t))


@inlined
def _ranked(ordered: Array, rank: Lanes, scratch: Array) -> Lanes:
    """Each lane's absolute effect of this rank from 0, rounded down."""
    store(scratch, 0, 0, rank)
    for lane in range(WIDTH):
        scratch[0, lane] = ordered[min(int(scratch[0, lane]), len(ordered) - 1), lane]
    return _absolute_normal(load(scratch, 0, 0))
