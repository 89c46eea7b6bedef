"""The distribution of U = l_j / trace for W_p(q, I), 1 <= j <= p <= q, 2 <= p <= 50.

With halved roots the trace is Gamma(n), n = pq / 2, and independent of U. In the terms of
`root_weight.py`, the sum of the x is T = n (1 / pu - 1) when the cut is the share u of the trace.
`Event.transform` is the Fourier transform of the event's density in T, and dividing that density by
the trace's own leaves the tail of U at u.

Any rate gives the same tail. The one near the saddle point makes T a likely sum, so nothing cancels
and the tail has relative accuracy. Rates come from a ladder, and each rung serves a range of u.
The density has a kink wherever k roots are at the cut and the rest at 0, which is at u = 1 / k.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, partial

import numpy as np
from scipy import special

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import Values
from tablegen._exact.numerics.fourier_series import FILTER_REACH, FourierSeries, Kinks
from tablegen._exact.numerics.law import Scale
from tablegen._exact.numerics.remainders import stirling_remainder
from tablegen._exact.numerics.two_tails import Span, TwoTailedLaw, from_one_tail, logit_scale
from tablegen._exact.wishart.root import STRAIGHT, lower_power
from tablegen._exact.wishart.root_counts import Event
from tablegen._exact.wishart.root_weight import centres

_SPACING = 4.5  # between rungs, in standard deviations of T
_WIDEST_RUNG = 0.7  # in the log of the rate
# Rungs are chosen as if n were this much larger. That costs a small n about one digit, and moves
# T away from the kinks, so that far fewer frequencies are needed.
_LEAN = 4.0
_BESIDE_END = 4e-5  # where the first correction to an end's power is this small, it is enough
_SHARP = 16.0  # the curve has a knot at each kink of a lower power
_LOWER_KNOTS, _UPPER_KNOTS = np.array([3.0, 9.0]), np.array([3.0, 8.0, 16.0])  # -log of the tails


def root_share_law(p: int, q: int, j: int) -> TwoTailedLaw:
    """The law of U, on the logit of its place in its range."""
    scale = _scale(p, j)
    centre = float(scale.forward(centres(p, q)[j - 1] / p))
    if p == 2:
        body = centre + np.array([-8.0, -3.0, -1.0, 0.0, 1.0, 2.5])[:: 3 - 2 * j] * (3 - 2 * j)
        return TwoTailedLaw(partial(_two_roots, q, j), scale, Span(body, -746.0, 40.0))
    lower, upper = _Tail(p, q, j, False, centre), _Tail(p, q, j, True, centre)

    def log_odds(s: Floats) -> Values:
        found = np.empty((3, s.size))
        for tail, side in ((lower, s <= centre), (upper, s > centre)):
            if side.any():
                found[:, side] = tail(s[side])
        return from_one_tail(*found, s > centre)

    sharp = [k for k in range(j + 1, p + (j > 1)) if _kink_power(p, q, k) < _SHARP]
    breaks = (*scale.forward(1 / np.array(sharp)), lower.end, upper.end)
    body = np.concatenate([lower.roughly(_LOWER_KNOTS), [centre], upper.roughly(_UPPER_KNOTS)])
    return TwoTailedLaw(log_odds, scale, Span(body, -746.0, 40.0, breaks))


def _scale(p: int, j: int) -> Scale:
    """The logit, with distances from the true ends of the range, not from the nearest doubles."""
    ends = Fraction(j == 1, p), Fraction(1, j)
    bottom, top = map(float, ends)
    under, over = (float(end - Fraction(float(end))) for end in ends)
    return replace(
        logit_scale(bottom, top), forward=lambda u: np.log((u - bottom - under) / (top - u + over))
    )


def _kink_power(p: int, q: int, k: Floats | int) -> Floats | float:
    """The transform of the kink at u = 1 / k falls with this power of the frequency."""
    return 0.5 * (k * (k + 1) + (p - k) * (q - k))


def _two_roots(q: int, j: int, s: Floats) -> Values:
    """The gap d between two shares has P(gap > d) = (1 - d^2)^((q - 1) / 2)."""
    s = s if j == 1 else -s  # the logit of d
    gap = special.expit(s)
    with np.errstate(divide="ignore"):
        log_rest = np.where(s < 0, np.log1p(-(gap**2)), np.log1p(gap) + special.log_expit(-s))
        log_tail = 0.5 * (q - 1) * log_rest
        # So near 0 the other tail is its first term, whose logarithm cannot underflow.
        other = np.where(s < -50, math.log(0.5 * (q - 1)) + 2 * s, np.log(-np.expm1(log_tail)))
    value = (log_tail - other) * (1 if j == 1 else -1)
    return Values(value, 8 * EPSILON * (1 + np.abs(value)), np.zeros(s.size))


class _Tail:
    """One tail of U, on its own side of the centre."""

    def __init__(self, p: int, q: int, j: int, upper: bool, centre: float) -> None:
        self.p, self.q, self.j, self.n = p, q, j, 0.5 * p * q
        self._event, self._outward, self._centre = Event(p, q, j, upper), 2 * upper - 1, centre
        self._lean = _LEAN * (j > 1)
        self._series: Callable[[int], FourierSeries] = cache(self._series_at)
        # By rung: the rate, and then the log of the event's integral, its noise and its tilt.
        # The first rung lies across the centre. It and the last only mark their neighbours' ranges.
        self._ladder = np.empty((4, 0))
        self._climb()

    def __call__(self, s: Floats) -> tuple[Floats, Floats, Floats]:
        """The log of the tail at each s, with its noise and its bias."""
        held = np.minimum(s, self.end) if self._outward > 0 else np.maximum(s, self.end)
        total = self._total(held)
        while (self._outward * total).min() <= self._outward * self._edges[-1]:
            self._climb()
        rungs = np.maximum(np.searchsorted(-self._outward * self._edges, -self._outward * total), 1)
        density, error = np.empty((2, s.size))
        for rung in np.unique(rungs):
            density[rungs == rung], error[rungs == rung] = self._series(rung)(total[rungs == rung])
        if not (density > error).all():
            raise ConvergenceError("the exact engine lost a tail of a root's share in rounding")
        rate, unit, noise, _ = self._ladder[:, rungs]
        value = np.log(density) + unit + self._log_factor(rate, total)
        noise = noise + error / density + 2 * EPSILON * (np.abs(rate * total) + np.abs(unit))
        return value + self._past_end(s, held), noise, (s != held) * _BESIDE_END**2

    def roughly(self, depths: Floats) -> Floats:
        """The s at which the tail is about exp(-depths), by the saddle-point approximation."""
        while True:
            (rate, unit, _, _), total = self._ladder[:, 1:-1], self._edges[1:]
            offset = (total - 0.5 * (total + self._edges[:-1])) / self._deviations
            found = unit + self._log_factor(rate, total) - np.log(2.5 * self._deviations)
            found -= 0.5 * offset**2
            if -found[-1] > depths[-1]:
                break
            self._climb()
        s = _scale(self.p, self.j).forward(1 / (self.p * (1 + total / self.n)))
        past = (self._outward * (s - self._centre) > 0) & (found < -1)
        return np.interp(depths**0.5, np.append(0.7, -found[past]) ** 0.5, [self._centre, *s[past]])

    @cached_property
    def end(self) -> float:
        """The s past which the tail follows its power at the end of the range."""
        if self._outward < 0 and self.j > 1:
            return self._centre - STRAIGHT
        k, size = self._end_kink, self._end_correction[1]
        gap = _BESIDE_END * _kink_power(self.p, self.q, k) / size
        return float(_scale(self.p, self.j).forward(1 / (k + self._outward * gap)))

    @property
    def _end_kink(self) -> int:
        return self.j if self._outward > 0 else self.p

    @cached_property
    def _end_correction(self) -> tuple[float, float]:
        """At a large rate the event's integral gains a term in its inverse: that, and its scale.

        The k roots at the cut, and the p - k at 0, are then nearly independent ensembles, and the
        term comes from the mean of each one's trace.
        """
        p, q, k = self.p, self.q, self._end_kink
        at_cut, at_zero = 0.25 * (q + p - 2 * k - 1) * k * (k + 1), 0.5 * k * (p - k) * (q - k)
        return at_cut - at_zero, abs(at_cut) + at_zero + 0.5 * k * (k + 1)

    def _past_end(self, s: Floats, held: Floats) -> Floats:
        """The change in the log tail from `end` on."""
        p, q, j, k = self.p, self.q, self.j, self._end_kink
        if self._outward < 0 and j > 1:
            return lower_power(p, q, j) * (s - held)
        power, points = _kink_power(p, q, k), np.stack([s, held])
        width = 1 / j - (j == 1) / p
        log_distance = math.log(width) + special.log_expit(-self._outward * points)
        shift = -self._outward * k * np.exp(log_distance)  # ku - 1
        # The tail is u^(n - 1) |1 / u - k|^(power - 1) (1 + correction (1 / u - k) / power).
        logs = (self.n - power) * np.log1p(shift) + (power - 1) * log_distance
        with np.errstate(divide="ignore", invalid="ignore"):
            logs -= self._end_correction[0] / power * k * shift / (1 + shift)
        return np.where(s == held, 0.0, logs[0] - logs[1])

    def _total(self, s: Floats) -> Floats:
        """T at each s. It keeps its digits beside u = 1 / p."""
        p, j, above, below = self.p, self.j, special.expit(-s), special.expit(s)
        return self.n * ((j > 1) * above - (p - j) / j * below) / ((j == 1) * above + p / j * below)

    def _log_factor(self, rate: Floats, total: Floats) -> Floats:
        """What turns the log of the event's density in T into that of the tail of U."""
        n = self.n
        stirling = 0.5 * math.log(2 * math.pi * n) + stirling_remainder(n)
        return stirling + rate * total - (n - 1) * np.log1p(total / n)

    def _climb(self) -> None:
        """Add rungs, in batches that do not depend on what was asked."""
        first, width = self._ladder.shape[1], min(_SPACING / math.sqrt(self.n), _WIDEST_RUNG)
        count = min(first, math.ceil(2 / width), 16) if first else 6
        steps = (np.arange(first, first + count) - 0.5) * width
        if self._outward < 0 and self.j == 1:
            rates = 1 - 3 * np.sinh(steps / 3)  # T has a greatest value, so these pass through 0
        else:
            rates = np.exp(self._outward * steps)
        rates *= centres(self.p, self.q)[self.j - 1]
        self._ladder = np.hstack([self._ladder, [rates, *self._event.integral(rates)]])
        # The log integral is convex in the rate. Its slope is minus the mean of T, and its second
        # derivative is the variance. One rung gives way to the next at the slope between them.
        rates, logs = self._ladder[:2]
        means = -np.diff(logs) / np.diff(rates)
        self._deviations = np.sqrt(np.abs(2 * np.diff(means) / (rates[2:] - rates[:-2])))
        self._edges = means + special.xlogy(self._lean, rates[1:] / rates[:-1]) / np.diff(rates)

    def _series_at(self, rung: int) -> FourierSeries:
        """The event's density in T at one rung, over its integral."""
        p, q, j = self.p, self.q, self.j
        (rate, unit, noise, tilt), deviation = self._ladder[:, rung], self._deviations[rung - 1]
        k = np.arange(j, p + 1.0) if self._outward > 0 else np.append(0.0, np.arange(j, p + 1.0))
        kinks = Kinks(0.5 * q * (k - p), _kink_power(p, q, k), rate - (q - p) / q)

        # The tails of T are no longer than those of a gamma variate of this shape.
        shape = kinks.powers.min()
        if self._outward < 0 and j > 1:
            shape = min(shape, (deviation * rate) ** 2)
        period = deviation * (10.6 + 24 / math.sqrt(shape))
        step = 2 * math.pi / period
        count = (
            math.ceil(math.sqrt(shape * math.expm1(min(72 / shape, 2.5))) / deviation / step) + 3
        )

        ends = self._edges[rung - 1 : rung + 1]
        if rung == 1:
            ends = np.append(ends, self._total(np.array([self._centre])))
        clear = np.maximum(ends.min() - kinks.places, kinks.places - ends.max()).min()
        clear = min(clear, 3 * deviation)  # nor may a filter blur the density's own peak
        # The model of the kinks holds from this frequency on.
        modelled = max(
            160 / q, 25 * abs(kinks.shift), 25 * p / math.sqrt(q) * abs(rate) * (q > 2 * p)
        )
        transform = partial(self._event.transform, rate, tilt, unit)
        noise = EPSILON * (8 + 2 * p)
        if clear * modelled > FILTER_REACH:
            return FourierSeries(transform, step, min(count, 64), FILTER_REACH / clear, None, noise)
        return FourierSeries(transform, step, min(count, 64), modelled, kinks, noise)
