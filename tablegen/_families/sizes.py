"""The designs that a family takes, as data: a size, and indices such as j or df beside it.

Queries check a design by these records, grids are listed from them, and the lookup page reads them.
"""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, ClassVar, Literal

from tablegen._checks import shown, whole, whole_within
from tablegen._families import dimensions
from tablegen._families.dimensions import LEVEL_COLUMNS, Cell, crossed, factor_levels
from tablegen._families.grids import Ranges, has_no_gap, within
from tablegen._simulate.target import NoDistribution

Given = Mapping[str, Any]  # the user's keyword dimensions
Forms = Sequence[tuple[str, ...]]  # each is a set of keywords that gives a size


@dataclass(frozen=True, eq=False, repr=False)
class Size:
    """No size, as for a limiting law. A design's *order* is its number of roots or contrasts."""

    columns: ClassVar[tuple[str, ...]] = ()

    # Whether a layout's levels may stand for the size, as for the p and q of a two-way table.
    takes_levels: bool = field(default=False, kw_only=True)

    @property
    def forms(self) -> Forms:
        return [self.columns, ("levels",)] if self.takes_levels else [self.columns]

    def cell(self, family: str, given: Given) -> Cell:
        """The one form in which the size is stored. One that does not exist is NoDistribution."""
        return ()

    def order(self, cell: Cell) -> int:
        return min(cell[:2]) if cell else 0

    def points(self, box: Ranges, asked: Container[str], order: int) -> Iterator[Cell]:
        """The sizes in a box, from this order up, as a user would give them.

        Of two that have the same distribution, both are listed only if both were `asked` for.
        """
        yield ()

    def holds_stored_forms(self, ranges: Ranges) -> bool:
        """Whether the ranges are known to hold the stored form of each of their sizes too."""
        return False


@dataclass(frozen=True, eq=False, repr=False)
class Roots(Size):
    """The p roots of a matrix on q degrees of freedom."""

    columns: ClassVar[tuple[str, ...]] = ("p", "q")

    least: int = 1
    most_p: int = dimensions.MAX_P  # of the smaller, if the two are swapped
    most_q: int = dimensions.MAX_Q
    nearest: str = "root_trace, largest_root and u go further"  # advice for a larger design
    takes_levels: bool = field(default=True, kw_only=True)
    q_below_p: Literal["swap", "refuse", "keep"] = "swap"
    too_small: str = "is constant for {}, so it tests nothing"

    def cell(self, family: str, given: Given) -> Cell:
        levels = given.get("levels")
        if levels is None:
            p, q = _count("p", given["p"]), _count("q", given["q"])
        else:
            p, q = [m - 1 for m in factor_levels(levels, most=2)]
        if q < p and self.q_below_p == "refuse":
            raise NoDistribution(
                f"{family} needs q >= p, but q = {shown(q)} and p = {shown(p)}: with fewer degrees "
                "of freedom than variables, the matrix is singular"
            )
        swaps = self.q_below_p == "swap"
        if q < p and swaps:
            p, q = q, p
        if p < self.least or q < self.least:
            design, needs = f"p = {shown(p)} and q = {shown(q)}", "p and q"
            if self.takes_levels:
                design = f"a {crossed(levels if levels is not None else (p + 1, q + 1))} layout"
                needs = f"{self.least + 1} or more levels of both factors, that is, p and q"
            raise NoDistribution(
                f"{family} {self.too_small.format(design)}: it needs {needs} of at least "
                f"{self.least}"
            )
        if p > self.most_p:
            raise self._past_limit(family, "min(p, q)" if swaps else "p", p, self.most_p)
        if q > self.most_q:
            raise self._past_limit(family, "max(p, q)" if swaps else "q", q, self.most_q)
        return p, q

    def points(self, box: Ranges, asked: Container[str], order: int) -> Iterator[Cell]:
        least = max(self.least, order)
        for p in within(box["p"], least):
            for q in within(box["q"], least if self._lists_q_below_p(asked) else p):
                yield p, q

    def _lists_q_below_p(self, asked: Container[str]) -> bool:
        both = "p" in asked and "q" in asked
        return both if self.q_below_p == "swap" else self.q_below_p == "keep"

    def _past_limit(self, family: str, name: str, value: int, most: int) -> ValueError:
        return ValueError(
            f"{name} = {shown(value)} is past the limit for {family}: it must be at most {most:,}; "
            + self.nearest
        )


