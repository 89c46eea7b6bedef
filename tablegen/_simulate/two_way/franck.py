"""Franck, Nielsen and Osborne's (2013) largest F over all splits of a table's a rows in two.

A group of k rows of residuals, whose sum has the squared length Q, explains a Q / (k (a - k)) of
their sum of squares. Q is a quadratic in the choice of rows, and the last row is never chosen.

The outer rows run through a Gray code, so that one moves at a time. For each placing of them, Q is
linear in the choice of the few inner rows, but for a term that is known beforehand. The choices of
the first three are written out, and a split then costs about three operations on registers.
"""

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import EPSILON, Floats
from tablegen._jit import inlined, kernel
from tablegen._simulate.simd import lanes
from tablegen._simulate.simd.lanes import WIDTH, Lanes, aligned, load, spread, store
from tablegen._simulate.two_way.residuals import null_rows

# A table of 2^7 vectors fills half of a first-level cache.
_INNER_ROWS = 7


def draw(a: int, b: int, size: int, generator: np.random.Generator) -> Floats:
    return of_tables(null_rows(a, b, size, generator))


def of_tables(rows: Floats) -> Floats:
    a, width, size = rows.shape
    inner, k = min(max(a - 1, 3), _INNER_ROWS), np.arange(1, a)
    weights = np.concatenate([[0.0], a / (k * (a - k)), [0.0]])
    sizes = np.bitwise_count(np.arange(1 << (inner - 3)))
    scratch = aligned(a * a), aligned(a), aligned(1 << inner), aligned(1 << inner)
    out = aligned(1, size)
    _franck(rows.reshape(a * width, size), inner, weights, sizes, *scratch, out)
    return out[0]


@kernel
def _franck(
    rows: Floats,
    inner: int,
    weights: Floats,
    sizes: NDArray[np.uint8],
    pairs: Floats,
    gains: Floats,
    own: Floats,
    sums: Floats,
    out: Floats,
) -> None:
    """`gains` has what each row would add to the Q of the chosen outer rows, were it not chosen."""
    a = len(gains)
    for at in range(0, rows.shape[1], WIDTH):
        total = _inner_products(rows, at, pairs, gains)
        pair_sums(own, sums, pairs, a, inner)
        best, outer, chosen = spread(0.0), spread(0.0), 0
        for placing in range(1 << max(a - 1 - inner, 0)):
            if placing:
                bit = lanes.lowest_bit(placing)
                sign = 1 - (placing >> bit & 2)
                outer, chosen = outer + sign * load(gains, inner + bit, 0), chosen + sign
                for i in range(a - 1):
                    step = sign * load(pairs, (inner + bit) * a + i, 0)
                    store(gains, i, 0, load(gains, i, 0) + step)
            subset_sums(sums, 0, outer, gains, 3, inner - 3)
            x, y, z = load(gains, 0, 0), load(gains, 1, 0), load(gains, 2, 0)
            xy, xz, yz, xyz = x + y, x + z, y + z, x + y + z
            for rest in range(len(sizes)):
                i, k, base = 8 * rest, np.uint64(chosen + sizes[rest]), load(sums, rest, 0)
                one = lanes.larger(load(own, i + 1, 0) + x, load(own, i + 2, 0) + y)
                two = lanes.larger(load(own, i + 3, 0) + xy, load(own, i + 5, 0) + xz)
                one = lanes.larger(one, load(own, i + 4, 0) + z) + base
                two = lanes.larger(two, load(own, i + 6, 0) + yz) + base
                none, three = load(own, i, 0) + base, load(own, i + 7, 0) + xyz + base
                fewer = lanes.larger(none * weights[k], one * weights[k + np.uint64(1)])
                more = lanes.larger(
                    two * weights[k + np.uint64(2)], three * weights[k + np.uint64(3)]
                )
                best = lanes.larger(best, lanes.larger(fewer, more))
        # At 3 x 2, one draw in 10^7 leaves no more than rounding.
        store(out, 0, at, (a - 2.0) * best / lanes.larger(total - best, EPSILON * total))


@inlined
def _inner_products(rows: Floats, at: int, pairs: Floats, squares: Floats) -> Lanes:
    """Fill in twice each product of two rows, and each square. Returns the squares' sum."""
    a = len(squares)
    width, total = len(rows) // a, spread(0.0)
    for i in range(a):
        for other in range(i + 1):
            product = spread(0.0)
            for j in range(width):
                product += load(rows, i * width + j, at) * load(rows, other * width + j, at)
            store(pairs, i * a + other, 0, product + product)
            store(pairs, other * a + i, 0, product + product)
        store(pairs, i * a + i, 0, spread(0.0))
        store(squares, i, 0, product)
        total += product
    return total


@inlined
def subset_sums(out: Floats, start: int, base: Lanes, terms: Floats, first: int, n: int) -> None:
    """From out[start] on, by bit mask: `base` plus each subset of n terms from terms[first] on."""
    store(out, start, 0, base)
    for i in range(n):
        term = load(terms, first + i, 0)
        for subset in range(start, start + (1 << i)):
            store(out, subset + (1 << i), 0, load(out, subset, 0) + term)


@inlined
def pair_sums(out: Floats, scratch: Floats, pairs: Floats, a: int, n: int) -> None:
    """For each subset of the first n rows, the sum over its pairs of an a x a table's entries."""
    store(out, 0, 0, spread(0.0))
    for i in range(n):
        subset_sums(scratch, 0, spread(0.0), pairs, i * a, i)
        for subset in range(1 << i):
            store(out, (1 << i) + subset, 0, load(out, subset, 0) + load(scratch, subset, 0))
