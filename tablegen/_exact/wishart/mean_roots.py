"""The expected roots E(l_1), ..., E(l_p) of W_p(q, I), 1 <= p <= q, p <= 50.

E(l_j) is the integral over x of the chance that at least j roots are above x. `root_counts.py`
gives that for every j at once. The integral is taken in sqrt(x), in which the chance is smooth.
"""

import math

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics import de_bruijn
from tablegen._exact.numerics.laguerre import margin
from tablegen._exact.numerics.remainders import half_step
from tablegen._exact.wishart.root_counts import batches, count_probabilities

# Gauss's rule errs by less than the square of the integrand's last Legendre coefficients.
_LAST_COEFFICIENT = 1e-6


def expected_roots(p: int, q: int) -> tuple[Floats, Floats]:
    """The means, in descending order, and bounds on their errors."""
    if p == 2:  # half the gap between the roots has a mean in closed form
        half_gap = math.sqrt(math.pi) * half_step(q)
        return np.array([q + half_gap, q - half_gap]), np.full(2, 32 * EPSILON * q)
    reach = math.sqrt(p) + math.sqrt(2) * margin(p)
    low, high = max(math.sqrt(q) - reach, 0.0), math.sqrt(q) + reach
    rule = de_bruijn.rule((high - low) * (2 + 1.8 * math.sqrt(p)))
    y = low + 0.5 * (high - low) * (1 + rule.nodes)
    exactly = np.vstack([count_probabilities(p, q, rates) for rates in batches(p, y * y / q)])
    at_least = np.cumsum(exactly[:, :0:-1], axis=1)[:, ::-1].T
    means = low**2 + (high - low) * (at_least @ (rule.weights * y))

    last, miss = de_bruijn.unresolved(at_least * rule.weights), abs(math.fsum(means) - p * q)
    rounding = EPSILON * (8 * (high**2 - low**2) + (4 + p) * means)
    if not (last < _LAST_COEFFICIENT and miss < rounding.sum()):
        raise ConvergenceError(f"the expected roots for p = {p}, q = {q} did not converge")
    return means, rounding + miss / p + last**2 * (high**2 - low**2)
