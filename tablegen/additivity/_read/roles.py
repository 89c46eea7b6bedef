"""Stage 4: from a long table to its design. What the file cannot show is a question."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations

from tablegen._text import counted, quote
from tablegen.additivity._design import vocabulary
from tablegen.additivity._design.structure import determines
from tablegen.additivity._design.vocabulary import Hint, Unit
from tablegen.additivity._read import columns, labels, strata, two_level
from tablegen.additivity._read.columns import Column, LongTable, Term, Terms, describe, term_name
from tablegen.additivity._read.design import Design, Offer, coded, fill, join, singly
from tablegen.additivity._read.limits import MAX_FACTORS
from tablegen.additivity._read.options import Answer, Doubt, Notes, Options, choose
from tablegen.additivity._read.survey import CROSSED, Survey

_NEARLY = 0.98  # of the distinct rows, since a few may be copies or slips
_ALL_FACTORS = "every one of these columns is a factor"


def find_design(table: LongTable, options: Options, notes: Notes) -> tuple[Design, list[Offer]]:
    """The design, and the others that the file fits, likeliest first."""
    told, others = table.find_terms(options.factors, "--factors"), []
    stated = tuple(chain(*(columns.find_strata(table, own) for own in options.stated_strata)))
    if both := [column for column in join(*told, *stated) if column in table.responses]:
        raise ValueError(f"The {describe(both)} cannot be both response and factor.")
    if options.latin:
        return Design(_find_square(table, told)), []
    if told and (stated or options.mean or coded(*told).is_unique):
        design = Design(told, stated).with_second_factor()
    else:
        survey = Survey(table, join(*told), stated)
        design = _infer(survey, told, stated, notes).with_second_factor()
        if not stated and len(survey.treatments) > 1 and len(design.factors) > 1:
            _ask_about_units(survey, design, options)
            _ask_about_factors(survey, design, options)
            others = [offer for offer in _alternatives(survey, design) if offer[1] != design]
    _check(design, table, bool(told))
    used = *design.columns, *table.responses
    if unused := [column for column in table.without(used) if column.unit or not told]:
        notes.append(f"Did not use {describe(unused)}.")
    return design, others


def _infer(survey: Survey, told: Terms, stated: Terms, notes: Notes) -> Design:
    table, treatments = survey.table, survey.treatments
    if not (told or stated):
        if square := _latin_columns(table):
            message = f"The {describe(square)} form a Latin square. Give --latin to analyse it."
            raise Doubt(message, choose("latin", True))
        known = sorted(join(treatments, survey.units), key=lambda column: column.position)
        is_plain = len(known) == 2 and not (survey.lines or any(map(survey.is_nested, known)))
        if is_plain or not treatments:
            return Design(singly(known))
    factors, places = told or singly(treatments), survey.places
    if not told and 1 < len(places) < len(treatments) and fill(factors) < 1:
        notes.append(f"Joined {describe(places)} as one factor, since they do not cross fully.")
        factors = tuple(dict.fromkeys(places if f[0] in places else f for f in factors))
    design = Design(factors, stated) if stated else strata.arrange(survey, factors)
    if len(factors) == 1 and survey.of_kind(Unit.SAMPLE) and not stated:
        return design.within(*(join(blocks, *factors) for blocks in design.strata[:1]))
    if len(factors) > 2 and fill(factors) < CROSSED and not told:
        _ask_about_gaps(survey, design, stated)
    return design


def _ask(table: LongTable, message: str, *offers: Offer) -> Doubt:
    return Doubt(message, (design.as_answer(table, meaning) for meaning, design in offers))


def _ask_about_gaps(survey: Survey, design: Design, stated: Terms) -> None:
    """Treatments that do not cross are a fraction. Or one is no factor, or two are one factor."""
    table, factors, named = survey.table, design.factors, describe(join(*design.factors))
    if two_level.is_worksheet(table, factors):
        return

    def arranged(kept: Sequence[Term]) -> Design:
        return Design(tuple(kept), stated) if stated else strata.arrange(survey, kept)

    is_trial = any(c.hint in (Hint.GENOTYPE, Hint.ENVIRONMENT) for c in chain(*factors))
    is_array = len(factors) > 3 and all(fill(two) == 1 for two in combinations(factors[:6], 2))
    is_surface = fill(factors) < 0.6 and all(factor[0].is_numeric for factor in factors)
    if (is_array or is_surface) and not (is_trial or survey.units):
        raise ValueError(
            f"Most combinations of {named} do not occur. tablegen does not analyse such designs, "
            "which include definitive screening, central composite and Box-Behnken designs, "
            "three-level fractions and Graeco-Latin squares."
        )
    kept, rows = list(factors), coded(*factors, survey.units).levels
    for factor in sorted(factors, key=lambda f: (f[0].is_factor, f[0].hint is not Hint.NONE)):
        rest = [other for other in kept if other != factor]
        is_enough = len(rest) > 1 and coded(*rest, survey.units).levels >= _NEARLY * rows
        if is_enough and fill(kept) < CROSSED:
            kept = rest
    whole = _ALL_FACTORS, design
    if spare := join(*(factor for factor in factors if factor not in kept)):
        base = arranged(kept)
        grouped = base.within(*(join(*base.strata[:1], [column]) for column in spare))
        message = f"The rows are told apart without {describe(spare)}. What is its role?"
        raise _ask(table, message, ("it is left out", base), ("it marks blocks", grouped), whole)
    two = min(combinations(factors, 2), key=fill)
    joined = arranged([join(*two) if f == two[0] else f for f in factors if f != two[1]])
    offers = [("two columns together are one factor", joined), whole][:: -1 if is_trial else 1]
    raise _ask(table, f"Many combinations of {named} do not occur. Which are the factors?", *offers)


def _ask_about_units(survey: Survey, design: Design, options: Options) -> None:
    table, factors, blocks = survey.table, design.factors, survey.of_kind(Unit.BLOCK)
    for unit, kind in survey.units.items():
        base, name = strata.arrange(survey, factors, without=unit), quote(unit.name)
        if not unit.is_labelled:
            message = "Several rows have the same labels. Are they subjects or replicates?"
            independent = "all the values are independent replicates", base
            raise _ask(table, message, ("each row is one subject", design), independent)
        if _may_restart(survey, unit, factors):
            same, different, *others = strata.groupings(unit, base, are_subjects=True)
            is_even = fill([(unit,), join(*factors)]) == 1 and not any(map(strata.is_time, factors))
            message = f"The numbers in {name} recur at every level. Are they the same units?"
            raise _ask(table, message, *[same, different][:: 1 if is_even else -1], *others)
        if kind is None and len(design.strata) > len(base.strata) + 1:
            message = f"Several factors vary within each level of {name}. What does it mark?"
            plots = "it marks whole plots", base.within((unit,))
            raise _ask(table, message, plots, ("it marks subjects, measured repeatedly", design))
        is_inner = len(blocks) > 1 and unit is blocks[-1] and base.strata != design.strata
        if is_inner and coded(base.columns).is_unique:
            message = f"The column {name} divides the replicates into incomplete blocks."
            raise _ask(table, message, ("they are left out", base), ("they are a stratum", design))


def _may_restart(survey: Survey, unit: Column, factors: Terms) -> bool:
    """Whether subject 1 of one group may be another subject than that of the next."""
    is_placed = unit.hint is Hint.UNIT or survey.of_kind(Unit.BLOCK) or survey.is_two_level
    is_plot = survey.units[unit] is Unit.PLOT and unit.is_numbering and not is_placed
    is_counted = is_plot or (survey.units[unit] is Unit.SUBJECT and unit.is_count)
    is_timed = all(map(strata.is_time, factors))
    return is_counted and strata.crosses(unit, factors) and not (survey.is_nested(unit) or is_timed)


def _ask_about_factors(survey: Survey, design: Design, options: Options) -> None:
    """About a column with no role that splits a cell's repeats, or a factor that may be none."""
    table, factors, known = survey.table, design.factors, join(design.columns, survey.units)
    left, rows = [c for c in survey.treatments if c not in known], coded(known)
    for column in table.columns if rows.repeats and not options.mean else ():
        # Numbers may be levels too, however unevenly they recur.
        if column not in (*table.labels, *table.responses) and labels.is_coarse(column):
            is_nested = any(determines(column.coded, own.coded) for own in known)
            left += [column] * (is_nested or fill([known, (column,)]) > 0.6)
    if left := [c for c in left if _NEARLY * coded(known, [c]).levels > rows.levels]:
        name, more = quote(left[0].name), strata.arrange(survey, (*factors, *singly(left)))
        offers = [(f"{name} is a factor", more), *strata.groupings(left[0], design)]
        message = f"The column {name} tells apart the observations in a cell. What is its role?"
        is_nested = any(determines(left[0].coded, column.coded) for column in known)
        raise _ask(table, message, *offers[is_nested:])
    if len(factors) < 3 or survey.fixed or options.mean:
        return
    numbered = _find_numbered(survey, design)
    rests = {c: strata.arrange(survey, [f for f in factors if f != (c,)]) for c in numbered}
    which = f"{'each of ' * (len(numbered) > 1)}the {describe(numbered)}"
    doubt = _ask(table, f"Is {which} a factor, or does it mark units?", (_ALL_FACTORS, design))
    for column, rest in rests.items():
        named = Answer({"factors": table.spell(rest.factors)}, f"{quote(column.name)} is not", True)
        ways = _ask(table, "", *strata.groupings(column, rest)).answers
        doubt.answers += [named] if numbered[1:] else ways
    if numbered:
        raise doubt


