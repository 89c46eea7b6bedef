"""The header of a table. It has as many rows as are needed to tell the columns apart.

A heading that spans several columns may be merged, repeated, or written once at the left or in the
middle of its columns. It is repeated here, so that later stages meet one form.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tablegen.additivity._design import vocabulary
from tablegen.additivity._design.vocabulary import matches, names_label, names_total
from tablegen.additivity._read import numbers
from tablegen.additivity._read.grid import NUMBER, TEXT, Codes, Flags, TextGrid, carry_forward
from tablegen.additivity._read.limits import MAX_FACTORS
from tablegen.additivity._read.options import Doubt, Notes, Options, choose, items

_PATTERN = 50  # columns whose words and numbers make a row's pattern
_UNIT = re.compile(r"[(\[].*[)\]]|-|.*[/%].*")
_DEPTH, _LENGTH = 30, 1000  # of the data with which an edge is compared


class Rows:
    """The usual pattern of words and numbers is the one whose rows hold most numbers."""

    def __init__(self, grid: TextGrid, options: Options) -> None:
        self.grid, self.options = grid, options
        valued = grid.kinds == NUMBER
        worded = (grid.kinds == TEXT) & ~grid.find(r"\+|\(1\)")[grid.codes]  # nor is a sign
        self.patterns = worded[:, :_PATTERN] @ (1 << np.arange(min(_PATTERN, worded.shape[1])))
        # A sentence, or a detail such as "Year,2024", is no row of a table.
        is_detail = (grid.filled < 2) | ((grid.filled == 2) & worded[:, 0])
        if grid.separator == " ":
            self.patterns += grid.filled << _PATTERN
            is_link = grid.find(f"(?i){'|'.join(vocabulary.LINKING_WORDS)}|=")
            linked = np.flatnonzero(is_link[grid.codes].any(axis=1))
            is_detail[linked] |= np.fromiter(map(self.is_prose, linked.tolist()), bool)
        self.weights = valued.sum(axis=1) * ~is_detail
        weights = self.weights if self.weights.any() else valued.sum(axis=1)
        which = np.unique(self.patterns, return_inverse=True)[1]
        self.is_usual = (which == np.bincount(which, weights).argmax()) & (weights > 0)
        self.first = int(self.is_usual.argmax())
        self.width = int(np.flatnonzero(grid.codes[self.is_usual].any(axis=0))[-1]) + 1
        self.numeric = valued[self.is_usual].any(axis=0)
        self.beside = self.numeric & (np.arange(len(self.numeric)) > 0)  # not the first column
        # The numbers and the words that each row has where the usual row has numbers.
        self.figures = valued[:, self.numeric].sum(axis=1)
        self.words = worded[:, self.numeric].sum(axis=1)

    def is_prose(self, row: int) -> bool:
        """In spaced text, a title can have as many words as the table has columns."""
        return self.grid.separator == " " and vocabulary.is_prose(self.grid.joined(row).split())

    def recurs(self, row: int) -> bool:
        """Whether one of its labels stands in other rows of data, as a heading would not."""
        codes, usual = self.grid.codes[row], self.grid.codes[self.is_usual]
        others = usual[(usual != codes).any(axis=1)]
        is_label = ~self.numeric & (codes > 0) & ~names_total(self.grid.text(row))
        return bool((others[:, is_label] == codes[is_label]).any())


def ask_to_skip(message: str, rows: Rows, *runs: Sequence[int]) -> Doubt:
    """Each run of rows is one way of leaving something out."""
    ends = (dict.fromkeys(map(str, rows.grid.lines[[run[0], run[-1]]])) for run in runs)
    ways = (",".join([*items(rows.options.skip), ":".join(own)]) for own in ends)
    return Doubt(f"{message} Name the lines to leave out with --skip.", choose("skip", *ways))


class Header(NamedTuple):
    top: int  # its first row in the grid
    body: int  # the first row below it
    codes: Codes  # its rows, with the names of the label columns in the last. It may have none.
    names: tuple[str, ...] = ()  # what each row holds
    index_width: int = 0
    is_short: bool = False  # it has no field for the row names, as R writes it


def find_header(rows: Rows, notes: Notes) -> Header:
    grid, numeric = rows.grid, rows.numeric
    start, has_header = _find_start(rows)
    if not has_header or rows.options.labels in ("rows", "none"):
        return Header(start, start, grid.codes[:0])
    top, body = start, start + 1
    if top and _is_full(rows, top - 1) and not grid.is_apart[top]:
        is_unnamed = grid.codes[top - 1, 0] and not (grid.codes[top, 0] or rows.figures[top])
        if not (is_unnamed or all(map(_UNIT.fullmatch, filter(None, grid.text(top, numeric))))):
            message = f"Both {grid.show([top - 1])} and {grid.show([top])} could be the header."
            raise ask_to_skip(message, rows, [top - 1], [top])
        notes.append(f"Skipped {grid.show([top])} as units.")
        return Header(top - 1, body, grid.codes[top - 1 : top])
    while not _tell_apart(rows, top, body) and _is_subheading(rows, top, body):
        body += 1
    while top and body - top < MAX_FACTORS and _is_superheading(rows, top, body):
        top -= 1
    codes, names, index_width = grid.codes[top:body].copy(), [""] * (body - top), 0
    is_short = len(codes) == 1 and _is_short(rows, top)
    codes = np.roll(codes, int(is_short))
    if _is_name_row(rows, body, len(codes)):  # as pandas and R's ftable write it
        index_width = int(np.flatnonzero(grid.codes[body])[-1]) + 1
        names = [" ".join(grid.texts[row[:index_width]]).strip() for row in codes]
        codes[:, :index_width], body = grid.codes[body, :index_width], body + 1
    elif len(codes) > 1 and len(set(codes[:, 0]) - {0}) == len(codes) and not numeric[0]:
        names, codes[:, 0] = list(grid.texts[codes[:, 0]]), 0
    return Header(top, body, codes, tuple(names), index_width, is_short)


def _find_start(rows: Rows) -> tuple[int, bool]:
    """The table's first row of headings or of data, and whether it holds headings."""
    grid, start, run = rows.grid, rows.first, rows.first
    while run and not _is_worded(rows, run - 1) and not rows.is_prose(run - 1):
        run -= 1
        is_row = rows.figures[run] and (rows.weights[run] or not grid.codes[run, 0])
        is_set_apart = grid.is_apart[run + 1 : start + 1].any() and grid.codes[run, 0]
        is_misfit = grid.separator == " " and abs(grid.widths[run] - rows.width) > 1
        if (is_row and not (is_set_apart or is_misfit) and start - run < 3) or rows.recurs(run):
            start = run
    has_words = run > 0 and _is_worded(rows, run - 1)
    if _has_numbered_headings(rows, start, has_words):
        return start, True
    return (run - 1, True) if has_words else (start, rows.options.labels in ("both", "columns"))


