"""Repeated measures: Mauchly's (1940) test, and the F tests that do not assume sphericity.

With l_i the roots of the contrasts' residuals, W = p^p prod(l_i / trace). That is Tusell's
statistic rescaled, so its p-value is exact. With fewer degrees of freedom than contrasts, the same
product is taken over the roots that are not zero.

Greenhouse and Geisser's (1959) correction takes one covariance matrix for all groups of subjects.
Huynh's (1978) general approximation gives each group its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tablegen._query.internal import check_dimensions
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.anova_terms import term_name
from tablegen.additivity._fit.contrast_errors import ContrastErrors
from tablegen.additivity._fit.error_variances import PRETEST_LEVEL, bartlett
from tablegen.additivity._formatting import name, p_is
from tablegen.additivity._methods.case import Case
from tablegen.additivity._methods.registry import Procedure
from tablegen.additivity._null.tabulated import Null
from tablegen.additivity._result import Result, Tables, decide, f_decision

# Degrees of freedom are corrected below this p-value of Mauchly's test. With few subjects the test
# misses too much at 0.05 to keep the verdict's size; scripts/validation/size_strata.py measures it.
CORRECTION_LEVEL = 0.1


@dataclass(frozen=True, kw_only=True, eq=False)
class MauchlyResult(Result):
    """The statistic is W, and small values reject. `epsilon` is Greenhouse and Geisser's."""

    epsilon: float
    contrasts: int
    error_df: int
    within: str
    subjects: str


@dataclass(frozen=True, kw_only=True, eq=False)
class CorrectedResult(Result):
    """The F test of the highest interaction, with both degrees of freedom times `epsilon`."""

    df: tuple[float, float]
    epsilon: float
    source: str
    mauchly: MauchlyResult


@dataclass(frozen=True, kw_only=True, eq=False)
class HuynhResult(Result):
    """The statistic is the usual F ratio over `divisor`. `groups` names the groups' factors."""

    df: tuple[float, float]
    divisor: float
    source: str
    groups: str
    mauchly: MauchlyResult


def judge_sphericity(
    errors: ContrastErrors, factors: tuple[str, ...], alpha: float, tables: Tables
) -> MauchlyResult:
    p, q = sorted((errors.p, errors.q))
    product = float(np.prod(errors.roots / errors.roots.sum()))
    null = Null("tusell", {"p": p, "q": q}, tables)
    critical, scale = null.lookup(alpha).value, float(p) ** p
    pvalue = null.pvalues(product).value[0]
    return MauchlyResult(
        **decide(scale * product, pvalue, scale * critical, alpha, reject=product < critical),
        epsilon=errors.epsilon,
        contrasts=errors.p,
        error_df=errors.q,
        within=term_name(factors, errors.within),
        subjects=errors.subjects,
    )


def needed_epsilon(errors: ContrastErrors | None, tables: Tables) -> float:
    """The factor for a term's degrees of freedom: 1 unless its contrasts are not spherical."""
    if errors is None:
        return 1.0
    p, q = sorted((errors.p, errors.q))
    try:
        check_dimensions("tusell", p=p, q=q)
    except ValueError:  # so many subjects estimate epsilon well, and it is near 1 if spherical
        return errors.epsilon
    product = float(np.prod(errors.roots / errors.roots.sum()))
    critical = Null("tusell", {"p": p, "q": q}, tables).lookup(CORRECTION_LEVEL).value
    return errors.epsilon if product < critical else 1.0


def needs_general_approximation(
    errors: ContrastErrors, ratio: float, df: tuple[int, int], alpha: float
) -> bool:
    """Whether the groups' variances differ, or allowing for that changes an F test's decision."""
    group_df, variances = errors.group_variances()
    if np.count_nonzero(measured := group_df > 0) < 2:
        return False
    contrasts = errors.epsilon * errors.p  # as many independent ones would tell as much
    floor = 1e-12 * variances.max()  # a group may have no error at all
    if bartlett(contrasts * group_df[measured], variances[measured] + floor, PRETEST_LEVEL)[
        "reject"
    ]:
        return True
    divisor, general_df = errors.general_approximation()
    pooled = f_decision(ratio, (errors.epsilon * df[0], errors.epsilon * df[1]), alpha)
    return f_decision(ratio / divisor, general_df, alpha)["reject"] != pooled["reject"]


