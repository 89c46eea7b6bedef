"""The roots of the correlation matrix of p independent normal variables, on q degrees of freedom.

By Bartlett's decomposition, the Wishart matrix is L L', where L has p rows and m = min(p, q)
columns. It has chi(q), chi(q - 1), ... on its diagonal, and standard normals below. With its rows
scaled to length 1, L L' is the correlation matrix, whose nonzero roots are those of L' L. That is
reduced to tridiagonal form by Householder's reflections. So the cost does not grow with q.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tablegen._arrays import Floats
from tablegen._jit import inlined, kernel
from tablegen._simulate.simd.lanes import (
    WIDTH,
    Lanes,
    aligned,
    fused,
    load,
    spread,
    sqrt,
    store,
    where,
)
from tablegen._simulate.simd.variates import chi_squares, normals
from tablegen._simulate.target import Target
from tablegen._simulate.wishart import roots

# This is added to the roots while they are found, so that rounding cannot make one negative.
_SHIFT = 1e-10


def draw(targets: Sequence[Target], size: int, generator: np.random.Generator) -> Iterator[Floats]:
    p, q = targets[0].shape
    m = min(p, q)
    diagonal, below = aligned(m, size), aligned(m * p - m * (m + 1) // 2, size)
    chi_squares(q - np.arange(float(m)), generator, diagonal)
    normals(generator, below)
    found = correlation_roots(p, diagonal, below)
    return (found[target.index[0] - 1] for target in targets)


def correlation_roots(p: int, diagonal: Floats, below: Floats) -> Floats:
    """Descending roots, from the squares of L's diagonal and its other entries, row by row."""
    m, size = diagonal.shape
    squares = aligned(2 * m - 1, size)
    work = aligned(m * p), aligned(m * (m + 1) // 2), aligned(m)
    _bidiagonals(diagonal, below, *work, squares)
    return np.abs(roots.all_roots(squares, guess=False) - _SHIFT)


@kernel
def _bidiagonals(
    diagonal: Floats, below: Floats, factor: Floats, gram: Floats, image: Floats, out: Floats
) -> None:
    """`factor` takes L by columns, and `gram` the lower triangle of L' L by rows."""
    m = len(diagonal)
    p = len(factor) // m
    for at in range(0, out.shape[1], WIDTH):
        _scale_rows(diagonal, below, at, factor)
        for a in range(m):
            for b in range(a + 1):
                total = spread(0.0)
                for i in range(a, p):
                    total = fused(load(factor, a * p + i, 0), load(factor, b * p + i, 0), total)
                store(gram, _row(a) + b, 0, total)
        # Cholesky's factor of the tridiagonal matrix, from its last row up.
        carried = spread(0.0)
        for n in range(m - 1, -1, -1):
            pivot = load(gram, _row(n) + n, 0) + _SHIFT - carried
            store(out, m - 1 - n, at, pivot)
            if n:
                carried = _reflect(gram, n, image) / pivot
                store(out, 2 * m - 1 - n, at, carried)


@inlined
def _row(n: int) -> int:
    return n * (n + 1) // 2


@inlined
def _scale_rows(diagonal: Floats, below: Floats, at: int, factor: Floats) -> None:
    m, first = len(diagonal), 0
    p = len(factor) // m
    for i in range(p):
        count = i if i < m else m
        length = corner = load(diagonal, i, at) if i < m else spread(0.0)
        for b in range(count):
            entry = load(below, first + b, at)
            length = fused(entry, entry, length)
        scale = 1.0 / sqrt(length)
        for b in range(count):
            store(factor, b * p + i, 0, scale * load(below, first + b, at))
        if i < m:
            store(factor, i * p + i, 0, scale * sqrt(corner))
        first += count


@inlined
def _reflect(gram: Floats, n: int, image: Floats) -> Lanes:
    """Turn the first n rows so that row n has one entry before its diagonal, and give its square.

    The reflection's vector v overwrites row n, and the rows change by -v w' - w v'.
    """
    v, square = _row(n), spread(0.0)
    for a in range(n):
        square = fused(load(gram, v + a, 0), load(gram, v + a, 0), square)
    last, length = load(gram, v + n - 1, 0), sqrt(square)
    length = where(last < 0.0, -length, length)
    store(gram, v + n - 1, 0, last + length)
    scale, along = 1.0 / fused(last, length, square), spread(0.0)
    for a in range(n):
        here = load(gram, v + a, 0)
        total = here * load(gram, _row(a) + a, 0)
        for b in range(a):
            entry = load(gram, _row(a) + b, 0)
            total = fused(entry, load(gram, v + b, 0), total)
            store(image, b, 0, fused(entry, here, load(image, b, 0)))
        store(image, a, 0, total)
    for a in range(n):
        along = fused(load(image, a, 0), load(gram, v + a, 0), along)
    along = 0.5 * scale * along
    for a in range(n):
        here = load(gram, v + a, 0)
        turned = scale * (along * here - load(image, a, 0))  # minus w
        store(image, a, 0, turned)
        for b in range(a + 1):
            entry = fused(turned, load(gram, v + b, 0), load(gram, _row(a) + b, 0))
            store(gram, _row(a) + b, 0, fused(here, load(image, b, 0), entry))
    return square
