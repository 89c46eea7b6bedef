"""The simulation of a table's observed cells against batched NumPy, and the cost of large trials.

    python scripts/benchmarks/empty_cells.py

Times are CPU time on one thread, the best of several runs. Exits 1 if a target is missed.
"""

import tracemalloc
from functools import partial

import numpy as np
from harness.measure import best_seconds
from harness.report import print_header, print_row, run
from harness.size import draw_gaps, draw_trial

from tablegen import additivity
from tablegen.additivity._fit.observed_cells import find_observed_cells
from tablegen.additivity._null import cost, redraw, statistics

LEAST_SPEEDUP = 5
DRAWS = 20_000
BATCH = 250
reckon = partial(cost.seconds_per_draw, costs=[cost.sequential_product])  # seconds for a draw


def draw_with_numpy(observed: np.ndarray, count: int) -> np.ndarray:
    """l1 / trace by a thin basis of the model, the smaller Gram matrix and eigvalsh."""
    observed = observed if observed.shape[0] <= observed.shape[1] else observed.T
    rows, columns = np.nonzero(observed)
    design = np.hstack([np.eye(observed.shape[0])[rows], np.eye(observed.shape[1])[columns]])
    basis, singular, _ = np.linalg.svd(design, full_matrices=False)
    basis, rng = basis[:, singular > 1e-9], np.random.Generator(np.random.SFC64(0))
    tables, shares = np.zeros((BATCH, *observed.shape)), []
    for _ in range(count // BATCH):
        cells = rng.standard_normal((BATCH, len(rows)))
        tables[:, rows, columns] = cells - cells @ basis @ basis.T
        roots = np.linalg.eigvalsh(tables @ tables.transpose(0, 2, 1))
        shares.append(roots[:, -1] / roots.sum(axis=1))
    return np.concatenate(shares)


def draw_compiled(observed: np.ndarray, count: int) -> np.ndarray:
    cells = find_observed_cells(observed)
    return redraw.simulate(cells, [statistics.product_share(cells)], count, 0)[0]


def draw_sparse_plots(genotypes: int, environments: int, rng: np.random.Generator) -> np.ndarray:
    """Each genotype in 4 of 20 neighbouring environments, each with 4 blocks."""
    first = np.arange(genotypes) * environments // genotypes
    chosen = (first[:, None] + rng.random((genotypes, 20)).argsort()[:, :4]) % environments
    gen, env = np.repeat(np.arange(genotypes), 16), np.repeat(chosen, 4)
    return np.array([gen, env, 4 * env + np.arange(len(env)) % 4])


def main() -> None:
    rng = np.random.default_rng(0)
    print_header("table", "empty", "us a draw", "estimated", "NumPy", "times as fast")
    for shape in (10, 17), (30, 18):
        for empty in (0.02, 0.2, 0.5):
            observed = draw_gaps(shape, empty, rng) == 0
            jobs = [partial(draw, observed, DRAWS) for draw in (draw_compiled, draw_with_numpy)]
            ours, theirs = (job() for job in jobs)
            assert abs(ours.mean() - theirs.mean()) < 6 * ours.std() / DRAWS**0.5
            fast, slow = (1e6 * seconds / DRAWS for seconds in best_seconds(*jobs, repeats=5))
            figures = [f"{x:.2f}" for x in (fast, 1e6 * reckon(observed), slow)]
            name, ratio = f"{shape[0]} x {shape[1]}", slow / fast
            print_row(name, f"{empty:.0%}", *figures, f"{ratio:.1f}", met=ratio >= LEAST_SPEEDUP)

    print()
    print_header("trial", "plots", "`anova`, s", "its peak, MB", "ms a draw", "estimated")
    for shape in (847, 107), (8470, 107), (8470, 1070):
        levels = draw_sparse_plots(*shape, rng)
        layout = draw_trial(levels, 0, rng)
        observed = ~np.isnan(layout.values)
        (fit,) = best_seconds(partial(additivity.anova, layout))
        tracemalloc.start()
        additivity.anova(layout)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        draw = best_seconds(partial(draw_compiled, observed, 640), repeats=2)[0] / 640
        costs = (f"{1e3 * seconds:.3f}" for seconds in (draw, reckon(observed)))
        name, plots = f"{shape[0]:,} x {shape[1]:,}", f"{levels.shape[1]:,}"
        print_row(name, plots, f"{fit:.2f}", f"{peak / 1e6:.0f}", *costs)

    y = rng.standard_normal((12, 8))
    (everything,) = best_seconds(partial(additivity.combined, y, "all"), repeats=2)
    print(f"\n`combined` with every member on 12 x 8: {everything:.1f} s")


if __name__ == "__main__":
    run(main)
