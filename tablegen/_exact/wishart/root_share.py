"""The distribution of U = l_j / trace for W_p(q, I), 1 <= j <= p <= q, 2 <= p <= 50.

U is below 1 / j, and above 0, or above 1 / p if j = 1. The curve's variable s is the logit of its
place in that range. Each tail comes from `root_share_ladder.py`, and from a known power very near
its end. Two roots have a closed form.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
from scipy import special

from tablegen._arrays import EPSILON, Floats
from tablegen._exact.numerics.curve import Values
from tablegen._exact.numerics.law import Scale
from tablegen._exact.numerics.two_tails import Span, TwoTailedLaw, from_one_tail, logit_scale
from tablegen._exact.wishart.root import STRAIGHT, lower_power
from tablegen._exact.wishart.root_share_ladder import Ladder, kink_power
from tablegen._exact.wishart.root_weight import centres

_LOW, _HIGH = -746.0, 40.0  # no double has an s outside these
_BESIDE_END = 4e-5  # where the first correction to an end's power is this small, it is enough
_SHARP = 16.0  # the curve has a knot at each kink of a lower power
# The first knots are where minus the log of a tail is about this. For two roots, they are offsets.
_LOWER_DEPTHS, _UPPER_DEPTHS = np.array([3.0, 7.5]), np.array([3.0, 8.0, 15.5])
_TWO_ROOT_KNOTS = np.array([-5.0, -2.5, -1.0, 0.0, 1.0, 2.5, 5.0])


def root_share_law(p: int, q: int, j: int) -> TwoTailedLaw:
    """The law of U."""
    scale = _scale(p, j)
    centre = float(scale.forward(centres(p, q)[j - 1] / p))
    if p == 2:
        span = Span(centre + _TWO_ROOT_KNOTS, _LOW, _HIGH)
        return TwoTailedLaw(partial(_two_roots, q, j), scale, span)
    lower, upper = (_Tail(Ladder(p, q, j, side), scale, centre) for side in (False, True))

    def log_odds(s: Floats) -> Values:
        found = np.empty((3, s.size))
        for tail, side in ((lower, s <= centre), (upper, s > centre)):
            if side.any():
                found[:, side] = tail(s[side])
        return from_one_tail(found[0], found[1], found[2], s > centre)

    sharp = [k for k in range(j + 1, p if j == 1 else p + 1) if kink_power(p, q, k) < _SHARP]
    breaks = (*scale.forward(1 / np.array(sharp)), lower.end, upper.end)
    body = np.concatenate([lower.knots(_LOWER_DEPTHS), [centre], upper.knots(_UPPER_DEPTHS)])
    return TwoTailedLaw(log_odds, scale, Span(body, _LOW, _HIGH, breaks))


def _scale(p: int, j: int) -> Scale:
    """The logit, with distances from the true ends of the range, not from the nearest doubles."""
    ends = Fraction(1 if j == 1 else 0, p), Fraction(1, j)
    bottom, top = map(float, ends)
    under, over = (float(end - Fraction(float(end))) for end in ends)
    return replace(
        logit_scale(bottom, top), forward=lambda u: np.log((u - bottom - under) / (top - u + over))
    )


def _two_roots(q: int, j: int, s: Floats) -> Values:
    """The gap d between the two shares has P(gap > d) = (1 - d^2)^((q - 1) / 2)."""
    sign = 1 if j == 1 else -1
    logit, gap = sign * s, special.expit(sign * s)
    with np.errstate(divide="ignore"):
        rest = np.where(logit < 0, np.log1p(-(gap**2)), np.log1p(gap) + special.log_expit(-logit))
        above = 0.5 * (q - 1) * rest
        # So near 0 the other tail is its first term, whose logarithm cannot underflow.
        below = np.where(logit < -50, math.log(0.5 * (q - 1)) + 2 * logit, np.log(-np.expm1(above)))
    return Values(sign * (above - below), 8 * EPSILON * (1 + abs(above - below)), np.zeros(s.size))


class _Tail:
    """One tail of U as a function of s. Past `end` it follows its power."""

    def __init__(self, ladder: Ladder, scale: Scale, centre: float) -> None:
        self._ladder, self._scale, self._centre = ladder, scale, centre
        p, q, j = ladder.p, ladder.q, ladder.j
        self._outward = 1 if ladder.upper else -1
        self._ends_at_zero = not ladder.upper and j > 1
        # Any other end is the kink at u = 1 / k. Beside it the k roots at the cut and the rest at 0
        # are nearly independent, and the mean of each group's trace gives a first correction.
        self._k = k = j if ladder.upper else p
        at_cut, at_zero = 0.25 * (q + p - 2 * k - 1) * k * (k + 1), 0.5 * k * (p - k) * (q - k)
        self._power = kink_power(p, q, k)
        self._correction = (at_cut - at_zero) / self._power
        gap = _BESIDE_END * self._power / (abs(at_cut) + at_zero + 0.5 * k * (k + 1))
        if self._ends_at_zero:
            self.end = centre - STRAIGHT
        else:
            self.end = float(scale.forward(np.array(1 / (k + self._outward * gap))))

    def __call__(self, s: Floats) -> tuple[Floats, Floats, Floats]:
        """The log of the tail, with its noise and its bias."""
        past = self._outward * (s - self.end) > 0
        value, noise = self._ladder.log_tail(self._total(np.where(past, self.end, s)))
        value[past] += self._log_power(s[past]) - self._log_power(np.array([self.end]))
        return value, noise, np.where(past, 0.0 if self._ends_at_zero else _BESIDE_END**2, 0.0)

    def knots(self, depths: Floats) -> Floats:
        """The s at which the tail is roughly exp(-depths)."""
        shares, logs = self._ladder.rough_tails(depths[-1])
        s = self._scale.forward(shares)
        out = (self._outward * (s - self._centre) > 0) & (logs < -1)
        known = np.append(math.log(2), -logs[out])
        return np.interp(np.sqrt(depths), np.sqrt(known), np.append(self._centre, s[out]))

    def _log_power(self, s: Floats) -> Floats:
        """The log of the tail beside its end, but for a constant."""
        p, q, j, k = self._ladder.p, self._ladder.q, self._ladder.j, self._k
        if self._ends_at_zero:
            return lower_power(p, q, j) * s
        # It is u^(n - 1) |1 / u - k|^(power - 1) (1 + correction (1 / u - k)).
        width = self._scale.top - self._scale.bottom
        log_distance = math.log(width) + special.log_expit(-self._outward * s)
        excess = -self._outward * k * np.exp(log_distance)  # ku - 1
        leading = (self._ladder.n - self._power) * np.log1p(excess)
        leading += (self._power - 1) * log_distance
        return leading - self._correction * k * excess / (1 + excess)

    def _total(self, s: Floats) -> Floats:
        """The ladder's T = n (1 - pu) / pu, in a form that keeps its digits beside u = 1 / p."""
        p, j, above, below = self._ladder.p, self._ladder.j, special.expit(-s), special.expit(s)
        if j == 1:
            return self._ladder.n * (1 - p) * below / (above + p * below)
        return self._ladder.n * (j * above - (p - j) * below) / (p * below)
