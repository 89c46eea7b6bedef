"""The distribution of R = l1 / lp for a real (beta = 1) or complex (2) W_p(q, I), p <= 50.

The density of S = log(R - 1) is one integral, over the scale of the roots, of the joint density in
`root_ratio_density.py`. Its logarithm is smooth and straight at both ends, so a few Chebyshev
pieces hold it, and tails are integrals of those. Nothing cancels, and one method serves the whole
range. The total probability is known, and what it misses 1 by measures the error.
"""

import math
from functools import partial

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import (
    UNDERFLOW,
    Curve,
    Values,
    approximate,
    fit,
    once_each,
    until,
    widening,
)
from tablegen._exact.numerics.far_density import far_density
from tablegen._exact.numerics.integral import UpperIntegral
from tablegen._exact.numerics.law import EXCESS, CurveLaw
from tablegen._exact.wishart.root_ratio_density import log_joint_density
from tablegen._exact.wishart.tube import STRAIGHT

_NEGLIGIBLE = -40.0  # the log of a density that is lost in rounding
_STEP = 0.5  # of the trapezoid rule over the scale, in standard deviations of the integrand
# The rule errs by the integrand's Fourier transform at the rule's own frequency. That is under
# 1e-15 for these nearly normal or log-gamma shapes if at a third of the frequency it is under this.
_THIRD_HARMONIC = 5e-4
_LAST_TERM = -33.0  # the log of the first term left out, beside the largest
_FIRST_NODES, _NODES_AT_ONCE, _MOST_NODES = 12, 4, 160  # on each side of the peak


def root_ratio_law(p: int, q: int, beta: int = 1) -> CurveLaw:
    """The law of l1 / lp, whose tail ends like that of 1 / lp."""
    # Rounding in p^2 / 2 factors of the norms, and in p log weights whose slopes are near sqrt(q).
    noise = beta * EPSILON * (32 + p * p + 4 * p * math.sqrt(q))

    def log_density(s: Floats) -> Values:
        value = once_each(partial(_log_density, p, q, beta), s)
        return Values(value, noise + 8 * EPSILON * np.abs(value), np.zeros(s.size))

    density = approximate(log_density, _knots(p, q, beta)).with_asymptote(STRAIGHT)
    curve = _tail_curve(density).with_asymptote(STRAIGHT)
    far = far_density(curve, partial(_log_density, p, q, beta), STRAIGHT)
    return CurveLaw(curve, EXCESS, 0.5 * beta * (q - p + 1), far=far)


def _knots(p: int, q: int, beta: int) -> Floats:
    """Widening pieces from a negligible density on the left to underflow, or to a straight line."""
    # The edges of the Marchenko-Pastur law place the body, and Tracy and Widom's scale sizes it.
    small, large = math.sqrt(p - 1), math.sqrt(q)
    centre = math.log(4 * small * large / (large - small) ** 2)
    step = 1.5 * p ** (-2 / 3) + 1.5 * (q - p + 1) ** (-2 / 3)

    def outward(points: Floats, level: float) -> Floats:
        for first in range(0, points.size, 4):
            past = np.flatnonzero(_log_density(p, q, beta, points[first : first + 4]) < level)
            if past.size:
                return points[: first + past[0] + 1]
        return points

    left = outward(widening(centre, -step, -STRAIGHT), _NEGLIGIBLE)
    right = outward(widening(centre, step, STRAIGHT), UNDERFLOW + 2 * _NEGLIGIBLE)
    return np.union1d(left, right)


def _tail_curve(density: Curve) -> Curve:
    """L from the log density."""

    def log_density(s: Floats) -> Floats:
        return density(s)[0]

    knots = density.knots[density.knots <= STRAIGHT]
    # A straight tail falls by at least 1/2 a unit, so this leaves exp(-40) of it.
    cells = np.union1d(knots, widening(STRAIGHT, 1.0, 3 * STRAIGHT)) if STRAIGHT in knots else knots
    integral = UpperIntegral(log_density, cells, 4 * EPSILON)
    total = integral(knots[:1])[0]
    heights = log_density(density.knots)
    # The error in the pieces that hold nearly all of the probability.
    body = density.errors[np.maximum(heights[:-1], heights[1:]) > -10].max()
    if not abs(total) < 10 * body < 1e-9:
        raise ConvergenceError(f"the total probability of l1 / lp is off by {abs(total):.1e}")

    def log_tail(s: Floats) -> Values:
        value = integral(s) - total
        # Dividing by the total leaves each tail with the density's relative error.
        relative = np.maximum(body, np.where(value < -1, density.error(s), 0.0)) + abs(total)
        return Values(value, 8 * EPSILON * (1 - value), relative * -np.expm1(np.minimum(value, 0)))

    peak = int(np.argmax(heights))
    return fit(log_tail, np.append(knots[:peak], until(UNDERFLOW, knots[peak:], log_density)))


