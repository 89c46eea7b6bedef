"""The report's tests, one entry each, in the order in which they are shown."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from tablegen import additivity
from tablegen._errors import NeedsOption
from tablegen._families.dimensions import MAX_N
from tablegen._labels import printable
from tablegen._report import sentences
from tablegen._report.case import Case

_PUBLISHED_CONTRASTS = 127
# Each stage of the stepwise test is a new exact distribution, which is slow for many roots.
_MANY_ROOTS = 50
_MOST_STAGES = 10


@dataclass(frozen=True)
class Entry:
    name: str  # its key in JSON
    title: Callable[[Case], str]
    # If so, the report gives either its result or the reason why it has none.
    applies: Callable[[Case], bool]
    test: Callable[..., Any]  # of the layout and alpha
    options: Callable[[Case], dict[str, Any]] = lambda case: {}
    sentences: Callable[[Any], Iterable[str]] = lambda result: ()
    # It asks another question than "is there interaction?", so it has no row in the table.
    follow_up: bool = False


def _mandel(name: str, axis: int) -> Entry:
    return Entry(
        name,
        lambda case: f"Mandel, {printable(case.layout.factors[axis], 20)} slopes",
        lambda case: case.two_way,
        additivity.mandel,
        lambda case: {"axis": axis},
        sentences.mandel,
    )


def _contrast_options(case: Case) -> dict[str, Any]:
    k, n = case.settings.k, case.contrasts
    if k is not None:
        runs = 1 if n <= _PUBLISHED_CONTRASTS else k  # each step has its own n
        return {"k": k, "contrasts": case.settings.contrasts, **case.source("lnk", runs, k=k)}
    if n < 2:
        raise ValueError("the interaction is a single contrast, with no others to compare it to")
    if n > MAX_N:
        raise ValueError(f"the interaction has {n:,} contrasts, and the limit is {MAX_N:,}")
    raise NeedsOption(
        "it needs --k, the most contrasts that you expect to be real. Choose k beforehand, erring "
        "high. The points off the line of the half-normal plot (--plot) suggest one, but a k read "
        "from these same data makes the p-value too small"
    )


def _root_options(case: Case) -> dict[str, Any]:
    c = case.settings.c or 0
    return {"family": "root_ratio", "c": c, **case.source("root_ratio", j=c + 1)}


ENTRIES = (
    Entry(
        "tukey_latin",
        lambda case: "Tukey, Latin square",
        lambda case: case.latin,
        additivity.tukey_latin,
        sentences=sentences.tukey,
    ),
    Entry(
        "tukey",
        lambda case: "Tukey (Harter-Lum)" if case.multiway else "Tukey",
        lambda case: not case.latin,
        additivity.tukey,
        sentences=sentences.tukey,
    ),
    _mandel("mandel", 0),
    _mandel("mandel_columns", 1),
    Entry(
        "johnson_graybill",
        lambda case: "Johnson-Graybill",
        lambda case: case.two_way,
        additivity.johnson_graybill,
        lambda case: {"tables": case.settings.tables},
        sentences.product,
    ),
    Entry(
        "lbi",
        lambda case: "Locally best invariant",
        lambda case: case.two_way,
        additivity.lbi,
        lambda case: case.source("lbi"),
    ),
    Entry(
        "tusell",
        lambda case: "Tusell (small rejects)",
        lambda case: case.two_way,
        additivity.tusell,
        lambda case: case.source("tusell"),
    ),
    Entry(
        "stepwise",
        lambda case: "Stepwise",
        lambda case: case.two_way,
        additivity.stepwise,
        lambda case: {
            "max_terms": _MOST_STAGES if case.roots > _MANY_ROOTS else None,
            **case.source(),
        },
        sentences.stepwise,
        follow_up=True,
    ),
    Entry(
        "root_test",
        lambda case: "Krishnaiah-Yochmowitz",
        lambda case: case.settings.c is not None,
        additivity.root_test,
        _root_options,
        sentences.root_test,
    ),
    Entry(
        "main_effects",
        lambda case: "Main effects",
        lambda case: case.settings.c is not None,
        additivity.main_effects,
        lambda case: {"c": case.settings.c, **case.source("main_effect", c=case.settings.c)},
        sentences.main_effects,
        follow_up=True,
    ),
    Entry(
        "separate_variances",
        lambda case: "Johnson, unequal counts",
        lambda case: case.two_way and case.unequal_counts,
        additivity.separate_variances,
        sentences=sentences.separate_variances,
    ),
    Entry(
        "boik_marasinghe",
        lambda case: "Boik-Marasinghe u",
        lambda case: case.multiway,
        additivity.boik_marasinghe,
        lambda case: {"tables": case.settings.tables},
        sentences.boik_marasinghe,
    ),
    Entry(
        "multiway_lrt",
        lambda case: "Likelihood ratio w",
        lambda case: case.multiway,
        additivity.multiway_lrt,
        lambda case: case.source("w"),
    ),
    Entry(
        "al_shiha_yang",
        lambda case: "Al-Shiha-Yang",
        lambda case: not case.latin,
        additivity.al_shiha_yang,
        _contrast_options,
        sentences.al_shiha_yang,
    ),
)

BY_NAME = {entry.name: entry for entry in ENTRIES}
