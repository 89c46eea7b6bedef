"""The weighted test of interaction, against dense weighted least squares."""

import dataclasses

import numpy as np
import pytest
from scipy import linalg, stats

from tablegen import additivity
from tablegen.additivity import interaction_weighted
from tablegen.additivity._design.layout import Stratum
from tablegen.additivity._fit.error_variances import error_variances
from tablegen.additivity._fit.trial import trial_of
from tablegen.additivity._fit.weighted_fit import weighted_fit
from tablegen.additivity._methods.case import Settings
from tablegen.additivity._null.reweight import weighted_residuals
from tablegen.additivity._report import estimate_tables
from tablegen.additivity._report.run import make_report
from tablegen.additivity._result import decision_of

pytestmark = pytest.mark.filterwarnings("ignore::tablegen.ResolutionWarning")

KINDS = "no blocks", "complete", "crossed", "incomplete", "lost plots", "empty cells"
NOISY = np.array([1, 1, 4, 1, 1.0])


def plots(kind, rng, deviations=NOISY, genotypes=6, replicates=3):
    """Additive values, their genotypes and environments, and their blocks."""
    gen, env, rep = np.indices((genotypes, len(deviations), replicates)).reshape(3, -1)
    blocks = rep if kind == "crossed" else replicates * env + rep
    if kind == "incomplete":
        blocks = genotypes * blocks + (gen + rep) % genotypes // 3
    y = sum(
        3 * rng.standard_normal(at.max() + 1)[at]
        for at in (gen, env, blocks)[: 2 + (kind != "no blocks")]
    )
    y += deviations[env] * rng.standard_normal(len(y))
    kept = np.ones(len(y), bool)
    if kind in ("lost plots", "no blocks"):
        kept = (rep == gen % replicates) | (rng.random(len(y)) > 0.2)
    if kind == "empty cells":
        kept = (gen + 2 * env) % 5 > 0
    return y[kept], np.array([gen, env])[:, kept], None if kind == "no blocks" else blocks[kept]


def dummies(*columns):
    codes = np.unique(columns, axis=1, return_inverse=True)[1].ravel()
    return np.eye(codes.max() + 1)[codes]


def left(x, y):
    basis = linalg.orth(x, 1e-10)
    return y - basis @ (basis.T @ y), len(y) - basis.shape[1]


def dense(y, levels, blocks, group, lower):
    """The variances, their df, the interaction's weighted residuals and their df."""
    local = dummies(group) if blocks is None else dummies(group, blocks)
    full = np.hstack([dummies(*levels), local])
    own = [left(full[group == j], y[group == j]) for j in np.unique(group)]
    variances = np.array([r @ r / df for r, df in own])
    scale = variances[group] ** -0.5
    null = np.hstack([*(dummies(*levels[list(term)]) for term in lower), local])
    (wide, before), (narrow, after) = (left(scale[:, None] * x, scale * y) for x in (null, full))
    return variances, [df for _, df in own], wide - narrow, before - after


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("genotypes", [6, 30])  # the larger is fitted with sparse matrices
def test_the_statistics_are_those_of_dense_weighted_least_squares(kind, genotypes, trial, rng):
    y, levels, blocks = plots(kind, rng, genotypes=genotypes)
    variances, df, residuals, interaction_df = dense(y, levels, blocks, levels[1], [(0,), (1,)])
    result = interaction_weighted(trial(y, levels, blocks), draws=200)
    assert list(result.variances) == [f"env{j}" for j in range(5)]
    assert list(result.variances.values()) == pytest.approx(variances, rel=1e-9)
    assert (list(result.error_df.values()), result.df) == (df, interaction_df)
    assert result.statistic == pytest.approx(residuals @ residuals, rel=1e-9)
    totals, counts = np.zeros((2, genotypes, 5))
    np.add.at(totals, tuple(levels), residuals)
    np.add.at(counts, tuple(levels), 1)
    root = linalg.svdvals(totals / np.sqrt(np.maximum(counts, 1)))[0] ** 2
    assert result.first_term.statistic == pytest.approx(root, rel=1e-9)
    assert (result.factor, result.noisy) == ("env", ("env2",))


