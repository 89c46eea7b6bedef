"""Stage 1: from a path or a DataFrame to a grid. A file's format is told by its content."""

import csv
import io
import os
import re
import sys
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from tablegen._text import counted, quote
from tablegen.additivity._design.vocabulary import is_prose
from tablegen.additivity._read import frames, limits, workbooks
from tablegen.additivity._read.grid import TextGrid, from_records
from tablegen.additivity._read.numbers import is_value
from tablegen.additivity._read.options import Notes, Options

_ENCODINGS = "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be cp1252".split()  # noqa: SIM905
_SAMPLE_WIDTH = 400  # characters of each line that settles the separator
_SAVE_AS = "Save the table as CSV, xlsx or Parquet."

_RULE = re.compile(r"^(?:```\w*|[|+: ]*+[-=_]{3}[-=_|+: \t]*+)$", re.MULTILINE)  # as in Markdown
_COMMENT = re.compile(r"#+(\s(?!of )|$)|#[^,;\t]*$")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)  # Excel's first line
_MARKUP = re.compile(r'\s*(<[?!a-zA-Z][^>]*>\s*<|\{\s*"|\[\s*[\[{])')
_SAMPLE = 2000  # lines that settle how the text is split
_LONGEST = 5000  # characters in a line of aligned text

_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"|(\S+)')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_SECTION = re.compile(r"\s*(, , |\w[\w .]*[:=] )")  # such as R's ", , year = 1931"


