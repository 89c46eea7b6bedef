"""One table, parsed from bytes whose checksum has been verified.

Arrays are taken straight from Arrow's buffers: pyarrow's own conversions import pandas where it
is installed, which takes longer than all the rest of a first answer.
"""

import json
import re
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from tablegen._errors import TableError
from tablegen._families.base import Cell, Rows
from tablegen._store.manifest import MANIFEST, METADATA_KEY, Manifest, file_metadata

Arrays = tuple[NDArray[np.int64], Rows]


def is_level(dimension: str) -> bool:
    """Whether this is one of m1, m2, ...: null for a design with fewer factors."""
    return re.fullmatch(r"m\d+", dimension) is not None


def value_columns(tail: str | None) -> tuple[str, ...]:
    """The columns of floats. A table of means has no tail, and so no alpha."""
    return ("mean", "error") if tail is None else ("alpha", "critical_value", "error")


def records(cells: NDArray[np.int64], rows: Rows, tail: str | None) -> bytes:
    """The rows as the digest of values reads them: eight little-endian bytes for each number."""
    floats = [rows.value, rows.error] if tail is None else [rows.alpha, rows.value, rows.error]
    bits = [column.view(np.int64) for column in floats]
    return np.column_stack([cells, *bits, rows.draws]).astype("<i8").tobytes()


def take(rows: Rows, part: slice) -> Rows:
    return Rows(rows.alpha[part], rows.value[part], rows.error[part], rows.draws[part])


def join(parts: Sequence[Rows]) -> Rows:
    return Rows(
        np.concatenate([part.alpha for part in parts], dtype=np.float64),
        np.concatenate([part.value for part in parts], dtype=np.float64),
        np.concatenate([part.error for part in parts], dtype=np.float64),
        np.concatenate([part.draws for part in parts], dtype=np.int64),
    )


