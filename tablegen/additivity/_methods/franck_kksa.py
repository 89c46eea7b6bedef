"""Tests that try every split of one factor's a levels, here the rows, into two groups.

Each group is fitted additively. Franck, Nielsen and Osborne (2013) ask whether some split explains
the interaction, and Kharrati-Kopaei and Sadooghi-Alvandi (2007) whether in some split one group
fits much worse than the other. A group is a bit mask, with bit i for row i.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats, length
from tablegen._text import listed
from tablegen.additivity._fit.table import Data, Table, as_table, checked_axis
from tablegen.additivity._formatting import name
from tablegen.additivity._methods import patterns
from tablegen.additivity._methods.patterns import Found
from tablegen.additivity._methods.registry import Procedure
from tablegen.additivity._result import SMALLEST_PVALUE, Decision, Result, Tables

Masks = NDArray[np.intp]


@dataclass(frozen=True, kw_only=True, eq=False)
class SplitResult(Result):
    """The result of `franck` or `kksa`. It also has the attributes of `Result`.

    Attributes
    ----------
    axis : int
        0 if the rows were split into groups, and 1 if the columns were.
    factor : str
        The name of the factor that was split.
    groups : tuple of two tuples of str
        The labels in the two groups of the most extreme split. `franck` puts the smaller
        group first, and `kksa` the group that fits worse.
    mean_squares : tuple of float or None
        Each group's residual mean square. It is None for a group of one level.
    """

    axis: int
    factor: str
    groups: tuple[tuple[str, ...], tuple[str, ...]]
    mean_squares: tuple[float | None, float | None]


def find_franck(table: Table, axis: int) -> Found:
    a, squares = table.levels[axis], _group_squares(table, axis)
    left = np.sqrt(squares + squares[::-1])  # reversed, each group meets its complement
    least = float(left[1:-1].min())
    tied = 1 + np.flatnonzero(left[1:-1] <= least + 2 * table.noise)
    found = _split(table, axis, squares, tied[2 * np.bitwise_count(tied) <= a])
    if least <= table.noise:
        raise ValueError(
            f"the table is not additive, but each group is exactly additive, up to rounding, when "
            f"{listed([*map(repr, found['groups'][0])])} of {table.factors[axis]!r} are "
            "separated from the other levels, which leaves no error for an F ratio"
        )
    return found | {"statistic": (a - 2) * ((length(table.residuals) / least) ** 2 - 1)}


def find_kksa(table: Table, axis: int) -> Found:
    from scipy import special

    a, b = table.levels[axis], table.levels[1 - axis]
    squares = _group_squares(table, axis)
    sizes = np.bitwise_count(np.arange(len(squares)))
    exact = np.flatnonzero((squares <= table.noise**2) & (sizes >= 2) & (sizes <= a - 2))
    if exact.size:
        widest = exact[sizes[exact] == sizes[exact].max()]
        group = _split(table, axis, squares, widest)["groups"][0]
        raise ValueError(
            f"levels {listed([*map(repr, group)])} of "
            f"{table.factors[axis]!r} differ by the same amount at every level of "
            f"{table.factors[1 - axis]!r}, up to rounding, so their residual variance is zero and "
            "this statistic divides by it. Coarsely rounded data can cause this by chance"
        )

    def tail(k: int, ratio: Floats) -> Floats:
        """Both tails, where k rows leave ratio^2 times the sum of squares that the rest do."""
        df = (k - 1) * (b - 1), (a - k - 1) * (b - 1)
        f = ratio**2 * df[1] / df[0]
        return np.minimum(special.fdtrc(*df, f) + special.fdtrc(*df[::-1], f), 1.0)

    # Of the groups of each size, only those with the largest ratio can have the least p-value.
    leaders = []
    for k in range(2, a - 1):
        groups = np.flatnonzero(sizes == k)
        own, other = np.sqrt(squares[groups]), np.sqrt(squares[::-1][groups])
        ratio, utmost = own / other, (own + table.noise) / (other - table.noise)
        near = utmost >= ratio.max()
        leaders.append((groups[near], tail(k, ratio[near]), tail(k, utmost[near])))
    groups, tails, lowest = map(np.concatenate, zip(*leaders, strict=True))
    found = _split(table, axis, squares, groups[lowest <= tails.min()])
    return found | {"statistic": max(float(tails.min()), SMALLEST_PVALUE)}


def _describe(result: SplitResult) -> Iterator[str]:
    if result.reject:
        first, second = (listed([*map(name, group)]) for group in result.groups)
        yield f"the levels fall into two groups: {first} in one, and {second} in the other."


@Procedure(
    title="Franck, {} groups",
    axis=0,
    family="franck",
    member=patterns.pattern_member("franck", find_franck),
    pattern="two groups of {}, each additive",
    describe=_describe,
    runs="named",
)
def franck(
    y: Data,
    axis: int = 0,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> SplitResult:
    """Test for hidden additivity: two groups of rows, each of which is additive.

    The null hypothesis is that there is no interaction. The statistic is the largest F
    ratio for the interaction of groups and columns, over all splits of the rows into two
    groups. Its null distribution is simulated.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    axis : {0, 1}, default 0
        0 for groups of rows, and 1 for groups of columns.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of a new simulation. By default a stored table is
        used, if one covers the design.

    Returns
    -------
    SplitResult
        The decision, and the two groups.

    References
    ----------
    Franck, Nielsen and Osborne (2013).

    Examples
    --------
    >>> from tablegen.additivity import example, franck
    >>> result = franck(example("davies"))
    >>> round(result.statistic, 2), result.reject
    (12.59, True)
    >>> result.groups
    (('A4', 'A5'), ('A1', 'A2', 'A3'))
    """
    table, axis = as_table(y, ways=2), checked_axis(axis)
    decision, found = patterns.judge_pattern(
        "franck", find_franck, table, axis, alpha, tables, draws, seed
    )
    if decision["pvalue_is_bound"]:
        from scipy import special

        a, b = table.levels[axis], table.levels[1 - axis]
        one = special.fdtrc(b - 1, (a - 2) * (b - 1), decision["statistic"])
        _tighten(decision, (2 ** (a - 1) - 1) * one)
    return SplitResult(**decision, **found)


@Procedure(
    title="KKSA, {} groups",
    null="no interaction, and equal variances at the levels of {result.factor}",
    rejects_when_small=True,
    axis=0,
    family="kksa",
    member=patterns.pattern_member("kksa", find_kksa, lower=True),
    pattern="a group of {} with larger residuals than the rest",
    describe=_describe,
    runs="named",
)
def kksa(
    y: Data,
    axis: int = 0,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> SplitResult:
    """Test whether two groups of rows differ in their residual variance.

    The null hypothesis is that there is no interaction, and that all cells have the same
    variance. For each split of the rows into two groups, an F test compares the groups'
    residual mean squares. The statistic is the smallest two-sided p-value, so small values
    reject. Its null distribution is simulated. At least 4 rows are needed.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    axis : {0, 1}, default 0
        0 for groups of rows, and 1 for groups of columns.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of a new simulation. By default a stored table is
        used, if one covers the design.

    Returns
    -------
    SplitResult
        The decision, and the two groups.

    References
    ----------
    Kharrati-Kopaei and Sadooghi-Alvandi (2007).

    Examples
    --------
    >>> from tablegen.additivity import example, kksa
    >>> result = kksa(example("davies"))
    >>> round(result.statistic, 4), result.reject
    (0.0107, False)
    """
    table, axis = as_table(y, ways=2), checked_axis(axis)
    source = tables, draws, seed
    decision, found = patterns.judge_pattern(
        "kksa", find_kksa, table, axis, alpha, *source, lower=True
    )
    if decision["pvalue_is_bound"]:
        a = table.levels[axis]
        _tighten(decision, (2 ** (a - 1) - 1 - a) * decision["statistic"])
    return SplitResult(**decision, **found)


def _group_squares(table: Table, axis: int) -> Floats:
    """Every group's residual sum of squares: its pairs' squared distances, over its size."""
    rows = np.moveaxis(table.residuals, axis, 0)
    sums = np.zeros(1)
    for i, row in enumerate(rows):
        to_group = np.zeros(1)
        for distance in ((rows[:i] - row) ** 2).sum(axis=1):
            to_group = np.concatenate([to_group, to_group + distance])
        sums = np.concatenate([sums, sums + to_group])
    return sums / np.maximum(np.bitwise_count(np.arange(len(sums))), 1)


def _split(table: Table, axis: int, squares: Floats, tied: Masks) -> Found:
    """Of equally extreme groups, the one with the earliest labels, and its complement."""
    a, b = table.levels[axis], table.levels[1 - axis]
    for level in sorted(range(a), key=table.labels[axis].__getitem__):
        if (holding := tied[tied >> level & 1 == 1]).size:
            tied = holding
    masks = int(tied[0]), len(squares) - 1 - int(tied[0])
    groups = [[level for level in range(a) if mask >> level & 1] for mask in masks]
    return {
        "axis": axis,
        "factor": table.factors[axis],
        "groups": tuple(patterns.labels_of(table, axis, group) for group in groups),
        "mean_squares": tuple(
            table.in_units(squares[mask] / df, 2) if (df := (len(group) - 1) * (b - 1)) else None
            for mask, group in zip(masks, groups, strict=True)
        ),
    }


def _tighten(decision: Decision, bonferroni: float) -> None:
    """Past the draws' resolution, the sum of the splits' own tails may be the tighter bound."""
    decision["pvalue"] = max(min(decision["pvalue"], float(bonferroni)), SMALLEST_PVALUE)
