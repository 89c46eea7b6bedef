"""Tracy and Widom's laws, the limits of the largest root, for beta = 1, 2 and 4.

With V(s, t) = Ai((s + t) / 2) / 2 on (y, infinity), F_1(y) = det(I - V), F_2(y) = det(I - V^2), and
F_4(y / sqrt(2)) is the mean of det(I - V) and det(I + V). V is taken on Gauss's nodes (Bornemann
2010). Each upper tail is summed from its eigenvalues, so that it is never a difference from 1.

Far to the right, the tails are tr V, tr V^2 and (tr V^2 - (tr V)^2) / 2. These come from the
asymptotic series of Ai in z = (2/3) y^(3/2), integrated term by term.

Far to the left the determinants lose their digits. There, with u Hastings and McLeod's solution of
u'' = y u + 2 u^3, (log F_2)'' = -u^2. With I the integral of u above y, F_1 = sqrt(F_2) exp(-I / 2)
and F_4 = sqrt(F_2) cosh(I / 2) (Tracy and Widom 1996).
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev, legendre, polynomial
from scipy import special

from tablegen._arrays import EPSILON, Floats
from tablegen._exact.numerics.curve import UNDERFLOW, Values, fit, join, until
from tablegen._exact.numerics.far_density import lower_curve
from tablegen._exact.numerics.law import IDENTITY, CurveLaw

_NODES, _WEIGHTS = legendre.leggauss(52)
_NEGLIGIBLE = 40.0  # a fall in a logarithm that leaves only rounding
# From this y on, where z > 47, these terms of the series are exact to rounding.
_SWITCH, _TERMS = 17.25, 32
_LOWEST = {1: -9.75, 2: -7.75, 4: -12.0}  # a y at which the lower tail is under 1e-16
_NOISE = 64 * EPSILON
# Above y = _REACH, u is lost in rounding, and below -_REACH so is the rest of its series in y^-3.
_REACH, _LEFT_TERMS, _DEGREE, _LEFT_NOISE = 14.0, 14, 200, 1e-11


def tracy_widom_law(beta: int) -> CurveLaw:
    """The law on the scale whose means are -1.2065, -1.7711 and -2.3069."""
    stretch = math.sqrt(2) if beta == 4 else 1.0  # y / x
    rate, power, series = _tail_series(beta)

    def body(x: Floats) -> Values:
        y = stretch * x
        value = _log_tails(_eigenvalues(y), beta)
        # For beta = 4 the tail is the product of the first two eigenvalues, whose ratio is 1 / 8z.
        # Far to the left, it is summed from ever more eigenvalues near 1 and -1, which cancel.
        loss = 0.1 * np.maximum(y, 0) ** 1.5 + 3 * np.minimum(y + 8.5, 0) ** 2
        noise = _NOISE * (1 - value) * (1 + (beta == 4) * loss)
        return Values(value, noise, np.zeros(x.size))

    def log_tail(x: Floats) -> Floats:
        z = 2 / 3 * (stretch * x) ** 1.5
        return -rate * z - power * np.log(z) + np.log(polynomial.polyval(1 / z, series))

    def tail(x: Floats) -> Values:
        value = log_tail(x)
        return Values(value, 8 * EPSILON * (1 - value), np.zeros(x.size))

    def log_density(x: Floats) -> Floats:
        inverse = 1.5 * (stretch * x) ** -1.5
        bend = polynomial.polyval(inverse, polynomial.polyder(series))
        fall = rate + inverse * (power + inverse * bend / polynomial.polyval(inverse, series))
        return log_tail(x) + np.log(fall * stretch) + 0.5 * np.log(stretch * x)

    switch = _SWITCH / stretch
    lower = np.append(np.linspace(_LOWEST[beta], 0.0, 7), [2.0, 5.0, 10.0]) / stretch
    knots = np.append(lower, until(UNDERFLOW, switch * 1.5 ** np.arange(8), log_tail))
    curve = fit(join(body, tail, switch), knots)
    below = lower_curve(curve, lambda x: _log_lower_tail(stretch * x, beta), -1e102)
    return CurveLaw(curve, IDENTITY, far=log_density, lower=below)


def _log_lower_tail(y: Floats, beta: int) -> Values:
    """log F_beta. Below -_REACH, the series of u and of u^2 are integrated term by term."""
    (u, b), near = _hastings_mcleod(), np.maximum(y, -_REACH)
    t, powers = np.maximum(-y, _REACH)[:, None], 1.5 - 3 * np.arange(_LEFT_TERMS)
    once = (t**powers - _REACH**powers) / powers
    k = powers + 1.5
    twice = np.where(k, (t**k - _REACH**k) / np.where(k, k * (k - 1), 1), -np.log(t / _REACH))
    half = 0.5 * (once @ b / math.sqrt(2) - u.integ(lbnd=_REACH)(near))
    value = -0.5 * twice @ np.convolve(b, b)[: b.size] - (u * u).integ(2, lbnd=_REACH)(near)
    if beta != 2:
        value = 0.5 * value + (-half if beta == 1 else np.logaddexp(half, -half) - math.log(2))
    return Values(value, _LEFT_NOISE - 16 * EPSILON * value, np.zeros(y.size))


@cache
def _hastings_mcleod() -> tuple[Chebyshev, Floats]:
    """u by collocation and Newton's method, and the b_n of u(-t) = sqrt(t / 2) sum b_n t^-3n."""
    b = np.eye(_LEFT_TERMS)[0]
    for n in range(_LEFT_TERMS - 1):
        b[n + 1] = 0.5 * ((9 * n * n - 0.25) * b[n] - np.convolve(np.convolve(b, b), b)[n + 1])
    nodes, ends = chebyshev.chebpts2(_DEGREE + 1), [0, -1]
    y, values = _REACH * nodes, chebyshev.chebvander(nodes, _DEGREE)
    bends = values[:, :-2] @ chebyshev.chebder(np.eye(_DEGREE + 1), 2, 1 / _REACH)
    u = np.sqrt(0.5 * np.maximum(-y, 0.0))
    known = u[ends] * polynomial.polyval(_REACH**-3, b)
    for _ in range(9):
        matrix, right = bends - (y + 6 * u * u)[:, None] * values, -4 * u**3
        matrix[ends], right[ends] = values[ends], known
        u = values @ (series := np.linalg.solve(matrix, right))
    return Chebyshev(series, [-_REACH, _REACH]), b


