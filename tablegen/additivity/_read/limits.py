"""The largest data file that is read."""

MAX_BYTES = 100 * 2**20
MAX_UNPACKED = 4 * MAX_BYTES
MAX_MEMORY = 2 * 2**30  # of the process that opens a workbook
MAX_CELLS = 10**6
MAX_WITH_EMPTY = 25 * 10**6  # cells, when the empty ones are counted too
MAX_FACTORS = 6
# Labels, titles and margins are not cells. These limits leave room for them.
MOST_ROWS = MAX_CELLS + MAX_CELLS // 10
MOST_FIELDS = MOST_ROWS * (MAX_FACTORS + 4)

TOO_MANY_CELLS = f"The table exceeds the limit of {MAX_CELLS:,} cells."


def check_bytes(size: int, most: int = MAX_BYTES, state: str = "") -> None:
    if size > most:
        raise ValueError(f"The file exceeds the limit of {most // 2**20} MB{state}.")


def check_extent(rows: int, fields: int) -> None:
    """Refuse a file that is too large, both as a long table and as a matrix."""
    if rows > MOST_ROWS or fields > 1.5 * MAX_CELLS + (MAX_FACTORS + 2) * rows:
        raise ValueError(TOO_MANY_CELLS)
