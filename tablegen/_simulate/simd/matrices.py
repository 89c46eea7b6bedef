"""RR' and its leading eigenvector, for many small matrices R. The draws are on the last axis."""

import numpy as np

from tablegen._arrays import Floats
from tablegen._jit import inlined, kernel
from tablegen._simulate.simd.lanes import WIDTH, Lanes, aligned, every, load, spread, store

# Each squaring doubles the exponent of l2 / l1, so these part any roots that doubles can.
_MOST_SQUARINGS = 60


def gram(matrices: Floats) -> Floats:
    side, _, size = matrices.shape
    out = aligned(side * side, size)
    form_gram(np.ascontiguousarray(matrices).reshape(-1, size), side, out)
    return out.reshape(side, side, size)


def leading_vectors(matrices: Floats) -> Floats:
    """The leading left singular vector u of each R, up to its sign."""
    side, _, size = matrices.shape
    projectors = gram(matrices)
    _square_to_rank_one(projectors.reshape(-1, size), side, aligned(side**2), aligned(side**2))
    # Every column of uu' is a multiple of u. The one with the largest diagonal entry is safest.
    draws = np.arange(size)
    best = np.einsum("iid->id", projectors).argmax(axis=0)
    return np.ascontiguousarray(projectors[:, best, draws] / np.sqrt(projectors[best, best, draws]))


@kernel
def form_gram(matrices: Floats, side: int, out: Floats) -> None:
    """Rows go two by two, which halves the loads. An odd last row is its own partner."""
    length = len(matrices) // side
    for at in range(0, out.shape[1], WIDTH):
        for a in range(0, side, 2):
            for c in range(0, a + 1, 2):
                b, d = min(a + 1, side - 1), min(c + 1, side - 1)
                ac = ad = bc = bd = spread(0.0)
                for k in range(length):
                    x, y = load(matrices, a * length + k, at), load(matrices, b * length + k, at)
                    u, v = load(matrices, c * length + k, at), load(matrices, d * length + k, at)
                    ac, ad, bc, bd = ac + x * u, ad + x * v, bc + y * u, bd + y * v
                _store_both(out, side, a, c, at, ac)
                _store_both(out, side, a, d, at, ad)
                _store_both(out, side, b, c, at, bc)
                _store_both(out, side, b, d, at, bd)


@inlined
def _store_both(out: Floats, side: int, i: int, j: int, at: int, entry: Lanes) -> None:
    store(out, i * side + j, at, entry)
    store(out, j * side + i, at, entry)


@kernel
def _square_to_rank_one(grams: Floats, side: int, power: Floats, square: Floats) -> None:
    """Replace each matrix by uu', the limit of its powers over their traces."""
    for at in range(0, grams.shape[1], WIDTH):
        for entry in range(side * side):
            store(square, entry, 0, load(grams, entry, at))
        for squarings in range(_MOST_SQUARINGS):
            trace = spread(0.0)
            for i in range(side):
                trace += load(square, i * side + i, 0)
            inverse = 1.0 / trace
            for entry in range(side * side):
                store(power, entry, 0, inverse * load(square, entry, 0))
            # A trace of 1 - 2e leaves a second root of e^2.
            if squarings and every(trace >= 1.0 - 1e-6):
                break
            form_gram(power, side, square)
        for entry in range(side * side):
            store(grams, entry, at, load(power, entry, 0))
