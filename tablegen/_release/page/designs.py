"""Which designs a family takes, as rules that `web/designs.js` can apply.

They are the family's own records of its size and indices, which `_families/sizes.py` describes.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tablegen._families import same_law
from tablegen._families.base import Cell, Family
from tablegen._families.description import Heading
from tablegen._families.dimensions import DIMENSIONS, MAX_DF, MAX_FACTORS
from tablegen._families.grids import span
from tablegen._families.sizes import Contrasts, Index, Levels, Manova, Multiway, Roots, Size
from tablegen._release.page.ranges import stored_range

_ORDER = 10  # of a design that is neither the smallest nor near a limit

# The ways to give a size. Two tests share a way only if its fields mean the same in both.
# An address chooses a way by any of its `keys`, and the form shows its `guide` under the fields.
_LEVELS = {
    "label": "Rows and columns of a table",
    "names": ["levels"],
    "keys": ["levels", "rows", "columns"],
}
_CONTRASTS = {"label": "Contrasts", "names": ["n"], "keys": ["n"]}
_ROOTS = {"label": "Variables and degrees of freedom", "names": ["p", "q"], "keys": ["p", "q"]}
_MEASURES = {
    **_ROOTS,
    "label": "Measures and degrees of freedom",
    "guide": "With k measures on N subjects in g groups, p = k \u2212 1 and q = N \u2212 g.",
}
_GROUPS = {
    "label": "Groups and subjects",
    "names": ["p", "groups", "subjects"],
    "keys": ["groups", "subjects"],
    "guide": "With covariates or several factors, give the degrees of freedom instead.",
}
_DEGREES = {
    "label": "Degrees of freedom",
    "names": ["p", "q", "df"],
    "keys": ["q", "df"],
    "guide": "With N subjects in g groups, q = g \u2212 1 and df = N \u2212 g. They are not the "
    "“Num DF” and “Den DF” that programs print beside F.",
}


def rules(family: Family, stored: Sequence[Cell] = ()) -> dict[str, Any]:
    labels = {name: DIMENSIONS[name].label for name in family.columns if name in DIMENSIONS}
    if isinstance(family.size, Manova):
        labels |= {"groups": "Groups", "subjects": "Total subjects"}
    ways = [
        {**way, "stored": stored_range(family, stored, _is_layout(family, way)) if stored else ""}
        for way in _ways(family)
    ]
    return {
        "labels": {**labels, **family.description.labels},
        "indices": [_index(index) for index in family.indices],
        "borrows": _borrows(family),
        "bounds": _bounds(family),
        "ways": ways,
        "example": example(family, stored),
        **_limits(family.size),
    }


def _ways(family: Family) -> list[Mapping[str, Any]]:
    """A visitor is offered the first."""
    heading = family.description.heading
    if isinstance(family.size, Manova):
        return [_GROUPS, _DEGREES]
    known: dict[tuple[str, ...], Mapping[str, Any]] = {
        (): {"label": "", "names": [], "keys": []},
        ("levels",): _LEVELS,
        ("n",): _CONTRASTS,
        ("p", "q"): _MEASURES if heading is Heading.MANOVA else _ROOTS,
    }
    ways = [known[form] for form in family.size.forms]
    return ways[::-1] if heading is Heading.TWO_WAY else ways


def _is_layout(family: Family, way: Mapping[str, Any]) -> bool:
    return way is _LEVELS and not isinstance(family.size, Contrasts)


def _limits(size: Size) -> dict[str, Any]:
    """Among levels, p and q count as p + 1 and q + 1."""
    if isinstance(size, Contrasts):
        return {"factors": MAX_FACTORS, "least": size.least, "most": size.most}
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
            "qBelowP": size.q_below_p,
            "mostDf": MAX_DF if isinstance(size, Manova) else None,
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
    if isinstance(family.size, Manova):
        p, q, df = cell
        named = {"p": p, "groups": q + 1, "subjects": df + q + 1}
    elif "p" in named and _ways(family)[0] is _LEVELS:
        named = {"levels": (named.pop("p") + 1, named.pop("q") + 1), **named}
    return {
        name: ",".join(map(str, value)) if name == "levels" else str(value)
        for name, value in named.items()
    }


def example(family: Family, stored: Sequence[Cell]) -> dict[str, str]:
    """A design of a usual size: the nearest to one that is stored, if any is."""
    typical = {name: DIMENSIONS[name].typical for name in family.columns if name in DIMENSIONS}
    if isinstance(family.size, Manova):
        typical = {"p": 3, "q": 3, "df": 36}  # four groups of ten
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
