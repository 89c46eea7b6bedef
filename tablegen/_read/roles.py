"""Which columns of a long table are its index, its factors and its response."""

import math
import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tablegen._read import limits, numbers
from tablegen._read.grid import TEXT, Grid, mostly_numbers
from tablegen._read.phrases import clean, listing, quote
from tablegen._read.shape import INDEX_NAME, recode, without_totals

Column = str | int

_UNIT_NAME = re.compile(r"(?i)(plot|run|obs|id)([ _.]?(id|no|nr|number))?\.?")

MATRIX_ADVICE = " If the file is a matrix, say which labels it has with --labels."


class Columns:
    """The columns of a long table, and which of them can play which part."""

    def __init__(self, body: Grid, header: list[str] | None) -> None:
        self.positions = body.columns.tolist()
        self.header = header or [""] * len(self.positions)
        self.names = [
            name or f"column {position}"
            for name, position in zip(self.header, self.positions, strict=True)
        ]
        self.data = without_totals(body)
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
        if _UNIT_NAME.fullmatch(name) and not (values % 1).any():
            return True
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
        last = spare[-1]
        if factors is None and not self.numeric[last] and self.is_latin(self._others(last)):
            return last
        varying = [at for at in candidates if self.levels[at] > 1]
        if factors is not None and len(varying) > 1 and len(self.names) <= 20:
            # The other numbers may be a factor that was left out, such as the replicate.
            found = [at for at in varying if self.crosses(self._others(at))]
            varying = found if len(found) == 1 else varying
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
                f"The response could be any of {self.describe(varying or candidates)}. "
                f"Name it with --response.{MATRIX_ADVICE if factors is None else ''}"
            )
        response = (varying or candidates)[0]
        # A factor must not stand in for a response that is empty or has units in it.
        spoilt = self.data.kinds[:, last].max() < TEXT or 2 * self.levels[last] > self.size
        if spoilt and not self.numeric[last] and 2 * self.levels[response] <= self.size:
            rest = [at for at in self._others(response) if at != last]
            if not self.crosses(rest) or self._may_be_measured(last):
                return last
        return response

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
                f"Name it with --response.{MATRIX_ADVICE}"
            )
        return list(designs[0])
