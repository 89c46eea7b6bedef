"""What the tests accept, and what they say about the rest."""

import dataclasses
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import linalg

import tablegen
from tablegen import additivity


def test_every_kind_of_table_gives_one_answer(cholesterol, examples):
    frame = pd.read_csv(examples / "cholesterol.csv", index_col=0)
    kinds = [
        cholesterol.tolist(),
        np.asfortranarray(cholesterol),
        np.ma.masked_invalid(cholesterol),
        cholesterol.astype(object),
        frame,
        frame.astype("Int64"),
        pl.DataFrame(cholesterol),
        additivity.read_layout(examples / "cholesterol.csv"),
    ]
    for y in kinds:
        assert additivity.tukey(y).statistic == pytest.approx(
            additivity.tukey(cholesterol).statistic, rel=1e-12
        )
    assert additivity.tukey(frame).anova[0].source == "subject"


def test_results_are_frozen_and_data_untouched(davies):
    before = davies.copy()
    result = additivity.johnson_graybill(davies)
    assert (davies == before).all()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0
    with pytest.raises(ValueError, match="read-only"):
        result.roots[0] = 0


GOOD = [[1.0, 2, 4], [3, 9, 2], [8, 1, 1]]


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.ma.masked_equal(GOOD, 9), r"masked here: y\[1, 1\]"),
        (list(np.ma.masked_equal(GOOD, 9)), "masked"),
        ([[1, 2, np.nan], [3, 4, 5]], r"missing \(NaN\) here: y\[0, 2\]"),
        ([[1, 2, 3], [-np.inf, 4, 5]], r"infinite here: y\[1, 0\]"),
        ([[1, 2, 3], [4, "5", 6]], r"y\[1, 1\] is '5'"),
        ([[1, 2, 3], [4, None, 6]], r"y\[1, 1\] is None"),
        ([[1, 2, 3], [4, 5, 10**400]], "too large"),
        (np.array(GOOD) * 1j, "not a real number"),
        (np.zeros((3, 3), "datetime64[D]"), "not a real number"),
        (pd.DataFrame({"a": ["x", "y"], "y": [1, 2]}), "pivot a long table"),
        (pd.DataFrame(GOOD).astype("Int64").mask(np.eye(3, dtype=bool)), r"y\[0, 0\]"),
        (pd.DataFrame(GOOD).assign(All=np.mean(GOOD, 1)), "'All' holds the totals or means"),
        ([[1, 2, 3], [4, 5]], "rows differ in length"),
        ([1, 2, 3], r"shape is \(3,\)"),
        ([[1, 2, 3]], "'A' has 1"),
        (np.empty((0, 3)), r"shape \(0, 3\)"),
        ([[1, 2], [4, 3]], "none for error"),
        ("data.csv", "read_layout"),
    ],
)
def test_a_bad_table_is_named(y, message):
    with pytest.raises(ValueError, match=message):
        additivity.tukey(y)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: additivity.tukey(y, alpha=5), "alpha must"),
        (lambda y: additivity.milliken_graybill(y, alpha=np.nan), "alpha must"),
        (lambda y: additivity.lbi(y, alpha=[0.1, 0.05]), "alpha must"),
        (lambda y: additivity.mandel(y, axis=2), "axis must"),
        (lambda y: additivity.mandel(y[:, :2]), "at least 3 levels of 'B'"),
        (lambda y: additivity.johnson_graybill(y[:2]), "'A' has 2 levels"),
        (lambda y: additivity.johnson_graybill(y.reshape(5, 2, 2)), "two-way"),
        (lambda y: additivity.boik_marasinghe(y.reshape(5, 2, 2)), "always 1"),
        (lambda y: additivity.root_test(y, "trace"), "one of root_trace, "),
        (lambda y: additivity.root_test(y, "top_share", c=3), "c must .* from 1 to 2"),
        (lambda y: additivity.main_effects(y, 3), "c must .* from 0 to 2"),
        (lambda y: additivity.stepwise(y, rule="schott"), "rule must"),
        (lambda y: additivity.al_shiha_yang(y, 12), "k must .* from 1 to 11"),
        (lambda y: additivity.al_shiha_yang(y, 2.5), "k must"),
        (lambda y: additivity.al_shiha_yang(y, 2, contrasts="sum"), "'helmert' or"),
        (lambda y: additivity.al_shiha_yang(y, 2, contrasts=["helmert"]), "each of the 2"),
        (lambda y: additivity.tukey_latin(y, y), "as many rows as columns"),
        (lambda y: additivity.tukey_latin(y[:4]), "treatments must"),
        (lambda y: additivity.tukey_latin(y[:4], ["ABCD"] * 4), "4 times in column '1'"),
        (lambda y: additivity.tukey_latin(y[:2, :2], ["AB", "BA"]), "no degrees of freedom"),
        (lambda y: additivity.milliken_graybill(y, np.ones(3)), "terms must"),
        (lambda y: additivity.milliken_graybill(y, np.eye(20)), "none for error"),
        (lambda y: additivity.milliken_graybill(y, design=np.eye(5)), "20 observations"),
    ],
)
def test_a_bad_argument_is_named(davies, call, message):
    with pytest.raises(ValueError, match=message):
        call(davies)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (linalg.helmert(4).T, "3 rows of 4"),
        (np.eye(4)[:3], "sum to 0"),
        (2 * linalg.helmert(4), "length 1"),
        (linalg.helmert(4)[[0, 1, 1]], "orthogonal"),
    ],
)
def test_own_contrasts_must_be_orthonormal(davies, matrix, message):
    with pytest.raises(ValueError, match=message):
        additivity.al_shiha_yang(davies, 2, contrasts=["helmert", matrix])


def test_a_latin_layout_is_not_mistaken_for_a_two_way_table(examples):
    layout = additivity.read_layout(examples / "latin_square.csv", latin=True)
    with pytest.raises(ValueError, match="use tukey_latin"):
        additivity.tukey(layout)
    assert additivity.milliken_graybill(layout).statistic == pytest.approx(23.493, abs=5e-4)


@pytest.mark.parametrize(
    "test",
    [
        additivity.tukey,
        additivity.mandel,
        additivity.milliken_graybill,
        additivity.johnson_graybill,
        lambda y: additivity.al_shiha_yang(y, 1, draws=1000),
        lambda y: additivity.al_shiha_yang(y, 1, contrasts="polynomial", draws=1000),
    ],
)
def test_memory_follows_the_table_and_not_its_rows_squared(test, rng):
    y = rng.standard_normal((1500, 3))
    test(y)  # so that the null distribution is cached
    tracemalloc.start()
    test(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * y.nbytes  # rows x rows would be 500 times


def test_the_core_does_not_import_this_layer():
    package = Path(tablegen.__file__).parent
    users = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        if "additivity" not in path.relative_to(package).parts
        for line in path.read_text(encoding="utf-8").splitlines()
        if line.strip().startswith(("from ", "import "))
        and "additivity" in line
        and "tablegen" in line
    }
    assert {user.split("/")[0] for user in users} == {"_cli"}


def test_importing_the_layer_loads_nothing_heavy():
    code = "import sys, tablegen.additivity; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "tablegen.additivity" in loaded.split()
    assert not {"pandas", "matplotlib", "numba", "scipy"} & set(loaded.split())
