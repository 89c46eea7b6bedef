"""The strata that a design's units make, and the other ways in which a column may group the rows.

Labels that start again do not show what they lie within. Names give the usual way.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tablegen._text import listed, quote
from tablegen.additivity._design.structure import determines
from tablegen.additivity._design.vocabulary import Hint, Unit
from tablegen.additivity._read.columns import Column, Term, term_name
from tablegen.additivity._read.design import Design, Offer, coded, fill, join, lies_within
from tablegen.additivity._read.survey import Survey


def arrange(survey: Survey, factors: Sequence[Term], without: Column | None = None) -> Design:
    """The design with these factors. One unit may be left out, so that others can place it."""
    blocks = [c for c in survey.of_kind(Unit.BLOCK) if c is not without]
    top, strata = join(*environments(survey, factors)) if blocks else (), [*survey.lines]
    for block in blocks:
        strata.append(top := _within(top, block))
    units = [c for c in survey.of_kind(None, Unit.SUBJECT, Unit.PLOT) if c is not without]
    strata += [_within(top, unit) for unit in units if survey.is_nested(unit)]  # names come first
    for unit in units:
        own, kind = _within(top, unit), survey.units[unit]
        held = [f for f in factors if determines(coded(own), coded(f)) and not set(f) <= set(top)]
        if kind is Unit.PLOT and not held and crosses(unit, factors):  # as trees within plots
            plots = join(top, *(factor for factor in factors if not is_time(factor)))
            strata, own = [*strata, plots if top else ()], (*plots, unit)
        # A unit of unknown name may be a subject, unless it is a site or holds other units.
        is_plot = unit.hint is Hint.ENVIRONMENT or any(lies_within(c, unit) for c in units)
        is_subject = kind is Unit.SUBJECT or not (kind or is_plot or survey.is_two_level)
        strata += _measured_on(own, factors) if is_subject else [own]
    return Design(tuple(factors)).within(*strata)


def _within(outer: Term, unit: Column) -> Term:
    """The unit, with what it lies within unless its own labels show that."""
    return (*(column for column in outer if not determines(unit.coded, column.coded)), unit)


def _measured_on(unit: Term, factors: Sequence[Term]) -> list[Term]:
    """The strata of a subject, which has an error for each term of the factors within it."""
    inner = [factor for factor in factors[:6] if not determines(coded(unit), coded(factor))]
    parts = (part for size in range(max(len(inner), 1)) for part in combinations(inner, size))
    return [join(unit, *part) for part in parts]


def crosses(unit: Column, factors: Sequence[Term]) -> bool:
    """Whether its labels recur in most cells, as they do if they start again in each."""
    return fill([(unit,), join(*factors)]) > 0.55


def is_time(factor: Term) -> bool:
    return all(column.is_time for column in factor)


def environments(survey: Survey, factors: Sequence[Term]) -> list[Term]:
    """The factors within which the blocks lie: rep 1 at one site is not rep 1 at another."""
    found = [f for f in factors if any(column.hint is Hint.ENVIRONMENT for column in f)]
    if not found and len(factors) == 2 and any(f[0].hint is Hint.GENOTYPE for f in factors):
        found = [f for f in factors if f[0].hint is Hint.NONE and not is_time(f)]
    if any(map(survey.is_nested, survey.of_kind(Unit.PLOT))):  # the same plots in every year
        found = [factor for factor in found if not is_time(factor)]
    return sorted(found, key=is_time)[: len(factors) - 1]


def groupings(column: Column, design: Design, are_subjects: bool = False) -> list[Offer]:
    """The ways in which a column that crosses the factors may group the rows, likeliest first."""
    name, factors = quote(column.name), design.factors
    blocks = next((s for s in design.strata if not determines(coded(s), coded(*factors))), ())
    own = (*blocks, column)

    def nested(*within: Term) -> Offer:
        names = listed([quote(term_name(factor)) for factor in within])
        strata = _measured_on(join(blocks, *within, [column]), factors)
        return f"{name} numbers different units in each level of {names}", design.within(*strata)

    def split(factor: Term) -> Offer:
        meaning = f"{name} marks blocks, with {quote(term_name(factor))} on the whole plots"
        return meaning, design.within(own, join(own, factor))

    if coded(*factors).is_unique:
        return [(f"{name} is left out", design), (f"{name} marks blocks", design.within(own))]
    # A factor between units is seldom a time, and as a rule changes slowly down the file.
    ranked = sorted(factors, key=lambda f: (is_time(f), np.count_nonzero(np.diff(coded(f).codes))))
    untimed = [factor for factor in ranked if not is_time(factor)]
    between = [nested(*untimed)] if 1 < len(untimed) < len(factors) else []
    same = f"each {name} had every treatment", design.within(*_measured_on(own, factors))
    samples = f"{name} only numbers the replicates in a cell", design.within(join(*factors, own))
    if are_subjects:
        return [same, *between, *map(nested, untimed), samples]
    ways = [(f"{name} marks blocks", design.within(own)), split(ranked[0]), *between]
    ways += [nested(ranked[0]), same]
    ways.insert(0 if coded(*factors, own).repeats else len(ways), samples)
    return [*ways, *(way(factor) for factor in ranked[1:] for way in (split, nested))]
