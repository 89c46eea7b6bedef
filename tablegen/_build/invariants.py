"""What is true of every cell's rows. A build stores no cell that fails; `verify` looks again."""

import numpy as np

from tablegen._families.base import Cell, Family, Rows


def fault(family: Family, cell: Cell, rows: Rows) -> str | None:
    """The first thing that is wrong with the rows, if anything is."""
    if not len(rows.value):
        return "it has no rows"
    if not np.isfinite(rows.value).all():
        return "a value is not finite"
    if not ((rows.error >= 0) & (rows.error < np.inf)).all():
        return "an error is negative or not finite"
    if rows.draws.min() < 0:
        return "a number of draws is negative"
    low, high = family.support(cell)
    if rows.value.min() < low or rows.value.max() > high:
        return f"a value is outside the support, {low:.6g} to {high:.6g}"
    if family.tail is None:
        return None if len(rows.value) == 1 else "it has more than one mean"
    if not (rows.alpha[0] < 1 and rows.alpha[-1] > 0 and (np.diff(rows.alpha) < 0).all()):
        return "alpha does not descend from below 1 to above 0"
    # Ties are allowed: near the end of a support, neighbouring quantiles can be the same double.
    outwards = np.diff(rows.value) if family.tail == "upper" else -np.diff(rows.value)
    if (outwards < 0).any():
        return "the values are not monotone in alpha"
    return None
