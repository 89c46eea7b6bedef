"""The least-squares fit of a two-level design: its effects, its error and its curvature.

Everything is estimated within blocks. An effect that the blocks absorb is confounded with them,
and one that only some replicates confound is estimated from the others, less precisely.

Whole plots divide what is left into strata: what varies between them, and what varies within. An
effect is estimated in the finest stratum that it reaches, and only that stratum gives its error.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from string import ascii_uppercase
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats, length
from tablegen._text import listing, quote
from tablegen.additivity._design import orthogonality
from tablegen.additivity._design.aliases import Contrast, contrasts
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._design.runs import Runs
from tablegen.additivity._design.structure import recode
from tablegen.additivity._fit.least_squares import Classification
from tablegen.additivity._fit.span import Span
from tablegen.additivity._fit.table import Data, as_numbers, rescaled
from tablegen.additivity._read.two_level import direction

ErrorSource = Literal["lenth", "replicates", "residuals"]

# Products of columns of signs are ratios of small whole numbers, so anything less than this is 0.
_TINY = 1e-8
# With fewer effects Lenth's median is a poor estimate, and any residual is preferred to it.
_FEW_EFFECTS = 7


def is_two_level(layout: Layout) -> bool:
    is_cube = layout.treatments is None and set(layout.values.shape) == {2}
    return layout._runs is not None or is_cube


def as_runs(data: Data) -> Runs:
    if isinstance(data, Layout) and data._runs is not None:
        return data._runs
    if isinstance(data, Layout) and data.treatments is not None:
        raise ValueError("this layout is a Latin square, not a two-level factorial")
    layout = data if isinstance(data, Layout) else None
    values = as_numbers(data, "data", "omit")[0] if layout is None else layout.values
    if set(values.shape) != {2} or values.ndim < 2:
        raise ValueError(
            "data must have an axis of length 2 for each of two or more factors, but its shape is "
            f"{values.shape}. For a worksheet with a row for each run, use read_layout"
        )
    ways = values.ndim
    levels, values = np.indices(values.shape).reshape(ways, -1), values.ravel()
    if layout is None:
        return Runs(
            tuple(ascii_uppercase[:ways]), (("low", "high"),) * ways, 2 * levels.T - 1, values
        )
    if plots := layout._plots:
        levels, values = plots.levels, plots.values
    steps = [direction(labels) or 1 for labels in layout.labels]
    labels = tuple(pair[::step] for pair, step in zip(layout.labels, steps, strict=True))
    runs = Runs(layout.factors, labels, (2 * levels.T - 1) * steps, values)
    return runs.in_strata((own.name, own.groups) for own in (plots.strata if plots else ()))


@dataclass(frozen=True)
class Error:
    """An estimate of one run's standard deviation that is independent of the effects."""

    sigma: float
    df: int


@dataclass(frozen=True, eq=False)
class EffectGroup:
    """The effects that share an error. `stratum` names their whole plots; None is within all."""

    stratum: str | None
    members: NDArray[np.intp]  # their positions among the fit's contrasts
    source: ErrorSource
    error: Error
    is_balanced: bool = True  # whether all its contrasts have one variance


@dataclass(frozen=True, eq=False)
class _Stratum:
    """The projections of the effects' columns and of the results on one stratum."""

    name: str | None
    df: int
    columns: Floats
    results: Floats
    is_balanced: bool


