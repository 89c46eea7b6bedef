"""How many multiplicative terms a two-way table needs.

Stage j tests T_j = l_j / (l_j + ... + lp), and the first stage that does not reject ends the
search (Krishnaiah and Yochmowitz 1980, (3.38) to (3.42)). T_j is referred to l1 / trace of a
Wishart matrix of order p - j + 1. Yochmowitz and Cornell (1978) keep q degrees of freedom at every
stage; Marasinghe (1985) and Schott (1986) take q - j + 1, the limit as the earlier terms grow.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tablegen.additivity._result import Null, Result, Tables
from tablegen.additivity._roots import (
    RootsResult,
    residual_rank,
    residual_roots,
    share_ceiling,
    spectrum_table,
)
from tablegen.additivity._table import Data, Floats, read_only, whole_number

Rule = Literal["marasinghe", "yochmowitz_cornell"]

# Means settle long before tails do: these draws give E(l_j) to about three digits.
_MANY_ROOTS = 15
_DRAWS_FOR_MEANS = 10_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Stage(Result):
    """The test of one more term, against `root_trace` at (p, q)."""

    term: int
    p: int
    q: int


@dataclass(frozen=True, kw_only=True, eq=False)
class StepwiseResult(RootsResult):
    """`terms` were found. The statistic, p-value and critical value are the first stage's.

    `gollob_df` and `mandel_df` have an entry for each root. `sigma2` divides the remaining roots
    by Gollob's degrees of freedom for them, (p - terms)(q - terms); `mandel_sigma2` by Mandel's.
    """

    rule: Rule
    terms: int
    stages: tuple[Stage, ...]
    gollob_df: tuple[int, ...]
    mandel_df: Floats
    sigma2: float
    mandel_sigma2: float


def stepwise(
    y: Data,
    *,
    rule: Rule = "marasinghe",
    max_terms: int | None = None,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> StepwiseResult:
    """Count the multiplicative terms, testing each at level `alpha`.

    The tests are exact computations; `draws` and `seed` affect only Mandel's degrees of freedom.
    """
    if rule not in ("marasinghe", "yochmowitz_cornell"):
        raise ValueError(f"rule must be 'marasinghe' or 'yochmowitz_cornell', not {rule!r}")
    table = spectrum_table(y)
    p, q = sorted(m - 1 for m in table.levels)
    most = p if max_terms is None else whole_number(max_terms, "max_terms", 1, math.inf)
    roots = residual_roots(table)
    stages = []
    for found in range(min(most, p - 1, residual_rank(table, roots))):
        rest = float(roots[found:].sum())
        cell: dict[str, Any] = {"p": p - found, "q": q - found if rule == "marasinghe" else q}
        null = Null("root_trace", {"levels": (cell["p"] + 1, cell["q"] + 1)}, tables)
        fields = null.judge(roots[found] / rest, alpha, ceiling=share_ceiling(table, rest))
        stages.append(Stage(**fields, term=found + 1, **cell))
        if not stages[-1].reject:
            break
    terms = sum(stage.reject for stage in stages)
    gollob = tuple(p + q + 1 - 2 * j for j in range(1, p + 1))
    mandel = expected_roots(p, q, tables, draws, seed)
    rest = float(roots[terms:].sum())
    return StepwiseResult(
        **{name: getattr(stages[0], name) for name in Result.__dataclass_fields__},
        roots=table.in_units(roots, 2),
        rule=rule,
        terms=terms,
        stages=tuple(stages),
        gollob_df=gollob,
        mandel_df=mandel,
        sigma2=table.in_units(rest / sum(gollob[terms:]), 2),
        mandel_sigma2=table.in_units(rest / mandel[terms:].sum(), 2),
    )


def expected_roots(p: int, q: int, tables: Tables, draws: int | None, seed: int | None) -> Floats:
    """Mandel's degrees of freedom E(l1), ..., E(lp)."""
    if draws is None and p > _MANY_ROOTS:
        draws = _DRAWS_FOR_MEANS
    null = Null("mean_roots", {"p": p, "q": q, "j": np.arange(1, p + 1)}, tables, draws, seed)
    return read_only(np.array(null.lookup().value, dtype=np.float64))
