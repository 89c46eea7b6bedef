"""Both tails of the j-th root and of its share of the trace, with no code of `tablegen`.

Let L and W be the skew integrals of `largest_root.py` up to s and over all halved roots, a and A
the single ones, and C = aA' - Aa'. With the weight multiplied by z above s, the Pfaffian of
L + zC + z^2 (W - L - C) is a polynomial in z, whose coefficients count the roots above s.
"""

import math
from fractions import Fraction
from functools import cache, partial
from typing import Any

from flint import acb, acb_mat, arb, ctx, fmpq, fmpq_mpoly_ctx
from references.largest_root import (
    _mass,
    lower_gamma,
    pfaffian,
    refine_until_stable,
    share_tail_fourier,
    skew_integrals,
)

# The probabilities of each design's points, in each of the two tails.
_ALL, _NEAR = (0.3, 1e-3, 1e-6, 1e-12, 1e-30, 1e-100), (1e-3, 1e-30)
_ROOTS = [(1, 1, 1), (1, 100_000, 1), (2, 2, 2), (3, 3, 2), (3, 100_000, 3), (4, 5, 1), (7, 7, 7)]
_ROOTS += [(7, 99_999, 4), (9, 10, 8), (17, 40, 9)]
_MANY_ROOTS = [(31, 33, 17), (49, 50, 49), (21, 99_999, 2), (50, 50, 1), (50, 50, 49)]
# Beside the ends and the kinks of these, the engine's Fourier series converges most slowly.
_FEW_SHARES = [(2, 2, 1), (2, 301, 2), (3, 3, 1), (3, 3, 2), (3, 3, 3), (3, 4, 2), (3, 201, 2)]
_FEW_SHARES += [(3, 200, 3), (4, 4, 3), (4, 31, 1), (5, 5, 2), (5, 6, 5), (6, 9, 4), (7, 7, 7)]
CELLS = {
    "root": dict.fromkeys(_ROOTS, _ALL)
    | dict.fromkeys(_MANY_ROOTS, _NEAR)
    | {(50, 71, 49): (1e-140,)},  # two roots so near 0 that the engine's basis loses digits
    "root_share": dict.fromkeys(_FEW_SHARES, _ALL)
    | dict.fromkeys([(13, 27, 12)], _NEAR)
    | dict.fromkeys([(11, 100_000, 6), (19, 19, 9), (37, 37, 37), (49, 1001, 1)], (1e-6,)),
}
CORNERS = {
    "root_share": {
        (3, 3, 1): (0.49999, 0.5, 0.50001),
        (3, 3, 2): (0.33333, 1 / 3, 0.33334),
        (3, 201, 2): (0.33333, 1 / 3, 0.33334),
        (4, 4, 3): (0.25,),
        (5, 5, 2): (0.2, 0.25, 1 / 3),
    }
}
MEANS = [(1, 1), (2, 2), (2, 100_000), (3, 4), (5, 5), (7, 99_999), (11, 12)]


def _coefficients(p: int, q: int, below: tuple, whole: tuple) -> list[list[list]]:
    """The matrix by power of z, from the arguments of `skew_integrals` at s and at infinity."""
    # An odd order has the single integrals in its last column.
    odd, size = p + 1 - p % 2, p + p % 2
    lower, total = (skew_integrals(odd, q + odd - p, *arguments) for arguments in (below, whole))
    matrices = [[[0 * below[0]] * size for _ in range(size)] for _ in range(3)]
    for j in range(p):
        for k in range(j + 1, size):
            cross = lower[j][odd] * total[k][odd] - total[j][odd] * lower[k][odd]
            rest = total[j][k] - lower[j][k]
            entries = (lower[j][k], cross, rest - cross) if k < p else (lower[j][k], rest, 0 * rest)
            for matrix, entry in zip(matrices, entries, strict=True):
                matrix[j][k], matrix[k][j] = entry, -entry
    return matrices


def _matrices(p: int, q: int, s: acb) -> list[acb_mat]:
    shape = arb(q - p + 1) / 2
    below = s.sqrt(), (-s).exp(), lower_gamma(shape, s), lower_gamma(2 * shape, 2 * s)
    whole = acb(0), acb(0), acb(shape.gamma()), acb((2 * shape).gamma())
    return [acb_mat(matrix).mid() for matrix in _coefficients(p, q, below, whole)]


def counts(p: int, q: int, s: acb) -> list[acb]:
    """The chance that 0, 1, ..., p halved roots are above s, continued to complex s."""
    constant, linear, square = _matrices(p, q, s)
    circle = [acb(fmpq(2 * k, p + 1)).exp_pi_i() for k in range(p + 1)]
    values = [pfaffian((constant + (linear + square * z) * z).mid().tolist()) for z in circle]
    return [(total / (p + 1) / _mass(p, q)).mid() for total in acb.dft(values)]