class Fit:
    """Estimates are in the scale of `table`, whose `in_units` gives the user's."""

    def __init__(self, runs: Runs) -> None:
        orthogonality.check(runs)
        self.runs = runs
        blocks = np.zeros(len(runs.values), np.intp) if runs.blocks is None else runs.blocks
        # In an order of their own, so that the order of rows cannot change even the rounding.
        order = np.lexsort((runs.values, blocks, *runs.signs.T))
        order = order[~np.isnan(runs.values[order])]
        self.table = rescaled(runs.values[order])
        self._signs, self._blocks = runs.signs[order], blocks[order]
        self._is_corner = corner = self._signs.all(axis=1)

        found = contrasts(runs)
        signs = np.column_stack([self._signs[corner][:, c.word].prod(axis=1) for c in found])
        columns = _within(self._blocks[corner], signs)
        homes = np.zeros(len(found), np.intp)
        self._strata = self._project(order[corner], signs) if runs.whole_plots else []
        for at, stratum in enumerate(self._strata):
            reached = np.linalg.norm(stratum.columns, axis=0) > _TINY
            homes[reached], columns[:, reached] = at, stratum.columns[:, reached]
        lengths = np.linalg.norm(columns, axis=0)
        free = lengths > _TINY
        self.contrasts: list[Contrast] = [c for c, f in zip(found, free, strict=True) if f]
        self.confounded = [c for c, f in zip(found, free, strict=True) if not f]
        if not self.contrasts:
            raise ValueError("every effect is confounded with the blocks")
        self._columns, self._homes = signs[:, free], homes[free]
        unit = columns[:, free] / lengths[free]
        if np.abs(unit.T @ self._columns / lengths[free] - np.eye(unit.shape[1])).max() > _TINY:
            if runs.whole_plots:
                names = listing(quote(name) for name, _ in runs.whole_plots)
                cause = f"the groups of {names} are partly confounded with several effects"
                raise orthogonality.NotOrthogonal(cause)
            raise orthogonality.NotOrthogonal(_uneven_blocks(runs))
        scores = unit.T @ self.table.centred[corner]
        # The orthonormal contrasts, which have the variance of one run.
        self.scores: Floats = np.where(np.abs(scores) > self.table.noise, scores, 0.0)
        # An effect's standard error over that of one run.
        self.scales: Floats = 2 / lengths[free]

    @property
    def estimates(self) -> Floats:
        return self.scores * self.scales

    def _project(self, corners: NDArray[np.intp], signs: NDArray[np.int64]) -> list[_Stratum]:
        """Each stratum is what its groups add to the blocks and to the coarser groups."""
        names = [name for name, _ in self.runs.whole_plots]
        plots = [recode(groups[corners]).codes for _, groups in self.runs.whole_plots]
        design = Classification(np.array([recode(self._blocks[self._is_corner]).codes, *plots]))
        probe = np.random.default_rng(0).standard_normal(len(corners))
        stacked = np.column_stack([signs, self.table.centred[self._is_corner], probe])
        models = [design.model((i,) for i in range(j + 1)) for j in range(len(plots) + 1)]
        left = [(len(corners) - model.rank, model.residuals(stacked)) for model in models]
        steps = pairwise([*left, (0, np.zeros(stacked.shape))])
        strata = []
        for name, ((before, wide), (after, narrow)) in zip([*names, None], steps, strict=True):
            part = wide - narrow
            is_even = before == after or all(_is_eigenvector(part[:, -1], own) for own in plots)
            strata.append(_Stratum(name, before - after, part[:, :-2], part[:, -2], is_even))
        return strata

    @cached_property
    def groups(self) -> list[EffectGroup]:
        """Coarsest first. Without whole plots there is one."""
        if not self._strata:
            return [EffectGroup(None, np.arange(len(self.scores)), self._source, self.error)]
        found = []
        for at in np.unique(self._homes).tolist():
            stratum, members = self._strata[at], np.flatnonzero(self._homes == at)
            error, n = Error(0.0, 0), len(members)
            if stratum.df > n:
                span = Span(stratum.columns, _TINY)
                rank, residuals = span.rank, span.residuals(stratum.results)
                error = self._as_error(residuals, stratum.df - rank)
            source: ErrorSource = "residuals" if _beats_lenth(error.df, n) else "lenth"
            if error.df and self.runs.fraction.is_regular:
                source = "replicates"
            found.append(EffectGroup(stratum.name, members, source, error, stratum.is_balanced))
        return found

    @cached_property
    def _source(self) -> ErrorSource:
        corner, n = self._is_corner, len(self.scores)
        spare = corner.sum() - len(set(self._blocks[corner].tolist())) - n
        # Of a 2 x 2, two effects may well be real, so its centre points serve if they can.
        if (self.runs.fraction.counts.min() > 1 or n <= 3) and self._pure_error.df:
            return "replicates"
        return "residuals" if _beats_lenth(spare, n) else "lenth"

    @cached_property
    def error(self) -> Error:
        """With Lenth's method it has only the centre points' degrees of freedom, if any."""
        if self._source != "residuals":
            return self._pure_error
        return self._residual(np.column_stack([self._model, self._cells[:, self._centre_cells]]))

    @cached_property
    def _pure_error(self) -> Error:
        return self._residual(self._cells)

    @cached_property
    def _cells(self) -> Floats:
        """An indicator for each distinct run."""
        cells = np.unique(self._signs, axis=0, return_inverse=True)[1].ravel()
        return np.asarray(cells[:, None] == np.arange(cells.max() + 1), dtype=float)

    @property
    def _centre_cells(self) -> NDArray[np.bool_]:
        return np.asarray(self._cells[~self._is_corner].any(axis=0))

    @cached_property
    def _model(self) -> Floats:
        """The effects' columns. At a centre each is its mean over the corners about that centre."""
        corner = self._is_corner
        model = np.zeros((corner.size, len(self.scores)))
        model[corner] = self._columns
        for run in np.flatnonzero(~corner):
            about = (self._signs[corner] * self._signs[run] >= 0).all(axis=1)
            model[run] = self._columns[about].mean(axis=0) if about.any() else 0
        return model

    def _left_by(self, model: Floats, vector: Floats) -> tuple[Floats, int]:
        """The residuals from the blocks and the model, and their degrees of freedom."""
        within = _within(self._blocks, np.column_stack([model, vector]))
        span = Span(within[:, :-1], _TINY)
        df = len(vector) - len(set(self._blocks.tolist())) - span.rank
        return span.residuals(within[:, -1]), df

    def _residual(self, model: Floats) -> Error:
        if self._is_corner.all() and len(self._signs) == self.runs.fraction.size == model.shape[1]:
            return Error(0.0, 0)
        return self._as_error(*self._left_by(model, self.table.centred))

    def _as_error(self, residuals: Floats, df: int) -> Error:
        size = length(residuals)
        return Error(size / df**0.5 if df and size > self.table.noise else 0.0, df)

    @cached_property
    def curvature(self) -> tuple[float, float, bool] | None:
        """The corners' mean less the centre's, as a score and its scale; None if not estimable.

        The flag says whether the score is independent of the effects.
        """
        if self._is_corner.all() or self._strata:
            return None
        column, _ = self._left_by(self._model, self._is_corner.astype(float))
        if (size := length(column)) < _TINY:
            return None
        corner = self._is_corner
        overlap = _within(self._blocks[corner], self._columns).T @ column[corner]
        score = float(column @ self.table.centred) / size
        return score * (abs(score) > self.table.noise), 1 / size, length(overlap) < _TINY