@pytest.mark.parametrize(
    ("factors", "factor"), [(("gen", "loc", "year"), "loc:year"), (("gen", "env", "dose"), "env")]
)
def test_three_factors_are_weighted_by_their_environments(factors, factor, trial, rng):
    *levels, rep = np.indices((4, 3, 2, 3)).reshape(4, -1)[:, 1:]
    levels = np.array(levels)
    group = 2 * levels[1] + levels[2] if ":" in factor else levels[1]
    y = (1 + group) * rng.standard_normal(len(rep))
    residuals, df = dense(y, levels, 3 * group + rep, group, [(0, 1), (0, 2), (1, 2)])[2:]
    result = interaction_weighted(trial(y, levels, 3 * group + rep, factors), draws=200)
    assert (result.factor, result.df, result.first_term) == (factor, df, None)
    assert result.statistic == pytest.approx(residuals @ residuals, rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_draw_is_fitted_with_its_own_weights(kind, trial, rng):
    fit = weighted_fit(error_variances(trial_of(trial(*plots(kind, rng)))), [(0,), (1,)])
    x = np.hstack([term.matrix(dense=True) for term in fit.null.terms])
    batch, weights = rng.standard_normal((len(x), 32)), 1 / rng.chisquare(1, (5, 32))[fit.groups]
    found = weighted_residuals(fit.null, batch.copy(), weights) * np.sqrt(weights)
    for z, scale, residuals in zip(batch.T, np.sqrt(weights).T, found.T, strict=True):
        expected = left(scale[:, None] * x, scale * z)[0]
        assert np.linalg.norm(residuals - expected) < 1e-4 * np.linalg.norm(expected)


def test_the_bootstrap_agrees_with_dense_fits_of_new_plots(trial, rng):
    y, levels, blocks = plots("incomplete", rng, NOISY[1:4], replicates=2)
    result = interaction_weighted(trial(y, levels, blocks), alpha=0.25, draws=20_000)
    deviations = np.sqrt(list(result.variances.values()))[levels[1]]
    new = deviations * rng.standard_normal((600, len(y)))
    drawn = [sum(dense(z, levels, blocks, levels[1], [(0,), (1,)])[2] ** 2) for z in new]
    assert np.mean(np.greater(drawn, result.critical_value)) == pytest.approx(0.25, abs=0.055)


def test_two_environments_give_welchs_test(trial, rng):
    y, levels, _ = plots("crossed", rng, np.array([1, 5.0]), genotypes=2, replicates=8)
    y = rng.standard_normal(32) * (1 + 4 * levels[1]) + 3 * levels.prod(axis=0)
    cells = y.reshape(2, 2, 8)
    variances = cells.var(axis=2, ddof=1).mean(axis=0)
    t = np.diff(np.diff(cells.mean(axis=2)), axis=0).item() / np.sqrt(variances.sum() / 4)
    df = 14 * variances.sum() ** 2 / (variances**2).sum()
    result = interaction_weighted(trial(y, levels))
    assert result.statistic == pytest.approx(t**2)
    assert result.pvalue == pytest.approx(2 * stats.t.sf(abs(t), df), abs=0.005)


@pytest.mark.parametrize("kind", KINDS)
def test_the_order_and_the_units_change_nothing(kind, trial, rng):
    y, levels, blocks = plots(kind, rng)
    order = rng.permutation(len(y))
    moved = np.array([rng.permutation(at.max() + 1)[at[order]] for at in levels[::-1]])
    other = trial(
        7 - 1e40 * y[order], moved, blocks if blocks is None else -blocks[order], ("env", "gen")
    )
    first, second = (interaction_weighted(x, draws=500) for x in (trial(y, levels, blocks), other))
    assert (first.pvalue, first.first_term.pvalue) == (second.pvalue, second.first_term.pvalue)
    assert first.critical_value == pytest.approx(second.critical_value, rel=1e-6)
    assert interaction_weighted(other, draws=500, seed=1).critical_value != second.critical_value


def test_silent_names_leave_the_factor_to_bartletts_test(trial, rng):
    gen, env, _ = np.indices((4, 5, 4)).reshape(3, -1)
    y = NOISY[env] * rng.standard_normal(80)
    layout = trial(y, [env, gen], factors=("a", "b"))
    chosen, named = (interaction_weighted(layout, factor=f, draws=200) for f in (None, "a"))
    assert (chosen.factor, chosen.noisy) == ("a", ("a2",))
    assert chosen.equality.pvalue == pytest.approx(2 * named.equality.pvalue, rel=1e-12, abs=0)
    # Twelve contrasts within cells and a constant have the level's mean square and its df.
    contrasts = (y.reshape(4, 5, 4) @ linalg.helmert(4).T).swapaxes(0, 1).reshape(5, 12)
    expected = stats.bartlett(*(contrasts @ linalg.helmert(13)))
    assert (named.equality.statistic, named.equality.pvalue) == pytest.approx(
        expected, rel=1e-9, abs=0
    )
    assert interaction_weighted(layout, factor="b", draws=200).factor == "b"


def test_a_level_with_no_error_takes_the_largest_variance(trial, rng):
    y, levels, blocks = plots("complete", rng)
    y[levels[1] == 0] = 0.0
    kept = (levels[1] != 1) | (blocks == 3)
    result = interaction_weighted(trial(y[kept], levels[:, kept], blocks[kept]), draws=200)
    variances = np.array(list(result.variances.values()))
    assert variances[0] == 0
    assert np.isnan(variances[1])
    assert "env0 and env1" in result.notes[0]
    variances[:2] = variances[2:].max()
    scale, x = variances[levels[1]] ** -0.5, np.hstack([dummies(levels[0]), dummies(blocks)])
    residuals = left((scale[:, None] * x)[kept], (scale * y)[kept])[0]
    assert result.statistic == pytest.approx(residuals @ residuals - 30)


def test_what_cannot_be_weighted_is_named(trial, rng):
    y, levels, blocks = plots("complete", rng)
    layout = trial(y, levels, blocks)
    for factor in ("site", "gen:env", 1):
        with pytest.raises(ValueError, match="one of the factors 'gen' and 'env'"):
            interaction_weighted(layout, factor=factor)
    with pytest.raises(ValueError, match="fewer than two levels of 'gen'"):
        interaction_weighted(layout, factor="gen")
    with pytest.raises(ValueError, match="draws"):
        interaction_weighted(layout, draws=5)
    bare = dataclasses.replace(layout, _plots=None)
    with pytest.raises(ValueError, match="needs the replicates"):
        interaction_weighted(bare)


def equalised(y, levels, blocks):
    """The same cell means, with the same error mean square in every environment."""
    errors = left(np.hstack([dummies(*levels), dummies(blocks)]), y)[0]
    variances = dense(y, levels, blocks, levels[1], [(0,), (1,)])[0]
    return y - errors + errors / np.sqrt(variances[levels[1]])


def with_terms(y, levels, *sizes):
    rows, columns = (linalg.helmert(at.max() + 1)[::-1] for at in levels)
    return y + sum(
        size * rows[k, levels[0]] * columns[k, levels[1]] for k, size in enumerate(sizes)
    )


def test_the_report_weights_a_trial_with_a_noisy_environment(trial, rng):
    y, levels, blocks = plots("complete", rng)
    layout = trial(with_terms(y, levels, 40, 30), levels, blocks)
    tests = make_report(layout, Settings(tests=("tukey",), draws=1000)).tests
    terms, weighted = tests["stepwise"], tests["interaction_weighted"]
    assert terms.approximate
    assert (terms.terms, len(terms.stages)) == (1, 1)
    assert decision_of(terms) == decision_of(terms.stages[0]) == decision_of(weighted.first_term)
    lines = list(estimate_tables.terms(terms))
    assert lines[1].endswith("< 0.003")
    assert lines[2].endswith("%")
    assert "at least 1 multiplicative term; later ones were not tested" in " ".join(lines)


def test_equal_variances_keep_the_exact_tests(trial, rng):
    y, levels, blocks = plots("complete", rng, np.ones(5))
    layout = trial(with_terms(equalised(y, levels, blocks), levels, 40, 4), levels, blocks)
    tests = make_report(layout, Settings(tests=("tukey",), draws=1000)).tests
    assert "interaction_weighted" not in tests
    assert not tests["stepwise"].approximate
    assert len(tests["stepwise"].stages) > 1
    assert tests["stepwise"].draws == 0


@pytest.mark.parametrize("model", ["ammi", "gge"])
def test_unequal_counts_alone_get_an_exact_first_term(model, trial, rng):
    """With two genotypes there is one AMMI term, and with equal weights its test is the F test."""
    y, levels, blocks = plots("complete", rng, np.ones(5), genotypes=2, replicates=6)
    kept = (levels[1] > 0) | (blocks < 2)
    y, levels, blocks = y[kept], levels[:, kept], blocks[kept]
    layout = trial(equalised(y - y.mean(), levels, blocks), levels, blocks)
    null = np.hstack([dummies(blocks), *([dummies(levels[0])] if model == "ammi" else [])])
    residuals, df = left(null, layout._plots.values)
    (first,) = additivity.stepwise(layout, model=model).stages
    assert first.statistic == pytest.approx(residuals @ residuals - 21)
    assert first.critical_value == pytest.approx(
        (df - 21) * stats.f.isf(0.05, df - 21, 21), rel=0.02
    )


def test_a_narrow_rejection_is_overturned_though_bartletts_test_sees_nothing(trial, rng):
    y, levels, blocks = plots("complete", rng, np.ones(5))
    errors = left(np.hstack([dummies(*levels), dummies(blocks)]), equalised(y, levels, blocks))[0]
    errors *= np.array([1, 1, 1, 1, 1.7])[levels[1]]

    def report(size):
        layout = trial(with_terms(errors, levels, size), levels, blocks)
        return make_report(layout, Settings(tests=("tukey",), draws=2000))

    narrow, clear = report(4.4), report(8)
    weighted = narrow.tests["interaction_weighted"]
    assert narrow.tests["interaction_f"].reject
    assert not weighted.reject
    assert not weighted.equality.reject
    assert (narrow.deciding_test, clear.deciding_test) == ("interaction_weighted", "interaction_f")


def test_samples_within_plots_are_averaged_first(trial, rng):
    y, levels, blocks = plots("complete", rng)
    samples = (y[:, None] + rng.standard_normal((len(y), 1)) * [-1, 1]).ravel()
    layout = trial(samples, levels.repeat(2, axis=1), blocks.repeat(2))
    strata = *layout._plots.strata, Stratum("plot", np.arange(len(y)).repeat(2))
    layout = dataclasses.replace(layout, _plots=dataclasses.replace(layout._plots, strata=strata))
    sampled, plain = (
        interaction_weighted(x, draws=200) for x in (layout, trial(y, levels, blocks))
    )
    assert sampled.statistic == pytest.approx(plain.statistic)
    assert sampled.error_df == plain.error_df


def test_terms_of_measures_that_drift_are_not_tested(trial, rng):
    subject, time = np.indices((24, 6)).reshape(2, -1)
    y = rng.standard_normal((24, 6)).cumsum(axis=1).ravel()
    result = additivity.stepwise(trial(y, [subject % 4, time], subject, ("group", "time")))
    assert result.approximate
    assert (result.stages, result.terms, result.reject) == ((), 0, False)
    assert np.isnan(result.pvalue)
    assert "none could be tested" in str(result)
    assert "p-value" not in str(result)
    assert repr(result) == "<Stepwise: not tested>"
    lines = list(estimate_tables.terms(result))
    assert lines[1].endswith("%")
    assert "the terms were not tested" in " ".join(lines)
