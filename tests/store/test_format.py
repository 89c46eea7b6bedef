import hashlib
import json
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tablegen import TableError, _store


@pytest.fixture
def folder(tmp_path, write):
    return write(tmp_path / "set")


def edit_manifest(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def test_every_cell_reads_back_to_the_last_bit(folder, made_up_cells, made_up_rows):
    tables = _store.open_set(folder)
    assert pq.ParquetFile(folder / "pairs.parquet").num_row_groups > 1
    for name in tables.names:
        for cell in made_up_cells[name]:
            found, written = tables.table(name).rows(cell), made_up_rows(name, cell)
            np.testing.assert_array_equal(found.alpha, written.alpha)
            np.testing.assert_array_equal(found.value, written.value)
            np.testing.assert_array_equal(found.draws, written.draws)
            assert set(found.error) == {1.3e-5}


@pytest.mark.parametrize("cell", [(3, 3, 4, 4), (3, 4, 4, 0), (3, 5, 0, 0), (2**40, 3, 0, 0)])
def test_an_absent_cell_is_not_mistaken_for_a_neighbour(folder, cell):
    assert _store.open_table(folder, "designs").rows(cell) is None


def test_arrays_are_sorted_read_only_and_without_unused_levels(folder, made_up_cells):
    table = _store.open_table(folder, "designs")
    cells, rows = table.arrays()
    assert table.columns == ("m1", "m2", "m3")
    assert table.padded(cells[::60]) == made_up_cells["designs"]
    with pytest.raises(ValueError, match="read-only"):
        rows.value[0] = 0


def test_only_an_absent_factor_is_null_and_a_mean_has_no_alpha(folder):
    assert pq.read_table(folder / "designs.parquet")["m3"].null_count == 120
    means = pq.read_table(folder / "means.parquet").to_pydict()
    assert list(means) == ["p", "c", "mean", "error", "method", "draws"]
    assert means["c"] == [0, 1, 0]
    assert means["method"] == ["exact", "exact", "simulated"]


@pytest.mark.parametrize("name", ["pairs", "designs", "means"])
def test_pandas_polars_and_duckdb_read_the_same_table(folder, name):
    path = folder / f"{name}.parquet"
    expected = [tuple(row.values()) for row in _store.open_table(folder, name).arrow().to_pylist()]
    frame = pd.read_parquet(path).astype(object)
    assert list(map(tuple, frame.where(frame.notna(), None).to_numpy())) == expected
    assert pl.read_parquet(path).rows() == expected
    assert duckdb.read_parquet(str(path)).fetchall() == expected


@pytest.mark.parametrize("name", ["pairs", "designs", "means"])
def test_the_digest_of_values_is_the_documented_one(folder, name):
    digest = hashlib.sha256()
    for row in pl.read_parquet(folder / f"{name}.parquet").drop("method").rows():
        for number in row:
            digest.update(struct.pack("<d" if isinstance(number, float) else "<q", number or 0))
    assert _store.open_set(folder).manifest["tables"][name]["values_sha256"] == digest.hexdigest()


def test_a_file_says_how_it_was_made(folder):
    described = json.loads(pq.read_metadata(folder / "pairs.parquet").metadata[b"tablegen"])
    assert {"format_version", "data_version", "code_version", "grid", "seed"} <= set(described)


def test_the_same_values_give_the_same_bytes_anywhere(folder, write, tmp_path):
    for path in write(tmp_path / "elsewhere").iterdir():
        assert path.read_bytes() == (folder / path.name).read_bytes()


def test_a_file_written_again_with_other_settings_reads_the_same(folder, made_up_rows):
    path = folder / "designs.parquet"
    pq.write_table(pq.read_table(path), path, write_statistics=False, row_group_size=50)
    checksum = hashlib.sha256(path.read_bytes()).hexdigest()
    edit_manifest(folder, lambda manifest: manifest["tables"]["designs"].update(sha256=checksum))
    found = _store.open_table(folder, "designs").rows((3, 3, 3, 0))
    np.testing.assert_array_equal(found.value, made_up_rows("designs", (3, 3, 3, 0)).value)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:], "is damaged"),
        (lambda content: content[:-1], "is damaged.*bytes in place of"),
        (lambda content: b"", "is damaged"),
        (None, "is missing"),
    ],
)
def test_a_damaged_file_is_named_and_spares_the_others(folder, damage, message):
    path = folder / "pairs.parquet"
    if damage:
        path.write_bytes(damage(path.read_bytes()))
    else:
        path.unlink()
    with pytest.raises(TableError, match=rf"pairs\.parquet {message}"):
        _store.open_table(folder, "pairs")
    assert _store.open_table(folder, "means").rows((2, 1)) is not None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(format_version=2, tables=None), "format version 2.*up to version 1"),
        (lambda m: m.update(format_version=0), "no table format version 0"),
        (lambda m: m.update(format="other"), "not the manifest of a tablegen table set"),
        (lambda m: m.update(seed=1), "disagree on how the table was made"),
        (lambda m: m["tables"]["pairs"].pop("sha256"), "'sha256' of table 'pairs' is missing"),
        (lambda m: m["tables"]["pairs"].update(sha256=""), "is damaged"),
        (lambda m: m["tables"]["pairs"].update(file="../x.parquet"), "is not in '../x.parquet'"),
        (lambda m: m["tables"]["pairs"].update(dimensions=["q", "p"]), "disagree"),
    ],
)
def test_a_wrong_manifest_is_refused(folder, change, message):
    edit_manifest(folder, change)
    with pytest.raises(TableError, match=message) as refusal:
        _store.open_table(folder, "pairs")
    assert "manifest.json" in str(refusal.value)


