"""Opens a workbook. This file is run as a program, and imports nothing of tablegen's.

python-calamine fills a sheet's whole extent before its size can be asked, so one far-off cell can
make it abort. Here that costs only this process, whose memory is capped where the system allows.
"""

import contextlib
import io
import pickle
import re
import sys
import zipfile
from typing import Any


def read_sheets(content: bytes, wanted: list[int] | None, most: int) -> Any:
    """Each tab's name and whether it is visible, and the rows of those wanted or else visible.

    A row is its number and its cells' values, by their columns. `most` limits a sheet's cells.
    """
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    visible = calamine.SheetVisibleEnum.Visible
    tabs = [(tab.name, tab.visible == visible) for tab in book.sheets_metadata]
    sheets: dict[int, list[tuple[int, dict[int, Any]]]] = {}
    for at in [at for at, tab in enumerate(tabs) if tab[1]] if wanted is None else wanted:
        sheet: Any = book.get_sheet_by_index(at, load_merged_cells=False)
        rows, size = sheets.setdefault(at, []), 0
        if sheet.start is None:
            continue
        for line, row in enumerate(sheet.iter_rows(preserve_errors=True), 1):
            if row.count("") < len(row) and size <= most:
                cells = enumerate(row, 1 + sheet.start[1])
                rows.append((line, {place: _plain(cell) for place, cell in cells if cell != ""}))
                size += len(rows[-1][1])
    return tabs, sheets


def _plain(cell: Any) -> float | str:
    if isinstance(cell, float | str):
        return cell
    return str(getattr(cell, "value", cell)).removesuffix(" 00:00:00")


def has_uncomputed_formulas(content: bytes) -> bool:
    """Programs that cannot compute a formula save a placeholder, and ask for a recalculation."""
    if not zipfile.is_zipfile(file := io.BytesIO(content)):
        return False
    names = (archive := zipfile.ZipFile(file)).namelist()
    settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
    sheets = (archive.read(name) for name in names if name.startswith("xl/worksheets/"))
    return bool(re.search(rb"fullCalcOnLoad=.(1|true)", settings)) and any(
        re.search(rb"<(\w+:)?f[ >]", sheet) for sheet in sheets
    )


if __name__ == "__main__":
    sys.path, memory, request = pickle.load(sys.stdin.buffer)
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    try:
        reply = read_sheets(*request), has_uncomputed_formulas(request[0])
    except MemoryError:
        raise
    except Exception as error:
        reply = None, str(error)  # type: ignore[assignment]
    pickle.dump(reply, sys.stdout.buffer)
