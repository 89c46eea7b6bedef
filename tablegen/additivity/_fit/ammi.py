"""A table's multiplicative terms, and the levels that carry its interaction. Nothing is tested.

AMMI takes the singular value decomposition of the table less both main effects. GGE removes only
the environments' means, so that its terms describe the genotypes' effects and the interaction.
Empty cells hold zeros once the effects are removed by least squares.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tablegen._arrays import Floats, leading_sign, length, read_only
from tablegen.additivity._design import vocabulary
from tablegen.additivity._fit.anova_terms import Term, factorial_terms
from tablegen.additivity._fit.observed_cells import ObservedCells, find_observed_cells
from tablegen.additivity._fit.table import Data, NanPolicy, Table, as_table
from tablegen.additivity._fit.trial import Trial, trial_if_current

Model = Literal["ammi", "gge"]
LevelShares = tuple[tuple[tuple[str, float], ...], ...]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """What a model leaves of a table, in the table's own scale.

    Term k + 1 is sqrt(roots[k]) times the outer product of scores[0][k] and scores[1][k].
    """

    table: Table
    model: Model
    residuals: Floats
    roots: Floats
    scores: tuple[Floats, Floats]

    @property
    def sides(self) -> tuple[int, int]:
        """(p, q) for a complete table."""
        p, q = sorted(_dimensions(self.table, self.model))
        return p, q

    @property
    def observed_cells(self) -> ObservedCells:
        return _observed_cells(self.table, self.model)

    @property
    def shares(self) -> Floats:
        return read_only(self.roots / self.roots.sum())


def level_shares(y: Data) -> LevelShares:
    """For each factor, its levels' shares of the interaction's sum of squares, largest first."""
    table = table_of_means(y, "ammi", "omit", ways=None)[0]
    return shares_by_level(table, table.residuals)


def shares_by_level(table: Table, residuals: Floats) -> LevelShares:
    parts = (residuals / length(residuals)) ** 2
    ranked = []
    for axis, labels in enumerate(table.labels):
        shares = np.moveaxis(parts, axis, 0).reshape(len(labels), -1).sum(axis=1)
        order = np.argsort(-shares.round(12), kind="stable")
        ranked.append(tuple((labels[level], float(shares[level])) for level in order))
    return tuple(ranked)


def table_of_means(
    y: Data, model: Model, nan_policy: NanPolicy, ways: int | None = 2
) -> tuple[Table, Trial | None]:
    """The table, cleared of any block effects, and the trial behind it."""
    if not isinstance(model, str) or model not in ("ammi", "gge"):
        raise ValueError(f"model must be 'ammi' or 'gge', not {model!r}")
    trial = trial_if_current(y)
    trial = trial and trial.of_interaction
    table = as_table(trial.means() if trial else y, ways=ways, nan_policy=nan_policy)
    if trial:
        trial.check_unconfounded(_removed(table, model))
    return table, trial


def spectrum(table: Table, model: Model) -> Spectrum:
    if model == "ammi":
        residuals = table.residuals
    else:
        residuals = table.fit(_observed_cells(table, model))
        table.check_residuals(
            residuals, f"the effects of {table.factors[environment_axis(table)]!r} alone"
        )
    count = min(_dimensions(table, model))
    rows, singular, columns = np.linalg.svd(residuals, full_matrices=False)
    # A term that is only rounding has no direction.
    real = singular[:count] > min(table.noise, 1e-8 * length(residuals))
    signs = (real * [leading_sign(vector) for vector in rows.T[:count]])[:, None]
    scores = read_only(signs * rows.T[:count] + 0.0), read_only(signs * columns[:count] + 0.0)
    return Spectrum(table, model, residuals, real * singular[:count] ** 2, scores)


def environment_axis(table: Table) -> int:
    """The columns, unless the factors' names point to the rows and nothing points back."""
    return 0 if vocabulary.environment_axis(table.factors) == 0 else 1


def centred_axes(table: Table, model: Model) -> tuple[int, ...]:
    """The axes along which the model's residuals sum to zero."""
    return (0, 1) if model == "ammi" else (1 - environment_axis(table),)


def _removed(table: Table, model: Model) -> list[Term]:
    ways = len(table.levels)
    return factorial_terms(ways, ways - 1) if model == "ammi" else [(environment_axis(table),)]


def _dimensions(table: Table, model: Model) -> list[int]:
    return [count - (axis in centred_axes(table, model)) for axis, count in enumerate(table.levels)]


def _observed_cells(table: Table, model: Model) -> ObservedCells:
    return find_observed_cells(table.observed, tuple(_removed(table, model)))
