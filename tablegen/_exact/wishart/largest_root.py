"""The distribution of l1, real (beta = 1) or complex (beta = 2), for 1 <= p <= q.

`regimes.py` chooses between `edge.py` and the determinants of order p here. For complex roots,
P(l1 <= x) = det(I - M), where M holds the integrals above x of products of Laguerre functions.

For real roots, by de Bruijn (1955), it is Pf(A - E) / Pf(A) = sqrt(det(I - M)), M = A^-1 E, where A
holds the skew integrals over all roots and E the part with a root above x. E is found directly, so
a small upper tail keeps its digits. The tube formula takes over where it is exact to rounding.

The rows are those of the f_j in `laguerre.py`, and the columns those of its derivatives and f_0.
Then A is nearly diagonal, and Laguerre's differential equation gives all of E from the f_k at x and
two integrals of f_0.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics import de_bruijn
from tablegen._exact.numerics.curve import Curve, Values, fit, join, once_each, widening
from tablegen._exact.numerics.determinant import log_determinant
from tablegen._exact.numerics.far_density import lower_curve
from tablegen._exact.numerics.far_tail import log_complement
from tablegen._exact.numerics.laguerre import functions, lowest_function, mesh, offset, orthonormal
from tablegen._exact.numerics.law import LOGARITHM, CurveLaw
from tablegen._exact.wishart import root, root_weight
from tablegen._exact.wishart.edge import Edge
from tablegen._exact.wishart.regimes import Regime, root_regime
from tablegen._exact.wishart.tube import root_tube, soft_edge
from tablegen._jit import each, kernel

_SWITCH = 1e-13  # the tail at which the tube formula takes over; its relative error is smaller
_FEW = 50  # with up to so many roots, the lower tail too has relative accuracy
_EDGE_NOISE = 128 * EPSILON


def largest_root_law(p: int, q: int, beta: int) -> CurveLaw:
    """The law of l1, on a curve of S = log l1."""
    tube = root_tube(p, q, beta)
    switch = tube.near(_SWITCH)
    centre, scale = soft_edge(p, q)
    downward = widening(math.log(centre), -2 * min(scale / centre, 1.0), -80.0)[:12]
    log_cdf: Callable[[Floats], Floats]
    if root_regime(p, beta) is Regime.EDGE:
        edge = Edge(p, q, beta)
        log_cdf, noise = partial(_edge_log_cdf, edge), _EDGE_NOISE
        downward = math.log(centre) + edge.lowest * np.array([0.0, 0.2, 0.4, 0.65, 1.0])
    else:
        ascending = partial(_real_log_cdf if beta == 1 else _complex_log_cdf, p, q)
        log_cdf = partial(once_each, ascending)
        noise = EPSILON * (16 + 4 * p + 2 * math.sqrt(p * q))
        downward = downward[offset(0.5 * np.exp(downward), q) > -math.sqrt(0.5 * p) - 20]
    probe = log_cdf(np.append(downward, switch))

    # The formula shares nothing with the determinants, so their gap measures the error.
    gap = abs(log_complement(-probe[-1:])[0] - tube(np.array([switch])).log_sf[0])
    if not gap < 100 * (noise + tube.noise + _SWITCH):
        raise ConvergenceError(f"the distribution for p = {p}, q = {q} does not meet its tail")

    def body(s: Floats) -> Values:
        value = log_complement(-log_cdf(s))
        return Values(value, noise * (1 - value), gap * -np.expm1(value))

    lower = downward[: np.argmax(probe < math.log(noise)) + 1]
    upper = tube.knots[np.abs(tube.knots - switch) > 0.25 * (tube.knots[1] - tube.knots[0])]
    curve = fit(join(body, tube, switch), np.concatenate([lower, upper[1:], [switch]]))
    below = lower_curve(curve, partial(_lower_tail, p, q, beta, curve)) if p <= _FEW else None
    return CurveLaw(curve, LOGARITHM, far=tube.log_density, lower=below)


def _lower_tail(p: int, q: int, beta: int, curve: Curve, s: Floats) -> Values:
    """log P(l1 <= x) with relative accuracy, from polynomials that are orthonormal below each x."""
    if beta == 1:
        points, position = np.unique(s - math.log(q), return_inverse=True)
        value, noise = root.log_tail(p, q, 1, points, False)
        return Values(value[position], noise[position], np.zeros(s.size))
    # The complex weight is the real one of W_2p(2q + 1). The median sets the constant.
    s = np.append(curve.solve(np.array([-math.log(2)])), s)
    logs = np.empty(s.size)
    for first in range(0, s.size, 16):
        rates = np.exp(s[first : first + 16]) / (q + 0.5)
        x, log_mass, _ = root_weight.mesh(2 * p, 2 * q + 1, rates, (2 * p, 0), 1.0)
        logs[first : first + 16] = 2 * de_bruijn.orthonormal(x, 0.5 * log_mass, p).log_scale
    rise = p * q * (s - s[0])
    value = logs - logs[0] + rise - p * np.exp(s[0]) * np.expm1(s - s[0]) - math.log(2)
    noise = 8 * EPSILON * (32 + 4 * p * math.sqrt(p * q) + np.abs(logs) + np.abs(rise))
    return Values(value[1:], noise[1:], np.full(s.size - 1, noise[0]))


def _edge_log_cdf(edge: Edge, s: Floats) -> Floats:
    lower, upper = edge.tails(s - math.log(edge.centre))
    with np.errstate(divide="ignore"):
        return np.where(upper < 0.5, np.log1p(-np.minimum(upper, 0.5)), np.log(np.abs(lower)))


def _complex_log_cdf(p: int, q: int, s: Floats) -> Floats:
    grid = mesh(p, q, offset(0.5 * np.exp(s), q))
    return _log_determinants_above(np.ascontiguousarray(orthonormal(p, q, grid)), grid.cuts)


@kernel
def _log_determinants_above(values: Floats, cuts: NDArray[np.int64]) -> Floats:
    """log det(I - M), where M sums the products of `values` over the nodes above each cut."""
    end, p = values.shape
    logs, above = np.empty(cuts.size), np.zeros((p, p))
    for i in range(cuts.size - 1, -1, -1):
        part, end = values[cuts[i] : end], cuts[i]
        above += part.T @ part
        logs[i] = log_determinant(above.copy())
    return logs


def _real_log_cdf(p: int, q: int, s: Floats) -> Floats:
    cuts, y0 = offset(0.5 * np.exp(s), q), math.sqrt(0.5 * q)
    grid = mesh(p, q, cuts)
    lowest = lowest_function(p, q, grid.offsets)
    terms = np.empty((2, lowest.size))
    terms[0] = grid.weights * lowest
    terms[1] = terms[0] * lowest * (y0 + grid.offsets)
    parts = np.add.reduceat(terms, np.concatenate([[0], grid.cuts]), axis=1)
    single, square = parts[:, ::-1].cumsum(axis=1)[:, ::-1].copy()
    return 0.5 * _log_determinants(q, y0 + cuts, functions(p, q, cuts).copy(), single, square)


@kernel
def _log_determinants(q: int, y: Floats, values: Floats, single: Floats, square: Floats) -> Floats:
    """log det(I - M) at each y, from the f_k there.

    `single` and `square` are the integrals of f_0 and of y f_0^2: whole, and then above each y.
    An odd order is bordered by the single integrals.
    """
    count, p = values.shape
    size, last = p + p % 2, p - 1
    c, inverse_gaps = np.empty(p + 1), np.zeros(2 * p)
    for k in range(p + 1):
        c[k] = math.sqrt(k * (k + q - p))
    for k in range(1, p):
        inverse_gaps[p - k], inverse_gaps[p + k] = 0.5 / k, -0.5 / k
    # A is `diagonal` times I, but for its columns of f_0 and of the border.
    diagonal = 2.0 * square[0]
    against_lowest, whole = np.zeros(p), np.zeros(p)
    whole[0] = single[0]
    for k in range(last):
        against_lowest[k + 1] = (c[k] * against_lowest[k - 1] if k else -diagonal) / c[k + 1]
        whole[k + 1] = c[k] * whole[max(k - 1, 0)] / c[k + 1]

    logs, e = np.empty(count), np.empty((size, size))
    above, lowered = np.empty(p), np.zeros(p)
    for t in range(count):
        f = values[t]
        above[0] = single[t + 1]
        for k in range(last):
            lowered[k + 1] = c[k + 1] * f[k]
            above[k + 1] = (c[k] * above[max(k - 1, 0)] - y[t] * f[k]) / c[k + 1]
        own = 2.0 * square[t + 1]  # twice the integral of y f_j^2 above y
        for j in range(p):
            row, gaps, f_j, lowered_j = e[j], inverse_gaps[p - j :], f[j], lowered[j]
            factor = (whole[j] - above[j]) * y[t]
            for k in each(last):
                wronskian = lowered[k] * f_j - lowered_j * f[k]
                row[k] = (0.5 * f_j + factor) * f[k] + wronskian * gaps[k]
            if j < last:
                row[j] = own + factor * f_j
                middle = (2 * j + 2 + q - p) / c[j + 1]
                own += 0.5 * (f_j * f_j + f[j + 1] * (f[j + 1] - middle * f_j))
        e[0, last] = 0.0
        for k in range(last):
            e[k + 1, last] = (c[k] * e[max(k - 1, 0), last] - e[0, k]) / c[k + 1]
        # M = A^-1 E, in place. Its last rows come first, since the others need them.
        if p % 2:
            for k in range(p):
                e[k, p] = above[k]
                e[p, k] = y[t] * f[k] if k < last else -above[0]
            e[p, p] = 0.0
            for k in each(size):
                e[last, k], e[p, k] = -e[p, k] / whole[0], e[last, k] / whole[last]
        else:
            for k in each(size):
                e[last, k] /= against_lowest[last]
        for j in range(last):
            row, other = e[j], e[last] if j % 2 else e[size - 1]
            share = against_lowest[j] if j % 2 else whole[j] * (p % 2)
            for k in each(size):
                row[k] = (row[k] - share * other[k]) * (1.0 / diagonal)
        logs[t] = log_determinant(e)
    return logs
