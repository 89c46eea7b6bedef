"""Which cells of a table are observed, and the space that their residuals lie in."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from tablegen._conditional.least_squares import (
    Codes,
    Design,
    LinearModel,
    connected_groups,
    indicators,
)

Mask = NDArray[np.bool_]
Terms = tuple[tuple[int, ...], ...]

# Each round tells apart levels by neighbours one link further off. The means settle the rest.
_ROUNDS = 3


@dataclass(frozen=True)
class Pattern:
    """The observed cells, in C order, and the terms fitted to them. Equal patterns hash alike."""

    shape: tuple[int, ...]
    terms: Terms
    _bits: bytes = field(repr=False)

    @cached_property
    def observed(self) -> Mask:
        return np.frombuffer(self._bits, dtype=np.bool_).reshape(self.shape)

    @cached_property
    def design(self) -> Design:
        return Design(np.array(np.nonzero(self.observed)))

    @cached_property
    def model(self) -> LinearModel:
        return self.design.model(self.terms)

    @cached_property
    def main_effects(self) -> LinearModel:
        """The model with a term for each factor, in their order."""
        return LinearModel([indicators(codes) for codes in self.design.levels])

    @property
    def cells(self) -> int:
        return self.design.levels.shape[1]

    @property
    def is_complete(self) -> bool:
        return self.cells == self.observed.size

    @property
    def df(self) -> int:
        return self.cells - self.model.rank

    @cached_property
    def groups(self) -> Codes:
        """For each observed cell of a two-way table, its part of a disconnected design."""
        return connected_groups(*self.design.levels)

    @cached_property
    def kinds(self) -> list[Codes]:
        """For each axis, a number for each level that depends only on how its cells link up."""
        levels = self.design.levels
        kinds = [np.zeros(count, np.intp) for count in self.shape]
        # Sums of random words wrap exactly, so they ignore the order of the cells.
        words = np.random.SFC64(0).random_raw((len(levels), max(self.shape)))
        for _ in range(0 if self.is_complete else _ROUNDS):
            marks = np.prod([words[i, kinds[i][at]] | 1 for i, at in enumerate(levels)], axis=0)
            for axis, at in enumerate(levels):
                sums = np.zeros(self.shape[axis], np.uint64)
                np.add.at(sums, at, marks)
                kinds[axis] = np.unique(sums, return_inverse=True)[1]
        return kinds


def pattern_of(observed: Mask, terms: Terms | None = None) -> Pattern:
    """By default the terms are all but the highest-order interaction."""
    if terms is None:
        terms = tuple(combinations(range(observed.ndim), observed.ndim - 1))
    return _shared(Pattern(observed.shape, terms, observed.tobytes()))


@lru_cache(maxsize=4)
def _shared(pattern: Pattern) -> Pattern:
    """The first of equal patterns, so that a table's tests factorise its model once."""
    return pattern
