"""The report as JSON values."""

import dataclasses
import math
from functools import cached_property
from typing import Any

import numpy as np

from tablegen._report.plan import Report


def as_json(report: Report) -> dict[str, Any]:
    layout = report.case.layout
    tests = {name: _plain(result) for name, result in report.tests.items()}
    return {
        "levels": list(layout.values.shape),
        "factors": list(layout.factors),
        "labels": _plain(layout.labels),
        "response": layout.response,
        "alpha": report.case.settings.alpha,
        "tests": tests,
        "not_applicable": report.not_applicable,
        "notes": [*layout.notes, *report.notes],
    }


def _plain(value: Any) -> Any:
    """A result as JSON values. A sum of squares too large for a float becomes null."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        names += [
            name for name, lazy in vars(type(value)).items() if isinstance(lazy, cached_property)
        ]
        return {name.rstrip("_"): _plain(getattr(value, name)) for name in names if name[0] != "_"}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
