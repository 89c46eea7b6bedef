"""The body of the distribution of U = l1 / trace for a few roots, from the joint density.

There the density has corners of low order, and its Fourier transform decays too slowly. The shares
of the roots have a density proportional to prod(share^a) |Vandermonde|, a = (q - p - 1) / 2.
The two smallest integrate in closed form, which leaves no integral for p = 3 and one for p = 4.
For two or three complex roots it is prod(share^(q - p)) Vandermonde^2, with at most one integral.
Shares are written as deviations d = p * share - 1, which sum to 0 and keep digits at large q.
"""

import math

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import Values
from tablegen._exact.numerics.elementary import exp, expm1, log1p
from tablegen._exact.numerics.integral import UpperIntegral
from tablegen._exact.numerics.remainders import logs_past_linear
from tablegen._exact.wishart.tube import Tube
from tablegen._jit import each, inlined, kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


class SimplexBody:
    """log P(S > s) for S = -log(-log U), from the first knot to the last, where `tube` is right."""

    def __init__(self, p: int, q: int, beta: int, knots: Floats, tube: Tube) -> None:
        density, power = _density if beta == 1 else _complex_density, 0.5 * beta * (q - p + 1) - 1

        def log_density(s: Floats) -> Floats:
            x = np.exp(-s)
            first = np.expm1(math.log(p) - x)
            with np.errstate(divide="ignore"):
                return np.log(density(p, power, np.maximum(first, 0.0))) - x - s

        self._noise = EPSILON * (32 + 16 * math.sqrt(q))
        self._integral = UpperIntegral(log_density, knots, self._noise)
        end = knots[-1:]
        self._rest = tube(end).log_sf[0]
        self._scale = math.log(-math.expm1(self._rest)) - self._integral(knots[:1])[0]
        # The two densities share no formula, so their gap at the switch measures the error.
        gap = abs(log_density(end)[0] + self._scale - tube.log_density(end)[0])
        if not gap < 100 * (self._noise + tube.noise):
            raise ConvergenceError(f"the density for p = {p}, q = {q} does not meet its tail")
        self._bias, self._tube_noise = max(gap - tube.noise, 0.0), tube.noise

    def __call__(self, s: Floats) -> Values:
        value = np.logaddexp(self._integral(s) + self._scale, self._rest)
        bias = self._bias * np.abs(np.expm1(value)) + self._tube_noise * np.exp(self._rest - value)
        return Values(value, np.full(s.size, self._noise), bias)


def _complex_density(p: int, a: float, d1: Floats) -> Floats:
    """`_density` for complex roots. With three, the other two are -d1 / 2 plus and minus w."""
    if p == 2:
        return d1 * d1 * np.exp(a * np.log1p(-d1 * d1))
    # Beyond the last of these bounds the weight is below exp(-50).
    half = 0.5 * np.minimum(1.5 * d1, (1.0 - 0.5 * d1) * math.sqrt(50 / max(a, 50)))
    level = logs_past_linear(d1) + 2 * logs_past_linear(-0.5 * d1)
    terms = np.empty((d1.size, _NODES.size))
    _three_complex_roots(a, d1, half, level, _NODES, terms)
    return half * (terms @ _WEIGHTS)


@kernel
def _three_complex_roots(
    a: float, first: Floats, half: Floats, level: Floats, nodes: Floats, terms: Floats
) -> None:
    for i in each(first.size):
        d1, scale, base = first[i], half[i], level[i]
        for n in each(nodes.size):
            w = scale * (1.0 + nodes[n])
            weight = exp(a * (base + log1p(-((w / (1.0 - 0.5 * d1)) ** 2))))
            terms[i, n] = weight * (w * (2.25 * d1 * d1 - w * w)) ** 2


def _density(p: int, a: float, d1: Floats) -> Floats:
    """Up to a constant, the density of the largest deviation, for shares up to 1/2."""
    if p == 3:
        density = _three_roots(a, d1)
    else:
        # Above `corner` the smallest share can reach 0. Below it the integrand ends in a
        # half-integer power, which d2 = corner - t^2 makes analytic.
        corner = 0.5 * (1.0 - d1)
        top = np.minimum(d1, corner)
        near, far = np.sqrt(corner - top), np.sqrt(corner + d1 / 3)
        half = 0.5 * (top + d1 / 3) / (near + far)
        density = _over_second_root(a, d1, top, -2 * near * half, -half * half)
        past = d1 > corner
        step = 0.5 * (d1 - corner)[past]
        density[past] += _over_second_root(a, d1[past], corner[past], step, 0.0 * step)
    return np.maximum(density, 0.0)  # rounding, within 1e-16 of the peak, near u = 1/p


@kernel
def _three_roots(a: float, d1: Floats) -> Floats:
    density = np.empty(d1.size)
    for i in each(d1.size):
        one, two, _ = _pair_moments(a, d1[i], -0.5 * d1[i], log1p(d1[i]))
        density[i] = (1.5 * d1[i]) ** 2 * one - two
    return density


def _over_second_root(a: float, d1: Floats, start: Floats, slope: Floats, bend: Floats) -> Floats:
    """The integral of four roots' density over d2 = start + slope r + bend r^2, 0 < r < 2."""
    terms = np.empty((d1.size, _NODES.size))
    _four_roots(a, d1, start, slope, bend, 1.0 + _NODES, terms)
    return terms @ _WEIGHTS


@kernel
def _four_roots(
    a: float, first: Floats, start: Floats, slope: Floats, bend: Floats, r: Floats, terms: Floats
) -> None:
    """The joint density of the two largest of four deviations, per unit of r."""
    for i in each(first.size):
        d1, log_first, c0, c1, c2 = first[i], log1p(first[i]), start[i], slope[i], bend[i]
        for n in each(r.size):
            d2 = c0 + r[n] * (c1 + c2 * r[n])
            middle = -0.5 * (d1 + d2)
            one, two, three = _pair_moments(a, d2, middle, log_first + log1p(d2))
            gap1, gap2 = (d1 - middle) ** 2, (d2 - middle) ** 2
            density = (d1 - d2) * (gap1 * gap2 * one - (gap1 + gap2) * two + three)
            terms[i, n] = density * abs(c1 + 2 * c2 * r[n])


@inlined
def _pair_moments(
    a: float, ceiling: float, middle: float, log_others: float
) -> tuple[float, float, float]:
    """Integrals of z^k prod(1 + d)^a dz, k = 0, 1, 2, for a pair middle +- sqrt(z) <= ceiling."""
    square = (1.0 + middle) ** 2
    # The range of t = z / square, in which the weight is (1 - t)^a.
    end = np.minimum((ceiling - middle) ** 2 / square, 1.0)
    log_left = log1p(-end)
    edge = exp((a + 1) * log_left)
    m0 = -expm1((a + 1) * log_left) / (a + 1)
    m1 = (m0 - end * edge) / (a + 2)
    m2 = (2 * m1 - end * end * edge) / (a + 3)
    weight = square * exp(a * (log_others + 2 * log1p(middle)))
    return weight * m0, weight * square * m1, weight * square * square * m2
