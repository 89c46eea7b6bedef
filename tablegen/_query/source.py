"""Where a query's answers come from: a table set, and the engine outside it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from tablegen import _engine, _store
from tablegen._checks import whole
from tablegen._errors import TableError
from tablegen._families import get_family, same_law
from tablegen._families.base import DEFAULT_SEED, Cell, Family, Request, Rows
from tablegen._families.methods import Simulated
from tablegen._query import on_demand

TablesPath = str | os.PathLike[str] | None

NO_ROWS = Rows(np.empty(0), np.empty(0), np.empty(0), np.empty(0, dtype=np.int64))


class Source:
    """One query's view of one family, under the caller's `tables`, `method` and so on."""

    def __init__(
        self,
        family: Family,
        tables: TablesPath = None,
        draws: int | None = None,
        seed: int | None = None,
        method: str | None = None,
    ) -> None:
        self.family = family
        is_usual = draws is None and method is None
        self.choice = _engine.USUAL if is_usual else _engine.Choice(method, draws)
        self._seed = checked_seed(seed)
        self._takes_any = is_usual and seed is None
        self._folder: TablesPath = _store.locate(tables)
        try:
            self._table = _store.open_table(self._folder, family.name)
        except TableError:
            # A checkout may have no published set yet. Any other absence is a fault.
            if self._folder is not _store.published() or os.path.lexists(self._folder):
                raise
            self._folder = self._table = None

    def rows(self, cell: Cell) -> Rows | None:
        """The stored rows of a cell, unless the caller asks for another method or simulation."""
        if self.choice.method:
            _engine.check_method((self.family.name, cell), self.choice)
        table = self._table
        rows = table.rows(cell) if table else None
        if rows is None and self._folder and (other := same_law(self.family, cell)):
            table = _store.open_table(self._folder, other[0])
            rows = table.rows(other[1]) if table else None
        if table is None or rows is None or self._takes_any:
            return rows
        if not (draws := rows.draws.max()):
            return None if self.choice.method == "simulated" else rows
        is_same = self.choice.draws in (None, draws) and self._seed in (None, table.seed)
        return rows if is_same and self.choice.method != "exact" else None

    def whole_table(self) -> _store.StoredTable | None:
        """The family's table, if this query takes every cell of it as it is stored."""
        return self._table if self._takes_any else None

    def stored_cells(self) -> list[Cell]:
        return [cell for cell, _ in self._table.cells()] if self._table else []

    def jobs(self, cells: Iterable[Cell]) -> Iterator[on_demand.Job]:
        """Computations of these cells, in the order that lets them share simulations."""
        choices = self._choices(cells)
        return on_demand.jobs(choices, self._seed_to_use()) if choices else iter(())

    def seconds_for(self, cells: Iterable[Cell]) -> float:
        """The rough time to compute those of the cells that are not stored."""
        return on_demand.seconds_for(self._choices(c for c in cells if self.rows(c) is None))

    def _choices(self, cells: Iterable[Cell]) -> dict[Request, _engine.Choice]:
        return {(self.family.name, cell): self.choice_for(cell) for cell in cells}

    def choice_for(self, cell: Cell) -> _engine.Choice:
        """The caller's method, with the draws of a simulated cell, and none for an exact one.

        Those are the caller's draws, or else the published number, or the table's if it has more.
        """
        stored = self.rows(cell) or NO_ROWS
        method = _engine.method_of((self.family.name, cell), self.choice)
        if not isinstance(method, Simulated):
            return _engine.USUAL
        return _engine.Choice("simulated", stored.draws.max(initial=method.draws))

    def _seed_to_use(self) -> int:
        if self._seed is not None:
            return self._seed
        if self._table:
            return self._table.seed
        return _store.open_set(self._folder).seed if self._folder else DEFAULT_SEED


def checked_seed(seed: int | None) -> int | None:
    return None if seed is None else whole("seed", seed, 0, _engine.MAX_SEED)


def load_table(family: str, *, tables: TablesPath = None) -> pa.Table:
    """A family's whole stored table.

    Parameters
    ----------
    family : str
        The statistic, as for `critical_value`.
    tables : str or path, optional
        The folder of a table set, as for `critical_value`.

    Returns
    -------
    pyarrow.Table
        One row for each design and significance level.

    Raises
    ------
    TableError
        If the set has no such table, or the file is damaged.

    Examples
    --------
    >>> import tablegen
    >>> tablegen.load_table("root_trace").column_names
    ['p', 'q', 'alpha', 'critical_value', 'error', 'method', 'draws']
    """
    name, folder = get_family(family).name, _store.locate(tables)
    if table := _store.open_table(folder, name):
        return table.arrow()
    raise TableError(
        f"{folder} has no table {name!r}; it has {', '.join(_store.open_set(folder).names)}. "
        f"Queries compute {name} on demand, and `tablegen build {name}` makes a table of it."
    )
