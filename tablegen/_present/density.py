"""A null density with its rejection region."""

from typing import TYPE_CHECKING

import numpy as np

from tablegen._arrays import Floats
from tablegen._engine.protocol import Law
from tablegen._present.answer import Answer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVE, _REGION, _OBSERVED = "#1f4e79", "#d55e00", "#222222"
# A logarithmic axis takes over when the points of interest are this many times apart.
_WIDE = 20.0
_FURTHEST = 1e200  # with its margins, a longer axis would overflow in matplotlib


def draw(figure: "Figure", law: Law, answer: Answer, draws: int | None) -> None:
    """Draw the density: exact if `draws` is None, and otherwise a histogram of that many."""
    upper, critical, observed = answer.family.tail == "upper", answer.entry.value, answer.observed
    trim = max(0.001, 10 / draws) if draws else 0.001
    first, median, last = law.quantile(np.array([1 - trim, 0.5, trim]), upper=True)[0]
    marks = [median, critical] + ([observed.statistic] if observed and observed.statistic else [])
    if abs(furthest := max(marks, key=abs)) > _FURTHEST:
        raise ValueError(f"a plot cannot show {furthest:g}: its axis goes to {_FURTHEST:g}")
    low, high = answer.family.support(answer.cell)
    logarithmic = low >= 0 and max(marks) > _WIDE * min(marks)

    # The axis is linear in z, which is the statistic or its logarithm.
    to_z, from_z = (np.log10, lambda z: 10.0**z) if logarithmic else (np.asarray, np.asarray)
    if not logarithmic:  # a long thin tail would squeeze the rest into a corner
        last = min(last, max(median, critical) + 2 * abs(critical - median) + median - first)
    ends = to_z(np.array([min(first, *marks), max(last, *marks)]))
    view = from_z(ends + np.array([-0.04, 0.04]) * (ends[1] - ends[0]))
    start, stop = to_z(np.clip(view, low if low < 0 else max(low, 1e-307), high))
    body = to_z(np.array([first, last]))
    count = int(np.clip(0.8 * draws ** (1 / 3), 12, 120)) if draws else 400
    # Points go where the mass is, even if the statistic lies far from it.
    parts = [(start, body[0]), (body[0], body[1]), (body[1], stop)]
    step = (body[1] - body[0]) / count
    z = np.unique(
        np.concatenate(
            [np.linspace(a, b, int(min((b - a) / step, count)) + 1 + (b > a)) for a, b in parts]
        )
    )
    x, height = _heights(law, z, from_z(z), logarithmic, exact=not draws)

    axes = figure.add_subplot()
    curve = f"null density, {draws:,} draws" if draws else "null density, exact"
    axes.plot(x, height, color=_CURVE, label=curve)
    beyond = x > critical if upper else x < critical
    edge_x = np.sort(np.append(x[beyond], critical))
    region = f"reject {'above' if upper else 'below'} {answer.value_text(5)}"
    axes.fill_between(
        edge_x,
        np.interp(to_z(edge_x), to_z(x), height),
        color=_REGION,
        alpha=0.55,
        linewidth=0,
        label=f"{region} (\N{GREEK SMALL LETTER ALPHA} = {answer.alpha:g})",
    )
    axes.axvline(critical, color=_REGION, linewidth=1)
    if observed:
        label = f"statistic {observed.statistic:g} ({observed})"
        axes.axvline(observed.statistic, color=_OBSERVED, linestyle="--", label=label)
    if logarithmic:
        axes.set_xscale("log")
    # A density that is infinite at an end of the support is cut off.
    inner = height[len(height) // 50 : len(height) - len(height) // 50]
    ceiling = 1.5 * inner.max() if height.argmax() in (0, len(height) - 1) else np.inf
    axes.set_ylim(0, 1.08 * min(height.max(), ceiling))
    axes.set_xlim(*view)
    axes.set_title(answer.title)
    axes.set_xlabel(answer.family.statistic)
    axes.set_ylabel("density per decade" if logarithmic else "density")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")


def _heights(
    law: Law, z: Floats, x: Floats, logarithmic: bool, exact: bool
) -> tuple[Floats, Floats]:
    """The density of z, in the middle of each step."""
    middle = np.sqrt(x[:-1]) * np.sqrt(x[1:]) if logarithmic else (x[:-1] + x[1:]) / 2
    if exact:
        return middle, law.pdf(middle) * (middle * np.log(10) if logarithmic else 1)
    return middle, np.diff(law.tail(x, upper=False)) / np.diff(z)
