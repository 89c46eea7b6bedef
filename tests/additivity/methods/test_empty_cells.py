"""Tables with empty cells, against plain dense least squares and the complete tables' laws."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013
from scipy import linalg, stats

import tablegen
from tablegen import additivity
from tablegen.additivity._fit.observed_cells import find_observed_cells
from tablegen.additivity._null import redraw
from tablegen.additivity._null.statistics import product_share

pytestmark = pytest.mark.filterwarnings("ignore::tablegen.ResolutionWarning")

OMIT = {"nan_policy": "omit"}
QUICK = {"nan_policy": "omit", "draws": 2000}


def holed(shape, empty, rng):
    effects = np.meshgrid(*(2 * rng.standard_normal(m) for m in shape), indexing="ij")
    y = 30 + sum(effects) + rng.standard_normal(shape)
    return np.where(rng.random(shape) < empty, np.nan, y)


def disconnected(rng):
    y = linalg.block_diag(holed((5, 4), 0.1, rng), 100 + holed((4, 6), 0.1, rng), [[7.0]])
    return np.vstack([np.where(y == 0, np.nan, y), np.full(11, np.nan)])


def dummies(codes):
    return 1.0 * (codes[:, None] == np.arange(codes.max() + 1))


def additive_fit(y):
    """The observed values, their rows and columns, and their row and column effects."""
    rows, columns = np.nonzero(~np.isnan(y))
    solution = np.linalg.lstsq(np.hstack([dummies(rows), dummies(columns)]), y[rows, columns])[0]
    return y[rows, columns], rows, columns, solution[rows], solution[rows.max() + 1 + columns]


TABLES = {
    "few": lambda rng: holed((6, 5), 0.1, rng),
    "half": lambda rng: holed((12, 9), 0.5, rng),
    "sparse": lambda rng: holed((90, 30), 0.9, rng),
    "wide": lambda rng: holed((8, 150), 0.6, rng),
    "disconnected": disconnected,
}


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_tukey_and_mandel_are_f_tests_of_added_columns(make, dense_fit, rng):
    y = make(rng)
    values, rows, columns, alpha, beta = additive_fit(y)
    total_df, total = dense_fit(values, rows, columns)
    tukey = additivity.tukey(y, **OMIT)
    for result, term in [
        (tukey, (alpha * beta)[:, None]),
        (additivity.mandel(y, **OMIT), dummies(rows) * beta[:, None]),
        (additivity.mandel(y, 1, **OMIT), dummies(columns) * alpha[:, None]),
    ]:
        df, error = dense_fit(values, rows, columns, term)
        assert result.df == (total_df - df, df)
        assert result.statistic == approx((total - error) / (total_df - df) / (error / df))
        assert result.pvalue == approx(stats.f.sf(result.statistic, *result.df))
        if result is not tukey:
            assert result.concurrence.sum_of_squares == approx(tukey.sum_of_squares)


def test_harter_and_lums_test_takes_empty_cells(dense_fit, rng):
    y = holed((4, 3, 5), 0.15, rng)
    a, b, c = levels = np.nonzero(~np.isnan(y))
    solution = np.linalg.lstsq(np.hstack([dummies(at) for at in levels]), y[levels])[0]
    product = solution[a] * solution[4 + b] * solution[7 + c]
    pairs = 10 * a + b, 10 * a + c, 10 * b + c
    df, error = dense_fit(y[levels], *pairs, product[:, None])
    result = additivity.tukey(y, **OMIT)
    assert result.df == (1, df)
    assert result.sum_of_squares == approx(dense_fit(y[levels], *pairs)[1] - error)


@pytest.mark.parametrize(("shape", "empty"), [((5, 6), 0), ((6, 7), 0.2), ((4, 15), 0.2)])
def test_slopes_and_their_errors_are_those_of_the_regression(shape, empty, rng):
    y = holed(shape, empty, rng)
    values, rows, columns, _, beta = additive_fit(y)
    inverse = np.linalg.pinv(
        np.hstack([dummies(rows) * beta[:, None], dummies(rows), dummies(columns)]), 1e-10
    )[: shape[0]]
    weights = np.array([beta[rows == i].var() * (rows == i).sum() for i in range(shape[0])])
    contrasts = inverse - np.average(inverse, axis=0, weights=weights)
    result = additivity.mandel(y, **OMIT)
    sigma = np.sqrt(result.anova[-2].mean_square)
    assert result.slopes == approx(1 + contrasts @ values)
    assert result.slope_errors == approx(sigma * np.linalg.norm(contrasts, axis=1))


def test_a_slope_that_the_cells_do_not_determine_is_nan(rng):
    y = np.full((7, 6), np.nan)
    y[:5, :5] = holed((5, 5), 0, rng)
    y[5, 0] = 31.0
    y[6, [0, 5]] = 28.0, 35.0  # its second point is a column that no other row has
    result = additivity.mandel(y, **OMIT)
    assert np.isnan(result.slopes[5:]).all()
    assert result.slopes[:5] == approx(additivity.mandel(y[:5, :5]).slopes)
    assert result.slope_errors[:5] == approx(additivity.mandel(y[:5, :5]).slope_errors)
    assert "no slope for A '6' and '7'" in result.notes[-1]


def test_the_notes_name_a_disconnected_design_and_idle_levels(rng):
    notes = " ".join(additivity.johnson_graybill(disconnected(rng), **QUICK).notes)
    assert "3 parts" in notes
    assert "No cell is observed for A '11'" in notes
    assert "says nothing about interaction: A '10'" in notes


@pytest.mark.parametrize("empty", [0, 0.2])
@pytest.mark.parametrize("power", [0, 0.5, -1])
def test_the_suggested_power_is_the_one_that_makes_the_table_additive(power, empty, rng):
    additive = (
        1 + 0.02 * np.add.outer(np.arange(8), np.arange(7)) + 1e-4 * holed((8, 7), empty, rng)
    )
    result = additivity.tukey(additive ** (1 / power) if power else np.exp(additive), **OMIT)
    assert result.power == approx(power, abs=0.05)
    assert abs(1 - result.power) / result.power_error == approx(np.sqrt(result.statistic))
    assert additivity.tukey(additive - 1.1, **OMIT).power is None


@pytest.mark.parametrize(
    ("shape", "empty"), [((3, 3), 0), ((10, 17), 0.2), ((60, 40), 0.9), ((3, 4, 5), 0.1)]
)
def test_the_kernels_agree_with_the_singular_value_decomposition(shape, empty, rng):
    def plain(batch):
        tables = np.moveaxis(batch.tables, -1, 0)
        assert all(np.abs(tables.sum(axis + 1)).max() < 1e-10 for axis in range(len(shape)))
        if len(shape) == 3:
            left = np.linalg.svd(tables.reshape(len(tables), shape[0], -1))[0][:, :, 0]
            tables = np.einsum("di,dijk->djk", left, tables)
        return np.linalg.svd(tables, compute_uv=False)[:, 0] ** 2 / batch.total

    pattern = find_observed_cells(rng.random(shape) >= empty)
    compiled = product_share(pattern, tuple(range(len(shape))))
    first, second, total = redraw.simulate(pattern, [compiled, plain, lambda b: b.total], 500, 1)
    assert first == approx(second, rel=1e-8)
    assert stats.kstest(total, stats.chi2(pattern.df).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("family", "shape"), [("root_trace", (6, 9)), ("u", (3, 4, 4))])
def test_with_no_cell_empty_the_simulation_has_the_exact_law(family, shape):
    draws = redraw.share_draws(
        find_observed_cells(np.ones(shape, bool)), tuple(range(len(shape))), 400_000, 0
    )
    assert (
        stats.kstest(tablegen.pvalue(family, draws[:20_000], levels=shape), "uniform").pvalue > 1e-3
    )
    assert np.mean(draws > tablegen.critical_value(family, levels=shape)) == approx(
        0.05, abs=0.0012
    )


def test_a_level_seen_once_changes_no_law(rng):
    y = np.vstack([holed((6, 5), 0, rng), [1.0, *[np.nan] * 4]])
    exact, simulated = additivity.johnson_graybill(y[:6]), additivity.johnson_graybill(y, **OMIT)
    assert simulated.statistic == approx(exact.statistic)
    assert simulated.pvalue == approx(exact.pvalue, abs=0.005)
    assert simulated.critical_value == approx(exact.critical_value, abs=0.003)
    error = {"error_variance": 1.0, "error_df": 12}
    for model in ("ammi", "gge"):
        wider = np.column_stack([y[:6], [1.0, *[np.nan] * 5]])
        exact = additivity.stepwise(y[:6], model=model, **error)
        simulated = additivity.stepwise(wider, model=model, **error, **OMIT)
        assert simulated.critical_value == approx(exact.critical_value, rel=0.02)


@pytest.mark.parametrize(
    ("test", "shape"),
    [
        (additivity.johnson_graybill, (7, 6)),
        (additivity.stepwise, (7, 6)),
        (additivity.boik_marasinghe, (4, 4, 3)),
    ],
)
def test_a_simulated_pvalue_ignores_order_units_and_origin(test, shape, rng):
    y = holed(shape, 0.15, rng)
    moved = 1e6 - 7 * y[np.ix_(*map(rng.permutation, shape))]
    assert test(moved, **QUICK).pvalue == test(y, **QUICK).pvalue
    assert test(y, **QUICK, seed=1).critical_value != test(y, **QUICK).critical_value


def test_tied_means_in_a_symmetric_pattern_leave_no_trace_of_the_order(rng):
    for _ in range(20):
        y = np.where(np.eye(5), np.nan, rng.integers(3, size=(5, 5)))
        moved = 100 + 0.3 * y[np.ix_(rng.permutation(5), rng.permutation(5))]
        first, second = (additivity.johnson_graybill(x, draws=200, **OMIT) for x in (y, moved))
        assert first.critical_value == second.critical_value


def test_only_the_first_term_is_tested_and_a_huge_one_gets_a_bound(rng):
    y = holed((9, 8), 0.1, rng) + 20 * np.outer(rng.standard_normal(9), rng.standard_normal(8))
    with pytest.warns(tablegen.ResolutionWarning):
        result = additivity.stepwise(y, **QUICK)
    assert (result.terms, len(result.stages), len(result.shares)) == (1, 1, 7)
    assert (result.pvalue, result.pvalue_is_bound, result.draws) == (3 / 2000, True, 2000)
    assert "Later terms are not tested" in result.notes[-1]


def test_empty_cells_are_refused_unless_omitted_and_may_come_in_any_form(rng):
    y = holed((5, 6), 0.2, rng)
    with pytest.raises(ValueError, match='pass nan_policy="omit"'):
        additivity.tukey(y)
    with pytest.raises(ValueError, match="nan_policy must be"):
        additivity.tukey(y, nan_policy="propagate")
    with pytest.raises(ValueError, match="infinite"):
        additivity.tukey(np.where(np.isnan(y), np.inf, y), **OMIT)
    expected = additivity.tukey(y, **OMIT).statistic
    for form in (
        np.ma.array(np.nan_to_num(y), mask=np.isnan(y)),
        np.where(np.isnan(y), None, y).tolist(),
        pd.DataFrame(y, columns=list("uvwxyz")).astype("Float64"),
    ):
        assert additivity.tukey(form, **OMIT).statistic == approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "cells", ["x.. .x. ..x", "xxx x.. x..", "xx. .xx x.x", "xx.. xx.. x.x. x..x", "xxx xxx x.."]
)
def test_too_few_observed_cells_are_refused(cells, rng):
    observed = np.array([list(row) for row in cells.split()]) == "x"
    y = np.where(observed, rng.standard_normal(observed.shape), np.nan)
    for test in (additivity.johnson_graybill, additivity.stepwise):
        with pytest.raises(ValueError, match="too few cells are observed"):
            test(y, **QUICK)
    with pytest.raises(ValueError, match="too few cells are observed"):
        additivity.mandel(y, 1, **OMIT)


def test_rounding_is_never_tested(rng):
    gaps = 0 * holed((6, 7), 0.2, rng)
    rows, columns = rng.standard_normal((6, 1)), rng.standard_normal(7)
    with pytest.raises(ValueError, match="perfectly additive"):
        additivity.tukey(gaps + 1e6 + rows + columns, **OMIT)
    noise = np.zeros(gaps.shape)
    values, *_, alpha, beta = additive_fit(gaps + rng.standard_normal(gaps.shape))
    noise[gaps == 0] = values - alpha - beta
    with pytest.raises(ValueError, match="no non-additive term to test"):
        additivity.tukey(gaps + rows + noise, **OMIT)
    with pytest.raises(ValueError, match="all have the same effect"):
        additivity.mandel(gaps + rows + noise, **OMIT)
