"""The least p-value of Tukey's, Mandel's two, Johnson and Graybill's and Tusell's tests.

Let X be the p x q matrix of residual contrasts, with the directions of the two main effects as its
first axes. Tukey's sum of squares is the square of its corner, Mandel's two are those of its first
row and column, and the other tests take its roots.

Reducing X to the spectrum's bidiagonal B keeps the first row's axis, so that row's sum of squares
is B_11^2. It turns the first column's axis into a unit vector w that is uniform and independent of
B. The column is then B w, and the corner is its first entry: a draw needs only p + 1 more variates.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import special

from tablegen import _exact
from tablegen._arrays import EPSILON, Floats
from tablegen._jit import inlined, kernel, remembered
from tablegen._simulate.cached_tail import Tail
from tablegen._simulate.simd.lanes import WIDTH, Lanes, aligned, larger, load, spread, sqrt, store
from tablegen._simulate.simd.variates import chi_squares, normals
from tablegen._simulate.target import Target
from tablegen._simulate.wishart import roots
from tablegen._simulate.wishart.spectra import Spectra

# The share of the draws that a member's table leaves out at each end.
_OUTSIDE = 1e-6


def draw(targets: Sequence[Target], size: int, generator: np.random.Generator) -> list[Floats]:
    p, q = targets[0].shape
    squares = Spectra(p, q, size, generator).squares
    sums = sums_of_squares(squares, roots.largest_root(squares)[0], generator)
    return [least_pvalues(p, q, sums, generator)] * len(targets)


def sums_of_squares(squares: Floats, largest: Floats, generator: np.random.Generator) -> Floats:
    """All that does not depend on q, as `least_pvalues` takes it.

    Before it is scaled, w has p normal entries that meet B, and q - p more.
    """
    direction, out = aligned(len(squares) // 2 + 1, len(largest)), aligned(7, len(largest))
    normals(generator, direction)
    _sums(squares, direction, largest[None], out)
    return out


def least_pvalues(p: int, q: int, sums: Floats, generator: np.random.Generator) -> Floats:
    """This overwrites the first two rows of `sums`."""
    others, least = aligned(1, sums.shape[1]), np.zeros(sums.shape[1])
    chi_squares(np.array([float(q - p)]), generator, others)
    _scale_direction(sums, others)
    for tail, values in zip(tails(p, q), sums, strict=False):
        tail.lower(least, values)
    return np.exp(least, out=least)


@remembered(64)  # the cells of any one pool
def tails(p: int, q: int) -> list[Tail]:
    """The first three take a sum of squares over the rest, as does the last for l1.

    With two roots, Johnson and Graybill's test is Tusell's, and is left out.
    """
    found = [_f_tail(df, p * q - df) for df in (1, p, q)]
    ends = np.array([_OUTSIDE, 1.0 - _OUTSIDE])
    if p == 2:
        power = 0.5 * (q - 1)
        return [*found, Tail(lambda x: (4.0 * x) ** power, *0.25 * ends ** (1.0 / power))]
    tusell, odds = _exact.tusell(p, q), _exact.root_trace(p, q).odds()
    return [*found, Tail(tusell.cdf, *tusell.ppf(ends)[0]), Tail(odds.sf, *odds.isf(ends[::-1])[0])]


def _f_tail(tested: int, error: int) -> Tail:
    low = special.fdtri(tested, error, _OUTSIDE) * tested / error
    high = tested / (special.fdtri(error, tested, _OUTSIDE) * error)
    return Tail(partial(_beyond_odds, tested, error), low, high)


def _beyond_odds(tested: int, error: int, odds: Floats) -> Floats:
    return special.fdtrc(tested, error, odds * (error / tested))


@kernel
def _sums(squares: Floats, direction: Floats, largest: Floats, out: Floats) -> None:
    """The rows of `out` are those that `tails` takes, and then the trace and w's squared length.

    The first two, the corner and the column, are as yet sums of squares for w before scaling.
    """
    p = len(direction)
    for at in range(0, squares.shape[1], WIDTH):
        row = load(squares, 0, at)
        z = load(direction, 0, at)
        corner = column = row * z * z
        length, rest = z * z, spread(0.0)
        for i in range(1, p):
            diagonal, beside = load(squares, i, at), load(squares, p + i - 1, at)
            before, z = z, load(direction, i, at)
            entry = sqrt(diagonal) * z + sqrt(beside) * before
            column += entry * entry
            length += z * z
            rest += diagonal + beside
        trace, product = row + rest, spread(1.0)
        inverse = 1.0 / trace
        for i in range(p):
            product = product * (load(squares, i, at) * inverse)
        store(out, 0, at, corner)
        store(out, 1, at, column)
        store(out, 2, at, row / rest)
        store(out, 3, at, product)
        store(out, 4, at, _odds(load(largest, 0, at), trace))
        store(out, 5, at, trace)
        store(out, 6, at, length)


@kernel
def _scale_direction(sums: Floats, others: Floats) -> None:
    for at in range(0, sums.shape[1], WIDTH):
        whole = load(sums, 5, at) * (load(sums, 6, at) + load(others, 0, at))
        for row in range(2):
            store(sums, row, at, _odds(load(sums, row, at), whole))


@inlined
def _odds(part: Lanes, whole: Lanes) -> Lanes:
    return part / larger(whole - part, EPSILON * whole)
