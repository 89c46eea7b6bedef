"""The exact law of Tusell's statistic."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from tablegen._errors import ConvergenceError
from tablegen._exact.numerics import beta_product
from tablegen._exact.wishart.tusell import tusell_law

ALPHAS = np.array([0.99, 0.9, 0.5, 0.05, 1e-3, 1e-6])


@pytest.mark.parametrize("q", [2, 3, 40, 100_000])
def test_two_roots_give_a_power_of_a_uniform(q):
    law, power = tusell_law(2, q), (q - 1) / 2
    x, error = law.ppf(ALPHAS)
    assert (np.abs(x - ALPHAS ** (1 / power) / 4) <= error).all()
    assert (error < 1e-10 * x).all()
    far = 1e-100 ** (1 / power) / 4
    assert law.cdf(far) == pytest.approx(1e-100, rel=1e-9, abs=0)
    near = 0.25 - 2.0**-45
    assert law.sf(near) == pytest.approx(-math.expm1(power * math.log(4 * near)), rel=1e-11, abs=0)
    assert law.pdf(x) == pytest.approx(power * ALPHAS / x, rel=1e-9)


@pytest.mark.parametrize(("p", "q"), [(3, 3), (4, 9), (15, 60), (110, 110), (110, 100_000)])
def test_the_mean_log_is_a_sum_of_digammas(p, q):
    law = tusell_law(p, q)
    mean_log = special.digamma((q - np.arange(p)) / 2).sum() - p * special.digamma(p * q / 2)
    assert law.expect(lambda x: np.log(x * float(p**p))) == pytest.approx(
        mean_log + p * math.log(p), rel=1e-10
    )
    x, error = law.ppf(ALPHAS)
    assert (error < 1e-10 * x).all()
    assert law.cdf(x) == pytest.approx(ALPHAS, rel=1e-9)
    assert law.isf(1 - ALPHAS[:4])[0] == pytest.approx(x[:4], rel=1e-12, abs=0)


def test_the_density_has_the_stated_moments():
    law = tusell_law(4, 9)
    x = np.linspace(0, 4.0**-4, 4001)
    mean = integrate.simpson(x * law.pdf(x), x=x)
    assert law.mean() == pytest.approx(mean, rel=1e-9)
    spread = integrate.simpson((x - mean) ** 2 * law.pdf(x), x=x)
    assert law.var() == pytest.approx(spread, rel=1e-9, abs=0)


def test_it_is_the_law_of_dense_matrices():
    generator = np.random.default_rng(1)
    roots = np.linalg.svd(generator.standard_normal((5000, 4, 6)), compute_uv=False) ** 2
    law = tusell_law(4, 6)
    assert stats.kstest((roots.T / roots.sum(axis=1)).prod(axis=0), law.cdf).pvalue > 0.01
    assert stats.kstest(law.sample(generator.random(5000)), law.cdf).pvalue > 0.01


def test_the_ends_of_the_support():
    law, x = tusell_law(3, 5), [-np.inf, -1.0, 0.0, 1 / 27, 1e308, np.inf, np.nan]
    np.testing.assert_array_equal(law.cdf(x), [0, 0, 0, 1, 1, 1, np.nan])
    np.testing.assert_array_equal(law.sf(x), [1, 1, 1, 0, 0, 0, np.nan])
    np.testing.assert_array_equal(law.pdf(x), [0, 0, 0, 0, 0, 0, np.nan])


def test_what_a_double_cannot_hold_is_refused():
    with pytest.raises(ConvergenceError, match="below the range of double"):
        tusell_law(3, 3).ppf(1e-200)
    with pytest.raises(ConvergenceError, match="too small for double"):
        tusell_law(70, 70).var()


@pytest.mark.parametrize(("nodes", "factor"), [(slice(0, 30), 1), (slice(None, None, 4), 4)])
def test_a_short_or_coarse_contour_raises(monkeypatch, nodes, factor):
    monkeypatch.setattr(beta_product, "_PATH", beta_product._PATH[nodes])
    monkeypatch.setattr(beta_product, "_WEIGHTS", factor * beta_product._WEIGHTS[nodes])
    with pytest.raises(ConvergenceError, match="did not converge"):
        tusell_law(3, 3)
