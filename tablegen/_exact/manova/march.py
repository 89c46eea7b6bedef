"""The density of a sum of MANOVA roots, by Taylor steps along its differential equation.

The sum t is Hotelling's trace if `sign` is 1, and Pillai's below 1 if it is -1. Let h_k(t) be its
density, weighted by the roots' kth elementary symmetric function. Then h_1 = t h_0, and integration
by parts gives a system like that of Davis (1968), for k = 1, ..., p:

    [(k + sign t) h_k - sign (k + 1) h_(k+1)]' = A_k h_(k-1) + sign B_k h_k

    A_k = (p - k + 1)(q - k + 1) / 2
    B_k = k (p + 2 - df - k) / 2 for Hotelling's, and k (q + df + 1 - k) / 2 for Pillai's

The density starts like t^(pq/2 - 1), and so outgrows every other solution. A march that begins far
below the body therefore forgets its starting values. With large p, q and df, another solution gains
on it far in the upper tail. A second march, with other steps, measures how much.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._jit import kernel, remembered

# The falls in log density to which marches go. The first serves the body, and the third any double.
DEPTHS = (64.0, 300.0, 1200.0, 6000.0)

_TERMS = 26
_LAST_TERM = 1e-18  # a step is as long as leaves the last terms of its series this small
_MOST_STEPS = 300_000
_STEPS_AT_ONCE = 2000
_LOG_2 = math.log(2)
# The two marches' errors are independent, so this many times their difference bounds either.
_SAFETY = 30.0

# The columns of a step's row. Its series is that of the mass from t on, in powers of the share of
# the step, and is to be multiplied by 2^exponent.
_T, _STEP, _EXPONENT, _SERIES = range(4)
# The entries of a march's state, after the first three: h_0 is mantissa * 2^exponent, and the peak
# is the largest log(t h_0) so far.
_MANTISSA, _PEAK = 3, 4


class Equation(NamedTuple):
    p: int
    q: int
    df: int
    sign: float

    @property
    def power(self) -> float:
        """The lower tail starts like t to this power."""
        return 0.5 * self.p * self.q

    @property
    def least(self) -> float:
        """A power of 2 below which that is exact to rounding."""
        return 2.0 ** -(60 + (self.q + self.df).bit_length())


class March:
    """One solution, from `start` until `stop` or until t h_0 has fallen by `depth` from its peak.

    Its masses are in units of 2^exponent, where h_0 is 1 at the start.
    """

    def __init__(
        self, equation: Equation, start: float, stop: float, depth: float, reach: float
    ) -> None:
        p, q, df, sign = equation
        k = np.arange(p + 2.0)
        a = 0.5 * (p - k + 1) * (q - k + 1)
        b = 0.5 * k * ((p + 2 - df if sign > 0 else q + df + 1) - k)
        ratios = start * a / np.maximum(k * (equation.power - 1 + k), 0.5)  # h_k / h_(k-1)
        state = np.array([start, start / (p * q), 0.0, 1.0, math.log(start)])
        work, blocks = np.zeros((_TERMS + 4, p + 2)), []
        for _ in range(_MOST_STEPS // _STEPS_AT_ONCE):
            rows = np.empty((_STEPS_AT_ONCE, _SERIES + _TERMS))
            count = _march(a, b, sign, stop, depth, reach, state, ratios, work, rows)
            blocks.append(rows[:count])
            if count < _STEPS_AT_ONCE:
                break
        self._rows = rows = np.concatenate(blocks)
        self.start, self.end, self.steps = start, float(state[_T]), len(rows)
        self.exponent = round(state[_PEAK] / _LOG_2)
        self.log_first = -self.exponent * _LOG_2  # the log density at the start, and at the end
        self.log_last = math.log(state[_MANTISSA]) + (state[_EXPONENT] - self.exponent) * _LOG_2
        self.has_fallen = self.log_last + math.log(self.end) < 1 - depth
        self.has_arrived = self.end >= stop

        masses = rows[:, _SERIES:].sum(axis=1)
        logs = np.log(masses) + (rows[:, _EXPONENT] - self.exponent) * _LOG_2
        self._below = np.logaddexp.accumulate(np.append(-np.inf, logs))
        self._above = np.logaddexp.accumulate(np.append(-np.inf, logs[:0:-1]))[::-1]
        self._power = equation.power

    def log_before(self, log_t: Floats) -> Floats:
        """The log mass below t, or below the start if that is less, by the first power law."""
        log_start = math.log(self.start)
        at_start = self.log_first + log_start - math.log(self._power)
        return at_start + self._power * np.minimum(log_t - log_start, 0.0)

    def log_masses(self, t: Floats) -> Floats:
        """Two rows: the log mass from the start to each t, and from there to the end."""
        t = np.clip(t, self.start, self.end)
        i = np.searchsorted(self._rows[:, _T], t, side="right") - 1
        rows = self._rows[i]
        shares = np.minimum((t - rows[:, _T]) / rows[:, _STEP], 1.0)
        powers = np.vander(shares, _TERMS + 1, increasing=True)[:, 1:]
        parts = np.vecdot([powers, 1 - powers], rows[:, _SERIES:])
        with np.errstate(divide="ignore"):
            logs = np.log(np.abs(parts)) + (rows[:, _EXPONENT] - self.exponent) * _LOG_2
        return np.logaddexp(logs, [self._below[i], self._above[i]])

    def points(self, log_odds: Sequence[float]) -> Floats:
        """Roughly where the log of the ratio of the masses above and below takes these values."""
        rising = self._below[1:-1] - self._above[:-1]
        return np.interp(np.negative(log_odds), rising, self._rows[1:, _T])

    def noise(self, log_tail: Floats) -> Floats:
        """A bound on the rounding of a log tail, beside what the second march shows."""
        return EPSILON * (32 + 2 * math.sqrt(self.steps) + 6 * np.abs(log_tail))


@remembered(6)
def two_marches(
    equation: Equation, starts: tuple[float, float], stop: float, depth: float
) -> tuple[March, March]:
    """The march for the answer, and that for its check.

    They can take many megabytes, so they are kept here for a while, and not with each law.
    """
    return (
        March(equation, starts[0], stop, depth, 1.0),
        March(equation, starts[1], stop, depth, 0.83),
    )


def disagreement(answer: Floats, check: Floats, noise: Floats) -> Floats:
    """A bound on the error of the answer that the noise does not cover."""
    with np.errstate(invalid="ignore"):
        return _SAFETY * np.maximum(np.abs(answer - check) - 0.25 * noise, 0.0)


@kernel
def _march(
    a: Floats,
    b: Floats,
    sign: float,
    stop: float,
    depth: float,
    reach: float,
    state: Floats,
    ratios: Floats,
    work: Floats,
    rows: Floats,
) -> int:
    """Fill rows with steps, and count them. It also stops if some h_k is no longer positive.

    c[r, k] is the rth term of the series of h_k over its present value, for the last step's length.
    """
    p, c = a.size - 2, work
    lower, same, upper, sums = work[-4], work[-3], work[-2], work[-1]
    t, step, exponent, mantissa, peak = state[0], state[1], state[2], state[3], state[4]
    for count in range(len(rows)):
        level = math.log(mantissa * t) + exponent * _LOG_2
        state[_PEAK] = peak = max(peak, level)
        if t >= stop or level < peak - depth:
            return count

        c[0, 0] = 1.0
        for k in range(1, p + 1):
            c[0, k], divisor = 1.0, 1.0 / (k + sign * t)
            lower[k], same[k] = step * divisor * a[k] / ratios[k], step * divisor * sign
            upper[k] = divisor * sign * (k + 1) * ratios[k + 1]
        for r in range(_TERMS - 1):
            term, share = 0.0, 1.0 / (r + 1)
            for k in range(p, 0, -1):
                known = lower[k] * c[r, k - 1] + same[k] * (b[k] - (r + 1)) * c[r, k]
                c[r + 1, k] = term = share * known + upper[k] * term
            c[r + 1, 0] = term - step / t * c[r, 0]

        last = slope = 1e-300
        for k in range(p + 1):
            last = max(last, abs(c[_TERMS - 1, k]), abs(c[_TERMS - 2, k]))
            slope = max(slope, abs(c[1, k]))
        longest = step * min((_LAST_TERM / last) ** (1 / _TERMS), 2.5 / slope)
        end = t + reach * min(longest, 0.25 * t, 0.25 * abs(1 + sign * t))

        stretch, step, power = (end - t) / step, end - t, 1.0
        for k in range(p + 1):
            sums[k] = 0.0
        for r in range(_TERMS):
            rows[count, _SERIES + r] = c[r, 0] * power * (mantissa * step / (r + 1))
            power *= stretch
        for r in range(_TERMS - 1, -1, -1):
            for k in range(p + 1):
                sums[k] = sums[k] * stretch + c[r, k]
        for k in range(p + 1):
            if not (sums[k] > 0.0 and step > 0.0):
                return count
        for k in range(2, p + 1):
            ratios[k] *= sums[k] / sums[k - 1]
        rows[count, _T], rows[count, _STEP], rows[count, _EXPONENT] = t, step, exponent
        t = ratios[1] = end
        mantissa, shift = math.frexp(mantissa * sums[0])
        exponent += shift
        state[_T], state[_STEP], state[_EXPONENT], state[_MANTISSA] = t, step, exponent, mantissa
    return len(rows)
