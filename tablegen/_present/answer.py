"""One design's critical value, and perhaps a statistic's p-value, as the commands report them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tablegen._families.base import Cell, Family
from tablegen._present.digits import pvalue_text, supported
from tablegen._query.arguments import Points
from tablegen._query.critical import Entry, entries
from tablegen._query.pvalues import find_pvalues, impossible, is_impossible, warn_of_bounds
from tablegen._query.source import Source


@dataclass(frozen=True)
class Observed:
    statistic: float
    pvalue: float
    draws: int
    is_bound: bool

    def __str__(self) -> str:
        return f"p {pvalue_text(self.pvalue, self.draws, self.is_bound)}"


@dataclass(frozen=True)
class Answer:
    family: Family
    cell: Cell
    alpha: float  # NaN in a table of means
    entry: Entry
    observed: Observed | None

    @property
    def title(self) -> str:
        return f"{self.family.name} with {self.family.describe(self.cell)}"

    @property
    def rejects(self) -> bool:
        assert self.observed
        excess = self.observed.statistic - self.entry.value
        if excess == 0:  # a critical value may have rounded to the end of the support
            return self.observed.pvalue == 0
        return excess > 0 if self.family.tail == "upper" else excess < 0

    def value_text(self, digits: int, with_error: bool = False) -> str:
        entry, support = self.entry, self.family.support(self.cell)
        # With its standard error beside it, a value may show that error's first digit.
        error = entry.error / 10 if entry.draws and with_error else entry.error
        return supported(entry.value, error, digits, support, exact=not entry.draws)

    def text(self) -> str:
        entry, value = self.entry, self.value_text(10, with_error=True)
        lines = [f"{self.title}: {self.family.statistic}"]
        if self.family.tail:
            side = "above" if self.family.tail == "upper" else "below"
            lines.append(f"critical value at alpha = {self.alpha!r}: {value} (reject {side} it)")
        else:
            lines.append(f"value: {value}")
        origin = "from the table" if entry.source == "table" else "computed now"
        if entry.draws:
            lines.append(f"standard error {entry.error:.2g} with {entry.draws:,} draws, {origin}")
        else:
            lines.append(f"exact to {entry.error:.2g}, {origin}")
        if self.observed:
            verdict = "significant" if self.rejects else "not significant"
            lines.append(f"statistic {self.observed.statistic!r}: {self.observed}, {verdict}")
        return "\n".join(lines)

    def record(self) -> dict[str, Any]:
        """The answer for JSON, with the names of the stored columns."""
        entry = self.entry
        record: dict[str, Any] = {
            "family": self.family.name,
            "dimensions": self.family.dimensions(self.cell),
        }
        if self.family.tail:
            record |= {"tail": self.family.tail, "alpha": self.alpha, "critical_value": entry.value}
        else:
            record["mean"] = entry.value
        record |= {name: getattr(entry, name) for name in ("error", "method", "draws", "source")}
        if self.observed:
            record |= {
                "statistic": self.observed.statistic,
                "pvalue": self.observed.pvalue,
                "pvalue_is_upper_bound": self.observed.is_bound,
                "significant": self.rejects,
            }
        return record


def answer(source: Source, cell: Cell, alpha: float, statistic: float | None) -> Answer:
    def point(value: float) -> Points:
        return Points((), [cell], np.zeros(1, dtype=np.intp), np.array([value]))

    entry, observed = entries(source, point(alpha)), None
    if statistic is not None:
        found = find_pvalues(source, point(statistic))
        warn_of_bounds(found.is_bound, found.draws, source.family.name)
        observed = Observed(
            statistic, found.value.item(), found.draws.item(), found.is_bound.item()
        )
    return Answer(source.family, cell, alpha, entry, observed)


def check_possible(family: Family, cell: Cell, statistic: float | None) -> None:
    """Refuse a statistic that no data could give: it belongs to another design or definition."""
    if statistic is not None and is_impossible(statistic, np.array(family.support(cell))):
        raise ValueError(impossible(family, cell, statistic))
