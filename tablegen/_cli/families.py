"""`tablegen families`."""

import json

import click

from tablegen._families import FAMILIES
from tablegen._families.description import Heading


@click.command("families")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, keyed by family.")
def command(as_json: bool) -> None:
    """List the families, with their dimensions.

    A family is one statistic, for every design. Give its dimensions as options, such as --p 3.
    """
    if as_json:
        records = {
            name: {"statistic": family.statistic, "tail": family.tail, "dimensions": family.columns}
            for name, family in FAMILIES.items()
        }
        click.echo(json.dumps(records))
        return
    width = max(map(len, FAMILIES))
    for heading in Heading:
        click.echo(heading)
        for name, family in FAMILIES.items():
            if family.description.heading is heading:
                side = "; rejects when small" if family.tail == "lower" else ""
                click.echo(f"  {name:<{width}}  {family.statistic}{side}")
                click.echo(f"  {'':<{width}}  takes {family.usage}")
