"""The command-line options that say how to read a data file."""

import functools
from collections.abc import Callable
from typing import Any

import click

_OPTIONS: dict[str, dict[str, Any]] = {
    "response": {
        "metavar": "COL",
        "help": "The response column of a long table, by name or by position from 1.",
    },
    "factors": {
        "metavar": "A,B,C",
        "help": "The factor columns of a long table. Default: all but the response.",
    },
    "labels": {
        "type": click.Choice(["both", "rows", "columns", "none"]),
        "help": "The file is a matrix, with labels for these.",
    },
    "sheet": {"metavar": "S", "help": "The sheet of a workbook, by name or by position from 1."},
    "latin": {
        "is_flag": True,
        "help": "The data are a Latin square, whose factors are row, column and treatment.",
    },
    "mean": {"is_flag": True, "help": "Average the observations in each cell."},
    "margins": {
        "type": click.Choice(["drop", "keep"]),
        "help": "Drop a row or column that may hold totals or means, or keep it as data.",
    },
    "decimal": {
        "type": click.Choice(["point", "comma"]),
        "help": "The decimal mark, where 1,234 or 1.234 could be read in two ways.",
    },
    "encoding": {
        "metavar": "NAME",
        "help": "The text encoding, if it is not Unicode or Windows-1252.",
    },
}


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options, and pass them as one dict `reading` for `read_layout(path, **reading)`."""

    @functools.wraps(command)
    def gathered(*args: Any, **kwargs: Any) -> Any:
        reading = {name: kwargs.pop(name) for name in _OPTIONS}
        return command(*args, reading=reading, **kwargs)

    for name, settings in reversed(_OPTIONS.items()):
        gathered = click.option(f"--{name}", **settings)(gathered)  # type: ignore[assignment]
    return gathered
