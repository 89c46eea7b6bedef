"""What every test returns, and how a statistic is judged against its null distribution."""

import os
import sys
import threading
import warnings
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

import tablegen
from tablegen._errors import ResolutionWarning

Tables = str | os.PathLike[str] | None

# Exact tails are good down to here. Anything smaller is reported as this bound, never as 0.
SMALLEST_PVALUE = 1e-300

# A set may store simulated values of these, between two levels. They then give the p-value, even
# where the critical value is not stored, and so is exact.
_EITHER_METHOD = ("lnk", "root_ratio", "root_rest", "tusell")
_SIMULATED = (1e-4, 0.999)

# warnings.catch_warnings changes state that all threads share.
_CATCHING = threading.Lock()


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A statistic, and the decision of its test at level `alpha`."""

    statistic: float
    pvalue: float
    critical_value: float
    alpha: float
    reject: bool
    pvalue_is_bound: bool = False  # the p-value is smaller than `pvalue`, by an unknown amount
    draws: int = 0  # 0 if both the critical value and the p-value are exact


@dataclass(frozen=True)
class Null:
    """A family's null distribution for one design, as the query API gives it."""

    family: str
    dimensions: dict[str, Any]
    tables: Tables = None
    draws: int | None = None
    seed: int | None = None

    def lookup(self, alpha: Any = None) -> Any:
        sizes = () if alpha is None else (alpha,)
        return tablegen.lookup(self.family, *sizes, **self._arguments())

    def pvalue(self, statistic: Any) -> Any:
        """P-values alone, for a caller that does its own accounting of bounds."""
        with _CATCHING, warnings.catch_warnings():
            warnings.simplefilter("ignore", ResolutionWarning)
            found = tablegen.pvalue(self.family, statistic, **self._arguments())
        return np.maximum(found, SMALLEST_PVALUE).tolist()

    def judge(
        self, statistic: float, alpha: float, *, lower: bool = False, ceiling: float | None = None
    ) -> dict[str, Any]:
        """The fields of a Result. A statistic past `ceiling` gets that value's p, as a bound."""
        critical = self.lookup(check_alpha(alpha))
        resolved = statistic if ceiling is None else min(statistic, ceiling)
        with _CATCHING, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ResolutionWarning)
            pvalue = float(tablegen.pvalue(self.family, resolved, **self._arguments()))
        for warning in caught:
            warnings.warn(warning.message, stacklevel=3)
        unresolved = any(issubclass(warning.category, ResolutionWarning) for warning in caught)
        fields = decision(statistic, pvalue, float(critical.value), alpha)
        fields["reject"] = bool(resolved < critical.value if lower else resolved > critical.value)
        fields["pvalue_is_bound"] |= unresolved or bool(resolved < statistic)
        draws = critical.draws
        if not draws and self.family in _EITHER_METHOD and _SIMULATED[0] <= pvalue <= _SIMULATED[1]:
            draws = self.lookup(0.5).draws
        return fields | {"draws": int(draws or 0)}

    def _arguments(self) -> dict[str, Any]:
        options = {"tables": self.tables, "draws": self.draws, "seed": self.seed}
        return self.dimensions | {key: value for key, value in options.items() if value is not None}


def decision(statistic: float, pvalue: float, critical: float, alpha: float) -> dict[str, Any]:
    """The fields of a Result, for a test that rejects in the upper tail."""
    return {
        "statistic": float(statistic),
        "pvalue": max(float(pvalue), SMALLEST_PVALUE),
        "critical_value": float(critical),
        "alpha": float(alpha),
        "reject": bool(statistic > critical),
        "pvalue_is_bound": bool(pvalue < SMALLEST_PVALUE),
    }


def f_decision(statistic: float, df: tuple[int, int], alpha: float) -> dict[str, Any]:
    """The fields of a Result, for an F ratio whose degrees of freedom match no family."""
    from scipy import special

    return decision(statistic, special.fdtrc(*df, statistic), f_critical(df, alpha), alpha)


def f_critical(df: tuple[int, int], alpha: float) -> float:
    """The upper point of F, as the reciprocal of a lower one: 1 - alpha would lose digits."""
    from scipy import special

    return float(1 / special.fdtri(df[1], df[0], check_alpha(alpha)))


def check_alpha(alpha: Any) -> float:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise ValueError(f"alpha must be one number between 0 and 1, such as 0.05, not {alpha!r}")
    return float(alpha)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
