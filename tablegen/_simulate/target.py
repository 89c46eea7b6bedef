"""What can be simulated, and roughly what it costs.

model        shape            statistic and index
"spectrum"   (p, q)           "root" | "root_ratio", (j,); "lbi" | "tusell", ();
                              "adjacent_ratio" | "top_share" | "root_rest" | "root_leading", (c,)
"contrasts"  (n,)             "lnk", (k,)
"tensor"     sorted levels    "w", ()
"layout"     (m1, m2)         "main_effect", (c, factor), where factor 0 is the larger of both
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

# prod(l_i / trace) is about p^-p e^-p at q = p, and leaves the doubles soon after this.
TUSELL_MAX_P = 110

# A quantile needs this many draws expected on each side of it.
MIN_TAIL_DRAWS = 10


@dataclass(frozen=True)
class Target:
    """One statistic of one null model. Targets with equal model and shape share their draws."""

    model: str
    shape: tuple[int, ...]
    statistic: str
    index: tuple[int, ...] = ()


def reduced_shape(sides: Sequence[int]) -> tuple[int, ...]:
    """The array that a draw of w searches: its last side need not exceed the others' product."""
    return (*sides[:-1], min(sides[-1], math.prod(sides[:-1])))


def search_rounds(shape: Sequence[int]) -> int:
    """Rounds of starts for the rank-one fit. Local maxima multiply with the free parameters."""
    return 1 + (sum(shape) - len(shape)) * (len(shape) - 2) // 8


def seconds_per_draw(model: str, shape: tuple[int, ...]) -> float:
    """A rough cost on one core, with all of the model's usual statistics."""
    if model == "contrasts":
        return 8e-9 * shape[0]
    if model == "tensor":
        sides = reduced_shape([m - 1 for m in shape])
        return 5e-6 + 1.2e-7 * math.prod(sides) * search_rounds(sides)
    p = min(shape)
    return 4.5e-8 * p + 1.6e-9 * p * p
