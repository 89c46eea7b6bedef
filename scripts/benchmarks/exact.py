"""The exact laws against simulation, on one core. Run it on a quiet machine.

    python scripts/benchmarks/exact.py [root_trace] [any_size] [root_ratio] [lnk]

A law makes every quantile that a table stores, compiled but with nothing remembered. Memory is the
peak of a new process that does the same. The exit status is 1 if a target is missed.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from harness.measure import best_seconds, peak_megabytes
from harness.report import print_header, print_row, run_parts
from threadpoolctl import threadpool_limits

from tablegen import _engine, _exact, _jit
from tablegen._engine import alphas
from tablegen._exact.effects import lnk_sums
from tablegen._exact.wishart.root_ratio import root_ratio_law
from tablegen._simulate import run
from tablegen._simulate.target import Target

COLUMNS = "design", "exact ms", "simulation ms", "times as fast", "peak MB"
MOST_CELL_MEGABYTES = 300
MOST_UNITS = {
    ("root_trace", 200, 200): 1,
    ("root_trace", 200, 100_000): 1,
    ("root_trace", 10_000, 10_000): 1,
    ("root_trace", 100_000, 100_000): 5,
    ("root_trace", 100_000, 10**9): 5,
    ("complex_root_trace", 30, 5000): 1,
    ("complex_root_trace", 100_000, 10**9): 5,
    ("roy", 40, 45, 300): 1,
    ("roy", 180, 190, 900): 5,
    ("roy", 200, 100_000, 10**7): 5,
}


def compare(name: object, exact: partial, simulate: Callable, target: int, **timing) -> None:
    """`target` is the least ratio of the simulation's time to the exact law's."""
    ours, theirs = best_seconds(exact, simulate, **timing)
    ratio, peak = theirs / ours, peak_megabytes(exact.func, *exact.args)
    figures = f"{ours * 1e3:.1f}", f"{theirs * 1e3:.0f}", f"{ratio:.1f}"
    print_row(name, *figures, f"{peak:.0f}", met=ratio >= target and peak < MOST_CELL_MEGABYTES)


def compute_root_trace(p: int, q: int) -> None:
    _exact.root_trace.cache_clear()
    _engine.compute([("root_trace", (p, q))], (), 0)


def simulate_root_trace(p: int, q: int) -> None:
    generator = np.random.default_rng(0)
    for _ in range(40):
        matrices = generator.standard_normal((250, p, q))
        roots = np.linalg.eigvalsh(matrices @ matrices.transpose(0, 2, 1))
        roots[:, -1] / roots.sum(axis=1)


def root_trace() -> None:
    """Against 10,000 draws by NumPy's eigvalsh in batches of 250; best of 3 in CPU time."""
    print_header(*COLUMNS)
    for cell, target in {(10, 50): 50, (50, 200): 250, (100, 1000): 1000}.items():
        compute_root_trace(*cell)
        jobs = partial(compute_root_trace, *cell), partial(simulate_root_trace, *cell)
        with threadpool_limits(1):
            compare(cell, *jobs, target, repeats=3)


def compute_quantiles(family: str, *cell: int) -> None:
    law = getattr(_exact, family)
    law.cache_clear()
    law(*cell).isf(np.geomspace(0.5, 1e-6, 20))


def any_size() -> None:
    """A new cell with 20 quantiles, in units of one eigvalsh of order 1,000; best of 5."""
    matrix = np.random.default_rng(0).standard_normal((1000, 1000))
    unit = partial(np.linalg.eigvalsh, matrix + matrix.T)
    print_header("family", "design", "exact ms", "unit ms", "units", "peak MB")
    for (family, *cell), most in MOST_UNITS.items():
        compute_quantiles(family, *cell)
        with threadpool_limits(1):
            ours, theirs = best_seconds(partial(compute_quantiles, family, *cell), unit, repeats=5)
        peak = peak_megabytes(compute_quantiles, family, *cell)
        figures = f"{ours * 1e3:.1f}", f"{theirs * 1e3:.0f}", f"{ours / theirs:.2f}"
        met = ours <= most * theirs and peak < MOST_CELL_MEGABYTES
        print_row(f"`{family}`", tuple(cell), *figures, f"{peak:.0f}", met=met)


def compute_root_ratio(p: int, q: int) -> None:
    root_ratio_law(p, q).isf(alphas.EXACT_ALPHAS)


def simulate_root_ratio(p: int, q: int) -> None:
    (summary,) = run.summarise([Target("spectrum", (p, q), "root_ratio", (p,))], 10**6, 0)
    summary.quantile(alphas.SIMULATED_ALPHAS, True)


def root_ratio() -> None:
    """l1 / lp against tablegen's own 10^6 draws; best of 5 in CPU time."""
    compute_root_ratio(3, 4)
    simulate_root_ratio(3, 4)
    print_header(*COLUMNS)
    for cell, target in {(5, 18): 1, (15, 60): 1, (3, 3): 0, (50, 50): 0, (50, 100_000): 0}.items():
        jobs = partial(compute_root_ratio, *cell), partial(simulate_root_ratio, *cell)
        compare(cell, *jobs, target, repeats=5)


def compute_lnk(requests: Sequence[_engine.Request], draws: int | None) -> None:
    for remembered in (_exact.lnk, lnk_sums.least_series, lnk_sums.greatest_density):
        remembered.cache_clear()
    rows = _engine.compute(requests, (), 0, _engine.Choice("simulated" if draws else None, draws))
    if any(cell.draws.max() != (draws or 0) for cell in rows):
        raise RuntimeError("the engine did not use the method that was to be timed")


def lnk() -> None:
    """L_{n,k} against tablegen's own simulation at its published draws; best of 3 in CPU time."""
    for draws in (None, 10_000):  # compiles both
        compute_lnk([("lnk", (5, 2))], draws)
    cases = [(n, range(1, n), 1) for n in (15, 63, 127)]
    cases += [(40, [k], 10) for k in (1, 5, 20, 39)] + [(500, [k], 1) for k in (1, 50, 250, 499)]
    print_header(*COLUMNS)
    for n, ks, target in cases:
        requests = [("lnk", (n, k)) for k in ks]
        draws = _engine.method_of(requests[0], _engine.Choice("simulated")).draws
        name = f"n = {n}, {'every k' if len(ks) > 1 else f'k = {ks[0]}'}, {draws:,} draws"
        jobs = partial(compute_lnk, requests, None), partial(compute_lnk, requests, draws)
        compare(name, *jobs, target, repeats=3)


if __name__ == "__main__":
    with _jit.compiled():
        run_parts(root_trace, any_size, root_ratio, lnk)
