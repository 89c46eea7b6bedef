"""The distribution of u_k, a product of independent shares (Boik and Marasinghe 1989, Theorem 1).

With X = -log U for the first factor and Y for the product of the rest, P(u_k > exp(-x)) is the
integral of X's density at y times P(Y < x - y). The substitution y = x / (1 + exp(-w)) sends both
singular ends to infinity, and the integral is split at every knot of both curves, so that each
part is analytic. The integrand is positive, so the far tail keeps its relative accuracy.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from tablegen._errors import ConvergenceError
from tablegen._exact.curve import (
    EPSILON,
    UNDERFLOW,
    Curve,
    Floats,
    Values,
    fit,
    on_piece,
    piece_of,
    until,
    widening,
)
from tablegen._exact.share import corners, with_asymptote
from tablegen._exact.tube import STRAIGHT
from tablegen._jit import kernel

_NODES, _WEIGHTS = legendre.leggauss(16)
# Gauss's rule, and the two highest Legendre coefficients of the integrand, which gauge its error.
_RULES = np.ascontiguousarray(legendre.legvander(_NODES, 15)[:, [0, 14, 15]].T * _WEIGHTS)
_STEPS = np.arange(-48.0, 49.0, 2.0)  # in w; the integrand is below exp(-50) of its peak outside
_NEGLIGIBLE = 42.0  # parts this far below the peak, in logarithm, are left out
_SMOOTH = 9.0  # a corner of higher power needs no knot

Parts = tuple[Floats, Floats, Floats, float]  # a curve's fields, as kernels take them


def factors(levels: tuple[int, ...]) -> list[tuple[int, int]]:
    """(p, q) of each factor of u_k."""
    orders = [m - 1 for m in levels]
    return [(p, math.prod(orders[i + 1 :])) for i, p in enumerate(orders[:-1])]


def product_curve(first: Curve, rest: Curve, levels: tuple[int, ...]) -> Curve:
    """The curve of -log(-log u_k), from those of its first factor and of the rest."""
    parts = [(curve.knots, curve.series, curve.errors, curve.start) for curve in (first, rest)]
    splits = [_splits(first), _splits(rest)]

    def log_tail(s: Floats) -> Values:
        offsets = [np.maximum(points - s[:, None], 1e-300) for points in splits]
        with np.errstate(over="ignore"):
            ends = [-np.log(np.expm1(offsets[0])), np.log(np.expm1(offsets[1]))]
        # X has no density below its start, which is the last w that matters.
        top = np.minimum(ends[0][:, :1], _STEPS[-1])
        edges = np.sort(np.hstack([*ends, np.tile(_STEPS, (s.size, 1))]).clip(_STEPS[0], top))
        value, quadrature, inherited = _convolve(parts[0], parts[1], s, edges, _NODES, _RULES)
        if not ((quadrature < 1e-9) | (value < 1.1 * UNDERFLOW)).all():
            raise ConvergenceError(f"the product integral for levels {levels} did not converge")
        noise = quadrature + EPSILON * (64 + 8 * np.abs(value))
        return Values(value, noise, inherited)

    # Products of the factors' own quantiles span the distribution.
    depths = np.array([-1e-7, -1e-3, -0.1, -1.0, UNDERFLOW - 10])
    *body, centre, end = -np.logaddexp(-first.solve(depths), -rest.solve(depths))
    upper = widening(centre, centre - body[-1], min(end, STRAIGHT))
    s = np.concatenate([[-np.logaddexp(-first.start, -rest.start)], body, upper])
    knots = until(UNDERFLOW, s, lambda s: log_tail(s).log_sf)
    singular = _singular_points(levels)
    inside = singular[(singular > knots[0]) & (singular < knots[-1])]
    return with_asymptote(fit(log_tail, np.append(knots, inside)))


def _singular_points(levels: tuple[int, ...]) -> Floats:
    """The s of the corners of u_k: positions multiply, and powers add."""
    found = [(1, 0.0)]
    for p, q in factors(levels):
        found = [
            (i * j, power + added)
            for i, power in found
            for j, added in corners(p, q).items()
            if power + added <= _SMOOTH
        ]
    return -np.log(np.log([j for j, _ in found if j > 1]))


def _splits(curve: Curve) -> Floats:
    """The curve's knots, and enough further points that L falls by at most 6 between them."""
    edges = curve.edges()
    return np.append(edges, curve.solve(np.arange(-6.0, 1.25 * UNDERFLOW, -6.0)))


