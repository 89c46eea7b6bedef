"""Statistics of a batch of residual tables, each increasing with the evidence against additivity.

Those that depend on the fitted values take them first, and return the function of a batch. The
usual statistics of a complete two-way table need only NumPy. The others import their kernels when
they run, and need a C-ordered batch with a multiple of STEP draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.models import table_statistic
from tablegen.additivity._fit.least_squares import LinearModel
from tablegen.additivity._fit.observed_cells import ObservedCells

# A batch of this many numbers hides Python's overhead, and stays in a core's own cache.
BATCH_ENTRIES = 2**16


@dataclass(frozen=True, eq=False)
class Batch:
    """Residuals of the observed cells, one draw in each column. No statistic may change them."""

    observed_cells: ObservedCells
    cells: Floats

    @cached_property
    def total(self) -> Floats:
        return squares(self.cells)

    @cached_property
    def tables(self) -> Floats:
        """An axis for each factor and then the draws, with zeros in the empty cells."""
        if self.observed_cells.is_complete:
            return self.cells.reshape(*self.observed_cells.shape, -1)
        return self.observed_cells.spread(self.cells)

    @cached_property
    def gram(self) -> Floats:
        """RR' of a two-way table, for its shorter side. Here the draws are the first axis."""
        tables = np.ascontiguousarray(np.moveaxis(self.tables, 2, 0))
        return tables @ tables.mT if tables.shape[1] <= tables.shape[2] else tables.mT @ tables


Statistic = Callable[[Batch], Floats]


def squares(draws: Floats) -> Floats:
    """The sum of squares of each column."""
    return np.einsum("ij,ij->j", draws, draws)


def along(direction: Floats) -> Statistic:
    """The share of a unit vector over the observed cells: Tukey's, for the product of effects."""
    return lambda batch: (direction @ batch.cells) ** 2 / batch.total


def slopes(axis: int, across: Floats) -> Statistic:
    """The share of Mandel's slopes in a complete table, for the other factor's effects."""
    direction = across / np.linalg.norm(across)
    return lambda batch: squares(direction @ np.moveaxis(batch.tables, axis, 0)) / batch.total


def explained(model: LinearModel) -> Statistic:
    """The share of a model that extends the additive one."""
    from tablegen.additivity._null.kernels import sweeps

    return lambda batch: sum(map(squares, sweeps.fitted(model, batch.cells))) / batch.total


def lbi(batch: Batch) -> Floats:
    return np.einsum("dij,dij->d", batch.gram, batch.gram) / batch.total**2


def tusell(batch: Batch) -> Floats:
    """Minus the logarithm of the product of the roots' shares, plus a constant.

    The rows of RR' sum to zero, so each largest minor is in proportion to that product.
    """
    minors = batch.gram[:, 1:, 1:]
    return minors.shape[1] * np.log(batch.total) - np.linalg.slogdet(minors)[1]


def product_share(observed_cells: ObservedCells, order: tuple[int, ...] = (0, 1)) -> Statistic:
    """l1 / trace for two factors. For more it is u_k, which fits the factors in `order`."""
    if observed_cells.is_complete and len(order) == 2:
        return lambda batch: np.linalg.eigvalsh(batch.gram)[:, -1] / batch.total
    *first, rows, columns = (observed_cells.shape[axis] for axis in order)

    @cache
    def largest_root() -> Callable[[Floats], Floats]:
        from tablegen.additivity._null.kernels.lanczos import LargestRoot

        cells = np.indices((rows, columns)).reshape(2, -1)
        return LargestRoot(*(cells if first else observed_cells.design.levels))

    def share(batch: Batch) -> Floats:
        from tablegen._simulate.simd.matrices import leading_vectors

        rest = batch.tables.transpose(*order, len(order)) if first else batch.cells
        for side in first:
            matrices = rest.reshape(side, -1, len(batch.total))
            rest = np.einsum("id,ijd->jd", leading_vectors(matrices), matrices, order="C")
        return largest_root()(rest) / batch.total

    return share


def best_product(batch: Batch) -> Floats:
    """w_k of a complete table, searched for among its contrasts with the shortest side first."""
    from scipy import linalg

    from tablegen._simulate.multiway import w_search

    shape = batch.observed_cells.shape
    contrasts = batch.tables.transpose(*np.argsort(shape, kind="stable"), len(shape))
    for side in sorted(shape):
        contrasts = np.tensordot(contrasts, linalg.helmert(side), axes=(0, 1))
    sides = [side - 1 for side in sorted(shape) if side > 2]
    return w_search.shares(contrasts.reshape(len(contrasts), *sides))


def of_rows(name: str, axis: int, lower: bool) -> Statistic:
    """One of the statistics of a complete table's rows or cells, or of its columns."""
    sign = -1.0 if lower else 1.0
    return lambda batch: sign * table_statistic(name)(np.moveaxis(batch.tables, axis, 0))
