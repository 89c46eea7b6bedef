"""The MANOVA families and `correlation_root` against NumPy, on one core. Run it on a quiet machine.

    python scripts/benchmarks/manova.py [small] [large] [correlation] [grid]

A new cell makes the 64 quantiles that a table stores, compiled but with no law remembered.
The exit status is 1 if a target is missed.
"""

from functools import partial

import numpy as np
from harness.measure import best_seconds
from harness.report import print_header, print_row, run_parts

from tablegen import _engine, _exact, _jit
from tablegen._exact.manova.march import two_marches
from tablegen._families import FAMILIES
from tablegen._simulate import run
from tablegen._simulate.target import Target

NAMES = "wilks", "pillai", "hotelling"
LARGE = [(3, 3, 3), (20, 31, 1000), (50, 50, 50), (49, 100_000, 51), (50, 100_000, 10**7)]


def compute(family: str, *cells: tuple[int, ...]) -> None:
    with _jit.compiled():
        for cell in cells:
            getattr(_exact, family).cache_clear()
            two_marches.cache_clear()
            _engine.compute([(family, cell)], (), 0)


def simulate(family: str, p: int, q: int, df: int) -> None:
    """10,000 draws in batches of 250, by the quickest plain route to each statistic."""
    generator = np.random.default_rng(0)
    for _ in range(40):
        hypothesis, error = (generator.standard_normal((250, p, n)) for n in (q, df))
        h, e = hypothesis @ hypothesis.mT, error @ error.mT
        if family == "wilks":
            np.linalg.det(e) / np.linalg.det(h + e)
        else:
            np.linalg.solve(h + e if family == "pillai" else e, h).trace(axis1=1, axis2=2)


def small() -> None:
    """A new cell at (5, 8, 40) against 10,000 NumPy draws; best of 7. The target is 5 times."""
    print_header("family", "exact ms", "simulation ms", "times as fast")
    for family in NAMES:
        jobs = partial(compute, family, (5, 8, 40)), partial(simulate, family, 5, 8, 40)
        ours, theirs = best_seconds(*jobs, repeats=7)
        figures = f"{ours * 1e3:.1f}", f"{theirs * 1e3:.0f}", f"{theirs / ours:.1f}"
        print_row(f"`{family}`", *figures, met=theirs >= 5 * ours)


def large() -> None:
    """Milliseconds for a new cell at the limits; best of 2. The target is a second."""
    print_header("p, q, df", *(f"`{family}`, ms" for family in NAMES))
    for cell in LARGE:
        seconds = best_seconds(*(partial(compute, family, cell) for family in NAMES), repeats=2)
        figures = (f"{each * 1e3:.0f}" for each in seconds)
        print_row(", ".join(map(str, cell)), *figures, met=max(seconds) <= 1)


def draw_correlations(p: int, q: int, draws: int) -> None:
    name = "correlation_root"
    run.summarise([Target(name, (p, q), name, (j,)) for j in range(1, p + 1)], draws, 0)


def draw_data_matrices(p: int, q: int, draws: int) -> None:
    generator = np.random.default_rng(0)
    for _ in range(draws // 20):
        data = generator.standard_normal((20, p, q))
        products = data @ data.mT
        lengths = np.sqrt(products.diagonal(axis1=1, axis2=2))
        np.linalg.eigvalsh(products / (lengths[:, :, None] * lengths[:, None, :]))


def correlation() -> None:
    """Every root against NumPy's from data matrices; best of 3. The target is 5 times at p = 10."""
    print_header("p, q", "tablegen, us a draw", "NumPy, us a draw", "times as fast")
    for p, q, draws, target in [(10, 200, 20_000, 5), (50, 1000, 1000, 1), (200, 1000, 160, 1)]:
        jobs = partial(draw_correlations, p, q, 5 * draws), partial(draw_data_matrices, p, q, draws)
        ours, theirs = np.array(best_seconds(*jobs, repeats=3)) / (5 * draws, draws) * 1e6
        figures = f"{ours:.1f}", f"{theirs:.0f}", f"{theirs / ours:.1f}"
        print_row(f"{p}, {q}", *figures, met=theirs >= target * ours)


def grid() -> None:
    """CPU seconds to compute each published grid. The target is 50 for all three."""
    print_header("family", "cells", "seconds")
    total = 0.0
    for family in NAMES:
        cells = list(FAMILIES[family].grid("full", {}))
        compute(family, *cells[::500])
        (seconds,) = best_seconds(partial(compute, family, *cells))
        total += seconds
        print_row(f"`{family}`", f"{len(cells):,}", f"{seconds:.1f}", met=total <= 50)


if __name__ == "__main__":
    run_parts(small, large, correlation, on_request=[grid])
