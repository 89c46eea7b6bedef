"""The exact upper tail of w_k, by the tube formula of Kuriki and Takemura (2001).

With q_i = m_i - 1 for the k >= 3 factors that have three or more levels, N = prod q_i and
d = sum (q_i - 1), for x >= (2k - 2) / (3k - 2):

    P(w >= x) = pi^((k-1)/2) / prod Gamma(q_i/2) * sum over m of (-1/2)^m n_m Gamma(a) Q(x; a, b),

where a = (d + 1)/2 - m, b = N/2 - a, Q is the upper tail of the beta distribution, and n_m counts
the sets of m disjoint pairs, from groups of q_i - 1 items, with no pair inside a group.

In this range the terms fall off like those of exp(-1/2) or faster, so the sum loses under a digit.
It is taken in logarithms, because Q underflows long before its product with the coefficient does.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError

_MAX_PAIRS = 24  # the next term is below 1 / 25!
_SERIES_TERMS = 96  # each is at most about 0.6 of the one before


def threshold(levels: Sequence[int]) -> float:
    """The least value of w at which the formula is exact."""
    k = len(_sides(levels))
    return (2 * k - 2) / (3 * k - 2)


def sf(levels: Sequence[int], x: ArrayLike) -> Floats:
    """P(w >= x), for x >= threshold(levels)."""
    x = np.asarray(x, dtype=np.float64)
    if np.any(x < threshold(levels)):
        raise ValueError(f"the tube formula needs w >= {threshold(levels):.6g}, not {np.nanmin(x)}")
    values = np.where(np.isnan(x), np.nan, 0.0)
    values[x < 1.0] = np.exp(_logs(_sides(levels), 1.0 - x[x < 1.0])[0])
    return values


def log_sf(levels: Sequence[int], x: Floats) -> Floats:
    """log P(w >= x), for threshold(levels) <= x < 1."""
    return _logs(_sides(levels), 1.0 - x)[0]


def isf(levels: Sequence[int], alpha: ArrayLike) -> tuple[Floats, Floats]:
    """Critical values and bounds on their errors, for 0 < alpha <= sf(threshold(levels))."""
    alpha = np.asarray(alpha, dtype=np.float64)
    sides, least = _sides(levels), threshold(levels)
    most = float(sf(levels, least))
    if not np.all((alpha > 0.0) & (alpha <= most * (1.0 + 1e-12))):
        raise ValueError(f"the tube formula needs 0 < alpha <= {most:.6g}, not alpha={alpha}")
    # Newton's method: the log of the tail is nearly linear in that of the gap 1 - x.
    widest = math.log1p(-least)
    log_gap, wanted = np.full(alpha.shape, widest), np.log(alpha)
    # The logarithms that make up a term are of this size, and each carries its rounding.
    size = math.prod(sides)
    noise = 8.0 * EPSILON * (16.0 + size * math.log(size) - wanted)
    for _ in range(60):
        log_tail, log_density = _logs(sides, np.exp(log_gap))
        slope = np.exp(log_density + log_gap - log_tail)
        step = (log_tail - wanted) / slope
        log_gap = np.minimum(log_gap - step, widest)
        if np.all(np.abs(step) <= noise / slope + 1e-12):
            gap = np.exp(log_gap)
            return np.maximum(1.0 - gap, least), gap * (np.abs(step) + noise / slope) + EPSILON
    raise ConvergenceError(f"the critical value of w for levels {tuple(levels)} did not converge")


def _sides(levels: Sequence[int]) -> tuple[int, ...]:
    sides = tuple(sorted(int(m) - 1 for m in levels if m > 2))
    if len(sides) < 3:
        raise ValueError(f"the tube formula needs three factors of 3 or more levels, not {levels}")
    return sides


def _logs(sides: tuple[int, ...], gap: Floats) -> tuple[Floats, Floats]:
    """The logarithms of the tail and the density at x = 1 - gap."""
    log_x, log_gap = np.log1p(-gap), np.log(gap)
    tail, density, lead = np.zeros(gap.shape), np.zeros(gap.shape), None
    for m, (log_weight, a, b) in enumerate(_terms(sides)):
        log_term = log_weight + (a - 1.0) * log_x + (b - 1.0) * log_gap
        lead = log_term if lead is None else lead
        term = (-1.0) ** m * np.exp(log_term - lead)
        # Q is the beta density times x (1 - x) 2F1(a + b, 1; b + 1; 1 - x) / b.
        series = np.ones(gap.shape)
        for n in range(_SERIES_TERMS, 0, -1):
            series = 1.0 + series * gap * ((a + b + n - 1.0) / (b + n))
        density += term
        tail += term * series / b
    return lead + log_x + log_gap + np.log(tail), lead + np.log(density)


@lru_cache(maxsize=256)
def _terms(sides: tuple[int, ...]) -> tuple[tuple[float, float, float], ...]:
    """For each m, the log of the size of the coefficient of x^(a-1) (1-x)^(b-1), then a and b."""
    half, d = math.prod(sides) / 2.0, sum(sides) - len(sides)
    constant = (len(sides) - 1) / 2.0 * math.log(math.pi) - sum(math.lgamma(q / 2) for q in sides)
    terms = []
    for m, count in enumerate(_cross_pairings([q - 1 for q in sides])):
        a = (d + 1) / 2.0 - m
        beta = math.lgamma(half) - math.lgamma(half - a)  # Gamma(a) / B(a, b)
        terms.append((constant + math.log(count) - m * math.log(2.0) + beta, a, half - a))
    return tuple(terms)


def _cross_pairings(groups: Sequence[int]) -> list[int]:
    """n_0, n_1, ..., exactly, by inclusion and exclusion of the pairs inside groups."""
    d = sum(groups)
    span = range(min(d // 2, d - max(groups), _MAX_PAIRS) + 1)
    inside = [int(m == 0) for m in span]
    for group in groups:
        inside = [sum(inside[m - j] * _pairings(group, j) for j in range(m + 1)) for m in span]
    return [
        sum((-1) ** j * inside[j] * _pairings(d - 2 * j, m - j) for j in range(m + 1)) for m in span
    ]


def _pairings(items: int, pairs: int) -> int:
    return math.perm(items, 2 * pairs) // (math.factorial(pairs) * 2**pairs)
