"""A long table: one row for each observation, with factor columns and a response."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tablegen._read import limits
from tablegen._read.cells import Observations
from tablegen._read.grid import BLANK, TEXT, Grid, mostly_numbers
from tablegen._read.levels import sorted_levels
from tablegen._read.phrases import counted, listing, quote
from tablegen._read.roles import MATRIX_ADVICE, Column, Columns
from tablegen._read.shape import total_rows

_REPLICATE = re.compile(r"(?i)(rep|repl|replicate|replication|repeat|block|blk)s?([\W_].*)?")


def observations(
    grid: Grid,
    response: Column | None,
    factors: str | Sequence[Column] | None,
    latin: bool,
    decimal: str | None,
    notes: list[str],
) -> tuple[Observations, tuple[str, NDArray[np.object_]] | None]:
    """The observations; for a Latin square, also the treatment's name and label in each row."""
    if _has_header(grid):
        header, body = list(grid.text(0)), grid.take(slice(1, None))
    else:
        header, body = None, grid
        notes.append("Read the first row as data, since it is no header.")
    table = Columns(body, header)
    chosen = None if factors is None else table.find_all(factors)
    if response is None:
        measured = table.choose_response(chosen)
    else:
        measured = table.find(response, "--response")
    if chosen is None:
        chosen = table.choose_factors(measured, latin, named=response is not None)
        if unused := [at for at in range(len(table.names)) if at not in (*chosen, measured)]:
            notes.append(f"Did not use {table.describe(unused)}.")
    guessed = response is None and factors is None
    advice = MATRIX_ADVICE if guessed and table.numeric[1:].all() else ""
    _check_roles(table, measured, chosen, latin, advice)
    if guessed and table.numeric[1:].all() and len(body.codes) < 6:
        raise ValueError(f"If the file is a long table, name its response with --response.{advice}")
    if factors is None and len(chosen) > 2 and not latin:
        advice = f" If not all of {table.describe(chosen)} are factors, give --factors.{advice}"
        for at in chosen:
            if _REPLICATE.fullmatch(table.names[at]):
                notes.append(
                    f"Took {quote(table.names[at])} for a factor. To average over it, name the "
                    "others with --factors and give --mean."
                )

    # Rows such as "Total,,123" belong to no cell.
    blank = body.kinds[:, chosen] == BLANK
    summary = total_rows(body.take(columns=chosen)) & blank.any(axis=1)
    if summary.any():
        lines = listing(
            map(body.line, np.flatnonzero(summary).tolist()), int(summary.sum()), most=5
        )
        notes.append(f"Left out the totals or means on {lines}.")
    rows = np.flatnonzero(~summary)
    coded = [sorted_levels(body, rows, at, decimal) for at in chosen]
    treatments = None
    if latin:
        levels, labels = coded.pop()
        treatments = table.names[chosen.pop()], np.full(len(body.codes), "", dtype=object)
        treatments[1][rows] = np.array(labels, dtype=object)[levels]
    seen = Observations(
        body,
        rows,
        np.full(len(rows), measured),
        np.array([levels for levels, _ in coded]),
        tuple(table.names[at] for at in chosen),
        tuple(labels for _, labels in coded),
        table.names[measured],
        (True,) * len(chosen),
        advice,
    )
    return seen, treatments


def _has_header(grid: Grid) -> bool:
    numeric = mostly_numbers(grid.kinds[1:])
    if grid.has_header or (grid.kinds[0, numeric] == TEXT).any():
        return True
    names = [text for text in grid.text(0) if text]
    if names == [str(at) for at in range(len(names))]:  # pandas' names for unnamed columns
        return True
    return not (grid.codes[1:] == grid.codes[0]).any()


def _check_roles(
    table: Columns, response: int, factors: list[int], latin: bool, advice: str
) -> None:
    found = f"{counted(len(factors), 'factor')}"
    found += f" ({table.describe(factors)})" if factors else ""
    if response in factors:
        raise ValueError(f"{quote(table.names[response])} cannot be both response and factor.")
    if latin and len(factors) != 3:
        raise ValueError(
            f"A Latin square has three factors, but this table has {found}. "
            "Name them with --factors ROW,COLUMN,TREATMENT."
        )
    if not 2 <= len(factors) <= limits.MAX_FACTORS:
        raise ValueError(
            f"With {quote(table.names[response])} as its response, this long table has {found}. "
            f"It needs at least 2, and the limit is {limits.MAX_FACTORS}. "
            f"Name the columns with --response and --factors.{advice or MATRIX_ADVICE}"
        )
    if not latin and table.is_latin(factors):
        raise ValueError(
            f"The factors in {table.describe(factors)} form a Latin square. "
            "Give --latin to analyse it as one."
        )
