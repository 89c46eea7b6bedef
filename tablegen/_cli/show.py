"""`tablegen show`: a table as a journal prints it."""

from typing import Any

import click

from tablegen._cli import options
from tablegen._families import get_family
from tablegen._families.grids import Values
from tablegen._present import formats, journal
from tablegen._query.source import Source


@click.command("show", epilog=options.FAMILY_LIST)
@click.argument("name", metavar="FAMILY")
@options.range_options
@click.option(
    "--alpha",
    "alphas",
    type=options.ALPHAS,
    help="Significance levels.  [default: 0.1,0.05,0.01 if they go across, and else 0.05]",
)
@click.option("--across", metavar="NAME", help="The dimension to put across the page, as columns.")
@click.option("--down", metavar="NAME", help="The dimension that changes from line to line.")
@click.option(
    "--format", "style", type=click.Choice(list(formats.FORMATS)), default="text", show_default=True
)
@click.option(
    "--digits",
    type=click.IntRange(1, 15),
    default=6,
    show_default=True,
    help="Significant digits, where the error supports them.",
)
@options.method_option
@options.source_options
def command(
    name: str,
    ranges: dict[str, Values],
    alphas: tuple[float, ...] | None,
    across: str | None,
    down: str | None,
    style: str,
    digits: int,
    method: str | None,
    source: dict[str, Any],
) -> None:
    """Print a table of critical values.

    A dimension's VALUES are 3, a range 3:6 with both ends, steps 10:100:10, or a list 10,20,60. One
    that is left out follows the stored table. Values that are not stored are computed. Only the
    digits that a value's error supports are printed.
    In place of --levels, give --m1, --m2 and so on, or --p and --q for a function of the roots.

    \b
    tablegen show u --m1 3 --m2 3:4 --m3 3:10
    tablegen show lnk --n 12 --alpha 0.05,0.01 --format latex
    tablegen show roy --p 3 --q 2:6 --df 10,20,30,60,120 --down df --across q
    """
    family = get_family(name)
    if alphas and not family.tail:
        raise ValueError(f"{name} is a table of means, and takes no --alpha")
    origin = Source(family, method=method, **source)
    designs = journal.select(origin, ranges)
    axes = journal.arrange(family, designs, down, across)
    usual = (0.1, 0.05, 0.01) if axes[1] == "alpha" else (0.05,)
    table = journal.tabulate(origin, designs, alphas or usual, digits, axes)
    if (across or down) and style != "csv":  # which has no title
        table = table.captioned()
    click.echo(formats.FORMATS[style](table), nl=False)
    if alphas and min(alphas) > 0.5:
        options.hint_at_confidence_level(alphas[0])
