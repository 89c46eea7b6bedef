"""A distribution with relative accuracy in both tails, stored as G(s) = log(P(S > s) / P(S <= s)).

Far to the right G is the log of the upper tail, and far to the left minus the log of the lower one.
Far tails are costly and seldom wanted, so the curve starts with the body, and grows outward by
sections when a query needs them. Each section depends only on the one before it, so no answer
depends on what was asked earlier.
"""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike, NDArray

from tablegen import _blas
from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import UNDERFLOW, Curve, LogTail, Values, approximate
from tablegen._exact.numerics.far_tail import Logs
from tablegen._exact.numerics.law import Scale

WORST_ERROR = 1e-6  # relative, in a tail; a section that is less accurate is refused

_DEEPEST = 750.0  # the |G| past which a tail rounds to 0
_CERTAIN = 40.0  # and past which the other tail rounds to 1
_GROWTH = 0.75  # a section adds about this share to |G|
_LEAST_GROWTH = 8.0  # and about this much at least
_ATTEMPTS = 3  # a section that is refused is tried at half the width
_NEGLIGIBLE = 1e-17  # the share of a mean that may be left in the tails
_PANEL = 4.0  # the change in G over one panel of a mean's integral
_NODES, _WEIGHTS = legendre.leggauss(32)

# From an end of the curve, as its s and its G, to whether the curve must grow past that end.
Wanted = Callable[[float, float], bool]


@dataclass(frozen=True)
class Span:
    """Where a law lies on the scale of s."""

    body: Floats  # the first knots. At best, they reach tails of about 1e-4 below and 1e-7 above.
    # G is never asked for outside these. Past them the statistic rounds to an end of its support.
    low: float
    high: float
    breaks: tuple[float, ...] = ()  # more knots, for where G is not smooth


def logit_scale(bottom: float, top: float) -> Scale:
    """s = log((x - bottom) / (top - x)), in which a tail that ends like a power is straight."""

    def inverse(s: Floats) -> Floats:
        gap = (top - bottom) * np.exp(-np.logaddexp(0.0, np.abs(s)))  # to the nearer end
        return np.where(s < 0, bottom + gap, top - gap)

    return Scale(
        top,
        lambda x: np.log((x - bottom) / (top - x)),
        inverse,
        lambda s: math.log(top - bottom) - np.logaddexp(0.0, s) - np.logaddexp(0.0, -s),
        bottom,
    )


def from_one_tail(log_tail: Floats, noise: Floats, bias: Floats, upper: ArrayLike) -> Values:
    """G from the log of one tail and its errors. That tail should not be near 1."""
    other = -np.expm1(log_tail)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_odds = log_tail - np.log(other)
        return Values(np.where(upper, log_odds, -log_odds), noise / other, bias / other)


