"""The three statistics of a MANOVA table that use every root. Roy's is in `multivariate.py`."""

from typing import Any

from tablegen._families import power
from tablegen._families.base import Family, positive
from tablegen._families.description import Description, Heading
from tablegen._families.dimensions import Cell
from tablegen._families.grids import span
from tablegen._families.methods import Method, ScaledF, Witness, exact
from tablegen._families.sizes import Manova
from tablegen._simulate.target import Target

_MATRICES = (
    ", for p responses. The hypothesis matrix H has q degrees of freedom, and the error matrix E "
    "has df. These are not the degrees of freedom that a program prints beside its approximate F."
)
_NEAREST = (
    "roy goes to min(p, q) = 200, and as df grows, df times either trace and -df log(wilks) tend "
    "to a chi-square on p q degrees of freedom"
)


def _described(title: str, purpose: str, definition: str, source: str, latex: str) -> Description:
    labels = {"p": "Responses, p", "q": "Hypothesis df, q", "df": "Error df"}
    return Description(
        Heading.MANOVA, title, purpose, definition + _MATRICES, source, labels, latex=latex
    )


def _family(
    name: str, statistic: str, description: Description, most_p: int, **others: Any
) -> Family:
    return Family(
        name,
        statistic,
        description,
        size=Manova(most_p=most_p, nearest=_NEAREST),
        presets={"full": [{"p": span(2, 6), "q": span(2, 10), "df": span(2, 60)}]},
        witness=lambda cell: Witness((Target("manova", cell, name),)),
        power=lambda cell: power.of_manova(name, cell),
        by_name=True,
        **others,
    )


def _hotelling(cell: Cell) -> Method:
    p, q, df = cell
    if p == 1:
        return ScaledF(q, df, q / df)
    return exact("hotelling", *cell, seconds=0.002 + 3e-5 * p * p)


FAMILIES = (
    _family(
        "wilks",
        "det(E) / det(H + E) (Wilks)",
        _described(
            "Wilks's lambda",
            "The likelihood ratio test of a hypothesis in MANOVA. Small values are significant.",
            "The ratio det(E) / det(H + E)",
            "Wilks (1932)",
            r"$\Lambda = \det E / \det(H + E)$ (Wilks)",
        ),
        most_p=100,
        method=lambda cell: exact("wilks", *cell, seconds=0.003 + 3e-4 * cell[0]),
        support=lambda cell: (0.0, 1.0),
        tail="lower",
    ),
    _family(
        "pillai",
        "trace of H (H + E)^-1 (Pillai)",
        _described(
            "Pillai's trace",
            "Tests a hypothesis in MANOVA, with most power when the effect has many dimensions.",
            "The trace of H (H + E)⁻¹",
            "Pillai (1955)",
            "trace of $H (H + E)^{-1}$ (Pillai)",
        ),
        most_p=50,
        method=lambda cell: exact("pillai", *cell, seconds=0.007 + 4e-5 * cell[0] ** 2),
        support=lambda cell: (0.0, float(cell[0])),
    ),
    _family(
        "hotelling",
        "trace of H E^-1 (Lawley-Hotelling)",
        _described(
            "Lawley and Hotelling's trace",
            "Tests a hypothesis in MANOVA. It extends Hotelling's T² to more than two groups.",
            "The trace of H E⁻¹, as R, SAS and statsmodels print it, and not df times that",
            "Lawley (1938); Hotelling (1951)",
            "trace of $H E^{-1}$ (Lawley--Hotelling)",
        ),
        most_p=50,
        method=_hotelling,
        support=positive,
    ),
)
