"""The law of L_{n,k}: the mean of the k largest of n squared normals over that of the rest.

Valid for 1 <= k < n <= 1,000. Let m = n - k. For one fixed choice of k squares the ratio of means
is F(k, m), and is independent of the proportions within each group. So the density of L_{n,k} at x
is that of F, times C(n, k), times the chance that the chosen squares are the largest:

    E[P(least / mean of k squares > m / (x B))],        B = sum / greatest of m squares.

`lnk_sums.py` gives both laws. The expectation has a positive integrand, and is fitted as part of
the log density of T = log(L_{n,k} - 1), which is straight at both ends. The tail is its integral.
"""

import math
from functools import partial

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.effects.lnk_sums import (
    NODES,
    TO_SERIES,
    WEIGHTS,
    greatest_density,
    least_series,
)
from tablegen._exact.numerics.curve import UNDERFLOW, Curve, Values, approximate, fit
from tablegen._exact.numerics.far_density import far_density, lower_curve
from tablegen._exact.numerics.integral import UpperIntegral
from tablegen._exact.numerics.law import EXCESS, CurveLaw
from tablegen._exact.numerics.series import chebyshev_sums
from tablegen._jit import each, kernel

_NEGLIGIBLE = -40.0  # the log density of T at which the lower tail is dropped
# The tail is a power of x to within k sqrt(m / x), which is rounding from this log x on.
_STRAIGHT = 96.0
# The density has a corner of power k + (m + j) / 2 - 2 at x = m / j. Higher ones are not felt.
_SMOOTH = 12


def lnk_law(n: int, k: int) -> CurveLaw:
    """The law of L_{n,k}, whose tail ends like x^(-m / 2)."""
    m = n - k
    noise = EPSILON * (32 + 4 * n)  # of the log density, whose terms are as large as n
    density = _fitted_density(n, k, noise)
    t = density.knots
    fall = -density(t[-1:])[1][0]
    cells = np.append(t, t[-1] + np.array([10.0, 25.0, 45.0]) / fall)
    integral = UpperIntegral(lambda t: density(t)[0], cells, 8 * EPSILON)
    # Nothing above was normalised, so the total probability measures the error.
    total = integral(t[:1])[0]
    if not abs(total) < 8 * noise:
        raise ConvergenceError(f"the distribution for n = {n}, k = {k} does not sum to 1")

    def log_tail(t: Floats) -> Values:
        value = integral(t) - total
        # A relative error in the density moves a tail near 1 only by its share of the lower tail.
        share = -np.expm1(value)
        rough = 16 * EPSILON + noise * share
        return Values(value, rough, (2 * noise + abs(total)) * share - 8 * EPSILON * value)

    curve = fit(log_tail, t).with_asymptote(_STRAIGHT)
    far = far_density(curve, partial(_log_density, n, k), _STRAIGHT)
    lower = lower_curve(curve, _log_cdf_of_two, -40.0) if n == 2 else None
    return CurveLaw(curve, EXCESS, 0.5 * m, far=far, lower=lower)


def _log_cdf_of_two(t: Floats) -> Values:
    """Only for two squares is the density large at 1. Their angle is uniform."""
    value = np.log(4 / np.pi * np.arctan(np.tanh(0.25 * np.log1p(np.exp(t)))))
    return Values(value, 8 * EPSILON * (1 - value), np.zeros(t.size))


def _fitted_density(n: int, k: int, noise: float) -> Curve:
    """The log density of T, to within `noise` wherever it adds to an upper tail."""
    m = n - k
    corners = np.log([m / j - 1 for j in range(1, min(m, 2 * (_SMOOTH + 2 - k) - m))])
    knots, mode = _knots(n, k)

    def log_density(t: Floats) -> Values:
        value = _log_density(n, k, t)
        # The lower tail needs only absolute accuracy, and a narrow piece at a corner has no mass.
        slack = np.exp(np.where(t < mode, -value, 0.0))
        slack += (0.1 / (np.abs(t[:, None] - corners) + 1e-14)).sum(axis=1)
        return Values(value, noise + 16 * EPSILON * (slack + np.abs(value)), np.zeros(t.size))

    return approximate(log_density, np.append(knots, corners[corners > knots[0]]))


def _knots(n: int, k: int) -> tuple[Floats, float]:
    """Knots in T that widen from its mode to where its density is negligible, and that mode."""
    m = n - k
    # L_{n,k} is near 5 or more unless n is small, and near (n / m)^2 when m is.
    mode = math.log(5.0 + 2.0 * (n / m) ** 2)
    step = 3.0 / math.sqrt(m)
    t = np.append(_doubling(mode, -step / 2, -42.0)[:0:-1], _doubling(mode, step / 2, _STRAIGHT))
    value = _log_density(n, k, t)
    peak = int(np.argmax(value))
    mode = float(t[peak])
    low = _crossing(n, k, t[peak::-1], value[peak::-1], _NEGLIGIBLE, 1.1)
    high = _crossing(n, k, t[peak:], value[peak:], UNDERFLOW, 2.0)
    return np.append(_doubling(mode, -step, low), _doubling(mode, step, high)[1:]), mode


