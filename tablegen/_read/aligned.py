"""Spaced text in which a blank means something, so that fields are told by their places.

R's ftable and a printed DataFrame leave repeated labels blank, and a typed table its empty cells.
"""

import re

import numpy as np

from tablegen._read.numbers import NUMBER

Span = tuple[int, int]

_LONGEST = 5000  # characters in a line


def _spans(line: str) -> list[Span]:
    return [found.span() for found in re.finditer(r"\S+", line)]


def _is_data(line: str) -> bool:
    words = line.split()
    figures = sum(bool(NUMBER.fullmatch(word)) for word in words)
    return len(words) > 1 and (bool(NUMBER.fullmatch(words[-1])) or 2 * figures >= len(words))


def has_blanks(lines: list[str]) -> bool:
    """Whether later rows have fewer words than a full one, or a header repeats its headings."""
    data = [line for line in lines if _is_data(line)]
    if len(data) < 3 or any("\t" in line or len(line) > _LONGEST for line in lines):
        return False
    if not all("  " in line for line in data[1:]):
        return False
    heads = [line.split() for line in lines[1:4]]
    spans = lines[0].split()
    repeats = any(len(spans) < len(words) >= 2 * len(set(words)) - 2 > 3 for words in heads[:2])
    return repeats or len({len(line.split()) for line in data[1:]}) > 1


def fields(lines: list[str]) -> list[list[str]] | None:
    """The fields of each line, or None unless every word falls into just one column."""
    data = [line for line in lines if _is_data(line)]
    if max(map(len, lines)) > _LONGEST:
        return None
    used = np.zeros(_LONGEST + 1, dtype=bool)

    def columns() -> list[Span]:
        edges = np.flatnonzero(np.diff(used, prepend=False)).tolist()
        return list(zip(edges[::2], edges[1::2], strict=True))

    def add(line: str) -> None:
        for start, stop in _spans(line):
            used[start:stop] = True

    for line in data[1:]:  # the first may be a header of numbers
        add(line)
    body = columns()
    if len(body) != max(len(line.split()) for line in data[1:]):
        return None
    # Headings widen the columns, or lie between them. A line that runs across two is a title.
    titles = set()
    for line in set(lines) - set(data[1:]):
        if any(sum(a < stop and start < b for a, b in body) > 1 for start, stop in _spans(line)):
            titles.add(line)
        elif line in data or "  " in line.rstrip() or len(line.split()) == 1:
            add(line)
        else:
            titles.add(line)
    found = columns()
    rows = [
        [line.strip()] if line in titles else [line[a:b].strip() for a, b in found]
        for line in lines
    ]
    placed = (row for line, row in zip(lines, rows, strict=True) if line not in titles)
    if data[0] in titles or any(" " in field for row in placed for field in row):
        return None
    # No heading may have joined two columns of the body.
    return (
        rows
        if sum(a < stop and start < b for a, b in body for start, stop in found) == len(body)
        else None
    )
