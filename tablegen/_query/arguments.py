"""Checks on the arguments of a query, and the broadcasting of its dimensions."""

import math
from collections.abc import Iterator
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tablegen._arrays import Floats, Indices
from tablegen._checks import shown
from tablegen._families import get_family
from tablegen._families.base import Cell, Family
from tablegen._query.on_demand import check_time
from tablegen._query.source import Source

Levels = ArrayLike | None
Scalar = float | np.integer[Any] | str | None  # a dimension of one design
Columns = dict[str, NDArray[Any]]  # by dimension

MAX_CELLS = 250_000
MAX_VALUES = 10**8
_SAMPLE = 1000
# Codes up to this are counted in an array, which is far quicker than sorting them.
_DENSE_CODES = 1 << 22


def tested_family(name: str) -> Family:
    """A family that has a distribution, as a table of means has not."""
    family = get_family(name)
    if family.tail is None:
        raise ValueError(
            f"{name} is a table of means, with no distribution, critical value or p-value: "
            f"read it with lookup({name!r}, ...) or the query command"
        )
    return family


def numbers(name: str, value: Any, wanted: str = "a number") -> NDArray[Any]:
    """`value` as an array of integers or floats. Text and truth values are not numbers."""
    _check_values(name, len(value[: MAX_VALUES + 1]) if isinstance(value, range) else 0)
    try:
        # A list is looked at item by item, because NumPy would turn [True, 2] into [1, 2].
        array = np.asarray(value, dtype=object if isinstance(value, list | tuple) else None)
        if array.dtype == object:
            kinds = set(map(type, array.flat))
            if all(issubclass(kind, Real) and kind is not bool for kind in kinds):
                array = array.astype(float)
    except (ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be {wanted}, or an array of them, not {shown(value)}")
    _check_values(name, array.size)
    # Asking np.ma itself would import it, which a first answer has no time for.
    mask = getattr(value, "_mask", None)
    if mask is not None and isinstance(value, np.ndarray) and np.any(mask):
        return np.where(mask, np.nan, array)
    return array


def floats(name: str, value: Any) -> Floats:
    return numbers(name, value).astype(float, copy=False)


def checked_alpha(value: Any) -> Floats:
    wanted = "a number strictly between 0 and 1"
    alpha = numbers("alpha", value, wanted).astype(float, copy=False)
    if alpha.size and not (alpha.min() > 0 and alpha.max() < 1):
        bad = float(alpha[~((alpha > 0) & (alpha < 1))].flat[0])
        hint = f" (for {bad:g}%, write {bad / 100:g})" if 1 <= bad < 100 else ""
        raise ValueError(f"alpha must be {wanted}, not {bad:g}{hint}")
    return alpha


def plain(array: NDArray[Any]) -> Any:
    """A Python scalar in place of an array with no axes."""
    return array.item() if array.ndim == 0 else array


def are_scalar(dimensions: dict[str, Any]) -> bool:
    """Whether the dimensions are one design. `levels` always is."""
    return not any(map(_is_array, dimensions, dimensions.values()))


def one_cell(family: Family, dimensions: dict[str, Any]) -> Cell | None:
    """The cell, unless the dimensions are several designs. Recent ones are not checked again."""
    if type(levels := dimensions.get("levels")) is list:
        dimensions = dimensions | {"levels": tuple(levels)}
    try:
        return _recent_cell(family.name, **dimensions)
    except TypeError:  # a list or an array cannot be remembered
        return _cell_if_scalar(family.name, **dimensions)


def _cell_if_scalar(name: str, /, **dimensions: Any) -> Cell | None:
    return get_family(name).cell(**dimensions) if are_scalar(dimensions) else None


_recent_cell = lru_cache(maxsize=1024, typed=True)(_cell_if_scalar)


def _is_array(name: str, value: Any) -> bool:
    if type(value) is int or name == "levels":
        return False
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


class Points(NamedTuple):
    """A query's arguments, broadcast and flattened."""

    shape: tuple[int, ...]
    cells: list[Cell]  # each one once
    owner: Indices  # for each point, its place in `cells`
    values: Floats  # for each point, its alpha or statistic

    def by_cell(self, chosen: Indices) -> Iterator[tuple[Cell, Indices]]:
        """The chosen points, gathered by cell."""
        if chosen.size:
            ordered = chosen[np.argsort(self.owner[chosen], kind="stable")]
            for part in np.split(ordered, np.flatnonzero(np.diff(self.owner[ordered])) + 1):
                yield self.cells[self.owner[part[0]]], part


def broadcast(source: Source, dimensions: dict[str, Any], name: str, values: Floats) -> Points:
    """Broadcast `values` with the dimensions, and check each distinct design once."""
    arrays = {
        key: numbers(key, value, "a whole number")
        for key, value in dimensions.items()
        if _is_array(key, value)
    }
    try:
        shape = np.broadcast_shapes(values.shape, *(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{key} {a.shape}" for key, a in {name: values, **arrays}.items())
        raise ValueError(f"the arguments do not broadcast to one shape: {shapes}") from None
    _check_values("the broadcast of the arguments", math.prod(shape))
    columns, code = _distinct_designs(arrays)
    if (count := max(map(len, columns.values()), default=0)) > 10 * _SAMPLE:
        # Hours of work are refused by a sample, since only to look at every design takes seconds.
        sample = _cells(source.family, dimensions, _sample(source.family, columns))
        seconds = source.seconds_for(sample) * count / len(sample)
        check_time(seconds, f"{count:,} designs", source.family.name)
    places: dict[Cell, int] = {}
    cells = _cells(source.family, dimensions, columns)
    place = [places.setdefault(cell, len(places)) for cell in cells]
    owner = np.broadcast_to(np.array(place, dtype=np.intp)[code], shape)
    return Points(shape, list(places), owner.ravel(), np.broadcast_to(values, shape).ravel())


def _distinct_designs(arrays: Columns) -> tuple[Columns, Indices]:
    """The distinct combinations of the broadcast arrays, and each element's place among them."""
    code = np.zeros((), dtype=np.intp)
    columns: Columns = {}
    for name, array in arrays.items():
        values, place = _distinct(array)
        before = max(map(len, columns.values()), default=1)
        _check_count(max(before, len(values)) if array.size else 0)
        if math.prod(np.broadcast_shapes(code.shape, place.shape)) == code.size * place.size:
            _check_count(before * len(values))  # an outer product, refused before it is formed
        pairs, code = _distinct(code * len(values) + place)
        _check_count(len(pairs))
        earlier, latest = np.divmod(pairs, max(len(values), 1))
        columns = {key: column[earlier] for key, column in columns.items()} | {name: values[latest]}
    return columns, code


def _cells(family: Family, dimensions: dict[str, Any], columns: Columns) -> list[Cell]:
    given = {name: x for name, x in dimensions.items() if x is not None}
    family.check_keywords(given)
    cells: list[Cell] = []
    for row in zip(*map(_as_typed, columns.values()), strict=True) if columns else [()]:
        given.update(zip(columns, row, strict=True))
        cells.append(family.reduce(given))
    return cells


def _sample(family: Family, columns: Columns) -> Columns:
    """Scattered designs. Those that may share work, by an index or a swap, stay together."""
    shared = {index.name for index in family.indices if index.short is not None}
    with np.errstate(invalid="ignore"):
        key = sum(np.sin(column * float(name not in shared)) for name, column in columns.items())
    scattered = np.nan_to_num(1e4 * key % 1)
    chosen = scattered <= np.partition(scattered, _SAMPLE)[_SAMPLE]
    return {name: column[chosen] for name, column in columns.items()}


def _distinct(array: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """np.unique with its inverse, but in linear time for small whole numbers."""
    if array.size > 1000 and array.min() >= 0 and array.max() < _DENSE_CODES:
        codes = array.astype(np.intp, copy=False)
        if array.dtype.kind != "f" or (codes == array).all():
            present = np.bincount(codes.ravel()) > 0
            return np.flatnonzero(present), (np.cumsum(present) - 1)[codes]
    values, place = np.unique(array, return_inverse=True)
    return values, place.reshape(array.shape)


def _as_typed(column: NDArray[Any]) -> list[Any]:
    return [int(x) if type(x) is float and x.is_integer() else x for x in column.tolist()]


def _check_values(name: str, count: int) -> None:
    if count > MAX_VALUES:
        raise ValueError(f"{name} has more than {MAX_VALUES:,} values, the limit for one call")


def _check_count(designs: int) -> None:
    if designs > MAX_CELLS:
        raise ValueError(
            f"the dimensions broadcast to at least {designs:,} different designs, "
            f"past the limit of {MAX_CELLS:,} in one call"
        )
