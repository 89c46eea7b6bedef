"""Draw residual tables with the same observed cells, and take statistics of them.

The stream depends on the seed and the number of observed cells alone, so every statistic of a
table sees the same draws.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from tablegen import _blas
from tablegen._arrays import Floats
from tablegen._simulate.simd import STEP
from tablegen._simulate.simd.lanes import aligned
from tablegen._simulate.simd.variates import normals
from tablegen.additivity._fit.least_squares import indicators
from tablegen.additivity._fit.observed_cells import ObservedCells
from tablegen.additivity._null.kernels import sweeps
from tablegen.additivity._null.kernels.lanczos import LargestRoot
from tablegen.additivity._null.statistics import BATCH_ENTRIES, Batch, Statistic, product_share

# Names these streams apart from those of the families' models.
_STREAM = 100


def normal_batches(rows: int, draws: int, generator: np.random.Generator) -> Iterator[Floats]:
    """Standard normal columns, a multiple of STEP at a time, until there are at least `draws`."""
    # An odd number of steps keeps the rows from competing for the same cache sets.
    most = (BATCH_ENTRIES // (rows * STEP) | 1) * STEP
    for start in range(0, draws, most):
        size = min(most, draws - start)
        batch = aligned(rows, size + -size % STEP)
        normals(generator, batch)
        yield batch


@_blas.one_thread()
def simulate(
    observed_cells: ObservedCells, statistics: Sequence[Statistic], draws: int, seed: int
) -> Floats:
    """A row of draws for each statistic."""
    complete = observed_cells.is_complete
    terms = [
        indicators(observed_cells.design.codes(term)) for term in observed_cells.terms if complete
    ]
    values = []
    for cells in normal_batches(observed_cells.cells, draws, stream(seed, 0)):
        # The projections of a complete table commute, so each can be removed by itself.
        for term in terms:
            sweeps.remove_term(term, cells)
        if not complete:
            sweeps.remove_model(observed_cells.model, cells)
        batch = Batch(observed_cells, cells)
        values.append([statistic(batch) for statistic in statistics])
    return np.hstack(values)[:, :draws]


def evaluate(
    observed_cells: ObservedCells, statistics: Sequence[Statistic], residuals: Floats
) -> Floats:
    """Each statistic of one vector of residuals, by the arithmetic that the draws get."""
    batch = Batch(observed_cells, np.repeat(residuals[:, None], STEP, axis=1))
    return np.array([statistic(batch)[0] for statistic in statistics])


@lru_cache(maxsize=2)
def share_draws(
    observed_cells: ObservedCells, order: tuple[int, ...], draws: int, seed: int
) -> Floats:
    """Draws of `product_share`. They depend on no data, so a table's tests share them."""
    return simulate(observed_cells, [product_share(observed_cells, order)], draws, seed)[0]


def studentized_draws(observed_cells: ObservedCells, df: int, draws: int, seed: int) -> Floats:
    """l1 / s^2 of a two-way table, where df s^2 is an independent chi-square."""
    largest = LargestRoot(*observed_cells.design.levels)
    (roots,) = simulate(observed_cells, [lambda b: largest(b.cells)], draws, seed)
    return roots * df / stream(seed, 1).chisquare(df, draws)


def stream(seed: int, part: int) -> np.random.Generator:
    seeds = np.random.SeedSequence(seed, spawn_key=(_STREAM, part))
    return np.random.Generator(np.random.SFC64(seeds))
