"""Numbers, p-values and paragraphs, as the report prints them."""

import math
import textwrap
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

from tablegen.additivity import Result

_WIDTH = 88


def number(value: float, digits: int = 5) -> str:
    if not math.isfinite(value):
        return "too large for a float"
    if 1 - 10**-digits < value < 1 - 1e-14:  # a share near 1 must not print as 1
        digits = 2 - math.floor(math.log10(1 - value))
    return f"{value:.{digits}g}"


def pvalue(result: Result) -> str:
    if not result.pvalue_is_bound:
        # Enough digits to show on which side of alpha it lies.
        forms = [f"{result.pvalue:#.{digits}g}" for digits in range(2 if result.draws else 3, 6)]
        return next((form for form in forms if float(form) != result.alpha), forms[0])
    # A bound may only be rounded up; the first rounding keeps 1e-06 from becoming 1.1e-06.
    bound = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{result.pvalue:.4g}")
    return f"< {float(bound):g}"


def p_is(result: Result) -> str:
    return f"p {'' if result.pvalue_is_bound else '= '}{pvalue(result)}".replace(" ", "\N{NBSP}")


def some(items: Sequence[str], most: int = 6) -> list[str]:
    return list(items) if len(items) <= most else [*items[: most - 2], "...", items[-1]]


def wrapped(text: str, indent: str = "", hanging: str | None = None) -> list[str]:
    lines = textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=hanging or indent,
        break_on_hyphens=False,
    )
    return [line.replace("\N{NBSP}", " ") for line in lines]
