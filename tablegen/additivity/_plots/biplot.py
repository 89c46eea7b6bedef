"""The biplot of a two-way table's first two multiplicative terms."""

from typing import Any

import numpy as np

from tablegen._text import printable
from tablegen.additivity._fit.ammi import (
    Model,
    Spectrum,
    environment_axis,
    spectrum,
    table_of_means,
)
from tablegen.additivity._fit.table import Data, Table
from tablegen.additivity._plots.drawing import LITERAL, is_dark, label_points, users_axes

_SIZE = (7.5, 7.0)  # inches
_MOST_NAMES = 40  # of each factor
# The colours of the points and of the arrows.
_ON_LIGHT, _ON_DARK = ("#1f5fa8", "#b4451f"), ("#7fb8f5", "#ffa073")


def biplot(y: Data, model: Model = "ammi", ax: Any = None) -> Any:
    """Draw the first two multiplicative terms of a two-way table.

    Genotypes are drawn as points, and environments as arrows. The inner product of a point
    and an arrow is the fit of the two terms in that cell. Each term is scaled so that the
    two factors spread equally far. If there is no room for every name, the levels farthest
    from the origin are named.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, in which NaN marks an empty cell. The columns are the environments,
        unless the factors' names show that the rows are.
    model : {"ammi", "gge"}, default "ammi"
        "ammi" (additive main effects and multiplicative interaction) removes both main
        effects. "gge" (genotype and genotype by environment) removes only the environments'
        means.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the plot.

    References
    ----------
    Gabriel (1971); for GGE, Yan, Hunt, Sheng and Szlavnics (2000).

    Examples
    --------
    >>> from tablegen.additivity import biplot, example
    >>> ax = biplot(example("cholesterol"))
    >>> ax.get_xlabel()
    'term 1 (65.3%)'
    """
    table = table_of_means(y, model, "omit")[0]
    parts = spectrum(table, model)
    if len(parts.roots) < 2:
        raise ValueError("a biplot needs two terms, and a factor with 2 levels gives only one")
    with users_axes(ax, _SIZE) as ax:
        _draw(ax, table, parts, model)
    return ax


def _draw(ax: Any, table: Table, parts: Spectrum, model: Model) -> None:
    of_points, of_arrows = _ON_DARK if is_dark(ax) else _ON_LIGHT
    sizes = parts.roots[:2] ** 0.25 * 2 ** (table.exponent / 2)
    arrows = environment_axis(table)
    balance = (table.levels[0] / table.levels[1]) ** 0.25
    places = [parts.scores[0][:2].T * sizes * balance, parts.scores[1][:2].T * sizes / balance]
    line = {"linestyle": "-", "marker": "", "linewidth": 0.6, "alpha": 0.4}
    ax.axhline(0, color="grey", zorder=0, **line)
    ax.axvline(0, color="grey", zorder=0, **line)
    rays = np.zeros((len(places[arrows]), 3, 2))
    rays[:, 1], rays[:, 2] = places[arrows], np.nan
    ax.plot(*rays.reshape(-1, 2).T, color=of_arrows, **line)
    styles = {arrows: ("^", of_arrows), 1 - arrows: ("o", of_points)}
    handles = [
        ax.plot(
            *places[axis].T, marker, color=colour, markersize=4 if len(places[axis]) < 80 else 2.5
        )[0]
        for axis, (marker, colour) in styles.items()
    ]
    ax.margins(0.12)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_title(f"{model.upper()} biplot")
    ax.set_xlabel(f"term 1 ({parts.shares[0]:.1%})")
    ax.set_ylabel(f"term 2 ({parts.shares[1]:.1%})")
    legend = ax.legend(
        handles, ["", ""], loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=2, frameon=False
    )

    wanted = [
        (axis, level)
        for axis in styles
        for level in np.argsort(-np.hypot(*places[axis].T), kind="stable")[:_MOST_NAMES]
    ]
    named = label_points(
        ax,
        [places[axis][level] for axis, level in wanted],
        [printable(table.labels[axis][level], 20) for axis, level in wanted],
        [styles[axis][1] for axis, _ in wanted],
        np.vstack(places),
    )
    for axis, text in zip(styles, legend.get_texts(), strict=True):
        count = sum(placed for placed, (own, _) in zip(named, wanted, strict=True) if own == axis)
        part = f" ({count} of {len(places[axis]):,} named)" if count < len(places[axis]) else ""
        text.set(text=printable(table.factors[axis], 24) + part, **LITERAL)
