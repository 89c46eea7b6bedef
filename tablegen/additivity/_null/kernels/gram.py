"""Statistics of RR', for many small dense matrices R. Arrays have the draws on their last axis."""

import numpy as np

from tablegen._arrays import Floats
from tablegen._jit import kernel
from tablegen._simulate.simd.lanes import WIDTH, aligned, larger, load, log, spread, store
from tablegen._simulate.simd.matrices import leading_vectors


def log_minor(grams: Floats) -> Floats:
    """The log determinant without the last row and column: of the roots' product over the side,
    when every row sums to zero.
    """
    side, _, size = grams.shape
    out = aligned(1, size)
    _log_minor(grams.reshape(-1, size), side, aligned(side * side), out)
    return out[0]


def contract_leading(matrices: Floats) -> Floats:
    """u'R, where u is the leading left singular vector of R, up to its sign."""
    return np.einsum("id,ijd->jd", leading_vectors(matrices), matrices, order="C")


@kernel
def _log_minor(grams: Floats, side: int, work: Floats, out: Floats) -> None:
    """Gaussian elimination in the lower triangle. A pivot lost to rounding counts as tiny."""
    for at in range(0, out.shape[1], WIDTH):
        for entry in range(side * side):
            store(work, entry, 0, load(grams, entry, at))
        total = spread(0.0)
        for k in range(side - 1):
            least = 1e-16 * load(grams, k * side + k, at) + 1e-300
            pivot = larger(load(work, k * side + k, 0), least)
            total += log(pivot)
            for i in range(k + 1, side - 1):
                ratio = load(work, i * side + k, 0) / pivot
                for j in range(k + 1, i + 1):
                    left = load(work, i * side + j, 0) - ratio * load(work, j * side + k, 0)
                    store(work, i * side + j, 0, left)
        store(out, 0, at, total)
