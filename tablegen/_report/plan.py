"""Runs the entries that apply to a layout."""

import warnings
from dataclasses import dataclass, field
from typing import Any

from tablegen._errors import (
    ConvergenceError,
    NeedsOption,
    NothingToTest,
    ResolutionWarning,
    TableError,
)
from tablegen._read import Layout
from tablegen._report.case import Case, Settings
from tablegen._report.entries import ENTRIES


@dataclass(frozen=True)
class Report:
    """Results, and the reasons for the tests that have none, by the name of the test."""

    case: Case
    tests: dict[str, Any] = field(default_factory=dict)
    not_applicable: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def make_report(layout: Layout, settings: Settings) -> Report:
    case = Case(layout, settings)
    report, hopeless = Report(case), None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResolutionWarning)  # the report marks its bounds
        for entry in (entry for entry in ENTRIES if entry.applies(case)):
            try:
                options = entry.options(case)
                report.tests[entry.name] = entry.test(layout, alpha=settings.alpha, **options)
            except TableError:
                raise
            except NeedsOption as reason:
                report.not_applicable[entry.name] = hopeless or str(reason)
            except NothingToTest as reason:
                report.not_applicable[entry.name] = hopeless = str(reason)
            except (ValueError, ConvergenceError) as reason:
                report.not_applicable[entry.name] = str(reason)
    if case.unequal_counts:
        report.notes.append(
            "The cells are means of unequal counts, so their variances differ. Only Johnson's "
            "test allows for that; the other p-values may be too small."
        )
    return report
