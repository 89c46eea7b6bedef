"""Each statistic against its definition, on dense normal data."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tablegen._simulate.models import (
    EDGE_ORDER,
    EDGE_ROWS,
    MODELS,
    SPECTRUM,
    TUSELL_MAX_P,
    checked_statistic,
    seconds_per_draw,
    standardised_edge,
)
from tablegen._simulate.pools import POOLS
from tablegen._simulate.run import sample, summarise
from tablegen._simulate.target import Target
from tablegen._simulate.wishart.spectra import Spectra

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
DRAWS = 20_000


def definitions(roots):
    """Every statistic of descending roots, one draw in each column."""
    p, trace = len(roots), roots.sum(axis=0)
    yield "lbi", (), (roots**2).sum(axis=0) / trace**2
    yield "tusell", (), (roots / trace).prod(axis=0)
    yield "mauchly", (), roots.prod(axis=0) / roots.mean(axis=0) ** p
    yield "root", (1,), roots[0]
    for c in sorted({1, 2, p - 1}):
        yield "root", (c + 1,), roots[c]
        yield "root_share", (c + 1,), roots[c] / trace
        yield "root_ratio", (c + 1,), roots[0] / roots[c]
        yield "adjacent_ratio", (c,), np.max([roots[i] / roots[i + 1] for i in range(c)], axis=0)
        yield "top_share", (c,), sum(roots[:c]) / trace
        yield "root_rest", (c,), roots[0] / sum(roots[c:])
        yield "root_leading", (c,), roots[0] / sum(roots[: c + 1])


def assert_same_law(target, dense):
    values = sample(target, 3 * len(dense), np.random.default_rng(1))
    low, high = checked_statistic(target).support(*target.shape, *target.index)
    assert low <= values.min() < values.max() <= high
    assert stats.ks_2samp(values, dense, method="asymp").pvalue > 1e-4, target


@pytest.mark.parametrize(("p", "q"), [(3, 3), (5, 18), (16, 17)])
def test_spectrum_statistics_match_a_dense_simulation(p, q):
    normals = np.random.default_rng(0).standard_normal((DRAWS, p, q))
    roots = np.linalg.svd(normals, compute_uv=False).T ** 2
    for name, index, dense in definitions(roots):
        assert_same_law(Target("spectrum", (p, q), name, index), dense)


@pytest.mark.parametrize(("p", "q"), [(3, 3), (15, 15), (16, 16), (40, 900)])
def test_shortcuts_past_the_full_spectrum_give_the_same_values(p, q):
    spectra = Spectra(p, q, 256, np.random.default_rng(0))
    seen = set()
    for name, index, expected in definitions(spectra.roots):
        np.testing.assert_allclose(SPECTRUM[name].of_spectra(spectra, *index), expected, rtol=1e-9)
        seen.add(name)
    assert seen == set(SPECTRUM)


@pytest.mark.parametrize(("p", "q"), [(1, 4), (2, 2), (3, 7), (14, 15)])
def test_complex_statistics_match_a_dense_simulation(p, q):
    normals = np.random.default_rng(0).standard_normal((DRAWS // 2, p, q, 2)) @ [1, 1j]
    roots = np.linalg.svd(normals, compute_uv=False).T ** 2 / 2
    assert_same_law(Target("complex_spectrum", (p, q), "largest_root"), roots[0])
    if p > 1:
        assert_same_law(Target("complex_spectrum", (p, q), "root_trace"), roots[0] / sum(roots))
        assert_same_law(Target("complex_spectrum", (p, q), "root_ratio"), roots[0] / roots[-1])


@pytest.mark.parametrize("shape", [(1, 4, 3), (1, 2, 9), (2, 2, 2), (3, 5, 20), (6, 20, 7)])
def test_roys_root_matches_a_dense_simulation(shape):
    p, q, df = shape
    y, z = np.split(np.random.default_rng(0).standard_normal((DRAWS, p, q + df)), [q], axis=2)
    ratio = np.linalg.solve(z @ z.transpose(0, 2, 1), y @ y.transpose(0, 2, 1))
    assert_same_law(Target("roy", shape, "roy"), np.linalg.eigvals(ratio).real.max(axis=1))


@pytest.mark.parametrize(
    ("beta", "mean", "variance"),
    [(1, -1.20653, 1.60778), (2, -1.77109, 0.81319), (4, -2.30688, 0.51772)],
)
def test_the_edge_of_a_large_matrix_has_bornemanns_moments(beta, mean, variance):
    target, draws = Target("edge", (beta, EDGE_ORDER, EDGE_ROWS), "edge"), 50_000
    x = standardised_edge(beta, sample(target, draws, np.random.default_rng(0)))
    assert abs(x.mean() - mean) < 4 * np.sqrt(variance / draws)
    assert x.var() == pytest.approx(variance, rel=4 * np.sqrt(2.2 / draws))


@pytest.mark.parametrize(("n", "k"), [(2, 1), (7, 1), (7, 6), (63, 10), (500, 250)])
def test_lnk_matches_sorted_squared_normals(n, k):
    squares = np.sort(np.random.default_rng(0).standard_normal((DRAWS, n)) ** 2)
    dense = squares[:, -k:].mean(axis=1) / squares[:, :-k].mean(axis=1)
    assert_same_law(Target("lnk", (n,), "lnk", (k,)), dense)


@pytest.mark.parametrize(("m1", "m2", "c"), [(2, 5, 0), (3, 3, 1), (7, 4, 1), (4, 7, 2)])
def test_main_effects_match_the_analysis_of_null_tables(m1, m2, c):
    y = np.random.default_rng(0).standard_normal((DRAWS, m1, m2))
    rows, columns = y.mean(axis=2, keepdims=True), y.mean(axis=1, keepdims=True)
    residuals = y - rows - columns + y.mean(axis=(1, 2), keepdims=True)
    variance = (np.linalg.svd(residuals, compute_uv=False)[:, c:] ** 2).sum(axis=1) / (m1 * m2)
    first, second = m2 * rows.var(axis=(1, 2), ddof=1), m1 * columns.var(axis=(1, 2), ddof=1)
    for factor, square in enumerate([np.maximum(first, second), first, second]):
        assert_same_law(
            Target("main_effect", (m1, m2), "main_effect", (c, factor)), square / variance
        )


@pytest.mark.parametrize("name", ["lnk", "printed_lnk", "root_ratio"])
def test_quantiles_match_quadrature(name):
    for row in csv.DictReader((REFERENCE / f"{name}.csv").read_text().splitlines()):
        if name == "root_ratio":
            target = Target("spectrum", (int(row["p"]), int(row["q"])), name, (int(row["p"]),))
        else:
            target = Target("lnk", (int(row["n"]),), "lnk", (int(row["k"]),))
        value, error = summarise([target], 300_000, 0)[0].quantile(float(row["alpha"]), upper=True)
        assert abs(value - float(row["critical_value"])) < 4.5 * error, row


def test_the_largest_of_ten_thousand_contrasts_has_cochrans_tail():
    # Bonferroni's bound is within alpha^2 / 2 of the truth.
    n, alpha = 10_000, 0.05
    (summary,) = summarise([Target("lnk", (n,), "lnk", (1,))], 10_000, 0)
    value, error = summary.quantile(alpha, upper=True)
    assert abs(value - stats.f.isf(-np.log1p(-alpha) / n, 1, n - 1)) < 4 * error


@pytest.mark.parametrize("q", [TUSELL_MAX_P, 100_000])
def test_tusell_keeps_its_digits_at_the_largest_p(q):
    p = TUSELL_MAX_P
    generator = np.random.default_rng(0)
    diagonal = generator.chisquare(q - np.arange(p), (DRAWS, p))
    trace = diagonal.sum(axis=1) + generator.chisquare(p * (p - 1) / 2, DRAWS)
    logs = np.log(diagonal).sum(axis=1) - p * np.log(trace)
    (summary,) = summarise([Target("spectrum", (p, q), "tusell")], DRAWS, 0)
    value, error = summary.quantile(0.05, upper=False)
    assert 0 < error < 0.1 * value
    assert abs(np.log(value) - np.quantile(logs, 0.05)) < 6 * error / value


def test_tusell_is_refused_where_it_would_underflow():
    with pytest.raises(ValueError, match=f"2 to {TUSELL_MAX_P}"):
        summarise([Target("spectrum", (TUSELL_MAX_P + 1, 200), "tusell")], 100, 0)


@pytest.mark.parametrize(
    "target",
    [
        Target("spectrum", (4, 3), "lbi"),
        Target("spectrum", (3, 4), "root_ratio", (4,)),
        Target("spectrum", (3, 4), "top_share", (3,)),
        Target("spectrum", (3, 4), "median"),
        Target("lnk", (5,), "lnk", (5,)),
        Target("main_effect", (3, 4), "main_effect", (2, 1)),
        Target("w", (2, 3, 4), "w"),
        Target("w", (4, 3, 3), "w"),
        Target("kksa", (3, 5), "kksa"),
        Target("lenth", (2,), "lenth"),
        Target("spectrum", (3, 4), "root"),
    ],
)
def test_an_impossible_target_never_reaches_a_kernel(target):
    with pytest.raises(ValueError, match="cannot simulate"):
        sample(target, 10, np.random.default_rng(0))


def test_no_two_models_share_their_random_streams():
    assert len({model.key for model in (MODELS | POOLS).values()}) == len(MODELS) + len(POOLS)


def test_an_unknown_model_has_no_cost():
    with pytest.raises(KeyError, match="median"):
        seconds_per_draw("median", (3, 4))


def test_the_manual_lists_each_model_by_its_name():
    page = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text(encoding="utf-8")
    table = page.partition("| model |")[2].partition("\n\n")[0]
    assert sorted(row.split("`")[1] for row in table.splitlines()[2:]) == sorted(MODELS | POOLS)
