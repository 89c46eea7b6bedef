"""P-values: interpolated in the stored quantiles, and computed beyond them."""

from __future__ import annotations

from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tablegen._arrays import Floats, Indices
from tablegen._errors import ResolutionWarning, warn
from tablegen._families import USUAL_MISTAKES
from tablegen._families.base import Cell, Family
from tablegen._families.methods import Simulated
from tablegen._query import knots
from tablegen._query.arguments import (
    Levels,
    Points,
    Scalar,
    broadcast,
    floats,
    one_cell,
    plain,
    tested_family,
)
from tablegen._query.source import Source, TablesPath

# If none of N draws is as extreme, p < 3 / N with 95% confidence: the rule of three.
RESOLVED_DRAWS = 3
# A statistic this far past an end of its support, relatively, may have been rounded there.
_ROUNDING = 1e-9


class PValues(NamedTuple):
    """Flat arrays of p-values and of how each was found."""

    value: Floats
    draws: NDArray[np.int64]  # 0 where it is exact
    computed: NDArray[np.bool_]
    is_bound: NDArray[np.bool_]
    at_ends: Indices  # the points at or past an end of their support


@overload
def pvalue(  # type: ignore[overload-overlap]
    family: str, statistic: float, *, method: str | None = ..., tables: TablesPath = ...,
    draws: int | None = ..., seed: int | None = ..., levels: Levels = ..., **dimensions: Scalar,
) -> float: ...  # fmt: skip
@overload
def pvalue(
    family: str, statistic: ArrayLike, *, method: str | None = ..., tables: TablesPath = ...,
    draws: int | None = ..., seed: int | None = ..., **dimensions: Any,
) -> Floats: ...  # fmt: skip
def pvalue(
    family: str,
    statistic: ArrayLike,
    *,
    method: str | None = None,
    tables: TablesPath = None,
    draws: int | None = None,
    seed: int | None = None,
    **dimensions: Any,
) -> Any:
    """The p-value of an observed statistic.

    This is the probability, under the null hypothesis, of a statistic at least this extreme.
    Between stored quantiles it is interpolated: to 1e-4 relative for an exact family, and to within
    the standard error for a simulated one. Elsewhere it is computed. For more digits, use
    `distribution`.

    Parameters
    ----------
    family : str
        The statistic, as for `critical_value`.
    statistic : float or array_like
        The observed value. NaN gives NaN.
    method, tables, draws, seed : optional
        As for `critical_value`.
    **dimensions : int or array_like
        The family's dimensions. All except `levels` broadcast with `statistic`.

    Returns
    -------
    float or numpy.ndarray
        The p-value; an array if an argument is one.

    Warns
    -----
    ResolutionWarning
        If a simulated p-value is too small for the draws. An upper bound is returned, never 0.
    UserWarning
        If the statistic is impossible in this design, so that it must be on another scale.

    Examples
    --------
    >>> import tablegen
    >>> round(tablegen.pvalue("u", 0.9237, levels=(3, 3, 4)), 6)
    0.003876
    """
    source = Source(tested_family(family), tables, draws, seed, method)
    if (found := _one_stored_pvalue(source, statistic, dimensions)) is not None:
        return found
    points = broadcast(source, dimensions, "statistic", floats("statistic", statistic))
    pvalues = find_pvalues(source, points)
    warn_of_bounds(pvalues.is_bound, pvalues.draws, family)
    _warn_of_impossible(source.family, points, pvalues.at_ends)
    return plain(pvalues.value.reshape(points.shape))


def _warn_of_impossible(family: Family, points: Points, suspects: Indices) -> None:
    if not suspects.size:
        return
    supports = np.array([family.support(cell) for cell in points.cells])
    outside = suspects[is_impossible(points.values[suspects], supports[points.owner[suspects]])]
    if outside.size:
        cell, statistic = points.cells[points.owner[outside[0]]], points.values.item(outside[0])
        others = f", like those of {outside.size - 1:,} more" if outside.size > 1 else ""
        warn(f"{impossible(family, cell, statistic)}. Its p-value means nothing{others}")


