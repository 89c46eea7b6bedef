"""Weighted least squares for a trial whose error variance differs between levels.

Every value is divided by its estimated standard deviation. The cells' model and the null model are
both fitted with each level's own blocks, and the residuals are the difference of those two fits.
Where the blocks do not affect that difference the values are the cell means, which is quicker.
Otherwise they are the plots.
"""

import hashlib
from dataclasses import dataclass, field

import numpy as np

from tablegen._arrays import Floats, length
from tablegen.additivity._fit.anova_terms import Term
from tablegen.additivity._fit.error_variances import ErrorVariances, blocks_within
from tablegen.additivity._fit.least_squares import (
    Classification,
    Codes,
    Columns,
    LinearModel,
    indicators,
)


@dataclass(frozen=True)
class WeightedFit:
    """Fits of the same data and model are equal, so that they can share a bootstrap."""

    digest: bytes = field(repr=False)
    variances: ErrorVariances = field(compare=False)
    null: LinearModel = field(compare=False)
    full: LinearModel | None = field(compare=False)  # None if the values are cell means
    groups: Codes = field(compare=False)  # each value's level
    cells: Columns = field(compare=False)  # each value's cell
    places: Codes = field(compare=False)  # a row for each factor: the observed cells' levels
    residuals: Floats = field(compare=False)
    # Each value's place in an order that ignores the labels, the units and the origin.
    ranks: Codes = field(compare=False)

    @property
    def df(self) -> int:
        return (self.full.rank if self.full else len(self.residuals)) - self.null.rank

    def largest_root(self) -> float:
        """Of a two-way table of the residuals' totals, each over the square root of its count."""
        table = np.zeros(self.places.max(axis=1) + 1)
        totals = np.bincount(self.cells.index[0], self.cells.weights[0] * self.residuals)
        table[tuple(self.places)] = totals
        return float(np.linalg.norm(table, 2) ** 2)


def weighted_fit(variances: ErrorVariances, terms: list[Term]) -> WeightedFit:
    """What the cells add to these treatment terms."""
    trial, groups = variances.trial, variances.groups
    design, values, counts = trial.design, trial.plots.centred, np.ones(len(groups))
    cells, blocks = design.codes(trial.cells), blocks_within(trial, variances.term)
    firsts = np.unique(cells, return_index=True)[1]
    places = design.levels[: len(trial.cells), firsts]
    full = None
    if _blocks_matter(variances, terms, blocks):
        full = design.model([trial.cells, *blocks])
        tiebreak = full.residuals(values)
        values = values - tiebreak
    else:
        counts = np.bincount(cells).astype(np.float64)
        design, values, groups = (
            Classification(places),
            np.bincount(cells, values) / counts,
            groups[firsts],
        )
        cells, blocks, tiebreak = np.arange(len(firsts)), [], values

    scales = np.sqrt(counts / variances.variances[groups])
    plain = design.model([*terms, *blocks])
    null = LinearModel([_scaled(term, scales) for term in plain.terms])
    if null.rank != plain.rank:
        raise ValueError(
            f"the error variances of {variances.factor!r} are too far apart to be used as weights"
        )
    residuals = null.residuals(scales * values)
    sizes = [np.abs(x) / (length(x) or 1.0) for x in (tiebreak, residuals, scales)]
    ranks = np.argsort(np.lexsort(np.round(sizes, 8)))
    parts = design.levels, groups, scales, residuals, variances.df, variances.measured
    content = repr(terms).encode() + b"".join(part.tobytes() for part in parts)
    digest = hashlib.sha256(content).digest()
    return WeightedFit(
        digest, variances, null, full, groups, indicators(cells), places, residuals, ranks
    )


def _blocks_matter(variances: ErrorVariances, terms: list[Term], blocks: list[Term]) -> bool:
    """Whether a generic set of cell effects, less the terms within levels, has block totals."""
    if not blocks:
        return False
    design, term = variances.trial.design, variances.term
    within = [other for other in terms if set(term) <= set(other)]
    cells = design.codes(variances.trial.cells)
    effects = np.random.default_rng(0).standard_normal(cells.max() + 1)[cells]
    left = design.model(within).residuals(effects)
    return any(np.abs(np.bincount(design.codes(each), left)).max() > 1e-7 for each in blocks)


def _scaled(term: Columns, scales: Floats) -> Columns:
    lengths = np.sqrt(np.bincount(term.index[0], scales**2))
    return Columns(term.index, scales / lengths[term.index], term.width)
