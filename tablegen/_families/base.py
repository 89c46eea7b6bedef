"""What the builder, store, query and command line may know about a family."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._families import grids
from tablegen._families.description import Description
from tablegen._families.dimensions import Cell, crossed, unpadded
from tablegen._families.grids import Preset, Ranges
from tablegen._families.methods import Method, Witness
from tablegen._families.power import Power
from tablegen._families.sizes import Index, Size
from tablegen._simulate.target import NoDistribution, Support
from tablegen._text import listed

# A family's name and one of its cells.
Request = tuple[str, Cell]

CONVENTIONAL_ALPHAS = (0.25, 0.2, 0.1, 0.05, 0.025, 0.02, 0.01, 0.005, 0.001)
DEFAULT_SEED = 0
_MOST_PASSED_OVER = 100_000  # designs of a grid that do not exist, before the grid is refused


@dataclass(frozen=True)
class Rows:
    """A cell's rows in a table: one for each alpha, in descending order of alpha.

    A table of means has one row for each cell, whose alpha is NaN.
    """

    alpha: Floats
    value: Floats
    error: Floats
    draws: NDArray[np.int64]  # 0 where the value is exact


def positive(cell: Cell) -> Support:
    """The support of a statistic that may take any positive value."""
    return 0.0, math.inf


@dataclass(frozen=True)
class Family:
    """One statistic's null distributions, indexed by dimensions."""

    name: str
    statistic: str  # in a line of plain text
    description: Description
    size: Size
    method: Callable[[Cell], Method]  # how the engine computes a cell
    support: Callable[[Cell], Support]
    presets: grids.Boxes = field(default_factory=dict)  # with none, it is on demand only
    # The box whose sides a user's ranges replace, where the preset has none. By default, full's.
    box: Ranges | None = None
    indices: tuple[Index, ...] = ()
    # Where the test rejects; None for a table of means, which has no alpha.
    tail: Literal["upper", "lower"] | None = "upper"
    # A simulation of a cell that has exact values, which shares nothing with their method.
    witness: Callable[[Cell], Witness] | None = None
    # How the power against an effect of rank one is computed; None if there is no such effect.
    power: Callable[[Cell], Power] | None = None
    # Where the distribution function jumps or has a kink. P-values are not interpolated across.
    breaks: tuple[float, ...] = ()
    # If so, ranges never choose it: a build has it only by name, or with the whole preset.
    by_name: bool = False

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """Each is in `dimensions.DIMENSIONS` or `LEVEL_COLUMNS`."""
        return (*self.size.columns, *(index.name for index in self.indices))

    @property
    def range_names(self) -> tuple[str, ...]:
        """The ranges that `grid` reads. It takes every value of an index that has words."""
        return (*self.size.columns, *(index.name for index in self.indices if not index.words))

    @property
    def usage(self) -> str:
        """The dimensions that it takes, in words."""
        forms, optional = self._keywords
        usage = ", or ".join(listed(form) for form in forms if form)
        if optional:
            usage += f", and optionally {listed(optional)}" if usage else f"only {listed(optional)}"
        return usage

    def cell(self, **dimensions: Any) -> Cell:
        """The one cell that stands for the user's dimensions. One that is None is not given."""
        given = {name: value for name, value in dimensions.items() if value is not None}
        self.check_keywords(given)
        return self.reduce(given)

    def check_keywords(self, given: Mapping[str, Any]) -> None:
        forms, optional = self._keywords
        required = set(given).difference(optional)
        if required in map(set, forms):
            return
        if unknown := [name for name in given if name in required.difference(*forms)]:
            fault = f"has no dimension {listed(unknown, most=len(unknown))}"
        elif form := next((form for form in forms if required < set(form)), None):
            fault = f"is missing {listed([name for name in form if name not in required])}"
        else:
            fault = f"cannot take {listed(sorted(required))} together"
        raise ValueError(f"{self.name} {fault}; it takes {self.usage}")

    def reduce(self, given: Mapping[str, Any]) -> Cell:
        """As `cell`, for keywords that are known to be the right ones."""
        cell = size = self.size.cell(self.name, given)
        for index in self.indices:
            value, order = given.get(index.name), self.size.order(size)
            if type(value) is not int or index.only or not index.low <= value <= index.last(order):
                value = index.value(self.name, value, order, self.describe(size))
            cell += (value,)
        return cell

    def designs(
        self, preset: Preset, ranges: Ranges, repeats: bool = True
    ) -> Iterator[tuple[Cell, Cell]]:
        """Each design of a grid as it was asked for, with its cell. They are listed lazily.

        There are none if the family is on demand only and no range asks for it. Without `repeats`,
        a design whose cell has been listed may be left out.
        """
        ranges = {name: ranges[name] for name in self.range_names if name in ranges}
        for name, values in ranges.items():
            grids.check_range(name, values)
        asked = ranges if repeats or not self.size.holds_stored_forms(ranges) else ()
        default = self.presets["full"][0] if self.box is None else self.box
        bounded = [index for index in self.indices if index.short is not None]
        order = max([ranges.get(i.name, [i.low])[0] + (i.short or 0) for i in bounded], default=0)
        passed_over = 0
        for box in grids.choose_boxes(self.presets.get(preset, ()), default, ranges):
            box = {**box, **ranges}
            for point in self.size.points(box, asked, order):
                try:
                    size = self.size.cell(self.name, self.dimensions(point))
                except NoDistribution:
                    if (passed_over := passed_over + 1) > _MOST_PASSED_OVER:
                        raise
                    continue
                picks = [
                    index.values(self.name, box, self.size.order(size)) for index in self.indices
                ]
                for pick in grids.combinations(picks):
                    yield point + pick, size + pick

    def grid(self, preset: Preset, ranges: Ranges) -> Iterator[Cell]:
        """The cells of those designs, each one once."""
        seen: set[Cell] = set()
        for _, cell in self.designs(preset, ranges, repeats=False):
            if cell not in seen:
                seen.add(cell)
                yield cell

    def dimensions(self, cell: Cell) -> dict[str, Any]:
        """The keywords that select a cell, or its size alone: the inverse of `Family.cell`."""
        named: dict[str, Any] = dict(zip(self.columns, cell, strict=False))
        if "m1" in named:
            named = {"levels": unpadded(tuple(map(named.pop, self.size.columns))), **named}
        for index in self.indices:
            for word, code in index.words.items():
                if named.get(index.name) == code:
                    named[index.name] = word
        return named

    def describe(self, cell: Cell) -> str:
        """A cell in words, such as "p = 5, q = 18" or "levels 3x3x4"."""
        return ", ".join(
            f"levels {crossed(value)}" if name == "levels" else f"{name} = {value}"
            for name, value in self.dimensions(cell).items()
        )

    @cached_property
    def _keywords(self) -> tuple[list[tuple[str, ...]], list[str]]:
        """The forms in which the required dimensions may be given, and the optional ones."""
        required = [index.name for index in self.indices if index.default is None]
        optional = [index.name for index in self.indices if index.default is not None]
        return [(*form, *required) for form in self.size.forms], optional
