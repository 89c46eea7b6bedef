"""Put a staged table set in the place of an earlier one, so that one of the two is always whole.

The folder itself is never renamed: it may be the current directory, a link or a mount point,
and may hold other people's files. Instead:

1. every file that will change is also linked under PREVIOUS, where readers look for it;
2. a journal records what is about to happen;
3. the tables are moved in;
4. the manifest is moved in. Until this one rename, the folder holds the earlier set.

`recover` undoes steps 1 to 3 if the process died among them. The caller holds the build's lock.
"""

import itertools
import json
import os
import shutil
import warnings
from collections.abc import Collection
from pathlib import Path

from tablegen._errors import TableError
from tablegen._store.manifest import MANIFEST, PREVIOUS, WORK
from tablegen._store.reading import TableSet

STAGED = f"{WORK}/staged"
_JOURNAL = f"{WORK}/journal.json"


def replace_set(folder: Path) -> None:
    """Make the set that is written under STAGED the folder's own."""
    new = _table_files(folder / STAGED)
    try:
        old = _table_files(folder)
    except TableError:
        old = set()
        _move_aside(folder, {MANIFEST})
    _move_aside(folder, new - old)
    try:
        (folder / PREVIOUS).mkdir()
        kept = sorted(name for name in old if (folder / name).exists())
        for name in kept:
            _keep(folder / name, folder / PREVIOUS / name)
        _flush(folder / PREVIOUS)
        write_atomically(folder / _JOURNAL, json.dumps(sorted(new.difference(kept))).encode())
        _flush(folder / WORK)
        for name in sorted(new):
            os.replace(folder / STAGED / name, folder / name)
        for name in sorted(old - new):
            (folder / name).unlink(missing_ok=True)
        _flush(folder)
        os.replace(folder / STAGED / MANIFEST, folder / MANIFEST)
        _flush(folder)
    finally:
        recover(folder)


def recover(folder: Path) -> None:
    """Leave the folder with just one set: the new one if its manifest arrived, else the earlier."""
    if interrupted(folder):
        for added in json.loads((folder / _JOURNAL).read_bytes()):
            (folder / Path(added).name).unlink(missing_ok=True)
        for kept in (folder / PREVIOUS).iterdir():
            os.replace(kept, folder / kept.name)
        _flush(folder)
    (folder / _JOURNAL).unlink(missing_ok=True)
    for leftover in (folder / PREVIOUS, folder / STAGED):
        if leftover.exists():
            shutil.rmtree(leftover)


def interrupted(folder: Path) -> bool:
    """Whether a replacement has begun to move files in, and has not reached the manifest."""
    return (folder / _JOURNAL).exists() and (folder / STAGED / MANIFEST).exists()


def write_atomically(path: Path, content: bytes) -> None:
    """Write aside and then rename, so that `path` is either absent or complete."""
    partial = path.with_name(f"{path.name}.part")
    try:
        with open(partial, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def _table_files(folder: Path) -> set[str]:
    return {entry["file"] for entry in TableSet(folder).manifest["tables"].values()}


def _move_aside(folder: Path, names: Collection[str]) -> None:
    """Rename whatever has one of these names, since no table set vouches for it."""
    for name in sorted(names):
        if os.path.lexists(folder / name):
            choices = (folder / f"{name}.orig{number or ''}" for number in itertools.count())
            aside = next(path for path in choices if not os.path.lexists(path))
            os.rename(folder / name, aside)
            warnings.warn(f"{folder / name} was in the way, and is now {aside.name}", stacklevel=2)


def _keep(path: Path, copy: Path) -> None:
    try:
        os.link(path.resolve(), copy)
    except OSError:  # FAT and some network file systems have no hard links
        write_atomically(copy, path.read_bytes())


def _flush(folder: Path) -> None:
    """Keep the renames so far ahead of later ones through a power cut, where the system can."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        pass  # Windows and some network file systems cannot flush a folder
