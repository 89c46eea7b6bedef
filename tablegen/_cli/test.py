"""`tablegen test`: from a data file to a report."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from tablegen import additivity
from tablegen._cli.options import Text, alpha_option, hint_at_confidence_level, source_options
from tablegen._cli.reading import other_options, reading_options
from tablegen._present import figures
from tablegen.additivity._fit.contrasts import KINDS
from tablegen.additivity._methods.combined import member_names
from tablegen.additivity._read.datasets import EXAMPLES, example_path
from tablegen.additivity._read.questions import Question
from tablegen.additivity._report.api import CommandFile, parse_tests
from tablegen.additivity._report.figure import save_figures

NAMES = member_names()


def _is_at_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


@click.command("test")
@click.argument("file", required=False)
@click.option(
    "--example", type=click.Choice(list(EXAMPLES)), help="Use a data set that comes with tablegen."
)
@reading_options
@alpha_option
@click.option(
    "--tests",
    metavar="all|NAME,...",
    type=Text("tests", parse_tests),
    help=f"The tests to run and combine into one verdict. Names: {', '.join(NAMES)}.",
)
@click.option(
    "--model",
    type=click.Choice(["ammi", "gge"], case_sensitive=False),
    default="ammi",
    show_default=True,
    help="The model for the multiplicative terms and the biplot. AMMI removes both main effects. "
    "GGE removes only the means of the environments.",
)
@click.option(
    "--k",
    type=int,
    metavar="K",
    help="Run Al-Shiha and Yang's test for up to K real contrasts. "
    "Choose K before seeing the data.",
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
    help="Also test the first C roots, and test the main effects after fitting C "
    "multiplicative terms.",
)
@source_options
@click.option("--json", "in_json", is_flag=True, help="Print every result and estimate as JSON.")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Save plots of the interaction, its roots and its contrasts, and the biplot. "
    "FILE must end in .png, .svg or .pdf.",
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
    """Test the data in FILE for interaction, and print a report.

    FILE is a text file such as CSV, a workbook or a Parquet file. Give - to read standard input.
    Most files need no options. The report begins by saying how the file was read.
    """
    name = "standard input" if file == "-" else file or f"the example {example}"
    if example is not None and file is None:
        file, reading = str(example_path(example)), reading | EXAMPLES[example]
    elif example is not None or file is None:
        raise click.UsageError("Give either FILE or --example NAME.")
    hint_at_confidence_level(choices["alpha"])
    if plot is not None:
        figures.check(plot)
    data, made = CommandFile(file, name, other_options()), None
    while made is None:
        try:
            made = additivity.report(data, **reading, **source, **choices)
        except Question as question:
            if file == "-" or not _is_at_terminal():
                raise
            click.echo(question.text(numbered=True), err=True)
            number = click.prompt("Run which", type=click.IntRange(1, len(question.ways)), err=True)
            reading = vars(question.ways[number - 1].options)
    click.echo(json.dumps(made.to_dict(), indent=2, allow_nan=False) if in_json else str(made))
    for path in save_figures(made._reports, plot) if plot is not None else ():
        click.echo(f"Wrote {path}", err=True)
