"""The levels that a table stores: the conventional ones, and enough more to interpolate p-values.

Those above 0.8 lie close together because the smallest designs have singularities there, the
sharpest at 0.879 for L_{3,1}. Below that the noise sets the spacing: between two levels, the draws
wander from a smooth curve by about a third of a standard error.
"""

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.target import MIN_TAIL_DRAWS

# fmt: off
SIMULATED_ALPHAS = np.array([
    0.999, 0.998, 0.997, 0.995, 0.993, 0.99, 0.985, 0.98, 0.975, 0.96, 0.95, 0.94,
    0.925, 0.91, 0.9, 0.89, 0.885, 0.88, 0.875, 0.87, 0.86, 0.85, 0.825, 0.8, 0.75, 0.7, 0.65, 0.6,
    0.55, 0.5, 0.45, 0.4, 0.35, 0.3, 0.25, 0.2, 0.15, 0.125, 0.1, 0.075, 0.05, 0.04, 0.03, 0.025,
    0.02, 0.015, 0.01, 0.0075, 0.005, 0.003, 0.002, 0.0015, 0.001, 7e-4, 5e-4, 3e-4, 2e-4, 1e-4,
])
EXACT_ALPHAS = np.append(SIMULATED_ALPHAS, [5e-5, 2e-5, 1e-5, 5e-6, 2e-6, 1e-6])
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
        rounded = max(most, float(f"{most:.6g}"))  # undoes the allowance
        count = f"{rounded:,.0f}" if rounded < 1e15 else f"{min(rounded, 1e308):.0e}"
        raise ValueError(
            f"alpha = {worst!r} is beyond the resolution of {draws:,} draws for {subject}: "
            f"it needs at least {count} draws"
        )
