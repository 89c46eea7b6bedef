"""The long table, into which every form is put, and its columns by name or position."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, filterfalse
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._text import listing, quote
from tablegen.additivity._design import vocabulary
from tablegen.additivity._design.structure import Coded, recode
from tablegen.additivity._design.vocabulary import Hint, Unit, matches
from tablegen.additivity._read import numbers, shell
from tablegen.additivity._read.grid import MISSING, NUMBER, TEXT, Codes, TextGrid
from tablegen.additivity._read.options import Name, Names

_MOST_NUMBERED = 100  # blocks or environments: more labels are not worth matching
_MEASURED = rf"[<>~$€£]? ?(?:{numbers.NUMBER.pattern}) ?(%|\*+|[a-z/]{{1,5}})?"  # such as 12%
_MARKS, _MOST_TOKENS = [",+", "/*", ":"], 200


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a long file, or a wide one's column of labels, row of headings or values."""

    name: str
    position: int  # what an option calls it in place of its name
    codes: Codes  # each record's position in `texts`
    texts: NDArray[np.object_]
    kinds: NDArray[np.int8]  # of each text
    is_named: bool = True  # False if the name is a default
    is_labelled: bool = True  # False if the labels are only positions
    is_heading: bool = False
    marks: Unit | None = None  # what the form of the file shows that it numbers

    @cached_property
    def coded(self) -> Coded:
        return recode(self.codes)

    @property
    def levels(self) -> int:
        return self.coded.levels

    @cached_property
    def used(self) -> Codes:
        """Each level's position in `texts`."""
        return np.unique(self.codes)

    @cached_property
    def labels(self) -> NDArray[np.object_]:
        """Apart from blanks and totals."""
        labels = self.texts[self.used[self.used > 0]]
        return labels[~vocabulary.names_total(labels)]

    @cached_property
    def values(self) -> Floats:
        """The labels' values, in order."""
        return np.sort(numbers.parse_loosely(self.labels))

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it holds numbers, perhaps with slips. Measurements with units count too."""
        kinds = self.kinds[self.codes]
        if self.levels <= 3 and "+" in self.labels:  # signs, with 0 for the centre
            return False
        if (found := np.count_nonzero(kinds == NUMBER)) and found >= np.sum(kinds == TEXT):
            return True
        return not self.coded.repeats and 2 * matches(self.labels, _MEASURED).sum() > self.levels

    @cached_property
    def is_whole(self) -> bool:
        return self.is_numeric and not np.nansum(self.values % 1) and not self.is_lost

    @cached_property
    def is_lost(self) -> bool:
        """Whether it holds nothing but a spreadsheet's errors."""
        return self.levels < 4 and set(matches(self.labels, numbers.ERROR_VALUE)) == {True}

    @cached_property
    def is_count(self) -> bool:
        """Whether its levels are 1, 2, 3, ... or I, II, III, ..."""
        if self.is_numeric:
            return bool(np.array_equal(self.values, np.arange(1, len(self.values) + 1)))
        return bool(matches(self.labels, "[IVX]+").all())

    @cached_property
    def is_numbering(self) -> bool:
        """Whether its labels may only count things off, as P1, P2, P3 or a, b, c do."""
        is_coded = not self.is_numeric and matches(self.labels, r"\pL|\D*\d+").all()
        return self.is_count or bool(is_coded and vocabulary.are_alike(self.labels))

    @cached_property
    def gaps(self) -> float:
        """The share of records with no value. Among words, "none" and "NA" may be levels."""
        return float(np.mean(self.kinds[self.codes] <= MISSING * self.is_numeric))

    @cached_property
    def hint(self) -> Hint:
        found = vocabulary.hint(self.name) if self.is_named else Hint.NONE
        if found is Hint.NONE and not self.is_numeric and 1 < len(self.labels) <= _MOST_NUMBERED:
            if vocabulary.are_blocks(self.labels, or_initial=not self.is_named):
                return Hint.BLOCK
            if all(map(vocabulary.NUMBERED_ENVIRONMENT.fullmatch, self.labels)):
                return Hint.ENVIRONMENT
        return found

    @cached_property
    def unit(self) -> Unit | None:
        """What its name says that it numbers. Heights under the name "plant" number nothing."""
        if self.marks or self.hint is Hint.BLOCK:
            return self.marks or Unit.BLOCK
        is_label = self.is_named and (self.is_whole or not self.is_numeric)
        return vocabulary.unit(self.name) if is_label else None

    @cached_property
    def is_applied(self) -> bool:
        return self.is_named and vocabulary.names_treatment(self.name)

    @cached_property
    def is_time(self) -> bool:
        words = [self.name] if self.is_named else self.labels[:_MOST_NUMBERED]
        return all(map(vocabulary.names_time, words))

    @property
    def is_factor(self) -> bool:
        """Whether its name is a factor's."""
        is_known = self.is_applied or self.hint in (Hint.GENOTYPE, Hint.ENVIRONMENT)
        return not self.unit and (is_known or self.is_time)

    @property
    def is_position(self) -> bool:
        return self.hint is Hint.POSITION and not self.unit


