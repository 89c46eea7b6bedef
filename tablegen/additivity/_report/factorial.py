"""What the report says of a two-level design: how it was read, its verdict and its effects."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from tablegen import additivity
from tablegen._text import counted, listed, plural, printable
from tablegen.additivity import _formatting as fmt
from tablegen.additivity._design.aliases import alias_order, contrasts, generators
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.two_level import Fit, as_runs
from tablegen.additivity._formatting import name
from tablegen.additivity._methods.case import Case
from tablegen.additivity._methods.factorial import check_real_effects, stratum_words
from tablegen.additivity._plots.effects import EffectPlots
from tablegen.additivity._read.two_level import direction

KEY = "factorial_effects"

_MOST_FACTORS = 16
_MOST_ROWS = 31
_ALIAS_WIDTH = 30
_NAME_WIDTH = 44


def check(case: Case) -> None:
    """Refuse a mistaken --k, and a spoilt design that has no replicates for another test to use."""
    if not case.two_level:
        return
    if case.settings.tests and len(case.levels) == 1:
        raise ValueError(
            "--tests is for a full table. In a fraction, only the effects can be tested"
        )
    try:
        effects = len(Fit(as_runs(case.layout)).groups[-1].members)
    except ValueError:
        if not case.replicated:
            raise
        effects = 0
    # With its blocks as a factor, the table may have more contrasts than the design has effects.
    k, of_table = case.settings.k, range(1, case.contrasts * (len(case.levels) > 1))
    if k is not None and k not in of_table:
        check_real_effects(k, effects)


def panels(case: Case, result: additivity.FactorialResult | None) -> list[Callable[[Any], Any]]:
    """A half-normal plot and a Pareto chart for each stratum."""
    estimates, response = summarise(case.layout).estimates, printable(case.layout.response, 40)
    sets = [EffectPlots(estimates, None, response)] if result is None else []
    for which, part in _by_stratum(result) if result else ():
        own = {effect.name for effect in part.effects}
        shown = {effect: size for effect, size in estimates.items() if effect in own}
        sets.append(EffectPlots(shown, part, response, which))
    return [draw for plots in sets for draw in (plots.half_normal, plots.pareto)]


def _by_stratum(
    result: additivity.FactorialResult,
) -> Iterator[tuple[str, additivity.FactorialResult]]:
    """Each stratum in words, and the result with only that stratum's effects and error."""
    if not result.strata:
        yield "", result
    for own in result.strata:
        effects = tuple(effect for effect in result.effects if effect.stratum == own.stratum)
        fields = {key: value for key, value in vars(own).items() if key != "stratum"}
        yield stratum_words(own.stratum), replace(result, effects=effects, **fields)


@dataclass(frozen=True)
class TwoLevelSummary:
    """`estimates` are given even where they cannot be tested."""

    kind: str
    runs: int  # other than centre points
    distinct_runs: int
    centre_points: int
    blocks: int
    low_and_high: dict[str, tuple[str, ...]]
    generators: tuple[str, ...]
    estimates: dict[str, float]
    whole_plots: dict[str, list[str]]  # the factors that are fixed within each stratum's groups


def summarise(layout: Layout) -> TwoLevelSummary:
    runs = as_runs(layout)
    fraction, count = runs.fraction, len(runs.factors)
    kind, estimates = "two-level design", {}
    with suppress(ValueError):  # it is not orthogonal, as the test says
        fit = Fit(runs)
        found = zip(fit.contrasts, fit.table.in_units(fit.estimates).tolist(), strict=True)
        estimates = {c.name: value for c, value in sorted(found, key=lambda pair: -abs(pair[1]))}
        kind = "orthogonal screening design"
    if fraction.is_regular:
        extra = count - len(fraction.basic)
        part = {1: "half", 2: "quarter"}.get(extra, "regular")
        kind = f"2^({count}-{extra}) {part} fraction" if extra else f"2^{count} factorial"
    return TwoLevelSummary(
        kind,
        len(runs.corners),
        len(fraction.distinct),
        len(runs.centres),
        1 if runs.blocks is None else len(set(runs.blocks.tolist())),
        dict(zip(runs.factors, runs.labels, strict=True)),
        generators(runs),
        estimates,
        {stratum: runs.fixed_within(groups) for stratum, groups in runs.whole_plots},
    )


