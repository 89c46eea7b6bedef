"""How many multiplicative terms a two-way table needs.

Stage j tests T_j = l_j / (l_j + ... + lp), and the first stage that does not reject ends the
search (Krishnaiah and Yochmowitz 1980, (3.38) to (3.42)). T_j is referred to l1 / trace of a
Wishart matrix of order p - j + 1. Yochmowitz and Cornell (1978) keep q degrees of freedom at every
stage; Marasinghe (1985) and Schott (1986) take q - j + 1, the limit as the earlier terms grow.
With an independent estimate s^2 of a cell's variance, l_j / s^2 takes the place of T_j, and
`studentized_root` that of l1 / trace.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from typing import Any, Literal

import numpy as np

from tablegen._arrays import Floats, read_only
from tablegen._checks import check_alpha, whole_within
from tablegen._query.internal import MAX_P, MAX_Q
from tablegen.additivity._fit import ammi
from tablegen.additivity._fit.ammi import LevelShares, Model, Spectrum
from tablegen.additivity._fit.contrast_errors import ContrastErrors, contrast_errors
from tablegen.additivity._fit.empty_cells import design_notes
from tablegen.additivity._fit.error_variances import ErrorVariances, by_level, error_variances
from tablegen.additivity._fit.observed_cells import find_observed_cells
from tablegen.additivity._fit.strata import Line
from tablegen.additivity._fit.table import Data, NanPolicy, Table
from tablegen.additivity._fit.trial import Trial
from tablegen.additivity._methods.case import Case
from tablegen.additivity._methods.rank_one import product_options
from tablegen.additivity._methods.registry import DesignProcedure
from tablegen.additivity._methods.roots import (
    RootsResult,
    check_two_roots,
    residual_rank,
    share_ceiling,
)
from tablegen.additivity._methods.sphericity import needed_epsilon
from tablegen.additivity._methods.weighted import first_term, is_borderline
from tablegen.additivity._null import cost
from tablegen.additivity._null.conditional import Simulation, in_standard_order, judge, judge_share
from tablegen.additivity._null.tabulated import Null
from tablegen.additivity._result import Result, Tables, decide, decision_of

Rule = Literal["marasinghe", "yochmowitz_cornell"]

# Where E(l_j) is simulated, these draws give it to about three digits.
_DRAWS_FOR_MEANS = 10_000
# Each stage is a new exact distribution, so the report limits them where there are many roots.
_SLOW_ROOTS = 50
_MOST_STAGES = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Stage(Result):
    """The test of one more term in `stepwise`. It also has the attributes of `Result`.

    Attributes
    ----------
    term : int
        The number of the term, counted from 1.
    p, q : int
        The order and the degrees of freedom of the Wishart matrix that gives the null
        distribution. The family is "root_trace", or "studentized_root" if there is an
        independent error.
    """

    term: int
    p: int
    q: int

    def _heading(self) -> tuple[str, str]:
        return f"Stepwise, term {self.term}", f"multiplicative term {self.term} is zero"


@dataclass(frozen=True, kw_only=True, eq=False)
class StepwiseResult(RootsResult):
    """The result of `stepwise`. It also has the attributes of `RootsResult`.

    The statistic, p-value and critical value are the first stage's. Term k + 1 is
    ``sqrt(roots[k])`` times the outer product of ``scores[0][k]`` and ``scores[1][k]``.

    Attributes
    ----------
    rule : str
        The rule for the degrees of freedom of later stages.
    terms : int
        The number of terms that `stages` found.
    stages : tuple of Stage
        The tests, up to the first that does not reject. With replicates, only the tests that
        keep their significance level are made, and `notes` says why they end early. If none
        does, there is no stage, and the statistic, p-value and critical value are NaN.
    gollob_df : tuple of int
        Gollob's degrees of freedom for each root. There are none with empty cells.
    mandel_df : ndarray
        Mandel's degrees of freedom for each root. There are none with empty cells, or if
        the table is too large for the family "mean_roots".
    sigma2, mandel_sigma2 : float
        The sum of the roots after the terms found, divided by Gollob's or by Mandel's
        degrees of freedom for them. Each is NaN if there are no such degrees of freedom.
    model : str
        "ammi" or "gge".
    environments : str
        The factor whose means "gge" removes.
    shares : ndarray
        Each root's share of the sum of the roots.
    scores : tuple of ndarray
        For each factor, a matrix with one row of scores for each term.
    level_shares : tuple
        For each factor, pairs of a label and its share of the terms' sum of squares,
        largest first.
    error_variance : float or None
        The independent estimate of the variance of one cell mean, if there is one.
    error_df : int or None
        The degrees of freedom of that estimate.
    approximate : bool
        True if the cell means differ in precision or are correlated. Then the only stage, if
        there is one, is a bootstrap test that weights each mean by its precision.
    """

    rule: Rule
    terms: int
    stages: tuple[Stage, ...]
    gollob_df: tuple[int, ...]
    mandel_df: Floats
    sigma2: float
    mandel_sigma2: float
    model: Model
    environments: str
    shares: Floats
    scores: tuple[Floats, ...]
    level_shares: LevelShares
    error_variance: float | None
    error_df: int | None
    approximate: bool

    def _findings(self) -> Iterator[tuple[str, str]]:
        yield "Terms found", str(self.terms) if self.stages else "none could be tested"


@dataclass(frozen=True, eq=False)
class _Error:
    """An independent estimate of the observed cells' mean variance, in the table's own scale."""

    variance: float
    df: int
    exact: bool = True  # whether the means are independent and equally precise


def _options(case: Case) -> dict[str, Any]:
    most = _MOST_STAGES if case.roots > _SLOW_ROOTS else None
    return {"max_terms": most, "model": case.settings.model, **product_options(case)}


@DesignProcedure(
    title="Stepwise",
    null="no multiplicative term",
    role="follow-up",
    options=_options,
)
def stepwise(
    y: Data,
    *,
    model: Model = "ammi",
    error_variance: float | None = None,
    error_df: int | None = None,
    rule: Rule = "marasinghe",
    max_terms: int | None = None,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> StepwiseResult:
    """Count the multiplicative terms that a two-way table needs.

    The terms are tested one at a time, each at level `alpha`, until a test does not reject.
    At each stage the null hypothesis is that no more terms remain. Without an independent
    error, the statistic is the next root's share of the remaining roots. With one, it is
    that root divided by the error variance. With empty cells only the first term is tested,
    by simulation. If replicates show that the means differ in precision, only the first term
    is tested, with weights.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table. If a Layout has replicates, they give the independent error.
    model : {"ammi", "gge"}, default "ammi"
        "ammi" (additive main effects and multiplicative interaction) removes both main
        effects. "gge" (genotype and genotype by environment) removes only the environments'
        means. The columns are the environments, unless the factors' names show that the
        rows are.
    error_variance : float, optional
        An independent estimate of the variance of one cell mean.
    error_df : int, optional
        The degrees of freedom of that estimate. Give both, or neither.
    rule : {"marasinghe", "yochmowitz_cornell"}, default "marasinghe"
        Each term found removes one dimension from both factors under the first rule, and
        only from the factor with fewer levels under the second.
    max_terms : int, optional
        The largest number of terms to test.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed for the parts that are simulated: the test with
        empty cells, the weighted test, and Mandel's degrees of freedom for over 50 roots.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", NaN marks an empty cell, and the other cells are analysed.

    Returns
    -------
    StepwiseResult
        The number of terms, the test of each, and their scores.

    References
    ----------
    Yochmowitz and Cornell (1978); Marasinghe (1985); Schott (1986).

    Examples
    --------
    >>> from tablegen.additivity import example, stepwise
    >>> print(stepwise(example("davies")))
    Test:            Stepwise
    Null hypothesis: no multiplicative term
    Statistic:       0.89859 (critical value 0.8815)
    p-value:         0.0327
    Conclusion:      the null hypothesis is rejected at alpha = 0.05
    Terms found:     1
    """
    if rule not in ("marasinghe", "yochmowitz_cornell"):
        raise ValueError(f"rule must be 'marasinghe' or 'yochmowitz_cornell', not {rule!r}")
    alpha = check_alpha(alpha)
    most = None if max_terms is None else whole_within("max_terms", max_terms, 1, math.inf)
    table, trial = ammi.table_of_means(y, model, nan_policy)
    error, notes = _given_error(table, error_variance, error_df), list(design_notes(table))
    parts = ammi.spectrum(table, model)
    if error is None and trial is not None:
        error = _replicates_error(trial, parts, notes)
    if error is None:
        check_two_roots(table, ammi.centred_axes(table, model))

    simulation = Simulation(draws, seed)

    def usual_stages() -> list[Stage]:
        if table.is_complete:
            return list(islice(_stages(parts, error, rule, alpha, tables), most))
        return [_first_stage(parts, error, simulation, alpha)]

    if not table.is_complete:
        notes.append("With empty cells only the first term is tested. Later terms are not tested.")
    if trial is None or error is None or error_variance is not None:
        stages, approximate = usual_stages(), False
    elif needed_epsilon(_repeated_measures(trial), tables) < 1:
        stages, approximate = [], True
        notes.append(
            "The multiplicative terms are not tested, because repeated measures that are not "
            "spherical have a large root of their own, which would pass for a term."
        )
    else:
        stages, approximate = _replicated_stages(
            trial, parts, usual_stages if error.exact else None, alpha, simulation, notes
        )
        if approximate:
            notes.append(
                "The cell means differ in precision, so the usual tests could find too many terms. "
                + ("Only the first term is tested, with" if stages else "No test can be made with")
                + " each mean weighted by its precision. The sums of squares are not weighted."
            )
    untested = decide(math.nan, math.nan, math.nan, alpha)
    terms = sum(stage.reject for stage in stages)
    return StepwiseResult(
        **(decision_of(stages[0]) if stages else untested),
        **_leftover(parts, terms, tables, draws, seed),
        roots=table.in_units(parts.roots, 2),
        rule=rule,
        terms=terms,
        stages=tuple(stages),
        model=model,
        environments=table.factors[ammi.environment_axis(table)],
        shares=parts.shares,
        scores=parts.scores,
        level_shares=ammi.shares_by_level(table, parts.residuals),
        error_variance=table.in_units(error.variance, 2) if error else None,
        error_df=error.df if error else None,
        approximate=approximate,
        notes=tuple(notes),
    )


def expected_roots(p: int, q: int, tables: Tables, draws: int | None, seed: int | None) -> Floats:
    """Mandel's degrees of freedom E(l1), ..., E(lp): none past the limits of their simulation."""
    if p == 1:
        return read_only(np.array([float(q)]))
    if p > MAX_P or q > MAX_Q:
        return read_only(np.empty(0))
    cell = {"p": p, "q": q, "j": np.arange(1, p + 1)}
    null = Null("mean_roots", cell, tables, draws or _DRAWS_FOR_MEANS, seed)
    return read_only(np.array(null.lookup().value, dtype=np.float64))


