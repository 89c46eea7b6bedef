"""A long table: one row for each observation, with factor columns and a response."""

import math
import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from tablegen.additivity._read import limits, numbers
from tablegen.additivity._read.cells import Observations
from tablegen.additivity._read.grid import BLANK, TEXT, Grid, mostly_numbers
from tablegen.additivity._read.levels import sorted_levels
from tablegen.additivity._read.phrases import clean, counted, listing, quote
from tablegen.additivity._read.shape import INDEX_NAME, recode, total_rows

Column = str | int

_MATRIX_ADVICE = " If the file is a matrix, say which labels it has with --labels."


def observations(
    grid: Grid,
    response: Column | None,
    factors: str | Sequence[Column] | None,
    latin: bool,
    decimal: str | None,
    notes: list[str],
) -> tuple[Observations, tuple[str, NDArray[np.object_]] | None]:
    """The observations; for a Latin square, also the treatment's name and label in each row."""
    if _has_header(grid):
        header, body = list(grid.text(0)), grid.take(slice(1, None))
    else:
        header, body = None, grid
        notes.append("Read the first row as data, since it is no header.")
    table = _Columns(body, header)
    chosen = None if factors is None else table.find_all(factors)
    if response is None:
        measured = table.choose_response(chosen)
    else:
        measured = table.find(response, "--response")
    if chosen is None:
        chosen = table.choose_factors(measured, latin, named=response is not None)
        if unused := [at for at in range(len(table.names)) if at not in (*chosen, measured)]:
            notes.append(f"Did not use {table.describe(unused)}.")
    guessed = response is None and factors is None
    advice = _MATRIX_ADVICE if guessed and table.numeric[1:].all() else ""
    _check_roles(table, measured, chosen, latin, advice)
    if guessed and table.numeric[1:].all() and len(body.codes) < 6:
        raise ValueError(f"If the file is a long table, name its response with --response.{advice}")
    if factors is None and len(chosen) > 2 and not latin:
        advice = f" If not all of {table.describe(chosen)} are factors, give --factors.{advice}"

    # Rows such as "Total,,123" or ",,123" belong to no cell.
    blank = body.kinds[:, chosen] == BLANK
    summary = total_rows(body.take(columns=chosen)) & blank.any(axis=1)
    if summary.any():
        lines = listing(map(body.line, np.flatnonzero(summary)), int(summary.sum()), most=5)
        notes.append(f"Left out the totals or means on {lines}.")
    rows = np.flatnonzero(~summary)
    coded = [sorted_levels(body, rows, at, decimal) for at in chosen]
    treatments = None
    if latin:
        levels, labels = coded.pop()
        treatments = table.names[chosen.pop()], np.full(len(body.codes), "", dtype=object)
        treatments[1][rows] = np.array(labels, dtype=object)[levels]
    seen = Observations(
        body,
        rows,
        np.full(len(rows), measured),
        np.array([levels for levels, _ in coded]),
        tuple(table.names[at] for at in chosen),
        tuple(labels for _, labels in coded),
        table.names[measured],
        (True,) * len(chosen),
        advice,
    )
    return seen, treatments


def _has_header(grid: Grid) -> bool:
    numeric = mostly_numbers(grid.kinds[1:])
    if grid.has_header or (grid.kinds[0, numeric] == TEXT).any():
        return True
    names = [text for text in grid.text(0) if text]
    if names == [str(at) for at in range(len(names))]:  # pandas' names for unnamed columns
        return True
    return not (grid.codes[1:] == grid.codes[0]).any()


def _check_roles(
    table: "_Columns", response: int, factors: list[int], latin: bool, advice: str
) -> None:
    found = f"{counted(len(factors), 'factor')}"
    found += f" ({table.describe(factors)})" if factors else ""
    if response in factors:
        raise ValueError(f"{quote(table.names[response])} cannot be both response and factor.")
    if latin and len(factors) != 3:
        raise ValueError(
            f"A Latin square has three factors, but this table has {found}. "
            "Name them with --factors ROW,COLUMN,TREATMENT."
        )
    if not 2 <= len(factors) <= limits.MAX_FACTORS:
        raise ValueError(
            f"With {quote(table.names[response])} as its response, this long table has {found}. "
            f"It needs at least 2, and the limit is {limits.MAX_FACTORS}. "
            f"Name the columns with --response and --factors.{advice or _MATRIX_ADVICE}"
        )
    if not latin and table.is_latin(factors):
        raise ValueError(
            f"The factors in {table.describe(factors)} form a Latin square. "
            "Give --latin to analyse it as one."
        )


