"""Tests on the roots of a two-way table's residuals.

With D the r x s matrix of residuals, l1 >= ... >= lp are the non-zero roots of DD', where p and q
are the smaller and the larger of r - 1 and s - 1. Under additivity they are sigma^2 times the
roots of W_p(q, I). Equation numbers are those of Krishnaiah and Yochmowitz (1980).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tablegen._arrays import Floats, length
from tablegen._checks import whole_within
from tablegen._query.internal import check_dimensions
from tablegen._text import plural
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.table import Data, NanPolicy, Table, as_table, checked_axis
from tablegen.additivity._formatting import p_is
from tablegen.additivity._methods.case import Case
from tablegen.additivity._methods.registry import Member, Prepared, Procedure
from tablegen.additivity._null import cost, statistics
from tablegen.additivity._null.tabulated import Null
from tablegen.additivity._result import Result, Tables

ROOT_FAMILIES = (
    "root_trace",
    "root_ratio",
    "adjacent_ratio",
    "top_share",
    "root_rest",
    "root_leading",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class RootsResult(Result):
    """A test on the roots of a two-way table. It also has the attributes of `Result`.

    Attributes
    ----------
    roots : ndarray
        The squared singular values of the residuals, largest first. Their sum, the trace,
        is the residual sum of squares.
    """

    roots: Floats


@dataclass(frozen=True)
class Component:
    """One of the hypotheses that `root_test` tests simultaneously.

    Attributes
    ----------
    ratio : str
        The ratio of roots, such as "l1 / trace", where l1 is the largest root.
    statistic : float
        The value of the ratio.
    reject : bool
        Whether it is above the critical value, which all the components share.
    """

    ratio: str
    statistic: float
    reject: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class RootTestResult(RootsResult):
    """The result of `root_test`. It also has the attributes of `RootsResult`.

    Attributes
    ----------
    family : str
        The family of the statistic.
    components : tuple of Component
        The decision on each ratio. The test's statistic is the largest of these ratios.
    """

    family: str
    components: tuple[Component, ...]

    def _findings(self) -> Iterator[tuple[str, str]]:
        yield "Family", self.family
        yield "Significant", ", ".join(part.ratio for part in self.components if part.reject)


@dataclass(frozen=True, kw_only=True, eq=False)
class MainEffect(Result):
    """The test of one factor in `main_effects`. It also has the attributes of `Result`.

    Attributes
    ----------
    factor : str
        The name of the factor.
    mean_square : float
        Its mean square. The statistic is this divided by the estimate of the error
        variance.
    """

    factor: str
    mean_square: float

    def _heading(self) -> tuple[str, str]:
        return f"Main effect of {self.factor}", f"no main effect of {self.factor}"


@dataclass(frozen=True, kw_only=True, eq=False)
class MainEffectsResult(Result):
    """The result of `main_effects`. It also has the attributes of `Result`.

    Attributes
    ----------
    c : int
        The number of multiplicative terms in the model.
    sigma2 : float
        The maximum likelihood estimate of the error variance.
    effects : tuple of MainEffect
        The test of each factor. The overall statistic is the largest of theirs.
    """

    c: int
    sigma2: float
    effects: tuple[MainEffect, ...]

    def _findings(self) -> Iterator[tuple[str, str]]:
        yield "Factors", "; ".join(f"{effect.factor}, {p_is(effect)}" for effect in self.effects)


def _prepare_lbi(table: Table) -> Prepared:
    check_two_roots(table)
    return Prepared(statistics.lbi)


@Procedure(
    title="Locally best invariant",
    family="lbi",
    member=Member(_prepare_lbi, cost.all_roots),
    pattern="one or a few multiplicative terms",
)
def lbi(
    y: Data,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> RootsResult:
    """Test for multiplicative interaction, by Boik's locally best invariant test.

    The null hypothesis is that there is no interaction. The test is meant for a small
    interaction that is spread over several multiplicative terms. Each root of the residuals
    is divided by the sum of the roots, and the statistic is the sum of the squares of these
    shares. Each factor needs at least 3 levels.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of a new simulation. By default a stored table is
        used, if one covers the design.

    Returns
    -------
    RootsResult
        The decision, and the roots.

    References
    ----------
    Boik (1993).

    Examples
    --------
    >>> from tablegen.additivity import example, lbi
    >>> result = lbi(example("davies"))
    >>> round(result.statistic, 3), result.reject
    (0.814, True)
    """
    table = spectrum_table(y)
    roots = residual_roots(table)
    statistic = float(((roots / roots.sum()) ** 2).sum())
    null = Null("lbi", {"levels": table.levels}, tables, draws, seed)
    return RootsResult(
        **null.judge(statistic, alpha, ceiling=share_ceiling(table, roots.sum())),
        roots=table.in_units(roots, 2),
    )


def _prepare_tusell(table: Table) -> Prepared:
    check_two_roots(table)
    check_dimensions("tusell", levels=table.levels)
    statistic = tusell_statistic(table, residual_roots(table))
    return Prepared(
        statistics.tusell,
        lambda tables: Null("tusell", {"levels": table.levels}, tables).pvalue(statistic),
    )


@Procedure(
    title="Tusell",
    rejects_when_small=True,
    family="tusell",
    member=Member(_prepare_tusell, cost.all_roots, usual=True),
    pattern="several multiplicative terms",
)
def tusell(
    y: Data,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> RootsResult:
    """Test for several multiplicative terms, by Tusell's test of sphericity.

    The null hypothesis is that there is no interaction. Each root of the residuals is
    divided by the sum of the roots, and the statistic is the product of these shares. Small
    values reject. Each factor needs at least 3 levels.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The test is exact, and does not use these.

    Returns
    -------
    RootsResult
        The decision, and the roots.

    References
    ----------
    Tusell (1990).

    Examples
    --------
    >>> from tablegen.additivity import example, tusell
    >>> print(tusell(example("davies")))
    Test:            Tusell
    Null hypothesis: no interaction
    Statistic:       0.0018527 (critical value 0.00046961)
    p-value:         0.174
    Conclusion:      the null hypothesis is not rejected at alpha = 0.05
    """
    table = spectrum_table(y)
    roots = residual_roots(table)
    null = Null("tusell", {"levels": table.levels}, tables, draws, seed)
    return RootsResult(
        **null.judge(tusell_statistic(table, roots), alpha, lower=True),
        roots=table.in_units(roots, 2),
    )


def _describe_components(result: RootTestResult) -> Iterator[str]:
    large = [component.ratio for component in result.components if component.reject]
    yield f"above the critical value: {', '.join(large) or 'no ratio'}."


def _root_test_options(case: Case) -> dict[str, Any]:
    c = case.settings.c or 0
    return {"family": "root_ratio", "c": c, **case.query_options("root_ratio", j=c + 1)}


@Procedure(
    title="Krishnaiah-Yochmowitz",
    describe=_describe_components,
    runs="always",
    applies=lambda case: case.settings.c is not None,
    options=_root_test_options,
)
def root_test(
    y: Data,
    family: str,
    *,
    c: int | None = None,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> RootTestResult:
    """Test several multiplicative terms simultaneously, by ratios of the roots.

    The null hypothesis is that there is no interaction. Let l1, ..., lp be the roots of the
    residuals, largest first. Each of the first `c` roots gives a ratio, and all the ratios
    are compared with one critical value.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    family : str
        What each root is divided by: the sum of all the roots ("root_trace"), root c + 1
        ("root_ratio"), the next root ("adjacent_ratio"), the sum of the roots after root c
        ("root_rest"), or the sum of the first c + 1 roots ("root_leading"). "top_share" has
        one ratio: the sum of the first c roots, divided by the sum of all.
    c : int, optional
        The largest number of terms allowed for. The default is p - 1 for "root_trace",
        "root_ratio" and "adjacent_ratio", and 1 for the other families.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of a new simulation, as for
        `tablegen.critical_value`.

    Returns
    -------
    RootTestResult
        The overall decision, and a decision on each ratio.

    References
    ----------
    Krishnaiah and Yochmowitz (1980), section 3.

    Examples
    --------
    >>> from tablegen.additivity import example, root_test
    >>> print(root_test(example("davies"), "root_trace"))
    Test:            Krishnaiah-Yochmowitz
    Null hypothesis: no interaction
    Statistic:       0.89859 (critical value 0.8815)
    p-value:         0.0327
    Conclusion:      the null hypothesis is rejected at alpha = 0.05
    Family:          root_trace
    Significant:     l1 / trace
    """
    if family not in ROOT_FAMILIES:
        raise ValueError(f"family must be one of {', '.join(ROOT_FAMILIES)}, not {family!r}")
    table = spectrum_table(y)
    p = min(table.levels) - 1
    if c is None:
        c = p - 1 if family in ("root_trace", "root_ratio", "adjacent_ratio") else 1
    c = whole_within("c", c, 1, p - 1, f" for a table with {p} roots")
    roots = residual_roots(table)
    is_share = family in ("root_trace", "top_share", "root_leading")
    if not is_share:
        _need_root(table, roots, c + 1, "divides by")
    ratios = _ratios(family, roots, c)
    index = {"root_trace": {}, "root_ratio": {"j": c + 1}}.get(family, {"c": c})
    decision = Null(family, {"levels": table.levels, **index}, tables, draws, seed).judge(
        max(ratios.values()), alpha, ceiling=share_ceiling(table, roots.sum()) if is_share else None
    )
    components = tuple(
        Component(
            name, float(ratio), decision["reject"] and bool(ratio > decision["critical_value"])
        )
        for name, ratio in ratios.items()
    )
    return RootTestResult(
        **decision, roots=table.in_units(roots, 2), family=family, components=components
    )


def _describe_main_effects(result: MainEffectsResult) -> Iterator[str]:
    yield f"allowing for {result.c} multiplicative {plural('term', result.c)},"
    yield " and ".join(f"{effect.factor} has {p_is(effect)}" for effect in result.effects) + "."


def _main_effect_options(case: Case) -> dict[str, Any]:
    return {"c": case.settings.c, **case.query_options("main_effect", c=case.settings.c)}


@Procedure(
    title="Main effects",
    null="no main effect of any factor tested",
    describe=_describe_main_effects,
    runs="always",
    role="follow-up",
    view=lambda case: case,
    applies=lambda case: case.settings.c is not None,
    options=_main_effect_options,
)
def main_effects(
    y: Data,
    c: int = 1,
    *,
    axis: int | None = None,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> MainEffectsResult:
    """Test the main effects of a two-way table that may have multiplicative interaction.

    The null hypothesis is that the factors have no main effects. The error is what remains
    after `c` multiplicative terms are fitted. The null distribution is that of a table with
    no interaction, so real terms make the test conservative.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    c : int, default 1
        The number of multiplicative terms to fit.
    axis : {0, 1}, optional
        0 to test only the rows, and 1 to test only the columns. By default both are tested
        simultaneously.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of a new simulation. By default a stored table is
        used, if one covers the design.

    Returns
    -------
    MainEffectsResult
        The overall decision, and a test of each factor.

    References
    ----------
    Krishnaiah and Yochmowitz (1980), equations (4.5) to (4.10).

    Examples
    --------
    >>> from tablegen.additivity import example, main_effects
    >>> result = main_effects(example("davies"), c=0, axis=0)
    >>> round(result.statistic, 1), result.reject
    (1.6, False)
    """
    if isinstance(y, Layout) and y._plots and y._plots.strata:
        raise ValueError(
            "differences among blocks would be mistaken for main effects. Use the tests in the "
            "analysis of variance instead"
        )
    table = as_table(y, ways=2)
    p = min(table.levels) - 1
    c = whole_within("c", c, 0, p - 1, f" for a table with {p} roots")
    axes = [0, 1] if axis is None else [checked_axis(axis)]
    roots = residual_roots(table)
    _need_root(table, roots, c + 1, "divides by")
    sigma2 = roots[c:].sum() / table.centred.size
    factor = "both" if axis is None else axes[0] + 1
    null = Null(
        "main_effect", {"levels": table.levels, "c": c, "factor": factor}, tables, draws, seed
    )
    squares = {i: table.sum_of_squares(i) / (table.levels[i] - 1) for i in axes}
    decisions = {i: null.judge(squares[i] / sigma2, alpha) for i in axes}
    effects = tuple(
        MainEffect(
            **decisions[i], factor=table.factors[i], mean_square=table.in_units(squares[i], 2)
        )
        for i in axes
    )
    largest = decisions[max(axes, key=squares.__getitem__)]
    return MainEffectsResult(**largest, c=c, sigma2=table.in_units(sigma2, 2), effects=effects)


def spectrum_table(y: Data, nan_policy: NanPolicy | None = None) -> Table:
    """A two-way table whose residuals have at least two roots."""
    table = as_table(y, ways=2, nan_policy=nan_policy)
    check_two_roots(table)
    return table


def check_two_roots(table: Table, centred: tuple[int, ...] = (0, 1)) -> None:
    """Refuse residuals with one root. They sum to zero along the `centred` axes."""
    for axis in centred:
        if table.levels[axis] == 2:
            raise ValueError(
                f"{table.factors[axis]!r} has 2 levels, so the residuals have one root and this "
                "statistic is the same for any data: it needs 3 levels of each factor"
            )


def tusell_statistic(table: Table, roots: Floats) -> float:
    _need_root(table, roots, len(roots), "multiplies by")
    return float(np.prod(roots / roots.sum()))


def residual_roots(table: Table) -> Floats:
    """l1, ..., lp in the table's own scale."""
    singular = np.linalg.svd(table.residuals, compute_uv=False)[: min(table.levels) - 1]
    return np.where(singular > negligible(table), singular**2, 0.0)


