"""Wilks's, Pillai's and Hotelling's statistics: identities, moments, and dense matrices."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from tablegen import ConvergenceError, ResolutionWarning, _jit, distribution, lookup, pvalue
from tablegen._exact.manova import pillai
from tablegen._exact.manova.hotelling import hotelling_law
from tablegen._exact.manova.pillai import pillai_law
from tablegen._exact.manova.wilks import wilks_law
from tablegen._simulate import run
from tablegen._simulate.target import Target

LAWS = {"wilks": wilks_law, "pillai": pillai_law, "hotelling": hotelling_law}
ALPHAS = np.array([0.999, 0.9, 0.5, 0.05, 1e-3, 1e-6])
OF_ROOTS = {
    "wilks": lambda x: (1 / (1 + x)).prod(axis=-1),
    "pillai": lambda x: (x / (1 + x)).sum(axis=-1),
    "hotelling": lambda x: x.sum(axis=-1),
    "roy": lambda x: x.max(axis=-1),
}


def test_pillais_five_per_cent_point():
    entry = lookup("pillai", 0.05, p=3, q=4, df=35)
    assert entry.value == pytest.approx(0.51130, abs=5e-6)
    assert entry.method == "exact"


@pytest.mark.parametrize(
    ("cell", "x", "upper_tail"),
    [
        ((3, 3, 3), 1.0001, 0.937462485001),
        ((3, 3, 4), 1.9999, 0.014891670417916572),
        ((5, 5, 8), 2.9403, 0.0010000052824985389),
    ],
)
def test_pillais_kinks_with_half_integer_powers_match_high_precision(cell, x, upper_tail):
    assert pillai_law(*cell).sf(x) == pytest.approx(upper_tail, rel=2e-12, abs=0)


@pytest.mark.parametrize(("p", "df"), [(1, 1), (1, 9), (4, 4), (7, 30), (501, 100_000)])
def test_with_one_hypothesis_df_all_four_are_the_f_test(p, df):
    tails = np.array([0.9, 0.05, 1e-3] + [1e-12] * (df > p + 5))
    roots = stats.beta.isf(tails, p / 2, (df - p + 1) / 2)
    roots = (roots / (1 - roots))[:, None]
    for family, of_roots in OF_ROOTS.items():
        assert pvalue(family, of_roots(roots), p=p, q=1, df=df) == pytest.approx(
            tails, rel=1e-8, abs=0
        )


@pytest.mark.parametrize("family", LAWS)
def test_swapping_p_and_q_changes_nothing(family):
    swapped = lookup(family, ALPHAS, p=13, q=3, df=14).value
    assert swapped == pytest.approx(lookup(family, ALPHAS, p=3, q=13, df=4).value, rel=1e-14)


@pytest.mark.parametrize(("p", "q", "df"), [(1, 3, 8), (2, 2, 5), (3, 4, 35), (12, 13, 400)])
def test_p_less_pillais_trace_has_q_and_df_exchanged(p, q, df):
    law, other = distribution("pillai", p=p, q=q, df=df), distribution("pillai", p=p, q=df, df=q)
    x = law.isf(ALPHAS)
    assert other.cdf(p - x) == pytest.approx(ALPHAS, rel=1e-9)
    assert other.pdf(p - x) == pytest.approx(law.pdf(x), rel=1e-8)


@pytest.mark.parametrize(("p", "q", "df"), [(2, 2, 2), (5, 2, 6), (4, 6, 25)])
def test_the_laws_and_their_witnesses_are_those_of_dense_matrices(p, q, df):
    generator = np.random.default_rng(p)
    h, e = (generator.standard_normal((8000, p, n)) for n in (q, df))
    roots = np.linalg.svd(np.linalg.solve(np.linalg.cholesky(e @ e.mT), h), compute_uv=False) ** 2
    cell = min(p, q), max(p, q), df + min(q - p, 0)
    for family in LAWS:
        law = distribution(family, p=p, q=q, df=df)
        witness = run.sample(Target("manova", cell, family), 50_000, generator)
        for sample in (OF_ROOTS[family](roots), witness, law.rvs(5000, random_state=generator)):
            assert stats.kstest(sample, law.cdf).pvalue > 1e-3, family


def test_canonical_correlations_are_the_roots_of_a_manova():
    data = np.random.default_rng(0).standard_normal((5000, 12, 5))
    data -= data.mean(axis=1, keepdims=True)
    first, second = np.linalg.qr(data[..., :2]).Q, np.linalg.qr(data[..., 2:]).Q
    squares = np.linalg.svd(first.mT @ second, compute_uv=False) ** 2
    for family in ("roy", "wilks"):
        law = distribution(family, p=2, q=3, df=12 - 1 - 3)
        assert stats.kstest(OF_ROOTS[family](squares / (1 - squares)), law.cdf).pvalue > 1e-3


SIZES = [(2, 2, 6), (2, 100_000, 100_000), (3, 3, 7), (3, 41, 9), (5, 100_000, 11), (7, 17, 1500)]
SIZES += [(11, 11, 10**7), (33, 34, 37), (49, 777, 3001), (50, 100_000, 10**7)]


@pytest.mark.parametrize(("p", "q", "df"), [*SIZES, (2, 2, 2), (3, 3, 3), (4, 4, 4), (50, 50, 50)])
def test_pillais_mean_and_variance(p, q, df):
    law, n = pillai_law(p, q, df), q + df
    assert law.mean() == pytest.approx(p * q / n, rel=1e-12, abs=0)
    variance = 2 * p * q * df * (n - p) / (n * n * (n - 1) * (n + 2))
    assert law.var() == pytest.approx(variance, rel=1e-10, abs=0)


@pytest.mark.parametrize(("p", "q", "df"), SIZES)
def test_hotellings_mean_and_variance(p, q, df):
    law, m = hotelling_law(p, q, df), df - p
    assert law.mean() == pytest.approx(p * q / (m - 1), rel=1e-12, abs=0)
    variance = 2 * p * q * (df - 1) * (q + m - 1) / (m * (m - 1) ** 2 * (m - 3))
    assert law.var() == pytest.approx(variance, rel=1e-10, abs=0)


@pytest.mark.parametrize(("df", "finite"), [(3, 0), (4, 0), (5, 1), (6, 1), (7, 2)])
def test_hotellings_moments_are_infinite_with_few_error_df(df, finite):
    law = distribution("hotelling", p=3, q=4, df=df)
    assert [math.isfinite(law.mean()), math.isfinite(law.var())] == [finite > 0, finite > 1]


@pytest.mark.parametrize(
    ("p", "q", "df"), [(1, 1, 1), (3, 3, 3), (9, 100_000, 10**7), (99, 99, 99)]
)
def test_wilkss_curve_has_the_moments_of_its_betas(p, q, df):
    law, a = wilks_law(p, q, df), (df - np.arange(p)) / 2
    for order in (1, 3):
        moment = math.prod(np.prod((a + k) / (a + q / 2 + k)) for k in range(order))
        assert law.expect(lambda x, k=order: x**k) == pytest.approx(moment, rel=1e-11, abs=0)


@pytest.mark.parametrize("cell", [(2, 3, 3), (3, 3, 4), (4, 9, 21), (3, 3, 700), (6, 20, 100)])
def test_pillais_lines_agree_with_its_marches(monkeypatch, cell):
    marched = pillai_law(*cell)
    x = np.append(marched.ppf([1e-3, 0.3])[0], [0.9, 0.9999])
    monkeypatch.setattr(pillai, "_MARCHED_POWER", 0.0)
    lines = pillai._Trace(*cell).log_odds(np.log(x / (cell[0] - x)))
    gap = np.abs(np.log(marched.sf(x) / marched.cdf(x)) - lines.log_sf)
    assert gap.max() < 1e-7
    assert (gap < lines.noise + 1e-12).all()


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize("cell", [(2, 5, 40), (4, 4, 147), (13, 15, 301)])
def test_both_tails_reach_the_least_doubles(family, cell):
    law = distribution(family, **dict(zip(("p", "q", "df"), cell, strict=True)))
    sides = [(law.ppf, law.cdf, law.logcdf), (law.isf, law.sf, law.logsf)]
    for quantile, tail, log_tail in sides:
        alpha = np.array([1e-9, 1e-40] + [1e-300] * (cell[0] > 4))
        x = quantile(alpha)
        held = (law.support()[1] - x > 1e-6) & (x > 0)  # else x itself is too coarse
        assert tail(x[held]) == pytest.approx(alpha[held], rel=1e-7, abs=0)
        assert log_tail(x[held]) == pytest.approx(np.log(alpha[held]), rel=1e-8)


def test_a_moment_from_past_the_doubles_is_refused():
    law = hotelling_law(2, 2, 102)  # its moments exist below the order 50.5
    with pytest.raises(ConvergenceError, match="beyond the range of double"):
        law.expect(lambda x: x**50)


def test_a_tail_that_the_march_loses_is_refused():
    law = distribution("hotelling", p=50, q=500, df=500)
    x = law.isf(1e-30)
    for method, argument in ((law.isf, 1e-200), (law.sf, 3 * x)):
        with pytest.raises(ConvergenceError, match=r"upper tail is below 1e-\d+ here"):
            method(argument)
    assert law.cdf(3 * x) == 1
    with pytest.warns(ResolutionWarning, match="it is NaN"):
        assert list(np.isnan(law.logsf([x, 3 * x]))) == [False, True]
    assert law.cdf(law.ppf(1e-200)) == pytest.approx(1e-200, rel=1e-7, abs=0)


@pytest.mark.parametrize("family", LAWS)
def test_no_answer_depends_on_earlier_ones_or_on_threads(family):
    alphas = [0.3, 1e-7, 1e-20, 1e-60]
    fresh, used = LAWS[family](3, 5, 90), LAWS[family](3, 5, 90)

    def answers(law):
        return np.transpose([*map(law.isf, alphas), law.ppf(1e-9)])

    mean, (values, errors) = fresh.mean(), answers(fresh)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda job: job(1e-100), [used.ppf, used.isf, used.isf]))
    assert used.mean() == pytest.approx(mean, rel=1e-15, abs=0)
    assert answers(used)[0] == pytest.approx(values, rel=1e-15, abs=0)
    assert answers(used)[1] == pytest.approx(errors, rel=1e-9, abs=0)


def test_a_mean_below_the_doubles_is_refused():
    with pytest.raises(ConvergenceError, match="mean is too small"):
        distribution("wilks", p=100, q=100_000, df=100).mean()


@pytest.mark.parametrize("family", LAWS)
def test_python_and_compiled_kernels_agree(family):
    value, error = LAWS[family](3, 4, 9).isf(ALPHAS)
    with _jit.interpreted():
        assert (np.abs(LAWS[family](3, 4, 9).isf(ALPHAS)[0] - value) <= error).all()


@pytest.mark.parametrize("family", LAWS)
def test_the_ends_of_the_support(family):
    law = distribution(family, p=3, q=4, df=9)
    x = [-np.inf, -1.0, *law.support(), np.inf, np.nan]
    np.testing.assert_array_equal(law.cdf(x), [0, 0, 0, 1, 1, np.nan])
    np.testing.assert_array_equal(law.pdf(x), [0, 0, 0, 0, 0, np.nan])
    inside = [5e-324, np.nextafter(law.support()[1], 0)]
    assert law.cdf(inside) == pytest.approx([0, 1], abs=1e-15)
    assert np.isfinite([law.logcdf(inside), law.logsf(inside), law.logpdf(inside)]).all()


@pytest.mark.parametrize(
    ("family", "dimensions", "message"),
    [
        ("wilks", {"p": 101, "q": 101, "df": 200}, "at most 100"),
        ("pillai", {"p": 60, "q": 51, "df": 200}, "at most 50"),
        ("hotelling", {"p": 3, "q": 100_001, "df": 200}, "at most 100,000"),
        ("pillai", {"p": 4, "q": 2, "df": 3}, "needs df >= p"),
    ],
)
def test_designs_past_the_limits_are_refused(family, dimensions, message):
    with pytest.raises(ValueError, match=message):
        lookup(family, **dimensions)
