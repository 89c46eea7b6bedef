"""Both tails of Wilks's, Pillai's and Hotelling's statistics, with no code of `tablegen`.

Wilks: the moments, inverted as for Tusell's statistic.
Hotelling, p = 2: his own formula (1951), in incomplete beta functions.
Pillai, q - p and df - p odd: the joint density is a polynomial, and is integrated in rationals.
Pillai, many roots or degrees of freedom: every moment, from a recurrence, and a Fourier series.
Otherwise: Davis's differential equation in hundreds of bits, from its series at 0. The scale comes
from the first term and not from the total, so a small upper tail also checks the equation.
"""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations, count

from flint import acb, acb_poly, arb, arb_poly, ctx, fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from references.largest_root import refine_until_stable
from references.ratios import tail_from_moments

# The probabilities of each design's points, in each of the two tails.
_ALL, _NEAR = (0.3, 1e-3, 1e-6, 1e-30, 1e-100), (0.05, 1e-6)
_WILKS = [(1, 1, 10**7), (1, 100_000, 1), (2, 2, 2), (3, 7, 4), (5, 9, 61), (7, 100_000, 8)]
_WILKS += [(3, 3, 10**7), (9, 99_999, 100_001), (99, 101, 100), (100, 100_000, 10**7)]
_HOTELLING = [(2, 2, 2), (2, 3, 3), (2, 2, 10**7), (2, 99_999, 2), (2, 100_000, 100_000)]
_HOTELLING += [(3, 1001, 5), (4, 4, 147), (10, 300, 300)]
_POLYNOMIAL = [(2, 3, 3), (2, 61, 3), (3, 4, 4), (3, 42, 4), (3, 4, 80), (4, 5, 5), (5, 6, 8)]
_FOURIER = [(11, 11, 11), (3, 2001, 10**7), (50, 50, 50), (49, 50, 10**7)]
_NEAR_AN_END = [(2, 2, 2), (3, 3, 10**7), (7, 17, 1500), (11, 11, 1500)]
CELLS = {
    "wilks": dict.fromkeys(_WILKS, _ALL),
    "hotelling": dict.fromkeys(_HOTELLING, _ALL)
    | dict.fromkeys([(3, 3, 4), (7, 9, 8)], _ALL[:-1])
    | dict.fromkeys([(25, 26, 27), (49, 50, 100_000)], _NEAR),
    "pillai": dict.fromkeys(_POLYNOMIAL + _NEAR_AN_END, _ALL)
    | dict.fromkeys(_FOURIER, (0.05, 1e-6, 1e-30)),
}
# On and beside the kinks.
CORNERS = {
    "pillai": {
        (2, 3, 3): (1 - 1e-7, 1.0),
        (3, 4, 4): (1.0, 1 + 1e-7, 1.999),
        (3, 4, 80): (0.99999, 1.00001, 2.0),
        (4, 5, 5): (1.0001, 2.0, 2.00001, 2.99999),
    }
}


def wilks_tail(p: int, q: int, df: int, x: float, upper: bool, nodes: int) -> arb:
    def log_gammas(h: acb) -> acb:
        shapes = [h + arb(df - i) / 2 for i in range(p)]
        return sum(a.lgamma() - (a + arb(q) / 2).lgamma() for a in shapes)

    return tail_from_moments(log_gammas, (df - p + 1) / 2, x, nodes, upper)


def _beta_cdf(a: arb, b: arb, x: arb) -> arb:
    """By a series of positive terms."""
    if x > 0.5:
        return 1 - _beta_cdf(b, a, 1 - x)
    term, total, n = 1 / a, arb(0), 0
    while term.mid() > (total * arb(2) ** -ctx.prec).mid():
        total, term, n = total + term, (term * x * (a + b + n) / (a + 1 + n)).mid(), n + 1
    return total * x**a * (1 - x) ** b * ((a + b).lgamma() - a.lgamma() - b.lgamma()).exp()


def two_root_cdf(q: int, df: int, x: float) -> arb:
    """Of Hotelling's trace."""
    w, a, b = arb(x) / (2 + arb(x)), arb(q) / 2, arb(df) / 2
    factor = arb.pi().sqrt() * ((a + b - 0.5).lgamma() - a.lgamma() - b.lgamma()).exp()
    second = factor * (1 + arb(x)) ** (0.5 - b) * _beta_cdf(a - 0.5, b + 0.5, w * w)
    return _beta_cdf(2 * a - 1, 2 * b, w) - second


