"""The tails of Pillai's trace V from its Laplace transform M(s) = E exp(-s V), for p <= q <= df.

The integral of M(s) exp(s t) / (2 pi i s) up the line Re s = c is P(V <= t) if c > 0, and -P(V > t)
if c < 0. On the line with the least Chernoff bound M(c) exp(c t), little cancels. With each root
written as sin^2 y, M is de Bruijn's integral for the weight

    sin^(q-p) y  cos^(df-p) y  exp(-s sin^2 y),

which is smooth for either parity of q and df. The density has a kink at each whole number k, where
k roots are near 1 and the others near 0. A small design's Fourier series must be completed there.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics import de_bruijn
from tablegen._exact.numerics.fourier_series import FourierSeries, Kinks
from tablegen._exact.numerics.pfaffian import Complexes

# Lines lie this many standard deviations apart. Midway between two, the terms exceed the best by
# exp(3). The first on each side is half as far from c = 0, and serves tails down to 1e-6.
_SPACING = 5.0
_DEEPEST = -2000.0  # no line serves a log tail below this
_RESOLVED = 3e-8  # the largest last Legendre coefficient of a basis
_PROBES = np.linspace(0.0, 1.0, 129)


@dataclass(frozen=True)
class _Tilt:
    """The law of V, weighted by exp(-c V)."""

    c: float
    low: float  # the angles that its roots reach
    high: float
    nodes: int  # that resolve its weight there
    log_scale: float  # of its integral, with the weight taken as 1 at the middle angle
    mean: float  # roughly
    deviation: float

    @property
    def middle(self) -> float:
        return 0.5 * (self.low + self.high)


class Lines:
    """Lines in a ladder on each side of c = 0: side 1 serves the lower tail, and -1 the upper."""

    def __init__(self, p: int, q: int, df: int) -> None:
        self._p, self._q, self._df = p, q, df
        self._untilted = self._tilt(0.0)
        self._tilts = cache(self._rung)
        self._series = cache(self._invert)

    def log_tail(self, t: Floats, side: int) -> tuple[Floats, Floats]:
        """The log of a side's tail, and a bound on its error."""
        bounds = [self._log_bound(self._tilts(side, 0), t)]
        while True:
            tilt = self._tilts(side, len(bounds) - 1)
            if (side * (tilt.mean - t)).max() < 0.5 * _SPACING * tilt.deviation:
                break
            if bounds[-1].min() < _DEEPEST:
                raise ConvergenceError("the lines for Pillai's trace do not reach so far")
            bounds.append(self._log_bound(self._tilts(side, len(bounds)), t))
        best, logs = np.argmin(bounds, axis=0), np.min(bounds, axis=0)
        shares, errors = np.empty((2, t.size))
        for rung in np.unique(best):
            on = best == rung
            series, log_alias = self._series(side, rung)
            tilt = self._tilts(side, rung)
            share, errors[on] = series(t[on] - self._p * math.sin(tilt.middle) ** 2)
            shares[on] = share - np.exp(log_alias - logs[on])
            errors[on] += EPSILON * share * self._size(tilt, t[on])
        if not (shares > 0).all():
            raise ConvergenceError("the Fourier series for Pillai's trace did not converge")
        return logs + np.log(shares), errors / shares

    def _log_bound(self, tilt: _Tilt, t: Floats) -> Floats:
        """log(M(c) exp(c t))."""
        middle, p = np.array([tilt.middle]), self._p
        moved = p * self._log_weight(middle, self._untilted.middle, 0.0)[0]
        past = t - p * math.sin(tilt.middle) ** 2
        return (tilt.log_scale - self._untilted.log_scale + moved) + tilt.c * past

    def _size(self, tilt: _Tilt, t: Floats) -> Floats:
        """Of the terms that cancel in `_log_bound`, which set its rounding error."""
        shift = abs(tilt.middle - self._untilted.middle) * math.sqrt(self._q * self._df)
        scales = abs(tilt.log_scale) + abs(self._untilted.log_scale)
        return 16 + 2 * scales + 8 * self._p * shift + 4 * abs(tilt.c) * t

    def _rung(self, side: int, rung: int) -> _Tilt:
        """The next line out. A step that moves the mean more than it should is shortened."""
        last = self._tilts(side, rung - 1) if rung else self._untilted
        spacing = _SPACING if rung else 0.5 * _SPACING
        step = side * spacing / last.deviation
        while True:
            tilt = self._tilt(last.c + step)
            if step * (last.mean - tilt.mean) < 1.5 * spacing**2:
                return tilt
            step *= 0.7

    def _invert(self, side: int, rung: int) -> tuple[FourierSeries, float]:
        """The tail over its bound, and the log of what the other periods add to the tail."""
        tilt, p, q, df = self._tilts(side, rung), self._p, self._q, self._df
        c, deviation = tilt.c, tilt.deviation
        period = max(deviation * (14 + 64 / math.sqrt(p * q)), 48 / abs(c) if rung else 0.0)
        period = min(period, p + 1)
        # They lie where the tail is 1, or else they are negligible.
        added = not rung or period == p + 1
        log_alias = -abs(c) * period - math.log1p(-math.exp(-abs(c) * period)) if added else -np.inf

        def transform(taus: Floats) -> Complexes:
            return side * self._transform(tilt, taus) / (c + 1j * taus)

        k = np.arange(p + 1.0)
        powers = 1 + 0.5 * ((p - k) * (q - k) + k * (df - p + k))
        kinks = Kinks(k - p * math.sin(tilt.middle) ** 2, powers, c)
        step, last = 2 * math.pi / period, max(150.0, 40 / deviation)
        count = math.ceil((9 + 250 / (p * q)) / deviation / step)
        noise = EPSILON * (4 + p + math.sqrt(p * q) / 2)
        return FourierSeries(transform, step, count, last, kinks, noise), log_alias

    def _transform(self, tilt: _Tilt, taus: Floats) -> Complexes:
        """M(c + i tau) / M(c), for the roots less sin^2 of the middle angle."""
        # A wave needs as many more nodes as its highest rate of turning, in Chebyshev's angle.
        angles = tilt.low + (tilt.high - tilt.low) * _PROBES
        rate = (tilt.high - tilt.low) * np.max(np.sin(2 * angles) * np.sqrt(_PROBES - _PROBES**2))
        x, basis = self._basis(tilt.c, tilt.low, tilt.high, tilt.nodes + rate * taus[-1])
        waves = de_bruijn.waves_at(taus, x)
        values = de_bruijn.pfaffians(de_bruijn.triangle(*de_bruijn.integrals(basis.rows, waves)))
        return values * math.exp(basis.log_scale - tilt.log_scale)

    def _tilt(self, c: float) -> _Tilt:
        p, (low, high) = self._p, self._reach(c)
        nodes = 48 + 4 * p
        for _ in range(8):
            x, basis = self._basis(c, low, high, nodes)
            if de_bruijn.unresolved(basis.rows) < _RESOLVED:
                break
            nodes = math.ceil(1.25 * nodes)
        else:
            raise ConvergenceError("the weight for Pillai's trace could not be resolved")
        (value,) = de_bruijn.pfaffians(de_bruijn.triangle(*de_bruijn.integrals(basis.rows[None])))
        mean = p * math.sin(0.5 * (low + high)) ** 2 + float(np.sum(basis.rows**2 @ x))
        log_scale = float(basis.log_scale) + math.log(value.real)
        return _Tilt(c, low, high, nodes, log_scale, mean, math.sqrt(2) * float(basis.spread))

    def _basis(
        self, c: float, low: float, high: float, nodes: float
    ) -> tuple[Floats, de_bruijn.Basis]:
        rule, middle, half = de_bruijn.rule(nodes), 0.5 * (low + high), 0.5 * (high - low)
        angles = middle + half * rule.nodes
        x = np.sin(angles - middle) * np.sin(angles + middle)
        log_mass = np.log(half * rule.weights) + self._log_weight(angles, middle, c)
        return x, de_bruijn.orthonormal(x, log_mass, self._p)

    def _reach(self, c: float) -> tuple[float, float]:
        """The angles at which the weight has fallen as far as that of p normal roots would."""
        low, high, fall = 0.0, 0.5 * math.pi, 0.5 * (2 * math.sqrt(self._p) + 8) ** 2
        while True:
            angles = low + (high - low) * _PROBES
            logs = self._log_weight(angles[1:-1], 0.5 * (low + high), c)
            first, last = np.flatnonzero(logs > logs.max() - fall)[[0, -1]]
            low, high = angles[first], angles[last + 2]
            if last - first > _PROBES.size // 3:
                return float(low), float(high)

    def _log_weight(self, angles: Floats, middle: float, c: float) -> Floats:
        """The log weight less that at the middle angle, with little rounding near it."""
        x = np.sin(angles - middle) * np.sin(angles + middle)  # the rise in sin^2
        sines = _log_ratio(np.sin(angles) ** 2, math.sin(middle) ** 2, x)
        cosines = _log_ratio(np.cos(angles) ** 2, math.cos(middle) ** 2, -x)
        return 0.5 * ((self._q - self._p) * sines + (self._df - self._p) * cosines) - c * x


def _log_ratio(values: Floats, unit: float, differences: Floats) -> Floats:
    near = np.log1p(np.maximum(differences / unit, -0.5))
    return np.where(values < 0.51 * unit, np.log(values / unit), near)
