"""Al-Shiha and Yang's test for a few large interaction contrasts (their section 4).

Of n orthonormal contrasts, L_{n,k} is the mean square of the k largest over that of the rest. Each
rejection declares the largest contrast real and removes it, and the next step uses L_{n-1,k-1}.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tablegen._arrays import Floats, length
from tablegen._checks import whole_within
from tablegen._errors import NeedsOption
from tablegen._query.internal import MAX_N
from tablegen._text import listed, plural
from tablegen.additivity._fit.contrasts import ContrastChoice, interaction_contrasts
from tablegen.additivity._fit.table import Data, as_table
from tablegen.additivity._formatting import number, some
from tablegen.additivity._methods.case import Case
from tablegen.additivity._methods.registry import NO_HIGHEST_INTERACTION, Procedure
from tablegen.additivity._null.tabulated import Null
from tablegen.additivity._result import Result, Tables, decision_of

_PUBLISHED_CONTRASTS = 127


@dataclass(frozen=True, kw_only=True, eq=False)
class ContrastStep(Result):
    """One step of Al-Shiha and Yang's test. It also has the attributes of `Result`.

    The step decides whether the largest remaining contrast is real.

    Attributes
    ----------
    n : int
        The number of contrasts that remain.
    k : int
        How many of the largest of them are in the numerator of the statistic.
    name : str
        What the largest contrast compares.
    index : tuple of int
        Its position in the result's `contrasts`. From `factorial_effects`, the positions of
        the effect's factors.
    estimate : float
        Its estimate.
    """

    n: int
    k: int
    name: str
    index: tuple[int, ...]
    estimate: float

    def _heading(self) -> tuple[str, str]:
        return f"Al-Shiha-Yang, step for {self.name}", f"the {self.n} contrasts left are all zero"


@dataclass(frozen=True, kw_only=True, eq=False)
class AlShihaYangResult(Result):
    """The result of `al_shiha_yang`. Its attributes from `Result` are the first step's.

    Attributes
    ----------
    contrasts : ndarray
        The estimates of all the interaction contrasts, with one axis for each factor.
    steps : tuple of ContrastStep
        The steps, up to the first that does not reject.
    significant : tuple of str
        The contrasts that were found to be real, largest first.
    sigma : float or None
        The standard deviation of the other contrasts about their mean. It is None if only
        one is left.
    """

    contrasts: Floats
    steps: tuple[ContrastStep, ...]
    significant: tuple[str, ...]
    sigma: float | None

    def _findings(self) -> Iterator[tuple[str, str]]:
        yield "Significant", listed(self.significant)


def _describe(result: AlShihaYangResult) -> Iterator[str]:
    count = len(result.significant)
    yield f"{count or 'no'} significant {plural('contrast', count)}"
    yield f"of at most k = {result.steps[0].k}."
    if result.sigma is not None:
        yield f"The other contrasts give sigma = {number(result.sigma, 4)}."
    yield "The p-value is valid only if you chose k before seeing the data."
    real = [step for step in result.steps if step.reject]
    for line in some([f"{step.estimate:>#10.4g}  {step.name}" for step in real], 20):
        yield f"  {line}"


def _options(case: Case) -> dict[str, Any]:
    k, n = case.settings.k, case.contrasts
    if k is not None:
        runs = 1 if n <= _PUBLISHED_CONTRASTS else k  # each step has its own n
        source = case.query_options("lnk", runs, k=k)
        return {"k": k, "contrasts": case.settings.contrasts, **source}
    check_k(1, n)
    if n > MAX_N:
        raise ValueError(f"the interaction has {n:,} contrasts, and the limit is {MAX_N:,}")
    raise NeedsOption(
        "it needs --k, the largest number of contrasts that you expect to be real. Choose k before "
        "seeing the data; too large is better than too small. The half-normal plot (--plot) can "
        "suggest a k, but a k chosen from these data makes the p-value too small"
    )


@Procedure(
    title="Al-Shiha-Yang",
    null=NO_HIGHEST_INTERACTION,
    describe=_describe,
    runs="always",
    applies=lambda case: not case.latin and bool(case.settings.k or not case.settings.tests),
    options=_options,
)
def al_shiha_yang(
    y: Data,
    k: int,
    *,
    contrasts: ContrastChoice = "helmert",
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> AlShihaYangResult:
    """Find a few large interaction contrasts, by Al-Shiha and Yang's test.

    The null hypothesis is that all n interaction contrasts are zero. The statistic is the
    mean square of the k largest contrasts divided by that of the others. If it is
    significant, the largest contrast is declared real and removed, and the test is repeated
    with n - 1 and k - 1.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A table with one axis for each of two or more factors, and one value in each cell.
    k : int
        The largest number of contrasts that you expect to be real. The p-values are valid
        only if you choose it before seeing the data.
    contrasts : str or sequence, default "helmert"
        "helmert" or "polynomial". A sequence has one entry for each factor: one of these
        names, or a matrix whose rows are orthonormal contrasts.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of the simulation for over 1,000 contrasts. With
        fewer, the test is exact.

    Returns
    -------
    AlShihaYangResult
        Each step, and the contrasts that were found to be real.

    References
    ----------
    Al-Shiha and Yang (1999).

    Examples
    --------
    >>> from tablegen.additivity import al_shiha_yang, example
    >>> print(al_shiha_yang(example("davies"), k=2))
    Test:            Al-Shiha-Yang
    Null hypothesis: no interaction (of the highest order)
    Statistic:       5.8023 (critical value 13.861)
    p-value:         0.493
    Conclusion:      the null hypothesis is not rejected at alpha = 0.05
    """
    table = as_table(y)
    n = math.prod(m - 1 for m in table.levels)
    k = check_k(k, n)
    found = interaction_contrasts(table, contrasts)
    estimates = found.estimates.ravel()
    ranked = np.argsort(-np.abs(estimates), kind="stable")
    inliers = estimates[ranked[k:]]
    if length(inliers) <= table.noise:
        raise ValueError(
            f"all but {int((np.abs(estimates) > table.noise).sum())} of the {n} contrasts are zero "
            f"up to rounding, so k = {k} leaves no error to divide by"
        )
    steps = step_down(
        estimates[ranked] ** 2,
        [
            (found.name(at), found.index(at), table.in_units(estimates[at]))
            for at in ranked[:k].tolist()
        ],
        Null("lnk", {}, tables, draws, seed),
        alpha,
    )
    significant = tuple(step.name for step in steps if step.reject)
    rest = estimates[ranked[len(significant) :]]
    return AlShihaYangResult(
        **decision_of(steps[0]),
        contrasts=table.in_units(found.estimates),
        steps=steps,
        significant=significant,
        sigma=table.in_units(rest.std(ddof=1)) if len(rest) > 1 else None,
    )


def step_down(
    squares: Floats, largest: list[tuple[str, tuple[int, ...], float]], null: Null, alpha: float
) -> tuple[ContrastStep, ...]:
    """`squares` descend, and `largest` has the name, index and estimate of the first k of them."""
    steps: list[ContrastStep] = []
    for removed, (label, index, estimate) in enumerate(largest):
        n, k = len(squares) - removed, len(largest) - removed
        statistic = float(squares[removed : len(largest)].mean() / squares[len(largest) :].mean())
        decision = replace(null, dimensions={"n": n, "k": k}).judge(statistic, alpha)
        steps.append(ContrastStep(**decision, n=n, k=k, name=label, index=index, estimate=estimate))
        if not decision["reject"]:
            break
    return tuple(steps)


def check_k(k: int, n: int) -> int:
    if n < 2:
        raise ValueError("the interaction is a single contrast, with no others to compare it to")
    return whole_within("k", k, 1, n - 1, f" for a table with {n} interaction contrasts")
