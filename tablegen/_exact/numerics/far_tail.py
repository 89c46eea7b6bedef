"""Tails past underflow, from a log density that is known there.

So far out the density is nearly exponential: its logarithm bends by about 1 / 700 over the range
that holds the tail. A short Gauss-Laguerre rule then gives the tail to rounding.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tablegen._arrays import Floats

LogDensity = Callable[[Floats], Floats]

FAR = -700.0  # the log tail below which this serves
LOW = 1e-4  # the lower tail below which 1 less the upper one has too few digits

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(10)
_STEP = 1e-7  # of the difference that gives the density's rate of decay, which need only be rough


class Logs(NamedTuple):
    """Logarithms of tails or densities."""

    value: Floats
    # Its error where the probability has only absolute accuracy, and otherwise 0.
    error_bound: Floats


def log_complement(x: Floats) -> Floats:
    """log(1 - exp(-x)) for x >= 0, with relative accuracy at both ends."""
    with np.errstate(divide="ignore"):
        return np.where(x > np.log(2), np.log1p(-np.exp(-x)), np.log(-np.expm1(-x)))


def far_tail(log_density: LogDensity, s: Floats) -> Floats:
    """The log of the density's integral above each s."""
    with np.errstate(all="ignore"):
        here, step = log_density(s), _STEP * (1 + np.abs(s))
        rate = (log_density(s - step) - here) / step
        points = s[:, None] + _NODES / rate[:, None]
        held = here > -1e18  # beyond this the tail's logarithm rounds to the density's
        logs = log_density(points[held].ravel()).reshape(-1, _NODES.size)
        tail = here.copy()
        tail[held] = np.logaddexp.reduce(logs + _NODES + np.log(_WEIGHTS), axis=1)
        tail[held] -= np.log(rate[held])
    return tail
