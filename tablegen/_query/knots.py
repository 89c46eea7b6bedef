"""The knots that a query interpolates in, kept so that later queries need not fit them again."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from tablegen._arrays import Indices
from tablegen._families.base import Cell, Rows
from tablegen._query.interpolation import Knots
from tablegen._query.source import NO_ROWS, Source
from tablegen._store import StoredTable
from tablegen._store.table import join

_SINGLE_CELLS = 10_000  # at about 5 kB each
# A query of at least this many cells fits their whole table.
_MANY_CELLS = 1000

_single: dict[tuple[str, Cell], tuple[Rows, Knots]] = {}
_whole: WeakKeyDictionary[StoredTable, tuple[dict[Cell, int], Knots]] = WeakKeyDictionary()


def of_cell(source: Source, cell: Cell) -> Knots | None:
    """The knots of one cell, if it is stored."""
    rows, key = source.rows(cell), (source.family.name, cell)
    if rows is None:
        return None
    kept = _single.get(key)
    if kept is None or kept[0] is not rows:  # each table has its own rows
        if len(_single) >= _SINGLE_CELLS:
            _single.clear()
        kept = _single[key] = rows, _fit(source, [cell])
    return kept[1]


def of_cells(source: Source, cells: Sequence[Cell]) -> tuple[Knots, Indices]:
    """Knots that cover `cells`, and the place of each cell among them."""
    if len(cells) >= _MANY_CELLS and (table := source.whole_table()):
        if table not in _whole:
            stored = source.stored_cells()
            knots = _fit(source, stored)
            _whole[table] = {cell: place for place, cell in enumerate(stored)}, knots
        places, knots = _whole[table]
        found = np.array([places.get(cell, -1) for cell in cells], dtype=np.intp)
        if found.min() >= 0:
            return knots, found
    return _fit(source, cells), np.arange(len(cells))


def _fit(source: Source, cells: Sequence[Cell]) -> Knots:
    family, parts = source.family, [source.rows(cell) or NO_ROWS for cell in cells]
    owner = np.repeat(np.arange(len(cells)), [len(part.alpha) for part in parts])
    supports = np.array([family.support(cell) for cell in cells], dtype=float).reshape(-1, 2)
    return Knots(join(parts or [NO_ROWS]), owner, supports, family.tail == "upper", family.breaks)
