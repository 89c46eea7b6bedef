"""The tables inside the page: those of the set, and two of them again on another scale.

They are rescaled here, and not by the page, because it holds too few digits to round the result.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import EPSILON
from tablegen._families import FAMILIES
from tablegen._families.base import Cell, Family, Rows
from tablegen._store import TableSet, round_up

# Roy's root x as x / (1 + x). The address asks for it by `scale=theta`.
THETA = "roy-theta"


@dataclass(frozen=True)
class PageTable:
    family: Family
    cells: list[Cell]
    owner: NDArray[np.int64]  # each row's place in `cells`
    rows: Rows


def page_tables(tables: TableSet) -> dict[str, PageTable]:
    found = {}
    for name in tables.names:
        cells, parts = zip(*tables.table(name).cells(), strict=True)
        owner = np.repeat(np.arange(len(cells)), [len(part.value) for part in parts])
        found[name] = PageTable(FAMILIES[name], list(cells), owner, tables.table(name).arrays()[1])
    if "tusell" in found and "mauchly" not in found:
        found["mauchly"] = _as_mauchly(found["tusell"])
    if "roy" in found:
        found[THETA] = _as_theta(found["roy"])
    return found


def _as_mauchly(tusell: PageTable) -> PageTable:
    """W is p^p times Tusell's statistic."""
    factor, rows = np.array([float(p**p) for p, _ in tusell.cells])[tusell.owner], tusell.rows
    value = factor * rows.value
    rows = replace(rows, value=value, error=round_up(factor * rows.error + EPSILON * value))
    return replace(tusell, family=FAMILIES["mauchly"], rows=rows)


def _as_theta(roy: PageTable) -> PageTable:
    x, error = roy.rows.value, roy.rows.error
    value = x / (1 + x)
    error = error / (1 + x) / (1 + x - error) + EPSILON * value
    rows = replace(roy.rows, value=value, error=round_up(error))
    return replace(roy, family=replace(roy.family, support=lambda cell: (0.0, 1.0)), rows=rows)
