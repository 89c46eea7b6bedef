"""Tests of added terms that are functions of a linear model's fitted values.

In y = X beta + Z lambda + e, Z may be any function of the fit under lambda = 0, and the usual F
test of lambda = 0 stays exact (Milliken and Graybill 1970). Tukey's (1955) test for a Latin square
takes the squared fit as Z. Formulas: Krishnaiah and Yochmowitz (1980), (2.8) and (2.17).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tablegen._arrays import EPSILON, Floats, length
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.anova_terms import FResult, anova_rows, f_test, factorial_terms
from tablegen.additivity._fit.latin import LatinSquare, latin_square
from tablegen.additivity._fit.observed_cells import find_observed_cells
from tablegen.additivity._fit.span import Span
from tablegen.additivity._fit.table import Data, NanPolicy, Table, as_numbers, as_table, rescaled
from tablegen.additivity._fit.trial import means_to_test
from tablegen.additivity._methods.registry import Procedure
from tablegen.additivity._methods.tukey_mandel import TukeyResult, describe_tukey, suggested_power
from tablegen.additivity._result import named

AddedTerms = Callable[[Floats], ArrayLike] | ArrayLike | None

# A term whose new part is under this many times its rounding has too few digits to be tested.
_LEAST_PRECISION = 1e3


@dataclass(frozen=True, kw_only=True, eq=False)
class MillikenGraybillResult(FResult):
    """The result of `milliken_graybill`. It also has the attributes of `FResult`.

    Attributes
    ----------
    lambda_ : ndarray
        The coefficient of each added term. If the terms are collinear, this is one solution
        of many.
    sigma2 : float
        The error mean square, after the terms are fitted.
    """

    lambda_: Floats
    sigma2: float


@dataclass(frozen=True)
class _Model:
    rank: int
    residual: Callable[[Floats], Floats]  # projects an array shaped like y off the model
    has_constant: bool = True


@Procedure(
    title="Tukey, Latin square",
    takes_empty_cells=True,
    describe=describe_tukey,
    applies=lambda case: case.latin,
)
def tukey_latin(
    y: Data,
    treatments: ArrayLike | None = None,
    *,
    alpha: float = 0.05,
    nan_policy: NanPolicy = "raise",
) -> TukeyResult:
    """Test for non-additivity in a Latin square, by Tukey's test.

    The null hypothesis is that the effects of rows, columns and treatments are additive.
    The alternative is an interaction in proportion to the products of these effects. The
    test is an exact F test with one degree of freedom for non-additivity.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        The responses, as a square of rows and columns.
    treatments : array_like, optional
        The treatment in each cell. A Layout that was read with ``latin=True`` has its own.
    alpha : float, default 0.05
        The significance level.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", NaN marks a lost plot, and the other plots are analysed by least
        squares. A Layout does not need this option.

    Returns
    -------
    TukeyResult
        The F test and the analysis of variance.

    References
    ----------
    Tukey (1955).

    Examples
    --------
    >>> from tablegen.additivity import example, tukey_latin
    >>> print(tukey_latin(example("latin_square")))
    Test:            Tukey, Latin square
    Null hypothesis: no interaction
    Statistic:       23.493 (critical value 6.6079)
    p-value:         0.00469
    Conclusion:      the null hypothesis is rejected at alpha = 0.05
    """
    square = latin_square(y, treatments, "omit" if isinstance(y, Layout) else nan_policy)
    table, df = square.table, (1, square.error_df - 1)
    if table.levels[0] < 3:
        raise ValueError("a 2 x 2 Latin square has no degrees of freedom for error")
    if df[1] < 1:
        raise ValueError(table.too_few("this test", "no degrees of freedom are left for error"))
    model = _latin_model(square)
    projections, coefficients, error = _regress(table, model, None)
    tested = length(projections) ** 2
    sources = [*square.sources(), ("non-additivity", 1, tested), ("error", df[1], error)]
    products = model.residual((table.centred - model.residual(table.centred)) ** 2) / 2
    slope_error = math.sqrt(error / df[1]) / length(products)
    slope = float(np.vdot(products, table.centred)) / length(products) ** 2
    return TukeyResult(
        **vars(f_test(table, tested, error, df, alpha)),
        **suggested_power(table, slope, slope_error),
        lambda_=2 * float(coefficients[0]),
        anova=anova_rows(table, sources),
    )


def milliken_graybill(
    y: Data, terms: AddedTerms = None, *, design: ArrayLike | None = None, alpha: float = 0.05
) -> MillikenGraybillResult:
    """Test terms that are added to a linear model, and may depend on its fitted values.

    The null hypothesis is that the added terms have zero coefficients. The usual F test
    stays exact when the terms are any functions of the fitted values. With the defaults, a
    two-way table gives Tukey's test.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        The observations. Without `design`, a table with one axis for each factor, or the
        Layout of a Latin square.
    terms : callable or array_like, optional
        A function that takes the fitted values, in the shape of `y`, and returns the terms:
        one array of that shape, a list of such arrays, or a matrix with a row for each
        observation. You may also give fixed terms in one of these forms. The default is the
        square of the centred fitted values.
    design : array_like, optional
        The model matrix, with a row for each entry of ``numpy.ravel(y)``. The default model
        has the main effects of the factors.
    alpha : float, default 0.05
        The significance level.

    Returns
    -------
    MillikenGraybillResult
        The F test, and the coefficients of the terms.

    References
    ----------
    Milliken and Graybill (1970).

    Examples
    --------
    >>> from tablegen.additivity import example, milliken_graybill
    >>> print(milliken_graybill(example("davies"), lambda fit: [fit**2, fit**3]))
    Test:            Milliken-Graybill
    Null hypothesis: the added terms have zero coefficients
    Statistic:       15.516 (critical value 4.1028)
    p-value:         0.000860
    Conclusion:      the null hypothesis is rejected at alpha = 0.05
    """
    if design is not None:
        table = rescaled(y)
        model = _matrix_model(design, table.centred.size)
    elif isinstance(y, Layout) and y.treatments is not None:
        square = latin_square(y)
        table, model = square.table, _latin_model(square)
    else:
        table = as_table(means_to_test(y))
        cells = find_observed_cells(table.observed, (*factorial_terms(len(table.levels), 1),))
        rank = 1 + sum(m - 1 for m in table.levels)
        # A second sweep removes the rounding of the first.
        model = _Model(rank, lambda values: cells.residuals(cells.residuals(values)))
    projections, coefficients, error = _regress(table, model, terms)
    df = (len(projections), table.centred.size - model.rank - len(projections))
    result = MillikenGraybillResult(
        **vars(f_test(table, length(projections) ** 2, error, df, alpha)),
        lambda_=coefficients,
        sigma2=table.in_units(error / df[1], 2),
    )
    return named(result, "Milliken-Graybill", "the added terms have zero coefficients")


def _regress(table: Table, model: _Model, terms: AddedTerms) -> tuple[Floats, Floats, float]:
    """The residuals' coordinates in the terms' span, the terms' coefficients, and the error SS."""
    values = table.centred if model.has_constant else table.centred + table.mean
    residuals = model.residual(values)
    table.check_residuals(residuals, "the model's effects")
    fit = values - residuals
    # What the fit's own rounding may do to the direction of a term made from it.
    fit_error = table.noise / max(length(fit), table.noise)
    if terms is None:
        columns = [fit**2]
    elif callable(terms):
        offset = table.mean if model.has_constant else 0.0
        columns = _columns(terms(table.in_units(fit + offset).copy()), table.levels)
    else:
        columns, fit_error = _columns(terms, table.levels), 0.0

    directions, sizes, errors = [], [], []
    for number, column in enumerate(columns, 1):
        peak = float(np.abs(column).max()) or 1.0
        new = model.residual(column / peak)
        rounding = 4 * EPSILON * length(column / peak)
        if terms is None and length(new) <= rounding + 2 * fit_error * length(column / peak):
            raise ValueError(
                "the squared fitted values are themselves additive, as when only one factor has "
                "effects, so there is no non-additive term to test"
            )
        if length(new) <= _LEAST_PRECISION * rounding:
            raise ValueError(
                f"term {number} adds nothing to the model beyond rounding. Drop it, or, if y has "
                "a large mean, subtract that from the fitted values before transforming them"
            )
        directions.append(new.ravel() / length(new))
        sizes.append(peak * length(new))
        errors.append(rounding / length(new) + min(fit_error, 1 / _LEAST_PRECISION))
    error_bound = float(np.linalg.norm(errors))
    basis, singular, rotation = np.linalg.svd(np.column_stack(directions), full_matrices=False)
    rank = int((singular > error_bound).sum())
    if model.rank + rank >= values.size:
        raise ValueError(
            f"the model and the terms use all {values.size} degrees of freedom, "
            "which leaves none for error"
        )
    projections = residuals.ravel() @ basis[:, :rank]
    left = length(residuals.ravel() - basis[:, :rank] @ projections)
    if left <= table.noise + error_bound * length(residuals):
        raise ValueError(
            "the table is not additive, but the added terms fit it exactly, "
            "which leaves no error for an F ratio"
        )
    coefficients = (projections / singular[:rank]) @ rotation[:rank] / np.array(sizes)
    return projections, table.in_units(coefficients, -1 if terms is None else 1), left**2


