"""Tilted laws of U = l1 / trace where its transform decays too slowly. Here h = beta / 2.

B and G are as in `root_trace.py`.
"""

import math

import numpy as np
from scipy import special

from tablegen._arrays import Floats
from tablegen._exact.power import quadrature, variates
from tablegen._exact.power.chain import wishart_shapes

# With more roots the factors of `count_above` overflow, and the transform decays fast enough.
MOST_ROOTS_COUNTED = 20
_MOST_DEGREE = 40


def nearly_equal(u: float, alpha: float, p: int, q: int, beta: int) -> tuple[Floats, Floats]:
    """Nodes for B / (1 - B), and G times their weights, for p <= 3 and u < 1 / (p - 1).

    Let W have trace 1. The test accepts when Y = I - W / u is positive definite. Its trace is then
    p - 1 / u < 1, so W is positive definite too, and Y has the smooth density det(I - Y)^power.
    Without that factor, Y's bidiagonal entries are a Dirichlet vector, and B = u (1 - Y_0).
    """
    trace, power = p - 1 / u, beta / 2 * (q - p + 1) - 1
    shapes = wishart_shapes(p, p - 1 + 2 / beta, beta)
    count = 24 + 6 * math.sqrt(-math.log(alpha))  # the smaller alpha, the sharper the density
    # Break the stick from its far end: `shares` are the entries after the first, over their sum.
    shares, weights = np.ones((1, 1)), np.ones(1)
    for k in range(2 * p - 3, 0, -1):
        part, rest, mass = _beta_rule(shapes[k], shapes[k + 1 :].sum(), count)
        later = (rest[:, None] * shares[:, None]).reshape(len(shares), -1)
        shares = np.vstack([np.repeat(part, len(weights)), later])
        weights = np.outer(mass, weights).ravel()
    first, rest, mass = _beta_rule(shapes[0], shapes[1:].sum(), 2 * count)
    # det(I - Y) = 1 - trace + e_2 - e_3. Each e_j sums the products of j entries, no two adjacent.
    after = np.cumsum(shares[::-1], axis=0)[::-1]
    pairs = (shares[:-2] * after[2:]).sum(axis=0)
    triples = shares[1] * shares[3] if p == 3 else 0.0
    log_joint = np.log(mass)
    for i, (entry, others) in enumerate(zip(trace * first, trace * rest, strict=True)):
        higher = others * (entry * after[1] + others * (pairs - entry * triples))
        logs = power * np.log1p(higher / (1 - trace))
        log_joint[i] += (peak := logs.max()) + math.log(np.exp(logs - peak) @ weights)
    share = u * (1 - trace * first)
    odds = share / (1 - share)
    # The size of the test gives the density's constant.
    log_joint += math.log1p(-alpha) - np.logaddexp.reduce(log_joint)
    log_null = variates.log_density(odds, beta / 2 * q, beta / 2 * q * (p - 1))
    return odds, np.exp(log_joint - log_null)


def _beta_rule(a: float, b: float, count: float) -> tuple[Floats, Floats, Floats]:
    """Nodes for a Beta(a, b) variate, their complements, and masses up to a constant."""
    places, weights = quadrature.gauss(count)
    sine, cosine = np.sin(np.pi / 2 * places), np.cos(np.pi / 2 * places)
    return sine**2, cosine**2, weights * sine ** (2 * a - 1) * cosine ** (2 * b - 1)


def count_above(odds: float, p: int, q: int, beta: int, tilts: Floats) -> Floats:
    """The expected number of roots with a share above u, which is P(U > u) when u >= 1/2.

        Gamma(h) / (Gamma(hp) Gamma(hq))  sum over k of
            C(K, k) (h)_(K-k) (hp - h)_k (hq - h)_k / ((hp)_K (hq)_K)  sum over j of
                d_j(k) Gamma(e) I_(1-u)(h (p - 1)(q - 1) + k + j, e),   e = h(p + q - 1) + K - k - j

    Of the tilt K, k falls on the other roots. d_j(k) is the coefficient of y^j in
    E det(I - y W)^beta, where W is their (p - 1) x (q - 1) model with the tilt k.
    """
    h, K = beta / 2, tilts[:, None]
    others, top = h * (p - 1), h * (p + q - 1) + K
    # Term k has the factor (l2 / l1)^k.
    terms = int(min(tilts.max(), 10 + 36 / max(math.log(odds), 0.1)))
    d = _determinant_moments(p - 1, q - 1, beta, np.arange(terms + 1.0))
    # K may be enormous, so each term comes from its ratio to the one before.
    k = np.arange(terms)
    left = np.maximum(K - k, 1.0)
    ratios = left / (left - 1 + h) * (others + k) / (k + 1) * (h * (q - 1) + k)
    ratios = np.where(k + 1 <= K, ratios / np.maximum(top - k - 1, h), 0.0)
    weights = np.cumprod(np.hstack([np.ones(K.shape), ratios]), axis=1)
    order = np.arange(terms + len(d))
    e = np.maximum(top - order, h)  # where this bound acts, the weight is 0
    betas = special.betainc(others * (q - 1) + order, e, 1 / (1 + odds))
    total = np.zeros(len(tilts))
    for j, coefficient in enumerate(d):
        here = slice(j, j + terms + 1)
        weights = weights / e[:, here] if j else weights
        total += (weights * betas[:, here]) @ coefficient
    return total * np.exp(_log_rising(h * q + tilts, others) - _log_rising(h + tilts, others))


def _determinant_moments(p: int, q: int, beta: int, tilts: Floats) -> Floats:
    """The coefficients of E det(I - y W)^beta in powers of y, in a column for each tilt.

    The minors obey P_k = P_(k+1) - y X_k P_(k+2). Row i of `moments` is the series of
    E P_k^(beta - i) P_(k+1)^i.
    """
    degree, powers = min(beta * p, _MOST_DEGREE), np.arange(beta + 1)
    binomials = special.comb(beta - powers[:, None], powers) * (-1.0) ** powers
    moments = np.zeros((beta + 1, degree + 1))
    moments[:, 0] = 1
    for shape in (shapes := wishart_shapes(p, q, beta))[::-1]:
        shifted = np.array(
            [np.append(np.zeros(i), row)[: degree + 1] for i, row in enumerate(moments)]
        )
        moments = binomials * special.poch(shape, powers) @ shifted
    return (binomials[0] * special.poch(shapes[0] + tilts[:, None], powers) @ shifted).T


def _log_rising(z: Floats, n: float) -> Floats:
    """log Gamma(z + n) - log Gamma(z)."""
    peaks = variates.log_peak(z) - variates.log_peak(z + n)
    return z * np.log1p(n / z) + n * (np.log(z + n) - 1) + peaks
