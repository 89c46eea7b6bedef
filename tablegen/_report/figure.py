"""The report's pictures. matplotlib is imported only when one is drawn."""

import itertools
import math
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tablegen import TableError
from tablegen._labels import printable
from tablegen._present import figures
from tablegen._report.plan import Report
from tablegen.additivity._drawing import MOST_POINTS, PANEL, drawable, spread
from tablegen.additivity._half_normal import draw_half_normal
from tablegen.additivity._linear import latin_residuals, latin_square
from tablegen.additivity._stepwise import expected_roots
from tablegen.additivity._table import Table, as_table

_MOST_NAMED_LINES = 10
_MOST_TICKS = 20


def report_figure(path: Path) -> Any:
    """An empty figure for the report, or a refusal if it could not be saved as `path`."""
    return figures.new_figure(path, (3 * PANEL[0], PANEL[1]))


def save_report(report: Report, figure: Any, path: Path) -> None:
    import matplotlib

    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):
        draw_report(report, figure)
        figures.save(figure, path)


def draw_report(report: Report, figure: Any) -> None:
    layout, response = report.case.layout, printable(report.case.layout.response, 40)
    panels: list[Callable[[Any], None]]
    if layout.treatments is not None:
        panels = [lambda ax: _latin(ax, *latin_square(layout, None), response)]
    else:
        table = as_table(layout)
        found = report.tests.get("al_shiha_yang")
        named = len(found.significant) if found else 0
        panels = [
            lambda ax: _interaction(ax, table, response),
            lambda ax: _roots(ax, table, report),
            lambda ax: draw_half_normal(ax, table, report.case.settings.contrasts, named),
        ]
    figure.set_figwidth(len(panels) * PANEL[0])
    for number, draw in enumerate(panels, 1):
        ax = figure.add_subplot(1, len(panels), number)
        ax.spines[["top", "right"]].set_visible(False)
        try:
            draw(ax)
        except TableError:
            raise
        except ValueError as reason:
            ax.set_axis_off()
            message = textwrap.fill(f"Not drawn: {printable(str(reason), 300)}.", 45)
            ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)


def _interaction(ax: Any, table: Table, response: str) -> None:
    """The factor with most levels runs along the axis, and each mix of the others is a line."""
    from matplotlib.collections import LineCollection

    across = int(np.argmax(table.levels))
    others = [axis for axis in range(len(table.levels)) if axis != across]
    count = table.levels[across]
    lines = np.moveaxis(table.centred, across, -1).reshape(-1, count)
    order = np.argsort(lines.mean(axis=0), kind="stable")
    lines, unit = drawable(table, lines[:, order] + table.mean)
    x = np.arange(1, count + 1)
    legend = printable(", ".join(table.factors[axis] for axis in others), 30)
    if len(lines) <= _MOST_NAMED_LINES:
        names = itertools.product(*(table.labels[axis] for axis in others))
        handles = ax.plot(x, lines.T, marker="." if count <= 50 else "", linewidth=1)
        labels = [printable(", ".join(name), 18) for name in names]
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        ax.legend(handles, labels, title=legend, fontsize="small", **place)
        ax.set_title("Interaction plot" + ": parallel if additive" * (len(others) == 1))
    else:
        # Evenly spaced levels and lines stand for the rest, which would only be more ink.
        kept, shown = spread(count, MOST_POINTS // 4), lines[spread(len(lines), 200)]
        paths = [np.column_stack([x[kept], line[kept]]) for line in shown]
        ax.add_collection(LineCollection(paths, linewidths=0.6, alpha=0.5))
        ax.autoscale()
        part = "" if shown[:, kept].size == lines.size else ", thinned"
        ax.set_title(f"Interaction plot: a line for each {legend}{part}")
    if count <= _MOST_TICKS:
        ticks = [printable(table.labels[across][i], 14) for i in order]
        ax.set_xticks(x, ticks, rotation=90 * (sum(map(len, ticks)) > 24), fontsize="small")
    ax.set_xlabel(f"{printable(table.factors[across], 30)}, in order of mean")
    ax.set_ylabel(response + unit)


def _roots(ax: Any, table: Table, report: Report) -> None:
    """The first stage of u_k: the roots of the smallest factor against all the others."""
    ax.set_title("Roots of the residuals")
    # A factor with two levels has a single root, so it goes with the others.
    levels = table.levels
    if sum(m > 2 for m in levels) < 2:
        raise ValueError("unless two factors have 3 or more levels, the residuals have one root")
    axis = min((i for i, m in enumerate(levels) if m > 2), key=levels.__getitem__)
    p = levels[axis] - 1
    q = math.prod(m - 1 for m in levels) // p
    unfolded = np.moveaxis(table.residuals, axis, 0).reshape(p + 1, -1)
    roots = np.linalg.svd(unfolded, compute_uv=False)[:p] ** 2
    settings = report.case.settings
    # Shares are independent of the trace, whose expectation is pq.
    expected = expected_roots(p, q, settings.tables, settings.draws, settings.seed) / (p * q)
    index = np.arange(1, p + 1)
    ax.plot(index, expected, "--", marker="_", color="grey", label="expected if additive")
    ax.plot(index, roots / roots.sum(), "o", markersize=6 if p <= 20 else 3, label="observed")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set_ylim(0, 1.2 * max(expected[0], roots[0] / roots.sum()))
    against = f" ({printable(table.factors[axis], 20)} against the other factors)"
    ax.set_xlabel("root" + against * (len(levels) > 2))
    ax.set_ylabel("share of the residual sum of squares")
    ax.legend(frameon=False, loc="best")


def _latin(ax: Any, table: Table, codes: Any, response: str) -> None:
    ax.set_title("Residuals: curvature is non-additivity")
    residuals = latin_residuals(table.centred, codes)
    table.check_residuals(residuals, "row, column and treatment effects")
    kept = spread(residuals.size, 5 * MOST_POINTS)
    fitted, fitted_unit = drawable(table, (table.centred - residuals + table.mean).ravel()[kept])
    heights, unit = drawable(table, residuals.ravel()[kept])
    ax.axhline(0, linestyle="--", color="grey")
    ax.plot(fitted, heights, "o", markersize=5 if len(kept) <= 200 else 2)
    ax.set_xlabel(f"fitted {response}{fitted_unit}")
    ax.set_ylabel("residual" + unit)
