"""Tells a long table from a matrix.

A long table gives itself away by columns whose values repeat as a design's levels do. Any doubt
counts for the long reading: that one checks itself, since the levels must cross, whereas any
block of numbers passes for a matrix.
"""

import re
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from tablegen.additivity._read.grid import TEXT, Grid, mostly_numbers
from tablegen.additivity._read.margins import names_total

# What pandas, R and readr call a column of row numbers.
INDEX_NAME = re.compile(r"|Unnamed: \d+(\.\d+)?|X|\.\.\.1|index|level_0|row\.?names?|#")

_SEARCHED = 12  # columns in which to look for factors


def total_rows(grid: Grid) -> NDArray[np.bool_]:
    """The rows in which some cell says "total", "mean" or the like."""
    named = np.zeros(len(grid.texts), dtype=bool)
    words = np.flatnonzero(grid.text_kinds == TEXT)
    named[words] = names_total(grid.texts[words])
    return np.asarray(named[grid.codes].any(axis=1))


def recode(codes: NDArray[np.integer]) -> tuple[NDArray[np.intp], int]:
    """A column as 0, 1, 2, ..., and its number of levels."""
    levels, recoded = np.unique(codes, return_inverse=True)
    return recoded, len(levels)


def is_long(grid: Grid) -> bool:
    body = grid.take(slice(1, None))
    body = body.take(~total_rows(body), slice(_SEARCHED))
    size = len(body.codes)
    if size < 3:
        return False
    columns = [recode(column) for column in body.codes.T]
    numeric = mostly_numbers(body.kinds)
    worded = ~numeric & (body.kinds == TEXT).any(axis=0)
    labelled = columns[0][1] == size
    if worded[0] and 4 * columns[0][1] <= 3 * size:
        return True
    if (
        numeric.sum() - (labelled and numeric[0]) < 2
        and worded[1:].any()
        and not (labelled and worded.sum() < 3 and len(columns) < 4)
    ):
        return True
    if any(worded[at] and 1 < levels <= size / 2 for at, (_, levels) in enumerate(columns)):
        return True
    numbered = labelled and (worded[0] or INDEX_NAME.fullmatch(grid.text(0, 0)))
    if numbered:
        columns, numeric = columns[1:], numeric[1:]
    if _has_design(columns, numeric):
        return True
    # Without a header, the first row is needed to complete a small design.
    whole = grid.codes[:, int(bool(numbered)) : _SEARCHED]
    return size < 12 and whole.shape[1] == 3 and _is_balanced([recode(c) for c in whole.T])


def _spread(first: tuple[NDArray[np.intp], int], second: tuple[NDArray[np.intp], int]) -> float:
    """The range of the counts of two columns' combinations; infinite if many never occur."""
    cells = first[1] * second[1]
    if not 1 < min(first[1], second[1]) or 3 * cells > 4 * len(first[0]):
        return np.inf
    return float(np.ptp(np.bincount(first[0] * second[1] + second[0], minlength=cells)))


def _is_balanced(columns: list[tuple[NDArray[np.intp], int]]) -> bool:
    return any(_spread(*pair) == 0 for pair in combinations(columns, 2))


def _has_design(columns: list[tuple[NDArray[np.intp], int]], numeric: NDArray[np.bool_]) -> bool:
    size = len(columns[0][0])
    richest = max((levels for (_, levels), n in zip(columns, numeric, strict=True) if n), default=0)
    repeating = [column for column in columns if 1 < column[1] <= (size + 1) / 2]
    # Scores on a short scale repeat too, but in every column alike and in no pattern.
    coarse = [column for column in repeating if 2 * column[1] <= richest]
    if size >= 6 and len(coarse) >= (2 if len(columns) <= 6 or size >= 12 else 3):
        return True
    for codes, levels in coarse:
        runs = 1 + np.count_nonzero(np.diff(codes))
        if size >= 6 and np.ptp(np.bincount(codes)) == 0 and (runs == levels or size >= 9):
            return True
    # A pair that crosses evenly. Among many short columns, one would by chance.
    for pair in combinations(repeating, 2):
        spread, cells = _spread(*pair), pair[0][1] * pair[1][1]
        if spread == 0 and (len(columns) <= 4 or size >= 12):
            return True
        if spread <= 1 and cells >= 6 and (len(columns) == 3 or size >= 16):
            return True
    return False
