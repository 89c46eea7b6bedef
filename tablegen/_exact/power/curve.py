"""Power against an effect of any size, from the chances of acceptance under the tilted laws.

Tilt K adds K to the shape of the bidiagonal model's first entry, and changes nothing else. With
h = beta / 2, an alternative of rank one is a mixture of the tilts:

| a mean of squared norm nc          | K is Poisson, with the mean h nc                       |
| the covariance I + spike v v'      | K is negative binomial, with size h q and odds `spike` |

Here q is the number of observations, whether or not it is the larger side of the matrix. The first
tilts are summed one by one. Further out the terms are smooth in K, so the sum is an integral.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from tablegen._arrays import Floats
from tablegen._exact.power import quadrature, variates

# A bound on the absolute error of an exact power. Only rounding at the largest sizes comes near it.
ERROR = 5e-9
# The sum gives way to the integral smoothly, between these tilts.
_BLEND = 64, 256
# With no more tilts than this, all are summed.
_MOST_SUMMED = 512
_STEP = 0.4  # of the integral, in standard deviations
_PANEL_WIDTH, _PANEL_NODES = 6.0, 28
# A Poisson law with a greater mean than this is a point, for every purpose here.
_POINT_MASS = 1e14
_ENDLESS = 1e250  # an effect that stands for any larger one
_ROUNDING = 1e-12  # a smaller chance of acceptance is noise
_EFFECTS_AT_ONCE, _TERMS_AT_ONCE = 512, 2**18


class Tilted(NamedTuple):
    """A test's chance of acceptance as a function of the tilt."""

    accept: Callable[[Floats], Floats]  # of whole tilts, and of any from 64 on
    last: float  # from this tilt on, it changes no more
    # It is as smooth as the law of Gamma(a + K) / Gamma(b), or of Gamma(a + K) if b is None.
    a: float
    b: float | None
    is_quick: bool = False  # if so, interpolation would not make `accept` any quicker


def tilted(accept: Callable[[Floats], Floats], limit: float, a: float, b: float | None) -> Tilted:
    """The record of a test that rejects whenever Gamma(a + K) / Gamma(b) passes `limit`."""
    top = limit if b is None else limit * variates.likely_range(b)[1]
    return Tilted(accept, max((math.sqrt(top) + variates.ROOT_REACH) ** 2 - a, 1.0), a, b)


def interpolated(
    test: Tilted, first: float, knee: float | None = None
) -> Callable[[Floats], Floats]:
    """`test.accept` from the tilt `first` to the last, by polynomials on panels.

    Near the tilt `knee`, it may be only as smooth as the law of Gamma(a + K).
    """
    start, end = _to_scale(test.a + np.array([first, test.last]), test.b)
    edges = np.linspace(start, end, 1 + math.ceil((end - start) / _PANEL_WIDTH))
    if knee is not None:
        away = _PANEL_WIDTH * 3.0 ** np.arange(12) / 4  # in the square root of the shape
        roots = np.maximum(math.sqrt(test.a + knee) + np.append(-away, away), 0)
        edges = np.union1d(edges, np.clip(_to_scale(roots**2, test.b), start, end))
    widths = np.diff(edges)
    nodes = edges[:-1, None] + widths[:, None] * quadrature.chebyshev_nodes(_PANEL_NODES)
    values = [test.accept(tilts) for tilts in _from_scale(nodes, test.b)[0] - test.a]
    series = quadrature.chebyshev_series(np.transpose(values))

    def accept(tilt: Floats) -> Floats:
        z = np.minimum(_to_scale(test.a + tilt, test.b), end)
        panel = np.searchsorted(edges[1:-1], z)
        place = (z - edges[panel]) / widths[panel]
        return chebyshev.chebval(2 * place - 1, series[:, panel], tensor=False)

    return accept


