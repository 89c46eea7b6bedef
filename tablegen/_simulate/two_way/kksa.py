"""Kharrati-Kopaei and Sadooghi-Alvandi's (2007) most extreme ratio over all splits of a rows.

With d_ij the squared distance between two rows of residuals, an additive fit to a group of k rows
leaves the sum of squares D / k, where D is the sum of d_ij over the group's pairs. All terms are
positive, so the closest fit, which decides the statistic, keeps its digits.

The last row stays in the first group. The other outer rows are placed one at a time, as the digits
of a counter. For each placing, D is linear in the choice of the few inner rows but for a term that
is known beforehand, so a split costs a few additions whatever the table's size.
"""

from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tablegen._arrays import Floats
from tablegen._jit import inlined, kernel
from tablegen._simulate.cached_tail import Tail
from tablegen._simulate.simd import lanes
from tablegen._simulate.simd.lanes import WIDTH, aligned, load, spread, store
from tablegen._simulate.two_way.franck import pair_sums, subset_sums
from tablegen._simulate.two_way.residuals import null_rows

Indices = NDArray[np.int64]

# The three tables of 2^5 vectors stay in a first-level cache beside the frames.
_INNER_ROWS = 5
# kksa's tails are tabulated down to here, far below what the least of 2^19 of them reaches.
_LEAST_TAIL = 1e-14


def draw(a: int, b: int, size: int, generator: np.random.Generator) -> Floats:
    return least_pvalues(a, b, extreme_ratios(null_rows(a, b, size, generator)))


def of_tables(tables: Floats) -> Floats:
    a, b, _ = tables.shape
    return least_pvalues(a, b, extreme_ratios(tables))


def extreme_ratios(rows: Floats) -> Floats:
    """The largest ratio of two groups' mean squares, where the smaller has 2, 3, ... rows."""
    a, width, size = rows.shape
    inner = min(a - 1, _INNER_ROWS)
    scratch = aligned(a * a), aligned(2 * (a + 1) ** 2), aligned(1 << inner), aligned(2 << inner)
    # By the size of the second group, the largest and the least of its D over the first's.
    most, least = aligned(a, size), aligned(a, size)
    _search(rows.reshape(a * width, size), *_subsets_by_size(inner), *scratch, most, least)
    ratios = np.empty((a // 2 - 1, size))
    for k in range(2, a // 2 + 1):
        # The ratio of the mean squares of k rows and of the rest, whichever group they were.
        scale = (a - k) * (a - k - 1) / (k * (k - 1))
        high = scale * np.maximum(most[k], 1.0 / least[a - k])
        low = scale * np.minimum(least[k], 1.0 / most[a - k])
        ratios[k - 2] = np.maximum(high, 1.0 / low)
    return ratios


def least_pvalues(a: int, b: int, ratios: Floats) -> Floats:
    """The least two-sided p-value of the `extreme_ratios` of a x b tables."""
    log_p = np.zeros(ratios.shape[1])
    for k, ratio in enumerate(ratios, 2):
        _two_sided_f((k - 1) * (b - 1), (a - k - 1) * (b - 1)).lower(log_p, ratio)
    return np.exp(log_p)


@lru_cache(maxsize=64)
def _two_sided_f(first: int, second: int) -> Tail:
    reach = 1.0 / min(special.fdtri(*df, _LEAST_TAIL) for df in [(first, second), (second, first)])
    return Tail(partial(_both_tails, first, second), 1.0, reach)


def _both_tails(first: int, second: int, f: Floats) -> Floats:
    return special.fdtrc(first, second, f) + special.fdtrc(second, first, f)


@lru_cache
def _subsets_by_size(inner: int) -> tuple[Indices, Indices]:
    """The subsets as bit masks, smallest first, and where those of each size start."""
    sizes = np.bitwise_count(np.arange(1 << inner))
    order = np.argsort(sizes, kind="stable")
    return order, np.searchsorted(sizes[order], np.arange(inner + 2))


@kernel
def _search(
    rows: Floats,
    subsets: Indices,
    starts: Indices,
    distances: Floats,
    stack: Floats,
    own: Floats,
    sums: Floats,
    most: Floats,
    least: Floats,
) -> None:
    """`stack` has a frame for each outer row and group: with the rows from that one on placed,
    each earlier row's summed distance to the group, and last the group's D.

    By subset of the inner rows, `own` has its D, and the two halves of `sums` the rest of each
    group's D if the subset joins that group.
    """
    a, inner = len(most), len(starts) - 2
    count, frame = 1 << inner, a + 1
    for at in range(0, rows.shape[1], WIDTH):
        _distances(rows, at, a, distances)
        pair_sums(own, sums, distances, a, inner)
        for i in range(2 * frame):
            store(stack, 2 * a * frame + i, 0, spread(0.0))
        for k in range(a):
            store(most, k, at, spread(0.0))
            store(least, k, at, spread(np.inf))

        outer, moved = 0, a - 1  # the outer rows in the second group, and the last that changed
        for placing in range(1 << (a - 1 - inner)):
            if placing:
                moved = inner + lanes.lowest_bit(placing)
                outer += 1 - (moved - inner)
            for row in range(moved, inner - 1, -1):
                _place(stack, distances, a, row, placing >> (row - inner) & 1)
            for group in range(2):
                top = (2 * inner + group) * frame
                subset_sums(sums, group * count, load(stack, top + a, 0), stack, top, inner)

            for size in range(inner + 1):
                k = outer + size
                high, low = load(most, k, at), load(least, k, at)
                for place in range(starts[size], starts[size + 1]):
                    subset = subsets[place]
                    others = count - 1 - subset
                    first = load(own, others, 0) + load(sums, others, 0)
                    ratio = (load(own, subset, 0) + load(sums, count + subset, 0)) / first
                    high, low = lanes.larger(high, ratio), lanes.smaller(low, ratio)
                store(most, k, at, high)
                store(least, k, at, low)


@inlined
def _distances(rows: Floats, at: int, a: int, distances: Floats) -> None:
    width = len(rows) // a
    for i in range(a):
        for earlier in range(i):
            distance = spread(0.0)
            for j in range(width):
                step = load(rows, i * width + j, at) - load(rows, earlier * width + j, at)
                distance += step * step
            store(distances, i * a + earlier, 0, distance)


@inlined
def _place(stack: Floats, distances: Floats, a: int, row: int, group: int) -> None:
    """Make the row's two frames from those of the row after it."""
    frame = a + 1
    joined, other = (2 * row + group) * frame, (2 * row + 1 - group) * frame
    for i in range(row):
        before = load(stack, joined + 2 * frame + i, 0)
        store(stack, joined + i, 0, before + load(distances, row * a + i, 0))
        store(stack, other + i, 0, load(stack, other + 2 * frame + i, 0))
    before = load(stack, joined + 2 * frame + a, 0)
    store(stack, joined + a, 0, before + load(stack, joined + 2 * frame + row, 0))
    store(stack, other + a, 0, load(stack, other + 2 * frame + a, 0))
