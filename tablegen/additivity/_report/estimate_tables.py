"""The report's tables of estimates."""

from collections.abc import Iterator, Sequence

import numpy as np

from tablegen import additivity
from tablegen._text import plural, printable
from tablegen.additivity import _formatting as fmt
from tablegen.additivity._fit.ammi import LevelShares
from tablegen.additivity._methods.case import Case
from tablegen.additivity._report.interactions import Interaction

_MOST_TERMS = 12
_MOST_SLOPES = 36
_MOST_CARRIERS = 6


def interactions(rows: Sequence[Interaction], alpha: float) -> list[str]:
    table = [("Interaction", "F", "df", "p-value", "Adjusted", "")]
    for row in rows:
        ratio = ("", "")
        if row.df:
            df = (fmt.number(row.epsilon * part, 6 if row.epsilon == 1 else 4) for part in row.df)
            ratio = fmt.number(row.statistic, 4), ", ".join(df)
        own, adjusted = (
            fmt.probability(p, row.pvalue_is_bound, 0, alpha) for p in (row.pvalue, row.adjusted)
        )
        found = fmt.star(row.adjusted <= alpha)
        table.append((printable(row.source, 40), *ratio, own, adjusted, found))
    key = f"* Significant at {alpha:g}, after Holm's adjustment for testing them all."
    if any(row.df is None for row in rows):
        key += " The highest-order interaction has the verdict's p-value."
    if any(row.epsilon < 1 for row in rows):
        key += " Degrees of freedom are corrected where repeated measures are not spherical."
    return [*fmt.columns(table, "<>>>><"), *fmt.wrapped(key)] if rows else []


def terms(result: additivity.StepwiseResult | None) -> Iterator[str]:
    if result is None:
        return
    heading, tests = f"{result.model.upper()} term", result.stages
    table = [(heading, "Sum of squares", "Share", "Cumulative", "p-value")]
    shown = min(len(result.roots), max(_MOST_TERMS, len(tests)))
    for k, total in enumerate(np.cumsum(result.shares)[:shown]):
        tested = fmt.pvalue(tests[k]) if k < len(tests) else ""
        shares = f"{result.shares[k]:.1%}", f"{total:.1%}"
        table.append((str(k + 1), fmt.number(result.roots[k], 6), *shares, tested))
    if rest := len(result.roots) - shown:
        left = fmt.number(result.roots[shown:].sum(), 6), f"{result.shares[shown:].sum():.1%}"
        table.append((f"{rest} more", *left, "", ""))
    yield from fmt.columns(table, "<>>>>")
    yield from fmt.wrapped(" ".join(_of_terms(result)))


def _of_terms(result: additivity.StepwiseResult) -> Iterator[str]:
    tests, found = result.stages, result.terms
    count = f"{found or 'no'} multiplicative {plural('term', found)}"
    testable = np.count_nonzero(result.roots) - (result.error_df is None)
    if not tests:
        yield "Stepwise: the terms were not tested."
    elif tests[-1].reject and found < testable:
        yield f"Stepwise: at least {count}; later ones were not tested."
    else:
        yield f"Stepwise: {count}."
    if result.model == "gge":
        yield f"GGE takes {fmt.name(result.environments)} as the environments, and removes only"
        yield "their means, so the terms include the other factor's main effect."
    if tests and result.error_df is not None and not result.approximate:
        yield "The terms are those of the cell means, and are tested against the replicates' error."


def slopes(case: Case, result: additivity.MandelResult, found: bool) -> Iterator[str]:
    if not (found or result.reject):
        return
    own, other = (fmt.name(case.layout.factors[axis]) for axis in (result.axis, 1 - result.axis))
    known = np.flatnonzero(~np.isnan(result.slopes))
    order = known[np.argsort(-result.slopes[known], kind="stable")].tolist()
    heading = f"Slopes of {own} on the effects of {other} (standard error)"
    if len(order) > _MOST_SLOPES:
        heading += f": the steepest and flattest of {len(order):,}; --json has all"
        order = order[: _MOST_SLOPES // 3] + order[-(_MOST_SLOPES // 3) :]
    rows = [
        (fmt.name(result.labels[i]), f"{result.slopes[i]:.3f}", f"({result.slope_errors[i]:#.2g})")
        for i in order
    ]
    yield from fmt.wrapped(heading)
    yield from fmt.in_parallel(fmt.columns(rows, "<><"))


def carriers(factors: Sequence[str], shares: LevelShares) -> Iterator[str]:
    """The fewest levels of each factor that hold half of the interaction, or the first few."""
    if shares:
        yield "Levels that contribute most to the interaction, with shares of its sum of squares"
    for factor, ranked in zip(factors, shares, strict=False):
        half = 1 + int(np.searchsorted(np.cumsum([share for _, share in ranked]), 0.5))
        first = ranked[: min(max(half, 3), _MOST_CARRIERS)]
        shown = ", ".join(fmt.unbroken(f"{fmt.name(label)} {share:.1%}") for label, share in first)
        line = f"{fmt.name(factor)}: {shown} (an equal share is {1 / len(ranked):.1%})"
        yield from fmt.wrapped(line, "  ", "    ")
