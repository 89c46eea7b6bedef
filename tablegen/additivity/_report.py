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
from tablegen.additivity._al_shiha_yang import al_shiha_yang, check_k
from tablegen.additivity._linear import latin_square, tukey_latin
from tablegen.additivity._products import boik_marasinghe, johnson_graybill, multiway_lrt
from tablegen.additivity._read import Layout
from tablegen.additivity._result import Result, Tables
from tablegen.additivity._roots import lbi, main_effects, root_test, tusell
from tablegen.additivity._stepwise import stepwise
from tablegen.additivity._table import whole_number
from tablegen.additivity._tukey import mandel, tukey
from tablegen.additivity._variances import separate_variances

# Unless the user names the draws, a test may spend about this long simulating. Costs are reckoned
# from the design, never timed, so that a report is the same on every machine.
_SECONDS = 8.0
_FEWEST_DRAWS = 1000
# Each stage of the stepwise test is a new exact distribution, which takes seconds for many roots.
_MANY_ROOTS = 50
_MOST_STAGES = 5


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
        spectrum = 4e-8 * p + 3e-9 * p**2
        yield "mandel", mandel
        yield "mandel_columns", partial(mandel, axis=1)
        yield "johnson_graybill", partial(johnson_graybill, tables=settings.tables)
        yield "lbi", simulated(lbi, spectrum)
        yield "tusell", simulated(tusell, spectrum)
        most = _MOST_STAGES if p > _MANY_ROOTS else None
        source = {"tables": settings.tables, "draws": settings.draws, "seed": settings.seed}
        yield "stepwise", partial(stepwise, max_terms=most, **source)  # type: ignore[arg-type]
        if settings.c is not None:
            ratio_test = partial(root_test, family="root_ratio", c=settings.c)
            yield "root_test", simulated(ratio_test, spectrum)
            yield "main_effects", simulated(partial(main_effects, c=settings.c), spectrum)
        if _unequal_counts(layout):
            yield "separate_variances", separate_variances
    else:
        yield "boik_marasinghe", partial(boik_marasinghe, tables=settings.tables)
        searched = sum(m > 2 for m in levels) > 2
        yield "multiway_lrt", simulated(multiway_lrt, searched * (1e-5 + 1e-7 * n), 10**5)
    if settings.k is None:
        yield "al_shiha_yang", _needs_k
    else:
        contrast_test = partial(al_shiha_yang, k=settings.k, contrasts=settings.contrasts)
        yield "al_shiha_yang", simulated(contrast_test, 1.2e-8 * n * settings.k)


def _within_budget(
    settings: Settings, test: Callable[..., Result], seconds_per_draw: float, usual: int = 10**6
) -> Callable[..., Result]:
    """The test with the user's draws, or with its usual number, or with as many as are quick."""

    def run(layout: Layout, alpha: float) -> Result:
        draws = settings.draws
        if draws is None and usual * seconds_per_draw > _SECONDS:
            draws = 10 ** math.floor(math.log10(_SECONDS / seconds_per_draw))
            needed = max(_FEWEST_DRAWS, math.ceil(20 / min(alpha, 1 - alpha)))
            if needed * seconds_per_draw > _SECONDS:
                raise ValueError(
                    f"simulating its null distribution for this design would take over "
                    f"{_SECONDS:.0f} s. To run it anyway, add --draws {needed}"
                )
            draws = max(draws, needed)
        return test(layout, alpha=alpha, tables=settings.tables, draws=draws, seed=settings.seed)

    return run


def _needs_k(layout: Layout, alpha: float) -> Result:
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
