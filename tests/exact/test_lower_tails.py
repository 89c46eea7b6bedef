"""Lower tails with relative accuracy, and densities at the ends of their supports."""

import math

import numpy as np
import pytest
from scipy import stats

from tablegen import _exact, distribution

# From Fredholm determinants at 60 digits: y, and log F for beta = 1, 2 and 4 (at y / sqrt(2)).
TRACY_WIDOM = [
    (-5, -8.188185333667644, -10.753991955511331, -3.2553442951410454),
    (-9, -37.118905505623275, -61.161128306949244, -24.735367888407897),
    (-13, -102.99202673602169, -183.54047062684373, -81.24159107120298),
    (-17, -221.64841203124774, -409.9073487946017, -188.95208394391392),
]
# From Hankel determinants of incomplete gamma functions, in ball arithmetic: p, q, x and log cdf.
COMPLEX = [
    (1, 1, 1e-200, -460.51701859880916),
    (2, 2, 0.001, -30.116927732383214),
    (3, 40, 12, -76.38188340203929),
    (10, 12, 9, -57.220771779893376),
    (19, 25, 0.5, -1748.2244406807665),
    (50, 50, 150, -16.41031543849867),
]


def check_lower_tail(law, x, log_cdf):
    np.testing.assert_allclose(law.log_tail(np.array([x]), False).value, log_cdf, 1e-13, 1e-9)
    if log_cdf > -700:
        assert law.cdf(x) == pytest.approx(math.exp(log_cdf), rel=1e-9, abs=0)
        value, error = law.ppf(math.exp(log_cdf))
        assert abs(value - x) <= error <= 1e-8 * abs(x)


@pytest.mark.parametrize(("column", "beta"), [(1, 1), (2, 2), (3, 4)])
def test_tracy_widom_matches_high_precision(column, beta):
    for row in TRACY_WIDOM:
        x = row[0] / math.sqrt(2) if beta == 4 else float(row[0])
        check_lower_tail(_exact.tracy_widom(beta), x, row[column])


def test_tracy_widom_meets_the_known_constant_of_its_expansion():
    null, t = distribution("tracy_widom", beta=2), 60.0
    constant = math.log(2) / 24 - 0.1654211437004509  # the second term is zeta'(-1)
    expected = -(t**3) / 12 - math.log(t) / 8 + constant + 3 / (64 * t**3)
    assert null.logcdf(-t) == pytest.approx(expected, abs=1e-9)
    assert null.logpdf(-1e6) == pytest.approx(-1e18 / 12, rel=1e-12)
    assert null.cdf(null.ppf(1e-12)) == pytest.approx(1e-12, rel=1e-9, abs=0)


@pytest.mark.parametrize(("p", "q", "x", "log_cdf"), COMPLEX)
def test_the_complex_largest_root_matches_high_precision(p, q, x, log_cdf):
    check_lower_tail(_exact.complex_largest_root(p, q), float(x), log_cdf)


@pytest.mark.parametrize(
    ("family", "design", "known"),
    [
        ("largest_root", {"p": 1, "q": 1}, stats.chi2(1)),
        ("largest_root", {"p": 1, "q": 2}, stats.chi2(2)),
        ("largest_root", {"p": 1, "q": 300}, stats.chi2(300)),
        ("complex_largest_root", {"p": 1, "q": 100_000}, stats.gamma(100_000)),
        ("studentized_root", {"p": 1, "q": 2, "df": 1}, stats.f(2, 1, scale=2)),
        ("studentized_root", {"p": 1, "q": 30, "df": 500}, stats.f(30, 500, scale=30)),
    ],
)
def test_one_root_has_a_known_lower_tail(family, design, known):
    null, tails = distribution(family, **design), np.array([1e-3, 1e-5, 1e-14, 1e-100])
    x = known.ppf(tails)
    np.testing.assert_allclose(null.cdf(x), known.cdf(x), rtol=1e-8)
    np.testing.assert_allclose(null.pdf(x), known.pdf(x), rtol=1e-7)
    np.testing.assert_allclose(null.ppf(tails), x, rtol=1e-8)


@pytest.mark.parametrize(("p", "q"), [(2, 2), (3, 8), (12, 15)])
def test_the_real_largest_root_starts_as_selbergs_integral_says(p, q):
    """Below a tiny x the exponential is 1, which leaves a power of x."""
    x, halves = 1e-18, np.arange(p) / 2
    terms = [math.lgamma((p + 1) / 2 - h) - math.lgamma((p + q + 1) / 2 - h) for h in halves]
    check_lower_tail(_exact.largest_root(p, q), x, sum(terms) + p * q / 2 * math.log(x / 2))


@pytest.mark.parametrize(
    ("family", "design", "end", "inside", "density"),
    [
        ("largest_root", {"p": 1, "q": 2}, 0.0, 1e-14, 0.5),
        ("complex_largest_root", {"p": 1, "q": 1}, 0.0, 1e-300, 1.0),
        ("lnk", {"n": 2, "k": 1}, 1.0, 1 + 1e-15, 1 / math.pi),
        ("lbi", {"p": 2, "q": 3}, 0.5, 0.5 + 3e-16, 2.0),
        ("lbi", {"p": 2, "q": 3}, 1.0, 1 - 1e-15, 2.0),
        ("root_trace", {"p": 2, "q": 3}, 1.0, 1 - 1e-15, 4.0),
        ("tusell", {"p": 2, "q": 3}, 0.0, 1e-250, 4.0),
        ("tusell", {"p": 2, "q": 3}, 0.25, 0.25 - 1e-16, 4.0),
        ("mauchly", {"p": 2, "q": 40}, 1.0, 1 - 1e-15, 19.5),
    ],
)
def test_a_density_that_is_large_at_an_end_is_so_right_up_to_it(
    family, design, end, inside, density
):
    null = distribution(family, **design)
    np.testing.assert_allclose(null.pdf([inside, end]), density, rtol=1e-5)
    assert null.logpdf(end) == pytest.approx(math.log(density), abs=1e-5)


def test_a_density_at_an_end_may_be_infinite_or_zero():
    assert [distribution("largest_root", p=1, q=q).pdf(0) for q in (1, 3)] == [math.inf, 0]
    assert distribution("root_trace", p=2, q=2).pdf([0.5, 1]).tolist() == [0, math.inf]
