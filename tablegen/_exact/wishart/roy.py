"""The distribution of Roy's largest root x of H E^-1, for 2 <= p <= q and p <= df.

With a = q - p and b = df - p, the roots t = x / (1 + x) have the weight t^(A-1) (1 - t)^(B-1),
where A = (a + 1) / 2 and B = (b + 1) / 2. Let g_k be t^A (1 - t)^B times the orthonormal polynomial
of t^a (1 - t)^b. All integrals are over log x, and the derivative of g_k
is c_k g_(k-1) - c_(k+1) g_(k+1).

The tube formula's density is C g_(p-1), and serves in the far tail. In the body, de Bruijn's
Pfaffian reduces to a Fredholm determinant on the region above x:

    P(root <= x)^2 = det(I - [ S(y, z) + d(y)    d(y)   ])
                             [ R(x)/2 - R(z)     R(x)/2 ]

    S(y, z) = sum over k < p - 1 of g_k(y) g_k(z), plus g_(p-1)(y) v(z)
    v(z) = C - c_(p-1) (integral of g_(p-2) above z)
    R(z) = 2 C (integral of g_(p-1) above z)
    d(y) = (C g_(p-1)(y) - S(y, x)) / 2

It is taken on Gauss's nodes in the angle arctan(sqrt(x)), in which every g_k is smooth for either
parity of a and b. Their number does not grow with p. Positions are s = log(x / centre).
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import Values, evenly, fit, join
from tablegen._exact.numerics.de_bruijn import rule_of_size
from tablegen._exact.numerics.determinant import log_determinant
from tablegen._exact.numerics.elementary import exp, expm1, log, log1p, sine_and_cosine
from tablegen._exact.numerics.far_tail import log_complement
from tablegen._exact.numerics.law import CurveLaw, logarithm_about
from tablegen._exact.numerics.remainders import stirling_remainder
from tablegen._exact.wishart.tube import STRAIGHT, Tube
from tablegen._jit import each, kernel

_SWITCH = 1e-14  # the tail at which the tube formula takes over; its relative error is smaller
_LATEST_SWITCH = 25.0  # the slowest tail is not yet so small at this s, but the formula's error is
_NEGLIGIBLE = 40.0  # the nodes end where the log tail has fallen by this much more
_AT_ONCE = 128  # points of the recurrence; so many stay in cache
_RULE_SIZES = (40, 56, 80, 112, 160)
# The integrals err by about the square of g_(p-1)'s last Legendre coefficients.
_LAST_COEFFICIENT = 2e-8


def roy_law(p: int, q: int, df: int) -> CurveLaw:
    """The law of x, whose tail ends like x^-B."""
    basis = _Basis(p, q - p, df - p)
    tube = Tube(basis.log_tube_density, basis.size, 0.0, min(basis.scale, 1.0))
    switch = min(tube.near(_SWITCH), _LATEST_SWITCH)
    noise = EPSILON * basis.size
    grid = np.interp(np.arange(0, tube.knots.size - 1, 0.125), range(tube.knots.size), tube.knots)
    depths = -tube(grid).log_sf

    def log_cdf(s: Floats) -> Floats:
        ends = np.interp(np.interp(s, grid, depths) + _NEGLIGIBLE, depths, grid, right=200.0)
        return _log_cdf(basis, s, ends)

    gap = abs(log_complement(-log_cdf(np.array([switch])))[0] - tube(np.array([switch])).log_sf[0])
    if not gap < 100 * (noise + tube.noise):
        raise ConvergenceError(f"Roy's root for p = {p}, q = {q}, df = {df} does not meet its tail")

    def body(s: Floats) -> Values:
        value = log_complement(-log_cdf(s))
        return Values(value, noise * (1 - value), gap * -np.expm1(value))

    # Small steps, because a point far below the distribution would need a large rule.
    step = min(basis.scale, 0.7)
    for first in range(1, 200, 4):
        probes = evenly(-step * first, -step * (first + 3), 4)
        lost = np.flatnonzero(log_cdf(probes) < math.log(noise))
        if lost.size:
            break
    else:
        raise ConvergenceError(f"Roy's root for p = {p}, q = {q}, df = {df} has no lower end")
    lower = evenly(-step * (first + lost[0]), 0.0, 5)
    upper = tube.knots[np.abs(tube.knots - switch) > 0.25 * tube.knots[1]]
    curve = fit(join(body, tube, switch), np.concatenate([lower, upper, [switch]]))
    curve, scale = curve.with_asymptote(STRAIGHT), logarithm_about(basis.centre)
    return CurveLaw(curve, scale, (df - p + 1) / 2, far=basis.log_tube_density)


class _Basis:
    """The functions g_k, k < p, with the constants C (`volume`) and c_(p-1) (`coupling`)."""

    def __init__(self, p: int, a: int, b: int) -> None:
        self.p, self._powers = p, (0.5 * (a + 1), 0.5 * (b + 1))
        # Johnstone's (2008) centre and scale place the meshes. One more df keeps them finite.
        n = a + b + 2 * p
        small, large = (2 * math.asin(math.sqrt((m - 0.5) / n)) for m in (p, p + a))
        self.centre = math.tan(0.5 * (small + large)) ** 2
        sines = math.sin(small + large) ** 2 * math.sin(small) * math.sin(large)
        self.scale = (16 / (n * n * sines)) ** (1 / 3)
        # Of the terms that cancel in log g_k, which set its rounding error.
        self.size = 32 + 8 * p + 8 * math.sqrt(p * (p + min(a, b)))

        # The recurrence runs in t or in 1 - t, whichever is the smaller at the edge.
        self._in_t = self.centre < 1
        near, other = (a, b) if self._in_t else (b, a)
        k = np.arange(p, dtype=float)
        m = 2 * k + a + b
        self._diagonal = np.sqrt((k + near + 1) * (k + a + b + 1) / ((m + 1) * (m + 2)))
        self._beside = np.sqrt((k + 1) * (k + 1 + other) / ((m + 2) * (m + 3)))
        c = (0.5 * m + 1) * self._diagonal * self._beside  # c_1, c_2, ...

        # Stirling's series keeps the huge terms of two beta functions from cancelling.
        first, second = self._powers
        harmonic = first * second / (first + second)
        self._log_peak = 0.25 * math.log(harmonic / math.pi) - 0.5 * _beta_rest(a + 1, b + 1)
        whole = math.exp(self._log_peak + _beta_rest(first, second))
        self.volume = math.sqrt(harmonic / (2 * math.pi)) / whole  # for one root
        for self.coupling in c[: p - 1]:
            self.volume = 0.5 * self.coupling / self.volume

    def functions(self, s: Floats) -> Floats:
        """g_k at each s, with k on a last axis."""
        y, log_lowest = _start(s.ravel(), self.centre, *self._powers, self._log_peak)
        sign = -1.0 if self._in_t else 1.0
        values = _recur(y, np.exp(log_lowest), sign, self._diagonal, self._beside)
        return values.reshape(*s.shape, self.p)

    def log_tube_density(self, s: Floats) -> Floats:
        y, log_lowest = _start(s.ravel(), self.centre, *self._powers, self._log_peak)
        polynomial = _log_polynomial(y, self._diagonal, self._beside)
        return (math.log(self.volume) + log_lowest + polynomial).reshape(s.shape)


@kernel
def _start(
    s: Floats, centre: float, first: float, second: float, log_peak: float
) -> tuple[Floats, Floats]:
    """The recurrence's argument, t or 1 - t, and log g_0 for the powers A and B.

    g_0 is measured from its peak at x = A / B. The smaller power leads, so that little cancels.
    """
    y, logs = np.empty(s.size), np.empty(s.size)
    side, unit = (-1.0, 1 / centre) if centre < 1 else (1.0, centre)
    offset, sign = math.log(centre * second / first), -1.0 if first > second else 1.0
    smaller, both = min(first, second), first + second
    for n in each(s.size):
        y[n] = 1 / (1 + unit * exp(np.minimum(side * s[n], 709.0)))
    for n in each(s.size):
        shift = sign * (s[n] + offset)
        bend = log1p(smaller / both * expm1(np.minimum(shift, 600.0)))
        logs[n] = log_peak + smaller * shift - both * (bend + np.maximum(shift - 600.0, 0.0))
    return y, logs


def _beta_rest(first: float, second: float) -> float:
    """What the leading terms of Stirling's series leave of log Beta(first, second)."""
    whole = stirling_remainder(float(first + second))
    return stirling_remainder(float(first)) + stirling_remainder(float(second)) - whole