def is_impossible(statistics: Floats | float, supports: Floats) -> NDArray[np.bool_]:
    """Whether each statistic is further outside its support than rounding could take it."""
    # An end at 0 takes its allowance from the other end, or from 1 if that is less.
    sizes = np.where(supports == 0, np.minimum(supports[..., 1:], 1.0), np.abs(supports))
    low, high = (supports + _ROUNDING * sizes * [-1, 1]).T
    return (statistics < low) | (statistics > high)


def impossible(family: Family, cell: Cell, statistic: float) -> str:
    """What to say of such a statistic."""
    low, high = family.support(cell)
    allowed = f"from {low:.10g} to {high:.10g}" if high < np.inf else f"at least {low:.10g}"
    advice = f". {USUAL_MISTAKES[family.name]}" if family.name in USUAL_MISTAKES else ""
    return (
        f"the statistic {statistic!r} is impossible: {family.name} with "
        f"{family.describe(cell)} is always {allowed}{advice}"
    )


def _one_stored_pvalue(source: Source, statistic: Any, dimensions: dict[str, Any]) -> float | None:
    """The commonest query, answered without the cost of arrays."""
    if type(statistic) is int and abs(statistic) < 2**53:
        statistic = float(statistic)
    if isinstance(statistic, float) and (cell := one_cell(source.family, dimensions)):
        stored = knots.of_cell(source, cell)
        if stored and (found := stored.at_one(float(statistic))):
            value, draws = found
            if not draws or value >= RESOLVED_DRAWS / draws:
                return value
    return None


def find_pvalues(source: Source, points: Points) -> PValues:
    """Any warning is left to the caller."""
    family, x = source.family, points.values
    upper = family.tail == "upper"
    # Each p-value is bracketed, and the bracket closes wherever no computation is needed.
    fitted, places = knots.of_cells(source, points.cells)
    stored = fitted.at(x, places[points.owner])
    least, value, draws = stored.least, stored.most, stored.draws
    computed = least < value

    rest = np.flatnonzero(computed)
    low, high = fitted.supports[places[points.owner[rest]]].T
    below, above, unknown = rest[x[rest] <= low], rest[x[rest] >= high], rest[np.isnan(x[rest])]
    mildest, wildest = (below, above) if upper else (above, below)
    for chosen, known in ((mildest, 1.0), (wildest, 0.0), (unknown, np.nan)):
        value[chosen], draws[chosen], computed[chosen] = known, 0, False

    missing = dict(points.by_cell(np.flatnonzero(computed)))
    for job in source.jobs(missing):
        chosen, law = missing[job.cell], job.law()
        # The knots and the engine agree within their errors; the bracket keeps them in order.
        tail = law.tail(x[chosen], upper)
        value[chosen] = np.clip(tail, least[chosen], value[chosen])
        draws[chosen] = law.draws_at(x[chosen])
        if job.choice.draws is None and (rows := source.rows(job.cell)):
            # An exact tail that a simulated knot has overruled is only as good as that knot.
            draws[chosen[value[chosen] != tail]] = rows.draws.max()
    for cell, chosen in points.by_cell(wildest):
        method = family.method(cell)
        if not (isinstance(method, Simulated) and method.tube):
            draws[chosen] = source.choice_for(cell).draws or 0
    value, is_bound = bounded(value, draws)
    return PValues(value, draws, computed, is_bound, np.append(below, above))


def bounded(tail: Floats, draws: NDArray[np.int64]) -> tuple[Floats, NDArray[np.bool_]]:
    """Put an upper bound in place of each tail that its draws cannot resolve, and say where."""
    if not draws.any():
        return tail, np.zeros(tail.shape, dtype=bool)
    resolution = np.where(draws > 0, RESOLVED_DRAWS / np.maximum(draws, 1), 0.0)
    unresolved = tail < resolution
    return np.where(unresolved, resolution, tail), unresolved


def warn_of_bounds(is_bound: NDArray[np.bool_], draws: NDArray[np.int64], family: str) -> None:
    if is_bound.any():
        used = int(draws[is_bound].min())
        warn(
            f"the {family} statistic is past the resolution of {used:,} draws, so the p-value "
            f"{RESOLVED_DRAWS / used:.3g} is an upper bound; more draws would lower it",
            ResolutionWarning,
        )
