"""The upper tail of l1 and of l1 / trace by the tube formula (Kuriki and Takemura 2001).

beta is 1 for real matrices and 2 for complex ones, and a = q - p. Dropping the condition that the
other roots lie below l1 leaves a gamma density times a polynomial. For real roots that is
Laguerre's L_(p-1)^a(x), and the tail that results is P(l1 > x) - P(l2 > x) + .... For complex roots
it is a sum of squares of such polynomials, which is also a sum of the L_2k^2a(2x), k < p, with
positive weights. The tail is then the expected number of roots above x. Either is exact for a
share above 1/2, and otherwise off by less than its own square.

For the share, the gamma density becomes a beta density, and Laguerre's polynomials become
Meixner's. All come from their three-term recurrence, which is stable to the right of the zeros.
Both factors are functions of z, the relative distance from the density's mean, so that no terms of
the size of q are left to cancel.
"""

import math
from collections.abc import Callable

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._exact.numerics.curve import UNDERFLOW, Values, approximate, until, widening
from tablegen._exact.numerics.remainders import (
    half_step,
    log_past_linear,
    logs_past_linear,
    stirling_remainder,
)
from tablegen._exact.numerics.series_tail import log_upper_integrals
from tablegen._jit import each, kernel

# Past this s a share is within 1e-17 of 1, and its L is straight to rounding.
STRAIGHT = 40.0

_HUGE = 2.0**400  # more than 16 steps of the recurrence can grow by


class Tube:
    """The formula's log tail from `start` to underflow; `knots` span that range."""

    def __init__(
        self, log_density: Callable[[Floats], Floats], size: float, start: float, step: float
    ) -> None:
        """`size` is that of the terms that cancel in the log density."""

        def values(s: Floats) -> Values:
            value = log_density(s)
            return Values(value, 4 * EPSILON * (size + np.abs(value)), np.zeros(s.size))

        self.log_density, self._step = log_density, step
        self._noise = 4 * EPSILON * size
        # With the rounding of s, which moves a narrow law by more than the formula's own noise.
        self.noise = self._noise + 16 * EPSILON * (2 + abs(start)) / step
        cells = until(UNDERFLOW - 100, widening(start, step, 3 * STRAIGHT), log_density)
        # A value of the density costs p steps, so the integrals read a series instead.
        self._series = approximate(values, cells)
        s = np.append(cells[cells < STRAIGHT], [STRAIGHT] if cells[-1] > STRAIGHT else [])
        self.knots = until(UNDERFLOW, s, lambda s: self._series(s)[0])
        self._depths = -log_upper_integrals(self._series, self.knots)

    def __call__(self, s: Floats) -> Values:
        value = log_upper_integrals(self._series, s)
        bias = self._series.errors[np.searchsorted(self._series.knots[1:-1], s, side="right")]
        return Values(value, self._noise + 4 * EPSILON * np.abs(value), bias)

    def near(self, tail: float) -> float:
        """An s at which the tail is roughly `tail` and no less, or the start."""
        return float(np.interp(-math.log(tail), self._depths, self.knots))

    def past(self, switch: float) -> Floats:
        """The knots beyond the switch, with none so near it as to make a sliver."""
        return self.knots[self.knots > switch + 0.25 * self._step]


def soft_edge(p: int, q: int) -> tuple[float, float]:
    """The Tracy-Widom centre and scale of l1. The centre is the turning point of L_(p-1)^a."""
    a, b = math.sqrt(p - 0.5), math.sqrt(q - 0.5)
    return (a + b) ** 2, (a + b) * (1 / a + 1 / b) ** (1 / 3)


def root_tube(p: int, q: int, beta: int) -> Tube:
    """For s = log l1."""
    shape, polynomial = 0.5 * beta * (q - p + 1), _polynomial(p, q, beta)
    constant = 0.5 * math.log(shape / (2 * math.pi)) - stirling_remainder(shape)

    def log_density(s: Floats) -> Floats:
        z = np.expm1(s - math.log(q - p + 1))
        return constant + shape * logs_past_linear(z) + polynomial(z, 0.0)

    centre, scale = soft_edge(p, q)
    return Tube(log_density, 8 + 2 * beta * p, math.log(centre), min(scale / centre, 1.0))