def _is_worded(rows: Rows, row: int) -> bool:
    """Whether it has words over the columns of numbers, as a header does and a title does not."""
    grid, words = rows.grid, rows.words[row]
    if rows.is_prose(row) or (words < 2 and rows.recurs(row)):
        return False
    if _is_short(rows, row):
        return bool(words >= rows.figures[row])
    is_wide = words > 1 or grid.filled[row] >= rows.width - 1 or not grid.codes[row, 0]
    is_title = grid.codes[row, 0] and len(set(grid.codes[row]) - {0}) == 1
    return bool(words > rows.figures[row] and is_wide and not is_title)


def _is_short(rows: Rows, row: int) -> bool:
    grid = rows.grid
    if grid.separator is None or grid.filled[row] < 2 or not grid.codes[row, 0]:
        return False
    usual = grid.take(rows.is_usual, slice(1))
    is_one_less = grid.widths[row] == grid.filled[row] == np.median(usual.widths) - 1
    has_names = len(np.unique(usual.codes)) == len(usual.codes) or grid.separator == " "
    is_next = row <= rows.first and not grid.is_apart[row + 1 : row + 2].any()
    return bool(is_one_less and has_names and is_next)


def _has_numbered_headings(rows: Rows, row: int, has_words: bool) -> bool:
    """Whether numbers head the columns, as the corner shows. `has_words` is for the row above."""
    grid, corner = rows.grid, rows.grid.text(row, 0)
    values = numbers.parse_loosely(grid.text(row, grid.codes[row] > 0))
    if len(known := values[~np.isnan(values)]) > 2 and values[0] == 0 and numbers.count_up(known):
        return not has_words  # pandas' names for unnamed columns
    is_below = has_words and (rows.options.labels or not _tell_apart(rows, row - 1, row))
    if is_below or rows.recurs(row):
        return False
    if (_is_short(rows, row) and not rows.numeric[0]) or _is_name_row(rows, row + 1, 2):
        return not has_words
    if grid.kinds[row, 0] == NUMBER:
        return False
    below = grid.text(slice(row + 1, row + 4), 0)
    if corner and (vocabulary.are_alike([corner, *below]) or any(map(names_label, below))):
        return False
    found = are_labels(grid, grid.codes[row:, rows.beside])
    is_marked = names_label(corner) or not (corner or rows.numeric[:2].all())
    if has_words and is_marked and corner and found is False and grid.separator == " ":
        doubt = f"{grid.show([row - 1])} may be a title. If it is the header, give --labels both."
        raise ask_to_skip(f"The words on {doubt}", rows, [row - 1])
    if has_words:
        return bool(is_marked and (found is not False or not corner))
    if _spans_evenly(_spread(grid, grid.codes[row : row + 1], rows.numeric)[0, rows.beside]):
        return True
    is_foreign = rows.numeric[0] and found is not False  # to its column of numbers
    return bool(is_marked or found or is_foreign)