class TwoTailedLaw:
    """An exact distribution, from a function that gives G and its errors at any s in the span.

    That function may raise `ConvergenceError` in a far tail, and only the queries that need that
    tail then fail. Moments of the order `tail_index` and above are infinite.
    """

    def __init__(
        self, log_odds: LogTail, scale: Scale, span: Span, tail_index: float = math.inf
    ) -> None:
        self.scale, self.tail_index = scale, tail_index
        self._log_odds, self._span = log_odds, span
        body = np.clip(span.body, span.low, span.high)
        self._middle = 0.5 * (body.min() + body.max())
        self._curve = self._body = self._section(body)
        self._lock = threading.Lock()

    def sf(self, x: ArrayLike) -> Floats:
        return np.exp(_log_share(self._odds_at(x, _CERTAIN, _DEEPEST)))

    def cdf(self, x: ArrayLike) -> Floats:
        return np.exp(_log_share(-self._odds_at(x, _DEEPEST, _CERTAIN)))

    def pdf(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        density = np.where(np.isnan(x), np.nan, 0.0)
        inside = (x > self.scale.bottom) & (x < self.scale.top)
        s = self._to_s(x[inside])
        stretch = self.scale.log_stretch(s)
        # A tail that underflows may still be large beside a tiny x.
        depth = _DEEPEST - stretch.min(initial=0.0)
        curve = self._covering(s, depth, depth)
        with np.errstate(over="ignore"):
            density[inside] = np.where(
                _holds(curve, s), np.exp(_log_density(curve, s) - stretch), 0.0
            )
        return density

    def log_tail(self, x: Floats, upper: bool) -> Logs:
        """The log of either tail, inside the support. It is NaN where it cannot be found."""
        s = self._to_s(x)
        curve = self._as_far_as_possible(s)
        log_odds = _clipped(curve, s)[0]
        value = _log_share(log_odds if upper else -log_odds)
        return Logs(np.where(_holds(curve, s) | (value == 0), value, np.nan), np.zeros(s.shape))

    def log_pdf(self, x: Floats) -> Logs:
        s = self._to_s(x)
        curve = self._as_far_as_possible(s)
        value = _log_density(curve, s) - self.scale.log_stretch(s)
        return Logs(np.where(_holds(curve, s), value, np.nan), np.zeros(s.shape))

    def isf(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        """Upper quantiles for 0 < alpha < 1, and bounds on their errors."""
        return self._quantile(np.asarray(alpha, dtype=float), 1.0)

    def ppf(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        """Lower quantiles for 0 < alpha < 1, and bounds on their errors."""
        return self._quantile(np.asarray(alpha, dtype=float), -1.0)

    def sample(self, uniforms: ArrayLike) -> Floats:
        """Variates by inversion of uniforms in [0, 1)."""
        _, s = self._solve(-_logit(np.maximum(uniforms, 0.25 * EPSILON)))
        return self.scale.inverse(s)

    def expect(self, function: Callable[[Floats], Floats]) -> float:
        """The mean of a smooth function of the statistic."""

        def sizes(s: Floats, log_odds: Floats) -> Floats:
            """The tail beyond s times the function, which is roughly its part of the mean."""
            tail = np.exp(-np.abs(log_odds))
            with np.errstate(over="ignore", invalid="ignore"):
                return np.where(tail > 0, tail * np.abs(function(self.scale.inverse(s))), 0.0)

        def wanted(s: float, log_odds: float) -> bool:
            part = sizes(np.array([s]), np.array([log_odds]))[0]
            return abs(log_odds) < -math.log(_NEGLIGIBLE) or part > _NEGLIGIBLE * size

        s = _quadrature(self._body, self._body.knots)[0]
        size = sizes(s, self._body(s)[0]).max()
        curve = self._grow(wanted, wanted)
        # Pieces that earlier queries added, and that do not count, are left out.
        needed = np.flatnonzero(list(map(wanted, curve.knots, curve(curve.knots)[0])))
        s, weights = _quadrature(curve, curve.knots[max(needed[0] - 1, 0) : needed[-1] + 2])
        masses = np.exp(_log_density(curve, s)) * weights
        held = masses > 0
        with np.errstate(over="ignore"):
            terms = masses[held] * function(self.scale.inverse(s[held]))
        # A high moment of a heavy tail may come from where the density underflows.
        total = np.abs(terms).sum()
        if total == np.inf or (not held[-1] and abs(terms[-1]) > EPSILON * total):
            raise ConvergenceError("this moment needs a tail beyond the range of double precision")
        return float(terms.sum() / masses.sum())

    def mean(self) -> float:
        return self.expect(lambda x: x) if self.tail_index > 1 else math.inf

    def var(self) -> float:
        if self.tail_index <= 2:
            return math.inf
        mean = self.mean()
        return self.expect(lambda x: (x - mean) ** 2)

    def _quantile(self, alpha: Floats, sign: float) -> tuple[Floats, Floats]:
        target = sign * _logit(alpha)
        curve, s = self._solve(target)
        with np.errstate(over="ignore", divide="ignore"):
            x = self.scale.inverse(s)
            error = curve.error(s) + 2 * EPSILON * (1 + np.abs(target))
            shift = error / np.abs(curve(s)[1]) + 2 * EPSILON * (1 + np.abs(s))
            error = shift * np.exp(self.scale.log_stretch(s)) + 2 * EPSILON * np.abs(x)
        if (lost := np.isinf(x) | (np.abs(x) < np.finfo(float).tiny)).any():
            raise ConvergenceError(
                f"the quantile at a tail probability of {alpha[lost].max():g} is "
                f"{'beyond' if np.isinf(x).any() else 'below'} the range of double precision"
            )
        return x, error

    def _solve(self, target: Floats) -> tuple[Curve, Floats]:
        most, least = target.max(initial=0.0), target.min(initial=0.0)
        curve = self._grow(lambda _, g: g <= most, lambda _, g: g >= least)
        return curve, np.clip(curve.solve(target), self._span.low, self._span.high)

    def _odds_at(self, x: ArrayLike, lower_depth: float, upper_depth: float) -> Floats:
        x = np.asarray(x, dtype=float)
        value = np.where(np.isnan(x), np.nan, np.where(x <= self.scale.bottom, np.inf, -np.inf))
        inside = (x > self.scale.bottom) & (x < self.scale.top)
        s = self._to_s(x[inside])
        value[inside] = _clipped(self._covering(s, lower_depth, upper_depth), s)[0]
        return value

    def _to_s(self, x: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return np.clip(self.scale.forward(x), self._span.low, self._span.high)

    def _covering(self, s: Floats, lower_depth: float, upper_depth: float) -> Curve:
        """A curve that holds each s at which |G| is less than the depth for its tail."""
        least, most = s.min(initial=self._middle), s.max(initial=self._middle)
        if (curve := self._curve).knots[0] < least and most < curve.knots[-1]:
            return curve
        return self._grow(
            lambda end, g: end >= least and g < lower_depth,
            lambda end, g: end <= most and g > -upper_depth,
        )

    def _as_far_as_possible(self, s: Floats) -> Curve:
        for side in (s[s < self._middle], s[s >= self._middle]):
            with suppress(ConvergenceError):
                self._covering(side, math.inf, math.inf)
        return self._curve

    def _grow(self, below: Wanted, above: Wanted) -> Curve:
        """Add sections at each end of the curve for as long as they are wanted."""
        with self._lock:
            for end, limit, wanted in ((0, self._span.low, below), (-1, self._span.high, above)):
                while (s := float(self._curve.knots[end])) != limit:
                    (log_odds,), (slope,) = self._curve(np.array([s]))
                    if not wanted(s, log_odds):
                        break
                    parts = self._curve, self._next_section(s, log_odds, slope, limit)
                    self._curve = _joined(*parts) if end else _joined(*parts[::-1])
            return self._curve

    def _next_section(self, s: float, log_odds: float, slope: float, limit: float) -> Curve:
        growth = max(_GROWTH * abs(log_odds), _LEAST_GROWTH)
        width = min(growth / abs(slope), 2 * abs(s - self._middle))
        for _ in range(_ATTEMPTS):
            stop = max(s - width, limit) if limit < s else min(s + width, limit)
            with suppress(ConvergenceError):
                return self._section(np.array([s, stop]))
            width *= 0.5
        exponent = math.ceil(-abs(log_odds) / math.log(10))
        raise ConvergenceError(
            f"the {'lower' if limit < s else 'upper'} tail is below 1e{exponent} here, and for "
            "these dimensions so small a tail cannot be computed to six digits"
        )

    def _section(self, knots: Floats) -> Curve:
        breaks = [s for s in self._span.breaks if knots.min() < s < knots.max()]
        with _blas.one_thread():
            curve = approximate(self._log_odds, np.append(knots, breaks))
        # Past underflow only the logarithm is wanted, so its error may grow with it.
        allowed = WORST_ERROR * np.maximum(np.abs(curve.series[:, 0] / UNDERFLOW), 1.0)
        if not (curve.errors <= allowed).all():
            raise ConvergenceError("the exact engine could not find a tail to six digits")
        return curve


def _logit(probability: Floats) -> Floats:
    return np.log(probability) - np.log1p(-probability)


def _log_share(log_odds: Floats) -> Floats:
    """The log of the probability that has these log odds."""
    with np.errstate(invalid="ignore"):
        return -np.logaddexp(0.0, -log_odds)


def _holds(curve: Curve, s: Floats) -> NDArray[np.bool_]:
    return (s >= curve.knots[0]) & (s <= curve.knots[-1])


def _clipped(curve: Curve, s: Floats) -> tuple[Floats, Floats]:
    """G and its slope, or their values at the nearer end of the curve."""
    return curve(np.clip(s, curve.knots[0], curve.knots[-1]))


def _log_density(curve: Curve, s: Floats) -> Floats:
    """The density of S is the product of the two tails and the slope of G."""
    log_odds, slope = _clipped(curve, s)
    return _log_share(log_odds) + _log_share(-log_odds) + np.log(np.abs(slope))


def _joined(left: Curve, right: Curve) -> Curve:
    return Curve(
        np.concatenate([left.knots, right.knots[1:]]),
        np.concatenate([left.series, right.series]),
        np.concatenate([left.errors, right.errors]),
        left.start,
    )


def _quadrature(curve: Curve, knots: Floats) -> tuple[Floats, Floats]:
    """Gauss's nodes and weights, on panels between the knots over which G changes little."""
    counts = np.ceil(np.abs(np.diff(curve(knots)[0])) / _PANEL)
    counts = np.clip(counts, 1, _DEEPEST // _PANEL)
    ends = np.append(0.0, counts.cumsum())
    edges = np.interp(np.arange(ends[-1] + 1), ends, knots)
    half = 0.5 * np.diff(edges)[:, None]
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()
