"""Stage 2: find the table in the grid, among titles, footnotes and other tables.

The usual row of data is found first, then the header above it, and then the table's end. Only what
could not be data is skipped, with a note. What could be is read, or the command stops at its line.
Sections with the same columns are one table, and their headings are the levels of a factor.
"""

import re
from dataclasses import replace

import numpy as np

from tablegen._text import counted, listing, quote
from tablegen.additivity._design import vocabulary
from tablegen.additivity._design.vocabulary import matches, names_total
from tablegen.additivity._read import headers
from tablegen.additivity._read.grid import NUMBER, TEXT, Flags, TextGrid
from tablegen.additivity._read.headers import Header, Rows, ask_to_skip
from tablegen.additivity._read.options import Notes, Options

_REMARK = re.compile(r"[#*]|[^\d:]+:|\(\d+ rows\)|\[\d+ rows")
_OR_SKIP = " Name any lines that are not part of the table with --skip."
_LABEL_WORDS = 3  # a lone cell with more is a sentence
_SUMMARY = "|".join([vocabulary.TOTAL, vocabulary.SUMMARY, vocabulary.SUMMARY_BESIDE_TOTALS])
_ANALYSIS = f"{_SUMMARY}|(?i:ss|df|ms|f)"  # headings of a table that is derived from the data
_NAMED_LEVEL = re.compile(r"[, ]*(\w[\w .]*?) ?[=:] ?(.+)")  # "Year: 2021" or ", , year = 1931"


def find_table(grid: TextGrid, options: Options, notes: Notes) -> TextGrid:
    """The grid from its header to its last row of data, with `depth` rows of header."""
    _check_for_numbers(grid)
    if grid.depth:  # the format itself marks the header
        return headers.with_spans(grid)
    rows = Rows(_without_side_table(_from_the_left(grid), notes), options)
    header = headers.find_header(rows, notes)
    grid, above = rows.grid, range(header.top)
    _check_above(rows, header)
    stop = _find_end(rows, header, notes)
    if above:
        notes.append(f"Skipped {grid.show(above)} above the table.")
    table = _join_sections(rows, header, stop, notes)
    _check_widths(table := table.compact())
    return headers.with_spans(table)


def _check_for_numbers(grid: TextGrid) -> None:
    if min(grid.codes.shape) < 2:
        what = "is empty" if not grid.codes.size else "has only one column or one line, and no data"
        advice = "Separate fields by commas, semicolons, tabs or spaces."
        raise ValueError(f"The file {what}. {advice}{_OR_SKIP}")
    if not (grid.kinds[grid.depth :] == NUMBER).any():
        raise ValueError(
            f"The file holds no numbers: {grid.line(-1)}, for example, is "
            f"{quote(grid.joined(-1))}. Write numbers without units, and use one separator."
        )


def _from_the_left(grid: TextGrid) -> TextGrid:
    """A table may be indented from its titles. They are moved to its first column."""
    lead = int(grid.codes[(grid.kinds == NUMBER).any(axis=1) & (grid.filled > 2)].any(0).argmax())
    table = grid.take(columns=slice(lead, None))
    titles = grid.codes[:, :lead].max(axis=1, initial=0)
    codes = np.column_stack([np.where(titles, titles, table.codes[:, 0]), table.codes[:, 1:]])
    return replace(table, codes=codes)


def _without_side_table(grid: TextGrid, notes: Notes) -> TextGrid:
    """What stands beyond an empty column, and is not one more column of the data."""
    for gap in (np.flatnonzero(np.diff(grid.columns) > 1) + 1).tolist():
        data = (grid.kinds[:, 1:gap] == NUMBER).any(axis=1) & (grid.kinds[:, :gap] > 0).all(axis=1)
        if min(gap, data.sum()) < 3:
            continue
        right = grid.kinds[:, gap:]
        is_shorter = 2 * right[data].any(axis=1).sum() <= data.sum()
        is_column = right[: data.argmax() + 1, 0].any() and not (right[data] == TEXT).any()
        if (is_shorter and not is_column) or (grid.codes[data, gap] == grid.codes[data, 0]).all():
            notes.append(f"Skipped what is beside the table, from column {grid.columns[gap]} on.")
            left = grid.take(columns=slice(gap))
            return replace(left, widths=np.minimum(left.widths, left.columns[-1])).compact()
    return grid


def _check_above(rows: Rows, header: Header) -> None:
    """Stop at a row like the table's own, or at three that could be another table."""
    grid, top = rows.grid, header.top
    is_row = rows.weights[:top] > 0
    is_usual = is_row & rows.is_usual[:top] & (grid.filled[:top] >= rows.width - 1)
    alike = is_row[1:] & is_row[:-1] & (np.diff(rows.patterns[:top]) == 0)
    found = [*np.flatnonzero(is_usual), *np.flatnonzero(alike[1:] & alike[:-1])]
    if found:
        message = f"Above the table on {grid.line(top)}, {grid.show(found[:1])} may be data too."
        raise ask_to_skip(message, rows, range(top), range(top, len(grid.codes)))


