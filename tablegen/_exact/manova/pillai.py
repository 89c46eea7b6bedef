"""The distribution of Pillai's (1955) V, the trace of H (H + E)^-1, for p <= q and p <= df.

p - V has the same law with q and df exchanged. Within 1 of either end of the support, the density
comes from `march.py`, and elsewhere the tails come from `pillai_lines.py`. The lines also serve an
end at which the density starts with a high power: their series is then short, and a march is long.
Positions are s = log(V / (p - V)).
"""

import math
from functools import cache, cached_property, partial

import numpy as np
from scipy import special

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.manova.march import DEPTHS, Equation, March, disagreement, two_marches
from tablegen._exact.manova.pillai_lines import Lines
from tablegen._exact.numerics.beta_product import BetaProductLaw
from tablegen._exact.numerics.curve import Values
from tablegen._exact.numerics.remainders import stirling_remainder
from tablegen._exact.numerics.two_tails import Span, TwoTailedLaw, from_one_tail, logit_scale

_MARCHED_POWER = 60.0  # the highest power of t with which a marched tail starts
_SMOOTH = 12.0  # a kink of this power needs no knot
_BODY = np.array([6e-4, 0.05, 0.6, 0.995, 1 - 6e-7])  # the lower tails at the first knots


def pillai_law(p: int, q: int, df: int) -> TwoTailedLaw:
    if p == 1:
        return BetaProductLaw(np.array([0.5 * q]), np.array([0.5 * df]))
    trace = _Trace(p, min(q, df), max(q, df))

    def mirrored(s: Floats) -> Values:
        log_odds, noise, bias = trace.log_odds(-s)
        return Values(-log_odds, noise, bias)

    span = Span(_body(p, q, df), -746.0, 40.0, _knots_at_kinks(p, q, df))
    return TwoTailedLaw(trace.log_odds if q <= df else mirrored, logit_scale(0.0, p), span)


def _body(p: int, q: int, df: int) -> Floats:
    """The first knots, from the beta law that has the mean and variance of V / p."""
    n = q + df
    size = p * (n - 1) * (n + 2) / (2 * (n - p)) - 1
    return special.logit(special.betaincinv(size * q / n, size * df / n, _BODY))


def _knots_at_kinks(p: int, q: int, df: int) -> tuple[float, ...]:
    """A knot at each sharp kink, and others that close in on it as halving pieces would."""
    knots = []
    for k in range(1, p):
        power, place = 0.5 * ((p - k) * (q - k) + k * (df - p + k)), math.log(k / (p - k))
        if power < _SMOOTH:
            gaps = 0.25 ** np.arange(1, 20 / power - 2)
            knots += [place, *(place - gaps), *(place + gaps)]
    return tuple(knots)


