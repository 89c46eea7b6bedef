"""Rejection tails of l1 / lp and Tusell's statistic in high precision. No code from `tablegen`.

l1 / lp: the density of the smallest halved root at a, with the others below b, is de Bruijn's
Pfaffian on [a, b] with one more border, the monomials at a. The tail is the integral over a of its
value at b = infinity less that at b = c a. Long numbers absorb the cancellation.

Tusell: the moments of the determinant over those of the trace, inverted along two straight rays.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import count

from flint import acb, arb, arb_mat, ctx
from references.largest_root import _mass, refine_until_stable, skew_integrals

NEGLIGIBLE = 1e-21
_ALL, _FEW = (0.99, 0.5, 0.05, 1e-3, 1e-6, 1e-12, 1e-30, 1e-100), (0.99, 1e-6, 1e-100)
# The tails near which each cell is checked, as far as a double holds the statistic.
CELLS = {
    "root_ratio": dict.fromkeys([(3, 3), (3, 4), (4, 8), (5, 18), (8, 8), (15, 60), (20, 21)], _ALL)
    | dict.fromkeys([(3, 100_000), (31, 1000), (50, 50), (50, 100_000)], _FEW),
    "tusell": dict.fromkeys([(3, 3), (3, 4), (3, 100_000), (4, 9), (15, 15), (15, 60)], _ALL)
    | dict.fromkeys([(50, 51), (60, 1000), (110, 110), (110, 100_000)], _FEW),
}


def _lower_gamma(shape: arb, s: arb) -> arb:
    """By its series of positive terms; flint's own function is slow at a large shape."""
    front = (shape * s.log() - s).exp()
    if s > shape + 1 and front < shape.gamma() * arb(2) ** -ctx.prec:  # front bounds the rest
        return shape.gamma()
    excess = max(float(s - shape), 0.0)
    terms = int(excess + math.sqrt(2 * float(s) * ctx.prec)) + ctx.prec
    return front / shape * acb(s).hypgeom([1], [shape + 1], n=terms).real.mid()


def _up_to(p: int, q: int, s: arb | None) -> tuple[arb_mat, arb_mat]:
    """The skew integrals over [0, s], and the single ones as a column. None is infinity."""
    shape, odd = arb(q - p + 1) / 2, p | 1  # an odd order brings the border
    if s is None:
        parts = arb(1), arb(0), shape.gamma(), (2 * shape).gamma()
    else:
        gammas = (_lower_gamma(k * shape, k * s) for k in (1, 2))
        parts = s.sqrt(), (-s).exp(), *gammas
    rows = skew_integrals(odd, q - p + odd, *(part.mid() for part in parts))[:p]
    return arb_mat([row[:p] for row in rows]), arb_mat([row[-1:] for row in rows])


def _smallest_at(a: arb, power: arb, low: tuple, high: tuple) -> arb:
    """The smallest root's unnormalised density, from `_up_to` at a and at the others' bound."""
    cross = low[1] * high[1].transpose()
    rows = (high[0] - low[0] - cross + cross.transpose()).tolist()
    p = len(rows)
    borders = [[a ** (power + j) * (-a).exp() for j in range(p)]]
    if p % 2 == 0:
        borders.append((high[1] - low[1]).entries())
    size = (power + 1).gamma()  # borders as large as the rest, or rounding would win the pivots
    borders = [[entry * size for entry in border] for border in borders]
    rows = [row + [border[j] for border in borders] for j, row in enumerate(rows)]
    rows += [[-entry for entry in border] + [0] * len(borders) for border in borders]
    return abs(arb_mat(rows).mid().det().mid()).sqrt() / size ** len(borders)


def _outward(term: Callable[[int], arb]) -> arb:
    """The sum over all integers of a sequence with one peak."""
    total = term(0)
    for direction in (1, -1):
        for k in count(1):
            total += (last := term(direction * k))
            if abs(last).mid() < NEGLIGIBLE * abs(total).mid():
                break
            if k > 2000 or not last.is_finite():
                raise ArithmeticError("the terms do not die away")
    return total


def ratio_tail(p: int, q: int, c: float, step: float) -> arb:
    """P(l1 / lp > c) by the trapezoid rule in t, where log a is a multiple of sinh(t / 6)."""
    power, whole = arb(q - p - 1) / 2, _up_to(p, q, None)
    centre, width = arb(p + q) / (1 + arb(c)), arb(p ** (-1 / 6) / math.sqrt(q))

    def term(k: int) -> arb:
        t = k * arb(step) / 6
        a = (centre * (6 * width * t.sinh()).exp()).mid()
        low = _up_to(p, q, a)
        free = _smallest_at(a, power, low, whole)
        held = _smallest_at(a, power, low, _up_to(p, q, (a * c).mid()))
        return (free - held) * a * t.cosh()

    return _outward(term) * width * step / _mass(p, q)


def tusell_tail(p: int, q: int, x: float, nodes: int) -> arb:
    """P(prod(l_i / trace) <= x)."""

    def log_gammas(h: acb) -> acb:
        determinant = sum((h + arb(q - j) / 2).lgamma() for j in range(p))
        return determinant - (p * h + arb(p * q) / 2).lgamma()

    return tail_from_moments(log_gammas, (q - p + 1) / 2, x, nodes)


def tail_from_moments(
    log_gammas: Callable[[acb], acb], pole: float, x: float, nodes: int, upper: bool = False
) -> arb:
    """A tail of W, where E W^h is a multiple of exp(log_gammas(h)) and is finite for h > -pole.

    It is taken by Gauss's rule on ever longer parts of the upper ray.
    """
    at_zero, log_x = log_gammas(acb(0)), arb(x).log()

    def integrand(h: acb) -> acb:
        return (log_gammas(h) - at_zero - h * log_x).exp() / (h if upper else -h)

    # Any crossing between the poles is right. The lowest of these cancels least.
    crossings = [-pole / (1 + 1.2**k) for k in range(-50, 50)]
    if upper:
        crossings = [1.05**k for k in range(-150, 850)]
    crossing = min(crossings, key=lambda h: float(integrand(acb(h)).real.log()))
    rule = [arb.legendre_p_root(nodes, i, weight=True) for i in range(nodes)]
    direction, total = acb(-0.25, 1), acb(0)
    start, length = arb(0), arb(min(abs(crossing), crossing + pole)) / 2
    for _ in range(200):
        points = ((crossing + direction * (start + length * (1 + t) / 2), w) for t, w in rule)
        total += (part := sum(w * integrand(h) for h, w in points) * direction * length / 2)
        if abs(part).mid() < NEGLIGIBLE * abs(total).mid():
            return total.imag / arb.pi()
        start, length = start + length, length * 1.5
    raise ArithmeticError("the integrand does not die away")


def rejection_tail(family: str, p: int, q: int, x: float, roughly: float) -> Fraction:
    """The tail of "root_ratio" or "tusell", once more digits and nodes leave 17 digits alone."""
    least = 200 + 12 * p + 3 * p * (q // p).bit_length() - 4 * int(math.log10(roughly))

    def compute(effort: int) -> arb:
        if family == "tusell":
            ctx.prec = 128 + 16 * effort
            return tusell_tail(p, q, x, 20 + 8 * effort)
        ctx.prec = int(least * 1.25**effort)
        return ratio_tail(p, q, x, 0.5 / 1.25**effort)

    return refine_until_stable(compute, list(range(10)))
