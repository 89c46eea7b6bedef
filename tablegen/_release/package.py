"""Assemble the release, and write it as a folder and an archive."""

import hashlib
import io
import os
import secrets
import shutil
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tablegen._build.destination import CLUTTER
from tablegen._families.base import CONVENTIONAL_ALPHAS
from tablegen._release import documents
from tablegen._release.documents import Credit
from tablegen._release.page import PAGE, page
from tablegen._store import StoredTable, TableSet
from tablegen._store.manifest import MANIFEST

Files = Mapping[str, bytes]  # by path inside the release


def release(tables: TableSet, out: Path, credit: Credit) -> tuple[Path, Path]:
    """Write the release into `out`, and give the paths of its folder and its archive."""
    name = documents.release_name(tables.manifest)
    files = contents(tables, credit)
    packed = archive(name, files)
    folder, archive_path = out / name, out / f"{name}.zip"
    if out.exists() and not out.is_dir():
        raise ValueError(f"{out} is a file: --out takes a folder")
    if os.path.lexists(folder) and _read_folder(folder) != files:
        raise ValueError(_in_the_way(folder))
    if os.path.lexists(archive_path) and archive_path.read_bytes() != packed:
        raise ValueError(_in_the_way(archive_path))
    try:
        # On Windows, what is moved out of one of tempfile's folders stays closed to other users.
        (aside := out / f".tablegen-release-{secrets.token_hex(8)}").mkdir(parents=True)
        try:
            staged = {f"{name}/{path}": content for path, content in files.items()}
            for path, content in (staged | {archive_path.name: packed}).items():
                (aside / path).parent.mkdir(parents=True, exist_ok=True)
                (aside / path).write_bytes(content)
            for target in (folder, archive_path):
                if not target.exists():
                    os.rename(aside / target.name, target)
        finally:
            shutil.rmtree(aside, ignore_errors=True)
    except OSError as error:
        raise OSError(f"cannot write to {out}: {error.strerror or error}") from error
    return folder, archive_path


def contents(tables: TableSet, credit: Credit) -> Files:
    """Every file of the release. The set is copied byte for byte, so it still serves queries."""
    files = {MANIFEST: tables.manifest_text}
    for table in map(tables.table, tables.names):
        files[table.path.name] = table.content
        files[documents.csv_path(table.name)] = _csv(table, tables.manifest["grid"]["extra_alphas"])
    files[PAGE] = page(tables, credit)
    files["LICENSE"] = documents.licence()
    files["README.md"] = documents.readme(tables, credit).encode()
    files["CITATION.cff"] = documents.citation(tables.manifest, credit).encode()
    files["datapackage.json"] = documents.descriptor(tables, files, credit).encode()
    sums = [f"{hashlib.sha256(files[path]).hexdigest()}  {path}\n" for path in sorted(files)]
    return files | {"SHA256SUMS": "".join(sums).encode()}


def archive(name: str, files: Files) -> bytes:
    """A zip file with nothing in it of the time, the machine or the user.

    Members are stored: deflated bytes differ between zlib builds, and Parquet is already small.
    """
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as packed:
        for path in sorted(files):
            member = zipfile.ZipInfo(f"{name}/{path}", date_time=(1980, 1, 1, 0, 0, 0))
            member.create_system = 3  # Unix, whose mode follows
            member.external_attr = 0o100644 << 16
            packed.writestr(member, files[path])
    return buffer.getvalue()


def _csv(table: StoredTable, extra_alphas: list[float]) -> bytes:
    """The conventional levels and any that were asked for, in digits that read back exactly."""
    rows = table.arrow()
    if table.tail is not None:
        rows = rows.filter(np.isin(table.arrays()[1].alpha, [*CONVENTIONAL_ALPHAS, *extra_alphas]))
    columns = [
        ["" if value is None else str(value) for value in column.to_pylist()]
        for column in rows.columns
    ]
    lines = [rows.column_names, *zip(*columns, strict=True)]
    return "".join(",".join(line) + "\n" for line in lines).encode()


def _read_folder(folder: Path) -> Files:
    paths = [path for path in folder.rglob("*") if path.is_file() and path.name not in CLUTTER]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _in_the_way(path: Path) -> str:
    return f"{path} exists and differs from this release. Remove it, or choose another --out."
