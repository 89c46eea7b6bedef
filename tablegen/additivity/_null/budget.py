"""Choose the number of draws that fits the report's time limit.

Costs are estimated from the design, never timed, so that the choice is the same on every machine.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tablegen._errors import NeedsOption
from tablegen._query.internal import MAX_SECONDS, simulation_cost
from tablegen.additivity._null import cost
from tablegen.additivity._null.draws import MOST_DRAWS, USUAL_DRAWS
from tablegen.additivity._result import Tables

# A simulation that must be cut short gets _SECONDS. One that needs over _MOST_SECONDS is not run.
_SECONDS, _MOST_SECONDS = 1.0, 8.0
_FEWEST_DRAWS = 1000
_DRAWS_BEYOND_ALPHA = 20


def limited_draws(
    name: str,
    dimensions: dict[str, Any],
    alpha: float,
    *,
    tables: Tables = None,
    seed: int | None = None,
    runs: int = 1,
) -> int | None:
    """The draws for `runs` simulations like this cell's, or None if a query needs no limit.

    Raises NeedsOption if even the fewest that would do are slow.
    """
    if (usual := simulation_cost(name, dimensions, tables, seed)) is None:
        return None
    draws, seconds = usual
    return None if runs * seconds <= _MOST_SECONDS else _fewer_draws(runs * seconds / draws, alpha)


def limited_redraws(
    observed: NDArray[np.bool_], costs: Iterable[cost.Cost], alpha: float
) -> int | None:
    """The same choice, for statistics of redrawn residuals in the `observed` cells."""
    per_draw = cost.seconds_per_draw(observed, costs)
    return None if USUAL_DRAWS * per_draw <= _SECONDS else _fewer_draws(per_draw, alpha)


def draws_within(seconds: float, seconds_per_draw: float, alpha: float) -> int:
    """The most draws in this time, as 1, 2 or 5 times a power of ten, but enough for alpha."""
    most = seconds / seconds_per_draw
    unit = 10 ** math.floor(math.log10(most))
    rounded = max((digit * unit for digit in (2, 5) if digit * unit <= most), default=unit)
    needed = math.ceil(min(_DRAWS_BEYOND_ALPHA / min(alpha, 1 - alpha), MOST_DRAWS))
    return int(max(rounded, needed, _FEWEST_DRAWS))


def _fewer_draws(seconds_per_draw: float, alpha: float) -> int:
    draws = draws_within(_SECONDS, seconds_per_draw, alpha)
    if draws * seconds_per_draw > _MOST_SECONDS:
        raise NeedsOption(_too_slow(draws, draws * seconds_per_draw))
    return draws


def _too_slow(draws: int, seconds: float) -> str:
    cost = f"{draws:,} draws of its null distribution would take"
    if seconds > MAX_SECONDS:
        return f"{cost} over an hour, which is the limit for a query"
    time = f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:.0f} minutes"
    return f"{cost} roughly {time}. To run it anyway, add --draws {draws}"
