"""How a cell is computed. These records name kernels without importing them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.target import Target


class OddsMap(NamedTuple):
    """A statistic as an increasing function of R = l1 / (l2 + ... + lp), the odds of l1 / trace.

    R keeps its relative precision where l1 / trace would round to 1.
    """

    forward: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]  # the derivative of `forward`


@dataclass(frozen=True)
class Simulated:
    """A statistic of a simulated model, with its published number of draws."""

    target: Target
    draws: int = 10**6
    # Whether the tube formula for the target's shape takes over in the far upper tail.
    tube: bool = False


@dataclass(frozen=True)
class Exact:
    """The law `_exact.<law>(*arguments)`, or an increasing function of its odds.

    In a table of means it gives means and their errors, of which a cell's last dimension picks one.
    """

    law: str
    arguments: tuple[int | tuple[int, ...], ...]
    # Cells with equal keys share the costly part of their computation.
    key: tuple[str | int, ...]
    seconds: float  # a rough cost on one core
    of_odds: OddsMap | None = None
    # Moments of `of_odds` of this order and above are infinite.
    tail_index: float = np.inf
    # What takes the law's place when the simulated method is asked for, and gives its variates.
    simulation: Simulated | None = None


class ScaledF(NamedTuple):
    """`scale` times an F variate."""

    numerator_df: int
    denominator_df: int
    scale: float = 1.0


Method = Exact | ScaledF | Simulated


class Witness(NamedTuple):
    """A statistic as a function of independently simulated ones, by which `verify` checks it."""

    targets: tuple[Target, ...]
    combine: Callable[..., Floats] = lambda *factors: np.prod(factors, axis=0)


def exact(law: str, *arguments: int, seconds: float, simulation: Simulated | None = None) -> Exact:
    """A law that shares no work with those of other cells."""
    return Exact(law, arguments, (law, *arguments), seconds, simulation=simulation)


def largest_root_seconds(p: int) -> float:
    """The rough cost of a law of the largest of p roots, on one core."""
    return 0.005 + 2e-4 * min(p, 40) + 2e-7 * p


def root_trace_law(p: int, q: int, of_odds: OddsMap | None = None) -> Exact:
    """l1 / trace, or a function of it."""
    # P(R > r) falls as r^-((p-1)(q-1)/2); the other maps are bounded.
    tail_index = (p - 1) * (q - 1) / 2 if of_odds is ODDS else np.inf
    return Exact(
        "root_trace", (p, q), ("root_trace", p, q), largest_root_seconds(p), of_odds, tail_index
    )


ODDS = OddsMap(np.asarray, np.asarray, np.ones_like)
# (l1^2 + l2^2) / trace^2 = 1 - 2 l1 l2 / trace^2
TWO_ROOT_SQUARES = OddsMap(
    lambda odds: 1 - 2 / (odds + 2 + 1 / odds),
    lambda squares: (squares + np.sqrt(2 * squares - 1)) / (1 - squares),
    lambda odds: 2 * (odds - 1) / (odds + 1) / (odds + 1) / (odds + 1),
)
