"""Options that several commands share."""

import functools
import re
from collections.abc import Callable, Container, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from tablegen._build.api import parse_range
from tablegen._engine import METHODS
from tablegen._families import FAMILIES
from tablegen._families.base import Cell, Family
from tablegen._families.dimensions import LEVEL_COLUMNS

Command = Callable[..., Any]

FAMILY_LIST = f"Families: {', '.join(FAMILIES)}."

_MEANINGS = {
    "p": "Number of variables or responses. In a table, the smaller number of levels minus 1",
    "q": "Degrees of freedom; in roy, of the hypothesis. In a table, the larger number of levels "
    "minus 1",
    "n": "Number of contrasts",
    "k": "Number of contrasts that may be large",
    "j": "Which root, counting from the largest",
    "c": "Number of multiplicative terms",
    "df": "Degrees of freedom of the error mean square, or of the error matrix in roy",
    "beta": "For tracy_widom: 1 for real matrices, 2 for complex and 4 for quaternion",
}
_WHOLE = r"\s*([+-]?[0-9]{1,30})\s*"


class _Text(click.ParamType):
    """A parameter read by `parse`, whose ValueError is the message."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self.parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _whole(text: str) -> int:
    if not re.fullmatch(_WHOLE, text):
        raise ValueError(f"{text!r} is not a whole number")
    return int(text)


def _levels(text: str) -> tuple[int, ...]:
    try:
        return tuple(_whole(part) for part in re.split("[,xX\N{MULTIPLICATION SIGN}]", text))
    except ValueError:
        raise ValueError(f"{text!r} is not a list of whole numbers, such as 3,3,4") from None


def _alpha(text: str) -> float:
    try:
        alpha = float(text)
    except ValueError:
        alpha = float("nan")
    if not 0 < alpha < 1:
        hint = f" (for {alpha:g}%, write {alpha / 100:g})" if 1 <= alpha < 100 else ""
        raise ValueError(
            f"alpha must be a number strictly between 0 and 1, not {text.strip()!r}{hint}"
        )
    return alpha


def _statistic(text: str) -> float:
    try:
        statistic = float(text)
    except ValueError:
        statistic = float("nan")
    if not abs(statistic) < float("inf"):
        raise ValueError(f"the statistic must be a finite number, not {text!r}")
    return statistic


ALPHA = _Text("alpha", _alpha)
ALPHAS = _Text("alphas", lambda text: tuple(dict.fromkeys(map(_alpha, text.split(",")))))
STATISTIC = _Text("number", _statistic)
_INTEGER = _Text("integer", _whole)
_RANGE = _Text("range", parse_range)


def _gathered(keyword: str, options: dict[str, dict[str, Any]]) -> Callable[[Command], Command]:
    """A decorator that adds options, and passes those that were given as one dict."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gather(*args: Any, **kwargs: Any) -> Any:
            given = {name: value for name in options if (value := kwargs.pop(name)) is not None}
            return command(*args, **kwargs, **{keyword: given})

        decorated: Command = gather
        for name, settings in reversed(options.items()):
            decorated = click.option(f"--{name}", **settings)(decorated)
        return decorated

    return decorate


range_options = _gathered(
    "ranges",
    {
        name: {"type": _RANGE, "metavar": "A:B", "help": f"{meaning}."}
        for name, meaning in {
            **{column: f"Levels of factor {column[1]}" for column in LEVEL_COLUMNS},
            **_MEANINGS,
        }.items()
    },
)

dimension_options = _gathered(
    "dimensions",
    {
        "levels": {"type": _Text("levels", _levels), "help": "Each factor's levels, as in 3,3,4."},
        **{name: {"type": _INTEGER, "help": f"{meaning}."} for name, meaning in _MEANINGS.items()},
        "factor": {
            "type": _Text("1|2|both", lambda text: int(text) if text in ("1", "2") else text),
            "help": "Whose main effect is tested.",
        },
    },
)

source_options = _gathered(
    "source",
    {
        "tables": {
            "type": click.Path(path_type=Path),
            "metavar": "DIR",
            "help": "A table set to use in place of TABLEGEN_TABLES or the published one.",
        },
        "draws": {"type": _INTEGER, "help": "Draws for a simulated value."},
        "seed": {"type": _INTEGER, "help": "Seed for a simulated value."},
    },
)

method_option = click.option(
    "--method",
    type=click.Choice(METHODS),
    help="How to compute the values. It is an error if a design lacks this method.  "
    "[default: exact where possible]",
)


def note_equivalent_design(
    family: Family, cells: Sequence[Cell], asked: Mapping[str, Container[Any]]
) -> None:
    """Explain dimensions that are not those asked for, as when Roy's q is less than p."""
    for cell in cells:
        found = family.dimensions(cell)
        if any(found[name] not in asked[name] for name in found.keys() & asked.keys() - {"levels"}):
            click.echo(
                f"Note: {family.describe(cell)} stands for a design that you asked for. "
                "The two have the same distribution, and the tables store only one of them.",
                err=True,
            )
            return


def hint_at_confidence_level(alpha: float) -> None:
    """Note that an alpha above a half is more often a confidence level typed by mistake."""
    if alpha > 0.5:
        click.echo(
            f"Note: alpha is the size of the test. If {alpha:g} is a confidence level, "
            f"you may mean --alpha {1 - alpha:.6g}.",
            err=True,
        )
