"""Critical values: read from a table where it has the cell and the level, else computed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tablegen._arrays import Floats
from tablegen._families import get_family
from tablegen._families.base import Rows
from tablegen._query import arguments
from tablegen._query.arguments import Levels, Points, Scalar
from tablegen._query.source import NO_ROWS, Source, TablesPath
from tablegen._store import round_up
from tablegen._store.table import join

DEFAULT_ALPHA = 0.05

_Number = TypeVar("_Number")
_Text = TypeVar("_Text")
_Count = TypeVar("_Count")


@dataclass(frozen=True)
class Entry(Generic[_Number, _Text, _Count]):
    """A critical value with its error and its origin, as `lookup` returns it.

    Each attribute is an array if an argument of `lookup` was one.

    Attributes
    ----------
    value : float
        The critical value, or the mean for ``mean_roots``.
    error : float
        A bound on the numerical error of an exact value, or the standard error of a simulated
        one. It is rounded up to two significant digits.
    method : str
        Either "exact" or "simulated".
    draws : int
        The number of simulated draws; 0 for an exact value.
    source : str
        "table" if the value was stored, and "computed" if it was not.
    """

    value: _Number
    error: _Number
    method: _Text
    draws: _Count
    source: _Text


@overload
def critical_value(  # type: ignore[overload-overlap]
    family: str, alpha: float = ..., *, method: str | None = ..., tables: TablesPath = ...,
    draws: int | None = ..., seed: int | None = ..., levels: Levels = ..., **dimensions: Scalar,
) -> float: ...  # fmt: skip
@overload
def critical_value(
    family: str, alpha: ArrayLike = ..., *, method: str | None = ..., tables: TablesPath = ...,
    draws: int | None = ..., seed: int | None = ..., **dimensions: Any,
) -> Floats: ...  # fmt: skip
def critical_value(
    family: str,
    alpha: ArrayLike = DEFAULT_ALPHA,
    *,
    method: str | None = None,
    tables: TablesPath = None,
    draws: int | None = None,
    seed: int | None = None,
    **dimensions: Any,
) -> Any:
    """The critical value of a test of size `alpha`.

    A test rejects above this value. The families ``wilks``, ``tusell``, ``mauchly``, ``kksa`` and
    ``min_p`` reject below it. The value is read from a table if it is stored there, and is
    otherwise computed. It is never interpolated.

    Parameters
    ----------
    family : str
        The statistic, such as "root_trace", "u" or "roy". The command ``tablegen families`` lists
        them all, with their dimensions.
    alpha : float or array_like, default 0.05
        The size of the test, strictly between 0 and 1: give 0.05, not 0.95.
    method : {"exact", "simulated"}, optional
        The method to use. The default is the exact method where there is one.
    tables : str or path, optional
        The folder of a table set. The default is the environment variable TABLEGEN_TABLES if it
        is set, and otherwise the tables that come with the package.
    draws : int, optional
        The number of draws for a simulated value, from 100. By default a stored value is
        used whatever its draws, and another has the published number.
    seed : int, optional
        The seed for a simulated value. The default is the table's. An exact value needs neither
        `draws` nor `seed`, and they do not change it.
    **dimensions : int or array_like
        The family's dimensions, such as ``p=5, q=18`` or ``levels=(3, 3, 4)``. All except `levels`
        broadcast with `alpha`, as NumPy arrays do.

    Returns
    -------
    float or numpy.ndarray
        The critical value; an array if an argument is one.

    Raises
    ------
    ValueError
        If an argument is wrong, or the design is past a limit or has no such method.
    ConvergenceError
        If the value cannot be computed to its accuracy.

    Notes
    -----
    Roy's root is the largest eigenvalue x of H E^-1, and not x / (1 + x). The complex families
    take entries with mean square 1. For beta = 4, ``tracy_widom`` has the mean -2.3069.

    Examples
    --------
    >>> import tablegen
    >>> round(tablegen.critical_value("u", 0.05, levels=(3, 3, 4)), 6)
    0.832487
    >>> tablegen.critical_value("root_trace", [0.05, 0.01], p=5, q=18).round(4)
    array([0.4531, 0.4941])
    """
    source = Source(arguments.tested_family(family), tables, draws, seed, method)
    if found := _one_stored_row(source, alpha, dimensions):
        return found[0].value.item(found[1])
    points = arguments.broadcast(source, dimensions, "alpha", arguments.checked_alpha(alpha))
    rows, place, _ = _locate(source, points)
    return arguments.plain(rows.value[place])


@overload
def lookup(  # type: ignore[overload-overlap]
    family: str, alpha: float | None = ..., *, method: str | None = ..., tables: TablesPath = ...,
    draws: int | None = ..., seed: int | None = ..., levels: Levels = ..., **dimensions: Scalar,
) -> Entry[float, str, int]: ...  # fmt: skip
@overload
def lookup(
    family: str, alpha: ArrayLike | None = ..., *, method: str | None = ...,
    tables: TablesPath = ..., draws: int | None = ..., seed: int | None = ..., **dimensions: Any,
) -> Entry[Floats, NDArray[np.str_], NDArray[np.int64]]: ...  # fmt: skip
def lookup(
    family: str,
    alpha: ArrayLike | None = None,
    *,
    method: str | None = None,
    tables: TablesPath = None,
    draws: int | None = None,
    seed: int | None = None,
    **dimensions: Any,
) -> Entry:
    """A critical value with its error, its method and its source.

    Parameters
    ----------
    family : str
        The statistic, as for `critical_value`, or "mean_roots" for the expected roots.
    alpha : float or array_like, optional
        The size of the test; 0.05 by default. Leave it out for "mean_roots".
    method, tables, draws, seed : optional
        As for `critical_value`.
    **dimensions : int or array_like
        The family's dimensions, as for `critical_value`.

    Returns
    -------
    Entry
        The value, and how it was found.

    Examples
    --------
    >>> import tablegen
    >>> entry = tablegen.lookup("lnk", 0.05, n=12, k=5)
    >>> entry.method, entry.error < 1e-9
    ('exact', True)
    >>> round(tablegen.lookup("mean_roots", p=2, q=2, j=1).value, 4)
    3.5708
    """
    source = Source(get_family(family), tables, draws, seed, method)
    if source.family.tail is None:
        if alpha is not None:
            raise ValueError(f"{family} is a table of means, and takes no alpha")
        levels = np.array(np.nan)
    else:
        alpha = DEFAULT_ALPHA if alpha is None else alpha
        if found := _one_stored_row(source, alpha, dimensions):
            rows, row = found
            used = rows.draws.item(row)
            how = "simulated" if used else "exact"
            return Entry(rows.value.item(row), rows.error.item(row), how, used, "table")
        levels = arguments.checked_alpha(alpha)
    return entries(source, arguments.broadcast(source, dimensions, "alpha", levels))


def entries(source: Source, points: Points) -> Entry:
    rows, place, stored = _locate(source, points)
    draws = rows.draws[place]
    return Entry(
        value=arguments.plain(rows.value[place]),
        error=arguments.plain(rows.error[place]),
        method=arguments.plain(np.where(draws > 0, "simulated", "exact")),
        draws=arguments.plain(draws),
        source=arguments.plain(np.where(place < stored, "table", "computed")),
    )


def _one_stored_row(
    source: Source, alpha: ArrayLike, dimensions: dict[str, Any]
) -> tuple[Rows, int] | None:
    """The commonest query, answered without the cost of broadcasting."""
    if isinstance(alpha, float) and 0 < alpha < 1:
        cell = arguments.one_cell(source.family, dimensions)
        rows = source.rows(cell) if cell else None
        if rows and alpha in (levels := rows.alpha.tolist()):
            return rows, levels.index(alpha)
    return None


def _locate(source: Source, points: Points) -> tuple[Rows, NDArray[np.intp], int]:
    """Rows that answer all points, each point's row, and how many of the rows were stored."""
    parts = [source.rows(cell) or NO_ROWS for cell in points.cells] or [NO_ROWS]
    # Most cells have the same alphas, so each list of them is searched once.
    lists: dict[bytes, int] = {}
    list_of = np.array([lists.setdefault(part.alpha.tobytes(), len(lists)) for part in parts])
    # NaN, the alpha of a mean, sorts last and so finds its own column. The first is for misses.
    levels = np.array([0.0, *sorted({*np.frombuffer(b"".join(lists)).tolist()})])
    index = np.full((len(lists), len(levels)), -1, dtype=np.intp)
    for row, alphas in zip(index, map(np.frombuffer, lists), strict=True):
        row[np.searchsorted(levels, alphas)] = np.arange(len(alphas))
    column = np.minimum(np.searchsorted(levels, points.values), len(levels) - 1)
    if source.family.tail:
        column[levels[column] != points.values] = 0
    starts = np.cumsum([0, *(len(part.alpha) for part in parts)])
    place = index[list_of[points.owner], column]
    absent, count = np.flatnonzero(place < 0), int(starts[-1])
    place += starts[points.owner]

    missing = dict(points.by_cell(absent))
    for job in source.jobs(missing):
        chosen = missing[job.cell]
        alphas, which = np.unique(points.values[chosen], return_inverse=True)
        if source.family.tail is None:
            parts.append(job.mean_row())
        else:
            value, error, draws = job.law().quantile(alphas, source.family.tail == "upper")
            parts.append(Rows(alphas, value, round_up(error), draws))
        place[chosen] = count + which
        count += len(alphas)
    return join(parts), place.reshape(points.shape), int(starts[-1])
