"""The distribution of l_j, the j-th largest root of W_p(q, I), 1 <= j <= p <= q, p <= 50.

Each tail is an integral of `root_counts.py`. The curve's variable is s = log(l_j / q).
"""

import math
import sys

import numpy as np

from tablegen._arrays import EPSILON, Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import Values
from tablegen._exact.numerics.law import logarithm_about
from tablegen._exact.numerics.two_tails import Span, TwoTailedLaw, from_one_tail
from tablegen._exact.wishart.root_counts import Event, batches
from tablegen._exact.wishart.root_weight import centres

# So far below the centre in s, a lower tail is a power to rounding. The next term is sqrt(l_j).
STRAIGHT = 80.0
_MOST_POINTS = 400  # each is costly, and a curve that wants more at once is following noise


def root_law(p: int, q: int, j: int) -> TwoTailedLaw:
    """The law of l_j."""
    centre = math.log(centres(p, q)[j - 1])

    def log_odds(s: Floats) -> Values:
        if s.size > _MOST_POINTS:
            raise ConvergenceError(f"the law of root {j} for p = {p}, q = {q} did not converge")
        points, position = np.unique(s, return_inverse=True)
        upper = points > centre
        below, above = (log_tail(p, q, j, points[upper == side], side) for side in (False, True))
        value, noise = np.hstack([below, above])[:, position]
        return from_one_tail(value, noise, np.zeros(s.size), upper[position])

    low, high = (math.log(x) - math.log(q) for x in (math.ulp(0.0), sys.float_info.max))
    return TwoTailedLaw(log_odds, logarithm_about(q), Span(centre + _body(p, q, j), low, high))


def log_tail(p: int, q: int, j: int, s: Floats, upper: bool) -> tuple[Floats, Floats]:
    """The log of a tail of l_j at q exp(s), and its error. That tail should be the smaller one."""
    if not s.size:
        return s, s
    held = np.maximum(s, math.log(centres(p, q)[j - 1]) - STRAIGHT)
    event = Event(p, q, j, upper)
    value, noise, _ = np.hstack([event.integral(rates) for rates in batches(p, np.exp(held))])
    # Dividing the roots by the rate exp(s) took this factor out of the density.
    half_df = 0.5 * p * q
    factor = half_df * (held - np.expm1(held)) + lower_power(p, q, j) * (s - held)
    return value + factor, noise + EPSILON * (half_df * np.abs(held) + np.abs(factor))


def lower_power(p: int, q: int, j: int) -> float:
    """P(l_j <= x) starts like this power of x, since p - j + 1 roots must all be so small."""
    return 0.5 * (p - j + 1) * (q - j + 1)


def _body(p: int, q: int, j: int) -> Floats:
    """Knots about the centre, as if l_j were a gamma variate. The spacing gives its deviation."""
    gaps = -np.diff(np.log(centres(p, q)))
    deviation = 0.72 * gaps[max(j - 2, 0)] if p > 1 else math.sqrt(2 / q)
    # The first roots are more skewed than that variate, so their tails lie further up.
    below = np.array([-4.2, -1.8]) * (1 - 0.42 * (1 - j / p) / math.sqrt(j))
    above = [1.8, 3.8, 6.4] if j == 1 else [1.5, 3.0, 4.9]
    z = deviation * np.array([*below, 0.0, *above])
    # These are rough solutions of exp(s) - 1 - s = z^2 / 2.
    return np.where(z > 0, np.log1p(z + z * z / 3), z - z * z / 6 * (1 - z / 6))
