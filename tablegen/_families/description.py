"""A family in plain words, for the lookup page, captions and the README of a release."""

from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

ROOTS_DEFINED = (
    " The roots l[1] ≥ … ≥ l[p] are the squared singular values of the residuals from the "
    "additive fit, where p + 1 is the number of rows or of columns, whichever is less. In "
    "principal components, they are the eigenvalues of the matrix of sums of squares and products "
    "of p variables. It has q = N - 1 degrees of freedom if N observations are centred."
)
SIGNAL_LABELS = {"p": "Sensors, p", "q": "Samples, q"}


class Heading(StrEnum):
    """The headings of the page's menu, in order: the questions that visitors come with."""

    MANOVA = "MANOVA and repeated measures"
    COMPONENTS = "Principal components and AMMI terms"
    SIGNALS = "Signal detection, with complex data"
    TWO_WAY = "Interaction in a two-way table"
    MULTIWAY = "Interaction of three or more factors"
    EFFECTS = "Factorial effects"


class Description(NamedTuple):
    heading: Heading
    title: str
    purpose: str  # when to use it
    statistic: str  # how to compute it; [i] is a subscript
    source: str = ""
    labels: Mapping[str, str] = {}  # where the dimension's own will not do
    leads: bool = False  # if so, the menu has it first under its heading
    latex: str = ""  # `Family.statistic` for a caption, if it has any mathematics
