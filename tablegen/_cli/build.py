"""`tablegen build`."""

from typing import Any

import click

from tablegen import build
from tablegen._cli.options import ALPHAS, hint_at_confidence_level, method_option, range_options
from tablegen._families.base import DEFAULT_SEED


@click.command()
@click.argument("families", metavar="[FAMILY]...", nargs=-1)
@click.option(
    "--preset",
    type=click.Choice(["full", "papers"]),
    default="full",
    show_default=True,
    help="The grid: the published one, or a small one with every cell that the papers print.",
)
@click.option(
    "--out", metavar="DIR", default="tables", show_default=True, help="The folder to write."
)
@click.option(
    "--jobs", type=int, metavar="N", help="Worker processes.  [default: one for each core]"
)
@method_option
@click.option(
    "--seed", type=int, default=DEFAULT_SEED, show_default=True, help="Seed of the simulations."
)
@click.option(
    "--draws",
    type=int,
    metavar="N",
    help="Draws for each simulated cell.  [default: the family's published number]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option(
    "--force", is_flag=True, help="Replace a different table set, or write among other files."
)
@range_options
@click.option(
    "--alpha",
    type=ALPHAS,
    metavar="A,B,...",
    help="Significance levels to store beside the standard ones.",
)
def command(families: tuple[str, ...], out: str, ranges: dict[str, Any], **options: Any) -> None:
    """Compute a table set.

    With no arguments, this regenerates the published set. A dimension's VALUES replace the
    preset's: give 3, a range 3:6 with both ends, steps 10:100:10, or a list 10,20,60.

    If a build is interrupted, the same command carries on. If the folder holds part of the grid,
    only the rest is computed.
    """
    hint_at_confidence_level(max(options["alpha"] or [0]))
    manifest = build(families, out=out, **options, **ranges)
    entries = manifest["tables"].values()
    cells, size = (sum(entry[key] for entry in entries) for key in ("cells", "bytes"))
    click.echo(
        f"Built {', '.join(manifest['tables'])} in {out}: {cells:,} cells, {size / 1e6:.2f} MB, "
        f"data version {manifest['data_version']}.",
        err=True,
    )
