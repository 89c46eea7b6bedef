"""Every interaction of three or more factors, with p-values adjusted by Holm's (1979) method."""

from dataclasses import dataclass, replace

from tablegen._text import listed
from tablegen.additivity._fit.anova_terms import Term, factorial_terms, term_name
from tablegen.additivity._formatting import name, p_is
from tablegen.additivity._methods.sphericity import needed_epsilon, needs_general_approximation
from tablegen.additivity._report.run import Report
from tablegen.additivity._result import f_decision


@dataclass(frozen=True)
class Interaction:
    """Both of `df` are multiplied by `epsilon` for the p-value. It is None without an F test."""

    source: str
    statistic: float
    df: tuple[float, float] | None
    pvalue: float
    pvalue_is_bound: bool
    epsilon: float = 1.0
    adjusted: float = 1.0


def corrected_tests(report: Report) -> dict[Term, Interaction]:
    """Each term's F test, with corrected degrees of freedom where it needs them."""
    case = report.case.of_design
    rows = {row.source: row for row in report.anova}
    tests = {}
    for term in factorial_terms(len(case.levels), len(case.levels)):
        row = rows.get(source := term_name(case.layout.factors, term))
        if row is not None and row.statistic is not None:
            errors, alpha = case.contrast_errors.get(term), case.settings.alpha
            ratio, usual = row.statistic, (row.df, rows[str(row.error)].df)
            epsilon = needed_epsilon(errors, case.settings.tables)
            df: tuple[float, float] = usual
            if errors and epsilon < 1 and needs_general_approximation(errors, ratio, usual, alpha):
                divisor, (top, bottom) = errors.general_approximation()
                ratio, df = ratio / divisor, (top / epsilon, bottom / epsilon)
            test = f_decision(ratio, (epsilon * df[0], epsilon * df[1]), alpha)
            p, is_bound = test["pvalue"], test["pvalue_is_bound"]
            tests[term] = Interaction(source, ratio, df, p, is_bound, epsilon)
    return tests


def sphericity_note(report: Report) -> str | None:
    corrected = [test for test in corrected_tests(report).values() if test.epsilon < 1]
    if not corrected:
        return None
    shown = [f"{name(test.source)} has {p_is(test)}" for test in corrected]
    return (
        "The repeated measures are not spherical, so the analysis of variance and the tests of the "
        "means give p-values that are too small. With corrected degrees of freedom, "
        f"{listed(shown, len(shown))}."
    )


def every_interaction(report: Report) -> list[Interaction]:
    """The highest has the verdict's p-value, and the others their F tests."""
    case = report.case.of_design
    if len(case.levels) < 3 or (case.two_level and not case.replicated):
        return []
    found = {test.source: test for term, test in corrected_tests(report).items() if len(term) > 1}
    key = report.deciding_test
    if key in ("combined", "interaction_weighted") and report.data(key).levels == case.levels:
        result, check = report.tests[key], report.permutation_check
        deciding = check if check and not check.survives else result
        fields = result.statistic, None, deciding.pvalue, deciding.pvalue_is_bound
        found[case.interaction] = Interaction(case.interaction, *fields)

    adjusted = 0.0
    for rank, one in enumerate(sorted(found.values(), key=lambda one: one.pvalue)):
        adjusted = max(adjusted, min(1.0, (len(found) - rank) * one.pvalue))
        found[one.source] = replace(one, adjusted=adjusted)
    return list(found.values())
