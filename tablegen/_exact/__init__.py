"""Exact null distributions. Arguments are validated by the caller; see docs/methods.md.

Each law imports its own modules, so that a first answer loads no others.
"""

from typing import TYPE_CHECKING

from tablegen._jit import remembered

if TYPE_CHECKING:
    from tablegen._arrays import Floats
    from tablegen._exact.numerics.law import CurveLaw
    from tablegen._exact.numerics.two_tails import TwoTailedLaw


@remembered(512)
def root_trace(p: int, q: int) -> "CurveLaw":
    """The law of l1 / trace for W_p(q, I), 2 <= p <= q."""
    from tablegen._exact.wishart.root_trace import share_law

    return share_law(p, q, 1)


@remembered(512)
def complex_root_trace(p: int, q: int) -> "CurveLaw":
    """The same for complex entries."""
    from tablegen._exact.wishart.root_trace import share_law

    return share_law(p, q, 2)


@remembered(512)
def largest_root(p: int, q: int) -> "CurveLaw":
    """The law of l1 for W_p(q, I), 1 <= p <= q."""
    from tablegen._exact.wishart.largest_root import largest_root_law

    return largest_root_law(p, q, 1)


@remembered(512)
def complex_largest_root(p: int, q: int) -> "CurveLaw":
    """The same for complex entries of mean square 1."""
    from tablegen._exact.wishart.largest_root import largest_root_law

    return largest_root_law(p, q, 2)


@remembered(512)
def root(p: int, q: int, j: int) -> "TwoTailedLaw":
    """The law of l_j for W_p(q, I), 1 <= j <= p <= q and p <= 50."""
    from tablegen._exact.wishart.root import root_law

    return root_law(p, q, j)


@remembered(512)
def root_share(p: int, q: int, j: int) -> "TwoTailedLaw":
    """The law of l_j / trace, for the same designs with p >= 2."""
    from tablegen._exact.wishart.root_share import root_share_law

    return root_share_law(p, q, j)


@remembered(512)
def mean_roots(p: int, q: int) -> "tuple[Floats, Floats]":
    """E(l_1), ..., E(l_p) and bounds on their errors, 1 <= p <= q and p <= 50."""
    from tablegen._exact.wishart.mean_roots import expected_roots

    return expected_roots(p, q)


@remembered(512)
def studentized_root(p: int, q: int, df: int) -> "CurveLaw":
    """The law of l1 / s^2, where df s^2 is a chi-square on df that is independent of l1."""
    from tablegen._exact.wishart.studentized_root import studentized_law

    return studentized_law(largest_root(p, q), df)


@remembered(512)
def root_ratio(p: int, q: int) -> "CurveLaw":
    """The law of l1 / lp for W_p(q, I), 3 <= p <= 50 and p <= q."""
    from tablegen._exact.wishart.root_ratio import root_ratio_law

    return root_ratio_law(p, q)


@remembered(512)
def complex_root_ratio(p: int, q: int) -> "CurveLaw":
    """The law of l1 / lp for a complex Wishart matrix, 2 <= p <= 50 and p <= q."""
    from tablegen._exact.wishart.root_ratio import root_ratio_law

    return root_ratio_law(p, q, beta=2)


@remembered(512)
def roy(p: int, q: int, df: int) -> "CurveLaw":
    """The law of Roy's largest root, 2 <= p <= q and p <= df."""
    from tablegen._exact.wishart.roy import roy_law

    return roy_law(p, q, df)


@remembered(512)
def wilks(p: int, q: int, df: int) -> "TwoTailedLaw":
    """The law of Wilks's det(E) / det(H + E), p <= q and p <= df."""
    from tablegen._exact.manova.wilks import wilks_law

    return wilks_law(p, q, df)


@remembered(512)
def pillai(p: int, q: int, df: int) -> "TwoTailedLaw":
    """The law of Pillai's trace of H (H + E)^-1, p <= q and p <= df."""
    from tablegen._exact.manova.pillai import pillai_law

    return pillai_law(p, q, df)


@remembered(512)
def hotelling(p: int, q: int, df: int) -> "TwoTailedLaw":
    """The law of Lawley and Hotelling's trace of H E^-1, 2 <= p <= q and p <= df."""
    from tablegen._exact.manova.hotelling import hotelling_law

    return hotelling_law(p, q, df)


@remembered(3)
def tracy_widom(beta: int) -> "CurveLaw":
    """Tracy and Widom's law for beta = 1, 2 or 4."""
    from tablegen._exact.wishart.tracy_widom import tracy_widom_law

    return tracy_widom_law(beta)


@remembered(512)
def tusell(p: int, q: int) -> "TwoTailedLaw":
    """The law of the product of the l_i / trace for W_p(q, I), 2 <= p <= q."""
    from tablegen._exact.wishart.tusell import tusell_law

    return tusell_law(p, q)


@remembered(512)
def mauchly(p: int, q: int) -> "TwoTailedLaw":
    """The law of Mauchly's W, which is p^p times Tusell's statistic."""
    from tablegen._exact.wishart.tusell import tusell_law

    return tusell_law(p, q, mauchly=True)


@remembered(512)
def lnk(n: int, k: int) -> "CurveLaw":
    """The law of Al-Shiha and Yang's L_{n,k}, 1 <= k < n <= 1000."""
    from tablegen._exact.effects.lnk import lnk_law

    return lnk_law(n, k)


@remembered(512)
def u(levels: tuple[int, ...]) -> "CurveLaw":
    """The law of Boik and Marasinghe's u_k, for two or more ascending levels of at least 3."""
    from tablegen._exact.multiway.u import factors, product_law

    first = root_trace(*factors(levels)[0])
    if len(levels) == 2:
        return first
    return product_law(first, u(levels[1:]), levels)