@kernel
def _at(curve: Parts, s: float) -> tuple[float, float, float]:
    """L, the hazard -dL/ds, and the error of L."""
    knots, series, errors, start = curve
    if s < start:
        return 0.0, 0.0, errors[piece_of(knots, start)]
    i = piece_of(knots, s)
    value, slope = on_piece(knots, series, i, s)
    return value, -slope, errors[i]


@kernel
def _integrand(first: Parts, rest: Parts, s: float, w: float) -> tuple[float, float, float, float]:
    """At w: the log of both tails, and its factor in the integral, its error and its rounding."""
    small = math.exp(-abs(w))
    shift = math.log1p(small)
    log_x, hazard_x, error_x = _at(first, s + shift + max(-w, 0.0))
    log_y, hazard_y, error_y = _at(rest, s + shift + max(w, 0.0))
    weight_x = hazard_x * (small if w > 0 else 1.0) / (1.0 + small)
    weight_y = hazard_y * (1.0 if w > 0 else small) / (1.0 + small)
    # An error in one tail is averaged over the other's density.
    error = weight_x * error_y + weight_y * error_x
    rounding = EPSILON * (1.0 + abs(s) + shift) * (hazard_x + hazard_y) * weight_x
    return log_x + log_y, weight_x, error, rounding


@kernel
def _convolve(
    first: Parts, rest: Parts, s: Floats, edges: Floats, nodes: Floats, rules: Floats
) -> tuple[Floats, Floats, Floats]:
    """L at each s, the relative error of its quadrature, and the error that the curves hand on."""
    values, quadrature, inherited = np.empty(s.size), np.empty(s.size), np.empty(s.size)
    heights = np.empty(edges.shape[1])
    log_start, _, error_start = _at(first, first[3])
    for i in range(s.size):
        w, peak = edges[i], -np.inf
        for e in range(w.size):
            if e and w[e] == w[e - 1]:
                heights[e] = heights[e - 1]
            else:
                heights[e] = _integrand(first, rest, s[i], w[e])[0]
            peak = max(peak, heights[e])
        total = doubt = handed = 0.0
        for e in range(w.size - 1):
            half = 0.5 * (w[e + 1] - w[e])
            if half == 0.0 or max(heights[e], heights[e + 1]) < peak - _NEGLIGIBLE:
                continue
            part = high = higher = 0.0
            for n in range(nodes.size):
                node = w[e] + half * (1.0 + nodes[n])
                log, weight, error, rounding = _integrand(first, rest, s[i], node)
                scale = half * math.exp(log - peak)
                part += rules[0, n] * weight * scale
                high += rules[1, n] * weight * scale
                higher += rules[2, n] * weight * scale
                handed += rules[0, n] * error * scale
                doubt += rules[0, n] * rounding * scale
            total += part
            # Gauss's rule errs at twice the degree that these coefficients reach.
            roughness = abs(high) + abs(higher)
            if roughness > 0.0:
                doubt += 100 * roughness**2 / max(abs(part), roughness)
        if first[3] > s[i]:  # the sliver of X's lower tail that its curve puts at its start
            log_y = _at(rest, s[i] - math.log(-math.expm1(s[i] - first[3])))[0]
            total -= math.expm1(log_start) * math.exp(log_y - peak)
        values[i] = peak + math.log(total)
        quadrature[i], inherited[i] = doubt / total, handed / total + error_start
    return values, quadrature, inherited