def _find_end(rows: Rows, header: Header, notes: Notes) -> int:
    grid = rows.grid
    stop = end = _find_second_table(rows, header, notes)
    while stop > header.body + 2 and _is_footnote(rows, stop - 1):
        stop -= 1
    if stop < end:
        notes.append(f"Skipped {grid.show(range(stop, end))} below the table.")
    last = stop - 1
    is_detail = grid.filled[last] == 2 < rows.width - 1 and rows.figures[last]
    if is_detail and grid.is_apart[last] and not matches(grid.text(last), _SUMMARY).any():
        message = f"The last line, {grid.show([last])}, may be a footnote or a row of the table."
        raise ask_to_skip(f"{message} If it is a row, delete the blank line.", rows, [last])
    return stop


def _is_footnote(rows: Rows, row: int) -> bool:
    grid = rows.grid
    text, filled = grid.joined(row), grid.filled[row]
    since = row - int(np.argmax(rows.is_usual[row - 1 :: -1] & (grid.filled[row - 1 :: -1] > 1)))
    is_apart, is_remark = grid.is_apart[since : row + 1].any(), bool(_REMARK.match(text))
    if filled == 1:
        return bool(is_apart or is_remark or len(text.split()) > _LABEL_WORDS)
    if rows.is_usual[row] and filled == rows.width:
        return False
    if is_remark and grid.text(row, 0).endswith(":") and filled == 2 < rows.width:
        return True
    is_worded = not rows.figures[row] or rows.words[row] > rows.figures[row]
    is_marked = is_apart or is_remark or rows.is_prose(row)
    return bool(is_worded and is_marked and not rows.recurs(row))


def _find_second_table(rows: Rows, header: Header, notes: Notes) -> int:
    """Where a table with another header begins, after a blank line. Else the end of the grid."""
    grid, end = rows.grid, len(rows.grid.codes)
    has_values = (rows.figures > 0) & (rows.figures >= rows.words)
    heads = (rows.words > rows.figures) & (grid.filled > 1) & ~_repeats_header(rows, header)
    for row in np.flatnonzero(heads[:-1]).tolist():
        before = np.flatnonzero(has_values[header.body : row]) + header.body
        if len(before) < 2 or not grid.is_apart[before[-1] + 1 : row + 1].any():
            continue
        is_followed = (grid.kinds[row + 1, 1:] == NUMBER).any()
        if not is_followed or rows.recurs(row) or rows.is_prose(row):
            continue
        start, below = before[-1] + 1, slice(row + 1, None)
        is_alike = rows.is_usual[row + 1] and grid.filled[row + 1] >= rows.width - 1
        has_same_rows = np.isin(grid.codes[before, 0], grid.codes[below, 0]).all()
        is_larger = rows.weights[below].sum() > rows.weights[before].sum()
        is_derived = matches(grid.text(row), _ANALYSIS).sum() >= min(2, grid.filled[row] - 1)
        if (is_alike or has_same_rows or is_larger) and not is_derived:
            ways = [range(start, row + 1)] if is_alike and not has_same_rows else []
            message = f"Under a second header, {grid.show([row])}, there may be more of the data."
            raise ask_to_skip(message, rows, *ways, range(start, end), range(start))
        notes.append(f"Skipped a second table, from {grid.show([start])}.")
        return int(start)
    return end


def _check_widths(grid: TextGrid) -> None:
    """A row with a field too few or too many would shift its values to other columns."""
    if grid.separator is None or len(grid.codes) <= grid.depth:
        return
    body = grid.take(slice(grid.depth, None))
    numeric = body.numeric & (2 * (body.kinds > 0).sum(axis=0) > len(body.codes))
    short = (body.widths < body.columns[numeric].max(initial=0)) & (body.filled > 1)
    short[short] = ~matches(body.text(short, 0), _SUMMARY)
    if short.any():
        raise ValueError(
            f"There are too few fields on {body.show(np.flatnonzero(short).tolist())}, and the "
            "file does not show which is missing. Write NA for each empty cell." + _OR_SKIP
        )
    most = grid.widths[: grid.depth].max() if grid.depth else np.median(body.widths)
    if (long := body.codes[:, body.columns > most].any(axis=1)).any():
        row, mark = int(long.argmax()), {",": "a comma", " ": "a space"}.get(grid.separator)
        raise ValueError(
            f"The {'header' if grid.depth else 'usual row'} has {most:g} fields, but "
            f"{body.line(row)} has {body.widths[row]}."
            + (f" Put quotes around labels and numbers that hold {mark}." if mark else "")
            + _OR_SKIP
        )


