"""A stream of draws kept as a fine histogram, and the estimates that come from it.

A value x in (low, high) is mapped to its odds y = (x - low) / (high - x), or to x - low if there
is no upper bound, which spreads out whatever piles up against a bound. The leading bits of a
positive double are nearly its logarithm, so a bin is those bits of y. The first draws set the bin
width from their quartiles, and the bins extend to hold any later value: none is clamped.

A statistic may have an atom, one value of positive probability. Its draws are counted apart, since
a bin would smear them: a p-value there includes them all, and a quantile among them is the atom.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._jit import kernel
from tablegen._simulate.target import SimulatedStatistic, Target

# The first batch sets the bins, so one that is smaller than this is joined to those after it.
_PILOT_DRAWS = 64
# A value this near to an atom, relatively, is the atom but for rounding.
_ATOM_WIDTH = 1e-10
# A sample quantile this many deviations of its rank inside an atom cannot belong outside it.
_SAFE_DEPTH = 5.0


@dataclass(frozen=True)
class Odds:
    """The map from a support, widened to admit values that are rounded onto or past its ends."""

    support: tuple[float, float]

    @cached_property
    def low(self) -> float:
        return self.support[0] * (1.0 - 2.0**-44)

    @cached_property
    def high(self) -> float:
        return self.support[1] * (1.0 + 2.0**-44)

    def of(self, x: Floats) -> Floats:
        return x - self.low if self.high == math.inf else (x - self.low) / (self.high - x)

    def value(self, y: Floats) -> Floats:
        x = y if self.high == math.inf else (self.high - self.low) * (y / (1.0 + y))
        return np.clip(self.low + x, *self.support)  # undoes the widening, and no more

    def slope(self, y: Floats) -> Floats:
        """dx / d log y."""
        return y if self.high == math.inf else (self.high - self.low) * (y / (1.0 + y) ** 2)


class Histogram:
    """Counts of a statistic, in bins fine enough for `draws`. The pilot sets the bins."""

    def __init__(
        self,
        support: tuple[float, float],
        pilot: Floats,
        draws: int,
        atom: float | None = None,
        smooth: bool = True,
        fineness: float = 1.0,
    ) -> None:
        self._odds, self._atom, self._atom_draws = Odds(support), atom, 0
        self._smooth = smooth
        keys = np.sort(self._keys(pilot))
        quartiles = int(keys[3 * len(keys) // 4] - keys[len(keys) // 4])
        # Interpolation errs by the square of the width, so this keeps it a fixed, small fraction
        # of the standard error. The range limits the bins when there are only a few draws.
        bins = fineness * max(128.0, 4.0 * draws**0.25)
        width = max(quartiles / bins, int(keys[-1] - keys[0]) / (64.0 * bins), 1.0)
        self._shift = int(math.log2(width))
        self._origin = int(keys[0]) >> self._shift
        self._counts = np.zeros((int(keys[-1]) >> self._shift) - self._origin + 1, dtype=np.int64)

    def add(self, values: Floats) -> None:
        if self._atom is not None:
            others = values[~_at(self._atom, values)]
            self._atom_draws += len(values) - len(others)
            values = others
        self._count(_count_keys, values)

    def _count(self, count: Callable[..., int], *columns: NDArray[Any]) -> None:
        """Give a kernel the keys of the values, which come first, and extend the bins for it."""
        while True:
            values = columns[0]
            with np.errstate(all="ignore"):  # a value outside the support has no bin
                keys = self._odds.of(values).view(np.int64)
            done = count(keys, *columns[1:], self._shift, self._origin, self._counts)
            if done == len(values):
                return
            self._extend(self._keys(values[done:]) >> self._shift)
            columns = tuple(column[done:] for column in columns)

    def _keys(self, values: Floats) -> NDArray[np.int64]:
        inside = (values > self._odds.low) & (values < self._odds.high)
        if not inside.all():
            raise ConvergenceError(
                f"the simulated {values[~inside][0]} is outside its range {self._odds.support}"
            )
        return self._odds.of(values).view(np.int64)

    def _extend(self, bins: NDArray[np.int64]) -> None:
        size = self._counts.shape[-1]
        needs = self._origin - int(bins.min()), int(bins.max()) - self._origin - size + 1
        before, after = (need + size // 8 if need > 0 else 0 for need in needs)
        counts = np.zeros((*self._counts.shape[:-1], before + size + after), dtype=np.int64)
        counts[..., before : before + size] = self._counts
        self._origin, self._counts = self._origin - before, counts

    def summary(self) -> "Summary":
        (occupied,) = self._counts.nonzero()
        counts, bins = self._counts[occupied], occupied + self._origin
        left, right = (np.log((edge << self._shift).view(np.float64)) for edge in (bins, bins + 1))
        below = np.cumsum(counts)
        return Summary(
            draws=int(below[-1]) + self._atom_draws,
            odds=self._odds,
            log_odds=np.concatenate([left[:1], 0.5 * (left + right), right[-1:]]),
            ranks=np.concatenate([[0.0], below - 0.5 * counts, below[-1:]]),
            counts=counts,
            atom=self._atom or 0.0,
            atom_draws=self._atom_draws,
            smooth=self._smooth,
        )


def _at(atom: float, x: Floats) -> NDArray[np.bool_]:
    return np.abs(x - atom) <= _ATOM_WIDTH * atom


@kernel
def _count_keys(keys: NDArray[np.int64], shift: int, origin: int, counts: NDArray[np.int64]) -> int:
    """Count the keys up to the first that has no bin, and return how many that is."""
    for i in range(len(keys)):
        place = np.uint64((keys[i] >> shift) - origin)
        if place >= np.uint64(len(counts)):
            return i
        counts[place] += 1
    return len(keys)


class Tally:
    """One target's histogram, and the number of draws that it still needs."""

    def __init__(self, target: Target, statistic: SimulatedStatistic, draws: int) -> None:
        self.target, self.statistic, self.draws, self.left = target, statistic, draws, draws
        self.support = statistic.support(*target.shape, *target.index)
        self.histogram: Histogram | None = None
        self._pilot = np.empty(0)

    def add(self, values: Floats) -> None:
        """Count as many of the values as are needed."""
        values = values[: self.left]
        self.left -= len(values)
        if self.histogram is None:
            self._pilot = values = np.concatenate([self._pilot, values])
            if self.left and len(values) < _PILOT_DRAWS:
                return
            atom, smooth = self.statistic.atom, not self.statistic.breaks
            self.histogram = Histogram(self.support, values, self.draws, atom, smooth)
        self.histogram.add(values)

    def summary(self) -> "Summary":
        assert self.histogram is not None
        return self.histogram.summary()


