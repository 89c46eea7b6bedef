"""`tablegen verify`."""

import math

import click

from tablegen import _store
from tablegen._build import verify, witness


@click.command()
@click.argument("folder", metavar="[DIR]", required=False)
@click.option("--all", "everything", is_flag=True, help="Recompute every cell, on every core.")
def command(folder: str | None, everything: bool) -> None:
    """Check a table set.

    This checks its checksums, that every value is finite, inside the support and monotone in
    alpha, that a sample of cells comes out the same again, and that a sample of exact cells agrees
    with a simulation. DIR defaults to TABLEGEN_TABLES, or else to the published set.
    """
    path = _store.locate(folder)
    tables = verify.inspect(path)
    for note in verify.notes(tables):
        click.echo(f"Note: {note}", err=True)
    seconds, processes = (math.inf, None) if everything else (verify.SAMPLE_SECONDS, 1)
    recomputed = verify.recompute(tables, seconds, processes)
    if witnessed := witness.check(tables):
        click.echo(f"Exact cells that were held against a simulation, and agree: {witnessed}.")
    click.echo(f"{'file':<30}{'rows':>10}{'cells':>9}{'recomputed':>12}")
    for name, entry in tables.manifest["tables"].items():
        counts = f"{entry['rows']:>10,}{entry['cells']:>9,}{recomputed[name]:>12,}"
        click.echo(f"{entry['file']:<30}{counts}")
    click.echo(f"OK: {path}, data version {tables.manifest['data_version']}")
