"""The test of interaction when the error variance differs between environments.

Each plot is weighted by one over its environment's error mean square. The statistics are the
weighted interaction's sum of squares and its largest root, and both are referred to a parametric
bootstrap that redraws the mean squares as well.

A test that pools the error is not made safe by a pretest alone. It is most liberal just where a
noisy environment's mean square happens to be small, which is also where a pretest sees nothing. So
a pooled test that is near its critical value is checked against the weighted one.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from tablegen._checks import check_alpha
from tablegen._errors import ConvergenceError, ResolutionWarning
from tablegen._text import listed
from tablegen.additivity import _formatting as fmt
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.anova_terms import Term, factorial_terms, term_name
from tablegen.additivity._fit.error_variances import PRETEST_LEVEL, ErrorVariances, error_variances
from tablegen.additivity._fit.table import as_table
from tablegen.additivity._fit.trial import Trial, trial_of
from tablegen.additivity._fit.weighted_fit import WeightedFit, weighted_fit
from tablegen.additivity._methods.anova import interaction_f
from tablegen.additivity._methods.case import Case
from tablegen.additivity._methods.registry import DesignProcedure
from tablegen.additivity._methods.sphericity import is_not_spherical
from tablegen.additivity._null.budget import draws_within
from tablegen.additivity._null.conditional import Simulation, judge
from tablegen.additivity._null.draws import MOST_DRAWS, USUAL_DRAWS
from tablegen.additivity._result import Decision, Result, named

# A pooled p-value between these multiples of alpha is checked, unless Bartlett's p-value is at
# least _PLAINLY_EQUAL. docs/size-and-power.md has the sizes and the power that they give.
_NEAR_ALPHA = 2e-4, 2.0
_PLAINLY_EQUAL = 0.7
# With fewer degrees of freedom in most levels, the weighted test is too weak to be such a check.
_LEAST_DF = 3
# The default is the most draws that fit in this time.
_SECONDS = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class InteractionWeightedResult(Result):
    """The result of `interaction_weighted`. It also has the attributes of `Result`.

    Attributes
    ----------
    source : str
        The name of the interaction.
    df : int
        Its degrees of freedom.
    factor : str
        The factor whose levels each have their own error variance.
    variances : dict of str to float
        The error variance of one plot at each level. It is NaN for a level with no
        replicates.
    error_df : dict of str to int
        The degrees of freedom of each variance.
    noisy : tuple of str
        The levels whose variances are clearly larger than the others.
    equality : Result
        Bartlett's test that the variances are equal.
    first_term : Result or None
        The weighted test of the first multiplicative term. It is None with three or more
        factors.
    """

    source: str
    df: int
    factor: str
    variances: dict[str, float]
    error_df: dict[str, int]
    noisy: tuple[str, ...]
    equality: Result  # Bartlett's test
    first_term: Result | None


def is_borderline(pooled: Result, variances: ErrorVariances) -> bool:
    """Whether differences that Bartlett's test misses could have decided a pooled test."""
    near = _NEAR_ALPHA[0] < pooled.pvalue / pooled.alpha <= _NEAR_ALPHA[1]
    can_check = bool(np.median(variances.df) >= _LEAST_DF)
    return near and can_check and variances.bartlett()["pvalue"] < _PLAINLY_EQUAL


def _applies(case: Case) -> bool:
    """Where the variances are not shown to differ, the F test stands unless it is overturned."""
    layout, settings = case.layout, case.settings
    if is_not_spherical(case):  # the weights take a subject's errors as independent
        return False
    with warnings.catch_warnings(), suppress(ValueError, ConvergenceError):
        warnings.simplefilter("ignore", ResolutionWarning)
        if (variances := error_variances(_trial(layout))).differ:
            return True
        if is_borderline(pooled := interaction_f(layout, alpha=settings.alpha), variances):
            weighted = interaction_weighted(layout, alpha=settings.alpha, **_options(case))
            return weighted.reject != pooled.reject
    return False


def _options(case: Case) -> dict[str, Any]:
    return {"draws": case.settings.draws, "seed": case.settings.seed}


def _describe(result: InteractionWeightedResult) -> Iterator[str]:
    factor, evidence = fmt.name(result.factor), f"Bartlett's test, {fmt.p_is(result.equality)}"
    known = {label: x for label, x in result.variances.items() if not math.isnan(x)}
    low, high = min(known, key=known.__getitem__), max(known, key=known.__getitem__)
    if result.equality.pvalue < PRETEST_LEVEL:
        yield f"The error variance differs between the levels of {factor} ({evidence}),"
    else:
        yield f"The error variance may differ between the levels of {factor} ({evidence}),"
        if known[low] > 0:  # or else it is a level with no error that calls for weights
            yield "and pooling them would change the answer,"
    yield "so each level is weighted by its own precision. The variances range from"
    yield f"{fmt.number(known[low], 3)} in {fmt.name(low)} to"
    yield f"{fmt.number(known[high], 3)} in {fmt.name(high)}."
    if result.noisy:
        verb = "is" if len(result.noisy) == 1 else "are"
        yield f"{listed([*map(fmt.name, result.noisy)])} {verb} noisier than the rest."