def _log_cdf(basis: _Basis, s: Floats, ends: Floats) -> Floats:
    """log P(root <= x) at each s. A rule that proves too small is enlarged."""
    logs, waiting = np.empty(s.size), np.arange(s.size)
    for size in _RULE_SIZES:
        nodes, weights, above, last = _rule(size)
        points, stretch = _angles(basis.centre, s[waiting], ends[waiting], nodes)
        g = basis.functions(points)
        highest = g[:, :-1, -1] * stretch
        remainder = np.abs(last.T @ highest.T).max(axis=0)
        fine = remainder < _LAST_COEFFICIENT * np.abs(highest).max(axis=1)
        found = _log_pfaffians(g, stretch, fine, weights, above, basis.volume, basis.coupling)
        logs[waiting], waiting = found, waiting[~fine]
        if not waiting.size:
            return logs
    raise ConvergenceError("the determinant for Roy's root did not converge")


@kernel
def _angles(centre: float, low: Floats, high: Floats, nodes: Floats) -> tuple[Floats, Floats]:
    """The s of nodes that span the angles from `low` to `high`, and ds per unit of the nodes.

    `low` itself follows the nodes. Sines and cosines are sums of positive terms, and keep their
    digits near 0 and near pi / 2.
    """
    s, stretch = np.empty((low.size, nodes.size + 1)), np.empty((low.size, nodes.size))
    for i in each(low.size):
        bottom = math.sqrt(centre) * np.exp(0.5 * low[i])  # tangents
        top = math.sqrt(centre) * np.exp(0.5 * high[i])
        half = 0.5 * np.arctan(bottom * np.expm1(0.5 * (high[i] - low[i])) / (1 + bottom * top))
        cos_bottom, cos_top = 1 / np.hypot(1.0, bottom), 1 / np.hypot(1.0, top)
        for n in each(nodes.size):
            sin_rise, cos_rise = sine_and_cosine(half * (1 + nodes[n]))
            sin_fall, cos_fall = sine_and_cosine(half * (1 - nodes[n]))
            sine = (bottom * cos_rise + sin_rise) * cos_bottom
            cosine = (cos_fall + top * sin_fall) * cos_top
            s[i, n], stretch[i, n] = (sine / cosine) ** 2 / centre, 2 * half / (sine * cosine)
        for n in each(nodes.size):
            s[i, n] = log(s[i, n])
        s[i, -1] = low[i]
    return s, stretch