def _eigenvalues(y: Floats) -> Floats:
    """Those of V above each y, in a row."""
    # The nodes end at a t where both Ai(t) and the square of Ai((y + t) / 2) are negligible.
    ends = [(np.maximum(y, 0) ** 1.5 + k * _NEGLIGIBLE) ** (2 / 3) - y for k in (1.5, 0.75)]
    half = np.maximum(0.5 * ends[0], ends[1])[:, None]
    i, j = np.tril_indices(_NODES.size)
    airy = special.airy(y[:, None] + half * (1 + 0.5 * (_NODES[i] + _NODES[j])))[0]
    matrices = np.zeros((y.size, _NODES.size, _NODES.size))
    matrices[:, i, j] = 0.5 * half * np.sqrt(_WEIGHTS[i] * _WEIGHTS[j]) * airy
    return np.asarray(np.linalg.eigvalsh(matrices), dtype=float)


def _log_tails(eigenvalues: Floats, beta: int) -> Floats:
    """log(1 - F_beta) from each row of V's eigenvalues."""
    tail = odd = np.zeros(len(eigenvalues))  # `odd` is the part of det(I + V) that is odd in V
    for value in eigenvalues.T:
        if beta == 4:
            tail, odd = tail - value * odd, odd + value * (1.0 - tail)
        else:
            tail = tail + value**beta * (1.0 - tail)
    return np.log(tail)


def _tail_series(beta: int) -> tuple[float, float, Floats]:
    """The tail is exp(-rate z) z^-power times a series in 1 / z: these three, in that order."""
    k = np.arange(1, _TERMS)
    airy = np.cumprod(np.append(1.0, -(6 * k - 5) * (6 * k - 1) / (72 * k)))
    single = _integrated(airy, 1, 0.5)
    if beta == 1:
        return 1, 0.5, single / math.sqrt(24 * math.pi)
    double = _integrated(_integrated(np.convolve(airy, airy)[:_TERMS], 2, 2 / 3), 2, 1)
    if beta == 2:
        return 2, 1, double / (6 * math.pi)
    # The leading terms cancel exactly.
    return 2, 2, (4 * double - np.convolve(single, single)[:_TERMS])[1:] / (48 * math.pi)


def _integrated(series: Floats, rate: float, power: float) -> Floats:
    """The series of the integral above z of exp(-rate z) z^-power times `series`, in that form."""
    integral = series / rate
    for k in range(1, series.size):
        integral[k] -= (power + k - 1) * integral[k - 1] / rate
    return integral
