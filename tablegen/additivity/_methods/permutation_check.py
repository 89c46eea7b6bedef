"""Whether a rejection by `combined` holds without the assumption of normal errors.

The errors are estimated, permuted among the cells, and cleared of the effects again. The table's
statistics are then ranked among the permutations, as `combined` ranks them among normal draws.

Least squares would spread an extreme value over its row and column, and into their effects. The
permutations would break that pattern up, so that it would pass for interaction. So the errors come
from Huber's (1964) fit, and the statistics use the effects of the table without its extreme errors.
A rejection stands if no error is extreme, since the normal distribution then fits its tails.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from tablegen import _blas
from tablegen._arrays import Floats, length
from tablegen._simulate.simd import STEP
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.latin import latin_square
from tablegen.additivity._fit.least_squares import indicators
from tablegen.additivity._fit.observed_cells import ObservedCells
from tablegen.additivity._fit.table import Table, as_table
from tablegen.additivity._methods.combined import choose_members, member_costs
from tablegen.additivity._null import cost, statistics
from tablegen.additivity._null.conditional import in_standard_order
from tablegen.additivity._null.draws import joint_rank, pvalue_of_rank, ranks_from_top
from tablegen.additivity._null.statistics import BATCH_ENTRIES, Batch, Statistic

# A residual is extreme if the largest of as many normal ones has this chance of passing it.
_EXTREME_CHANCE = 0.25
_MOST_ITERATIONS = 100
# There are as many permutations as fit in this time, up to the usual number or 50 / alpha.
_SECONDS = 0.3
_FEWEST_DRAWS, _USUAL_DRAWS = 39, 4999


@dataclass(frozen=True)
class ExtremeValue:
    cell: tuple[str, ...]  # the label of each factor's level
    residual: float  # from Huber's fit


@dataclass(frozen=True)
class PermutationCheck:
    """`noisy` has, for each factor, the levels whose residuals are larger than the others'."""

    survives: bool
    pvalue: float
    pvalue_is_bound: bool
    draws: int
    extreme_values: tuple[ExtremeValue, ...]
    noisy: tuple[tuple[str, ...], ...]


@_blas.one_thread()
def permutation_check(
    y: Layout | Floats, alpha: float, draws: int | None = None, seed: int | None = None
) -> PermutationCheck:
    """With at most these `draws`. It raises a ValueError if no test can judge the table."""
    if is_latin := isinstance(y, Layout) and y.treatments is not None:
        square = latin_square(y, nan_policy="omit")
        table, sign, residuals = square.table, 1.0, square.model.residuals
    else:
        table, sign = in_standard_order(as_table(y, nan_policy="omit"))
        residuals = table.observed_cells.residuals
    cells, values = table.observed_cells, table.centred[table.observed]
    # The effects fit some cells exactly, as they do a level seen once. Those have no error to give.
    is_free = np.abs(residuals(np.random.default_rng(0).standard_normal(len(values)))) > 1e-10
    errors, is_extreme = _huber_errors(residuals, values, int(is_free.sum()))
    cleaned = values - errors * is_extreme
    effects = cleaned - residuals(cleaned)
    if is_latin:
        tested = [statistics.along(residuals(effects**2))]
        costs, by_level = [], []
    else:
        refitted = replace(table, centred=cells.spread(effects + residuals(values)))
        members = choose_members(refitted, None)[0]
        tested = [member.statistic for member in members.values()]
        costs = [*member_costs(members).values()]
        by_level = [*map(_level_shares, cells.design.levels)]

    seconds = cost.seconds_per_draw(table.observed, [*costs, cost.permutation])
    most = min(draws or np.inf, max(_USUAL_DRAWS, 50 / alpha), _SECONDS / seconds)
    draws = max(int(most), _FEWEST_DRAWS)
    tables = _permutations(errors, is_free, cells, draws, seed or 0)
    found = _evaluate([*by_level, *tested], (Batch(cells, residuals(x)) for x in tables), draws)
    ranks = np.array([*map(ranks_from_top, found[len(by_level) :])])
    rank = joint_rank(ranks)
    # Where the draws are too few to resolve alpha, a table that leads them all is not overturned.
    survives = bool(rank / (draws + 1) <= alpha or ranks[:, 0].min() == 1 or not is_extreme.any())
    noisy = tuple(
        tuple(labels[level] for level in _noisy_levels(shares, alpha / len(by_level)))
        for labels, shares in zip(table.labels, found[: len(by_level)], strict=False)
    )
    extreme = _extreme_values(table, sign * errors * is_extreme)
    return PermutationCheck(survives, *pvalue_of_rank(rank, draws), draws, extreme, noisy)


