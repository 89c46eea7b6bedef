"""A Parquet file, with the index that pandas stores beside the columns."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tablegen._read import limits
from tablegen._read.grid import Grid, from_records
from tablegen._read.phrases import clean, quote


def read(content: bytes, decimal: str | None) -> Grid:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        rows = file.metadata.num_rows
        limits.check_extent(rows, rows * file.metadata.num_columns)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"The Parquet file is damaged: {clean(str(error))}") from error
    columns = list(zip(table.column_names, table.columns, strict=True))
    index = []
    for entry in (table.schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(entry, str):
            name = "" if entry.startswith("__index_level_") else entry
            index += [(name, values) for stored, values in columns if stored == entry]
            columns = [column for column in columns if column[0] != entry]
        else:
            steps = range(entry["start"], entry["stop"], entry["step"])
            if len(steps) == rows and (entry["name"] is not None or steps != range(rows)):
                index.append((str(entry["name"] or ""), pa.array(steps)))
    columns = index + columns

    def records() -> Any:
        yield 0, [name for name, _ in columns]
        yield from enumerate(zip(*(_spell(*column, decimal) for column in columns), strict=True), 1)

    return from_records(records(), has_header=True, has_index=bool(index))


def _spell(name: str, values: Any, decimal: str | None) -> list[str]:
    """A column as text. Arrow writes the shortest digits that give the same number back."""
    try:
        texts = values.cast(pa.large_string())
    except pa.ArrowException:
        raise ValueError(
            f"Column {quote(name)} holds neither numbers nor labels, but {clean(str(values.type))}."
        ) from None
    if pa.types.is_timestamp(values.type):
        texts = pc.replace_substring_regex(texts, r" 00:00:00(\.0+)?$", "")
    if decimal == "comma" and (
        pa.types.is_floating(values.type) or pa.types.is_decimal(values.type)
    ):
        texts = pc.replace_substring(texts, ".", ",")
    return texts.fill_null("").to_pylist()
