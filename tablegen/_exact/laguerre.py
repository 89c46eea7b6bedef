"""The Laguerre functions behind de Bruijn's identity, on a composite Gauss mesh.

Halved roots x have a joint density proportional to prod(x^a exp(-x)) |Vandermonde|, with
a = (q - p - 1) / 2. Integrals over ordered roots are Pfaffians of the double integrals of
f_k = x^a exp(-x) L_k^(q-p)(2x), k < p. They are taken in y = sqrt(x), where f_k is smooth for
either parity of q - p. Positions are offsets from y0 = sqrt(q / 2), which keeps digits at large q.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from tablegen._exact.curve import Floats
from tablegen._jit import kernel

_ORDER = 24
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
# Radians of the fastest factor that one panel integrates to rounding.
_PHASE_PER_PANEL = 18.0
# Singular values stray this far past sqrt(q) +- sqrt(p) with probability below 3e-18.
MARGIN = 9.0 / math.sqrt(2)


def _ordered_weights() -> Floats:
    """Weights at (w, v) for the integral over v < w in [-1, 1]^2: Gauss collocation."""
    to_series = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
    running = legendre.legval(_NODES, legendre.legint(to_series, lbnd=-1)).T
    ordered = _WEIGHTS[:, None] * running
    # The symmetric part is known exactly, and carries the rounding of `running` away.
    return 0.5 * (ordered - ordered.T + np.outer(_WEIGHTS, _WEIGHTS))


ORDERED_WEIGHTS = _ordered_weights()


@dataclass(frozen=True)
class Mesh:
    """Panels in ascending order. Arrays are indexed by panel, node and k."""

    functions: Floats  # f_k, times half the panel's width
    centred: Floats  # x - q / 2
    cuts: list[int]  # the number of panels below each cut that was asked for

    def integrals(self) -> Floats:
        """The integral of each f_k over each panel."""
        return _WEIGHTS @ self.functions

    def weighted(self, factor: np.ndarray) -> np.ndarray:
        """The same with a factor indexed by panel, node and case; the case comes last."""
        weights = (factor * _WEIGHTS[:, None]).view(float)
        return (self.functions.transpose(0, 2, 1) @ weights).view(factor.dtype)


def offset(x: Floats, q: int) -> Floats:
    """The position of halved roots x."""
    return (x - 0.5 * q) / (np.sqrt(x) + math.sqrt(0.5 * q))


def mesh(p: int, q: int, cuts: Floats, frequency: float = 0.0) -> Mesh:
    """Panels over every likely root that end at each ascending cut, for exp(i frequency x)."""
    y0, spread = math.sqrt(0.5 * q), math.sqrt(0.5 * p)
    low = min(max(-y0, -spread - MARGIN), cuts[0])
    edges = np.concatenate([[low], cuts, [max(spread, cuts[-1]) + MARGIN]])
    # f_k oscillates at up to sqrt(8p) radians a unit, under a Gaussian envelope.
    rate = math.sqrt(8 * p) + 5.0 + 2 * frequency * (y0 + edges[1:])
    counts = np.maximum(np.ceil(np.diff(edges) * rate / _PHASE_PER_PANEL), 1).astype(int)
    below = np.append(0, np.cumsum(counts))
    ends = np.interp(np.arange(below[-1] + 1), below, edges)
    half = 0.5 * np.diff(ends)[:, None]
    offsets = ends[:-1, None] + half * (1.0 + _NODES)
    functions = _functions(p, q, offsets, half[:, 0].copy())
    return Mesh(functions, offsets * (2 * y0 + offsets), below[1:-1].tolist())


@kernel
def _functions(p: int, q: int, offsets: Floats, half: Floats) -> Floats:
    """Normalised f_k by the three-term recurrence; f_0 peaks at 1."""
    y0, order = math.sqrt(0.5 * q), q - p
    peak = 0.5 * p + (0.5 * order * math.log1p(-p / q) if order else 0.0)
    panels, nodes = offsets.shape
    values = np.empty((panels, nodes, p))
    previous, current = np.empty(nodes), np.empty(nodes)
    for i in range(panels):
        for n in range(nodes):
            d = offsets[i, n]
            power = order * math.log1p(max(d / y0, -1.0)) if order else 0.0
            previous[n], current[n] = 0.0, half[i] * math.exp(power - d * (2 * y0 + d) - peak)
        for k in range(p):
            back = math.sqrt(k * (k + order))
            shrink = 1.0 / math.sqrt((k + 1) * (k + 1 + order))
            for n in range(nodes):
                d = offsets[i, n]
                values[i, n, k] = current[n]
                following = (2 * k + 1 - p - 2 * d * (2 * y0 + d)) * current[n] - back * previous[n]
                previous[n], current[n] = current[n], following * shrink
    return values