class DataFile:
    """Gives the grid under any options. The content is fetched once, since a pipe has one go."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self._last: tuple[object, TextGrid, Notes] | None = None

    def read_grid(self, options: Options) -> tuple[TextGrid, Notes]:
        key = (options.sheet, options.encoding, options.decimal, options.skipped)
        if self._last is None or self._last[0] != key:
            notes: Notes = []
            grid = self._load(options, notes)
            kept = np.ones(len(grid.lines), dtype=bool)
            for span in options.skipped:
                kept &= (grid.lines < span.start) | (grid.lines >= span.stop)
            self._last = key, grid.take(kept).compact(), notes
        return self._last[1].with_missing(options.missing_codes), list(self._last[2])

    def _load(self, options: Options, notes: Notes) -> TextGrid:
        is_file = isinstance(self._source, str | bytes | os.PathLike)
        content = self._content if is_file else b""
        if content.startswith(workbooks.SIGNATURES):
            return workbooks.read(content, options, notes)
        if options.sheet is not None:
            raise ValueError("--sheet is for xlsx, xls and ods workbooks, and this is not one.")
        if not is_file:
            return frames.read_frame(self._source, options.decimal, notes)
        if content.startswith(b"PAR1") and b"\x15" in content[:8]:
            return frames.read_parquet(content, options.decimal, notes)
        return _read_text(_decode(content, options.encoding, notes), options.skipped, notes)

    @cached_property
    def _content(self) -> bytes:
        if os.fspath(self._source) == "-":
            content = sys.stdin.buffer.read(limits.MAX_BYTES + 1)
        else:
            with open(os.path.expanduser(self._source), "rb") as file:
                content = file.read(limits.MAX_BYTES + 1)
        limits.check_bytes(len(content))
        return content


def _decode(content: bytes, encoding: str | None, notes: Notes) -> str:
    if encoding is not None:
        try:
            return content.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise ValueError(f"The file is not in --encoding {quote(encoding)}: {error}.") from None
    import chardet

    found = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=_ENCODINGS)
    if (encoding := found["encoding"]) is None:
        raise ValueError(f"The file is not text, but of the type {found['mime_type']}. {_SAVE_AS}")
    if not (content.isascii() or encoding.lower().startswith("utf")):
        notes.append(f"Read the text as {encoding}. If the labels look wrong, give --encoding.")
    return content.decode(encoding, "backslashreplace")


def _read_text(text: str, skipped: list[range], notes: Notes) -> TextGrid:
    if _MARKUP.match(text) or "\0" in text:
        raise ValueError(f"The file is JSON, HTML or XML, or has NULs and is not text. {_SAVE_AS}")
    text = io.StringIO(text.removeprefix("\ufeff"), newline=None).read()
    limits.check_extent(text.count("\n") // 3, 0)  # two lines in three may be blank
    # What is left out stays as a blank line, so that the numbering holds.
    lines = _RULE.sub("", text).split("\n")
    limits.check_extent(1, max(map(len, lines)) // 16)
    for span in skipped:
        lines = ["" if number in span else line for number, line in enumerate(lines, 1)]
    if declared := _DECLARED.fullmatch(lines[0]):
        lines[0] = ""
    top = next((at for at, own in enumerate(lines) if own.strip() and not _COMMENT.match(own)), 0)
    if comments := sum(map(bool, lines[:top])):
        notes.append(f"Skipped {counted(comments, 'comment line')} at the top.")
    lines[:top] = [""] * top
    separator = declared[1] if declared else _find_separator("\n".join(lines))
    if separator == " ":
        return from_records(enumerate(_split_spaced(lines), 1), separator=" ")
    return from_records(_split(lines, separator), separator=separator)


def _find_separator(text: str) -> str:
    """Mostly from the last rows, since titles and preambles are at the top."""
    import clevercsv

    lines = list(filter(str.strip, re.sub('"[^"]*"', "0", text).split("\n")))
    sample = [*lines[:2], *[line for line in lines[2:][-500:] if re.search(r"\d", line)][-10:]]
    text = "\n".join(re.sub(" +", " ", line[:_SAMPLE_WIDTH]) for line in sample)
    text = re.sub(r".*\d,\d+ -?\d+,\d.*", lambda line: line[0].replace(",", "."), text)  # 1,5 2,5
    dialect = clevercsv.Detector().detect(text, delimiters=",;\t| ")
    return (dialect and dialect.delimiter) or " "


def _split(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            own = lines[line - 1 : reader.line_num]
            # A stray quotation mark would swallow whole rows, or the rest of the file.
            rows = own[1:] and sum(text.count(separator) == len(fields) - 1 for text in own)
            if own[1:] and (rows not in (0, 1) or "".join(own).count('"') % 2):
                raise csv.Error
            yield line, fields
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"Line {line} has a quotation mark that is not closed.") from None


def _split_spaced(lines: list[str]) -> Iterable[list[str]]:
    """Each word is a field. But in aligned text, as R prints it, fields go by their places."""
    sample = [line for line in lines[:_SAMPLE] if line.strip()]
    data = [line for line in sample if _is_data(line)]
    if len(data) < 2 or any(len(line) > _LONGEST or '"' in line for line in data):
        return map(_words, lines)
    first = sample.index(data[0])
    above, body = sample[max(first - 2, 0) : first + 1], data[len(data) > 2 :]
    if _has_phrases(body, above):
        return map(_PHRASE.findall, lines)
    if any("  " in line.rstrip() for line in above + body) and (columns := _find_columns(body)):
        # A short line at the top has words for only some columns, as spanning headings do.
        counts = {len(line.split()) for line in body}
        if len(counts) > 1 or any(len(line.split()) != len(columns) for line in above):
            return (_place(line, columns) for line in lines)
    return map(_words, lines)


def _is_data(line: str) -> bool:
    words = line.split()
    if len(words) < 2 or _SECTION.match(line) or is_prose(words):
        return False
    return is_value(words[-1]) or 2 * sum(map(is_value, words[:20])) >= len(words[:20])


def _words(line: str) -> list[str]:
    if _SECTION.match(line):
        return [line]
    if '"' not in line:
        return line.split()
    return [bare or re.sub(r'[\\"]"', '"', quoted) for quoted, bare in _WORD.findall(line)]


def _has_phrases(body: list[str], above: list[str]) -> bool:
    """Whether wide gaps separate the columns, and single spaces belong to labels."""
    rows = [_PHRASE.findall(line) for line in body]
    spaced = [field.split() for row in rows for field in row if " " in field]
    if len(set(map(len, rows))) > 1 or len(rows[0]) < 3 or not spaced:
        return False
    counts = {len(line.split()) for line in body}
    is_headed = any({len(line.split())} == counts and not _is_data(line) for line in above)
    return not (is_headed or any(all(map(is_value, words)) for words in spaced))


def _find_columns(body: list[str]) -> list[tuple[int, int]]:
    """Where the words of the data lie, if they line up."""
    used = np.zeros(_LONGEST + 1, dtype=bool)
    for line in body:
        used[: len(line)] |= np.array(list(line)) != " "
    edges = np.flatnonzero(np.diff(used, prepend=False)).tolist()
    columns = list(zip(edges[::2], edges[1::2], strict=True))
    return columns if len(columns) == max(len(line.split()) for line in body) else []


def _place(line: str, columns: list[tuple[int, int]]) -> list[str]:
    """Each word in its column, or else each phrase. A title pays the columns no heed."""
    words = list(re.finditer(r"\S+", line))
    if len(words) == len(columns) or _SECTION.match(line):
        return _words(line)
    stops, phrases = [stop for _, stop in columns], list(_PHRASE.finditer(line))
    is_spanning = 1 < len(phrases) < len(words) < len(columns) - 1 and not _is_data(line)
    for parts in (phrases, words) if is_spanning else (words, phrases):
        # What starts between two columns belongs to the right one.
        places = [bisect_right(stops, part.start()) for part in parts]
        if len(places) > 1 and places[0] == places[1] > 0:
            places[0] -= 1  # the name of the headings stands just before them
        is_aligned = line.startswith(" ") or "  " in line or _is_data(line)
        if is_aligned and len(set(places)) == len(places) and max(places, default=0) < len(stops):
            row = dict(zip(places, (part[0].strip('"') for part in parts), strict=True))
            return [row.get(at, "") for at in range(len(columns))]
    return _words(line)