def _log_density(p: int, q: int, beta: int, s: Floats) -> Floats:
    spread = 0.5 * np.logaddexp(0.0, s)
    centre, width = _peak(p, q, beta, spread)
    return (
        _over_scale(p, q, beta, spread, centre, _STEP * width) - np.logaddexp(0.0, -s) - math.log(2)
    )


def _joint(p: int, q: int, beta: int, log_b: Floats, spread: Floats) -> Floats:
    """The log joint density at a row of scales for each spread."""
    spreads = np.repeat(spread, log_b.shape[1])
    return log_joint_density(p, q, beta, log_b.ravel(), spreads).reshape(log_b.shape)


def _peak(p: int, q: int, beta: int, spread: Floats) -> tuple[Floats, Floats]:
    """The mode in log b and the standard deviation there, roughly, from parabolas."""
    # The extremes' mean l / q is 1 when they are close, and 1 + p / q at the edges of the bulk.
    opened = np.minimum(np.tanh(spread) ** 2 * (p + q) ** 2 / (4 * p * q), 1.0)
    centre = 0.5 * np.log(2 * (1 + opened * p / q) / (1 + np.exp(-2 * spread)))
    width = np.full(spread.size, 0.5 / math.sqrt(beta * q * math.sqrt(p)))
    moving = np.arange(spread.size)
    for _ in range(30):
        log_b = centre[moving, None] + width[moving, None] * np.array([-1.0, 0.0, 1.0])
        left, middle, right = _joint(p, q, beta, log_b, spread[moving]).T
        bend = np.maximum(2 * middle - left - right, 0.1)
        shift = 0.5 * (right - left) / bend
        centre[moving] += width[moving] * shift
        width[moving] /= np.sqrt(bend)
        moving = moving[~((np.abs(shift) < 1) & (bend > 0.1))]
        if not moving.size:
            return centre, width
    raise ConvergenceError(f"the likeliest scale of the roots for p = {p}, q = {q} was not found")


def _over_scale(p: int, q: int, beta: int, spread: Floats, centre: Floats, step: Floats) -> Floats:
    """The log integral over log b. The rule grows from the centre until its ends are negligible."""
    offsets = np.arange(-_MOST_NODES, _MOST_NODES) + 0.5
    logs = np.full((spread.size, offsets.size), -np.inf)
    rows, sides = np.repeat(np.arange(spread.size), 2), np.tile([-1, 1], spread.size)
    first, last = 0, _FIRST_NODES
    while rows.size and last <= _MOST_NODES:
        columns = (_MOST_NODES - 0.5 + np.outer(sides, np.arange(first, last) + 0.5)).astype(int)
        log_b = centre[rows, None] + step[rows, None] * offsets[columns]
        logs[rows[:, None], columns] = found = _joint(p, q, beta, log_b, spread[rows])
        # The ends fall ever faster, so the next term is below the line through the last two.
        growing = ~(2 * found[:, -1] - found[:, -2] < logs[rows, _MOST_NODES] + _LAST_TERM)
        rows, sides, first, last = rows[growing], sides[growing], last, last + _NODES_AT_ONCE
    if rows.size:
        raise ConvergenceError(f"the integral over the scale for p = {p}, q = {q} did not converge")
    peak = logs.max(axis=1)
    terms = np.exp(logs - peak[:, None])
    total = terms.sum(axis=1)
    result = peak + np.log(step * total)
    coarse = np.abs(terms @ np.exp(2j * math.pi / 3 * offsets)) > _THIRD_HARMONIC * total
    if coarse.any():
        result[coarse] = _over_scale(p, q, beta, spread[coarse], centre[coarse], 0.7 * step[coarse])
    return result
