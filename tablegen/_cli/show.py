"""`tablegen show`: a table as a journal prints it."""

from typing import Any

import click

from tablegen._cli import options
from tablegen._families import get_family
from tablegen._present import journal
from tablegen._query.source import Source


@click.command("show", epilog=options.FAMILY_LIST)
@click.argument("name", metavar="FAMILY")
@options.range_options
@click.option(
    "--alpha", "alphas", type=options.ALPHAS, help="Significance levels.  [default: 0.1,0.05,0.01]"
)
@click.option(
    "--format", "style", type=click.Choice(list(journal.FORMATS)), default="text", show_default=True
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
    ranges: dict[str, range],
    alphas: tuple[float, ...] | None,
    style: str,
    digits: int,
    method: str | None,
    source: dict[str, Any],
) -> None:
    """Print a table of critical values.

    A range includes both ends, and a dimension without one follows the stored table. Values that
    are not stored are computed. Only the digits that a value's error supports are printed.
    In place of --levels, give --m1, --m2 and so on, or --p and --q for a function of the roots.

    \b
    tablegen show u --m1 3 --m2 3:4 --m3 3:10
    tablegen show lnk --n 12 --alpha 0.05,0.01 --format latex
    """
    family = get_family(name)
    if alphas and not family.tail:
        raise ValueError(f"{name} is a table of means, and takes no --alpha")
    origin = Source(family, method=method, **source)
    designs = journal.select(origin, ranges)
    table = journal.tabulate(origin, designs, alphas or (0.1, 0.05, 0.01), digits)
    click.echo(journal.FORMATS[style](table), nl=False)
    if alphas and min(alphas) > 0.5:
        options.hint_at_confidence_level(alphas[0])
