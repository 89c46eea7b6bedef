"""Replicated trials, against plain dense least squares."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

import tablegen
from tablegen import additivity
from tablegen.additivity import anova, interaction_f
from tablegen.additivity._fit.ammi import level_shares, spectrum, table_of_means
from tablegen.additivity._fit.trial import means_to_test

pytestmark = pytest.mark.filterwarnings("ignore::tablegen.ResolutionWarning")


def decompose(y, model="ammi"):
    return additivity.stepwise(y, model=model, max_terms=1, nan_policy="omit")


def plots(shape, rng, lost=0.0):
    """Each plot's levels, the last of which is its replicate."""
    levels = np.indices(shape).reshape(len(shape), -1)
    return levels[:, rng.random(levels.shape[1]) >= lost]


BLOCKS = {
    "none": lambda gen, env, rep: None,
    "crossed": lambda gen, env, rep: rep,
    "nested": lambda gen, env, rep: 10 * env + rep,
    "incomplete": lambda gen, env, rep: 1000 * env + 100 * rep + (gen + rep) % (gen.max() + 1) // 3,
}


@pytest.mark.parametrize("kind", BLOCKS)
@pytest.mark.parametrize(("shape", "lost"), [((6, 4, 3), 0), ((6, 5, 3), 0.3), ((21, 12, 3), 0.5)])
def test_interaction_f_compares_two_least_squares_fits(kind, shape, lost, trial, dense_fit, rng):
    gen, env, rep = plots(shape, rng, lost)
    blocks, y = BLOCKS[kind](gen, env, rep), 50 + gen + rng.standard_normal(len(gen))
    shared = [] if blocks is None else [blocks]
    wide_df, wide = dense_fit(y, gen, env, *shared)
    df, error = dense_fit(y, 100 * gen + env, *shared)
    layout = trial(y, [gen, env], blocks)
    result = interaction_f(layout)
    assert result.df == (wide_df - df, df)
    assert result.statistic == approx((wide - error) / (wide_df - df) / (error / df), rel=1e-9)
    assert result.pvalue == approx(stats.f.sf(result.statistic, *result.df), rel=1e-9)
    assert result.error_mean_square == approx(error / df, rel=1e-9)
    row = {row.source: row for row in anova(layout)}["gen x env"]
    assert (row.statistic, row.error) == (approx(result.statistic), "error")


def test_three_factors_have_their_highest_interaction_tested(trial, dense_fit, rng):
    a, b, c, rep = plots((3, 4, 3, 3), rng, 0.3)
    y = rng.standard_normal(len(a))
    wide_df, wide = dense_fit(y, 10 * a + b, 10 * a + c, 10 * b + c, rep)
    df, error = dense_fit(y, 100 * a + 10 * b + c, rep)
    result = interaction_f(trial(y, [a, b, c], rep))
    assert (result.source, result.df) == ("gen x env x dose", (wide_df - df, df))
    assert result.sum_of_squares == approx(wide - error)


def test_a_balanced_trial_has_the_textbook_analysis(trial, rng):
    gen, env, rep = plots((5, 4, 3), rng)
    y = rng.standard_normal(60) + env
    *rows, total = anova(trial(y, [gen, env], 10 * env + rep))
    assert [(row.source, row.df, row.error) for row in rows] == [
        ("env", 3, "rep"),
        ("rep", 8, "error"),
        ("gen", 4, "error"),
        ("gen x env", 12, "error"),
        ("error", 32, None),
    ]
    assert sum(row.sum_of_squares for row in rows) == approx(total.sum_of_squares)
    block_means = y.reshape(5, 4, 3).mean(axis=0)
    assert rows[0].pvalue == approx(stats.f_oneway(*block_means).pvalue)


def test_main_effects_are_adjusted_for_each_other(trial, dense_fit, rng):
    gen, env, _ = plots((5, 4, 3), rng, 0.4)
    y = rng.standard_normal(len(gen)) + env
    rows = anova(trial(y, [gen, env]))
    both = dense_fit(y, gen, env)[1]
    assert rows[0].sum_of_squares == approx(dense_fit(y, env)[1] - both)
    assert rows[1].sum_of_squares == approx(dense_fit(y, gen)[1] - both)