def _find_numbered(survey: Survey, design: Design) -> list[Column]:
    """Factors that may only count units, as their names and labels allow. Likeliest first."""
    factors = [factor[0] for factor in design.factors]
    unknown = [c for c in factors if not c.is_factor or vocabulary.names_occasion(c.name)]
    unknown = [c for c in unknown if c.is_labelled and not (c in survey.between or c.is_heading)]
    if two_level.is_worksheet(survey.table, design.factors):
        # A column of 1 and 2 among signs, or of words in two runs of rows, may mark two blocks.
        odd = [c for c in factors if not {"-", "-1", "-1.0"} & set(c.labels)]
        odd = [c for c in odd if len(odd) == 1 and c in unknown]
        return [c for c in odd if c.is_count or (c.coded.is_grouped and not c.is_numeric)]
    is_bare = not (design.strata or survey.table.is_wide)
    found = [c for c in unknown if c.is_count or (c.is_numbering and is_bare)]
    if len(found) == len(factors) and vocabulary.are_alike(column.name for column in factors):
        return []  # A, B and C
    return sorted(found, key=lambda column: (not column.is_count, -column.levels))


def _alternatives(survey: Survey, design: Design) -> Iterator[Offer]:
    factors, places = design.factors, strata.environments(survey, design.factors)
    for code, parts in survey.codes:
        other = strata.arrange(survey, [(code,), *(f for f in factors if f[0] not in parts)])
        if len((other := other.with_second_factor()).factors) > 1:
            yield f"{quote(code.name)} is one factor", other
    is_trial = any(f[0].hint is Hint.ENVIRONMENT and not strata.is_time(f) for f in places)
    for unit, kind in survey.units.items():
        base = strata.arrange(survey, factors, without=unit)
        if kind is Unit.SAMPLE and unit.is_labelled:
            yield f"{quote(unit.name)} is a factor", Design((*factors, (unit,)), base.strata)
        elif survey.is_two_level:
            yield from [("there are no whole plots", base)] * (kind is Unit.PLOT)
        elif not (is_trial or base.strata or survey.is_nested(unit)):
            ways = strata.groupings(unit, base, kind is Unit.SUBJECT)
            # The report itself offers the split plots of blocks that cross the treatments.
            is_plain = design.strata == ((unit,),) and kind is Unit.BLOCK
            yield from [w for w in ways if (unit,) not in w[1].strata][:2] if is_plain else ways
    is_bare = len(factors) > 2 and not (design.strata or survey.fixed)
    for column in join(*factors) if is_bare else ():
        if not (column.is_factor or column.is_numeric or column.levels == 2):
            yield strata.groupings(column, Design(tuple(f for f in factors if column not in f)))[0]


