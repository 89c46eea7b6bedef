"""Tilted laws of l1 / s^2, where df s^2 is an independent chi-square.

The test accepts when l1 / 2 is below r^2 = x s^2 / 2, so the chance of that is integrated over r,
on which scale l1 varies by about 1/2. Near the edge of the spectrum, each node of the integral has
a chain of its own. A small df spreads r over thousands or millions of units, too many for that.
But beyond the edge the chain changes slowly. So there it is interpolated, and each tilt has nodes
only where its outcome is in doubt.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tablegen._arrays import Floats
from tablegen._exact.power import quadrature, variates
from tablegen._exact.power.chain import WishartChain, depth, wishart_shapes
from tablegen._exact.power.curve import Tilted, interpolated, tilted
from tablegen._exact.power.largest_root import thresholds

# Interpolation starts this far beyond the greatest likely r of a matrix with no effect.
_CLEARANCE = 3.0
# Each of its panels ends this many times as far from there as it starts.
_GROWTH, _PANEL_NODES = 4.0, 16
# Nodes for r: a constant, and so many for each standard deviation.
_NODES = 16, 1.7

# The chance of acceptance with r in some range, for each shape of the first entry.
Part = Callable[[Floats], Floats]


def studentized_root(x: float, p: int, q: int, df: int) -> Tilted:
    """The test that rejects when l1 / s^2 > x, for p <= q."""
    a, limit = wishart_shapes(p, q, 1), _Limit(df / 2, x / df)
    edge = float(np.sqrt(variates.likely_range(a[:2])[1]).sum())
    parts = [_near_the_edge(a, limit, edge + _CLEARANCE)]
    distance = max(_CLEARANCE, limit.low - edge)
    while edge + distance < limit.high:
        further = min(_GROWTH * distance, limit.high - edge)
        parts.append(_beyond_the_edge(a, limit, edge, distance, further))
        distance *= _GROWTH

    def accept(tilts: Floats) -> Floats:
        return np.sum([part(a[0] + tilts) for part in parts], axis=0)

    test = tilted(accept, x / df, a[0], df / 2)
    knee = math.sqrt((p - 1) * q) / 2  # the tilt at which the largest root leaves the others
    return test._replace(accept=interpolated(test, 0.0, knee), is_quick=True)


class _Limit:
    """The law of r = sqrt(scale Gamma(shape))."""

    def __init__(self, shape: float, scale: float) -> None:
        self._shape, self._scale = shape, scale
        self.low, self.high = np.sqrt(scale * variates.likely_range(shape)).tolist()

    def rule(self, start: Floats, end: Floats, steepness: float = 1.0) -> tuple[Floats, Floats]:
        """Nodes and masses, for a function whose scale is that of l1 over `steepness`."""
        span = 2 * np.max(end - start) * math.hypot(steepness, self._scale**-0.5)
        places, weights = quadrature.gauss(_NODES[0] + _NODES[1] * span)
        r = start + (end - start) * places
        density = 2 / r * np.exp(variates.log_density(r**2 / self._scale, self._shape))
        return r, (end - start) * weights * density

    def cdf(self, r: ArrayLike) -> Floats:
        return variates.cdf(np.square(r) / self._scale, np.array(self._shape))


def _near_the_edge(a: Floats, limit: _Limit, end: float) -> Part:
    """The part with r below `end`."""
    p = (len(a) + 1) // 2
    # With no effect, l1 lies about the centre, and the more tightly the more roots there are.
    centre, steepness = math.sqrt(a[0]) + math.sqrt((p - 1) / 2), 1.3 * p ** (1 / 6)
    start = max(centre - 6 / steepness, math.sqrt(variates.likely_range(a[0])[0]))
    edges = np.clip([start, centre + 4 / steepness, end], limit.low, limit.high)
    laws = [np.empty((2, 0))]
    for low, high, steep in (edges[0], edges[1], steepness), (edges[1], edges[2], 1.0):
        if low < high:
            for r, weight in zip(*limit.rule(low, high, steep), strict=True):
                nodes, mass = thresholds(r**2, a[: depth(r**2, a)])
                laws.append(np.array([nodes, weight * mass]))
    nodes, mass = np.hstack(laws)
    return lambda shapes: variates.chance_below(nodes, mass, shapes)


def _beyond_the_edge(a: Floats, limit: _Limit, edge: float, near: float, far: float) -> Part:
    """The part with r between two distances from the edge."""
    start, end, log_ratio = edge + near, edge + far, math.log(far / near)
    knots = edge + near * np.exp(log_ratio * quadrature.chebyshev_nodes(_PANEL_NODES))
    # The first entry must stay below r^2 less a gap, which is the state g_1.
    gaps, masses = np.zeros((_PANEL_NODES, 1)), np.ones((_PANEL_NODES, 1))
    if len(a) > 1:
        # With the same entries and rules, each node and its mass are smooth functions of r.
        entries = a[: depth(start**2, a)]
        chains = [WishartChain(r**2, entries) for r in knots]
        rules = chains[0].rules()
        gaps, _, masses = np.stack([np.vstack(chain.run(rules)) for chain in chains], axis=1)
    series = quadrature.chebyshev_series(np.hstack([gaps, masses]))

    def accept(shapes: Floats) -> Floats:
        ends = [
            entry + np.interp(entry, knots**2 - gap, gap)
            for entry, gap in zip(variates.likely_range(shapes), gaps.T[[0, -1]], strict=True)
        ]
        low, high = np.clip(np.sqrt(ends), start, end)
        found = limit.cdf(end) - limit.cdf(high)
        if (doubtful := low < high).any():
            r, weights = limit.rule(low[doubtful, None], high[doubtful, None])
            place = np.clip(np.log((r - edge) / near) / log_ratio, 0, 1)
            gap, mass = np.split(quadrature.chebyshev_basis(place, _PANEL_NODES) @ series, 2, -1)
            chances = variates.cdf(r[..., None] ** 2 - gap, shapes[doubtful, None, None])
            found[doubtful] += np.einsum("trg,trg,tr->t", chances, mass, weights)
        return found

    return accept
