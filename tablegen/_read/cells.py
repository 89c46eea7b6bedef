"""From observations, each with its levels, to a complete table with one value in each cell."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from tablegen._read import limits, margins, numbers
from tablegen._read.grid import FORMULA_ADVICE, MISSING, UNSAVED_FORMULA, Grid
from tablegen._read.layout import Layout
from tablegen._read.phrases import counted, listing, quote

_MISSING_CODES = (-99, -999, -9999, -99999, 999, 9999, 99999)


@dataclass(frozen=True, eq=False)
class Observations:
    """Cells of a grid that should hold numbers, and the levels to which each belongs."""

    grid: Grid
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    levels: NDArray[np.intp]  # factors x observations, as positions in `labels`
    factors: tuple[str, ...]
    labels: tuple[tuple[str, ...], ...]
    response: str
    labelled: tuple[bool, ...]  # False where the labels are only positions
    advice: str = ""  # what to try if the levels do not cross

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.labels))

    @property
    def codes(self) -> NDArray[np.int32]:
        return self.grid.codes[self.rows, self.columns]

    @property
    def cells(self) -> NDArray[np.intp]:
        return np.asarray(np.ravel_multi_index(tuple(self.levels), self.shape))

    def take(self, kept: NDArray[np.bool_]) -> "Observations":
        return replace(
            self, rows=self.rows[kept], columns=self.columns[kept], levels=self.levels[:, kept]
        )

    def cell_name(self, levels: tuple[int, ...]) -> str:
        named = zip(self.factors, self.labels, levels, strict=True)
        return ", ".join(f"{factor} {quote(labels[level])}" for factor, labels, level in named)

    def name(self, at: int | np.integer) -> str:
        return f"{self.grid.line(self.rows[at])}: {self.cell_name(tuple(self.levels[:, at]))}"


def tabulate(
    seen: Observations, mean: bool, margin_choice: str | None, decimal: str | None, notes: list[str]
) -> tuple[Layout, Observations]:
    """The table, and the observations that are in it."""
    if math.prod(seen.shape) > 4 * limits.MAX_CELLS:
        raise _missing(seen, np.ones(len(seen.rows), dtype=bool))
    values = _values(seen, decimal, notes)
    table, _ = _means(seen, values)
    kept = margins.data_levels(
        table, seen.factors, seen.labels, seen.labelled, margin_choice, notes
    )
    inside = np.all([keep[level] for keep, level in zip(kept, seen.levels, strict=True)], axis=0)
    seen, values = _restrict(seen.take(inside), kept), values[inside]
    if math.prod(seen.shape) > limits.MAX_CELLS:
        raise ValueError(limits.TOO_MANY_CELLS)

    _check_numbers(seen, values)
    _check_levels(seen)
    table, counts = _means(seen, values)
    if not mean:
        _check_replicates(seen)
    if not counts.all():
        raise _missing(seen, ~np.isnan(values))
    if mean:
        _note_means(seen, values, counts, notes)
    _note_missing_codes(seen, values, notes)
    layout = Layout(
        table, seen.factors, seen.labels, seen.response, counts=counts if mean else None
    )
    return layout, seen


def _restrict(seen: Observations, kept: list[NDArray[np.bool_]]) -> Observations:
    levels = [np.cumsum(keep)[level] - 1 for keep, level in zip(kept, seen.levels, strict=True)]
    labels = tuple(
        tuple(label for label, stays in zip(labels, keep, strict=True) if stays)
        for labels, keep in zip(seen.labels, kept, strict=True)
    )
    return replace(seen, levels=np.array(levels), labels=labels)


def _values(seen: Observations, decimal: str | None, notes: list[str]) -> NDArray[np.float64]:
    """Each observation's number, or NaN."""
    grid = seen.grid
    used, first, inverse = np.unique(seen.codes, return_index=True, return_inverse=True)
    if decimal is None:
        decimal, note = numbers.decimal_mark(
            grid.texts[used], grid.separator, lambda at: grid.line(seen.rows[first[at]])
        )
        notes.extend([note] if note else [])
    values = numbers.convert(grid.texts[used], decimal)[inverse]
    values[np.isinf(values)] = np.nan
    return values


