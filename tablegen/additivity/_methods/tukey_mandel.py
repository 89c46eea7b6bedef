"""F tests for an interaction that follows the main effects.

Tukey (1949) regresses the residuals on the product of the estimated main effects, and Harter and
Lum (1962) do so for k factors. Mandel (1961) gives each level of one factor its own slope on the
effects of the other. The regressors are independent of the residuals, so the F tests are exact.
Formulas: Krishnaiah and Yochmowitz (1980), section 2; Boik and Marasinghe (1989), section 2.3.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tablegen._arrays import Floats, length, read_only
from tablegen.additivity._fit import anova_terms, regressors
from tablegen.additivity._fit.anova_terms import AnovaRow, FResult
from tablegen.additivity._fit.empty_cells import design_notes, name_levels
from tablegen.additivity._fit.regressors import Lines, Product
from tablegen.additivity._fit.table import Data, NanPolicy, Table, as_table, checked_axis
from tablegen.additivity._formatting import number, p_is
from tablegen.additivity._methods.registry import (
    NO_HIGHEST_INTERACTION,
    Member,
    Prepared,
    Procedure,
)
from tablegen.additivity._null import cost, statistics
from tablegen.additivity._result import named

_POWERS = {
    -1.0: "reciprocals",
    -0.5: "reciprocal square roots",
    0.0: "logarithms",
    0.5: "square roots",
    2.0: "squares",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class TukeyResult(FResult):
    """The result of `tukey` or `tukey_latin`. It also has the attributes of `FResult`.

    Attributes
    ----------
    lambda_ : float
        The coefficient of the product of the main effects. In a Latin square, it is the
        coefficient of the sum of the three products of two effects.
    anova : tuple of AnovaRow
        The analysis of variance, with a row for non-additivity.
    power : float or None
        A power of the response that should be more nearly additive, where 0 means the
        logarithm. It is None for data with a negative value, and for the interaction of
        three or more factors.
    power_error : float or None
        The standard error of `power`.
    """

    lambda_: float
    anova: tuple[AnovaRow, ...]
    power: float | None = None
    power_error: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class MandelResult(FResult):
    """The result of `mandel`. It also has the attributes of `FResult`.

    Attributes
    ----------
    axis : int
        0 if each row has a line, and 1 if each column has one.
    slopes : ndarray
        The slope of each line. It is NaN if the observed cells do not determine it.
    concurrence : FResult or None
        The part of the slopes' sum of squares that is due to lines meeting at one point,
        tested against the other part. It is None if `non_concurrence` is, or if the lines
        meet exactly.
    non_concurrence : FResult or None
        The other part, tested against the error. It is None if there are only two lines, or
        if their factor has no main effect.
    anova : tuple of AnovaRow
        The analysis of variance, with a row for the slopes.
    slope_errors : ndarray
        The standard errors of the slopes.
    labels : tuple of str
        The label of each line.
    """

    axis: int
    slopes: Floats
    concurrence: FResult | None
    non_concurrence: FResult | None
    anova: tuple[AnovaRow, ...]
    slope_errors: Floats
    labels: tuple[str, ...]


def describe_tukey(result: TukeyResult) -> Iterator[str]:
    yield f"lambda = {number(result.lambda_)}; F has 1 and {result.df[1]} df."
    if result.reject and result.power is not None and result.power_error is not None:
        yield f"The suggested power of the response is {result.power:.2f}"
        yield f"(standard error {result.power_error:.2g}):"
        yield _transformation(result.power, result.power_error)


def _transformation(power: float, error: float) -> str:
    usual = min(_POWERS, key=lambda usual: abs(usual - power))
    if abs(usual - power) > max(0.25, 2 * error):
        return "no common transformation is close to it."
    return f"try {_POWERS[usual]}."


def _prepare_tukey(table: Table) -> Prepared:
    product = regressors.product_of_effects(table)
    pvalue = _split(table, product)[0].pvalue
    return Prepared(statistics.along(product.direction), lambda _: pvalue)


@Procedure(
    title="Tukey",
    null=NO_HIGHEST_INTERACTION,
    multiway_title="Harter-Lum",
    factors=(2, math.inf),
    takes_empty_cells=True,
    member=Member(_prepare_tukey, cost.per_cell(1e-9), usual=True),
    pattern="an interaction in proportion to the main effects",
    describe=describe_tukey,
)
def tukey(y: Data, *, alpha: float = 0.05, nan_policy: NanPolicy = "raise") -> TukeyResult:
    """Test for interaction in proportion to the main effects, by Tukey's test.

    For two factors the model is ``y[i, j] = mu + a[i] + b[j] + lambda * a[i] * b[j] +
    error``, and the null hypothesis is lambda = 0. The test is an exact F test with one
    degree of freedom for non-additivity. A transformation of the response can often remove
    this kind of interaction. With more factors, the test is of the highest-order
    interaction.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A table with one axis for each of two or more factors, and one value in each cell.
    alpha : float, default 0.05
        The significance level.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", NaN marks an empty cell, and the other cells are analysed.

    Returns
    -------
    TukeyResult
        The F test, the analysis of variance and a suggested transformation.

    References
    ----------
    Tukey (1949); for three or more factors, Harter and Lum (1962).

    Examples
    --------
    >>> from tablegen.additivity import example, tukey
    >>> print(tukey(example("davies")))
    Test:            Tukey
    Null hypothesis: no interaction (of the highest order)
    Statistic:       29.854 (critical value 4.8443)
    p-value:         0.000197
    Conclusion:      the null hypothesis is rejected at alpha = 0.05
    """
    table = as_table(y, nan_policy=nan_policy)
    product = regressors.product_of_effects(table)
    test, fitted, error = _split(table, product, alpha)
    slope_error = math.sqrt(error / test.df[1]) / product.size
    slope = float(product.direction @ table.residuals[table.observed]) / product.size
    ways = len(table.levels)
    sources = [
        *anova_terms.lower_order_sources(table),
        ("non-additivity", 1, length(fitted) ** 2),
        ("error", test.df[1], error),
    ]
    return TukeyResult(
        **vars(replace(test, notes=design_notes(table))),
        **(suggested_power(table, slope, slope_error) if ways == 2 else {}),
        lambda_=table.in_units(slope, 1 - ways),
        anova=anova_terms.anova_rows(table, sources),
    )


def _describe_mandel(result: MandelResult) -> Iterator[str]:
    if result.reject:
        low, high = np.nanmin(result.slopes), np.nanmax(result.slopes)
        yield f"the slopes range from {low:.3g} to {high:.3g}."
        if result.concurrence and result.non_concurrence:
            yield f"Concurrence {p_is(result.concurrence)};"
            yield f"non-concurrence {p_is(result.non_concurrence)}."


def _prepare_mandel(table: Table, axis: int) -> Prepared:
    lines = regressors.bundle_of_lines(table, axis)
    pvalue = _split(table, lines)[0].pvalue
    if lines.model is None:
        return Prepared(statistics.slopes(axis, lines.across), lambda _: pvalue)
    return Prepared(statistics.explained(lines.model), lambda _: pvalue)


@Procedure(
    title="Mandel, {} slopes",
    axis=0,
    takes_empty_cells=True,
    member=Member(_prepare_mandel, cost.slopes, usual=True),
    pattern="slopes that differ among the levels of {}",
    describe=_describe_mandel,
)
def mandel(
    y: Data, axis: int = 0, *, alpha: float = 0.05, nan_policy: NanPolicy = "raise"
) -> MandelResult:
    """Test whether the rows differ in their slopes on the column effects, by Mandel's test.

    Each row is regressed on the column effects, as varieties are regressed on the means of
    sites. The null hypothesis is that the lines are parallel, so that there is no
    interaction. The F test is exact. Each line needs at least 3 points.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    axis : {0, 1}, default 0
        0 for a line for each row, and 1 for a line for each column.
    alpha : float, default 0.05
        The significance level.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", NaN marks an empty cell, and the other cells are analysed.

    Returns
    -------
    MandelResult
        The F test, the slopes and the analysis of variance.

    References
    ----------
    Mandel (1961).

    Examples
    --------
    >>> from tablegen.additivity import example, mandel
    >>> print(mandel(example("davies")))
    Test:            Mandel, row slopes
    Null hypothesis: no interaction
    Statistic:       17.574 (critical value 3.8379)
    p-value:         0.000500
    Conclusion:      the null hypothesis is rejected at alpha = 0.05
    """
    table = as_table(y, ways=2, nan_policy=nan_policy)
    axis = checked_axis(axis)
    lines = regressors.bundle_of_lines(table, axis)
    test, fitted, error = _split(table, lines, alpha)
    df = test.df
    sources = [*anova_terms.lower_order_sources(table), ("slopes", df[0], length(fitted) ** 2)]

    concurrence = non_concurrence = None
    if df[0] > 1 and (product := _product_if_any(table)):
        along = product.direction * (product.direction @ fitted)
        meeting, missing = length(along) ** 2, length(fitted - along) ** 2
        if math.sqrt(missing) > product.noise:
            concurrence = anova_terms.f_test(table, meeting, missing, (1, df[0] - 1), alpha)
            named(concurrence, "Mandel, concurrence", "the slopes are unrelated to the means")
        else:
            missing = 0.0
        non_concurrence = anova_terms.f_test(table, missing, error, (df[0] - 1, df[1]), alpha)
        named(
            non_concurrence,
            "Mandel, non-concurrence",
            "the lines are parallel or meet at one point",
        )
        sources += [("concurrence", 1, meeting), ("non-concurrence", df[0] - 1, missing)]

    slopes, errors = regressors.slopes_of(table, lines)
    notes = design_notes(table)
    if (unknown := np.isnan(slopes)).any():
        notes += (f"The observed cells give no slope for {name_levels(table, axis, unknown)}.",)
    return MandelResult(
        **vars(replace(test, notes=notes)),
        axis=axis,
        slopes=read_only(slopes),
        concurrence=concurrence,
        non_concurrence=non_concurrence,
        anova=anova_terms.anova_rows(table, [*sources, ("error", df[1], error)]),
        slope_errors=read_only(math.sqrt(error / df[1]) * errors),
        labels=table.labels[axis],
    )


def suggested_power(table: Table, slope: float, error: float) -> dict[str, Any]:
    """1 - lambda x the mean (Anscombe and Tukey 1963), from lambda in the table's own scale."""
    if table.centred[table.observed].min() + table.mean < -table.noise:
        return {}
    return {"power": 1 - slope * table.mean, "power_error": error * table.mean}


def _split(
    table: Table, term: Product | Lines, alpha: float = 0.05
) -> tuple[FResult, Floats, float]:
    """The term's F test, the part of the residuals that it fits, and the error sum of squares."""
    residuals = table.residuals[table.observed]
    if isinstance(term, Lines):
        fitted, df, form = regressors.fit_lines(table, term), term.df, "a bundle of lines"
    else:
        fitted = term.direction * (term.direction @ residuals)
        df, form = (1, table.interaction_df - 1), "a product of main effects"
    if (left := length(residuals - fitted)) <= term.noise:
        raise ValueError(
            f"the table is not additive, but its interaction is exactly {form}, "
            "which leaves no error for an F ratio"
        )
    return anova_terms.f_test(table, length(fitted) ** 2, left**2, df, alpha), fitted, left**2


def _product_if_any(table: Table) -> Product | None:
    try:
        return regressors.product_of_effects(table)
    except ValueError:  # the lines' own factor has no effect
        return None
