"""From a user's data file to a complete table.

The steps, in order: `source` (with `text`, `workbook` and `parquet`) makes a `grid` of cells;
`frame` finds the table in it; `shape` tells `long` (with `roles`) from `matrix` (with `edges`),
and either lists the observations; `cells` reads their `numbers`, leaves out `margins` and checks
what remains.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from tablegen._read import cells, frame, long, matrix, shape, source
from tablegen._read.latin import split_treatments, with_treatments
from tablegen._read.layout import Layout

__all__ = ["Layout", "read_layout"]


def read_layout(
    path: str | os.PathLike[str],
    *,
    response: str | int | None = None,
    factors: str | Sequence[str | int] | None = None,
    labels: Literal["both", "rows", "columns", "none"] | None = None,
    sheet: str | int | None = None,
    latin: bool = False,
    mean: bool = False,
    margins: Literal["drop", "keep"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
) -> Layout:
    """Read a long table or a two-way matrix from text, xlsx or Parquet; "-" is standard input.

    A long table's levels are sorted, numbers by value; a matrix keeps its order. A file that is
    incomplete or could be read in two ways raises ValueError, which names the cause and the
    option that settles it. Columns and sheets go by name, or by position from 1.

    response, factors: the columns of a long table.
    labels: the file is a matrix, with labels for these.
    sheet: the sheet of a workbook.
    latin: the data are a Latin square, whose factors are row, column and treatment.
    mean: average the observations in each cell.
    margins: what to do with a level that may hold totals or means.
    decimal: the decimal mark.
    encoding: the text encoding, if it is not Unicode or Windows-1252.
    """
    _check_choice("labels", labels, tuple(matrix.LABELS))
    _check_choice("margins", margins, ("drop", "keep"))
    _check_choice("decimal", decimal, ("point", "comma"))
    named = response is not None or factors is not None
    if named and labels is not None:
        raise ValueError(
            "--labels is for a matrix, and --response and --factors are for a long table. "
            "Give one or the other."
        )
    notes: list[str] = []
    grid = source.load(path, sheet, encoding, decimal, notes)
    square = None if named else split_treatments(grid)
    if square and not latin:
        raise ValueError(
            "The cells hold a word beside each number. If these are the treatments of a Latin "
            "square, give --latin; if not, remove them."
        )
    grid = frame.find_table(square[0] if square else grid, notes)

    treatments = None
    if not square and (named or (labels is None and shape.is_long(grid))):
        seen, treatments = long.observations(grid, response, factors, latin, decimal, notes)
    elif latin and not square:
        raise ValueError(
            "--latin needs the treatments: either a long table of row, column, treatment and "
            "response, or a grid with cells such as 'A 12.5'."
        )
    else:
        seen = matrix.observations(grid, labels, decimal, notes)
    layout, seen = cells.tabulate(seen, mean, margins, decimal, notes)
    if square:
        layout = with_treatments(layout, seen, "treatment", square[1][seen.codes])
    elif treatments:
        layout = with_treatments(layout, seen, treatments[0], treatments[1][seen.rows])
    return replace(layout, notes=tuple(notes))


def _check_choice(name: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise ValueError(f"{name} is {value!r}, but must be one of {', '.join(choices)}.")
