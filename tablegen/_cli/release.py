"""`tablegen release`."""

from pathlib import Path

import click

from tablegen import _store
from tablegen._build.verify import inspect
from tablegen._release.package import release


@click.command()
@click.option(
    "--tables",
    metavar="DIR",
    help="The table set.  [default: TABLEGEN_TABLES, or else the published one]",
)
@click.option("--out", metavar="DIR", required=True, help="Where to put the folder and archive.")
def command(tables: str | None, out: str) -> None:
    """Package a table set as a data release.

    This writes a folder and a zip archive of it, ready to deposit, and prints their paths. Its
    index.html looks values up in a browser. The same tables give the same archive, byte for byte.
    """
    if not out.strip():
        raise ValueError("--out is empty")
    for path in release(inspect(_store.locate(tables)), Path(out).expanduser()):
        click.echo(path)
