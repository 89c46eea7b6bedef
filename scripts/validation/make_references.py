"""Write the reference values in tests/data, to 17 digits, from the laws in references/.

high_precision.csv has rejection tails, both_tails.csv has either tail of the families that are
accurate in both, and mean_roots.csv has expected roots. `tablegen` only suggests where to look.
Each value is computed twice, with different numbers of digits or nodes, and kept when the two
agree. Needs python-flint. Name families on the command line to renew only their rows.
"""

import csv
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path

import flint
import numpy as np
from flint import acb, arb
from joblib import Parallel, delayed
from references import any_root, edge, largest_root, lnk, manova, multivariate, ratios

import tablegen
from tablegen import ConvergenceError, _exact
from tablegen._families import FAMILIES

DATA = Path(__file__).parents[2] / "tests" / "data"
# The module for each family of both_tails.csv. It has CELLS, CORNERS and `tail`.
TWO_TAILED = {family: module for module in (any_root, manova) for family in module.CELLS}
BODY = (0.999, 0.9, 0.5, 0.05, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
TAIL = (1e-8, 1e-12, 1e-14, 1e-30, 1e-100)

SMALL = [(2, 2), (2, 3), (2, 60), (3, 3), (3, 4), (3, 9), (3, 200)]
SMALL += [(4, 4), (4, 5), (4, 8), (4, 101)]
SMALL += [(5, 5), (5, 6), (5, 18), (5, 200), (6, 6), (6, 33), (7, 8), (8, 64), (10, 50), (13, 13)]
LARGE = [(8, 5000), (9, 100_000), (20, 20), (25, 144), (33, 34), (30, 10_000), (50, 200), (61, 90)]
HUGE = {(100, 1000): (0.999, 0.05, 1e-5, 1e-6), (199, 200): (0.05, 1e-5), (100, 100_000): (1e-5,)}
LONG = [(2, 100_000), (3, 100_000), (4, 5001)]  # too few roots for the Fourier integral
DESIGNS = [(3, 3, 3), (3, 3, 4), (3, 4, 4), (3, 5, 6), (4, 4, 4), (4, 7, 12), (6, 6, 10)]
DESIGNS += [(3, 3, 3, 3)]
TRIALS = [(1, 1, 1), (1, 7, 12), (2, 2, 1), (2, 2, 2), (3, 3, 1), (3, 9, 5), (4, 9, 20), (5, 18, 3)]
TRIALS += [(5, 5, 10**7), (8, 19, 480)]
LARGE_TRIALS = [(17, 24, 850), (20, 20, 1), (50, 200, 30)]
LARGE_TRIALS += [(3, 100_000, 1), (2, 100_000, 10**7), (4, 100_000, 1000)]


def list_cases() -> Iterator[tuple[str, tuple[int, ...], float, float]]:
    """Family, dimensions, statistic and rough tail."""
    for (p, q), alphas in HUGE.items():
        yield from locate_points("root_trace", (p, q), alphas)
    for p, q in [*HUGE, (200, 100_000)]:
        yield from locate_points("largest_root", (p, q), (0.999, 0.05, 1e-6, 1e-100))
    for p, q in [*LARGE, *LONG, *SMALL, (1, 1), (1, 7)]:
        yield from locate_points("largest_root", (p, q), BODY + TAIL)
    for p, q in LARGE + LONG + SMALL:
        yield from locate_points("root_trace", (p, q), BODY + TAIL)
    for p, q in SMALL:  # on and beside the corners
        for x in (shift + 1 / j for j in range(2, min(p, 5)) for shift in (-1e-5, 0.0, 1e-5)):
            if 1e-200 < (tail := float(_exact.root_trace(p, q).sf(x))) < 1 - 1e-6:
                yield "root_trace", (p, q), x, tail
    for levels in DESIGNS:
        yield from locate_points("u", levels, BODY + TAIL)
    yield from (("u", (3, 3, 3), x, 0.5) for x in (0.49999, 0.5, 0.50001))
    for cell in TRIALS:
        yield from locate_points("studentized_root", cell, BODY + TAIL)
    for cell in LARGE_TRIALS:
        yield from locate_points("studentized_root", cell, (0.99, 0.05, 1e-6, 1e-100))
    for family, levels_of in {"lnk": lnk.LEVELS, **ratios.CELLS, **multivariate.CELLS}.items():
        for cell, alphas in levels_of.items():
            yield from locate_points(family, cell, alphas)
    for family, levels_of in edge.CELLS.items():
        for cell, alphas in levels_of.items():
            yield from locate_points(family, cell, alphas)
    for cell, corners in lnk.CORNERS.items():
        yield from (("lnk", cell, x, 0.5) for x in corners)


def locate_points(family: str, cell: tuple[int, ...], alphas: tuple[float, ...]) -> Iterator[tuple]:
    make = _exact.lnk if family == "lnk" else getattr(_exact, family)
    law = make(cell) if family == "u" else make(*cell)
    tail, quantile = (law.cdf, law.ppf) if FAMILIES[family].tail == "lower" else (law.sf, law.isf)
    for alpha in alphas:
        try:
            (x,), _ = quantile([alpha])
        except ConvergenceError as error:
            if "range of double precision" in str(error):
                continue
            raise
        if tail(x) > 0:  # a small design's far tail lies nearer to 1 than any double
            yield family, cell, float(x), alpha


def list_two_tailed(family: str) -> Iterator[tuple[str, tuple[int, ...], str, float, float]]:
    """Family, dimensions, side, statistic and rough tail."""
    module = TWO_TAILED[family]
    for cell, alphas in module.CELLS[family].items():
        law = tablegen.distribution(family, **FAMILIES[family].dimensions(cell))
        for side, tail, quantile in (("lower", law.cdf, law.ppf), ("upper", law.sf, law.isf)):
            points = [x for x in module.CORNERS.get(family, {}).get(cell, ()) if tail(x) < 0.5]
            for alpha in alphas:
                try:
                    points.append(quantile(alpha))
                except ConvergenceError as error:
                    if "range of double precision" not in str(error):
                        raise
            yield from ((family, cell, side, x, tail(x)) for x in points if tail(x) > 0)


def integrand_of_trial(p: int, q: int, df: int, t: float) -> tuple[float, float]:
    """Roughly where the integrand over log s^2 peaks, and the width of its narrower factor."""
    root = _exact.largest_root(p, q)
    lower, median, upper = np.log(root.isf([0.84, 0.5, 0.16])[0])
    shift = median - math.log(t)
    v = np.linspace(min(shift, 0) - 1, max(shift, 0) + 1, 100_001)
    heights = root.curve(math.log(t) + v)[0] + df / 2 * (v - np.exp(v))
    return float(v[heights.argmax()]), min(float(upper - lower) / 2, math.sqrt(2 / df), 0.4)


def compute_row(family: str, cell: tuple[int, ...], x: float, roughly: float) -> list[str]:
    if family == "lnk":
        value = lnk.tail(*cell, x)
    elif family in multivariate.CELLS:
        value = multivariate.rejection_tail(family, cell, x, roughly)
    elif cell in edge.CELLS.get(family, ()):
        value = edge.rejection_tail(family, *cell, x, roughly)
    elif family in ratios.CELLS:
        value = ratios.rejection_tail(family, *cell, x, roughly)
    else:
        value = largest_root_tail(family, cell, x, roughly)
    return format_row(family, cell, repr(x), value=value)


def compute_two_tailed(
    family: str, cell: tuple[int, ...], side: str, x: float, roughly: float
) -> list[str]:
    value = TWO_TAILED[family].tail(family, cell, x, roughly, side == "upper")
    return format_row(family, cell, side, repr(x), value=value)


def compute_mean(family: str, cell: tuple[int, ...]) -> list[str]:
    return format_row(family, cell, value=any_root.mean(*cell))


def format_row(family: str, cell: tuple[int, ...], *others: str, value: Fraction) -> list[str]:
    decimal = Decimal(value.numerator) / Decimal(value.denominator)
    return [family, "x".join(map(str, cell)), *others, f"{decimal:.17e}"]


def largest_root_tail(family: str, cell: tuple[int, ...], x: float, roughly: float) -> Fraction:
    """The tail of l1, or of a statistic whose law follows from it."""
    p, q = (cell[0], cell[-1]) if family == "u" else cell[:2]
    least = 160 + 6 * p + 2 * p * (q // p).bit_length() - 4 * int(Decimal(roughly).log10())
    efforts = [int(least * 1.3**step) for step in range(14)]

    def compute(effort: int) -> arb:
        flint.ctx.prec = effort
        if family == "largest_root":
            return largest_root.root_tail(p, q, acb(x) / 2).real
        if family == "studentized_root":
            peak, width = integrand_of_trial(*cell, x)
            return largest_root.studentized_tail(*cell, x, peak, 0.5 * width * least / effort)
        if family == "u":
            flint.ctx.prec = 4 * least + 600
            return largest_root.product_tail(cell, arb(x), effort)
        if cell in LONG:
            flint.ctx.prec = 128
            return largest_root.share_tail_direct(p, q, x, effort)
        if cell in SMALL:
            return largest_root.share_tail_exact(p, q, arb(x))
        return largest_root.share_tail_fourier(
            p * q, partial(largest_root.root_tail, p, q), x, roughly
        )

    if family == "u" or (family == "root_trace" and cell in LONG):
        efforts = [24, 32, 40, 48, 56, 64, 80, 96, 128, 192, 256]
    return largest_root.refine_until_stable(compute, efforts)


def renew(name: str, columns: list[str], compute: Callable, cases: Iterable[tuple]) -> None:
    """Replace the rows of the families that the cases are of."""
    path, cases = DATA / name, sorted(cases, key=lambda case: case[1])
    rows = Parallel(n_jobs=-1, verbose=5)(delayed(compute)(*case) for case in cases)
    earlier = list(csv.reader(path.read_text().splitlines()))[1:] if path.exists() else []
    renewed = {row[0] for row in rows}
    kept = [row for row in earlier if row[0] not in renewed]
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([["family", "dimensions", *columns], *kept, *rows])


def main(families: list[str]) -> None:
    wanted = set(families or FAMILIES)
    if wanted - {*TWO_TAILED, "mean_roots"}:
        cases = [case for case in list_cases() if case[0] in wanted]
        renew("high_precision.csv", ["statistic", "tail"], compute_row, cases)
    cases = [case for family in TWO_TAILED if family in wanted for case in list_two_tailed(family)]
    renew("both_tails.csv", ["side", "statistic", "tail"], compute_two_tailed, cases)
    if "mean_roots" in wanted:
        means = [("mean_roots", (p, q, j + 1)) for p, q in any_root.MEANS for j in range(p)]
        renew("mean_roots.csv", ["mean"], compute_mean, means)


if __name__ == "__main__":
    main(sys.argv[1:])
