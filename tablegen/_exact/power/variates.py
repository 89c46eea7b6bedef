"""Gamma(a), and Gamma(a) / Gamma(b): the laws of the bidiagonal models' squared entries.

A `b` of None stands for no divisor. Shapes run from 1/2 to far past 10^9, so each formula is
written about the law's mode, where no large terms cancel.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tablegen._arrays import Floats

# A variate's range ends where its log density has fallen this far. Each tail is then below 1e-12.
FALL = 26.0
# The square root of a gamma variate is further than this from its centre with a chance of 1e-14.
ROOT_REACH = 3.9
# SciPy's series for the lower tail stops too soon when the shape is large.
_TEMME_FROM = 1e4


def log_peak(a: ArrayLike) -> Floats:
    """a log a - a - log Gamma(a), which is the greatest log density of log Gamma(a)."""
    small, large = np.minimum(a, 30.0), np.maximum(a, 30.0)
    v = (1 / large) ** 2
    remainder = (1 / 12 - v * (1 / 360 - v * (1 / 1260 - v / 1680))) / large
    direct = small * np.log(small) - small - special.gammaln(small)
    return np.where(small < 30, direct, 0.5 * np.log(large / (2 * np.pi)) - remainder)


def log_fall(value: ArrayLike, a: ArrayLike, b: ArrayLike | None = None) -> Floats:
    """The log density of the variate's logarithm, less its greatest value."""
    ratio = np.divide(value, a)
    if b is None:
        return a * (np.log(ratio) - (ratio - 1))
    ratio, least, total = ratio * b, np.minimum(a, b), np.add(a, b)
    ratio = np.where(least == a, ratio, 1 / ratio)  # the reciprocal has its shapes exchanged
    return least * np.log(ratio) - total * np.log1p((ratio - 1) * (least / total))


def log_height(a: ArrayLike, b: ArrayLike | None = None) -> Floats:
    """The greatest log density of the variate's logarithm."""
    return log_peak(a) if b is None else log_peak(a) + log_peak(b) - log_peak(np.add(a, b))


def log_density(value: ArrayLike, a: ArrayLike, b: ArrayLike | None = None) -> Floats:
    """The log density of the variate's logarithm, where the variate has this value."""
    return log_fall(value, a, b) + log_height(a, b)


def likely_range(a: ArrayLike, b: ArrayLike | None = None) -> Floats:
    """The least and the greatest likely value, along a new first axis.

    The log density is concave, so every step of Newton's method ends outside the range.
    """
    a = np.asarray(a, dtype=float)
    mode = a if b is None else a / b
    below, above = FALL / a, 0.0 if b is None else np.divide(FALL, b)
    reach = np.sqrt(2 * (below + above))
    v = np.stack([-reach - below, np.log1p(reach + below) + above])
    for _ in range(4):
        ratio = np.exp(v)
        v += (log_fall(mode * ratio, a, b) / FALL + 1) * (below + above * ratio) / np.expm1(v)
    return mode * np.exp(v)


def deviates(value: ArrayLike, b: ArrayLike | None = None) -> Floats:
    """A scale on which the variate's standard deviation is about 1, whatever its shape a.

    The 3 keeps a unit of the scale short where a small b gives the law a long tail.
    """
    root = np.sqrt(value)
    return 2 * root if b is None else 2 * np.sqrt(np.add(b, 3)) * np.arcsinh(root)


def cdf(value: Floats, a: Floats, b: float | None = None) -> Floats:
    """P(variate <= value)."""
    value, a = np.broadcast_arrays(value, a)
    found = np.empty(value.shape)
    if b is not None:
        low = value < 1  # of the beta variate and its complement, only the smaller is precise
        found[low] = special.betainc(a[low], b, value[low] / (1 + value[low]))
        found[~low] = 1 - special.betainc(b, a[~low], 1 / (1 + value[~low]))
        return found
    large = a > _TEMME_FROM
    found[~large] = special.gammainc(a[~large], value[~large])
    found[large] = _temme(value[large], a[large])
    return found


def chance_below(limits: Floats, mass: Floats, a: Floats, b: float | None = None) -> Floats:
    """For each shape a, P(variate < limit), where an independent limit has these masses."""
    low, high = likely_range(a, b)[:, :, None]
    chances = (limits >= high).astype(float)
    shape, limit = np.nonzero((low < limits) & (limits < high))
    chances[shape, limit] = cdf(limits[limit], a[shape], b)
    return chances @ mass


def _temme(value: Floats, a: Floats) -> Floats:
    """The gamma distribution function for a large shape, by Temme's (1979) uniform expansion."""
    fall = np.minimum(log_fall(value, a), 0.0)
    z = np.copysign(np.sqrt(-2 * fall), value - a)
    eta = np.clip(z, -40, 40) / np.sqrt(a)  # further out, the density is 0
    first = -1 / 3 + eta * (1 / 12 + eta * (-2 / 135 + eta * (1 / 864 + eta / 2835)))
    second = -1 / 540 - eta / 288
    return special.ndtr(z) - np.exp(fall) / np.sqrt(2 * np.pi * a) * (first + second / a)
