"""Tests against a simulation that holds a table's observed cells and fitted values as they are."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from tablegen._arrays import Floats
from tablegen._checks import check_alpha, whole, whole_within
from tablegen._errors import ResolutionWarning, warn
from tablegen._query.internal import MAX_SECONDS, check_resolved, draws_needed
from tablegen.additivity._fit.observed_cells import ObservedCells, find_observed_cells
from tablegen.additivity._fit.table import Table
from tablegen.additivity._null import cost
from tablegen.additivity._null.draws import MOST_DRAWS, USUAL_DRAWS, pvalue_of_rank, rejecting_ranks
from tablegen.additivity._result import Decision, decide

_FEWEST_DRAWS = 100


@dataclass(frozen=True)
class Simulation:
    """The caller's `draws` and `seed`, either of which may be None."""

    draws: int | None
    seed: int | None

    def choose(self, table: Table, costs: Mapping[str, cost.Cost], alpha: float) -> tuple[int, int]:
        """The draws and seed for the named tests. Too few for alpha, or too slow, is refused."""
        levels = np.array([check_alpha(alpha)])
        if self.draws is None:
            with np.errstate(over="ignore"):
                draws = int(np.clip(draws_needed(levels)[0], USUAL_DRAWS, MOST_DRAWS))
        else:
            draws = whole("draws", self.draws, _FEWEST_DRAWS, MOST_DRAWS)
        check_resolved(levels, draws, "this table")
        seconds = partial(cost.seconds_per_draw, table.observed)
        if draws * seconds(costs.values()) > MAX_SECONDS:
            slowest = max(costs, key=lambda name: seconds([costs[name]]))
            remedy = f", or leave out {slowest}" if len(costs) > 1 else ""
            raise ValueError(
                f"{draws:,} draws of this table would take over an hour, which is the limit for a "
                f"query. Ask for fewer draws{remedy}"
            )
        return draws, 0 if self.seed is None else whole_within("seed", self.seed, 0, math.inf)


def in_standard_order(table: Table) -> tuple[Table, float]:
    """The table with its levels sorted and its sign fixed, and that sign.

    A simulation then meets the same table however the user arranged it. The order depends on the
    observed cells and the levels' means alone, so the residuals' direction stays uniform.
    """
    means = [totals / np.maximum(n, 1) for totals, n in map(table.margin, range(len(table.levels)))]
    kinds = table.observed_cells.kinds
    sign = _standard_sign(means, kinds, table.noise)
    ranks = [
        _ranks(kind, sign * mean, table.noise) for kind, mean in zip(kinds, means, strict=True)
    ]
    orders = [np.argsort(rank) for rank in table.observed_cells.untie(ranks)]
    index = np.ix_(*orders)
    arranged = dataclasses.replace(
        table,
        centred=sign * table.centred[index],
        mean=sign * table.mean,
        observed=table.observed[index],
        labels=tuple(
            tuple(labels[i] for i in order)
            for labels, order in zip(table.labels, orders, strict=True)
        ),
    )
    return arranged, sign


def _standard_sign(means: list[Floats], kinds: list[np.ndarray], noise: float) -> float:
    """The sign of the means' skewness, or if they have none, of their first asymmetry."""
    every = np.concatenate(means)
    if abs(skewness := (every**3).sum()) > 3 * noise * (every @ every):
        return math.copysign(1.0, skewness)
    ascending, descending = (
        np.concatenate([(s * m)[np.lexsort((s * m, k))] for m, k in zip(means, kinds, strict=True)])
        for s in (1, -1)
    )
    gaps = (ascending - descending)[np.abs(ascending - descending) > 4 * noise]
    return math.copysign(1.0, gaps[0]) if len(gaps) else 1.0


def _ranks(kinds: np.ndarray, means: Floats, noise: float) -> np.ndarray:
    """Levels of one kind whose means differ by rounding share a rank."""
    order = np.lexsort((means, kinds))
    steps = (np.diff(kinds[order]) > 0) | (np.diff(means[order]) > 2 * noise)
    return np.append(0, np.cumsum(steps))[np.argsort(order)]


def judge_share(
    table: Table,
    observed_cells: ObservedCells,
    order: tuple[int, ...],
    share: float,
    simulation: Simulation,
    alpha: float,
) -> Decision:
    """For l1 / trace or u_k of a table with empty cells."""
    draws, seed = simulation.choose(table, {"product": cost.sequential_product}, alpha)
    from tablegen.additivity._null import redraw

    standard = find_observed_cells(in_standard_order(table)[0].observed, observed_cells.terms)
    null = redraw.share_draws(standard, order if len(order) > 2 else (0, 1), draws, seed)
    check_varies(table, null)
    return judge(share, null, alpha)


def check_varies(table: Table, shares: Floats) -> None:
    if np.ptp(shares) < 1e-8:
        reason = "its share of the interaction is the same for any data"
        raise ValueError(table.too_few("a test of a multiplicative term", reason))


def judge(statistic: float, null: Floats, alpha: float) -> Decision:
    """For a statistic that rejects when it is large."""
    draws = len(null)
    rank = 1 + int(np.count_nonzero(null >= statistic))
    place = draws - rejecting_ranks(draws, alpha)
    critical = float(np.partition(null, place)[place])
    pvalue, is_bound = pvalue_of_rank(rank, draws)
    if is_bound:
        warn_of_bound(pvalue, draws)
    return decide(statistic, pvalue, critical, alpha, is_bound=is_bound, draws=draws)


def warn_of_bound(pvalue: float, draws: int) -> None:
    warn(
        f"the statistic is too extreme for {draws:,} draws, so the p-value {pvalue:.3g} is "
        "an upper bound",
        ResolutionWarning,
    )
