"""Tables with typed columns: Parquet files, and the DataFrames of pandas and polars."""

import ast
import csv
import io
import json
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tablegen._text import clean, quote
from tablegen.additivity._read import limits
from tablegen.additivity._read.grid import TextGrid, from_records
from tablegen.additivity._read.options import Notes

_SETTINGS = b"ARROW:extension:metadata"
_UNITS = {"Y": "Y", "A": "Y", "M": "M", "D": "D", "h": "h", "min": "m", "s": "s"}  # pandas: NumPy


def read_frame(frame: Any, decimal: str | None, notes: Notes) -> TextGrid:
    """Neither library is imported: a frame is known by what it can do."""
    if hasattr(frame, "iloc") and hasattr(frame, "index"):
        return _from_pandas(frame if hasattr(frame, "columns") else frame.to_frame(), decimal)
    table = frame.to_arrow() if hasattr(frame, "to_arrow") else frame
    if not isinstance(table, pa.Table):
        raise TypeError(f"read_layout takes a path or a DataFrame, not {type(frame).__name__}")
    limits.check_extent(table.num_rows, table.num_rows * table.num_columns)
    return _from_arrow(table, decimal, notes)


def _from_pandas(frame: Any, decimal: str | None) -> TextGrid:
    limits.check_extent(len(frame), frame.size)
    is_default = frame.index.name is None and list(frame.index) == list(range(len(frame)))
    index = [] if is_default else list(frame.index.names)
    mark = "," if decimal == "comma" else "."
    text = frame.to_csv(sep="\t", header=False, index=bool(index), decimal=mark, quoting=1)
    headings = [name if frame.columns.nlevels > 1 else [name] for name in frame.columns]
    return _grid(index, frame.columns.names, headings, csv.reader(io.StringIO(text), "excel-tab"))


def read_parquet(content: bytes, decimal: str | None, notes: Notes) -> TextGrid:
    import pyarrow.parquet as pq

    try:
        facts = pq.read_metadata(pa.BufferReader(content))
        groups = map(facts.row_group, range(facts.num_row_groups))
        chunks = [group.column(at) for group in groups for at in range(facts.num_columns)]
        limits.check_extent(facts.num_rows, sum(chunk.num_values for chunk in chunks))
        size = sum(chunk.total_uncompressed_size for chunk in chunks)
        limits.check_bytes(size, limits.MAX_UNPACKED, " unpacked")
        table = pq.ParquetFile(
            pa.BufferReader(content),
            read_dictionary={c.path_in_schema for c in chunks if c.has_dictionary_page},
            page_checksum_verification=True,
        ).read(use_threads=False)
        table.validate(full=True)
        return _from_arrow(table, decimal, notes)
    except (pa.ArrowException, OSError, UnicodeError, LookupError, json.JSONDecodeError) as error:
        raise ValueError(f"The Parquet file is damaged: {clean(str(error))}") from None


def _from_arrow(table: pa.Table, decimal: str | None, notes: Notes) -> TextGrid:
    """With the index and the header levels that pandas stores beside the columns."""
    facts = table.schema.pandas_metadata or {}
    typed = zip(table.schema, table.columns, strict=True)
    columns = [(field.name, _spell(field, values, decimal)) for field, values in typed]
    unused = (quote(name) for name, texts in columns if not texts)
    notes += [f"Did not use column {name}: it holds no numbers or labels." for name in unused]
    index = []
    for entry in facts.get("index_columns", []):
        if isinstance(entry, str):
            name = None if entry.startswith("__index_level_") else entry
            index += [(name, texts) for stored, texts in columns if stored == entry]
            columns = [column for column in columns if column[0] != entry]
        elif len(steps := range(entry["start"], entry["stop"], entry["step"])) == len(table):
            is_default = entry["name"] is None and steps == range(len(table))
            index += [] if is_default else [(entry["name"], list(map(str, steps)))]
    levels = [level["name"] for level in facts.get("column_indexes", [])] or [None]
    # Parquet keeps a column's place in a MultiIndex as the text of a tuple.
    headings = [_parts(name * bool(texts), len(levels)) for name, texts in columns]
    body = zip(*(texts or [""] * len(table) for _, texts in index + columns), strict=True)
    return _grid([name for name, _ in index], levels, headings, body)


def _parts(name: str, depth: int) -> Sequence[Any]:
    is_tuple = depth > 1 and name.startswith(("('", '("')) and name.endswith(("')", '")'))
    return ast.literal_eval(name) if is_tuple else [name, *[""] * (depth - 1)]


def _grid(index: list[Any], levels: Any, headings: list[Any], body: Iterable[Any]) -> TextGrid:
    def name(value: Any) -> str:
        return "" if value is None or value != value else str(value).removesuffix(" 00:00:00")

    header = [(0, [*map(name, (*index, *row))]) for row in zip(*headings, strict=True)]
    top_names = tuple(clean(name(level)) for level in levels)
    records = chain(header, enumerate(body, 1))
    return from_records(records, depth=len(levels), top_names=top_names, index_width=len(index))


def _spell(field: Any, values: Any, decimal: str | None) -> list[str] | None:
    """Numbers get the shortest digits that give them back. None for lists, raw bytes and so on."""
    # Arrow keeps an extension's name and settings in the type if it knows them, or else beside it.
    name, settings = map((field.metadata or {}).get, (b"ARROW:extension:name", _SETTINGS))
    if isinstance(kind := field.type, pa.BaseExtensionType):
        name = kind.extension_name.encode()
        settings = getattr(kind, "__arrow_ext_serialize__", bytes)()
        values = values.cast(kind := kind.storage_type)
    if pa.types.is_dictionary(kind):  # each distinct text is then held once
        texts: list[str] = []
        for part in values.chunks:
            inner = field.with_type(kind.value_type)
            if (known := _spell(inner, pa.chunked_array([part.dictionary]), decimal)) is None:
                return None
            texts += ["" if at is None else known[at] for at in part.indices.to_pylist()]
        return texts
    if name == b"pandas.period":
        return [_period(json.loads(settings or "")["freq"], at) for at in values.to_pylist()]
    if name == b"pandas.interval":
        return [f"{v['left']} to {v['right']}" if v else "" for v in values.to_pylist()]
    if pa.types.is_duration(kind) or pa.types.is_fixed_size_binary(kind):  # the last as a UUID is
        return ["" if value is None else str(value) for value in values.to_pylist()]
    try:
        values = values.cast(pa.large_string())
    except pa.ArrowException:
        return None
    if pa.types.is_timestamp(kind):
        values = pc.replace_substring_regex(values, r" 00:00:00(\.0+)?$", "")
    if decimal == "comma" and (pa.types.is_floating(kind) or pa.types.is_decimal(kind)):
        values = pc.replace_substring(values, ".", ",")
    return values.fill_null("").to_pylist()


def _period(frequency: str, ordinal: int | None) -> str:
    """Periods are counted from 1970."""
    unit = frequency.lstrip("0123456789").partition("-")[0]
    if ordinal is None:
        return ""
    if unit == "Q":
        return f"{1970 + ordinal // 4}Q{ordinal % 4 + 1}"
    if unit not in _UNITS:
        return f"{unit}{ordinal}"
    return str(np.array(ordinal).astype(f"datetime64[{_UNITS[unit]}]")).replace("T", " ")
