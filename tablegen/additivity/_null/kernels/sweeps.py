"""Projections of a batch, which has a row for each cell and a draw in each column.

The number of columns is a multiple of WIDTH.
"""

import numpy as np

from tablegen._arrays import Floats
from tablegen._jit import kernel
from tablegen._simulate.simd.lanes import WIDTH, aligned, load, spread, store
from tablegen.additivity._fit.least_squares import Codes, Columns, LinearModel


def totals(columns: Columns, batch: Floats) -> Floats:
    """A'x, for the matrix A of `columns` and each draw x."""
    out = aligned(columns.width, batch.shape[1])
    _totals(columns.index, columns.weights, batch, out)
    return out


def remove_term(term: Columns, batch: Floats) -> None:
    """Project each draw off orthonormal columns, in place."""
    _subtract(term.index, term.weights, totals(term, batch), batch)


def remove_model(model: LinearModel, batch: Floats) -> None:
    """Replace each draw by its residuals."""
    remove_term(model.absorbed, batch)
    if model.root.shape[1]:
        effects = model.root @ (model.root.T @ totals(model.others, batch))
        _subtract(model.others.index, model.others.weights, np.ascontiguousarray(effects), batch)
        remove_term(model.absorbed, batch)


def fitted(model: LinearModel, batch: Floats) -> tuple[Floats, Floats]:
    """Each draw's fitted values in an orthonormal basis, as its absorbed part and the rest."""
    own = totals(model.absorbed, batch)
    return own, model.root.T @ (totals(model.others, batch) - model.overlap.T @ own)


@kernel
def _totals(index: Codes, weights: Floats, batch: Floats, out: Floats) -> None:
    for row in range(len(out)):
        for at in range(0, out.shape[1], WIDTH):
            store(out, row, at, spread(0.0))
    for cell in range(len(batch)):
        for entry in range(len(index)):
            row, weight = index[entry, cell], weights[entry, cell]
            for at in range(0, out.shape[1], WIDTH):
                store(out, row, at, load(out, row, at) + weight * load(batch, cell, at))


@kernel
def _subtract(index: Codes, weights: Floats, effects: Floats, batch: Floats) -> None:
    for cell in range(len(batch)):
        for entry in range(len(index)):
            row, weight = index[entry, cell], weights[entry, cell]
            for at in range(0, batch.shape[1], WIDTH):
                store(batch, cell, at, load(batch, cell, at) - weight * load(effects, row, at))
