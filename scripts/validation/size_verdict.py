"""The verdict on tables without replicates, as the tables in docs/size-and-power.md.

    python scripts/validation/size_verdict.py [sizes] [other_designs] [power]

The verdict rejects if `combined` does and its permutation check agrees. Each table has its own seed
and a few hundred draws, which do not change the size of a Monte Carlo test.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from harness.report import print_header, print_row, run_parts
from harness.size import draw_gaps
from scipy import special

import tablegen
from tablegen import additivity
from tablegen._arrays import centre, outer
from tablegen.additivity._methods.permutation_check import permutation_check

ALPHA, DRAWS = 0.05, 199
SHAPES = (10, 8), (19, 6), (30, 12)
MOST_SIZE = {"normal": 0.06, "t(5)": 0.07, "exponential": 0.11, "one outlier of 8 sd": 0.13}
LEAST_POWER = 0.85  # as a share of that of `combined`
# Each pattern's sum of squares over sigma^2, at which `combined` has a power of 0.7 to 0.8.
PATTERNS = {
    "one term": (52, 58, 68),
    "Tukey's pattern": (13, 13, 12),
    "row slopes": (25, 33, 33),
}


def draw_table(
    shape: tuple, errors: str, rng: np.random.Generator, pattern: str = "", size: float = 0
) -> np.ndarray:
    """The main effects have the standard deviation of the errors, which is 1."""
    y = rng.standard_normal(shape)
    if errors == "t(5)":
        y = rng.standard_t(5, shape) * 0.6**0.5
    elif errors == "exponential":
        y = rng.exponential(size=shape)
    elif errors != "normal":
        y.flat[rng.integers(y.size)] += 8
    effects = [rng.standard_normal(m) for m in shape]
    if pattern:
        free = {"one term": (0, 1), "Tukey's pattern": (), "row slopes": (0,)}[pattern]
        term = centre(
            outer(rng.standard_normal(len(x)) if i in free else x for i, x in enumerate(effects))
        )
        y += size**0.5 * term / np.linalg.norm(term)
    return y + sum(np.meshgrid(*effects, indexing="ij"))


def combined_rejects(tables: np.ndarray) -> np.ndarray:
    """`combined` of many complete two-way tables at once. The function itself checks the first."""
    levels = tables.shape[1:]
    y = tables - tables.mean(axis=(1, 2), keepdims=True)
    u, v = y.mean(axis=2, keepdims=True), y.mean(axis=1, keepdims=True)
    residuals = y - u - v
    residuals, u, v = (x / np.linalg.norm(x, axis=(1, 2), keepdims=True) for x in (residuals, u, v))
    p, q = (m - 1 for m in levels)
    pvalues = [
        special.betaincc(df / 2, (p * q - df) / 2, (fitted**2).sum(axis=(1, 2)))
        for fitted, df in [
            (u.mT @ residuals @ v.mT, 1),
            (residuals @ v.mT, p),
            (u.mT @ residuals, q),
        ]
    ]
    shares = np.linalg.svd(residuals, compute_uv=False)[:, : min(p, q)] ** 2
    pvalues.append(tablegen.pvalue("root_trace", shares[:, 0], levels=levels))
    pvalues.append(tablegen.pvalue("tusell", shares.prod(axis=1), levels=levels))
    rejects = np.min(pvalues, axis=0) < tablegen.critical_value("min_p", ALPHA, levels=levels)
    assert [additivity.combined(y, alpha=ALPHA).reject for y in tables[:40]] == list(rejects[:40])
    return rejects


def measure(draw: Callable[[], object], count: int, is_complete_two_way: bool = True) -> np.ndarray:
    """How often `combined` rejects, and how often the verdict does."""
    tables = [draw() for _ in range(count)]
    if is_complete_two_way:
        rejects = combined_rejects(np.array(tables))
    else:
        test = partial(additivity.combined, alpha=ALPHA, draws=219, nan_policy="omit")
        rejects = np.array([test(y, seed=seed).reject for seed, y in enumerate(tables)])
    checks = (
        permutation_check(tables[i], ALPHA, DRAWS, i) for i in np.flatnonzero(rejects).tolist()
    )
    return np.array([rejects.sum(), sum(check.survives for check in checks)]) / count


def show(shape: tuple, rates: list[np.ndarray], met: bool, kind: str = "") -> None:
    figures = (f"{alone:.3f}, **{checked:.3f}**" for alone, checked in rates)
    print_row(" x ".join(map(str, shape)) + kind, *figures, met=met)


def is_within_limits(rates: list[np.ndarray]) -> bool:
    return all(rate[1] <= most for rate, most in zip(rates, MOST_SIZE.values(), strict=True))


def sizes() -> None:
    """Rates of rejection by `combined`, and by the verdict, in 2,000 additive tables each."""
    print_header("table", *MOST_SIZE)
    for shape in SHAPES:
        rng = np.random.default_rng(shape)
        rates = [measure(partial(draw_table, shape, errors, rng), 2000) for errors in MOST_SIZE]
        show(shape, rates, is_within_limits(rates))


def other_designs() -> None:
    """The same for other designs, in 500 additive tables each."""
    rng = np.random.default_rng(0)
    gaps, letters = draw_gaps((19, 6), 0.2, rng), np.indices((8, 8)).sum(axis=0) % 8
    labels = (tuple("12345678"),) * 2

    def latin(errors: str) -> additivity.Layout:
        y = draw_table((8, 8), errors, rng) + rng.standard_normal(8)[letters]
        return additivity.Layout(y, ("row", "column", "dose"), labels, "y", letters.astype(str))

    print_header("table", *MOST_SIZE)
    for shape, kind, draw in [
        ((19, 6), ", a fifth of the cells empty", lambda e: gaps + draw_table((19, 6), e, rng)),
        ((4, 5, 6), "", lambda errors: draw_table((4, 5, 6), errors, rng)),
        ((8, 8), " Latin square", latin),
    ]:
        rates = [
            measure(partial(draw, errors), 500, is_complete_two_way=False) for errors in MOST_SIZE
        ]
        show(shape, rates, all(rate[1] <= max(MOST_SIZE.values()) for rate in rates), kind)


def power() -> None:
    """Rates of rejection by `combined`, and by the verdict, in 1,000 tables with normal errors."""
    print_header("table", *PATTERNS)
    for place, shape in enumerate(SHAPES):
        draw = partial(draw_table, shape, "normal", np.random.default_rng(shape))
        rates = [measure(partial(draw, name, PATTERNS[name][place]), 1000) for name in PATTERNS]
        show(shape, rates, all(checked >= LEAST_POWER * alone for alone, checked in rates))


if __name__ == "__main__":
    run_parts(sizes, other_designs, power)
