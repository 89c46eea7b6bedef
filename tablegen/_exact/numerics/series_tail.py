"""Upper-tail integrals of a falling density whose logarithm is a `Curve`'s series."""

import math

import numpy as np

from tablegen._arrays import Floats
from tablegen._exact.numerics.curve import Curve, on_piece, piece_of
from tablegen._exact.numerics.elementary import exp
from tablegen._jit import kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_FALL = 13.5  # the rule is exact to rounding while the logarithm falls by this much
_NEGLIGIBLE = 38.0


def log_upper_integrals(log_density: Curve, s: Floats) -> Floats:
    """The log of the integral from each s to the last knot."""
    order, logs = np.argsort(-s), np.empty(s.size)
    logs[order] = _from_the_right(log_density.knots, log_density.series, s[order], _NODES, _WEIGHTS)
    return logs


@kernel
def _from_the_right(
    knots: Floats, series: Floats, points: Floats, nodes: Floats, weights: Floats
) -> Floats:
    """The points descend, so that each integral need only reach the point before it."""
    logs, work = np.empty(points.size), np.empty((3, nodes.size))
    stop, beyond = knots[-1], -np.inf
    for n in range(points.size):
        left = points[n]
        i = piece_of(knots, left)
        height, slope = on_piece(knots, series, i, left)
        total, value = math.exp(beyond - height), height
        while left < stop and value > height - _NEGLIGIBLE:
            i = piece_of(knots, left)
            half = 0.5 * (knots[i + 1] - knots[i])
            right = min(left + min(half, _FALL / abs(slope)), knots[i + 1], stop)
            value, slope = on_piece(knots, series, i, right)
            right = min(right, left + 1.25 * _FALL / abs(slope))
            start, width = (left - knots[i]) / half - 1.0, (right - left) / half
            part = _panel(series[i], start, width, height, nodes, weights, work)
            total, value = total + half * part, work[1, -1]
            left = right
        stop, beyond = points[n], height + math.log(total)
        logs[n] = beyond
    return logs


@kernel
def _panel(
    series: Floats,
    start: float,
    width: float,
    height: float,
    nodes: Floats,
    weights: Floats,
    work: Floats,
) -> float:
    """Gauss's rule for exp(series - height). It leaves the series' values in `work[1]`."""
    t, b1, b2 = work[0], work[1], work[2]
    for n in range(nodes.size):
        t[n], b1[n], b2[n] = start + 0.5 * width * (1.0 + nodes[n]), 0.0, 0.0
    for k in range(series.size - 1, 0, -2):  # the degree is even
        c1, c0 = series[k], series[k - 1]
        for n in range(nodes.size):
            b = 2.0 * t[n] * b1[n] + (c1 - b2[n])
            b1[n], b2[n] = 2.0 * t[n] * b + (c0 - b1[n]), b
    for n in range(nodes.size):
        b1[n] = series[0] + t[n] * b1[n] - b2[n]
        b2[n] = weights[n] * exp(b1[n] - height)
    return 0.5 * width * b2.sum()
