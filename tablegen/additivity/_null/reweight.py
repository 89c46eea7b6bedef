"""The parametric bootstrap of a weighted fit, which redraws the mean squares as well as the data.

On the fit's scale a draw z is standard normal, and each level's weight u is df / chi-square(df).
The draw's residuals r minimise r'Ur among the vectors that differ from z by the null model.
Conjugate gradients find them from the observed fit's projection, so that no draw has a matrix of
its own to factorise. A balanced trial needs one step, and others about ten.
"""

from functools import lru_cache

import numpy as np

from tablegen import _blas
from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._simulate.simd.lanes import aligned
from tablegen.additivity._fit.least_squares import LinearModel
from tablegen.additivity._fit.weighted_fit import WeightedFit
from tablegen.additivity._null.kernels import sweeps
from tablegen.additivity._null.kernels.lanczos import LargestRoot
from tablegen.additivity._null.redraw import normal_batches, stream
from tablegen.additivity._null.statistics import squares

# The relative error of a drawn sum of squares. That of a root is at most about its square root.
_TOLERANCE = 1e-8
_MOST_STEPS = 2000


@lru_cache(maxsize=2)
@_blas.one_thread()
def weighted_draws(fit: WeightedFit, draws: int, seed: int) -> Floats:
    """A row of sums of squares and, for a two-way table, a row of largest roots."""
    mean_squares = stream(seed, 3)
    largest = LargestRoot(*fit.places) if len(fit.places) == 2 else None
    # The measured levels, in the order of their first values in the fit's standard order.
    firsts = np.unique(fit.groups[np.argsort(fit.ranks)], return_index=True)[1]
    levels = np.argsort(firsts)[fit.variances.measured[np.argsort(firsts)]]
    totals, roots = [], []
    for errors in normal_batches(len(fit.ranks), draws, stream(seed, 2)):
        batch = errors[fit.ranks]
        if fit.full:
            batch -= _residuals(fit.full, batch)
        weights = _draw_weights(fit, levels, mean_squares, batch.shape[1])
        residuals = weighted_residuals(fit.null, batch, weights[fit.groups])
        residuals *= np.sqrt(weights)[fit.groups]
        totals.append(squares(residuals))
        if largest:
            roots.append(largest(sweeps.totals(fit.cells, residuals) if fit.full else residuals))
    return np.array([np.concatenate(parts)[:draws] for parts in (totals, roots) if parts])


def weighted_residuals(model: LinearModel, batch: Floats, weights: Floats) -> Floats:
    """Each column's residuals from the model, with that column of weights. It changes `batch`."""
    sweeps.remove_model(model, batch)
    least = weights.min(axis=0)
    direction, earlier = np.zeros_like(batch), np.ones(len(least))
    for _ in range(_MOST_STEPS):
        gradient = weights * batch
        total = np.einsum("ij,ij->j", gradient, batch)
        gradient -= _residuals(model, gradient)
        square = squares(gradient)
        # The sum of squares can fall by no more than square / least.
        active = square > _TOLERANCE * least * total
        if not active.any():
            return batch
        direction *= active * square / earlier
        direction += gradient
        curvature = np.einsum("ij,ij,ij->j", direction, direction, weights)
        batch -= direction * (active * square / np.where(active, curvature, 1.0))
        earlier = np.where(active, square, 1.0)
    raise ConvergenceError(f"a simulated weighted fit did not converge in {_MOST_STEPS} steps")


def _residuals(model: LinearModel, batch: Floats) -> Floats:
    residuals = aligned(*batch.shape)
    residuals[:] = batch
    sweeps.remove_model(model, residuals)
    return residuals


def _draw_weights(
    fit: WeightedFit, measured: np.ndarray, generator: np.random.Generator, size: int
) -> Floats:
    """Each level's variance over a new estimate of it. One that has none takes the largest."""
    variances, df = fit.variances.variances[:, None], fit.variances.df[measured, None]
    own = variances[measured] * generator.chisquare(df, (len(df), size)) / df
    estimates = np.tile(own.max(axis=0), (len(variances), 1))
    estimates[measured] = own
    return variances / estimates
