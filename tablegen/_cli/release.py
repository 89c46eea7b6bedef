"""`tablegen release`."""

from pathlib import Path

import click

from tablegen import _store
from tablegen._build.verify import inspect
from tablegen._release.documents import Credit, is_custom
from tablegen._release.package import release


@click.command()
@click.option(
    "--tables",
    metavar="DIR",
    help="The table set.  [default: TABLEGEN_TABLES, or else the published one]",
)
@click.option("--out", metavar="DIR", required=True, help="Where to put the folder and archive.")
@click.option(
    "--author",
    "authors",
    metavar="NAME",
    multiple=True,
    help="Whom the citation credits. Give it once for each author.",
)
@click.option("--url", metavar="URL", help="Where the release will be published, for its citation.")
def command(tables: str | None, out: str, authors: tuple[str, ...], url: str | None) -> None:
    """Package a table set as a data release.

    This writes a folder and a zip archive of it, ready to deposit, and prints their paths. Its
    index.html looks values up in a browser. The same tables give the same archive, byte for byte.
    """
    if not out.strip():
        raise ValueError("--out is empty")
    credit, checked = Credit(authors, url), inspect(_store.locate(tables))
    for path in release(checked, Path(out).expanduser(), credit):
        click.echo(path)
    if is_custom(checked.manifest) and not authors:
        click.echo(
            "Note: the citation's author is Anonymous. To be named, give --author.", err=True
        )
