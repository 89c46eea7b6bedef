"""P(l1 <= x) as a Fredholm determinant on the edge of the spectrum, at a cost free of p and q.

It serves p >= 20, real (beta = 1) or complex (beta = 2). Positions are r = log(x / centre), where
the centre is the turning point of g, the orthonormal Laguerre function of degree p - 1 and
parameter q - p. Everything follows from f = sqrt(x) g and its derivative in r:

    f'' = f' + (Q - 1/4) f,    Q = d (d + width) / 4,    d = x - centre,
    K(s, t) = (f(s) f'(t) - f'(s) f(t)) / (x(s) - x(t)) + (beta - 3/2) f(s) f(t),

where width = 4 sqrt((p - 1/2)(q - 1/2)). K projects on the first p Laguerre functions for complex
roots, and P(l1 <= x) = det(I - K) above x. For real roots it projects on p - 1 of them, and

    P(l1 <= x)^2 = det(I - [ S(s, t)     (C f(s) - S(s, x)) / 2 ] ),    S = K + f(s) v(t),
                           [ 1 - R(t)    R(x) / 2               ]

with R = 2 C I[f], v = C + (f - I[(d / 2 + width / 4) f]) / 2, and I the integral to infinity.
C^2 is half of Gamma((p + 1) / 2) Gamma((q + 1) / 2) / (Gamma(p / 2) Gamma(q / 2)). The determinants
are taken on Gauss's nodes (Bornemann 2010).

f comes from Taylor steps, leftwards from far above the edge, which is the stable direction. Its
size is set by K being a projection, whose largest eigenvalue is 1. All of this is analytic, so it
holds on a line of complex r too.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.de_bruijn import rule_of_size
from tablegen._exact.numerics.remainders import half_step
from tablegen._exact.wishart.tube import soft_edge
from tablegen._jit import each, kernel

Numbers = NDArray[Any]  # real on the real axis, and complex off it

# Distances are in depth, the integral of sqrt|Q|. Above the centre f falls as exp(-depth), and
# below it the depth is minus the phase of f.
_HIGHEST = 56.0  # over beta: the last x, where the upper tail is exp(-56)
_LOWEST = {1: -23.0, 2: -16.0}  # the first x, where the lower tail is about exp(-48)
_REACH = 38.0  # over beta: the nodes go this far above x, or above the centre
_RUN_UP = 20.0  # the Taylor steps start this much further up, and so forget their first values
_BULK = -34.0  # the largest eigenvalue of K above this point is 1 to rounding
_STEP = 1.5
_TERMS, _TERMS_IN_HALF_STEP = 24, 18
_BULK_NODES, _FEWEST_NODES = 72, 20
_RULER = np.linspace(-45.0, 45.0, 361)  # in Tracy-Widom scales


class Edge:
    """The distribution function of r = log(l1 / centre), from `lowest` to `highest`.

    `unit` is the Tracy-Widom scale of r.
    """

    def __init__(self, p: int, q: int, beta: int) -> None:
        self.centre, scale = soft_edge(p, q)
        self.unit, self.beta = scale / self.centre, beta
        self._width = width = 4 * math.sqrt((p - 0.5) * (q - 0.5))
        self._c = math.sqrt(0.5 * half_step(p) * half_step(q))
        self._ruler = self.unit * _RULER
        d = self.centre * np.expm1(0.5 * (self._ruler[1:] + self._ruler[:-1]))
        rates = 0.5 * np.sqrt(np.abs(d) * np.maximum(d + width, 0.0))
        depths = np.append(0.0, np.cumsum(rates * np.diff(self._ruler)))
        self._depths = depths - depths[_RULER.size // 2]
        self.lowest, self.highest = self._at(_LOWEST[beta]), self._at(_HIGHEST / beta)
        self._end = self._at((_HIGHEST + 12) / beta)
        bulk, top = self._at(_BULK), self._at((_HIGHEST + 12) / beta + _RUN_UP)
        self._step = _STEP / np.interp(top, self._ruler[1:], rates)
        self._path = np.arange(top, bulk - self._step, -self._step)

        self._table = self._solve(self._path)
        r, weights = _nodes(bulk, self._at(_REACH / 2), _rules()[_BULK_NODES])
        projection = _matrix(_values(self._table, self._path, r), r, 0.0, self._constants(0.0))
        root = np.sqrt(weights[1:])
        *_, second, largest = np.linalg.eigvalsh(root[:, None] * projection[1:, 1:] * root)
        if not 1 - second / largest < 1e-12:
            raise ConvergenceError(f"the edge of p = {p}, q = {q} lost its accuracy")
        self._size = math.sqrt(largest)
        self._table /= self._size

    def _at(self, depth: float) -> float:
        """The r at this depth."""
        return float(np.interp(depth, self._depths, self._ruler))

    def tails(self, r: Floats, height: float = 0.0) -> tuple[Numbers, Numbers]:
        """P(l1 <= x) and P(l1 > x) at r + i height. The second has relative accuracy.

        Off the real axis, r must rise in small steps, by which a square root is followed.
        """
        table, turn = self._table, 0.0
        if height:
            rise = np.linspace(0.0, height, math.ceil(height / self._step) + 1)[:-1]
            path = np.append(self._path[0] + 1j * rise, self._path + 1j * height)
            table, turn = self._solve(path)[rise.size :] / self._size, np.expm1(1j * height)
        depths = np.interp(r, self._ruler, self._depths)
        ends = np.interp(np.maximum(depths, 0) + _REACH / self.beta, self._depths, self._ruler)
        # A node is added for each radian that f turns, until the determinant needs few digits.
        counts = _FEWEST_NODES + np.clip(8 - depths, 0, 24)
        counts = 4 * np.ceil(counts / 4).astype(np.int64)
        spans = np.column_stack([r, np.minimum(ends, self._end)])
        constants = self._constants(self._c if self.beta == 1 else 0.0)
        lower, upper = _determinants(table, self._path, spans, counts, _rules(), turn, constants)
        if self.beta == 2:
            return lower, upper
        root = np.sqrt(np.abs(lower))
        if height:
            root = root * np.exp(0.5j * np.unwrap(np.angle(lower[::-1]))[::-1])
        return root, np.where(np.abs(upper) < 0.5, upper / (1 + root), 1 - root)

    def _constants(self, c: float) -> tuple[float, float, float, float]:
        return self.centre, self._width, self.beta - 1.5, c

    def _solve(self, path: Numbers) -> Numbers:
        return _taylor_steps(path, self.centre * np.expm1(path), self.centre, self._width)


@cache
def _rules() -> Floats:
    """Gauss's nodes and weights on (0, 1), by their number, which is a multiple of 4."""
    rules = np.zeros((_BULK_NODES + 1, 2, _BULK_NODES))
    for n in range(_FEWEST_NODES, _BULK_NODES + 1, 4):
        rules[n, :, :n] = 0.5 * (1 + rule_of_size(n).nodes), 0.5 * rule_of_size(n).weights
    return rules


