"""Any root, its share and the expected roots, on one core. Run it on a quiet machine.

    python scripts/benchmarks/any_root.py [against_numpy] [within_limits] [published_grid]

A cell is a new law and its 64 stored quantiles, compiled but with nothing remembered. The exit
status is 1 if a target is missed.
"""

from functools import partial

import numpy as np
from harness.measure import best_seconds
from harness.report import print_header, print_row, run_parts

from tablegen import _engine, _exact, _jit
from tablegen._families import FAMILIES

NAMES = "root", "root_share", "mean_roots"
LEAST_SPEEDUP = 5
# A unit is 10,000 draws at (10, 40), about a tenth of a second.
MOST_UNITS_A_CELL, MOST_UNITS_A_GRID = 12, 400
HARD_CELLS = [(3, 3, 2), (3, 100_000, 3), (27, 27, 27), (50, 100_000, 25), (50, 50, 1)]
HARD_CELLS += [(50, 50, 49), (50, 50, 50)]


def compute(name: str, *cells: tuple[int, ...]) -> None:
    getattr(_exact, name).cache_clear()
    for cell in cells:
        _engine.compute([(name, cell)], (), 0)


def draw_roots() -> None:
    generator = np.random.default_rng(0)
    for _ in range(40):
        matrices = generator.standard_normal((250, 10, 40))
        np.linalg.eigvalsh(matrices @ matrices.mT)


def against_numpy() -> None:
    """At p = 10 and q = 40, against 10,000 draws by eigvalsh in batches; best of 5 in CPU time."""
    print_header("family", "j", "exact ms", "NumPy ms", "times as fast")
    for name, j in [(name, j) for name in NAMES[:2] for j in (2, 5, 10)] + [("mean_roots", 1)]:
        ours, theirs = best_seconds(partial(compute, name, (10, 40, j)), draw_roots, repeats=5)
        figures = f"{ours * 1e3:.1f}", f"{theirs * 1e3:.0f}", f"{theirs / ours:.1f}"
        shown = "all" if name == "mean_roots" else j
        print_row(f"`{name}`", shown, *figures, met=theirs >= LEAST_SPEEDUP * ours)


def within_limits() -> None:
    """The slowest kinds of cell; best of 2 in CPU time. The aim is about a second at most."""
    print_header("p, q, j", *(f"`{name}`, s" for name in NAMES))
    for cell in HARD_CELLS:
        jobs = (partial(compute, name, cell) for name in NAMES)
        unit, *seconds = best_seconds(draw_roots, *jobs, repeats=2)
        figures = (f"{each:.2f}" for each in seconds)
        print_row(", ".join(map(str, cell)), *figures, met=max(seconds) <= MOST_UNITS_A_CELL * unit)


def published_grid() -> None:
    """Every published cell, once, in CPU time."""
    print_header("family", "cells", "seconds")
    (unit,), grids = best_seconds(draw_roots, repeats=3), {}
    for name in NAMES:
        cells = sorted(FAMILIES[name].grid("full", {}))
        grids[name] = len(cells), *best_seconds(partial(compute, name, *cells))
        print_row(f"`{name}`", len(cells), f"{grids[name][1]:.1f}")
    count, seconds = map(sum, zip(*grids.values(), strict=True))
    print_row("all", count, f"{seconds:.1f}", met=seconds <= MOST_UNITS_A_GRID * unit)


if __name__ == "__main__":
    with _jit.compiled():
        run_parts(against_numpy, within_limits, published_grid)