def _means(
    seen: Observations, values: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    # Sums in ascending order, so that not even their rounding depends on the order of rows.
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    cells, size = seen.cells[order], math.prod(seen.shape)
    counts = np.bincount(cells, minlength=size)
    sums = np.bincount(cells, weights=values[order], minlength=size)
    means = np.divide(sums, counts, out=np.full(size, np.nan), where=counts > 0)
    return means.reshape(seen.shape), counts.reshape(seen.shape)


def _check_numbers(seen: Observations, values: NDArray[np.float64]) -> None:
    grid, codes = seen.grid, seen.codes
    wrong = np.flatnonzero(np.isnan(values) & (grid.text_kinds[codes] > MISSING))
    if wrong.size:
        named = (f"{quote(grid.texts[codes[at]])} ({seen.name(at)})" for at in wrong)
        example = grid.texts[codes[wrong[0]]]
        advice = FORMULA_ADVICE if example == UNSAVED_FORMULA else ""
        if numbers.NUMBER.fullmatch(example):
            advice = " Check --decimal, and that the number is below 1e308."
        elif seen.rows[wrong].max() == seen.rows.min() and wrong.size > 1:
            advice = " If that row is a second header or holds units, delete it."
        elif wrong.size == np.count_nonzero(seen.columns == seen.columns[wrong[0]]) > 1:
            advice = " Write numbers without units, and delete a column that is not data."
        raise ValueError(
            f"Text stands where a number should be, in {counted(wrong.size, 'cell')}: "
            f"{listing(named, wrong.size, by='; ', most=5)}.{advice}"
        )
    if grid.merged:
        places = zip(
            grid.lines[seen.rows].tolist(), grid.columns[seen.columns].tolist(), strict=True
        )
        for at, place in enumerate(places):
            if place in grid.merged:
                raise ValueError(
                    f"A merged cell has no value of its own ({seen.name(at)}). Unmerge it."
                )


def _check_levels(seen: Observations) -> None:
    for factor, labels, levels in zip(seen.factors, seen.labels, seen.levels, strict=True):
        if "" in labels:
            at = int((levels == labels.index("")).argmax())
            raise ValueError(
                f"A label of {quote(factor)} is missing ({seen.name(at)}). Fill it in, or give "
                f"--margins drop if it marks totals or means.{seen.advice}"
            )
        if len(labels) < 2:
            raise ValueError(
                f"Factor {quote(factor)} has {counted(len(labels), 'level')}, and each factor "
                f"needs at least two.{seen.advice}"
            )


def _check_replicates(seen: Observations) -> None:
    cells = seen.cells
    repeated = np.flatnonzero(np.bincount(cells) > 1)
    if not repeated.size:
        return

    def name(cell: np.integer) -> str:
        members = np.flatnonzero(cells == cell)
        lines = listing(map(seen.grid.line, dict.fromkeys(seen.rows[members])), most=4)
        return f"{seen.cell_name(tuple(seen.levels[:, members[0]]))} ({lines})"

    raise ValueError(
        f"The table is replicated in {counted(repeated.size, 'cell')}: "
        f"{listing(map(name, repeated), repeated.size, by='; ', most=5)}. These tests take one "
        f"value in each cell; give --mean to analyse the cell means.{seen.advice}"
    )


def _missing(seen: Observations, valued: NDArray[np.bool_]) -> ValueError:
    present = set(zip(*seen.levels[:, valued].tolist(), strict=True))
    empty = {tuple(seen.levels[:, at].tolist()): at for at in np.flatnonzero(~valued)}
    size = math.prod(seen.shape)

    def names() -> Iterator[str]:
        for cell in product(*map(range, seen.shape)):
            if cell not in present:
                line = f" ({seen.grid.line(seen.rows[empty[cell]])})" if cell in empty else ""
                yield seen.cell_name(cell) + line

    return ValueError(
        f"Values are missing in {size - len(present):,} of the {size:,} cells "
        f"({' x '.join(map(str, seen.shape))}): {listing(names(), size - len(present), by='; ')}. "
        "These tests need a complete table, and nothing is imputed: supply the values, or "
        f"remove the levels that lack them.{_lookalikes(seen)}{seen.advice}"
    )


def _lookalikes(seen: Observations) -> str:
    """Points out two labels that may be one level, typed in two ways."""
    for factor, labels in zip(seen.factors, seen.labels, strict=True):
        keys: dict[str, str] = {}
        for label in labels:
            key = re.sub(r"[\s_]|\.0*$", "", unicodedata.normalize("NFKC", label).casefold())
            if (other := keys.setdefault(key, label)) != label:
                return f" Are {quote(other)} and {quote(label)} one level of {quote(factor)}?"
    return ""


def _note_means(
    seen: Observations, values: NDArray[np.float64], counts: NDArray[np.int64], notes: list[str]
) -> None:
    if (empty := np.flatnonzero(np.isnan(values))).size:
        named = listing(map(seen.name, empty), empty.size, by="; ", most=3)
        notes.append(f"Left {counted(empty.size, 'missing value')} out of the means ({named}).")
    fewest, most = counts.min(), counts.max()
    if most == 1:
        notes.append("No cell is replicated, so nothing was averaged.")
    elif fewest == most:
        notes.append(f"Averaged {most} observations in each cell.")
    else:
        notes.append(
            f"Averaged unequal counts, from {fewest} to {most} observations in a cell. The means "
            "then differ in variance, so the tests are only approximate."
        )


def _note_missing_codes(seen: Observations, values: NDArray[np.float64], notes: list[str]) -> None:
    coded = np.isin(values, _MISSING_CODES)
    others = np.abs(values[~coded & ~np.isnan(values)])
    if coded.any() and others.size and np.abs(values[coded]).min() / 3 > others.max():
        at = int(coded.argmax())
        notes.append(
            f"Read {values[at]:g} ({seen.name(at)}) as data, though it may mark a missing value."
        )
