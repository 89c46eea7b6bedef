"""The combined test, and the modified Tukey test that shares its simulation."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import tablegen
from tablegen import additivity
from tablegen._arrays import centre
from tablegen.additivity import combined, modified_tukey
from tablegen.additivity._fit.table import as_table
from tablegen.additivity._methods.combined import prepare
from tablegen.additivity._methods.registry import members
from tablegen.additivity._null import redraw

pytestmark = pytest.mark.filterwarnings("ignore::tablegen.ResolutionWarning")

USUAL = ["tukey", "mandel", "mandel_columns", "johnson_graybill", "tusell"]


def table(shape, rng, empty=0.0):
    effects = np.meshgrid(*(rng.standard_normal(m) for m in shape), indexing="ij")
    y = sum(effects) + rng.standard_normal(shape)
    return np.where(rng.random(shape) < empty, np.nan, y)


def single(name, y, **options):
    if name.endswith("_columns"):
        options["axis"] = 1
    return getattr(additivity, name.removesuffix("_columns"))(y, **options)


def plain_modified_tukey(y):
    y = y - y.mean()
    u, v = y.mean(axis=1), y.mean(axis=0)

    def slope(u, v):
        return u @ (y - u[:, None] - v) @ v / (u @ u * (v @ v))

    k, total = slope(u, v), ((y - u[:, None] - v) ** 2).sum()
    u, v = (
        (y - v) @ (1 + k * v) / ((1 + k * v) ** 2).sum(),
        (y.T - u) @ (1 + k * u) / ((1 + k * u) ** 2).sum(),
    )
    left = ((y - u[:, None] - v - slope(u, v) * np.outer(u, v)) ** 2).sum()
    return (y.size - sum(y.shape)) * (total / left - 1)


@pytest.mark.parametrize("shape", [(2, 6), (4, 5), (9, 3)])
def test_modified_tukey_follows_its_definition_on_the_table_and_on_each_draw(shape, rng):
    y = table(shape, rng)
    assert modified_tukey(y, draws=200).statistic == approx(plain_modified_tukey(y), rel=1e-10)
    residuals, observed = centre(y), as_table(y)

    def plain(batch):
        scaled = batch.tables * np.sqrt((residuals**2).sum() / batch.total)
        return np.array(
            [plain_modified_tukey(y - residuals + r) for r in np.moveaxis(scaled, 2, 0)]
        )

    statistic = prepare("modified_tukey", observed).statistic
    first, second = redraw.simulate(observed.observed_cells, [statistic, plain], 64, 0)
    assert first == approx(second, rel=1e-8)


def test_the_usual_members_are_adjusted_by_min_p(rng):
    y = table((5, 6), rng) + 0.8 * np.outer(np.arange(5), np.arange(6) % 3)
    result = combined(y)
    own = {name: single(name, y).pvalue for name in USUAL}
    assert result.unadjusted == approx(own)
    assert result.statistic == approx(min(own.values()))
    for name, p in own.items():
        assert result.adjusted[name] == approx(tablegen.pvalue("min_p", p, levels=(5, 6)), abs=1e-3)
    assert result.pvalue == min(result.adjusted.values())
    assert result.critical_value == approx(
        tablegen.critical_value("min_p", levels=(5, 6)), rel=1e-12, abs=0
    )
    assert combined(y, USUAL[::-1]).pvalue == result.pvalue


def test_the_conditional_simulation_agrees_with_min_p(rng):
    y = table((5, 6), rng) + 0.5 * np.outer(np.arange(5), np.arange(6) % 3)
    # For two factors u_k is l1 / trace, but under that name the members are not min_p's.
    names = [name.replace("johnson_graybill", "boik_marasinghe") for name in USUAL]
    stored, simulated = combined(y), combined(y, names)
    assert simulated.draws == 100_000 != stored.draws
    assert list(simulated.adjusted.values()) == approx(list(stored.adjusted.values()), abs=0.008)
    assert simulated.critical_value == approx(stored.critical_value, rel=0.06)


@pytest.mark.parametrize(("shape", "empty"), [((5, 6), 0), ((7, 6), 0.2), ((3, 4, 3), 0)])
def test_each_members_rank_gives_its_own_tests_pvalue(shape, empty, rng):
    y = table(shape, rng, empty)
    result = combined(y, "all", draws=10_000, nan_policy="omit")
    assert len(result.adjusted) == {30: 15, 42: 4, 36: 3}[y.size]
    for name, p in result.unadjusted.items():
        options = {"nan_policy": "omit"} if empty else {}
        if not members()[name].usual:
            options |= {"draws": 10_000, "seed": 1}
        test = single(name, y, **options)
        assert p == approx(test.pvalue, abs=0.025), name
        assert p <= result.adjusted[name] <= len(result.adjusted) * p


@pytest.mark.parametrize(
    ("shape", "empty", "tests"),
    [((5, 6), 0, None), ((5, 6), 0, "all"), ((7, 6), 0.2, None), ((3, 4, 3), 0.05, None)],
)
def test_no_pvalue_depends_on_order_units_or_origin(shape, empty, tests, rng):
    y = table(shape, rng, empty)
    moved = 1e4 - 3.7 * y[np.ix_(*map(rng.permutation, shape))]
    first, second = (combined(x, tests, draws=2000, nan_policy="omit") for x in (y, moved))
    assert second.adjusted == approx(first.adjusted, rel=1e-7)
    if not empty:
        assert modified_tukey(moved, draws=2000).pvalue == modified_tukey(y, draws=2000).pvalue


@pytest.mark.parametrize("tests", [None, ["tukey", "lbi"]])
def test_past_the_draws_bonferronis_bound_is_given(tests, rng):
    y = np.outer(np.arange(1, 7), np.arange(1, 6)) + 0.01 * rng.standard_normal((6, 5))
    with pytest.warns(tablegen.ResolutionWarning):
        result = combined(y, tests, draws=1000)
    assert result.reject
    assert result.pvalue_is_bound
    assert "tukey" in result.bounds
    assert result.pvalue == approx(
        len(result.adjusted) * additivity.tukey(y).pvalue, rel=1e-9, abs=0
    )


def test_one_exact_member_is_its_own_test(examples, rng):
    y = table((2, 7), rng)
    result = combined(y)
    assert (result.pvalue, result.draws) == (approx(additivity.tukey(y).pvalue), 0)
    assert list(result.skipped) == ["mandel_columns", "johnson_graybill", "tusell", "mandel"]
    assert combined(np.outer(range(4), range(5)), "johnson_graybill").pvalue_is_bound
    square = additivity.read_layout(examples / "latin_square.csv", latin=True)
    assert combined(square).adjusted == {"tukey_latin": additivity.tukey_latin(square).pvalue}


def test_a_member_that_cannot_judge_is_left_out_unless_it_was_named(rng):
    y = table((5, 6), rng)
    y -= y.mean(axis=0)
    result = combined(y, draws=1000)
    assert list(result.adjusted) == ["mandel_columns", "johnson_graybill", "tusell"]
    assert "same mean" in result.skipped["tukey"]
    with pytest.raises(ValueError, match="tukey cannot be used on this table"):
        combined(y, ["tukey", "lbi"])
    assert "franck" in combined(table((40, 3), rng), "all", draws=200).skipped


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tests": ["tukey", "gollob"]}, "list of names from tukey, .* not 'gollob'"),
        ({"tests": []}, "list of names"),
        ({"tests": 3}, "list of names"),
        ({"tests": "tukey_latin"}, "Latin square"),
        ({"tests": "lbi", "draws": 100}, "at least 200 draws"),
        ({"tests": "lbi", "alpha": 1e-9}, "beyond the resolution"),
        ({"tests": "lbi", "seed": -1}, "seed must be"),
    ],
)
def test_a_bad_option_is_named(options, message, davies):
    with pytest.raises(ValueError, match=message):
        combined(davies, **options)


def test_tables_that_no_member_can_judge_are_refused(rng):
    with pytest.raises(ValueError, match="no test can be used"):
        combined(table((2, 2), rng))
    with pytest.raises(ValueError, match="perfectly additive"):
        combined(np.add.outer(np.arange(4.0), np.arange(5)))
    with pytest.raises(ValueError, match="no empty cell"):
        combined(table((6, 6), rng, 0.2), ["tukey", "malik"], nan_policy="omit")
    with pytest.raises(ValueError, match=r"over an hour.* leave out modified_tukey"):
        combined(table((600, 600), rng), ["tukey", "modified_tukey"], draws=10**7)


def test_a_stored_answer_imports_no_numba():
    if tablegen.lookup("min_p", levels=(5, 6)).source != "table":
        pytest.skip("the published tables have no min_p")
    code = """
