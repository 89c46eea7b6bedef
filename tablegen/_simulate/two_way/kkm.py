"""Kharrati-Kopaei and Miller's (2016) largest 2 x 2 contrast over a trimmed median of them all.

The contrasts are many, so they are not sorted, and few are even computed. A table's cells are
scaled and rounded to whole numbers, whose absolute contrasts are 16-bit keys. A key is within 2 of
its scaled contrast, and so is each order statistic of the keys. Counting the keys below a few
guesses brackets a median. Only the contrasts whose keys are in or beside the bracket are then
computed, so the result is exact.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._jit import borrowing, inlined
from tablegen._simulate.simd import lanes
from tablegen._simulate.simd.keys import COMPARED, SUBTRACTED, Keys, at_most, bit_count, subtract
from tablegen._simulate.simd.lanes import WIDTH, aligned, load, spread, sqrt, store
from tablegen._simulate.two_way.residuals import null_residuals

Corners = NDArray[np.uint32]
Marks = NDArray[np.int64]  # in each row, a bit for each chosen key of a vector, and its start

# The second median is of the contrasts within this many times the first.
_TRIM = 5 / 1.349
# For absolute standard normals: the median, and the reciprocal of the density there.
_MEDIAN = 0.6744897501960817
_SPARSITY = math.sqrt(0.5 * math.pi) * math.exp(0.5 * _MEDIAN**2)
# The largest cell is scaled to this, so every key is below the next.
_LARGEST_CELL, _NO_KEY = 8000.0, 32_001
# This fills the last vector of keys, and is below every limit.
_PADDING = -32_768
# Rounding four cells moves a contrast by up to 2, so keys this far apart are in the right order.
_APART = 5
# So many guesses follow the normal density, and the others bisect.
_NORMAL_GUESSES, _MOST_GUESSES = 8, 24


def draw(a: int, b: int, size: int, generator: np.random.Generator) -> Floats:
    return of_tables(null_residuals(b, a, size, generator))


def of_tables(tables: Floats) -> Floats:
    if tables.shape[0] < tables.shape[1]:  # the table of differences is then the smaller
        tables = np.ascontiguousarray(tables.transpose(1, 0, 2))
    a, b, size = tables.shape
    corners, out = _corners(a, b), np.full(size, np.nan)
    lengths = a * b, a * math.comb(b, 2), len(corners)
    whole, differences, keys = (np.zeros(n + COMPARED, dtype=np.int16) for n in lengths)
    keys = keys[: len(corners) + -len(corners) % COMPARED]  # a subtraction may write past this
    scratch = aligned(2), np.empty(a * b), whole, differences, keys
    marks, found = np.empty((len(keys) // COMPARED, 2), np.int64), aligned(1, len(keys) + WIDTH)
    _kkm(tables.reshape(a * b, size), a, corners, *scratch, marks, found, out)
    return out


@lru_cache(maxsize=2)
def _corners(a: int, b: int) -> Corners:
    """The four cells of each contrast, in the order of `_make_keys`."""

    def by_lags(n: int) -> Corners:
        first, second = np.triu_indices(n, 1)
        order = np.argsort(second - first, kind="stable")
        return np.column_stack([second, first])[order].astype(np.uint32)

    rows, columns = by_lags(a), by_lags(b)
    return (b * rows[:, None, :, None] + columns[:, None, :]).reshape(-1, 4)


@borrowing
def _kkm(
    cells: Floats,
    a: int,
    corners: Corners,
    sizes: Floats,
    table: Floats,
    whole: Keys,
    differences: Keys,
    keys: Keys,
    marks: Marks,
    found: Floats,
    out: Floats,
) -> None:
    """A table of zeros, or one that is not finite, is passed over."""
    b, n = len(cells) // a, len(corners)
    for draw in range(len(out)):
        if draw % WIDTH == 0:
            squares = most = spread(0.0)
            for i in range(len(cells)):
                x = load(cells, i, draw)
                squares, most = squares + x * x, lanes.larger(most, lanes.absolute(x))
            store(sizes, 0, 0, _LARGEST_CELL / most)
            store(sizes, 1, 0, sqrt(squares * (4.0 / ((a - 1) * (b - 1)))))
        scale = sizes[0, draw % WIDTH]
        deviation = scale * sizes[1, draw % WIDTH]
        if not 0.0 < deviation < math.inf:
            continue
        for i in range(len(table)):
            lanes.rolled()
            table[i] = cells[i, np.uint64(draw)]
        for i in range(len(table)):
            whole[i] = np.int32(np.rint(scale * table[i]))
        top = _make_keys(whole, a, b, differences, keys)
        count = _gather(table, corners, keys, top - _APART, top, marks, found)[1]
        largest = _select(found, count, count - 1)

        spacing = deviation * _SPARSITY / n  # of the keys, near their median
        median = _median(table, corners, keys, n, _MEDIAN * deviation, spacing, marks, found)
        limit = int(min(scale * _TRIM * median, _NO_KEY))
        kept, count = _gather(table, corners, keys, limit - _APART, limit + _APART, marks, found)
        for i in range(count):
            kept += found[0, i] <= _TRIM * median
        if kept < n:
            guess = scale * median - 0.5 * (n - kept) * spacing
            median = _median(table, corners, keys, kept, guess, spacing, marks, found)
        out[draw] = largest / median


@inlined
def _make_keys(whole: Keys, a: int, b: int, differences: Keys, keys: Keys) -> int:
    """Subtract each column from the later ones, and then each row. Gives the largest key."""
    at = 0
    for row in range(0, a * b, b):
        at = _subtract_earlier(whole, row, b, 1, False, differences, at)
    n = _subtract_earlier(differences, 0, at, at // a, True, keys, 0)
    for i in range(n, len(keys)):
        keys[i] = _PADDING
    top = np.int16(0)
    for i in range(len(keys)):
        top = max(top, keys[i])
    return int(top)


@inlined
def _subtract_earlier(
    values: Keys, start: int, n: int, step: int, absolute: bool, out: Keys, at: int
) -> int:
    """The differences among n values at lags of 1, 2, ... steps. Gives their end in `out`."""
    for lag in range(step, n, step):
        for i in range(0, n - lag, SUBTRACTED):
            lanes.rolled()
            subtract(values, start + lag + i, start + i, absolute, out, at + i)
        at += n - lag
    return at


@borrowing
def _median(
    table: Floats,
    corners: Corners,
    keys: Keys,
    n: int,
    guess: float,
    spacing: float,
    marks: Marks,
    found: Floats,
) -> float:
    """The median of the n least contrasts. Its key is near `guess`."""
    lower, upper = (n - 1) // 2, n // 2
    low, high, below, up_to = -1, _NO_KEY, 0, len(corners)
    narrow = 10 + len(keys) // 256  # computing so many contrasts costs about as much as a count
    for tries in range(_MOST_GUESSES):
        if up_to - below <= narrow or high - low <= _APART:
            break
        if tries >= _NORMAL_GUESSES or not low + 1 <= guess < high:
            guess = 0.5 * (low + high)
        count = len(corners) - len(keys)
        for at in range(0, len(keys), COMPARED):
            count += bit_count(at_most(keys, at, int(guess)))
        if count <= lower:
            low, below = int(guess), count
        elif count > upper:
            high, up_to = int(guess), count
        # Aim just past the median, on the side where the bracket is wider.
        aim = lower - narrow // 4 if lower - below > up_to - upper else upper + narrow // 4
        guess += (aim - count) * spacing
    below, count = _gather(table, corners, keys, low - _APART, high + _APART, marks, found)
    return 0.5 * (_select(found, count, lower - below) + _select(found, count, upper - below))


@borrowing
def _gather(
    table: Floats, corners: Corners, keys: Keys, low: int, high: int, marks: Marks, found: Floats
) -> tuple[int, int]:
    """Compute the contrasts with low < key <= high. Gives the number below them, and their own."""
    below, count, used = len(corners) - len(keys), 0, 0
    # Neither loop has a branch for the processor to guess wrongly.
    for at in range(0, len(keys), COMPARED):
        lesser = at_most(keys, at, low)
        inside = at_most(keys, at, high) ^ lesser
        marks[np.uint64(used), 0], marks[np.uint64(used), 1] = inside, at
        below, count = below + bit_count(lesser), count + bit_count(inside)
        used += inside != 0
    used = 0
    for place in range(count):
        inside, at = marks[np.uint64(used), 0], marks[np.uint64(used), 1]
        i = np.uint64(at + lanes.lowest_bit(inside))
        first = table[corners[i, 0]] - table[corners[i, 1]]
        found[0, place] = abs(first - (table[corners[i, 2]] - table[corners[i, 3]]))
        marks[np.uint64(used), 0] = inside = inside & (inside - 1)
        used += inside == 0
    store(found, 0, count, spread(math.inf))
    return below, count


@borrowing
def _select(found: Floats, count: int, rank: int) -> float:
    """The value of this rank, from 0, among those that `_gather` found."""
    first, last = 0, count - 1
    while last - first >= 3 * WIDTH:  # Hoare's method
        pivot, i, j = found[0, rank], first, last
        while i <= j:
            while found[0, i] < pivot:
                i += 1
            while found[0, j] > pivot:
                j -= 1
            if i <= j:
                found[0, i], found[0, j] = found[0, j], found[0, i]
                i, j = i + 1, j - 1
        first, last = i if j < rank else first, j if rank < i else last
    if last <= first:
        return found[0, rank]
    # Of the last few, it is the greatest that has no more than `rank` below it.
    best = spread(0.0)
    for at in range(first, last + 1, WIDTH):
        x, below = load(found, 0, at), spread(first)
        for j in range(first, last + 1):
            lanes.rolled()
            below += lanes.where(found[0, np.uint64(j)] < x, 1.0, 0.0)
        best = lanes.larger(best, lanes.where(below <= rank, x, 0.0))
    return lanes.largest_lane(best)
