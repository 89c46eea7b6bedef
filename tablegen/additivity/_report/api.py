"""The report of `tablegen test`, from Python."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from tablegen.additivity._formatting import as_html
from tablegen.additivity._methods.case import Settings
from tablegen.additivity._methods.combined import member_names
from tablegen.additivity._read import Layout, read_for_command
from tablegen.additivity._read.options import Options
from tablegen.additivity._report.as_json import as_json
from tablegen.additivity._report.as_text import as_text
from tablegen.additivity._report.figure import new_report_figure
from tablegen.additivity._report.run import Report, make_report

_SETTINGS = [field.name for field in fields(Settings)]
_READING = [field.name for field in fields(Options)]


@dataclass(frozen=True)
class CommandFile:
    """The command's FILE: what its text calls it, and the words that printed commands repeat."""

    path: str
    name: str
    other_words: Sequence[str]


class FullReport:
    """The whole analysis of a data set, as `report` returns it.

    Print it for the text. `to_dict()` gives the numbers, and `plot()` the figure. With several
    responses, these two methods return a list with an item for each response.
    """

    def __init__(self, reports: list[Report], source: str) -> None:
        self._reports, self._source = reports, source

    def __repr__(self) -> str:
        return "\n\n\n".join(as_text(report, self._source) for report in self._reports)

    def _repr_html_(self) -> str:
        return as_html(self)

    def to_dict(self) -> Any:
        """Every result and estimate, as `tablegen test --json` prints them."""
        records = [as_json(report) for report in self._reports]
        return records if len(records) > 1 else records[0]

    def plot(self) -> Any:
        """The matplotlib figure that `tablegen test --plot` saves."""
        figures = [new_report_figure(report) for report in self._reports]
        return figures if len(figures) > 1 else figures[0]


def report(data: Any, **options: Any) -> FullReport:
    """Run the whole analysis that the command ``tablegen test`` runs.

    The report states the design, gives one verdict on interaction, and shows the tests and
    estimates behind it. Cells may be empty.

    Parameters
    ----------
    data : str, path, DataFrame or Layout
        A data file, a pandas or polars DataFrame, or data that `read_layout` has read.
    **options
        The command's options, as keywords. These are `alpha`, `tests`, `model`, `k`,
        `contrasts`, `c`, `tables`, `draws` and `seed`. For a file or a DataFrame, the
        options of `read_layout` are accepted too.

    Returns
    -------
    FullReport
        Print it for the text. Its method ``to_dict()`` returns what ``--json`` prints, and
        ``plot()`` returns the matplotlib figure. With several responses, both return a
        list.

    Raises
    ------
    ValueError
        If the data could be read in two ways. The message gives a command for each way.

    Examples
    --------
    >>> from tablegen.additivity import example, report
    >>> verdict = report(example("davies")).to_dict()["verdict"]
    >>> verdict["test"], verdict["reject"]
    ('combined', True)
    """
    for option in options.keys() - {*_SETTINGS, *_READING}:
        known = ", ".join([*_READING, *_SETTINGS])
        raise ValueError(f"report has no option {option!r}; its options are {known}")
    chosen = {name: value for name in _SETTINGS if (value := options.pop(name, None)) is not None}
    if "tests" in chosen:
        chosen["tests"] = parse_tests(chosen["tests"])
    settings = Settings(**chosen)
    if isinstance(data, Layout):
        if options:
            raise ValueError(
                f"this Layout has been read already, so {', '.join(options)} cannot apply to it. "
                "Pass such options to read_layout, or pass the file or DataFrame to report"
            )
        return FullReport([make_report(data, settings)], "the layout")
    if isinstance(data, CommandFile):
        data, source, words = data.path, data.name, data.other_words
    else:
        source = os.fsdecode(data) if isinstance(data, str | os.PathLike) else "the DataFrame"
        words = [word for item in chosen.items() for word in _as_words(*item)]
    layouts = read_for_command(data, options, words)
    return FullReport([make_report(layout, settings) for layout in layouts], source)


def parse_tests(tests: str | Sequence[str]) -> tuple[str, ...]:
    given = str(tests).split(",") if isinstance(tests, str) or not np.iterable(tests) else tests
    names = tuple(dict.fromkeys(str(name).strip().lower().replace("-", "_") for name in given))
    for name in names or ("",):
        if name not in member_names() and names != ("all",):
            known = ", ".join(member_names())
            raise ValueError(f"{name!r} is not a test. Give all, or some of {known}")
    return names


def _as_words(option: str, value: Any) -> tuple[str, str]:
    return f"--{option}", ",".join(value) if option == "tests" else str(value)
