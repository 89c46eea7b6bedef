"""Wilks's, Pillai's and Hotelling's statistics, from the model of Edelman and Sutton (2008).

For p <= q, the roots t of H (H + E)^-1 are the squared singular values of a bidiagonal matrix B,
and 1 - t are those of another, C. Their entries come from 2p - 1 independent angles, each with a
squared tangent that is a ratio of chi-squares. With c_i, s_i the squared cosines and sines of the
first p angles, and c'_i, s'_i those of the others, the squared entries are

    B: c_i s'_(i-1) on the diagonal, and s_i c'_i beside it
    C: s_i s'_(i-1) on the diagonal, and c_i c'_i beside it

where s'_0 = 1. No root is solved for: the statistics are det(C)^2, |B|^2 and |C^-1|^2 - p.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.simd.lanes import aligned
from tablegen._simulate.simd.variates import chi_squares
from tablegen._simulate.target import Target


def draw(targets: Sequence[Target], size: int, generator: np.random.Generator) -> Iterator[Floats]:
    p, q, df = targets[0].shape
    cosines, sines = angles(p, q, df, size, generator)
    return (STATISTICS[target.statistic](cosines, sines) for target in targets)


def angles(
    p: int, q: int, df: int, size: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """The squared cosines and sines of the 2p - 1 angles, with one draw in each column."""
    cosines, sines = chi_square_pairs(p, q, df, size, generator)
    total = cosines + sines
    cosines /= total
    sines /= total
    return cosines, sines


def chi_square_pairs(
    p: int, q: int, df: int, size: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """The same before each pair is scaled to sum to 1.

    An effect of rank one changes only the first cosine's chi-square, which becomes noncentral.
    """
    i = np.arange(float(p))
    cosines, sines = aligned(2 * p - 1, size), aligned(2 * p - 1, size)
    chi_squares(np.append(q - i, p - i[1:]), generator, cosines)
    chi_squares(np.append(df - i, q + df - p + 1 - i[1:]), generator, sines)
    return cosines, sines


def bidiagonal(cosines: Floats, sines: Floats) -> Floats:
    """The squared entries of B, as `roots` takes them."""
    p, entries = (len(cosines) + 1) // 2, aligned(*cosines.shape)
    entries[0] = cosines[0]
    np.multiply(cosines[1:p], sines[p:], out=entries[1:p])
    np.multiply(cosines[p:], sines[: p - 1], out=entries[p:])
    return entries


def _wilks(cosines: Floats, sines: Floats) -> Floats:
    return sines.prod(axis=0)


def _pillai(cosines: Floats, sines: Floats) -> Floats:
    return bidiagonal(cosines, sines).sum(axis=0)


def _hotelling(cosines: Floats, sines: Floats) -> Floats:
    """The sum of the squared norms of the columns of C^-1, each less 1, without a subtraction."""
    p = (len(cosines) + 1) // 2
    total = excess = cosines[0] / sines[0]
    for i in range(1, p):
        beside = cosines[p + i - 1] * (1 + cosines[i - 1] * (1 + excess)) / sines[p + i - 1]
        excess = (cosines[i] + beside) / sines[i]
        total = total + excess
    return total


STATISTICS = {"wilks": _wilks, "pillai": _pillai, "hotelling": _hotelling}
