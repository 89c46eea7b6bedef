"""One sheet of an xlsx, xlsb, xls or ods workbook, as python-calamine reads it."""

import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tablegen._text import clean, listing, quote
from tablegen.additivity._read import limits, numbers, shell
from tablegen.additivity._read.grid import TextGrid, from_records
from tablegen.additivity._read.options import Doubt, Notes, Options, choose

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_FEWEST_NUMBERS = 4  # in a sheet that holds a table, which is at least 2 x 2
_EXACT = 1e15  # below this, a float holds every digit of a whole number

Rows = list[tuple[int, dict[int, float | str]]]


def read(content: bytes, options: Options, notes: Notes) -> TextGrid:
    tabs, sheets = _open(content, None if options.sheet is None else [])
    # Hidden sheets go last, so that positions are those of the tabs on the screen.
    order = sorted(range(len(tabs)), key=lambda at: not tabs[at][1])
    names = shell.Items("sheet", [tabs[at][0] for at in order])
    if options.sheet is None:
        chosen = order[_only_table([sheets.get(at, []) for at in order], names)]
    else:
        chosen = order[names.find(options.sheet, "--sheet")]
        sheets = _open(content, [chosen])[1]
    if not (rows := sheets.get(chosen)):
        raise ValueError(f"Sheet {quote(tabs[chosen][0])} is empty, or is a chart.")
    if len(tabs) > 1:
        notes.append(f"Read sheet {quote(tabs[chosen][0])}.")
    used = sorted(set().union(*(cells for _, cells in rows)))
    records = (
        (line, [_spell(cells.get(place, ""), options.decimal) for place in used])
        for line, cells in rows
    )
    return replace(from_records(records, is_workbook=True), columns=np.array(used))


def _open(content: bytes, wanted: list[int] | None) -> tuple[Any, dict[int, Rows]]:
    request = sys.path, limits.MAX_MEMORY, (content, wanted, limits.MOST_FIELDS)
    command = [sys.executable, "-P", str(Path(__file__).with_name("calamine_child.py"))]
    child = subprocess.run(command, input=pickle.dumps(request), capture_output=True, check=False)
    if child.returncode:
        raise ValueError(
            f"The workbook is damaged, or needs more than the limit of {limits.MAX_MEMORY >> 30} "
            "GB of memory. The usual cause is a stray cell far from the table. Copy the table to "
            "a new workbook, or save it as CSV."
        )
    found, fault = pickle.loads(child.stdout)
    if found is None:
        raise ValueError(
            f"The workbook cannot be read ({clean(fault)}). It may be damaged, have a password or "
            "be an archive of another kind. Save the table as CSV."
        )
    if fault:
        # LibreOffice keeps a placeholder of 0 when it opens the file, and would save it as true.
        raise ValueError(
            "The workbook has formulas that were never computed, so their saved values are only "
            "placeholders. Open it in a spreadsheet program, recalculate it (in LibreOffice, "
            "Data > Calculate > Recalculate Hard), and save it."
        )
    return found


def _only_table(sheets: list[Rows], names: shell.Items) -> int:
    def holds_table(rows: Rows) -> bool:
        values = (str(value) for _, cells in rows[:1000] for value in cells.values())
        return sum(map(numbers.is_value, values)) >= _FEWEST_NUMBERS

    used = [at for at, rows in enumerate(sheets) if rows]
    if len(used) > 1:
        used = [at for at in used if holds_table(sheets[at])] or used
    if not used:
        raise ValueError("The workbook has no visible sheet with any values.")
    if len(used) > 1:
        raise Doubt(
            f"The workbook has several sheets: {listing(quote(names.names[at]) for at in used)}. "
            "Choose one with --sheet.",
            choose("sheet", *map(names.spell, used)),
        )
    return used[0]


def _spell(value: float | str, decimal: str | None) -> str:
    """A cell as text. Numbers keep every digit, and take the mark of those stored as text."""
    if isinstance(value, str):
        return value
    if value.is_integer() and abs(value) < _EXACT:
        return str(int(value))
    return repr(value).replace(".", ",") if decimal == "comma" else repr(value)
