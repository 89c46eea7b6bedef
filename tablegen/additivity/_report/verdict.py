"""The report's one answer, and its caveats."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tablegen._text import listed, printable
from tablegen.additivity._formatting import name, number, p_equals, p_is
from tablegen.additivity._methods.permutation_check import PermutationCheck, permutation_check
from tablegen.additivity._methods.registry import procedure_named
from tablegen.additivity._report import factorial
from tablegen.additivity._report.interactions import every_interaction
from tablegen.additivity._report.run import Report


@dataclass(frozen=True)
class Verdict:
    """`test` is the key of the result that decides, and `interaction` what it is about."""

    test: str
    interaction: str
    reject: bool
    pvalue: float
    pvalue_is_bound: bool
    text: str
    caveats: tuple[str, ...]


def verdict(report: Report) -> Verdict | None:
    if report.case.factorial and (result := report.tests.get(factorial.KEY)):
        fields = result.reject, result.pvalue, result.pvalue_is_bound
        words = factorial.finding(result), tuple(factorial.caveats(result))
        return Verdict(factorial.KEY, "every effect", *fields, *words)
    if (key := report.deciding_test) is None:
        return None
    result, subject, lower = report.tests[key], report.data(key).interaction, lower_findings(report)
    opening, caveats = f"Verdict on {subject}, at {result.alpha:g}:", [lower] if lower else []
    absent = "No interaction is detected"
    if lower:
        absent = "The interaction of all these factors at once is not detected"
    if (check := report.permutation_check) and not check.survives:
        text = " ".join([opening, absent, *_extreme_values(report, check)])
        return Verdict(key, subject, False, check.pvalue, check.pvalue_is_bound, text, (*caveats,))

    finding = f"Interaction is found ({p_is(result)})."
    details = [*procedure_named(key).describe(result)]
    if not result.reject:
        finding = f"{absent} ({p_is(result)}), which does not show that there is none."
    elif key == "combined":
        details += _pattern(report, result.unadjusted)
        if noisy := _noisy_levels(report):
            finding, caveat = _with_unequal_variances(report, finding, noisy)
            caveats.append(caveat)
    fields = result.reject, result.pvalue, result.pvalue_is_bound
    return Verdict(key, subject, *fields, " ".join([opening, finding, *details]), (*caveats,))


def lower_findings(report: Report) -> str | None:
    """A sentence on the interactions below the highest, if any is found."""
    alpha, highest = report.case.settings.alpha, report.case.of_design.interaction
    found = [
        f"{printable(row.source, 40)} ({p_equals(row.adjusted, row.pvalue_is_bound, 0, alpha)})"
        for row in sorted(every_interaction(report), key=lambda row: row.pvalue)
        if row.adjusted <= alpha and row.source != highest
    ]
    if not found:
        return None
    return (
        f"Interaction is found at {alpha:g} in {listed(found)}. These p-values are adjusted for "
        "testing every interaction."
    )


def _pattern(report: Report, members: dict[str, float]) -> Iterator[str]:
    if len(members) > 1:
        # The draws behind the combination may tie members that their own tests tell apart.
        own = {key: report.tests[key].pvalue for key in members if key in report.tests}
        best = min(members, key=lambda key: (members[key], own.get(key, 1.0)))
        procedure = procedure_named(best)
        factor = name(report.data(best).layout.factors[procedure.axis or 0])
        pattern = procedure.pattern or procedure.title
        yield f"The evidence is strongest for {pattern.format(factor)}."


def _extreme_values(report: Report, check: PermutationCheck) -> Iterator[str]:
    factors, combined = report.data("combined").layout.factors, report.tests["combined"]
    values = [
        " at ".join(
            f"{name(factor)} {name(label)}"
            for factor, label in zip(factors, each.cell, strict=False)
        )
        + f" (residual {number(each.residual, 3)})"
        for each in check.extreme_values
    ]
    shown = p_equals(check.pvalue, check.pvalue_is_bound, check.draws, combined.alpha)
    yield f"({shown}, by permuting the residuals), because a few extreme values"
    yield f"can explain the result. The most extreme {'is' if len(values) == 1 else 'are'}"
    yield f"{listed(values)}. Check for mistakes in the data, although an interaction"
    yield "confined to such cells would look the same. The combined test, which has"
    yield f"{p_is(combined)}, and the tests below all assume normal errors."


def _noisy_levels(report: Report) -> dict[int, tuple[str, ...]]:
    """By axis, the levels with large residuals: among the permutations, or by Piepho's test."""
    check, piepho = report.permutation_check, report.in_role("caveat").values()
    found = {axis: labels for axis, labels in enumerate(check.noisy if check else ()) if labels}
    return found or {test.axis: test.noisy for test in piepho if test.reject}


def _with_unequal_variances(
    report: Report, finding: str, noisy: dict[int, tuple[str, ...]]
) -> tuple[str, str]:
    """The verdict's first sentence, and its caveat."""
    factors = report.data("combined").layout.factors
    where = ", and in ".join(
        f"{name(factors[axis])} {listed([*map(name, labels)], 4)}" for axis, labels in noisy.items()
    )
    if report.permutation_check and _is_found_without(report, noisy):
        return finding, (
            f"Unequal variances may be part of the cause: the residuals are larger in {where}. "
            "But interaction is also found without those levels."
        )
    cause = f"the error variances are unequal, with the most noise in {where}"
    return f"{finding[:-1]}, or else {cause}.", (
        f"Unequal variances may be the cause: the residuals are larger in {where}. An interaction "
        "confined to those levels would look the same, and only replicates can distinguish the "
        "two causes."
    )


def _is_found_without(report: Report, noisy: dict[int, tuple[str, ...]]) -> bool:
    """At a fifth of alpha, since the levels that are left may differ in variance too."""
    layout, settings = report.data("combined").layout, report.case.settings
    kept = [~np.isin(labels, noisy.get(axis, [])) for axis, labels in enumerate(layout.labels)]
    values, level = layout.values[np.ix_(*kept)], settings.alpha / 5
    with suppress(ValueError):  # too few levels are left for any test
        check = permutation_check(values, level, settings.draws, settings.seed)
        return check.pvalue <= level or check.pvalue_is_bound
    return False
