"""Delimited and spaced text: its encoding, its separator and its fields."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from tablegen._read import limits, numbers
from tablegen._read.grid import Grid, from_records
from tablegen._read.phrases import clean, counted, quote

_MARKS = (  # UTF-32 comes first, since its mark begins like UTF-16's
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SAMPLE = 200  # lines that settle the separator

# Code fences, and the rules of a Markdown or plain-text table.
_DECORATION = re.compile(r"```\w*|[|+: ]*+[-=_]{3}[-=_|+: \t]*+")
_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"|(\S+)')
_ONE_COMMA = re.compile(r"(?<!\S)[+-]?[\d.]+,[\d.]+([eE][+-]?\d+)?(?!\S)")


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _wide_encoding(content)
    if encoding is not None:
        try:
            text = content.decode(encoding)
        except LookupError:
            raise ValueError(f"--encoding {quote(encoding)} is not a text encoding.") from None
        except UnicodeError as error:
            raise ValueError(
                f"The file is not valid {encoding} ({error}). Name its encoding with --encoding."
            ) from None
        notes.append(f"Read the text as {encoding}.")
    else:
        if len(re.findall(rb"[\x01-\x08\x0e-\x19]", content[:4096])) > 8:
            raise ValueError("The file is not text, an xlsx workbook or Parquet.")
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text = _as_windows(content)
            notes.append("Read the text as Windows-1252; if labels look wrong, give --encoding.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\0", "")


def _wide_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    return None


def _as_windows(content: bytes) -> str:
    """Read as Windows-1252 the bytes that are not UTF-8, unless they spell no Western word."""
    text = content.decode(errors="surrogateescape").translate(_WINDOWS)
    if foreign := re.search(r"\ufffd|[^\x00-\x7f]{4}", text):
        line = len(text[: foreign.end()].splitlines())
        raise ValueError(
            f"The text on line {line} is not UTF-8, and does not look like Windows-1252. "
            "Name its encoding, for example --encoding cp1251, or save the file as UTF-8."
        )
    return text


def read(text: str, notes: list[str]) -> Grid:
    if re.match(r'\s*(<[?!a-zA-Z][^>]*>\s*<|\{\s*"|\[\s*[\[{])', text):
        raise ValueError("The file is JSON, HTML or XML. Save the table as CSV, xlsx or Parquet.")
    limits.check_lines(max(text.count("\n"), text.count("\r")))
    declared = re.match(r'"?sep=([^\r\n])"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    sample = list(islice(filter(str.strip, _lines(text, [])), _SAMPLE))
    data = [line for line in sample if re.search(r"\d", line)] or sample
    separator = declared[1] if declared else _separator(data)
    comments: list[str] = []
    lines = _lines(text, comments)
    records: Iterable[tuple[int, list[str]]]
    if separator == " ":
        records = enumerate(map(_columns if _is_aligned(data) else _words, lines), 1)
    elif separator == "\t" and _is_padded(sample):
        records = enumerate((re.split("\t+", line.strip()) for line in lines), 1)
    else:
        records = _delimited(lines, separator)
    grid = from_records(records, separator=separator)
    if comments:
        notes.append(f"Skipped {counted(len(comments), 'comment line')} at the top.")
    return grid


def _lines(text: str, comments: list[str]) -> Iterator[str]:
    """Every line, with opening comments and decoration left blank so that the numbering holds."""
    opening = True
    for line in io.StringIO(text, newline=None):
        limits.check_extent(1, len(line) // 16)  # before an endless line is split
        if opening and re.match(r"#+(\s(?!of )|$)|#[^,;\t]*$", line):
            comments.append(line)
            yield "\n"
        elif _DECORATION.fullmatch(line.strip()):
            yield "\n"
        else:
            opening = opening and not line.strip()
            yield line


def _delimited(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            # A label may hold a line break, but not whole rows of the table.
            if reader.line_num > line and any(
                "\n" in field and field.count(separator) > 1 for field in fields
            ):
                raise csv.Error
            yield line, fields
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"Line {line} has a quotation mark that is not closed, or a field too long to read."
        ) from None


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [bare or re.sub(r'[\\"]"', '"', quoted) for quoted, bare in _WORD.findall(line)]


def _columns(line: str) -> list[str]:
    return re.split(r"\s{2,}", line.strip())


def _is_value(field: str) -> bool:
    field = clean(field).translate(numbers.ASCII_FORMS)
    return bool(numbers.NUMBER.fullmatch(field) or numbers.TREATED.fullmatch(field))


def _separator(lines: list[str]) -> str:
    """The first separator that splits a number off most lines, or failing that splits them."""
    lines = [line[:10_000] for line in lines]

    def most(holds: Callable[[str], object]) -> bool:
        return 2 * sum(bool(holds(line)) for line in lines) > len(lines)

    def splits(separator: str, wanted: Callable[[str], bool]) -> bool:
        def holds(line: str) -> bool:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            return len(fields) > 1 and any(map(wanted, fields))

        return most(holds)

    candidates = ["\t", ";", "|", ","]
    if most(lambda line: re.search(r"[,;]\t", line)):
        candidates.remove("\t")
    if most(lambda line: len(line.split()) > 1 and "," not in _ONE_COMMA.sub("", line)):
        candidates.remove(",")  # spaced text, perhaps with decimal commas
    for wanted in (_is_value, bool):
        for separator in candidates:
            if splits(separator, wanted):
                return separator
        if most(lambda line: len(_words(line)) > 1 and _is_value(_words(line)[-1])):
            break
    return " "


def _is_aligned(lines: list[str]) -> bool:
    """Whether wide gaps separate the columns, and single spaces belong to labels."""
    rows = [_columns(line) for line in lines if _is_value(line.split()[-1])]
    rows = [row for row in rows if len(row) > 1]
    spaced = [field.split() for row in rows for field in row if " " in field]
    return (
        2 * len(rows) > len(lines)
        and len({len(row) for row in rows[1:]}) == 1
        and len(rows[-1]) > 2
        and all(_is_value(row[-1]) and " " not in row[-1] for row in rows)
        and bool(spaced)
        and not any(all(map(_is_value, words)) or '"' in words[0] for words in spaced)
    )


def _is_padded(lines: list[str]) -> bool:
    """Whether runs of tabs only line the columns up, and mark no empty cells."""
    return (
        len({line.rstrip().count("\t") for line in lines}) > 1
        and len({len(re.split("\t+", line.strip())) for line in lines}) == 1
        and not any(line.startswith("\t") or line.endswith("\t\n") or '"' in line for line in lines)
    )
