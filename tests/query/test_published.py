"""The published set, through the public functions, against independently computed values."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tablegen
from tablegen import _engine, _store
from tablegen._build.grid import choice_of
from tablegen._families import FAMILIES
from tablegen._version import ENGINE_VERSION

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
PUBLISHED = _store.open_set(_store.published())


def entries(name, file):
    for row in csv.DictReader((REFERENCE / f"{file}.csv").read_text().splitlines()):
        dimensions = {key: int(row[key]) for key in "pqnk" if key in row}
        if "levels" in row:
            dimensions = {"levels": [int(m) for m in row["levels"].split("x")]}
        yield tablegen.lookup(name, float(row["alpha"]), **dimensions), float(row["critical_value"])


def test_the_printed_u3_table_is_stored_to_ten_digits():
    found = list(entries("u", "printed_u3"))
    assert len(found) == 180
    for entry, right in found:
        assert (entry.source, entry.method) == ("table", "exact")
        assert entry.value == pytest.approx(right, abs=1e-10, rel=0)


@pytest.mark.parametrize(
    ("name", "file"), [("lnk", "printed_lnk"), ("lnk", "lnk"), ("root_ratio", "root_ratio")]
)
def test_stored_values_are_within_their_errors_of_four_digit_references(name, file):
    for entry, right in entries(name, file):
        assert entry.source == "table"
        assert 0 < entry.error < 0.03 * right
        # The references have four digits.
        assert abs(entry.value - right) < 4.5 * entry.error + 1e-4 * right


def test_the_examples_of_the_papers():
    assert tablegen.critical_value("root_trace", levels=(19, 6)) == pytest.approx(
        0.4531109521, 2e-10
    )
    assert tablegen.pvalue("u", 0.9237, levels=(3, 3, 4)) == pytest.approx(0.003876, abs=5e-7)


def test_the_multivariate_families_answer_from_it_without_numba_or_scipy():
    code = """
import sys, tablegen
assert tablegen.lookup("roy", p=3, q=4, df=55).source == "table"
assert tablegen.lookup("tracy_widom", beta=1).source == "table"
assert tablegen.lookup("complex_root_trace", p=4, q=100).source == "table"
sys.exit(" ".join({"numba", "scipy", "tablegen.additivity"} & set(sys.modules)) or 0)
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_it_is_from_this_engine_and_has_every_family_of_the_preset():
    preset = {name for name, family in FAMILIES.items() if any(family.grid("full", {}))}
    assert set(PUBLISHED.names) == preset
    assert PUBLISHED.manifest["engine_version"] == ENGINE_VERSION


@pytest.mark.parametrize("name", PUBLISHED.names)
def test_every_cell_of_the_grid_is_stored_with_enough_draws(name):
    family, table = FAMILIES[name], tablegen.load_table(name)
    columns = [column for column in family.columns if column in table.column_names]
    stored = table.group_by(columns).aggregate([("draws", "max")]).to_pylist()
    draws = {tuple(row.get(c) or 0 for c in family.columns): row["draws_max"] for row in stored}

    def published(request):
        return getattr(_engine.method_of(request, choice_of(PUBLISHED.manifest)), "draws", 0)

    assert draws == {cell: published((name, cell)) for cell in family.grid("full", {})}


@pytest.mark.parametrize(
    "name", ["root_trace", "largest_root", "u", "roy", "tracy_widom", "complex_root_trace"]
)
def test_pvalues_of_sampled_cells_match_the_engine(name):
    family, generator = FAMILIES[name], np.random.default_rng(0)
    cells = list(family.grid("full", {}))
    for i in generator.choice(len(cells), 8):
        dimensions = family.dimensions(cells[i])
        alpha = 0.999 * 10 ** generator.uniform(-5.9, 0, 200)
        x = tablegen.distribution(name, **dimensions).isf(alpha)
        assert tablegen.pvalue(name, x, **dimensions) == pytest.approx(alpha, rel=3e-5, abs=0)
