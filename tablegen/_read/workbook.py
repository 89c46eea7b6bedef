"""One sheet of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from tablegen._read import limits
from tablegen._read.grid import UNSAVED_FORMULA, Grid, from_records
from tablegen._read.numbers import NUMBER, TREATED
from tablegen._read.phrases import clean, listing, quote

_MAX_UNPACKED = 4 * limits.MAX_BYTES  # XML spends about 50 bytes on a cell
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, SyntaxError, TypeError)

# openpyxl's streaming mode reports neither merged cells nor which values come from formulas.
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(
    rb'\br="([A-Z]+\d+)"[^<>]*>\s*<(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</[^<>]*>)'
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)


def read(content: bytes, sheet: str | int | None, decimal: str | None, notes: list[str]) -> Grid:
    try:
        from openpyxl.reader.excel import ExcelReader
    except ImportError:
        raise ValueError("Reading a workbook needs openpyxl: pip install openpyxl") from None
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # styles that it would not keep
            reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
            if sum(part.file_size for part in reader.archive.infolist()) > _MAX_UNPACKED:
                raise ValueError(
                    f"The workbook is past the limit of {_MAX_UNPACKED // 2**20} MB unpacked."
                )
            reader.read()
            parts = {entry.name: link.target for entry, link in reader.parser.find_sheets()}
            chosen = _choose(reader.wb.worksheets, sheet)
            if len(reader.wb.worksheets) > 1:
                notes.append(f"Read sheet {quote(chosen.title)}.")
            return _grid(chosen, reader.archive.read(parts[chosen.title]), decimal, notes)
    except _DAMAGE as error:
        raise ValueError(
            f"The file is a damaged workbook, or an archive other than xlsx ({clean(str(error))}). "
            "Save the table as CSV or xlsx."
        ) from error


def _choose(sheets: list[Any], wanted: str | int | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs record a wrong extent
    if wanted is None:
        used = [sheet for sheet in sheets if _has_numbers(sheet)] or sheets
        used = [sheet for sheet in used if sheet.sheet_state == "visible"] or used
        if len(used) > 1:
            names = listing(quote(sheet.title) for sheet in used)
            raise ValueError(f"The workbook has several sheets: {names}. Choose one with --sheet.")
        if not used:
            raise ValueError("The workbook has no sheet of cells.")
        return used[0]
    name = clean(str(wanted)).casefold()
    for sheet in sheets:
        if clean(sheet.title).casefold() == name:
            return sheet
    if name.isdecimal() and 1 <= int(name) <= len(sheets):
        return sheets[int(name) - 1]
    names = listing(quote(sheet.title) for sheet in sheets)
    raise ValueError(f"--sheet {quote(str(wanted))} is not in the workbook, which has {names}.")


def _has_numbers(sheet: Any) -> bool:
    """Whether a sheet could hold a table, rather than only remarks."""
    cells = (str(value) for row in islice(sheet.values, 1000) for value in row if value is not None)
    found = (text for text in cells if NUMBER.fullmatch(text) or TREATED.fullmatch(text))
    return len(list(islice(found, 4))) == 4


def _grid(sheet: Any, xml: bytes, decimal: str | None, notes: list[str]) -> Grid:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    values = xml.count(b"</v>") + xml.count(b"</is>")
    limits.check_extent(min(xml.count(b"</row>"), values), values)
    unsaved: dict[int, list[int]] = {}
    formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >]", xml) else []
    # Some libraries save 0 for every formula, and leave the calculation to the spreadsheet.
    placeholders = all(value == b"0" for _, value in formulas)
    for reference, value in formulas:
        if placeholders or not value:
            line, column = coordinate_to_tuple(reference.decode())
            unsaved.setdefault(line, []).append(column)
    spans: dict[int, list[tuple[int, int]]] = {}
    for reference in _MERGED.findall(xml):
        column, top, _, bottom = range_boundaries(reference.decode())
        spans.setdefault(top, []).append((column, bottom))
    merged: set[tuple[int, int]] = set()

    def records() -> Iterator[tuple[int, list[str]]]:
        above: dict[int, tuple[str, int]] = {}  # column: a merged cell's text and last row
        for line, row in enumerate(sheet.values, 1):
            fields = [_spell(value, decimal) for value in row]
            for column in unsaved.get(line, ()):
                _put(fields, column, UNSAVED_FORMULA)
            for column, (text, bottom) in above.items():
                if line <= bottom and any(fields):
                    _put(fields, column, text)
                    merged.add((line, column))
            for column, bottom in spans.get(line, ()):
                above[column] = ("".join(fields[column - 1 : column]), bottom)
            while fields and not fields[-1]:
                fields.pop()
            yield line, fields

    grid = from_records(records())
    if re.search(rb'<(?:row|col) [^<>]*hidden="(?:1|true)"', xml):
        notes.append("The sheet has hidden rows or columns, which were read like the others.")
    return replace(grid, merged=frozenset(merged))


def _put(fields: list[str], column: int, text: str) -> None:
    fields.extend([""] * (column - len(fields)))
    fields[column - 1] = text


def _spell(value: Any, decimal: str | None) -> str:
    """A cell as text. Numbers keep every digit, and take the mark of those stored as text."""
    if value is None:
        return ""
    if isinstance(value, float) and decimal == "comma":
        return repr(value).replace(".", ",")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)
