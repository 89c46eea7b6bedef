"""Upper-tail integrals of a falling density whose logarithm is a `Curve`'s series."""

import math

import numpy as np

from tablegen._arrays import Floats
from tablegen._exact.numerics.curve import Curve, on_piece, piece_of
from tablegen._exact.numerics.elementary import exp
from tablegen._exact.numerics.series import chebyshev_sums, in_fours
from tablegen._jit import each, kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_FALL = 13.5  # the rule is exact to rounding while the logarithm falls by this much
_NEGLIGIBLE = 38.0


def log_upper_integrals(log_density: Curve, s: Floats) -> Floats:
    """The log of the integral from each s to the last knot."""
    order, logs = (-s).argsort(), np.empty(s.size)
    logs[order] = _from_the_right(log_density.knots, in_fours(log_density.series), s[order])
    return logs


@kernel
def _from_the_right(knots: Floats, series: Floats, points: Floats) -> Floats:
    """The points descend, so that each integral need only reach the point before it."""
    logs, order = np.empty(points.size), _NODES.size
    t, values, terms = np.empty(order), np.empty(order), np.empty(order)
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
            for a in each(order):
                t[a] = start + 0.5 * width * (1.0 + _NODES[a])
            chebyshev_sums(series[i], t, order, values, terms)
            for a in each(order):
                terms[a] = _WEIGHTS[a] * exp(values[a] - height)
            part = 0.0
            for a in range(order):
                part += terms[a]
            total, value = total + 0.5 * half * width * part, values[-1]
            left = right
        stop, beyond = points[n], height + math.log(total)
        logs[n] = beyond
    return logs
