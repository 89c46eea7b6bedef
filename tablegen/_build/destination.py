"""The folder that a build writes to: one build at a time, and nothing replaced by surprise."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from tablegen._build.grid import identity
from tablegen._errors import TableError
from tablegen._store import TableSet
from tablegen._store.manifest import MANIFEST, WORK
from tablegen._store.replace import recover

SHARDS = f"{WORK}/shards"
_LOCK = f"{WORK}/lock"

# What systems put in a folder that its owner would call empty.
_CLUTTER = {WORK, "lost+found", ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".gitignore"}


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Hold the folder for one build. Afterwards only shards that a later build can use remain.

    The lock is the operating system's, so it ends with the process, however that ends.
    """
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: --out takes a folder")
    real = folder.resolve()
    created = [path for path in (real, *real.parents) if not path.exists()]
    lock = filelock.FileLock(real / _LOCK, timeout=0)
    try:
        (real / WORK).mkdir(parents=True, exist_ok=True)
        lock.acquire()
        if not (real / _LOCK).exists():  # we locked the file just as a finishing build removed it
            lock.release()
            raise filelock.Timeout(_LOCK)
    except filelock.Timeout:
        raise ValueError(
            f"another build is writing to {folder}. Wait for it to end, or choose another --out."
        ) from None
    except OSError as error:
        raise OSError(f"cannot write to {folder}: {error.strerror or error}") from None
    try:
        recover(real)
        yield
        shutil.rmtree(real / SHARDS, ignore_errors=True)
    finally:
        with suppress(OSError):  # Windows refuses while the file is open, and removes it on release
            (real / _LOCK).unlink()
        lock.release()
        for path in (real / SHARDS, real / WORK, *created):
            with suppress(OSError):
                path.rmdir()


def check_vacant(folder: Path, header: Mapping[str, Any]) -> None:
    """Refuse unless the folder is empty, or holds an earlier build of the same set."""
    if (folder / MANIFEST).exists():
        try:
            earlier = TableSet(folder).manifest
        except TableError as error:
            raise ValueError(
                f"{str(error).rstrip('.')}. Choose another --out, or pass --force to build there."
            ) from None
        then, now = identity(earlier), identity(header)
        if changed := [part for part in now if now[part] != then[part]]:
            raise ValueError(
                f"{folder} holds a different table set (data version {earlier['data_version']}), "
                f"which differs in {' and '.join(changed)}. "
                "Choose another --out, or pass --force to replace it."
            )
    elif others := sorted({path.name for path in folder.iterdir()} - _CLUTTER):
        shown = ", ".join(map(repr, others[:3])) + (", ..." if len(others) > 3 else "")
        raise ValueError(
            f"{folder} holds files that are not a table set ({shown}). "
            "Choose another --out, or pass --force to write beside them."
        )
