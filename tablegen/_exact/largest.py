"""The distribution of l1 for W_p(q, I), 1 <= p <= q.

By de Bruijn (1955), P(l1 <= x) = Pf(A - E) / Pf(A) = sqrt(det(I - M)), M = A^-1 E, where A holds
the skew integrals over all roots and E the part with a root above x. E is integrated directly, so
a small upper tail keeps its digits. The tube formula takes over where it is exact to rounding.
"""

import math

import numpy as np

from tablegen._errors import ConvergenceError
from tablegen._exact.curve import EPSILON, Curve, Floats, Values, fit, join, widening
from tablegen._exact.laguerre import ORDERED_WEIGHTS, mesh, offset
from tablegen._exact.tube import log_complement, root_tube, soft_edge
from tablegen._jit import kernel

_SWITCH = 1e-13  # the tail at which the tube formula takes over; its relative error is smaller
_POINTS_AT_ONCE = 200  # bounds the memory at p = 200


def largest_root_curve(p: int, q: int) -> Curve:
    """The curve of S = log l1."""
    tube = root_tube(p, q)
    switch = tube.near(_SWITCH)
    centre, scale = soft_edge(p, q)
    downward = widening(math.log(centre), -2 * min(scale / centre, 1.0), -80.0)[:12]
    downward = downward[offset(0.5 * np.exp(downward), q) > -math.sqrt(0.5 * p) - 20]
    probe = _log_cdf(p, q, np.append(downward, switch))

    # The formula shares nothing with the Pfaffian, so their gap measures the error.
    gap = abs(log_complement(-probe[-1:])[0] - tube(np.array([switch])).log_sf[0])
    noise = EPSILON * (16 + 4 * p + 2 * math.sqrt(p * q))
    if not gap < 100 * (noise + tube.noise + _SWITCH):
        raise ConvergenceError(f"the distribution for p = {p}, q = {q} does not meet its tail")

    def body(s: Floats) -> Values:
        batches = np.array_split(s, -(-s.size // _POINTS_AT_ONCE))
        value = log_complement(-np.concatenate([_log_cdf(p, q, some) for some in batches]))
        return Values(value, noise * (1 - value), gap * -np.expm1(value))

    lower = downward[: np.argmax(probe < math.log(noise)) + 1]
    upper = tube.knots[np.abs(tube.knots - switch) > 0.25 * (tube.knots[1] - tube.knots[0])]
    return fit(join(body, tube, switch), np.concatenate([lower, upper[1:], [switch]]))


def _log_cdf(p: int, q: int, s: Floats) -> Floats:
    points, position = np.unique(s, return_inverse=True)
    grid = mesh(p, q, offset(0.5 * np.exp(points), q))
    single = grid.integrals()
    below = np.cumsum(single, axis=0) - single
    # Each panel's part of the skew integrals: pairs whose larger root lies in it.
    ordered = grid.functions.transpose(0, 2, 1) @ (ORDERED_WEIGHTS @ grid.functions)
    above = _sums_from_above(ordered, single, below)
    matrices = np.linalg.inv(above[0]) @ above[grid.cuts]
    return 0.5 * _log_determinants(matrices)[position]


@kernel
def _sums_from_above(ordered: Floats, single: Floats, below: Floats) -> Floats:
    """E for the lower end of each panel, bordered by the single integrals if p is odd."""
    panels, p = single.shape
    sums = np.zeros((panels + 1, p + p % 2, p + p % 2))
    for i in range(panels - 1, -1, -1):
        for j in range(p + p % 2):
            for k in range(j):
                if j == p:
                    part = single[i, k]
                else:
                    part = ordered[i, j, k] - ordered[i, k, j]
                    part += single[i, j] * below[i, k] - single[i, k] * below[i, j]
                sums[i, j, k] = sums[i + 1, j, k] + part
                sums[i, k, j] = -sums[i, j, k]
    return sums


@kernel
def _log_determinants(matrices: Floats) -> Floats:
    """log |det(I - M)| for each M, by pivoted elimination on M itself; overwrites them.

    A small M never pivots, and then no 1 is ever added to its entries.
    """
    count, size = matrices.shape[:2]
    logs = np.zeros(count)
    for t in range(count):
        m = matrices[t]
        for last in range(size - 1, -1, -1):
            best, largest = last, abs(1.0 - m[last, last])
            for j in range(last):
                if abs(m[j, last]) > largest:
                    best, largest = j, abs(m[j, last])
            if best != last:  # exchange two rows of I - M
                m[best, best] -= 1.0
                m[last, last] -= 1.0
                for k in range(last + 1):
                    m[best, k], m[last, k] = m[last, k], m[best, k]
                m[best, best] += 1.0
                m[last, last] += 1.0
            pivot_row, corner = m[last], m[last, last]
            if corner == 1.0:
                logs[t] = -np.inf
                break
            logs[t] += math.log1p(-corner) if corner < 0.5 else math.log(abs(1.0 - corner))
            for j in range(last):
                row = m[j]
                factor = row[last] / (1.0 - corner)
                for k in range(last):
                    row[k] += factor * pivot_row[k]
    return logs
