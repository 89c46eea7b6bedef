"""Stage 3: from a table in any form to one long table. The form is chosen here alone."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, compress

import numpy as np

from tablegen._text import listing
from tablegen.additivity._design import vocabulary
from tablegen.additivity._design.vocabulary import Hint, names_total
from tablegen.additivity._read import labels, wide
from tablegen.additivity._read.columns import Column, LongTable, describe
from tablegen.additivity._read.grid import TEXT, TextGrid, carry_forward
from tablegen.additivity._read.limits import MAX_FACTORS
from tablegen.additivity._read.options import Answer, Doubt, Notes, Options

_DITTO = "\"|''|\u3003|\u201d|ditto"


def to_long_table(grid: TextGrid, options: Options, notes: Notes) -> LongTable:
    table = _read_columns(_filled_down(grid, notes))
    if _is_wide(table, options):
        return wide.unpivot(table, options, notes)
    if not grid.depth:
        notes.append("Read the first row as data, since it is not a header.")
    told = [*chain(*table.find_terms(options.response, "--response"))]
    factors = [*chain(*table.find_terms(options.factors, "--factors"))]
    found, measured = labels.split(table.without(factors), told)
    if not (told or measured):
        raise Doubt("No column of numbers is left for the response.", as_wide(table, options))
    if not told and len(measured) > 1:
        raise _ask_for_response(table, measured, options)
    own = tuple(column for column in table.columns if column in found or column in factors)
    return replace(table, labels=own, responses=tuple(told or measured))


def _read_columns(grid: TextGrid) -> LongTable:
    columns = []
    for at, position in enumerate(grid.columns.tolist()):
        name = next(filter(None, grid.text(slice(grid.depth), at)[::-1]), "")
        codes, default = grid.codes[grid.depth :, at], f"column {position}"
        columns.append(Column(name or default, position, codes, *grid.dictionary, bool(name)))
    return LongTable(grid, np.arange(grid.depth, len(grid.codes)), tuple(columns))


def _filled_down(grid: TextGrid, notes: Notes) -> TextGrid:
    """A label may be written once and left blank below, if its whole column is written so."""
    body = grid.codes[grid.depth :, : min(2 * MAX_FACTORS, len(grid.columns) - 1)]
    worded = (grid.text_kinds[body] == TEXT).any(axis=0)
    is_ditto, totals = grid.find(_DITTO), grid.find(vocabulary.TOTAL)[body].sum(axis=1) > 0
    starts, codes, found = np.zeros(len(body), dtype=bool), grid.codes.copy(), list[str]()
    for at, own in enumerate(np.where(is_ditto[body], 0, body).T):
        written = np.flatnonzero(own)
        steps = np.diff(written[~totals[written]], append=len(own) - totals[-1])
        again = (np.diff(own[written]) == 0) & ~starts[written[1:]]
        if not (own[0] and len(steps) > 1 and 2 * np.sum(steps > 1) > len(steps)) or again.any():
            continue
        # Blanks among numbers are more often lost values, and among later words no remark.
        is_leading = at == len(found) + (grid.columns[0] == 0)
        is_label = worded[at:].any() or vocabulary.names_label(grid.text(grid.depth - 1, at))
        if (is_leading and is_label) or ((is_leading or worded[at]) and not np.ptp(steps)):
            codes[grid.depth :, at] = filled = carry_forward(own, starts | (totals & (at > 0)))
            starts[1:] |= filled[1:] != filled[:-1]
            found.append(str(grid.columns[at]))
    if found:
        notes.append(f"Filled the blank labels in column {listing(found)} from those above them.")
    return replace(grid, codes=codes) if found else grid


def _is_wide(table: LongTable, options: Options) -> bool:
    """The options speak first, then the headings, and then the way in which the columns recur."""
    grid, columns = table.grid, table.columns
    data = wide.data_columns(table)
    headings = [*compress(names := [column.name for column in data], ~names_total(names))] or names
    if options.labels or grid.depth > 1:
        return True
    for given in filter(None, (options.response, options.factors)):
        with suppress(ValueError):
            named = chain(*table.find_terms(given, ""))
            if any(column.is_numeric and column in data for column in named):
                return False
    if len(headings) < 2:
        return False
    is_spanned = 2 * len(set(headings)) <= len(headings) + 1
    is_pivot = grid.index_width and (grid.columns[0] == 0 or any(grid.top_names))
    sides = table.without(data)
    is_unnamed = grid.depth and len(sides) > 1 and not any(column.is_named for column in sides)
    if options.response is not None:
        return bool(is_pivot and not table.items.matching(options.response))
    is_repeated = any(vocabulary.hint(name) is Hint.BLOCK for name in grid.top_names)
    if (is_spanned and grid.depth) or is_repeated or is_unnamed:
        return True
    if options.mean and _may_be_replicates(headings):
        return True
    recurring = [column for column in columns if column.levels > 1 and column.coded.repeats]
    if sum(c.hint is Hint.RESPONSE for c in data) == 1 and len(recurring) > 1:
        return False
    is_coded = all(labels.is_planned(column) for column in data[:2]) and labels.form_design(data)
    if grid.depth and labels.are_series(headings) and not is_coded:
        return True
    if is_pivot and (any(grid.top_names) or not labels.form_design(columns[1:])):
        return True
    entries = [c for c in sides if c.coded.is_unique and c.is_factor and not c.is_applied]
    if entries or labels.form_design(columns):
        return bool(entries)
    # An unbalanced design has numbers that recur unevenly, beside just one that is measured.
    fine = [column for column in data if not labels.is_coarse(column)]
    has_ids = any(c.coded.is_unique and not labels.numbers_rows(c) for c in sides)
    return has_ids or len(recurring) < 2 or fine not in (data[:1], data[-1:])


def _may_be_replicates(names: Sequence[str]) -> bool:
    """Such as y1 and y2."""
    return vocabulary.are_alike(names) and vocabulary.names_trait(names[0])


def as_wide(table: LongTable, options: Options) -> list[Answer]:
    """The other form of a table that was taken for a long one, if it could have it."""
    data = wide.data_columns(table)
    is_told = options.response is not None or options.factors is not None
    if table.is_wide or is_told or len(data) < 2 or any(c.hint is Hint.RESPONSE for c in data):
        return []
    has_sides = len(data) < len(table.columns)
    choice = [["none", "rows"], ["columns", "both"]][table.grid.depth][has_sides]
    return [Answer({"labels": choice}, "the columns of numbers are the levels of a factor")]


def _ask_for_response(table: LongTable, ranked: list[Column], options: Options) -> Doubt:
    ordered = [column for column in table.columns if column in ranked]
    choices = [ranked[:1], ordered, *([column] for column in ranked[1:4])]
    answers = [Answer({"response": table.spell((c,) for c in choice)}) for choice in choices]
    message = f"The response could be any of {describe(ordered)}. Name it with --response."
    names = [column.name for column in ordered]
    if _may_be_replicates(names):
        answers.insert(2, Answer({"mean": True}, "the columns are replicates"))
    elif not any(map(vocabulary.names_trait, names)):
        answers[1:1] = as_wide(table, options)
    return Doubt(message, answers)