@cache
def _rule(size: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Gauss's nodes and weights, and two matrices that act on a function's values there.

    The first gives its integral above each node, and then the whole. The second gives its last two
    Legendre coefficients.
    """
    nodes, weights, *_ = rule_of_size(size)
    to_series = weights[:, None] * legendre.legvander(nodes, size - 1) * (np.arange(size) + 0.5)
    above = -legendre.legvander(nodes, size) @ legendre.legint(to_series.T, lbnd=1)
    return nodes, weights, np.vstack([above, weights]), to_series[:, -2:].copy()


@kernel
def _log_pfaffians(
    g: Floats,
    stretch: Floats,
    wanted: NDArray[np.bool_],
    weights: Floats,
    above: Floats,
    volume: float,
    coupling: float,
) -> Floats:
    """Half of each wanted log determinant. `g` is by case, node and k; its last node is x.

    The matrix is a product of two factors, which are taken in the order that makes it smaller.
    """
    cases, size, p = g.shape[0], weights.size, g.shape[2]
    logs, left, right = np.empty(cases), np.zeros((size + 1, p + 1)), np.empty((size + 1, p + 1))
    left[size, p] = 1.0
    highest = np.empty((2, size))
    for n in range(cases):
        if not wanted[n]:
            continue
        for j in each(size):
            highest[0, j] = stretch[n, j] * g[n, j, p - 2]
            highest[1, j] = stretch[n, j] * g[n, j, p - 1]
        integrals = highest @ above.T
        for i in each(size + 1):
            for k in each(p - 1):
                right[i, k] = g[n, i, k]
            right[i, p - 1] = volume - coupling * integrals[0, i]
            right[i, p] = -2.0 * volume * integrals[1, i]
        for k in each(p + 1):
            right[size, k] *= -0.5
        right[size, p - 1] = 0.5 * coupling * integrals[0, size]
        for i in each(size):
            for k in each(p + 1):
                right[i, k] += right[size, k]
            for k in each(p):
                left[i, k] = weights[i] * stretch[n, i] * g[n, i, k]
        logs[n] = 0.5 * log_determinant(right.T @ left if p < size else left @ right.T)
    return logs


@kernel
def _recur(y: Floats, lowest: Floats, sign: float, diagonal: Floats, beside: Floats) -> Floats:
    """The three-term recurrence, split into two steps so that a small y keeps its digits."""
    values = np.empty((y.size, diagonal.size))
    for first in range(0, y.size, _AT_ONCE):
        some = y[first : first + _AT_ONCE]
        current, carried = lowest[first : first + _AT_ONCE].copy(), np.zeros(some.size)
        for k in range(diagonal.size):
            for i in each(some.size):
                values[first + i, k] = current[i]
            down, across = 1.0 / diagonal[k], sign / beside[k]
            for i in each(some.size):
                summed = (current[i] + carried[i]) * down
                current[i] = (diagonal[k] * current[i] - some[i] * summed) * across
                carried[i] = sign * beside[k] * summed
    return values


@kernel
def _log_polynomial(y: Floats, diagonal: Floats, beside: Floats) -> Floats:
    """log |g_(p-1) / g_0| past the last zero, by the same recurrence in ratios."""
    logs, product, carried = np.zeros(y.size), np.ones(y.size), np.zeros(y.size)
    for k in range(diagonal.size - 1):
        down, across = 1.0 / diagonal[k], 1.0 / beside[k]
        for i in each(y.size):
            summed = (1.0 + carried[i]) * down
            ratio = (diagonal[k] - y[i] * summed) * across
            product[i] *= ratio
            carried[i] = beside[k] * summed / ratio
        if k % 32 == 31 or k == diagonal.size - 2:  # long before the product overflows
            for i in each(y.size):
                logs[i] += np.log(abs(product[i]))
                product[i] = 1.0
    return logs
