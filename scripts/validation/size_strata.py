"""The size and power of the verdict with no options, as the tables in docs/size-and-power.md.

    python scripts/validation/size_strata.py [sizes] [power] [repeated_measures]

Each design is read once from a DataFrame, as the command reads it, and then given new responses.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from harness.report import print_header, print_row, run_parts
from harness.size import as_layout

from tablegen import additivity
from tablegen.additivity._methods.case import Settings
from tablegen.additivity._methods.registry import VERDICTS
from tablegen.additivity._read import Layout, read_for_command
from tablegen.additivity._report.run import Report, make_report

COUNT, POWER_COUNT, DRAWS = 3000, 1000, 200
MOST_SIZE, MOST_TERM_SIZE, LEAST_POWER = 0.065, 0.075, 0.75

FIELD = {"block": 4, "tillage": 3, "dose": 4}
SPLIT = {"block": 2.0, "block:tillage": 2.0}
STRIPS = SPLIT | {"block:dose": 2.0}
# Each design's columns, the standard deviation of each stratum, and the columns that mark strata.
DESIGNS = {
    "complete blocks": (FIELD, {"block": 2.0}, {}),
    "samples within plots": (
        FIELD | {"sample": 3},
        {"block": 2.0, "block:tillage:dose": 2.0},
        {"plot": "block:tillage:dose"},
    ),
    "split plot, marked": (FIELD, SPLIT, {"mainplot": "block:tillage"}),
    "split plot, unmarked": (FIELD, SPLIT, {}),
    "strips, marked": (FIELD, STRIPS, {"across": "block:tillage", "along": "block:dose"}),
    "strips, unmarked": (FIELD, STRIPS, {}),
    "random walk, 3 x 8 subjects, 6 times": ({"diet": 3, "subject": 8, "week": 6}, {}, {}),
    "random walk, 2 x 5 subjects, 5 times": ({"diet": 2, "subject": 5, "week": 5}, {}, {}),
}
# The subjects in each group, their standard deviations, and the number of times.
GROUPS = [
    ((8, 8, 8), (3, 1, 1), 6),
    ((4, 8, 12), (3, 1, 1), 6),
    ((4, 8, 12), (1, 1, 3), 6),
    ((5, 10), (2, 1), 4),
]


class Experiment:
    """A design, and the layout that the command makes of it."""

    def __init__(self, name: str, **options: str) -> None:
        self.levels, deviations, marks = DESIGNS[name]
        self.rng = np.random.default_rng(list(DESIGNS).index(name))
        codes = np.indices(tuple(self.levels.values())).reshape(len(self.levels), -1)
        frame = pd.DataFrame(dict(zip(self.levels, codes, strict=True)))

        def groups(stratum: str) -> np.ndarray:
            return frame.groupby(stratum.split(":")).ngroup().to_numpy()

        self.errors = [(groups(stratum), size) for stratum, size in deviations.items()]
        self.cells = groups("diet:week" if "week" in frame else "tillage:dose")
        marks = {"subject": "diet:subject"} if "week" in frame else marks
        frame = frame.assign(**{mark: groups(stratum) for mark, stratum in marks.items()})
        labelled, y = frame.apply(lambda x: x.name[0] + (x + 1).astype(str)), self.draw_errors()
        (layout,) = read_for_command(labelled.assign(response=y), options)
        self.layout = layout
        order = np.argsort(y)
        self.rows = order[np.searchsorted(y[order], self.layout._plots.values - 1e-12)]

    def draw_errors(self) -> np.ndarray:
        y = self.rng.standard_normal(len(self.cells))
        if "week" in self.levels:
            return y.reshape(-1, self.levels["week"]).cumsum(axis=1).ravel()
        return y + sum(
            size * self.rng.standard_normal(at.max() + 1)[at] for at, size in self.errors
        )

    def draw(self, interaction: float = 0.0) -> Layout:
        effects = interaction * self.rng.standard_normal(self.cells.max() + 1)[self.cells]
        plots = replace(self.layout._plots, values=(self.draw_errors() + effects)[self.rows])
        totals = np.zeros(self.layout.values.shape)
        np.add.at(totals, tuple(plots.levels), plots.values)
        return replace(self.layout, values=totals / self.layout.counts, _plots=plots)


def report_on(layout: Layout, seed: int, *others: str) -> Report:
    return make_report(layout, Settings(draws=DRAWS, seed=seed), {*VERDICTS, *others})


def judge(report: Report) -> tuple[bool, bool, bool]:
    """Whether the uncorrected F test rejects, whether the verdict does, and the first term."""
    stages = report.tests["stepwise"].stages
    rejections = (report.tests[key].reject for key in ("interaction_f", report.deciding_test))
    return *rejections, bool(stages and stages[0].reject)


def sizes() -> None:
    """Rates of rejection at 0.05 in 3,000 additive data sets each. The standard error is 0.004."""
    print_header("design", "uncorrected F test", "verdict", "first term")
    for name in DESIGNS:
        experiment = Experiment(name)
        reports = (report_on(experiment.draw(), seed, "stepwise") for seed in range(COUNT))
        rates = np.mean([*map(judge, reports)], axis=0)
        met = rates[1] <= MOST_SIZE and rates[2] <= MOST_TERM_SIZE
        print_row(name, *(f"{rate:.3f}" for rate in rates), met=met)


def power() -> None:
    """The verdict's power beside that of the right F test, in 1,000 data sets each."""
    print_header("design", "right test", "verdict", "ratio")
    for name, strata, least in [
        ("complete blocks", "block", 0.9),
        ("split plot, unmarked", "block,block:tillage", LEAST_POWER),
    ]:
        found = Experiment(name)
        told = Experiment(name, factors="tillage,dose", strata=strata)  # with the same responses
        right = np.mean(
            [additivity.interaction_f(told.draw(0.8)).reject for _ in range(POWER_COUNT)]
        )
        reports = (report_on(found.draw(0.8), seed) for seed in range(POWER_COUNT))
        own = np.mean([report.tests[report.deciding_test].reject for report in reports])
        print_row(name, *(f"{x:.2f}" for x in (right, own, own / right)), met=own >= least * right)


def repeated_measures() -> None:
    """Rates of rejection at 0.05 in 2,000 additive random walks each, with unequal variances."""
    print_header("subjects", "their standard deviations", "times", "uncorrected F test", "verdict")
    for sizes, deviations, times in GROUPS:
        rng, group = np.random.default_rng(sizes), np.repeat(range(len(sizes)), sizes)
        subject, time = np.indices((len(group), times)).reshape(2, -1)
        levels, rates = np.array([group[subject], time, subject]), np.zeros(2)
        for seed in range(2000):
            walks = rng.standard_normal((len(group), times)).cumsum(axis=1).ravel()
            y = walks * np.array(deviations)[levels[0]]
            report = report_on(as_layout(y, levels, ("group", "time", "subject")), seed)
            rates += [report.tests[key].reject for key in ("interaction_f", report.deciding_test)]
        names = (", ".join(map(str, each)) for each in (sizes, deviations))
        print_row(
            *names, times, *(f"{x:.3f}" for x in rates / 2000), met=rates[1] <= 2000 * MOST_SIZE
        )


if __name__ == "__main__":
    run_parts(sizes, power, repeated_measures)
