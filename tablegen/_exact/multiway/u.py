"""The distribution of u_k, a product of independent shares (Boik and Marasinghe 1989, Theorem 1).

With X = -log U for the first factor and Y for the product of the rest, P(u_k > exp(-x)) is the
integral of X's density at y times P(Y < x - y). The substitution y = x / (1 + exp(-w)) sends both
singular ends to infinity, and the integral is split at every knot of both curves, so that each
part is analytic. The integrand is positive, so the far tail keeps its relative accuracy.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import (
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
from tablegen._jit import heavy, inlined

_NODES, _WEIGHTS = legendre.leggauss(16)
# Gauss's rule, and the two highest Legendre coefficients of the integrand, which gauge its error.
_RULES = np.ascontiguousarray(legendre.legvander(_NODES, 15)[:, [0, 14, 15]].T * _WEIGHTS)
_STEPS = np.arange(-48.0, 49.0, 2.0)  # in w; the integrand is below exp(-50) of its peak outside
_NEGLIGIBLE = 42.0  # parts this far below the peak, in logarithm, are left out
_SKETCH_TERMS = 7  # of a curve's series: enough to tell which parts those are
_STRIDE = 8  # edges between those that are always sketched
_SMOOTH = 9.0  # a corner of higher power needs no knot

Parts = tuple[Floats, Floats, float]  # a curve's knots, series and start, as kernels take them


def factors(levels: tuple[int, ...]) -> list[tuple[int, int]]:
    """(p, q) of each factor of u_k."""
    orders = [m - 1 for m in levels]
    return [(p, math.prod(orders[i + 1 :])) for i, p in enumerate(orders[:-1])]


def product_law(first_law: CurveLaw, rest_law: CurveLaw, levels: tuple[int, ...]) -> CurveLaw:
    """The law of u_k, from those of its first factor and of the rest."""
    first, rest = first_law.curve, rest_law.curve
    sketches = _parts(first, _SKETCH_TERMS), _parts(rest, _SKETCH_TERMS)
    curves, start = (_parts(first), _parts(rest)), np.array([first.start])
    log_start, error_start = first(start)[0], first.error(start)
    splits = [_splits(first), _splits(rest)]

    def log_tail(s: Floats) -> Values:
        offsets = [np.maximum(points - s[:, None], 1e-300) for points in splits]
        with np.errstate(over="ignore"):
            ends = [-np.log(np.expm1(offsets[0])), np.log(np.expm1(offsets[1]))]
        # X has no density below its start, which is the last w that matters.
        top = np.minimum(ends[0][:, :1], _STEPS[-1])
        edges = np.sort(np.hstack([*ends, np.tile(_STEPS, (s.size, 1))]).clip(_STEPS[0], top))
        shifts = np.log1p(np.exp(-np.abs(edges)))
        heights, sums = np.empty(edges.shape), np.zeros((4, s.size))
        _sketch(*sketches, s, edges, shifts, heights, np.empty((2, edges.shape[1])))
        peak, work = heights.max(axis=1), np.empty((12, _NODES.size))
        _convolve(*curves, first.errors, rest.errors, s, edges, heights, peak, sums, work)
        # The sliver of X's lower tail that its curve puts at its start.
        low = s < first.start
        log_rest = rest(s[low] - np.log(-np.expm1(s[low] - first.start)))[0]
        sums[0, low] -= np.expm1(log_start) * np.exp(log_rest - peak[low])
        with np.errstate(divide="ignore", invalid="ignore"):
            value, (quadrature, rounding, inherited) = peak + np.log(sums[0]), sums[1:] / sums[0]
        if not ((quadrature < 1e-9) | (value < 1.1 * UNDERFLOW)).all():
            raise ConvergenceError(f"the product integral for levels {levels} did not converge")
        noise = quadrature + rounding + EPSILON * (64 + 8 * np.abs(value))
        return Values(value, noise, inherited + error_start)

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


def _parts(curve: Curve, terms: int | None = None) -> Parts:
    return curve.knots, curve.series[:, :terms].copy(), curve.start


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
def _at(curve: Parts, s: float) -> float:
    knots, series, start = curve
    return 0.0 if s < start else on_piece(knots, series, piece_of(knots, s), s)[0]


@heavy
def _sketch(
    first: Parts, rest: Parts, s: Floats, w: Floats, shifts: Floats, heights: Floats, work: Floats
) -> None:
    """Set `heights` to the sum of the two L, roughly, at each s and each of its edges w.

    `shifts` is log(1 + exp(-|w|)). Along w the first L rises and the other falls. So a few edges
    bound those between them, and where that bound is negligible the heights are minus infinity.
    """
    of_first, of_rest, count = work[0], work[1], w.shape[1]
    for i in range(s.size):
        peak = -np.inf
        for fine in range(2):
            for e in range(count):
                low = e - e % _STRIDE
                high = min(low + _STRIDE, count - 1)
                if fine == (low == e or high == e):
                    continue
                if fine and of_first[high] + of_rest[low] < peak - _NEGLIGIBLE:
                    heights[i, e] = -np.inf
                elif fine and w[i, e] == w[i, e - 1]:
                    heights[i, e] = heights[i, e - 1]
                else:
                    of_first[e] = _at(first, s[i] + shifts[i, e] + max(-w[i, e], 0.0))
                    of_rest[e] = _at(rest, s[i] + shifts[i, e] + max(w[i, e], 0.0))
                    heights[i, e] = of_first[e] + of_rest[e]
                    peak = max(peak, heights[i, e])


@inlined
def _along(curve: Parts, s: Floats, values: Floats, slopes: Floats, spare: Floats) -> int:
    """Set L and its slope at points that share a piece, and return that piece."""
    knots, series, start = curve
    middle = s[s.size // 2]
    i = piece_of(knots, max(middle, start))
    if middle < start:
        for n in range(s.size):
            values[n] = slopes[n] = 0.0
    else:
        along_piece(knots, series, i, s, values, slopes, spare)
    return i


@heavy
def _convolve(
    first: Parts,
    rest: Parts,
    first_errors: Floats,
    rest_errors: Floats,
    s: Floats,
    w: Floats,
    heights: Floats,
    peaks: Floats,
    sums: Floats,
    work: Floats,
) -> None:
    """Add to the rows of `sums`, for each s and in units of exp(peak), the tail and its errors.

    These are of quadrature, of rounding, and those that the curves hand on.
    """
    s_x, log_x, slope_x, share_x = work[0], work[1], work[2], work[3]
    s_y, log_y, slope_y, share_y = work[4], work[5], work[6], work[7]
    shift, spare, order = work[8], work[9:], work.shape[1]
    for i in range(s.size):
        here, peak = s[i], peaks[i]
        for e in range(w.shape[1] - 1):
            left, half = w[i, e], 0.5 * (w[i, e + 1] - w[i, e])
            if half == 0.0 or max(heights[i, e], heights[i, e + 1]) < peak - _NEGLIGIBLE:
                continue
            for n in range(order):
                shift[n] = exp(-abs(left + half * (1.0 + _NODES[n])))
            for n in range(order):
                node, small = left + half * (1.0 + _NODES[n]), shift[n]
                shift[n], larger = log1p(small), 1.0 / (1.0 + small)
                s_x[n], s_y[n] = here + shift[n] + max(-node, 0.0), here + shift[n] + max(node, 0.0)
                share_x[n] = small * larger if node > 0 else larger
                share_y[n] = larger if node > 0 else small * larger
            error_x = first_errors[_along(first, s_x, log_x, slope_x, spare)]
            error_y = rest_errors[_along(rest, s_y, log_y, slope_y, spare)]
            for n in range(order):
                log_x[n] = exp(log_x[n] + log_y[n] - peak)
            part = high = higher = mirrored = jitter = 0.0
            for n in range(order):
                scale = -half * log_x[n]
                term = slope_x[n] * share_x[n] * scale
                part += _RULES[0, n] * term
                high += _RULES[1, n] * term
                higher += _RULES[2, n] * term
                mirrored += _RULES[0, n] * slope_y[n] * share_y[n] * scale
                hazards = -(slope_x[n] + slope_y[n])
                jitter += _RULES[0, n] * term * hazards * (1.0 + abs(here) + shift[n])
            sums[0, i] += part
            # Gauss's rule errs at twice the degree that these coefficients reach.
            roughness = abs(high) + abs(higher)
            if roughness > 0.0:
                sums[1, i] += 100 * roughness * roughness / max(abs(part), roughness)
            sums[2, i] += EPSILON * jitter
            # An error in one tail is averaged over the other's density.
            sums[3, i] += part * error_y + mirrored * error_x
