"""Kharrati-Kopaei and Miller's (2016) test of the largest interaction of two rows and two columns.

Let z run over the absolute contrasts y_ij - y_il - y_kj + y_kl. The statistic is the largest z over
a pseudo standard error: the median of those that are at most 5 median(z) / 1.349.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tablegen.additivity._fit.table import Data, Table, as_table
from tablegen.additivity._formatting import name, number
from tablegen.additivity._methods.patterns import Found, judge_pattern, labels_of, pattern_member
from tablegen.additivity._methods.registry import Procedure
from tablegen.additivity._result import Result, Tables

_TRIM = 5 / 1.349


@dataclass(frozen=True, kw_only=True, eq=False)
class KkmResult(Result):
    """The result of `kkm`. It also has the attributes of `Result`.

    Attributes
    ----------
    rows, columns : tuple of str
        The labels of the two rows and two columns with the largest contrast. The columns
        are in the order that makes the contrast positive.
    contrast : float
        The difference between the two rows in the first column, minus their difference in
        the second column.
    pse : float
        The pseudo standard error, which is the denominator of the statistic.
    """

    rows: tuple[str, str]
    columns: tuple[str, str]
    contrast: float
    pse: float


def find_kkm(table: Table) -> Found:
    # With the levels in their labels' order, the first of the largest contrasts settles a tie.
    orders = [np.array(sorted(range(len(axis)), key=axis.__getitem__)) for axis in table.labels]
    rows, columns = (order[np.array(np.triu_indices(len(order), 1))] for order in orders)
    leads = table.residuals[rows[0]] - table.residuals[rows[1]]
    contrasts = leads[:, columns[0]] - leads[:, columns[1]]
    z, rounding = np.abs(contrasts), 2 * table.noise

    pse = float(np.median(z[z <= _TRIM * (np.median(z) + rounding) + rounding]))
    if pse <= rounding:
        raise ValueError(
            f"{np.count_nonzero(z <= rounding):,} of the {z.size:,} contrasts of two rows and two "
            "columns are zero, up to rounding, and so is the median that this statistic divides "
            "by. Coarsely rounded data can cause this, and so can a table that is additive except "
            "in a few cells"
        )
    largest = float(z.max())
    row, column = np.argwhere(z >= largest - 2 * rounding)[0]
    step = 1 if contrasts[row, column] > 0 else -1
    return {
        # Rounding must not move the statistic off 2, which has a probability of its own.
        "statistic": 2.0 if abs(largest - 2 * pse) <= 3 * rounding else largest / pse,
        "rows": labels_of(table, 0, rows[:, row]),
        "columns": labels_of(table, 1, columns[::step, column]),
        "contrast": table.in_units(largest),
        "pse": table.in_units(pse),
    }


def _describe(result: KkmResult) -> Iterator[str]:
    if result.reject:
        rows, columns = (" and ".join(map(name, pair)) for pair in (result.rows, result.columns))
        yield f"the largest contrast, {number(result.contrast)}, compares {rows} in {columns}."


@Procedure(
    title="KKM",
    family="kkm",
    member=pattern_member("kkm", find_kkm),
    pattern="a few outlying cells",
    describe=_describe,
    runs="named",
)
def kkm(
    y: Data,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> KkmResult:
    """Test for interaction in a few cells, by Kharrati-Kopaei and Miller's test.

    The null hypothesis is that there is no interaction. Each pair of rows and pair of
    columns gives a contrast of four cells. The statistic is the largest absolute contrast,
    divided by a robust estimate of their standard error. Its null distribution is
    simulated.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of a new simulation. By default a stored table is
        used, if one covers the design.

    Returns
    -------
    KkmResult
        The decision, and the four cells of the largest contrast.

    References
    ----------
    Kharrati-Kopaei and Miller (2016).

    Examples
    --------
    >>> from tablegen.additivity import example, kkm
    >>> result = kkm(example("davies"))
    >>> round(result.statistic, 2), result.reject
    (3.55, False)
    """
    table = as_table(y, ways=2)
    decision, found = judge_pattern("kkm", find_kkm, table, None, alpha, tables, draws, seed)
    return KkmResult(**decision, **found)