class _Columns:
    """The columns of a long table, and which of them can play which part."""

    def __init__(self, body: Grid, header: list[str] | None) -> None:
        self.positions = body.columns.tolist()
        self.header = header or [""] * len(self.positions)
        self.names = [
            name or f"column {position}"
            for name, position in zip(self.header, self.positions, strict=True)
        ]
        # Totals would spoil the pattern by which factors are known.
        plain = ~total_rows(body)
        self.data = body.take(plain) if plain.sum() >= 4 else body
        self.numeric = mostly_numbers(self.data.kinds)
        self.size = len(self.data.codes)
        self.coded = [recode(column) for column in self.data.codes.T]
        self.levels = [levels for _, levels in self.coded]
        self.index: list[int] = []
        while len(self.names) - len(self.index) > 3 and self._is_index(len(self.index), header):
            self.index.append(len(self.index))

    def _is_index(self, at: int, header: list[str] | None) -> bool:
        name = self.header[at]
        if header and re.fullmatch(r"|Unnamed: 0", name) and self.numeric[at]:
            return True  # pandas.concat leaves an index that repeats
        if self.levels[at] < self.size:
            return False
        if not self.numeric[at] or (header and INDEX_NAME.fullmatch(name) and name != "X"):
            return True
        values = np.sort(numbers.rough(self.data.text(slice(None), at)))
        return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())

    def describe(self, columns: Sequence[int]) -> str:
        names = (
            quote(self.header[at]) if self.header[at] else str(self.positions[at]) for at in columns
        )
        return f"column{'s' if len(columns) > 1 else ''} {listing(names, most=20)}"

    def find(self, wanted: Column, option: str) -> int:
        name = clean(str(wanted))
        for spell in (str, lambda text: re.sub(r"[\s_]+", " ", text).casefold()):
            found = [at for at, known in enumerate(self.names) if spell(known) == spell(name)]
            if len(found) > 1:
                raise ValueError(
                    f"Several columns are named {quote(name)}. Give {option} a position: "
                    f"{listing(str(self.positions[at]) for at in found)}."
                )
            if found:
                return found[0]
        if name.isdecimal() and int(name) in self.positions:
            return self.positions.index(int(name))
        raise ValueError(
            f"{option} {quote(name)} is not in the table, which has "
            f"{self.describe(range(len(self.names)))}."
        )

    def find_all(self, wanted: str | Sequence[Column]) -> list[int]:
        names = wanted.split(",") if isinstance(wanted, str) else wanted
        found = [self.find(name, "--factors") for name in names]
        if len(set(found)) < len(found):
            raise ValueError("--factors names a column twice.")
        return found

    def _combinations(self, columns: Sequence[int]) -> int:
        cells = np.zeros(self.size, dtype=np.intp)
        for at in columns:
            cells = cells * self.levels[at] + self.coded[at][0]
        return int(np.count_nonzero(np.bincount(cells)))

    def crosses(self, columns: Sequence[int], once: bool = True) -> bool:
        """Whether every combination of these columns' levels occurs, and just once."""
        cells = math.prod(self.levels[at] for at in columns)
        fits = cells == self.size if once else cells <= self.size
        return len(columns) > 1 and fits and self._combinations(columns) == cells

    def is_latin(self, columns: Sequence[int]) -> bool:
        return len(columns) == 3 and all(map(self.crosses, combinations(columns, 2)))

    def _others(self, response: int) -> list[int]:
        """The columns that could be factors."""
        unused = (response, *self.index)
        return [at for at, levels in enumerate(self.levels) if at not in unused and levels > 1]

    def choose_response(self, factors: list[int] | None) -> int:
        unused = (*(factors or ()), *self.index)
        candidates = [at for at in np.flatnonzero(self.numeric).tolist() if at not in unused]
        spare = [at for at in range(len(self.names)) if at not in unused]
        if not candidates:
            if not spare:
                raise ValueError("--factors leaves no column for the response.")
            return spare[-1]  # its cells are then named as text or as missing
        varying = [at for at in candidates if self.levels[at] > 1]
        if factors is None and len(candidates) > 1 and len(self.names) <= 20:
            for fits in (self.crosses, self.is_latin):
                if len(found := [at for at in candidates if fits(self._others(at))]) == 1:
                    return found[0]
            # In an incomplete or replicated table, the response has far the most values.
            *rest, richest = sorted(varying or candidates, key=self.levels.__getitem__)
            if all(
                2 * self.levels[at] <= self.size and 1.5 * self.levels[at] <= self.levels[richest]
                for at in rest
            ):
                varying = [richest]
            elif len(found := [at for at in varying if self.crosses(self._others(at), False)]) == 1:
                varying = found
        if len(varying or candidates) > 1:
            raise ValueError(
                f"The response could be any of {self.describe(varying or candidates)}. Name it with "
                f"--response.{_MATRIX_ADVICE if factors is None else ''}"
            )
        response = (varying or candidates)[0]
        # A factor must not stand in for a response that is empty or has units in it.
        last = spare[-1]
        if (
            not self.numeric[last]
            and 2 * self.levels[response] <= self.size
            and self._is_spoilt(last)
        ):
            if not any(
                self.crosses(group)
                for group in [[at for at in self._others(response) if at != last]]
            ):
                return last
        return response

    def _is_spoilt(self, at: int) -> bool:
        kinds = self.data.kinds[:, at]
        return bool(kinds.max() < TEXT or 2 * self.levels[at] > self.size)

    def _may_be_measured(self, at: int) -> bool:
        texts = self.data.text(slice(100), at)
        return bool(
            self.numeric[at] or numbers.matches(texts, r"\W?[0-9.,]+ ?\D{0,6}").mean() > 0.5
        )

    def choose_factors(self, response: int, latin: bool, named: bool) -> list[int]:
        """All other columns, less any that the one complete design among them does not need."""
        others = self._others(response)
        fits = self.is_latin if latin else self.crosses
        if fits(others) or len(others) > 12:
            return others
        repeating = [at for at in others if 2 * self.levels[at] <= self.size]
        sizes = [3] if latin else range(2, limits.MAX_FACTORS + 1)
        designs = [
            group for size in sizes for group in combinations(repeating, size) if fits(group)
        ]
        if not latin:
            for group in combinations(repeating, 3):
                if self.is_latin(group):
                    return list(group)
        if len(designs) != 1:
            return others
        rivals = [at for at in others if at not in designs[0] and self._may_be_measured(at)]
        if rivals and not named:
            raise ValueError(
                f"The response could be any of {self.describe(sorted([response, *rivals]))}. "
                f"Name it with --response.{_MATRIX_ADVICE}"
            )
        return list(designs[0])
