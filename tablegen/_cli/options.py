"""Options that several commands share."""

import functools
import math
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from tablegen._engine import METHODS
from tablegen._families.dimensions import DIMENSIONS, LEVEL_COLUMNS
from tablegen._families.grids import check_commas, parse_values
from tablegen._query.arguments import checked_alpha
from tablegen._query.critical import DEFAULT_ALPHA

Command = Callable[..., Any]

FAMILY_LIST = "`tablegen families` lists the families, with their dimensions."

_MEANINGS = {name: known.meaning for name, known in DIMENSIONS.items() if name != "factor"}
_WHOLE = r"\s*([+-]?[0-9]{1,30})\s*"


class Text(click.ParamType):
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


def split_levels(text: str) -> list[str]:
    return re.split("[,xX\N{MULTIPLICATION SIGN}]", check_commas(text))


def _levels(text: str) -> tuple[int, ...]:
    parts = split_levels(text)
    try:
        return tuple(map(_whole, parts))
    except ValueError:
        raise ValueError(f"{text!r} is not a list of whole numbers, such as 3,3,4") from None


def _number(name: str, wanted: str, text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise ValueError(f"{name} must be {wanted}, not {text.strip()!r}")


def _alpha(text: str) -> float:
    return float(checked_alpha(_number("alpha", "a number strictly between 0 and 1", text)))


ALPHA = Text("alpha", _alpha)
ALPHAS = Text("alphas", lambda text: tuple(dict.fromkeys(map(_alpha, text.split(",")))))
STATISTIC = Text("number", functools.partial(_number, "the statistic", "a finite number"))
_INTEGER = Text("integer", _whole)
_RANGE = Text("range", parse_values)


def gathered(keyword: str, options: dict[str, dict[str, Any]]) -> Callable[[Command], Command]:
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


range_options = gathered(
    "ranges",
    {
        name: {"type": _RANGE, "metavar": "VALUES", "help": meaning}
        for name, meaning in {
            **{column: f"Levels of factor {column[1]}." for column in LEVEL_COLUMNS},
            **_MEANINGS,
        }.items()
    },
)

dimension_options = gathered(
    "dimensions",
    {
        "levels": {"type": Text("levels", _levels), "help": "Each factor's levels, as in 3,3,4."},
        **{name: {"type": _INTEGER, "help": meaning} for name, meaning in _MEANINGS.items()},
        "factor": {
            "type": Text("1|2|both", lambda text: int(text) if text in ("1", "2") else text),
            "help": "Whose main effect is tested.",
        },
    },
)

source_options = gathered(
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

alpha_option = click.option(
    "--alpha", type=ALPHA, default=DEFAULT_ALPHA, show_default=True, help="Size of the test."
)

method_option = click.option(
    "--method",
    type=click.Choice(METHODS),
    help="How to compute the values. It is an error if a design lacks this method.  "
    "[default: exact where possible]",
)


def hint_at_confidence_level(alpha: float) -> None:
    """Note that an alpha above a half is more often a confidence level typed by mistake."""
    if alpha > 0.5:
        click.echo(
            f"Note: alpha is the size of the test. If {alpha:g} is a confidence level, "
            f"you may mean --alpha {1 - alpha:.6g}.",
            err=True,
        )
