"""The plots behind a table of means: their error, and the means cleared of block effects.

The full model has a term for each cell and one for each block. Where every block holds the same
cells as the others that it is compared with, its cell effects are the plain means. Otherwise a
plain mean carries the effects of the blocks that the cell happened to fall in.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from tablegen._arrays import Floats, length
from tablegen._errors import warn
from tablegen.additivity._design.layout import Layout, Plots, Stratum
from tablegen.additivity._fit import groupings
from tablegen.additivity._fit.anova_terms import Fits, Term, factorial_terms
from tablegen.additivity._fit.groupings import group_means, lies_within
from tablegen.additivity._fit.least_squares import Classification, LinearModel, classify, indicators
from tablegen.additivity._fit.observed_cells import ObservedCells
from tablegen.additivity._fit.table import Table, rescaled

# Columns of a covariance factor that are handled at a time.
_CHUNK = 64
# With more groups than this, as subjects can be, they and not the cells may be absorbed.
_MANY_GROUPS = 2000


class StalePlots(ValueError):
    """A layout's values are no longer those that its plots gave."""


@dataclass(frozen=True, eq=False)
class Trial:
    """`layout` is the table of means, and `plots` its observations as a one-way Table.

    In `design` each stratum is a factor after the layout's own, the coarsest first.
    """

    layout: Layout
    plots: Table
    design: Classification
    strata_names: tuple[str, ...]
    is_stated: bool = False  # as in Plots

    @property
    def cells(self) -> Term:
        return tuple(range(self.layout.values.ndim))

    @property
    def strata(self) -> list[Term]:
        return [(len(self.cells) + place,) for place in range(len(self.strata_names))]

    def name(self, stratum: Term) -> str:
        return self.strata_names[stratum[0] - len(self.cells)]

    @property
    def blocks_name(self) -> str | None:
        return ", ".join(self.strata_names) or None

    @cached_property
    def is_balanced(self) -> bool:
        """Whether each stratum's groups have one size, and meet the cells and the others evenly."""
        strata = [self.design.codes(stratum) for stratum in self.strata]
        is_even = not any(np.ptp(np.bincount(groups)) for groups in strata)
        return is_even and self.design.is_orthogonal([self.cells, *self.strata])

    @cached_property
    def is_unreplicated(self) -> bool:
        """Whether the highest interaction has no error but itself, however often it was sampled."""
        units = self.of_interaction
        return units.fits.residuals([units.cells, *units.strata])[0] == 0

    @cached_property
    def of_interaction(self) -> "Trial":
        """The trial whose lowest stratum is the highest interaction's: samples are averaged."""
        codes, cells = self.design.codes, self.design.codes(self.cells)
        units = next((codes(s) for s in self.strata if lies_within(codes(s), cells)), None)
        if units is None:
            return self
        above = [s for s in self.strata if lies_within(units, codes(s)) and codes(s) is not units]
        first = np.unique(units, return_index=True)[1]
        design = classify(self.design.levels[[*self.cells, *(s[0] for s in above)]][:, first])
        values = group_means(units, self.plots.in_units(self.plots.centred + self.plots.mean))
        means = np.array(self.layout.values, dtype=np.float64)
        means[~np.isnan(means)] = group_means(design.codes(self.cells), values)
        layout = dataclasses.replace(self.layout, values=means, _plots=None)
        return Trial(layout, rescaled(values), design, tuple(map(self.name, above)), self.is_stated)

    @cached_property
    def fits(self) -> Fits:
        return Fits(self.design, self.plots.centred)

    def error(self) -> tuple[int, float]:
        """The degrees of freedom and sum of squares among replicates, in the plots' scale."""
        df, residuals = self.fits.residuals([self.cells, *self.strata])
        besides = ", once the blocks are fitted" if self.strata else ""
        if df == 0:
            raise ValueError(f"no replicates are left to estimate the error{besides}")
        if length(residuals) <= self.plots.noise:
            raise ValueError(
                f"the replicates agree exactly{besides}, as when rows are entered twice, "
                "which leaves no error"
            )
        return df, length(residuals) ** 2

    def means(self) -> Layout:
        """The table of means, less block effects. Linked blocks' effects have the mean zero."""
        if self.of_interaction is not self:
            return self.of_interaction.means()
        if not self.strata or self.is_balanced:
            return self.layout
        cells, effects = self.design.codes(self.cells), np.zeros(self.plots.levels)
        for place, blocks in enumerate(self._finest_strata, 1):
            groups = groupings.connected_groups(cells, blocks)
            own = self._full_model.part(self.plots.centred, place)
            weights = 1 / groupings.group_sizes(blocks)  # a block counts once, whatever it has lost
            effects += (
                own - (group_means(groups, weights * own) / group_means(groups, weights))[groups]
            )
        shifts = group_means(cells, effects)
        if length(shifts) <= self.plots.noise + 1e-12 * length(effects):
            return self.layout
        values = np.array(self.layout.values, dtype=np.float64)
        values[~np.isnan(values)] -= self.plots.in_units(shifts)
        return dataclasses.replace(self.layout, values=values, _plots=None)

    def check_unconfounded(self, terms: list[Term] | None = None) -> None:
        """Refuse if block effects would pass for a departure from these terms.

        By default they are all the terms but the highest interaction.
        """
        terms = factorial_terms(len(self.cells), len(self.cells) - 1) if terms is None else terms
        without = self.fits.gain(self.cells, terms)[0] if self.strata else 0
        if without and (kept := self.fits.gain(self.cells, [*terms, *self.strata])[0]) < without:
            raise ValueError(
                f"the blocks {self.blocks_name!r} are confounded with {without - kept} of the "
                f"{without} degrees of freedom that the terms describe, so the table of means "
                "would mix block effects with interaction"
            )

    def variances(self, observed_cells: ObservedCells) -> tuple[Floats, bool]:
        """Each observed mean's variance over a plot's, and whether they are equally precise.

        Estimating the block effects adds correlated errors. Their expected sum of squares in the
        residual space of `observed_cells` is shared equally among the cells.
        """
        counts = np.bincount(self.design.codes(self.cells))
        added, deviations = 0.0, 1 / np.sqrt(counts)[:, None]
        if self.strata and not self.is_balanced:
            model, left = self._full_model, observed_cells.model.residuals
            for start in range(0, model.root.shape[1], _CHUNK):
                own, factor = model.covariance(0, slice(start, start + _CHUNK))
                added += length(left(factor * deviations)) ** 2
            if added and not own:  # the factor then holds the plain means' variance as well
                added = max(0.0, added - length(left(np.diagflat(deviations))) ** 2)
        return 1 / counts + added / observed_cells.df, bool(added < 1e-12 and np.ptp(counts) == 0)

    @cached_property
    def _full_model(self) -> LinearModel:
        terms = [indicators(c) for c in (self.design.codes(self.cells), *self._finest_strata)]
        has_many_groups = max(term.width for term in terms[1:]) > _MANY_GROUPS
        return LinearModel(terms, absorb=None if has_many_groups else 0)

    @cached_property
    def _finest_strata(self) -> list[np.ndarray]:
        return groupings.finest(map(self.design.codes, self.strata))