def _is_full(rows: Rows, row: int) -> bool:
    """Whether the row would be a whole header by itself."""
    codes = rows.grid.codes[row]
    is_wide = rows.width - (not codes[0]) <= rows.grid.filled[row] <= rows.width + 1
    is_own = len(set(codes[codes > 0])) == rows.grid.filled[row]
    return bool(is_wide and is_own and not rows.figures[row] and _is_worded(rows, row))


def _tell_apart(rows: Rows, top: int, body: int) -> bool:
    codes = _spread(rows.grid, rows.grid.codes[top:body], rows.numeric)[:, rows.beside]
    return np.unique(codes, axis=1).shape[1] == codes.shape[1] and bool(codes.any(axis=0).all())


def _is_subheading(rows: Rows, top: int, row: int) -> bool:
    """Whether the row below headings that span columns holds headings too."""
    grid = rows.grid
    if row >= len(grid.codes) - 2 or row - top >= MAX_FACTORS:
        return False
    if not rows.figures[row]:
        return bool(rows.words[row] > 1 and not rows.recurs(row))
    upper = _spread(grid, grid.codes[row - 1 : row], rows.numeric)[0]
    own = (upper > 0) & (grid.kinds[row] == NUMBER)
    pairs = zip(upper[own], numbers.parse_loosely(grid.text(row, own)), strict=True)
    groups = [[value for _, value in group] for _, group in groupby(pairs, lambda pair: pair[0])]
    groups = [group for group in groups if len(group) > 1]
    if not groups or any(len(set(group)) < len(group) for group in groups):
        return False
    corner = grid.text(row, 0)
    is_marked = not corner or corner == grid.text(row - 1, 0) or _is_name_row(rows, row + 1, 2)
    is_named = names_label(corner) and not names_label(grid.text(row + 1, 0))
    is_series = groups == groups[:1] * len(groups) and (np.diff(groups[0]) > 0).all()
    is_plain = numbers.count_up(np.array(groups[0])) or min(groups[0]) >= 1900
    return bool(is_marked or is_named or (is_series and is_plain and not rows.recurs(row)))


def _is_superheading(rows: Rows, top: int, body: int) -> bool:
    """Whether the row above has headings that span these, or one name for them all."""
    grid, beside = rows.grid, rows.beside
    written = grid.codes[top - 1, beside]
    headings = set(written[(written > 0) & ~names_total(grid.texts[written])])
    is_placed = grid.separator != " " or grid.widths[top - 1] == grid.widths[rows.first]
    if not headings or not is_placed or headings == {grid.codes[top - 1, 0]}:
        return False
    if len(headings) == 1:
        is_word = grid.text_kinds[headings.pop()] == TEXT and beside.sum() > 1
        is_corner_free = not (grid.codes[top - 1, 0] and grid.codes[top, 0])
        return bool(is_word and is_corner_free and not grid.is_apart[top])
    if not _tell_apart(rows, top, body):
        return True
    spread = _spread(grid, grid.codes[top - 1 : top], rows.numeric)[0, beside]
    return _spans_evenly(spread) and bool(matches(grid.text(top, beside), r".*\d").all())


def _is_name_row(rows: Rows, row: int, depth: int) -> bool:
    """Words over the label columns and nothing over the data, as no later row has."""
    grid = rows.grid
    if row >= len(grid.codes) - 1:
        return False
    width = int(grid.filled[row])
    if (grid.kinds[row, :width] != TEXT).any() or rows.numeric[width:].sum() < 2:
        return False
    if width > 1:
        return bool(np.count_nonzero(grid.codes[row - 1, :width]) <= 1)
    later = grid.codes[row + 1 :]
    has_sections = ((grid.filled[row + 1 :] == 1) & (later[:, 0] != grid.codes[row, 0]))[:-1].any()
    return bool((depth > 1 or grid.separator == " ") and not has_sections)


def _spans_evenly(headings: Codes) -> bool:
    lengths = [len(list(run)) for code, run in groupby(headings) if code]  # the last may be a total
    return len(lengths) > 1 and set(lengths[:-1]) == {lengths[1]} != {1}


