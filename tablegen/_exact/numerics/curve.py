"""A distribution stored as L(s) = log P(S > s), in Chebyshev series on adjoining pieces.

The logarithm keeps the upper tail's relative accuracy down to underflow. S is an increasing
function of the statistic (see `law.py`), chosen so that L is nearly straight far to the right.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._jit import each, inlined, kernel

UNDERFLOW = -800.0  # a curve stops at about this L; the least positive double is exp(-745)

_DEGREE = 20
_MOST_HALVINGS = 40
_MOST_PIECES = 2000
_LONG_LIST = 1000
_NEAR = 1e-9
# Lobatto nodes include both ends, so that neighbouring pieces meet.
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_FROM_LEFT, _FROM_RIGHT = 0.5 * (1.0 - _NODES), 0.5 * (1.0 + _NODES)
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _DEGREE)).T.copy()
_WIDENING = 2 * (1.5 ** np.arange(600) - 1)


class Values(NamedTuple):
    """L at some points, with bounds on its rough error and on its smooth error."""

    log_sf: Floats
    noise: Floats
    bias: Floats


LogTail = Callable[[Floats], Values]


@dataclass(frozen=True)
class Curve:
    """L is 0 below `start`, a series between knots, and straight beyond the last knot."""

    knots: Floats
    series: Floats  # one row for each piece
    errors: Floats  # a bound on the error of L in each piece
    start: float

    def __call__(self, s: Floats) -> tuple[Floats, Floats]:
        """L and its slope at finite s."""
        s = np.array(s, dtype=float)
        # A long list in no order is sorted, so that neighbours share a piece.
        is_long = s.ndim == 1 and s.size > _LONG_LIST
        order = s.argsort() if is_long and np.mean(s[1:] < s[:-1]) > 0.25 else None
        points = s.ravel() if order is None else s[order]
        value, slope, spare = np.zeros(s.size), np.zeros(s.size), np.empty((3, s.size))
        _evaluate(self.knots, self.series, self.start, points, value, slope, spare)
        if order is not None:
            value[order], slope[order] = value.copy(), slope.copy()
        return value.reshape(s.shape), slope.reshape(s.shape)

    def solve(self, log_sf: Floats) -> Floats:
        """The s at which L takes each negative value."""
        log_sf = np.array(log_sf, dtype=float)
        return _solve(self.knots, self.series, self.start, log_sf.ravel()).reshape(log_sf.shape)

    def error(self, s: Floats) -> Floats:
        """A bound on the error of L at s."""
        error, beyond = self.errors[self.knots[1:-1].searchsorted(s, "right")], s > self.knots[-1]
        return error + beyond * 4 * EPSILON * np.abs(self(s)[0]) if beyond.any() else error

    def with_asymptote(self, straight: float) -> "Curve":
        """If it reaches s = `straight`, the curve with its exact final slope, a multiple of 1/2.

        The rounding in the fitted slope would add up over the range of the doubles.
        """
        if self.knots[-1] < straight:
            return self
        (value,), (slope,) = self(self.knots[-1:])
        line = np.zeros((1, self.series.shape[1]))
        line[0, :2] = value + round(2 * slope) / 4, round(2 * slope) / 4
        knots = np.concatenate([self.knots, self.knots[-1:] + 1])
        errors = np.concatenate([self.errors, self.errors[-1:]])
        return Curve(knots, np.concatenate([self.series, line]), errors, self.start)

    def edges(self) -> Floats:
        """The knots from `start` on."""
        return np.append(self.start, self.knots[self.knots > self.start])


def approximate(log_tail: LogTail, knots: Floats) -> Curve:
    """Halve the pieces between `knots` until every series has decayed to the noise.

    Any smooth function will do in place of L, such as a log density.
    """
    knots = np.array(sorted(set(knots.tolist())))
    left, right = knots[:-1], knots[1:]
    finished = []
    for _ in range(_MOST_HALVINGS):
        s = (left[:, None] * _FROM_LEFT + right[:, None] * _FROM_RIGHT).ravel()
        pieces, left, right, finite = _fit_pieces(s, *log_tail(s))
        if not finite:
            raise ConvergenceError("the exact engine met a tail probability that is not finite")
        finished.append(pieces)
        if not 0 < left.size < _MOST_PIECES:
            break
    if left.size:
        raise ConvergenceError("the exact engine's series for a tail probability did not converge")
    pieces = np.concatenate(finished)
    pieces = pieces[pieces[:, 0].argsort()]
    ends = np.concatenate([pieces[:, 0], knots[-1:]])
    return Curve(ends, pieces[:, 2:].copy(), pieces[:, 1].copy(), knots[0])


@kernel
def _fit_pieces(
    s: Floats, value: Floats, noise: Floats, bias: Floats
) -> tuple[Floats, Floats, Floats, bool]:
    """The pieces that are done, the ends of the others' halves, and whether all was finite.

    A piece is a row of its left end, its error and its series.
    """
    count, done, halves = s.size // _NODES.size, 0, 0
    pieces, left, right = np.empty((count, _DEGREE + 3)), np.empty(2 * count), np.empty(2 * count)
    for first in range(0, s.size, _NODES.size):
        series, last = pieces[done, 2:], first + _DEGREE
        series[:] = 0.0
        slope = height = error = 0.0
        least_noise = np.inf
        for n in range(first, last + 1):
            if not np.isfinite(value[n] + noise[n] + bias[n]):
                return pieces, left, right, False
            for k in each(_DEGREE + 1):
                series[k] += value[n] * _TO_SERIES[n - first, k]
            height, error = max(height, abs(value[n])), max(error, 2 * noise[n] + bias[n])
            if n < last:  # the right end may belong to the next regime, whose noise is another
                slope = max(slope, abs((value[n + 1] - value[n]) / (s[n + 1] - s[n])))
                least_noise = min(least_noise, noise[n])
        rounding = 2 * EPSILON * (height + slope * (2 + max(abs(s[first]), abs(s[last]))))
        remainder = max(abs(series[-3]), abs(series[-2]), abs(series[-1]))
        if remainder <= 0.25 * least_noise + rounding:
            pieces[done, 0], pieces[done, 1] = s[first], error + 4 * (remainder + rounding)
            done += 1
        else:
            left[halves], right[halves + 1] = s[first], s[last]
            right[halves] = left[halves + 1] = 0.5 * (s[first] + s[last])
            halves += 2
    return pieces[:done], left[:halves], right[:halves], True


def fit(log_tail: LogTail, knots: Floats) -> Curve:
    """The curve of a distribution whose lower tail at the first knot is within the noise.

    It starts where the lower tail rises out of its error, so that noise is never a probability.
    """
    curve = approximate(log_tail, knots)
    depths = -curve(curve.knots)[0]
    lowest = depths[0]
    if abs(lowest) > curve.errors[0]:
        raise ConvergenceError(f"the exact engine missed a lower tail of {lowest:.1e}")
    first = int((depths[1:] > curve.errors).argmax())
    floor = curve.errors[first]
    errors = curve.errors.copy()
    errors[: first + 1] += floor
    return replace(curve, start=float(curve.solve(np.array([-floor]))[0]), errors=errors)


def widening(start: float, step: float, stop: float) -> Floats:
    """Points from `start` to `stop`, each gap half as wide again as the last."""
    points = start + step * _WIDENING[: _WIDENING.searchsorted((stop - start) / step - 0.5) + 1]
    points[-1] = stop
    return points


def evenly(start: float, stop: float, count: int) -> Floats:
    """`numpy.linspace`, whose overhead is felt in a law that takes a millisecond."""
    points = start + np.arange(count) * ((stop - start) / (count - 1))
    points[-1] = stop
    return points


def until(level: float, s: Floats, falling: Callable[[Floats], Floats]) -> Floats:
    """The points s up to about where a function that ends by falling passes `level`, if it does."""
    (past,) = (falling(s) < level).nonzero()
    if not past.size:
        return s
    finer = evenly(s[past[0] - 1], s[past[0]], 17)
    return np.concatenate([s[: past[0]], [np.interp(-level, -falling(finer), finer)]])


def once_each(function: Callable[[Floats], Floats], s: Floats) -> Floats:
    """The function at s, from one call with the distinct points in ascending order."""
    ordered = np.sort(s)
    points = ordered[np.concatenate([[True], ordered[1:] > ordered[:-1]])]
    return function(points)[points.searchsorted(s)]


def join(body: LogTail, tail: LogTail, switch: float) -> LogTail:
    """`body` below `switch`, and `tail` from there on."""

    def log_tail(s: Floats) -> Values:
        joined = np.empty((3, s.size))
        for regime, inside in ((body, s < switch), (tail, s >= switch)):
            if inside.any():
                joined[:, inside] = regime(s[inside])
        return Values(*joined)

    return log_tail


@inlined
def piece_of(knots: Floats, s: float) -> int:
    """The index of the piece that holds s, or of the nearer end piece."""
    low, high = 0, knots.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        if s < knots[middle]:
            high = middle
        else:
            low = middle
    return low


@inlined
def on_piece(knots: Floats, series: Floats, i: int, s: float) -> tuple[float, float]:
    """L and its slope from piece i, by Clenshaw's recurrence; straight past the piece's end."""
    half = 0.5 * (knots[i + 1] - knots[i])
    beyond = max(s - knots[i + 1], 0.0)
    t = (min(s, knots[i + 1]) - knots[i]) / half - 1.0
    b1 = b2 = d1 = d2 = 0.0
    for k in range(series.shape[1] - 1, 0, -1):
        d1, d2 = 2.0 * t * d1 + (2.0 * b1 - d2), d1
        b1, b2 = 2.0 * t * b1 + (series[i, k] - b2), b1
    slope = (b1 + t * d1 - d2) / half
    return series[i, 0] + t * b1 - b2 + slope * beyond, slope


@inlined
def along_piece(
    knots: Floats, series: Floats, i: int, s: Floats, values: Floats, slopes: Floats, spare: Floats
) -> None:
    """`on_piece` for several points. They are the inner loop, so that it vectorises."""
    t, b2, d2 = spare[0], spare[1], spare[2]
    end, half = knots[i + 1], 0.5 * (knots[i + 1] - knots[i])
    for n in each(s.size):
        t[n] = (np.minimum(s[n], end) - knots[i]) / half - 1.0
        values[n] = slopes[n] = b2[n] = d2[n] = 0.0
    for k in range(series.shape[1] - 1, 0, -2):  # the degree is even
        c1, c0 = series[i, k], series[i, k - 1]
        for n in each(s.size):
            twice, b1, d1 = 2.0 * t[n], values[n], slopes[n]
            b, d = twice * b1 + (c1 - b2[n]), twice * d1 + (2.0 * b1 - d2[n])
            values[n], slopes[n] = twice * b + (c0 - b1), twice * d + (2.0 * b - d1)
            b2[n], d2[n] = b, d
    for n in each(s.size):
        slopes[n] = (values[n] + t[n] * slopes[n] - d2[n]) / half
        beyond = np.maximum(s[n] - end, 0.0)
        values[n] = series[i, 0] + t[n] * values[n] - b2[n] + slopes[n] * beyond


@kernel
def _evaluate(
    knots: Floats,
    series: Floats,
    start: float,
    s: Floats,
    value: Floats,
    slope: Floats,
    spare: Floats,
) -> None:
    """`on_piece` for every point. Neighbours that share a piece are taken together."""
    first = 0
    while first < s.size:
        end = first + 1
        if s[first] >= start:
            i = piece_of(knots, s[first])
            while end < s.size and max(knots[i], start) <= s[end] < knots[i + 1]:
                end += 1
            along_piece(knots, series, i, s[first:end], value[first:], slope[first:], spare)
        first = end


@kernel
def _solve(knots: Floats, series: Floats, start: float, targets: Floats) -> Floats:
    """Newton's method inside a bracket, which is halved whenever a step would leave it."""
    pieces = knots.size - 1
    depths = np.empty(pieces + 1)
    slope = 0.0
    for i in range(pieces + 1):
        value, slope = on_piece(knots, series, max(i - 1, 0), knots[i])
        depths[i] = -value
    roots = np.empty(targets.size)
    for n in range(targets.size):
        target = targets[n]
        if -target >= depths[pieces]:
            roots[n] = knots[pieces] + (target + depths[pieces]) / slope
            continue
        i = piece_of(depths, -target)
        low, high = max(knots[i], start), max(knots[i + 1], start)
        share = (-target - depths[i]) / (depths[i + 1] - depths[i])
        s = low + (high - low) * (share if 0.0 < share < 1.0 else 0.5)
        for attempt in range(120):
            value, gradient = on_piece(knots, series, i, s)
            if value > target:
                low = s
            else:
                high = s
            step = s - (value - target) / gradient
            settled = abs(value - target) <= _NEAR * abs(target)  # the step squares this miss
            if attempt >= 40 or not low <= step <= high:  # 80 halvings exhaust any bracket
                step, settled = 0.5 * (low + high), False
            settled = settled or abs(step - s) <= EPSILON * (1.0 + abs(s))
            s = step
            if settled:
                break
        roots[n] = s
    return roots
