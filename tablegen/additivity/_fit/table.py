"""A user's table, checked, rescaled and split into effects and residuals.

Every statistic is computed on the table divided by a power of two, which is exact, minus one of
its own values, which loses nothing to a large offset. `Table.noise` bounds the length of the
rounding error in that table. Effects and residuals are orthogonal projections of it, so one that
is no longer than `noise` cannot be told from zero, and nothing may divide by it.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tablegen._arrays import EPSILON, Floats, centre, length, read_only
from tablegen._checks import whole_within
from tablegen._errors import NothingToTest
from tablegen._text import listing
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.observed_cells import ObservedCells, find_observed_cells
from tablegen.additivity._read.dataframe_checks import check_frame

Data = ArrayLike | Layout
NanPolicy = Literal["raise", "omit"]


@dataclass(frozen=True, eq=False)
class Table:
    """The table y = (centred + mean) * 2**exponent. An empty cell is 0 in `centred`."""

    centred: Floats
    mean: float
    exponent: int
    noise: float
    factors: tuple[str, ...]
    labels: tuple[tuple[str, ...], ...]
    observed: NDArray[np.bool_]

    @cached_property
    def is_complete(self) -> bool:
        return bool(self.observed.all())

    @property
    def levels(self) -> tuple[int, ...]:
        return self.centred.shape

    @property
    def interaction_df(self) -> int:
        return math.prod(m - 1 for m in self.levels) if self.is_complete else self.observed_cells.df

    def in_units(self, value: Any, power: int = 1) -> Any:
        """A quantity of dimension y**power in the user's units; inf or 0 if no float holds it."""
        with np.errstate(over="ignore", under="ignore"):
            result = np.ldexp(value, power * self.exponent)
        return read_only(result) if np.ndim(result) else float(result)

    def effect(self, *axes: int) -> Floats:
        """The main effect of one factor, or the interaction of several, with an axis for each."""
        others = tuple(axis for axis in range(self.centred.ndim) if axis not in axes)
        assert self.is_complete, "with empty cells, effects are not means"
        effect = centre(self.centred.mean(axis=others))
        replicates = self.centred.size / effect.size
        return effect * (length(effect) * math.sqrt(replicates) > self.noise)

    def margin(self, axis: int) -> tuple[Floats, NDArray[np.intp]]:
        """Each level's total of `centred`, and its number of observed cells."""
        others = tuple(other for other in range(self.centred.ndim) if other != axis)
        return self.centred.sum(axis=others), self.observed.sum(axis=others)

    def sum_of_squares(self, *axes: int) -> float:
        effect = self.effect(*axes)
        return length(effect) ** 2 * self.centred.size / effect.size

    @cached_property
    def residuals(self) -> Floats:
        """The highest-order interaction, which is known to be more than rounding."""
        ways = self.centred.ndim
        residuals = centre(self.centred) if self.is_complete else self.fit(self.observed_cells)
        if ways == 2:
            self.check_residuals(residuals, "row and column effects")
        else:
            self.check_residuals(residuals, f"effects of fewer than {ways} factors")
        return residuals

    @cached_property
    def observed_cells(self) -> ObservedCells:
        return find_observed_cells(self.observed)

    def fit(self, observed_cells: ObservedCells) -> Floats:
        """The least-squares residuals of the observed cells, with zeros in the others."""
        if observed_cells.df == 0:
            raise ValueError(self.too_few("any test", "the effects fit them all exactly"))
        return observed_cells.spread(observed_cells.model.residuals(self.centred[self.observed]))

    def too_few(self, purpose: str, reason: str) -> str:
        return (
            f"too few cells are observed for {purpose}: with these {self.observed.sum():,} of "
            f"{self.observed.size:,}, {reason}"
        )

    def check_residuals(self, residuals: Floats, model: str) -> None:
        if length(self.centred) <= self.noise:
            raise NothingToTest(
                "the table is constant, up to the rounding of its numbers: there is nothing to test"
            )
        if length(residuals) <= self.noise:
            raise NothingToTest(
                f"the table is perfectly additive: {model} fit it up to the rounding of its "
                "numbers, which leaves no interaction and no error to test"
            )


def as_table(y: Data, *, ways: int | None = None, nan_policy: NanPolicy | None = None) -> Table:
    """Check a table with an axis for each factor, of which there are `ways` or at least two.

    `nan_policy` is None for a test that has no such argument.
    """
    if isinstance(y, Layout) and y.treatments is not None:
        raise ValueError(
            "this layout is a Latin square, whose treatment effects would be mistaken for "
            "interaction: use tukey_latin"
        )
    table = rescaled(y, nan_policy)
    levels = table.levels
    if len(levels) < 2 or ways not in (None, len(levels)):
        wanted = "a table with one axis for each of two or more factors"
        if ways is not None:
            wanted = "a two-way table for this test"
        raise ValueError(f"y must be {wanted}, but its shape is {levels}")
    for factor, count in zip(table.factors, levels, strict=True):
        if count < 2:
            raise ValueError(f"each factor needs at least 2 levels, but {factor!r} has {count}")
    return table


