"""What a data file holds, once read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tablegen._arrays import Floats
from tablegen._text import printable
from tablegen.additivity import _formatting as fmt
from tablegen.additivity._design.runs import Runs


@dataclass(frozen=True, eq=False)
class Stratum:
    """Groups of observations that share an error: blocks, whole plots, strips or subjects."""

    name: str  # its columns, such as "loc:year:rep" or "block:variety"
    groups: NDArray[np.intp]  # each observation's group, numbered from 0 with no gap


@dataclass(frozen=True)
class Alternative:
    """Another design that a file fits, in words, and the whole command that analyses it so."""

    reading: str
    command: str


@dataclass(frozen=True, eq=False)
class Plots:
    """The single observations behind a table of means. None is missing."""

    values: Floats
    levels: NDArray[np.intp]  # a row for each factor: each plot's position along that axis
    strata: tuple[Stratum, ...] = ()
    is_stated: bool = False  # whether the user gave the strata, or they were found in the file


@dataclass(frozen=True, eq=False)
class Layout:
    """Data that `read_layout` has read: a table with one value in each cell, and its labels.

    Every test accepts a Layout. If replicates were averaged, it also keeps the single
    observations, for the tests that need them. ``numpy.asarray(layout)`` gives the values.

    Attributes
    ----------
    values : ndarray
        The table, with one axis for each factor, and NaN in an empty cell. A Latin square
        has two axes, for its rows and columns. A fraction of a two-level factorial has one
        axis, for its distinct runs in the order of their levels.
    factors : tuple of str
        The name of each axis. For a Latin square, the name of the treatment factor follows.
    labels : tuple of tuple of str
        The levels along each axis.
    response : str
        The name of the response.
    treatments : ndarray or None
        For a Latin square, the treatment in each cell.
    counts : ndarray or None
        If replicates were averaged, the number of observations in each cell.
    notes : tuple of str
        Sentences that say how the data were read.

    Examples
    --------
    >>> from tablegen.additivity import example
    >>> layout = example("davies")
    >>> layout.values.shape, layout.labels[1]
    ((5, 4), ('B1', 'B2', 'B3', 'B4'))
    """

    values: Floats
    factors: tuple[str, ...]
    labels: tuple[tuple[str, ...], ...]
    response: str
    treatments: NDArray[np.str_] | None = None
    counts: NDArray[np.int64] | None = None
    notes: tuple[str, ...] = ()
    # Where replicates were averaged, the plots themselves.
    _plots: Plots | None = field(default=None, repr=False, kw_only=True)
    # Where the file is the worksheet of a two-level design, its runs.
    _runs: Runs | None = field(default=None, repr=False, kw_only=True)
    # Where the command read it: the other readings, likeliest first, and a function that gives the
    # whole command for any strata. Each stratum is the names of strata or factors that it joins.
    _alternatives: tuple[Alternative, ...] = field(default=(), repr=False, kw_only=True)
    _command_for: Callable[[Sequence[Sequence[str]]], str] | None = field(
        default=None, repr=False, kw_only=True
    )

    def __repr__(self) -> str:
        factors = " x ".join(self.factors)
        return printable(f"<Layout: {self.response} by {factors}, shape {self.values.shape}>")

    def __str__(self) -> str:
        labels = list(self.labels)
        if self.treatments is not None:
            labels.append(tuple(np.unique(self.treatments).tolist()))
        rows = [("Response", self.response)]
        for factor, levels in zip(self.factors, labels, strict=False):
            shown = ", ".join(map(fmt.name, fmt.some(levels)))
            rows.append(("Factor", f"{factor}, {len(levels):,} levels: {shown}"))
        empty = int(np.isnan(self.values).sum())
        rows.append(("Cells", f"{self.values.size:,}" + (f" ({empty:,} empty)" if empty else "")))
        return fmt.labelled([*rows, *(("Note", note) for note in self.notes)])

    def _repr_html_(self) -> str:
        return fmt.as_html(self)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype, copy=copy)
