"""Which designs a family takes, as rules that `web/designs.js` can apply.

They are the family's own records of its size and indices, which `_families/sizes.py` describes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tablegen._families import same_law
from tablegen._families.base import Cell, Family
from tablegen._families.description import Heading
from tablegen._families.dimensions import DIMENSIONS
from tablegen._families.grids import span
from tablegen._families.sizes import Contrasts, Index, Levels, Manova, Multiway, Roots, Size

_ORDER = 10  # of a design that is neither the smallest nor near a limit


def rules(family: Family) -> dict[str, Any]:
    indices = [_index(index) for index in family.indices]
    if isinstance(family.size, Manova):
        indices.insert(0, {"name": "df", "low": "p", "high": family.size.most_df, "words": {}})
    labels = {name: DIMENSIONS[name].label for name in family.columns if name in DIMENSIONS}
    return {
        "labels": {**labels, **family.description.labels},
        "indices": indices,
        "borrows": _borrows(family),
        "bounds": _bounds(family),
        "sizes": _size_names(family),
        **_limits(family.size),
    }


def _size_names(family: Family) -> list[list[str]]:
    """The ways to give a design's size. A visitor is offered the first."""
    ways = [[name for name in form if name != "df"] for form in family.size.forms if form]
    return ways[::-1] if family.description.heading is Heading.TWO_WAY else ways


def _limits(size: Size) -> dict[str, Any]:
    """Among levels, p and q count as p + 1 and q + 1."""
    if isinstance(size, Contrasts):
        return {"least": size.least, "most": size.most}
    if isinstance(size, Levels):
        return {
            "factors": len(size.columns),
            "sorted": size.is_sorted,
            "dropsTwos": isinstance(size, Multiway) and size.drops_twos,
            "least": size.least,
            "most": size.most,
        }
    if isinstance(size, Roots):
        return {
            "factors": 2,
            "sorted": size.q_below_p == "swap",
            "least": [(size.least + 1, size.least + 1)],
            "most": [(size.most_p + 1, size.most_q + 1)],
            "qBelowP": "shift" if isinstance(size, Manova) else size.q_below_p,
        }
    return {}


def _index(index: Index) -> dict[str, Any]:
    end = {"high": index.high} if index.short is None else {"short": index.short}
    found = {"name": index.name, "low": index.low, "words": dict(index.words), **end}
    if index.only:
        found["only"] = index.only
    if index.default is not None:
        found["default"] = str(index.default)
    return found


def address(family: Family, cell: Cell) -> dict[str, str]:
    """A cell in the page's address, with its size as a visitor is asked for it."""
    named = family.dimensions(cell)
    if "p" in named and _size_names(family)[0] == ["levels"]:
        named = {"levels": (named.pop("p") + 1, named.pop("q") + 1), **named}
    return {
        name: ",".join(map(str, value)) if name == "levels" else str(value)
        for name, value in named.items()
    }


def example(family: Family, stored: Sequence[Cell]) -> dict[str, str]:
    """A design of a usual size: the nearest to one that is stored, if any is."""
    typical = {name: DIMENSIONS[name].typical for name in family.columns if name in DIMENSIONS}
    levels = (3, 4, 5) if isinstance(family.size, Multiway) else (6, 8)
    cell = family.cell(**typical, levels=levels if isinstance(family.size, Levels) else None)
    if stored:
        cell = stored[np.abs(np.array(stored) - cell).sum(axis=1).argmin()]
    return address(family, cell)


def _cells(family: Family, first: int, last: int) -> list[Cell]:
    """The two-way designs of these orders, with every value of an index that the order bounds."""
    orders = span(first, last)
    levels = span(first + 1, last + 1)
    box = {
        "m1": levels,
        "m2": levels,
        "df": span(last, last),
        "c": span(0, last),
        "j": span(1, last),
    }
    if isinstance(family.size, Multiway):
        box = {"m1": span(2, 2), "m2": levels, "m3": levels}
    return sorted(family.grid("full", {"n": orders, "p": orders, "q": orders, "beta": (1,), **box}))


def _bounds(family: Family) -> list[float | None]:
    """Bounds on the statistic in every design. An end that rises with the order is no bound."""
    lows, highs = zip(*map(family.support, _cells(family, 2, _ORDER)), strict=True)
    steady = max(highs) == max(family.support(cell)[1] for cell in _cells(family, 2, _ORDER - 1))
    ends = lows[0] if len(set(lows)) == 1 else 0.0, max(highs) if steady else np.inf
    return [end if np.isfinite(end) else None for end in ends]


def _borrows(family: Family) -> dict[str, str]:
    """The tables that serve this family's two-way designs, by the end of its index if any."""
    first, *_, last = 2 * _cells(family, _ORDER, _ORDER)
    choices = {"first": first, "last": last} if family.indices else {"always": first}
    return {when: other[0] for when, cell in choices.items() if (other := same_law(family, cell))}