@kernel
def _nodes(low: float, high: float, rule: Floats) -> tuple[Floats, Floats]:
    """`low`, with a weight of 1, and then the rule's nodes up to `high`."""
    r, weights = np.full(rule.shape[1] + 1, low), np.ones(rule.shape[1] + 1)
    for i in each(rule.shape[1]):
        r[i + 1], weights[i + 1] = low + (high - low) * rule[0, i], (high - low) * rule[1, i]
    return r, weights


@kernel
def _taylor_steps(path: Numbers, d: Numbers, centre: float, width: float) -> Numbers:
    """About each point of the path, the series of f, f', I[f] and I[(d / 2 + width / 4) f]."""
    table = np.zeros((path.size, _TERMS, 4), path.dtype)
    f, bend = np.empty(_TERMS + 1, path.dtype), np.empty(_TERMS, path.dtype)
    weight = np.empty(_TERMS, path.dtype)
    table[0, 0, 0], table[0, 0, 1] = 1.0, -0.5 * np.sqrt(d[0] * (d[0] + width))
    for j in range(path.size):
        series, x, power = table[j], centre + d[j], 1.0
        bend[0], weight[0], term = 0.25 * (d[j] * (d[j] + width) - 1), d[j] / 2 + width / 4, x
        for k in range(1, _TERMS):
            term, power = term * (1.0 / k), 2 * power
            bend[k], weight[k] = 0.25 * term * ((power - 2) * x + 2 * d[j] + width), 0.5 * term
        f[0], f[1] = series[0, 0], series[0, 1]
        for k in range(_TERMS - 1):
            bent = weighted = 0.0 * x
            for i in range(k + 1):
                bent += bend[i] * f[k - i]
                weighted += weight[i] * f[k - i]
            inverse = 1.0 / (k + 1)
            slope = (series[k, 1] + bent) * inverse
            f[k + 2] = slope * (1.0 / (k + 2))
            series[k + 1, 0], series[k + 1, 1] = f[k + 1], slope
            series[k + 1, 2], series[k + 1, 3] = -f[k] * inverse, -weighted * inverse
        if j + 1 < path.size:
            following, step = table[j + 1, 0], path[j + 1] - path[j]
            for k in range(_TERMS - 1, -1, -1):
                for n in range(4):
                    following[n] = following[n] * step + series[k, n]
    return table


