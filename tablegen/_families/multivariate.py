"""Laws of multivariate analysis and of random matrices, which a table's levels do not index."""

import math
from functools import partial

from tablegen._families.base import Family, positive
from tablegen._families.description import SIGNAL_LABELS, Description, Heading
from tablegen._families.dimensions import MAX_EDGE_Q, Cell
from tablegen._families.grids import span
from tablegen._families.methods import Method, ScaledF, Simulated, Witness, exact
from tablegen._families.power import ExactPower, SimulatedPower
from tablegen._families.roots import EXACT_RATIO_MAX_P
from tablegen._families.sizes import Index, Manova, Roots, Size
from tablegen._simulate.models import EDGE_ORDER, EDGE_ROWS, standardised_edge
from tablegen._simulate.target import Target


def _roy(cell: Cell) -> Method:
    p, q, df = cell
    return ScaledF(q, df, q / df) if p == 1 else exact("roy", p, q, df, seconds=0.004 + 3e-4 * p)


def _tracy_widom_witness(cell: Cell) -> Witness:
    target = Target("edge", (*cell, EDGE_ORDER, EDGE_ROWS), "edge")
    return Witness((target,), partial(standardised_edge, cell[0]))


def _complex_ratio(cell: Cell) -> Method:
    simulation = Simulated(Target("complex_spectrum", cell, "root_ratio"))
    if cell[0] > EXACT_RATIO_MAX_P:
        return simulation
    seconds = 0.04 + 4e-4 * cell[0] ** 2
    return exact("complex_root_ratio", *cell, seconds=seconds, simulation=simulation)


_family = partial(Family, by_name=True)

FAMILIES = (
    _family(
        "roy",
        "largest eigenvalue of H E^-1 (Roy)",
        Description(
            Heading.MANOVA,
            "Roy's largest root",
            "Tests a hypothesis in MANOVA, with most power when the effect has one dimension.",
            "The largest eigenvalue x of H E⁻¹, as R, SAS and statsmodels print it, for p "
            "responses. The hypothesis matrix H has q degrees of freedom, and the error matrix E "
            "has df. Some programs and the old tables give theta = x / (1 + x) instead.",
            "Roy (1953)",
            labels={"p": "Responses, p", "q": "Hypothesis df, q", "df": "Error df"},
            latex="largest eigenvalue of $H E^{-1}$ (Roy)",
        ),
        size=Manova(
            nearest="as df grows, df times the root tends to largest_root, and as p and q grow "
            "too, its logarithm, centred and scaled, tends to tracy_widom"
        ),
        method=_roy,
        support=positive,
        presets={"full": [{"p": span(2, 6), "q": span(2, 10), "df": span(2, 200)}]},
        witness=lambda cell: Witness((Target("roy", cell, "roy"),)),
        power=partial(ExactPower, "roy"),
    ),
    _family(
        "tracy_widom",
        "limit of the centred and scaled l1 (Tracy-Widom)",
        Description(
            Heading.COMPONENTS,
            "Tracy-Widom: the largest root of a large matrix",
            "The limit of the largest root, centred and scaled, as the numbers of variables and "
            "observations both grow. Its values can be negative.",
            "For real data (beta = 1) and noise of variance 1, it is (l[1] - (a + b)²) / s, where "
            "a = √(p - ½), b = √(q - ½) and s³ = (a + b)³ (1/a + 1/b). For complex data (beta = "
            "2), leave out the halves. For beta = 4, the scale is that with the mean -2.3069.",
            "Tracy and Widom (1996)",
            latex="limit of the centred and scaled $l_1$ (Tracy--Widom)",
        ),
        size=Size(),
        indices=(Index("beta", high=4, only=(1, 2, 4), default=1),),
        method=lambda cell: exact("tracy_widom", *cell, seconds=0.3),
        support=lambda cell: (-math.inf, math.inf),
        presets={"full": [{"beta": span(1, 4)}]},
        witness=_tracy_widom_witness,
    ),
    _family(
        "complex_root_ratio",
        "l1 / lp of a complex Wishart matrix",
        Description(
            Heading.SIGNALS,
            "Largest root over the smallest, complex",
            "Detects a signal in complex noise of unknown power.",
            "The ratio l[1] / l[p] of the largest to the smallest root of Z Z*, where Z is a "
            "p \u00d7 q matrix of complex normals.",
            labels=SIGNAL_LABELS,
            latex="$l_1 / l_p$ of a complex Wishart matrix",
        ),
        size=Roots(2, nearest="complex_root_trace goes further", takes_levels=False),
        method=_complex_ratio,
        support=lambda cell: (1.0, math.inf),
        presets={"full": [{"p": span(2, 8), "q": span(2, 60)}]},
        witness=lambda cell: Witness((Target("complex_spectrum", cell, "root_ratio"),)),
        power=lambda cell: SimulatedPower(Target("complex_spectrum", cell, "root_ratio")),
    ),
    _family(
        "mauchly",
        "W = det / (trace / p)^p (Mauchly)",
        Description(
            Heading.MANOVA,
            "Mauchly: sphericity",
            "Tests whether repeated measures are spherical. Small values are significant.",
            "W is the determinant of the covariance matrix of p orthonormal contrasts, over the "
            "pth power of the mean of its diagonal. With k measures on N subjects in g groups, "
            "p = k - 1 and q = N - g.",
            "Mauchly (1940)",
            labels={"p": "Measures minus 1, p", "q": "Error df, q"},
            latex=r"$W = \det / (\mathrm{trace} / p)^p$ (Mauchly)",
        ),
        size=Roots(
            least=2,
            most_q=MAX_EDGE_Q,
            nearest="root_trace tests sphericity for a larger p, and as q grows, -q log W tends to "
            "a chi-square on p (p + 1) / 2 - 1 degrees of freedom",
            takes_levels=False,
            q_below_p="refuse",
        ),
        method=lambda cell: exact("mauchly", *cell, seconds=0.012 + 1e-3 * cell[0]),
        support=lambda cell: (0.0, 1.0),
        box={"p": span(2, 10), "q": span(2, 60)},
        tail="lower",
        witness=lambda cell: Witness((Target("spectrum", cell, "mauchly"),)),
        power=lambda cell: SimulatedPower(Target("spectrum", cell, "mauchly")),
    ),
)
