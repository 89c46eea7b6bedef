"""The response's numbers, each with the levels to which it belongs. Lost values end here."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._text import counted, listing, quote
from tablegen.additivity._design.structure import Coded, joint
from tablegen.additivity._design.vocabulary import matches, sort_key
from tablegen.additivity._read import numbers
from tablegen.additivity._read.columns import LongTable, Term, Terms, term_name
from tablegen.additivity._read.grid import MISSING, Flags, TextGrid
from tablegen.additivity._read.options import Doubt, Notes, Options, choose

_NINES = [10.0**n - 10.0**-m for n in range(2, 8) for m in (0, 1, 2)]  # 99, 99.9, 999, ...


@dataclass(frozen=True, eq=False)
class Observations:
    table: LongTable
    records: NDArray[np.intp]  # their positions in the long table
    texts: NDArray[np.object_]  # as they were written; blank where they are missing
    values: Floats  # NaN for what is no number
    levels: NDArray[np.intp]  # factors x observations, as positions in `labels`
    factors: tuple[str, ...]
    labels: tuple[tuple[str, ...], ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.labels))

    @property
    def cells(self) -> NDArray[np.intp]:
        return np.asarray(np.ravel_multi_index(tuple(self.levels), self.shape))

    @cached_property
    def occupied(self) -> Coded:
        """Each observation's cell, numbered among those that have any."""
        return joint(map(Coded, self.levels, self.shape))

    def take(self, kept: Flags | NDArray[np.intp]) -> "Observations":
        own = self.records[kept], self.texts[kept], self.values[kept], self.levels[:, kept]
        return Observations(self.table, *own, self.factors, self.labels)

    def with_levels(self, kept: list[Flags]) -> "Observations":
        """Without the other levels, and without their observations."""
        inside = np.all([keep[own] for keep, own in zip(kept, self.levels, strict=True)], axis=0)
        levels = [np.cumsum(keep)[own] - 1 for keep, own in zip(kept, self.levels, strict=True)]
        labels = (np.array(own, object)[keep] for own, keep in zip(self.labels, kept, strict=True))
        return replace(self, levels=np.array(levels), labels=tuple(map(tuple, labels))).take(inside)

    def means(self) -> tuple[Floats, NDArray[np.int64]]:
        # Sums in ascending order, so that not even their rounding depends on the order of rows.
        order = np.argsort(self.values)[: np.count_nonzero(~np.isnan(self.values))]
        cells, size = self.cells[order], math.prod(self.shape)
        counts = np.bincount(cells, minlength=size)
        with np.errstate(invalid="ignore"):
            means = np.bincount(cells, self.values[order], size) / counts
        return means.reshape(self.shape), counts.reshape(self.shape)

    def cell_name(self, levels: tuple[int, ...]) -> str:
        named = zip(self.factors, self.labels, levels, strict=True)
        shown = (f"{factor} {quote(labels[level])}" for factor, labels, level in named)
        return listing(shown, len(levels), most=6)

    def name(self, at: int | np.integer) -> str:
        line = self.table.grid.line(self.table.rows[self.records[at]])
        return f"{line}: {self.cell_name(tuple(self.levels[:, at]))}"


def observe(table: LongTable, factors: Terms, options: Options, notes: Notes) -> Observations:
    (response,), grid, mark = table.responses, table.grid, options.decimal
    texts = np.where(response.kinds[response.used] > MISSING, response.texts[response.used], "")
    if mark is None:
        first = np.unique(response.codes, return_index=True)[1]
        mark = numbers.decimal_mark(texts, grid.separator, notes, lambda at: table.lines(first[at]))
    values, codes = numbers.convert(texts, mark), np.array(options.missing_codes, dtype=object)
    texts[np.isin(values, numbers.parse_loosely(codes))] = ""
    values[np.isinf(values) | (texts == "")] = np.nan
    found = [factor_levels(factor, grid, options.decimal, table.is_wide) for factor in factors]
    levels, labels = np.array([own for own, _ in found]), tuple(own for _, own in found)
    own = np.arange(len(table.rows)), texts[response.coded.codes], values[response.coded.codes]
    return Observations(table, *own, levels, tuple(map(term_name, factors)), labels)


