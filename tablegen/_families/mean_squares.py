"""Ratios of mean squares: Tukey's and Mandel's F, and main effects beside an interaction.

None is published. Their grids are empty until a range asks for cells.
"""

import math

from tablegen._families import methods
from tablegen._families.base import Family, positive
from tablegen._families.description import ROOTS_DEFINED, Description, Heading
from tablegen._families.dimensions import MAX_P, MAX_Q, Cell, unpadded
from tablegen._families.grids import span
from tablegen._families.methods import Method, Simulated
from tablegen._families.sizes import Index, Levels, Multiway
from tablegen._simulate.target import Target

_BOTH = 0
_BOX = {"m1": span(2, 10), "m2": span(2, 10)}
_NO_ERROR = "has no degrees of freedom for error in a {} layout: "


def _main_effect_method(cell: Cell) -> Method:
    m1, m2, c, factor = cell
    if c == 0 and factor != _BOTH:
        # The usual F, but for the divisor m1 m2 of the maximum likelihood estimate of sigma^2.
        error_df = (m1 - 1) * (m2 - 1)
        return methods.ScaledF(cell[factor - 1] - 1, error_df, scale=m1 * m2 / error_df)
    return Simulated(Target("main_effect", (m1, m2), "main_effect", (c, factor)))


FAMILIES = (
    Family(
        "main_effect",
        "main-effect mean square / ((l_{c+1} + ... + lp) / (m1 m2))",
        Description(
            Heading.TWO_WAY,
            "Main effects beside c terms",
            "Tests the main effect of the rows (factor 1), the columns (factor 2) or both, after "
            "fitting c multiplicative terms. The null hypothesis has no effect of any kind.",
            "The main effect's mean square, or the larger of the two, over (l[c+1] + … + l[p]) / "
            "N, where N is the number of cells." + ROOTS_DEFINED,
            "Krishnaiah and Yochmowitz (1980)",
            latex=r"main-effect mean square over $(l_{c+1} + \cdots + l_p) / (m_1 m_2)$",
        ),
        size=Levels(least=[(2, 2)], most=[(MAX_P + 1, MAX_Q + 1), (MAX_Q + 1, MAX_P + 1)]),
        indices=(
            Index("c", 0, short=1, default=1, usual=(1,)),
            Index("factor", high=2, words={"both": _BOTH}, default="both"),
        ),
        method=_main_effect_method,
        support=positive,
        box=_BOX,
    ),
    Family(
        "tukey",
        "F for one degree of freedom for non-additivity (Tukey)",
        Description(
            Heading.TWO_WAY,
            "Tukey: one degree of freedom",
            "Finds effects that grow with the mean, so that a logarithm or a root might remove "
            "the interaction. It also takes more than two factors.",
            "The F ratio for the product of the estimated main effects. It has an ordinary F "
            "distribution, on 1 degree of freedom and one fewer than the interaction has.",
            "Tukey (1949)",
            latex="$F$ for one degree of freedom for non-additivity (Tukey)",
        ),
        size=Multiway([(2, 3)], too_small=_NO_ERROR + "at least one factor needs 3 or more levels"),
        method=lambda cell: methods.ScaledF(1, math.prod([m - 1 for m in unpadded(cell)]) - 1),
        support=positive,
        box=_BOX,
    ),
    Family(
        "mandel",
        "F for one slope at each level of the first factor (Mandel)",
        Description(
            Heading.TWO_WAY,
            "Mandel: a slope for each row",
            "Finds rows that follow the column means with slopes of their own, as varieties "
            "follow sites.",
            "The F ratio for the rows' slopes on the column effects. For a rows and b columns it "
            "has an ordinary F distribution, on a - 1 and (a - 1)(b - 2) degrees of freedom.",
            "Mandel (1961)",
            latex="$F$ for one slope at each level of the first factor (Mandel)",
        ),
        size=Levels([(2, 3)], too_small=_NO_ERROR + "the second factor needs 3 or more levels"),
        method=lambda cell: methods.ScaledF(cell[0] - 1, (cell[0] - 1) * (cell[1] - 2)),
        support=positive,
        box=_BOX,
    ),
)
