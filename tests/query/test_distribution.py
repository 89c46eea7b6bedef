import math
import pickle

import numpy as np
import pytest
from scipy import stats

import tablegen

LAWS = {
    "kernel": ("u", {"levels": (3, 3, 4)}),
    "mapped": ("root_ratio", {"p": 2, "q": 5}),
    "two tails": ("tusell", {"p": 2, "q": 5}),
    "closed form": ("mandel", {"levels": (4, 5)}),
    "simulated": ("lnk", {"n": 7, "k": 2, "method": "simulated"}),
    "simulated, lower tail": ("tusell", {"p": 3, "q": 5, "method": "simulated"}),
    "tube": ("w", {"levels": (3, 3, 4)}),
}


@pytest.fixture(params=LAWS)
def law(request):
    name, dimensions = LAWS[request.param]
    return tablegen.distribution(name, draws=5000, **dimensions)


def test_tails_and_quantiles_are_inverse_and_keep_their_shape(law):
    q = np.array([[0.01, 0.3], [0.5, 0.97]])
    assert law.sf(law.isf(q)) == pytest.approx(q, rel=1e-8)
    assert law.cdf(law.ppf(q)) == pytest.approx(q, rel=1e-8)
    assert law.isf(0.1) == pytest.approx(law.ppf(0.9))
    assert law.isf(0.1) > law.median() > law.ppf(0.1)
    assert law.interval(0.8) == pytest.approx((law.ppf(0.1), law.isf(0.1)))
    assert type(law.sf(law.isf(0.1))) is float


def test_the_ends_are_as_in_scipy(law):
    low, high = law.support()
    q, x = [0, 1, -0.1, 1.1, np.nan], [-np.inf, low, high, np.inf, np.nan]
    np.testing.assert_array_equal(law.ppf(q), [low, high, np.nan, np.nan, np.nan])
    np.testing.assert_array_equal(law.isf(q), [high, low, np.nan, np.nan, np.nan])
    np.testing.assert_array_equal(law.cdf(x), [0, 0, 1, 1, np.nan])
    np.testing.assert_array_equal(law.sf(x), [1, 1, 0, 0, np.nan])


def test_rvs_takes_the_sizes_and_states_that_scipy_takes(law):
    assert type(law.rvs()) is float
    assert [law.rvs(size).shape for size in (0, 3, (2, 3))] == [(0,), (3,), (2, 3)]
    for make in (int, np.random.default_rng, np.random.RandomState):
        assert np.array_equal(law.rvs(4, make(1)), law.rvs(size=4, random_state=make(1)))
        assert not np.array_equal(law.rvs(4, make(1)), law.rvs(4, make(2)))
    for state in (None, np.random.default_rng(1), np.random.RandomState(1)):
        assert not np.array_equal(law.rvs(4, state), law.rvs(4, state))


def test_a_distribution_can_be_sent_to_another_process(law):
    median = law.median()
    assert pickle.loads(pickle.dumps(law)).median() == median


def test_sampling_runs_no_whole_simulation(simulations):
    assert tablegen.distribution("lnk", n=7, k=2).rvs(5, 0).min() > 1
    assert not simulations


def test_a_simulated_distribution_says_what_it_cannot_give():
    law = tablegen.distribution("lnk", n=7, k=2, method="simulated", draws=1000)
    for ask in (law.mean, law.var, law.stats, lambda: law.moment(3), lambda: law.pdf(2.0)):
        with pytest.raises(NotImplementedError, match="simulated"):
            ask()
    with pytest.raises(ValueError, match="at least 10,000 draws"):
        law.isf(0.001)
    with pytest.warns(tablegen.ResolutionWarning):
        assert law.sf(1e9) == 3 / 1000


@pytest.mark.parametrize(
    "arguments", [{"size": -1}, {"size": 2.5}, {"size": (10**6, 10**6)}, {"random_state": "a"}]
)
def test_bad_arguments_of_rvs_are_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        tablegen.distribution("tukey", levels=(3, 4)).rvs(**arguments)


def test_a_distribution_is_of_one_design():
    with pytest.raises(ValueError, match="one design"):
        tablegen.distribution("root_trace", p=[2, 3], q=4)


@pytest.mark.parametrize(
    ("name", "dimensions", "known"),
    [
        ("largest_root", {"p": 1, "q": 7}, stats.chi2(7)),
        ("mandel", {"levels": (4, 7)}, stats.f(3, 15)),
        ("studentized_root", {"p": 1, "q": 3, "df": 9}, stats.f(3, 9, scale=3)),
        ("studentized_root", {"p": 1, "q": 3, "df": 7}, stats.f(3, 7, scale=3)),
        ("wilks", {"p": 1, "q": 4, "df": 9}, stats.beta(4.5, 2)),
        ("tusell", {"p": 2, "q": 8}, stats.beta(3.5, 1, scale=0.25)),
        ("lbi", {"p": 2, "q": 8}, stats.beta(1, 3.5, loc=0.5, scale=0.5)),
    ],
)
def test_moments_and_stats_are_those_of_scipy(name, dimensions, known):
    law = tablegen.distribution(name, **dimensions)
    expected = np.array(known.stats("mvsk"))
    np.testing.assert_allclose(law.stats("ksvm"), expected, rtol=1e-8)
    assert law.stats() == (law.mean(), law.var())
    assert law.stats("s") == pytest.approx(expected[2], rel=1e-8)
    for order in range(5):
        moment = known.moment(order) if np.isfinite(expected[:order]).all() else np.inf
        assert law.moment(order) == pytest.approx(moment, rel=1e-9)


def test_a_high_moment_is_right_or_refused():
    chi_square = tablegen.distribution("largest_root", p=1, q=2)
    assert chi_square.moment(50) == pytest.approx(2**50 * math.factorial(50), rel=1e-9)
    heavy = tablegen.distribution("studentized_root", p=1, q=2, df=41)
    exact = tablegen.distribution("roy", p=1, q=2, df=41)  # the same, over 41
    assert heavy.moment(18) == pytest.approx(41**18 * exact.moment(18), rel=1e-8)
    assert heavy.moment(21) == exact.moment(21) == np.inf
    with pytest.raises(tablegen.ConvergenceError, match="too far out"):
        heavy.moment(20)


def test_a_narrow_law_keeps_the_digits_of_its_kurtosis():
    law = tablegen.distribution("mandel", levels=(10**6, 10**6))  # nearly a chi-square
    assert law.stats("k") == pytest.approx(12e-6, rel=1e-4)


@pytest.mark.parametrize(("method", "bad"), [("moment", -1), ("moment", 1.5), ("stats", "mx")])
def test_a_bad_moment_is_named(method, bad):
    with pytest.raises(ValueError, match=repr(bad)):
        getattr(tablegen.distribution("tukey", levels=(3, 4)), method)(bad)
