"""The distribution of T = l1 / s^2, where df s^2 is an independent chi-square on df >= 1.

With v = log s^2 and a = df / 2, the density of v is proportional to exp(-a (e^v - 1 - v)), and
P(log T > s) is its integral against P(log l1 > s + v). Either factor may be thousands of times
narrower than the other, so the integral is split on the scales of both, and at every knot of l1's
curve. The integrand is positive, so the far tail keeps its relative accuracy.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial import legendre, polynomial

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import Values, fit, until, widening
from tablegen._exact.numerics.far_density import far_density, log_integral, lower_curve
from tablegen._exact.numerics.far_tail import LogDensity
from tablegen._exact.numerics.law import LOGARITHM, CurveLaw

_NODES, _WEIGHTS = legendre.leggauss(16)
# Gauss's rule, and the two highest Legendre coefficients of the integrand, which gauge its error.
_RULES = legendre.legvander(_NODES, 15)[:, [0, 14, 15]] * _WEIGHTS[:, None]
# Either factor's logarithm falls to these depths at the ends of the panels.
_DEPTHS = np.append([0.1, 0.5, 1.5, 3.0], np.arange(6.0, 900.0, 6.0))
# e^v bends the density over this range, which a small df crosses in a few depths.
_BENDS = np.append(np.arange(-40.0, -4.0, 2.0), np.arange(-4.0, 4.0))
_NEGLIGIBLE = 42.0  # panels this far below the peak, in logarithm, are left out
_LAST_LEVEL = -760.0  # past underflow, but short of the kink where l1's own curve ends
_LAST_S = 712.0  # past the largest double
_HIGHEST_ROOT = 25.0  # of log l1: far past any peak of the integrand, at the largest q and df
_STRAIGHT = 80.0  # from this s on, l1 df / T is below 1e-17, and the tail is a power
_NOISE, _LOWER_NOISE = 64 * EPSILON, 1e-9
_SERIES = np.array([0.0, 0.0] + [1 / math.factorial(i) for i in range(2, 17)])


def studentized_law(law: CurveLaw, df: int) -> CurveLaw:
    """The law of T, on a curve of S = log T, from that of l1."""
    root, a = law.curve, 0.5 * df
    own = _variance_edges(a)
    centre, beyond = root.solve(np.array([-0.7, -3.0]))
    # The lower tail that l1's curve leaves out is below its error, and here below that squared.
    certain = 2 * root.start - centre
    splits = np.concatenate([[certain], root.edges(), root.solve(-_DEPTHS)])
    half, v = _panels(own[:-1], own[1:])
    log_mass = math.log(half @ np.exp(-a * _excess(v)) @ _WEIGHTS)

    def log_integrand(s: Floats, v: Floats) -> Floats:
        return root(s + v)[0] - a * _excess(v)

    def log_tail(s: Floats) -> Values:
        shifted = (splits - s[:, None]).clip(own[0], own[-1])
        edges = np.sort(np.hstack([shifted, np.tile(own, (s.size, 1))]))
        heights = log_integrand(s[:, None], edges)
        peak = heights.max(axis=1)
        matters = np.maximum(heights[:, :-1], heights[:, 1:]) > peak[:, None] - _NEGLIGIBLE
        point, panel = np.nonzero(matters & (np.diff(edges) > 0))
        half, v = _panels(edges[point, panel], edges[point, panel + 1])
        scaled = np.exp(log_integrand(s[point, None], v) - peak[point, None])
        part, high, higher = half * (scaled @ _RULES).T
        # Gauss's rule errs at twice the degree that these coefficients reach.
        roughness = np.abs(high) + np.abs(higher)
        doubt = 100 * roughness**2 / np.maximum(part + roughness, 1e-300)
        middle = s[point] + v.mean(axis=1)
        handed = part * root.error(np.maximum(middle, root.start)) * (middle > certain)
        total, doubt, handed = (np.bincount(point, x, s.size) for x in (part, doubt, handed))
        # Far past the last level, the integrand can fall to 0 between its peak and the first node.
        doubt[total == 0] = total[total == 0] = 1.0
        value = peak + np.log(total) - log_mass
        if not ((doubt < 1e-9 * total) | (value < 1.1 * _LAST_LEVEL)).all():
            raise ConvergenceError(f"the integral over s^2 for df = {df} did not converge")
        return Values(value, doubt / total + _NOISE + 8 * EPSILON * np.abs(value), handed / total)

    # Past underflow the density is wanted, and at the other end the tail. Each is a mean over s^2.
    quick = replace(law, far=law.far and far_density(root, law.far, _HIGHEST_ROOT))

    def log_mean(of_root: LogDensity, low: float, s: float) -> float:
        whole = log_integral(lambda w: of_root(w) - a * _excess(w - s), low, _HIGHEST_ROOT)
        return whole - log_mass

    def log_cdf(s: Floats) -> Values:
        value = np.array([log_mean(law.log_cdf, point + own[0], point) for point in s])
        return Values(value, _LOWER_NOISE + 1e-13 * np.abs(value), np.zeros(s.size))

    step = math.hypot(beyond - centre, min(1 / math.sqrt(a), 1.0))
    # T is below this only if l1 is below its curve's start, or s^2 is at a depth of 40.
    least = root.start - _variance_at(a, np.array([40.0]))[1][0]
    lower = widening(centre, -0.5 * step, least)
    lost = np.flatnonzero(log_tail(lower).log_sf > -_NOISE)
    lower = lower[: lost[0] + 1] if lost.size else lower
    upper = until(_LAST_LEVEL, widening(centre, step, _LAST_S), lambda s: log_tail(s).log_sf)
    curve = fit(log_tail, np.append(lower, upper))
    log_density = np.vectorize(partial(log_mean, quick.log_density, root.start))
    far = far_density(curve, log_density, _STRAIGHT)
    below = law.lower and lower_curve(curve, log_cdf, -_STRAIGHT)
    return CurveLaw(curve, LOGARITHM, a, far=far, lower=below)


def _excess(v: Floats) -> Floats:
    """e^v - 1 - v. A large df needs its relative accuracy near 0."""
    excess, small = np.expm1(v) - v, np.abs(v) < 0.5
    excess[small] = polynomial.polyval(v[small], _SERIES)
    return excess


def _variance_at(a: float, depths: Floats) -> tuple[Floats, Floats]:
    """The v below and above 0 at which the log density has fallen by each depth."""
    excess = depths / a
    reach = np.sqrt(2 * excess)
    # Both starts lie outside their roots, from where Newton's method is monotone.
    v = np.stack([-reach - excess, np.log1p(reach + excess)])
    for _ in range(8):
        v -= (_excess(v) - excess) / np.expm1(v)
    return v[0], v[1]


def _variance_edges(a: float) -> Floats:
    below, above = _variance_at(a, _DEPTHS)
    bends = _BENDS[(below[-1] < _BENDS) & (above[-1] > _BENDS)]
    return np.unique(np.concatenate([below, above, bends]))


def _panels(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Each panel's half width, and its nodes in a row."""
    half = 0.5 * (right - left)
    return half, left[:, None] + half[:, None] * (1.0 + _NODES)
