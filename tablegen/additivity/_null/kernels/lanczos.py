"""The largest root of R'R, for many sparse matrices R with the same cells.

Lanczos's method touches only those cells, twice in a step, and needs some tens of steps even for
thousands of rows. Its vectors are not reorthogonalised: lost orthogonality repeats roots that have
converged and moves none (Paige 1980). The estimate is the largest root of a growing tridiagonal
matrix, so it only rises, and the search ends when it has stopped rising in every lane.
"""

import numpy as np

from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._jit import inlined, kernel
from tablegen._simulate.simd.lanes import (
    WIDTH,
    Lanes,
    aligned,
    every,
    larger,
    load,
    spread,
    sqrt,
    store,
    where,
)
from tablegen._simulate.simd.matrices import form_gram
from tablegen._simulate.wishart.roots import MAX_ITERATIONS, laguerre_step, tridiagonal_polynomial
from tablegen.additivity._fit.least_squares import Codes

# The relative rise, over two steps, that counts as none.
_TOLERANCE = 1e-9
# No search settles in fewer steps than this, unless it runs out of directions.
_FIRST_CHECK = 10
# The characteristic polynomial can grow fourfold in a step, and must stay within the doubles.
_MOST_STEPS = 400
# It is quicker to form R'R once if it is this small, and R with its zeros at most this much larger.
_MOST_FORMED = 40
_MOST_PADDING = 2


class LargestRoot:
    """l1 of each draw of a batch, whose cells lie in these rows and columns."""

    def __init__(self, rows: Codes, columns: Codes) -> None:
        rows, columns = (np.unique(codes, return_inverse=True)[1] for codes in (rows, columns))
        if rows.max() < columns.max():
            rows, columns = columns, rows
        length, side = rows.max() + 1, columns.max() + 1
        order = np.argsort(rows, kind="stable")
        self._ends, self._columns = np.cumsum(np.bincount(rows)), columns[order]
        self._places, self._entries = np.argsort(order), (len(rows), 0)
        if side <= _MOST_FORMED and length * side <= _MOST_PADDING * len(rows):
            self._places, self._entries = columns * length + rows, (length * side, side**2)
        start = np.random.default_rng(0).standard_normal(side)
        self._start = start / np.linalg.norm(start)

    def __call__(self, batch: Floats) -> Floats:
        out, side = aligned(1, batch.shape[1]), len(self._start)
        cells = self._places, self._ends, self._columns
        matrix, formed = map(aligned, self._entries)
        matrix[:] = 0.0
        work = matrix, formed, aligned(side), aligned(side), aligned(side)
        steps = aligned(2 * _MOST_STEPS), aligned(2 * _MOST_STEPS)
        if not _search(batch, *cells, self._start, *work, *steps, out):
            raise ConvergenceError(f"a simulated root did not converge in {_MOST_STEPS} steps")
        return out[0]


@kernel
def _search(
    batch: Floats,
    places: Codes,
    ends: Codes,
    columns: Codes,
    start: Floats,
    matrix: Floats,
    formed: Floats,
    current: Floats,
    remainder: Floats,
    following: Floats,
    steps: Floats,
    product: Floats,
    out: Floats,
) -> bool:
    """`matrix` takes one vector of draws: the cells by rows, or all of R' if R'R is `formed`.

    Row 2k of `steps` is the tridiagonal matrix's diagonal entry k, and the next is beside it.
    """
    side = len(start)
    for at in range(0, batch.shape[1], WIDTH):
        for cell in range(len(places)):
            store(matrix, places[cell], 0, load(batch, cell, at))
        if len(formed):
            form_gram(matrix, side, formed)
        for j in range(side):
            store(current, j, 0, spread(start[j]))
            store(following, j, 0, spread(0.0))
        beside = bound = root = spread(0.0)
        for count in range(1, _MOST_STEPS + 1):
            if len(formed):
                _add_formed_product(formed, current, following)
            else:
                _add_product(matrix, ends, columns, current, following)
            diagonal = square = spread(0.0)
            for j in range(side):
                diagonal += load(current, j, 0) * load(following, j, 0)
            for j in range(side):
                entry = load(following, j, 0) - diagonal * load(current, j, 0)
                store(remainder, j, 0, entry)
                square += entry * entry
            bound = larger(bound, beside + diagonal + sqrt(square))  # Gershgorin's
            beside = sqrt(square)
            store(steps, 2 * count - 2, 0, diagonal)
            store(steps, 2 * count - 1, 0, beside)
            exhausted = every(beside <= 1e-7 * bound)
            if exhausted or (count >= _FIRST_CHECK and count % 2 == 0):
                earlier, root = root, _top_root(steps, count, bound, product)
                if not every(root > 0.0):
                    return False
                if exhausted or every(root - earlier <= _TOLERANCE * root):
                    break
            inverse = 1.0 / larger(beside, 1e-100 * bound)
            for j in range(side):
                store(following, j, 0, (0.0 - beside) * load(current, j, 0))
                store(current, j, 0, inverse * load(remainder, j, 0))
        else:
            return False
        store(out, 0, at, root)
    return True


@inlined
def _add_product(matrix: Floats, ends: Codes, columns: Codes, vector: Floats, out: Floats) -> None:
    """out += R'R vector."""
    first = 0
    for end in ends:
        total = spread(0.0)
        for cell in range(first, end):
            total += load(matrix, cell, 0) * load(vector, columns[cell], 0)
        for cell in range(first, end):
            j = columns[cell]
            store(out, j, 0, load(out, j, 0) + total * load(matrix, cell, 0))
        first = end


@inlined
def _add_formed_product(formed: Floats, vector: Floats, out: Floats) -> None:
    side = len(vector)
    for i in range(side):
        total = load(out, i, 0)
        for j in range(side):
            total += load(formed, i * side + j, 0) * load(vector, j, 0)
        store(out, i, 0, total)


@inlined
def _top_root(steps: Floats, count: int, bound: Lanes, product: Floats) -> Lanes:
    """The tridiagonal matrix's largest root, by Laguerre's method from above; 0 if that fails."""
    scale = 4.0 / bound
    for k in range(count):
        beside = scale * load(steps, 2 * k - 1, 0) if k else spread(0.0)
        store(product, 2 * k, 0, scale * load(steps, 2 * k, 0))
        store(product, 2 * k + 1, 0, beside * beside)
    x, root = spread(4.0 + 1e-6), spread(0.0)
    for _ in range(MAX_ITERATIONS):
        f, f1, f2 = tridiagonal_polynomial(product, 0, count, x)
        step, close = laguerre_step(count, x, f, f1, f2)
        root = where(root > 0.0, root, where(close, x - step, 0.0))
        if every(root > 0.0):
            break
        x -= (1.0 - 1e-6) * step
    return root / scale
