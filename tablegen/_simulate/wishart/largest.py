"""Two more largest roots from bidiagonal matrices: Roy's, and that of a very large matrix."""

from collections.abc import Iterator, Sequence

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.simd.lanes import aligned
from tablegen._simulate.simd.variates import chi_squares
from tablegen._simulate.target import Target
from tablegen._simulate.wishart import roots
from tablegen._simulate.wishart.manova import angles, bidiagonal


def draw_roy(
    targets: Sequence[Target], size: int, generator: np.random.Generator
) -> Iterator[Floats]:
    """The largest root x of H E^-1, from the smaller of t = x / (1 + x) and 1 - t."""
    p, q, df = targets[0].shape
    if df > p + q:
        t = roots.largest_root(bidiagonal(*angles(p, q, df, size, generator)))[0]
        x = t / (1 - t)
    else:
        x = 1 / roots.extreme_roots(bidiagonal(*angles(p, df, q, size, generator)))[1] - 1
    return (x for _ in targets)


def draw_edge(
    targets: Sequence[Target], size: int, generator: np.random.Generator
) -> Iterator[Floats]:
    """The largest root for p = q = n, from the first rows of the model in `spectra.py`."""
    beta, n, rows = targets[0].shape
    freedom = beta * np.arange(n, n - rows, -1.0)
    squares = aligned(2 * rows - 1, size)
    chi_squares(np.append(freedom, freedom[1:]), generator, squares)
    root = roots.largest_root(squares)[0] / beta
    return (root for _ in targets)