def _beats_lenth(spare: int, effects: int) -> bool:
    """Lenth's estimate is worth about n / 3 degrees of freedom, so it beats a few residuals."""
    return spare > 0 and (effects < _FEW_EFFECTS or 2 * spare > effects)


def _is_eigenvector(vector: Floats, groups: NDArray[np.intp]) -> bool:
    """Of the covariance that these groups' errors bring.

    If a random vector in a stratum is one, all the stratum's contrasts have the same variance.
    """
    totals = np.bincount(groups, vector)[groups]
    return length(totals - vector * (totals @ vector) / (vector @ vector)) < 1e-6 * length(vector)


def _within(blocks: NDArray[np.intp], columns: NDArray[np.number]) -> Floats:
    """The columns less their means in each block."""
    coded = recode(blocks)
    totals = np.zeros((coded.levels, columns.shape[1]))
    np.add.at(totals, coded.codes, columns)
    return np.asarray(columns - (totals / coded.counts[:, None])[coded.codes], dtype=float)


def _uneven_blocks(runs: Runs) -> str:
    assert runs.blocks is not None
    blocks = runs.blocks[runs.corners]
    causes: list[str] = []
    others: list[str] = []
    for block in np.unique(blocks).tolist():
        members = runs.corners[blocks == block]
        label = quote(runs.block_labels[block]) if runs.block_labels else str(block + 1)
        totals = runs.signs[members].sum(axis=0)
        # One run out of place is all that keeps its block from balance.
        odd = members[(runs.signs[members] == totals).all(axis=1)]
        where = runs.where(odd if odd.size else members)
        detail = f" ({'one too many on ' * bool(odd.size)}{where})" * bool(where)
        named = f"block {label} has {len(members)} runs{detail}"
        (causes if (np.abs(totals) % len(members)).any() else others).append(named)
    return (
        f"the blocks of {quote(runs.blocks_name)} are partly confounded with several effects: "
        + listing(causes or others, by="; ", most=4)
    )
