import numba
import numpy as np
import pytest
from scipy import special, stats

from tablegen._simulate.effects import lnk
from tablegen._simulate.simd import lanes, variates


def chi_squares(freedom, size, seed=0):
    out = lanes.aligned(1, size)
    variates.chi_squares(np.array([float(freedom)]), np.random.default_rng(seed), out)
    return out[0]


def mapped(function, values):
    @numba.njit
    def apply(rows):
        for row in range(len(rows)):
            lanes.store(rows, row, 0, function(lanes.load(rows, row, 0)))

    rows = values.reshape(-1, lanes.WIDTH).copy()
    apply(rows)
    return rows.ravel()


def test_the_vector_logarithm_is_right_to_rounding():
    near_one = 1 - np.geomspace(2.0**-53, 0.5, 1024)
    x = np.concatenate([np.geomspace(1e-300, 1e300, 4096), near_one])
    np.testing.assert_allclose(mapped(lanes.log, x), np.log(x), rtol=1e-15)


def test_exponentials_map_to_squared_normals_in_both_tails():
    t = np.geomspace(1e-20, 64, 4096)
    x = mapped(lnk.squared_normal, t)
    np.testing.assert_allclose(special.gammainc(0.5, x / 2), -np.expm1(-t), rtol=1e-12)
    np.testing.assert_allclose(-np.log(special.gammaincc(0.5, x / 2))[t > 1], t[t > 1], rtol=1e-12)


def test_normal_pairs_are_box_and_mullers():
    @numba.njit
    def pairs(rows):
        first, second = variates._normal_pair(lanes.load(rows, 0, 0), lanes.load(rows, 1, 0))
        lanes.store(rows, 0, 0, first)
        lanes.store(rows, 1, 0, second)

    rows = np.array([np.geomspace(2.0**-53, 0.99, lanes.WIDTH), np.linspace(0, 1, lanes.WIDTH)])
    expected = np.sqrt(-2 * np.log(rows[0])) * np.exp(2j * np.pi * (rows[1] - 0.5))
    pairs(rows)
    np.testing.assert_allclose(rows, [expected.imag, expected.real], atol=2e-14, rtol=0)


@pytest.mark.parametrize("freedom", [1, 2, 3, 4, 7, 50, 100_000])
def test_chi_squares_follow_their_law_out_to_both_tails(freedom):
    tail = np.geomspace(3e-6, 0.02, 12)
    cuts = np.concatenate([[0], tail, np.linspace(0.04, 0.96, 47), 1 - tail[::-1], [1]])
    values = np.sort(chi_squares(freedom, 2**23))
    observed = np.diff(np.searchsorted(values, stats.chi2.ppf(cuts, freedom)))
    assert values[0] > 0
    assert stats.chisquare(observed, np.diff(cuts) * len(values)).pvalue > 1e-3


@pytest.mark.parametrize("freedom", [1, 3])
def test_the_two_variates_of_a_pair_are_independent(freedom):
    pairs = stats.chi2.cdf(chi_squares(freedom, 2**20), freedom).reshape(-1, 2, lanes.WIDTH)
    table = np.histogram2d(pairs[:, 0].ravel(), pairs[:, 1].ravel(), bins=20)[0]
    assert stats.chi2_contingency(table).pvalue > 1e-3


def test_each_lane_is_an_sfc64_generator():
    @numba.njit
    def fill(state, out):
        for at in range(0, out.shape[1], lanes.WIDTH):
            uniform, prefix = lanes.next_random(state)
            lanes.store(out, 0, at, uniform)
            lanes.store(out, 1, at, prefix)

    state, out = lanes.streams(np.random.default_rng(0)), np.empty((2, 50 * lanes.WIDTH))
    start = state.copy()
    fill(state, out)
    for lane in range(lanes.WIDTH):
        reference = np.random.SFC64()
        reference.state = reference.state | {"state": {"state": start[:, lane].copy()}}
        high, low = np.divmod(reference.random_raw(50), 4096)
        assert np.array_equal(out[:, lane :: lanes.WIDTH], [(high + 0.5) / 2**52, low])


def test_no_degrees_of_freedom_give_zeros_beside_other_rows():
    out = lanes.aligned(3, 64)
    variates.chi_squares(np.array([5.0, 0.0, 1.0]), np.random.default_rng(0), out)
    assert np.array_equal(np.sign(out), np.repeat([[1], [0], [1]], 64, axis=1))


def test_a_row_that_is_not_whole_vectors_is_refused():
    with pytest.raises(ValueError, match="cannot fill"):
        chi_squares(3, 100)
