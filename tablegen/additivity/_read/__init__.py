"""From a user's data file or DataFrame to a `Layout`. The stages are listed in `pipeline`."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

from tablegen.additivity._design.layout import Layout
from tablegen.additivity._read import questions
from tablegen.additivity._read.load import DataFile
from tablegen.additivity._read.options import Options
from tablegen.additivity._read.pipeline import read_layouts

__all__ = ["Layout", "read_for_command", "read_layout"]


def read_layout(
    path: str | os.PathLike[str] | Any,
    *,
    response: str | int | None = None,
    factors: str | Sequence[str | int] | None = None,
    blocks: str | int | Sequence[str | int] | None = None,
    strata: str | int | Sequence[str | int] | None = None,
    labels: Literal["both", "rows", "columns", "none"] | None = None,
    sheet: str | int | None = None,
    latin: bool = False,
    mean: bool = False,
    margins: Literal["drop", "keep"] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    skip: str | int | Sequence[str | int] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    nan_policy: Literal["raise", "omit"] = "raise",
) -> Layout:
    """Read a long or wide table from a file or a DataFrame.

    A long table has a row for each observation, and its levels are sorted (numbers by
    value). A wide table has a row for each level of one factor, and keeps its order. Most
    tables need no options. Give a column or a sheet by its name, or by its position counted
    from 1.

    Parameters
    ----------
    path : str, path or DataFrame
        A text file such as CSV, a workbook, a Parquet file, or a pandas or polars
        DataFrame. "-" is standard input.
    response : str or int, optional
        The response column of a long table.
    factors : str or sequence, optional
        The factor columns of a long table. A colon joins two columns into one factor, as in
        "gen,loc:year".
    blocks : str, int or sequence, optional
        The blocks, as in "loc:year:rep". This is another name for `strata`.
    strata : str, int or sequence, optional
        The groups of observations that share an error, as in R's ``Error()``: for a split
        plot, "block/variety" or "block,block:variety". Each effect is then tested in its
        own stratum.
    labels : {"both", "rows", "columns", "none"}, optional
        Read a wide table, in which the rows, the columns, both or neither have labels.
    sheet : str or int, optional
        The sheet of a workbook.
    latin : bool, default False
        Read a Latin square, whose factors are row, column and treatment.
    mean : bool, default False
        The observations in a cell are independent replicates, even if few cells have any.
    margins : {"drop", "keep"}, optional
        Whether to drop a row or column that may be totals or means, or to keep it as data.
    missing : str, number or sequence, optional
        The codes that mark an empty cell, such as -999. "none" says that there are none.
    skip : str, int or sequence, optional
        The lines to leave out, counted from 1, as in 2 or "1:12".
    decimal : {"point", "comma"}, optional
        The decimal mark, if a number such as 1,234 could be read in two ways.
    encoding : str, optional
        The text encoding, if it is not Unicode or Windows-1252.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", cells may be empty. They are NaN in the layout's values.

    Returns
    -------
    Layout
        The table, with the names of its factors and levels. Print it to check the reading.

    Raises
    ------
    ValueError
        If the table is incomplete, or could be read in two ways. The message names the
        cause, and the options to give.

    Examples
    --------
    >>> import pandas as pd
    >>> from tablegen.additivity import read_layout
    >>> plots = pd.DataFrame({
    ...     "variety": ["Ada", "Ada", "Bo", "Bo", "Cy", "Cy"],
    ...     "site": ["north", "south"] * 3,
    ...     "yield": [5.1, 6.3, 4.8, 6.9, 5.5, 6.0],
    ... })
    >>> print(read_layout(plots))
    Response: yield
    Factor:   variety, 3 levels: Ada, Bo, Cy
    Factor:   site, 2 levels: north, south
    Cells:    6
    """
    options = Options(**{name: value for name, value in locals().items() if name != "path"})
    read = partial(read_layouts, DataFile(path), None)
    first, *others = questions.read_or_ask(read, options, questions.as_call)
    if others:
        raise ValueError("A Layout has one response: call read_layout once for each.")
    return first


def read_for_command(
    file: str | os.PathLike[str] | Any, reading: Mapping[str, Any], others: Sequence[str] = ()
) -> list[Layout]:
    """A layout for each response. A refusal ends with whole commands, which repeat `others`.

    In the commands for a DataFrame, FILE stands for its file.
    """
    name = os.fsdecode(file) if isinstance(file, str | bytes | os.PathLike) else "FILE"
    spell = partial(questions.as_command, name, others=tuple(others))
    options = Options(**{"nan_policy": "omit", **reading})
    return questions.read_or_ask(partial(read_layouts, DataFile(file), spell), options, spell)
