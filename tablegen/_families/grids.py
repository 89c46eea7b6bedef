"""Grids of cells: a preset is a union of boxes, and a user's range replaces one side of each."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, Literal

from tablegen._checks import shown, whole_within
from tablegen._families.dimensions import DIMENSIONS, LEVEL_COLUMNS, MAX_EDGE_Q
from tablegen._text import printable

Values = Sequence[int]  # of one dimension: at least one, and ascending
# The user's ranges by option name ("p", "q", "m1", "n", ...); absent ones follow the preset.
Ranges = Mapping[str, Values]

Preset = Literal["full", "papers"]
Boxes = Mapping[Preset, Sequence[Ranges]]

_MOST_LISTED = 500_000


def span(first: int, last: int) -> range:
    """The whole numbers from `first` to `last`, both included."""
    return range(first, last + 1)


def check_commas(text: str) -> str:
    """A typed list, unless a comma in it must be one between thousands."""
    if re.search(r",0\d", text):
        raise ValueError(f"in {shown(text)}, commas part the values: write 1000, not 1,000")
    return text


def parse_values(text: str) -> Values:
    """The values that "3", "3:6", "10:100:10" or a list such as "1:5,10,20" stands for."""
    number = r"\s*([+-]?[0-9]{1,18})\s*"
    parts: list[range] = []
    for part in check_commas(text).split(","):
        if not (match := re.fullmatch(f"{number}(?::{number})?(?::{number})?", part)):
            raise ValueError(
                f"{shown(part)} is not a whole number or a range of them: write 3, 3:6, 10:100:10 "
                "for steps of 10, or a list such as 10,20,60"
            )
        first, last, step = int(match[1]), int(match[2] or match[1]), int(match[3] or 1)
        if last < first:
            raise ValueError(f"the range {first}:{last} is empty; write the smaller end first")
        if not 1 <= step <= max(last - first, 1):  # a longer one is more likely FIRST:STEP:LAST
            raise ValueError(
                f"the step of {part.strip()} must be from 1 to {max(last - first, 1)}: "
                "write FIRST:LAST:STEP"
            )
        parts.append(range(first, last + 1, step))
    return parts[0] if len(parts) == 1 else collect_values("a list", chain(*parts))


def collect_values(name: str, given: Any) -> Values:
    """The distinct values of a whole number or any iterable of them, ascending."""
    if isinstance(given, range) and given:
        return given if given.step > 0 else given[::-1]
    is_one = not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    listed = [given] if is_one else list(islice(given, _MOST_LISTED + 1))
    if not 0 < len(listed) <= _MOST_LISTED:
        raise ValueError(f"{name} must have from 1 to {_MOST_LISTED:,} values")
    return tuple(sorted({whole_within(name, value, 0, math.inf) for value in listed}))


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
