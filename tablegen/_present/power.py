"""Power as the command reports it: a table with a line for each design and effect, and a curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tablegen._families.dimensions import crossed
from tablegen._families.power import ExactPower
from tablegen._present import formats
from tablegen._query.power import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

USUAL_POWER = 0.8
_MOST_CURVES = 6
_COLOURS = ("#1f4e79", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00")
_GUIDE = "#555555"
# A logarithmic axis takes over when the effects of interest are this many times apart.
_WIDE = 20.0


@dataclass(frozen=True)
class Row:
    """One design's power against one effect."""

    plan: Plan
    dimensions: dict[str, Any]  # as they were asked for
    effects: dict[str, float]  # the effect in each of its measures
    power: float

    @property
    def is_exact(self) -> bool:
        return isinstance(self.plan.power_method(), ExactPower)

    def record(self) -> dict[str, Any]:
        method = "exact" if self.is_exact else "simulated"
        found = {"power": self.power, "error": self.plan.error(), "method": method}
        return {"dimensions": self.dimensions, **self.effects, **found}


def table(rows: Sequence[Row], alpha: float) -> str:
    first = rows[0]
    effects = list(dict.fromkeys(name for row in rows for name in row.effects))
    lines = [
        [
            *map(_dimension_text, row.dimensions.values()),
            *(_effect_text(row, name) for name in effects),
            f"{row.power:.{6 if row.is_exact else 3}f}",
        ]
        for row in rows
    ]
    note = "Exact values, rounded."
    if errors := [row.plan.error() for row in rows if not row.is_exact]:
        origin = "Simulated" if len(errors) == len(rows) else "Simulated where it has 3 decimals"
        note = f"{origin}; the standard error of a power is at most {max(errors):.2g}."
    title = f"Power of {first.plan.name} at alpha = {alpha!r}, against an effect of rank one"
    header = [*first.dimensions, *(name.replace("_", " ") for name in effects), "power"]
    return formats.ruled(title, header, lines, note)


def _dimension_text(value: Any) -> str:
    return crossed(value) if isinstance(value, tuple) else str(value)


def _effect_text(row: Row, name: str) -> str:
    if name not in row.effects:
        return ""
    return f"{row.effects[name]:.{6 if row.is_exact else 3}g}"


def _described(dimensions: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in dimensions.items())


def draw(figure: "Figure", rows: Sequence[Row], alpha: float, effect: str | None) -> None:
    """Power against the one dimension that varies, if there is one effect; else against the effect.

    `effect` is the measure in which effects were given, and None if powers were.
    """
    axes = figure.add_subplot()
    sizes = [_sizes(row.dimensions) for row in rows]
    varied = [name for name in sizes[0] if len({each[name] for each in sizes}) > 1]
    fixed = {name: size for name, size in sizes[0].items() if name not in varied}
    if effect and len(varied) == 1 and len({row.effects[effect] for row in rows}) == 1:
        _against_size(axes, rows, [each[varied[0]] for each in sizes], varied[0])
        fixed[effect.replace("per_unit", "noncentrality per unit")] = f"{rows[0].effects[effect]:g}"
    else:
        labels = [_described({name: each[name] for name in varied}) for each in sizes]
        _against_effect(
            axes, rows, labels, alpha, "spike" if effect == "spike" else "noncentrality"
        )
    axes.axhline(USUAL_POWER, color=_GUIDE, linewidth=0.8, linestyle=":", label="80% power")
    level = f"\N{GREEK SMALL LETTER ALPHA} = {alpha:g}"
    axes.axhline(alpha, color=_GUIDE, linewidth=0.8, linestyle="--", label=level)
    axes.set_ylim(0, 1.02)
    axes.set_ylabel("power" if all(row.is_exact for row in rows) else "power (simulated)")
    axes.set_title(f"Power of {rows[0].plan.name}" + f" with {_described(fixed)}" * bool(fixed))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")


def _sizes(dimensions: dict[str, Any]) -> dict[str, Any]:
    """The dimensions, with each factor's levels as one of them."""
    levels = {f"m{i}": m for i, m in enumerate(dimensions.get("levels", ()), start=1)}
    return levels | {name: value for name, value in dimensions.items() if name != "levels"}


def _against_size(axes: "Axes", rows: Sequence[Row], sizes: list[int], name: str) -> None:
    powers = [row.power for row in rows]
    axes.plot(sizes, powers, color=_COLOURS[0], marker="." if len(rows) <= 60 else "")
    if enough := [i for i, power in enumerate(powers) if power >= USUAL_POWER]:
        # With a fixed noncentrality, a larger table has less power.
        i, end = (enough[0], "from") if powers[-1] >= powers[0] else (enough[-1], "up to")
        if len(enough) < len(rows):
            label = f"80% or more {end} {name} = {sizes[i]:,}"
            axes.plot(sizes[i], powers[i], "o", color=_COLOURS[1], label=label)
    axes.locator_params(axis="x", integer=True)
    axes.set_xlabel(f"levels of factor {name[1]}, {name}" if name[0] == "m" else name)


def _against_effect(
    axes: "Axes", rows: Sequence[Row], labels: list[str], alpha: float, effect: str
) -> None:
    """A curve for each design, or for a few evenly spaced ones if they are many."""
    designs = list({label: row.plan for label, row in zip(labels, rows, strict=True)}.items())
    chosen = np.unique(np.linspace(0, len(designs) - 1, _MOST_CURVES).round().astype(int))
    shown = [designs[i] for i in chosen]

    def power(plan: Plan, size: Any) -> Any:
        return plan.power(None, alpha, size) if effect == "spike" else plan.power(size, alpha)

    def reach(plan: Plan, share: float) -> float:
        """The effect that takes the power this share of the way from alpha to its limit."""
        rise = power(plan, np.inf) - alpha
        gain = min(share * rise, rise - 4 * plan.error())  # a simulated limit has noise about it
        return plan.detectable(alpha + gain, alpha, effect) if gain > 0.01 else 0.0

    asked = [row.effects[effect] for row in rows]
    middles = [size for _, plan in shown if (size := reach(plan, 0.5))] or [max(1.0, *asked)]
    end = 1.1 * max(*(reach(plan, 0.99) for _, plan in shown), *middles, *asked)
    is_wide = end > _WIDE * min(middles)
    sizes = np.geomspace(min(middles) / 100, end, 300) if is_wide else np.linspace(0, end, 200)
    for (described, plan), colour in zip(shown, _COLOURS, strict=False):
        label = [described] if described else []
        if alpha < USUAL_POWER < power(plan, np.inf):
            needed = plan.detectable(USUAL_POWER, alpha, effect)
            axes.plot([needed, needed], [0, USUAL_POWER], color=colour, linewidth=0.8)
            axes.plot(needed, USUAL_POWER, "o", color=colour)
            label.append(f"80% at {needed:.4g}")
        axes.plot(sizes, power(plan, sizes), color=colour, label=": ".join(label))
    axes.set_xscale("log" if is_wide else "linear")
    axes.set_xlim(sizes[0], end)
    axes.set_xlabel(effect)
