"""What a reader should know about a table's empty cells."""

import numpy as np
from numpy.typing import NDArray

from tablegen._text import listed
from tablegen.additivity._fit.table import Table


def design_notes(table: Table) -> tuple[str, ...]:
    """Sentences on the levels that tell nothing of interaction, and on a disconnected design."""
    if table.is_complete:
        return ()
    notes = []
    for axis in range(len(table.levels)):
        counts = table.margin(axis)[1]
        if (counts == 0).any():
            notes.append(f"No cell is observed for {name_levels(table, axis, counts == 0)}.")
        if (counts == 1).any():
            notes.append(
                "A level seen once is fitted exactly, and says nothing about interaction: "
                f"{name_levels(table, axis, counts == 1)}."
            )
    if len(table.levels) == 2 and (parts := table.observed_cells.groups.max() + 1) > 1:
        notes.append(
            f"The design is disconnected: it falls into {parts} parts that share no level. "
            "Interaction is tested within them, and effects in different parts cannot be compared."
        )
    return tuple(notes)


def name_levels(table: Table, axis: int, chosen: NDArray[np.bool_]) -> str:
    """A factor's name and its first few chosen levels."""
    names = [repr(table.labels[axis][level]) for level in np.flatnonzero(chosen)]
    return f"{table.factors[axis]} {listed(names)}"
