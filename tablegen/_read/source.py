"""From a path to a grid. The format is told from the content, never from the name."""

import os
import sys

from tablegen._read import limits, text
from tablegen._read.grid import Grid

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\xfd7zXZ": "compressed with xz",
    b"%PDF-": "a PDF document",
    b"ARROW1": "in Arrow's Feather format",
}


def load(
    path: str | os.PathLike[str],
    sheet: str | int | None,
    encoding: str | None,
    decimal: str | None,
    notes: list[str],
) -> Grid:
    content = _content(path)
    for signature, kind in _UNREAD.items():
        if content.startswith(signature):
            raise ValueError(f"The file is {kind}. Save the table as CSV, xlsx or Parquet.")
    if content.startswith(b"PK\x03\x04"):
        from tablegen._read import workbook

        return workbook.read(content, sheet, decimal, notes)
    if sheet is not None:
        raise ValueError("--sheet is for xlsx workbooks, and this file is not one.")
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or b"\x15" in content[:8]):
        from tablegen._read import parquet

        return parquet.read(content, decimal)
    return text.read(text.decode(content, encoding, notes), notes)


def _content(path: str | os.PathLike[str]) -> bytes:
    if os.fspath(path) == "-":
        content = sys.stdin.buffer.read(limits.MAX_BYTES + 1)
    else:
        with open(os.path.expanduser(path), "rb") as file:
            limits.check_bytes(os.fstat(file.fileno()).st_size)
            content = file.read(limits.MAX_BYTES + 1)  # a pipe has no size to ask for
    limits.check_bytes(len(content))
    return content
