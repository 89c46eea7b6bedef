"""The k-way statistics u_k and w_k of Boik and Marasinghe (1989).

A factor with two levels has one contrast and changes neither statistic, so it is dropped. With
two factors left, both statistics are l1 / trace.
"""

import math
from collections.abc import Callable

from tablegen._families import dimensions, grids, methods, power
from tablegen._families.base import Family
from tablegen._families.description import Description, Heading
from tablegen._families.dimensions import LEVEL_COLUMNS, Cell, unpadded
from tablegen._families.grids import Ranges, span
from tablegen._families.methods import Method, Simulated, Witness, root_trace_law
from tablegen._families.sizes import Multiway
from tablegen._simulate.models import MODELS
from tablegen._simulate.target import Target

_PRINTED: Ranges = {"m1": span(3, 6), "m2": span(3, 6), "m3": span(3, 10)}
_THREE_WAY: Ranges = dict.fromkeys(LEVEL_COLUMNS[:3], span(3, 20))
_FOUR_WAY: Ranges = dict.fromkeys(LEVEL_COLUMNS[:4], span(3, 6))
_BOIK_MARASINGHE = "Boik and Marasinghe (1989)"


def _family(
    name: str,
    statistic: str,
    description: Description,
    method: Callable[[tuple[int, ...]], Method],
    presets: grids.Boxes,
    most: tuple[int, int],
) -> Family:
    """`most` is the largest Wishart matrix, p and q, that the method takes."""
    size = Multiway(
        least=[(3, 3)],
        most=[(most[0] + 1, most[1] + 1)],
        too_small="is constant for a {} layout, so it tests nothing: at least two factors need 3 "
        "or more levels",
        drops_twos=True,
    )

    def reduced_method(cell: Cell) -> Method:
        levels = unpadded(cell)
        return root_trace_law(levels[0] - 1, levels[1] - 1) if len(levels) == 2 else method(levels)

    def witness(cell: Cell) -> Witness:
        if isinstance(found := reduced_method(cell), Simulated):
            return Witness((found.target,))
        orders = [m - 1 for m in unpadded(cell)]
        shapes = [(orders[i - 1], math.prod(orders[i:])) for i in range(1, len(orders))]
        return Witness(tuple(Target("spectrum", shape, "top_share", (1,)) for shape in shapes))

    return Family(
        name,
        statistic,
        description,
        size=size,
        method=reduced_method,
        support=lambda cell: MODELS["w"].statistics["w"].support(*unpadded(cell)),  # u's too
        box=_PRINTED,
        presets=presets,
        witness=witness,
        power=lambda cell: power.of_multiway(name, unpadded(cell)),
    )


def _u(levels: tuple[int, ...]) -> methods.Exact:
    # Designs that differ only in their first factor share the product of the others.
    seconds = sum(0.015 + methods.largest_root_seconds(m - 1) for m in levels[:-1])
    return methods.Exact("u", (levels,), key=("u", *levels[1:]), seconds=seconds)


FAMILIES = (
    _family(
        "u",
        "u_k (Boik-Marasinghe)",
        Description(
            Heading.MULTIWAY,
            "Boik-Marasinghe: u",
            "Finds one pattern in the interaction of all the factors at once, with one "
            "observation in each cell. With two factors it is the test of Johnson and Graybill.",
            "Order the factors from fewest levels to most. Unfold the interaction residuals with "
            "the first factor as rows, and take the largest squared singular value's share of the "
            "sum of squares. Repeat on its right singular vector with the next factor, until only "
            "the last is left. The statistic is the product of the shares.",
            _BOIK_MARASINGHE,
            latex="$u_k$ (Boik--Marasinghe)",
        ),
        _u,
        {"full": [_THREE_WAY, _FOUR_WAY], "papers": [_PRINTED]},
        (dimensions.MAX_EDGE_P, dimensions.MAX_EDGE_Q),
    ),
    _family(
        "w",
        "w_k, the k-way likelihood ratio statistic",
        Description(
            Heading.MULTIWAY,
            "Likelihood ratio: w",
            "The likelihood ratio test for one pattern in the interaction of all the factors. It "
            "is harder to compute than u, and has almost the same power.",
            "The largest share of the interaction sum of squares that one product of scores, a "
            "set for each factor, can explain.",
            _BOIK_MARASINGHE,
            latex="$w_k$, the $k$-way likelihood ratio statistic",
        ),
        lambda levels: Simulated(Target("w", levels, "w"), draws=10**5, tube=True),
        {"full": [_PRINTED]},
        (dimensions.MAX_P, dimensions.MAX_Q),
    ),
)