def _coefficients(p: int, q: int, df: int, sign: int) -> tuple[list[arb], list[arb]]:
    """A_k and B_k of the equation, which is Hotelling's if `sign` is 1 and Pillai's if it is -1."""
    last = p + 2 - df if sign > 0 else q + df + 1
    a = [arb((p - k + 1) * (q - k + 1)) / 2 for k in range(p + 1)]
    return a, [arb(k * (last - k)) / 2 for k in range(p + 1)]


def _is_done(term: list[arb], sums: list[arb]) -> bool:
    small = arb(2) ** -min(ctx.prec // 2, 500)
    return all(abs(t).mid() <= (abs(s) * small).mid() for t, s in zip(term, sums, strict=True))


def _from_zero(p: int, q: int, df: int, sign: int, t: arb) -> tuple[arb, list[arb]]:
    """The lower tail at t < 1, and each h_k there."""
    (a, b), n = _coefficients(p, q, df, sign), arb(p * q) / 2
    logs = ((arb(q + df - i) / 2).lgamma() - (arb(df - i) / 2).lgamma() for i in range(p))
    term = [(sum(logs) - n.lgamma()).exp() * t ** (n - 1)]
    for k in range(1, p + 1):
        term.append(term[-1] * t * a[k] / (k * (n - 1 + k)))
    cdf, sums = term[0] * t / n, term
    for r in count(1):
        old, term = [*term, arb(0)], [arb(0)]
        for k in range(1, p + 1):
            m = n + k + r - 1
            known = sign * ((b[k] - m) * t * old[k] + (k + 1) * m * old[k + 1])
            term.append(((known + a[k] * t * term[-1]) / (k * m if k > 1 else r)).mid())
        term[0] = term[1] / t
        cdf, sums = cdf + term[1] / (n + r), [s + x for s, x in zip(sums, term, strict=True)]
        if _is_done(term, sums):
            return cdf, sums


@cache
def _hotelling_step(p: int, q: int, df: int, bits: int, i: int) -> tuple[arb_poly, list[arb]]:
    """The lower tail from t = 1.5^i / 4 on, in the share of t / 2, and each h_k at the next t."""
    (a, b), t = _coefficients(p, q, df, 1), arb(1.5) ** i / 4
    if i:
        before, term = _hotelling_step(p, q, df, bits, i - 1)
        series = [before(arb(1))]
    else:
        cdf, term = _from_zero(p, q, df, 1, t)
        series = [cdf]
    sums = term
    for r in count(1):
        series.append(term[0] * t / (2 * r))
        old, term, share = term, [arb(0)] * (p + 2), t / (2 * r)
        for k in range(p, 0, -1):
            known = share * (a[k] * old[k - 1] + (b[k] - r) * old[k])
            term[k] = ((known + (k + 1) * term[k + 1]) / (k + t)).mid()
        term = [term[1] / t - old[0] / 2, *term[1:-1]]
        sums = [s + x for s, x in zip(sums, term, strict=True)]
        if _is_done(term, sums):
            return arb_poly(series), sums


def hotelling_cdf(p: int, q: int, df: int, x: float) -> arb:
    if p == 2:
        return two_root_cdf(q, df, x)
    if x <= 0.25:
        return _from_zero(p, q, df, 1, arb(x))[0]
    last = math.floor(math.log(4 * x, 1.5))
    steps = [_hotelling_step(p, q, df, ctx.prec, i)[0] for i in range(last + 1)]
    return steps[-1](8 * arb(x) / arb(1.5) ** last - 2)


@cache
def _polynomial_transform(p: int, q: int, df: int) -> list[fmpq_mpoly]:
    """A multiple of E exp(-s V), as the polynomial in r = 1 / s that multiplies each exp(-j s).

    The roots are integrated in ascending order, with each subset of Vandermonde's columns.
    """
    x, r = fmpq_mpoly_ctx.get(("x", "r")).gens()
    weight = x ** ((q - p - 1) // 2) * (1 - x) ** ((df - p - 1) // 2)
    integrals = {(): [x**0]}
    for size in range(1, p + 1):
        for columns in combinations(range(p), size):
            parts = [0 * x]
            for j in range(1, size + 1):
                integrand = weight * sum(
                    (-1) ** n * x**k * integrals[columns[:n] + columns[n + 1 :]][j - 1]
                    for n, k in enumerate(columns)
                )
                parts.append(0 * x)
                while integrand:  # by parts, against exp(-j s x)
                    integrand *= r / j
                    parts[j], integrand = parts[j] - integrand, integrand.derivative("x")
                parts[0] -= parts[j].subs({"x": 0})
            integrals[columns] = parts
    return [part.subs({"x": 1}) for part in integrals[tuple(range(p))]]


def polynomial_tail(p: int, q: int, df: int, x: float, upper: bool) -> arb:
    def mass_below(t: fmpq) -> fmpq:
        return sum(
            coefficient * (t - j) ** int(power) / math.factorial(int(power))
            for j, part in enumerate(_polynomial_transform(p, q, df))
            for (_, power), coefficient in part.terms()
            if t > j
        )

    cdf = mass_below(fmpq(*x.as_integer_ratio())) / mass_below(fmpq(p))
    return arb(1 - cdf if upper else cdf)


def _moment_series(p: int, q: int, df: int, reach: float) -> acb_poly:
    """E exp(-s V) for |s| <= reach. The equation's Laplace transform gives each term."""
    a, b = _coefficients(p, q, df, -1)
    term = [arb(1)]
    for k in range(1, p + 1):
        term.append(term[-1] * a[k] / b[k])
    series = [term[0]]
    for r in count(1):
        old, term = [*term, arb(0)], [-term[1] / r]
        for k in range(1, p + 1):
            known = a[k] * term[-1] - k * old[k] - (k + 1) * old[k + 1]
            term.append((known / (r + b[k])).mid())
        series.append(term[0])
        if abs(term[0]).log() + r * math.log(reach) < -0.35 * ctx.prec:
            return acb_poly(series)


def fourier_tail(
    p: int, q: int, df: int, x: float, upper: bool, roughly: float, effort: int
) -> arb:
    """By the trapezoid rule on a line near the saddle point, for a law that is nearly normal."""
    n = q + df
    mean, deviation = p * q / n, math.sqrt(2 * p * q * df * (n - p) / (n - 1) / (n + 2)) / n
    # The saddle is that of a normal law with this tail at x. It need not be exact.
    c = max(-2 * math.log(roughly), 9.0) / max(abs(x - mean), 3 * deviation) * (-1 if upper else 1)
    width = min(deviation, 1.5 * math.sqrt(max(-2 * math.log(roughly), 9.0)) / abs(c))
    step, last = 2 * math.pi / ((36 + 4 * effort) * deviation), (14 + 2 * effort) / width
    reach = math.hypot(c, last)
    ctx.prec = int(300 + 32 * effort + 3.2 * reach * min(p, 1.3 * max(x, mean)))
    series = _moment_series(p, q, df, reach)
    points = [acb(c, k * arb(step)) for k in range(int(last / step))]
    terms = [(series(s).mid() * (s * x).exp() / s).real for s in points]
    return abs(sum(terms) - terms[0] / 2) * step / arb.pi()


def tail(family: str, cell: tuple[int, ...], x: float, roughly: float, upper: bool) -> Fraction:
    """Either tail, once more digits and nodes leave 17 digits alone."""
    p, q, df = cell

    def compute(effort: int) -> arb:
        ctx.prec = 200 + 16 * effort
        if family == "wilks":
            return wilks_tail(p, q, df, x, upper, 20 + 8 * effort)
        if family == "pillai" and cell in _POLYNOMIAL:
            return polynomial_tail(p, q, df, x, upper)
        if family == "pillai" and cell in _FOURIER:
            return fourier_tail(p, q, df, x, upper, roughly, effort)
        # The series stop well short of this precision, which is for what cancels in them.
        ctx.prec = int((900 if min(CELLS[family][cell]) < 1e-6 else 400) * 1.3**effort)
        ctx.prec += int(1.5 * df * x) if p > 2 and x < 0.25 else 0
        if family == "hotelling":
            cdf = hotelling_cdf(p, q, df, x)
        elif x < 1:
            cdf = _from_zero(p, q, df, -1, arb(x))[0]
        else:
            cdf = 1 - _from_zero(p, df, q, -1, p - arb(x))[0]
        return 1 - cdf if upper else cdf

    return refine_until_stable(compute, list(range(10)))
