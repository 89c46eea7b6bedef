"""The error variance at each level of a factor, and Bartlett's test that they are equal.

Each level is taken as a trial of its own, with its own cell and block effects. The levels' mean
squares are then independent of one another and of the cell means, whatever their variances.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._text import listed, quote
from tablegen.additivity._design import vocabulary
from tablegen.additivity._fit.anova_terms import Term
from tablegen.additivity._fit.least_squares import Codes, LinearModel
from tablegen.additivity._fit.trial import Trial
from tablegen.additivity._result import Decision, decide

# The level at which variances are said to differ, and a level to be noisy.
PRETEST_LEVEL = 0.05
# Rounded replicates can agree exactly by chance, but hardly on this many degrees of freedom.
_DF_BEYOND_CHANCE = 3


@dataclass(frozen=True, eq=False)
class ErrorVariances:
    """For each level of `term`, the error in the plots' scale. The empty term pools them all."""

    trial: Trial
    term: Term
    groups: Codes  # each plot's level
    df: Codes
    squares: Floats
    choices: int = 1  # the factors that this one was chosen from

    @property
    def factor(self) -> str:
        return ":".join(self.trial.layout.factors[axis] for axis in self.term)

    @cached_property
    def labels(self) -> list[str]:
        labels, levels = self.trial.layout.labels, self.trial.design.levels
        firsts = np.unique(self.groups, return_index=True)[1]
        return [":".join(labels[axis][levels[axis, at]] for axis in self.term) for at in firsts]

    @cached_property
    def measured(self) -> NDArray[np.bool_]:
        """The levels that have replicates, and whose replicates differ."""
        return (self.df > 0) & (np.sqrt(self.squares) > self.trial.plots.noise)

    @cached_property
    def variances(self) -> Floats:
        """A level that is not measured is given the largest variance of the others."""
        own = self.squares / np.maximum(self.df, 1)
        return np.where(self.measured, own, own[self.measured].max())

    def bartlett(self, alpha: float = PRETEST_LEVEL) -> Decision:
        """Among the measured levels, with Bonferroni's allowance for the choice of a factor."""
        return bartlett(self.df[self.measured], self.variances[self.measured], alpha, self.choices)

    @property
    def differ(self) -> bool:
        errorless = ~self.measured & (self.df >= _DF_BEYOND_CHANCE)
        return self.bartlett()["reject"] or bool(errorless.any())

    def noisy(self) -> list[str]:
        """The levels whose variance exceeds the others' pooled one by an F test, largest first."""
        from scipy import special

        levels = np.flatnonzero(self.measured)
        levels = levels[np.argsort(-self.variances[levels], kind="stable")]
        df, squares = self.df[levels], self.squares[levels]
        rest_df, rest = df.sum() - df, squares.sum() - squares
        rest[0] = squares[1:].sum()  # the largest could swamp the others in that difference
        pvalues = special.fdtrc(df, rest_df, (squares / df) / (rest / rest_df))
        return [self.labels[at] for at in levels[pvalues * len(levels) <= PRETEST_LEVEL]]


def bartlett(df: np.ndarray, variances: Floats, alpha: float, choices: int = 1) -> Decision:
    """Bartlett's (1937) test of equal variances, whose p-value is multiplied by `choices`."""
    from scipy import special

    total, between = df.sum(), len(df) - 1
    correction = 1 + ((1 / df).sum() - 1 / total) / (3 * between)
    statistic = max(df @ np.log(df @ variances / total / variances), 0.0) / correction
    pvalue = min(1.0, choices * special.chdtrc(between, statistic))
    return decide(statistic, pvalue, special.chdtri(between, alpha / choices), alpha)


def error_variances(trial: Trial, factor: str | None = None) -> ErrorVariances:
    """By the named factor, or the environments, or else the factor whose levels differ most."""
    trial.error()
    terms = _candidates(trial.layout.factors, factor)
    found = [each for term in terms if (each := by_level(trial, term)).measured.sum() > 1]
    if not found:
        names = " or ".join(quote(by_level(trial, term).factor) for term in terms)
        raise ValueError(
            f"fewer than two levels of {names} have an error variance of their own. A level needs "
            "replicates that still differ once its own cells and blocks are fitted"
        )

    def evidence(each: ErrorVariances) -> tuple[bool, float, float]:
        test = each.bartlett()
        return each.differ, -test["pvalue"], test["statistic"]

    return replace(max(found, key=evidence), choices=len(found))


def by_level(trial: Trial, term: Term) -> ErrorVariances:
    groups = np.unique(trial.design.codes(term), return_inverse=True)[1]
    model = trial.design.model([trial.cells, *blocks_within(trial, term)])
    squares = np.bincount(groups, model.residuals(trial.plots.centred) ** 2)
    df = np.bincount(groups) - _ranks(model, groups)
    return ErrorVariances(trial, term, groups, df, np.asarray(squares, np.float64))


def blocks_within(trial: Trial, term: Term) -> list[Term]:
    """The trial's blocks, cut so that none holds more than one level of the term."""
    return [tuple(sorted({*term, *blocks})) for blocks in trial.strata]


def _candidates(factors: tuple[str, ...], factor: str | None) -> list[Term]:
    if factor is not None:
        names = [factor] if factor in factors or not isinstance(factor, str) else factor.split(":")
        if not all(name in factors for name in names) or set(names) == set(factors):
            known = listed([*map(quote, factors)])
            raise ValueError(f"factor must be one of the factors {known}, not {factor!r}")
        return [tuple(sorted({*map(factors.index, names)}))]
    if len(factors) == 2:
        axis = vocabulary.environment_axis(factors)
        named = [] if axis is None else [axis]
    else:
        hints = map(vocabulary.hint, factors)
        named = [axis for axis, hint in enumerate(hints) if hint is vocabulary.Hint.ENVIRONMENT]
    if 0 < len(named) < len(factors):
        return [tuple(named)]
    return [(axis,) for axis in range(len(factors))]


def _ranks(model: LinearModel, groups: Codes) -> Codes:
    """Each group's part of the rank of a model in which no effect is shared between groups."""
    own, others = np.full(model.absorbed.width, -1), np.full(model.others.width, -1)
    own[model.absorbed.index], others[model.others.index] = groups, groups
    owners = [own[own >= 0]]
    if model.root.shape[1]:
        # A column of the root is zero outside the effects of one group.
        owners.append(others[np.ravel(abs(model.root).argmax(axis=0))])
    return np.bincount(np.concatenate(owners))
