"""Put a staged table set in the place of an earlier one, so that one of the two is always whole.

The folder itself is never renamed: it may be the current directory, a link or a mount point,
and may hold other people's files. Instead:

1. every file that will change is also linked under PREVIOUS, where readers look for it;
2. a journal records what is about to happen;
3. the tables are moved in;
4. the manifest is moved in. Until this one rename, the folder holds the earlier set.

`recover` undoes steps 1 to 3 if the process died among them. The caller holds the build's lock.
"""

import errno
import itertools
import json
import os
import shutil
import warnings
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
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
        (folder / PREVIOUS).mkdir(exist_ok=True)
        kept = sorted(name for name in old if (folder / name).exists())
        for name in kept:
            with _changing(folder / name):
                _keep(folder / name, folder / PREVIOUS / name)
        _flush(folder / PREVIOUS)
        write_atomically(folder / _JOURNAL, json.dumps(sorted(new.difference(kept))).encode())
        _flush(folder / WORK)
        for name in sorted(new):
            with _changing(folder / name):
                os.replace(folder / STAGED / name, folder / name)
        for name in sorted(old - new):
            with _changing(folder / name):
                (folder / name).unlink(missing_ok=True)
        _flush(folder)
        with _changing(folder / MANIFEST):
            os.replace(folder / STAGED / MANIFEST, folder / MANIFEST)
        _flush(folder)
    finally:
        recover(folder)


def recover(folder: Path) -> None:
    """Leave the folder with just one set: the new one if its manifest arrived, else the earlier."""
    if interrupted(folder):
        added = [Path(name).name for name in json.loads((folder / _JOURNAL).read_bytes())]
        kept = sorted(path.name for path in (folder / PREVIOUS).iterdir())
        with ExitStack() as steps:  # each is tried, whichever fails
            for name in (*added, *kept):
                steps.callback(_put_back, folder, name, name in added)
        _flush(folder)
    (folder / _JOURNAL).unlink(missing_ok=True)
    # Windows keeps every link to a file that is open. Readers go by checksums, so they do no harm.
    shutil.rmtree(folder / PREVIOUS, ignore_errors=True)
    if (folder / STAGED).exists():
        shutil.rmtree(folder / STAGED)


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


@contextmanager
def _changing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        held = isinstance(error, PermissionError) or error.errno == errno.EBUSY
        advice = ". If a program has it open, close it" if held else ""
        raise OSError(f"cannot replace {path}: {error.strerror or error}{advice}") from error


def _put_back(folder: Path, name: str, is_new: bool) -> None:
    path, kept = folder / name, folder / PREVIOUS / name
    with _changing(path):
        if is_new:
            path.unlink(missing_ok=True)
        # The file that stopped a replacement never moved, and would stop its undoing too.
        elif not (path.exists() and path.read_bytes() == kept.read_bytes()):
            os.replace(kept, path)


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
