"""Pfaffians of many small skew matrices at once, by Parlett and Reid's elimination.

Only the strict lower triangle is held, row by row, and the matrices are on the last axis. So the
inner loops run over matrices, and are long enough for vector instructions however small the order.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._jit import each, inlined, kernel

Complexes = NDArray[np.complex128]

# A pivot stays unless its row has an entry this many times as large, since exchanges are slow.
_GROWTH = 2.0
_NO_PIVOT = 1e-150  # a row with nothing larger makes the Pfaffian 0
_AT_ONCE = 32  # real matrices; so many stay in cache


@inlined
def row_start(j: int) -> int:
    """Where row j begins in the triangle. A matrix of order n has `row_start(n)` entries."""
    return j * (j - 1) // 2


def complex_pfaffians(order: int, lower: Floats) -> Complexes:
    """The Pfaffians of the transposes. `lower` is by part (real, imaginary), entry and matrix.

    It is overwritten. The order is even.
    """
    products = np.empty(lower.shape[2], complex)
    _eliminate(order, lower, products, np.empty((3, products.size)))
    return products


@kernel
def _eliminate(order: int, lower: Floats, products: Complexes, work: Floats) -> None:
    """Set `products` to those of the pivots, with the signs of the exchanges."""
    real, imaginary, count = lower[0], lower[1], lower.shape[2]
    largest, inverse = work[0], work[1:]
    for t in each(count):
        products[t] = 1.0
    for last in range(order - 1, 0, -2):
        top, second = row_start(last), row_start(last - 1)
        _choose_pivots(lower, last, largest, products)
        for t in range(count):
            x, y = real[top + last - 1, t], imaginary[top + last - 1, t]
            scale = 1.0 / (x * x + y * y) if largest[t] > _NO_PIVOT else 0.0
            products[t] *= complex(x, y) if scale else 0.0j
            inverse[0, t], inverse[1, t] = x * scale, -y * scale
        for k in range(last - 1):
            a, b = real[top + k], imaginary[top + k]
            for t in each(count):
                x, y = inverse[0, t], inverse[1, t]
                a[t], b[t] = a[t] * x - b[t] * y, a[t] * y + b[t] * x
        for j in range(1, last - 1):
            aj, bj = real[top + j], imaginary[top + j]
            cj, dj = real[second + j], imaginary[second + j]
            for k in range(j):
                a, b = real[top + k], imaginary[top + k]
                c, d = real[second + k], imaginary[second + k]
                e, f = real[row_start(j) + k], imaginary[row_start(j) + k]
                for t in each(count):
                    e[t], f[t] = (
                        e[t] - (aj[t] * c[t] - bj[t] * d[t] - cj[t] * a[t] + dj[t] * b[t]),
                        f[t] - (aj[t] * d[t] + bj[t] * c[t] - cj[t] * b[t] - dj[t] * a[t]),
                    )


@kernel
def log_pfaffians(squares: Floats, borders: Floats) -> Floats:
    """log |Pf(M - M')| for each real M in `squares`. An odd order is bordered by `borders`."""
    cases, m = borders.shape
    order, logs = m + m % 2, np.zeros(cases)
    for first in range(0, cases, _AT_ONCE):
        count = min(_AT_ONCE, cases - first)
        lower = np.empty((1, row_start(order), count))
        entries, largest, signs = lower[0], np.empty(count), np.ones(count)
        for t in range(count):
            square = squares[first + t]
            for j in range(order):
                row = entries[row_start(j) :]
                for k in range(j):
                    row[k, t] = square[j, k] - square[k, j] if j < m else borders[first + t, k]
        for last in range(order - 1, 0, -2):
            top, second = row_start(last), row_start(last - 1)
            _choose_pivots(lower, last, largest, signs)
            pivots = entries[top + last - 1]
            for t in range(count):
                logs[first + t] += math.log(abs(pivots[t]))
                pivots[t] = 1.0 / pivots[t] if largest[t] > _NO_PIVOT else 0.0
            for j in range(last - 1):
                aj, cj = entries[top + j], entries[second + j]
                for t in each(count):
                    aj[t] *= pivots[t]
                for k in range(j):
                    a, c, e = entries[top + k], entries[second + k], entries[row_start(j) + k]
                    for t in each(count):
                        e[t] -= aj[t] * c[t] - cj[t] * a[t]
    return logs


@kernel
def _choose_pivots(lower: Floats, last: int, largest: Floats, signs: NDArray[np.inexact]) -> None:
    """Bring a large entry of each last row to its end. Each exchange turns one of `signs`."""
    first, other = lower[0, row_start(last) :], lower[-1, row_start(last) :]
    largest[:] = 0.0
    for k in range(last):
        for t in each(largest.size):
            largest[t] = np.maximum(largest[t], abs(first[k, t]) + abs(other[k, t]))
    for t in range(largest.size):
        if largest[t] > _GROWTH * (abs(first[last - 1, t]) + abs(other[last - 1, t])):
            best = 0
            while abs(first[best, t]) + abs(other[best, t]) < largest[t]:
                best += 1
            for part in range(lower.shape[0]):
                _exchange(lower[part, :, t], best, last - 1)
            signs[t] = -signs[t]


@inlined
def _exchange(lower: Floats, i: int, j: int) -> None:
    """Swap indices i < j in the triangle of a matrix whose last row is j + 1."""
    row_i, row_j, last = row_start(i), row_start(j), row_start(j + 1)
    for k in range(i):
        lower[row_i + k], lower[row_j + k] = lower[row_j + k], lower[row_i + k]
    for k in range(i + 1, j):
        across = row_start(k) + i
        lower[across], lower[row_j + k] = -lower[row_j + k], -lower[across]
    lower[row_j + i] = -lower[row_j + i]
    lower[last + i], lower[last + j] = lower[last + j], lower[last + i]
