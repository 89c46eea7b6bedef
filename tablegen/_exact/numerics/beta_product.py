"""The distribution of a product W of independent Beta(a_j, b_j) variates.

With Y = -log W and M(h) = E[W^h], the integral of M(h) exp(h y) / (2 pi i h) up a contour is
P(Y <= y) if it crosses the real axis to the right of 0, and -P(Y > y) if it crosses between 0 and
M's first pole, at -min(a_j). Near a saddle point nothing cancels, so the smaller tail keeps its
digits. Points are held as z = h + min(a_j), measured from that pole.
"""

import cmath
import math
import sys
from functools import cache

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import Values
from tablegen._exact.numerics.law import SHARE, Scale
from tablegen._exact.numerics.pfaffian import Complexes
from tablegen._exact.numerics.remainders import stirling_remainder
from tablegen._exact.numerics.two_tails import Span, TwoTailedLaw, from_one_tail
from tablegen._jit import inlined, kernel

# A contour is a hyperbola, in units of its saddle's width. It leans left, where exp(h y) decays,
# but by under 45 degrees, past which a nearly normal M would grow. No pole is nearer than a width,
# so steps of 1/8 at the vertex leave about exp(-16 pi). A lone pole has died away by the far end.
_U = np.arange(0.0, 5.5, 1 / 24)
_PATH = 3 * (1j * np.sinh(_U) - 0.5 * (np.cosh(_U) - 1))
_WEIGHTS = 3 * (np.cosh(_U) + 0.5j * np.sinh(_U)) * np.where(_U > 0, 1.0, 0.5) / (24 * math.pi)
# Contours lie this many widths apart, so each y has one whose terms exceed the best by under 40%.
_SPACING = 1.5
# The values of s = -log Y for a W far below the least double, and for one so near 1 that even the
# slowest tail has no part in a mean.
_LOWEST, _HIGHEST = -7.5, 100.0
_STIRLING_FROM = 12.0  # from this modulus on, `stirling_remainder` needs no steps of its own
_MOST_STEPS = 18  # to get there from a contour, which leans left by half its height


class BetaProductLaw(TwoTailedLaw):
    """The law of W / divisor."""

    def __init__(self, a: Floats, b: Floats, divisor: float = 1.0) -> None:
        self._a, self._b, self._divisor = a, b, divisor
        contours = _Contours(a, b)
        scale = Scale(
            1 / divisor,
            lambda x: SHARE.forward(np.minimum(x * divisor, 1.0)),
            lambda s: SHARE.inverse(s) / divisor,
            lambda s: SHARE.log_stretch(s) - math.log(divisor),
        )
        super().__init__(contours.log_odds, scale, Span(contours.body(), _LOWEST, _HIGHEST))

    def mean(self) -> float:
        return _in_range("mean", float(np.prod(self._a / (self._a + self._b))) / self._divisor)

    def var(self) -> float:
        a, b = self._a, self._b
        variance = self.mean() * math.expm1(np.log1p(b / (a * (a + b + 1))).sum()) * self.mean()
        return _in_range("variance", variance)


def _in_range(name: str, value: float) -> float:
    if value < sys.float_info.min:
        raise ConvergenceError(f"the {name} is too small for double precision")
    return value