def _doubling(start: float, step: float, stop: float) -> Floats:
    """Points from `start` to `stop`, each gap twice the last, with no sliver at the end."""
    points = start + step * (2.0 ** np.arange(12) - 1)
    return np.append(points[(stop - points) / (step + points - start) > 0.25], stop)


def _crossing(n: int, k: int, t: Floats, value: Floats, level: float, most: float) -> float:
    """Where the log density, which falls along t, is 1 to `most` times `level`; else the last t."""
    for _ in range(20):
        past = int(np.argmax(value < level))
        if not past:
            return float(t[-1])
        if value[past] > most * level:
            return float(t[past])
        t = np.linspace(t[past - 1], t[past], 9)
        value = _log_density(n, k, t)
    raise ConvergenceError(f"the end of the distribution for n = {n}, k = {k} was not found")


def _log_density(n: int, k: int, t: Floats) -> Floats:
    """The log density of T. It is minus infinity where the lower tail has sunk into rounding."""
    m = n - k
    x = 1.0 + np.exp(t)
    odds = x * (k / m)
    choices = math.log(math.comb(n, k))
    beta = math.lgamma(0.5 * k) + math.lgamma(0.5 * m) - math.lgamma(0.5 * n)
    value = choices - beta - 0.5 * (k * np.log1p(1.0 / odds) + m * np.log1p(odds))
    value -= np.log1p(np.exp(-t))
    least = least_series(k)
    if m > 1:
        density = greatest_density(m)
        return value + _log_chances(
            m / x, k - 1, least, density, density @ TO_SERIES, NODES, WEIGHTS
        )
    rest = -np.expm1(-0.5 * np.log1p(np.exp(t)))  # B is 1
    return value + (k - 1) * np.log(rest * np.polynomial.chebyshev.chebval(1.0 - 2.0 * rest, least))


@kernel
def _log_chances(
    bounds: Floats,
    power: int,
    least: Floats,
    density: Floats,
    series: Floats,
    nodes: Floats,
    weights: Floats,
) -> Floats:
    """log E[((1 - e) c(e))^power; B > bound] for each bound, where e^2 = bound / B.

    `least` is the series of c. B has the values `density` and the `series` on each of its pieces.
    """
    pieces, order = density.shape
    size = pieces * order
    inverse_roots, masses = np.empty(size), np.empty(size)
    for i in each(pieces):
        for a in each(order):
            inverse_roots[i * order + a] = 1.0 / np.sqrt(i + 1.0 + nodes[a] ** 2)
            masses[i * order + a] = weights[a] * density[i, a]
    logs = np.empty(bounds.size)
    e, mass, base, spare = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    t = np.empty(size)  # the series' own variable, in [-1, 1]
    for n in range(bounds.size):
        bound = bounds[n]
        first = max(int(bound) - 1, 0)
        count, root = size - first * order, math.sqrt(bound)
        if bound >= (pieces + 1) * (1.0 - 1e-13):  # no room for distinct nodes
            logs[n] = -np.inf
            continue
        from_roots, from_masses = inverse_roots[first * order :], masses[first * order :]
        for a in each(count):
            e[a], mass[a] = root * from_roots[a], from_masses[a]
        if bound > 1.0:  # the first piece begins at the bound, and has nodes of its own
            start = math.sqrt(bound - (first + 1.0))
            for a in each(order):
                v = start + (1.0 - start) * nodes[a]
                t[a], e[a] = 2.0 * v - 1.0, np.sqrt(bound / (first + 1.0 + v * v))
            chebyshev_sums(series[first], t, order, mass, spare)
            for a in each(order):
                mass[a] *= (1.0 - start) * weights[a]
        for a in each(count):
            t[a] = 2.0 * e[a] - 1.0
        chebyshev_sums(least, t, count, base, spare)
        # The last node has the largest base. Powers are taken relative to it, against underflow.
        largest = (1.0 - e[count - 1]) * base[count - 1]
        inverse = 1.0 / largest
        for a in each(count):
            base[a] *= (1.0 - e[a]) * inverse
        total = _sum_of_powers(mass, base, power, count)
        logs[n] = math.log(total) - power * math.log(inverse) if total > 0.0 else -np.inf
    return logs


@kernel
def _sum_of_powers(mass: Floats, base: Floats, power: int, count: int) -> float:
    """The sum of `count` terms mass * base^power, by vectorised squaring. Overwrites both."""
    while power:
        if power & 1:
            for a in each(count):
                mass[a] *= base[a]
        for a in each(count):
            base[a] *= base[a]
        power >>= 1
    while count > 1:  # in pairs, which also vectorises
        half = count // 2
        count -= half
        later = mass[count:]
        for a in each(half):
            mass[a] += later[a]
    return mass[0]
