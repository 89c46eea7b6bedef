"""The half-normal plot of a table's interaction contrasts."""

from typing import Any

import numpy as np

from tablegen._text import printable
from tablegen.additivity._fit.contrasts import ContrastChoice, interaction_contrasts
from tablegen.additivity._fit.table import Data, Table, as_table
from tablegen.additivity._fit.trial import means_to_test
from tablegen.additivity._plots import drawing
from tablegen.additivity._plots.drawing import LITERAL, MOST_POINTS, half_normal_scores, thin_out

_MOST_NAMED_POINTS = 8


def half_normal_plot(y: Data, *, contrasts: ContrastChoice = "helmert", ax: Any = None) -> Any:
    """Plot the absolute interaction contrasts against half-normal quantiles.

    Contrasts that are only error follow the line, and real contrasts lie above it.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A table with one axis for each of two or more factors, and one value in each cell.
    contrasts : str or sequence, default "helmert"
        "helmert" or "polynomial". A sequence has one entry for each factor: one of these
        names, or a matrix whose rows are orthonormal contrasts.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the plot.

    References
    ----------
    Daniel (1959).

    Examples
    --------
    >>> from tablegen.additivity import example, half_normal_plot
    >>> ax = half_normal_plot(example("davies"))
    >>> ax.get_title()
    'Half-normal plot of the contrasts'
    """
    table = as_table(means_to_test(y))
    with drawing.users_axes(ax) as ax:
        draw_half_normal(ax, table, contrasts, 0)
    return ax


def draw_half_normal(ax: Any, table: Table, choice: ContrastChoice, significant: int) -> None:
    ax.set_title("Half-normal plot of the contrasts")
    found = interaction_contrasts(table, choice)
    sizes, unit = drawing.drawable(table, np.abs(found.estimates).ravel())
    n = len(sizes)
    ranked = np.argsort(-sizes, kind="stable")
    # Of very many contrasts, draw all the largest and enough of the rest to show their line.
    ranks = np.union1d(np.arange(min(n, MOST_POINTS // 2)), thin_out(n, MOST_POINTS // 2))
    x = half_normal_scores(ranks, n)
    heights, real = sizes[ranked[ranks]], ranks < significant
    sigma = np.median(sizes) / half_normal_scores([0], 1)[0]
    line = {"color": "grey", "marker": "", "label": "error alone, from the median"}
    ax.plot([0, x[0]], [0, sigma * x[0]], "--", **line)
    ax.plot(x[~real], heights[~real], "o", markersize=5 if n <= 100 else 2)
    if significant:
        ax.plot(x[real], heights[real], "D", markersize=5, color="C3", label="significant")
    names = []
    for rank in range(min(significant or 3, _MOST_NAMED_POINTS, n)):
        offset = {"xytext": (-5, 4), "textcoords": "offset points", "ha": "right"}
        ax.annotate(str(rank + 1), (x[rank], heights[rank]), fontsize="small", **offset)
        names.append(f"{rank + 1}  {printable(found.name(int(ranked[rank])), 52)}")
    ax.text(0.02, 0.98, "\n".join(names), va="top", fontsize=7.5, transform=ax.transAxes, **LITERAL)
    ax.set_xlim(left=0)
    ax.set_ylim(0, max(heights[0], sigma * x[0]) * (1.1 + 0.05 * len(names)))
    ax.set_xlabel("half-normal quantile")
    ax.set_ylabel("size of contrast" + unit)
    ax.legend(frameon=False, loc="lower right", fontsize="small")
