"""The roots of a correlation matrix, for Horn's parallel analysis."""

from tablegen._families.base import Family
from tablegen._families.description import Description, Heading
from tablegen._families.dimensions import MAX_EDGE_Q, Cell
from tablegen._families.grids import span
from tablegen._families.methods import Simulated
from tablegen._families.sizes import Index, Roots
from tablegen._simulate.models import MODELS
from tablegen._simulate.target import Target

_NAME = "correlation_root"


def _simulation(cell: Cell) -> Simulated:
    """Larger matrices get fewer draws, so that none takes much over ten seconds."""
    p, q, j = cell
    entries = p * min(p, q)
    draws = 10**6 if entries <= 20**2 else 10**5 if entries <= 70**2 else 10**4
    return Simulated(Target(_NAME, (p, q), _NAME, (j,)), draws)


CORRELATION_ROOT = Family(
    _NAME,
    "lj of the correlation matrix of independent variables (Horn)",
    Description(
        Heading.COMPONENTS,
        "Parallel analysis: a root of a correlation matrix",
        "Counts the principal components of standardised variables.",
        "The jth largest eigenvalue of the correlation matrix of p independent normal variables. "
        "It has q = N - 1 degrees of freedom if N observations are centred.",
        "Horn (1965)",
        latex="$l_j$ of the correlation matrix of independent variables (Horn)",
    ),
    size=Roots(
        least=2,
        most_q=MAX_EDGE_Q,
        nearest="root_trace goes further, but needs variables with one variance",
        takes_levels=False,
        q_below_p="keep",
    ),
    indices=(Index("j", short=0),),
    method=_simulation,
    support=lambda cell: MODELS[_NAME].statistics[_NAME].support(*cell),
    box={"p": span(2, 10), "q": span(10, 60)},
    by_name=True,
)
