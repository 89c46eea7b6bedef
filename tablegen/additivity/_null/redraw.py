"""Draw residual tables with the same observed cells, and take statistics of them.

The stream depends on the seed and the number of observed cells alone, so every statistic of a
table sees the same draws.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.simd import matrices
from tablegen._simulate.simd.lanes import aligned
from tablegen._simulate.simd.variates import STEP, normals
from tablegen.additivity._fit.least_squares import indicators
from tablegen.additivity._fit.observed_cells import ObservedCells
from tablegen.additivity._null.kernels import gram, sweeps
from tablegen.additivity._null.kernels.lanczos import LargestRoot

# A batch of this many numbers hides Python's overhead, and stays in a core's own cache.
_BATCH_ENTRIES = 2**16
# Names these streams apart from those of the families' models.
_STREAM = 100


@dataclass(frozen=True, eq=False)
class Batch:
    """Residuals of the observed cells, one draw in each column. No statistic may change them."""

    observed_cells: ObservedCells
    cells: Floats

    @cached_property
    def total(self) -> Floats:
        return sweeps.squares(self.cells)

    @cached_property
    def tables(self) -> Floats:
        """An axis for each factor and then the draws, with zeros in the empty cells."""
        shape = (*self.observed_cells.shape, self.cells.shape[1])
        if self.observed_cells.is_complete:
            return self.cells.reshape(shape)
        tables = np.zeros(shape)
        tables[self.observed_cells.observed] = self.cells
        return tables

    @cached_property
    def gram(self) -> Floats:
        """RR' of a two-way table, for its shorter side."""
        rows, columns = self.observed_cells.shape
        return matrices.gram(self.tables if rows <= columns else self.tables.swapaxes(0, 1))


Statistic = Callable[[Batch], Floats]


def simulate(
    observed_cells: ObservedCells,
    statistics: Sequence[Statistic],
    draws: int,
    seed: int,
    deviations: Floats | None = None,
) -> Floats:
    """A row of draws for each statistic. The cells' errors have these `deviations`, or else 1."""
    generator = _generator(seed, 0)
    complete = observed_cells.is_complete
    terms = [
        indicators(observed_cells.design.codes(term)) for term in observed_cells.terms if complete
    ]
    # An odd number of steps keeps the rows from competing for the same cache sets.
    most = (_BATCH_ENTRIES // (observed_cells.cells * STEP) | 1) * STEP
    values = np.empty((len(statistics), draws))
    for start in range(0, draws, most):
        size = min(most, draws - start)
        cells = aligned(observed_cells.cells, size + -size % STEP)
        normals(generator, cells)
        if deviations is not None:
            cells *= deviations[:, None]
        # The projections of a complete table commute, so each can be removed by itself.
        for term in terms:
            sweeps.remove_term(term, cells)
        if not complete:
            sweeps.remove_model(observed_cells.model, cells)
        batch = Batch(observed_cells, cells)
        for row, statistic in zip(values, statistics, strict=True):
            row[start : start + size] = statistic(batch)[:size]
    return values


def evaluate(
    observed_cells: ObservedCells, statistics: Sequence[Statistic], residuals: Floats
) -> Floats:
    """Each statistic of one vector of residuals, by the arithmetic that the draws get."""
    batch = Batch(observed_cells, np.repeat(residuals[:, None], STEP, axis=1))
    return np.array([statistic(batch)[0] for statistic in statistics])


@lru_cache(maxsize=4)
def product_share(observed_cells: ObservedCells, order: tuple[int, ...] = (0, 1)) -> Statistic:
    """l1 / trace for two factors. For more it is u_k, which fits the factors in `order`."""
    if len(order) == 2:
        largest = LargestRoot(*observed_cells.design.levels)
        return lambda batch: largest(batch.cells) / batch.total
    *first, rows, columns = (observed_cells.shape[axis] for axis in order)
    largest = LargestRoot(*np.indices((rows, columns)).reshape(2, -1))

    def share(batch: Batch) -> Floats:
        rest = batch.tables.transpose(*order, len(order))
        for side in first:
            rest = gram.contract_leading(rest.reshape(side, -1, len(batch.total)))
        return largest(rest) / batch.total

    return share


@lru_cache(maxsize=2)
def share_draws(
    observed_cells: ObservedCells, order: tuple[int, ...], draws: int, seed: int
) -> Floats:
    """Draws of `product_share`. They depend on no data, so a table's tests share them."""
    return simulate(observed_cells, [product_share(observed_cells, order)], draws, seed)[0]


def studentized_draws(
    observed_cells: ObservedCells, deviations: Floats, df: int, draws: int, seed: int
) -> Floats:
    """l1 / s^2 of a two-way table, where df s^2 is an independent chi-square."""
    largest = LargestRoot(*observed_cells.design.levels)
    roots = simulate(observed_cells, [lambda batch: largest(batch.cells)], draws, seed, deviations)[
        0
    ]
    return roots * df / _generator(seed, 1).chisquare(df, draws)


def _generator(seed: int, part: int) -> np.random.Generator:
    seeds = np.random.SeedSequence(seed, spawn_key=(_STREAM, part))
    return np.random.Generator(np.random.SFC64(seeds))
