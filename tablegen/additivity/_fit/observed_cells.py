"""Which cells of a table are observed, and the space that their residuals lie in."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen.additivity._fit import least_squares
from tablegen.additivity._fit.groupings import connected_groups
from tablegen.additivity._fit.least_squares import Classification, Codes, LinearModel

Mask = NDArray[np.bool_]
ModelTerms = tuple[tuple[int, ...], ...]

# Each round tells apart levels by neighbours one link further off. The means settle the rest.
_ROUNDS = 3
_MOST_CHOICES = 16


@dataclass(frozen=True)
class ObservedCells:
    """The observed cells, in C order, and the terms fitted to them. Equal ones hash alike."""

    shape: tuple[int, ...]
    terms: ModelTerms
    _bits: bytes = field(repr=False)

    @cached_property
    def observed(self) -> Mask:
        return np.frombuffer(self._bits, dtype=np.bool_).reshape(self.shape)

    @cached_property
    def design(self) -> Classification:
        return Classification(np.array(np.nonzero(self.observed)))

    @cached_property
    def model(self) -> LinearModel:
        return self.design.model(self.terms)

    @cached_property
    def main_effects(self) -> LinearModel:
        """The model with a term for each factor, in their order."""
        return LinearModel([least_squares.indicators(codes) for codes in self.design.levels])

    @property
    def cells(self) -> int:
        return self.design.levels.shape[1]

    @property
    def is_complete(self) -> bool:
        return self.cells == self.observed.size

    @property
    def df(self) -> int:
        return self.cells - self.model.rank

    def residuals(self, values: Floats) -> Floats:
        """Of a value for each observed cell, or of each column of them."""
        if not self.is_complete:
            return self.model.residuals(values)
        tables = values.reshape(*self.shape, -1)
        for term in self.terms:  # the projections of a complete table commute
            others = tuple(axis for axis in range(len(self.shape)) if axis not in term)
            tables = tables - tables.mean(axis=others, keepdims=True)
        return tables.reshape(values.shape)

    def spread(self, values: Floats) -> Floats:
        """A table of the observed cells' values, or of each column of them, with zeros between."""
        tables = np.zeros(self.shape + values.shape[1:])
        tables[self.observed] = values
        return tables

    @cached_property
    def groups(self) -> Codes:
        """For each observed cell of a two-way table, its part of a disconnected design."""
        return connected_groups(*self.design.levels)

    @cached_property
    def kinds(self) -> list[Codes]:
        """For each axis, a number for each level that depends only on how its cells link up."""
        kinds = [np.zeros(count, np.intp) for count in self.shape]
        for _ in range(0 if self.is_complete else _ROUNDS):
            kinds = [np.unique(marks, return_inverse=True)[1] for marks in self._links(kinds)]
        return kinds

    def untie(self, ranks: list[Codes]) -> list[Codes]:
        """Break ties among ranked levels by the ranks of the levels that they share cells with.

        Levels that this cannot tell apart are as good as interchangeable, so one is put first, and
        the others that depend on that choice follow from it.
        """
        for _ in range(0 if self.is_complete else _MOST_CHOICES):
            if all(rank.max() + 1 == len(rank) for rank in ranks):
                break
            for _ in range(_ROUNDS):
                ranks = list(map(_subdivide, ranks, self._links(ranks)))
            for axis, rank in enumerate(ranks):
                if (sizes := np.bincount(rank)).max() > 1:
                    first = np.argmax(rank == sizes.argmax())
                    ranks[axis] = _subdivide(rank, np.arange(len(rank)) != first)
                    break
        return ranks

    def _links(self, kinds: list[Codes]) -> list[NDArray[np.uint64]]:
        """For each level, a digest of the kinds of its cells' levels."""
        levels = self.design.levels
        # Sums of random words wrap exactly, so they ignore the order of the cells.
        words = np.random.SFC64(0).random_raw((len(levels), max(self.shape)))
        marks = np.prod([words[i, kinds[i][at]] | 1 for i, at in enumerate(levels)], axis=0)
        digests = [np.zeros(count, np.uint64) for count in self.shape]
        for digest, at in zip(digests, levels, strict=True):
            np.add.at(digest, at, marks)
        return digests


def find_observed_cells(observed: Mask, terms: ModelTerms | None = None) -> ObservedCells:
    """By default the terms are all but the highest-order interaction."""
    if terms is None:
        terms = tuple(combinations(range(observed.ndim), observed.ndim - 1))
    return _shared(ObservedCells(observed.shape, terms, observed.tobytes()))


@lru_cache(maxsize=4)
def _shared(observed_cells: ObservedCells) -> ObservedCells:
    """The first of equal ones, so that a table's tests factorise its model once."""
    return observed_cells


def _subdivide(ranks: Codes, keys: np.ndarray) -> Codes:
    within = np.unique(keys, return_inverse=True)[1]
    return np.unique(ranks * len(ranks) + within, return_inverse=True)[1]