def residual_rank(table: Table, roots: Floats) -> int:
    """The number of roots before those whose sum is no more than rounding."""
    return max(1, int((np.cumsum(roots[::-1]) > table.noise**2).sum()))


def negligible(table: Table) -> float:
    """A part of the residuals this short is rounding, and changes no share of them: call it 0."""
    return min(table.noise, 1e-8 * length(table.residuals))


def share_ceiling(table: Table, total: float) -> float:
    """The largest share of the sum of squares `total` that rounding lets us tell from 1."""
    return 1 - min(max(1e-14, 2 * table.noise**2 / total), 0.25)


def _ratios(family: str, roots: Floats, c: int) -> dict[str, float]:
    p = len(roots)
    if family == "top_share":  # (3.34), which is one hypothesis on all c terms
        return {f"{_sum_name(1, c)} / trace": roots[:c].sum() / roots.sum()}
    if family == "adjacent_ratio":  # (3.7), (3.20)
        return {f"l{i + 1} / l{i + 2}": roots[i] / roots[i + 1] for i in range(c)}
    name, divisor = {
        "root_trace": ("trace", roots.sum()),  # (3.10), (3.22)
        "root_ratio": (f"l{c + 1}", roots[c]),  # (3.4), (3.14)
        "root_rest": (_sum_name(c + 1, p), roots[c:].sum()),  # below (3.17)
        "root_leading": (_sum_name(1, c + 1), roots[: c + 1].sum()),  # (3.25)
    }[family]
    return {f"l{i + 1} / {name}": roots[i] / divisor for i in range(c)}


def _sum_name(first: int, last: int) -> str:
    if first == last:
        return f"l{first}"
    return f"(l{first} + ... + l{last})" if last > first + 1 else f"(l{first} + l{last})"


def _need_root(table: Table, roots: Floats, index: int, use: str) -> None:
    rank = residual_rank(table, roots)
    if index > rank:
        raise ValueError(
            f"the residuals have rank {rank}, so root {index} is zero up to "
            f"rounding, and this statistic {use} it"
        )
