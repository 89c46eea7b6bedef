"""Which columns hold labels and which hold measurements. Every form of table is judged here.

A column is judged by its name and by how often its values occur. The order of the response's
values therefore changes nothing. Labels are then tidied: of totals, and of second spellings.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from tablegen._text import quote
from tablegen.additivity._design import vocabulary
from tablegen.additivity._design.structure import determines, fill_fraction, pair
from tablegen.additivity._design.vocabulary import Hint, names_total
from tablegen.additivity._read import numbers
from tablegen.additivity._read.columns import Column, LongTable
from tablegen.additivity._read.design import coded
from tablegen.additivity._read.grid import MISSING
from tablegen.additivity._read.options import Notes, Options

_MOST_GAPS = 0.3  # of the records: a column of words with more holds remarks
_FEW_GAPS = 0.05  # labels are lost less often than measurements
_UNEVEN = 0.15  # the share by which the counts of planned levels may differ
_MOST_WEIGHED = 12  # columns that are compared in pairs
_MOST_SPELLINGS = 200  # that are weighed in one column


def is_remark(column: Column) -> bool:
    is_named = bool(vocabulary.REMARKS.fullmatch(column.name))
    return not column.is_numeric and (is_named or column.gaps > _MOST_GAPS)


def is_sure(column: Column) -> bool:
    """Words, or numbers under a name such as block, year or dose."""
    if not column.is_numeric:
        return not is_remark(column)
    if column.gaps > _FEW_GAPS or column.hint is Hint.RESPONSE or column.is_lost:
        return False
    if not (column.is_named and vocabulary.names_label(column.name)):
        return False
    if column.hint in (Hint.TREATMENT, Hint.NONE) and not column.unit:  # a time may be measured
        return is_planned(column) or (is_coarse(column) and 3 * column.levels <= len(column.codes))
    return column.is_whole or is_planned(column)


def numbers_rows(column: Column) -> bool:
    """Whether it only tells the rows apart, as an index or an order of runs does."""
    if not column.is_numeric or column.hint is Hint.RESPONSE or column.gaps or column.is_lost:
        return False
    if vocabulary.names_index(column.name) or vocabulary.names_run_order(column.name):
        return column.levels > 3 or column.coded.is_unique
    is_index = not column.is_named and column.position == 1 and column.is_whole
    in_order = (np.diff(numbers.parse_loosely(column.texts[column.codes[:50]])) > 0).all()
    is_count = numbers.count_up(column.values) and (in_order or column.levels > 3)
    return bool(column.coded.is_unique and (is_count or is_index))


def is_planned(column: Column) -> bool:
    """Whether its numbers recur equally often, apart from centre points and a slip."""
    if column.gaps > _FEW_GAPS or column.hint is Hint.RESPONSE or column.levels < 2:
        return False
    counts = column.coded.counts
    if column.levels == 3 and (counts > 1).sum() > 1:
        values = numbers.parse_loosely(column.texts[column.used])
        low, middle, high = values[order := np.argsort(values)]
        if abs(middle - (low + high) / 2) < 0.05 * (high - low) or counts.min() == 1:
            counts = np.delete(counts, order[1] if counts.min() > 1 else counts.argmin())
    most = counts.max()
    if len(counts) > 3 and np.mean(counts == most) > 0.6:  # only a few have lost plots
        return bool(most > 1)
    share = 0.5 if column.levels == 2 else _UNEVEN  # two values are seldom measured
    return bool(counts.min() > 1 and np.ptp(counts) <= max(1, share * most))


def is_coarse(column: Column) -> bool:
    """Whether its numbers are few enough to be levels, however unevenly they occur."""
    is_full = column.gaps <= _FEW_GAPS and column.hint is not Hint.RESPONSE
    return is_full and 1 < column.levels <= 0.6 * len(column.codes)


def form_design(columns: Sequence[Column]) -> bool:
    """Whether two of these columns recur as a design's factors do. Scores recur too, by chance."""
    recurring = [c for c in columns if c.levels > 1 and not c.coded.is_unique][:40]
    sure = [c for c in recurring if is_sure(c) and (c.coded.repeats or len(columns) < 5)]
    planned = [c for c in recurring if c.is_numeric and c not in sure and is_planned(c)]
    for first, second in combinations([*sure, *planned][:_MOST_WEIGHED], 2):
        counts = pair(first.coded, second.coded).counts
        is_even = np.ptp(counts) <= (len(counts) < len(first.codes) > 6)
        is_full = fill_fraction([first.coded, second.coded]) > 0.7
        has_centre = first.levels == second.levels == 3 and len(counts) == 5
        if second in sure or (is_even and is_full) or has_centre:
            return True
    return False


