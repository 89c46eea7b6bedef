"""`tablegen test`: from a data file to a report."""

import json
from pathlib import Path
from typing import Any

import click

from tablegen._cli.options import ALPHA, hint_at_confidence_level, source_options
from tablegen._cli.reading import reading_options
from tablegen._read import read_layout
from tablegen._read.examples import EXAMPLES, example_path
from tablegen._report.as_json import as_json
from tablegen._report.case import Settings
from tablegen._report.figure import report_figure, save_report
from tablegen._report.plan import make_report
from tablegen._report.text import as_text
from tablegen.additivity._contrasts import KINDS


@click.command("test")
@click.argument("file", required=False)
@click.option(
    "--example", type=click.Choice(list(EXAMPLES)), help="One of the papers' data sets, for FILE."
)
@reading_options
@click.option("--alpha", type=ALPHA, default=0.05, show_default=True, help="Each test's size.")
@click.option(
    "--k",
    type=int,
    metavar="K",
    help="Run Al-Shiha and Yang's test for up to K real contrasts. Choose K beforehand.",
)
@click.option(
    "--contrasts",
    type=click.Choice(KINDS),
    default=KINDS[0],
    show_default=True,
    help="The contrasts for --k and the half-normal plot.",
)
@click.option(
    "--c",
    type=int,
    metavar="C",
    help="Also test the first C roots, and the main effects beside C multiplicative terms.",
)
@source_options
@click.option("--json", "in_json", is_flag=True, help="Print every result and estimate as JSON.")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Draw the interaction, its roots and its contrasts, as .png, .svg or .pdf.",
)
def command(
    file: str | None,
    example: str | None,
    reading: dict[str, Any],
    source: dict[str, Any],
    in_json: bool,
    plot: Path | None,
    **choices: Any,
) -> None:
    """Test the table in FILE for interaction. A FILE of - is standard input."""
    name = "standard input" if file == "-" else file or f"the example {example}"
    if example is not None and file is None:
        file, reading = str(example_path(example)), reading | EXAMPLES[example]
    elif example is not None or file is None:
        raise click.UsageError("Give either FILE or --example NAME.")
    settings = Settings(**choices, **source)
    hint_at_confidence_level(settings.alpha)
    figure = None if plot is None else report_figure(plot)
    report = make_report(read_layout(file, **reading), settings)
    if in_json:
        click.echo(json.dumps(as_json(report), indent=2, allow_nan=False))
    else:
        click.echo(as_text(report, name))
    if plot is not None:
        save_report(report, figure, plot)
        click.echo(f"Wrote {plot}", err=True)
