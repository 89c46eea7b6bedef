"""Unpivots a wide table: any number of header rows over any number of label columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tablegen._text import counted, listing, quote
from tablegen.additivity._design import vocabulary
from tablegen.additivity._design.vocabulary import Hint, Unit, are_alike, matches, names_label
from tablegen.additivity._read import headers, labels, numbers, shell
from tablegen.additivity._read.columns import Column, LongTable, describe
from tablegen.additivity._read.design import coded
from tablegen.additivity._read.grid import BLANK, NUMBER, TEXT, TextGrid
from tablegen.additivity._read.options import Answer, Doubt, Notes, Options, choose, items

_LABELS = {(1, 1): "both", (1, 0): "rows", (0, 1): "columns", (0, 0): "none"}  # rows, columns


def data_columns(table: LongTable) -> list[Column]:
    """The columns that would hold the values if the table were wide: those after its labels."""
    grid, columns = table.grid, table.columns
    header = grid.codes[: grid.depth]
    names = [column.name for column in columns[-9:] if not vocabulary.names_total([column.name])]
    width, is_series = grid.index_width, are_alike(names[-2:]) and "".join(names)[-1:].isdigit()
    while width < len(columns) - 1:
        column, own = columns[width], header[:, width]
        is_spanned = own.any() and (own == header[:, width + 1]).all()
        if column.is_numeric and (is_spanned or (len(set(own)) == len(own) > 1 and own.all())):
            break
        is_last = is_series and not are_alike([column.name, names[-1]])
        has_spans = (header[:1, width + 2 :] == header[:1, width + 1 : -1]).any()
        is_side = (
            not column.is_numeric
            or labels.is_sure(column)
            or (grid.depth and not column.is_named and (not width or labels.is_planned(column)))
            or (grid.depth and not width and labels.numbers_rows(column))
            or (width == 0 and column.is_named and _heads_labels(column, columns[1]))
            or (labels.is_planned(column) and grid.depth and (is_last or has_spans))
            or (not columns[width + 1].is_numeric and width + 3 < len(columns) and column.is_whole)
        )
        if not is_side or column.gaps == 1:
            break
        width += 1
    return [c for c in columns[width:] if c.is_numeric or not _is_worded(c)]


def _is_worded(column: Column) -> bool:
    """Words among the data are remarks, unless they stand for numbers, as "<0.1" does."""
    return bool(TEXT in column.kinds[column.used] and matches(column.labels, r"\pL.*").all())


def _heads_labels(first: Column, second: Column) -> bool:
    """Whether the corner names a factor, where the next heading names a level."""
    is_series = are_alike([first.name, second.name])
    if numbers.NUMBER.fullmatch(second.name) and not numbers.NUMBER.fullmatch(first.name):
        return first.is_whole or first.coded.is_unique
    return names_label(first.name) and not (is_series or names_label(second.name))


def unpivot(table: LongTable, options: Options, notes: Notes) -> LongTable:
    """A record for each cell below the header and beside the labels."""
    grid = table.grid
    sides, data, depth = _find_edges(table, options)
    top = max(depth, grid.depth)
    places = _places(table, data)
    if len(places) < 2 or len(grid.codes) < top + 1:
        raise ValueError("A wide table needs at least two columns of numbers beside its labels.")
    rows, across = np.indices((len(grid.codes) - top, len(places))).reshape(2, -1)
    columns = []
    for side in sides:
        is_named = side.is_named and not vocabulary.INDEX_NAME.fullmatch(side.name)
        name, codes = side.name if is_named else "row", side.codes[top - grid.depth :][rows]
        columns.append(replace(side, name=name, codes=codes, is_named=is_named))
    columns = columns or [_numbered("row", 1, rows)]
    for at, name in enumerate((*grid.top_names, *[""] * depth)[:depth]):
        own = name or "column", columns[-1].position + 1, grid.codes[at, places][across]
        columns.append(Column(*own, *grid.dictionary, is_named=bool(name), is_heading=True))
    columns += [] if depth else [_numbered("column", columns[-1].position + 1, across)]
    names = [column.name for column in columns]
    for at, name in enumerate(names):  # where two have one name, they are numbered
        if names.count(name) > 1:
            columns[at] = replace(columns[at], name=f"{name} {names[: at + 1].count(name)}")
    size = f"{counted(depth, 'row')} of headings and {counted(len(sides), 'column')} of labels"
    notes.append(f"Read a wide table with {size}.")
    if unused := table.without([*sides, *data]):
        notes.append(f"Did not use {describe(unused)}.")
    value = Column("value", 0, grid.codes[rows + top, places[across]], grid.texts, grid.text_kinds)
    columns = _with_units(columns, rows, options)
    return LongTable(grid, rows + top, tuple(columns), tuple(columns), (value,), is_wide=True)


def _find_edges(table: LongTable, options: Options) -> tuple[list[Column], list[Column], int]:
    """The columns of labels, the columns of data, and the rows of headings."""
    grid, data = table.grid, data_columns(table)
    others = [c for c in table.without(data) if not labels.is_remark(c)]
    sides = [column for column in others if not data or column.position < data[0].position]
    sides = sides or [column for column in others if column.coded.is_unique][-1:]
    if options.labels in ("columns", "none"):
        return [], list(table.columns), int(options.labels == "columns") * max(grid.depth, 1)
    if options.labels:
        sides, data = (sides, data) if sides else (data[:1], data[1:])
        return sides, data, int(options.labels == "both") * max(grid.depth, 1)
    places = _places(table, data)
    is_series = grid.depth and are_alike([column.name for column in data[:3]])
    body, corner = grid.codes[grid.depth :, places], grid.kinds[0, 0]
    index: bool | None = bool(sides)
    header: bool | None = bool(grid.depth)
    if not (index or is_series or grid.depth > 1) and len(data) > 2:
        index = headers.are_labels(grid, body.T)
        index = index if grid.depth or index is False else None
    if not header:
        is_like_labels = corner == TEXT and are_alike(grid.text(slice(4), 0))
        header = False if is_like_labels or headers.are_labels(grid, body) is False else None
        if not sides and corner < TEXT:  # the corner, or else a lost value
            index = header = None
    if index is None or header is None:
        raise _ask_for_labels(grid, index, header)
    return (data[:1], data[1:], grid.depth) if index and not sides else (sides, data, grid.depth)


def _ask_for_labels(grid: TextGrid, index: bool | None, header: bool | None) -> Doubt:
    row = f"first row ({grid.line(0)}: {quote(', '.join(grid.text(0, slice(5))))})"
    column = f"first column ({quote(', '.join(grid.text(slice(5), 0)))})"
    doubtful = [words for words, known in ((row, header), (column, index)) if known is None]
    ways = [name for (r, c), name in _LABELS.items() if index in (None, r) and header in (None, c)]
    return Doubt(
        f"The {' and the '.join(doubtful)} could be labels or data. Say with --labels whether the "
        "rows, the columns, both or none have labels.",
        choose("labels", *ways),
    )


def _places(table: LongTable, columns: Sequence[Column]) -> NDArray[np.intp]:
    return np.searchsorted(table.grid.columns, [column.position for column in columns])


def _numbered(name: str, position: int, places: NDArray[np.intp]) -> Column:
    texts = np.array(["", *map(str, range(1, places.max() + 2))], dtype=object)
    kinds = np.where(texts == "", BLANK, NUMBER).astype(np.int8)
    return Column(name, position, (places + 1).astype(np.int32), texts, kinds, False, False)


def _with_units(columns: list[Column], rows: NDArray[np.intp], options: Options) -> list[Column]:
    """Mark the headings that only number replicates, and number rows that share their labels."""
    last = columns[-1]
    sides = [column for column in columns[:-1] if not column.is_heading]
    is_lower = len(sides) + 1 < len(columns) and not last.is_named and last.is_count
    is_worksheet = len(sides) > 1 and all(column.levels == 2 for column in sides)
    is_trait = options.mean and all(map(vocabulary.names_trait, last.labels[:3]))
    if is_lower or is_trait or (is_worksheet and last.unit is Unit.BLOCK):
        columns[-1] = last = replace(last, marks=Unit.SAMPLE)
    # Row numbers from R or pandas add nothing to other labels.
    kept = [c for c in sides if c.is_named or not c.is_numeric or c.levels <= rows[-1]] or sides
    columns = [column for column in columns if column in kept or column not in sides]
    is_shared = 1.5 * coded(kept).levels <= rows[-1] + 1 and not last.unit
    is_wanted = bool(options.stated_strata) or not options.mean
    if is_shared and is_wanted and all(column.name.casefold() != "subject" for column in columns):
        subject = _numbered("subject", last.position + 1, rows)
        columns.append(replace(subject, marks=Unit.SUBJECT))
    return columns


def split_by_response(table: LongTable, options: Options) -> list[LongTable]:
    """A table for each response. In a wide table, --response names some of the headings."""
    if not table.is_wide:
        return [replace(table, responses=(response,)) for response in table.responses]
    tops = [c for c in table.columns if c.is_heading or c.position == 0]
    levels = [(c, c.texts[code]) for c in tops for code in dict.fromkeys(c.codes.tolist()) if code]
    names = [name for _, name in levels]
    headings = shell.Items("heading", names, [f"heading{at + 1}" for at in range(len(names))])
    if (wanted := options.response) is not None:
        parts = [wanted] if headings.matching(wanted) else items(wanted)
        return [_under(table, *levels[headings.find(part, "--response")]) for part in parts]
    is_told = options.latin or (options.labels, options.factors) != (None, None)
    for column in tops if len(table.columns) > 2 and not is_told else ():
        if _may_be_responses(table, column):
            own = [at for at, level in enumerate(levels) if level[0] is column]
            words = [*map(headings.spell, own)]
            answers = choose("response", words[0], shell.join(",", words), *words[1:3])
            raise Doubt(
                f"The headings {listing(quote(names[at]) for at in own)} may be responses, or the "
                "levels of a factor. Name a response with --response, or give --labels both.",
                [*answers, Answer({"labels": "both"}, "the headings are the levels of a factor")],
            )
    return [table]


def _may_be_responses(table: LongTable, column: Column) -> bool:
    """By their names, or as the unnamed top row of a pivot table."""
    words = column.labels
    if len(words) < 2 or column.is_numeric or column.hint is not Hint.NONE or column.unit:
        return False
    are_summaries = 2 * matches(words, vocabulary.SUMMARY_BESIDE_TOTALS).sum() > len(words)
    is_over_pivot = column.is_heading and not column.is_named and table.columns[-1].is_named
    return bool(are_summaries or is_over_pivot or any(map(vocabulary.names_trait, words)))


def _under(table: LongTable, column: Column, heading: str) -> LongTable:
    """The records under one heading, which then names the response."""
    value, kept = table.responses[0], (column.texts == heading)[column.codes]
    part = table.changed({value: replace(value, name=heading)}, kept)
    columns = tuple(c for c in part.columns if c.position != column.position)
    return replace(part, columns=columns, labels=columns)
