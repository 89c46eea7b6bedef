"""Grids of cells: a preset is a union of boxes, and a user's range replaces one side of each."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from tablegen._families.dimensions import DIMENSIONS, LEVEL_COLUMNS, MAX_EDGE_Q
from tablegen._text import printable

Values = Sequence[int]  # of one dimension: at least one, and ascending
# The user's ranges by option name ("p", "q", "m1", "n", ...); absent ones follow the preset.
Ranges = Mapping[str, Values]

Preset = Literal["full", "papers"]
Boxes = Mapping[Preset, Sequence[Ranges]]


def span(first: int, last: int) -> range:
    """The whole numbers from `first` to `last`, both included."""
    return range(first, last + 1)


def within(values: Values, low: float, high: float = math.inf) -> Values:
    return values[bisect_left(values, low) : bisect_right(values, high)]


def combinations(sides: Sequence[Values]) -> Iterator[tuple[int, ...]]:
    """As itertools.product, which would first copy a range of millions."""
    if not sides:
        return iter([()])
    return ((first, *rest) for first in sides[0] for rest in combinations(sides[1:]))


def has_no_gap(values: Values) -> bool:
    return values[-1] - values[0] == len(values) - 1


def as_text(values: Values) -> str:
    """The values as they are typed on the command line."""
    if len(values) > 1 and has_no_gap(values):
        return f"{values[0]}:{values[-1]}"
    if len(values) > 2 and isinstance(values, range):
        return f"{values[0]}:{values[-1]}:{values.step}"
    return ",".join(map(str, values))


def option(name: str, values: Values) -> str:
    return f"--{name} {printable(as_text(values), 60)}"


def check_range(name: str, values: Values) -> None:
    known = DIMENSIONS.get(name)
    low, high = (known.low, known.high) if known else (2, MAX_EDGE_Q + 1)
    if values[0] < low and name in LEVEL_COLUMNS:
        raise ValueError(f"--{name} {values[0]}: a factor needs at least 2 levels")
    for value in (values[0], values[-1]):
        if not low <= value <= high:
            raise ValueError(
                f"--{name} {value} is past the limit: it must be from {low} to {high:,}"
            )


def choose_boxes(boxes: Sequence[Ranges], default: Ranges, ranges: Ranges) -> Sequence[Ranges]:
    """A preset's boxes, or else one box with as many factors as the ranges name.

    `default` has the fewest factors, and serves where the preset has no box of the right size.
    """
    if not ranges:
        return boxes
    named = [i + 1 for i, column in enumerate(LEVEL_COLUMNS) if column in ranges]
    sides = max([len(default), *named])
    if fitting := [box for box in boxes if len(box) == sides]:
        return fitting
    return [default if sides == len(default) else dict.fromkeys(LEVEL_COLUMNS[:sides], span(3, 6))]
