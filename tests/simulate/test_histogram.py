import math

import numpy as np
import pytest

from tablegen._errors import ConvergenceError
from tablegen._simulate.histogram import Histogram

TAILS = np.array([1e-4, 1e-3, 0.05, 0.5])

# Quantile functions of the upper-tail probability, and supports.
LAWS = {
    "heavy": (lambda a: a**-2.0, (1.0, math.inf)),
    "narrow": (lambda a: 5.0 + 1e-7 * np.log(1 / a - 1), (0.0, math.inf)),
    "piled against 1": (lambda a: 1.0 - 0.5 * a**2, (0.5, 1.0)),
    "tiny": (lambda a: 1e-250 * np.log(a) ** 4, (0.0, 1e-224)),
}


def summary_of(values, support, pilot=500):
    histogram = Histogram(support, values[:pilot], len(values))
    histogram.add(values)
    return histogram.summary()


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("upper", [True, False])
def test_binning_costs_a_small_part_of_the_standard_error(law, upper):
    isf, support = LAWS[law]
    values = isf((np.random.default_rng(0).permutation(10**6) + 0.5) / 10**6)
    summary = summary_of(values, support)
    value, error = summary.quantile(TAILS, upper)
    assert np.all(np.abs(value - isf(TAILS if upper else 1 - TAILS)) < 0.05 * error)
    counts = summary.count_above(value) if upper else summary.count_below(value)
    np.testing.assert_allclose(counts, TAILS * 10**6, rtol=1e-4)
    assert len(summary.counts) < 10_000


def test_the_mean_and_its_error_are_those_of_the_draws():
    values = np.random.default_rng(0).chisquare(1, 10**6)
    summary = summary_of(values, (0.0, math.inf))
    assert summary.mean_error == pytest.approx(values.std() / 1000, rel=1e-3)
    assert abs(summary.mean - values.mean()) < 0.05 * summary.mean_error


@pytest.mark.parametrize("law", ["heavy", "narrow"])
def test_errors_are_honest_down_to_ten_draws_in_the_tail(law):
    isf, support = LAWS[law]
    alphas = np.array([0.99, 0.5, 0.1, 0.01])
    uniforms = np.random.default_rng(0).random((1500, 1000))
    found = [summary_of(isf(row), support).quantile(alphas, upper=True) for row in uniforms]
    z = np.array([(value - isf(alphas)) / error for value, error in found])
    assert np.all(np.abs(z.std(axis=0) - 1) < 0.15)
    assert np.all(np.abs(z.mean(axis=0)) < 0.4)


def test_values_far_outside_the_first_draws_are_kept_where_they_fall():
    values = np.concatenate([np.linspace(1, 2, 500), np.full(50, 1e-30), np.full(50, 1e30)])
    summary = summary_of(values, (0.0, math.inf))
    assert summary.count_below([0.9e-30, 1.1e-30]) == pytest.approx([0, 25], abs=0.1)
    assert summary.count_above([0.9e30, 1.1e30]) == pytest.approx([25, 0], abs=0.1)


def test_a_share_that_rounds_to_one_is_counted():
    values = np.append(np.linspace(0.6, 0.9, 500), np.ones(100))
    summary = summary_of(values, (0.5, 1.0))
    assert summary.draws == 600
    assert summary.quantile(0.05, upper=True)[0] == 1.0


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1.0, 0.0])
def test_a_value_outside_the_support_raises(bad):
    with pytest.raises(ConvergenceError, match="outside its range"):
        summary_of(np.append(np.linspace(1, 2, 600), bad), (0.0, math.inf))


@pytest.mark.parametrize("support", [(0.5, 1.0), (0.5, math.inf)])
def test_counts_outside_the_support_are_all_or_nothing(support):
    summary = summary_of(np.linspace(0.6, 0.9, 1000), support)
    x = [-np.inf, 0.0, 0.5, np.nan, 1.0, 1e308, np.inf]
    np.testing.assert_array_equal(summary.count_above(x), [1000, 1000, 1000, np.nan, 0, 0, 0])
