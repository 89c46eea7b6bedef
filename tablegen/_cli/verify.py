"""`tablegen verify`."""

import math

import click

from tablegen import _store
from tablegen._build import verify, witness
from tablegen._store.replace import interrupted
from tablegen._version import ENGINE_VERSION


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
    if interrupted(tables.folder):
        click.echo(
            "Note: a build was stopped while it replaced this set. Run it again before another "
            "program reads these files.",
            err=True,
        )
    if not verify.has_same_draws(tables):
        click.echo(
            f"Note: these tables are from engine version {tables.manifest['engine_version']} and "
            f"this is {ENGINE_VERSION}, so simulated values need agree only within sampling error.",
            err=True,
        )
    elif not verify.has_same_kernels(tables):
        known = tables.manifest.get("kernels_sha256") is not None
        made = "were made by other kernels" if known else "have no fingerprint of their kernels"
        click.echo(
            f"Note: these tables {made}. Their values must still come out the same from the "
            "kernels installed here.",
            err=True,
        )
    if everything:
        recomputed = verify.recompute(tables, math.inf, processes=None)
    else:
        recomputed = verify.recompute(tables, verify.SAMPLE_SECONDS)
    if witnessed := witness.check(tables):
        click.echo(f"Exact cells that were held against a simulation, and agree: {witnessed}.")
    click.echo(f"{'file':<24}{'rows':>10}{'cells':>9}{'recomputed':>12}")
    for name, entry in tables.manifest["tables"].items():
        counts = f"{entry['rows']:>10,}{entry['cells']:>9,}{recomputed[name]:>12,}"
        click.echo(f"{entry['file']:<24}{counts}")
    click.echo(f"OK: {path}, data version {tables.manifest['data_version']}")
