"""Piepho's (1994) third test for rows of unequal variance.

With s_i the sum of squares of row i of the a x b residuals, S their total, and
C = a sum(s_i^2) / S^2 - 1, the statistic is

    -(a - 1)(a - 2)(b - 1) / 2 * log(1 - (a - 1) C / (a - 2)^2).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tablegen._arrays import EPSILON, Floats, length
from tablegen._text import listed
from tablegen.additivity._fit.table import Data, Table, as_table, checked_axis
from tablegen.additivity._formatting import name, p_is
from tablegen.additivity._methods import patterns
from tablegen.additivity._methods.patterns import Found
from tablegen.additivity._methods.registry import Procedure
from tablegen.additivity._result import Result, Tables


@dataclass(frozen=True, kw_only=True, eq=False)
class PiephoResult(Result):
    """The result of `piepho`. It also has the attributes of `Result`.

    Attributes
    ----------
    axis : int
        0 if the rows were compared, and 1 if the columns were.
    factor : str
        The name of the factor whose levels were compared.
    variances : ndarray
        Grubbs's unbiased estimate of each level's error variance. It can be negative.
    noisy : tuple of str
        The levels whose variances are most clearly above the others, largest first.
    """

    axis: int
    factor: str
    variances: Floats
    noisy: tuple[str, ...]


def find_piepho(table: Table, axis: int) -> Found:
    rows = np.moveaxis(table.residuals, axis, 0)
    (a, b), own = rows.shape, (rows**2).sum(axis=1)
    total = float(own.sum())
    even = np.ptp(np.sqrt(own)) <= 2 * table.noise
    share = 0.0 if even else float(own.var() / own.mean() ** 2) * (a - 1) / (a - 2) ** 2
    noisy = () if even else patterns.labels_of(table, axis, _noisy(table, axis, own))
    if 1 - share <= 64 * EPSILON + (4 * table.noise / length(rows)) ** 2:
        form = "one product of row and column scores" if a == 3 else f"in level {noisy[0]!r}"
        raise ValueError(
            f"the table is not additive, but up to rounding its interaction is all {form}, "
            f"which leaves no error to compare the levels of {table.factors[axis]!r} with"
        )
    return {
        "statistic": -0.5 * (a - 1) * (a - 2) * (b - 1) * math.log1p(-share) + 0.0,
        "axis": axis,
        "factor": table.factors[axis],
        "variances": table.in_units((a * own - total / (a - 1)) / ((a - 2) * (b - 1)), 2),
        "noisy": noisy,
    }


def _describe(result: PiephoResult) -> Iterator[str]:
    noisy = listed([*map(name, result.noisy)], 4)
    yield f"{p_is(result)}" + (f"; the residuals vary most in {noisy}." if result.reject else ".")


@Procedure(
    title="Piepho, {} variances",
    null="no interaction, and equal variances at the levels of {result.factor}",
    axis=0,
    family="piepho",
    member=patterns.pattern_member("piepho", find_piepho),
    pattern="unequal variances among the levels of {}",
    describe=_describe,
    runs="always",
    unless="interaction_f",
    role="caveat",
)
def piepho(
    y: Data,
    axis: int = 0,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> PiephoResult:
    """Test whether the rows differ in their residual variance, by Piepho's test.

    The null hypothesis is that there is no interaction, and that all rows have the same
    variance. Without replicates, a row with a large variance looks the same as a row that
    interacts. The null distribution is simulated. At least 3 rows are needed.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    axis : {0, 1}, default 0
        0 to compare the rows, and 1 to compare the columns.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of a new simulation. By default a stored table is
        used, if one covers the design.

    Returns
    -------
    PiephoResult
        The decision, and an estimate of each row's variance.

    References
    ----------
    Piepho (1994), the third test.

    Examples
    --------
    >>> from tablegen.additivity import example, piepho
    >>> result = piepho(example("davies"))
    >>> round(result.statistic, 2), result.reject
    (6.02, False)
    """
    table, axis = as_table(y, ways=2), checked_axis(axis)
    decision, found = patterns.judge_pattern(
        "piepho", find_piepho, table, axis, alpha, tables, draws, seed
    )
    return PiephoResult(**decision, **found)


def _noisy(table: Table, axis: int, own: Floats) -> list[int]:
    """The rows above the likeliest cut into two variances, among those above the average."""
    order = patterns.rank_descending(np.sqrt(own), table.noise, table.labels[axis])
    a, ordered = len(own), own[order]
    k = np.arange(1, a)
    above, below = np.cumsum(ordered)[:-1], np.cumsum(ordered[::-1])[-2::-1]
    misfit = k * np.log(above / k) + (a - k) * np.log((below + table.noise**2) / (a - k))
    roots = np.sqrt(ordered)
    allowed = (roots[:-1] > math.sqrt(own.mean()) + 2 * table.noise) | (k == 1)
    return order[: 1 + int(np.argmin(np.where(allowed, misfit, np.inf)))]
