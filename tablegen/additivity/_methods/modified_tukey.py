"""Simecek and Simeckova's (2013) modification of Tukey's test, with an exact null distribution.

Tukey's test fits lambda with the main effects u and v held at the table's means. This one then
refits u and v once, each from the old values, and lambda once more. With S the additive model's
residual sum of squares and R the new one, the statistic is (ab - a - b)(S / R - 1). Its
distribution depends on the main effects and is far from F when they are small, so it is simulated
given u, v and S.
"""

from dataclasses import dataclass

import numpy as np

from tablegen._arrays import Floats, length
from tablegen.additivity._fit.regressors import product_of_effects
from tablegen.additivity._fit.table import Data, Table, as_table
from tablegen.additivity._methods.registry import Member, Prepared, Procedure
from tablegen.additivity._null import cost
from tablegen.additivity._null.conditional import Simulation, in_standard_order, judge
from tablegen.additivity._null.statistics import Batch, Statistic, squares
from tablegen.additivity._result import Result

_COST = cost.per_cell(8e-9)


@dataclass(frozen=True, kw_only=True, eq=False)
class ModifiedTukeyResult(Result):
    """The result of `modified_tukey`. It also has the attributes of `Result`.

    Attributes
    ----------
    lambda_ : float
        The coefficient of the product of the refitted main effects.
    """

    lambda_: float


def _prepare(table: Table) -> Prepared:
    return Prepared(given_fit(table), observed=find_modified_tukey(table)[0])


@Procedure(
    title="Modified Tukey",
    member=Member(_prepare, _COST),
    pattern="an interaction in proportion to the main effects",
    runs="named",
    options=lambda case: case.redraw_options(_COST),
)
def modified_tukey(
    y: Data, *, alpha: float = 0.05, draws: int | None = None, seed: int | None = None
) -> ModifiedTukeyResult:
    """Test for interaction in proportion to the main effects, which are refitted once.

    The null hypothesis is that there is no interaction. The model is that of `tukey`. The
    null distribution depends on the main effects, so it is simulated for each table.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    alpha : float, default 0.05
        The significance level.
    draws, seed : int, optional
        The number of draws (by default 100,000) and the seed of the simulation.

    Returns
    -------
    ModifiedTukeyResult
        The decision, and the coefficient of the interaction.

    References
    ----------
    Simecek and Simeckova (2013).

    Examples
    --------
    >>> from tablegen.additivity import example, modified_tukey
    >>> result = modified_tukey(example("davies"), seed=1)
    >>> round(result.statistic, 2), result.reject
    (61.36, True)
    """
    table = as_table(y, ways=2)
    statistic, slope = find_modified_tukey(table)
    draws, seed = Simulation(draws, seed).choose(table, {"modified_tukey": _COST}, alpha)
    from tablegen.additivity._null.redraw import simulate

    standard = in_standard_order(table)[0]
    null = simulate(standard.observed_cells, [given_fit(standard)], draws, seed)[0]
    return ModifiedTukeyResult(**judge(statistic, null, alpha), lambda_=table.in_units(slope, -1))


def find_modified_tukey(table: Table) -> tuple[float, float]:
    """The statistic, and lambda in the table's own scale."""
    noise = product_of_effects(table).noise
    u, v, slope = _refit(table.effect(0), table.effect(1), table.residuals[:, :, None])
    left = length(table.centred - u - v.T - slope * u * v.T)
    if left <= noise:
        raise ValueError(
            "the table is not additive, but its interaction is exactly a product of main effects, "
            "which leaves no error for an F ratio"
        )
    return _error_df(table) * ((length(table.residuals) / left) ** 2 - 1), float(slope[0])


def given_fit(table: Table) -> Statistic:
    """The statistic of tables with this one's fitted values and residual sum of squares."""
    (a, b), old_u, old_v = table.levels, table.effect(0), table.effect(1)
    total = length(table.residuals) ** 2

    def statistic(batch: Batch) -> Floats:
        u, v, slope = _refit(old_u, old_v, batch.tables * np.sqrt(total / batch.total))
        # The changes of the effects, the residuals and the product lie in orthogonal spaces.
        moved = b * squares(u - old_u[:, None]) + a * squares(v - old_v[:, None])
        gain = slope**2 * squares(u) * squares(v) - moved
        return _error_df(table) * gain / (total - gain)

    return statistic


def _refit(u: Floats, v: Floats, residuals: Floats) -> tuple[Floats, Floats, Floats]:
    """The new u, v and lambda of each of a batch of residual tables, which is the last axis."""
    by_row, by_column = v @ residuals, np.tensordot(u, residuals, axes=1)
    slope = u @ by_row / ((u @ u) * (v @ v))
    new_u = (len(v) * u[:, None] + slope * by_row) / (len(v) + slope**2 * (v @ v))
    new_v = (len(u) * v[:, None] + slope * by_column) / (len(u) + slope**2 * (u @ u))
    product = (new_u * np.einsum("ijd,jd->id", residuals, new_v)).sum(axis=0)
    return new_u, new_v, product / (squares(new_u) * squares(new_v))


def _error_df(table: Table) -> int:
    return table.centred.size - sum(table.levels)
