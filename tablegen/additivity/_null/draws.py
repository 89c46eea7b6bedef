"""A statistic's rank among simulated draws, and the p-value that it gives. It imports no kernel.

The observed statistic and N draws are exchangeable under additivity, so if b of the draws are as
extreme, (b + 1) / (N + 1) is an exact p-value for any N.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._query.internal import RESOLVED_DRAWS

USUAL_DRAWS = 100_000
MOST_DRAWS = 10_000_000  # every draw is kept
# Statistics this close are equal but for rounding. Some have atoms in small tables.
_TIE = 1e-9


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
