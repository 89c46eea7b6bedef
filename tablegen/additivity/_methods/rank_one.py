"""Tests of one multiplicative term, lambda d1 x ... x dk, in the highest-order interaction.

Each statistic is the share of the residual sum of squares e'e that a product of unit score vectors
explains. w_k takes the best product. u_k finds the vectors one factor at a time, which gives it a
known null distribution. For two factors both are Johnson and Graybill's (1972) l1 / trace.
Notation and equation numbers: Boik and Marasinghe (1989), with v = prod(m_i - 1) degrees of
freedom in the interaction, of which the term takes f = 1 - 2k + sum(m_i).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, cmp_to_key, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import tablegen
from tablegen._arrays import Floats, leading_sign, length, outer, read_only
from tablegen._checks import check_alpha, nonnegative
from tablegen.additivity._fit.empty_cells import design_notes
from tablegen.additivity._fit.table import Data, NanPolicy, Table, as_table
from tablegen.additivity._formatting import number
from tablegen.additivity._methods.case import Case
from tablegen.additivity._methods.registry import (
    NO_HIGHEST_INTERACTION,
    Member,
    Prepared,
    Procedure,
)
from tablegen.additivity._methods.roots import (
    check_two_roots,
    negligible,
    residual_roots,
    share_ceiling,
    spectrum_table,
)
from tablegen.additivity._null import cost, statistics
from tablegen.additivity._null.conditional import Simulation, check_varies, judge_share
from tablegen.additivity._null.tabulated import Null
from tablegen.additivity._result import Result, Tables

_EXACT_FIT = 1 - 1e-14
# Enough draws to see that a statistic is not the same for all data.
_TRIAL_DRAWS = 32
_PATTERN = "one multiplicative term"


@dataclass(frozen=True, kw_only=True, eq=False)
class ProductResult(Result):
    """A test of one multiplicative term. It also has the attributes of `Result`.

    The fitted term is `lambda_` times the outer product of the `scores`. With empty cells,
    it is fitted to residuals that have zeros in those cells.

    Attributes
    ----------
    lambda_ : float
        The size of the term, which is positive.
    scores : tuple of ndarray
        A unit vector for each factor. In each but the last, the entry with the largest
        absolute value is positive.
    sigma2 : float
        The error variance, estimated from what the term leaves. It is NaN with empty cells.
    sigma2_df : int
        The degrees of freedom of `sigma2`.
    """

    lambda_: float
    scores: tuple[Floats, ...]
    sigma2: float
    sigma2_df: int

    @property
    def levels(self) -> tuple[int, ...]:
        return tuple(len(vector) for vector in self.scores)


@dataclass(frozen=True, kw_only=True, eq=False)
class JohnsonGraybillResult(ProductResult):
    """The result of `johnson_graybill`. It also has the attributes of `ProductResult`.

    Attributes
    ----------
    roots : ndarray
        The squared singular values of the residuals, largest first. The first is the square
        of `lambda_`.
    """

    roots: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class BoikMarasingheResult(ProductResult):
    """The result of `boik_marasinghe`. It also has the attributes of `ProductResult`.

    Attributes
    ----------
    order : tuple of int
        The axes in the order in which they were fitted, starting with the fewest levels.
    """

    order: tuple[int, ...]

    @cached_property
    def null_bias(self) -> float:
        """The relative bias of `sigma2` when there is no interaction: -0.42 is 42% too low."""
        if math.isnan(self.sigma2):
            return math.nan
        v, f = _degrees_of_freedom(self.levels)
        mean = float(tablegen.distribution("u", levels=self.levels).mean())
        return v * (1 - mean) / (v - f) - 1


def _describe(result: ProductResult) -> Iterator[str]:
    if not result.reject:
        return
    if result.statistic > _EXACT_FIT:
        leaves = ", leaves no error: it fits the interaction exactly"
    elif math.isnan(result.sigma2):  # with empty cells
        leaves = f", explains {result.statistic:.0%} of the interaction"
    else:
        leaves = f", leaves an error variance of {number(result.sigma2)} on {result.sigma2_df} df"
    yield f"one multiplicative term, with lambda = {number(result.lambda_)}{leaves}."


def _describe_with_bias(result: BoikMarasingheResult) -> Iterator[str]:
    yield from _describe(result)
    if result.reject and result.statistic <= _EXACT_FIT and not math.isnan(result.sigma2):
        yield f"Without interaction, this estimate is {-result.null_bias:.0%} too low on average."


def _prepare(table: Table) -> Prepared:
    ways = len(table.levels)
    if ways == 2:
        check_two_roots(table)
    check_multiway(table)
    order = recommended_order(table) if ways > 2 else (0, 1)
    statistic = statistics.product_share(table.observed_cells, order)
    if not table.is_complete:
        from tablegen.additivity._null.redraw import simulate

        check_varies(table, simulate(table.observed_cells, [statistic], _TRIAL_DRAWS, 0))
        return Prepared(statistic)
    null = partial(Null, "root_trace" if ways == 2 else "u", {"levels": table.levels})
    term = outer(_sequential_scores(table.residuals, order))
    share = (float(np.vdot(term, table.residuals)) / length(table.residuals)) ** 2
    ceiling = share_ceiling(table, length(table.residuals) ** 2)
    return Prepared(
        statistic,
        lambda tables: null(tables).pvalue(min(share, ceiling)),
        is_bound=share > ceiling,
    )


def _prepare_best(table: Table) -> Prepared:
    if sum(m > 2 for m in table.levels) < 3:
        return _prepare(table)  # the sequential fit is then the best
    return Prepared(statistics.best_product)


def product_options(case: Case) -> dict[str, Any]:
    redrawn = case.redraw_options(cost.sequential_product) if case.empty_cells else {}
    return case.query_options() | redrawn


_MEMBER = Member(_prepare, cost.sequential_product, usual=True)


@Procedure(
    title="Johnson-Graybill",
    takes_empty_cells=True,
    member=_MEMBER,
    pattern=_PATTERN,
    describe=_describe,
    options=product_options,
)
def johnson_graybill(
    y: Data,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> JohnsonGraybillResult:
    """Test for one multiplicative term in a two-way table, by Johnson and Graybill's test.

    The model is ``y[i, j] = mu + a[i] + b[j] + lambda * u[i] * v[j] + error``, and the null
    hypothesis is lambda = 0. The scores u and v need not be related to the main effects.
    The statistic is the share of the residual sum of squares that the best such term
    explains: the largest root divided by the trace. Each factor needs at least 3 levels.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A two-way table, with one value in each cell.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of the simulation for a table with empty cells. The
        test of a complete table is exact, and does not use them.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", NaN marks an empty cell, and the other cells are analysed.

    Returns
    -------
    JohnsonGraybillResult
        The decision, the fitted term and an estimate of the error variance.

    References
    ----------
    Johnson and Graybill (1972).

    Examples
    --------
    >>> from tablegen.additivity import example, johnson_graybill
    >>> print(johnson_graybill(example("davies")))
    Test:            Johnson-Graybill
    Null hypothesis: no interaction
    Statistic:       0.89859 (critical value 0.8815)
    p-value:         0.0327
    Conclusion:      the null hypothesis is rejected at alpha = 0.05
    """
    table = spectrum_table(y, nan_policy)
    scores = _sequential_scores(table.residuals, recommended_order(table))
    null = Null("root_trace", {"levels": table.levels}, tables, draws, seed)
    term = _judge_term(table, scores, null, alpha)
    return JohnsonGraybillResult(**vars(term), roots=table.in_units(residual_roots(table), 2))


@Procedure(
    title="Boik-Marasinghe u",
    null=NO_HIGHEST_INTERACTION,
    factors=(3, math.inf),
    takes_empty_cells=True,
    member=_MEMBER,
    pattern=_PATTERN,
    describe=_describe_with_bias,
    options=product_options,
)
def boik_marasinghe(
    y: Data,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> BoikMarasingheResult:
    """Test for one multiplicative term among any number of factors, by the exact u test.

    The null hypothesis is that the highest-order interaction is zero. The alternative is a
    product of one score for each factor. The scores are fitted one factor at a time, and
    the statistic is the share of the residual sum of squares that their product explains.
    At least two factors need 3 or more levels.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A table with one axis for each of two or more factors, and one value in each cell.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of the simulation for a table with empty cells. The
        test of a complete table is exact, and does not use them.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", NaN marks an empty cell, and the other cells are analysed.

    Returns
    -------
    BoikMarasingheResult
        The decision, the fitted term and an estimate of the error variance.

    References
    ----------
    Boik and Marasinghe (1989).

    Examples
    --------
    >>> import numpy as np
    >>> from tablegen.additivity import boik_marasinghe
    >>> y = np.sin(np.arange(36) ** 2).reshape(3, 3, 4)  # irregular numbers, as noise
    >>> y[0, 0, 0] += 15  # one cell interacts
    >>> print(boik_marasinghe(y))
    Test:            Boik-Marasinghe u
    Null hypothesis: no interaction (of the highest order)
    Statistic:       0.91053 (critical value 0.83249)
    p-value:         0.00659
    Conclusion:      the null hypothesis is rejected at alpha = 0.05
    """
    table = as_table(y, nan_policy=nan_policy)
    check_multiway(table)
    order = recommended_order(table)
    scores = _sequential_scores(table.residuals, order)
    null = Null("u", {"levels": table.levels}, tables, draws, seed)
    term = _judge_term(table, scores, null, alpha)
    return BoikMarasingheResult(**vars(term), order=order)


@Procedure(
    title="Likelihood ratio w",
    null=NO_HIGHEST_INTERACTION,
    factors=(3, math.inf),
    family="w",
    member=Member(_prepare_best, cost.best_product),
    pattern=_PATTERN,
)
def multiway_lrt(
    y: Data,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
) -> ProductResult:
    """Test for one multiplicative term among any number of factors, by the likelihood ratio.

    The hypotheses are those of `boik_marasinghe`. The statistic w is the share of the
    residual sum of squares that the best product of scores explains, so it is never below
    u. When three or more factors have over 2 levels, the null distribution is simulated,
    except in its far tail.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A table with one axis for each of two or more factors, and one value in each cell.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of a new simulation. By default a stored table is
        used, if one covers the design.

    Returns
    -------
    ProductResult
        The decision, the fitted term and an estimate of the error variance.

    References
    ----------
    Boik and Marasinghe (1989).

    Examples
    --------
    >>> import numpy as np
    >>> from tablegen.additivity import multiway_lrt
    >>> y = np.sin(np.arange(36) ** 2).reshape(3, 3, 4)  # irregular numbers, as noise
    >>> y[0, 0, 0] += 15  # one cell interacts
    >>> result = multiway_lrt(y)
    >>> round(result.statistic, 3), result.reject
    (0.911, True)
    """
    table = as_table(y)
    check_multiway(table)
    scores = _sequential_scores(table.residuals, recommended_order(table))
    if sum(m > 2 for m in table.levels) > 2:
        # The search behind the null distribution, so that both miss a maximum equally seldom.
        from tablegen._simulate.multiway.w_search import best_fit

        _, best = best_fit(table.residuals, start=scores)
        scores = max(scores, best, key=lambda found: abs(np.vdot(outer(found), table.residuals)))
    null = Null("w", {"levels": table.levels}, tables, draws, seed)
    return _judge_term(table, scores, null, alpha)


def power(
    levels: Sequence[int], noncentrality: ArrayLike, *, alpha: float = 0.05, tables: Tables = None
) -> Any:
    """The power of `johnson_graybill` or `boik_marasinghe` against one multiplicative term.

    It is exact for two factors. For more it is simulated, with a standard error of at most 0.002.

    Parameters
    ----------
    levels : sequence of int
        The number of levels of each factor.
    noncentrality : float or array_like
        ``(lambda / sigma) ** 2``, where lambda is the size of the multiplicative term and
        sigma is the standard deviation of the error.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.

    Returns
    -------
    float or ndarray
        The probability that the test rejects, for each noncentrality.

    Examples
    --------
    >>> from tablegen.additivity import power
    >>> power((5, 6), [50, 100]).round(2).tolist()
    [0.85, 1.0]
    """
    null = tablegen.distribution("u", levels=levels, tables=tables)
    return null.power(nonnegative("noncentrality", noncentrality), check_alpha(alpha))


def check_multiway(table: Table) -> None:
    if sum(m > 2 for m in table.levels) < 2:
        raise ValueError(
            "one product fits any interaction unless two factors have 3 or more levels, "
            f"so this statistic is always 1 for {' x '.join(map(str, table.levels))}"
        )


def _degrees_of_freedom(levels: Sequence[int]) -> tuple[int, int]:
    return math.prod(m - 1 for m in levels), 1 - 2 * len(levels) + sum(levels)


def recommended_order(table: Table) -> tuple[int, ...]:
    """Fewest levels first; then the larger main-effect sum of squares; then the user's order."""
    sizes = []
    for axis in range(len(table.levels)):
        totals, counts = table.margin(axis)
        sizes.append(length(totals / np.sqrt(np.maximum(counts, 1))))

    def compare(a: int, b: int) -> int:
        gap = sizes[b] - sizes[a]
        return table.levels[a] - table.levels[b] or int(np.sign(gap)) * (abs(gap) > table.noise)

    return tuple(sorted(range(len(sizes)), key=cmp_to_key(compare)))