@kernel
def _values(table: Numbers, path: Floats, r: Floats) -> Numbers:
    """The four functions of `table` at each r, from the nearest point of the path."""
    values = np.empty((4, r.size), table.dtype)
    for i in each(r.size):
        j = np.int64((path[0] - r[i]) / (path[0] - path[1]) + 0.5)
        step = r[i] - path[j]
        a = b = c = d = 0.0 * table[0, 0, 0]
        for k in range(_TERMS_IN_HALF_STEP - 1, -1, -1):
            a, b = a * step + table[j, k, 0], b * step + table[j, k, 1]
            c, d = c * step + table[j, k, 2], d * step + table[j, k, 3]
        values[0, i], values[1, i], values[2, i], values[3, i] = a, b, c, d
    return values


@kernel
def _matrix(values: Numbers, r: Floats, turn: complex, constants: tuple[float, ...]) -> Numbers:
    """S between the points, or K if C is 0. `turn` is exp(i height) - 1."""
    centre, width, sign, c = constants
    f, slope, n = values[0], values[1], r.size
    matrix, v = np.empty((n, n), values.dtype), np.empty(n, values.dtype)
    excess, inverse = np.empty(n), 1.0 / (centre * (1.0 + turn))
    for i in each(n):
        excess[i] = np.expm1(r[i])
        v[i] = sign * f[i] + (c + 0.5 * (f[i] - values[3, i])) * (1.0 if c else 0.0)
    for i in each(n):
        own, f_i, slope_i = f[i], f[i] * inverse, slope[i] * inverse
        for j in each(n):
            across = 1.0 / (excess[i] - excess[j])
            matrix[i, j] = (f_i * slope[j] - slope_i * f[j]) * across + own * v[j]
        d, lowered = centre * (excess[i] * (1.0 + turn) + turn), slope[i] - 0.5 * own
        wronskian = lowered * lowered - 0.25 * d * (d + width) * own * own
        matrix[i, i] = wronskian * inverse * (1.0 / (1.0 + excess[i])) + own * v[i]
    return matrix


@kernel
def _determinants(
    table: Numbers,
    path: Floats,
    spans: Floats,
    counts: NDArray[np.int64],
    rules: Floats,
    turn: complex,
    constants: tuple[float, ...],
) -> tuple[Numbers, Numbers]:
    """det(I - M) on each span, and 1 less it. The first row and column of M are the border.

    Elimination starts from the highest node. Each minor is then much like the determinant above a
    higher x, and so no pivot is needed. No 1 is added to a small M, which keeps its digits.
    """
    lower, upper = np.ones(counts.size, table.dtype), np.zeros(counts.size, table.dtype)
    c = constants[3]
    for t in range(counts.size):
        r, weights = _nodes(spans[t, 0], spans[t, 1], rules[counts[t], :, : counts[t]])
        values = _values(table, path, r)
        m = _matrix(values, r, turn, constants)
        for i in each(1, r.size):
            m[0, i] = (1.0 - 2 * c * values[2, i]) * (1.0 if c else 0.0)
            m[i, 0] = 0.5 * (c * values[0, i] - m[i, 0])
        m[0, 0] = c * values[2, 0]
        for last in range(r.size - 1, -1, -1):
            corner = m[last, last] * weights[last]
            upper[t] += lower[t] * corner
            lower[t] *= 1.0 - corner
            if lower[t] == 0.0:
                break
            inverse = weights[last] / (1.0 - corner)
            for j in each(last):
                factor = m[j, last] * inverse
                for k in each(last):
                    m[j, k] += factor * m[last, k]
    return lower, upper
