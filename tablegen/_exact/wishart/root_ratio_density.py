"""The joint density of the largest and the smallest root of W_p(q, I), 2 <= p <= q.

A root l is held as y = sqrt(l / q). The ordered y have a density proportional to
prod(w(y_i)) prod(y_i^2 - y_j^2), with w(y) = y^(q-p) exp(-q (y^2 - 1) / 2). Given the extremes
a < b, the other m = p - 2 lie between them with the weight (y^2 - a^2)(b^2 - y^2) w(y), and
de Bruijn (1955) gives their integral as a Pfaffian. Its basis is made orthonormal afresh for each
(a, b), by Stieltjes's recurrence, so the matrix is well conditioned however unlikely the extremes
are, and the density has relative accuracy everywhere.

For a complex matrix, beta = 2, the density is the square of that one times prod(y_i). The integral
over the middle roots is then the product of the squared norms that the recurrence divides out.
"""

import math
from functools import cache

import numpy as np

from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.de_bruijn import rule_of_size
from tablegen._exact.numerics.elementary import exp, log
from tablegen._exact.numerics.laguerre import margin
from tablegen._exact.numerics.pfaffian import log_pfaffians
from tablegen._exact.numerics.remainders import stirling_remainder
from tablegen._jit import heavy, summing

# The skew integrals err by about the square of the basis's last Legendre coefficients.
_LAST_COEFFICIENT = 1e-7
_NODES_APART = 8  # the sizes of rule are multiples of this, so that few are ever made
_MOST_NODES = 512
_VALUES_AT_ONCE = 50_000  # keeps the intermediate arrays in cache


def log_joint_density(p: int, q: int, beta: int, log_b: Floats, spread: Floats) -> Floats:
    """The log density of (log b, spread), where spread = log(b / a)."""
    a, b, span = np.exp(log_b - spread), np.exp(log_b), -np.exp(log_b) * np.expm1(-spread)
    # However far out the extremes are, the others stay by the bulk, and the rule covers only that.
    edge = math.sqrt(p / q)
    reach = margin(p) * math.sqrt(2 / q)
    below = np.maximum(np.minimum(1 - edge, b) - reach - a, 0.0)
    above = np.maximum(b - reach - np.maximum(1 + edge, a), 0.0)
    intervals = np.column_stack([a, b, below, above, 0.5 * (span - below - above)])
    ends = sum((q - p + 1) * t - 0.5 * q * np.expm1(2 * t) for t in (log_b, log_b - spread))
    between = _log_between(p, q, beta, intervals) if p > 2 else 0.0
    return _log_constant(p, q, beta) + beta * ends + beta * np.log(span * (a + b) / edge) + between


def _log_between(p: int, q: int, beta: int, intervals: Floats) -> Floats:
    """The log integral over the middle roots. A rule that proves too small is enlarged."""
    # A basis function has m zeros, and oscillates as fast as in `laguerre.py` where it has room.
    phase = intervals[:, 4] * math.sqrt(0.5 * q) * (math.sqrt(8 * p) + 5.5)
    wanted = np.maximum(phase, 1.5 * p + 0.2 * phase) + 9
    sizes = _NODES_APART * np.ceil(wanted / _NODES_APART).astype(int)
    logs, integrate = np.empty(len(intervals)), _log_pfaffians if beta == 1 else _log_determinants
    for size in range(sizes.min(), _MOST_NODES + 1, _NODES_APART):
        cases, batch = np.flatnonzero(sizes == size), _VALUES_AT_ONCE // (size * (p - 2)) + 1
        for first in range(0, cases.size, batch):
            some = cases[first : first + batch]
            logs[some], resolved = integrate(p, q, intervals[some], size)
            sizes[some[~resolved]] += _NODES_APART
        if sizes.max() == size:
            return logs
    raise ConvergenceError(f"the integral over the roots for p = {p}, q = {q} did not converge")