def split(columns: Sequence[Column], told: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    """A long table's labels, and the columns that may be its response, likeliest first."""
    others = [c for c in columns if c not in told and (c.levels > 1 or c.is_lost)]
    numeric = [column for column in others if column.is_numeric]
    labels = [c for c in others if is_sure(c) or (c in numeric and is_planned(c))]
    free = [c for c in numeric if c not in labels and not numbers_rows(c) and c.gaps < 1]
    groups = [column.coded for column in labels if column.coded.repeats][:_MOST_WEIGHED]
    if places := [column for column in labels if column.hint is Hint.ENVIRONMENT]:
        groups += [own for own in [coded(places)] if own.repeats]
    # What has one value for each site or subject describes them, or codes their treatment.
    fixed = [c for c in free if not c.is_lost and any(determines(own, c.coded) for own in groups)]
    if told or len(fixed) < len(free):
        labels += [column for column in fixed if column.is_whole and is_coarse(column)]
        free = [column for column in free if column not in fixed]
    if not (told or free):  # scores and ranks look like labels
        free = [c for c in numeric if not is_sure(c) and not vocabulary.names_index(c.name)]
        free = [c for c in free if not c.coded.is_even] or free[-1:] or numeric[-1:]
        labels = [column for column in labels if column not in free]
    if sum(c.coded.repeats and not (c.unit or c.is_position) for c in labels) < 2:
        fine = [*told, *(column for column in free if not is_coarse(column))]
        named = [column for column in free if column.hint is Hint.RESPONSE]
        kept = told or named or (fine if len(fine) == 1 else free)
        labels += [column for column in free if column not in kept and is_coarse(column)]
        free = [column for column in free if column not in labels]
    free.sort(key=lambda column: (column.hint is not Hint.RESPONSE, -column.position))
    return [column for column in columns if column in labels], free


def are_series(headings: Sequence[str]) -> bool:
    """Years, doses, y.2020, E1 to E9 or Rep 1 to Rep 3; but not y1 and y2, nor R's V1 and V2."""
    numbered = all(re.search(r"\d|\b[IVX]+$", heading) for heading in headings)
    stems = {re.sub(r"[\W_]*(\d.*|\b[IVX]+)$", "", heading) for heading in headings}
    if not numbered or len(stems) > 1 or len(headings) < 2:
        return False
    stem = stems.pop()
    counts = any(re.fullmatch(r"[\W_]*0*1", heading.removeprefix(stem)) for heading in headings)
    is_generic = vocabulary.names_trait(stem) or stem.lower() in vocabulary.DEFAULT_STEMS
    return not (counts and is_generic)


def without_summaries(table: LongTable, options: Options, notes: Notes) -> LongTable:
    """A row such as "Total,,123" is in no cell, and the mean of replicates is no replicate."""
    if not table.labels or (table.is_wide and len(table.labels) == 2):
        return table
    totals = {c: np.isin(c.codes, c.used[names_total(c.texts[c.used])]) for c in table.labels}
    named = np.any(list(totals.values()), axis=0)
    response = table.responses[0]
    is_empty = response.kinds[response.codes] <= MISSING
    full = [c for c in table.labels if c.codes[~(named | is_empty)].all()]
    blank = np.any([column.codes == 0 for column in full], axis=0)
    summary = blank & named
    for column, flags in totals.items():
        if column.unit and options.margins != "keep" and not flags.all():
            summary |= flags
    if summary.any():
        where = "" if table.is_wide else f" on {table.lines(np.flatnonzero(summary))}"
        notes.append(f"Left out the totals or means{where}.")
    left_out = summary | (blank & is_empty & (options.nan_policy == "omit"))
    return table.changed({}, ~left_out) if left_out.any() and not left_out.all() else table


def with_one_spelling(table: LongTable, notes: Notes) -> LongTable:
    """ANN and Ann. are Ann, and +1 is 1, unless the two then fill a place that no level does."""
    change = {}
    for column in (c for c in table.labels if c.is_labelled):
        others = [c for c in table.labels if c is not column and c.coded.repeats]
        codes, name = column.codes.copy(), quote(column.name)
        for first, *rest in _find_spellings(column):
            for code in rest:
                names = quote(column.texts[code]), quote(column.texts[first])
                if _fit_together(replace(column, codes=codes), first, code, others):
                    codes[codes == code] = first
                    notes.append(f"Read {names[0]} as {names[1]} in {name}.")
                else:
                    notes.append(f"Kept {names[0]} apart from {names[1]} in {name}.")
        if (codes != column.codes).any():
            change[column] = replace(column, codes=codes)
    return table.changed(change) if change else table


def _find_spellings(column: Column) -> list[list[int]]:
    """Groups of labels that differ only in case, spaces and stops, the commonest first."""
    texts, counts = column.texts[column.used], column.coded.counts
    values = numbers.parse_loosely(texts).tolist()
    groups = defaultdict(list)
    for at in sorted(range(len(texts)), key=lambda at: (-counts[at], texts[at])):
        folded = re.sub(r"[\s_]|\.(?!\d)", "", unicodedata.normalize("NFKC", texts[at]).casefold())
        if folded:
            groups[values[at] if values[at] == values[at] else folded].append(column.used[at])
    return [group for group in groups.values() if len(group) > 1][:_MOST_SPELLINGS]


def _fit_together(column: Column, first: int, second: int, others: list[Column]) -> bool:
    own = np.isin(column.codes, (first, second))
    is_slip = 4 * np.sum(column.codes == second) <= np.sum(column.codes == first)
    for other in others:
        most = pair(column.coded, other.coded).counts.max()
        if np.bincount(other.coded.codes[own]).max() > most and not (is_slip and most > 1):
            return False
    return True