class StoredTable:
    """A family's rows, sorted by cell and then by descending alpha. Safe to share by threads."""

    def __init__(self, name: str, content: bytes, manifest: Manifest, path: Path) -> None:
        self.name = name
        self.path = path
        self.content = content
        self.seed: int = manifest["seed"]
        self.tail: str | None = manifest["tables"][name]["tail"]
        self.dimensions: tuple[str, ...] = tuple(manifest["tables"][name]["dimensions"])
        try:
            self._file = pq.ParquetFile(pa.BufferReader(content))
            described = json.loads((self._file.metadata.metadata or {}).get(METADATA_KEY, "null"))
        except (pa.ArrowException, OSError, ValueError) as error:
            raise TableError(f"{path} cannot be read as a table: {error}") from None
        if described != file_metadata(manifest, name):
            raise TableError(f"{path} and {MANIFEST} disagree on how the table was made")
        self.schema: pa.Schema = self._file.schema_arrow
        names = self.schema.names
        self.columns = tuple(column for column in self.dimensions if column in names)
        if names != [*self.columns, *value_columns(self.tail), "method", "draws"]:
            raise TableError(f"{path} has the wrong columns for table {name!r}: {names}")
        self._lock = threading.Lock()
        self._bounds: dict[tuple[int, int], tuple[float, float]] = {}
        self._groups: dict[int, tuple[Rows, dict[Cell, slice]]] = {}
        self._cells: dict[Cell, Rows] = {}
        self._arrays: Arrays | None = None

    def rows(self, cell: Cell) -> Rows | None:
        """The rows of `cell`, given in the order of `dimensions`; None if it is not here."""
        if cell not in self._cells:
            with self._lock:
                groups = range(self._file.num_row_groups)
                decoded = [self._decode(group) for group in groups if self._may_hold(group, cell)]
            # We write whole cells to a row group, but the format does not ask it of other writers.
            if parts := [take(rows, places[cell]) for rows, places in decoded if cell in places]:
                self._cells[cell] = parts[0] if len(parts) == 1 else join(parts)
        return self._cells.get(cell)

    def arrays(self) -> Arrays:
        """Every row: its cell in the order of `columns`, and its values. They are read-only."""
        if self._arrays is None:
            self._arrays = self._to_arrays(self.arrow())
        return self._arrays

    def arrow(self) -> pa.Table:
        with self._lock:
            return self._read(range(self._file.num_row_groups))

    def padded(self, cells: NDArray[np.int64]) -> list[Cell]:
        """Cells in the order of `dimensions`, from an array in the order of `columns`."""
        full = np.zeros((len(cells), len(self.dimensions)), dtype=np.int64)
        full[:, [self.dimensions.index(column) for column in self.columns]] = cells
        return [tuple(cell) for cell in full.tolist()]

    def cells(self) -> list[tuple[Cell, Rows]]:
        """Each cell with its rows, in the order of the file."""
        cells, rows = self.arrays()
        return [(cell, take(rows, part)) for cell, part in self._places(cells)]

    def _places(self, cells: NDArray[np.int64]) -> list[tuple[Cell, slice]]:
        """Each run of equal rows in an array of cells: its cell, and where it lies."""
        changes = np.ones(len(cells) + 1, dtype=bool)
        changes[1:-1] = (cells[1:] != cells[:-1]).any(axis=1)
        starts = np.flatnonzero(changes).tolist()
        parts = map(slice, starts, starts[1:])
        return list(zip(self.padded(cells[starts[:-1]]), parts, strict=True))

    def _may_hold(self, group: int, cell: Cell) -> bool:
        for position, column in enumerate(self.columns):
            if (group, position) not in self._bounds:
                found = self._file.metadata.row_group(group).column(position).statistics
                self._bounds[group, position] = _bounds(found)
            low, high = self._bounds[group, position]
            if not low <= cell[self.dimensions.index(column)] <= high:
                return False
        return True

    def _decode(self, group: int) -> tuple[Rows, dict[Cell, slice]]:
        if group not in self._groups:
            cells, rows = self._to_arrays(self._read([group]))
            self._groups[group] = rows, dict(self._places(cells))
        return self._groups[group]

    def _read(self, groups: Sequence[int]) -> pa.Table:
        try:
            return self._file.read_row_groups(groups, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise TableError(f"{self.path} cannot be read as a table: {error}") from None

    def _to_arrays(self, table: pa.Table) -> Arrays:
        def column(name: str, kind: type) -> NDArray[Any]:
            if table[name].type != pa.from_numpy_dtype(kind):
                raise TableError(f"{self.path} has the wrong type in column {name!r}")
            return np.concatenate([_values(chunk, kind) for chunk in table[name].chunks])

        dimensions = [column(name, np.int32) for name in self.columns]
        cells = np.stack(dimensions, axis=1, dtype=np.int64)
        numbers = [column(name, np.float64) for name in value_columns(self.tail)]
        if self.tail is None:
            numbers.insert(0, np.full(len(cells), np.nan))
        numbers.append(column("draws", np.int64))
        for array in (cells, *numbers):
            array.flags.writeable = False
        return cells, Rows(*numbers)


def _bounds(statistics: pq.Statistics | None) -> tuple[float, float]:
    """The range of a dimension in a row group, with null as 0."""
    if statistics is None or not statistics.has_min_max:
        return -np.inf, np.inf
    return 0 if statistics.null_count else statistics.min_raw, statistics.max_raw


def _values(chunk: pa.Array, kind: type) -> NDArray[Any]:
    validity, data = chunk.buffers()
    part = slice(chunk.offset, chunk.offset + len(chunk))
    values: NDArray[Any] = np.frombuffer(data, dtype=kind, count=part.stop)[part]
    if chunk.null_count:
        present = np.unpackbits(np.frombuffer(validity, dtype=np.uint8), bitorder="little")
        values = np.where(present[part], values, 0)
    return values
