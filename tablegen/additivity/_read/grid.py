"""A file's cells as text, whatever its format, with their places in the file."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tablegen._text import clean, listing, quote
from tablegen.additivity._design.vocabulary import matches
from tablegen.additivity._read import limits, numbers

BLANK, MISSING, TEXT, NUMBER = range(4)

Codes = NDArray[np.int32]
Flags = NDArray[np.bool_]

_MISSING = r"(?i:na|n/a|n\.a\.|nan|null|none|<na>|#n/a|[-.?*\x{2013}\x{2014}]|--)"
_ALREADY_CLEAN = "[!-~]+(?: [!-~]+)*"


@dataclass(frozen=True, eq=False)
class TextGrid:
    """A rectangle of cells. Each distinct text is kept, cleaned and classified once."""

    codes: Codes  # each cell's position in `texts`; 0 is the blank
    texts: NDArray[np.object_]
    text_kinds: NDArray[np.int8]
    lines: NDArray[np.int64]  # each row's line in the file, from 1
    columns: NDArray[np.int64]  # each column's position in the file, from 1
    widths: NDArray[np.int64]  # the fields that each row had in the file
    separator: str | None = None  # None if the file stores numbers as numbers
    is_workbook: bool = False
    depth: int = 0  # the rows of its header
    top_names: tuple[str, ...] = ()  # what each of those rows holds, such as "site"
    index_width: int = 0  # the columns that the file itself marks as labels

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        return self.text_kinds[self.codes]

    @cached_property
    def filled(self) -> NDArray[np.intp]:
        return np.count_nonzero(self.codes, axis=1)

    @property
    def numeric(self) -> Flags:
        """Whether each column is one of numbers, perhaps with some gaps and slips."""
        return (self.kinds == NUMBER).sum(axis=0) >= np.maximum((self.kinds == TEXT).sum(axis=0), 1)

    @cached_property
    def is_apart(self) -> Flags:
        """Whether a blank line comes before each row. Double spacing sets nothing apart."""
        steps = np.diff(self.lines)
        return np.append(False, steps > steps.min(initial=len(self.lines) + 2))

    def take(self, rows: Any = slice(None), columns: Any = slice(None)) -> "TextGrid":
        return replace(
            self,
            codes=self.codes[rows][:, columns],
            lines=self.lines[rows],
            widths=self.widths[rows],
            columns=self.columns[columns],
        )

    def compact(self) -> "TextGrid":
        """Without blank rows and columns."""
        rows = np.count_nonzero(self.codes, axis=1) > 0
        rows[: self.depth] = True
        return self.take(rows, self.codes.any(axis=0))

    def text(self, rows: Any, columns: Any = slice(None)) -> Any:
        return self.texts[self.codes[rows, columns]]

    def joined(self, row: int) -> str:
        return " ".join(filter(None, self.text(row)))

    def line(self, row: Any) -> str:
        """A row's place, in the words of the file's format."""
        return f"{'line' if self.separator else 'row'} {self.lines[row]}"

    def show(self, rows: Sequence[int]) -> str:
        named = (f"{self.line(row)} ({quote(self.joined(row))})" for row in rows)
        return listing(named, len(rows), most=3)

    @property
    def dictionary(self) -> tuple[NDArray[np.object_], NDArray[np.int8]]:
        return self.texts, self.text_kinds

    def find(self, pattern: str) -> Flags:
        """Which of `texts` are words that match."""
        found = self.text_kinds == TEXT
        found[found] = matches(self.texts[found], pattern)
        return found

    def with_texts(self, texts: Sequence[str]) -> tuple["TextGrid", Codes]:
        """The grid with further words at its disposal, and their codes."""
        known = {text: code for code, text in enumerate(dict.fromkeys(texts), len(self.texts))}
        grid = replace(
            self,
            texts=np.append(self.texts, np.array(list(known), dtype=object)),
            text_kinds=np.append(self.text_kinds, np.full(len(known), TEXT, np.int8)),
        )
        return grid, np.array([known[text] for text in texts], dtype=np.int32)

    def with_missing(self, words: Sequence[str]) -> "TextGrid":
        """With further words for an empty cell. A number such as 999 may still be a label."""
        found = self.find("(?i)" + "|".join(map(re.escape, words))) if words else False
        return replace(self, text_kinds=np.where(found, MISSING, self.text_kinds))


def from_records(records: Iterable[tuple[int, Sequence[str]]], **facts: Any) -> TextGrid:
    """Gather (line, fields) records, and stop as soon as they are past the limit."""
    known: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
    flat, lines, widths = array("i"), array("q"), array("q")
    for line, fields in records:
        if any(fields) or not line:
            limits.check_extent(len(lines) + 1, len(flat) + len(fields))
            flat.extend(map(known.__getitem__, fields))
            lines.append(line)
            widths.append(len(fields))
    width = max(widths, default=0)
    limits.check_extent(len(lines), len(lines) * width // 4)  # ragged rows are padded
    codes = np.zeros((len(lines), width), dtype=np.int32)
    codes[np.arange(width) < np.array(widths)[:, None]] = flat

    texts = np.array(list(known), dtype=object)
    same = np.arange(len(texts), dtype=np.int32)  # texts that clean alike are one
    for code in np.flatnonzero(~matches(texts, _ALREADY_CLEAN)):
        text = clean(texts[code])
        if numbers.NUMBER.fullmatch(plain := text.translate(numbers.ASCII_FORMS)):
            text = plain
        texts[code], same[code] = text, known.setdefault(text, int(code))
    kinds = np.full(len(texts), TEXT, dtype=np.int8)
    # A spreadsheet's error stands where a number should. It is refused once its value is wanted.
    kinds[matches(texts, f"{numbers.NUMBER.pattern}|{numbers.ERROR_VALUE}")] = NUMBER
    kinds[matches(texts, _MISSING)] = MISSING
    kinds[0] = BLANK
    places = np.array(lines), np.arange(1, width + 1), np.array(widths)
    return TextGrid(same[codes], texts, kinds, *places, **facts)


def carry_forward(codes: Codes, starts: Flags) -> Codes:
    """Each blank as the label before it, but never across the start of an outer group."""
    places = np.where((codes != 0) | starts, np.arange(len(codes)), 0)
    return codes[np.maximum.accumulate(places)]
