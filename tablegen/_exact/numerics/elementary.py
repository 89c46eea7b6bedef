"""Elementary functions for the inner loops of kernels, right to about one unit in the last place.

numba calls the C library for one number at a time, which keeps a loop from being vectorised. These
have no calls and no branches, and so are several times as fast in a loop.
"""

import math

import numpy as np

from tablegen._arrays import Floats
from tablegen._jit import inlined, vectorised

# log 2 in two parts. The first has trailing zeros, so its product with an exponent is exact.
_LOG_2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LOG_2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding this leaves a whole number, in the lowest bits
_LEAST_POWER = -708.0  # below this, exp is not a normal double
_ONE, _ROOT_HALF = (int(np.float64(x).view(np.int64)) for x in (1.0, math.sqrt(0.5)))

# Taylor's coefficients, highest first, without the leading terms that are added apart.
_EXP = np.array([1 / math.factorial(k) for k in range(13, 1, -1)])
_ARTANH = np.array([2 / k for k in range(25, 1, -2)])
_SINE = np.array([(-1) ** (k // 2) / math.factorial(k) for k in range(25, 1, -2)])
_COSINE = np.array([(-1) ** (k // 2) / math.factorial(k) for k in range(24, 0, -2)])


@inlined
def _horner(c: Floats, x: float) -> float:
    """A polynomial of twelve terms. It is written out, since a loop would not be vectorised."""
    y = x * x
    odd = ((((c[0] * y + c[2]) * y + c[4]) * y + c[6]) * y + c[8]) * y + c[10]
    even = ((((c[1] * y + c[3]) * y + c[5]) * y + c[7]) * y + c[9]) * y + c[11]
    return odd * x + even


@inlined
def _split_exp(x: float) -> tuple[float, float]:
    """(a, b) such that exp(x) = a + a b, where a is a power of 2."""
    shifted = x * (1 / math.log(2)) + _ROUNDER
    k = shifted - _ROUNDER
    r = (x - k * _LOG_2_HIGH) - k * _LOG_2_LOW
    bits = ((np.float64(shifted).view(np.int64) + 1023) & 2047) << 52
    return np.int64(bits).view(np.float64), r + r * r * _horner(_EXP, r)


@vectorised(np.exp)
def exp(x: float) -> float:
    """For x up to 709. A result below the normal doubles is 0."""
    power, rest = _split_exp(x)
    return 0.0 if x < _LEAST_POWER else power + power * rest


@vectorised(np.expm1)
def expm1(x: float) -> float:
    """For x up to 709."""
    power, rest = _split_exp(x)
    return -1.0 if x < _LEAST_POWER else (power - 1.0) + power * rest


@vectorised(np.log)
def log(x: float) -> float:
    """For 0 or a normal positive double. With x = 2^k (1 + f), log(1 + f) is an artanh."""
    bits = np.float64(x).view(np.int64) + (_ONE - _ROOT_HALF)
    f = np.int64((bits & (2**52 - 1)) + _ROOT_HALF).view(np.float64) - 1.0
    k, s = float(np.int32((bits >> 52) - 1023)), f / (2.0 + f)
    found = k * _LOG_2_HIGH + (f - (s * (f - s * s * _horner(_ARTANH, s * s)) - k * _LOG_2_LOW))
    return found if x > 0.0 else (-np.inf if x == 0.0 else np.nan)


@vectorised(np.log1p)
def log1p(x: float) -> float:
    """For a finite x from -1 up. The second term puts back what rounding took from 1 + x."""
    near = 1.0 + x
    return log(near) + (x - (near - 1.0)) / max(near, 1e-300)


@vectorised(lambda x: (np.sin(x), np.cos(x)))
def sine_and_cosine(x: float) -> tuple[float, float]:
    """For |x| up to pi / 2. The cosine's accuracy is absolute."""
    square = x * x
    return x + x * square * _horner(_SINE, square), 1.0 + square * _horner(_COSINE, square)
