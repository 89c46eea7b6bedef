"""franck, kksa, piepho, malik and kkm on data."""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tablegen
from tablegen._arrays import centre
from tablegen._errors import ResolutionWarning
from tablegen._simulate.models import table_statistic
from tablegen.additivity import franck, kkm, kksa, malik, piepho
from tablegen.additivity._fit.table import as_table
from tablegen.additivity._methods.franck_kksa import find_franck, find_kksa
from tablegen.additivity._methods.kkm import find_kkm
from tablegen.additivity._methods.malik import find_malik
from tablegen.additivity._methods.piepho import find_piepho

TESTS = {test.__name__: test for test in (franck, kksa, piepho, malik, kkm)}
FINDERS = {
    "franck": partial(find_franck, axis=0),
    "kksa": partial(find_kksa, axis=0),
    "piepho": partial(find_piepho, axis=0),
    "malik": find_malik,
    "kkm": find_kkm,
}
FEW = {"draws": 2000}

pytestmark = pytest.mark.filterwarnings("ignore::tablegen._errors.ResolutionWarning")


def labelled(y):
    rows, columns = list("abcdefghijkl")[: len(y)], list("PQRSTUVWX")[: y.shape[1]]
    return pd.DataFrame(y, pd.Index(rows, name="line"), pd.Index(columns, name="site"))


def additive(rng, a, b):
    return rng.normal(size=(a, b)) + 5 * rng.normal(size=(a, 1)) + 5 * rng.normal(size=b)


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize("levels", [(4, 2), (4, 5), (7, 3), (11, 8)])
def test_the_statistic_on_data_is_the_one_that_is_simulated(name, levels, rng):
    ys = [additive(rng, *levels) for _ in range(16)]
    simulated = table_statistic(name)(np.stack([centre(y) for y in ys], axis=2))
    found = [FINDERS[name](as_table(y))["statistic"] for y in ys]
    np.testing.assert_allclose(found, simulated, rtol=1e-6)


@pytest.mark.parametrize("test", [franck, kksa, piepho])
def test_axis_1_is_the_test_of_the_transpose(test, rng):
    y = labelled(additive(rng, 4, 6))
    columns, rows = test(y, 1, **FEW), test(y.T, **FEW)
    assert (columns.axis, columns.factor) == (1, "site")
    assert columns.statistic == pytest.approx(rows.statistic, rel=1e-10)
    assert columns.pvalue == pytest.approx(rows.pvalue)
    with pytest.raises(ValueError, match="axis"):
        test(y, 2)


def test_franck_names_the_hidden_groups_and_bounds_a_tiny_pvalue(rng):
    y = additive(rng, 7, 5)
    y[[1, 4]] += 20 * np.arange(5)
    with pytest.warns(ResolutionWarning):
        result = franck(labelled(y), **FEW)
    assert result.groups == (("b", "e"), ("a", "c", "d", "f", "g"))
    assert result.mean_squares[0] == pytest.approx(np.sum(centre(y[[1, 4]]) ** 2) / 4)
    assert result.reject
    assert result.pvalue_is_bound
    assert result.pvalue == pytest.approx(63 * stats.f.sf(result.statistic, 4, 20), rel=1e-9, abs=0)


def test_francks_simulated_tail_is_bonferronis_where_that_is_exact():
    # With 3 rows, two splits cannot both explain more than 3/4.
    found = tablegen.pvalue("franck", 9.0, levels=(3, 4))
    assert found == pytest.approx(3 * stats.f.sf(9.0, 3, 3), abs=0.0015)


def test_kksa_and_piepho_name_the_noisy_levels(rng):
    y = additive(rng, 8, 9)
    y[[0, 2, 5, 6]] += rng.normal(size=(4, 9)) * [[20], [25], [40], [15]]
    split, rows = kksa(labelled(y), **FEW), piepho(labelled(y), **FEW)
    assert split.groups[0] == ("a", "c", "f", "g")
    assert split.mean_squares[0] > 100 * split.mean_squares[1]
    assert split.pvalue == pytest.approx(119 * split.statistic, rel=1e-9, abs=0)
    assert rows.noisy[0] == "abcdefgh"[rows.variances.argmax()]
    assert set(rows.noisy) <= {"a", "c", "f", "g"}
    assert split.reject
    assert rows.reject


def test_piephos_variances_are_unbiased(rng):
    deviations = np.array([1.0, 1.0, 2.0, 3.0, 1.0])
    y = rng.normal(size=(5, 50_000)) * deviations[:, None]
    found = find_piepho(as_table(y), 0)
    np.testing.assert_allclose(found["variances"], deviations**2, rtol=0.05)
    assert found["noisy"] == ("4", "3")


