"""The spelling and order of a factor's levels."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tablegen._read import numbers
from tablegen._read.grid import Grid

_DIGITS = re.compile(r"(^-[0-9]+(?:\.[0-9]+)?|[0-9]+(?:\.[0-9]+)?)")


def spelt(texts: NDArray[np.object_], grid: Grid, decimal: str | None) -> list[str]:
    """Labels, with numbers spelt alike in every format: 0.5 for "0,50", and 25 for "25.0".

    Labels that differ stay different: 1.1 and 1.10 may be two plots.
    """
    labels = list(texts)
    marked = np.flatnonzero(numbers.matches(texts, r"[+-]?[0-9][0-9 ']*[.,][0-9.,eE+-]*"))
    if not marked.size:
        return labels
    try:
        mark = decimal or numbers.decimal_mark(texts, grid.separator, str)[0]
    except ValueError:
        return labels  # a label needs no value
    for at, value in zip(marked, numbers.convert(texts[marked], mark).tolist(), strict=True):
        if np.isfinite(value):
            labels[at] = repr(value).removesuffix(".0")
    return labels if len(set(labels)) == len(set(texts)) else list(texts)


def sorted_levels(
    grid: Grid, rows: NDArray[np.intp], column: int, decimal: str | None
) -> tuple[NDArray[np.intp], tuple[str, ...]]:
    """Each row's level, and the labels, in an order that the order of rows does not affect."""
    used, levels = np.unique(grid.codes[rows, column], return_inverse=True)
    labels = spelt(grid.texts[used], grid, decimal)
    values = numbers.convert(np.array(labels, dtype=object), "point").tolist()
    order = sorted(range(len(labels)), key=lambda at: _natural(labels[at], values[at]))
    return np.argsort(order)[levels], tuple(labels[at] for at in order)


def _natural(label: str, value: float) -> tuple[Any, ...]:
    """Numbers by value, and then words, with "G2" before "G10"."""
    if value == value:
        return 0, value, label
    parts = _DIGITS.split(label.casefold())
    return 1, [float(part) if at % 2 else part for at, part in enumerate(parts)], label
