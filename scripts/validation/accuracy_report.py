"""Write docs/accuracy.md: the public functions against the reference values in tests/data."""

import csv
import tempfile
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from harness.report import format_table

import tablegen
from tablegen import _engine, _jit
from tablegen._build import grid
from tablegen._families import FAMILIES
from tablegen._families.base import Cell, Family, Rows
from tablegen._store.write import PendingTable, write_set

# The family, its cell, whether the tail is the upper one, the statistic and the tail.
Case = tuple[str, tuple[int, ...], bool, float, float]

ROOT = Path(__file__).parents[2]
COLUMNS = "regime", "points", "critical value", "worst at", "tail, body", "far tail", "ratio"
BOTH_COLUMNS = "regime", "points", "quantile", "worst at", "lower tail", "upper tail", "ratio"

# The name of each regime by its largest size, and which dimension that is if it is not p.
ROOT_BANDS = {2: "p <= 2", 4: "p = 3, 4", 16: "5 <= p <= 16", 50: "17 <= p <= 50"}
ROOT_BANDS |= {200: "51 <= p <= 200", 100_000: "p > 200"}
BANDS = {
    "tracy_widom": (0, {beta: f"beta = {beta}" for beta in (1, 2, 4)}),
    "lnk": (0, {15: "n <= 15", 127: "16 <= n <= 127", 1000: "n > 127"}),
    "studentized_root": (2, {2: "df <= 2", 100: "3 <= df <= 100", 10**7: "df > 100"}),
}

PAGE = """\
# Accuracy of the exact families

`python scripts/validation/accuracy_report.py` writes this page. It compares the public functions
with {count:,} rejection tails that are right to 17 digits, at probabilities from 0.999 to
{least:.0e}, and on and beside the corners of the distributions.
[Simulation](simulation.md) covers the other families.

Critical values are promised to 1e-10, for alpha from 0.99 to 1e-6. That error is absolute for
l1 / trace and `u`, and relative for the others. Computed rejection tails are promised to 1e-6
relative.

The table gives the largest relative errors in each regime. "Body" means a tail probability of 1e-6
or more, and the critical values are those of the body. The last column is the largest ratio of a
critical value's true error to its reported `error`, which must stay under 1. A design is written
as its dimensions in order, such as p x q x df. `root_ratio` is l1 / lp.

{table}

`pvalue` interpolates between stored exact quantiles, and promises 1e-4. Its largest relative
error on these points is {pvalue}.

## Both tails

These families have relative accuracy in both tails, and so do their densities. They are compared
with {both_count:,} more values, down to {both_least:.0e} on each side. The quantiles in this table
are those at tail probabilities of 1e-6 or more, and the ratio covers every point. A tail that
cannot be computed to six digits raises `ConvergenceError`, and is never returned.

{both_table}

The lower tails of `tracy_widom`, `tukey` and `mandel` also have relative accuracy, as do the upper
tails of `tusell` and `mauchly`. So do the lower tails of `largest_root`, `complex_largest_root` and
`studentized_root`, to p = 50.

In the remaining families, `cdf` has absolute accuracy, not relative: its error is that of `sf`. It
is 0, and so is `pdf`, where the true value is smaller than that error: about 1e-13 for most
designs, and up to a few times 1e-10 at q = 10^9. `ppf` raises `ConvergenceError` for a probability
under 100 times the error. For the lower tail of `root_trace` with p <= 50, use `root_share`
with j = 1.

## Expected roots

`mean_roots` is compared with {mean_count} means, from (1, 1) to p = {mean_p} and q = {mean_q:,}.
Its largest relative error is {mean_error:.1e}, and the largest ratio to its reported `error` is
{mean_covered:.2f}. Each computation also checks that its p means add up to pq.

## The reference values

`python scripts/validation/make_references.py` computes them with python-flint, and shares no
numerical code with the engine. Each value is computed twice, with different precision or nodes, and
kept when the two agree to 17 digits.

| family | method |
|---|---|
| `largest_root` | The Pfaffian of incomplete gamma functions, in hundreds to thousands of bits |
| `root_trace`, small | That Pfaffian in exact rationals, and a termwise inverse Laplace transform |
| `root_trace`, large | That Pfaffian at complex arguments, and a Fourier integral |
| `root_trace`, p <= 4 and q > 5000 | Gauss's rule on the joint density of the shares |
| Complex l1, l1 / trace | A Hankel determinant of incomplete gamma functions, and its inversion |
| l1, p > 200 | The determinant on the edge, from Laguerre's recurrence |
| `root` | The same Pfaffian, with a variable that counts the roots above x |
| `root_share` | That one, inverted term by term to p = 7, and by a Fourier integral above |
| `mean_roots` | Gauss's rule on the tails of `root` |
| `u` | Gauss's rule over the exact factors |
| `studentized_root` | The trapezoid rule in log s^2, over the Pfaffian of `largest_root` |
| `root_ratio` | The trapezoid rule in lp, over a difference of two bordered Pfaffians |
| `tusell` | The moments, a ratio of gamma functions, inverted along two straight rays |
| `mauchly` | As `tusell` |
| `roy` | The Pfaffian of incomplete beta functions, in hundreds to thousands of bits |
| `wilks` | As `tusell` |
| `hotelling` | Hotelling's formula for p = 2, and else Davis's equation in hundreds of bits |
| `pillai` | Exact rationals, a Fourier series from all the moments, or Davis's equation |
| `tracy_widom` | Fredholm determinants of the Airy function, on ever more of Gauss's nodes |
| `complex_root_ratio` | The trapezoid rule in lp, over a difference of two Hankel determinants |
| `lnk`, n - k <= 20 | Gauss's rule on the joint density of the top and bottom sums |
| `lnk`, n - k > 20 | Their characteristic function, inverted given the largest bottom square |
"""


