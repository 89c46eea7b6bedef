"""Statistics that look for one pattern among a two-way table's rows or cells.

None is a function of the roots, so each depends on both numbers of levels. Those that group the
rows take them first; the others are the same for a table and its transpose.
"""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, Literal

from tablegen._families import grids
from tablegen._families.base import Cell, Family, Ranges
from tablegen._families.dimensions import MAX_Q, NoDistribution, crossed, factor_levels, keywords
from tablegen._families.grids import span
from tablegen._families.methods import Simulated
from tablegen._simulate.target import BREAKS, Target

# At these limits 10^5 draws take up to a minute for the splits, and a few for the cells.
MAX_SPLIT_ROWS = 20
MAX_ROWS = 10_000
MAX_CLUSTERED_CELLS = 10_000
MAX_CONTRASTS = 2_000_000

_FEW_CELLS = 40
_PUBLISHED: Ranges = {"m1": span(2, 10), "m2": span(2, 20)}


def _check_rows(name: str, a: int, b: int, least: int) -> None:
    if a < least:
        raise NoDistribution(
            f"{name} needs at least {least} levels of the factor that it examines, not {a}"
        )
    if b > MAX_Q:
        raise ValueError(f"{name} is limited to {MAX_Q:,} levels of the other factor, not {b:,}")


def _splits(name: str, a: int, b: int) -> None:
    _check_rows(name, a, b, least=4 if name == "kksa" else 3)
    if a > MAX_SPLIT_ROWS:
        raise ValueError(
            f"{name} tries every split of {a:,} levels into two groups, which is past the limit "
            f"of {MAX_SPLIT_ROWS} levels: each one more doubles the work"
        )


def _rows(name: str, a: int, b: int) -> None:
    _check_rows(name, a, b, least=3)
    if (a, b) == (3, 2):
        raise NoDistribution(f"{name} is constant for a 3x2 layout, so it tests nothing")
    if a > MAX_ROWS:
        raise ValueError(f"{a:,} levels are past the limit of {MAX_ROWS:,} for {name}")


def _clusters(name: str, a: int, b: int) -> None:
    if (a - 1) * (b - 1) < 3:
        raise NoDistribution(
            f"{name} has no degrees of freedom for error in a {a}x{b} layout: "
            "it needs at least 3x3 or 2x4"
        )
    if a * b > MAX_CLUSTERED_CELLS:
        raise ValueError(
            f"a {a}x{b} layout has {a * b:,} cells, "
            f"past the limit of {MAX_CLUSTERED_CELLS:,} for {name}"
        )


def _tetrads(name: str, a: int, b: int) -> None:
    contrasts = math.comb(a, 2) * math.comb(b, 2)
    if contrasts == 1:
        raise NoDistribution(
            f"{name} is constant for a {crossed((a, b))} layout, so it tests nothing"
        )
    if contrasts > MAX_CONTRASTS:
        raise ValueError(
            f"a {a}x{b} layout has {contrasts:,} contrasts of two rows and two columns, "
            f"past the limit of {MAX_CONTRASTS:,} for {name}"
        )


def _designs(box: Ranges) -> Iterator[dict[str, Any]]:
    return ({"levels": levels} for levels in product(box["m1"], box["m2"]))


def _family(
    name: str,
    statistic: str,
    model: str,
    check: Callable[[str, int, int], None],
    support: tuple[float, float] = (0.0, math.inf),
    *,
    by_rows: bool = True,
    published: bool = True,
    tail: Literal["upper", "lower"] = "upper",
) -> Family:
    def reduce(given: dict[str, Any]) -> Cell:
        levels = factor_levels(given["levels"], most=2)
        check(name, *levels)
        return levels if by_rows else tuple(sorted(levels))

    def method(cell: Cell) -> Simulated:
        # A million draws where they take a fraction of a second.
        cheap = cell[0] in _PUBLISHED["m1"] if by_rows else math.prod(cell) <= _FEW_CELLS
        return Simulated(Target(model, cell, name), draws=10**6 if cheap else 10**5)

    def boxes(preset: str, ranges: Ranges) -> list[Ranges]:
        return [_PUBLISHED] if ranges or (published and preset == "full") else []

    cell, columns = keywords(name, reduce, ("levels",)), ("m1", "m2")
    return Family(
        name=name,
        statistic=statistic,
        columns=columns,
        cell=cell,
        grid=grids.grid(cell, columns, boxes, _designs if by_rows else grids.ascending_levels),
        range_names=columns,
        support=lambda cell: support,
        method=method,
        tail=tail,
        breaks=BREAKS.get(name, ()),
        by_name=True,
    )


FAMILIES = (
    _family("franck", "largest F over the splits of the rows (Franck et al.)", "splits", _splits),
    _family(
        "kksa",
        "least p-value of a variance ratio over the splits of the rows",
        "split_ratios",
        _splits,
        (0.0, 1.0),
        tail="lower",
    ),
    _family("piepho", "unevenness of the rows' variances (Piepho)", "rows", _rows),
    _family(
        "malik",
        "F for three clusters of the residuals (Malik et al.)",
        "clusters",
        _clusters,
        by_rows=False,
    ),
    _family(
        "kkm",
        "largest 2 x 2 contrast / their trimmed median (Kharrati-Kopaei-Miller)",
        "tetrads",
        _tetrads,
        (1.0, math.inf),
        by_rows=False,
        published=False,
    ),
)
