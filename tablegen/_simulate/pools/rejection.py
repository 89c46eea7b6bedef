"""Which q keep each matrix of a batch.

With r = exp(s / (last - first)), the q that is k after the first keeps a matrix if

    uniform * greatest_ratio(t) * (1 + r^(last - first)) <= r^k.

The logarithm of `greatest_ratio` is convex, so the q that keep a matrix are consecutive.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._jit import kernel
from tablegen._simulate.pools import greatest_ratio, log_constant
from tablegen._simulate.simd import lanes
from tablegen._simulate.simd.lanes import WIDTH, aligned, load, spread, sqrt, store, where

Places = NDArray[np.uint32]


class Keepers:
    """Column i is kept by each q with starts[i] <= q - first < stops[i]."""

    def __init__(
        self, p: int, first: int, last: int, squares: Floats, generator: np.random.Generator
    ) -> None:
        span, size = last - first, squares.shape[1]
        scale = math.exp((log_constant(p, last) - log_constant(p, first)) / span)
        bounds = np.array([greatest_ratio(k / span) for k in range(span + 1)])
        found, self._order = aligned(3, size), np.empty(size, dtype=np.uint32)
        tosses = _toss(squares, p, scale, bounds, lanes.streams(generator), found, self._order)
        self._order = self._order[:tosses]
        self.starts, self.stops = found[:2].astype(np.uint32)
        changes = (np.bincount(ends, minlength=span + 2) for ends in (self.starts, self.stops))
        self.counts = np.cumsum(np.subtract(*changes))  # of the matrices that each q keeps

    def take(self, k: int, rows: Floats, count: int) -> Floats:
        """The first `count` columns that the q which is k after the first keeps, as tossed."""
        columns, out = np.empty(count + 1, dtype=np.uint32), np.empty((len(rows), count))
        _take(rows, self._order, self.starts, self.stops, k, columns, out)
        return out


@kernel
def _toss(
    squares: Floats,
    p: int,
    scale: float,
    bounds: Floats,
    state: NDArray[np.uint64],
    found: Floats,
    order: Places,
) -> int:
    """Each toss takes the next column from one half, until either runs out. Gives their number.

    `order` takes those columns, and `found` each column's start and stop, and the coins.
    """
    size = len(order)
    for at in range(0, size, WIDTH):
        trace, determinant = spread(0.0), spread(1.0)
        for i in range(len(squares)):
            lanes.rolled()
            trace += load(squares, i, at)
        inverse = 1.0 / trace
        for i in range(p):
            lanes.rolled()
            determinant *= inverse * load(squares, i, at)
        r = power = scale * sqrt(determinant)
        for _ in range(len(bounds) - 2):
            lanes.rolled()
            power *= r
        level = lanes.next_uniform(state) * (1.0 + power)
        power, stop, kept = spread(1.0), spread(0.0), spread(0.0)
        for k in range(len(bounds)):
            lanes.rolled()
            keeps = bounds[k] * level <= power
            stop, kept, power = where(keeps, k + 1, stop), kept + where(keeps, 1.0, 0.0), power * r
        store(found, 0, at, stop - kept)
        store(found, 1, at, stop)
        store(found, 2, at, lanes.next_uniform(state))
    left, right, tosses = 0, size // 2, 0
    while left < size // 2 and right < size:
        heads = found[2, np.uint64(tosses)] > 0.5
        order[np.uint64(tosses)] = left + heads * (right - left)
        left, right, tosses = left + 1 - heads, right + heads, tosses + 1
    for i in range(size - tosses):  # no q keeps the columns that are left over
        lanes.rolled()
        column = np.uint64((right if right < size else left) + i)
        found[0, column] = found[1, column] = 0.0
    return tosses


@kernel
def _take(
    rows: Floats, order: Places, starts: Places, stops: Places, k: int, columns: Places, out: Floats
) -> None:
    count = 0
    for toss in range(len(order)):
        if count == out.shape[1]:
            break
        column = columns[np.uint64(count)] = order[toss]
        count += (starts[column] <= k) & (k < stops[column])
    for row in range(len(out)):
        for i in range(count):
            out[row, i] = rows[row, columns[i]]
