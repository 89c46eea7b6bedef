"""The report's pictures. matplotlib is imported only when one is drawn."""

import math
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tablegen import TableError
from tablegen._present import figures
from tablegen._text import printable
from tablegen.additivity._fit.ammi import table_of_means
from tablegen.additivity._fit.latin import LatinSquare, latin_square
from tablegen.additivity._fit.table import as_table
from tablegen.additivity._methods.stepwise import expected_roots
from tablegen.additivity._plots.biplot import biplot
from tablegen.additivity._plots.drawing import MOST_POINTS, drawable, thin_out
from tablegen.additivity._plots.half_normal import draw_half_normal
from tablegen.additivity._plots.interaction import draw_interaction
from tablegen.additivity._report import factorial
from tablegen.additivity._report.run import Report

_PANEL = (7.0, 6.2)  # inches


def save_figures(reports: Sequence[Report], path: Path) -> Iterator[Path]:
    """Write each report's figure. Of several, each has its number and response in its name."""
    told: set[str] = set()
    for number, report in enumerate(reports, 1):
        response = re.sub(r"\W+", "_", report.case.layout.response)[:40]
        own = path.with_stem(f"{path.stem}-{number}-{response}") if len(reports) > 1 else path
        with figures.drawing(told=told) as figure:
            draw_report(report, figure)
        figures.save(figure, own)
        yield own


def new_report_figure(report: Report) -> Any:
    with figures.drawing() as figure:
        draw_report(report, figure)
    return figure


def draw_report(report: Report, figure: Any) -> None:
    panels = _panels(report)
    across = min(len(panels), 2) if len(panels) != 3 else 3
    down = math.ceil(len(panels) / across)
    figure.set_size_inches(across * _PANEL[0], down * _PANEL[1])
    axes = [figure.add_subplot(down, across, number + 1) for number in range(len(panels))]
    for ax, draw in zip(axes, panels, strict=True):
        ax.spines[["top", "right"]].set_visible(False)
        try:
            draw(ax)
        except TableError:
            raise
        except ValueError as reason:
            ax.set_axis_off()
            message = textwrap.fill(f"Not drawn: {printable(str(reason), 300)}.", 45)
            ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)


def _panels(report: Report) -> list[Callable[[Any], Any]]:
    """The biplot comes last, since it places its names once the others have taken their room."""
    case, settings = report.case, report.case.settings
    response = printable(case.layout.response, 40)
    if case.factorial:
        return factorial.panels(case, report.tests.get(factorial.KEY))
    if case.latin:
        return [lambda ax: _latin(ax, latin_square(case.layout, nan_policy="omit"), response)]
    means = as_table(case.block_adjusted_means.layout, nan_policy="omit")
    if case.two_level:
        effects = factorial.panels(case, report.tests.get(factorial.KEY))
        return [lambda ax: draw_interaction(ax, means, response), *effects]
    panels = [
        lambda ax: draw_interaction(ax, means, response),
        lambda ax: _roots(ax, report),
    ]
    if means.is_complete:
        found = report.tests.get("al_shiha_yang")
        named = len(found.significant) if found else 0
        panels.append(lambda ax: draw_half_normal(ax, means, settings.contrasts, named))
    if case.two_way:
        panels.append(lambda ax: biplot(case.layout, settings.model, ax))
    return panels


def _roots(ax: Any, report: Report) -> None:
    """With more than two factors, the first stage of u_k: the smallest against all the others."""
    ax.set_title("Roots of the residuals")
    settings = report.case.settings
    table = table_of_means(report.case.layout, "ammi", "omit", ways=None)[0]
    # A factor with two levels has a single root, so it goes with the others.
    levels = table.levels
    if sum(m > 2 for m in levels) < 2:
        raise ValueError("unless two factors have 3 or more levels, the residuals have one root")
    axis = min((i for i, m in enumerate(levels) if m > 2), key=levels.__getitem__)
    p = levels[axis] - 1
    q = math.prod(m - 1 for m in levels) // p
    unfolded = np.moveaxis(table.residuals, axis, 0).reshape(p + 1, -1)
    roots = np.linalg.svd(unfolded, compute_uv=False)[:p] ** 2
    index = np.arange(1, p + 1)
    if table.is_complete:
        # Shares are independent of the trace, whose expectation is pq.
        expected = expected_roots(p, q, settings.tables, settings.draws, settings.seed) / (p * q)
        if expected.size:
            ax.plot(index, expected, "--", marker="_", color="grey", label="expected if additive")
    ax.plot(index, roots / roots.sum(), "o", markersize=6 if p <= 20 else 3, label="observed")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    against = f" ({printable(table.factors[axis], 20)} against the other factors)"
    ax.set_xlabel(f"root{against}" if len(levels) > 2 else "root")
    ax.set_ylabel("share of the residual sum of squares")
    ax.legend(frameon=False, loc="best")


def _latin(ax: Any, square: LatinSquare, response: str) -> None:
    ax.set_title("Residuals: curvature is non-additivity")
    table = square.table
    residuals = square.residuals(table.centred)
    table.check_residuals(residuals, "row, column and treatment effects")
    observed = np.flatnonzero(table.observed)
    kept = observed[thin_out(observed.size, 5 * MOST_POINTS)]
    fitted, fitted_unit = drawable(table, (table.centred - residuals + table.mean).ravel()[kept])
    heights, unit = drawable(table, residuals.ravel()[kept])
    ax.axhline(0, linestyle="--", color="grey")
    ax.plot(fitted, heights, "o", markersize=5 if len(kept) <= 200 else 2)
    ax.set_xlabel(f"fitted {response}{fitted_unit}")
    ax.set_ylabel("residual" + unit)