def _repeats_header(rows: Rows, header: Header) -> Flags:
    """The rows of the body that repeat one of the header's, in any case and with any corner."""
    grid = rows.grid
    found = np.zeros(len(grid.codes), dtype=bool)
    for row in range(header.top, header.body):
        side = slice(int(grid.filled[row] > 1 and not header.is_short), None)
        is_alike = (grid.kinds[:, side] == grid.kinds[row, side]).all(axis=1)
        if rows.figures[row]:  # data may hold the same numbers
            follows = grid.is_apart | np.append(False, grid.filled[:-1] == 1) | np.roll(found, 1)
            is_alike &= (grid.codes[:, side] == grid.codes[row, side]).all(axis=1)
            is_alike &= follows | (grid.codes[:, 0] == grid.codes[row, 0])
        wanted = "\n".join(grid.text(row, side)).casefold()
        for at in np.flatnonzero(is_alike):
            found[at] |= at >= header.body and "\n".join(grid.text(at, side)).casefold() == wanted
    return found


def _join_sections(rows: Rows, header: Header, stop: int, notes: Notes) -> TextGrid:
    """The header over the rows of all sections, with a first column that names each one's own."""
    grid, depth = rows.grid, len(header.codes)
    again = _repeats_header(rows, header)
    is_heading = _find_headings(rows, header, stop, again)
    is_data = ~(again | is_heading)
    is_data[: header.body] = is_data[stop:] = False
    data = np.flatnonzero(is_data)
    if not data.size:
        raise ValueError("The table has a header and no data.")
    table = grid.take(np.r_[header.top : header.top + depth, data])
    table.codes[:depth], table.widths[:depth] = header.codes, table.widths[:depth] + header.is_short
    table = replace(table, depth=depth, top_names=header.names, index_width=header.index_width)
    section = np.cumsum(np.diff(data, prepend=data[0]) > 1)
    if not section[-1]:
        return table
    titles, corners = [], []
    for first in data[np.flatnonzero(np.diff(section, prepend=-1))].tolist():
        gap = range(data[data < first].max(initial=max(header.top - 2, -1)) + 1, first)
        titles.append(" ".join(grid.joined(r) for r in gap if is_heading[r] or r < header.top))
        corners.append("".join(grid.text(r, 0) for r in gap if again[r] or r == header.top))
    ways = (own for own in (corners, titles) if len({text.casefold() for text in own}) > 1)
    labels = next(filter(all, ways), None)
    if labels is None:
        if not _share_labels(rows, data, section):
            within = np.setdiff1d(np.arange(data[0], data[-1]), data).tolist()
            notes.append(f"Skipped {grid.show(within)} within the table.")
            return table
        labels = [str(at) for at in range(1, len(titles) + 1)]
    name, parts = "section", [found for text in labels if (found := _NAMED_LEVEL.fullmatch(text))]
    if len(parts) == len(labels) and len({found[1] for found in parts}) == 1:
        name, labels = parts[0][1], [found[2] for found in parts]
    notes.append(
        f"Read {counted(len(labels), 'section')} ({listing(map(quote, labels), most=3)}) as the "
        f"levels of {quote(name)}."
    )
    table, codes = table.with_texts([name, *labels])
    column = np.concatenate([np.repeat(codes[0], depth), codes[1:][section]])
    table = replace(table, codes=np.column_stack([column, table.codes]))
    return replace(table, columns=np.append(0, table.columns), index_width=1 + table.index_width)


def _find_headings(rows: Rows, header: Header, stop: int, again: Flags) -> Flags:
    """A heading stands alone in its row, or beside its subtotals as in a pivot table."""
    grid, body = rows.grid, slice(header.body, stop)
    is_named = (grid.filled == 2) & (rows.width > 2)  # "Year:" and 2021
    is_named[is_named] = [text.endswith(":") for text in grid.text(is_named, 0)]
    is_alone = ((grid.filled == 1) & (grid.codes[:, 0] > 0)) | is_named
    if again.any():
        return is_alone & ~again
    found, labels = np.zeros(len(grid.codes), dtype=bool), grid.codes[body, 0]
    has_title = header.top and _NAMED_LEVEL.fullmatch(grid.joined(header.top - 1))
    if is_alone[body].sum() + bool(has_title) > 1 and (has_title or is_alone[header.body]):
        found[body] = is_alone[body]
    elif not (grid.kinds[body, 1:] == TEXT).any() and labels.all() and not rows.numeric[0]:
        plain = ~names_total(grid.texts[labels])
        once = (np.bincount(labels)[labels] == 1) & plain
        parts = np.split(labels[plain], np.flatnonzero(once[plain])[1:])
        if len(parts) > 1 and len(parts[0]) > 2 and len({tuple(p[1:]) for p in parts}) == 1:
            found[body] = once | ~plain
    return found


def _share_labels(rows: Rows, data: np.ndarray, section: np.ndarray) -> bool:
    """Whether the sections have mostly the same rows, unlike the pages of one table."""
    body = rows.grid.codes[data]
    labels = body[:, [2 * len(np.unique(codes)) <= len(body) + 2 for codes in body.T]]
    first, second = ({row.tobytes() for row in labels[section == at]} for at in (0, 1))
    return 2 * len(first & second) > len(first | second)
