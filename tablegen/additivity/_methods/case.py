"""A table to report on, and what the user asked of it."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args

import numpy as np

from tablegen._checks import check_alpha, shown
from tablegen._query.internal import check_draws_and_seed
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit import strata
from tablegen.additivity._fit.ammi import Model
from tablegen.additivity._fit.anova_terms import Term
from tablegen.additivity._fit.contrast_errors import ContrastErrors, contrast_errors
from tablegen.additivity._fit.contrasts import KINDS
from tablegen.additivity._fit.trial import StalePlots, Trial, trial_of
from tablegen.additivity._fit.two_level import as_runs, is_two_level
from tablegen.additivity._null.budget import limited_draws, limited_redraws
from tablegen.additivity._null.cost import Cost
from tablegen.additivity._result import Tables


@dataclass(frozen=True)
class Settings:
    """The command's options. None leaves a choice to the report."""

    alpha: float = 0.05
    k: int | None = None
    c: int | None = None
    contrasts: str = "helmert"
    model: Model = "ammi"
    tests: tuple[str, ...] | None = None
    tables: Tables = None
    draws: int | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        check_draws_and_seed(self.draws, self.seed)
        for name, choices in (("model", get_args(Model)), ("contrasts", KINDS)):
            if not isinstance(value := getattr(self, name), str) or value not in choices:
                allowed = " or ".join(map(repr, choices))
                raise ValueError(f"{name} must be {allowed}, not {shown(value)}")


@dataclass(frozen=True)
class Case:
    """`layout` is the table that a test is given."""

    layout: Layout
    settings: Settings
    is_unpooled: bool = False  # its layout has strata that the file does not show

    @cached_property
    def of_design(self) -> "Case":
        """The trial, with any whole plots that the file does not mark but its errors show."""
        trial = self.trial
        if trial is None or not (splits := strata.evident_splits(self.split_evidence)):
            return self
        return Case(strata.with_splits(trial, splits), self.settings, is_unpooled=True)

    @cached_property
    def trial(self) -> Trial | None:
        with suppress(StalePlots):  # the tests that need the plots say so
            return trial_of(self.layout)
        return None

    @cached_property
    def split_evidence(self) -> dict[Term, float]:
        return strata.split_evidence(self.trial) if self.trial else {}

    @cached_property
    def lines(self) -> list[strata.Line]:
        """The trial's analysis of variance, if it has strata and an error."""
        with suppress(ValueError):
            return strata.partition(self.trial)[0] if self.trial and self.trial.strata else []
        return []

    @property
    def interaction_line(self) -> strata.Line | None:
        highest = tuple(range(len(self.levels)))
        return next((line for line in self.lines if line.term == highest and line.against), None)

    @cached_property
    def contrast_errors(self) -> dict[Term, ContrastErrors]:
        """The errors behind each F test that assumes sphericity."""
        if (trial := self.trial) is None:
            return {}
        tested = {line.term: line for line in self.lines if line.term and line.against}
        found = {term: contrast_errors(trial, line) for term, line in tested.items()}
        return {term: errors for term, errors in found.items() if errors}

    @property
    def repeated_measures(self) -> ContrastErrors | None:
        return self.contrast_errors.get(tuple(range(len(self.levels))))

    @cached_property
    def block_adjusted_means(self) -> "Case":
        """The trial's table, cleared of block effects."""
        return Case(self.trial.means(), self.settings) if self.trial else self

    @property
    def replicated(self) -> bool:
        return self.layout._plots is not None

    @property
    def interaction(self) -> str:
        return " x ".join(self.layout.factors)

    @cached_property
    def empty_cells(self) -> int:
        return int(np.isnan(self.layout.values).sum())

    @property
    def levels(self) -> tuple[int, ...]:
        return self.layout.values.shape

    @property
    def latin(self) -> bool:
        return self.layout.treatments is not None

    @cached_property
    def two_level(self) -> bool:
        """Whether it is a two-level design, other than a bare 2 x 2 table."""
        is_fraction = len(self.levels) == 1
        return is_two_level(self.layout) and (is_fraction or len(as_runs(self.layout).values) > 4)

    @cached_property
    def factorial(self) -> bool:
        """Whether its effects lead the report. Of a replicated 2 x 2, the interaction does."""
        is_plain = self.levels == (2, 2) and self.replicated
        return self.two_level and not (is_plain and not as_runs(self.layout).centres.size)

    @property
    def is_of_runs(self) -> bool:
        """Whether the report states its design by its runs, since it has no plots."""
        return self.factorial and not self.replicated

    @property
    def two_way(self) -> bool:
        return len(self.levels) == 2 and not self.latin

    @property
    def multiway(self) -> bool:
        return len(self.levels) > 2

    @property
    def roots(self) -> int:
        return min(self.levels) - 1

    @property
    def contrasts(self) -> int:
        return math.prod(m - 1 for m in self.levels)

    @property
    def unequal_counts(self) -> bool:
        counts = self.layout.counts
        return counts is not None and bool(np.ptp(counts[counts > 0]))

    def query_options(
        self, family: str | None = None, runs: int = 1, **index: Any
    ) -> dict[str, Any]:
        """A test's tables, seed and draws. The draws are the user's, or else quick ones."""
        settings = self.settings
        source: dict[str, Any] = {"tables": settings.tables, "seed": settings.seed}
        draws = settings.draws
        if draws is None and family is not None:
            cell = {"levels": self.levels, **index}
            draws = limited_draws(family, cell, settings.alpha, runs=runs, **source)
        return source | {"draws": draws}

    def redraw_options(self, *costs: Cost) -> dict[str, Any]:
        """The seed and draws for simulating statistics of these costs in the observed cells."""
        settings, observed = self.settings, ~np.isnan(self.layout.values)
        draws = settings.draws or limited_redraws(observed, costs, settings.alpha)
        return {"seed": settings.seed, "draws": draws}
