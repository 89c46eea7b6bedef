"""How columns determine, cross and nest in one another.

Every function here costs time and memory in proportion to the records, whatever the product of
the numbers of levels.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

REPEATING = 0.75  # levels per record, past which repeats are put down to ties among measurements
_COUNTABLE = 4  # codes per record, up to which counting is cheaper than sorting


class Coded(NamedTuple):
    """A column as 0, 1, 2, ..., with every level in use."""

    codes: NDArray[np.intp]
    levels: int

    @property
    def counts(self) -> NDArray[np.intp]:
        return np.bincount(self.codes, minlength=self.levels)

    @property
    def is_even(self) -> bool:
        """Whether every level occurs equally often."""
        return not np.ptp(self.counts)

    @property
    def is_unique(self) -> bool:
        return self.levels == len(self.codes)

    @property
    def is_grouped(self) -> bool:
        """Whether the records of each level stand together."""
        return bool(1 + np.count_nonzero(np.diff(self.codes)) == self.levels)

    @property
    def repeats(self) -> bool:
        return self.levels <= REPEATING * len(self.codes)


def recode(values: NDArray[Any]) -> Coded:
    """Levels in ascending order of the values."""
    is_whole = values.dtype.kind == "i" and values.size
    if is_whole and 0 <= values.min() <= values.max() < _COUNTABLE * len(values):
        used = np.cumsum(np.bincount(values) > 0)
        return Coded(used[values] - 1, int(used[-1]))
    levels, codes = np.unique(values, return_inverse=True)
    return Coded(codes, len(levels))


def pair(first: Coded, second: Coded) -> Coded:
    """The combinations that occur, ordered by the first column and then by the second."""
    return recode(first.codes * second.levels + second.codes)


def joint(columns: Iterable[Coded]) -> Coded:
    return reduce(pair, columns)


def determines(first: Coded, second: Coded) -> bool:
    """Whether each level of the first column has just one level of the second."""
    if first.levels < second.levels:
        return False
    value = np.empty(first.levels, dtype=np.intp)
    value[first.codes] = second.codes
    return bool((value[first.codes] == second.codes).all())


def fill_fraction(columns: Sequence[Coded]) -> float:
    """The share of all combinations of levels that occur."""
    return joint(columns).levels / math.prod(column.levels for column in columns)


def find_latin_fault(square: NDArray[np.intp]) -> tuple[int, int, int] | None:
    """The axis and level of the first line that repeats a treatment, and that treatment."""
    for axis, lines in enumerate((square, square.T)):
        for level, counts in enumerate(map(np.bincount, lines)):
            if counts.max() > 1:
                return axis, level, int(counts.argmax())
    return None
