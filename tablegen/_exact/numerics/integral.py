"""Upper-tail integrals of a density that is given by its logarithm."""

from collections.abc import Callable

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


class UpperIntegral:
    """The log of the integral from s to the last knot, to within `noise` and rounding.

    Cells are halved until Gauss's rule on each agrees with the rule on its halves. Sums run from
    the right, so a small tail is never a difference.
    """

    def __init__(
        self, log_density: Callable[[Floats], Floats], knots: Floats, noise: float
    ) -> None:
        self._log_density = log_density
        left, right = knots[:-1], knots[1:]
        whole = self._gauss(left, right)
        lefts, masses = np.empty(0), np.empty(0)
        for _ in range(50):
            middle = 0.5 * (left + right)
            lower, upper = self._gauss(np.stack([left, middle]), np.stack([middle, right]))
            halves = np.logaddexp(lower, upper)
            every = np.append(lefts, left)
            order = np.argsort(-every)
            tail = np.empty(every.size)
            tail[order] = np.logaddexp.accumulate(np.append(masses, halves)[order])
            tail = tail[lefts.size :]
            change = np.abs(np.exp(whole - tail) - np.exp(halves - tail))
            done = change <= noise + 8 * EPSILON * np.abs(tail)
            lefts = np.concatenate([lefts, left[done], middle[done]])
            masses = np.concatenate([masses, lower[done], upper[done]])
            left, right = (
                np.append(left[~done], middle[~done]),
                np.append(middle[~done], right[~done]),
            )
            whole = np.append(lower[~done], upper[~done])
            if not 0 < left.size < 5000:
                break
        if left.size:
            raise ConvergenceError("the exact engine's integral of a density did not converge")
        order = np.argsort(lefts)
        self._rights = np.append(lefts[order][1:], knots[-1])
        self._beyond = np.append(np.logaddexp.accumulate(masses[order][:0:-1])[::-1], -np.inf)

    def __call__(self, s: Floats) -> Floats:
        cell = np.searchsorted(self._rights[:-1], s, side="right")
        return np.logaddexp(self._gauss(s, self._rights[cell]), self._beyond[cell])

    def _gauss(self, left: Floats, right: Floats) -> Floats:
        half = 0.5 * (right - left)
        s = left[..., None] + half[..., None] * (1.0 + _NODES)
        logs = self._log_density(s.ravel()).reshape(s.shape)
        if np.isnan(logs).any():
            raise ConvergenceError("the exact engine met a density that is not a number")
        peak = np.maximum(logs.max(axis=-1), -1e300)
        with np.errstate(divide="ignore"):
            return peak + np.log(half * (np.exp(logs - peak[..., None]) * _WEIGHTS).sum(axis=-1))
