"""The analysis of variance, and the F test of interaction against its own stratum's error."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from tablegen._arrays import length
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit import anova_terms
from tablegen.additivity._fit.anova_terms import AnovaRow, FResult, SumOfSquares
from tablegen.additivity._fit.latin import latin_anova_sources
from tablegen.additivity._fit.strata import Line, check_stated, partition
from tablegen.additivity._fit.table import Data, NanPolicy, Table, as_table
from tablegen.additivity._fit.trial import trial_if_current, trial_of
from tablegen.additivity._methods.registry import DesignProcedure
from tablegen.additivity._result import AnovaTable, f_decision


@dataclass(frozen=True)
class AnovaTest(AnovaRow):
    """One row of `anova`, with its F test. It also has the attributes of `AnovaRow`.

    Attributes
    ----------
    statistic, pvalue : float or None
        The F ratio and its p-value. They are None in a row that has no test.
    error : str or None
        The name of the row whose mean square is the denominator of F.
    pvalue_is_bound : bool
        Whether `pvalue` is only an upper bound.
    approximate : bool
        Whether the test is approximate, as it is against a higher stratum of an unbalanced
        design.
    """

    statistic: float | None = None
    pvalue: float | None = None
    error: str | None = None
    pvalue_is_bound: bool = False
    approximate: bool = False  # it is against a higher stratum of an unbalanced design


@dataclass(frozen=True, kw_only=True, eq=False)
class InteractionFResult(FResult):
    """The result of `interaction_f`. It also has the attributes of `FResult`.

    Attributes
    ----------
    error_mean_square : float
        The denominator of F.
    source : str
        The name of the interaction.
    blocks : str or None
        The names of the blocks or strata, if there are any.
    error : str
        The name of the row of `anova` that the interaction is tested against.
    approximate : bool
        Whether unequal group sizes make the test approximate.
    """

    error_mean_square: float
    source: str
    blocks: str | None
    error: str = "error"
    approximate: bool = False


def _describe(result: InteractionFResult) -> Iterator[str]:
    ratio = f"F({result.df[0]}, {result.df[1]}) = {result.statistic:.4g}"
    if result.error != "error":
        yield f"{ratio}, against the error among the groups of {result.error}."
    elif result.blocks:
        kind = "strata" if ", " in result.blocks else "blocks"
        yield f"{ratio}, against the error among replicates, with {kind} {result.blocks}."
    else:
        yield f"{ratio}, against the error among replicates."
    if result.approximate:
        yield "The groups are unbalanced, so this test is approximate."


@DesignProcedure(
    title="F against replicates",
    null="no {result.source} interaction",
    describe=_describe,
    view=lambda case: case,
    applies=lambda case: case.replicated,
)
def interaction_f(layout: Layout, *, alpha: float = 0.05) -> InteractionFResult:
    """Test for interaction with the usual F test, in data that have replicates.

    The null hypothesis is that the highest-order interaction is zero. The test compares the
    least-squares fits with and without it, with any blocks or strata in both. So it is
    exact for unequal counts and with empty cells. If each plot was sampled several times,
    the error is the variation among plots, and unequal numbers of samples make the test
    approximate.

    The test assumes one error variance. If the variance may differ between sites, use
    `interaction_weighted`.

    Parameters
    ----------
    layout : Layout
        Data with replicates, which `read_layout` read with `mean`, `blocks` or `strata`.
    alpha : float, default 0.05
        The significance level.

    Returns
    -------
    InteractionFResult
        The F test, and the error that it used.

    References
    ----------
    Fisher (1925); for unequal counts, Yates (1934).

    Examples
    --------
    >>> from tablegen.additivity import example, interaction_f
    >>> print(interaction_f(example("variety_trial")))
    Test:            F against replicates
    Null hypothesis: no variety x site interaction
    Statistic:       1.8192 (critical value 1.6502)
    p-value:         0.0247
    Conclusion:      the null hypothesis is rejected at alpha = 0.05
    """
    trial = trial_of(layout)
    if trial is None:
        raise ValueError(
            "this test needs the replicates themselves: a Layout that read_layout made with "
            "mean=True, blocks= or strata=, from data with several observations in a cell"
        )
    table = as_table(trial.layout, nan_policy="omit")
    check_stated(trial)
    if trial.of_interaction is not trial and trial.is_unreplicated:
        raise ValueError(
            "the plots are confounded with the whole interaction: each cell has just one plot. "
            "Samples from one plot are not replicates, so that stratum leaves no error"
        )
    error: SumOfSquares = ("error", *trial.error())
    others = [*anova_terms.factorial_terms(len(trial.cells), len(trial.cells) - 1), *trial.strata]
    (df, squares), approximate = trial.fits.gain(trial.cells, others), False
    if df == 0:
        for line in partition(trial)[0]:
            if line.term == trial.cells and line.against:
                (_, df, squares), error, approximate = line.source, line.against, line.approximate
    if df == 0 and (table.is_complete or table.observed_cells.df):
        raise ValueError(
            f"the blocks {trial.blocks_name!r} are confounded with the whole interaction, "
            "which leaves none of it to test"
        )
    if df == 0:
        raise ValueError(table.too_few("any test", "the effects fit their means exactly"))
    if math.sqrt(error[2]) <= trial.plots.noise:
        raise ValueError(f"the groups of {error[0]!r} agree exactly, which leaves no error")
    return InteractionFResult(
        **vars(anova_terms.f_test(trial.plots, squares, error[2], (df, error[1]), alpha)),
        error_mean_square=trial.plots.in_units(error[2] / error[1], 2),
        source=anova_terms.term_name(table.factors, trial.cells),
        blocks=trial.blocks_name,
        error=error[0],
        approximate=approximate,
    )


@DesignProcedure(
    title="F against the unpooled error",
    describe=_describe,
    applies=lambda case: case.is_unpooled,
)
def interaction_unpooled(layout: Layout, *, alpha: float) -> InteractionFResult:
    """`interaction_f` of the layout with the whole plots that the report has found evidence of."""
    return interaction_f(layout, alpha=alpha)


def anova(y: Data, *, nan_policy: NanPolicy = "raise") -> tuple[AnovaTest, ...]:
    """Compute the analysis of variance, with an F test for each term.

    The null hypothesis of each test is that the term has no effect. Each term is tested
    against the error of its own stratum. Without replicates, the highest-order interaction
    serves as the error.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A table with one axis for each factor. A Layout may also have replicates and strata,
        or be a Latin square.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", NaN marks an empty cell. A Layout does not need this option.

    Returns
    -------
    tuple of AnovaTest
        A row for each source, ending with "error" and "total". It prints as a table.

    References
    ----------
    Fisher (1925); for strata, Nelder (1965).

    Examples
    --------
    >>> from tablegen.additivity import anova, example
    >>> anova(example("davies"))
    Analysis of variance  df  Sum of squares  Mean square       F   p-value
    A                      4         132.248       33.062  0.9732     0.458
    column                 3         2077.06       692.35   20.38  5.30e-05
    error                 12         407.656       33.971
    total                 19         2616.97
    """
    if isinstance(y, Layout) and y.treatments is not None:
        table, sources, error = latin_anova_sources(y)
        return _rows(table, [Line(source, error) for source in sources], error)
    if trial := trial_if_current(y):
        as_table(trial.layout, nan_policy="omit")
        check_stated(trial)
        return _rows(trial.plots, *partition(trial))
    table = as_table(y, nan_policy="omit" if isinstance(y, Layout) else nan_policy)
    runs = y._runs if isinstance(y, Layout) else None
    if runs and (runs.blocks is not None or runs.whole_plots):
        raise ValueError(
            "this two-level design has blocks or whole plots but no replicates, so its strata "
            "have no error for an F test: use factorial_effects"
        )
    error = ("error", table.interaction_df, length(table.residuals) ** 2)
    return _rows(
        table, [Line(source, error) for source in anova_terms.lower_order_sources(table)], error
    )


def _rows(table: Table, lines: list[Line], error: SumOfSquares) -> tuple[AnovaTest, ...]:
    lines = [line for line in lines if line.source[1]]
    sources = [*(line.source for line in lines), error]
    *rows, last, total = (AnovaTest(**vars(row)) for row in anova_terms.anova_rows(table, sources))
    return AnovaTable([*map(partial(_with_test, table), rows, lines), last, total])


def _with_test(table: Table, row: AnovaTest, line: Line) -> AnovaTest:
    if line.against is None or math.sqrt(line.against[2]) <= table.noise:
        return row
    (_, df, squares), (name, error_df, error) = line.source, line.against
    decision = f_decision((squares / df) / (error / error_df), (df, error_df), 0.05)
    return replace(
        row,
        statistic=decision["statistic"],
        pvalue=decision["pvalue"],
        pvalue_is_bound=decision["pvalue_is_bound"],
        error=name,
        approximate=line.approximate,
    )
