"""logsf, logcdf and logpdf: right past underflow in the tail that rejects, and never noise."""

import numpy as np
import pytest
from scipy import integrate, special

from tablegen import ResolutionWarning, distribution

pytestmark = pytest.mark.filterwarnings("error")

# Each with a statistic whose tail is far below the least double.
FAR = [
    ("largest_root", {"p": 5, "q": 18}, 1e4),
    ("root_trace", {"p": 20, "q": 100}, 0.9),
    ("root_trace", {"p": 2, "q": 5000}, 0.9),
    ("studentized_root", {"p": 3, "q": 9, "df": 2000}, 1e4),
    ("complex_largest_root", {"p": 5, "q": 18}, 1e4),
    ("complex_root_trace", {"p": 20, "q": 100}, 0.9),
    ("u", {"levels": (3, 30, 40)}, 0.95),
    ("root_ratio", {"p": 4, "q": 900}, 100.0),
    ("root_ratio", {"p": 3, "q": 9}, 1e200),
    ("root_ratio", {"p": 2, "q": 900}, 100.0),
    ("lbi", {"p": 2, "q": 900}, 0.99),
    ("tusell", {"p": 2, "q": 9}, 1e-200),
    ("tusell", {"p": 4, "q": 900}, 1e-9),
    ("lnk", {"n": 200, "k": 3}, 1e9),
    ("tukey", {"levels": (30, 40)}, 1e5),
    ("roy", {"p": 4, "q": 6, "df": 900}, 30.0),
    ("roy", {"p": 3, "q": 3, "df": 20}, 1e200),
    ("tracy_widom", {"beta": 1}, 300.0),
    ("tracy_widom", {"beta": 4}, 100.0),
    ("complex_root_ratio", {"p": 4, "q": 900}, 100.0),
    ("mauchly", {"p": 30, "q": 5000}, 0.1),
]


@pytest.mark.parametrize(("family", "dimensions", "far"), FAR, ids=str)
def test_the_log_tail_continues_the_tail_and_is_the_integral_of_the_density(
    family, dimensions, far
):
    law, upper = distribution(family, **dimensions), family not in ("tusell", "mauchly")
    log_tail, log_other = (law.logsf, law.logcdf) if upper else (law.logcdf, law.logsf)
    tail, quantile = (law.sf, law.isf) if upper else (law.cdf, law.ppf)
    x = quantile([0.99, 0.05, 1e-30, 1e-306])  # the last is past the switch to the far density
    assert log_tail(x) == pytest.approx(np.log(tail(x)), rel=1e-10)
    assert log_other(x) == pytest.approx(np.log1p(-tail(x)), rel=1e-9, abs=0)
    assert law.logpdf(x[:3]) == pytest.approx(np.log(law.pdf(x[:3])), abs=1e-9)

    here, step = log_tail(far), 1e-6 * far
    assert tail(far) == 0
    assert -np.inf < here < -745
    slope = abs(log_tail(far + step) - log_tail(far - step)) / (2 * step)
    assert law.logpdf(far) == pytest.approx(here + np.log(slope), abs=1e-5)


def test_far_tails_match_closed_forms():
    assert distribution("largest_root", p=2, q=10).logsf(2000) == pytest.approx(-971.52, abs=5e-3)
    x = np.array([2e3, 1e6, 1e12, 1e17, 1e300])
    assert distribution("largest_root", p=1, q=2).logsf(x) == pytest.approx(-x / 2, rel=1e-12)
    for family, scale in [("roy", 1), ("studentized_root", 3000)]:
        law = distribution(family, p=1, q=2, df=3000)  # multiples of F(2, 3000)
        assert law.logsf(x) == pytest.approx(-1500 * np.log1p(x / scale), rel=1e-10)
    w = np.array([0.5, 1e-10, 1e-300])
    law = distribution("mauchly", p=2, q=10_001)
    assert law.logcdf(w) == pytest.approx(5000 * np.log(w), rel=1e-11)
    assert law.logpdf(w) == pytest.approx(np.log(5000) + 4999 * np.log(w), rel=1e-11)
    # Both tails of an F have relative accuracy.
    found = distribution("roy", p=1, q=3000, df=2).logcdf(w)
    assert found == pytest.approx(1500 * np.log(w / (1 + w)), rel=1e-12)


def test_tracy_widoms_far_tail_is_half_the_integral_of_the_airy_function():
    x, rise = 400.0, lambda t: 2 / 3 * t**1.5
    scaled, _ = integrate.quad(lambda t: special.airye(t)[0] * np.exp(rise(x) - rise(t)), x, x + 2)
    expected = np.log(scaled / 2) - rise(x)
    assert distribution("tracy_widom").logsf(x) == pytest.approx(expected, rel=1e-12)
    x = np.array([1e10, 1e100])
    assert distribution("tracy_widom").logsf(x) == pytest.approx(-rise(x), rel=1e-12)


def test_the_far_tail_of_w_is_exact_and_falls_as_a_power():
    first, second = distribution("w", levels=(9, 9, 9)).logsf(1 - 2.0 ** np.array([-30, -31]))
    assert (first - second) / np.log(2) == pytest.approx((8**3 - 22) / 2, rel=1e-7)


def test_the_other_tail_warns_as_it_loses_digits_and_is_never_noise():
    law = distribution("root_trace", p=2, q=3)  # its cdf is (2u - 1)^2
    assert law.logcdf(0.51) == pytest.approx(np.log(4e-4), abs=1e-6)
    with pytest.warns(ResolutionWarning, match="may be off by"):
        assert law.logcdf(0.5 + 5e-6) == pytest.approx(np.log(1e-10), abs=1e-2)
    for method in (law.logcdf, law.logpdf):
        with pytest.warns(ResolutionWarning, match="absolute accuracy only"):
            assert list(np.isnan(method([0.5 + 1e-9, 0.9]))) == [True, False]


def test_a_simulated_logarithm_warns_and_is_nan_past_its_draws():
    law = distribution("lbi", p=3, q=40, draws=10_000)
    with pytest.warns(ResolutionWarning, match="estimate from 10,000 draws"):
        assert law.logsf(0.35) == pytest.approx(np.log(law.sf(0.35)), rel=1e-12)
    with pytest.warns(ResolutionWarning, match="NaN for a tail below 0.0003"):
        assert np.isnan(law.logsf(0.9))
    with pytest.raises(NotImplementedError, match="no exact density"):
        law.logpdf(0.35)


@pytest.mark.parametrize("dimensions", [{"p": 1, "q": 4}, {"p": 3, "q": 4}])
def test_the_ends_of_the_support_and_nan(dimensions):
    law, x = distribution("roy", df=9, **dimensions), [-1.0, 0.0, np.inf, np.nan]
    np.testing.assert_array_equal(law.logsf(x), [0, 0, -np.inf, np.nan])
    np.testing.assert_array_equal(law.logcdf(x), [-np.inf, -np.inf, 0, np.nan])
    np.testing.assert_array_equal(law.logpdf(x), [-np.inf, -np.inf, -np.inf, np.nan])
    assert type(law.logsf(1)) is type(law.logpdf(1)) is float
