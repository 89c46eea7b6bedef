"""The command-line options that say how to read a data file."""

from pathlib import PurePath
from typing import Any

import click
from click.core import ParameterSource

from tablegen._cli.options import gathered

_OPTIONS: dict[str, dict[str, Any]] = {
    "response": {
        "metavar": "COL",
        "help": "The response column, by name or by position counted from 1. Give several, as in "
        "A,B, for a report on each.",
    },
    "factors": {
        "metavar": "A,B,C",
        "help": "The factor columns. A colon joins two into one factor, as in gen,loc:year.",
    },
    "blocks": {
        "metavar": "A:B",
        "help": "The blocks, as in env:rep. This is another name for --strata.",
    },
    "strata": {
        "metavar": "A/B",
        "help": "The groups of observations that share an error, as in R's Error(): "
        'block/variety for a split plot, or "id/(phase*hour)" for repeated measures.',
    },
    "labels": {
        "type": click.Choice(["both", "rows", "columns", "none"]),
        "help": "Read a wide table, and say whether its rows, its columns, both or neither have "
        "labels.",
    },
    "sheet": {
        "metavar": "S",
        "help": "The sheet of a workbook, by name or by position counted from 1.",
    },
    "latin": {
        "is_flag": True,
        "help": "The data are a Latin square, whose factors are row, column and treatment.",
    },
    "mean": {
        "is_flag": True,
        "help": "Repeats of a cell are independent replicates, even if most cells have one.",
    },
    "margins": {
        "type": click.Choice(["drop", "keep"]),
        "help": "Drop a row or column that may be totals or means, or keep it as data.",
    },
    "missing": {
        "metavar": "CODE,...",
        "help": "The codes that mark an empty cell, as in --missing=-999,9999, or none.",
    },
    "skip": {"metavar": "A:B", "help": "The lines to leave out, as in 2 or 1:12."},
    "decimal": {
        "type": click.Choice(["point", "comma"]),
        "help": "The decimal mark, where 1,234 or 1.234 could be read in two ways.",
    },
    "encoding": {
        "metavar": "NAME",
        "help": "The text encoding, if it is not Unicode or Windows-1252.",
    },
}


reading_options = gathered("reading", _OPTIONS)


def other_options() -> list[str]:
    """The words of the running command's other options, for a refusal to repeat."""
    context = click.get_current_context()
    words: list[str] = []
    for option in context.command.params:
        name = option.name or ""
        typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if not typed or name in _OPTIONS or not isinstance(option, click.Option):
            continue
        value = context.params[name]
        words.append(option.opts[-1])
        if not option.is_flag:
            text = ",".join(value) if isinstance(value, tuple) else str(value)
            words.append(value.as_posix() if isinstance(value, PurePath) else text)
    return words