def rescaled(y: Data, nan_policy: NanPolicy | None = None) -> Table:
    """Any array of observations as a Table, with no demand on its shape."""
    if nan_policy not in (None, "raise", "omit"):
        raise ValueError(f"nan_policy must be 'raise' or 'omit', not {nan_policy!r}")
    cells, epsilon = as_numbers(y.values if isinstance(y, Layout) else y, "y", nan_policy)
    factors, labels = _names(y, cells.shape)
    if hasattr(y, "columns") and cells.ndim == 2:
        check_frame(cells, labels)
    observed = ~np.isnan(cells)
    values = cells[observed]
    if not values.size:
        raise ValueError("every cell of y is empty")
    exponent = math.frexp(float(np.abs(values).max()))[1]
    scaled = np.ldexp(values, -exponent)
    origin = float(scaled[0])
    shift = float((scaled - origin).mean())
    centred = np.zeros(cells.shape)
    centred[observed] = (scaled - origin) - shift
    # A few roundings in whatever made the values, and a few more in our own sums.
    noise = _rounding(values, scaled, epsilon) + 8 * EPSILON * length(centred)
    return Table(centred, origin + shift, exponent, noise, factors, labels, observed)


def as_numbers(data: Any, name: str, nan_policy: NanPolicy | None = None) -> tuple[Floats, float]:
    """Doubles, and the relative precision of their type. Only "omit" lets NaN through."""
    try:
        masked = np.ma.asarray(data.to_numpy() if hasattr(data, "to_numpy") else data)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from None
    array = np.asarray(masked.data)
    if array.ndim == 0 or array.size == 0:
        found = f"has shape {array.shape}" if array.ndim else f"is of type {type(data).__name__}"
        hint = "; read_layout reads a file" if isinstance(array.tolist(), str) else ""
        raise ValueError(f"{name} must be an array of numbers, but it {found}{hint}")
    advice = '. To use the other cells, pass nan_policy="omit"' if nan_policy else ""
    empty = np.ma.getmaskarray(masked)
    if nan_policy != "omit":
        _refuse_cells(empty, name, "masked", advice)
    elif array.dtype.kind == "O":
        array = np.where(empty | np.vectorize(_is_missing)(array), np.nan, array)
    if array.dtype.kind not in "biuf":
        _refuse_objects(np.asarray(data, dtype=object) if array.dtype.kind == "U" else array, name)
    try:
        with np.errstate(over="ignore"):
            values = np.ascontiguousarray(array, dtype=np.float64)
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for a float") from None
    if nan_policy == "omit":
        values = np.where(empty, np.nan, values)
    else:
        _refuse_cells(np.isnan(values), name, "missing (NaN)", advice)
    _refuse_cells(np.isinf(values), name, "infinite")
    coarse = array.dtype.kind == "f" and array.dtype.itemsize < 8
    return values, float(np.finfo(array.dtype).eps) if coarse else EPSILON


def checked_axis(axis: Any) -> int:
    """0 for the rows and 1 for the columns."""
    return whole_within("axis", axis, -2, 1) % 2


def _rounding(values: Floats, scaled: Floats, epsilon: float) -> float:
    """A bound on the length of the rounding error that the scaled values arrive with."""
    sizes = np.abs(values[values != 0])
    relative = np.maximum(2 * epsilon, np.finfo(np.float64).smallest_subnormal / sizes)
    # R and spreadsheets save 15 significant digits, which is coarser than a double.
    sample = sizes[:: 1 + sizes.size // 500].tolist()
    if all(float(f"{x:.15g}") == x for x in sample) and any(
        float(f"{x:.14g}") != x for x in sample
    ):
        leading = 10 ** (np.log10(sizes) % 1)
        relative = np.maximum(relative, 0.5e-14 / leading)
    return length(relative * scaled[values != 0])


def _is_missing(cell: Any) -> bool:
    return cell is None or type(cell).__name__ == "NAType"  # pandas's NA


def _refuse_cells(faulty: NDArray[np.bool_], name: str, fault: str, advice: str = "") -> None:
    if faulty.any():
        cells = [f"{name}{cell}" for cell in np.argwhere(faulty)[:3].tolist()]
        where = listing(cells, int(faulty.sum()))
        raise ValueError(f"every cell needs a finite number, but {fault} here: {where}{advice}")


def _refuse_objects(array: NDArray[Any], name: str) -> None:
    for index, cell in np.ndenumerate(array):
        if array.dtype.kind != "O" or not isinstance(cell, Real | Decimal):
            raise ValueError(
                f"{name}{list(index)} is {cell!r}, not a real number. Every cell needs a number, "
                "so keep labels out of the array and pivot a long table to one axis per factor"
            )


def _names(y: Any, levels: tuple[int, ...]) -> tuple[tuple[str, ...], tuple[tuple[str, ...], ...]]:
    """The factors' names and their levels' labels, from a Layout or DataFrame if y is one."""
    factors: list[Any] = [chr(ord("A") + axis) for axis in range(len(levels))]
    labels: list[Any] = [range(1, count + 1) for count in levels]
    if isinstance(y, Layout):
        factors, labels = list(y.factors), list(y.labels)
    elif hasattr(y, "columns") and len(levels) == 2:
        for axis, index in enumerate([getattr(y, "index", labels[0]), y.columns]):
            labels[axis] = index
            factors[axis] = getattr(index, "name", None) or factors[axis]
    return tuple(map(str, factors)), tuple(tuple(map(str, axis)) for axis in labels)