def _stages(
    parts: Spectrum, error: _Error | None, rule: Rule, alpha: float, tables: Tables
) -> Iterator[Stage]:
    (p, q), table, roots = parts.sides, parts.table, parts.roots
    # The last root is all that is left, so only an independent error can test it.
    for found in range(min(p if error else p - 1, residual_rank(table, roots))):
        cell: dict[str, Any] = {"p": p - found, "q": q - found if rule == "marasinghe" else q}
        if error:
            null = Null("studentized_root", cell | {"df": error.df}, tables)
            decision = null.judge(roots[found] / error.variance, alpha)
        else:
            rest = float(roots[found:].sum())
            null = Null("root_trace", {"levels": (cell["p"] + 1, cell["q"] + 1)}, tables)
            decision = null.judge(roots[found] / rest, alpha, ceiling=share_ceiling(table, rest))
        yield Stage(**decision, term=found + 1, **cell)
        if not decision["reject"]:
            return


def _first_stage(
    parts: Spectrum, error: _Error | None, simulation: Simulation, alpha: float
) -> Stage:
    """The first term of a table with empty cells, against a simulation of its own."""
    (p, q), table, roots = parts.sides, parts.table, parts.roots
    if error is None:
        decision = judge_share(
            table, parts.observed_cells, (0, 1), roots[0] / roots.sum(), simulation, alpha
        )
    else:
        draws, seed = simulation.choose(table, {"stepwise": cost.sequential_product}, alpha)
        from tablegen.additivity._null.redraw import studentized_draws

        observed = in_standard_order(table)[0].observed
        standard = find_observed_cells(observed, parts.observed_cells.terms)
        null = studentized_draws(standard, error.df, draws, seed)
        decision = judge(roots[0] / error.variance, null, alpha)
    return Stage(**decision, term=1, p=p, q=q)


