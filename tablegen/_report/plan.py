"""Which tests `tablegen test` runs on a layout, and how much simulation it spends on each."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

import tablegen
from tablegen import ConvergenceError, ResolutionWarning, TableError
from tablegen._families import get_family
from tablegen._query.source import Source
from tablegen._read import Layout
from tablegen._simulate.target import seconds_per_draw
from tablegen.additivity._al_shiha_yang import al_shiha_yang, check_k
from tablegen.additivity._linear import latin_square, tukey_latin
from tablegen.additivity._products import boik_marasinghe, johnson_graybill, multiway_lrt
from tablegen.additivity._result import Result, Tables
from tablegen.additivity._roots import lbi, main_effects, root_test, tusell
from tablegen.additivity._stepwise import stepwise
from tablegen.additivity._table import as_table, whole_number
from tablegen.additivity._tukey import mandel, tukey
from tablegen.additivity._variances import separate_variances

# Unless the user names the draws, a test may spend about this long simulating. Costs are reckoned
# from the design, never timed, so that a report is the same on every machine.
_SECONDS = 8.0
_FEWEST_DRAWS = 1000
_PUBLISHED_CONTRASTS = 127
# Each stage of the stepwise test is a new exact distribution, which is slow for many roots.
_MANY_ROOTS = 50
_MOST_STAGES = 10


@dataclass(frozen=True)
class Settings:
    """The command's options. None leaves a choice to the report."""

    alpha: float = 0.05
    k: int | None = None
    c: int | None = None
    contrasts: str = "helmert"
    tables: Tables = None
    draws: int | None = None
    seed: int | None = None


@dataclass(frozen=True)
class Report:
    """Results, and the reasons for the tests that have none, by the name of the test."""

    layout: Layout
    settings: Settings
    tests: dict[str, Any] = field(default_factory=dict)
    not_applicable: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def make_report(layout: Layout, settings: Settings) -> Report:
    _check_settings(layout, settings)
    report = Report(layout, settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResolutionWarning)  # the report marks its bounds
        for name, run in _plan(layout, settings):
            try:
                report.tests[name] = run(layout, alpha=settings.alpha)
            except TableError:
                raise
            except (ValueError, ConvergenceError) as reason:
                report.not_applicable[name] = str(reason)
    if _unequal_counts(layout):
        report.notes.append(
            "The cells are means of unequal counts, so their variances differ. Only Johnson's "
            "test allows for that; the other p-values may be too small."
        )
    return report


def as_json(report: Report) -> dict[str, Any]:
    layout = report.layout
    tests = {name: _plain(result) for name, result in report.tests.items()}
    return {
        "levels": list(layout.values.shape),
        "factors": list(layout.factors),
        "labels": _plain(layout.labels),
        "response": layout.response,
        "alpha": report.settings.alpha,
        "tests": tests,
        "not_applicable": report.not_applicable,
        "notes": [*layout.notes, *report.notes],
    }


def _check_settings(layout: Layout, settings: Settings) -> None:
    """A mistaken option is the user's to correct, not a reason why one test does not apply."""
    levels, latin = layout.values.shape, layout.treatments is not None
    if settings.draws is not None or settings.seed is not None:
        source = {"draws": settings.draws, "seed": settings.seed}
        given: dict[str, Any] = {key: value for key, value in source.items() if value is not None}
        tablegen.distribution("lnk", n=3, k=1, **given)  # checks them, and simulates nothing
    if latin:
        latin_square(layout, None)
    if settings.k is not None:
        if latin:
            raise ValueError("--k is for a complete table: a Latin square has no such contrasts")
        check_k(settings.k, math.prod(m - 1 for m in levels))
    if settings.c is not None:
        if latin or len(levels) != 2 or min(levels) < 3:
            raise ValueError("--c is for a two-way table with 3 or more levels of each factor")
        p = min(levels) - 1
        whole_number(settings.c, "--c", 1, p - 1, f" for a table with {p} roots")


