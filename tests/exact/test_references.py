"""The exact engine against values that were computed without it."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tablegen
from tablegen import _exact, _jit
from tablegen._families import get_family

DATA = Path(__file__).parents[1] / "data"


def rows(name):
    return list(csv.DictReader((DATA / name).read_text().splitlines()))


def law_of(family, cell):
    if family == "u":
        return _exact.u(tuple(m for m in cell if m > 2))
    return getattr(_exact, family)(*cell)


def cell_of(row):
    text = row.get("levels") or row.get("dimensions") or f"{row['p']}x{row['q']}"
    return tuple(map(int, text.split("x")))


HIGH_PRECISION = defaultdict(list)
for row in rows("high_precision.csv"):
    HIGH_PRECISION[row["family"], cell_of(row)].append(
        (float(row["statistic"]), float(row["tail"]))
    )


@pytest.mark.parametrize(("family", "cell"), HIGH_PRECISION, ids=str)
def test_tails_and_quantiles_are_within_their_own_error_bounds(family, cell):
    x, tail = np.array(HIGH_PRECISION[family, cell]).T
    law = law_of(family, cell)
    beyond, quantile = (
        (law.cdf, law.ppf) if get_family(family).tail == "lower" else (law.sf, law.isf)
    )
    np.testing.assert_allclose(beyond(x), tail, rtol=1e-7)
    value, error = quantile(tail)
    assert (np.abs(value - x) <= error).all()
    assert (error <= 1e-10 * np.maximum(x, 1))[tail < 0.9991].all()
    if not family.endswith(("tracy_widom", "root_trace")) and family != "u":  # else it is absolute
        assert (error <= 1e-10 * x)[tail < 0.9901].all()


@pytest.mark.parametrize(
    ("family", "cell"),
    [
        *(("root_trace", cell) for cell in [(3, 9), (4, 8), (7, 8), (10, 50), (61, 90)]),
        *(("largest_root", cell) for cell in [(5, 18), (10, 50), (33, 34)]),
        ("complex_root_trace", (3, 60)),
        ("complex_root_trace", (6, 9)),
        ("complex_largest_root", (4, 9)),
        ("roy", (6, 10, 200)),
        ("lnk", (12, 5)),
        ("mauchly", (4, 11)),
    ],
    ids=str,
)
def test_kernels_that_run_as_python_are_as_accurate_and_agree_with_compiled_ones(family, cell):
    tail = np.array(HIGH_PRECISION[family, cell])[:, 1]
    with _jit.interpreted():
        test_tails_and_quantiles_are_within_their_own_error_bounds(family, cell)
        in_python, _ = law_of(family, cell).isf(tail[tail > 1e-6])
    value, error = law_of(family, cell).isf(tail[tail > 1e-6])
    assert (np.abs(in_python - value) <= error).all()


@pytest.mark.parametrize(
    ("family", "name"),
    [
        ("root_trace", "root_trace"),
        ("largest_root", "largest_root"),
        ("u", "u"),
        ("u", "printed_u3"),
    ],
)
def test_critical_values_match_the_reference_tables(family, name):
    for row in rows(f"reference/{name}.csv"):
        value, _ = law_of(family, cell_of(row)).isf(float(row["alpha"]))
        assert value == pytest.approx(float(row["critical_value"]), rel=1e-10, abs=1e-10), row


def test_far_tails_match_exact_rational_arithmetic():
    for row in rows("reference/root_trace_tail.csv"):
        found = _exact.root_trace(*cell_of(row)).sf(float(row["statistic"]))
        assert found / float(row["pvalue"]) == pytest.approx(1, abs=1e-9), row


def test_sixteen_printed_percentiles_of_u3_are_too_high():
    excess = [
        float(row["printed"]) - _exact.u(cell_of(row)).isf(float(row["alpha"]))[0]
        for row in rows("reference/printed_u3.csv")
    ]
    assert sum(gap > 1e-5 for gap in excess) == 16
    assert min(excess) > -1e-5


@pytest.mark.parametrize("q", [1, 2, 7, 1000, 100_000])
def test_one_root_is_chi_squared(q):
    alpha = np.array([0.999, 0.5, 1e-6, 1e-13, 1e-100])
    value, _ = _exact.largest_root(1, q).isf(alpha)
    np.testing.assert_allclose(value, stats.chi2.isf(alpha, q), rtol=1e-10)


def test_the_worked_examples():
    assert _exact.root_trace(5, 18).isf(0.05)[0] == pytest.approx(0.4531109521, abs=1e-10)
    assert tablegen.distribution("u", levels=(3, 3, 4)).sf(0.9237) == pytest.approx(
        0.003876, abs=5e-7
    )
