"""`tablegen query`: one design's critical value and p-value."""

import json
import math
from typing import Any

import click

from tablegen._cli import options
from tablegen._families import get_family
from tablegen._present.answer import answer, check_possible
from tablegen._query.critical import DEFAULT_ALPHA
from tablegen._query.source import Source


@click.command("query", epilog=options.FAMILY_LIST)
@click.argument("name", metavar="FAMILY")
@options.dimension_options
@click.option("--alpha", type=options.ALPHA, help=f"Size of the test.  [default: {DEFAULT_ALPHA}]")
@click.option("--statistic", type=options.STATISTIC, help="An observed value, for its p-value.")
@options.method_option
@options.source_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, with all digits.")
def command(
    name: str,
    dimensions: dict[str, Any],
    alpha: float | None,
    statistic: float | None,
    method: str | None,
    source: dict[str, Any],
    as_json: bool,
) -> None:
    """Print a critical value, and the p-value of a statistic.

    The roots l1 >= ... >= lp are those of a real Wishart matrix. In the complex_ families they are
    those of Z Z*, where Z has complex normal entries of mean square 1.

    roy is the largest eigenvalue x of H E^-1, as R, SAS and statsmodels print it, and not
    x / (1 + x). It has p responses, with H on q degrees of freedom and E on df, as do wilks,
    pillai and hotelling. For beta = 4, tracy_widom has the scale on which its mean is -2.3069.
    mauchly is W, from 0 to 1.

    \b
    tablegen query u --levels 3,3,4 --statistic 0.9237
    tablegen query root_trace --p 5 --q 18 --alpha 0.01
    tablegen query studentized_root --levels 9,20 --df 480
    tablegen query roy --p 3 --q 3 --df 20 --statistic 1.3
    """
    family = get_family(name)
    cell = family.cell(**dimensions)
    if family.tail:
        alpha = alpha or DEFAULT_ALPHA
    elif alpha is None and statistic is None:
        alpha = math.nan
    else:
        raise ValueError(f"{name} is a table of means, and takes neither --alpha nor --statistic")
    check_possible(family, cell, statistic)
    found = answer(Source(family, method=method, **source), cell, alpha, statistic)
    click.echo(json.dumps(found.record()) if as_json else found.text())
    stored = family.dimensions(cell)
    if any(stored.get(key, x) != x for key, x in dimensions.items() if key != "levels"):
        click.echo(
            f"Note: {family.describe(cell)} stands for the design that you asked for. "
            "The two have the same distribution, and the tables store only one of them.",
            err=True,
        )
    options.hint_at_confidence_level(alpha)
