"""Repeated measures: Mauchly's (1940) test, and the F tests that do not assume sphericity.

With l_i the roots of the contrasts' residuals, W = p^p prod(l_i / trace). That is Tusell's
statistic rescaled, so its p-value is exact. With fewer degrees of freedom than contrasts, the same
product is taken over the roots that are not zero.

Greenhouse and Geisser's (1959) correction takes one covariance matrix for all groups of subjects.
Huynh's (1978) general approximation gives each group its own.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tablegen._query.internal import check_dimensions
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.anova_terms import term_name
from tablegen.additivity._fit.contrast_errors import ContrastErrors
from tablegen.additivity._fit.error_variances import PRETEST_LEVEL, bartlett
from tablegen.additivity._formatting import name, p_is
from tablegen.additivity._methods.case import Case
from tablegen.additivity._methods.registry import DesignProcedure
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
    mauchly: MauchlyResult | None  # None if the design is too large for that test


@dataclass(frozen=True, kw_only=True, eq=False)
class HuynhResult(Result):
    """The statistic is the usual F ratio over `divisor`. `groups` names the groups' factors."""

    df: tuple[float, float]
    divisor: float
    source: str
    groups: str
    mauchly: MauchlyResult | None  # None if the design is too large for that test


def _shares_product(errors: ContrastErrors, tables: Tables) -> tuple[float, Null]:
    """Tusell's statistic, and its null distribution."""
    p, q = sorted((errors.p, errors.q))
    return float(np.prod(errors.roots / errors.roots.sum())), Null(
        "tusell", {"p": p, "q": q}, tables
    )


def needed_epsilon(errors: ContrastErrors | None, tables: Tables) -> float:
    """The factor for a term's degrees of freedom: 1 unless its contrasts are not spherical."""
    if errors is None:
        return 1.0
    product, null = _shares_product(errors, tables)
    try:
        check_dimensions("tusell", **null.dimensions)
    except ValueError:  # so many subjects estimate epsilon well, and it is near 1 if spherical
        return errors.epsilon
    return errors.epsilon if product < null.lookup(CORRECTION_LEVEL).value else 1.0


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


@DesignProcedure(
    title="Mauchly's test of sphericity",
    describe=_describe_mauchly,
    role="follow-up",
    applies=lambda case: case.repeated_measures is not None,
    options=lambda case: {"case": case},
)
def mauchly(layout: Layout, case: Case, alpha: float) -> MauchlyResult:
    errors = _usual_test(case)[0]
    product, null = _shares_product(errors, case.settings.tables)
    critical, scale = null.lookup(alpha).value, float(len(errors.roots)) ** len(errors.roots)
    pvalue = null.pvalues(product).value[0]
    return MauchlyResult(
        **decide(scale * product, pvalue, scale * critical, alpha, reject=product < critical),
        epsilon=errors.epsilon,
        contrasts=errors.p,
        error_df=errors.q,
        within=term_name(layout.factors, errors.within),
        subjects=errors.subjects,
    )


def _mauchly_if_any(case: Case) -> MauchlyResult | None:
    with suppress(ValueError):
        return mauchly(case.layout, case, case.settings.alpha)
    return None


def _not_spherical(test: MauchlyResult | None) -> str:
    if test is None:
        return "The repeated measures may not be spherical,"
    evidence = f"Mauchly's W = {test.statistic:.5g}, {p_is(test)}"
    return f"The repeated measures of {name(test.within)} are not spherical ({evidence}),"


def _describe_corrected(result: CorrectedResult) -> Iterator[str]:
    yield f"{_not_spherical(result.mauchly)} so the degrees of freedom are multiplied by"
    yield f"Greenhouse and Geisser's epsilon, {result.epsilon:.4f}:"
    yield f"F({result.df[0]:.4g}, {result.df[1]:.4g}) = {result.statistic:.4g}."


@DesignProcedure(
    title="F with corrected degrees of freedom",
    describe=_describe_corrected,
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
        mauchly=_mauchly_if_any(case),
    )


def _describe_huynh(result: HuynhResult) -> Iterator[str]:
    yield f"{_not_spherical(result.mauchly)} and their variances may differ between the levels of"
    yield f"{name(result.groups)}. Huynh's general approximation allows for both:"
    yield f"F({result.df[0]:.4g}, {result.df[1]:.4g}) = {result.statistic:.4g}."


@DesignProcedure(
    title="F by Huynh's general approximation",
    describe=_describe_huynh,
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
        mauchly=_mauchly_if_any(case),
    )
