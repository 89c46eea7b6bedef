"""The dimensions that index a family, and the usual limits on them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from tablegen._checks import shown, whole

# A cell's dimensions in the order of `Family.columns`. A design with fewer factors than there
# are level columns is padded with 0, which is null on disk.
Cell = tuple[int, ...]

LEVEL_COLUMNS = ("m1", "m2", "m3", "m4", "m5", "m6")

MAX_P = 200
MAX_Q = 100_000
# The laws of l1 cost about the same at any size, and so go further.
MAX_EDGE_P = 100_000
MAX_EDGE_Q = 10**9
MAX_N = 10_000
MAX_DF = 10_000_000
MAX_LEVELS = 1_000_000
MAX_FACTORS = len(LEVEL_COLUMNS)


class Dimension(NamedTuple):
    """A column of a family, other than a factor's number of levels."""

    meaning: str  # for the help of the commands, and the documents of a release
    low: int
    high: int
    typical: int | str = 0  # in the lookup page's example
    label: str = ""  # on the lookup page


DIMENSIONS = {
    "p": Dimension(
        "Number of variables or responses. In a table, the smaller number of levels minus 1.",
        1,
        MAX_EDGE_P,
        4,
        "Variables, p",
    ),
    "q": Dimension(
        "Degrees of freedom; in MANOVA, of the hypothesis. In a table, the larger number of "
        "levels minus 1.",
        1,
        MAX_EDGE_Q,
        10,
        "Degrees of freedom, q",
    ),
    "j": Dimension("Which root, counting from the largest.", 1, MAX_P, 2, "Root, j"),
    "c": Dimension("Number of multiplicative terms.", 0, MAX_P, 2, "Terms, c"),
    "n": Dimension(
        "Number of orthonormal contrasts, or of a two-level design's effects.",
        2,
        MAX_N,
        15,
        "Contrasts, n",
    ),
    "k": Dimension(
        "Number of largest squared contrasts that are compared with the other n - k.",
        1,
        MAX_N - 1,
        3,
        "Suspected, k",
    ),
    "df": Dimension(
        "Degrees of freedom of the error mean square, or of the error matrix in MANOVA.",
        1,
        MAX_DF,
        40,
        "Error df",
    ),
    "beta": Dimension(
        "1 for real matrices, 2 for complex and 4 for quaternion.",
        1,
        4,
        1,
        "Beta: 1 real, 2 complex, 4 quaternion",
    ),
    "factor": Dimension(
        "Whose main effect is tested: 1, 2, or 0 for the larger of both statistics.",
        0,
        2,
        "both",
        "Factor",
    ),
}


def factor_levels(levels: Any, most: int = MAX_FACTORS) -> tuple[int, ...]:
    """The number of levels of each of 2 to `most` factors, in the user's order."""
    if hasattr(levels, "tolist"):
        levels = levels.tolist()
    if not isinstance(levels, Sequence) or isinstance(levels, str | bytes):
        example = "(19, 6)" if most == 2 else "(3, 3, 4)"
        raise ValueError(
            f"levels must give each factor's number of levels, as in {example}, not {shown(levels)}"
        )
    if not 2 <= len(levels) <= most:
        allowed = "2 factors" if most == 2 else f"2 to {most} factors"
        raise ValueError(f"levels must describe {allowed}, but {shown(levels)} has {len(levels)}")
    try:
        return tuple(
            [whole("each factor's number of levels", m, 2, MAX_EDGE_Q + 1) for m in levels]
        )
    except ValueError as error:
        raise ValueError(f"levels = {shown(levels)}: {error}") from None


def crossed(levels: Sequence[int]) -> str:
    """A design as people write it: 3x3x4."""
    return "x".join(map(str, levels))


def unpadded(cell: Cell) -> tuple[int, ...]:
    return tuple([m for m in cell if m])
