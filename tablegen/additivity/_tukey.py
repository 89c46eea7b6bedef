"""F tests for an interaction that follows the main effects.

Tukey (1949) regresses the residuals on the product of the estimated main effects, and Harter and
Lum (1962) do so for k factors. Mandel (1961) gives each level of one factor its own slope on the
effects of the other. The regressors are independent of the residuals, so the F laws are exact.
Formulas: Krishnaiah and Yochmowitz (1980), section 2; Boik and Marasinghe (1989), section 2.3.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tablegen.additivity._result import Null, Result, f_decision
from tablegen.additivity._table import Data, Floats, Table, as_table, length, outer, whole_number


@dataclass(frozen=True)
class AnovaRow:
    """One source of variation."""

    source: str
    df: int
    sum_of_squares: float
    mean_square: float


@dataclass(frozen=True, kw_only=True, eq=False)
class FResult(Result):
    """An F test of `sum_of_squares`, on `df` degrees of freedom."""

    df: tuple[int, int]
    sum_of_squares: float


@dataclass(frozen=True, kw_only=True, eq=False)
class TukeyResult(FResult):
    """`lambda_` is the coefficient of the product of main effects."""

    lambda_: float
    anova: tuple[AnovaRow, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class MandelResult(FResult):
    """The test of parallel lines, and the two parts of the slopes' sum of squares.

    `concurrence` is tested against non-concurrence, and `non_concurrence` against the error. Both
    are None if the lines' factor has two levels or no main effect, and the first also if the
    lines meet exactly.
    """

    axis: int
    slopes: Floats
    concurrence: FResult | None
    non_concurrence: FResult | None
    anova: tuple[AnovaRow, ...]


def tukey(y: Data, *, alpha: float = 0.05) -> TukeyResult:
    """Tukey's one degree of freedom for non-additivity, for two or more factors."""
    table = as_table(y)
    axes = range(len(table.levels))
    error_df = math.prod(m - 1 for m in table.levels) - 1
    if error_df == 0:
        raise ValueError(
            "with two levels of every factor the interaction has one degree of freedom, "
            "which leaves none for error"
        )
    residuals = table.residuals
    effects = [_nonzero_effect(table, axis) for axis in axes]
    direction = outer(effect / length(effect) for effect in effects)
    projection = float(np.vdot(direction, residuals))
    error = _error(table, residuals - projection * direction, axes, "a product of main effects")
    slope = projection / math.prod(length(effect) for effect in effects)
    sources = [
        *_lower_order_sources(table),
        ("non-additivity", 1, projection**2),
        ("error", error_df, error),
    ]
    return TukeyResult(
        **Null("tukey", {"levels": table.levels}).judge(error_df * projection**2 / error, alpha),
        df=(1, error_df),
        sum_of_squares=table.in_units(projection**2, 2),
        lambda_=table.in_units(slope, 1 - len(axes)),
        anova=anova(table, sources),
    )


def mandel(y: Data, axis: int = 0, *, alpha: float = 0.05) -> MandelResult:
    """Mandel's bundle of lines: one slope for each row (axis 0) or each column (axis 1)."""
    table = as_table(y, ways=2)
    axis = whole_number(axis, "axis", -2, 1) % 2
    lines, points = table.levels[axis], table.levels[1 - axis]
    if points < 3:
        raise ValueError(
            f"a line for each level of {table.factors[axis]!r} needs at least 3 levels of "
            f"{table.factors[1 - axis]!r}: through 2 points it leaves no error"
        )
    residuals = np.moveaxis(table.residuals, axis, 0)
    across = _nonzero_effect(table, 1 - axis)
    direction = across / length(across)
    tilts = residuals @ direction
    between = length(tilts) ** 2
    error = _error(table, residuals - np.outer(tilts, direction), [1 - axis], "a bundle of lines")
    df = (lines - 1, (lines - 1) * (points - 2))
    sources = [*_lower_order_sources(table), ("slopes", df[0], between)]

    concurrence = non_concurrence = None
    own = table.effect(axis)
    if lines > 2 and own.any():
        along = own * (tilts @ own) / (own @ own)
        meeting, missing = length(along) ** 2, length(tilts - along) ** 2
        if math.sqrt(missing) > _fit_noise(table, [0, 1]):
            concurrence = f_test(table, meeting, missing, (1, lines - 2), alpha)
        else:
            missing = 0.0
        non_concurrence = f_test(table, missing, error, (lines - 2, df[1]), alpha)
        sources += [("concurrence", 1, meeting), ("non-concurrence", lines - 2, missing)]

    null = Null("mandel", {"levels": (lines, points)})
    return MandelResult(
        **null.judge((points - 2) * between / error, alpha),
        df=df,
        sum_of_squares=table.in_units(between, 2),
        axis=axis,
        slopes=table.in_units(1 + tilts / length(across), 0),
        concurrence=concurrence,
        non_concurrence=non_concurrence,
        anova=anova(table, [*sources, ("error", df[1], error)]),
    )


def f_test(table: Table, tested: float, error: float, df: tuple[int, int], alpha: float) -> FResult:
    return FResult(
        **f_decision((tested / df[0]) / (error / df[1]), df, alpha),
        df=df,
        sum_of_squares=table.in_units(tested, 2),
    )


def anova(table: Table, sources: list[tuple[str, int, float]]) -> tuple[AnovaRow, ...]:
    """Rows from (source, df, sum of squares), and then the total about the mean."""
    total = ("total", table.centred.size - 1, length(table.centred) ** 2)
    return tuple(
        AnovaRow(source, df, table.in_units(squares, 2), table.in_units(squares / df, 2))
        for source, df, squares in [*sources, total]
    )


def _lower_order_sources(table: Table) -> list[tuple[str, int, float]]:
    ways = len(table.levels)
    return [
        (
            " x ".join(table.factors[axis] for axis in axes),
            math.prod(table.levels[axis] - 1 for axis in axes),
            table.sum_of_squares(*axes),
        )
        for order in range(1, ways)
        for axes in combinations(range(ways), order)
    ]


def _nonzero_effect(table: Table, axis: int) -> Floats:
    effect = table.effect(axis)
    if not effect.any():
        raise ValueError(
            f"the levels of {table.factors[axis]!r} all have the same mean, and this test looks "
            "for an interaction in proportion to their effects"
        )
    return effect


def _fit_noise(table: Table, axes: Iterable[int]) -> float:
    """The rounding left after a fit on these main effects, whose directions are rounded too."""
    tilt = sum(table.noise / math.sqrt(table.sum_of_squares(axis)) for axis in axes)
    return table.noise + min(tilt, 1e-3) * length(table.residuals)


def _error(table: Table, left: Floats, axes: Iterable[int], form: str) -> float:
    if length(left) <= _fit_noise(table, axes):
        raise ValueError(
            f"the table is not additive, but its interaction is exactly {form}, "
            "which leaves no error for an F ratio"
        )
    return length(left) ** 2
