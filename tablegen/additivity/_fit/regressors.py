"""The terms that Tukey's and Mandel's tests add to the additive model, fitted to the residuals.

They are made from the fitted effects, which are independent of the residuals, so their F tests are
exact in any linear model (Milliken and Graybill 1970). With empty cells the effects come from least
squares, each term is projected off the model, and degrees of freedom are ranks.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tablegen._arrays import Floats, length, outer
from tablegen.additivity._fit.least_squares import Columns, LinearModel, indicators
from tablegen.additivity._fit.table import Table

# Least squares on a loosely linked design can lose this share of the table's length.
_SOLVER_NOISE = 1e-11


@dataclass(frozen=True, eq=False)
class Product:
    """The product of the main effects, less its own additive part: `size` times `direction`."""

    direction: Floats  # a unit vector over the observed cells
    size: float
    noise: float  # the rounding left after a fit on it


@dataclass(frozen=True, eq=False)
class Lines:
    """A slope for each level of `axis`, on the effects of the other factor."""

    axis: int
    across: Floats  # those effects
    df: tuple[int, int]
    noise: float
    # With empty cells: the additive model and the slopes, whose term is first.
    model: LinearModel | None = None
    spreads: Floats | None = None  # the length of each line's centred regressor


def product_of_effects(table: Table) -> Product:
    axes = range(len(table.levels))
    if table.interaction_df == 1 and table.is_complete:
        raise ValueError(
            "with two levels of every factor the interaction has one degree of freedom, "
            "which leaves none for error"
        )
    if table.interaction_df == 1:
        reason = "the interaction has one degree of freedom, which leaves none for error"
        raise ValueError(table.too_few("Tukey's test", reason))
    residuals = table.residuals
    if table.is_complete:
        effects = [_nonzero_effect(table, axis) for axis in axes]
        direction = outer(effect / length(effect) for effect in effects).ravel()
        return Product(direction, math.prod(map(length, effects)), _fit_noise(table, axes))
    effects = _least_squares_effects(table)
    levels = table.observed_cells.design.levels
    product = np.prod([effect[at] for effect, at in zip(effects, levels, strict=True)], axis=0)
    product = table.observed_cells.model.residuals(product)
    peaks = np.array([np.abs(effect).max() for effect in effects])
    rounding = 4 * _rounding_bound(table) * sum(np.delete(peaks, axis).prod() for axis in axes)
    size = length(product)
    if size <= rounding:
        raise ValueError(
            "the product of the main effects is itself additive on the observed cells, as when "
            "one factor has no effect, so this test has no non-additive term to test"
        )
    noise = _rounding_bound(table) + min(rounding / size, 1e-3) * length(residuals)
    return Product(product / size, size, noise)


def bundle_of_lines(table: Table, axis: int) -> Lines:
    lines, points = table.levels[axis], table.levels[1 - axis]
    if points < 3:
        raise ValueError(
            f"a line for each level of {table.factors[axis]!r} needs at least 3 levels of "
            f"{table.factors[1 - axis]!r}: through 2 points it leaves no error"
        )
    residuals = table.residuals
    if table.is_complete:
        df = (lines - 1, (lines - 1) * (points - 2))
        return Lines(axis, _nonzero_effect(table, 1 - axis), df, _fit_noise(table, [1 - axis]))

    observed_cells, across = table.observed_cells, _least_squares_effects(table)[1 - axis]
    line, point = observed_cells.design.levels[axis], observed_cells.design.levels[1 - axis]
    counts = np.bincount(line, minlength=lines)
    regressor = across[point]
    for _ in range(2):
        regressor = regressor - np.bincount(line, regressor)[line] / counts[line]
    spreads = np.sqrt(np.bincount(line, regressor**2, lines))
    spreads[spreads <= 4 * _rounding_bound(table)] = 0.0
    if not spreads.any():
        raise _no_effect(table, 1 - axis)
    tilts = regressor / np.where(spreads, spreads, np.inf)[line]
    weights = np.array([tilts, 1 / np.sqrt(counts[line])])
    own = Columns(np.array([line, lines + line]), weights, 2 * lines)
    model = LinearModel([own, indicators(point)])
    df = (model.rank - observed_cells.model.rank, observed_cells.cells - model.rank)
    if min(df) < 1:
        reason = "the lines leave no error" if df[1] < 1 else "no two slopes can be compared"
        raise ValueError(table.too_few(f"a line for each level of {table.factors[axis]!r}", reason))
    tilt = min(_rounding_bound(table) / length(spreads), 1e-3)
    return Lines(
        axis, across, df, _rounding_bound(table) + tilt * length(residuals), model, spreads
    )


def fit_lines(table: Table, lines: Lines) -> Floats:
    """The part of the residuals that the slopes explain, over the observed cells."""
    if lines.model is None:
        direction = lines.across / length(lines.across)
        tilts = np.moveaxis(table.residuals, lines.axis, 0) @ direction
        return np.moveaxis(np.outer(tilts, direction), 0, lines.axis).ravel()
    residuals = table.residuals[table.observed]
    return residuals - lines.model.residuals(residuals)


def slopes_of(table: Table, lines: Lines) -> tuple[Floats, Floats]:
    """Each line's slope, and its standard error over sigma. Both are NaN where there is none.

    Only differences of slopes can be estimated. In each connected part of the design the slopes are
    given the mean 1, with their regressors' sums of squares as weights.
    """
    count = table.levels[lines.axis]
    if lines.model is None or lines.spreads is None:
        size = length(lines.across)
        tilts = np.moveaxis(table.residuals, lines.axis, 0) @ (lines.across / size)
        return 1 + tilts / size, np.full(count, math.sqrt(1 - 1 / count) / size)
    model, spreads = lines.model, np.where(lines.spreads, lines.spreads, np.nan)
    tilts = model.coefficients(table.residuals[table.observed], 0)[:count] / spreads
    own, factor = model.covariance(0)
    factor = factor[:count] / spreads[:, None]
    ambiguity = model.ambiguity(0)[:count] / spreads * length(lines.spreads)
    groups = np.full(count, -1)
    groups[table.observed_cells.design.levels[lines.axis]] = table.observed_cells.groups
    slopes, errors = np.full((2, count), np.nan)
    for group in range(groups.max() + 1):
        members = np.flatnonzero((groups == group) & (lines.spreads > 0))
        members = members[_comparable(ambiguity[members], spreads[members] ** 2)]
        if len(members) > 1:
            weights = spreads[members] ** 2
            slopes[members] = 1 + tilts[members] - np.average(tilts[members], weights=weights)
            shared = factor[members] - np.average(factor[members], axis=0, weights=weights)
            variances = own * (1 / weights - 1 / weights.sum()) + (shared**2).sum(axis=1)
            errors[members] = np.sqrt(variances)
    return slopes, errors


def _comparable(ambiguity: Floats, weights: Floats) -> np.ndarray:
    """The weightiest set of lines whose slopes any change of solution moves alike."""
    if not len(weights):
        return np.zeros(0, np.intp)
    order = np.argsort(ambiguity)
    ranked = ambiguity[order]
    sets = np.cumsum(np.diff(ranked, prepend=ranked[0]) > 1e-6 * (1 + np.abs(ranked)))
    totals = np.bincount(sets, weights[order]) * (np.bincount(sets) > 1)
    return order[sets == totals.argmax()]


def _least_squares_effects(table: Table) -> list[Floats]:
    """Each factor's effects in the fit of main effects alone, about their mean over the cells."""
    levels, model = table.observed_cells.design.levels, table.observed_cells.main_effects
    effects = [np.zeros(count) for count in table.levels]
    for axis, effect in enumerate(effects):
        part = model.part(table.centred[table.observed], axis)
        effect[levels[axis]] = part - part.mean()
    return effects


def _rounding_bound(table: Table) -> float:
    return table.noise + _SOLVER_NOISE * length(table.centred)


def _nonzero_effect(table: Table, axis: int) -> Floats:
    effect = table.effect(axis)
    if not effect.any():
        raise _no_effect(table, axis)
    return effect


def _no_effect(table: Table, axis: int) -> ValueError:
    return ValueError(
        f"the levels of {table.factors[axis]!r} all have the same "
        f"{'mean' if table.is_complete else 'effect'}, and this test looks for an interaction in "
        "proportion to their effects"
    )


def _fit_noise(table: Table, axes: Iterable[int]) -> float:
    """The rounding left after a fit on these main effects, whose directions are rounded too."""
    tilt = sum(table.noise / math.sqrt(table.sum_of_squares(axis)) for axis in axes)
    return table.noise + min(tilt, 1e-3) * length(table.residuals)