def test_a_path_without_a_set_says_what_it_is(folder, tmp_path):
    (folder / "manifest.json").write_text('{"format": "tablegen-ta')
    for path, message in {
        folder: "not valid JSON",
        folder / "pairs.parquet": "is a file",
        tmp_path / "absent": "does not exist",
        tmp_path: r"manifest\.json is missing",
    }.items():
        with pytest.raises(TableError, match=message):
            _store.open_set(path)


def test_a_manifest_saved_by_a_windows_editor_still_reads(folder):
    path = folder / "manifest.json"
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert _store.open_table(folder, "pairs").rows((2, 2)) is not None


def test_threads_share_a_fresh_table(folder, made_up_cells, made_up_rows):
    def value(cell):
        return _store.open_table(folder, "pairs").rows(cell).value[7]

    cells = made_up_cells["pairs"][::-7]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(value, cells)) == [made_up_rows("pairs", c).value[7] for c in cells]


def test_reading_imports_nothing_heavy(folder):
    script = (
        "import sys; from tablegen import _store\n"
        "table = _store.open_table(sys.argv[1], 'designs')\n"
        "table.rows((3, 4, 0, 0)).value, table.arrays()\n"
        "print({'pandas', 'scipy', 'numba', 'pyarrow.dataset', 'pyarrow.compute'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script, folder], text=True) == "set()\n"


@given(st.lists(st.floats(1e-300, 1e300), min_size=1))
def test_errors_round_up_to_two_digits_once_and_for_all(errors):
    rounded = _store.round_up(errors)
    assert (rounded >= errors).all()
    assert (rounded <= 1.1 * np.array(errors) * (1 + 1e-15)).all()
    assert rounded.tolist() == [float(f"{error:.1e}") for error in rounded]
    assert _store.round_up(rounded).tolist() == rounded.tolist()


def test_rounding_at_the_edges():
    errors = [0, 5e-324, 0.001, np.nextafter(0.001, 1), 0.0991, np.inf, np.nan]
    expected = [0, 5e-324, 0.001, 0.0011, 0.1, np.inf, np.nan]
    np.testing.assert_array_equal(_store.round_up(errors), expected)
