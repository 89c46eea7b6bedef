"""How many draws a simulation gets, and what p-value a rank among them gives. It imports no kernel.

The observed statistic and N draws are exchangeable under additivity, so if b of the draws are as
extreme, (b + 1) / (N + 1) is an exact p-value for any N.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._query.internal import MAX_SECONDS, RESOLVED_DRAWS, check_resolved, draws_needed
from tablegen.additivity._null.cost import Cost, seconds_per_draw

USUAL_DRAWS = 100_000
FEWEST_DRAWS = 100
MOST_DRAWS = 10_000_000  # every draw is kept
# Statistics this close are equal but for rounding. Some have atoms in small tables.
_TIE = 1e-9


def choose_draws(
    asked: int | None, observed: NDArray[np.bool_], costs: Mapping[str, Cost], alpha: float
) -> int:
    """The draws for the named tests' statistics. Too few for alpha, or too slow, is refused."""
    with np.errstate(over="ignore"):
        needed = float(draws_needed(np.array(alpha)))
    draws = asked or math.ceil(min(max(needed, USUAL_DRAWS), MOST_DRAWS))
    check_resolved(np.array([alpha]), draws, "this table")
    if draws * seconds_per_draw(observed, costs.values()) > MAX_SECONDS:
        slowest = max(costs, key=lambda name: seconds_per_draw(observed, [costs[name]]))
        remedy = f", or leave out {slowest}" if len(costs) > 1 else ""
        raise ValueError(
            f"{draws:,} draws of this table would take over an hour, which is the limit for a "
            f"query. Ask for fewer draws{remedy}"
        )
    return draws


def rejecting_ranks(draws: int, alpha: float) -> int:
    """How many of the draws + 1 ranks reject. The allowance is for the rounding of alpha."""
    return math.floor(alpha * (draws + 1) + 1e-9)


def pvalue_of_rank(rank: int, draws: int) -> tuple[float, bool]:
    """The p-value of a rank, or a bound where too few draws are as extreme, and which it is."""
    if rank <= RESOLVED_DRAWS:
        return RESOLVED_DRAWS / draws, True
    return rank / (draws + 1), False


def ranks_from_top(values: Floats) -> NDArray[np.int32]:
    """For each value, how many are at least as large."""
    order = np.argsort(values)
    ascending, ranks = values[order], np.empty(len(values), np.int32)
    if np.isnan(ascending[-1]):
        raise ConvergenceError("a simulated statistic is not a number")
    level = ascending * (1 - _TIE * np.sign(ascending))
    ranks[order] = len(values) - np.searchsorted(ascending, level)
    return ranks


def joint_rank(ranks: NDArray[np.int32]) -> int:
    """The rank of column 0 by its least rank, where `ranks` has a row for each statistic.

    Every statistic gives some draw each rank, so the least ranks tie. The next least decide.
    """
    least, own = ranks.min(axis=0), sorted(ranks[:, 0])
    ahead = sum(sorted(tied) <= own for tied in ranks[:, least == least[0]].T.tolist())
    return int(np.count_nonzero(least < least[0]) + ahead)
