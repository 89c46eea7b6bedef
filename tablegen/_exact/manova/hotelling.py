"""The distribution of the trace of H E^-1 (Lawley 1938; Hotelling 1951), for 2 <= p <= q, p <= df.

Its density comes from `march.py`, and each tail is summed from its own end. The lower tail starts
like t^(pq/2), and the upper one ends like t^-((df - p + 1) / 2). Positions are s = log(t / centre).
"""

import math

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.manova.march import DEPTHS, Equation, March, disagreement, two_marches
from tablegen._exact.numerics.curve import Values
from tablegen._exact.numerics.law import logarithm_about
from tablegen._exact.numerics.two_tails import Span, TwoTailedLaw

_FORGOTTEN = 40.0  # a march forgets its start once the density has grown by so many factors of e
_WIDTHS = np.geomspace(1e-3, 100.0, 200)


def hotelling_law(p: int, q: int, df: int) -> TwoTailedLaw:
    trace = _Trace(p, q, df)
    shift = math.log(trace.centre)
    span = Span(trace.body(), -745.0 - shift, 710.0 - shift)
    return TwoTailedLaw(trace.log_odds, logarithm_about(trace.centre), span, trace.tail_index)


class _Trace:
    def __init__(self, p: int, q: int, df: int) -> None:
        self._equation = Equation(p, q, df, 1.0)
        self.centre, self.tail_index = p * q / (df - p + 1), 0.5 * (df - p + 1)
        # From here on the upper tail is a power. The next term is t^(-1/2) if df = p, and else 1/t.
        self._stop = p * q * (1e34 if df == p else 1e18 * df)

    def body(self) -> Floats:
        march = self._marches(DEPTHS[0])[0]
        return np.log(march.points([7.5, 2.0, -3.0, -14.5]) / self.centre)

    def log_odds(self, s: Floats) -> Values:
        """From the shortest march that leaves out nothing of these tails."""
        for depth in DEPTHS:
            march, check = self._marches(depth)
            log_odds, (before, after) = self._log_odds(march, s)
            # Going deeper does not help a march that has lost its solution.
            if before.max() < EPSILON and (after.max() < EPSILON or not march.has_fallen):
                noise = march.noise(log_odds)
                bias = disagreement(log_odds, self._log_odds(check, s)[0], noise)
                return Values(log_odds, noise + after, bias)
        raise ConvergenceError("the march for Hotelling's trace does not reach so far")

    def _log_odds(self, march: March, s: Floats) -> tuple[Floats, Floats]:
        """G, and the share of each tail that is only a guess, since it lies beyond the march."""
        log_t, log_end = s + math.log(self.centre), math.log(march.end)
        after = march.log_last + log_end - math.log(self.tail_index)
        after -= self.tail_index * np.maximum(log_t - log_end, 0.0)
        beyond = np.array([march.log_before(log_t), after])
        with np.errstate(over="ignore"):
            tails = np.logaddexp(march.log_masses(self.centre * np.exp(s)), beyond)
        guessed = [[march.start > self._equation.least], [not march.has_arrived]]
        return tails[1] - tails[0], np.where(guessed, np.exp(beyond - tails), 0.0)

    def _marches(self, depth: float) -> tuple[March, March]:
        lead = depth + _FORGOTTEN
        return two_marches(
            self._equation, (self._start(lead), self._start(lead + 10)), self._stop, depth
        )

    def _start(self, depth: float) -> float:
        """Where the density has fallen by `depth`, if t is a multiple of F on pq and p df.

        That is the law if E is a multiple of the identity, and the true lower tail is lighter.
        """
        p, q, df, _ = self._equation
        falls = 0.5 * p * (q * _WIDTHS + (q + df) * np.log1p(q / (q + df) * np.expm1(-_WIDTHS)))
        width = np.interp(depth, falls, _WIDTHS)
        return max(p * q / df * math.exp(-width), self._equation.least)