def _repeated_measures(trial: Trial) -> ContrastErrors | None:
    """The errors of the interaction's contrasts within subjects, if there are subjects."""
    return contrast_errors(trial, Line(("interaction", 0, 0.0), None, term=trial.cells))


def _replicated_stages(
    trial: Trial,
    parts: Spectrum,
    usual_stages: Callable[[], list[Stage]] | None,
    alpha: float,
    simulation: Simulation,
    notes: list[str],
) -> tuple[list[Stage], bool]:
    """The tests that keep their size, and whether they need weights, as unequal counts do.

    `usual_stages` is None for unequal counts. The rule for the first term is the verdict's. A later
    term has no weighted test, so the tests end before a rejection that is borderline.
    """
    (p, q), cells = parts.sides, parts.observed_cells

    def weighted(variances: ErrorVariances) -> list[Stage]:
        test = first_term(variances, [*cells.terms], cells.df, alpha, simulation)
        return [Stage(**test, term=1, p=p, q=q)] if test else []

    variances = None
    with suppress(ValueError):  # the levels have too few replicates to be told apart
        variances = error_variances(trial)
    if variances and variances.differ:
        return weighted(variances), True
    stages = usual_stages() if usual_stages else weighted(by_level(trial, ()))
    if not (variances and stages):
        return stages, not usual_stages
    checked = weighted(variances) if is_borderline(stages[0], variances) else []
    if checked and checked[0].reject != stages[0].reject:
        return checked, True
    for stage in stages[1:]:
        if stage.reject and is_borderline(stage, variances):
            notes.append(
                f"The test of term {stage.term} is left out, because a small difference between "
                "the error variances could change its result."
            )
            return stages[: stage.term - 1], False
    return stages, not usual_stages


