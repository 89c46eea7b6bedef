"""What the tests for a pattern among a table's rows or cells have in common.

Each has a function `find_<test>`, which simulates nothing. It gives the statistic and
what was found, as the fields of a result, or raises a ValueError that says why the test cannot
judge the table.

Rounded data tie, and floating point would break a tie by the order of the levels, the units or the
origin. So quantities that differ by no more than the table's rounding are taken as equal, and a
choice among equal findings goes by their labels.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from tablegen._arrays import Floats
from tablegen._query.internal import check_dimensions
from tablegen.additivity._fit.table import Table
from tablegen.additivity._methods.registry import Member, Prepared
from tablegen.additivity._null import cost, statistics
from tablegen.additivity._null.tabulated import Null
from tablegen.additivity._result import Decision

Found = dict[str, Any]


def judge_pattern(
    family: str,
    find: Callable[..., Found],
    table: Table,
    axis: int | None,
    alpha: float,
    *source: Any,
    lower: bool = False,
) -> tuple[Decision, Found]:
    """`axis` is None for a pattern among the cells, and `source` is the tables, draws and seed."""
    dimensions = _dimensions(family, table, axis)
    found = find(table) if axis is None else find(table, axis)
    return Null(family, dimensions, *source).judge(
        found.pop("statistic"), alpha, lower=lower
    ), found


def pattern_member(family: str, find: Callable[..., Found], *, lower: bool = False) -> Member:
    """The test as a member of `combined`. Its statistic is that of the family's own simulation."""

    def prepare(table: Table, axis: int | None = None) -> Prepared:
        _dimensions(family, table, axis)
        found = find(table) if axis is None else find(table, axis)
        return Prepared(
            statistics.of_rows(family, axis or 0, lower),
            observed=found["statistic"] if axis is None else None,
        )

    return Member(prepare, cost.like_model(family))


def _dimensions(family: str, table: Table, axis: int | None) -> dict[str, Any]:
    """The family's dimensions for this table, if it is neither too small nor too large."""
    levels = table.levels[::-1] if axis else table.levels
    try:
        check_dimensions(family, levels=levels)
    except ValueError as error:
        subject = "" if axis is None else f"for {table.factors[axis]!r}, "
        raise ValueError(f"{subject}{error}") from None
    return {"levels": levels}


def rank_descending(values: Floats, noise: float, labels: Sequence[Any]) -> list[int]:
    """The places of the values from the largest down, and ties in their labels' order."""
    order = np.argsort(-values)
    ranks = np.cumsum(np.diff(values[order], prepend=np.inf) < -2 * noise)
    rank_of = dict(zip(order.tolist(), ranks.tolist(), strict=True))
    return sorted(rank_of, key=lambda place: (rank_of[place], labels[place]))


def labels_of(table: Table, axis: int, levels: Iterable[int]) -> tuple[str, ...]:
    return tuple(table.labels[axis][level] for level in levels)
