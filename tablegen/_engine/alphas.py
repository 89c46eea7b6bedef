"""The levels that a table stores: the conventional ones, and enough more to interpolate p-values.

They lie closest where the tail bends most and where a relative error in p is hardest to meet.
"""

import math
from collections.abc import Sequence

import numpy as np

from tablegen._families.methods import Floats
from tablegen._simulate.target import MIN_TAIL_DRAWS

# fmt: off
SIMULATED_ALPHAS = np.array([
    0.999, 0.998, 0.995, 0.99, 0.98, 0.975, 0.96, 0.95, 0.925, 0.9, 0.85, 0.8, 0.75, 0.7, 0.6, 0.5,
    0.4, 0.3, 0.25, 0.2, 0.15, 0.1, 0.075, 0.05, 0.04, 0.025, 0.02, 0.015, 0.01, 0.005, 0.002,
    0.001, 5e-4, 2e-4, 1e-4,
])
EXACT_ALPHAS = np.union1d(SIMULATED_ALPHAS, [
    0.65, 0.55, 0.45, 0.35, 0.125, 0.06, 0.03, 0.007, 0.003,
    5e-5, 2e-5, 1e-5, 5e-6, 2e-6, 1e-6,
])[::-1]
# fmt: on


def draws_needed(probability: Floats) -> Floats:
    """The fewest draws that leave enough of them on each side of a quantile."""
    # The allowance is for rounding: 1 - 0.9 is a little under 0.1.
    return np.ceil(MIN_TAIL_DRAWS / np.minimum(probability, 1 - probability) * (1 - 1e-9))


def check_resolved(probability: Floats, draws: int, subject: str) -> None:
    """Refuse a quantile that `draws` cannot locate."""
    with np.errstate(over="ignore"):
        needed = draws_needed(probability)
    if needed.size and needed.max() > draws:
        worst, most = float(probability.flat[needed.argmax()]), float(needed.max())
        count = f"{math.ceil(most):,}" if most < 1e15 else f"{min(most, 1e300):.0e}"
        raise ValueError(
            f"alpha = {worst!r} is beyond the resolution of {draws:,} draws for {subject}: "
            f"it needs at least {count} draws"
        )


def merged(standard: Floats, extra: Sequence[float]) -> Floats:
    """Both sets of levels, descending."""
    return np.union1d(standard, np.asarray(extra, dtype=float))[::-1].copy()