class _Trace:
    """G for q <= df. Side 1 is the lower end of the support, and side -1 the upper."""

    def __init__(self, p: int, q: int, df: int) -> None:
        self._p, self._q, self._df = p, q, df
        ends = {1: Equation(p, q, df, -1.0), -1: Equation(p, df, q, -1.0)}
        self._ends = {side: _End(end) for side, end in ends.items() if end.power <= _MARCHED_POWER}
        self._beyond = cache(self._log_beyond)

    @cached_property
    def _lines(self) -> Lines:
        return Lines(self._p, self._q, self._df)

    def log_odds(self, s: Floats) -> Values:
        found, left = np.empty((3, s.size)), np.ones(s.size, bool)
        for side in self._ends:
            if (near := left & (side * s <= -math.log(self._p - 1))).any():
                found[:, near] = self._near_end(side, side * s[near])
                left &= ~near
        upper = s > math.log(self._q / self._df)
        for side, on in ((1, left & ~upper), (-1, left & upper)):
            if on.any():
                log_tail, error = self._lines.log_tail(self._p / (1 + np.exp(-s[on])), side)
                found[:, on] = from_one_tail(log_tail, error, 0 * error, side < 0)
        return Values(*found)

    def _near_end(self, side: int, s: Floats) -> Values:
        """G at points within 1 of an end, where s rises from that end."""
        end = self._ends[side]
        for depth in DEPTHS:
            march, check = end.marches(depth)
            tails = end.log_tails(march, s)
            if march.has_arrived:
                beyond, error = self._beyond(side)
                break
            # The density only falls from the march's end on, which bounds all that is left.
            beyond, error = end.log_unit(march) + march.log_last + math.log(self._p), 1.0
            if not march.has_fallen or beyond < tails[1].min() + math.log(EPSILON):
                break
        else:
            raise ConvergenceError("the march for Pillai's trace does not reach so far")
        above, other = np.logaddexp(tails[1], beyond), end.log_tails(check, s)
        log_odds = above - tails[0]
        noise = march.noise(log_odds)
        bias = disagreement(log_odds, np.logaddexp(other[1], beyond) - other[0], noise)
        bias += (error + end.unit_error) * np.exp(beyond - above)
        return Values(side * log_odds, noise, bias)

    def _log_beyond(self, side: int) -> tuple[float, float]:
        """The log of the chance of lying more than 1 from an end, and its error."""
        if self._ends[side].marches(DEPTHS[0])[0].has_arrived:
            within, error = self._ends[side].log_whole()
            if within < math.log(0.9):
                return math.log(-math.expm1(within)), error / math.expm1(-within)
        if self._p == 2 and -side in self._ends:
            return self._ends[-side].log_whole()
        t = np.array([1.0 if side > 0 else self._p - 1.0])
        (log_tail,), (error,) = self._lines.log_tail(t, -side)
        return log_tail, error


class _End:
    """Marches from 0 to 1. Their scale is known, since the lower tail starts as

    t^(pq/2) Gamma_p((q + df) / 2) / (Gamma_p(df / 2) Gamma(pq/2 + 1)).
    """

    def __init__(self, equation: Equation) -> None:
        self._equation, least, (p, q, df, _) = equation, equation.least, equation
        stop = 1 - EPSILON * (p * q + df)  # any nearer to 1, and a step would round to nothing
        self.marches = partial(two_marches, equation, (least, least), stop)
        # Each ratio of gamma functions is divided by the power of 2 that `least` holds for it.
        self._log_start, b, unit = -math.lgamma(equation.power), 0.5 * q, least * 2.0**60
        for a in 0.5 * (df - np.arange(p)):
            self._log_start += (a - 0.5) * math.log1p(b / a) - b + b * math.log((a + b) * unit)
            self._log_start += stirling_remainder(a + b) - stirling_remainder(a)
        self.unit_error = EPSILON * (32 + 4 * abs(self._log_start))

    def log_unit(self, march: March) -> float:
        """The log of the probability that a march's masses are multiples of."""
        exponent = march.exponent - 60 * self._equation.power - math.log2(march.start)
        return self._log_start + exponent * math.log(2)

    def log_tails(self, march: March, s: Floats) -> Floats:
        """Two rows: the log probabilities below each point, and from there to the march's end."""
        log_t = math.log(self._equation.p) - np.logaddexp(0.0, -s)
        tails = march.log_masses(self._equation.p / (1 + np.exp(np.minimum(-s, 700.0))))
        tails[0] = np.logaddexp(tails[0], march.log_before(log_t))
        if march.has_arrived:
            tails[1] = np.logaddexp(tails[1], march.log_last + math.log(1 - march.end))
        return tails + self.log_unit(march)

    def log_whole(self) -> tuple[float, float]:
        """log P(t <= 1) and its error, where the density does not fall far before 1."""
        march, check = self.marches(DEPTHS[0])
        whole, other = (self.log_tails(one, np.array([-700.0]))[1] for one in (march, check))
        noise = march.noise(whole)
        return whole[0], (noise + disagreement(whole, other, noise))[0] + self.unit_error
