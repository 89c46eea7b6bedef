"""Sources of variation: their sums of squares, their rows in a table, and their F tests."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

from tablegen._arrays import Floats, length
from tablegen.additivity._fit.groupings import are_orthogonal, sweep
from tablegen.additivity._fit.least_squares import Classification
from tablegen.additivity._fit.table import Table
from tablegen.additivity._result import AnovaTable, Result, f_decision

Term = tuple[int, ...]  # the axes of a main effect or an interaction
SumOfSquares = tuple[str, int, float]  # a name, degrees of freedom, and a sum of squares

# Past this many effects to solve for, it pays to look whether the design is orthogonal.
_MANY_EFFECTS = 300


@dataclass(frozen=True)
class AnovaRow:
    """One source of variation in an analysis of variance.

    Attributes
    ----------
    source : str
        Its name, such as a factor, "error" or "total".
    df : int
        Its degrees of freedom.
    sum_of_squares : float
        Its sum of squares.
    mean_square : float
        The sum of squares divided by the degrees of freedom.
    """

    source: str
    df: int
    sum_of_squares: float
    mean_square: float


@dataclass(frozen=True, kw_only=True, eq=False)
class FResult(Result):
    """The result of an F test. It also has the attributes of `Result`.

    Attributes
    ----------
    df : tuple of int
        The degrees of freedom of the numerator and of the denominator.
    sum_of_squares : float
        The sum of squares that is tested.
    """

    df: tuple[int, int]
    sum_of_squares: float


class Fits:
    """Least-squares fits to one vector of observations, each made once."""

    def __init__(self, design: Classification, values: Floats) -> None:
        self._design, self._values = design, values
        self._fits: dict[frozenset[Term], tuple[int, Floats]] = {}

    def residuals(self, terms: Iterable[Term]) -> tuple[int, Floats]:
        """Their degrees of freedom, and the residuals themselves."""
        terms = list(terms)
        highest = frozenset(t for t in terms if not any(set(t) < set(other) for other in terms))
        if highest not in self._fits:
            is_large = len(self._values) > _MANY_EFFECTS
            groupings = self._design.groupings(highest) if is_large else []
            widths = sorted(int(codes.max()) for codes in groupings)
            if sum(widths[:-1]) > _MANY_EFFECTS and are_orthogonal(groupings):
                rank, residuals = sweep(groupings, self._values)
            else:
                model = self._design.model(highest)
                rank, residuals = model.rank, model.residuals(self._values)
            self._fits[highest] = len(self._values) - rank, residuals
        return self._fits[highest]

    def gain(self, term: Term, others: Iterable[Term]) -> tuple[int, float]:
        """The degrees of freedom and sum of squares of a term, after those that lack it."""
        base = [other for other in others if not set(term) <= set(other)]
        (before, wide), (after, narrow) = self.residuals(base), self.residuals([*base, term])
        return before - after, length(wide - narrow) ** 2 if before > after else 0.0


def factorial_terms(ways: int, highest: int) -> list[Term]:
    return [axes for order in range(1, highest + 1) for axes in combinations(range(ways), order)]


def term_name(factors: tuple[str, ...], term: Term) -> str:
    return " x ".join(factors[axis] for axis in term)


def lower_order_sources(table: Table) -> list[SumOfSquares]:
    """Every term but the highest interaction."""
    terms = factorial_terms(len(table.levels), len(table.levels) - 1)
    if table.is_complete:
        parts = [
            (math.prod(table.levels[axis] - 1 for axis in term), table.sum_of_squares(*term))
            for term in terms
        ]
    else:
        fits = Fits(table.observed_cells.design, table.centred[table.observed])
        parts = [fits.gain(term, terms) for term in terms]
    return [(term_name(table.factors, t), *part) for t, part in zip(terms, parts, strict=True)]


def anova_rows(table: Table, sources: list[SumOfSquares]) -> tuple[AnovaRow, ...]:
    """A row for each source that has degrees of freedom, and then the total about the mean."""
    total = ("total", int(table.observed.sum()) - 1, length(table.centred) ** 2)
    return AnovaTable(
        AnovaRow(source, df, table.in_units(squares, 2), table.in_units(squares / df, 2))
        for source, df, squares in [*sources, total]
        if df
    )


def f_test(table: Table, tested: float, error: float, df: tuple[int, int], alpha: float) -> FResult:
    return FResult(
        **f_decision((tested / df[0]) / (error / df[1]), df, alpha),
        df=df,
        sum_of_squares=table.in_units(tested, 2),
    )