@dataclass(frozen=True)
class Result:
    where: str
    upper: bool
    tail: float
    sf: float
    pvalue: float
    quantile: float
    covered: float

    @property
    def is_body(self) -> bool:
        return 0.99e-6 <= self.tail < 0.9991


def name_regime(family: str, cell: tuple[int, ...]) -> str:
    if family == "u":
        return f"`u`, {len(cell)} factors"
    place, bands = BANDS.get(family, (0, ROOT_BANDS))
    return f"`{family}`, " + next(name for top, name in bands.items() if cell[place] <= top)


def dimensions_of(family: str, cell: tuple[int, ...]) -> dict[str, Any]:
    if family == "u":
        return {"levels": cell}
    return dict(zip(FAMILIES[family].columns, cell, strict=False))  # j defaults to p


def write_tables(folder: Path, cells: set[tuple[str, tuple[int, ...]]]) -> None:
    """A set of exactly these cells. The published one lacks some, and may have simulated others."""
    wanted = defaultdict(list)
    for name, cell in sorted(cells):
        wanted[name].append(FAMILIES[name].cell(**dimensions_of(name, cell)))

    def plan_table(family: Family) -> PendingTable:
        def rows(cell: Cell) -> Rows:
            return _engine.compute([(family.name, cell)], (), 0)[0]

        cells = wanted[family.name]
        return PendingTable(family.statistic, family.tail, family.columns, cells, rows)

    sources = {name: plan_table(FAMILIES[name]) for name in wanted}
    write_set(folder, grid.header(grid.Recipe(), wanted), sources)


def read_cases(name: str) -> list[Case]:
    """A file without a column for the side has the tail in which each family rejects."""
    with (ROOT / "tests" / "data" / name).open() as file:
        return sorted(
            (
                row["family"],
                tuple(map(int, row["dimensions"].split("x"))),
                row.get("side", FAMILIES[row["family"]].tail) == "upper",
                float(row["statistic"]),
                float(row["tail"]),
            )
            for row in csv.DictReader(file)
        )


def measure(
    tables: Path, family: str, cell: tuple[int, ...], upper: bool, x: float, tail: float
) -> Result:
    dimensions = dimensions_of(family, cell) | {"tables": tables}
    law = tablegen.distribution(family, **dimensions)
    if upper == (FAMILIES[family].tail == "upper"):
        entry = tablegen.lookup(family, tail, **dimensions)
        value, error, pvalue = entry.value, entry.error, tablegen.pvalue(family, x, **dimensions)
    else:  # no public function gives the error of a quantile on this side
        (value,), (error,), _ = law._law.quantile(np.array([tail]), upper)
        pvalue = tail
    return Result(
        where=f"{' x '.join(map(str, cell))} at {tail:.3g}",
        upper=upper,
        tail=tail,
        sf=abs((law.sf if upper else law.cdf)(x) / tail - 1),
        pvalue=abs(pvalue / tail - 1),
        quantile=abs(value - x) / abs(x),
        covered=abs(value - x) / error,
    )


def describe_worst(results: list[Result], field: str) -> list[str]:
    if not results:
        return ["no points", ""]
    found = max(results, key=attrgetter(field))
    return [f"{getattr(found, field):.1e}", found.where]


def tabulate(columns: tuple[str, ...], results: dict[Case, Result], split: Callable) -> str:
    """A row for each regime. The two columns of tails are those for which `split` is and is not."""
    groups: dict[str, list[Result]] = defaultdict(list)
    for case, result in results.items():
        groups[name_regime(*case[:2])].append(result)
    rows = []
    for name, group in groups.items():
        body = [r for r in group if r.is_body]
        sides = ([r for r in group if split(r) == side] for side in (True, False))
        tails = (describe_worst(side, "sf")[0] for side in sides)
        covered = f"{max(r.covered for r in group):.2f}"
        rows.append([name, len(group), *describe_worst(body, "quantile"), *tails, covered])
    return format_table(columns, rows)


def measure_means() -> dict[str, float]:
    with (ROOT / "tests" / "data" / "mean_roots.csv").open() as file:
        rows = list(csv.DictReader(file))
    p, q, j = np.array([row["dimensions"].split("x") for row in rows], dtype=int).T
    right = np.array([row["mean"] for row in rows], dtype=float)
    entry = tablegen.lookup("mean_roots", p=p, q=q, j=j, method="exact")
    miss = np.abs(entry.value - right)
    figures = {"error": (miss / right).max(), "covered": (miss / entry.error).max()}
    figures |= {"count": len(rows), "p": p.max(), "q": q.max()}
    return {f"mean_{name}": figure for name, figure in figures.items()}


def main() -> None:
    files = read_cases("high_precision.csv"), read_cases("both_tails.csv")
    with tempfile.TemporaryDirectory() as folder:
        write_tables(Path(folder), {case[:2] for cases in files for case in cases})
        one, both = ({case: measure(Path(folder), *case) for case in cases} for cases in files)
    page = PAGE.format(
        count=len(one),
        least=min(r.tail for r in one.values()),
        table=tabulate(COLUMNS, one, lambda r: r.tail >= 0.99e-6),
        pvalue="{} ({})".format(*describe_worst([*one.values(), *both.values()], "pvalue")),
        both_count=len(both),
        both_least=min(r.tail for r in both.values()),
        both_table=tabulate(BOTH_COLUMNS, both, lambda r: not r.upper),
        **measure_means(),
    )
    (ROOT / "docs" / "accuracy.md").write_text(page)


if __name__ == "__main__":
    with _jit.compiled():
        main()