class PowerCurve:
    """The power of one test at the level alpha.

    An effect is a noncentrality, unless `observations` is given: it is then a spike. Chances of
    acceptance are taken relative to that with no effect, so that the curve starts at alpha itself.
    """

    def __init__(self, alpha: float, beta: int, test: Tilted) -> None:
        self._alpha, self._half, self._test = alpha, beta / 2, test
        is_short = test.last <= _MOST_SUMMED
        self._tilts = np.arange(math.ceil(test.last) + 1.0 if is_short else _BLEND[1])
        accepted = test.accept(self._tilts)
        self.size = 1 - float(accepted[0])  # it differs from alpha by the method's error
        self._null = max(accepted[0], _ROUNDING)
        self._far = None
        if not is_short:
            self._far = test.accept if test.is_quick else interpolated(test, _BLEND[0])
        final = accepted[-1] if self._far is None else self._far(np.array([test.last]))[0]
        self._final = final / self._null if final > ERROR else 0.0
        # Power truly falls only for some simulated tests, such as that of a lesser root's share.
        falling = np.minimum.accumulate(accepted)
        self._rises = self._final < 1 and (accepted - falling).max() < ERROR
        self._kept = (falling if self._rises else accepted) / self._null

    def power(self, effects: Floats, observations: int | None = None) -> Floats:
        """The power for each of a row of effects, from 0 to infinity."""
        size = None if observations is None else self._half * observations
        mean = np.minimum(effects, _ENDLESS) * (size or self._half)
        kept, lost = np.where(np.isnan(mean), np.nan, 1.0), np.zeros(len(mean))
        (which,) = np.nonzero(mean > 1 / _ENDLESS)
        for start in range(0, len(which), _EFFECTS_AT_ONCE):
            part = which[start : start + _EFFECTS_AT_ONCE]
            kept[part], lost[part] = self._mix(mean[part], size)
        kept[kept < _ROUNDING] = 0.0
        lost[self._rises & (lost < 0)] = 0.0
        unit = (1 - self._alpha) / (kept + lost)
        return np.where(lost < kept, np.maximum(self._alpha + lost * unit, 0), 1 - kept * unit)

    def effect(self, powers: Floats, observations: int | None = None) -> Floats:
        """The least effect with each power, from alpha up. It is infinite if there is none."""
        grid = np.geomspace(1e-20, 1e30 * self._test.last, 128)
        reached = np.maximum.accumulate(self.power(grid, observations))
        ends, place = np.concatenate([[0.0], grid, [np.inf]]), np.searchsorted(reached, powers)
        low, high = ends[place], ends[place + 1]
        while (is_open := high - low > 1e-13 * high + 1e-30).any():
            middle = (low[is_open] + high[is_open]) / 2
            enough = self.power(middle, observations) >= powers[is_open]
            high[is_open] = np.where(enough, middle, high[is_open])
            low[is_open] = np.where(enough, low[is_open], middle)
        return np.where(powers == self._alpha, 0.0, np.where(np.isnan(powers), np.nan, high))

    def _mix(self, mean: Floats, size: float | None) -> Floats:
        """The shares of the null hypothesis's acceptances that are kept, and that are lost."""
        weights = np.exp(_log_first_masses(self._tilts, mean[:, None], size))
        if self._far is not None:
            weights *= _summed_share(self._tilts)
        shares = np.array([self._kept, 1 - self._kept]) @ weights.T
        low, high = _likely_tilts(mean, size)
        if self._far is not None:
            is_point = (mean > _POINT_MASS) & (size is None)
            kept = self._far(mean[is_point]) / self._null
            shares[:, is_point] = kept, 1 - kept
            ends = np.clip([low, high], _BLEND[0], self._test.last)
            spread = (ends[0] < ends[1]) & ~is_point
            shares[:, spread] += self._integrate(mean[spread], size, ends[:, spread])
        beyond = np.where(high > self._test.last, np.maximum(1 - shares.sum(axis=0), 0.0), 0.0)
        return shares + np.outer([self._final, 1 - self._final], beyond)

    def _integrate(self, mean: Floats, size: float | None, ends: Floats) -> Floats:
        """What the tilts between `ends` add to both shares, by the midpoint rule."""
        assert self._far is not None
        # The scale resolves the weights, the blend and the chances of acceptance.
        b = None if size is None or self._test.b is None else max(size, self._test.b, _BLEND[1])
        start, end = _to_scale(ends, b)
        nodes, rule = quadrature.midpoint(1 + np.max(end - start, initial=0) / _STEP)
        found = np.empty((2, len(mean)))
        rows = max(1, _TERMS_AT_ONCE // (_PANEL_NODES * len(nodes)))
        for first in range(0, len(mean), rows):
            part = slice(first, first + rows)
            width, centre = (end - start)[part, None], mean[part, None]
            tilts, slope = _from_scale(start[part, None] + width * nodes, b)
            odds = centre if size is None else centre / size
            weights = np.exp(variates.log_density(odds, tilts, size)) * (slope / tilts)
            weights *= width * rule * (1 - _summed_share(tilts))
            kept = self._far(tilts) / self._null
            found[:, part] = (weights * kept).sum(axis=1), (weights * (1 - kept)).sum(axis=1)
        return found


def _log_first_masses(tilts: Floats, mean: Floats, size: float | None) -> Floats:
    """log P(K = tilt) for the tilts 0, 1, 2, ..."""
    log_factorial = special.gammaln(tilts + 1)
    if size is None:
        return tilts * np.log(mean) - mean - log_factorial
    log_rising = np.append(0.0, np.cumsum(np.log1p(tilts[:-1] / size)))
    log_total = np.log1p(mean / size)
    return tilts * (np.log(mean) - log_total) - size * log_total + (log_rising - log_factorial)


def _likely_tilts(mean: Floats, size: float | None) -> tuple[Floats, Floats]:
    """The range of K. A negative binomial is Poisson, with a mean that is a gamma variate."""
    low, high = (1.0, 1.0) if size is None else variates.likely_range(size) / size
    reach = variates.ROOT_REACH + 0.5
    return np.maximum(np.sqrt(low * mean) - reach, 0) ** 2, (np.sqrt(high * mean) + reach) ** 2


def _summed_share(tilts: Floats) -> Floats:
    start, end = _BLEND
    return special.ndtr(8 * (start + end - 2 * tilts) / (end - start))


def _to_scale(shape: Floats, b: float | None) -> Floats:
    """A shape of Gamma(shape) / Gamma(b), in standard deviations of that variate."""
    return variates.deviates(shape if b is None else shape / (b + 3), b)


def _from_scale(z: Floats, b: float | None) -> tuple[Floats, Floats]:
    """The inverse of `_to_scale`, and its derivative."""
    if b is None:
        return z**2 / 4, z / 2
    root = math.sqrt(b + 3)
    return (root * np.sinh(z / (2 * root))) ** 2, root / 2 * np.sinh(z / root)
