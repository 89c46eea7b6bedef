"""A design as one record, which options, questions and alternatives all use."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from tablegen.additivity._design.structure import Coded, determines, fill_fraction, joint
from tablegen.additivity._read.columns import Column, LongTable, Term, Terms
from tablegen.additivity._read.options import Answer


def join(*terms: Iterable[Column]) -> Term:
    return tuple(dict.fromkeys(chain(*terms)))


def singly(columns: Iterable[Column]) -> Terms:
    return tuple((column,) for column in columns)


def coded(*terms: Iterable[Column]) -> Coded:
    return joint(column.coded for column in chain(*terms))


def fill(terms: Iterable[Term]) -> float:
    """The share of all combinations of these terms' levels that occur."""
    return fill_fraction([coded(term) for term in terms])


def lies_within(inner: Column, outer: Column) -> bool:
    return inner.levels > outer.levels > 1 and determines(inner.coded, outer.coded)


def are_twins(first: Coded, second: Coded) -> bool:
    return first.levels == second.levels and determines(first, second)


class Design(NamedTuple):
    factors: Terms  # a Latin square's treatment comes last
    strata: Terms = ()

    @property
    def columns(self) -> Term:
        return join(*self.factors, *self.strata)

    def within(self, *strata: Term) -> "Design":
        """With further strata: coarsest first, each grouping once, and none of single rows."""
        kept: dict[Term, Coded] = {}
        for term in filter(None, (*self.strata, *strata)):
            groups = coded(term)
            if groups.repeats and not any(are_twins(groups, other) for other in kept.values()):
                kept[term] = groups
        return Design(self.factors, tuple(sorted(kept, key=lambda term: kept[term].levels)))

    def with_second_factor(self) -> "Design":
        """A stratum that crosses a lone factor is the second, best if it has each level once."""
        for term in sorted(self.strata, key=lambda own: not coded(own, *self.factors).is_unique):
            sizes = [coded(*own).levels for own in ([term], self.factors or [term])]
            if len(self.factors) == 1 and coded(term, *self.factors).levels > max(sizes):
                return Design((*self.factors, term), tuple(s for s in self.strata if s != term))
        return self

    def as_answer(self, table: LongTable, meaning: str = "") -> Answer:
        """The options that state it. Without strata, --mean says that there are none."""
        options = {
            "factors": table.spell(self.factors),
            "blocks": None,
            "strata": table.spell(self.strata) if self.strata else None,
            "mean": not (self.strata or coded(*self.factors).is_unique),
        }
        named = {} if table.is_wide else {"response": table.spell([table.responses])}
        return Answer(options | named, meaning)


Offer = tuple[str, Design]  # a reading of the file, and the words for it