def test_malik_and_kkm_name_the_cells(rng):
    y = additive(rng, 8, 7)
    y[1, 2] += 40
    y[5, 2] -= 40
    y[5, 4] += 30
    y[1, 4] -= 30
    clusters, four = malik(labelled(y), **FEW), kkm(labelled(y), **FEW)
    assert clusters.high == (("b", "R"), ("f", "T"))
    assert clusters.low == (("f", "R"), ("b", "T"))
    assert clusters.df == (2, 40)
    assert (four.rows, four.columns) == (("b", "f"), ("R", "T"))
    assert four.contrast == pytest.approx(y[1, 2] - y[1, 4] - y[5, 2] + y[5, 4])
    assert four.statistic == pytest.approx(four.contrast / four.pse)
    assert clusters.reject
    assert four.reject


def outcome(name, y):
    """The statistic and the names, in no order where that of the levels would show."""
    try:
        found = FINDERS[name](as_table(y))
    except ValueError as error:
        return 0.0, sorted(str(error).replace(",", "").split())
    names = [found.get(key) for key in ("noisy", "low", "high", "rows", "columns")]
    return found["statistic"], [*names, *map(sorted, found.get("groups", ()))]


@pytest.mark.parametrize("name", TESTS)
def test_tied_data_give_one_result_in_any_order_units_and_origin(name, rng):
    for _ in range(60):
        a, b = rng.integers(4, 7), rng.integers(2, 6)
        y = labelled(rng.integers(0, 4, size=(a, b)) + 0.0)
        statistic, names = outcome(name, y)
        for scale, origin in (0.1, 0.0), (2.54, 1e5), (1e-150, 0.0), (1e150 / 3, -7e150):
            moved = y.iloc[rng.permutation(a), rng.permutation(b)] * scale + origin
            assert outcome(name, moved) == (pytest.approx(statistic, rel=1e-7, abs=0), names)
        assert outcome(name, -y)[0] == pytest.approx(statistic, rel=1e-9)
        if name in ("malik", "kkm"):
            assert outcome(name, y.T)[0] == pytest.approx(statistic, rel=1e-9)


ONE_CELL = np.outer(np.arange(5) == 1, np.arange(6) == 2) * 0.3
TWO_GROUPS = np.outer([1, 1, 0, 0, 0], [0.3, 0.1, 0.7, 0.2, 0.0, 1.1])


@pytest.mark.parametrize(
    ("test", "interaction", "reason"),
    [
        (franck, TWO_GROUPS, "when 'a' and 'b' of 'line' are separated"),
        (kksa, TWO_GROUPS, "'c', 'd' and 'e' of 'line' differ by the same amount"),
        (piepho, ONE_CELL, "all in level 'b'"),
        (malik, ONE_CELL, "fit them exactly"),
        (kkm, ONE_CELL, "130 of the 150 contrasts"),
    ],
)
def test_a_denominator_that_is_only_rounding_is_explained(test, interaction, reason, rng):
    y = interaction + rng.normal(size=(5, 1)) + rng.normal(size=6) + 1000
    with pytest.raises(ValueError, match=reason):
        test(labelled(y))


@pytest.mark.parametrize("test", [franck, kksa])
def test_too_many_rows_are_refused_by_the_factors_name_before_any_search(test, rng):
    y = pd.DataFrame(additive(rng, 60, 4)).rename_axis("line")
    with pytest.raises(ValueError, match=r"for 'line'.* 60 levels .*limit of 20"):
        test(y)


def test_kkm_at_its_atom_has_the_atoms_whole_probability_whatever_the_origin():
    y = np.array([[0.0, 1.0, 2.1, 4.6], [0.0, 0.0, 0.0, 0.0]])
    results = [kkm(y + origin, draws=10_000) for origin in (0.0, 1e9)]
    assert [result.statistic for result in results] == [2.0, 2.0]
    assert results[0].pvalue == results[1].pvalue
    rows = np.random.default_rng(0).normal(size=(1000, 2, 4))
    as_large = np.mean([find_kkm(as_table(y))["statistic"] >= 2 for y in rows])
    assert results[0].pvalue == pytest.approx(as_large, abs=0.05)
    assert not results[0].reject


def test_finding_a_pattern_loads_no_compiler():
    code = """
import sys, numpy
from tablegen.additivity._fit.table import as_table
from tablegen.additivity._methods import franck_kksa, kkm, malik, piepho
table = as_table(numpy.random.default_rng(0).normal(size=(5, 4)))
kkm.find_kkm(table), malik.find_malik(table), piepho.find_piepho(table, 0)
franck_kksa.find_franck(table, 0)
sys.exit("numba" in sys.modules or "scipy" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
