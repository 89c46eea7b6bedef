"""The Laguerre functions behind de Bruijn's identity, on a composite Gauss mesh.

Halved roots x have a joint density proportional to prod(x^a exp(-x)) |Vandermonde|, with
a = (q - p - 1) / 2. Integrals over ordered roots are Pfaffians of the double integrals of
f_k = x^a exp(-x) L_k^(q-p)(2x), k < p. They are taken in y = sqrt(x), where f_k is smooth for
either parity of q - p. Positions are offsets from y0 = sqrt(q / 2), which keeps digits at large q.

With c_k^2 = k (k + q - p), and f_k normalised and taken per unit of y,

    (y f_k)' = c_(k+1) f_(k+1) - c_k f_(k-1).

So f_0 and these derivatives, for k < p - 1, are a basis in which every double integral is
single.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._exact.numerics.remainders import log_past_linear
from tablegen._jit import each, kernel

_ORDER = 24
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
# One panel integrates to rounding a product of two factors that each turn by this many radians.
_PHASE_PER_PANEL = 18.0


def margin(p: int) -> float:
    """A distance d in y past the edge of the bulk that roots reach with probability below 3e-18.

    The first bound is Gaussian concentration. By the second, the density falls as
    exp(-(4/3) (8p)^(1/4) d^(3/2)).
    """
    return min(9.0 / math.sqrt(2), 10.0 * (8 * p) ** (-1 / 6))


@dataclass(frozen=True)
class Mesh:
    """Gauss's nodes on ascending panels."""

    offsets: Floats
    weights: Floats
    cuts: NDArray[np.int64]  # the number of nodes below each cut that was asked for


def offset(x: Floats, q: int) -> Floats:
    """The position of halved roots x."""
    return (x - 0.5 * q) / (np.sqrt(x) + math.sqrt(0.5 * q))


def mesh(p: int, q: int, cuts: Floats, frequency: float = 0.0, relative: bool = True) -> Mesh:
    """Panels over every likely root that end at each ascending cut, for exp(i frequency x).

    If `relative`, they go on until the integrals above the last cut have relative accuracy.
    """
    spread, reach = math.sqrt(0.5 * p), margin(p)
    low = min(max(-math.sqrt(0.5 * q), -spread - reach), cuts[0])
    high = max(spread + reach, cuts[-1] + (reach if relative else 0.1))
    edges, below = np.concatenate([[low], cuts, [high]]), np.zeros(cuts.size + 2, np.int64)
    return Mesh(*_panels(p, q, edges, frequency, _PHASE_PER_PANEL, below), below[1:-1])


@kernel
def _panels(
    p: int, q: int, edges: Floats, frequency: float, phase: float, below: NDArray[np.int64]
) -> tuple[Floats, Floats]:
    """The nodes and their weights. `below` is set to the number of them below each edge."""
    y0 = math.sqrt(0.5 * q)
    for i in range(1, edges.size):
        # f_k oscillates at up to sqrt(8p) radians a unit, under a Gaussian envelope.
        rate = math.sqrt(8 * p) + 5.0 + 2 * frequency * (y0 + edges[i])
        panels = max(math.ceil((edges[i] - edges[i - 1]) * rate / phase), 1)
        below[i] = below[i - 1] + _ORDER * panels
    offsets, weights = np.empty(below[-1]), np.empty(below[-1])
    for i in range(1, edges.size):
        left = edges[i - 1]
        for start in range(below[i - 1], below[i], _ORDER):
            rest = (below[i] - start - _ORDER) / (below[i] - below[i - 1])
            right = edges[i] - rest * (edges[i] - edges[i - 1])
            half = 0.5 * (right - left)
            for n in each(_ORDER):
                offsets[start + n] = left + half * (1.0 + _NODES[n])
                weights[start + n] = half * _WEIGHTS[n]
            left = right
    return offsets, weights


@kernel
def lowest_function(p: int, q: int, offsets: Floats) -> Floats:
    """f_0 at each position. It peaks at 1."""
    y0, order = math.sqrt(0.5 * q), q - p
    peak = order * log_past_linear(-p / q) / 2 + 0.5 * p * p / q if order else 0.5 * p
    values = np.empty(offsets.size)
    for n in range(offsets.size):
        d = offsets[n]
        # The terms of the logarithm that are linear in d nearly cancel, so they are combined first.
        bend = order * log_past_linear(max(d / y0, -1.0)) if order else 0.0
        values[n] = math.exp(bend - d * (p / y0 + d) - peak)
    return values


def functions(p: int, q: int, offsets: Floats) -> Floats:
    """f_k by position and k. The integral of y f_j f_k is 0, or the same for every j = k."""
    values = np.empty((p, offsets.size))
    values[0] = lowest_function(p, q, offsets)
    _recur(q, 2 * offsets * (math.sqrt(2 * q) + offsets), values)
    return values.T


def orthonormal(p: int, q: int, grid: Mesh) -> Floats:
    """The f_k times the root of y and of the weights, scaled to have orthonormal columns."""
    # A cut at a tiny root may round to just below y = 0.
    weights = grid.weights * np.maximum(math.sqrt(0.5 * q) + grid.offsets, 0.0)
    values = functions(p, q, grid.offsets) * np.sqrt(weights)[:, None]
    return values / np.linalg.norm(values[:, 0])


@kernel
def _recur(q: int, excess: Floats, values: Floats) -> None:
    """Fill the rows of `values` after the first. `excess` is 2x - q."""
    p = values.shape[0]
    for k in range(p - 1):
        back, shrink = math.sqrt(k * (k + q - p)), 1.0 / math.sqrt((k + 1) * (k + 1 + q - p))
        previous, current, following = values[k - 1 if k else 0], values[k], values[k + 1]
        for n in each(excess.size):
            following[n] = ((2 * k + 1 - p - excess[n]) * current[n] - back * previous[n]) * shrink
