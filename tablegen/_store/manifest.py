"""manifest.json: what a table set holds, how it was made, and each file's checksums."""

import json
import re
from pathlib import Path
from typing import Any

from tablegen._errors import TableError

FORMAT = "tablegen-tables"
FORMAT_VERSION = 1

MANIFEST = "manifest.json"
# A build's own folder inside the set. It outlasts the build only if that was cut short.
WORK = ".tablegen-build"
# The earlier set's files, from before the first is replaced until the new manifest is in place.
PREVIOUS = f"{WORK}/previous"
# The key under which each Parquet file repeats the header and its own description.
METADATA_KEY = b"tablegen"

Manifest = dict[str, Any]

_HEADER = {
    "format": str,
    "format_version": int,
    "data_version": str,
    "code_version": str,
    "engine_version": int,
    "seed": int,
    "grid": dict,
}
_DESCRIPTION = {"statistic": str, "tail": (str, type(None)), "dimensions": list, "cells": int}
_CONTENTS = {"file": str, "rows": int, "bytes": int, "sha256": str, "values_sha256": str}


def file_name(table: str) -> str:
    return f"{table}.parquet"


def file_metadata(manifest: Manifest, table: str) -> dict[str, Any]:
    """What a table's file says of itself, so that it can travel without the manifest."""
    entry = manifest["tables"][table]
    header = {key: manifest[key] for key in _HEADER}
    return header | {"table": table} | {key: entry[key] for key in _DESCRIPTION}


def encode(manifest: Manifest) -> bytes:
    return (json.dumps(manifest, indent=2) + "\n").encode()


def decode(text: bytes, path: Path) -> Manifest:
    """The manifest in `text`, or a TableError that names `path` and the fault."""
    try:
        manifest = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise TableError(f"{path} is damaged: it is not valid JSON ({error})") from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise TableError(f"{path} is not the manifest of a tablegen table set")
    # A newer format may change every other field, so its version is judged first.
    version = manifest.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise TableError(
            f"{path} is in table format version {version}, and this tablegen reads up to "
            f"version {FORMAT_VERSION}. Upgrade tablegen."
        )
    _require(manifest, _HEADER | {"tables": dict}, path, "")
    if manifest["format_version"] < 1:
        raise TableError(f"{path} is damaged: there is no table format version {version}")
    for name, entry in manifest["tables"].items():
        _require(entry, _DESCRIPTION | _CONTENTS, path, f" of table {name!r}")
        if not re.fullmatch(r"\w+", name, re.ASCII) or entry["file"] != file_name(name):
            raise TableError(f"{path} is damaged: table {name!r} is not in {entry['file']!r}")
    return manifest


def _require(record: Any, fields: dict[str, Any], path: Path, where: str) -> None:
    for key, kind in fields.items():
        if not isinstance(record, dict) or not isinstance(record.get(key, ...), kind):
            raise TableError(f"{path} is damaged: {key!r}{where} is missing or of the wrong type")
