"""The report's size and power when error variances or counts differ between environments.

    python scripts/validation/size_unequal.py [sizes] [power] [second_term]

These are the tables of docs/size-and-power.md. The report itself chooses the verdict and the
term tests that it prints, but the tests that bear on neither are not run. Each trial has its own
seed and a few hundred draws, which do not change a bootstrap's size.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from harness.report import print_header, print_row, run_parts
from harness.size import draw_gaps, draw_trial

from tablegen.additivity import Layout
from tablegen.additivity._fit.least_squares import Classification
from tablegen.additivity._methods.case import Settings
from tablegen.additivity._methods.registry import VERDICTS
from tablegen.additivity._null.tabulated import Null
from tablegen.additivity._report.run import Report, make_report

TRIALS = 3000
DRAWS = 219  # with 220 values in all, 0.05 is a whole number of ranks
MOST_FOR_VERDICT = 0.065
MOST_FOR_TERM = 0.075
LEAST_POWER = 0.9  # as a share of the F test's

# The genotypes, the first environment's standard deviation, and the replicates. There are always
# six environments, and the other five have the standard deviation 1.
DESIGNS = {
    "12 x 6; equal; 3": (12, 1, 3),
    "12 x 6; one 4 times the rest; 3": (12, 4, 3),
    "5 x 6; one 4 times the rest; 2": (5, 4, 2),
    "9 x 6; equal; 8, but 2 in one": (9, 1, 8),
    "9 x 6; one 4 times the rest; 3, in blocks of 3 plots": (9, 4, 3),
    "12 x 6; one 4 times the rest; 3, a fifth of the cells empty": (12, 4, 3),
    "12 x 6; one twice the rest; 2": (12, 2, 2),
}


def draw_plots(name: str, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each plot's genotype, environment and block, and its standard deviation."""
    genotypes, deviation, replicates = DESIGNS[name]
    gen, env, rep = np.indices((genotypes, 6, replicates)).reshape(3, -1)
    blocks, kept = replicates * env + rep, np.ones(len(rep), bool)
    if "blocks of 3" in name:
        blocks = genotypes * blocks + (gen + rep) % genotypes // 3
    if "2 in one" in name:
        kept = (env > 0) | (rep < 2)
    if "empty" in name:
        kept = draw_gaps((genotypes, 6), 0.2, rng)[gen, env] == 0
    levels = np.array([gen[kept], env[kept], np.unique(blocks[kept], return_inverse=True)[1]])
    return levels, np.where(levels[1] == 0, deviation, 1.0)


def with_deviations(layout: Layout, deviations: np.ndarray, rng: np.random.Generator) -> Layout:
    """A trial whose errors had the standard deviation 1, with more added to reach these."""
    plots, totals = layout._plots, np.zeros(layout.values.shape)
    y = plots.values + np.sqrt(deviations**2 - 1) * rng.standard_normal(len(deviations))
    np.add.at(totals, tuple(plots.levels), y)
    means = totals / np.where(layout.counts, layout.counts, np.nan)
    return replace(layout, values=means, _plots=replace(plots, values=y))


def report_on(layout: Layout, seed: int, *names: str) -> Report:
    """The report with only these tests, where it wants them."""
    return make_report(layout, Settings(draws=DRAWS, seed=seed), names)


def judge_whole(layout: Layout, seed: int) -> list[bool]:
    """Whether the F test rejects, whether the verdict does, and whether it is the weighted test."""
    report = report_on(layout, seed, *VERDICTS[:-1])
    tests, chosen = report.tests, report.deciding_test
    return [tests["interaction_f"].reject, tests[chosen].reject, chosen == "interaction_weighted"]


def judge_term(layout: Layout, seed: int, term: int) -> list[bool]:
    """Whether `stepwise` finds this term."""
    return [report_on(layout, seed, "stepwise").tests["stepwise"].terms >= term]


def rates(name: str, term: float, count: int, *judges: Callable[..., list[bool]]) -> np.ndarray:
    rng = np.random.default_rng(list(DESIGNS).index(name))
    levels, deviations = draw_plots(name, rng)
    trials = (with_deviations(draw_trial(levels, term, rng), deviations, rng) for _ in range(count))
    found = [[x for judge in judges for x in judge(y, seed)] for seed, y in enumerate(trials)]
    return np.mean(found, axis=0)


def remember_designs() -> None:
    """Build each design's models, and look up its critical values, once for all of its trials."""

    def remembered(function: Callable, key: Callable[..., object]) -> Callable:
        known = {}

        def call(*arguments: object) -> object:
            if (name := key(*arguments)) not in known:
                known[name] = function(*arguments)
            return known[name]

        return call

    Classification.model = remembered(
        Classification.model, lambda design, terms: (design.levels.tobytes(), frozenset(terms))
    )
    Null.lookup = remembered(
        Null.lookup, lambda null, alpha=None: repr((null.family, null.dimensions, alpha))
    )


def show(name: str, found: np.ndarray, met: bool) -> None:
    print_row(name, *(f"{rate:.3f}" for rate in found), met=met)


def sizes() -> None:
    """Rates of rejection at 0.05 in 3,000 additive trials each. The standard error is 0.004."""
    whole = "F test", "verdict", "verdict is weighted"
    print_header("trial", *whole, "first term")
    for name in DESIGNS:
        found = rates(name, 0, TRIALS, judge_whole, partial(judge_term, term=1))
        show(name, found, found[1] <= MOST_FOR_VERDICT and found[3] <= MOST_FOR_TERM)


def power() -> None:
    """Rates of rejection at 0.05 in 1,000 trials each, with one multiplicative term."""
    print_header("trial", "F test", "verdict", "verdict is weighted")
    for name, term in ("12 x 6; equal; 3", 3.3), ("12 x 6; one 4 times the rest; 3", 4.0):
        found = rates(name, term, 1000, judge_whole)
        show(name, found, found[1] >= LEAST_POWER * found[0])


def second_term() -> None:
    """How often a second term is found at 0.05 after a large one, in 1,000 trials each."""
    print_header("trial", "second term")
    for name in "5 x 6; one 4 times the rest; 2", "12 x 6; one twice the rest; 2":
        found = rates(name, 100, 1000, partial(judge_term, term=2))
        show(name, found, found[0] <= MOST_FOR_TERM)


if __name__ == "__main__":
    remember_designs()
    run_parts(sizes, power, second_term)
