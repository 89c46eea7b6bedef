"""What the plots share. matplotlib is imported only when one is drawn."""

from typing import Any

import numpy as np

from tablegen.additivity._table import Floats, Table

PANEL = (5.0, 4.6)  # inches
MOST_POINTS = 2000
# Users' labels are text, whatever dollar signs or backslashes they hold.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def new_axes(size: tuple[float, float] = PANEL) -> Any:
    """Axes on a new pyplot figure."""
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("plots need matplotlib: pip install matplotlib") from None
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def drawable(table: Table, values: Floats) -> tuple[Floats, str]:
    """Values in the user's units, or in a named multiple where matplotlib would overflow."""
    if abs(table.exponent) < 900:
        return table.in_units(values), ""
    return values, f" / 2^{table.exponent}"


def spread(count: int, most: int) -> Any:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))
