"""P-values between stored quantiles, with NumPy alone.

On a support (low, high), the statistic x becomes t = log((x - low) / (high - x)), or
log(x - low) if there is no upper end, or x itself if there is neither end, and the p-value becomes
y = logit(p). A power-law tail is then a straight line at either end. Between knots, y is the cubic
with the slopes of the local polynomial through five knots, limited so that it is monotone
(Hyman 1983).

Many cells' knots lie end to end in flat arrays. A run is a stretch of one cell's knots, all exact
or all simulated, with no wide gap, jump or kink. Only points inside a run are interpolated.
"""

import math
from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats, Indices
from tablegen._engine.alphas import EXACT_ALPHAS
from tablegen._families.base import Rows

_STENCIL = 5
_BLOCK = 8192  # points at a time, which keeps the intermediate arrays in cache
# Only standard levels are knots, so each cell's fit in a row of this many: a power of two.
_ROW = 1 << (len(EXACT_ALPHAS) - 1).bit_length()
# Standard levels are never further apart than this in logit(p).
_WIDEST_STEP = 0.95
# An exact knot is used if its error moves the p-value by less than this, relatively. The others
# are so near the end of the support that a double cannot tell them well enough from it.
_TRUSTED = 2e-5
# Two interpolations of an exact p-value that differ by this much, relatively, mark a kink.
_ROUGH = 1e-4


class Interpolated(NamedTuple):
    """Bounds on each p-value from the knots beside it. They coincide where it is interpolated."""

    least: Floats
    most: Floats
    draws: NDArray[np.int64]  # behind an interpolated value; 0 if it is exact


class Knots:
    """The cubics of some cells. Owners are cells, and index the rows of `supports`."""

    def __init__(
        self,
        rows: Rows,
        row_owner: Indices,
        supports: Floats,
        upper: bool,
        breaks: tuple[float, ...] = (),
    ) -> None:
        kept, starts = runs(rows, row_owner, supports, breaks)
        self.supports = supports
        self._sign = 1.0 if upper else -1.0  # so that p falls as t rises
        alpha, value, cell = rows.alpha[kept], rows.value[kept], row_owner[kept]
        t, y = self._sign * _stretch(value, supports, cell), _logit(alpha)
        slope = _slopes(t, y, starts)
        place = _ROW * cell + np.arange(len(cell)) - np.searchsorted(cell, cell)
        size = _ROW * len(supports)
        self._keys, self._draws = np.full(size, np.nan), np.zeros(size, dtype=np.int64)
        self._keys[place], self._draws[place] = self._sign * value, rows.draws[kept]
        # What lies between each knot and the next. It has no cubic, only NaN, where a run ends.
        self._pieces = np.full((size, 8), np.nan)
        self._pieces[:, :2] = 0.0
        self._pieces[place, 0] = alpha
        self._pieces[place[:-1], 1] = np.where(np.diff(cell) == 0, alpha[1:], 0.0)
        i = np.flatnonzero(~starts[1:])
        width, rise = t[i + 1] - t[i], y[i + 1] - y[i]
        bends = width * slope[i] - rise, width * slope[i + 1] - rise
        self._pieces[place[i], 2:] = np.column_stack([t[i], width, y[i], rise, *bends])
        self._count = len(kept)

    def at(self, x: Floats, owner: Indices) -> Interpolated:
        """P-values at `x`. Outside the support, and at NaN, the bounds are left open."""
        found = Interpolated(np.empty(x.shape), np.empty(x.shape), np.empty(x.shape, np.int64))
        for first in range(0, len(x), _BLOCK):
            block = slice(first, first + _BLOCK)
            point, cell = x[block], owner[block]
            key, place = self._sign * point, _ROW * cell
            for power in reversed(range(_ROW.bit_length() - 1)):
                place += (self._keys[1 << power :].take(place) <= key) * (1 << power)
            most, least, *cubic = np.ascontiguousarray(self._pieces.take(place, axis=0).T)
            with np.errstate(all="ignore"):
                p = _on_cubic(self._sign * _stretch(point, self.supports, cell), *cubic)
            # The bounds only undo rounding: the cubic stays between its knots.
            found.least[block] = found.most[block] = np.minimum(np.maximum(p, least), most)
            found.draws[block] = self._draws.take(place)

            knot = self._keys.take(place)
            rest = np.flatnonzero(~(knot < key) | np.isnan(p))
            least, most, knot, key = least[rest], most[rest], knot[rest], key[rest]
            found.least[first + rest] = np.where(knot < key, least, most)
            found.most[first + rest] = np.where(knot <= key, most, 1.0)
        return found

    def at_one(self, x: float) -> tuple[float, int] | None:
        """What `at` gives for one point of the only cell, and its draws; None between runs."""
        key = self._sign * x
        place = bisect_right(self._keys.data, key, 0, self._count) - 1
        if place < 0:
            return None
        most, least, *cubic = self._pieces[place].tolist()
        if self._keys.item(place) == key:
            return most, self._draws.item(place)
        if math.isnan(cubic[0]):
            return None
        low, high = self.supports[0].tolist()
        # NumPy's functions, not math's, so that the last digit is the same as in an array.
        t = np.log(x - low) if low > -math.inf else x
        t -= np.log(high - x) if high < math.inf else 0.0
        p = float(_on_cubic(self._sign * float(t), *cubic))
        return min(max(p, least), most), self._draws.item(place)


