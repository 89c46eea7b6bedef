"""Normal and chi-square variates, a vector at a time, at one word of NumPy's random bits each.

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

from tablegen._jit import inlined, kernel
from tablegen._simulate.lanes import (
    WIDTH,
    Lanes,
    aligned,
    first_failure,
    load,
    load_random,
    log,
    next_uniform,
    polynomial,
    sqrt,
    store,
    store_random,
    streams,
    where,
)

# Normals come in pairs, so a row of variates is a whole number of pairs of vectors.
STEP = 2 * WIDTH

_SINE = tuple((-1.0) ** i / math.factorial(2 * i + 1) for i in range(8))
_COSINE = tuple((-1.0) ** i / math.factorial(2 * i) for i in range(9))
_PREFIXES = 4096.0


def chi_squares(
    freedom: NDArray[np.float64], generator: np.random.Generator, out: NDArray[np.float64]
) -> None:
    """Fill row i of `out` with chi-square(freedom[i]). The generator must give 64-bit words."""
    _check(out, len(freedom))
    _fill(freedom, generator.bit_generator.random_raw(out.shape), generator, out)


def laned_chi_squares(
    freedom: NDArray[np.float64], generator: np.random.Generator, out: NDArray[np.float64]
) -> None:
    """The same laws, sooner, from the lanes' own streams. `freedom` may also be all zero.

    The published tables of the roots rest on the words that `chi_squares` takes.
    """
    _check(out, len(freedom))
    if not freedom.any():
        out[:] = 0.0
        return
    bits = aligned(*out.shape).view(np.uint64)
    _fill_words(streams(generator), bits)
    _fill(freedom, bits, generator, out)


def normals(generator: np.random.Generator, out: NDArray[np.float64]) -> None:
    """Fill the rows of `out` with standard normals. The generator must give 64-bit words."""
    _check(out, len(out))
    _fill_normals(streams(generator), out)


def _check(out: NDArray[np.float64], rows: int) -> None:
    if out.shape[1] % STEP or len(out) != rows:
        raise ValueError(f"cannot fill shape {out.shape} with {rows} rows of vector pairs")


@kernel
def _fill_words(state: NDArray[np.uint64], bits: NDArray[np.uint64]) -> None:
    for row in range(len(bits)):
        for at in range(0, bits.shape[1], WIDTH):
            store_random(bits, row, at, state)


@kernel
def _fill_normals(state: NDArray[np.uint64], out: NDArray[np.float64]) -> None:
    # Two short loops overlap their steps better than one long one.
    for row in range(len(out)):
        for at in range(0, out.shape[1], WIDTH):
            store(out, row, at, next_uniform(state))
        for at in range(0, out.shape[1], STEP):
            first, second = _normal_pair(load(out, row, at), load(out, row, at + WIDTH))
            store(out, row, at, first)
            store(out, row, at + WIDTH, second)


@kernel
def _fill(
    freedom: NDArray[np.float64],
    bits: NDArray[np.uint64],
    generator: np.random.Generator,
    out: NDArray[np.float64],
) -> None:
    rows, draws = out.shape
    slack = np.empty((1, WIDTH))
    for row in range(rows):
        if freedom[row] == 2.0:
            for at in range(0, draws, WIDTH):
                store(out, row, at, -2.0 * log(load_random(bits, row, at)[0]))
            continue
        for at in range(0, draws, STEP):
            first, second = _normal_pair(
                load_random(bits, row, at)[0], load_random(bits, row, at + WIDTH)[0]
            )
            store(out, row, at, first)
            store(out, row, at + WIDTH, second)
        if freedom[row] == 1.0:
            for at in range(0, draws, WIDTH):
                z = load(out, row, at)
                store(out, row, at, z * z)
            continue
        d = 0.5 * freedom[row] - 1.0 / 3.0
        spread = 1.0 / math.sqrt(9.0 * d)
        for at in range(0, draws, WIDTH):
            y = spread * load(out, row, at)
            root = 1.0 + y
            store(out, row, at, 2.0 * d * root * root * root)
            prefix = load_random(bits, row, at)[1]
            margin = prefix * where(y < 0.0, root, 1.0) - (0.75 * d * _PREFIXES) * (y * y) * (y * y)
            lane = first_failure(margin > 0.0)
            if lane < WIDTH:
                store(slack, 0, 0, where(margin > 0.0, math.inf, y))
            while lane < WIDTH:
                known = float(bits[row, at + lane] & np.uint64(0xFFF))
                out[row, at + lane] = _settle(d, slack[0, lane], known, generator)
                slack[0, lane] = math.inf
                lane = first_failure(load(slack, 0, 0) >= math.inf)


@inlined
def _normal_pair(radial: Lanes, angular: Lanes) -> tuple[Lanes, Lanes]:
    """Two independent normals from two uniforms. The series take a quarter of the angle."""
    radius = sqrt(-2.0 * log(radial))
    quarter = (angular - 0.5) * (0.5 * math.pi)
    square = quarter * quarter
    sine, cosine = quarter * polynomial(square, _SINE), polynomial(square, _COSINE)
    sine, cosine = 2.0 * sine * cosine, (cosine - sine) * (cosine + sine)
    return radius * (2.0 * sine * cosine), radius * ((cosine - sine) * (cosine + sine))


@inlined
def _settle(d: float, y: float, prefix: float, generator: np.random.Generator) -> float:
    """Apply the exact test to a proposal whose uniform starts with `prefix`; redraw if it fails."""
    uniform = (prefix + generator.random()) / _PREFIXES
    while True:
        root, square = 1.0 + y, y * y
        if uniform * min(root, 1.0) > 0.75 * d * square * square:
            break
        if root > 0.0:
            loss = 3.0 * d * (y - square / 2.0 + square * y / 3.0 - math.log(root))
            if 1.0 - uniform <= math.exp(-loss):
                break
        y, uniform = generator.standard_normal() / math.sqrt(9.0 * d), generator.random()
    return 2.0 * d * root * root * root
