"""Additive data, and how often a test rejects them."""

from collections.abc import Callable, Sequence

import numpy as np

from tablegen.additivity._design.layout import Layout, Plots, Stratum

ALPHAS = 0.05, 0.01
MOST_ERRORS = 3.5  # a test of the right size is further out once in 2,000 rates

Test = Callable[[object, int], float]  # from the data and a seed to the p-value
Draws = float | np.ndarray  # for all of ALPHAS, or for each


def rejection_rates(tests: Sequence[Test], draw: Callable[[], object], count: int) -> np.ndarray:
    """A row for each test, with its rate at each of ALPHAS. Each data set has its own seed."""
    tables = (draw() for _ in range(count))
    pvalues = np.array([[test(y, seed) for test in tests] for seed, y in enumerate(tables)])
    return np.mean(pvalues[:, :, None] <= ALPHAS, axis=0)


def standard_errors(count: int, draws: Draws = np.inf) -> np.ndarray:
    """Of a rate over `count` data sets, which share critical values from this many draws."""
    return np.sqrt(np.multiply(ALPHAS, np.subtract(1, ALPHAS)) * (1 / count + 1 / draws))


def has_right_size(rates: np.ndarray, count: int, draws: Draws = np.inf) -> bool:
    return bool(np.all(np.abs(rates - ALPHAS) < MOST_ERRORS * standard_errors(count, draws)))


def format_rates(rates: np.ndarray, digits: int = 3) -> str:
    return " / ".join(f"{rate:.{digits}f}" for rate in rates)


def draw_gaps(shape: tuple[int, ...], empty: float, rng: np.random.Generator) -> np.ndarray:
    """Zeros, with NaN in this share of the cells."""
    cells = np.zeros(shape)
    cells.flat[rng.permutation(cells.size)[: round(empty * cells.size)]] = np.nan
    return cells


def draw_additive(cells: np.ndarray, effects: float, rng: np.random.Generator) -> np.ndarray:
    """`cells` plus standard normal noise, and main effects with this standard deviation."""
    parts = np.meshgrid(*(rng.standard_normal(m) for m in cells.shape), indexing="ij")
    return cells + effects * sum(parts) + rng.standard_normal(cells.shape)


def draw_trial(levels: np.ndarray, term: float, rng: np.random.Generator) -> Layout:
    """A trial with large effects of genotypes, environments and blocks, and one term this large."""
    gen, env, _ = levels
    shape = gen.max() + 1, env.max() + 1
    rows, columns = (v - v.mean() for v in map(rng.standard_normal, shape))
    y = term * rows[gen] * columns[env] / np.linalg.norm(rows) / np.linalg.norm(columns)
    y += sum(3 * rng.standard_normal(at.max() + 1)[at] for at in levels)
    y += rng.standard_normal(len(y))
    return as_layout(y, levels, ("gen", "env", "block"))


def as_layout(y: np.ndarray, levels: np.ndarray, names: tuple[str, str, str]) -> Layout:
    """The rows of `levels` are two factors and a stratum, which have these names."""
    gen, env, blocks = levels
    shape = gen.max() + 1, env.max() + 1
    counts, totals = np.zeros(shape, np.int64), np.zeros(shape)
    np.add.at(counts, (gen, env), 1)
    np.add.at(totals, (gen, env), y)
    labels = tuple(tuple(map(str, range(m))) for m in shape)
    strata = (Stratum(names[2], blocks),)
    means, plots = totals / np.where(counts, counts, np.nan), Plots(y, levels[:2], strata)
    return Layout(means, names[:2], labels, "y", counts=counts, _plots=plots)
