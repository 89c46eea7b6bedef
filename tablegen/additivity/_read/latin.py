"""Latin squares: the check, and the grid whose cells hold a treatment and a value."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tablegen._text import listing, quote
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._design.structure import find_latin_fault
from tablegen.additivity._read import numbers
from tablegen.additivity._read.columns import Column, LongTable, Term, term_name
from tablegen.additivity._read.grid import NUMBER, TEXT, TextGrid
from tablegen.additivity._read.observations import Observations, factor_levels
from tablegen.additivity._read.options import Doubt, Options, choose

_LARGEST_GRID, _MOST_NAMES = 100_000, 400
# What may stand beside the treatment of a lost plot, in place of its value.
_NO_VALUE = r"(?:\W|(?i:na|n/a|n\.a|nan|missing|lost))*"


def split_cells(grid: TextGrid, options: Options) -> tuple[TextGrid, NDArray[np.object_] | None]:
    """If cells hold both a treatment and a value: the grid of values, and each text's treatment."""
    if grid.codes.size > _LARGEST_GRID or (options.response, options.factors) != (None, None):
        return grid, None
    texts, kinds = grid.texts.copy(), grid.text_kinds.copy()
    treatments = np.full(len(texts), "", dtype=object)
    for code in np.flatnonzero(kinds == TEXT):
        if found := numbers.TREATED.fullmatch(texts[code].translate(numbers.ASCII_FORMS)):
            treatments[code] = found["name"] or found["after"]
            texts[code] = found["value"] or found["first"]
    for name in list(set(treatments) - {""})[:_MOST_NAMES]:
        rows, columns = np.nonzero((treatments == name)[grid.codes])
        if len(rows) > 1 and not (np.ptp(rows) and np.ptp(columns)):  # as "Day 1" and "Day 2" are
            treatments[treatments == name] = ""
    treated = np.count_nonzero(treatments[grid.codes] != "")
    if len(set(treatments)) < 4 or treated < max(8, np.count_nonzero(grid.codes) / 2):
        return grid, None
    if not options.latin:
        message = "A word stands beside each number. If these are treatments, give --latin."
        raise Doubt(message, choose("latin", True))
    # Within the square, a treatment with no value is a lost plot.
    rows, columns = np.nonzero((is_split := treatments != "")[grid.codes])
    names = "|".join(map(re.escape, set(treatments) - {""}))
    is_lost = [bool(re.fullmatch(f"{_NO_VALUE}({names}){_NO_VALUE}", t)) for t in grid.texts]
    codes = grid.codes.copy()
    square = codes[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    square[np.array(is_lost)[square]] = 0
    texts, kinds[is_split] = np.where(is_split, texts, grid.texts), NUMBER
    return replace(grid, codes=codes, texts=texts, text_kinds=kinds), treatments


def with_column(table: LongTable, treatments: NDArray[np.object_] | None) -> LongTable:
    """With the treatments that stood beside the values as one more column of labels."""
    if treatments is None:
        return table
    value = table.responses[0]
    texts, codes = np.unique(np.append("", treatments[value.codes]), return_inverse=True)
    kinds = np.where(texts == "", 0, TEXT).astype(np.int8)
    own = Column("treatment", 3, codes[1:].astype(np.int32), texts, kinds)
    return replace(table, columns=(*table.columns, own), labels=(*table.labels, own))


def with_treatments(layout: Layout, seen: Observations, term: Term, decimal: str | None) -> Layout:
    """Add the treatment of each observation, once they are known to form a Latin square."""
    levels, known = factor_levels(term, seen.table.grid, decimal)
    factor, labels = term_name(term), np.array(known, dtype=object)[levels[seen.records]]
    square: NDArray[np.object_] = np.empty(layout.values.shape, dtype=object)
    square.flat[seen.cells] = labels
    if (differs := square.flat[seen.cells] != labels).any():
        raise ValueError(f"A cell has more than one treatment ({seen.name(differs.argmax())}).")
    names = sorted(set(labels))
    if not len(names) == square.shape[0] == square.shape[1]:
        raise ValueError(
            "A Latin square has as many rows as columns and treatments, but this table has "
            f"{square.shape[0]}, {square.shape[1]} and {len(names)} ({listing(map(quote, names))})."
        )
    codes = len(names) + np.arange(square.size).reshape(square.shape)  # lost plots all differ
    codes.flat[seen.cells] = np.searchsorted(np.array(names, dtype=object), labels)
    if fault := find_latin_fault(codes):
        axis, level, twice = fault
        places = np.flatnonzero((seen.levels[axis] == level) & (labels == names[twice]))
        raise ValueError(
            f"This is not a Latin square: {factor} {quote(names[twice])} occurs more than once in "
            f"{layout.factors[axis]} {quote(layout.labels[axis][level])} "
            f"({seen.table.lines(seen.records[places])})."
        )
    for row, column in np.argwhere(codes >= len(names)):
        # A lost plot's treatment is known if its row and column lack only one.
        lacking = set(range(len(names))) - {*codes[row].tolist(), *codes[:, column].tolist()}
        square[row, column] = names[lacking.pop()] if len(lacking) == 1 else ""
    return replace(layout, factors=(*layout.factors, factor), treatments=square.astype(str))
