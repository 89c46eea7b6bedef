"""The simulated tests of a two-way table that are not functions of its roots alone.

`min_p` is the least p-value of five tests: Tukey's, Mandel's for the rows and for the columns,
Johnson and Graybill's, and Tusell's. Their joint law depends on p and q alone.

Each of the others looks for one pattern of interaction, and depends on both numbers of levels.
Those that group the rows take them first; the rest are the same for a table and its transpose.
"""

import math
from collections.abc import Callable, Sequence
from itertools import count, takewhile
from typing import Literal

from tablegen._families.base import Family
from tablegen._families.description import Description, Heading
from tablegen._families.dimensions import Cell
from tablegen._families.grids import span
from tablegen._families.methods import Simulated
from tablegen._families.sizes import Levels, Roots
from tablegen._simulate.models import MODELS, TUSELL_MAX_P
from tablegen._simulate.target import Target
from tablegen._simulate.two_way import models

_FEW_CELLS = 40
_PUBLISHED = {"m1": span(2, 10), "m2": span(2, 20)}
_MIN_P = MODELS["min_p"].statistics["min_p"]


def _min_p_method(cell: Cell) -> Simulated:
    # A draw's cost grows with p, and the grid is long.
    return Simulated(Target("min_p", cell, "min_p"), draws=10**6 if cell[0] <= 7 else 250_000)


def _largest_tables(most_columns: Callable[[int], int]) -> list[tuple[int, int]]:
    """The largest table for each number of rows, where there are no more rows than columns."""
    return [(a, most_columns(a)) for a in takewhile(lambda a: a <= most_columns(a), count(2))]


def _family(
    name: str,
    statistic: str,
    description: Description,
    least: Sequence[tuple[int, int]],
    most: Sequence[tuple[int, int]],
    *,
    by_rows: bool = True,
    published: bool = True,
    tail: Literal["upper", "lower"] = "upper",
) -> Family:
    """The family of the model of this name, whose record has its support."""
    known = MODELS[name].statistics[name]

    def method(cell: Cell) -> Simulated:
        # A million draws where they take a fraction of a second.
        cheap = cell[0] in _PUBLISHED["m1"] if by_rows else math.prod(cell) <= _FEW_CELLS
        return Simulated(Target(name, cell, name), draws=10**6 if cheap else 10**5)

    return Family(
        name,
        statistic,
        description,
        size=Levels(least, most, is_sorted=not by_rows, explain=MODELS[name].check),
        method=method,
        support=lambda cell: known.support(*cell),
        box=_PUBLISHED,
        presets={"full": [_PUBLISHED]} if published else {},
        tail=tail,
        breaks=known.breaks,
        by_name=True,
    )


FAMILIES = (
    Family(
        "min_p",
        "least p-value of Tukey, Mandel both ways, Johnson-Graybill and Tusell",
        Description(
            Heading.TWO_WAY,
            "Five tests combined: the least p-value",
            "The usual choice when you expect nothing in particular: run five tests and quote the "
            "best, at an honest size. The least of their p-values must fall below the critical "
            "value.",
            "The least of five p-values: Tukey's, Mandel's for the rows and for the columns, "
            "Johnson and Graybill's, and Tusell's.",
            leads=True,
        ),
        size=Roots(
            least=2,
            most_p=TUSELL_MAX_P,
            nearest="tusell, which is one of its tests, goes no further",
            too_small="has nothing to combine in {}",
        ),
        method=_min_p_method,
        support=lambda cell: _MIN_P.support(*cell),
        presets={"full": [{"p": span(2, 15), "q": span(2, 60)}]},
        tail="lower",
        by_name=True,
    ),
    _family(
        "franck",
        "largest F over the splits of the rows (Franck et al.)",
        Description(
            Heading.TWO_WAY,
            "Franck: two hidden groups of rows",
            "Finds rows that fall into two groups, each additive in itself but with its own "
            "column effects. To group the columns, enter them as the rows.",
            "The F ratio for the interaction of group and column, at the split of the rows into "
            "two groups that makes it largest.",
            "Franck, Nielsen and Osborne (2013)",
            latex="largest $F$ over the splits of the rows (Franck et al.)",
        ),
        least=[(3, 2)],
        most=[(models.MAX_SPLIT_ROWS, models.MAX_COLUMNS)],
    ),
    _family(
        "kksa",
        "least p-value of a variance ratio over the splits of the rows",
        Description(
            Heading.TWO_WAY,
            "KKSA: one group of rows fits worse",
            "Finds a group of rows whose residuals are larger than those of the rest. Small "
            "values are significant. To group the columns, enter them as the rows.",
            "Split the rows into two groups of at least two, and fit each additively. With f ≥ 1 "
            "the ratio of their residual mean squares, on d and e degrees of freedom, take P(F(d, "
            "e) > f) + P(F(e, d) > f). The statistic is the least of these over all splits.",
            "Kharrati-Kopaei and Sadooghi-Alvandi (2007)",
        ),
        least=[(4, 2)],
        most=[(models.MAX_SPLIT_ROWS, models.MAX_COLUMNS)],
        tail="lower",
    ),
    _family(
        "piepho",
        "unevenness of the rows' variances (Piepho)",
        Description(
            Heading.TWO_WAY,
            "Piepho: rows of unequal variance",
            "Finds rows that vary more than others about the additive fit, as unstable varieties "
            "do. To examine the columns, enter them as the rows.",
            "For a rows and b columns, let W[i] be the residual sum of squares in row i, and C = "
            "a ΣW[i]² / (ΣW[i])² - 1. The statistic is -½ (a - 1)(a - 2)(b - 1) ln(1 - (a - 1) C "
            "/ (a - 2)²).",
            "Piepho (1994)",
        ),
        least=[(3, 3), (4, 2)],
        most=[(models.MAX_ROWS, models.MAX_COLUMNS)],
    ),
    _family(
        "malik",
        "F for three clusters of the residuals (Malik et al.)",
        Description(
            Heading.TWO_WAY,
            "Malik: three clusters of residuals",
            "Asks whether the residuals fall into three distinct clusters. In our simulations it "
            "had no power against any pattern of interaction, nor against a wild cell. Use it "
            "only to repeat a published analysis.",
            "Cut the sorted residuals into the three clusters of least sum of squares within "
            "them. The statistic is the F ratio for adding the cluster to the additive model as a "
            "factor.",
            "Malik, Möhring and Piepho (2016)",
            latex="$F$ for three clusters of the residuals (Malik et al.)",
        ),
        least=[(2, 4), (3, 3)],
        most=_largest_tables(lambda a: models.MAX_CLUSTERED_CELLS // a),
        by_rows=False,
    ),
    _family(
        "kkm",
        "largest 2 x 2 contrast / their trimmed median (Kharrati-Kopaei-Miller)",
        Description(
            Heading.TWO_WAY,
            "Kharrati-Kopaei-Miller: four cells",
            "Finds two rows and two columns whose four cells interact.",
            "Take the absolute interaction contrast of every two rows and two columns. The "
            "statistic is the largest, over the median of those that are at most 5 / 1.349 times "
            "the median of all.",
            "Kharrati-Kopaei and Miller (2016)",
            latex=r"largest $2 \times 2$ contrast / their trimmed median (Kharrati-Kopaei--Miller)",
        ),
        least=[(2, 3)],
        # The largest b for which b (b - 1) / 2 pairs of columns keep within the limit.
        most=_largest_tables(
            lambda a: (1 + math.isqrt(1 + 8 * (models.MAX_CONTRASTS // math.comb(a, 2)))) // 2
        ),
        by_rows=False,
        published=False,
    ),
)
