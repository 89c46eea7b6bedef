"""The j-th largest root of a Wishart matrix W_p(q, I): alone, over the trace, and its mean."""

from tablegen._families import grids, power
from tablegen._families.base import Family
from tablegen._families.description import ROOTS_DEFINED, Description, Heading
from tablegen._families.dimensions import Cell
from tablegen._families.grids import span
from tablegen._families.methods import Exact, Method, Simulated, Witness, exact
from tablegen._families.sizes import Index, Roots
from tablegen._simulate.models import SPECTRUM
from tablegen._simulate.target import Target

EXACT_MAX_P = 50

_BOXES: grids.Boxes = {"full": [{"p": span(2, 10), "q": span(2, 40)}]}


def mean_root(p: int, q: int, j: int) -> Method:
    """The method of `mean_roots`. One computation serves every j."""
    simulation = Simulated(_target("root", (p, q, j)))
    if p > EXACT_MAX_P:
        return simulation
    return exact("mean_roots", p, q, seconds=0.002 + 1.2e-4 * p * p, simulation=simulation)


def _target(name: str, cell: Cell) -> Target:
    return Target("spectrum", cell[:2], name, cell[2:])


def _family(name: str, statistic: str, description: Description, seconds: float) -> Family:
    """`seconds` is the rough cost of a cell with few roots."""

    def method(cell: Cell) -> Exact:
        cost = seconds + 1e-4 * cell[0] ** 2
        return exact(name, *cell, seconds=cost, simulation=Simulated(_target(name, cell)))

    nearest = "for j = 1, largest_root and root_trace go further"
    return Family(
        name,
        statistic,
        description,
        size=Roots(SPECTRUM[name].least, EXACT_MAX_P, nearest=nearest),
        indices=(Index("j", short=0, usual=(2, -1)),),
        method=method,
        support=lambda cell: SPECTRUM[name].support(*cell),
        presets=_BOXES,
        witness=lambda cell: Witness((_target(name, cell),)),
        power=lambda cell: power.of_any_root(_target(name, cell)),
        by_name=True,
    )


FAMILIES = (
    _family(
        "root",
        "l_j",
        Description(
            Heading.COMPONENTS,
            "Any root, with a known variance",
            "Asks whether component j is larger than noise of a known variance would make it. "
            "The last root is the smallest.",
            "Root j over the variance of the noise: l[j] / \u03c3²." + ROOTS_DEFINED,
            latex="$l_j$",
        ),
        seconds=0.006,
    ),
    _family(
        "root_share",
        "l_j / trace",
        Description(
            Heading.COMPONENTS,
            "Share of any root",
            "Asks whether component j, or term j of an interaction, has a larger share than noise "
            "alone would give it. The last root is the smallest.",
            "l[j] / (l[1] + … + l[p])." + ROOTS_DEFINED,
            "Krishnaiah and Yochmowitz (1980)",
            latex=r"$l_j / \mathrm{trace}$",
        ),
        seconds=0.04,
    ),
)
