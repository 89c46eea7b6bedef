"""`tablegen plot`: a null density and its rejection region."""

from pathlib import Path
from typing import Any

import click

from tablegen._cli import options
from tablegen._present import density, figures
from tablegen._present.answer import answer, check_possible
from tablegen._query.arguments import tested_family
from tablegen._query.source import Source


@click.command("plot", epilog=options.FAMILY_LIST)
@click.argument("name", metavar="FAMILY")
@options.dimension_options
@options.alpha_option
@click.option("--statistic", type=options.STATISTIC, help="An observed value to mark.")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    help="The picture to write; its ending sets the format, such as .png, .svg or .pdf.",
)
@options.method_option
@options.source_options
def command(
    name: str,
    dimensions: dict[str, Any],
    alpha: float,
    statistic: float | None,
    out: Path,
    method: str | None,
    source: dict[str, Any],
) -> None:
    """Draw a null density and its rejection region.

    \b
    tablegen plot u --levels 3,3,4 --statistic 0.9237 --out u.png
    """
    family = tested_family(name)
    cell = family.cell(**dimensions)
    check_possible(family, cell, statistic)
    figures.check(out)
    origin = Source(family, method=method, **source)
    found = answer(origin, cell, alpha, statistic)
    (job,) = origin.jobs([cell])
    with figures.drawing((7.5, 4.2)) as figure:
        density.draw(figure, job.law(), found, job.choice.draws)
    figures.save(figure, out)
    click.echo(f"Wrote {out}", err=True)
    options.hint_at_confidence_level(alpha)
