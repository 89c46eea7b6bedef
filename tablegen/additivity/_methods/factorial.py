"""The real effects of a two-level factorial, regular fraction or orthogonal screening design.

An effect is the mean at the high level minus the mean at the low. Without replicates its standard
error is Lenth's (1989): with M the median absolute effect, 1.5 times the median of those below
3.75 M. The ratios then follow `lenth` and `lenth_max`. With an independent error they follow
Student's t and the studentized maximum modulus.

With whole plots, each stratum's effects are judged by an error of their own. The m strata that can
be tested get the level alpha / m each, so the chance of any false effect stays below alpha.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tablegen._arrays import Floats, length
from tablegen._checks import check_alpha, whole_within
from tablegen._errors import NothingToTest
from tablegen._text import listed, quote
from tablegen.additivity._fit.table import Data
from tablegen.additivity._fit.two_level import EffectGroup, ErrorSource, Fit, as_runs
from tablegen.additivity._methods.al_shiha_yang import ContrastStep, step_down
from tablegen.additivity._methods.registry import DesignProcedure
from tablegen.additivity._null import maximum_modulus
from tablegen.additivity._null.tabulated import Null
from tablegen.additivity._result import (
    SMALLEST_PVALUE,
    Decision,
    Result,
    Tables,
    decide,
    decision_of,
    f_critical,
    f_decision,
)

_FEWEST_FOR_LENTH = 3


@dataclass(frozen=True, kw_only=True)
class Effect:
    """One effect in the result of `factorial_effects`.

    Attributes
    ----------
    name : str
        The name of the main effect or interaction.
    estimate : float
        The mean at the high level minus the mean at the low level.
    aliases : tuple of str
        The effects that the design cannot separate from this one.
    standard_error : float
        The standard error of the estimate.
    statistic : float
        The estimate divided by its standard error.
    pvalue : float
        The p-value for one effect that was chosen before seeing the data.
    simultaneous_pvalue : float
        The p-value adjusted for testing all the effects.
    pvalue_is_bound, simultaneous_pvalue_is_bound : bool
        Whether each p-value is only an upper bound.
    stratum : str or None
        The whole plots between which the effect varies. It is None if it varies within
        them, or if there are none.

    Examples
    --------
    >>> from tablegen.additivity import factorial_effects
    >>> y = [[[60, 52], [54, 45]], [[72, 83], [68, 80]]]
    >>> largest = factorial_effects(y).effects[0]
    >>> largest.name, round(largest.estimate, 1)
    ('A', 23.0)
    """

    name: str
    estimate: float
    aliases: tuple[str, ...]
    standard_error: float
    statistic: float
    pvalue: float
    pvalue_is_bound: bool
    simultaneous_pvalue: float
    simultaneous_pvalue_is_bound: bool
    stratum: str | None = None


@dataclass(frozen=True, kw_only=True)
class StratumEffects:
    """The error of one stratum, in a two-level design with whole plots.

    Attributes
    ----------
    stratum : str or None
        The name of the whole plots, or None for the effects within them.
    pse : float
        Lenth's pseudo standard error of this stratum's effects.
    error : {"lenth", "replicates", "residuals"}
        Where their standard errors come from.
    error_df : int or None
        The degrees of freedom of the error. It is None for Lenth's method.
    margin_of_error, simultaneous_margin_of_error : float
        The margins for this stratum's effects, as in `FactorialResult`.
    pvalue : float
        The p-value for the hypothesis that they are all zero. It is adjusted for the
        effects of this stratum only.
    pvalue_is_bound : bool
        Whether `pvalue` is only an upper bound.

    Examples
    --------
    >>> import itertools, numpy as np, pandas as pd
    >>> from tablegen.additivity import factorial_effects, read_layout
    >>> runs = pd.DataFrame(itertools.product([-1, 1], repeat=4), columns=list("ABCD"))
    >>> runs["plot"] = np.repeat([1, 2, 3, 4], 4)  # A and B are set once for each plot
    >>> runs["y"] = np.sin(np.arange(16) ** 2)  # irregular numbers, as noise
    >>> result = factorial_effects(read_layout(runs))
    >>> [(part.stratum, round(part.pse, 2)) for part in result.strata]
    [('plot', 0.29), (None, 0.27)]
    """

    stratum: str | None
    pse: float
    error: ErrorSource
    error_df: int | None
    margin_of_error: float
    simultaneous_margin_of_error: float
    pvalue: float
    pvalue_is_bound: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Curvature(Result):
    """The test of curvature from centre points. It also has the attributes of `Result`.

    Attributes
    ----------
    estimate : float
        The mean of the factorial runs minus the mean of the centre points.
    df : tuple of int or None
        The degrees of freedom of F. If there is no pure error it is None, and the statistic
        is Lenth's ratio.

    Examples
    --------
    >>> import pandas as pd
    >>> from tablegen.additivity import factorial_effects, read_layout
    >>> runs = pd.DataFrame({
    ...     "A": [-1, 1, -1, 1, 0, 0, 0],
    ...     "B": [-1, -1, 1, 1, 0, 0, 0],
    ...     "y": [39.3, 40.9, 40.0, 41.4, 42.3, 42.5, 42.7],
    ... })
    >>> curvature = factorial_effects(read_layout(runs)).curvature
    >>> round(curvature.estimate, 2), curvature.df, curvature.reject
    (-2.1, (1, 2), True)
    """

    estimate: float
    df: tuple[int, int] | None

    def _heading(self) -> tuple[str, str]:
        return "Curvature", "the factorial runs and the centre points have the same mean"


@dataclass(frozen=True, kw_only=True, eq=False)
class FactorialResult(Result):
    """The result of `factorial_effects`. It also has the attributes of `Result`.

    The statistic is the largest absolute ratio of an effect to its standard error. With
    `k`, it is the statistic of the first step. With whole plots, the error and the margins
    are those of the finest stratum that is tested.

    Attributes
    ----------
    effects : tuple of Effect
        Every effect, largest first.
    significant : tuple of str
        The names of the effects that were found to be real, largest first.
    pse : float
        Lenth's pseudo standard error. It is given even if the test uses another error.
    error : {"lenth", "replicates", "residuals"}
        Where the standard errors come from.
    error_df : int or None
        The degrees of freedom of the error. It is None for Lenth's method.
    margin_of_error : float
        The size that one effect, chosen before seeing the data, must exceed.
    simultaneous_margin_of_error : float
        The size that an effect must exceed when all the effects are tested.
    steps : tuple of ContrastStep
        Al-Shiha and Yang's steps, if `k` was given.
    curvature : Curvature or None
        The test of curvature, if there are centre points and it can be made.
    confounded : tuple of str
        The effects that are confounded with blocks. They are not in `effects`.
    notes : tuple of str
        Remarks on the design.
    strata : tuple of StratumEffects
        The error of each stratum, coarsest first. There are none without whole plots.
    untested : dict of str to float
        The estimates of the effects whose stratum has no error to test them against.

    Examples
    --------
    >>> from tablegen.additivity import factorial_effects
    >>> result = factorial_effects([[[60, 52], [54, 45]], [[72, 83], [68, 80]]])
    >>> result.error, round(result.pse, 2)
    ('lenth', 2.25)
    """

    effects: tuple[Effect, ...]
    significant: tuple[str, ...]
    pse: float
    error: ErrorSource
    error_df: int | None
    margin_of_error: float
    simultaneous_margin_of_error: float
    steps: tuple[ContrastStep, ...]
    curvature: Curvature | None
    confounded: tuple[str, ...]
    notes: tuple[str, ...]
    strata: tuple[StratumEffects, ...] = ()
    untested: dict[str, float] = field(default_factory=dict)

    def _findings(self) -> Iterator[tuple[str, str]]:
        yield "Significant", listed(self.significant, 16)


@dataclass(frozen=True)
class _Judged:
    """One stratum's tests. `decision` is made at the stratum's share of alpha."""

    summary: StratumEffects
    decision: Decision
    effects: list[Effect]
    significant: list[str]
    steps: tuple[ContrastStep, ...]


@dataclass(frozen=True)
class _Ratios:
    """The absolute ratios, judged against one of their two distributions."""

    critical: float
    pvalues: Floats
    bounds: Any


@DesignProcedure(
    title="Factorial effects",
    null="every effect that is tested is zero",
    applies=lambda case: case.two_level,
    options=lambda case: {"k": case.settings.k, **case.query_options()},
)
def factorial_effects(
    data: Data,
    k: int | None = None,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> FactorialResult:
    """Find the real effects in a two-level factorial, fraction or screening design.

    The null hypothesis is that every effect is zero, and all the effects are tested
    simultaneously. Replicates or unassigned columns give the error if there are any.
    Otherwise the test is Lenth's, which estimates the error from the smaller effects. With
    whole plots, each stratum has its own error.

    Parameters
    ----------
    data : array_like or Layout
        A worksheet that `read_layout` has read, or an array of shape 2 x 2 x ... x 2. An
        array's factors are called A, B and so on, and index 0 is the low level.
    k : int, optional
        The largest number of effects that you expect to be real, chosen before seeing the
        data. If it is given, Al-Shiha and Yang's steps decide which effects are real. With
        whole plots it applies to the finest stratum.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of a new simulation. By default a stored table is
        used, if one covers the design.

    Returns
    -------
    FactorialResult
        The effects, their p-values, and the names of those that are significant.

    References
    ----------
    Lenth (1989); Al-Shiha and Yang (1999).

    Examples
    --------
    >>> from tablegen.additivity import factorial_effects
    >>> y = [[[60, 52], [54, 45]], [[72, 83], [68, 80]]]
    >>> factorial_effects(y).significant
    ('A',)
    """
    fit, alpha = Fit(as_runs(data)), check_alpha(alpha)
    k = None if k is None else check_real_effects(k, len(fit.groups[-1].members))
    if length(fit.table.centred) <= fit.table.noise:
        raise NothingToTest("every run has the same result: there is nothing to test")
    faults = {group: fault for group in fit.groups if (fault := _error_fault(fit, group))}
    tested = [group for group in fit.groups if group not in faults]
    if not tested or (k and fit.groups[-1] in faults):
        raise ValueError(faults[fit.groups[-1]])
    source, shares = (tables, draws, seed), len(tested)
    judged = [
        _judge(fit, group, k if group is fit.groups[-1] else None, alpha, shares, source)
        for group in tested
    ]
    overall = min((j.decision for j in judged), key=lambda d: (not d["reject"], d["pvalue"]))
    overall.update({"pvalue": min(shares * overall["pvalue"], 1.0), "alpha": alpha})
    effects = sorted((e for j in judged for e in j.effects), key=lambda e: -abs(e.estimate))
    significant = [name for j in judged for name in j.significant]
    if shares > 1:
        significant = [effect.name for effect in effects if effect.name in significant]
    curvature = _curvature(fit, alpha, Null("lenth", {"n": len(fit.scores) + 1}, *source))
    finest = judged[-1].summary
    return FactorialResult(
        **overall,
        effects=tuple(effects),
        significant=tuple(significant),
        pse=finest.pse,
        error=finest.error,
        error_df=finest.error_df,
        margin_of_error=finest.margin_of_error,
        simultaneous_margin_of_error=finest.simultaneous_margin_of_error,
        steps=judged[-1].steps,
        curvature=curvature,
        confounded=tuple(contrast.name for contrast in fit.confounded),
        notes=_notes(fit, curvature, faults),
        strata=tuple(j.summary for j in judged) if fit.runs.whole_plots else (),
        untested={
            fit.contrasts[at].name: fit.table.in_units(fit.estimates[at])
            for group in faults
            for at in group.members
        },
    )


def _judge(
    fit: Fit,
    group: EffectGroup,
    k: int | None,
    alpha: float,
    shares: int,
    source: tuple[Tables, int | None, int | None],
) -> _Judged:
    """Test one of `shares` strata."""
    members, units, level = group.members, fit.table.in_units, alpha / shares
    scores, scales, n = fit.scores[members], fit.scales[members], len(members)
    pseudo = _pseudo_error(scores, fit.table.noise)
    sigma = pseudo if group.source == "lenth" else group.error.sigma
    ratios = np.abs(scores) / sigma
    if group.source == "lenth":
        largest = Null("lenth_max", {"n": n}, *source)
        decision = largest.judge(float(ratios.max()), level)
        each = _simulated(Null("lenth", {"n": n}, *source), ratios, alpha)
        jointly = _simulated(largest, ratios, level)
    else:
        each, jointly = _exact(ratios, group.error.df, alpha, level)
        least, is_bound = jointly.pvalues.min(), jointly.bounds.any()
        decision = decide(ratios.max(), least, jointly.critical, level, is_bound=is_bound)

    ranked = np.argsort(-ratios, kind="stable")
    contrasts = [fit.contrasts[at] for at in members]
    significant = [contrasts[at].name for at in ranked if ratios[at] > jointly.critical]
    steps = _steps(fit, members[ranked].tolist(), k, level, Null("lnk", {}, *source)) if k else ()
    if steps:
        decision = decision_of(steps[0])
        significant = [step.name for step in steps if step.reject]
    simultaneous = np.clip(shares * jointly.pvalues, each.pvalues, 1.0)
    effects = [
        Effect(
            name=contrasts[at].name,
            estimate=units(scores[at] * scales[at]),
            aliases=contrasts[at].aliases,
            standard_error=units(sigma * scales[at]),
            statistic=float(scores[at] / sigma),
            pvalue=float(each.pvalues[at]),
            pvalue_is_bound=bool(each.bounds[at]),
            simultaneous_pvalue=float(simultaneous[at]),
            simultaneous_pvalue_is_bound=bool(jointly.bounds[at]),
            stratum=group.stratum,
        )
        for at in ranked
    ]
    summary = StratumEffects(
        stratum=group.stratum,
        pse=units(pseudo * scales.min()),
        error=group.source,
        error_df=None if group.source == "lenth" else group.error.df,
        margin_of_error=units(each.critical * sigma * scales.min()),
        simultaneous_margin_of_error=units(jointly.critical * sigma * scales.min()),
        pvalue=decision["pvalue"],
        pvalue_is_bound=decision["pvalue_is_bound"],
    )
    return _Judged(summary, decision, effects, significant, steps)


def check_real_effects(k: int, n: int) -> int:
    return whole_within("k", k, 1, n - 1, f" for a design with {n} effects")


def stratum_words(stratum: str | None) -> str:
    return "within whole plots" if stratum is None else f"between whole plots {quote(stratum)}"


def _pseudo_error(scores: Floats, noise: float) -> float:
    sizes = np.abs(scores)
    # Rounded data can put an effect exactly on the limit, which is not below it.
    kept = sizes[sizes < 3.75 * np.median(sizes) - noise]
    return 1.5 * float(np.median(kept)) if kept.size else 0.0


def _error_fault(fit: Fit, group: EffectGroup) -> str | None:
    """Why these effects have no error to be tested against."""
    scores, n = fit.scores[group.members], len(group.members)
    if not group.is_balanced:
        return "the whole plots differ in size or cross unevenly, so no test of them is exact"
    if group.source == "lenth" and n < _FEWEST_FOR_LENTH:
        few = "one effect with no replicates leaves" if n == 1 else ""
        return (
            f"{few or f'{n} effects with no replicates leave'} nothing to estimate the error from"
        )
    if _pseudo_error(scores, fit.table.noise) if group.source == "lenth" else group.error.sigma:
        return None
    if group.source == "lenth":
        return (
            f"the pseudo standard error is zero, because {np.count_nonzero(scores == 0)} of "
            f"the {n} effects are exactly zero and it is a median of the small ones. The results "
            "are too coarsely rounded, or come from a formula with no noise. Record more digits, "
            "or replicate the runs"
        )
    agreement = "the replicates agree" if group.source == "replicates" else "the main effects fit"
    return (
        f"the error is zero, because {agreement} exactly. The results are too coarsely rounded, "
        "are copies, or come from a formula with no noise"
    )


def _simulated(null: Null, ratios: Floats, alpha: float) -> _Ratios:
    found = null.pvalues(ratios)
    return _Ratios(float(null.lookup(alpha).value), found.value, found.is_bound)


def _exact(ratios: Floats, df: int, alpha: float, level: float) -> tuple[_Ratios, _Ratios]:
    """For one effect at `alpha`, and for all at `level`."""
    from scipy import special

    def judged(critical: float, pvalues: Floats) -> _Ratios:
        return _Ratios(critical, np.maximum(pvalues, SMALLEST_PVALUE), pvalues < SMALLEST_PVALUE)

    n = len(ratios)
    tails = np.array([maximum_modulus.tail(ratio, n, df) for ratio in ratios])
    return (
        judged(math.sqrt(f_critical((1, df), alpha)), 2 * special.stdtr(df, -ratios)),
        judged(maximum_modulus.critical_value(level, n, df), tails),
    )


def _steps(
    fit: Fit, ranked: list[int], k: int, alpha: float, null: Null
) -> tuple[ContrastStep, ...]:
    squares = fit.scores[ranked] ** 2
    if not squares[k:].any():
        raise ValueError(
            f"all but {np.count_nonzero(squares)} of the {len(squares)} effects are zero up to "
            f"rounding, so k = {k} leaves no error to divide by"
        )
    largest = [
        (fit.contrasts[at].name, fit.contrasts[at].word, fit.table.in_units(fit.estimates[at]))
        for at in ranked[:k]
    ]
    return step_down(squares, largest, null, alpha)


def _curvature(fit: Fit, alpha: float, null: Null) -> Curvature | None:
    if fit.curvature is None:
        return None
    (score, scale, is_independent), error = fit.curvature, fit.error
    estimate = fit.table.in_units(score * scale)
    if error.sigma:
        df = 1, error.df
        return Curvature(
            **f_decision((score / error.sigma) ** 2, df, alpha), estimate=estimate, df=df
        )
    # As one more contrast, it has Lenth's distribution for n + 1.
    pseudo = _pseudo_error(np.append(fit.scores, score), fit.table.noise)
    if not (is_independent and pseudo):
        return None
    return Curvature(**null.judge(abs(score) / pseudo, alpha), estimate=estimate, df=None)


def _notes(
    fit: Fit, curvature: Curvature | None, faults: dict[EffectGroup, str]
) -> tuple[str, ...]:
    notes = [
        f"The effects {stratum_words(group.stratum)} are not tested: {fault}."
        for group, fault in faults.items()
    ]
    if not fit.runs.fraction.is_regular:
        notes.append(
            "The design is not a regular fraction, so only its main effects are estimated. "
            "Interactions are partly aliased with them, or with one another, and are taken to be "
            "small."
        )
    if any(np.ptp(fit.scales[group.members]) > 1e-8 for group in fit.groups):
        notes.append(
            "Some effects are confounded with the blocks of some replicates, and so have larger "
            "standard errors. The margins are those of the most precise effects."
        )
    if fit.runs.centres.size and fit.runs.whole_plots:
        notes.append(
            "With whole plots the centre points are not used, and curvature is not tested."
        )
    elif fit.runs.centres.size and curvature is None:
        notes.append(
            "Curvature cannot be tested: the centre points are confounded with the blocks or the "
            "effects, or there is no error to compare them with."
        )
    return tuple(notes)
