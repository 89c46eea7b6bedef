"""Each test's power against each pattern of interaction, as the table in docs/size-and-power.md.

    python scripts/validation/power.py [ROWS COLUMNS]

Every simulated table has its own main effects, with twice the error's standard deviation, and its
own random pattern. Exits 1 if `combined` has under two thirds of its best member's power against
one of the first five patterns.
"""

import numpy as np
from harness.report import check_at_least, print_header, print_row, run

from tablegen import additivity
from tablegen.additivity._fit.observed_cells import find_observed_cells
from tablegen.additivity._fit.table import centre
from tablegen.additivity._null import redraw, statistics

TABLES = 2048
ALPHA = 0.05
NULL_DRAWS = 100_000
LEAST_RATIO = 2 / 3

# The pattern's sum of squares over sigma^2 in a 10 x 8 table: enough for the best member of
# `combined` to have a power near 0.8, or near 0.5 for the last.
SIZES = {
    "product of effects": 9,
    "row slopes": 20,
    "rank one": 48,
    "rank three": 240,
    "one wild cell": 40,
    "two groups of rows": 40,
    "one odd row": 45,
    "weak rank three": 160,
}
# These tests' laws do not depend on the fitted values, so one simulation serves all tables.
BATCHED = {"lbi": statistics.lbi}
for name in "franck", "kksa", "piepho", "malik", "kkm":
    BATCHED[name] = statistics.of_rows(name, 0, lower=name == "kksa")


def draw_pattern(kind: str, u: np.ndarray, v: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A pattern of unit length, for a table with the main effects u and v."""
    noise = centre(rng.standard_normal((len(u), len(v))))
    left, _, right = np.linalg.svd(noise)
    first, half = np.arange(len(u)) == 0, np.arange(len(u)) < len(u) // 2
    pattern = {
        "product of effects": np.outer(u, v),
        "row slopes": np.outer(left[:, 0], v),
        "rank one": np.outer(left[:, 0], right[0]),
        "rank three": left[:, :3] @ right[:3],
        "one wild cell": np.outer(first, np.arange(len(v)) == 0),
        "two groups of rows": np.outer(half, right[0]),
        "one odd row": np.outer(first, right[0]),
    }[kind.removeprefix("weak ")]
    pattern = centre(1.0 * pattern)
    return pattern / np.linalg.norm(pattern)


def draw_table(kind: str, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    u, v = (2 * rng.standard_normal(m) for m in shape)
    term = np.sqrt(SIZES[kind]) * draw_pattern(kind, u, v, rng)
    return u[:, None] + v + term + rng.standard_normal(shape)


def usual_powers(tables: np.ndarray) -> dict[str, float]:
    """Of `combined`, and of its members."""
    results = [additivity.combined(y, alpha=ALPHA) for y in tables]
    members = {
        name: np.mean([result.unadjusted[name] <= ALPHA for result in results])
        for name in results[0].unadjusted
    }
    return {"combined": np.mean([result.reject for result in results])} | members


def other_powers(tables: np.ndarray, critical: np.ndarray) -> dict[str, float]:
    modified = [
        additivity.modified_tukey(y, alpha=ALPHA, draws=999, seed=seed).reject
        for seed, y in enumerate(tables)
    ]
    cells = np.stack([centre(y).ravel() for y in tables], axis=1)
    batch = statistics.Batch(find_observed_cells(np.ones(tables.shape[1:], bool)), cells)
    return {"modified_tukey": np.mean(modified)} | {
        name: np.mean(statistic(batch) > value)
        for (name, statistic), value in zip(BATCHED.items(), critical, strict=True)
    }


def main(*levels: int) -> None:
    shape, rng = levels or (10, 8), np.random.default_rng(0)
    cells = find_observed_cells(np.ones(shape, bool))
    null = redraw.simulate(cells, list(BATCHED.values()), NULL_DRAWS, 0)
    critical = np.quantile(null, 1 - ALPHA, axis=1)
    columns, ratios = [], []
    for kind in SIZES:
        tables = np.array([draw_table(kind, shape, rng) for _ in range(TABLES)])
        usual = usual_powers(tables)
        overall, *members = usual.values()
        ratios.append(overall / max(members))
        columns.append(usual | other_powers(tables, critical))
    print_header("test", *SIZES)
    print_row("sum of squares / sigma^2", *SIZES.values())
    for name in columns[0]:
        print_row(f"`{name}`", *(f"{column[name]:.2f}" for column in columns))
    print("\n`combined` over its best member:", ", ".join(f"{ratio:.2f}" for ratio in ratios))
    check_at_least("The least of the first five", min(ratios[:5]), LEAST_RATIO)


if __name__ == "__main__":
    run(main, int)
