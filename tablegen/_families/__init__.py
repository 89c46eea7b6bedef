"""The registry of families. It describes them, and imports no kernel."""

from collections.abc import Sequence

from tablegen._checks import shown
from tablegen._families import (
    any_root,
    complex_roots,
    correlation,
    effects,
    grids,
    manova,
    mean_squares,
    multivariate,
    multiway,
    roots,
    two_way,
)
from tablegen._families.base import Cell, Family, Preset, Ranges, Request
from tablegen._families.methods import Exact

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        *roots.FAMILIES,
        *any_root.FAMILIES,
        *multiway.FAMILIES,
        effects.LNK,
        *mean_squares.FAMILIES,
        *two_way.FAMILIES,
        *effects.LENTH,
        *manova.FAMILIES,
        *multivariate.FAMILIES,
        correlation.CORRELATION_ROOT,
        *complex_roots.FAMILIES,
    )
}

# A mistyped name with one of these words means that family, whichever it most resembles:
# `roys_largest_root` is not `largest_root`.
_TELLING_WORDS = {
    "roy": "roy",
    "wilk": "wilks",
    "lambda": "wilks",
    "pillai": "pillai",
    "hotel": "hotelling",
    "lawley": "hotelling",
    "manova": "roy",
    "horn": "correlation_root",
    "parallel": "correlation_root",
    "widom": "tracy_widom",
    "spheric": "mauchly",
    "johnson": "root_trace",
    "marasinghe": "u",
    "shiha": "lnk",
}
# Advice for a statistic outside a family's support, where one mistake is the usual cause.
USUAL_MISTAKES = {"tusell": "Mauchly's W is p^p times this statistic, and has the family mauchly"}


def get_family(name: str) -> Family:
    """The family of this name. A mistyped name gets the list of real ones."""
    if isinstance(name, str) and name in FAMILIES:
        return FAMILIES[name]
    import difflib

    typed = str(name).lower()[:50]
    alike = list(FAMILIES)
    if "complex" in typed:  # wherever the word stands, a real family is not meant
        typed = "complex_" + typed.replace("complex", "").strip("_- ")
        alike = [known for known in FAMILIES if "complex" in known]
    close = [meant for word, meant in _TELLING_WORDS.items() if word in typed]
    close = close or difflib.get_close_matches(typed, alike, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise ValueError(f"unknown family {shown(name)}{hint}; the families are {', '.join(FAMILIES)}")


def same_law(family: Family, cell: Cell) -> Request | None:
    """A cell of another family with this very distribution, whose table may be larger."""
    method = family.method(cell)
    if isinstance(method, Exact) and method.law != family.name and method.of_odds is None:
        other = FAMILIES.get(method.law)
        if other and len(other.columns) == len(method.arguments):
            return other.name, other.cell(**dict(zip(other.columns, method.arguments, strict=True)))
    return None


def choose_families(names: Sequence[str], preset: Preset, ranges: Ranges) -> list[Family]:
    """The families that a command covers, each with at least one cell in its grid.

    With no names, these are the preset's families, or those of them that read one of the ranges.
    A named family without a cell is an error, and so is a range that selects nothing.
    """
    if names:
        candidates = [get_family(name) for name in dict.fromkeys(names)]
    else:
        candidates = [
            family
            for family in FAMILIES.values()
            if any(family.grid(preset, {}))
            and not (ranges and (family.by_name or ranges.keys().isdisjoint(family.range_names)))
        ]
    for name, values in ranges.items():
        grids.check_range(name, values)
        if not any(name in family.range_names for family in candidates):
            if not names:
                readers = [other.name for other in FAMILIES.values() if name in other.range_names]
                raise ValueError(
                    f"{grids.option(name, values)} applies to no family of the {preset} preset: "
                    f"name the family, as in {readers[0]}"
                )
            takes = "; ".join(f"{family.name} takes {_options(family)}" for family in candidates)
            raise ValueError(f"{grids.option(name, values)} does not apply: {takes}")
    empty = [family for family in candidates if not any(family.grid(preset, ranges))]
    chosen = [family for family in candidates if family not in empty]
    for family in empty:
        unread = [
            name
            for name in ranges.keys() & family.range_names
            if not any(name in other.range_names for other in chosen)
        ]
        if names or unread:
            raise ValueError(_why_empty(family, preset, ranges))
    return chosen


def _options(family: Family) -> str:
    return ", ".join(f"--{name}" for name in family.range_names)


def _why_empty(family: Family, preset: Preset, ranges: Ranges) -> str:
    asked = [grids.option(name, ranges[name]) for name in family.range_names if name in ranges]
    if not asked:
        return (
            f"{family.name} has no cells in the {preset} preset: "
            f"choose some with the ranges {_options(family)}"
        )
    return (
        f"{' '.join(asked)} selects no cell of {family.name}. A grid leaves out designs that do "
        "not exist, such as k >= n, or whose statistic is constant, such as 2xN and 2x2xN. A range "
        f"that is not given follows the {preset} preset, with p <= q and m1 <= m2 <= m3"
    )