def trial_of(y: Any) -> Trial | None:
    """The plots that a Layout brings, if any. Raises StalePlots if they no longer match it."""
    if not isinstance(y, Layout):
        return None
    if (plots := y._plots) is None or y.values.ndim < 2:
        return None
    if not _gives_means(plots, y):
        raise StalePlots(
            "the layout was changed after it was read, so its replicates no longer belong to it. "
            "Change the single observations instead, and read them again"
        )
    return _shared_trial(y, plots)


@lru_cache(maxsize=2)
def _shared_trial(layout: Layout, plots: Plots) -> Trial:
    """One for all the tests of a layout, so that each model is fitted once."""
    strata = _distinct(plots.strata, len(plots.values))
    levels = np.vstack([plots.levels, *(stratum.groups for stratum in strata)])
    names = tuple(stratum.name or "blocks" for stratum in strata)
    return Trial(layout, rescaled(plots.values), classify(levels), names, plots.is_stated)


def _distinct(strata: tuple[Stratum, ...], observations: int) -> list[Stratum]:
    """Coarsest first, without repeats. Single observations are the lowest stratum in any case."""
    kept: list[Stratum] = []
    for stratum in sorted(strata, key=lambda stratum: stratum.groups.max()):
        is_new = not any(groupings.coincide(stratum.groups, other.groups) for other in kept)
        if is_new and stratum.groups.max() + 1 < observations:
            kept.append(stratum)
    return kept


def trial_if_current(y: Any) -> Trial | None:
    """As `trial_of`, but stale plots are passed over with a warning."""
    try:
        return trial_of(y)
    except StalePlots as fault:
        warn(f"the replicates are not used: {fault}")
        return None


def means_to_test(y: Any) -> Any:
    """What a test of the means is given. A trial loses its block effects, or else is refused."""
    if (trial := trial_if_current(y)) is None:
        return y
    trial.of_interaction.check_unconfounded()
    return trial.means()


def _gives_means(plots: Plots, layout: Layout) -> bool:
    values = np.asarray(layout.values, dtype=np.float64)
    if values.ndim != len(plots.levels) or (plots.levels.max(axis=1) >= values.shape).any():
        return False
    flat = np.ravel_multi_index(tuple(plots.levels), values.shape)
    cells, codes = np.unique(flat, return_inverse=True)
    if not np.array_equal(cells, np.flatnonzero(~np.isnan(values))):
        return False
    rounding = 4e-16 * (1 + np.bincount(codes)) * group_means(codes, np.abs(plots.values))
    return bool(
        (np.abs(values.ravel()[cells] - group_means(codes, plots.values)) <= rounding).all()
    )