def _columns(terms: Any, levels: tuple[int, ...]) -> list[Floats]:
    """The user's terms, each shaped like y."""
    values, _ = as_numbers(terms, "terms")
    size = int(np.prod(levels))
    if values.shape in (levels, (size,)):
        return [values.reshape(levels)]
    stacked = values.shape[1:] == levels
    by_observation = values.shape[:-1] in (levels, (size,))
    if stacked and (isinstance(terms, list | tuple) or not by_observation):
        return list(values)
    if by_observation:
        return [column.reshape(levels) for column in values.reshape(size, -1).T]
    raise ValueError(
        f"terms must be an array of y's shape {levels}, a list of such arrays, or a matrix with "
        f"{size} rows, not shape {values.shape}"
    )


def _latin_model(square: LatinSquare) -> _Model:
    """A lost plot counts as one more parameter, which fits it exactly."""
    return _Model(square.table.centred.size - square.error_df, square.residuals)


def _matrix_model(design: ArrayLike, size: int) -> _Model:
    matrix, _ = as_numbers(design, "design")
    if matrix.ndim != 2 or len(matrix) != size:
        raise ValueError(
            f"design must be a matrix with a row for each of the {size} observations, "
            f"not shape {matrix.shape}"
        )
    peaks = np.abs(matrix).max(axis=0)
    scaled = matrix / np.where(peaks, peaks, 1)
    span = Span(scaled, length(scaled) * max(matrix.shape) * EPSILON)
    has_constant = bool(np.abs(span.residuals(np.ones(size))).max() < 1e-10)
    return _Model(span.rank, span.residuals, has_constant)
