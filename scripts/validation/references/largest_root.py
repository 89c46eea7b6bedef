"""Upper tails of l1, l1 / trace, l1 / s^2 and u_k in high precision, with no code of `tablegen`.

With halved roots, P(l1 <= s) is proportional to the Pfaffian of the skew integrals of
x^(a+j) exp(-x) over [0, s], a = (q - p - 1) / 2 (de Bruijn 1955). Those follow from incomplete
gamma functions by a recurrence that loses digits freely, so it runs in exact or very long numbers.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import combinations, count, pairwise
from typing import Any

from flint import acb, acb_mat, arb, ctx, fmpq, fmpq_mpoly_ctx


def skew_integrals(p: int, q: int, root: Any, decay: Any, first: Any, doubled: Any) -> list[list]:
    """The matrix at s = root^2, bordered if p is odd, in whatever numbers are passed.

    `decay` is exp(-s), `first` is gamma(a + 1, s) and `doubled` is gamma(2a + 2, 2s).
    """
    shape = [fmpq(q - p + 1, 2) + j for j in range(p)]
    edge = [root ** int(2 * b) * decay for b in shape]
    single, double = [first], [doubled * fmpq(1, 2 ** (q - p))]
    for j in range(p - 1):
        single.append(shape[j] * single[j] - edge[j])
    for m in range(2 * p - 2):  # 2^(1 - c) gamma(c, 2s) for c = 2a + 2 + m
        double.append((q - p + 1 + m) * double[m] / 2 - edge[m // 2] * edge[m - m // 2])
    size = p + p % 2
    matrix = [[0 * first] * size for _ in range(size)]
    for j in range(p):
        for k in range(j, p - 1):
            matrix[j][k + 1] = double[j + k] + shape[k] * matrix[j][k] - single[j] * edge[k]
        if p % 2:
            matrix[j][p] = single[j]
        for k in range(j + 1, size):
            matrix[k][j] = -matrix[j][k]
    return matrix


@cache
def _expansion(p: int, q: int) -> dict[tuple[int, int, int], fmpq]:
    """The Pfaffian's coefficients by power of sqrt(s), exp(-s) and G = sqrt(pi) erf(sqrt(s))."""
    root, decay, g = fmpq_mpoly_ctx.get(("r", "e", "g"), "lex").gens()

    def gamma(twice: int, scale: int) -> Any:
        value = g if twice % 2 else 1 - decay**scale
        for t in range(2 - twice % 2, twice, 2):
            value = fmpq(t, 2) * value - scale ** (t // 2) * root**t * decay**scale
        return value

    m = skew_integrals(p, q, root, decay, gamma(q - p + 1, 1), gamma(2 * (q - p + 1), 2))
    previous = root**0
    while len(m) > 2:  # fraction-free elimination, on the upper triangle
        rest = range(2, len(m))
        m, previous = (
            [
                [
                    (m[0][1] * m[i][j] - m[0][i] * m[1][j] + m[0][j] * m[1][i]) / previous
                    if i < j
                    else 0
                    for j in rest
                ]
                for i in rest
            ],
            m[0][1],
        )
    return {tuple(map(int, powers)): value for powers, value in m[0][1].to_dict().items()}


def share_tail_exact(p: int, q: int, u: arb) -> arb:
    """P(l1 / trace > u) by inverting the Laplace transform s^-n P(l1 <= s) term by term."""
    if not u < 1:
        return arb(0)
    if not u * p > 1:
        return arb(1)
    n, t = arb(p * q) / 2, (1 / u).mid()
    total, mass = arb(0), arb(0)
    for (half_powers, shift, erfs), coefficient in _expansion(p, q).items():
        assert erfs <= 1
        if half_powers == shift == 0:
            mass += coefficient * arb.pi().sqrt() ** erfs
        span = (t - shift).mid()
        if span > 0:
            order = n - arb(half_powers + erfs) / 2
            term = span ** (order - 1) / order.gamma()
            if erfs:
                whole = arb.pi().sqrt() * order.gamma() / (order + 0.5).gamma()
                term *= span.sqrt() * ((1 / span).beta_lower(0.5, order) if span > 1 else whole)
            total += coefficient * term
    return 1 - total * n.gamma() / t ** (n - 1) / mass


def product_tail(levels: tuple[int, ...], x: arb, nodes: int) -> arb:
    """P(u_k > x) by Gauss's rule between the corners, after a sine-squared substitution."""
    p, q = levels[0] - 1, math.prod(m - 1 for m in levels[1:])
    if len(levels) == 2:
        return share_tail_exact(p, q, x)
    inner = {1}
    for m in levels[1:-1]:
        inner = {i * j for i in inner for j in range(1, m)}
    corners = [arb(1) / j for j in range(1, p + 1)] + [x * j for j in inner]
    low = max(float(x), 1 / p)
    ends = {float(c): c for c in corners if low <= float(c) <= 1}
    total, step = arb(0), arb(2) ** -(ctx.prec // 4)
    for a, b in pairwise(ends[key] for key in sorted(ends)):
        for i in range(nodes):
            node, weight = arb.legendre_p_root(nodes, i, weight=True)
            angle = arb.pi() * (node + 1) / 4
            z = (a + (b - a) * angle.sin() ** 2).mid()
            density = (share_tail_exact(p, q, z - step) - share_tail_exact(p, q, z + step)) / step
            rest = product_tail(levels[1:], (x / z).mid(), nodes)
            total += weight * arb.pi() / 8 * (b - a) * (2 * angle).sin() * density * rest
    return total


def pfaffian(matrix: list[list[acb]]) -> acb:
    """By Schur complements of halves, on midpoints; the caller checks against more digits."""
    if len(matrix) == 2:
        return matrix[0][1]
    h = 2 * (len(matrix) // 4)
    top = [row[:h] for row in matrix[:h]]
    side = acb_mat([row[h:] for row in matrix[:h]]).mid()
    solved = acb_mat(top).mid().solve(side, algorithm="approx")
    rest = (acb_mat([row[h:] for row in matrix[h:]]) + side.transpose() * solved).mid()
    return (pfaffian(top) * pfaffian(((rest - rest.transpose()) / 2).tolist())).mid()


def root_tail(p: int, q: int, s: acb) -> acb:
    """P(l1 / 2 > s), continued to complex s."""
    shape = arb(q - p + 1) / 2
    matrix = skew_integrals(
        p, q, s.sqrt(), (-s).exp(), lower_gamma(shape, s), lower_gamma(2 * shape, 2 * s)
    )
    return 1 - pfaffian([[entry.mid() for entry in row] for row in matrix]) / _mass(p, q)


def lower_gamma(shape: arb, s: acb) -> acb:
    """At a large shape flint's own function may be slow or have no right digit: sum the series."""
    if shape < 10_000 or not s.imag.is_zero():
        value = s.gamma_lower(shape)
        if value.rel_accuracy_bits() > ctx.prec // 2:
            return value
    term = total = 1 / acb(shape)
    for k in count(1):
        term = (term * s / (shape + k)).mid()
        total += term
        if abs(term).mid() < abs(total).mid() * arb(2) ** -ctx.prec:
            break
    return total * (shape * s.log() - s).exp()


def _mass(p: int, q: int) -> arb:
    """The integral over all ordered halved roots, by Selberg's formula."""
    halves = [arb(m) / 2 for j in range(1, p + 1) for m in (q - j + 1, j)]
    return math.prod(half.gamma() for half in halves) / arb.pi().sqrt() ** p


def share_tail_direct(p: int, q: int, u: float, nodes: int) -> arb:
    """P(l1 / trace > u) by Gauss's rule on the joint density of the shares, for q >= 5000."""
    rule = [arb.legendre_p_root(nodes, i, weight=True) for i in range(nodes)]
    power, reach = arb(q - p - 1) / 2, 20 / (p * arb(q).sqrt())  # over 12 standard deviations

    def integral(shares: list[arb]) -> arb:
        rest = 1 - sum(shares)
        if len(shares) == p - 1:
            every = [*shares, rest]
            gaps = math.prod(a - b for a, b in combinations(every, 2))
            return gaps * math.prod(every) ** power if rest > 0 else arb(0)
        low = rest / (p - len(shares)) if shares else arb(u)
        half = (min(shares[-1] - low, reach) if shares else reach) / 2
        return half * sum(w * integral([*shares, low + half * (1 + x)]) for x, w in rule)

    return integral([]) * (arb(p * q) / 2).gamma() / _mass(p, q)


def share_tail_fourier(df: int, tail: Callable[[acb], acb], u: float, roughly: float) -> arb:
    """P(l1 / trace > u) by the trapezoid rule on the inverse transform, at the trace's mean.

    `tail` is that of l1, on the scale on which the trace is Gamma(df / 2).
    """
    n = arb(df) / 2
    depth = 42 - math.log(roughly)
    step = 2 * math.pi / (math.sqrt(df * depth) + depth)
    total, small = arb(0), 0
    for k in count():
        z = acb(1, k * arb(step))
        term = (n * (z - 1 - z.log())).exp() * tail(n * u * z)
        total += term.real / (1 if k else 2)
        small = small + 1 if abs(term).mid() < 1e-18 * roughly else 0
        if small == 2:
            break
        if k > 2000 or not abs(term).mid() < 2:
            raise ArithmeticError(f"no convergence for {df} degrees of freedom")
    return total * step / arb.pi() / ((n - 1) * n.log() - n - n.lgamma()).exp()


def studentized_tail(p: int, q: int, df: int, t: float, peak: float, step: float) -> arb:
    """P(l1 / s^2 > t) by the trapezoid rule in log s^2, outwards from the integrand's peak."""
    a, total = arb(df) / 2, arb(0)
    constant = a * a.log() - a.lgamma()
    for direction in (1, -1):
        certain = False
        for i in count(0 if direction > 0 else 1):
            v = arb(peak) + arb(step) * direction * i
            tail = arb(1) if certain else root_tail(p, q, acb(t * v.exp() / 2).mid()).real.mid()
            certain = direction < 0 and abs(1 - tail) < 1e-24
            term = (tail * (constant + a * (v - v.exp())).exp()).mid()
            total += term
            if not term > total.mid() * 1e-24:
                break
    return total * step


def refine_until_stable(compute: Callable[[Any], arb], efforts: list[Any]) -> Fraction:
    """The first value that agrees to 17 digits with the one before it."""
    previous = None
    for effort in efforts:
        try:
            mantissa, exponent = compute(effort).mid().man_exp()
        except (ValueError, ArithmeticError):  # too few digits to get a finite number
            continue
        value = Fraction(int(mantissa)) * Fraction(2) ** int(exponent)
        if previous is not None and abs(value - previous) < abs(value) / 10**17:
            return value
        previous = value
    raise ArithmeticError("the reference value did not settle")