def _spread(grid: TextGrid, header: Codes, numeric: Flags) -> Codes:
    """The header's rows, with each heading written over every column that it spans."""
    header = header.copy()
    totals = [names_total(grid.texts[row]) for row in header]
    # A margin's heading stands once in its row, unlike "Mean" under each of several headings.
    margins = [own & (np.bincount(row)[row] == 1) for own, row in zip(totals, header, strict=True)]
    spanned = np.flatnonzero(numeric & ~np.any(margins, axis=0))
    groups = np.zeros(len(spanned), dtype=bool)
    for at, row in enumerate(header):
        own = row[spanned]
        starts = np.flatnonzero(own)
        lengths = np.diff(starts, append=len(own))
        labels = int(np.argmax(lengths > 1)) if len(starts) else 0  # names of label columns
        starts, lengths = starts[labels:], lengths[labels:]
        if at == len(header) - 1 and np.count_nonzero(lengths > 1) < max(2, len(lengths) / 2):
            continue  # a heading is merely lost
        shift = int(lengths[0] - lengths[-1]) if len(lengths) > 1 else 0
        is_centred = shift > 0 and abs(2 * shift + 1 - lengths[0]) <= 1 and shift <= starts[0]
        if is_centred and not (np.ptp(lengths[:-1]) or own[starts[0] - shift : starts[0]].any()):
            own[starts - shift], own[starts] = own[starts], 0
        row[spanned] = own = carry_forward(own, groups)
        groups[1:] |= own[1:] != own[:-1]
    return header


def with_spans(grid: TextGrid) -> TextGrid:
    """With every heading spread. A row with one word for all columns names the row below it."""
    if not grid.depth:
        return grid
    body, header = grid.take(slice(grid.depth, None)), grid.codes[: grid.depth].copy()
    numeric = body.numeric | (body.kinds < TEXT).all(axis=0)
    numeric[: grid.index_width] = False
    header[:, 1:] *= ~grid.find(r"Unnamed: \d+.*")[header[:, 1:]]  # pandas' blank headings
    names, kept = list(grid.top_names or [""] * grid.depth), []
    for at, row in enumerate(header[:-1]):
        beside = numeric & (np.arange(len(row)) > 0) & ~names_total(grid.texts[row])
        if len(words := set(row[beside]) - {0}) > 1:
            kept.append(at)
            continue
        names[at + 1] = names[at + 1] or "".join(grid.texts[list(words)])
        header[at + 1] = np.where((header[at + 1] == 0) & ~beside, row, header[at + 1])
    kept.append(grid.depth - 1)
    table = grid.take(np.r_[kept, grid.depth : len(grid.codes)].astype(np.intp))
    codes = np.vstack([_spread(grid, header[kept], numeric), table.codes[len(kept) :]])
    return replace(table, codes=codes, depth=len(kept), top_names=tuple(names[at] for at in kept))


@np.errstate(all="ignore")
def are_labels(grid: TextGrid, lines: Codes) -> bool | None:
    """Whether the first of these rows holds labels, such as years. None is a question."""
    lines = lines[:_DEPTH, :_LENGTH]
    values = numbers.parse_loosely(grid.texts[lines].ravel()).reshape(lines.shape)
    known = ~np.isnan(values[0])
    line, others = values[0, known], values[1:, known]
    data = others[~np.isnan(others)]
    if names_total(grid.texts[lines[0]]).any():
        return True
    if len(set(line)) < max(line.size, 2) or not data.size:
        return False
    place, steps = numbers.last_place(line), np.diff(values[:, known])
    usual = np.median([numbers.last_place(row) for row in others[:5]])
    is_whole, is_rounder = place >= 1, place > usual * (1 if place >= 1 else 10)
    is_outside = not data.min() <= np.median(line) <= data.max()
    ordered = np.abs(np.sign(steps).sum(axis=1)) == steps.shape[1]
    is_spaced = line.size > 2 and np.allclose(steps[0], steps[0, 0], rtol=1e-9, atol=0)
    are_years = is_whole and 1900 <= line.min() <= line.max() <= 2100
    if (are_years and is_outside) or (is_spaced and line.size > 3 and (is_rounder or is_outside)):
        return True
    is_ordered = ordered[0] and line.size > 2 and (is_whole or is_outside or line.size > 3)
    is_unlike = is_rounder or (is_outside and (is_whole or is_ordered))
    is_planned = is_ordered and (is_whole or is_spaced or 2 * ordered[1:].sum() < len(others))
    return None if is_unlike or is_planned else False
