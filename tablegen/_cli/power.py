"""`tablegen power`: a test's power, or the effect that it can find, for one design or many."""

import json
import math
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import click

from tablegen._cli import options
from tablegen._errors import warn
from tablegen._families.base import Family
from tablegen._families.dimensions import LEVEL_COLUMNS
from tablegen._families.grids import Ranges, check_commas, parse_values
from tablegen._families.sizes import Manova
from tablegen._present import figures
from tablegen._present import power as present
from tablegen._query import on_demand
from tablegen._query.arguments import tested_family
from tablegen._query.internal import check_draws_and_seed
from tablegen._query.power import Plan
from tablegen._simulate.target import NoDistribution
from tablegen._text import counted

MAX_LINES = 10_000
_GREATEST = 1e150  # so that an effect can be scaled and plotted


def _numbers(text: str) -> list[float]:
    """The numbers that "10,20,50" or "0:100:25" stands for."""
    parts = check_commas(text).split(":" if ":" in text else ",")
    try:
        numbers = [float(part) for part in parts]
        if not all(abs(number) <= _GREATEST for number in numbers):
            raise ValueError
        if ":" not in text:
            return numbers
        first, last, step = numbers
        steps = math.floor((last - first) / step + 1e-9)
    except (ValueError, ArithmeticError):
        raise ValueError(
            f"{text!r} is not a number up to {_GREATEST:g}, a list such as 10,20,50, or steps "
            "such as 0:100:25"
        ) from None
    if not 0 <= steps < MAX_LINES:
        raise ValueError(f"{text!r} must have from 1 to {MAX_LINES:,} values")
    return [float(f"{first + i * step:.15g}") for i in range(steps + 1)]


def _levels(text: str) -> list[Sequence[int]]:
    return [parse_values(part) for part in options.split_levels(text)]


_NUMBERS = options.Text("numbers", _numbers)


@click.command("power", epilog="The manual's page on power lists the families that have one.")
@click.argument("name", metavar="FAMILY")
@click.option(
    "--levels",
    type=options.Text("levels", _levels),
    help="Each factor's levels, or a range of them, as in 19,6 or 10:40,6.",
)
@options.range_options
@click.option(
    "--noncentrality",
    type=_NUMBERS,
    help="The sum of squares of a mean of rank one, over the error variance.",
)
@click.option("--spike", type=_NUMBERS, help="The spike, in a covariance of I + spike vv'.")
@click.option("--power", type=_NUMBERS, help="A power, for the effect that gives it.")
@click.option(
    "--per-unit",
    is_flag=True,
    help="Give the noncentrality for one cell of a table, or for one of the df + q + 1 subjects "
    "of a one-way MANOVA, so that it grows with the experiment.",
)
@options.alpha_option
@options.source_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, with all digits.")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw the curve; the file's ending sets the format, such as .png, .svg or .pdf.",
)
def command(
    name: str,
    levels: list[Sequence[int]] | None,
    ranges: Ranges,
    per_unit: bool,
    alpha: float,
    source: dict[str, Any],
    as_json: bool,
    plot: Path | None,
    **questions: list[float] | None,
) -> None:
    """Print a test's power, or the effect that it can find.

    Give one of --noncentrality, --spike and --power. Each takes a list, as in 10,20,50, or steps,
    as in 0:100:25. With a spike, p is the number of variables and q that of observations.

    \b
    tablegen power root_trace --levels 19,6 --power 0.8
    tablegen power root_trace --levels 10:40:5,6 --noncentrality 0.3 --per-unit
    tablegen power roy --p 3 --q 2 --df 12:60:6 --noncentrality 20 --plot roy.png
    tablegen power complex_root_trace --p 8 --q 50 --spike 0.2:1.6:0.2
    """
    asked = {key: values for key, values in questions.items() if values}
    if len(asked) != 1:
        extra = f", not {' and '.join(f'--{key}' for key in asked)} together" if asked else ""
        raise ValueError(f"give one of --noncentrality, --spike and --power{extra}")
    ((question, values),) = asked.items()
    if per_unit and question == "spike":
        raise ValueError("--per-unit is for a noncentrality: a spike is already per observation")
    family = tested_family(name)
    check_draws_and_seed(source.get("draws"), source.get("seed"))
    plans = _plans(family, _designs(levels, ranges, len(values)), source)
    seconds = sum(plan.seconds() for plan, _ in plans)
    on_demand.check_time(seconds, "the power", f"{counted(len(plans), 'design')} of {name}", "")
    if plot:
        figures.check(plot)

    rows: list[present.Row] = []
    with on_demand.progress(len(plans), "designs", name) as advance:
        for plan, design in plans:
            units = _units(family, design) if per_unit else None
            rows += _rows(plan, design, question, values, alpha, units)
            advance(1)
    if as_json:
        records = [row.record() for row in rows]
        click.echo(json.dumps({"family": name, "alpha": alpha, "rows": records}, allow_nan=False))
    else:
        click.echo(present.table(rows, alpha), nl=False)
    if plot:
        effect = None if question == "power" else "per_unit" if per_unit else question
        with figures.drawing((7.5, 4.5)) as figure:
            present.draw(figure, rows, alpha, effect)
        figures.save(figure, plot)
        click.echo(f"Wrote {plot}", err=True)
    options.hint_at_confidence_level(alpha)


