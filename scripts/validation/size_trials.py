"""How often the tests reject additive tables, as the tables in docs/size-and-power.md.

    python scripts/validation/size_trials.py empty | replicated [TABLES]

Every table goes through the public function, with a seed of its own. A Monte Carlo test is exact
for any number of draws, so each gets only a few hundred.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from harness import size
from harness.report import print_header, print_row, run
from harness.size import Test, draw_additive, draw_gaps, draw_trial, format_rates, rejection_rates

from tablegen import additivity

# With 400 values in all, 0.05 and 0.01 are each a whole number of ranks.
DRAWS = 399


def exact_pvalue(test: Callable[..., additivity.Result], **options: object) -> Test:
    return lambda y, seed: test(y, **options).pvalue


def simulated_pvalue(test: Callable[..., additivity.Result], **options: object) -> Test:
    return lambda y, seed: test(y, draws=DRAWS, seed=seed, **options).pvalue


def draw_plots(kind: str, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """Each plot's genotype, environment and block."""
    gen, env, rep = np.indices((*shape, 8)).reshape(3, -1)
    first = rng.integers(4, size=shape)[gen, env] == rep
    kept = {
        "3 replicates": rep < 3,
        "3 replicates, a fifth of the cells empty": (rep < 3)
        & (draw_gaps(shape, 0.2, rng) == 0)[gen, env],
        "4 replicates, a tenth of the plots lost": (rep < 4)
        & (first | (rng.random(len(rep)) > 0.133)),
        "2 to 4 replicates, by environment": rep < 2 + env % 3,
        "8 replicates, but 2 in one environment": rep < np.where(env == 0, 2, 8),
        "3 replicates, in blocks of 3 plots": rep < 3,
    }[kind]
    blocks = 8 * env + rep
    if "blocks of 3" in kind:
        blocks = shape[0] * blocks + (gen + rep) % shape[0] // 3
    return np.array([gen[kept], env[kept], np.unique(blocks[kept], return_inverse=True)[1]])


def study_empty_cells(rng: np.random.Generator, count: int) -> None:
    names = "tukey", "mandel", "johnson_graybill", "combined", "boik_marasinghe"
    print_header("cells empty", *(f"`{name}`" for name in names))
    two_way = [
        exact_pvalue(additivity.tukey, nan_policy="omit"),
        exact_pvalue(additivity.mandel, nan_policy="omit"),
        simulated_pvalue(additivity.johnson_graybill, nan_policy="omit"),
        simulated_pvalue(additivity.combined, nan_policy="omit"),
    ]
    three_way = [simulated_pvalue(additivity.boik_marasinghe, nan_policy="omit")]
    for empty in (0.02, 0.2, 0.5):
        flat, solid = draw_gaps((10, 17), empty, rng), draw_gaps((5, 6, 7), empty, rng)
        found = [*rejection_rates(two_way, partial(draw_additive, flat, 1, rng), count)]
        found += [*rejection_rates(three_way, partial(draw_additive, solid, 1, rng), count)]
        print_row(f"{empty:.0%}", *map(format_rates, found))


def study_replicates(rng: np.random.Generator, count: int) -> None:
    def term_pvalue(term: int) -> Test:
        """As the report prints it. A term that is not tested is not found."""

        def pvalue(y: object, seed: int) -> float:
            options = {"max_terms": term, "draws": DRAWS, "seed": seed, "nan_policy": "omit"}
            stages = additivity.stepwise(y, **options).stages
            return stages[-1].pvalue if len(stages) == term else 1.0

        return pvalue

    print_header("9 x 6 trial", "`interaction_f`", "first term", "second term, after a large one")
    for kind in (
        "3 replicates",
        "3 replicates, a fifth of the cells empty",
        "4 replicates, a tenth of the plots lost",
        "2 to 4 replicates, by environment",
        "8 replicates, but 2 in one environment",
        "3 replicates, in blocks of 3 plots",
    ):
        levels, later = draw_plots(kind, (9, 6), rng), "not tested"
        tests = [exact_pvalue(additivity.interaction_f), term_pvalue(1)]
        found = rejection_rates(tests, partial(draw_trial, levels, 0, rng), count)
        if kind == "3 replicates":
            draw = partial(draw_trial, levels, 50, rng)
            (rates,) = rejection_rates([term_pvalue(2)], draw, count)
            later = format_rates(rates)
        print_row(kind, *map(format_rates, found), later)


STUDIES = {"empty": (study_empty_cells, 3000), "replicated": (study_replicates, 1000)}


def main(name: str = "", tables: str = "") -> None:
    if name not in STUDIES:
        sys.exit(__doc__)
    study, usual = STUDIES[name]
    count = int(tables or usual)
    errors = format_rates(size.standard_errors(count), 4)
    print(f"{count:,} tables each, at 0.05 / 0.01. The standard errors are {errors}.\n")
    study(np.random.default_rng(0), count)


if __name__ == "__main__":
    run(main)
