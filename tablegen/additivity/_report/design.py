"""What the report says of the design: one sentence, what it assumed, and the other readings."""

from collections.abc import Iterator
from itertools import combinations

from tablegen._text import listed
from tablegen.additivity._design.layout import Alternative
from tablegen.additivity._design.vocabulary import Hint, Unit, hint, unit
from tablegen.additivity._fit import strata
from tablegen.additivity._fit.anova_terms import Term
from tablegen.additivity._fit.groupings import lies_within
from tablegen.additivity._fit.trial import Trial
from tablegen.additivity._formatting import name
from tablegen.additivity._methods.case import Case
from tablegen.additivity._read import shell

_MOST_SPLITS = 4


def state_design(case: Case) -> str:
    """The design that the verdict is for."""
    studied = case.of_design
    treatments, trial = " x ".join(map(name, studied.layout.factors)), studied.trial
    if case.latin:
        row, column, treatment = map(name, case.layout.factors)
        return f"Design: a Latin square of {treatment}, with {row} and {column} as its blocks."
    if trial is None or (trial.is_unreplicated and not trial.strata):
        return f"Design: {treatments} with no replicates, and one error for all observations."
    if not trial.strata:
        return (
            f"Design: {treatments}, completely randomised, with replicates that supply the error."
        )
    return f"Design: {treatments}, in {listed([*_describe_strata(trial)], len(trial.strata))}."


def _describe_strata(trial: Trial) -> Iterator[str]:
    codes, factors = trial.design.codes, trial.layout.factors
    constant = {s: set(trial.cells) - set(strata.varying_within(trial, s)) for s in trial.strata}
    for stratum in trial.strata:
        others = [other for other in trial.strata if other != stratum]
        above = [other for other in others if lies_within(codes(stratum), codes(other))]
        below = [other for other in others if lies_within(codes(other), codes(stratum))]
        beside = [other for other in others if other not in above + below]
        own = sorted(constant[stratum].difference(*(constant[other] for other in above)))
        applied = listed([name(factors[axis]) for axis in own])
        groups = f"{int(codes(stratum).max()) + 1:,} {{}} ({name(trial.name(stratum))})"
        if len(constant[stratum]) == len(factors):
            kind, role = "plots", ", each sampled more than once"
        elif not own:
            is_crossing = (
                len({frozenset(constant[other]) for other in above if constant[other]}) > 1
            )
            kind, role = "plots" if is_crossing else "blocks", ""
        elif any(constant[other] == constant[stratum] for other in beside) or all(
            hint(factors[axis].split(":")[0]) is Hint.ENVIRONMENT for axis in own
        ):
            kind, role = "blocks", f" within {applied}"
        else:
            kind = "strips" if any(map(constant.get, beside)) else "whole plots or subjects"
            role = f" with one level of {applied} each"
        if kind == "blocks" and not role and unit(trial.name(stratum)) is Unit.SUBJECT:
            kind = "subjects"
        yield groups.replace("{}", kind, 1) + role


def state_assumption(case: Case) -> str | None:
    """Where blocks cross several treatments, the file cannot show whether plots were split."""
    trial, evidence = case.trial, case.split_evidence
    if trial is None or not evidence:
        return None
    blocks = name(trial.name(next(iter(evidence))))
    opening = f"The file cannot show whether the plots within {blocks} were split."
    if not (splits := strata.evident_splits(evidence)):
        return (
            f"{opening} The report assumes that they were not, so they share one error. "
            "If they were, its tests of the main effects are wrong too."
        )
    large = listed([" x ".join(map(name, strata.split_names(trial, split))) for split in splits])
    return (
        f"{opening} The report assumes that they were, because the variation in {large} is too "
        "large for one pooled error. The verdict does not use the pooled error."
    )


def find_alternatives(case: Case) -> list[Alternative]:
    """Other designs that the file fits. The splits that its errors point to come first."""
    trial, evidence = case.trial, case.split_evidence
    command_for, found = case.layout._command_for, []
    if trial is not None and evidence and command_for is not None:
        evident = strata.evident_splits(evidence)
        single: list[Term] = [split for split in evidence if len(split) == 2]
        single.sort(key=evidence.__getitem__)
        choices: list[list[Term]] = [evident, *([split] for split in single)]
        choices += [*map(list, combinations(single, 2)), []]
        distinct = dict.fromkeys(tuple(sorted(choice)) for choice in choices if choice or evident)
        for splits in list(distinct)[:_MOST_SPLITS]:
            stated = [[known] for known in trial.strata_names]
            stated += [strata.split_names(trial, split) for split in splits]
            reading = _name_splits(trial, splits)
            if evident and set(splits) == set(evident):
                reading += ", as the verdict assumes"
            found.append(Alternative(reading, command_for(stated)))
    return [*map(_explained, [*found[:3], *case.layout._alternatives, *found[3:]])]


def _explained(other: Alternative) -> Alternative:
    """As a sentence, with what any positions and placeholders in its command stand for."""
    reading = other.reading[0].upper() + other.reading[1:]
    legend = shell.explain(other.command)
    return Alternative(f"{reading}. {legend}" if legend else reading, str(other.command))


def _name_splits(trial: Trial, splits: tuple[Term, ...]) -> str:
    if not splits:
        return "Every combination was randomised within each block"
    parts = [" x ".join(map(name, strata.split_names(trial, split)[1:])) for split in splits]
    if len(splits) == 1:
        return f"A split plot, with {parts[0]} on the whole plots"
    return f"Strips or repeated measures, with an error of their own for {listed(parts)}"
