"""Johnson's (1972) separation of error and interaction variance, from means of unequal counts.

The interaction is random with variance sigma'^2, and one observation's error has variance sigma^2.
The rows fall into subsets. In subset t, the count-weighted interaction mean square M_t has df_t
degrees of freedom, expectation mu_t = sigma^2 + n_t sigma'^2 and variance 2 mu_t^2 / df_t. Here
n_t is the subset's count, or (8) if its rows differ, when that variance is approximate. So the
two variances are the intercept and slope of a line through the points (n_t, M_t).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tablegen._arrays import Floats, length
from tablegen._checks import check_alpha, nonnegative, whole_within
from tablegen._errors import ConvergenceError
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.table import Data, as_numbers, as_table
from tablegen.additivity._formatting import p_is
from tablegen.additivity._methods.registry import Procedure
from tablegen.additivity._null.chi_square_sum import chance_positive
from tablegen.additivity._result import Decision, Result, decide, f_critical, f_decision, named


@dataclass(frozen=True)
class Subset:
    """Rows that `separate_variances` analyses together.

    Attributes
    ----------
    members : tuple of int
        The positions of the rows.
    count : float
        The number of observations in each of their cells, or an effective number if the
        rows differ.
    df : int
        The degrees of freedom of their interaction.
    mean_square : float
        The mean square of their interaction, weighted by the counts.
    """

    members: tuple[int, ...]
    count: float
    df: int
    mean_square: float


@dataclass(frozen=True, kw_only=True, eq=False)
class VariancesResult(Result):
    """The result of `separate_variances`. It also has the attributes of `Result`.

    The statistic is an F ratio for two subsets, and a standardised slope for more.

    Attributes
    ----------
    residual_variance, interaction_variance : float
        The estimates of the error variance of one observation, and of the interaction
        variance.
    residual_variance_error, interaction_variance_error : float
        Their standard errors.
    negative : tuple of str
        The names of any estimates that are below zero. They are not set to zero.
    axis : int
        0 if the counts differ between rows, and 1 if they differ between columns.
    subsets : tuple of Subset
        The subsets, in decreasing order of their counts.
    slope_test : Result or None
        Johnson's normal approximation to the test. It is None for two subsets.
    constancy_test : Result or None
        Johnson's chi-square test that all subsets have the same two variances. It is None
        for two subsets.
    """

    residual_variance: float
    interaction_variance: float
    residual_variance_error: float
    interaction_variance_error: float
    negative: tuple[str, ...]
    axis: int  # along which the counts vary
    subsets: tuple[Subset, ...]
    slope_test: Result | None
    constancy_test: Result | None


def _describe(result: VariancesResult) -> Iterator[str]:
    for field in ("residual_variance", "interaction_variance"):
        value, error = getattr(result, field), getattr(result, f"{field}_error")
        end = "," if field == "residual_variance" else "."
        yield f"{field.replace('_', ' ')} {value:.4g} (standard error {error:.2g}){end}"
    if result.negative:
        yield "A negative estimate means that the data cannot distinguish that variance from zero."
    if result.constancy_test:
        yield f"Test that the {len(result.subsets)} subsets have the same variances:"
        yield f"{p_is(result.constancy_test)}."


@Procedure(
    title="Johnson, unequal counts",
    null="the interaction variance is zero",
    describe=_describe,
    applies=lambda case: case.two_way and case.unequal_counts,
)
def separate_variances(
    means: Data,
    counts: ArrayLike | None = None,
    *,
    groups: ArrayLike | None = None,
    alpha: float = 0.05,
) -> VariancesResult:
    """Estimate the error and interaction variances from cell means of unequal counts.

    The interaction is taken to be random, and the null hypothesis is that its variance is
    zero. A mean of many observations has less error than a mean of few, but the same
    interaction. That difference separates the two variances. The test is exact.

    Parameters
    ----------
    means : array_like, DataFrame or Layout
        A two-way table of cell means.
    counts : array_like, optional
        The number of observations in each cell: one number for each row, or a table that is
        constant within rows or within columns. A Layout that was read with ``mean=True``
        has its own counts.
    groups : array_like, optional
        A label for each row, which puts the rows into subsets. By default, rows with the
        same count form a subset, and a row that would be alone joins the next subset.
    alpha : float, default 0.05
        The significance level.

    Returns
    -------
    VariancesResult
        The decision, and the two variances with their standard errors.

    References
    ----------
    Johnson (1972).

    Examples
    --------
    >>> from tablegen.additivity import separate_variances
    >>> means = [[10, 12, 10], [12, 11, 13], [10, 13, 12], [14, 12, 13]]
    >>> print(separate_variances(means, counts=[8, 8, 2, 2]))
    Test:            Johnson, unequal counts
    Null hypothesis: the interaction variance is zero
    Statistic:       2.7368 (critical value 19)
    p-value:         0.268
    Conclusion:      the null hypothesis is not rejected at alpha = 0.05
    """
    table, alpha = as_table(means, ways=2), check_alpha(alpha)
    if counts is None and isinstance(means, Layout):
        counts = means.counts
    axis, weights = _row_counts(counts, table.levels)
    residuals = np.moveaxis(table.residuals, axis, 0)
    subsets = []
    for rows in _subsets(weights, groups):
        w = weights[rows]
        within = residuals[rows] - w @ residuals[rows] / w.sum()
        if length(within) <= table.noise:
            raise ValueError(
                f"levels {', '.join(repr(table.labels[axis][i]) for i in rows[:5])} of "
                f"{table.factors[axis]!r} are perfectly additive, so their mean square is zero"
            )
        freedom = (len(rows) - 1) * (residuals.shape[1] - 1)
        count = (w.sum() ** 2 - w @ w) / (w.sum() * (len(rows) - 1))  # (8)
        subsets.append((count, freedom, (w @ within**2).sum() / freedom, tuple(rows.tolist())))
    subsets.sort(key=lambda subset: -subset[0])
    n, df, squares = (np.array([subset[i] for subset in subsets], dtype=float) for i in range(3))
    if np.ptp(n) <= 1e-9 * n[0]:
        raise ValueError("the subsets have equal counts, so the two variances cannot be separated")

    fitted = _fitted_line(n, df, squares)
    precision = df / (2 * fitted**2)
    centre = precision @ n / precision.sum()
    spread = precision @ (n - centre) ** 2
    slope = (fitted[0] - fitted[-1]) / (n[0] - n[-1])  # (1)
    intercept = fitted[-1] - slope * n[-1]  # (2), with its sign corrected
    slope_error = math.sqrt(1 / spread)  # (7.2)
    intercept_error = math.sqrt(1 / precision.sum() + centre**2 / spread)  # (7.1)

    slope_test = constancy_test = None
    if len(n) == 2:
        decision = f_decision(squares[0] / squares[1], (int(df[0]), int(df[1])), alpha)
    else:
        from scipy import special

        decision = _exact_slope_test(n, df, squares, alpha)
        z, misfit = slope / slope_error, precision @ (squares - fitted) ** 2
        slope_test = Result(**decide(z, special.ndtr(-z), -special.ndtri(alpha), alpha))
        tail, critical = special.chdtrc(len(n) - 2, misfit), special.chdtri(len(n) - 2, alpha)
        constancy_test = Result(**decide(misfit, tail, critical, alpha))
        named(slope_test, "Johnson, normal approximation", "the interaction variance is zero")
        named(constancy_test, "Johnson, constancy", "all subsets have the same two variances")
    estimates = {"residual_variance": intercept, "interaction_variance": slope}
    return VariancesResult(
        **decision,
        residual_variance=table.in_units(intercept, 2),
        interaction_variance=table.in_units(slope, 2),
        residual_variance_error=table.in_units(intercept_error, 2),
        interaction_variance_error=table.in_units(slope_error, 2),
        negative=tuple(name for name, value in estimates.items() if value < 0),
        axis=axis,
        subsets=tuple(
            Subset(members, float(count), freedom, table.in_units(square, 2))
            for count, freedom, square, members in subsets
        ),
        slope_test=slope_test,
        constancy_test=constancy_test,
    )


def separation_power(
    rows: Sequence[int],
    columns: int,
    counts: Sequence[int],
    ratio: ArrayLike,
    *,
    alpha: float = 0.05,
) -> Any:
    """Compute the power of `separate_variances` for two subsets of rows.

    Parameters
    ----------
    rows : pair of int
        The number of rows in each subset.
    columns : int
        The number of columns.
    counts : pair of int
        The number of observations in one cell of each subset.
    ratio : float or array_like
        The interaction variance divided by the error variance. Infinity gives the highest
        power that the design can have.
    alpha : float, default 0.05
        The significance level.

    Returns
    -------
    float or ndarray
        The probability that the test rejects, for each ratio.

    References
    ----------
    Johnson (1972), section 2.2.

    Examples
    --------
    >>> from tablegen.additivity import separation_power
    >>> separation_power(rows=(5, 5), columns=6, counts=(2, 8), ratio=[0, 1]).round(2).tolist()
    [0.05, 0.78]
    """
    from scipy import special

    if np.shape(rows) != (2,) or np.shape(counts) != (2,):
        raise ValueError("rows and counts must each be a pair, with an entry for each subset")
    columns = whole_within("columns", columns, 2, math.inf)
    (n2, r2), (n1, r1) = sorted(
        (whole_within("counts", n, 1, math.inf), whole_within("rows", r, 2, math.inf))
        for n, r in zip(counts, rows, strict=True)
    )
    if n1 == n2:
        raise ValueError(f"counts must differ, but both are {n1}")
    df = ((r1 - 1) * (columns - 1), (r2 - 1) * (columns - 1))
    # (1 + n1 ratio) / (1 + n2 ratio), in a form that holds at infinity.
    inflation = (n1 - (n1 - n2) / (1 + n2 * nonnegative("ratio", ratio))) / n2
    result = special.fdtrc(*df, f_critical(df, alpha) / inflation)
    return result if result.ndim else float(result)


def _row_counts(counts: Any, levels: tuple[int, ...]) -> tuple[int, Floats]:
    """The axis along which the counts vary, and the count at each of its levels."""
    if counts is None:
        raise ValueError("counts must give the number of observations in each mean of each row")
    values, _ = as_numbers(counts, "counts")
    if values.shape not in (levels, levels[:1], (levels[0], 1), (1, levels[1])):
        raise ValueError(
            f"counts must have one entry for each of the {levels[0]} rows, or the means' shape "
            f"{levels}, not shape {values.shape}"
        )
    if (bad := values[(values < 1) | (values != np.round(values))]).size:
        raise ValueError(f"counts must be whole numbers of at least 1, not {bad[0]:g}")
    if np.ptp(values) == 0:
        raise ValueError("every cell has the same count, so the two variances cannot be separated")
    cells = np.broadcast_to(values[:, None] if values.ndim == 1 else values, levels)
    for axis, lines in enumerate([cells, cells.T]):
        if not np.ptp(lines, axis=1).any():
            return axis, lines[:, 0]
    raise ValueError("the counts must be constant within each row, or within each column")


def _subsets(counts: Floats, groups: Any) -> list[NDArray[np.intp]]:
    subsets: list[NDArray[np.intp]] = []
    if groups is None:
        for count in np.unique(counts):
            rows = np.flatnonzero(counts == count)
            if subsets and (len(subsets[-1]) == 1 or (len(rows) == 1 and count == counts.max())):
                rows = np.sort(np.concatenate([subsets.pop(), rows]))
            subsets.append(rows)
    else:
        labels = np.asarray(groups, dtype=object).astype(str)
        if labels.shape != counts.shape:
            raise ValueError(f"groups must be {len(counts)} labels, not shape {labels.shape}")
        subsets = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    if len(subsets) < 2 or min(map(len, subsets)) < 2:
        raise ValueError(
            "the variances need two or more subsets of rows, with different counts and at least "
            f"2 rows in each, but the subsets here have sizes {[len(rows) for rows in subsets]}"
        )
    return subsets


def _fitted_line(n: Floats, df: Floats, squares: Floats) -> Floats:
    """mu_t at the fixed point of least squares reweighted by df_t / mu_t^2.

    Plain iteration can cycle, or step to a negative mu_t. Its equations are those of the
    chi-square likelihood, which has one parameter once the scale is profiled out: the log ratio of
    the line's two ends. So scan that for the best likelihood, and solve the equations there.
    """
    from scipy import optimize

    if len(n) == 2:
        return squares
    along = (n - n[-1]) / (n[0] - n[-1])

    def line(tilt: float) -> Floats:
        shape = 1 - along + along * math.exp(tilt)
        return shape * (df @ (squares / shape)) / df.sum()

    def score(tilt: float) -> float:
        mu = line(tilt)
        return float(df @ (along * (squares - mu) * mu[0] / mu**2))

    reach = math.log(squares.max() / squares.min()) + math.log(df.sum()) + 10
    tilts = np.arange(-reach, reach, 0.25)
    scores = np.array([score(tilt) for tilt in tilts])
    peaks = np.flatnonzero((scores[:-1] > 0) & (scores[1:] <= 0))
    if not peaks.size:
        raise ConvergenceError("no line with positive variances fits the subsets' mean squares")
    lines = [line(optimize.brentq(score, tilts[i], tilts[i + 1], xtol=1e-14)) for i in peaks]
    return min(lines, key=lambda mu: df @ np.log(mu))


def _exact_slope_test(n: Floats, df: Floats, squares: Floats, alpha: float) -> Decision:
    """The slope over its standard error, both with the weights that hold if sigma' = 0."""
    centred = n - df @ n / df.sum()
    scores = centred * df.sum() / math.sqrt(2 * df @ centred**2)
    statistic = float((df * squares) @ scores / (df @ squares))
    critical = _slope_critical(tuple(scores), tuple(df), alpha)
    return decide(statistic, chance_positive(scores - statistic, df), critical, alpha)


@lru_cache(maxsize=64)
def _slope_critical(scores: tuple[float, ...], df: tuple[float, ...], alpha: float) -> float:
    from scipy import optimize

    def excess(x: float) -> float:
        return chance_positive(np.array(scores) - x, np.array(df)) - alpha

    return float(optimize.brentq(excess, min(scores), max(scores), xtol=1e-12))
