"""A family's critical values as a journal prints them. `formats` writes them out."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np

from tablegen._checks import shown
from tablegen._errors import warn
from tablegen._families import choose_families
from tablegen._families.base import Cell, Family, Ranges
from tablegen._families.dimensions import LEVEL_COLUMNS
from tablegen._families.grids import combinations
from tablegen._present.digits import supported
from tablegen._query.arguments import Points
from tablegen._query.critical import entries
from tablegen._query.source import Source
from tablegen._text import listed

MAX_LINES = 100_000
MAX_ENTRIES = 10_000_000


@dataclass(frozen=True)
class Journal:
    """A table of text. The first `stubs` columns name a line, and the others differ in `across`."""

    family: Family
    note: str
    header: list[str]
    lines: list[list[str]]
    stubs: int
    across: str
    fixed: tuple[str, ...] = ()  # such as "p=3": what all the lines share

    def title(self, name: str, statistic: str, symbols: Callable[[str], str] = str) -> str:
        tail = self.family.tail
        kind = f"{tail.capitalize()} critical values" if tail else "Values"
        given = f" with {listed(list(map(symbols, self.fixed)), 9)}" if self.fixed else ""
        by = f", by {symbols('alpha')}" if self.across == "alpha" else ""
        return f"{kind} of {name}{given}{by}: {statistic}"

    def captioned(self) -> "Journal":
        """With the columns that never change moved to the title. The last one stays."""
        moved = [i for i in range(self.stubs - 1) if len({line[i] for line in self.lines}) == 1]
        fixed = tuple(f"{self.header[i]}={self.lines[0][i]}" for i in moved)
        header, *lines = [
            [text for i, text in enumerate(line) if i not in moved]
            for line in (self.header, *self.lines)
        ]
        return replace(self, header=header, lines=lines, stubs=self.stubs - len(moved), fixed=fixed)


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
    is_stray = len(places) < len(ranges)
    for i, index in enumerate(family.indices, len(family.size.columns)):
        if index.is_open and stored and ranges:
            ranges = {index.name: sorted({cell[i] for cell in stored}), **ranges}
    if is_stray or not found:
        choose_families([family.name], "full", ranges)
    grid = dict(islice(family.designs("full", ranges), MAX_LINES + 1))
    if len(grid) > MAX_LINES:
        raise ValueError(f"the ranges select more designs than the limit of {MAX_LINES:,} to show")
    if ranges and grid:
        most = max(_factors(family.columns, design) for design in grid)
        found = {cell: cell for cell in found if _factors(family.columns, cell) <= most}
    covered = set(map(asked_part, found))
    found |= {d: cell for d, cell in grid.items() if cell in stored or asked_part(d) not in covered}
    asked, covered = math.prod(map(len, places.values())), set(map(asked_part, found))
    if len(covered) < asked:
        first = next(part for part in combinations([*places.values()]) if part not in covered)
        example = " ".join(f"--{family.columns[i]} {x}" for i, x in zip(places, first, strict=True))
        other = ", or it needs a range for another dimension" * (len(places) < len(family.columns))
        warn(
            f"there is no row for {asked - len(covered):,} of the {asked:,} choices in the ranges, "
            f"such as {example}. Such a design does not exist, or its statistic is constant{other}"
        )
    return found


def _factors(columns: Sequence[str], design: Cell) -> int:
    return sum(name in LEVEL_COLUMNS and m > 0 for name, m in zip(columns, design, strict=True))


def arrange(
    family: Family, designs: Iterable[Cell], down: str | None, across: str | None
) -> tuple[list[str], str]:
    """The axes that name a line, and the one that goes across the page.

    By default that is alpha. A table of means has none, and puts its last dimension there.
    """
    factors = max(_factors(family.columns, design) for design in designs)
    axes = [name for name in family.columns if name not in LEVEL_COLUMNS[factors:]]
    axes += ["alpha"] * bool(family.tail)
    for option, name in {"--down": down, "--across": across}.items():
        if name is not None and name not in axes:
            raise ValueError(f"{option} must be one of {', '.join(axes)}, not {shown(name)}")
    if down is not None and (down == across or len(axes) == 1):
        raise ValueError(f"{down} cannot go both down and across")
    across = across or next(name for name in reversed(axes) if name != down)
    stubs = [name for name in axes if name != across]
    # Each alpha has a panel of lines, unless it is what changes from line to line.
    return sorted(stubs, key=lambda name: (name == down, name != "alpha")), across


def tabulate(
    source: Source,
    designs: dict[Cell, Cell],
    alphas: Sequence[float],
    digits: int,
    axes: tuple[list[str], str],
) -> Journal:
    family, (stubs, across) = source.family, axes
    places = {cell: place for place, cell in enumerate(sorted({*designs.values()}))}
    cells, levels = list(places), list(alphas) if family.tail else [math.nan]
    owner = np.repeat([places[cell] for cell in designs.values()], len(levels))
    found = entries(source, Points(owner.shape, cells, owner, np.tile(levels, len(designs))))
    supports = [family.support(cell) for cell in cells]
    texts = [
        supported(value, error, digits, supports[i], exact=not draws)
        for i, value, error, draws in zip(
            owner, found.value.tolist(), found.error.tolist(), found.draws, strict=True
        )
    ]
    words = {(i.name, code): word for i in family.indices for word, code in i.words.items()}
    words |= {(name, 0): "" for name in LEVEL_COLUMNS}  # a factor that the design lacks

    def label(name: str, value: int) -> str:
        if name == "alpha":
            return repr(levels[value])
        return words.get((name, value), str(value))

    # Alpha goes by its place in the list, which keeps the order in which it was given.
    body: dict[tuple[Cell, int], str] = {}
    names = [*family.columns, "alpha"]
    for (design, level), text in zip(product(designs, range(len(levels))), texts, strict=True):
        point = dict(zip(names, (*design, level), strict=True))
        body[tuple(point[name] for name in stubs), point[across]] = text
    heads = sorted({head for _, head in body})
    rows = sorted({row for row, _ in body}, key=lambda row: (_factors(stubs, row), row))
    if len(rows) * len(heads) > MAX_ENTRIES:
        raise ValueError(f"the table has more than {MAX_ENTRIES:,} places: narrow the ranges")
    lines = [[*map(label, stubs, row), *(body.get((row, h), "") for h in heads)] for row in rows]
    prefix = "" if across == "alpha" else f"{across}="
    header = [*stubs, *(prefix + (label(across, head) or "none") for head in heads)]
    return Journal(family, _note(found.draws), header, lines, len(stubs), across)


def _note(draws: np.ndarray) -> str:
    counts = " or ".join(f"{count:,}" for count in np.unique(draws[draws > 0]))
    if not counts:
        return "Exact values, rounded."
    origin = "Simulated" if draws.all() else "Exact where possible, and otherwise simulated"
    return f"{origin} with {counts} draws; a standard error is at most 1 in the last digit shown."