@dataclass(frozen=True, eq=False, repr=False)
class Manova(Roots):
    """p responses, with q degrees of freedom for the hypothesis and df for the error.

    A design with q < p has the roots of (q, p, df + q - p), and is stored as that.
    """

    columns: ClassVar[tuple[str, ...]] = ("p", "q", "df")

    takes_levels: bool = field(default=False, kw_only=True)

    def cell(self, family: str, given: Given) -> Cell:
        p, q, df = [_count(name, given[name]) for name in self.columns]
        if df < p:
            raise NoDistribution(
                f"{family} needs df >= p, but df = {shown(df)} and p = {shown(p)}: with fewer "
                "degrees of freedom than responses, the error matrix has no inverse"
            )
        if df > dimensions.MAX_DF:
            raise self._past_limit(family, "df", df, dimensions.MAX_DF)
        return *super().cell(family, given), df + min(q - p, 0)

    def points(self, box: Ranges, asked: Container[str], order: int) -> Iterator[Cell]:
        responses = within(box["p"], 1, box["df"][-1])
        for p, q in super().points({**box, "p": responses}, asked, order):
            for df in within(box["df"], p):
                yield p, q, df

    def _lists_q_below_p(self, asked: Container[str]) -> bool:
        return "p" in asked or "q" in asked


@dataclass(frozen=True, eq=False, repr=False)
class Contrasts(Size):
    """n contrasts or effects."""

    columns: ClassVar[tuple[str, ...]] = ("n",)

    least: int
    most: ClassVar[int] = dimensions.MAX_N

    def cell(self, family: str, given: Given) -> Cell:
        if "levels" not in given:
            return (whole("n", given["n"], self.least, self.most),)
        levels = factor_levels(given["levels"])
        name = f"n (the number of contrasts in a {crossed(levels)} layout)"
        return (whole(name, math.prod([m - 1 for m in levels]), self.least, self.most),)

    def points(self, box: Ranges, asked: Container[str], order: int) -> Iterator[Cell]:
        return ((n,) for n in within(box["n"], max(self.least, order)))


@dataclass(frozen=True, eq=False, repr=False)
class Levels(Size):
    """The numbers of rows and columns of a table.

    It must hold one of the tables `least`, and fit in one of `most`: after sorting, if `is_sorted`.
    """

    columns: ClassVar[tuple[str, ...]] = LEVEL_COLUMNS[:2]

    least: Sequence[tuple[int, int]]
    most: Sequence[tuple[int, int]] = ((dimensions.MAX_LEVELS, dimensions.MAX_LEVELS),)
    is_sorted: bool = False  # whether the order of the factors makes no difference
    too_small: str = "is constant for a {} layout, so it tests nothing"
    # A simulated model's own check, which comes first because it can give the reason for a limit.
    explain: Callable[..., None] = lambda *levels: None

    @property
    def forms(self) -> Forms:
        return [("levels",)]

    def cell(self, family: str, given: Given) -> Cell:
        levels = factor_levels(given["levels"], most=len(self.columns))
        self.explain(*levels)
        a, b = sorted(levels)[-2:] if self.is_sorted else levels
        if not any(a >= rows and b >= columns for rows, columns in self.least):
            raise NoDistribution(f"{family} {self.too_small.format(crossed(levels))}")
        kept = self._kept(levels)
        for a, b in self._tables(kept):
            if not any(a <= rows and b <= columns for rows, columns in self.most):
                rows, columns = self.most[0]
                needs = "is" if len(kept) == 2 else f"counts as a table of {a:,} by {b:,}, which is"
                raise ValueError(
                    f"a {crossed(levels)} layout {needs} past the limit of {rows:,} by "
                    f"{columns:,} levels for {family}"
                )
        return kept + (0,) * (len(self.columns) - len(kept))

    def order(self, cell: Cell) -> int:
        return min(cell[:2]) - 1

    def points(self, box: Ranges, asked: Container[str], order: int) -> Iterator[Cell]:
        names = [name for name in self.columns if name in box]
        sides = [within(box[name], order + 1) for name in names]

        def extend(levels: Cell) -> Iterator[Cell]:
            here = len(levels)
            if here == len(sides):
                yield levels + (0,) * (len(self.columns) - here)
                return
            side = sides[here]
            if self.is_sorted:
                # A factor may be out of order only with another, where both were asked for.
                ordered = [not (names[here] in asked and name in asked) for name in names]
                before = [m for i, m in enumerate(levels) if ordered[i]]
                after = [later[-1] for i, later in enumerate(sides) if i > here and ordered[i]]
                side = within(side, max(before, default=2), min(after, default=math.inf))
            for m in side:
                yield from extend((*levels, m))

        return extend(()) if all(sides) else iter(())

    def holds_stored_forms(self, ranges: Ranges) -> bool:
        sides = [ranges[name] for name in self.columns if name in ranges]
        return all(
            a == b or (has_no_gap(a) and has_no_gap(b) and a[0] <= b[0] and a[-1] <= b[-1])
            for a, b in pairwise(sides)
        )

    def _kept(self, levels: Cell) -> Cell:
        return tuple(sorted(levels)) if self.is_sorted else levels

    def _tables(self, kept: Cell) -> list[Cell]:
        """The two-way tables that must be within the limits."""
        return [kept[-2:]]


