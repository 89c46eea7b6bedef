"""A family's critical values as a journal prints them: a line for each design."""

import csv
import io
import itertools
import math
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tablegen._errors import warn
from tablegen._families import choose_families
from tablegen._families.base import Cell, Family, Ranges
from tablegen._families.dimensions import LEVEL_COLUMNS
from tablegen._families.grids import combinations
from tablegen._present.digits import supported
from tablegen._query.arguments import Points
from tablegen._query.critical import entries
from tablegen._query.source import Source

MAX_LINES = 100_000
# A longer LaTeX table would run off its page.
_LINES_ON_A_PAGE = 40


@dataclass(frozen=True)
class Journal:
    """A table of text. The first `stubs` columns name the design."""

    title: str
    note: str
    header: list[str]
    lines: list[list[str]]
    stubs: int


def select(source: Source, ranges: Ranges) -> dict[Cell, Cell]:
    """The designs in the ranges, as they were asked for, each with its cell.

    A dimension without a range follows the stored table, if it can.
    """
    family = source.family
    places = {family.columns.index(name): ranges[name] for name in family.columns if name in ranges}

    def asked_part(design: Cell) -> Cell:
        return tuple(design[i] for i in places)

    stored = set(source.stored_cells())
    found = {cell: cell for cell in stored if all(cell[i] in places[i] for i in places)}
    if not found or len(places) < len(ranges):
        choose_families([family.name], "full", ranges)
    grid = dict(itertools.islice(family.designs("full", ranges), MAX_LINES + 1))
    if len(grid) > MAX_LINES:
        raise ValueError(f"the ranges select more designs than the limit of {MAX_LINES:,} to show")
    if ranges and grid:
        most = max(_factors(family, design) for design in grid)
        found = {cell: cell for cell in found if _factors(family, cell) <= most}
    covered = set(map(asked_part, found))
    found |= {d: cell for d, cell in grid.items() if cell in stored or asked_part(d) not in covered}
    asked, covered = math.prod(map(len, places.values())), set(map(asked_part, found))
    if len(covered) < asked:
        first = next(part for part in combinations([*places.values()]) if part not in covered)
        example = " ".join(f"--{family.columns[i]} {x}" for i, x in zip(places, first, strict=True))
        warn(
            f"there is no row for {asked - len(covered):,} of the {asked:,} choices in the ranges, "
            f"such as {example}. Such a design does not exist, or its statistic is constant"
            + ", or it needs a range for another dimension"
            * (len(places) < len(family.columns))
        )
    return dict(sorted(found.items(), key=lambda item: (_factors(family, item[0]), item[0])))


def _factors(family: Family, design: Cell) -> int:
    return len(family.dimensions(design).get("levels", ()))


def tabulate(
    source: Source, designs: dict[Cell, Cell], alphas: Sequence[float], digits: int
) -> Journal:
    """Levels go across the page. In a table of means, which has none, the last dimension does."""
    family, places = source.family, {cell: i for i, cell in enumerate(sorted({*designs.values()}))}
    cells, levels = list(places), np.array(alphas if family.tail else [np.nan])
    owner = np.repeat([places[cell] for cell in designs.values()], len(levels))
    found = entries(source, Points(owner.shape, cells, owner, np.tile(levels, len(designs))))
    supports = [family.support(cell) for cell in cells]
    texts = [
        supported(value, error, digits, supports[i], exact=not draws)
        for i, value, error, draws in zip(
            owner, found.value.tolist(), found.error.tolist(), found.draws, strict=True
        )
    ]
    if family.tail:
        title = f"{family.tail.capitalize()} critical values of {family.name}, by alpha"
        stub_columns = family.columns
        keys = [(design, repr(alpha)) for design in designs for alpha in alphas]
        across = [repr(alpha) for alpha in alphas]
    else:
        title = f"Values of {family.name}"
        stub_columns, last = family.columns[:-1], family.columns[-1]
        keys = [(design[:-1], f"{last}={design[-1]}") for design in designs]
        across = [f"{last}={value}" for value in sorted({cell[-1] for cell in cells})]

    body = dict(zip(keys, texts, strict=True))
    stubs = list(dict.fromkeys(stub for stub, _ in keys))
    used = {
        i: column
        for i, column in enumerate(stub_columns)
        if column not in LEVEL_COLUMNS or any(stub[i] for stub in stubs)
    }
    lines = [
        [_stub_text(family, column, stub[i]) for i, column in used.items()]
        + [body.get((stub, heading), "") for heading in across]
        for stub in stubs
    ]
    header = [*used.values(), *across]
    return Journal(f"{title}: {family.statistic}", _note(found.draws), header, lines, len(used))