def test_without_replicates_the_error_is_the_interaction(davies, dense_fit, examples):
    rows, columns = np.indices(davies.shape).reshape(2, -1)
    df, error = dense_fit(davies.ravel(), rows, columns)
    first, _, last, _ = anova(davies)
    assert (last.df, last.sum_of_squares) == (df, approx(error))
    assert first.statistic == approx(4 * davies.mean(axis=1).var(ddof=1) / (error / df))
    square = additivity.read_layout(examples / "latin_square.csv", latin=True)
    assert [row.df for row in anova(square)] == [3, 3, 3, 6, 15]


def test_a_large_sparse_trial_needs_no_matrix_of_plots_by_parameters(trial, rng):
    gen = np.repeat(np.arange(4000), 12)
    env = (gen // 10 + np.tile(np.repeat([0, 1, 3, 7], 3), 4000)) % 400
    layout = trial(rng.standard_normal(48_000), [gen, env], 3 * env + np.arange(48_000) % 3)
    tracemalloc.start()
    result = interaction_f(layout)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.df == (16_000 - 4399, 32_000 - 800)
    assert result.statistic == approx(1, abs=0.06)
    assert peak < 150e6  # that matrix would take 2 GB


def test_a_trial_that_gives_no_test_says_why(trial, rng):
    gen, env, rep = plots((4, 3, 2), rng)
    y = rng.standard_normal(24)
    with pytest.raises(ValueError, match="needs the replicates themselves"):
        interaction_f(y.reshape(4, 6))
    with pytest.raises(ValueError, match="agree exactly"):
        interaction_f(trial(np.repeat(y[:12], 2), [gen, env]))
    with pytest.raises(ValueError, match="no replicates"):
        interaction_f(trial(y[rep == 0], [gen[rep == 0], env[rep == 0]]))
    with pytest.raises(ValueError, match="confounded with the whole interaction"):
        interaction_f(trial(y, [gen, env], 10 * gen + env))
    with pytest.raises(ValueError, match="confounded with 2 of the 6"):
        additivity.stepwise(trial(y, [gen, env], 100 * env + 10 * rep + gen // 2))
    twice = additivity.stepwise(trial(np.repeat(y[:12], 2), [gen, env]))
    assert twice.error_df is None
    assert "agree exactly" in twice.notes[0]


def test_changed_values_never_meet_the_old_plots(trial, rng):
    gen, env, _ = plots((4, 4, 2), rng)
    layout = trial(10 + rng.standard_normal(32), [gen, env])
    logs = dataclasses.replace(layout, values=np.log(layout.values))
    layout.values[0, 0] += 1e-6
    for changed in (logs, layout, dataclasses.replace(layout, values=layout.values[:3])):
        with pytest.raises(ValueError, match="changed after it was read"):
            interaction_f(changed)
    with pytest.warns(UserWarning, match="replicates are not used") as caught:
        result = additivity.stepwise(logs)
    assert caught[0].filename == __file__
    assert result.pvalue == approx(additivity.stepwise(logs.values).pvalue, rel=1e-12, abs=0)


@pytest.mark.parametrize(("model", "sides"), [("ammi", (3, 5)), ("gge", (4, 5))])
def test_terms_are_tested_against_the_replicates_error(model, sides, trial, rng):
    gen, env, rep = plots((6, 4, 3), rng)
    y = 3 * np.sin(gen) * env + rng.standard_normal(72)
    layout = trial(y, [gen, env], 10 * env + rep)
    variance = interaction_f(layout).error_mean_square / 3
    result = additivity.stepwise(layout, model=model)
    left = layout.values - layout.values.mean(axis=0)
    left -= left.mean(axis=1, keepdims=True) * (model == "ammi")
    assert np.einsum("k,ki,kj", np.sqrt(result.roots), *result.scores) == approx(left)
    assert result.shares == approx(result.roots / (left**2).sum())
    assert (result.error_variance, result.error_df) == (approx(variance), 40)
    assert not result.approximate
    for k, stage in enumerate(result.stages):
        cell = {"p": sides[0] - k, "q": sides[1] - k, "df": 40}
        expected = tablegen.pvalue("studentized_root", result.roots[k] / variance, **cell)
        assert stage.pvalue == approx(expected)
    assert len(result.stages) > 1
    given = additivity.stepwise(layout.values, model=model, error_variance=variance, error_df=40)
    assert given.pvalue == approx(result.pvalue)


def test_with_two_environments_the_one_term_is_the_f_test(trial, rng):
    gen, env, _ = plots((5, 2, 3), rng)
    layout = trial(rng.standard_normal(30), [gen, env])
    assert additivity.stepwise(layout).pvalue == approx(interaction_f(layout).pvalue)


def test_gge_centres_the_factor_that_is_named_as_the_environments(trial, rng):
    gen, env, _ = plots((5, 3, 2), rng)
    y = rng.standard_normal(30)
    usual = decompose(trial(y, [gen, env]), "gge")
    turned = decompose(trial(y, [env, gen], factors=("loc:year", "Variety")), "gge")
    assert turned.roots == approx(usual.roots)
    assert (turned.environments, turned.scores[0].shape) == ("loc:year", (3, 3))
    assert decompose(trial(y, [env, gen], factors=("loc", "year")), "gge").environments == "year"


@pytest.mark.parametrize(
    "factors",
    [("Ort", "Sorte"), ("station", "family"), ("county", "cv"), ("e", "g"), ("B", "var")],
)
def test_gge_knows_the_names_that_the_reader_knows(factors, trial, rng):
    env, gen, _ = plots((3, 5, 2), rng)
    layout = trial(rng.standard_normal(30), [env, gen], factors=factors)
    assert additivity.stepwise(layout, model="gge").environments == factors[0]


@pytest.mark.parametrize("kind", ["crossed", "nested", "incomplete"])
def test_block_effects_do_not_leak_into_the_terms(kind, trial, rng):
    gen, env, rep = plots((9, 4, 4), rng, 0.1)
    blocks, y = BLOCKS[kind](gen, env, rep), rng.standard_normal(len(gen))
    plain, shifted = (trial(y + size * np.sin(blocks), [gen, env], blocks) for size in (0, 100))
    first, second = additivity.stepwise(plain), additivity.stepwise(shifted)
    assert second.roots == approx(first.roots)
    assert second.pvalue == approx(first.pvalue)
    assert second.approximate
    assert "weighted by its precision" in second.notes[0]
    assert decompose(means_to_test(shifted).values).roots == approx(first.roots)
    assert decompose(shifted.values).roots[0] > 10 * first.roots[0]


def test_the_error_of_adjusted_means_allows_for_estimating_the_blocks(trial, rng):
    gen, env, rep = plots((9, 4, 3), rng)
    blocks = BLOCKS["incomplete"](gen, env, rep)
    # The interaction's expected sum of squares is the sum of each plot's own contribution.
    tables = (
        table_of_means(trial(y, [gen, env], blocks), "ammi", "omit") for y in np.eye(len(gen))
    )
    expected = sum(table.in_units(spectrum(table, "ammi").roots, 2).sum() for table, _ in tables)
    layout = trial(rng.standard_normal(len(gen)), [gen, env], blocks)
    ratio = additivity.stepwise(layout).error_variance / interaction_f(layout).error_mean_square
    assert ratio == approx(expected / 24)
    assert ratio > 1.2 / 3


def test_levels_are_ranked_by_their_share_of_the_interaction(trial, rng):
    gen, env, _ = plots((5, 4, 2), rng)
    y = gen + env + 1.0 * (gen == 3) * (env == 1)
    rows, columns = level_shares(trial(y, [gen, env]))
    assert rows[0] == ("gen3", approx(4 / 5))
    assert columns[0] == ("env1", approx(3 / 4))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error_variance": 1.0}, "go together"),
        ({"error_variance": 0, "error_df": 3}, "positive number"),
        ({"error_variance": np.nan, "error_df": 3}, "positive number"),
        ({"error_variance": 1, "error_df": 2.5}, "whole number"),
        ({"model": "pca"}, "'ammi' or 'gge'"),
    ],
)
def test_a_bad_option_of_stepwise_is_named(options, message, davies):
    with pytest.raises(ValueError, match=message):
        additivity.stepwise(davies, **options)
