"""The distribution of u_k, a product of independent shares (Boik and Marasinghe 1989, Theorem 1).

With X = -log U for the first factor and Y for the product of the rest, P(u_k > exp(-x)) is the
integral of X's density at y times P(Y < x - y). The substitution y = x / (1 + exp(-w)) sends both
singular ends to infinity, and the integral is split at every knot of both curves, so that each
part is analytic. The integrand is positive, so the far tail keeps its relative accuracy.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import (
    EPSILON,
    UNDERFLOW,
    Curve,
    Values,
    along_piece,
    fit,
    on_piece,
    piece_of,
    until,
    widening,
)
from tablegen._exact.numerics.elementary import exp, log1p
from tablegen._exact.numerics.far_density import log_integral
from tablegen._exact.numerics.law import CurveLaw
from tablegen._exact.wishart.root_trace import corners, law_of_share
from tablegen._exact.wishart.tube import STRAIGHT
from tablegen._jit import compiled, inlined, kernel

_NODES, _WEIGHTS = legendre.leggauss(16)
# Gauss's rule, and the two highest Legendre coefficients of the integrand, which gauge its error.
_RULES = np.ascontiguousarray(legendre.legvander(_NODES, 15)[:, [0, 14, 15]].T * _WEIGHTS)
_STEPS = np.arange(-48.0, 49.0, 2.0)  # in w; the integrand is below exp(-50) of its peak outside
_NEGLIGIBLE = 42.0  # parts this far below the peak, in logarithm, are left out
_SKETCH_TERMS = 7  # of a curve's series: enough to tell which parts those are
_STRIDE = 8  # edges between those that are always sketched
_SMOOTH = 9.0  # a corner of higher power needs no knot

Parts = tuple[Floats, Floats, Floats, float]  # a curve's fields, as kernels take them


def factors(levels: tuple[int, ...]) -> list[tuple[int, int]]:
    """(p, q) of each factor of u_k."""
    orders = [m - 1 for m in levels]
    return [(p, math.prod(orders[i + 1 :])) for i, p in enumerate(orders[:-1])]


def product_law(first_law: CurveLaw, rest_law: CurveLaw, levels: tuple[int, ...]) -> CurveLaw:
    """The law of u_k, from those of its first factor and of the rest."""
    first, rest = first_law.curve, rest_law.curve
    curves = tuple(
        (curve.knots, curve.series[:, :terms].copy(), curve.errors, curve.start)
        for terms in (None, _SKETCH_TERMS)
        for curve in (first, rest)
    )
    splits = [_splits(first), _splits(rest)]

    def log_tail(s: Floats) -> Values:
        offsets = [np.maximum(points - s[:, None], 1e-300) for points in splits]
        with np.errstate(over="ignore"):
            ends = [-np.log(np.expm1(offsets[0])), np.log(np.expm1(offsets[1]))]
        # X has no density below its start, which is the last w that matters.
        top = np.minimum(ends[0][:, :1], _STEPS[-1])
        edges = np.sort(np.hstack([*ends, np.tile(_STEPS, (s.size, 1))]).clip(_STEPS[0], top))
        shifts = np.log1p(np.exp(-np.abs(edges)))
        with compiled():  # even the smallest design would take Python longer than the compiler
            value, quadrature, rounding, inherited = _convolve(curves, s, edges, shifts)
        if not ((quadrature < 1e-9) | (value < 1.1 * UNDERFLOW)).all():
            raise ConvergenceError(f"the product integral for levels {levels} did not converge")
        noise = quadrature + rounding + EPSILON * (64 + 8 * np.abs(value))
        return Values(value, noise, inherited)

    def log_density(s: float) -> float:
        def log_integrand(w: Floats) -> Floats:
            of_first = first_law.log_density(s + np.logaddexp(0.0, -w))
            return of_first + rest_law.log_density(s + np.logaddexp(0.0, w))

        # Neither factor has a density below its start.
        gaps = np.log(np.expm1(np.maximum([rest.start - s, first.start - s], 1e-20)))
        return log_integral(log_integrand, gaps[0], -gaps[1])

    # Products of the factors' own quantiles span the distribution.
    depths = np.array([-1e-7, -1e-3, -0.1, -1.0, UNDERFLOW - 10])
    *body, centre, end = -np.logaddexp(-first.solve(depths), -rest.solve(depths))
    upper = widening(centre, centre - body[-1], min(end, STRAIGHT))
    s = np.concatenate([[-np.logaddexp(-first.start, -rest.start)], body, upper])
    knots = until(UNDERFLOW, s, lambda s: log_tail(s).log_sf)
    singular = _singular_points(levels)
    inside = singular[(singular > knots[0]) & (singular < knots[-1])]
    return law_of_share(fit(log_tail, np.append(knots, inside)), np.vectorize(log_density))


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


@inlined
def _at(curve: Parts, s: float) -> tuple[float, float, float]:
    """L, the hazard -dL/ds, and the error of L."""
    knots, series, errors, start = curve
    if s < start:
        return 0.0, 0.0, errors[piece_of(knots, start)]
    i = piece_of(knots, s)
    value, slope = on_piece(knots, series, i, s)
    return value, -slope, errors[i]


@kernel
def _sketch(
    first: Parts, rest: Parts, s: float, w: Floats, shifts: Floats, heights: Floats
) -> float:
    """Set `heights` to the sum of the two L at each edge w, roughly, and return their peak.

    Along w the first L rises and the other falls. So a few edges bound those between them, and
    where that bound is negligible the heights are left at minus infinity.
    """
    peak, of_first, of_rest = -np.inf, np.empty(w.size), np.empty(w.size)
    for coarse in (True, False):
        for e in range(w.size):
            low = e - e % _STRIDE
            high = min(low + _STRIDE, w.size - 1)
            if coarse != (e in (low, high)):
                continue
            if not coarse and of_first[high] + of_rest[low] < peak - _NEGLIGIBLE:
                heights[e] = -np.inf
            elif not coarse and w[e] == w[e - 1]:
                heights[e] = heights[e - 1]
            else:
                of_first[e] = _at(first, s + shifts[e] + max(-w[e], 0.0))[0]
                of_rest[e] = _at(rest, s + shifts[e] + max(w[e], 0.0))[0]
                heights[e] = of_first[e] + of_rest[e]
                peak = max(peak, heights[e])
    return peak


@inlined
def _along(curve: Parts, s: Floats, values: Floats, hazards: Floats, spare: Floats) -> float:
    """`_at` for points that share a piece."""
    knots, series, errors, start = curve
    middle = s[s.size // 2]
    i = piece_of(knots, max(middle, start))
    along_piece(knots, series, i, s, values, hazards, spare)
    for n in range(s.size):
        values[n], hazards[n] = (0.0, 0.0) if middle < start else (values[n], -hazards[n])
    return errors[i]


@kernel
def _convolve(
    curves: tuple[Parts, ...], s: Floats, edges: Floats, shifts: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """L at each s, and its errors: of quadrature, of rounding, and those that the curves hand on.

    `curves` are those of X and Y, and then their sketches. `shifts` is log(1 + exp(-|edges|)).
    """
    first, rest, first_sketch, rest_sketch = curves
    nodes, rules = _NODES, _RULES
    values, quadrature, inherited = np.empty(s.size), np.empty(s.size), np.empty(s.size)
    rounded = np.empty(s.size)
    heights, work = np.empty(edges.shape[1]), np.empty((12, nodes.size))
    s_x, log_x, hazard_x, share_x = work[0], work[1], work[2], work[3]
    s_y, log_y, hazard_y, share_y = work[4], work[5], work[6], work[7]
    shift, spare = work[8], work[9:]
    log_start, _, error_start = _at(first, first[3])
    for i in range(s.size):
        w, peak = edges[i], _sketch(first_sketch, rest_sketch, s[i], edges[i], shifts[i], heights)
        total = doubt = jitter = handed = 0.0
        for e in range(w.size - 1):
            half = 0.5 * (w[e + 1] - w[e])
            if half == 0.0 or max(heights[e], heights[e + 1]) < peak - _NEGLIGIBLE:
                continue
            for n in range(nodes.size):
                node = w[e] + half * (1.0 + nodes[n])
                shift[n] = exp(-abs(node))
            for n in range(nodes.size):
                node, small = w[e] + half * (1.0 + nodes[n]), shift[n]
                shift[n], larger = log1p(small), 1.0 / (1.0 + small)
                s_x[n], s_y[n] = s[i] + shift[n] + max(-node, 0.0), s[i] + shift[n] + max(node, 0.0)
                share_x[n] = small * larger if node > 0 else larger
                share_y[n] = larger if node > 0 else small * larger
            error_x = _along(first, s_x, log_x, hazard_x, spare)
            error_y = _along(rest, s_y, log_y, hazard_y, spare)
            for n in range(nodes.size):
                log_x[n] = exp(log_x[n] + log_y[n] - peak)
            part = high = higher = 0.0
            for n in range(nodes.size):
                scale = half * log_x[n]
                term, other = hazard_x[n] * share_x[n] * scale, hazard_y[n] * share_y[n] * scale
                part += rules[0, n] * term
                high += rules[1, n] * term
                higher += rules[2, n] * term
                # An error in one tail is averaged over the other's density.
                handed += rules[0, n] * (term * error_y + other * error_x)
                rounding = EPSILON * (1.0 + abs(s[i]) + shift[n]) * (hazard_x[n] + hazard_y[n])
                jitter += rules[0, n] * rounding * term
            total += part
            # Gauss's rule errs at twice the degree that these coefficients reach.
            roughness = abs(high) + abs(higher)
            if roughness > 0.0:
                doubt += 100 * roughness**2 / max(abs(part), roughness)
        if first[3] > s[i]:  # the sliver of X's lower tail that its curve puts at its start
            log_rest = _at(rest, s[i] - math.log(-math.expm1(s[i] - first[3])))[0]
            total -= math.expm1(log_start) * math.exp(log_rest - peak)
        values[i] = peak + math.log(total)
        quadrature[i], inherited[i] = doubt / total, handed / total + error_start
        rounded[i] = jitter / total
    return values, quadrature, rounded, inherited