Term = tuple[Column, ...]  # a factor or a stratum: its levels are the columns' combinations
Terms = tuple[Term, ...]


def term_name(term: Term) -> str:
    return ":".join(column.name for column in term)


def describe(columns: Sequence[Column]) -> str:
    named = listing((quote(column.name) for column in columns), most=20)
    return f"column{'s' if len(columns) > 1 else ''} {named}"


@dataclass(frozen=True, eq=False)
class LongTable:
    """A record for each observation."""

    grid: TextGrid
    rows: NDArray[np.intp]  # each record's row of the grid
    columns: tuple[Column, ...]  # all that options may name
    labels: tuple[Column, ...] = ()  # those that may be factors or strata
    responses: tuple[Column, ...] = ()
    is_wide: bool = False

    def changed(self, change: dict[Column, Column], kept: Any = slice(None)) -> "LongTable":
        """With some columns replaced, and only some records."""
        new = {column: change.get(column, column) for column in (*self.columns, *self.responses)}
        new = {old: replace(column, codes=column.codes[kept]) for old, column in new.items()}
        columns, labels, responses = (
            tuple(map(new.__getitem__, own)) for own in (self.columns, self.labels, self.responses)
        )
        return LongTable(self.grid, self.rows[kept], columns, labels, responses, self.is_wide)

    def without(self, columns: Iterable[Column]) -> list[Column]:
        return list(filterfalse(set(columns).__contains__, self.columns))

    def lines(self, records: NDArray[np.intp]) -> str:
        rows = np.unique(self.rows[records])
        return listing(map(self.grid.line, rows), len(rows), most=4)

    @cached_property
    def items(self) -> shell.Items:
        names, places = zip(*((c.name, str(c.position)) for c in self.columns), strict=True)
        return shell.Items("column", names, places)

    def find(self, wanted: Name, option: str) -> Column:
        return self.columns[self.items.find(wanted, option)]

    def tokens(self, wanted: Names, marks: str) -> list[str]:
        """The names and the marks between them. A column whose own name holds a mark wins."""
        text = wanted if isinstance(wanted, str | int) else ",".join(map(str, wanted))
        parts, found = re.split(f"([{re.escape(marks)}])", str(text)), []
        while parts:
            sizes = range(len(parts), 1, -1) if parts[0] not in (*marks, "") else ()
            size = next((size for size in sizes if self.items.matching("".join(parts[:size]))), 1)
            found.append("".join(parts[:size]).strip())
            del parts[:size]
        return [token for token in found if token]

    def find_terms(self, wanted: Names | None, option: str) -> Terms:
        """From "a,b:c" or ["a", "b:c"]."""
        terms: list[list[Column]] = [[]]
        for token in [] if wanted is None else self.tokens(wanted, ",:"):
            if token == ",":
                terms.append([])
            elif token != ":":
                terms[-1].append(self.find(token, option))
        if len(set(chain(*terms))) < sum(map(len, terms)):
            raise ValueError(f"{option} names a column twice.")
        return tuple(tuple(term) for term in terms if term)

    def spell(self, terms: Iterable[Term]) -> shell.Spelling:
        """The value of an option that is read back as these terms, safe in any shell."""
        words = ([self.items.spell(self.columns.index(c)) for c in term] for term in terms)
        return shell.join(",", [shell.join(":", own) for own in words])


def find_strata(table: LongTable, wanted: Names) -> list[Term]:
    """From R's notation, in which : binds most tightly, then / and *, and then + and the comma."""
    tokens = table.tokens(wanted, ",+/*:()")[:_MOST_TOKENS]
    del tokens[: tokens[:2] == ["Error", "("]]
    fault = ValueError(
        f"The strata {quote(str(wanted))} cannot be read, or are too many. Write them as in R's "
        'Error(), such as block/variety or "id/(phase*hour)".'
    )

    def parse(marks: list[str]) -> list[Term]:
        if marks:
            terms = parse(marks[1:])
            while tokens and tokens[0] in [*marks[0]] and len(terms) < _MOST_TOKENS:
                terms = _combine(tokens.pop(0), terms, parse(marks[1:]))
            return terms
        if not tokens or (token := tokens.pop(0)) in [*",+/*:)"]:
            raise fault
        terms = parse(_MARKS) if token == "(" else [(table.find(token, "--strata"),)]
        if token == "(" and not (tokens and tokens.pop(0) == ")"):
            raise fault
        return terms

    if len(tokens) == _MOST_TOKENS or not (strata := parse(_MARKS)) or tokens:
        raise fault
    return strata


def _combine(mark: str, left: list[Term], right: list[Term]) -> list[Term]:
    outer = [tuple(chain(*left))] if mark == "/" else left if mark in ":*" else []
    apart = {":": [], "/": left}.get(mark, [*left, *right])
    terms = (tuple(dict.fromkeys(t)) for t in (*apart, *(a + b for a in outer for b in right)))
    return list({frozenset(term): term for term in terms}.values())
