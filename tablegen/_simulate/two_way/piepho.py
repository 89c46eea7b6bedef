"""Piepho's (1994) third statistic, a function of the sums of squares of a table's a rows.

Helmert's contrast i sets row i against the rows before it, and under additivity the contrasts are
independent normal vectors h_i of b - 1 entries. With c_i^2 = 1 / (i (i + 1)) and v the sum of c h
over the later contrasts, row i is v - i c_i h_i. Its length and that of the next v need only h_i's
component along v and the length of the rest, so a draw costs two variates for each row.
"""

import math

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._jit import kernel
from tablegen._simulate.simd.lanes import WIDTH, aligned, larger, load, log, spread, sqrt, store
from tablegen._simulate.simd.variates import chi_squares, normals


def draw(a: int, b: int, size: int, generator: np.random.Generator) -> Floats:
    return _of_row_squares(null_row_squares(a, b, size, generator), b)


def of_tables(tables: Floats) -> Floats:
    return _of_row_squares(np.einsum("ijn,ijn->in", tables, tables), tables.shape[1])


def null_row_squares(a: int, b: int, size: int, generator: np.random.Generator) -> Floats:
    """Each row's residual sum of squares, for tables of standard normals."""
    along, squares = aligned(a - 1, size), aligned(a, size)
    normals(generator, along)
    chi_squares(np.full(a - 1, b - 2.0), generator, squares[1:])
    _row_squares(along, squares)
    return squares


def _of_row_squares(squares: Floats, b: int) -> Floats:
    out = aligned(1, squares.shape[1])
    _piepho(squares, b, out)
    return out[0]


@kernel
def _row_squares(along: Floats, squares: Floats) -> None:
    """`squares` arrives with each contrast's squared length across v. Its first row holds |v|^2."""
    squares[0] = 0.0
    for i in range(len(along), 0, -1):
        c = 1.0 / math.sqrt(i * (i + 1.0))
        for at in range(0, squares.shape[1], WIDTH):
            v, z = sqrt(load(squares, 0, at)), c * load(along, i - 1, at)
            across = (c * c) * load(squares, i, at)
            store(squares, i, at, (v - i * z) * (v - i * z) + (i * i) * across)
            store(squares, 0, at, (v + z) * (v + z) + across)


@kernel
def _piepho(squares: Floats, b: int, out: Floats) -> None:
    a = len(squares)
    for at in range(0, squares.shape[1], WIDTH):
        total = spreads = spread(0.0)
        for i in range(a):
            total += load(squares, i, at)
        for i in range(a):
            excess = a * load(squares, i, at) - total
            spreads += excess * excess
        share = spreads / (total * total) * ((a - 1.0) / (a * (a - 2.0) ** 2))
        # At 3 x 3, one draw in 10^8 is within rounding of 1, and fewer still of 0.
        rest = larger(1.0 - larger(share, spread(EPSILON)), spread(EPSILON))
        store(out, 0, at, -0.5 * (a - 1.0) * (a - 2.0) * (b - 1.0) * log(rest))
