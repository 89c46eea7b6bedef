"""Open a table set, and see all of it or none of it while a build replaces it.

manifest.json decides which set a folder holds, and each file is accepted only by the checksum
that it gives. `replace` keeps the earlier files under PREVIOUS until the manifest has changed.
"""

import hashlib
import os
import threading
from functools import cache
from pathlib import Path

from tablegen._checks import shown
from tablegen._errors import TableError
from tablegen._store.manifest import MANIFEST, PREVIOUS, WORK, decode
from tablegen._store.table import StoredTable

PathLike = str | os.PathLike[str]
_Stamp = tuple[int, ...]

_OPEN_SETS = 16
_sets: dict[str, "TableSet"] = {}
_sets_lock = threading.Lock()


class _ReplacedError(TableError):
    """A build replaced the set after its manifest was read."""


class TableSet:
    """The set that a folder held when its manifest was read."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(os.path.realpath(folder))
        self._manifest_path = os.path.join(folder, MANIFEST)
        try:
            with open(self.folder / MANIFEST, "rb") as file:
                self._stamp = _stamp(os.fstat(file.fileno()))
                self.manifest_text = file.read()
        except OSError as error:
            raise TableError(_why_no_manifest(Path(folder), error)) from None
        self.manifest = decode(self.manifest_text, Path(self._manifest_path))
        self.seed: int = self.manifest["seed"]
        self.names: tuple[str, ...] = tuple(self.manifest["tables"])
        self._tables: dict[str, StoredTable] = {}

    def is_current(self) -> bool:
        try:
            return _stamp(os.stat(self._manifest_path)) == self._stamp
        except OSError:
            return False

    def table(self, name: str) -> StoredTable:
        """The table, once its SHA-256 has been checked on the very bytes that are parsed."""
        return self._tables.get(name) or self._tables.setdefault(name, self._load(name))

    def _load(self, name: str) -> StoredTable:
        entry = self.manifest["tables"][name]
        path = self.folder / entry["file"]
        # A failed build moves the kept file back, perhaps between our first two looks.
        for place in (path, self.folder / PREVIOUS / entry["file"], path):
            try:
                content = place.read_bytes()
            except FileNotFoundError:
                fault = "is missing"
            except OSError as error:
                fault = f"cannot be read: {error.strerror}"
            else:
                if hashlib.sha256(content).hexdigest() == entry["sha256"]:
                    return StoredTable(name, content, self.manifest, path)
                fault = f"is damaged: its SHA-256 is not the one in {MANIFEST}"
                if len(content) != entry["bytes"]:
                    fault += f", and it has {len(content)} bytes in place of {entry['bytes']}"
        if not self.is_current():
            raise _ReplacedError(f"{self.folder} was rebuilt while it was being read; try again")
        raise TableError(f"{path} {fault}. Restore the file, or build the tables again.")


@cache
def published() -> Path:
    """The published set: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    if not (package / "_tables").exists() and (package.parent / "pyproject.toml").exists():
        return package.parent / "tables"
    return package / "_tables"


def locate(tables: PathLike | None) -> PathLike:
    """The folder that was named, or else that of TABLEGEN_TABLES, or else the published one."""
    if tables is None and not (tables := os.environ.get("TABLEGEN_TABLES")):
        return published()
    if not isinstance(tables, str | os.PathLike) or tables == "":
        raise ValueError(f"tables must be the path of a table set's folder, not {shown(tables)}")
    return os.path.expanduser(tables)


def open_set(path: PathLike) -> TableSet:
    """The set that is in the folder now. Asking again costs one look at the manifest's date."""
    key = os.fspath(path)
    tables = _sets.get(key)
    if tables is None or not tables.is_current():
        tables = TableSet(key)
        with _sets_lock:
            _sets[key] = tables
            if len(_sets) > _OPEN_SETS:
                del _sets[next(iter(_sets))]
    return tables


def open_table(path: PathLike, name: str) -> StoredTable | None:
    """A table of the set that is in the folder now, or None if that set has no such table."""
    while True:
        tables = open_set(path)
        try:
            return tables.table(name) if name in tables.names else None
        except _ReplacedError:
            continue


def read_whole_set(path: PathLike) -> tuple[TableSet, dict[str, TableError]]:
    """Read every file afresh, all from one set. Also gives the faults, by table."""
    while True:
        tables, faults = TableSet(path), {}
        for name in tables.names:
            try:
                tables.table(name)
            except TableError as error:
                faults[name] = error
        if not any(isinstance(fault, _ReplacedError) for fault in faults.values()):
            return tables, faults


def _stamp(status: os.stat_result) -> _Stamp:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def _why_no_manifest(folder: Path, error: OSError) -> str:
    path = folder / MANIFEST
    if not isinstance(error, FileNotFoundError | NotADirectoryError):
        return f"{path} cannot be read: {error.strerror}"
    if not folder.exists():
        return f"there is no table set in {folder}: the folder does not exist"
    if not folder.is_dir():
        return f"{folder} is a file: give the folder that holds the tables and their {MANIFEST}"
    if (folder / WORK).exists():
        return f"{path} is missing: the build there has not finished. The same command resumes it."
    return f"{path} is missing, so {folder} is not a table set"
