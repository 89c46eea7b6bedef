"""The folder that a build writes to: one build at a time, and nothing replaced by surprise."""

import errno
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from tablegen import _engine
from tablegen._build.grid import Grid, has_both_methods, identity
from tablegen._errors import TableError
from tablegen._families import FAMILIES
from tablegen._families.base import Request, Rows
from tablegen._store import TableSet
from tablegen._store.manifest import MANIFEST, WORK
from tablegen._store.replace import recover
from tablegen._text import listing

SHARDS = f"{WORK}/shards"
_LOCK = f"{WORK}/lock"
_MARKER = f"{WORK}/lock.soft"
_NO_LOCKS = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP}

# What systems put in a folder that its owner would call empty.
CLUTTER = {WORK, "lost+found", ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".gitignore"}


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Hold the folder for one build. Afterwards only shards that a later build can use remain.

    The lock is the operating system's, so it ends with the process, however that ends. On a file
    system without locks it is a plain file, which only a build on the same machine can take over.
    """
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: --out takes a folder")
    real = folder.resolve()
    created = [path for path in (real, *real.parents) if not path.exists()]
    try:
        (real / WORK).mkdir(parents=True, exist_ok=True)
        lock = _acquire(real)
    except filelock.Timeout as held:
        raise ValueError(
            f"another build is writing to {folder}. Wait for it to end, or choose another --out. "
            f"If none is running, a killed build left its lock: delete {held.lock_file}"
        ) from None
    except OSError as error:
        raise OSError(f"cannot write to {folder}: {error.strerror or error}") from None
    try:
        recover(real)
        yield
        shutil.rmtree(real / SHARDS, ignore_errors=True)
    finally:
        if not isinstance(lock, filelock.SoftFileLock):  # which removes its own file
            with suppress(OSError):  # Windows refuses an open file, and removes it on release
                (real / _LOCK).unlink()
        lock.release()
        for path in (real / SHARDS, real / WORK, *created):
            with suppress(OSError):
                path.rmdir()


def _acquire(folder: Path) -> filelock.BaseFileLock:
    lock: filelock.BaseFileLock = filelock.FileLock(folder / _LOCK, 0, fallback_to_soft=False)
    try:
        lock.acquire()
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        (folder / _LOCK).unlink(missing_ok=True)  # the attempt made it
        lock = filelock.SoftFileLock(folder / _MARKER, timeout=0)
        lock.acquire()
    if not Path(lock.lock_file).exists():  # we locked it just as a finishing build removed it
        lock.release()
        raise filelock.Timeout(lock.lock_file)
    return lock


def kept_cells(folder: Path, header: Mapping[str, Any], grid: Grid) -> dict[Request, Rows]:
    """The rows of an earlier set that a larger grid takes over. Nothing else may be in the way.

    The very same set keeps none, so that to build it again mends it.
    """
    if not (folder / MANIFEST).exists():
        if others := sorted({path.name for path in folder.iterdir()} - CLUTTER):
            raise ValueError(
                f"{folder} holds files that are not a table set: "
                f"{listing(map(repr, others), most=3)}. "
                "Choose another --out, or pass --force to write beside them."
            )
        return {}
    try:
        earlier = TableSet(folder)
        then, now = identity(earlier.manifest), identity(header)
        if then == now:
            return {}
        held = {
            (name, c): rows for name in earlier.names for c, rows in earlier.table(name).cells()
        }
    except TableError as error:
        raise ValueError(
            f"{str(error).rstrip('.')}. Choose another --out, or pass --force to build there."
        ) from None
    changed = [part for part in ("draws", "seed", "engine version") if now[part] != then[part]]
    if not {*(then["alphas"] or ())} <= {*now["alphas"]}:
        changed.append("alphas")
    wanted = {(name, cell) for name in grid for cell in grid[name]}
    if lost := [request for request in held if request not in wanted]:
        known = lost[0][0] in FAMILIES
        changed.append(
            f"cells: this grid lacks {len(lost):,} of them, such as "
            f"{_engine.describe(lost[0]) if known else lost[0][0]}, and a set can only grow"
        )
    elif now["method"] != then["method"] and any(map(has_both_methods, held)):
        changed.append("method")
    if changed:
        raise ValueError(
            f"{folder} holds a different table set (data version "
            f"{earlier.manifest['data_version']}), which differs in {' and '.join(changed)}. "
            "Choose another --out, or pass --force to replace it."
        )
    return held if then["alphas"] == now["alphas"] else {}
