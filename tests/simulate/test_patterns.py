"""The kernels for patterns in a table, min_p and Lenth's ratios, against their definitions."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import tablegen
from tablegen import _engine
from tablegen._families import FAMILIES
from tablegen._query.interpolation import Knots
from tablegen._simulate import run
from tablegen._simulate.models import table_statistic
from tablegen._simulate.simd import lanes, variates
from tablegen._simulate.target import Target
from tablegen._simulate.two_way import malik as malik_kernel
from tablegen._simulate.two_way import piepho as piepho_kernel
from tablegen._simulate.wishart import min_p


def generator(seed=0):
    return np.random.Generator(np.random.SFC64(seed))


def centred(y):
    y = y - y.mean(axis=0)
    return y - y.mean(axis=1, keepdims=True)


def left(y):
    return np.sum(centred(y) ** 2)


def splits(r, fewest):
    for k in range(fewest, len(r) // 2 + 1):
        for group in combinations(range(len(r)), k):
            yield r[list(group)], np.delete(r, group, axis=0)


def franck(r):
    return (len(r) - 2) * (left(r) / min(left(g) + left(h) for g, h in splits(r, 1)) - 1)


def kksa(r):
    df = np.array([[(len(g) - 1) * (r.shape[1] - 1) for g in pair] for pair in splits(r, 2)]).T
    squares = np.array([[left(g) for g in pair] for pair in splits(r, 2)]).T / df
    f = squares.max(axis=0) / squares.min(axis=0)
    return np.min(stats.f.sf(f, *df) + stats.f.sf(f, *df[::-1]))


def piepho(r):
    a, b = r.shape
    c = a * np.sum(np.sum(r**2, axis=1) ** 2) / left(r) ** 2 - 1
    return -(a - 1) * (a - 2) * (b - 1) / 2 * np.log(1 - (a - 1) * c / (a - 2) ** 2)


def malik(r):
    (a, b), x = r.shape, np.sort(r, axis=None)
    i, j = np.triu_indices(r.size, 1)
    i, j, sums = i[i > 0], j[i > 0], np.append(0, np.cumsum(x))
    runs = [(0, i), (i, j), (j, r.size)]
    best = np.argmax(sum((sums[stop] - sums[start]) ** 2 / (stop - start) for start, stop in runs))
    cluster = np.digitize(r.ravel(), [x[i[best]], x[j[best]]])
    factors = np.eye(a).repeat(b, axis=0), np.tile(np.eye(b), (a, 1)), np.eye(3)[cluster]
    model = np.hstack(factors)
    slopes, _, rank, _ = np.linalg.lstsq(model, r.ravel(), rcond=1e-10)
    error = np.sum((r.ravel() - model @ slopes) ** 2)
    return (left(r) - error) / (rank - a - b + 1) / (error / (r.size - rank))


def kkm(r):
    columns = list(combinations(range(r.shape[1]), 2))
    z = np.abs([u[j] - u[k] - v[j] + v[k] for u, v in combinations(r, 2) for j, k in columns])
    return z.max() / np.median(z[z <= 5 * np.median(z) / 1.349])


DEFINITIONS = {function.__name__: function for function in (franck, kksa, piepho, malik, kkm)}


@pytest.mark.parametrize("name", DEFINITIONS)
@pytest.mark.parametrize("levels", [(4, 2), (4, 5), (7, 2), (7, 3), (10, 6)])
def test_a_kernel_gives_its_definition_and_leaves_the_tables_alone(name, levels):
    # Heavy tails defeat the first guesses of the searches.
    y = np.concatenate([generator().standard_t(df, (*levels, 16)) for df in (50, 1.5)], axis=2)
    r = 1e-3 * centred(y)
    before, some = r.copy(), slice(None, None, 1 if levels[0] < 10 else 8)
    found = table_statistic(name)(r)[some]
    expected = [DEFINITIONS[name](table) for table in r.transpose(2, 0, 1)[some]]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert np.array_equal(r, before)


@pytest.mark.parametrize(("name", "levels"), [("franck", (3, 4)), ("malik", (25, 18))])
def test_the_smallest_search_and_a_large_one_find_the_optimum(name, levels):
    r = centred(generator().standard_normal((*levels, 16)))
    expected = [DEFINITIONS[name](table) for table in r.transpose(2, 0, 1)]
    np.testing.assert_allclose(table_statistic(name)(r), expected, rtol=1e-9)


def test_kkm_is_exact_among_many_contrasts_and_among_ties():
    r = centred(np.round(2 * generator().standard_t(3, (9, 14, 16))))
    expected = [kkm(table) for table in r.transpose(2, 0, 1)]
    np.testing.assert_allclose(table_statistic("kkm")(r), expected, rtol=1e-12)


def test_kkm_is_exact_when_one_cell_dwarfs_the_rest_and_nan_for_a_table_without_a_scale():
    y = generator().standard_normal((9, 14, 16))
    y[0, 0] = np.geomspace(10, 1e7, 16)
    r = centred(y)
    expected = [kkm(table) for table in r.transpose(2, 0, 1)]
    r[:, :, 3], r[4, 4, 5], r[0, 1, 7] = 0.0, np.nan, np.inf
    expected[3] = expected[5] = expected[7] = np.nan
    np.testing.assert_allclose(table_statistic("kkm")(r), expected, rtol=1e-8)


def test_part_of_a_vector_is_refused():
    with pytest.raises(ValueError, match="whole vectors"):
        table_statistic("franck")(np.ones((4, 4, 10)))


@pytest.mark.parametrize("n", [2, 3, 7, 8, 9, 13])
def test_the_network_sorts_every_string_of_bits_and_so_everything(n):
    strings = np.arange(max(2**n, lanes.WIDTH)).reshape(-1, 1, lanes.WIDTH)
    bits = (strings >> np.arange(n)[:, None] & 1).astype(float)
    expected = np.sort(bits, axis=1)
    for vector in bits:
        malik_kernel.sort_rows(vector)
    assert np.array_equal(bits, expected)


def test_normals_are_standard_and_uncorrelated():
    z = lanes.aligned(4, 2**16)
    variates.normals(generator(), z)
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-3
    pairs = z.reshape(-1, variates.STEP).T
    for values in pairs, pairs**2:
        assert np.abs(np.corrcoef(values) - np.eye(len(pairs))).max() < 5 / pairs.shape[1] ** 0.5


@pytest.mark.parametrize("name", DEFINITIONS)
@pytest.mark.parametrize("levels", [(4, 2), (4, 9), (7, 3)])
def test_a_family_has_the_law_of_its_statistic_on_dense_tables(name, levels):
    dense = table_statistic(name)(centred(generator(1).standard_normal((*levels, 40_000))))
    ours = tablegen.distribution(name, levels=levels).rvs(40_000, random_state=2)
    assert stats.ks_2samp(dense.round(9), ours.round(9)).pvalue > 1e-3


def test_the_shortcut_to_the_rows_squares_treats_all_rows_alike():
    squares = piepho_kernel.null_row_squares(5, 4, 2**16, generator())
    for row in squares:
        assert stats.kstest(row / 0.8, "chi2", (3,)).pvalue > 1e-3
    np.testing.assert_allclose(np.corrcoef(squares), np.eye(5) * 15 / 16 + 1 / 16, atol=0.02)


def least_pvalue(y):
    """From whole tables, each with its own main effects."""
    (_, a, b), r = y.shape, centred(y.transpose(1, 2, 0)).transpose(2, 0, 1)
    u, v = (y.mean(axis=axis) - y.mean(axis=(1, 2))[:, None] for axis in (2, 1))
    u, v = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (u, v))
    total, df = np.sum(r**2, axis=(1, 2)), (a - 1) * (b - 1)
    parts = [
        (np.einsum("nij,ni,nj->n", r, u, v) ** 2, 1),
        (np.sum(np.einsum("nij,nj->ni", r, v) ** 2, axis=1), a - 1),
        (np.sum(np.einsum("nij,ni->nj", r, u) ** 2, axis=1), b - 1),
    ]
    pvalues = [stats.beta.sf(part / total, k / 2, (df - k) / 2) for part, k in parts]
    shares = np.linalg.svd(r, compute_uv=False)[:, : min(a, b) - 1] ** 2 / total[:, None]
    pvalues.append(tablegen.distribution("root_trace", levels=(a, b)).sf(shares[:, 0]))
    pvalues.append(tablegen.distribution("tusell", levels=(a, b)).cdf(shares.prod(axis=1)))
    return np.min(pvalues, axis=0)


@pytest.mark.parametrize("levels", [(3, 3), (7, 3), (4, 4), (6, 9)])
def test_min_p_has_the_law_of_the_least_of_the_five_pvalues(levels):
    y = generator(1).standard_normal((20_000, *levels)) + np.arange(levels[1])
    ours = tablegen.distribution("min_p", levels=levels).rvs(200_000, random_state=2)
    assert stats.ks_2samp(least_pvalue(y), ours).pvalue > 1e-3


@pytest.mark.parametrize("shape", [(2, 2), (3, 3), (4, 5), (15, 60)])
def test_a_tabulated_pvalue_is_the_exact_one_inside_its_table_and_out(shape):
    for tail in min_p.tails(*shape):
        x = np.exp(tail._start + tail._step * np.linspace(-10, 1024, 4096))
        found = np.zeros(len(x))
        tail.lower(found, x)
        np.testing.assert_allclose(np.exp(found), np.minimum(tail._exact(x), 1), rtol=1e-5)


def lenth_ratios(n, draws):
    z = np.abs(generator(1).standard_normal((draws, n)))
    kept = np.ma.masked_greater_equal(z, 3.75 * np.median(z, axis=1, keepdims=True))
    return z / (1.5 * np.ma.median(kept, axis=1).data[:, None])


@pytest.mark.parametrize("n", [3, 4, 7, 12, 63])
def test_lenth_has_the_law_of_a_plain_simulation(n):
    ratios = lenth_ratios(n, 40_000)
    for name, plain in ("lenth", ratios[:, 0]), ("lenth_max", ratios.max(axis=1)):
        ours = tablegen.distribution(name, n=n).rvs(200_000, random_state=2)
        assert stats.ks_2samp(plain.round(9), ours.round(9)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("n", "one", "largest"), [(7, 2.3, 4.9), (15, 2.15, 4.24), (31, 2.07, 3.93)]
)
def test_lenths_five_per_cent_points(n, one, largest):
    assert tablegen.critical_value("lenth", 0.05, n=n) == pytest.approx(one, rel=0.01)
    assert tablegen.critical_value("lenth_max", 0.05, n=n) == pytest.approx(largest, rel=0.01)


def test_lenths_errors_are_honest_beside_its_atom_and_in_its_tail():
    target = Target("lenth", (7,), "lenth")
    edge = tablegen.pvalue("lenth", 2 / 3, n=7)
    alphas = np.array([edge, 0.7, 0.6, 0.44, 0.3, 0.05, 0.01])
    runs = [run.summarise([target], 20_000, seed)[0].quantile(alphas, True) for seed in range(200)]
    value, error = np.array(runs).transpose(1, 0, 2)
    at_edge, *others = value.std(axis=0) / error.mean(axis=0)
    np.testing.assert_allclose(others, 1, atol=0.2)
    # Half of these stop at the atom, and a normal that is cut at 0 has a deviation of 0.58.
    assert at_edge == pytest.approx(0.58, abs=0.15)


@pytest.mark.parametrize("name", ["lenth", "lenth_max"])
def test_stored_pvalues_beside_the_drop_in_lenths_density_are_the_simulated_ones(name):
    family, x = FAMILIES[name], np.linspace(2.0, 4.0, 200)
    (rows,) = _engine.compute([(name, (8,))], (), 0)
    owners = np.zeros(len(rows.alpha), int), np.zeros(len(x), int)
    supports = np.array([family.support((8,))])
    found = Knots(rows, owners[0], supports, True, family.breaks).at(x, owners[1])
    p, read = tablegen.distribution(name, n=8).sf(x), found.least == found.most
    assert read.mean() > 0.6
    assert np.all(np.abs(found.most - p)[read] < 2 * np.sqrt(p * (1 - p) / 10**6)[read])


def test_a_pvalue_at_an_atom_includes_it_and_a_quantile_inside_is_the_atom():
    ratios, law = lenth_ratios(7, 40_000), tablegen.distribution("lenth", n=7)
    for x in 2 / 3 - 1e-6, 2 / 3 + 1e-6:
        assert law.sf(x) == pytest.approx(np.mean(ratios > x), abs=0.003)
    assert tablegen.pvalue("lenth", 2 / 3, n=7) == pytest.approx(law.sf(2 / 3 - 1e-6), abs=1e-4)
    assert law.sf(2 / 3 - 1e-6) - law.sf(2 / 3 + 1e-6) > 0.08
    assert law.isf(0.5) == 2 / 3


@pytest.mark.parametrize(
    ("name", "dimensions", "reason"),
    [
        ("franck", {"levels": (2, 5)}, "at least 3 levels"),
        ("franck", {"levels": (21, 5)}, "limit of 20"),
        ("kksa", {"levels": (3, 5)}, "at least 4 levels"),
        ("kksa", {"levels": (10**6, 5)}, "limit of 20"),
        ("piepho", {"levels": (3, 2)}, "constant"),
        ("malik", {"levels": (3, 2)}, "no degrees of freedom"),
        ("malik", {"levels": (101, 100)}, "limit of 10,000"),
        ("kkm", {"levels": (2, 2)}, "constant"),
        ("kkm", {"levels": (60, 60)}, "limit of 2,000,000"),
        ("min_p", {"levels": (2, 9)}, "nothing to combine"),
        ("min_p", {"p": 111, "q": 200}, "at most 110"),
        ("lenth", {"n": 2}, "from 3"),
    ],
)
def test_a_design_without_a_distribution_is_refused_with_the_reason(name, dimensions, reason):
    with pytest.raises(ValueError, match=reason):
        tablegen.critical_value(name, 0.05, **dimensions)