def reading(layout: Layout, source: str) -> Iterator[str]:
    found = summarise(layout)
    parts = [f"{found.runs} runs"]
    if found.runs >= 2 * found.distinct_runs and not found.runs % found.distinct_runs:
        parts = [f"{found.runs // found.distinct_runs} replicates of {found.distinct_runs} runs"]
    if found.centre_points:
        parts.append(counted(found.centre_points, "centre point"))
    blocks = f", in {found.blocks} blocks" if found.blocks > 1 else ""
    article = "an" if found.kind[0] == "o" else "a"
    yield f"Read {source} as {article} {found.kind}: {listed(parts)}{blocks}."
    yield f"  Response: {layout.response}"
    by_labels: dict[tuple[str, ...], list[str]] = {}
    for factor, pair in found.low_and_high.items():
        by_labels.setdefault(pair, []).append(name(factor))
    for (low, high), factors in by_labels.items():
        heading = plural("Factor", len(factors))
        order = "low to high" if direction((low, high)) else "in no known order"
        line = f"{heading} {listed(factors, _MOST_FACTORS)}, {order}: {name(low)}, {name(high)}"
        yield from fmt.wrapped(line, "  ", "    ")
    if found.generators:
        shown = listed([fmt.unbroken(printable(text, 80)) for text in found.generators], 12)
        yield from fmt.wrapped(
            f"{plural('Generator', len(found.generators))}: {shown}", "  ", "    "
        )
    for note in layout.notes:
        yield from fmt.wrapped(note, "  ")
    if layout._plots is None:  # a trial's design is stated elsewhere
        yield from ("", *fmt.wrapped(state_design(layout)))


def state_design(layout: Layout) -> str:
    runs = as_runs(layout)
    if not runs.whole_plots:
        within = "" if runs.blocks is None else f" within blocks ({name(runs.blocks_name)})"
        return f"Design: runs in random order{within}, with one error for all effects."

    def subject(factors: Sequence[str], one: str, several: str) -> str:
        return f"{listed([*map(name, factors)], 8)} {one if len(factors) == 1 else several}"

    parts, free = [], list(runs.factors)
    for stratum, groups in runs.whole_plots:
        fixed, count = runs.fixed_within(groups), len(set(groups[runs.corners].tolist()))
        free = [factor for factor in free if factor not in fixed]
        if fixed:
            plots = f"the {count:,} whole plots ({name(stratum)})"
            parts.append(f"{subject(fixed, 'is', 'are')} set once for each of {plots}")
        else:
            parts.append(f"the runs share an error in the {count:,} groups ({name(stratum)})")
    if free:
        parts.append(f"{subject(free, 'varies', 'vary')} within them")
    return f"Design: {'; '.join(parts)}."


def finding(result: additivity.FactorialResult) -> str:
    method = "Al-Shiha and Yang's steps" if result.steps else "Lenth's simultaneous test"
    if result.error != "lenth" and not result.steps:
        method = f"simultaneous t tests against the {result.error}"
    if len(result.strata) > 1:
        method = "simultaneous tests, each effect against the error of its stratum"
    opening = f"Verdict on the {len(result.effects)} effects, at {result.alpha:g}:"
    if not result.significant:
        return (
            f"{opening} No effect is detected ({method}, {fmt.p_is(result)}), which does not show "
            "that there is none."
        )
    real = listed(result.significant, 16)
    verb = "is" if len(result.significant) == 1 else "are"
    return f"{opening} {real} {verb} real ({method}, {fmt.p_is(result)})."


def caveats(result: additivity.FactorialResult) -> Iterator[str]:
    if result.untested:
        yield f"The verdict leaves out {listed([*result.untested], 8)} (no error to test against)."
    if any(effect.aliases for effect in result.effects if effect.name in result.significant):
        yield "An effect cannot be separated from its aliases: the estimate is of their sum."
    if result.curvature and result.curvature.reject:
        yield (
            f"The centre points show curvature ({fmt.p_is(result.curvature)}), so these effects do "
            "not predict the response between the levels."
        )


def _table(rows: Sequence[Sequence[str]], alignment: str) -> Iterator[str]:
    """An effect's name is never cut, which could make it another's. A long one has its own line."""
    names = [printable(row[0]) for row in rows]
    short = [name if len(name) <= _NAME_WIDTH else "" for name in names]
    lines = fmt.columns([(own, *row[1:]) for own, row in zip(short, rows, strict=True)], alignment)
    for whole, own, line in zip(names, short, lines, strict=True):
        yield from (line,) if own else (whole, line)


def sections(case: Case, result: additivity.FactorialResult | None) -> Iterator[list[str]]:
    if not case.two_level:
        return
    if result is None:
        yield _untested(summarise(case.layout).estimates)
        return
    yield _untested(result.untested)
    parts = list(_by_stratum(result))
    for which, part in parts:
        key = [*_error(part)]
        if part is parts[-1][1]:
            key = [*_signs(result), *key, *_omissions(case, result)]
        heading = [f"Effects {which}"] if which else []
        yield [*heading, *_effects(part, _directions(case.layout)), *fmt.wrapped(" ".join(key))]
    if result.steps:
        yield list(_steps(result))
    if curved := result.curvature:
        test = f"Lenth's ratio is {fmt.number(curved.statistic, 3)}, with no pure error to use"
        if curved.df:
            test = f"F = {fmt.number(curved.statistic, 4)} on 1 and {curved.df[1]} df"
        yield fmt.wrapped(
            f"Curvature is {'found' if curved.reject else 'not detected'}: mean of the factorial "
            f"runs minus mean of the centre points = {fmt.number(curved.estimate, 4)}; "
            f"{test}, {fmt.p_is(curved)}."
        )


