"""A tail of U = l_j / trace by Fourier inversion near the saddle point, 3 <= p <= 50.

With halved roots the trace is Gamma(n), n = pq / 2, and independent of U. In the terms of
`root_weight.py`, the sum of the x is T = n (1 / pu - 1) when the cut is the share u of the trace.
`Event.transform` is the Fourier transform of the event's density in T, and dividing that density by
the trace's own leaves the tail of U at u.

Any rate gives the same tail. The one near the saddle point makes T a likely sum, so nothing cancels
and the tail has relative accuracy. Rates come from a ladder, and each rung serves a range of T.
The density has a kink wherever k roots are at the cut and the rest at 0, which is at u = 1 / k.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.fourier_series import FILTER_REACH, FourierSeries, Kinks
from tablegen._exact.numerics.remainders import stirling_remainder
from tablegen._exact.wishart.root_counts import Event
from tablegen._exact.wishart.root_weight import centres

_SPACING = 5.5  # between rungs, in standard deviations of T
_WIDEST_RUNG = 0.7  # in the log of the rate
# Rungs are chosen as if n were this much larger. That costs a small n about one digit, and moves
# T away from the kinks, so that far fewer frequencies are needed.
_LEAN = 4.0
_FIRST_FREQUENCIES = 64  # the most that share one mesh


def kink_power(p: int, q: int, k: int) -> float:
    """The transform of the kink at u = 1 / k falls with this power of the frequency."""
    return 0.5 * (k * (k + 1) + (p - k) * (q - k))


class Ladder:
    """One tail of U, on its own side of the centre. The rungs lead outward from there."""

    def __init__(self, p: int, q: int, j: int, upper: bool) -> None:
        self.p, self.q, self.j, self.upper, self.n = p, q, j, upper, 0.5 * p * q
        self._event, self._central_rate = Event(p, q, j, upper), centres(p, q)[j - 1]
        self._series: dict[int, FourierSeries] = {}
        # By rung: the rate, and then the log of the event's integral, its noise and its tilt.
        # The first rung lies across the centre. It and the last only mark their neighbours' ranges.
        self._rungs = np.empty((4, 0))
        self._climb()

    def log_tail(self, total: Floats) -> tuple[Floats, Floats]:
        """The log of the tail at each T, and its error."""
        outward = -1 if self.upper else 1
        while (outward * total).max() >= outward * self._edges[-1]:
            self._climb()
        chosen = np.maximum(np.searchsorted(outward * self._edges, outward * total), 1)
        density, error = np.empty((2, total.size))
        for rung in np.unique(chosen):
            if rung not in self._series:
                self._series[rung] = self._density(rung)
            here = chosen == rung
            density[here], error[here] = self._series[rung](total[here])
        if not (density > error).all():
            raise ConvergenceError("the exact engine lost a tail of a root's share in rounding")
        rate, unit, noise, _ = self._rungs[:, chosen]
        rounding = 2 * EPSILON * (np.abs(rate * total) + np.abs(unit))
        value = np.log(density) + unit + self._log_factor(rate, total)
        return value, noise + error / density + rounding

    def rough_tails(self, depth: float) -> tuple[Floats, Floats]:
        """Shares u out to a tail below exp(-depth), and their log tails if T were normal."""
        while True:
            (rate, unit, _, _), total = self._rungs[:, 1:-1], self._edges[1:]
            z = 0.5 * np.diff(self._edges) / self._deviations
            log_density = -0.5 * z * z - np.log(math.sqrt(2 * math.pi) * self._deviations)
            logs = log_density + unit + self._log_factor(rate, total)
            if logs[-1] < -depth:
                return 1 / (self.p * (1 + total / self.n)), logs
            self._climb()

    def _log_factor(self, rate: Floats, total: Floats) -> Floats:
        """Minus the log of the trace's density, in the units of the event's density in T."""
        stirling = 0.5 * math.log(2 * math.pi * self.n) + stirling_remainder(self.n)
        return stirling + rate * total - (self.n - 1) * np.log1p(total / self.n)

    def _climb(self) -> None:
        """Add rungs, in batches that do not depend on what was asked."""
        first, width = self._rungs.shape[1], min(_SPACING / math.sqrt(self.n), _WIDEST_RUNG)
        count = min(first, math.ceil(2 / width), 16) if first else 5
        steps = (np.arange(first, first + count) - 0.5) * width
        if self.upper or self.j > 1:
            rates = self._central_rate * np.exp(steps if self.upper else -steps)
        else:  # with every root below the cut, T nears its end only as the rate falls past 0
            rates = self._central_rate * (1 - 3 * np.sinh(steps / 3))
        self._rungs = np.hstack([self._rungs, [rates, *self._event.integral(rates)]])

        # The log integral is convex in the rate. Its slope is minus the mean of T, and its second
        # derivative is the variance. One rung gives way to the next at the slope between them.
        rates, logs = self._rungs[:2]
        means = -np.diff(logs) / np.diff(rates)
        self._deviations = np.sqrt(np.abs(2 * np.diff(means) / (rates[2:] - rates[:-2])))
        lean = special.xlogy(_LEAN if self.j > 1 else 0.0, rates[1:] / rates[:-1])
        self._edges = means + lean / np.diff(rates)

    def _density(self, rung: int) -> FourierSeries:
        """The event's density in T at one rung, over its integral."""
        p, q, j = self.p, self.q, self.j
        (rate, unit, _, tilt), deviation = self._rungs[:, rung], self._deviations[rung - 1]
        at_cut = [*([] if self.upper else [0]), *range(j, p + 1)]
        powers = np.array([kink_power(p, q, k) for k in at_cut])
        kinks = Kinks(0.5 * q * (np.array(at_cut) - p), powers, rate - (q - p) / q)

        # The tails of T are no longer than those of a gamma variate of this shape. The period holds
        # all but exp(-34) of that variate, and its transform has died after so many terms.
        shape = powers.min() if self.upper or j == 1 else min(*powers, (deviation * rate) ** 2)
        step = 2 * math.pi / (deviation * (11.1 + 24 / math.sqrt(shape)))
        died = math.sqrt(shape * math.expm1(min(72 / shape, 2.5))) / deviation
        count = min(math.ceil(died / step) + 3, _FIRST_FREQUENCIES)

        served = self._edges[rung - 1 : rung + 1]
        if rung == 1:
            served = np.append(served, self.n * (1 / self._central_rate - 1))
        distance = np.maximum(served.min() - kinks.places, kinks.places - served.max()).min()
        distance = min(distance, 3 * deviation)  # nor may a filter blur the density's own peak
        # The kinks' model holds once a wave is short beside their spacing and the weight's scales.
        narrow_peak = p * abs(rate) / math.sqrt(q) if q > 2 * p else 0.0
        modelled = max(160 / q, 25 * abs(kinks.shift), 25 * narrow_peak)

        transform, noise = partial(self._event.transform, rate, tilt, unit), EPSILON * (8 + 2 * p)
        if distance * modelled > FILTER_REACH:
            return FourierSeries(transform, step, count, FILTER_REACH / distance, None, noise)
        return FourierSeries(transform, step, count, modelled, kinks, noise)