def _designs(
    levels: list[Sequence[int]] | None, ranges: Ranges, lines_each: int
) -> list[dict[str, Any]]:
    """The keyword dimensions of every combination of the ranges."""
    factors = [name for name in LEVEL_COLUMNS if name in ranges]
    if factors and (levels or factors != list(LEVEL_COLUMNS[: len(factors)])):
        raise ValueError("give the factors' levels either as --levels, or as --m1, --m2 and so on")
    sides = levels or [ranges[name] for name in factors]
    others = {name: values for name, values in ranges.items() if name not in factors}
    # A slice, because the length of a huge range would overflow.
    counts = [len(side[: MAX_LINES + 1]) for side in (*sides, *others.values())]
    if math.prod(counts) * lines_each > MAX_LINES:
        raise ValueError(f"the ranges ask for more lines than the limit of {MAX_LINES:,}")
    return [
        ({"levels": layout} if layout else {}) | dict(zip(others, rest, strict=True))
        for layout in product(*sides)
        for rest in product(*others.values())
    ]


def _plans(
    family: Family, designs: list[dict[str, Any]], source: dict[str, Any]
) -> list[tuple[Plan, dict[str, Any]]]:
    """The designs that exist, each with its plan."""
    plans, missing = [], []
    for design in designs:
        try:
            plans.append((Plan.of(family, design, **source), design))
        except NoDistribution as error:
            missing.append(error)
    if not plans:
        raise missing[0]
    if missing:
        warn(f"there is no row for {len(missing):,} of the {len(designs):,} designs: {missing[0]}")
    return plans


def _units(family: Family, design: dict[str, Any]) -> int:
    if "levels" in design:
        return math.prod(design["levels"])
    if isinstance(family.size, Manova):
        return design["df"] + design["q"] + 1
    raise ValueError(
        "--per-unit needs the cells of a table, given by --levels, or the subjects of a MANOVA"
    )


def _rows(
    plan: Plan,
    design: dict[str, Any],
    question: str,
    values: list[float],
    alpha: float,
    units: int | None,
) -> Iterator[present.Row]:
    effects = {question: values}
    if question == "power":
        powers, effects = values, {"noncentrality": plan.detectable(values, alpha, "noncentrality")}
        if units:
            effects["per_unit"] = [size / units for size in effects["noncentrality"]]
        elif "p" in design:
            effects["spike"] = plan.detectable(values, alpha, "spike")
    else:
        if units:
            effects = {"per_unit": values, "noncentrality": [size * units for size in values]}
        powers = plan.power(effects.get("noncentrality"), alpha, effects.get("spike"))
    for i, power in enumerate(powers):
        sizes = {name: float(each[i]) for name, each in effects.items()}
        yield present.Row(plan, design, sizes, float(power))