def _sequential_scores(residuals: Floats, order: Sequence[int]) -> list[Floats]:
    """(3.1): each factor's leading singular vector, once the earlier factors are summed out."""
    rest = residuals.transpose(order)
    scores = {}
    for axis in order:
        unfolded = rest.reshape(residuals.shape[axis], -1)
        scores[axis] = np.linalg.svd(unfolded, full_matrices=False)[0][:, 0]
        rest = scores[axis] @ unfolded
    return [scores[axis] for axis in range(residuals.ndim)]


def _judge_term(table: Table, scores: list[Floats], null: Null, alpha: float) -> ProductResult:
    residuals, term = table.residuals, outer(scores)
    size = float(np.vdot(term, residuals))
    left = length(residuals - size * term)
    error = left**2 if left > negligible(table) else 0.0
    total = length(residuals) ** 2
    share = min(size**2 / total, 1.0) if error else 1.0
    signs = [leading_sign(vector) for vector in scores[:-1]]
    signs.append(math.copysign(1.0, size * math.prod(signs)))
    if not table.is_complete:
        order, simulation = recommended_order(table), Simulation(null.draws, null.seed)
        decision = judge_share(table, table.observed_cells, order, share, simulation, alpha)
        sigma2, df = math.nan, 0
    else:
        v, f = _degrees_of_freedom(table.levels)
        decision = null.judge(share, alpha, ceiling=share_ceiling(table, total))
        sigma2, df = table.in_units(error / (v - f), 2), v - f
    return ProductResult(
        **decision,
        lambda_=table.in_units(abs(size)),
        scores=tuple(read_only(s * vector) for s, vector in zip(signs, scores, strict=True)),
        sigma2=sigma2,
        sigma2_df=df,
        notes=design_notes(table),
    )