def _huber_errors(
    residuals: Callable[[Floats], Floats], values: Floats, count: int
) -> tuple[Floats, np.ndarray]:
    """The residuals from Huber's fit, of which `count` can vary, and which of them are extreme.

    That fit is the least-squares one, once each residual's excess over the limit is taken off.
    """
    excess, multiple = np.zeros(len(values)), -NormalDist().inv_cdf(_EXTREME_CHANCE / (2 * count))
    for _ in range(_MOST_ITERATIONS):
        clipped = residuals(values - excess)
        # Where the other cells are exactly additive, the limit must stay above their rounding.
        limit = multiple * length(clipped) / count**0.5 + 1e-12 * length(values)
        errors, earlier = clipped + excess, excess
        excess = errors - np.clip(errors, -limit, limit)
        if length(excess - earlier) <= 1e-3 * limit:
            break
    return errors, excess != 0


def _permutations(
    errors: Floats, is_free: np.ndarray, cells: ObservedCells, draws: int, seed: int
) -> Iterator[Floats]:
    """Batches with the errors in each column: as they are in the first, and then permuted."""
    generator = np.random.default_rng(seed)
    step = 1 if cells.is_complete and len(cells.shape) == 2 else STEP  # as the kernels need
    size = step * max(min(BATCH_ENTRIES // len(errors), draws + step) // step, 1)
    for start in range(0, draws + 1, size):
        moved = generator.permuted(np.tile(errors[is_free], (size, 1)), axis=1)
        batch = np.zeros((len(errors), size))
        batch[is_free] = moved.T
        if start == 0:
            batch[:, 0] = errors
        yield batch


def _evaluate(functions: list[Statistic], batches: Iterable[Batch], draws: int) -> list[Floats]:
    """Each statistic's values, along its last axis: the table's own, and then the draws'."""
    # Tied errors can fall into an additive table, whose shares are 0 / 0.
    with np.errstate(divide="ignore", invalid="ignore"):
        found = [[statistic(batch) for statistic in functions] for batch in batches]
    joined = (np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))
    return [np.nan_to_num(values[..., : draws + 1], posinf=1e300) for values in joined]


def _level_shares(codes: np.ndarray) -> Statistic:
    """A row for each level of a factor, in proportion to its share of the sum of squares."""
    members = indicators(codes).matrix(dense=len(codes) < 1000).T
    return lambda batch: members @ batch.cells**2 / batch.total


def _noisy_levels(shares: Floats, alpha: float) -> list[int]:
    """Those whose standardised share is significant against the largest of each permutation."""
    scores = (shares.T - shares.mean(axis=1)) / (shares.std(axis=1) + 1e-9)
    limit = np.quantile(scores.max(axis=1), 1 - alpha, method="higher") + 1e-6
    return [level for level in np.argsort(-scores[0]).tolist() if scores[0, level] > limit]


def _extreme_values(table: Table, errors: Floats) -> tuple[ExtremeValue, ...]:
    """The cells whose `errors` are not zero, largest first."""
    places = np.argwhere(table.observed)
    return tuple(
        ExtremeValue(
            tuple(labels[i] for labels, i in zip(table.labels, places[at], strict=True)),
            table.in_units(errors[at]),
        )
        for at in np.argsort(-np.abs(errors), kind="stable")[: np.count_nonzero(errors)]
    )