def _log_pfaffians(p: int, q: int, intervals: Floats, size: int) -> tuple[Floats, np.ndarray]:
    """The log integrals by a rule of `size` nodes, and whether it was large enough for each."""
    nodes, weights, operator, coefficients = _rule(size)
    even, odd, last, log_norms = _basis(p, q, float(q - p), intervals, nodes, weights)
    images = (even.reshape(-1, size // 2) @ operator).reshape(even.shape)
    logs = log_pfaffians(images @ odd.transpose(0, 2, 1), even @ weights[: size // 2])
    return log_norms + logs, np.abs(coefficients.T @ last.T).max(axis=0) < _LAST_COEFFICIENT


def _log_determinants(p: int, q: int, intervals: Floats, size: int) -> tuple[Floats, np.ndarray]:
    """As `_log_pfaffians`, for a complex matrix."""
    nodes, weights, _, coefficients = _rule(size)
    _, _, last, log_norms = _basis(p, q, q - p + 0.5, intervals, nodes, weights)
    a, _, below, _, half = intervals.T[:, :, None]
    # Only the basis's squares are integrated, so its factor sqrt(y) need not be resolved.
    smooth = last * np.sqrt((a + below + half * (1.0 + nodes)) / (a + below + 2 * half))
    resolved = np.abs(coefficients.T @ smooth.T).max(axis=0) < _LAST_COEFFICIENT
    return 2 * log_norms - (p - 2) * np.log(half[:, 0]), resolved


@cache
def _rule(size: int) -> tuple[Floats, Floats, Floats, Floats]:
    """`de_bruijn.Rule`, with matrices that act on a function's values and not on its masses."""
    nodes, weights, coupling, last_degrees = rule_of_size(size)
    half = weights[: size // 2]
    return nodes, weights, half[:, None] * coupling * half, weights[:, None] * last_degrees


def _basis(
    p: int, q: int, power: float, intervals: Floats, nodes: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Orthonormal functions for each case, and the log of all that was divided out.

    Returned are twice their even and odd parts, by case, degree and node, then the whole of the
    last function, and then that logarithm. A case is a, b, the lengths left out beside each, and
    half of what remains. Squares of y are in units of sqrt(p / q), the size of the bulk, which
    keeps the norms near 1. `power` is that of y in the weight.
    """
    cases, size = len(intervals), nodes.size
    even, odd = np.empty((2, cases, p - 2, size // 2))
    last, log_norms, work = np.empty((cases, size)), np.empty(cases), np.empty((2, size))
    _stieltjes(q, power, intervals, nodes, weights, even, odd, last, log_norms, work)
    return even, odd, last, log_norms


@heavy
def _stieltjes(
    q: int,
    power: float,
    intervals: Floats,
    nodes: Floats,
    weights: Floats,
    even: Floats,
    odd: Floats,
    last: Floats,
    log_norms: Floats,
    work: Floats,
) -> None:
    """Fill the results of `_basis`."""
    cases, size, m = intervals.shape[0], nodes.size, even.shape[1]
    x, current, unit = work[0], work[1], math.sqrt(q / (m + 2))
    for i in range(cases):
        a, b, below = intervals[i, 0], intervals[i, 1], intervals[i, 2]
        above, half, previous = intervals[i, 3], intervals[i, 4], last[i]
        for n in range(size):
            y = a + (below + half * (1.0 + nodes[n]))
            current[n] = power * log(y) - 0.5 * q * (y - 1.0) * (y + 1.0)
        peak = current[0]
        for n in range(size):
            peak = max(peak, current[n])
        for n in range(size):
            inward = half * (1.0 + nodes[n])
            y = a + (below + inward)
            x[n] = unit * inward * (y + a + below)
            gaps = unit * (below + inward) * (y + a) * unit * (above + half * (1.0 - nodes[n]))
            current[n], previous[n] = gaps * (y + b) * exp(current[n] - peak), 0.0
        total = m * (peak + math.log(half))
        for k in range(m):
            square, moment = _moments(weights, current, x)
            norm, centre = math.sqrt(square), moment / square
            total += (m - k) * math.log(norm)
            shrink = 1.0 / norm
            for n in range(size):
                value = current[n] * shrink
                current[n], previous[n] = (x[n] - centre) * value - norm * previous[n], value
            for n in range(size // 2):
                lower, upper = previous[n], previous[np.uint64(size - 1 - n)]
                even[i, k, n], odd[i, k, n] = lower + upper, lower - upper
        log_norms[i] = total


@summing
def _moments(weights: Floats, values: Floats, x: Floats) -> tuple[float, float]:
    """The integrals of a function's square, and of x times that."""
    square = moment = 0.0
    for n in range(x.size):
        mass = weights[n] * values[n] * values[n]
        square += mass
        moment += mass * x[n]
    return square, moment


@cache
def _log_constant(p: int, q: int, beta: int) -> float:
    """The normalising constant in these units, by Selberg's formula."""
    half, n = 0.5 * beta, 0.5 * beta * q

    def reduced(x: float) -> float:
        """log(Gamma(x) e^n / n^x); Stirling's series avoids a difference of huge numbers."""
        leading = (x - 0.5) * math.log1p((x - n) / n) + (n - x)
        return leading + 0.5 * math.log(2 * math.pi / n) + stirling_remainder(x)

    gammas = math.fsum(math.lgamma(half * (j + 1)) + reduced(n - half * j) for j in range(p))
    each = math.log(4 * math.pi if beta == 1 else 4)
    return 0.5 * p * each + 0.5 * half * p * (p - 1) * math.log(half * p) - gammas
