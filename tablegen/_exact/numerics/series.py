"""Sums of a series at many points. The points are the inner loop, so that it vectorises."""

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._exact.numerics.pfaffian import Complexes
from tablegen._jit import each, kernel


def in_fours(series: Floats) -> Floats:
    """Each series with zeros added to make its length a multiple of 4."""
    size = series.shape[-1]
    padded = np.zeros((*series.shape[:-1], size + -size % 4))
    padded[..., :size] = series
    return padded


@kernel
def chebyshev_sums(series: Floats, t: Floats, count: int, values: Floats, spare: Floats) -> None:
    """A series on [-1, 1] at the first `count` points, by Clenshaw's recurrence.

    Each pass takes four terms, to save memory traffic: see `in_fours`.
    """
    for n in each(count):
        values[n] = spare[n] = 0.0
    for j in range(series.size - 4, -1, -4):
        c0, c1, c2, c3 = series[j], series[j + 1], series[j + 2], series[j + 3]
        last = 1.0 if j else 0.5
        for n in each(count):
            twice = 2.0 * t[n]
            b3 = twice * values[n] + (c3 - spare[n])
            b2 = twice * b3 + (c2 - values[n])
            b1 = twice * b2 + (c1 - b3)
            values[n], spare[n] = last * twice * b1 + (c0 - b2), b1


def fourier_sums(terms: Complexes, rows: NDArray[np.intp], angles: Floats) -> Floats:
    """For each of several series, the real part of the sum of terms[row, k] exp(i k angle).

    `terms` is by series, row and k. Each angle has its row.
    """
    sums = np.zeros((len(terms), angles.size), complex)
    _horner(terms, rows, np.exp(1j * angles), sums)
    return sums.real


@kernel
def _horner(terms: Complexes, rows: NDArray[np.intp], turns: Complexes, sums: Complexes) -> None:
    for j in range(terms.shape[0]):
        for k in range(terms.shape[2] - 1, -1, -1):
            for n in each(turns.size):
                sums[j, n] = sums[j, n] * turns[n] + terms[j, rows[n], k]
