"""Malik, Moehring and Piepho's (2016) F ratio for three clusters of a table's n residuals.

The best clusters are runs of the sorted residuals. With P_i the sum of the i least and P_n = 0,
cuts after i and j are best when they maximise

    P_i^2 / i + (P_j - P_i)^2 / (j - i) + P_j^2 / (n - j).

The best i never falls as j rises, so once it is known for two values of j, it is bounded for all
between them. Halving the gaps finds the true optimum in far fewer than n^2 / 2 trials.
The sum of squares within the first two clusters never falls either, which rules out most j untried.
"""

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import EPSILON, Floats
from tablegen._jit import inlined, kernel
from tablegen._simulate.simd import lanes
from tablegen._simulate.simd.lanes import WIDTH, Lanes, aligned, load, spread, store
from tablegen._simulate.two_way.residuals import null_residuals


def draw(a: int, b: int, size: int, generator: np.random.Generator) -> Floats:
    return of_tables(null_residuals(a, b, size, generator))


def of_tables(tables: Floats) -> Floats:
    a, b, size = tables.shape
    n, out = a * b, aligned(1, size)
    inverse, bounds = 1.0 / np.maximum(np.arange(n), 1), np.empty((2, n + 1), dtype=np.int64)
    scratch = aligned(n), aligned(n), aligned(n), aligned(n), aligned(2)
    _malik(tables.reshape(n, size), a, inverse, bounds, *scratch, out)
    return out[0]


@kernel
def _malik(
    cells: Floats,
    a: int,
    inverse: Floats,
    bounds: NDArray[np.int64],
    ordered: Floats,
    sums: Floats,
    squares: Floats,
    within: Floats,
    cuts: Floats,
    out: Floats,
) -> None:
    n = len(cells)
    for at in range(0, cells.shape[1], WIDTH):
        for i in range(n):
            store(ordered, i, 0, load(cells, i, at))
        sort_rows(ordered)
        total = square = spread(0.0)
        for i in range(n):
            store(sums, i, 0, total)
            store(squares, i, 0, square)
            x = load(ordered, i, 0)
            total, square = total + x, square + x * x

        first, second = _best_cuts(sums, squares, within, inverse, bounds)
        store(cuts, 0, 0, first)
        store(cuts, 1, 0, second)
        for lane in range(WIDTH):
            cuts[0, lane] = ordered[int(cuts[0, lane]) - 1, lane]
            cuts[1, lane] = ordered[int(cuts[1, lane]), lane]
        store(out, 0, at, _f_ratio(cells, at, a, load(cuts, 0, 0), load(cuts, 1, 0)))


@kernel
def sort_rows(array: Floats) -> None:
    """Sort each lane by Batcher's merge exchange, in which no step depends on the values."""
    n, top = len(array), 1
    while 2 * top < n:
        top *= 2
    stride = top
    while stride:
        span, bit, gap = top, 0, stride
        while gap:
            i = bit  # it runs through the numbers that have this value of the stride's bit
            while i < n - gap:
                x, y = load(array, i, 0), load(array, i + gap, 0)
                store(array, i, 0, lanes.smaller(x, y))
                store(array, i + gap, 0, lanes.larger(x, y))
                i = ((i | stride) + 1) & ~stride | bit
            span, bit, gap = span // 2, stride, span - stride
        stride //= 2


@inlined
def _best_cuts(
    sums: Floats, squares: Floats, within: Floats, inverse: Floats, bounds: NDArray[np.int64]
) -> tuple[Lanes, Lanes]:
    """For each j so far, `bounds` keeps the least and the most of the lanes' best i.

    `within` keeps the least sum of squares within two clusters of the first j, or a bound below it.
    """
    n = len(sums)
    best, first, second = spread(-1.0), spread(1.0), spread(2.0)
    bounds[0, 1], bounds[1, n] = 1, n
    store(within, 1, 0, spread(0.0))
    gap = 1
    while 2 * gap < n - 1:
        gap *= 2
    while gap:
        for j in range(1 + gap, n, 2 * gap):
            upto = load(sums, j, 0)
            low, high = bounds[0, j - gap], min(bounds[1, min(j + gap, n)], j - 1)
            last, left = upto * upto * inverse[n - j], load(within, j - gap, 0)
            if lanes.every(load(squares, j, 0) - left + last < best):
                store(within, j, 0, left)
                bounds[0, j], bounds[1, j] = low, bounds[1, min(j + gap, n)]
                continue
            most, chosen = spread(-1.0), spread(low)
            for i in range(low, high + 1):
                lanes.rolled()
                lower = load(sums, i, 0)
                middle = upto - lower
                gain = lower * lower * inverse[i] + middle * middle * inverse[j - i]
                most, chosen = lanes.larger(gain, most), lanes.where(gain > most, i, chosen)
            bounds[0, j], bounds[1, j] = (
                -lanes.largest_lane(0.0 - chosen),
                lanes.largest_lane(chosen),
            )
            store(within, j, 0, load(squares, j, 0) - most)
            most += last
            better = most > best
            best = lanes.larger(most, best)
            first, second = lanes.where(better, chosen, first), lanes.where(better, j, second)
        gap //= 2
    return first, second


@inlined
def _f_ratio(cells: Floats, at: int, a: int, up_to: Lanes, from_: Lanes) -> Lanes:
    """Regress the residuals on the indicators u and v of the two outer clusters.

    uu, uv and vv become n times the inner products of the indicators' own residuals. They are
    whole numbers, so the rank is found exactly.
    """
    n = len(cells)
    b = n // a
    uu = uv = vv = spread(0.0)
    for lines, length, between, within in (a, b, b, 1), (b, a, 1, b):
        u_all = v_all = u_sum = v_sum = squares = spread(0.0)
        for line in range(lines):
            u = v = spread(0.0)
            for i in range(length):
                x = load(cells, line * between + i * within, at)
                u += lanes.where(x <= up_to, 1.0, 0.0)
                v += lanes.where(x >= from_, 1.0, 0.0)
                u_sum += lanes.where(x <= up_to, x, 0.0)
                v_sum += lanes.where(x >= from_, x, 0.0)
                squares += x * x
            uu, uv, vv = uu - lines * u * u, uv - lines * u * v, vv - lines * v * v
            u_all, v_all = u_all + u, v_all + v
    uu, uv, vv = uu + u_all * (n + u_all), uv + u_all * v_all, vv + v_all * (n + v_all)
    determinant = uu * vv - uv * uv
    full = determinant > 0.5
    both = (vv * u_sum * u_sum - 2.0 * uv * u_sum * v_sum + uu * v_sum * v_sum) / determinant
    fitted = n * lanes.where(full, both, (u_sum * u_sum + v_sum * v_sum) / (uu + vv))
    rank = lanes.where(full, 2.0, 1.0)
    # With one degree of freedom for error, one draw in 10^7 leaves no more than rounding.
    left = lanes.larger(squares - fitted, EPSILON * squares)
    return fitted * ((a - 1) * (b - 1) - rank) / (rank * left)
