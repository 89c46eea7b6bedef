"""P-values between stored quantiles, with NumPy alone.

On a support (low, high), the statistic x becomes t = log((x - low) / (high - x)), or
log(x - low) if there is no upper end, and the p-value becomes y = logit(p). A power-law tail is
then a straight line at either end. Between knots, y is the cubic with the slopes of the local
polynomial through five knots, limited so that it is monotone (Hyman 1983).

Many cells' knots lie end to end in flat arrays. A run is a stretch of one cell's knots, all exact
or all simulated, with no wide gap, jump or kink. Only points inside a run are interpolated.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tablegen._engine.alphas import EXACT_ALPHAS
from tablegen._families.base import Rows
from tablegen._families.methods import Floats
from tablegen._query.arguments import Indices

_STENCIL = 5
_BLOCK = 16_384
# Standard levels are never further apart than this in logit(p).
_WIDEST_STEP = 0.95
# An exact knot is used if its error moves the p-value by less than this, relatively. The others
# are so near the end of the support that a double cannot tell them well enough from it.
_TRUSTED = 2e-5


@dataclass(frozen=True)
class Interpolated:
    """Bounds on each p-value from the knots beside it. They coincide where it is interpolated."""

    least: Floats
    most: Floats
    draws: NDArray[np.int64]  # behind an interpolated value; 0 if it is exact


def interpolate(
    rows: Rows,
    row_owner: Indices,
    supports: Floats,
    upper: bool,
    x: Floats,
    owner: Indices,
    breaks: tuple[float, ...] = (),
) -> Interpolated:
    """P-values at `x`, inside the support. Owners are cells, and index the rows of `supports`."""
    found = Interpolated(np.zeros(x.shape), np.ones(x.shape), np.zeros(x.shape, dtype=np.int64))
    # A part is a stretch of one cell between two breaks.
    part = (len(breaks) + 1) * row_owner + np.searchsorted(breaks, rows.value)
    kept = _knots(rows, row_owner, supports, part, ~np.isin(rows.value, breaks))
    if not kept.size:
        return found
    sign = 1.0 if upper else -1.0  # so that p falls as t rises
    alpha, value, draws = rows.alpha[kept], rows.value[kept], rows.draws[kept]
    cell, key = row_owner[kept], sign * value
    t, y = sign * _stretch(value, supports, cell), _logit(alpha)
    starts = _run_starts(part[kept], draws, y)
    slope = _slopes(t, y, starts)
    edges = np.searchsorted(cell, np.arange(len(supports) + 1))

    # Points taken cell by cell, a block at a time, find their knots in the processor's cache.
    order = np.argsort(owner.astype(np.min_scalar_type(len(supports))), kind="stable")
    for block in np.split(order, range(_BLOCK, len(order), _BLOCK)):
        point, cells = x[block], owner[block]
        first, stop = edges[cells], edges[cells + 1]
        after = _bisect(key, sign * point, first, stop)
        left, right = np.maximum(after - 1, 0), np.minimum(after, len(t) - 1)
        most = np.where(after > first, alpha[left], 1.0)
        least = np.where(after < stop, alpha[right], 0.0)

        at_knot = (after > first) & (value[left] == point)
        inside = np.flatnonzero((after > first) & (after < stop) & ~starts[right] & ~at_knot)
        i = left[inside]
        width, rise = t[i + 1] - t[i], y[i + 1] - y[i]
        s = (sign * _stretch(point[inside], supports, cells[inside]) - t[i]) / width
        bend = (1 - s) * (width * slope[i] - rise) - s * (width * slope[i + 1] - rise)
        p = 1 / (1 + np.exp(-(y[i] + s * (rise + (1 - s) * bend))))
        # The clip only undoes rounding: the cubic stays between its knots.
        least[inside] = most[inside] = np.clip(p, least[inside], most[inside])
        least[at_knot] = most[at_knot]
        found.least[block], found.most[block], found.draws[block] = least, most, draws[left]
    return found


def _bisect(key: Floats, x: Floats, first: Indices, stop: Indices) -> Indices:
    """For each x, the first place from `first` whose key is greater; `stop` if there is none."""
    if len(x) and first[0] == first[-1] and stop[0] == stop[-1]:  # all in one cell
        return first + np.searchsorted(key[first[0] : stop[0]], x, side="right")
    place = first.copy()
    for power in reversed(range(int((stop - first).max(initial=0)).bit_length())):
        trial = place + ((1 << power) - 1)
        place += ((trial < stop) & (key.take(trial, mode="clip") <= x)) * (1 << power)
    return place


def _logit(p: Floats) -> Floats:
    return np.log(p / (1 - p))


def _stretch(x: Floats, supports: Floats, cell: Indices) -> Floats:
    low, high = supports[:, 0][cell], supports[:, 1][cell]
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
