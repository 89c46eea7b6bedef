"""The distribution of U = l1 / trace, real (beta = 1) or complex (beta = 2), for 2 <= p <= q.

`regimes.py` chooses the method for the body. The upper tail is always the tube formula.
"""

import math

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import (
    UNDERFLOW,
    Curve,
    Values,
    evenly,
    fit,
    join,
    until,
    widening,
)
from tablegen._exact.numerics.far_density import far_density
from tablegen._exact.numerics.far_tail import LogDensity, log_complement
from tablegen._exact.numerics.law import SHARE, CurveLaw
from tablegen._exact.wishart.regimes import Regime, share_regime
from tablegen._exact.wishart.root_trace_edge import EdgeBody
from tablegen._exact.wishart.root_trace_few_roots import SimplexBody
from tablegen._exact.wishart.root_trace_fourier import FourierBody
from tablegen._exact.wishart.tube import STRAIGHT, Tube, share_tube, soft_edge

_HALF = -math.log(math.log(2))  # s at u = 1/2, from where the tube formula is exact


def share_law(p: int, q: int, beta: int) -> CurveLaw:
    """The law of U, on a curve of S = -log(-log U)."""
    regime = share_regime(p, q, beta)
    if regime is Regime.CLOSED_FORM:
        return _two_roots(q)
    tube = share_tube(p, q, beta)
    if regime is Regime.JOINT_DENSITY:
        return law_of_share(_few_roots(p, q, beta, tube), tube.log_density)
    return law_of_share(_many_roots(p, q, beta, tube, regime), tube.log_density)


def law_of_share(curve: Curve, log_density: LogDensity) -> CurveLaw:
    """A share's law. Past the curve's end it follows the asymptote, or else this density."""
    far = far_density(curve, log_density, STRAIGHT)
    return CurveLaw(curve.with_asymptote(STRAIGHT), SHARE, far=far)


def corners(p: int, q: int) -> dict[int, float]:
    """The power with which the real law is singular at u = 1/j. Past j = 4 it is at least 14."""
    return {j: j * (j + 1) / 2 + (p - j) * (q - j) / 2 - 1 for j in range(1, min(p, 4) + 1)}


def _two_roots(q: int) -> CurveLaw:
    """P(U > u) = (4u(1 - u))^((q - 1) / 2)."""

    def log_tail(s: Floats) -> Values:
        x = np.exp(-s)
        excess = np.minimum(np.expm1(math.log(2) - x), 0.75)  # 2u - 1, where that form is used
        product = np.where(
            excess < 0.75, np.log1p(-(excess**2)), math.log(4) - x + log_complement(x)
        )
        value = 0.5 * (q - 1) * product
        return Values(value, 4 * EPSILON * (1 - value), np.zeros(s.size))

    def density(s: Floats) -> Floats:
        x = np.exp(-s)
        hazard = 0.5 * (q - 1) * np.expm1(math.log(2) - x) * x / -np.expm1(-x)
        return log_tail(s).log_sf + np.log(hazard)

    s = widening(_HALF, 1 / math.sqrt(q), STRAIGHT)
    return law_of_share(fit(log_tail, until(UNDERFLOW, s, lambda s: log_tail(s).log_sf)), density)


def _few_roots(p: int, q: int, beta: int, tube: Tube) -> Curve:
    low = -math.log(math.log(p))
    switch = min(_HALF, tube.near(1e-18)) if p > 2 else tube.knots[0]
    knots = _body_knots(p, low, switch)
    body = SimplexBody(p, q, beta, knots, tube)
    return fit(join(body, tube, switch), np.append(knots, tube.past(switch)))


def _many_roots(p: int, q: int, beta: int, tube: Tube, regime: Regime) -> Curve:
    centre, scale = soft_edge(p, q)
    low = -math.log(-math.log(max(1 / p, (centre - (11.5 - 2 * beta) * scale) / (p * q))))
    high = min(_HALF, tube.near(1e-10 if regime is Regime.EDGE else 1e-8))
    source = EdgeBody(p, q, beta) if regime is Regime.EDGE else FourierBody(p, q, beta, low, high)

    # The formula is off by P(l2 > x) or less. Switch where that has sunk into the noise.
    s = evenly(tube.knots[0], high, 64)
    tails, (_, upper, noise) = np.exp(tube(s).log_sf), source.probabilities(s)
    noise = noise + tube.noise * tails
    agreed = np.flatnonzero(np.logical_and.accumulate((np.abs(upper - tails) <= noise)[::-1]))
    if not agreed.size:
        raise ConvergenceError(f"the distribution for p = {p}, q = {q} does not meet its tail")
    switch, at_switch, doubt = (each[-agreed.size] for each in (s, tails, noise))

    def body(s: Floats) -> Values:
        lower, upper, noise = source.probabilities(s)
        value = np.where(lower < 0.5, np.log1p(-lower), np.log(upper))
        return Values(value, noise / upper, np.zeros(s.size))

    def tail(s: Floats) -> Values:
        # What the formula is off by falls faster than the square of the tail.
        values = tube(s)
        shortfall = 2 * doubt * np.exp(values.log_sf) / at_switch**2
        return values._replace(bias=values.bias + np.where(s < _HALF, shortfall, 0.0))

    return fit(join(body, tail, switch), np.append(_body_knots(p, low, switch), tube.past(switch)))


def _body_knots(p: int, low: float, high: float) -> Floats:
    singular = -np.log(np.log(np.arange(2, min(p, 6))))
    inside = singular[(singular > low) & (singular < high)]
    return np.sort(np.concatenate([evenly(low, high, 9), inside]))