@DesignProcedure(
    title="Weighted interaction",
    null="no {result.source} interaction",
    describe=_describe,
    applies=_applies,
    options=_options,
)
def interaction_weighted(
    layout: Layout,
    *,
    factor: str | None = None,
    alpha: float = 0.05,
    draws: int | None = None,
    seed: int | None = None,
) -> InteractionWeightedResult:
    """Test for interaction when the error variance differs between sites or other levels.

    The null hypothesis is that the highest-order interaction is zero. Each plot is weighted
    by the inverse of its level's error mean square, and the statistic is the weighted sum
    of squares of the interaction. The p-value comes from a parametric bootstrap, which
    allows for the error in the weights. Counts may be unequal, blocks incomplete and cells
    empty.

    Parameters
    ----------
    layout : Layout
        Data with replicates, which `read_layout` read with `mean`, `blocks` or `strata`.
    factor : str, optional
        The factor whose levels each have their own variance. The default is the factor
        whose name shows that it is the environments, or else the one whose variances differ
        most clearly. With three or more factors, a colon joins several, as in "loc:year".
    alpha : float, default 0.05
        The significance level.
    draws, seed : int, optional
        The number of draws and the seed of the bootstrap. The default is from 1,000 to
        100,000 draws, with fewer for a larger trial.

    Returns
    -------
    InteractionWeightedResult
        The decision, each level's variance and a test that the variances are equal.

    References
    ----------
    For the weights, Cochran (1937); for the test of equal variances, Bartlett (1937).

    Examples
    --------
    >>> from tablegen.additivity import example, interaction_weighted
    >>> result = interaction_weighted(example("variety_trial"), seed=1)
    >>> round(result.statistic, 1), result.df, result.reject
    (53.9, 27, True)
    """

    trial, alpha = _trial(layout), check_alpha(alpha)
    variances, ways = error_variances(trial, factor), len(trial.cells)
    lower = factorial_terms(ways, ways - 1)
    fit = weighted_fit(variances, lower)
    if fit.df == 0:
        raise ValueError(
            f"no interaction is left to test within the levels of {variances.factor!r}: the "
            "blocks are confounded with it, or too few cells are observed"
        )
    whole, *first = _judge(fit, alpha, Simulation(draws, seed))
    heading = "Weighted first term", "multiplicative term 1 is zero"
    own = np.where(variances.measured, variances.variances, np.where(variances.df, 0.0, np.nan))
    return InteractionWeightedResult(
        **whole,
        source=term_name(trial.layout.factors, trial.cells),
        df=fit.df,
        factor=variances.factor,
        variances=dict(zip(variances.labels, trial.plots.in_units(own, 2).tolist(), strict=True)),
        error_df=dict(zip(variances.labels, variances.df.tolist(), strict=True)),
        noisy=tuple(variances.noisy()),
        equality=named(Result(**variances.bartlett(alpha)), "Bartlett", "equal error variances"),
        first_term=named(Result(**first[0]), *heading) if first else None,
        notes=tuple(_notes(fit, trial.fits.gain(trial.cells, [*lower, *trial.strata])[0])),
    )


def first_term(
    variances: ErrorVariances, terms: list[Term], df: int, alpha: float, simulation: Simulation
) -> Decision | None:
    """The weighted test of the largest root that `terms` leave, with at most the default draws.

    It is None if the test cannot be made, or would not cover all `df` degrees of freedom.
    """

    with warnings.catch_warnings(), suppress(ValueError, ConvergenceError):
        warnings.simplefilter("ignore", ResolutionWarning)  # the result marks its bound
        if (fit := weighted_fit(variances, terms)).df == df:
            draws = min(simulation.draws or MOST_DRAWS, _default_draws(fit, alpha))
            return _judge(fit, alpha, Simulation(draws, simulation.seed))[1]
    return None


def _trial(layout: Layout) -> Trial:
    trial = trial_of(layout)
    if trial is None:
        raise ValueError(
            "this test needs the replicates themselves, in a Layout from read_layout, to estimate "
            "each level's error variance"
        )
    as_table(trial.layout, nan_policy="omit")
    return trial.of_interaction


def _judge(fit: WeightedFit, alpha: float, simulation: Simulation) -> list[Decision]:
    """The whole interaction, and then the first term of a two-way table."""
    if simulation.draws is None:
        simulation = Simulation(_default_draws(fit, alpha), simulation.seed)
    table = as_table(fit.variances.trial.layout, nan_policy="omit")
    draws, seed = simulation.choose(table, {"weighted": lambda _: _seconds_per_draw(fit)}, alpha)
    from tablegen.additivity._null.reweight import weighted_draws

    whole, *roots = weighted_draws(fit, draws, seed)
    first = [judge(fit.largest_root(), null, alpha) for null in roots]
    return [judge(float(fit.residuals @ fit.residuals), whole, alpha), *first]


def _default_draws(fit: WeightedFit, alpha: float) -> int:
    seconds = _seconds_per_draw(fit)
    return draws_within(min(_SECONDS, (USUAL_DRAWS + 1) * seconds), seconds, alpha)


def _seconds_per_draw(fit: WeightedFit) -> float:
    """Estimated from the design and never timed, so that every machine takes the same draws."""
    values, solved = len(fit.residuals), fit.null.root.shape[1]
    counts = np.bincount(fit.variances.trial.design.codes(fit.variances.trial.cells))
    balanced = not fit.full and values == np.prod(fit.places.max(axis=1) + 1) and not np.ptp(counts)
    steps = 2 if balanced or not fit.variances.term else 10
    return 1e-6 + 4e-8 * values + steps * (1e-8 * values + 2e-10 * solved**2)


def _notes(fit: WeightedFit, pooled_df: int) -> Iterator[str]:
    variances = fit.variances
    if lacking := [variances.labels[at] for at in np.flatnonzero(~variances.measured)]:
        yield (
            f"There is no estimate of the error variance in {listed([*map(fmt.name, lacking)])}, "
            "where replicates are absent or agree exactly. The weighted test uses the "
            "largest of the others."
        )
    if fit.df < pooled_df:
        yield (
            f"The weighted test fits the blocks within each level of {fmt.name(variances.factor)}, "
            f"which leaves it {fit.df:,} of the interaction's {pooled_df:,} degrees of freedom."
        )
