"""Normal and chi-square variates, a vector at a time, at about one 64-bit random word each.

Normals come in pairs by Box and Muller's method. One degree of freedom is a squared normal, two
are -2 log(uniform), and more use Marsaglia and Tsang's rejection method for Gamma(df / 2): with
d = df/2 - 1/3 and y = z / sqrt(9d), accept d (1 + y)^3 with probability exp(-loss), where

    loss = 3d (y - y^2/2 + y^3/3 - log(1 + y)) <= (3d/4) y^4 / min(1, 1 + y).

The bound needs no logarithm, and the first 12 bits of the uniform are enough to accept all but
about 1 / (18 df) of the proposals. The rest are settled one at a time, with further bits.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._jit import inlined, kernel
from tablegen._simulate.simd import STEP, lanes
from tablegen._simulate.simd.lanes import WIDTH, Lanes, aligned, load, sqrt, store


def _economised(odd: int, terms: int) -> tuple[float, ...]:
    """cos(pi t), or sin(pi t) / t, in powers of t^2 for |t| <= 1/2, to rounding."""
    taylor = [(-1.0) ** (k // 2) * math.pi**k / math.factorial(k) for k in range(odd, 30, 2)]
    return lanes.economised(taylor, 0.25, terms)


_SINE, _COSINE = _economised(1, 8), _economised(0, 9)
_PREFIXES = 4096.0
_PIECE = 16 * STEP  # variates that stay in the first-level cache together


def chi_squares(freedom: Floats, generator: np.random.Generator, out: Floats) -> None:
    """Fill row i of `out` with chi-square(freedom[i]), for whole numbers from 0 up.

    If that is a row of numbers, each has an equal part of the columns. The generator must give
    64-bit words.
    """
    if freedom.ndim == 2:
        freedom, out = freedom.ravel(), out.reshape(freedom.size, -1)
    _check(out, len(freedom))
    _fill(freedom, lanes.streams(generator), out, aligned(3, _PIECE))


def normals(generator: np.random.Generator, out: Floats) -> None:
    """Fill the rows of `out` with standard normals. The generator must give 64-bit words."""
    _check(out, len(out))
    _fill_normals(lanes.streams(generator), out)


def _check(out: Floats, rows: int) -> None:
    if out.shape[1] % STEP or len(out) != rows:
        raise ValueError(f"cannot fill shape {out.shape} with {rows} rows of vector pairs")


@kernel
def _fill_normals(state: NDArray[np.uint64], out: Floats) -> None:
    # Two short loops overlap their steps better than one long one.
    for row in range(len(out)):
        for at in range(0, out.shape[1], WIDTH):
            store(out, row, at, lanes.next_uniform(state))
        for at in range(0, out.shape[1], STEP):
            first, second = _normal_pair(load(out, row, at), load(out, row, at + WIDTH))
            store(out, row, at, first)
            store(out, row, at + WIDTH, second)


@kernel
def _fill(freedom: Floats, state: NDArray[np.uint64], out: Floats, work: Floats) -> None:
    """`work` takes uniforms and then z or y, the uniforms' prefixes, and spare uniforms."""
    rows, draws = out.shape
    for row in range(rows):
        if freedom[row] == 0.0 or freedom[row] == 2.0:
            for at in range(0, draws, WIDTH):
                store(out, row, at, -freedom[row] * lanes.log(lanes.next_uniform(state)))
            continue
        d = 0.5 * freedom[row] - 1.0 / 3.0
        variance = 1.0 if freedom[row] == 1.0 else 1.0 / (9.0 * d)
        for start in range(0, draws, _PIECE):
            size = min(_PIECE, draws - start)
            # Short loops with no branches let the processor overlap their steps.
            for at in range(0, size, WIDTH):
                uniform, prefix = lanes.next_random(state)
                store(work, 0, at, uniform)
                store(work, 1, at, prefix)
            for at in range(0, size, STEP):
                store(work, 0, at, lanes.log(load(work, 0, at)))
            for at in range(0, size, STEP):
                radius = sqrt(-2.0 * variance * load(work, 0, at))
                first, second = _polar_pair(radius, load(work, 0, at + WIDTH))
                store(work, 0, at, first)
                store(work, 0, at + WIDTH, second)
            if freedom[row] == 1.0:
                for at in range(0, size, WIDTH):
                    z = load(work, 0, at)
                    store(out, row, start + at, z * z)
                continue
            for at in range(0, size, WIDTH):
                y = load(work, 0, at)
                root = 1.0 + y
                store(out, row, start + at, 2.0 * d * root * root * root)
                bound = (0.75 * d * _PREFIXES) * (y * y) * (y * y)
                prefix = load(work, 1, at) * lanes.where(root < 1.0, root, 1.0)
                unsettled = lanes.flags(prefix <= bound)
                while unsettled:
                    i = at + lanes.lowest_bit(unsettled)
                    out[row, start + i] = _settle(d, work[0, i], work[1, i], state, work)
                    unsettled &= unsettled - 1


@inlined
def _normal_pair(radial: Lanes, angular: Lanes) -> tuple[Lanes, Lanes]:
    """Two independent normals from two uniforms."""
    return _polar_pair(sqrt(-2.0 * lanes.log(radial)), angular)


@inlined
def _polar_pair(radius: Lanes, angular: Lanes) -> tuple[Lanes, Lanes]:
    """The point at a uniform's share of a turn. The series take half of the angle."""
    turn = angular - 0.5
    square = turn * turn
    sine, cosine = turn * lanes.polynomial(square, _SINE), lanes.polynomial(square, _COSINE)
    chord = (radius + radius) * sine
    return chord * cosine, radius - chord * sine


@inlined
def _settle(d: float, y: float, prefix: float, state: NDArray[np.uint64], work: Floats) -> float:
    """Apply the exact test to a proposal whose uniform starts with `prefix`; redraw if it fails."""
    prefixes = _PREFIXES
    while True:
        store(work, 2, 0, lanes.next_uniform(state))
        uniform, root, square = (prefix + work[2, 0]) / prefixes, 1.0 + y, y * y
        if uniform * min(root, 1.0) > 0.75 * d * square * square:
            break
        if root > 0.0:
            loss = 3.0 * d * (y - square / 2.0 + square * y / 3.0 - math.log(root))
            if 1.0 - uniform <= math.exp(-loss):
                break
        y = math.sqrt(-2.0 * math.log(work[2, 1]) / (9.0 * d)) * math.cos(math.pi * work[2, 2])
        prefix, prefixes = 0.0, 1.0
    return 2.0 * d * root * root * root
