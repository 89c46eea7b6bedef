"""Numbers, p-values, paragraphs and columns, as reports and results print them."""

import html
import math
import textwrap
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from typing import Any

from tablegen._text import printable

_WIDTH = 88


def number(value: float, digits: int = 5) -> str:
    if not math.isfinite(value):
        return "too large for a float"
    if 1 - 10**-digits < value < 1 - 1e-14:  # a share near 1 must not print as 1
        digits = 2 - math.floor(math.log10(1 - value))
    return f"{value:.{digits}g}"


def pvalue(result: Any) -> str:
    """The p-value of a Result, or of a row of the analysis of variance."""
    draws, alpha = getattr(result, "draws", 0), getattr(result, "alpha", None)
    return probability(result.pvalue, result.pvalue_is_bound, draws, alpha)


def probability(p: float, is_bound: bool, draws: int, alpha: float | None) -> str:
    if not is_bound:
        # Enough digits to show on which side of alpha it lies.
        forms = [f"{p:#.{digits}g}" for digits in range(2 if draws else 3, 6)]
        return next((form for form in forms if float(form) != alpha), forms[0])
    # A bound may only be rounded up; the first rounding keeps 1e-06 from becoming 1.1e-06.
    bound = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{p:.4g}")
    return f"< {float(bound):g}"


def p_is(result: Any) -> str:
    draws, alpha = getattr(result, "draws", 0), getattr(result, "alpha", None)
    return p_equals(result.pvalue, result.pvalue_is_bound, draws, alpha)


def p_equals(p: float, is_bound: bool, draws: int, alpha: float | None) -> str:
    return unbroken(f"p {'' if is_bound else '= '}{probability(p, is_bound, draws, alpha)}")


def star(rejects: bool) -> str:
    return "*" if rejects else ""


def unbroken(text: str) -> str:
    """Text that `wrapped` keeps on one line."""
    return text.replace(" ", "\N{NBSP}")


def breakable(text: str) -> str:
    return text.replace("\N{NBSP}", " ")


def name(label: str) -> str:
    return printable(label, 24)


def columns(rows: Sequence[Sequence[str]], alignment: str) -> list[str]:
    """Rows as lines, with "<" or ">" for each column's alignment."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{side}{width}" for side, width in zip(alignment, widths, strict=True)]
    return ["  ".join(map(format, row, formats)).rstrip() for row in rows]


def in_parallel(lines: Sequence[str]) -> list[str]:
    """Short lines as a newspaper sets them, down one column and then the next."""
    width = max(map(len, lines)) + 4
    height = math.ceil(len(lines) / max(1, _WIDTH // width))
    return [
        "  " + "".join(x.ljust(width) for x in lines[i::height]).rstrip() for i in range(height)
    ]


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
    return list(map(breakable, lines))


def labelled(rows: Sequence[tuple[str, str]]) -> str:
    """Lines such as "Statistic: 3.2", with their texts aligned. A row with no text is left out."""
    rows = [(f"{printable(label)}: ", printable(text)) for label, text in rows if text]
    width = max(len(label) for label, _ in rows)
    return "\n".join(
        line for label, text in rows for line in wrapped(text, label.ljust(width), " " * width)
    )


def anova_lines(rows: Sequence[Any]) -> list[str]:
    """An analysis of variance as a table. It has columns for tests if its rows can have them."""
    table = [["Analysis of variance", "df", "Sum of squares", "Mean square", "F", "p-value", ""]]
    has_tests = all(hasattr(row, "statistic") for row in rows)
    has_strata = has_tests and any(row.error not in (None, "error") for row in rows)
    for row in rows:
        mean_square = "" if row is rows[-1] else number(row.mean_square)
        test = ["", "", ""]
        if has_tests and row.statistic is not None:
            against = f"against {name(row.error)}" if has_strata else ""
            test = [number(row.statistic, 4), pvalue(row), against]
        sums = number(row.sum_of_squares, 6), mean_square
        table.append([printable(row.source, 40), f"{row.df:,}", *sums, *test])
    shown = 7 if has_tests else 4
    return columns([line[:shown] for line in table], "<>>>>><"[:shown]) if rows else []


def as_html(shown: object) -> str:
    """What `str` gives, for a notebook. The users' text in it stays text."""
    return f"<pre>{html.escape(str(shown))}</pre>"
