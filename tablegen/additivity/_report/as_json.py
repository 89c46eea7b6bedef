"""The report as JSON values."""

import dataclasses
import math
from functools import cached_property
from typing import Any

import numpy as np

from tablegen.additivity._formatting import breakable
from tablegen.additivity._report import design, factorial
from tablegen.additivity._report.interactions import every_interaction, sphericity_note
from tablegen.additivity._report.run import Report
from tablegen.additivity._report.verdict import Verdict, verdict


def as_json(report: Report) -> dict[str, Any]:
    case, layout = report.case, report.case.layout
    answer = verdict(report)
    tests = {name: _plain(result) for name, result in report.tests.items()}
    notes = [*layout.notes, *report.notes, sphericity_note(report)]
    statement = factorial.state_design(layout) if case.is_of_runs else design.state_design(case)
    return {
        "levels": [len(labels) for labels in layout.labels],
        "factors": list(layout.factors),
        "labels": _plain(layout.labels),
        "response": layout.response,
        "alpha": report.case.settings.alpha,
        "empty_cells": report.case.empty_cells,
        "design": _plain(factorial.summarise(layout)) if report.case.two_level else None,
        "design_statement": statement,
        "assumption": design.state_assumption(report.case),
        "alternatives": _plain(design.find_alternatives(report.case)),
        "verdict": _plain(answer and _with_plain_spaces(answer)),
        "permutation_check": _plain(report.permutation_check),
        "anova": _plain(report.anova),
        "interactions": _plain(every_interaction(report)),
        "level_shares": _plain(
            dict(zip(layout.factors, map(dict, report.level_shares), strict=False))
        ),
        "tests": tests,
        "not_applicable": report.not_applicable,
        "notes": [breakable(note) for note in notes if note],
    }


def _with_plain_spaces(answer: Verdict) -> Verdict:
    caveats = tuple(map(breakable, answer.caveats))
    return dataclasses.replace(answer, text=breakable(answer.text), caveats=caveats)


def _plain(value: Any) -> Any:
    """A result as JSON values. What is unknown, or too large for a float, becomes null."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        names += [
            name for name, lazy in vars(type(value)).items() if isinstance(lazy, cached_property)
        ]
        return {name.rstrip("_"): _plain(getattr(value, name)) for name in names if name[0] != "_"}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