@dataclass(frozen=True, eq=False)
class Summary:
    """An empirical distribution: each occupied bin's centre has the middle rank of its draws."""

    draws: int
    odds: Odds
    log_odds: Floats  # the centres, between the outer edges of the first and last bins
    ranks: Floats  # among the draws that are not at the atom
    counts: NDArray[np.int64]
    atom: float = 0.0
    atom_draws: int = 0
    smooth: bool = True

    def count_below(self, x: ArrayLike) -> Floats:
        """The interpolated number of draws at or below x."""
        x = np.asarray(x, dtype=np.float64)
        return self._binned_below(x) + self.atom_draws * ((x > self.atom) | _at(self.atom, x))

    def count_above(self, x: ArrayLike) -> Floats:
        """The interpolated number of draws at or above x."""
        x = np.asarray(x, dtype=np.float64)
        return np.asarray(self.draws - self.count_below(x) + self.atom_draws * _at(self.atom, x))

    def _binned_below(self, x: Floats) -> Floats:
        low, high = self.odds.support
        outside = (x <= low) | (x >= high)
        with np.errstate(over="ignore"):
            y = self.odds.of(np.where(outside, np.nan, x))
        ranks = np.interp(np.log(y), self.log_odds, self.ranks)
        return np.where(outside, np.where(x <= low, 0.0, self.ranks[-1]), ranks)

    def quantile(self, probability: ArrayLike, upper: bool) -> tuple[Floats, Floats]:
        """The values with this probability above (or below) them, and their standard errors."""
        probability = np.asarray(probability, dtype=np.float64)
        logit = np.log(probability / (1.0 - probability)) * (-1.0 if upper else 1.0)
        # How far each quantile's rank is past the atom's first, and so how many ranks no bin has.
        depth = self.draws / (1.0 + np.exp(-logit)) - self._binned_below(np.asarray(self.atom))
        skipped = np.clip(depth, 0.0, self.atom_draws)

        def log_odds_at(logit: Floats) -> Floats:
            rank = self.draws / (1.0 + np.exp(-logit)) - skipped
            return np.interp(rank, self.ranks, self.log_odds)

        y = np.exp(log_odds_at(logit))
        # The logit of the probability that a sample quantile really cuts off has variance 1 / m.
        # Log odds are nearly linear in that logit, even in a heavy tail, so a wide secant gives
        # their slope with little bias and little noise.
        m = self.draws * probability * (1.0 - probability)
        reach = 3.5 * m**-0.25
        if not self.smooth:  # it would straddle a kink, so take more noise instead
            reach = np.minimum(reach, 6.0 / np.sqrt(m))
        slope = (log_odds_at(logit + reach) - log_odds_at(logit - reach)) / (2 * reach)
        # The root mean square of y's relative error, which is lognormal. This exceeds the
        # deviation of log y only for a few draws in a heavy tail.
        variance = slope**2 / m
        relative = np.sqrt(np.expm1(2.0 * variance) - 2.0 * np.expm1(0.5 * variance))
        inside = np.minimum(depth, self.atom_draws - depth)
        value = np.where(inside > 0.0, self.atom, self.odds.value(y))
        error = np.where(inside > _SAFE_DEPTH * np.sqrt(m), 0.0, self.odds.slope(y) * relative)
        return value, np.hypot(error, np.spacing(value))

    @property
    def mean(self) -> float:
        total = float(np.sum(self.counts * self._centres()))
        return (total + self.atom_draws * self.atom) / self.draws

    @property
    def mean_error(self) -> float:
        """The standard error of the mean, if the statistic has a variance."""
        if self.draws < 2:
            raise ValueError("the standard error of a mean needs at least 2 draws")
        mean = self.mean
        squares = np.sum(self.counts * (self._centres() / mean - 1.0) ** 2)
        squares += self.atom_draws * (self.atom / mean - 1.0) ** 2
        return mean * math.sqrt(squares / (self.draws - 1.0) / self.draws)

    def _centres(self) -> Floats:
        return self.odds.value(np.exp(self.log_odds[1:-1]))