def is_not_spherical(case: Case) -> bool:
    return needed_epsilon(case.repeated_measures, case.settings.tables) < 1


def _usual_test(case: Case) -> tuple[ContrastErrors, float, tuple[int, int]]:
    """The highest interaction's errors, its F ratio and its degrees of freedom."""
    line, errors = case.interaction_line, case.repeated_measures
    assert line is not None
    assert line.against is not None
    assert errors is not None
    (_, df, squares), (_, error_df, error) = line.source, line.against
    return errors, (squares / df) / (error / error_df), (df, error_df)


def _describe_mauchly(result: MauchlyResult) -> Iterator[str]:
    yield f"for {name(result.within)} within {name(result.subjects)}, W = {result.statistic:.5g}"
    yield f"({p_is(result)}), and epsilon = {result.epsilon:.4f}."


@Procedure(
    title="Mauchly's test of sphericity",
    takes_empty_cells=True,
    describe=_describe_mauchly,
    runs="always",
    role="follow-up",
    data=lambda case: case.of_design,
    applies=lambda case: case.repeated_measures is not None,
    options=lambda case: {"errors": case.repeated_measures, "tables": case.settings.tables},
)
def mauchly(layout: Layout, errors: ContrastErrors, alpha: float, tables: Tables) -> MauchlyResult:
    return judge_sphericity(errors, layout.factors, alpha, tables)


def _describe_corrected(result: CorrectedResult) -> Iterator[str]:
    yield f"The repeated measures of {name(result.mauchly.within)} are not spherical (Mauchly's"
    yield f"W = {result.mauchly.statistic:.5g}, {p_is(result.mauchly)}), so the degrees of freedom"
    yield f"are multiplied by Greenhouse and Geisser's epsilon, {result.epsilon:.4f}:"
    yield f"F({result.df[0]:.4g}, {result.df[1]:.4g}) = {result.statistic:.4g}."


@Procedure(
    title="F with corrected degrees of freedom",
    takes_empty_cells=True,
    describe=_describe_corrected,
    runs="always",
    role="verdict",
    data=lambda case: case.of_design,
    applies=is_not_spherical,
    options=lambda case: {"case": case},
)
def interaction_corrected(layout: Layout, case: Case, alpha: float) -> CorrectedResult:
    errors, ratio, df = _usual_test(case)
    corrected = errors.epsilon * df[0], errors.epsilon * df[1]
    return CorrectedResult(
        **f_decision(ratio, corrected, alpha),
        df=corrected,
        epsilon=errors.epsilon,
        source=case.interaction,
        mauchly=judge_sphericity(errors, layout.factors, alpha, case.settings.tables),
    )


def _describe_huynh(result: HuynhResult) -> Iterator[str]:
    yield f"The repeated measures of {name(result.mauchly.within)} are not spherical (Mauchly's"
    yield f"test, {p_is(result.mauchly)}), and their variances may differ between the levels of"
    yield f"{name(result.groups)}. Huynh's general approximation allows for both:"
    yield f"F({result.df[0]:.4g}, {result.df[1]:.4g}) = {result.statistic:.4g}."


@Procedure(
    title="F by Huynh's general approximation",
    takes_empty_cells=True,
    describe=_describe_huynh,
    runs="always",
    role="verdict",
    data=lambda case: case.of_design,
    applies=lambda case: (
        is_not_spherical(case)
        and needs_general_approximation(*_usual_test(case), case.settings.alpha)
    ),
    options=lambda case: {"case": case},
)
def interaction_huynh(layout: Layout, case: Case, alpha: float) -> HuynhResult:
    errors, ratio, _ = _usual_test(case)
    divisor, df = errors.general_approximation()
    return HuynhResult(
        **f_decision(ratio / divisor, df, alpha),
        df=df,
        divisor=divisor,
        source=case.interaction,
        groups=term_name(layout.factors, errors.grouping),
        mauchly=judge_sphericity(errors, layout.factors, alpha, case.settings.tables),
    )
