"""The additive fit of a Latin square: rows + columns + treatments.

The effects come from least squares on the plots that are not lost, and each factor's sum of
squares is what it adds to the other two (type II).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tablegen._arrays import Floats, length
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._design.structure import find_latin_fault
from tablegen.additivity._fit.anova_terms import Fits, SumOfSquares
from tablegen.additivity._fit.least_squares import Classification, LinearModel
from tablegen.additivity._fit.table import Data, NanPolicy, Table, rescaled

_TERMS = (0,), (1,), (2,)


@dataclass(frozen=True, eq=False)
class LatinSquare:
    table: Table
    design: Classification  # of the plots that are not lost

    @cached_property
    def model(self) -> LinearModel:
        return self.design.model(_TERMS)

    @property
    def error_df(self) -> int:
        return int(self.table.observed.sum()) - self.model.rank

    def residuals(self, values: Floats) -> Floats:
        """Of an array shaped like the square. They are 0 at the lost plots."""
        return self.table.observed_cells.spread(self.model.residuals(values[self.table.observed]))

    def sources(self) -> list[SumOfSquares]:
        fits = Fits(self.design, self.table.centred[self.table.observed])
        names = *self.table.factors[:2], "treatments"
        return [(name, *fits.gain(term, _TERMS)) for name, term in zip(names, _TERMS, strict=True)]


def latin_square(
    y: Data, treatments: Any = None, nan_policy: NanPolicy | None = None
) -> LatinSquare:
    """Check a square. The label of a lost plot is not used."""
    if treatments is None and isinstance(y, Layout):
        treatments = y.treatments
    if treatments is None:
        raise ValueError("treatments must give the treatment of each cell of the square")
    table = rescaled(y, nan_policy)
    if len(table.levels) != 2 or table.levels[0] != table.levels[1]:
        raise ValueError(f"a Latin square has as many rows as columns, not shape {table.levels}")
    labels = np.asarray(treatments, dtype=object)
    if labels.ndim == 1 and all(isinstance(row, str) for row in labels):
        labels = np.asarray([list(row) for row in labels], dtype=object)  # rows such as "ABCD"
    if labels.shape != table.levels:
        raise ValueError(f"treatments must have y's shape {table.levels}, not {labels.shape}")
    # A lost plot has a number of its own.
    codes = len(labels) + np.cumsum(~table.observed).reshape(table.levels)
    names, codes[table.observed] = np.unique(
        labels.astype(str)[table.observed], return_inverse=True
    )
    if len(names) != len(codes):
        raise ValueError(
            f"a Latin square with {len(codes)} rows has {len(codes)} treatments, not {len(names)}"
        )
    if fault := find_latin_fault(codes):
        axis, level, treatment = fault
        raise ValueError(
            f"not a Latin square: treatment {str(names[treatment])!r} occurs "
            f"{np.count_nonzero(codes.take(level, axis) == treatment)} times in "
            f"{('row', 'column')[axis]} {table.labels[axis][level]!r}"
        )
    levels = np.array([*np.nonzero(table.observed), codes[table.observed]])
    return LatinSquare(table, Classification(levels))


def latin_anova_sources(layout: Layout) -> tuple[Table, list[SumOfSquares], SumOfSquares]:
    """The table that gives the scale, the three factors, and their error."""
    square = latin_square(layout, nan_policy="omit")
    table = square.table
    if not (square.error_df or table.is_complete):
        raise ValueError(table.too_few("any test", "the effects fit them all exactly"))
    residuals = square.residuals(table.centred)
    table.check_residuals(residuals, "the model's effects")
    return table, square.sources(), ("error", square.error_df, length(residuals) ** 2)