def check_codes(seen: Observations) -> None:
    """Ask about a value such as -99 or 9999 that is far from the others."""
    known = seen.values[~np.isnan(seen.values)]
    if 2 * (is_likely := np.isin(np.abs(known), _NINES) | (known == -9)).sum() >= len(known):
        return
    low, high, codes = known[~is_likely].min(), known[~is_likely].max(), np.unique(known[is_likely])
    is_far = np.maximum(low - codes, codes - high) > high / 2 - low / 2
    if far := codes[is_far | ((codes < -9) & (low >= 0))].tolist():
        raise Doubt(
            f"The value {far[0]:.10g} ({seen.name(np.argmax(seen.values == far[0]))}) is far from "
            "the others, and may be a code for a missing value. Name such codes with --missing.",
            choose("missing", ",".join(f"{code:.10g}" for code in far), "none"),
        )


def check_numbers(seen: Observations) -> None:
    """Refuse text, and a spreadsheet's errors, where a number should be."""
    if (wrong := np.flatnonzero(np.isnan(seen.values) & (seen.texts != ""))).size:
        advice = "Correct it, or name a word for an empty cell with --missing, or use --skip."
        if numbers.NUMBER.fullmatch(seen.texts[wrong[0]]):
            advice = "Check --decimal, and that the number is below 1e308."
        named = (f"{quote(seen.texts[at])} ({seen.name(at)})" for at in wrong)
        raise ValueError(
            f"Expected a number but found text in {counted(wrong.size, 'cell')}: "
            f"{listing(named, wrong.size, by='; ', most=5)}. {advice}"
        )


def check_labels(seen: Observations, columns: Term) -> None:
    """Refuse a label that is blank, or is a spreadsheet's error."""
    for column in columns:
        lost = column.used[matches(column.texts[column.used], f"|{numbers.ERROR_VALUE}")]
        if (flags := np.isin(column.codes[seen.records], lost)).any():
            raise ValueError(
                f"A label of {quote(column.name)} is missing ({seen.name(int(flags.argmax()))}). "
                "Fill it in, or give --margins drop if it marks totals or means."
            )


def plain_labels(texts: NDArray[np.object_], grid: TextGrid, decimal: str | None) -> list[str]:
    """Labels, with numbers spelt alike in every format: 0.5 for "0,50", and 25 for "25.0".

    Labels that differ stay different: 1.1 and 1.10 may be two plots.
    """
    labels = list(texts)
    marked = np.flatnonzero(matches(texts, r"[+-]?[0-9][0-9 ']*[.,][0-9.,eE+-]*"))
    try:
        mark = decimal or numbers.decimal_mark(texts, grid.separator, [], str)
    except ValueError:
        return labels  # a label needs no value
    for at, value in zip(marked, numbers.convert(texts[marked], mark).tolist(), strict=True):
        if np.isfinite(value):
            labels[at] = repr(value).removesuffix(".0")
    return labels if len(set(labels)) == len(set(texts)) else list(texts)


def factor_levels(
    factor: Term, grid: TextGrid, decimal: str | None = None, keep_order: bool = False
) -> tuple[NDArray[np.intp], tuple[str, ...]]:
    """Each record's level, and the labels: in the file's order, or in one that it cannot affect."""
    parts, words = [], []
    for column in factor:
        labels = np.array(plain_labels(column.texts[column.used], grid, decimal), dtype=object)
        named = zip(labels, numbers.convert(labels, "point").tolist(), strict=True)
        keys = [(0, value, t) if value == value else (1, sort_key(t), t) for t, value in named]
        keys = np.unique(column.codes, return_index=True)[1].tolist() if keep_order else keys
        ranks = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
        parts.append(Coded(ranks[column.coded.codes], len(keys)))
        words.append(labels[column.coded.codes])
    first = np.unique(levels := joint(parts).codes, return_index=True)[1]
    return levels, tuple(":".join(own) * all(own) for own in np.array(words)[:, first].T)
