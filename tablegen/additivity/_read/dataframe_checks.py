"""A DataFrame that holds more than the cells of a two-way table is refused, or warned of."""

from itertools import combinations

import numpy as np

from tablegen._arrays import Floats
from tablegen._errors import warn
from tablegen.additivity._design.structure import determines, recode
from tablegen.additivity._design.vocabulary import FACTOR_NAME, INDEX_NAME, are_alike, names_total
from tablegen.additivity._read import limits, totals
from tablegen.additivity._read.numbers import count_up

_OVERRULE = "If every column is data, pass y.to_numpy()"
_LONG_COUNT = 5  # rows, from which 1, 2, 3, ... is no data even under a name that says nothing


def check_frame(values: Floats, labels: tuple[tuple[str, ...], ...]) -> None:
    for axis, names in enumerate(labels):
        lines, named = np.moveaxis(values, axis, 0), names_total(names)
        for at in (at for at in np.flatnonzero(named) if totals.match(lines[at], lines[~named])):
            raise ValueError(f"{names[at]!r} holds the totals or means of the others: drop it")
    for side, names in zip(("index", "columns"), labels, strict=True):
        if _holds_factors(names):
            warn(
                f"y is taken as a {values.shape[0]} x {values.shape[1]} two-way table, though the "
                f"MultiIndex of its {side} crosses several factors. read_layout(y) gives each an "
                "axis of its own; y.to_numpy() keeps this reading without the warning"
            )
    names = labels[1]
    if are_alike(names):
        return
    if _is_long(values):
        raise ValueError(
            "y looks like a long table, with factors in its columns: pivot it to one axis per "
            f"factor, or use read_layout(y). {_OVERRULE}"
        )
    if _are_labels(values[:, 0], names):
        raise ValueError(
            f"column {names[0]!r} looks like row labels: make it the index, or drop it. {_OVERRULE}"
        )


def _holds_factors(names: tuple[str, ...]) -> bool:
    """Whether labels are the tuples of a MultiIndex, two of whose levels cross."""
    if not all(name.startswith("(") and name.endswith(")") for name in names):
        return False
    parts = zip(*(name[1:-1].split(", ") for name in names), strict=False)
    levels = [recode(np.array(level)) for level in parts]
    return any(not (determines(a, b) or determines(b, a)) for a, b in combinations(levels, 2))


def _is_long(values: Floats) -> bool:
    """Whether all the columns but one hold every combination of their values once."""
    size, width = values.shape
    if size < 6 or not 3 <= width <= limits.MAX_FACTORS + 1:
        return False
    coded = [recode(column) for column in values.T]
    for response in range(width):
        codes, levels = zip(*coded[:response], *coded[response + 1 :], strict=True)
        if min(levels) > 1 and np.prod(levels, dtype=float) == size:
            return len(np.unique(np.ravel_multi_index(codes, levels))) == size
    return False


def _are_labels(column: Floats, names: tuple[str, ...]) -> bool:
    if len(column) < 3 or (column % 1).any() or len(np.unique(column)) < len(column):
        return False
    named = FACTOR_NAME.fullmatch(names[0]) or INDEX_NAME.fullmatch(names[0])
    if named and names[0] not in ("X", "ID") and not FACTOR_NAME.fullmatch(names[1]):
        return True
    return bool(count_up(column) and (named or len(column) >= _LONG_COUNT))