@dataclass(frozen=True, eq=False, repr=False)
class Multiway(Levels):
    """The numbers of levels of two or more factors, of which the two largest are the table."""

    columns: ClassVar[tuple[str, ...]] = LEVEL_COLUMNS

    is_sorted: bool = True
    # If so, factors of two levels drop out, and the first is also set against all the others.
    drops_twos: bool = False

    def _kept(self, levels: Cell) -> Cell:
        return tuple(sorted([m for m in levels if m > 2 or not self.drops_twos]))

    def _tables(self, kept: Cell) -> list[Cell]:
        unfolded = kept[0], math.prod([m - 1 for m in kept[1:]]) + 1
        return [kept[-2:], unfolded] if self.drops_twos else [kept[-2:]]


@dataclass(frozen=True, eq=False, repr=False)
class Index:
    """A dimension beside the size. It ends `short` of the design's order, or else at `high`."""

    name: str
    low: int = 1
    short: int | None = None
    high: int = dimensions.MAX_DF
    only: tuple[int, ...] = ()  # its values, if they have gaps
    words: Mapping[str, int] = field(default_factory=dict)  # values that users write as a word
    default: int | str | None = None  # "last" is its highest value
    # Its values in a grid that gives none, where -1 is the last. By default, all of them.
    usual: Sequence[int] | None = None
    constant_at: Callable[[int], int] | None = None  # of the order: a value that tests nothing

    @property
    def is_open(self) -> bool:
        """Whether it has so many values that a grid must be told which, as df has."""
        return self.short is None and not (self.only or self.words)

    def last(self, order: int) -> int:
        return self.high if self.short is None else order - self.short

    def value(self, family: str, given: Any, order: int, size: str) -> int:
        """The user's value, checked. `size` describes the design, for a message."""
        last = self.last(order)
        if given is None:
            given = last if self.default == "last" else self.default
        if isinstance(given, str) and given in self.words:
            return self.words[given]
        if self.is_open:
            return whole(self.name, given, self.low, last)
        try:
            value = whole(self.name, given, self.low, last)
            if not self.only or value in self.only:
                return value
        except ValueError:
            pass
        if self.short is None:
            *first, final = map(repr, [*(self.only or range(self.low, last + 1)), *self.words])
            allowed = f"{', '.join(first)} or {final}"
        else:
            span = f"a whole number from {self.low} to {last:,}" if self.low < last else self.low
            allowed = f"{span} for {size}"
        message = f"{self.name} must be {allowed}, not {shown(given)}"
        if self.constant_at and type(given) is int and given == self.constant_at(order):
            reason = f"{family} is constant when {self.name} = {given}, so it tests nothing"
            message = f"{reason}: {message}"
        raise NoDistribution(message)

    def values(self, family: str, box: Ranges, order: int) -> Sequence[int]:
        """Those of its values that a box holds."""
        last, wanted = self.last(order), box.get(self.name)
        if self.only or self.words:
            every = [*self.words.values(), *(self.only or range(self.low, last + 1))]
            if wanted and not any(value in wanted for value in every):
                self.value(family, wanted[0], order, "")  # raises, with the values that it takes
            return [value for value in every if wanted is None or value in wanted]
        if self.is_open:
            if wanted is None:
                raise ValueError(f"{family} needs --{self.name}, as in --{self.name} 10:30")
            whole(self.name, wanted[-1], self.low, last)
        elif wanted is None and self.usual is not None:
            wanted = sorted({last if value == -1 else value for value in self.usual})
        return within(range(last + 1) if wanted is None else wanted, self.low, last)


def _count(name: str, value: Any) -> int:
    return value if type(value) is int and value > 0 else whole_within(name, value, 1, math.inf)
