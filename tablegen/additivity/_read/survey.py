"""The one rule for the roles of columns: which are treatments, and which mark units.

A column that lies within another's levels marks units, and the other is a treatment. Columns that
cross are treatments. A column that equals a combination of others only names it. Names settle what
structure cannot show: that `rep` marks blocks, that a region only describes a site, and that `row`
is a position. The response's values are never used.
"""

from itertools import combinations

import numpy as np

from tablegen.additivity._design import vocabulary
from tablegen.additivity._design.structure import determines
from tablegen.additivity._design.vocabulary import Hint, Unit
from tablegen.additivity._read import two_level
from tablegen.additivity._read.columns import Column, LongTable, Term, Terms
from tablegen.additivity._read.design import are_twins, coded, fill, join, lies_within, singly

CROSSED = 0.75  # of all combinations, from which columns were meant to cross
_MOST_LABELS = 140  # a worksheet may have 127 factors


class Survey:
    """`fixed` are the columns that the user named as factors, and `stated` the user's strata."""

    def __init__(self, table: LongTable, fixed: Term, stated: Terms) -> None:
        told: list[Column] = []  # each stratum has a column of its own, and its others are factors
        for term in stated:
            named = [column for column in term if column.unit or column.is_position]
            is_sign = len(term) > 1 and term[-1].levels == 2 and not term[-1].is_numbering
            told += named or ([] if is_sign or set(term) & set(told) else term[-1:])
        self.table, self.fixed, self.told = table, fixed, told
        labels = [c for c in table.labels if c.levels > 1 and not c.coded.is_unique]
        if sum(column.coded.repeats for column in labels) > 1:
            labels = [c for c in labels if c.coded.repeats or c.is_factor]
        derived = two_level.find_derived(labels[:_MOST_LABELS])
        labels = [c for c in labels[:_MOST_LABELS] if c not in derived]
        self.labels = self._without_twins(join(fixed, told, labels))
        free = [column for column in self.labels if column not in fixed]
        self.units = {c: c.unit for c in free if c.unit or c in told}  # with each one's kind
        self.positions = [c for c in free if c.is_position and c not in self.units]
        self.follow: set[Column] = set()  # those that name or describe the levels of others
        self.codes: list[tuple[Column, list[Column]]] = []  # each with those that it combines
        self.between: set[Column] = set()  # the treatments within whose levels some unit lies
        is_trial = any(c.hint is Hint.GENOTYPE and c.levels > 2 for c in self.labels)
        self.is_two_level = len(two_level.find_factors(self.treatments)) > 2 and not is_trial
        for column in sorted(self.labels, key=lambda column: -column.levels):
            if column not in self.follow and column not in self.positions:
                self._place(column)
        self._find_whole_plots()
        self._find_rows_and_columns()
        self._reconsider_names()
        self._leave_covariates()

    @property
    def treatments(self) -> list[Column]:
        others = {*self.units, *self.positions, *self.follow}
        return [c for c in self.table.columns if c in self.labels and c not in others]

    @property
    def places(self) -> Term:
        return tuple(column for column in self.treatments if column.hint is Hint.ENVIRONMENT)

    def of_kind(self, *kinds: Unit | None) -> list[Column]:
        found = (column for column, kind in self.units.items() if kind in kinds)
        return sorted(found, key=lambda c: (not vocabulary.names_repeat(c.name), c.levels))

    def is_nested(self, unit: Column) -> bool:
        """Whether its labels run on through the levels of some treatment."""
        return any(lies_within(unit, column) for column in self.treatments)

    def _without_twins(self, labels: Term) -> list[Column]:
        """Of columns that change together, the one with the most telling name and labels."""

        def rank(c: Column) -> tuple[bool, ...]:
            is_free = c not in (*self.fixed, *self.told)
            return is_free, not c.is_factor, not c.unit, c.is_position, c.is_numeric, not c.is_whole

        kept: list[Column] = []
        for column in sorted(labels, key=rank):
            twins = (other for other in kept if are_twins(column.coded, other.coded))
            # Whole plots may be numbered in the order of their treatments.
            if column in (*self.fixed, *self.told) or all(
                (column.unit is Unit.PLOT) != (other.unit is Unit.PLOT) for other in twins
            ):
                kept.append(column)
        return kept

    def _place(self, column: Column) -> None:
        above = [c for c in self.labels if c not in self.positions and lies_within(column, c)]
        given = [c for c in above if c not in self.units and c not in self.fixed]
        is_trial = column.hint in (Hint.GENOTYPE, Hint.ENVIRONMENT) and not column.unit
        is_trial = is_trial and not (self.is_two_level and column.is_numbering)
        is_treated = any(c.is_applied for c in above) and not column.is_applied
        if column in self.fixed or (is_trial and not is_treated):
            self.follow.update(given)
            return
        parts = [c for c in above if not any(lies_within(other, c) for other in above)]
        is_code = len(parts) > 1 and coded(parts).levels == column.levels
        if is_code and column not in self.units and not set(parts) & set(self.units):
            # In a worksheet, numbered groups in which only some factors are fixed are whole plots.
            is_plot = self.is_two_level and column.is_numbering and not column.is_applied
            if is_plot and len(parts) < len(two_level.find_factors(self.treatments)):
                self.units[column] = Unit.PLOT
                return
            if fill(singly(parts)) >= CROSSED or all(c.levels == 2 for c in parts):
                self.follow.add(column)
                self.codes.append((column, parts))
                return
        first = np.unique(column.coded.codes, return_index=True)[1]
        # A treatment was given to several units. What only one of them has describes it.
        counts = {c: np.bincount(c.coded.codes[first]) for c in above}
        planned = [c for c in above if counts[c].min() > 1 or (c.is_factor and counts[c].max() > 2)]
        self.follow.update(c for c in given if c not in planned)
        if column not in self.units and self._is_described(column, planned, is_treated):
            self.follow.update(given)
        elif planned:
            self.units.setdefault(column, None)
            self.between.update(c for c in planned if c not in self.units)
            if is_code and not self.is_two_level:
                self._find_counter(column, parts)

    def _is_described(self, column: Column, above: list[Column], is_treated: bool) -> bool:
        """Whether it is a factor whose levels the others only sort into kinds."""
        if column.is_factor:
            return not (is_treated or self.is_two_level) or column.is_applied
        tops = [c for c in self.table.columns if c.is_heading]
        is_grouped = any(c.hint is Hint.TREATMENT for c in above) or any(c.is_time for c in tops)
        return bool(tops) and not (is_grouped or column.is_heading)

    def _find_counter(self, unit: Column, parts: list[Column]) -> None:
        """Where each combination of its parts is one unit, one of them only numbers the units."""
        counters = [c for c in parts if c.is_numbering and not c.is_factor and c not in self.fixed]
        if not counters or any(self.units.get(part) is Unit.BLOCK for part in parts):
            return
        counter = max(counters, key=lambda c: (c in self.units, c.levels))
        if self.units[unit] is Unit.SUBJECT or self.units.get(counter) is Unit.PLOT:
            self.units.pop(counter, None)
            self.follow.add(counter)
        else:
            self.units.setdefault(counter, Unit.BLOCK)

    def _find_whole_plots(self) -> None:
        """A column whose groups within each block are those of some treatments marks plots."""
        blocks, places = self.of_kind(Unit.BLOCK), self.places
        numbered = [c for c in self.treatments if c.is_count and not c.is_factor]
        for column in (*self.positions, *numbered) if blocks else self.positions:
            plots = coded(places, blocks, [column])
            others = [c for c in self.treatments if c is not column and c not in places]
            held = [c for c in others if determines(plots, c.coded)]
            is_own = column in self.positions or not all(c in numbered for c in held)
            is_split = 0 < len(held) < len(others) and is_own and column not in self.fixed
            if is_split and are_twins(plots, coded(places, blocks, held)):
                self.units[column] = Unit.PLOT

    def _find_rows_and_columns(self) -> None:
        """Two columns that each hold every treatment equally often, perhaps at each site."""
        self.lines: Terms = ()
        unnamed = [c for c in self.treatments if c.is_numbering and not c.is_factor]
        spare = [c for c in (*self.positions, *unnamed) if c not in self.fixed and c.levels > 2]
        for two in combinations(spare[:6], 2) if not self.units else ():
            others = [c for c in self.treatments if c not in two]
            places = [c for c in others if c.hint is Hint.ENVIRONMENT][: len(others) - 1]
            if len(others) < 2 or not coded(places, two).is_unique:
                continue
            inner, lines = join(set(others) - set(places)), [(*places, column) for column in two]
            if all(fill([own, inner]) > 0.9 for own in lines) and fill(singly(others)) == 1:
                self.lines = tuple(lines)
                self.follow.update(two)
                return

    def _reconsider_names(self) -> None:
        """Where structure shows more than a name does."""
        subjects = self.of_kind(Unit.SUBJECT)
        for column in self.labels if subjects else ():
            is_repeat = column.is_count and vocabulary.names_repeat(column.name)
            is_within = not any(determines(subject.coded, column.coded) for subject in subjects)
            if is_repeat and is_within and column not in (*self.fixed, *self.told, *self.follow):
                self.units[column] = Unit.SAMPLE
        signs = two_level.find_factors(self.treatments)
        for column in self.treatments if self.is_two_level and signs else ():
            if column not in (*signs, *self.fixed) and two_level.marks_blocks(column, signs):
                self.units[column] = Unit.BLOCK
        # A position is a factor where there is no other, or where it tells replicates apart.
        for column in [c for c in self.positions if c not in (*self.units, *self.follow)]:
            known = join(self.treatments, self.units)
            if len(known) < 2 or (coded(known).repeats and fill([known, (column,)]) >= CROSSED):
                self.positions.remove(column)

    def _leave_covariates(self) -> None:
        """What follows from a unit is a factor only if it crosses the others, unlike a sequence."""
        if self.is_two_level and not self.of_kind(Unit.SUBJECT):
            return
        optional = [c for c in self.treatments if c in self.between and c not in self.fixed]
        kept = [column for column in self.treatments if column not in optional]
        for column in sorted(optional, key=lambda c: (not c.is_applied, c.hint is Hint.NONE)):
            is_needed = len(kept) < 2 or column.is_applied
            is_needed = is_needed or fill(singly([*kept, column])) >= CROSSED * fill(singly(kept))
            if is_needed and not self.fixed:
                kept.append(column)
            else:
                self.follow.add(column)
