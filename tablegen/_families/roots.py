"""Families that are functions of the roots l1 >= ... >= lp of a Wishart matrix W_p(q, I).

The ratios are those of Krishnaiah and Yochmowitz (1980), section 3. Wherever one is a monotone
function of l1 / trace, it is computed exactly. l1 / lp and Tusell's product have exact laws of
their own, and keep their simulations beside them. `studentized_root` sets l1 against the
independent error mean square that a replicated trial gives.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

from tablegen._families import any_root, grids, methods, power
from tablegen._families.base import Family, positive
from tablegen._families.description import ROOTS_DEFINED, Description, Heading
from tablegen._families.dimensions import MAX_EDGE_P, MAX_EDGE_Q, Cell
from tablegen._families.grids import span
from tablegen._families.methods import Method, Simulated, Witness, exact, root_trace_law
from tablegen._families.sizes import Index, Roots
from tablegen._simulate.models import SPECTRUM, TUSELL_MAX_P
from tablegen._simulate.target import Target

# The laws of l1 cost about the same at any size.
LARGE = Roots(
    1, MAX_EDGE_P, MAX_EDGE_Q, "tracy_widom is the limit of the largest root as both grow"
)
_TWO_OR_MORE = Roots(least=2)
_TERMS = Index("c", short=1, usual=(1, 2, 3, 4))

EXACT_RATIO_MAX_P = 50
_KRISHNAIAH = "Krishnaiah and Yochmowitz (1980)"

_EXACT_BOXES: grids.Boxes = {
    "full": [{"p": span(2, 50), "q": span(2, 200)}],
    "papers": [{"p": span(2, 10), "q": span(2, 20)}],
}
_SIMULATED_BOXES: grids.Boxes = {
    "full": [{"p": span(2, 15), "q": span(2, 60)}],
    "papers": [
        {"p": span(p, p), "q": span(q, q)} for p, q in [(2, 3), (3, 3), (4, 9), (5, 18), (10, 20)]
    ],
}


def _family(
    name: str,
    statistic: str,
    description: Description,
    method: Callable[..., Method] | None = None,
    *indices: Index,
    first_of: str | None = None,
    simulated_as: str | None = None,
    size: Roots = _TWO_OR_MORE,
    presets: grids.Boxes = _SIMULATED_BOXES,
    tail: Literal["upper", "lower"] | None = "upper",
) -> Family:
    """A family with dimensions p, q and perhaps an index that picks roots.

    Its support is that of an entry of `SPECTRUM`: the one of its name, or `simulated_as`, or
    `first_of` with index 1. With no `method` of the dimensions, it is simulated.
    """
    known_as = first_of or simulated_as or name
    known, fixed = SPECTRUM[known_as], (1,) if first_of else ()
    compute = method or partial(_simulated, known_as)

    def witness(cell: Cell) -> Witness:
        return Witness((_simulated(known_as, *cell, *fixed).target,))

    return Family(
        name,
        statistic,
        description,
        size=size,
        indices=indices,
        method=lambda cell: compute(*cell),
        support=lambda cell: known.support(*cell, *fixed),
        presets=presets,
        tail=tail,
        witness=witness if tail else None,
        power=(lambda cell: power.of_roots(compute(*cell), *witness(cell).targets))
        if tail
        else None,
    )


def _simulated(statistic: str, p: int, q: int, *picked: int) -> Simulated:
    return Simulated(Target("spectrum", (p, q), statistic, picked))


def _root_ratio(p: int, q: int, j: int) -> Method:
    if p == 2:
        return root_trace_law(p, q, methods.ODDS)
    simulation = _simulated("root_ratio", p, q, j)
    if j < p or p > EXACT_RATIO_MAX_P:
        return simulation
    return exact("root_ratio", p, q, seconds=0.04 + 7e-4 * p * p, simulation=simulation)


def _adjacent_ratio(p: int, q: int, c: int) -> Method:
    return _root_ratio(p, q, 2) if c == 1 else _simulated("adjacent_ratio", p, q, c)


def _top_share(p: int, q: int, c: int) -> Method:
    return root_trace_law(p, q) if c == 1 else _simulated("top_share", p, q, c)


def _root_rest(p: int, q: int, c: int) -> Method:
    if c == 1:
        return root_trace_law(p, q, methods.ODDS)
    return _root_ratio(p, q, p) if c == p - 1 else _simulated("root_rest", p, q, c)


def _root_leading(p: int, q: int, c: int) -> Method:
    return root_trace_law(p, q) if c == p - 1 else _simulated("root_leading", p, q, c)


def _lbi(p: int, q: int) -> Method:
    return root_trace_law(p, q, methods.TWO_ROOT_SQUARES) if p == 2 else _simulated("lbi", p, q)


def _tusell(p: int, q: int) -> Method:
    return exact("tusell", p, q, seconds=0.012 + 1e-3 * p, simulation=_simulated("tusell", p, q))


def _studentized_witness(cell: Cell) -> Witness:
    p, q, df = cell
    # The one root of W_1(df) is a chi-square.
    roots = tuple(Target("spectrum", shape, "root", (1,)) for shape in [(p, q), (1, df)])
    return Witness(roots, lambda root, chi_square: root / (chi_square / df))


FAMILIES = (
    _family(
        "root_trace",
        "l1 / trace (Johnson-Graybill)",
        Description(
            Heading.TWO_WAY,
            "Johnson-Graybill: one pattern",
            "Finds one pattern of interaction, whether or not it follows the main effects, or one "
            "wild cell. It also tests the first principal component, if the variables share one "
            "variance of noise. Otherwise, or after standardising, choose parallel analysis.",
            "The largest root's share of the residual sum of squares: l[1] / (l[1] + … + l[p])."
            + ROOTS_DEFINED,
            "Johnson and Graybill (1972)",
            leads=True,
            latex=r"$l_1 / \mathrm{trace}$ (Johnson--Graybill)",
        ),
        root_trace_law,
        presets=_EXACT_BOXES,
        size=replace(LARGE, least=2),
        first_of="top_share",
    ),
    _family(
        "largest_root",
        "l1",
        Description(
            Heading.COMPONENTS,
            "Largest root, with a known variance",
            "Asks whether the first component, or one pattern of interaction, stands out from "
            "noise of a known variance. If the variance is unknown, choose Johnson-Graybill.",
            "The largest root over the variance of the noise: l[1] / \u03c3²." + ROOTS_DEFINED,
            leads=True,
            latex="$l_1$",
        ),
        lambda p, q: exact("largest_root", p, q, seconds=methods.largest_root_seconds(p)),
        presets=_EXACT_BOXES,
        size=LARGE,
        first_of="root",
    ),
    _family(
        "root_ratio",
        "l1 / l_j",
        Description(
            Heading.COMPONENTS,
            "Largest root over root j",
            "Asks whether the first term stands out from term j. With the last root, it is the "
            "squared condition number of the residuals.",
            "l[1] / l[j]." + ROOTS_DEFINED,
            _KRISHNAIAH,
            latex="$l_1 / l_j$",
        ),
        _root_ratio,
        Index("j", 2, short=0, default="last", usual=(2, 3, 4, 5, -1), constant_at=lambda p: 1),
    ),
    _family(
        "adjacent_ratio",
        "max of l_i / l_{i+1}, i <= c",
        Description(
            Heading.COMPONENTS,
            "Largest step between roots",
            "Looks for a sharp drop after one of the first c terms.",
            "The largest of l[1] / l[2], l[2] / l[3], …, l[c] / l[c+1]." + ROOTS_DEFINED,
            _KRISHNAIAH,
            latex=r"$\max_{i \le c} l_i / l_{i+1}$",
        ),
        _adjacent_ratio,
        Index("c", short=1, default="last", usual=(1, 2, 3, 4, -1)),
    ),
    _family(
        "top_share",
        "(l1 + ... + lc) / trace",
        Description(
            Heading.COMPONENTS,
            "Share of the first c roots",
            "Tests c multiplicative terms together against no interaction.",
            "(l[1] + … + l[c]) / (l[1] + … + l[p])." + ROOTS_DEFINED,
            _KRISHNAIAH,
            latex=r"$(l_1 + \cdots + l_c) / \mathrm{trace}$",
        ),
        _top_share,
        replace(_TERMS, constant_at=lambda p: p),
    ),
    _family(
        "root_rest",
        "l1 / (l_{c+1} + ... + lp)",
        Description(
            Heading.COMPONENTS,
            "Largest root over those after the first c",
            "Measures the first term against an error that leaves out c terms, in case they are "
            "real.",
            "l[1] / (l[c+1] + … + l[p])." + ROOTS_DEFINED,
            _KRISHNAIAH,
            latex=r"$l_1 / (l_{c+1} + \cdots + l_p)$",
        ),
        _root_rest,
        _TERMS,
    ),
    _family(
        "root_leading",
        "l1 / (l1 + ... + l_{c+1})",
        Description(
            Heading.COMPONENTS,
            "Largest root's share of the first c + 1",
            "Asks whether the first term stands out from the c terms after it.",
            "l[1] / (l[1] + … + l[c+1])." + ROOTS_DEFINED,
            _KRISHNAIAH,
            latex=r"$l_1 / (l_1 + \cdots + l_{c+1})$",
        ),
        _root_leading,
        replace(_TERMS, constant_at=lambda p: 0),
    ),
    _family(
        "lbi",
        "sum of l_i^2 / trace^2 (Boik)",
        Description(
            Heading.TWO_WAY,
            "Boik: weak interaction in several patterns",
            "The locally best invariant test. It suits an interaction that is small, and spread "
            "over more than one pattern.",
            "The sum of the squared roots over the square of their sum: (l[1]² + … + l[p]²) / "
            "(l[1] + … + l[p])²." + ROOTS_DEFINED,
            "Boik (1993)",
            latex=r"$\sum l_i^2 / \mathrm{trace}^2$ (Boik)",
        ),
        _lbi,
    ),
    _family(
        "tusell",
        "product of (l_i / trace) (Tusell)",
        Description(
            Heading.TWO_WAY,
            "Tusell: residuals of lower rank",
            "Finds residuals that are nearly of lower rank, as when two rows are parallel and the "
            "rest are not. Small values are significant.",
            "The product of the roots' shares of the residual sum of squares: of l[i] / (l[1] + … "
            "+ l[p]), for i from 1 to p." + ROOTS_DEFINED,
            latex=r"$\prod (l_i / \mathrm{trace})$ (Tusell)",
        ),
        _tusell,
        size=Roots(
            2, TUSELL_MAX_P, nearest="mauchly is p^p times this statistic, and goes further"
        ),
        tail="lower",
    ),
    _family(
        "mean_roots",
        "E(l_j), Mandel's expected roots",
        Description(
            Heading.COMPONENTS,
            "Expected roots (Mandel's degrees of freedom)",
            "Not a test: the mean of a root when there is no interaction. Divide a term's sum of "
            "squares by it to get a mean square.",
            "The expected value of l[j], in units of the error variance." + ROOTS_DEFINED,
            latex="$E(l_j)$, Mandel's expected roots",
        ),
        any_root.mean_root,
        Index("j", short=0),
        simulated_as="root",
        size=Roots(),
        tail=None,
    ),
    Family(
        "studentized_root",
        "l1 / s^2, where df s^2 is an independent chi-square",
        Description(
            Heading.TWO_WAY,
            "Largest root, with replicates",
            "Finds one pattern of interaction when replicates give an independent estimate of "
            "error.",
            "The largest root of the table of means, over the estimated variance of one mean: "
            "l[1] / s²." + ROOTS_DEFINED,
            latex=r"$l_1 / s^2$, where $\mathrm{df} \, s^2$ is an independent $\chi^2$",
        ),
        size=LARGE,
        indices=(Index("df"),),
        # Each cell is a group of its own, so that a long range of df is shared among the workers.
        method=lambda cell: exact(
            "studentized_root", *cell, seconds=0.05 + methods.largest_root_seconds(cell[0])
        ),
        support=positive,
        box={"p": span(1, 10), "q": span(1, 20)},
        witness=_studentized_witness,
        power=partial(power.ExactPower, "studentized_root"),
    ),
)
