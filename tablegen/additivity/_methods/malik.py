"""Malik, Moehring and Piepho's (2016) test: do three clusters of the residuals explain them?

The sorted residuals are cut into the three runs of least within sum of squares, and the cluster
joins the additive model as a factor. Every pair of cuts is tried, since k-means from one start
stops at a local optimum that depends on the order of the levels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from tablegen._arrays import EPSILON, Floats, centre, length
from tablegen._text import listed
from tablegen.additivity._fit.span import Span
from tablegen.additivity._fit.table import Data, Table, as_table
from tablegen.additivity._formatting import name
from tablegen.additivity._methods import patterns
from tablegen.additivity._methods.patterns import Found
from tablegen.additivity._methods.registry import Procedure
from tablegen.additivity._result import Result, Tables

Cells = tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class MalikResult(Result):
    """The result of `malik`. It also has the attributes of `Result`.

    Attributes
    ----------
    df : tuple of int
        The degrees of freedom of the F ratio. The p-value is simulated, and is not from F.
    low, high : tuple of (str, str)
        The cells of the low and the high cluster, as (row, column), the most extreme first.
    means : tuple of float
        The mean residuals of the low, middle and high clusters.
    """

    df: tuple[int, int]
    low: Cells
    high: Cells
    means: tuple[float, float, float]


def find_malik(table: Table) -> Found:
    """Where several clusterings are equally good, the one with the least F stands."""
    cells, values = list(product(*table.labels)), table.residuals.ravel()
    order = np.array(patterns.rank_descending(-values, table.noise, cells))
    fits = []
    for i, j in _best_cuts(values[order], table.noise):
        low, middle, high = np.split(order, [i, j])
        high = high[
            patterns.rank_descending(values[high], table.noise, [cells[cell] for cell in high])
        ]
        fits.append((*_fit(table, low, high), (low, middle, high)))
    least = min((statistic for statistic, _, _ in fits), default=np.inf)
    if least == np.inf:
        raise ValueError(
            "three clusters of the residuals fit them exactly, up to rounding, which leaves no "
            "error for an F ratio. Coarsely rounded data can cause this by chance"
        )
    _, df, clusters = min(
        (fit for fit in fits if fit[0] <= least * (1 + 1e-6)),
        key=lambda fit: sorted(sorted(cells[cell] for cell in cluster) for cluster in fit[2]),
    )
    return {
        "statistic": least,
        "df": df,
        "low": tuple(cells[cell] for cell in clusters[0]),
        "high": tuple(cells[cell] for cell in clusters[2]),
        "means": tuple(table.in_units(values[cluster].mean()) for cluster in clusters),
    }


def _describe(result: MalikResult) -> Iterator[str]:
    if result.reject:
        high, low = (
            listed([" x ".join(map(name, cell)) for cell in cells], 4)
            for cells in (result.high, result.low)
        )
        yield f"the high cells are {high}; the low ones are {low}."


@Procedure(
    title="Malik",
    family="malik",
    member=patterns.pattern_member("malik", find_malik),
    pattern="clusters of high and low cells",
    describe=_describe,
    runs="named",
)
def malik(
    y: Data,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> MalikResult:
    """Test whether the residuals fall into three distinct clusters.

    The null hypothesis is that there is no interaction. The statistic is the F ratio for
    adding the three best clusters to the additive model, and its null distribution is
    simulated. The test has power only against very distinct clusters. To find a few
    outlying cells, use `kkm`.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of a new simulation. By default a stored table is
        used, if one covers the design.

    Returns
    -------
    MalikResult
        The decision, and the cells of the outer clusters.

    References
    ----------
    Malik, Moehring and Piepho (2016).

    Examples
    --------
    >>> from tablegen.additivity import example, malik
    >>> result = malik(example("davies"))
    >>> round(result.statistic, 1), result.reject
    (40.5, False)
    """
    table = as_table(y, ways=2)
    decision, found = patterns.judge_pattern(
        "malik", find_malik, table, None, alpha, tables, draws, seed
    )
    return MalikResult(**decision, **found)


def _best_cuts(ordered: Floats, noise: float) -> list[tuple[int, int]]:
    """The cuts i < j that leave the least within sum of squares, up to rounding."""
    n, sums = len(ordered), np.append(0.0, np.cumsum(ordered))
    cuts = 1 + np.flatnonzero(np.diff(ordered) > 2 * noise)  # equal residuals stay together
    if len(cuts) < 2:
        return []

    def between(last: int) -> Floats:
        i, j = cuts[:last], cuts[last]
        return sums[i] ** 2 / i + (sums[j] - sums[i]) ** 2 / (j - i) + sums[j] ** 2 / (n - j)

    most = np.array([between(last).max() for last in range(1, len(cuts))])
    # Only the cells that change cluster tell two fits apart, each by about a typical residual.
    enough = most.max() * (1 - n * EPSILON) - 4 * noise * length(ordered) / n**0.5
    return [
        (int(cuts[first]), int(cuts[last]))
        for last in (1 + np.flatnonzero(most >= enough)).tolist()
        for first in np.flatnonzero(between(last) >= enough)
    ]


def _fit(table: Table, *clusters: Floats) -> tuple[float, tuple[int, int]]:
    """The F ratio of the two outer clusters' indicators, and its degrees of freedom."""
    (a, b), residuals = table.levels, table.residuals.ravel()
    indicators = [np.isin(np.arange(a * b), cluster).reshape(a, b) for cluster in clusters]
    columns = np.column_stack([centre(indicator.astype(float)).ravel() for indicator in indicators])
    span = Span(columns, 1e-10 * length(columns))
    left, df = span.residuals(residuals), (span.rank, (a - 1) * (b - 1) - span.rank)
    if length(left) <= table.noise:
        return np.inf, df
    return (length(residuals - left) / length(left)) ** 2 * df[1] / df[0], df