def share_tube(p: int, q: int, beta: int) -> Tube:
    """For s = -log(-log u), u = l1 / trace. Two real roots have a closed form instead."""
    shape, polynomial = 0.5 * beta * (q - p + 1), _polynomial(p, q, beta)
    whole = 0.5 * beta * p * q
    other = whole - shape  # the beta density's second parameter
    constant = 0.5 * math.log(shape * other / (2 * math.pi * whole)) + stirling_remainder(whole)
    constant -= stirling_remainder(shape) + stirling_remainder(other)

    def log_density(s: Floats) -> Floats:
        density, z = _beta_density(s, shape, other)
        return constant + density + polynomial(z, 1 / (other - 1))

    centre, scale = soft_edge(p, q)
    x = max(math.log(p * q / centre), math.log(2 if p > 2 else 4 / 3))
    return Tube(log_density, 16 + 2 * beta * p, -math.log(x), scale / centre / x)


def _polynomial(p: int, q: int, beta: int) -> Callable[[Floats, float], Floats]:
    """The log of the factor beside the gamma or beta density, as a function of z and g.

    The polynomials' argument is beta (a + 1)(1 + z). They are Laguerre's if g = 0.
    """
    a = q - p
    weights = np.zeros(beta * (p - 1) + 1)
    if beta == 1:
        weights[-1] = math.sqrt(math.sqrt(math.pi) * half_step(p) * half_step(q) / half_step(a + 1))
    else:
        even = 2.0 * np.arange(1, p)
        rising = np.cumprod(np.append(1.0, 1 + 1 / even))
        falling = np.cumprod(np.append(1.0, (1 - 1 / even) * (1 - 1 / (even + 2 * a))))
        weights[::2] = rising[::-1] * np.sqrt(falling)
    degrees = np.arange(float(weights.size))
    links = np.sqrt(degrees * (degrees + beta * a))
    reach = 2 * soft_edge(p, q)[0] / (a + 1)
    return lambda z, g: _log_sum(weights, links, beta * (a + 1.0), beta - 1.0, reach, z, g)


@kernel
def _beta_density(s: Floats, shape: float, other: float) -> tuple[Floats, Floats]:
    """The log of a beta density per unit of s, but for its constant, and the polynomials' z."""
    logs, arguments = np.empty(s.size), np.empty(s.size)
    log_mean, log_rest_mean = -math.log1p(other / shape), -math.log1p(shape / other)
    for i in range(s.size):
        x = math.exp(-s[i])
        z = math.expm1(-log_mean - x)
        w = -z * (shape / other)  # the same distance for 1 - u, which loses its digits near -1
        if w > -0.25:
            bend = log_past_linear(w)
            log_ratio, ratio = bend + w, 1.0 + w
        else:
            log_ratio = math.log(-math.expm1(-x)) - log_rest_mean
            bend, ratio = log_ratio - w, math.exp(log_ratio)
        logs[i] = shape * log_past_linear(z) + other * bend - s[i] - log_ratio - log_rest_mean
        arguments[i] = (z - w - (1.0 + z) / other) / ratio
    return logs, arguments


@kernel
def _log_sum(
    weights: Floats, links: Floats, mean: float, offset: float, reach: float, z: Floats, g: float
) -> Floats:
    """The log of a weighted sum of the orthonormal P_m(X), X = mean (1 + z); NaN among the zeros.

    With c the links, c_(m+1) P_(m+1) = (mean z + offset - m (2 + g X)) P_m - c_m (1 + g X) P_(m-1).
    Past z = `reach`, each step is scaled by reach / z, so that nothing overflows.
    """
    n, degree = z.size, weights.size - 1
    scale, level, drop, back = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    previous, current, total, shifts = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for i in each(n):
        previous[i], current[i], shifts[i] = 0.0, 1.0, 0.0
        scale[i] = reach / np.maximum(z[i], reach)
        bend = g * mean * ((1.0 + z[i]) * scale[i])
        level[i] = mean * (z[i] * scale[i]) + offset * scale[i]
        drop[i], back[i], total[i] = 2.0 * scale[i] + bend, scale[i] * (scale[i] + bend), weights[0]
    for m in range(degree):
        link, shrink, weight = links[m], 1.0 / links[m + 1], weights[m + 1]
        for i in each(n):
            following = (level[i] - m * drop[i]) * current[i] - link * back[i] * previous[i]
            previous[i], current[i] = current[i], following * shrink
        if weight:  # the weights before it are two steps apart
            for i in each(n):
                total[i] = total[i] * scale[i] * scale[i] + weight * current[i]
        if m % 16 == 15:
            for i in each(n):
                large = 1.0 * (np.abs(current[i]) > _HUGE)
                factor = (1.0 - large) + large / _HUGE
                shifts[i] += large
                previous[i] *= factor
                current[i] *= factor
                total[i] *= factor
    for i in each(n):
        total[i] = np.log(total[i]) + shifts[i] * math.log(_HUGE) - degree * np.log(scale[i])
    return total