def _untested(estimates: dict[str, float]) -> list[str]:
    rows = [(effect, fmt.number(value)) for effect, value in estimates.items()]
    return list(_table([("Effect, untested", "Estimate"), *rows], "<>")) if rows else []


def _directions(layout: Layout) -> dict[str, str]:
    """In words, each effect whose sign rests on two levels that have no known order."""
    runs = as_runs(layout)
    steps = [f"{name(high)} - {name(low)}" for low, high in runs.labels]
    return {
        effect.name: " x ".join(
            f"({steps[at]})" if len(effect.word) > 1 else steps[at] for at in effect.word
        )
        for effect in contrasts(runs)
        if not all(direction(runs.labels[at]) for at in effect.word)
    }


def _effects(result: additivity.FactorialResult, directions: dict[str, str]) -> Iterator[str]:
    # Of very many, those that could matter and enough others to show the noise.
    last = max((at for at, e in enumerate(result.effects) if e.pvalue < result.alpha), default=0)
    shown = result.effects[: max(_MOST_ROWS, last + 1, len(result.significant))]
    draws = int(result.error == "lenth")  # simulated p-values get fewer digits
    aliases = "Aliases" if any(effect.aliases for effect in shown) else ""
    heading = "Effect", "Estimate", "t", "p-value", "Simultaneous", "", aliases
    rows: list[tuple[str, ...]] = [(*heading, "Direction" if directions else "")]
    for effect in shown:
        own = effect.pvalue, effect.pvalue_is_bound
        joint = effect.simultaneous_pvalue, effect.simultaneous_pvalue_is_bound
        rows.append(
            (
                effect.name,
                f"{effect.estimate:#.4g}".rstrip("."),
                f"{effect.statistic:.2f}"
                if abs(effect.statistic) < 1e6
                else f"{effect.statistic:.3g}",
                *(fmt.probability(*p, draws, result.alpha) for p in (own, joint)),
                fmt.star(effect.name in result.significant),
                _aliases(effect.aliases),
                directions.get(effect.name, ""),
            )
        )
    yield from _table(rows, "<>>>><<<")
    if rest := result.effects[len(shown) :]:
        yield f"{len(rest)} more, none larger than {abs(rest[0].estimate):.4g}; --json has all."


def _aliases(aliases: Sequence[str]) -> str:
    shown = [printable(alias) for alias in aliases]
    count = len(shown)
    while count > 1 and len(", ".join(shown[:count])) > _ALIAS_WIDTH - 10 * (count < len(shown)):
        count -= 1
    return ", ".join(shown[:count]) + (
        f" ({len(shown) - count} more)" if count < len(shown) else ""
    )


def _signs(result: additivity.FactorialResult) -> Iterator[str]:
    if result.significant:
        yield "* Significant."
    yield "An effect is the mean at the high level minus the mean at the low level."


def _error(result: additivity.FactorialResult) -> Iterator[str]:
    if result.error == "lenth":
        yield f"Lenth's pseudo standard error is {fmt.number(result.pse, 4)}."
    else:
        least = min(effect.standard_error for effect in result.effects)
        source = f"from the {result.error}, on {result.error_df} df"
        yield "The" if result.strata else "Its"
        yield f"standard error is {fmt.number(least, 4)}, {source}."
    yield f"The margin of error is {fmt.number(result.margin_of_error, 4)} for one effect chosen"
    yield f"beforehand, and {fmt.number(result.simultaneous_margin_of_error, 4)} for all at once."


def _omissions(case: Case, result: additivity.FactorialResult) -> Iterator[str]:
    if len(result.strata) > 1:
        yield "Simultaneous p-values and margins are adjusted for the effects in all strata."
    runs = as_runs(case.layout)
    if runs.fraction.is_regular and (most := alias_order(len(runs.factors))) < len(runs.factors):
        yield f"Aliases of more than {most} factors are not listed."
    if result.confounded:
        named = listed(result.confounded, 8)
        yield f"Confounded with the blocks, and left out: {named}."


def _steps(result: additivity.FactorialResult) -> Iterator[str]:
    rows = [("Al-Shiha and Yang", "n", "k", "L", "Critical", "p-value", "")]
    for step in result.steps:
        numbers = fmt.number(step.statistic), fmt.number(step.critical_value), fmt.pvalue(step)
        rows.append((step.name, str(step.n), str(step.k), *numbers, fmt.star(step.reject)))
    yield from _table(rows, "<>>>>><")
    yield from fmt.wrapped(
        "Each step that rejects declares the largest remaining effect to be real. The p-values are "
        "valid only if you chose k before seeing the data."
    )
