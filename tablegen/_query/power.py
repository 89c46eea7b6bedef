"""The power of one design's test, and the effect that gives a power."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tablegen._arrays import Floats
from tablegen._checks import shown
from tablegen._engine import describe
from tablegen._families import FAMILIES, get_family
from tablegen._families.base import DEFAULT_SEED, Cell, Family
from tablegen._families.power import EXACT_LAWS, ExactPower, Power
from tablegen._query.arguments import checked_alpha, floats, plain
from tablegen._query.critical import critical_value
from tablegen._query.on_demand import check_time
from tablegen._query.source import TablesPath
from tablegen._text import listed

if TYPE_CHECKING:
    from tablegen._exact.power.curve import PowerCurve

EFFECTS = ("noncentrality", "spike")
LEAST_SIMULATED_ALPHA = 1e-10


class Plan(NamedTuple):
    """A design, with what its power needs beyond the null distribution."""

    name: str
    cell: Cell
    # The caller's q. A cell may have p and q exchanged, which a spike can tell apart.
    given_q: int | None = None
    method: str | None = None
    tables: TablesPath = None
    draws: int | None = None
    seed: int | None = None

    @classmethod
    def of(cls, family: Family, dimensions: dict[str, Any], **options: Any) -> Plan:
        return cls(family.name, family.cell(**dimensions), dimensions.get("q"), **options)

    def power(self, noncentrality: ArrayLike | None, alpha: ArrayLike, spike: Any = None) -> Any:
        """As `Distribution.power`."""
        self.power_method()
        if (noncentrality is None) == (spike is None):
            raise ValueError(
                "give either a noncentrality, for an effect on the mean, or a spike, for one on "
                "the covariance" + ", but not both" * (spike is not None)
            )
        effect, given = ("noncentrality", noncentrality) if spike is None else ("spike", spike)
        observations, sizes = self._observations(effect), floats(effect, given)
        if (sizes < 0).any():
            raise ValueError(
                f"the {effect} must be at least 0, not {sizes[sizes < 0].flat[0]:g}: it is a "
                "squared size, in units of the error variance"
            )
        sizes, alphas = _broadcast(effect, sizes, alpha)
        found = np.empty(sizes.shape)
        for curve, here in self._curves(alphas):
            found[here] = curve.power(sizes[here], observations)
        return plain(found)

    def detectable(self, power: ArrayLike, alpha: ArrayLike, effect: str) -> Any:
        """As `Distribution.detectable`."""
        self.power_method()
        observations = self._observations(effect)
        powers, alphas = _broadcast("power", floats("power", power), alpha)
        if (wrong := (powers < alphas) | (powers >= 1)).any():
            raise ValueError(_impossible_power(powers[wrong].flat[0], alphas[wrong].flat[0]))
        found = np.empty(powers.shape)
        for curve, here in self._curves(alphas):
            found[here] = curve.effect(powers[here], observations)
            if (missed := here & np.isinf(found)).any():
                raise ValueError(
                    f"no effect of rank one gives {self._subject} a power of "
                    f"{powers[missed].min():g}: as the effect grows, the power tends to "
                    f"{curve.power(np.array([np.inf])).item():.3f}"
                )
        return plain(found)

    def power_method(self) -> Power:
        """How the power is computed. Raises ValueError if it cannot be."""
        if (of_cell := self._family.power) is None:
            served = [name for name, family in FAMILIES.items() if family.power]
            raise ValueError(
                f"{self.name} has no power against an alternative of rank one. The families that "
                f"have one are {listed(served, most=len(served))}"
            )
        method = of_cell(self.cell)
        most = EXACT_LAWS[method.law] if isinstance(method, ExactPower) else None
        if most and self.cell[0] > most:
            raise ValueError(
                f"min(p, q) = {self.cell[0]:,} is past the limit for the power of {self.name}: it "
                f"must be at most {most:,}; root_trace and largest_root go further"
            )
        return method

    def error(self) -> float:
        """A bound on the error of an exact power, or on the standard error of a simulated one."""
        from tablegen._engine.power import DRAWS
        from tablegen._exact.power.curve import ERROR

        if isinstance(self.power_method(), ExactPower):
            return ERROR
        return 0.5 / math.sqrt(self.draws or DRAWS)

    def seconds(self) -> float:
        """The rough cost of a curve."""
        from tablegen._engine import power

        return power.seconds(self.power_method(), self.draws or power.DRAWS)

    @property
    def _family(self) -> Family:
        return get_family(self.name)

    @property
    def _subject(self) -> str:
        return describe((self.name, self.cell))

    def _observations(self, effect: str) -> int | None:
        """The degrees of freedom of a covariance matrix with a spike; None for a noncentrality."""
        if not (isinstance(effect, str) and effect in EFFECTS):
            raise ValueError(f"effect must be 'noncentrality' or 'spike', not {shown(effect)}")
        if effect == "noncentrality":
            return None
        method = self.power_method()
        cell = method.cell if isinstance(method, ExactPower) else method.target.shape
        if not isinstance(method, ExactPower) and "q" not in self._family.columns:
            raise ValueError(
                f"{self._subject} has no power against a spike, since an array of three or more "
                "factors has no one covariance matrix: give a noncentrality"
            )
        return int(self.given_q or cell[1])

    def _curves(self, alphas: Floats) -> Iterator[tuple[PowerCurve, NDArray[np.bool_]]]:
        """The curve for each level, and the places that have the level."""
        from tablegen._engine import power

        method, levels = self.power_method(), np.unique(alphas).tolist()
        if not isinstance(method, ExactPower) and min(levels, default=1) < LEAST_SIMULATED_ALPHA:
            raise ValueError(
                f"alpha = {levels[0]:g} is past the limit for the simulated power of "
                f"{self._subject}: it must be at least {LEAST_SIMULATED_ALPHA:g}"
            )
        check_time(len(levels) * self.seconds(), "the power", self._subject, "")
        for alpha, critical in zip(levels, self._critical_values(method, levels), strict=True):
            if isinstance(method, ExactPower):
                curve = power.exact_curve(method, alpha, critical)
            else:
                upper, draws = self._family.tail == "upper", int(self.draws or power.DRAWS)
                seed = DEFAULT_SEED if self.seed is None else int(self.seed)
                curve = power.simulated_curve(method, alpha, critical, upper, draws, seed)
            yield curve, alphas == alpha

    def _critical_values(self, method: Power, levels: list[float]) -> list[float]:
        options: dict[str, Any] = {"tables": self.tables}
        if isinstance(method, ExactPower):
            family, cell = get_family(method.law), method.cell
        else:
            family, cell = self._family, self.cell
            options |= {"method": self.method, "draws": self.draws, "seed": self.seed}
        return critical_value(family.name, levels, **options, **family.dimensions(cell)).tolist()


def _broadcast(name: str, values: Floats, alpha: ArrayLike) -> tuple[Floats, ...]:
    alphas = checked_alpha(alpha)
    try:
        return np.broadcast_arrays(values, alphas)
    except ValueError:
        raise ValueError(
            f"the arguments do not broadcast to one shape: {name} {values.shape}, "
            f"alpha {alphas.shape}"
        ) from None


def _impossible_power(power: float, alpha: float) -> str:
    if power < alpha:
        return (
            f"the power must be at least alpha = {alpha:g}, not {power:g}: the test rejects that "
            "often with no effect at all"
        )
    hint = f" (for {power:g}%, write {power / 100:g})" if 1 < power < 100 else ""
    return f"the power must be below 1, not {power:g}{hint}: no effect is certain to be found"