def _stub_text(family: Family, column: str, value: int) -> str:
    if column in LEVEL_COLUMNS and not value:
        return ""
    words = {
        code: word for i in family.indices if i.name == column for word, code in i.words.items()
    }
    return words.get(value, str(value))


def _note(draws: np.ndarray) -> str:
    counts = " or ".join(f"{count:,}" for count in np.unique(draws[draws > 0]))
    if not counts:
        return "Exact values, rounded."
    origin = "Simulated" if draws.all() else "Exact where possible, and otherwise simulated"
    return f"{origin} with {counts} draws; a standard error is at most 1 in the last digit shown."


def _padded(table: Journal) -> list[list[str]]:
    """The header and lines in columns of even width, with decimal points one under another."""
    columns = []
    for heading, *texts in zip(table.header, *table.lines, strict=True):
        parts = [re.split(r"(?=[.e])", text, maxsplit=1) for text in texts]
        tails = ["".join(part[1:]) for part in parts]
        widest = max(map(len, tails))
        texts = [part[0] + tail.ljust(widest) for part, tail in zip(parts, tails, strict=True)]
        width = max(3, len(heading), *map(len, texts))
        columns.append([text.rjust(width) for text in (heading, *texts)])
    return [list(line) for line in zip(*columns, strict=True)]


def _text(table: Journal) -> str:
    header, *lines = ["  ".join(line) for line in _padded(table)]
    rule = "-" * len(header)
    body = [line.rstrip() for line in lines]
    note = textwrap.fill(table.note, max(len(rule), 79))
    return "\n".join([table.title, rule, header, rule, *body, rule, note, ""])


def _csv(table: Journal) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([table.header, *table.lines])
    return text.getvalue()


def _markdown(table: Journal) -> str:
    header, *lines = _padded(table)
    rule = ["-" * (len(heading) - 1) + ":" for heading in header]
    title = re.sub(r"([_*<>\\|])", r"\\\1", table.title)
    rows = [f"| {' | '.join(line)} |" for line in (header, rule, *lines)]
    return "\n".join([title, "", *rows, "", table.note, ""])


_LATEX_ESCAPES = str.maketrans(
    {"^": r"\^{}", "<": "$<$", ">": "$>$", **{sign: f"\\{sign}" for sign in "_{}%&#$"}}
)


def _latex(table: Journal) -> str:
    def line(texts: list[str]) -> str:
        powers = [re.sub(r"^([\d.]+)e(-?)0*(\d+)$", r"$\1\\times10^{\2\3}$", t) for t in texts]
        return " & ".join(powers) + r" \\"

    stubs = [re.sub(r"^([a-z])(\d?)$", r"$\1_{\2}$", name) for name in table.header[: table.stubs]]
    header = line([name.replace("_{}", "") for name in stubs] + table.header[table.stubs :])
    columns = "r" * table.stubs + "l" * (len(table.header) - table.stubs)
    caption = r"\caption{" + f"{table.title}. {table.note}".translate(_LATEX_ESCAPES) + "}"
    if len(table.lines) > _LINES_ON_A_PAGE:
        head = [r"\hline", header, r"\hline"]
        start = [r"% Needs \usepackage{longtable}", rf"\begin{{longtable}}{{{columns}}}"]
        start += [caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead"]
        end = [r"\end{longtable}"]
    else:
        start = [r"\begin{table}", r"\centering", caption, rf"\begin{{tabular}}{{{columns}}}"]
        start += [r"\hline", header, r"\hline"]
        end = [r"\end{tabular}", r"\end{table}"]
    return "\n".join([*start, *map(line, table.lines), r"\hline", *end, ""])


FORMATS: dict[str, Callable[[Journal], str]] = {
    "text": _text,
    "csv": _csv,
    "markdown": _markdown,
    "latex": _latex,
}