def _given_error(table: Table, variance: Any, df: Any) -> _Error | None:
    if variance is None and df is None:
        return None
    if variance is None or df is None:
        raise ValueError("error_variance and error_df go together: give both, or neither")
    if (
        isinstance(variance, bool)
        or not isinstance(variance, Real)
        or not 0 < float(variance) < math.inf
    ):
        raise ValueError(f"error_variance must be a positive number, not {variance!r}")
    scaled = table.in_units(float(variance), -2)
    if not 0 < scaled < math.inf:
        raise ValueError(
            f"error_variance = {variance!r} is far too large or too small for the values of y"
        )
    df = whole_within("error_df", df, 1, math.inf)
    return _Error(scaled, df)


def _replicates_error(trial: Trial, parts: Spectrum, notes: list[str]) -> _Error | None:
    """The error that a trial's replicates give, if any. What the user should know joins `notes`."""
    try:
        df, squares = trial.error()
    except ValueError as reason:
        notes.append(f"The terms are tested against one another, because {reason}.")
        return None
    variances, exact = trial.variances(parts.observed_cells)
    shift = 2 * (trial.plots.exponent - parts.table.exponent)
    variance = math.ldexp(squares / df * variances.mean(), shift)
    return _Error(variance, df, exact)


def _leftover(
    parts: Spectrum, terms: int, tables: Tables, draws: int | None, seed: int | None
) -> dict[str, Any]:
    """Each root's degrees of freedom, and the variance that the roots after `terms` estimate."""
    (p, q), table = parts.sides, parts.table
    gollob: tuple[int, ...] = ()
    mandel = read_only(np.empty(0))
    if table.is_complete:
        gollob = tuple(p + q + 1 - 2 * j for j in range(1, p + 1))
        mandel = expected_roots(p, q, tables, draws, seed)
    rest = float(parts.roots[terms:].sum())
    first, second = (
        table.in_units(rest / sum(df[terms:]), 2) if terms < len(df) else math.nan
        for df in (gollob, mandel)
    )
    return {"gollob_df": gollob, "mandel_df": mandel, "sigma2": first, "mandel_sigma2": second}
