"""Runs the tests that apply to a layout."""

import inspect
import warnings
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import tablegen
from tablegen._checks import whole_within
from tablegen._errors import ConvergenceError, NeedsOption, NothingToTest, TableError
from tablegen._text import counted, listed, printable
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.ammi import LevelShares, level_shares
from tablegen.additivity._fit.strata import check_stated
from tablegen.additivity._methods.al_shiha_yang import check_k
from tablegen.additivity._methods.anova import AnovaTest, anova
from tablegen.additivity._methods.case import Case, Settings
from tablegen.additivity._methods.combined import combined_options
from tablegen.additivity._methods.permutation_check import PermutationCheck, permutation_check
from tablegen.additivity._methods.registry import VERDICTS, Procedure, procedure_named, procedures
from tablegen.additivity._report import factorial


@dataclass(frozen=True)
class Report:
    """Results, and the reasons for the tests that have none, by the name of the test."""

    case: Case
    tests: dict[str, Any] = field(default_factory=dict)
    not_applicable: dict[str, str] = field(default_factory=dict)

    def data(self, name: str) -> Case:
        return procedure_named(name).data(self.case)

    def short_title(self, name: str) -> str:
        procedure = procedure_named(name)
        return procedure.title.format(
            printable(self.data(name).layout.factors[procedure.axis or 0], 20)
        )

    def title(self, name: str) -> str:
        procedure, title = procedure_named(name), self.short_title(name)
        if procedure.multiway_title and self.data(name).multiway:
            return f"{title} ({procedure.multiway_title})"
        return f"{title} (small rejects)" if procedure.rejects_when_small else title

    def in_role(self, role: str) -> dict[str, Any]:
        return {
            name: result
            for name, result in self.tests.items()
            if procedure_named(name).role == role
        }

    @cached_property
    def deciding_test(self) -> str | None:
        """The test of the highest interaction that is valid for the errors as they are."""
        return next((name for name in VERDICTS if name in self.tests), None)

    @cached_property
    def permutation_check(self) -> PermutationCheck | None:
        """Of a rejection without replicates. Some tests that --tests can name look for outliers."""
        settings = self.case.settings
        is_checked = self.deciding_test == "combined" and not (
            settings.tests or self.case.factorial
        )
        if is_checked and self.tests["combined"].reject:
            with suppress(ValueError):  # no test can judge the table without its extreme values
                layout = self.data("combined").layout
                return permutation_check(layout, settings.alpha, settings.draws, settings.seed)
        return None

    @cached_property
    def anova(self) -> tuple[AnovaTest, ...]:
        """That of the design that the verdict is for, which may have more strata than the file."""
        with suppress(ValueError):  # there is no error to test against, as the tests say
            return anova(self.case.of_design.layout)
        return ()

    @cached_property
    def level_shares(self) -> LevelShares:
        with suppress(ValueError):  # there are no residuals, as the tests say
            return level_shares(self.case.layout)
        return ()

    @cached_property
    def notes(self) -> list[str]:
        """What the reader should know of the design, once each."""
        notes = [note for result in self.tests.values() for note in result.notes]
        if self.case.unequal_counts:
            notes.append(
                "The cells are means of unequal counts, so their variances differ. The verdict, "
                "the tests of the multiplicative terms and Johnson's test allow for that. The "
                "other tests of the means may give p-values that are too small."
            )
        if approximate := [row.source for row in self.anova if row.approximate]:
            notes.append(
                "The design is unbalanced, so the F test is approximate for "
                f"{listed(approximate)}. The tests against the row named error are exact."
            )
        lines = self.case.of_design.lines
        *parts, total = [row.df for row in self.anova] or [0]
        if lines and (lost := total - sum(parts)):
            notes.append(
                f"The analysis of variance leaves out {counted(lost, 'degree')} of freedom, in "
                "which treatments and blocks are confounded."
            )
        if hidden := [line.source[0] for line in lines if line.is_hidden]:
            notes.append(
                f"There is no F test for {listed(hidden)}, whose variation comes from two strata "
                "that cross."
            )
        return list(dict.fromkeys(notes))


def make_report(layout: Layout, settings: Settings, only: Container[str] | None = None) -> Report:
    """`only` leaves out all other tests, for a study that needs no more than these."""
    report, untestable = Report(Case(layout, settings)), None
    if trial := report.case.trial:
        check_stated(trial)
    factorial.check(report.case)
    _check_counts(report.case)
    _check_named(report)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tablegen.ResolutionWarning)  # the report marks its bounds
        for procedure in procedures().values():
            if not ((only is None or procedure.name in only) and _is_wanted(procedure, report)):
                continue
            try:
                report.tests[procedure.name] = _run(procedure, report)
            except TableError:
                raise
            except NeedsOption as reason:
                report.not_applicable[procedure.name] = untestable or str(reason)
            except NothingToTest as reason:
                report.not_applicable[procedure.name] = untestable = str(reason)
            except (ValueError, ConvergenceError) as reason:
                report.not_applicable[procedure.name] = str(reason)
    return report


def _check_counts(case: Case) -> None:
    """A mistaken option is the user's to correct, not a reason why one test does not apply."""
    k, c = case.settings.k, case.settings.c
    if k is not None and not case.two_level:
        if case.latin:
            raise ValueError("--k is for a complete table: a Latin square has no such contrasts")
        check_k(k, case.contrasts)
    if c is not None:
        roots = case.roots
        if not case.two_way or roots < 2:
            raise ValueError("--c is for a two-way table with 3 or more levels of each factor")
        whole_within("--c", c, 1, roots - 1, f" for a table with {roots} roots")


def _check_named(report: Report) -> None:
    for name in report.case.settings.tests or ():
        if name != "all" and not _applies(procedure_named(name), case := report.data(name)):
            kind = "a Latin square" if case.latin else f"a table of {len(case.levels)} factors"
            raise ValueError(f"--tests names {name}, which does not apply to {kind}")


def _is_wanted(procedure: Procedure, report: Report) -> bool:
    if len(report.case.levels) == 1:  # a fraction is no table
        return procedure.name == factorial.KEY
    named = report.case.settings.tests
    if named is None:
        wanted = procedure.runs != "named" and procedure.unless not in report.tests
    else:
        wanted = procedure.runs == "always" or "all" in named or procedure.name in named
    return wanted and _applies(procedure, report.data(procedure.name))


def _run(procedure: Procedure, report: Report) -> Any:
    case = report.data(procedure.name)
    if case.empty_cells and not procedure.takes_empty_cells:
        raise ValueError("the table has empty cells")
    trial = report.case.trial
    # Where the residuals are the only error, they must hold no block effects.
    if trial and not report.case.factorial and (procedure.view is None or trial.is_unreplicated):
        trial.of_interaction.check_unconfounded()
    options, levels = procedure.options(case), case.levels
    if procedure.name == "combined":
        options = combined_options(case, report.tests)
    if procedure.axis is not None:
        options["axis"], levels = (
            procedure.axis,
            (levels[procedure.axis], levels[1 - procedure.axis]),
        )
    if procedure.family:
        options |= case.query_options(procedure.family, levels=levels)
    if "nan_policy" in inspect.signature(procedure.test).parameters:
        options["nan_policy"] = "omit"
    return procedure.test(case.layout, alpha=case.settings.alpha, **options)


def _applies(procedure: Procedure, case: Case) -> bool:
    if procedure.applies:
        return procedure.applies(case)
    return not case.latin and procedure.suits(len(case.levels))