import sys, numpy as np
from tablegen.additivity import combined
noise = np.random.default_rng(0).standard_normal((20, 5, 6))
results = [combined(y + size * np.outer(range(5), range(6))) for y in noise for size in (0, 0.5)]
print(max(max(result.adjusted.values()) for result in results), "numba" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1.0 False\n"


@pytest.mark.parametrize("test", [modified_tukey, additivity.lbi, partial(combined, tests="all")])
def test_draws_and_seed_may_be_written_as_floats(test, rng):
    y = table((4, 5), rng)
    assert test(y, draws=2e3, seed=1.0).pvalue == test(y, draws=2000, seed=1).pvalue
    with pytest.raises(ValueError, match="draws must be a whole number from 100 to"):
        test(y, draws=2000.5)


@pytest.mark.parametrize(
    "test", [additivity.lbi, additivity.franck, modified_tukey, combined, additivity.kkm]
)
def test_a_bound_is_warned_of_at_the_callers_line(test, rng):
    y = np.outer([1, 1, 1, 7, 7, 7], [1, 2, 3, 5, 9]) + 0.01 * rng.standard_normal((6, 5))
    if test is additivity.kkm:
        y = 0.01 * rng.standard_normal((6, 5)) + np.pad([[1]], [(0, 5), (0, 4)])
    with pytest.warns(tablegen.ResolutionWarning) as caught:
        assert test(y, draws=1000).pvalue_is_bound
    assert [warning.filename for warning in caught] == [__file__]
