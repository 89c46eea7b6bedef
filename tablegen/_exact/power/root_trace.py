"""Tilted laws of U = l1 / trace, for 2 <= p <= q, and the choice among their methods.

B = X_0 / trace is Beta(a_0 + K, m), where the other entries sum to a Gamma(m). Given B, the chance
G(B) that U <= u does not depend on the tilt, so one G serves every alternative.

In general G comes from the chain at x = u t, for a fixed trace t, given that the other entries sum
to t (1 - B). That condition is imposed by inverting their characteristic function. It decays too
slowly with two or three roots, or where one root is most of the trace: see `few_roots.py`.
"""

import math
from itertools import pairwise

import numpy as np

from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.power import few_roots, quadrature, variates
from tablegen._exact.power.chain import WishartChain, depth, wishart_shapes
from tablegen._exact.power.curve import Tilted, tilted

# With three roots and a smaller alpha, the corner at U = 1/3 is too far off to slow the transform.
_FAR_FROM_EQUAL = 0.005
# One inversion serves sums within this many standard deviations of their mean.
_REACH = 3.0
# The series ends when its last terms add less than this to any chance.
_SETTLED = 5e-10
_MOST_EXTENSIONS = 9
# Nodes for B, and for the last state: a constant, and so many for each standard deviation.
_SHARE_NODES = 16, 1.6
_STATE_NODES = 10, 2.3


def root_trace(odds: float, alpha: float, p: int, q: int, beta: int) -> Tilted:
    """The test of size alpha that rejects when U / (1 - U) passes `odds`."""
    a, m = beta / 2 * q, beta / 2 * q * (p - 1)
    # The count of large roots is a slow series where two roots are nearly equal.
    if odds >= (2 if p == 2 else 1) and p <= few_roots.MOST_ROOTS_COUNTED:
        return tilted(lambda tilts: 1 - few_roots.count_above(odds, p, q, beta, tilts), odds, a, m)
    if p == 2 or (p == 3 and alpha > _FAR_FROM_EQUAL):
        nodes, weights = few_roots.nearly_equal(odds / (1 + odds), alpha, p, q, beta)
    else:
        nodes, weights = _inverted(odds, p, q, beta)
    return tilted(lambda tilts: _densities(nodes, a + tilts, m) @ weights, odds, a, m)


def _densities(nodes: Floats, shapes: Floats, m: float) -> Floats:
    """The density of log(B / (1 - B)) at the nodes, in a row for each shape of X_0."""
    return np.exp(variates.log_density(nodes, shapes[:, None], m))


def _inverted(odds: float, p: int, q: int, beta: int) -> tuple[Floats, Floats]:
    """Nodes for B / (1 - B), and G times their weights in an integral over its logarithm."""
    a, m = wishart_shapes(p, q, beta), beta / 2 * q * (p - 1)
    start, end = math.log1p(variates.likely_range(a[0], m)[0]), math.log1p(odds)  # of -log(1 - B)
    bands = math.ceil((end - start) * math.sqrt(m) / (2 * _REACH))
    parts = []
    for band in pairwise(np.linspace(start, end, bands + 1)):
        top = math.sqrt(math.expm1(56 / (m + 8)))  # where a gamma's own transform is exp(-28)
        for _ in range(_MOST_EXTENSIONS):
            nodes, terms = _fourier_terms(odds, a, m, beta, band, top)
            # Try the last terms on the tilts whose B is likeliest at some of the nodes.
            shapes = np.maximum(m * nodes[:: 1 + len(nodes) // 32], a[0])
            last = terms[::-1][: 1 + len(terms) // 8] @ _densities(nodes, shapes, m).T
            if np.abs(last.cumsum(axis=0)).max() < _SETTLED:
                break
            top *= 1.5
        else:
            raise ConvergenceError(f"the power for p = {p}, q = {q} did not reach its accuracy")
        parts.append([nodes, terms.real.sum(axis=0)])
    nodes, weights = np.hstack(parts)
    return nodes, weights


def _fourier_terms(
    odds: float, a: Floats, m: float, beta: int, band: tuple[float, float], top: float
) -> tuple[Floats, Floats]:
    """One band's nodes, and the terms of its weights, in a row for each frequency up to `top`."""
    u, shares = odds / (1 + odds), -np.expm1(np.negative(band))
    trace = m * math.exp(sum(band) / 2)
    x, reach = u * trace, (band[1] - band[0]) / 2 * math.sqrt(m)
    period = (math.hypot(7, reach) + reach) * math.sqrt(m) + 20
    step = 2 * math.pi / period
    frequency = step * np.arange(math.ceil(top / step) + 1)

    # A path survives when its last room is above B / u, so B too is given by an angle.
    end, start = np.arccos(np.sqrt(np.minimum(shares / u, 1)))
    span = 2 * math.sqrt(x) * math.sin(end) * (end - start)
    count = _SHARE_NODES[0] + span * (_SHARE_NODES[1] + top * math.sqrt(x) / 4)
    places, weights = quadrature.gauss(count)
    angle = start + (end - start) * places
    share, rest = u * np.cos(angle) ** 2, 1 / (1 + odds) + u * np.sin(angle) ** 2
    weights = weights * (end - start) * 2 * np.tan(angle) / rest

    kept = depth(x, a, beta)
    chain = WishartChain(x, a[:kept], least=trace * shares[0])
    if not chain.can_survive:
        return share / rest, np.zeros((len(frequency), len(share)))
    # The entries that the chain leaves out still count in the sum.
    log_transform = 1j * (frequency - np.arctan(frequency)) - 0.5 * np.log1p(frequency**2)
    sums = trace * rest
    waves = np.exp(1j * np.outer(frequency, sums - m) + a[kept:].sum() * log_transform[:, None])
    waves[0] /= 2
    weights *= 2 / period * sums / np.exp(variates.log_density(sums, m))
    return share / rest, _survivors(chain, angle, step, len(frequency)) * waves * weights


def _survivors(chain: WishartChain, angle: Floats, step: float, frequencies: int) -> Floats:
    """The surviving mass of the last state below each angle, in a row for each frequency."""
    spans = chain.spans(step * frequencies)
    rules, count = chain.rules_for(spans), math.ceil(_STATE_NODES[0] + _STATE_NODES[1] * spans[0])
    rules[0] = quadrature.chebyshev_nodes(count), np.ones(count)  # its masses are then a density
    _, _, density = chain.run(rules, step, frequencies)
    low, high = chain.windows()[:, 0]
    return quadrature.integral_below(density.T, np.clip((angle - low) / (high - low), 0, 1)).T