def _latin_columns(table: LongTable) -> Term:
    """Three columns of one size, no two of which ever agree in two rows, and no other factor."""
    found, size = [c for c in table.labels if c.levels > 1 and c.coded.repeats], len(table.rows)
    if len(found) != 3 or {c.levels for c in found} != {side := found[0].levels} or side < 3:
        return ()
    is_square = all(coded(two).is_unique for two in combinations(found, 2))
    return tuple(found) if is_square and size >= CROSSED * side**2 else ()


def _find_square(table: LongTable, told: Terms) -> Terms:
    found = [column for column in table.labels if column.levels > 1 and column.coded.repeats]
    if len(factors := told or singly(sorted(found, key=lambda c: not c.is_position))) != 3:
        raise ValueError(
            "--latin needs the treatments: either a long table of row, column, treatment and "
            "response, or a grid with cells such as 'A 12.5'. If the table has more columns, name "
            'these three with --factors "ROW,COLUMN,TREATMENT".'
        )
    return factors


def _check(design: Design, table: LongTable, is_told: bool) -> None:
    factors, again = design.factors, choose("factors", None)[:is_told]
    if len(factors) == 1 and design.strata:
        raise ValueError(
            f"This is a nested design with one treatment, {quote(term_name(factors[0]))}, so it "
            "has no interaction to test. If another column is a factor, give --factors."
        )
    if not (2 <= len(factors) <= MAX_FACTORS or two_level.is_worksheet(table, factors)):
        raise Doubt(
            f"With {quote(table.responses[0].name)} as its response, this table has "
            f"{counted(len(factors), 'factor')}. It needs at least 2, and the limit is "
            f"{MAX_FACTORS}. Name the columns with --response and --factors.",
            again,
        )
    for two in combinations(factors[:MAX_FACTORS], 2) if is_told else ():
        outer, inner = sorted(two, key=lambda factor: coded(factor).levels)
        if coded(outer).levels > 1 and determines(coded(inner), coded(outer)):
            names = quote(term_name(inner)), quote(term_name(outer))
            raise Doubt(f"{names[0]} lies within {names[1]}, so they do not cross.", again)