def root_tail(p: int, q: int, j: int, upper: bool, s: acb) -> acb:
    """P(l_j / 2 > s) if `upper`, or else P(l_j / 2 <= s)."""
    if 1 < j < p:
        return sum(counts(p, q, s)[slice(j, None) if upper else slice(j)])
    # All the roots are on one side, which takes only one Pfaffian.
    constant, linear, square = _matrices(p, q, s)
    matrix = constant.tolist() if j == 1 else square.tolist()
    if j > 1 and p % 2:
        for k in range(p):
            matrix[k][p], matrix[p][k] = linear[k, p], linear[p, k]
    value = pfaffian(matrix) / _mass(p, q)
    return value if upper == (j > 1) else 1 - value


@cache
def _expansion(p: int, q: int) -> dict[tuple[int, ...], fmpq]:
    """The Pfaffian by power of sqrt(s), exp(-s), sqrt(pi) erf(sqrt(s)), sqrt(pi) and z."""
    root, decay, erf, root_pi, z = fmpq_mpoly_ctx.get(("r", "e", "g", "w", "z"), "lex").gens()

    def arguments(root: Any, decay: Any, half: Any) -> tuple:
        def gamma(twice: int, scale: int) -> Any:
            value = half if twice % 2 else 1 - decay**scale
            for t in range(2 - twice % 2, twice, 2):
                value = fmpq(t, 2) * value - scale ** (t // 2) * root**t * decay**scale
            return value

        return root, decay, gamma(q - p + 1, 1), gamma(2 * (q - p + 1), 2)

    matrices = _coefficients(p, q, arguments(root, decay, erf), arguments(0 * z, 0 * z, root_pi))

    @cache
    def minor(rows: tuple[int, ...]) -> Any:
        """By expansion along the first row."""
        if not rows:
            return z**0
        first, *rest = rows
        return sum(
            (-1) ** i * matrix[first][k] * z**power * minor(tuple(r for r in rest if r != k))
            for i, k in enumerate(rest)
            for power, matrix in enumerate(matrices)
        )

    found = minor(tuple(range(p + p % 2))).to_dict()
    return {tuple(map(int, powers)): value for powers, value in found.items()}


def share_tail_exact(p: int, q: int, j: int, u: arb, upper: bool) -> arb:
    """A tail of l_j / trace, by inverting s^-n times that of l_j term by term."""
    n, t, total = arb(p * q) / 2, (1 / u).mid(), arb(0)
    for (half_powers, shift, erfs, root_pis, count), coefficient in _expansion(p, q).items():
        assert erfs <= 1
        span = (t - shift).mid()
        if (count >= j) == upper and span > 0:
            order = n - arb(half_powers + erfs) / 2
            term = span ** (order - 1) / order.gamma() * arb.pi().sqrt() ** root_pis
            if erfs:
                whole = arb.pi().sqrt() * order.gamma() / (order + 0.5).gamma()
                term *= span.sqrt() * ((1 / span).beta_lower(0.5, order) if span > 1 else whole)
            total += coefficient * term
    return total * n.gamma() / t ** (n - 1) / _mass(p, q)


def _least_bits(p: int, q: int) -> int:
    return 140 + 5 * p + p * (q // p).bit_length()


def tail(family: str, cell: tuple[int, ...], x: float, roughly: float, upper: bool) -> Fraction:
    """Either tail, once more digits leave 17 of them alone."""
    p, q, j = cell

    def compute(bits: int) -> arb:
        ctx.prec = bits
        if family == "root":
            return root_tail(p, q, j, upper, acb(x) / 2).real
        if cell in _FEW_SHARES:
            return share_tail_exact(p, q, j, arb(x), upper)
        return share_tail_fourier(p * q, partial(root_tail, p, q, j, upper), x, roughly)

    least = _least_bits(p, q) - 1.2 * math.log2(roughly)
    return refine_until_stable(compute, [int(least * 1.25**step) for step in range(16)])


@cache
def _means(p: int, q: int, nodes: int) -> list[arb]:
    """E(l_j) is the integral of P(l_j > y^2) 2y, here by Gauss's rule."""
    ctx.prec = _least_bits(p, q) + nodes
    reach = arb(p).sqrt() + 11  # past this, the chance of a root is below exp(-60)
    low, high = max((arb(q).sqrt() - reach).mid(), arb(0)), (arb(q).sqrt() + reach).mid()
    means = [low * low] * p
    for i in range(nodes):
        node, weight = arb.legendre_p_root(nodes, i, weight=True)
        y = (low + (high - low) * (1 + node) / 2).mid()
        each = counts(p, q, acb(y * y / 2).mid())
        for j in range(p):
            means[j] += (high - low) * weight * y * sum(each[j + 1 :]).real
    return means


def mean(p: int, q: int, j: int) -> Fraction:
    """E(l_j), once more nodes leave 17 digits alone."""
    return refine_until_stable(lambda nodes: _means(p, q, nodes)[j - 1], [128, 160, 200, 256, 320])
