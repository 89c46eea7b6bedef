"""The sum of j squared normals against the least of them, and against the greatest.

Both laws come from convolution powers of y^(-1/2), on [1, infinity) and on [0, 1]. Over all y > 0
the power is pi^(j/2) x^(j/2 - 1) / Gamma(j/2), and dividing by that leaves a probability.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import fft, special

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._jit import remembered

# Gauss's rule for v in [0, 1]. A density of sum / greatest is analytic in v on each piece i + v^2.
ORDER = 32
_ROOTS, _DOUBLE_WEIGHTS = legendre.leggauss(ORDER)
NODES, WEIGHTS = 0.5 * (1.0 + _ROOTS), 0.5 * _DOUBLE_WEIGHTS
# These take a row of values at the nodes to its series, and to its integrals from each node to 1.
TO_SERIES = np.ascontiguousarray(np.linalg.inv(chebyshev.chebvander(_ROOTS, ORDER - 1)).T)
_TO_END = np.ascontiguousarray(
    -0.5 * chebyshev.chebval(_ROOTS, chebyshev.chebint(TO_SERIES.T, lbnd=1.0))
)

_ANGLES = np.pi * (np.arange(64) + 0.5) / 64
# Along the contour the integrand falls like exp(-height^2) or faster, and its pole is 1.7 or more
# to the left. The trapezoid rule on these heights is then good to 1e-18.
_STEP = 0.24
_HEIGHTS = _STEP * (np.arange(28) + 0.5)


@remembered(1024)
def least_series(k: int) -> Floats:
    """The Chebyshev series on 0 <= e <= 1 of the analytic function c(e) in

        P(least / mean > e^2) = ((1 - e) c(e))^(k - 1).

    The Laplace transform of y^(-1/2) on [1, infinity) is sqrt(pi) erfc(w) / w at w^2. Its k-th
    power is inverted along a vertical line in w through the saddle point, where nothing cancels.
    The length of the series is a multiple of 4.
    """
    if k == 1:
        return np.array([1.0, 0.0, 0.0, 0.0])
    e = np.cos(0.5 * _ANGLES) ** 2
    unit = e / (np.sin(0.5 * _ANGLES) * np.sqrt(k * (1.0 + e)))  # w = unit * y
    saddle = np.full(e.size, math.sqrt(k))  # roughly, and moved off the pole at 0 if k is small
    for _ in range(4):
        w = unit * saddle
        decay = 2.0 * w * (1.0 / (math.sqrt(math.pi) * special.erfcx(w)) - w)
        saddle = np.sqrt(0.5 * k * (1.0 + np.clip(decay, 0.0, 1.0)) + 2.0)
    y = saddle[:, None] + 1j * _HEIGHTS
    factor = special.erfcx(unit * saddle) / saddle
    ratio = special.erfcx(unit[:, None] * y) / (y * factor[:, None])
    # The real part of y exp(y^2) ratio^k, over exp(saddle^2). Complex logarithms are slow near 1.
    size = np.exp(k * np.log(np.abs(ratio)) - _HEIGHTS**2) * np.abs(y)
    phase = k * np.angle(ratio) + 2.0 * y.real * _HEIGHTS + np.angle(y)
    integral = (size * np.cos(phase)).sum(axis=1)
    logs = saddle**2 + k * np.log(factor) + np.log(2 * _STEP / math.pi * integral)
    logs += math.lgamma(0.5 * k) + (0.5 * k - 1.0) * np.log1p(e) - k * np.log(np.sin(0.5 * _ANGLES))
    series = fft.dct(np.exp(logs / (k - 1))) / e.size
    series[0] *= 0.5
    noise = 8 * EPSILON * series[0]
    if not np.abs(series[-4:]).max() < noise:
        raise ConvergenceError(f"the law of the least of {k} squares did not converge")
    needed = np.flatnonzero(np.abs(series) > noise)[-1] + 4
    return series[: needed + -needed % 4]


@remembered(256)
def greatest_density(m: int) -> Floats:
    """The density in v of sum / greatest = i + v^2, m >= 2, with a row for each i from 1."""
    # Given the greatest, the other squares' shares of it are smaller than squared uniforms. The sum
    # of those has mean m / 3, and this bound lies more than 11 standard deviations above it.
    pieces = min(m - 1, int(m / 3 + 3.5 * math.sqrt(m)))
    density = _greatest_density(m, pieces)
    if not abs((density * WEIGHTS).sum() - 1.0) < EPSILON * (64 + 8 * m):
        raise ConvergenceError(f"the law of the greatest of {m} squares did not converge")
    return density


def _greatest_density(m: int, most: int) -> Floats:
    """One square at a time. With B_j = sum / greatest of j squares, the density of B_j at x is

        j x^(-3/2) (1 - 1/x)^((j - 3) / 2) P(B_(j-1) > x - 1) / Beta(1/2, (j - 1) / 2).

    Tails are summed from the right, so none is a difference.
    """
    excess = np.arange(most)[:, None] + NODES**2
    root = np.sqrt(excess / (1.0 + excess))
    power = 2.0 * NODES / ((1.0 + excess) ** 1.5 * root)
    beyond, later = np.zeros((most + 1, ORDER)), np.tri(most, k=-1).T.copy()
    beyond[0] = 1.0
    constant = 1.0 / math.pi  # 1 / Beta(1/2, (j - 1) / 2)
    for j in range(2, m + 1):
        pieces = min(j - 1, most)
        density = j * constant * power[:pieces] * beyond[:pieces]
        power *= root
        if j % 16 == 0:
            power[power < 1e-100] = 0.0  # subnormal numbers are slow, and far too small to matter
        np.matmul(density, _TO_END, out=beyond[1 : pieces + 1])
        beyond[1 : pieces + 1] += later[:pieces, :pieces] @ (density @ WEIGHTS)[:, None]
        constant = (j - 1) / (2.0 * math.pi * constant)
    return density
