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
from tablegen._jit import kernel, remembered
from tablegen._simulate.cached_tail import Tail
from tablegen._simulate.simd.lanes import WIDTH, aligned, larger, load, spread, sqrt, store
from tablegen._simulate.simd.variates import chi_squares, normals
from tablegen._simulate.target import Target
from tablegen._simulate.wishart import roots

# The share of the draws that a member's table leaves out at each end.
_OUTSIDE = 1e-6


def draw(targets: Sequence[Target], size: int, generator: np.random.Generator) -> list[Floats]:
    p, q = targets[0].shape
    squares, direction = aligned(2 * p - 1, size), aligned(p + 1, size)
    freedom = np.concatenate([q - np.arange(float(p)), np.arange(p - 1.0, 0.0, -1.0)])
    chi_squares(freedom, generator, squares)
    normals(generator, direction[:p])
    chi_squares(np.array([float(q - p)]), generator, direction[p:])
    least = np.zeros(size)
    for tail, values in zip(tails(p, q), members(squares, direction), strict=True):
        tail.lower(least, values)
    return [np.exp(least)] * len(targets)


def members(squares: Floats, direction: Floats) -> Floats:
    """Each test's statistic, as `tails` takes it.

    `direction` is w before scaling: p entries, and then the sum of squares of the others.
    """
    two_roots = len(squares) == 3
    out = aligned(4 if two_roots else 5, squares.shape[1])
    _members(squares, direction, squares if two_roots else roots.largest_root(squares), out)
    return out


@remembered(8)
def tails(p: int, q: int) -> list[Tail]:
    """The first three take a sum of squares over the rest, as does the last for l1.

    With two roots, Johnson and Graybill's test is Tusell's, and is left out.
    """
    found = [_f_tail(df, p * q - df) for df in (1, q, p)]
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
def _members(squares: Floats, direction: Floats, largest: Floats, out: Floats) -> None:
    p = len(direction) - 1
    for at in range(0, squares.shape[1], WIDTH):
        row = load(squares, 0, at)
        z = load(direction, 0, at)
        corner = column = row * z * z
        length, rest = load(direction, p, at) + z * z, spread(0.0)
        for i in range(1, p):
            diagonal, beside = load(squares, i, at), load(squares, p + i - 1, at)
            before, z = z, load(direction, i, at)
            entry = sqrt(diagonal) * z + sqrt(beside) * before
            column += entry * entry
            length += z * z
            rest += diagonal + beside
        trace = row + rest
        corner, column, inverse = corner / length, column / length, 1.0 / trace
        product = spread(1.0)
        for i in range(p):
            product = product * (load(squares, i, at) * inverse)
        rounding = EPSILON * trace
        store(out, 0, at, corner / larger(trace - corner, rounding))
        store(out, 1, at, row / rest)
        store(out, 2, at, column / larger(trace - column, rounding))
        store(out, 3, at, product)
        if p > 2:
            root = load(largest, 0, at)
            store(out, 4, at, root / larger(trace - root, rounding))