def _plan(layout: Layout, settings: Settings) -> Iterator[tuple[str, Callable[..., Result]]]:
    if layout.treatments is not None:
        yield "tukey_latin", tukey_latin
        return
    levels = layout.values.shape
    n, p = math.prod(m - 1 for m in levels), min(levels) - 1
    simulated = partial(_within_budget, settings)
    yield "tukey", tukey
    if len(levels) == 2:
        spectrum = seconds_per_draw("spectrum", (p, n // p))
        yield "mandel", mandel
        yield "mandel_columns", partial(mandel, axis=1)
        yield "johnson_graybill", partial(johnson_graybill, tables=settings.tables)
        yield "lbi", simulated(lbi, "lbi", spectrum)
        yield "tusell", simulated(tusell, "tusell", spectrum)
        most = _MOST_STAGES if p > _MANY_ROOTS else None
        source = {"tables": settings.tables, "draws": settings.draws, "seed": settings.seed}
        yield "stepwise", partial(stepwise, max_terms=most, **source)  # type: ignore[arg-type]
        if settings.c is not None:
            ratio_test = partial(root_test, family="root_ratio", c=settings.c)
            yield "root_test", simulated(ratio_test, "root_ratio", spectrum, j=settings.c + 1)
            effects_test = partial(main_effects, c=settings.c)
            yield "main_effects", simulated(effects_test, "main_effect", spectrum, c=settings.c)
        if _unequal_counts(layout):
            yield "separate_variances", separate_variances
    else:
        yield "boik_marasinghe", partial(_with_null_bias, tables=settings.tables)
        searched = tuple(sorted(m for m in levels if m > 2))
        search = seconds_per_draw("tensor", searched) if len(searched) > 2 else 0.0
        yield "multiway_lrt", simulated(multiway_lrt, "w", search)
    if settings.k is None:
        yield "al_shiha_yang", _needs_k
    else:
        contrast_test = partial(al_shiha_yang, k=settings.k, contrasts=settings.contrasts)
        runs = 1 if n <= _PUBLISHED_CONTRASTS else settings.k  # each step has its own n
        steps = runs * seconds_per_draw("contrasts", (n,))
        yield "al_shiha_yang", simulated(contrast_test, "lnk", steps, k=settings.k)


def _within_budget(
    settings: Settings, test: Callable[..., Result], family: str, draw_cost: float, **index: int
) -> Callable[..., Result]:
    """The test with the user's draws, or with its usual number, or with as many as are quick."""

    def stored(layout: Layout) -> bool:
        source = Source(get_family(family), settings.tables, seed=settings.seed)
        return source.rows(source.family.cell(levels=layout.values.shape, **index)) is not None

    def run(layout: Layout, alpha: float) -> Result:
        draws, usual = settings.draws, 10**5 if family == "w" else 10**6
        if draws is None and usual * draw_cost > _SECONDS and not stored(layout):
            draws = 10 ** math.floor(math.log10(_SECONDS / draw_cost))
            needed = max(_FEWEST_DRAWS, math.ceil(20 / min(alpha, 1 - alpha)))
            if needed * draw_cost > _SECONDS:
                _check_design(layout, family)
                raise ValueError(_too_slow(needed, needed * draw_cost))
            draws = max(draws, needed)
        return test(layout, alpha=alpha, tables=settings.tables, draws=draws, seed=settings.seed)

    return run


def _too_slow(draws: int, seconds: float) -> str:
    cost = f"{draws:,} draws of its null distribution would take"
    if seconds > 3600:
        return f"{cost} over an hour, which is the limit for a query"
    time = f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:.0f} minutes"
    return f"{cost} roughly {time}. To run it anyway, add --draws {draws}"


def _with_null_bias(layout: Layout, **options: Any) -> Result:
    result = boik_marasinghe(layout, **options)
    result.null_bias  # noqa: B018 - computed on first use, and then kept with the other fields
    return result


def _check_design(layout: Layout, family: str) -> None:
    """Raise any reason that no option would overcome, before the report suggests one."""
    table = as_table(layout)
    table.residuals  # noqa: B018 - an additive table raises
    index: dict[str, Any] = {}
    if family == "lnk":
        index["k"] = check_k(1, math.prod(m - 1 for m in table.levels))
    tablegen.distribution(family, levels=table.levels, **index)


def _needs_k(layout: Layout, alpha: float) -> Result:
    _check_design(layout, "lnk")
    raise ValueError(
        "it needs --k, the most contrasts that you expect to be real. Choose k beforehand, erring "
        "high. The points off the line of the half-normal plot (--plot) suggest one, but a k read "
        "from these same data makes the p-value too small"
    )


def _unequal_counts(layout: Layout) -> bool:
    return layout.counts is not None and bool(np.ptp(layout.counts))


def _plain(value: Any) -> Any:
    """A result as JSON values. A sum of squares too large for a float becomes null."""
    if dataclasses.is_dataclass(value):
        return {name.rstrip("_"): _plain(item) for name, item in vars(value).items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
