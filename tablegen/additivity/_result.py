"""What every test returns, and how it prints."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypedDict, TypeVar, cast

from tablegen._checks import check_alpha
from tablegen._text import listed, printable
from tablegen.additivity import _formatting as fmt

Tables = str | os.PathLike[str] | None

# Exact tails are good down to here. Anything smaller is reported as this bound, never as 0.
SMALLEST_PVALUE = 1e-300


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The outcome of a test. Every test's result has these attributes, and most have more.

    Print a result to see the test's name, null hypothesis, statistic, p-value and
    conclusion.

    Attributes
    ----------
    statistic : float
        The test statistic. Large values reject, unless the test says otherwise.
    pvalue : float
        The probability, under the null hypothesis, of a statistic at least as extreme.
    critical_value : float
        The value that the statistic must pass for the test to reject.
    alpha : float
        The significance level.
    reject : bool
        Whether the null hypothesis is rejected at level `alpha`.
    pvalue_is_bound : bool
        If true, the p-value is too small to compute, and `pvalue` is an upper bound.
    draws : int
        The number of simulated draws. It is 0 if the critical value and p-value are exact.
    notes : tuple of str
        Remarks on the data or the test, such as a level with no observed cell.
    """

    statistic: float
    pvalue: float
    critical_value: float
    alpha: float
    reject: bool
    pvalue_is_bound: bool = False
    draws: int = 0
    notes: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        # `dataclass` keeps a class's own __repr__, and else writes one that prints every array.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        if math.isnan(self.pvalue):
            return f"<{printable(self._heading()[0])}: not tested>"
        numbers = f"statistic = {fmt.number(self.statistic)}, {fmt.breakable(fmt.p_is(self))}"
        return f"<{printable(self._heading()[0])}: {numbers}, {self._decision()}>"

    def __str__(self) -> str:
        title, null = self._heading()
        critical = f"critical value {fmt.number(self.critical_value)}"
        remark = f" (simulated with {self.draws:,} draws)" if self.draws else ""
        if getattr(self, "approximate", False):
            remark += " (approximate)"
        outcome = [
            ("Statistic", f"{fmt.number(self.statistic)} ({critical})"),
            ("p-value", fmt.pvalue(self) + remark),
            ("Conclusion", f"the null hypothesis is {self._decision()}"),
        ]
        return fmt.labelled(
            [
                ("Test", title),
                ("Null hypothesis", null),
                *([] if math.isnan(self.pvalue) else outcome),
                *self._findings(),
                *(("Note", note) for note in self.notes),
            ]
        )

    def _repr_html_(self) -> str:
        return fmt.as_html(self)

    def _decision(self) -> str:
        return f"{'rejected' if self.reject else 'not rejected'} at alpha = {self.alpha:g}"

    def _heading(self) -> tuple[str, str]:
        """The test's name and its null hypothesis."""
        return vars(self).get("_named", (type(self).__name__, ""))

    def _findings(self) -> Iterable[tuple[str, str]]:
        """More lines to print, each as a label and its text."""
        return ()


AnyResult = TypeVar("AnyResult", bound=Result)


def named(result: AnyResult, title: str, null: str) -> AnyResult:
    """Tell a result which test made it, since tests share classes. This adds no field."""
    vars(result)["_named"] = title, null
    return result


class AnovaTable(tuple[Any, ...]):
    """A tuple of the rows of an analysis of variance, which prints as a table."""

    def __repr__(self) -> str:
        lines = fmt.anova_lines(self)
        if inexact := [printable(row.source) for row in self if getattr(row, "approximate", False)]:
            lines += fmt.wrapped(f"The F tests of {listed(inexact)} are approximate.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return fmt.as_html(self)


class Decision(TypedDict):
    """The fields that all results share, so that mypy checks `SomeResult(**decision, ...)`."""

    statistic: float
    pvalue: float
    critical_value: float
    alpha: float
    reject: bool
    pvalue_is_bound: bool
    draws: int


def decide(
    statistic: float,
    pvalue: float,
    critical: float,
    alpha: float,
    *,
    reject: bool | None = None,
    is_bound: bool = False,
    draws: int = 0,
) -> Decision:
    """Unless `reject` says otherwise, the test rejects above its critical value."""
    return Decision(
        statistic=float(statistic),
        pvalue=max(float(pvalue), SMALLEST_PVALUE),
        critical_value=float(critical),
        alpha=float(alpha),
        reject=bool(statistic > critical if reject is None else reject),
        pvalue_is_bound=bool(is_bound or pvalue < SMALLEST_PVALUE),
        draws=int(draws),
    )


def decision_of(result: Result) -> Decision:
    return cast(Decision, {name: getattr(result, name) for name in Decision.__annotations__})


def f_decision(statistic: float, df: tuple[float, float], alpha: float) -> Decision:
    """For an F ratio whose degrees of freedom match no family."""
    from scipy import special

    return decide(statistic, special.fdtrc(*df, statistic), f_critical(df, alpha), alpha)


def f_critical(df: tuple[float, float], alpha: float) -> float:
    """The upper point of F, as the reciprocal of a lower one: 1 - alpha would lose digits."""
    from scipy import special

    return float(1 / special.fdtri(df[1], df[0], check_alpha(alpha)))
