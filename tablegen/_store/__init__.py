"""Table sets on disk: a folder of Parquet files and their manifest (docs/format.md).

The store knows no statistics and no family. This module is the reading side, which a first
answer waits for; `write` and `replace` are imported by those who need them.
"""

from tablegen._store.reading import TableSet, locate, open_set, open_table, published
from tablegen._store.rounding import round_up
from tablegen._store.table import StoredTable

__all__ = ["StoredTable", "TableSet", "locate", "open_set", "open_table", "published", "round_up"]
