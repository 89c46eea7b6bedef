"""Residual tables under additivity.

A batch has the shape (a, b, draws): a rows, b columns, and the draws side by side, a whole number
of vectors of them. Each kernel's `of_tables` takes one, of any scale, and leaves it unchanged.
"""

import math

import numpy as np

from tablegen._arrays import Floats
from tablegen._jit import kernel
from tablegen._simulate.simd.lanes import WIDTH, aligned, load, spread, sqrt, store
from tablegen._simulate.simd.variates import chi_squares, normals


def null_residuals(a: int, b: int, size: int, generator: np.random.Generator) -> Floats:
    """The residuals of tables of standard normals."""
    cells = aligned(a * b, size)
    normals(generator, cells)
    _centre(cells, a, b)
    return cells.reshape(a, b, size)


def null_rows(a: int, b: int, size: int, generator: np.random.Generator) -> Floats:
    """Rows with the same inner products, in law, as those of `null_residuals`, from fewer variates.

    The inner products of a - 1 contrasts among the rows are a Wishart matrix on b - 1 degrees of
    freedom, and Bartlett's triangular factor of it has only min(a, b) - 1 columns.
    """
    return rows_of(a, *triangle(a - 1, (b - 1,), size, generator))


def triangle(
    p: int, qs: tuple[int, ...], size: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Bartlett's factor: the squares on its diagonal, and the entries below it.

    Each q has an equal part of the draws.
    """
    width = min(p, *qs)
    diagonal, below = aligned(width, size), aligned(width * p - width * (width + 1) // 2, size)
    chi_squares(np.array(qs) - np.arange(width, dtype=np.float64)[:, None], generator, diagonal)
    normals(generator, below)
    return diagonal, below


def rows_of(a: int, diagonal: Floats, below: Floats) -> Floats:
    """The a rows that have a `triangle` as their contrasts."""
    width, size = diagonal.shape
    rows = aligned(a * width, size)
    _from_contrasts(diagonal, below, rows)
    return rows.reshape(a, width, size)


@kernel
def _centre(cells: Floats, a: int, b: int) -> None:
    for at in range(0, cells.shape[1], WIDTH):
        for lines, length, between, within in (a, b, b, 1), (b, a, 1, b):
            for line in range(lines):
                total = spread(0.0)
                for i in range(length):
                    total += load(cells, line * between + i * within, at)
                mean = total * (1.0 / length)
                for i in range(length):
                    cell = line * between + i * within
                    store(cells, cell, at, load(cells, cell, at) - mean)


@kernel
def _from_contrasts(diagonal: Floats, below: Floats, rows: Floats) -> None:
    """Helmert's contrast i sets row i against the i rows before it."""
    width = len(diagonal)
    a = len(rows) // width
    weights = np.empty(a)
    for i in range(1, a):
        weights[i] = 1.0 / math.sqrt(i * (i + 1.0))
    for at in range(0, rows.shape[1], WIDTH):
        used = 0
        for j in range(width):
            later = spread(0.0)
            for i in range(a - 1, j, -1):
                if i > j + 1:
                    term = weights[i] * load(below, used, at)
                    used += 1
                else:
                    term = weights[i] * sqrt(load(diagonal, j, at))
                store(rows, i * width + j, at, later - i * term)
                later += term
            for i in range(j + 1):
                store(rows, i * width + j, at, later)
