"""The designs that a table holds, in words, for a visitor whose design is not among them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import groupby

from tablegen._families.base import Cell, Family
from tablegen._families.dimensions import unpadded
from tablegen._families.sizes import Index, Levels, Multiway
from tablegen._text import listed

_MOST_RUNS = 8


def stored_range(family: Family, cells: Sequence[Cell], by_levels: bool) -> str:
    """Such as "p = 2 to 6 and q = 2 to 10". With `by_levels`, p and q become rows and columns."""
    groups = [cells]
    if isinstance(family.size, Multiway):
        layouts = groupby(sorted(map(unpadded, cells), key=len), key=len)
        groups = [list(group) for _, group in layouts]
    text = " or ".join(_box(family, group, by_levels) for group in groups)
    is_whole = not any(_has_holes(family, group) for group in groups)
    return text if is_whole else f"{text}, though not in every combination"


def _has_holes(family: Family, cells: Sequence[Cell]) -> bool:
    """Whether the stored values of the sizes can be combined into a size that is not stored."""
    size = family.size
    held = {unpadded(cell[: len(size.columns)]) for cell in cells}
    sides = [sorted(set(side)) for side in zip(*held, strict=True)]
    for point in size.points(dict(zip(size.columns, sides, strict=False)), (), 0):
        if unpadded(point) not in held:
            with suppress(ValueError):  # there is no such design
                size.cell(family.name, family.dimensions(point))
                return True
    return False


def _box(family: Family, cells: Sequence[Cell], by_levels: bool) -> str:
    size = family.size
    if isinstance(size, Multiway):
        return _factors(cells)
    columns = list(zip(*cells, strict=True))[: len(size.columns)]
    if by_levels:
        extra = 0 if isinstance(size, Levels) else 1
        rows, across = (_values(m + extra for m in column) for column in columns)
        parts = [f"{rows} rows by {across} columns"]
    else:
        parts = [f"{name} = {_values(x)}" for name, x in zip(size.columns, columns, strict=True)]
    for place, index in enumerate(family.indices, len(size.columns)):
        parts.append(_index(family, cells, index, place))
    return listed(parts)


def _factors(layouts: Sequence[Cell]) -> str:
    sides = [_values(side) for side in zip(*layouts, strict=True)]
    return f"{len(sides)} factors of {listed(sides if len(set(sides)) > 1 else sides[:1])} levels"


def _index(family: Family, cells: Sequence[Cell], index: Index, place: int) -> str:
    """Grids often hold the first few values of an index, and the last that each size allows."""
    if index.short is not None:
        last = {cell[:place]: index.last(family.size.order(cell[:place])) for cell in cells}
        others = {cell[: place + 1] for cell in cells if cell[place] < last[cell[:place]]}
        if {cell[:place] for cell in cells if cell[place] == last[cell[:place]]} == set(last):
            if len(others) == sum(end - index.low for end in last.values()):
                return f"any {index.name}"
            first = f"{_values(cell[place] for cell in others)} or " if others else ""
            return f"{index.name} = {first}the last"
    words = {code: word for word, code in index.words.items()}
    return f"{index.name} = {_values(words.get(cell[place], cell[place]) for cell in cells)}"


def _values(values: Iterable[int | str]) -> str:
    """Such as "2 to 6" or "10, 20 or 30"."""
    distinct = set(values)
    numbers = sorted(value for value in distinct if isinstance(value, int))
    runs = [[x for _, x in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0])]
    if len(runs) > _MOST_RUNS:
        return f"some of {numbers[0]:,} to {numbers[-1]:,}"
    texts = [
        text
        for run in runs
        for text in ([f"{run[0]:,} to {run[-1]:,}"] if len(run) > 2 else map("{:,}".format, run))
    ]
    *first, last = texts + sorted(value for value in distinct if isinstance(value, str))
    return f"{', '.join(first)} or {last}" if first else last
