"""A user's table, checked, rescaled and split into effects and residuals.

Every statistic is computed on the table divided by a power of two, which is exact, less one of
its own values, which loses nothing to a large offset. `Table.noise` bounds the length of the
rounding error in that table. Effects and residuals are orthogonal projections of it, so one that
is no longer than `noise` cannot be told from zero, and nothing may divide by it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, reduce
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tablegen._read import Layout
from tablegen.additivity._dataframe import check_frame

Floats = NDArray[np.float64]
Data = ArrayLike | Layout

EPSILON = float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class Table:
    """The table y = (centred + mean) * 2**exponent."""

    centred: Floats
    mean: float
    exponent: int
    noise: float
    factors: tuple[str, ...]
    labels: tuple[tuple[str, ...], ...]

    @property
    def levels(self) -> tuple[int, ...]:
        return self.centred.shape

    def in_units(self, value: Any, power: int = 1) -> Any:
        """A quantity of dimension y**power in the user's units; inf or 0 if no float holds it."""
        with np.errstate(over="ignore", under="ignore"):
            result = np.ldexp(value, power * self.exponent)
        return read_only(result) if np.ndim(result) else float(result)

    def effect(self, *axes: int) -> Floats:
        """The main effect of one factor, or the interaction of several, with an axis for each."""
        others = tuple(axis for axis in range(self.centred.ndim) if axis not in axes)
        effect = centre(self.centred.mean(axis=others))
        replicates = self.centred.size / effect.size
        return effect * (length(effect) * math.sqrt(replicates) > self.noise)

    def sum_of_squares(self, *axes: int) -> float:
        effect = self.effect(*axes)
        return length(effect) ** 2 * self.centred.size / effect.size

    @cached_property
    def residuals(self) -> Floats:
        """The highest-order interaction, which is known to be more than rounding."""
        ways = self.centred.ndim
        residuals = centre(self.centred)
        if ways == 2:
            self.check_residuals(residuals, "row and column effects")
        else:
            self.check_residuals(residuals, f"effects of fewer than {ways} factors")
        return residuals

    def check_residuals(self, residuals: Floats, model: str) -> None:
        if length(self.centred) <= self.noise:
            raise ValueError(
                "the table is constant, up to the rounding of its numbers: there is nothing to test"
            )
        if length(residuals) <= self.noise:
            raise ValueError(
                f"the table is perfectly additive: {model} fit it up to the rounding of its "
                "numbers, which leaves no interaction and no error to test"
            )


def as_table(y: Data, *, ways: int | None = None) -> Table:
    """Check a table with an axis for each factor, of which there are `ways` or at least two."""
    if isinstance(y, Layout) and y.treatments is not None:
        raise ValueError(
            "this layout is a Latin square, whose treatment effects would pass for interaction: "
            "use tukey_latin"
        )
    table = rescaled(y)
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


def rescaled(y: Data) -> Table:
    """Any array of observations as a Table, with no demand on its shape."""
    values, epsilon = as_numbers(y.values if isinstance(y, Layout) else y, "y")
    factors, labels = _names(y, values.shape)
    exponent = math.frexp(float(np.abs(values).max()))[1]
    scaled = np.ldexp(values, -exponent)
    if hasattr(y, "columns") and values.ndim == 2:
        check_frame(values, labels)
    origin = float(scaled.flat[0])
    shift = float((scaled - origin).mean())
    centred = (scaled - origin) - shift
    # A few roundings in whatever made the values, and a few more in our own sums.
    noise = _rounding(values, scaled, epsilon) + 8 * EPSILON * length(centred)
    return Table(centred, origin + shift, exponent, noise, factors, labels)


def as_numbers(data: Any, name: str) -> tuple[Floats, float]:
    """Finite doubles, and the relative precision of the type that they came in."""
    try:
        masked = np.ma.asarray(data.to_numpy() if hasattr(data, "to_numpy") else data)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from None
    array = np.asarray(masked.data)
    if array.ndim == 0 or array.size == 0:
        found = f"has shape {array.shape}" if array.ndim else f"is of type {type(data).__name__}"
        hint = "; read_layout reads a file" if isinstance(array.tolist(), str) else ""
        raise ValueError(f"{name} must be an array of numbers, but it {found}{hint}")
    _refuse_cells(np.ma.getmaskarray(masked), name, "masked")
    if array.dtype.kind not in "biuf":
        _refuse_objects(np.asarray(data, dtype=object) if array.dtype.kind == "U" else array, name)
    try:
        with np.errstate(over="ignore"):
            values = np.ascontiguousarray(array, dtype=np.float64)
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for a float") from None
    _refuse_cells(np.isnan(values), name, "missing (NaN)")
    _refuse_cells(np.isinf(values), name, "infinite")
    coarse = array.dtype.kind == "f" and array.dtype.itemsize < 8
    return values, float(np.finfo(array.dtype).eps) if coarse else EPSILON


def whole_number(value: Any, name: str, least: int, most: float, why: str = "") -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        allowed = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        raise ValueError(f"{name} must be a whole number {allowed}{why}, not {value!r}")
    return int(value)


def centre(values: Floats) -> Floats:
    """Remove the mean along every axis. A second sweep removes the rounding of the first."""
    for axis in 2 * list(range(values.ndim)):
        values = values - values.mean(axis=axis, keepdims=True)
    return values


def length(values: Floats) -> float:
    return float(np.linalg.norm(values.ravel()))


def outer(vectors: Iterable[Floats]) -> Floats:
    return reduce(np.multiply.outer, vectors)


def read_only(values: Floats) -> Floats:
    values.flags.writeable = False
    return values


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


def _refuse_cells(faulty: NDArray[np.bool_], name: str, fault: str) -> None:
    if faulty.any():
        cells = np.argwhere(faulty)
        listed = ", ".join(f"{name}{cell}" for cell in cells[:3].tolist())
        more = f" and {len(cells) - 3} more" if len(cells) > 3 else ""
        raise ValueError(f"every cell needs a finite number, but {fault} here: {listed}{more}")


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