class _Contours:
    """The tails of Y by the trapezoid rule on contours, each of which serves a range of y.

    Their crossings form a ladder on each side of h = 0: side 1 is to its right, and -1 to its left.
    """

    def __init__(self, a: Floats, b: Floats) -> None:
        self._a, self._b, self._pole = a, b, float(a.min())
        self._offsets = a - self._pole
        self._contour = cache(self._find_contour)
        first = min(self._curvature(self._pole) ** -0.5, 0.5 * self._pole)
        self._crossings = {side: [self._pole + side * first] for side in (1, -1)}
        self._heights = {side: [self._height(z)] for side, (z,) in self._crossings.items()}

    def body(self) -> Floats:
        """Knots in s, from where the first contours give way to the next."""
        upper, lower = self._switch(-1, 2), self._switch(1, 3)
        return -np.linspace(math.log(upper), math.log(lower), 4)

    def log_odds(self, s: Floats) -> Values:
        y = np.exp(-s)
        while self._switch(1, max(len(self._heights[1]) - 2, 0)) > y.min():
            self._climb(1)
        while self._switch(-1, max(len(self._heights[-1]) - 2, 0)) < y.max():
            self._climb(-1)
        crossings = np.array(self._crossings[1] + self._crossings[-1])
        h = crossings - self._pole
        peaks = np.array(self._heights[1] + self._heights[-1]) + np.outer(y, h)
        best = (peaks - np.log(np.abs(h))).argmin(axis=1)
        peak, total = peaks[np.arange(y.size), best], np.empty(y.size)
        for i in np.unique(best):
            total[best == i] = self._integral(crossings[i], y[best == i])
        noise = EPSILON * (16 + 4 * self._a.size + 6 * np.abs(h[best] * y) + 4 * np.abs(peak))
        return from_one_tail(peak + np.log(total), noise, np.zeros(s.size), h[best] > 0)

    def _integral(self, crossing: float, y: Floats) -> Floats:
        """The integral along one contour, over the height of M(h) exp(h y) at its crossing."""
        path, logs = self._contour(crossing)
        terms = np.exp(logs + np.outer(y, path))
        total = terms.real.sum(axis=1)
        # Doubling the step takes the square root of the rule's error.
        coarse = np.abs(2 * terms.real[:, ::2].sum(axis=1) - total)
        if not ((coarse < 1e-7 * total) & (np.abs(terms[:, -1]) < EPSILON * total)).all():
            raise ConvergenceError("the contour integral for a product of betas did not converge")
        return total

    def _find_contour(self, crossing: float) -> tuple[Complexes, Complexes]:
        """Its nodes, measured from the crossing, and the logs of their terms at y = 0."""
        width = self._width(crossing)
        z = crossing + width * _PATH
        logs = self._log_moments(z)
        weights = math.copysign(width, crossing - self._pole) * _WEIGHTS / (z - self._pole)
        return z - crossing, logs - logs[0].real + np.log(weights)

    def _switch(self, side: int, rung: int) -> float:
        """The y whose saddle point lies between this rung and the next."""
        crossings, heights = self._crossings[side], self._heights[side]
        while len(heights) < rung + 2:
            self._climb(side)
        return (heights[rung] - heights[rung + 1]) / (crossings[rung + 1] - crossings[rung])

    def _climb(self, side: int) -> None:
        z = self._crossings[side][-1]
        z += side * min(_SPACING * self._width(z), 0.5 * z)
        height = self._height(z)
        self._crossings[side].append(z)
        self._heights[side].append(height)

    def _curvature(self, z: float) -> float:
        """Roughly (log M)'', with 1 / x^2 + 1 / (x + 1/2) for the trigamma function."""
        x, b = z + self._offsets, self._b
        terms = b * (2 * x + b) / (x * (x + b)) ** 2 + b / ((x + 0.5) * (x + b + 0.5))
        return float(terms.sum())

    def _width(self, z: float) -> float:
        return (self._curvature(z) + (z - self._pole) ** -2) ** -0.5

    def _height(self, z: float) -> float:
        return self._log_moments(np.array([z], dtype=complex))[0].real

    def _log_moments(self, z: Complexes) -> Complexes:
        logs = np.zeros(z.size, complex)
        _add_log_moments(z, self._pole, self._offsets, self._b, logs)
        return logs


@kernel
def _add_log_moments(z: Complexes, pole: float, offsets: Floats, b: Floats, out: Complexes) -> None:
    """Add to `out` each beta's log(Gamma(a + h) Gamma(a + b) / (Gamma(a) Gamma(a + b + h))).

    The four arguments are raised together until Stirling's series holds at x = a + h. The series is
    then differenced by hand, so that no term is much larger than the smaller of b and |h|.
    Imaginary parts are right modulo 2 pi.
    """
    for i in range(z.size):
        h = z[i] - pole
        for j in range(b.size):
            a, x, steps = pole + offsets[j], z[i] + offsets[j], 1.0 + 0.0j
            for _ in range(_MOST_STEPS):
                if x.real >= _STIRLING_FROM or abs(x.imag) >= _STIRLING_FROM:
                    break
                steps *= a * (x + b[j]) / (x * (a + b[j]))
                a, x = a + 1.0, x + 1.0
            whole, moved = a + b[j], x + b[j]
            leading = (
                (a - 0.5) * _log(a * moved / (x * whole), -b[j] * h / (x * whole))
                + b[j] * _log(moved / whole, h / whole)
                + h * _log(moved / x, b[j] / x)
            )
            rest = stirling_remainder(x) - stirling_remainder(moved)
            rest += stirling_remainder(whole) - stirling_remainder(a)
            out[i] += cmath.log(steps) + rest - leading


@inlined
def _log(ratio: complex, excess: complex) -> complex:
    """The log of a ratio, with relative accuracy, from both it and its excess over 1."""
    square_excess = excess.real * (2.0 + excess.real) + excess.imag * excess.imag
    if square_excess < -0.5:
        return cmath.log(ratio)
    return complex(0.5 * math.log1p(square_excess), math.atan2(excess.imag, 1.0 + excess.real))