def runs(
    rows: Rows, row_owner: Indices, supports: Floats, breaks: tuple[float, ...]
) -> tuple[Indices, NDArray[np.bool_]]:
    """The rows that are knots, and whether each begins a run."""
    # A part is a stretch of one cell between two breaks.
    part = (len(breaks) + 1) * row_owner + np.searchsorted(breaks, rows.value)
    kept = _knots(rows, row_owner, supports, part, ~np.isin(rows.value, breaks))
    starts = _run_starts(part[kept], rows.draws[kept], _logit(rows.alpha[kept]))
    t = _stretch(rows.value[kept], supports, row_owner[kept])
    if (rough := _rough(t, rows.alpha[kept], starts) & (rows.draws[kept] == 0)).any():
        run = np.cumsum(starts | rough | np.roll(rough, 1))
        smooth = np.bincount(run)[run] >= _STENCIL
        return kept[smooth], np.diff(run[smooth], prepend=0) != 0
    return kept, starts


def _rough(t: Floats, alpha: Floats, starts: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The knots beside a kink that no break declares, since its sharpness depends on the cell.

    There the quartics through five of six neighbouring knots disagree in the middle.
    """
    rough = np.zeros(len(t), dtype=bool)
    if (count := len(t) - _STENCIL) <= 0:
        return rough
    with np.errstate(all="ignore"):  # where the knots are of two runs
        gap, middle = _logit(alpha), 0.5 * (t[2 : count + 2] + t[3 : count + 3])
        for order in range(1, _STENCIL + 1):
            gap = np.diff(gap) / (t[order:] - t[:-order])
        gap *= (t[_STENCIL:] - t[:count]) * (1 - alpha[2 : count + 2])
        for i in range(1, _STENCIL):
            gap *= middle - t[i : count + i]
    run = np.cumsum(starts)
    found = (np.abs(gap) > _ROUGH) & (run[_STENCIL:] == run[:count])
    rough[2 : count + 2] = found
    rough[3 : count + 3] |= found
    return rough


def _on_cubic(t: Any, *cubic: Any) -> Any:
    """The p-value at t, for floats or for arrays."""
    start, width, y, rise, first_bend, last_bend = cubic
    s = (t - start) / width
    bend = (1 - s) * first_bend - s * last_bend
    return 1 / (1 + np.exp(-(y + s * (rise + (1 - s) * bend))))


def _logit(p: Floats) -> Floats:
    return np.log(p / (1 - p))


def _stretch(x: Floats, supports: Floats, cell: Indices) -> Floats:
    low, high = supports.take(cell, axis=0).T
    if np.isinf(supports[:1, 0]).any():  # the cells are all of one family
        return x
    return np.log(x - low) - np.log(np.where(np.isinf(high), 1.0, high - x))


def _run_starts(part: Indices, draws: NDArray[np.int64], y: Floats) -> NDArray[np.bool_]:
    starts = np.ones(len(y), dtype=bool)
    starts[1:] = (np.diff(part) != 0) | (np.diff(draws) != 0) | (np.diff(y) < -_WIDEST_STEP)
    return starts


def _knots(
    rows: Rows, cell: Indices, supports: Floats, part: Indices, usable: NDArray[np.bool_]
) -> Indices:
    """The rows to interpolate in. A user's extra levels may lie too close to others to serve."""
    low, high = supports[:, 0][cell], supports[:, 1][cell]
    standard = EXACT_ALPHAS[::-1]
    nearest = standard[np.minimum(np.searchsorted(standard, rows.alpha), len(standard) - 1)]
    kept = np.flatnonzero(
        usable & (nearest == rows.alpha) & (rows.value > low) & (rows.value < high)
    )
    if len(kept) < _STENCIL:
        return kept[:0]
    value, y = rows.value[kept], _logit(rows.alpha[kept])
    with np.errstate(divide="ignore", invalid="ignore"):
        secant = np.abs(np.diff(y) / np.diff(_stretch(value, supports, cell[kept])))
    before, after = np.append(0.0, secant), np.append(secant, 0.0)
    steepness = np.where(_run_starts(part[kept], rows.draws[kept], y), after, before)
    t_error = rows.error[kept] / (value - low[kept]) + rows.error[kept] / (high[kept] - value)
    t_error = np.where(np.isinf(low[kept]), rows.error[kept], t_error)
    p_error = t_error * steepness * (1 - rows.alpha[kept])
    trusted = (rows.draws[kept] > 0) | (p_error < _TRUSTED)
    kept, y = kept[trusted], y[trusted]
    run = np.cumsum(_run_starts(part[kept], rows.draws[kept], y))
    return kept[np.bincount(run)[run] >= _STENCIL]


def _slopes(t: Floats, y: Floats, starts: NDArray[np.bool_]) -> Floats:
    """dy/dt at each knot, from knots of its own run."""
    here, run = np.arange(len(t)), np.cumsum(starts) - 1
    edges = np.append(here[starts], len(t))
    first = np.clip(here - _STENCIL // 2, edges[run], edges[run + 1] - _STENCIL)
    # The other knots of each stencil, and Neville's rule for their secants at distance 0.
    others = first + np.arange(_STENCIL - 1)[:, None]
    others += others >= here
    distance = t[others] - t
    table = (y[others] - y) / distance
    for order in range(1, _STENCIL - 1):
        near, far = distance[:-order], distance[order:]
        table = (far * table[:-1] - near * table[1:]) / (far - near)

    steepest = np.full(len(t) + 1, -np.inf)
    np.divide(3 * np.diff(y), np.diff(t), out=steepest[1:-1], where=~starts[1:])
    return np.clip(table[0], np.maximum(steepest[:-1], steepest[1:]), 0.0)
