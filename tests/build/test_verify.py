import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import tablegen
from tablegen import _store
from tablegen._build import verify
from tablegen._store.write import PendingTable, write_set
from tablegen._version import ENGINE_VERSION

GRID = ["root_trace", "lbi", "mean_roots", "--p", "2:3", "--q", "8:9", "--draws", 20_000]


@pytest.fixture(scope="module")
def built(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    build(folder, *GRID)
    return folder


@pytest.fixture
def folder(built, tmp_path):
    return shutil.copytree(built, tmp_path / "set")


def rewrite(folder, name=None, change=None, **header):
    """Change cell (3, 9, ...) of one table, and write the set again with fresh checksums."""
    tables, _ = _store.reading.read_whole_set(folder)

    def source(table):
        def rows(cell):
            found = table.rows(cell)
            return change(found) if (table.name, cell[:2]) == (name, (3, 9)) else found

        cells = [cell for cell, _ in table.cells()]
        return PendingTable("", table.tail, table.dimensions, cells, rows)

    sources = {name: source(tables.table(name)) for name in tables.names}
    write_set(folder, tables.manifest | header, sources)


def edit_manifest(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def shifted(errors=0.0, relative=0.0):
    """Move one value, in the middle of the cell."""

    def change(rows):
        value, row = rows.value.copy(), len(rows.value) // 2
        value[row] += errors * rows.error[row] + relative * value[row]
        return replace(rows, value=value)

    return change


def failure(run, folder):
    result = run("verify", folder)
    assert (result.exit_code, result.stdout) == (1, "")
    return result.stderr


def test_a_small_set_is_recomputed_in_full(run, folder, monkeypatch):
    monkeypatch.setenv("TABLEGEN_TABLES", str(folder))
    result = run("verify")
    assert result.exit_code == 0
    *_, lbi, means, verdict = result.stdout.splitlines()
    assert lbi.split()[-2:] == ["4", "4"]
    assert means.split() == ["mean_roots.parquet", "10", "10", "10"]
    assert verdict.startswith(f"OK: {folder}")


def test_the_smallest_sample_still_reaches_every_table(folder):
    counts = verify.recompute(verify.inspect(folder), seconds=0)
    assert set(counts) == {"root_trace", "lbi", "mean_roots"}
    assert counts.total() < 18


@pytest.mark.parametrize("damage", ["flip", "truncate", "remove"])
def test_damage_fails_both_verify_and_a_query(run, folder, damage):
    path = folder / "lbi.parquet"
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= damage == "flip"
    path.write_bytes(content[:-1] if damage == "truncate" else content)
    if damage == "remove":
        path.unlink()
    assert str(path) in failure(run, folder)
    with pytest.raises(tablegen.TableError, match=r"lbi\.parquet"):
        tablegen.critical_value("lbi", p=3, q=9, tables=folder)


def test_every_damaged_file_is_named(run, folder):
    for path in folder.glob("*.parquet"):
        path.write_bytes(b"")
    assert failure(run, folder).count("is damaged") == 3


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("root_trace", shifted(relative=np.nan), "not finite"),
        ("root_trace", shifted(relative=2), "outside the support"),
        ("root_trace", shifted(relative=0.2), "not monotone"),
        ("lbi", lambda rows: replace(rows, value=rows.value[::-1]), "not monotone"),
        ("lbi", lambda rows: replace(rows, alpha=rows.alpha[::-1]), "alpha does not descend"),
        ("lbi", lambda rows: replace(rows, error=-rows.error), "error is negative"),
        ("root_trace", shifted(relative=1e-9), "computing it again gives"),
        ("lbi", shifted(errors=0.2), "computing it again gives"),
        ("mean_roots", shifted(3, relative=1e-9), "computing it again gives"),
        ("lbi", lambda rows: replace(rows, error=rows.error / 2), "computing it again gives"),
        ("lbi", lambda rows: replace(rows, draws=rows.draws * 2), "alphas or draws"),
    ],
)
def test_a_wrong_value_is_caught_although_its_checksums_were_redone(
    run, folder, name, change, message
):
    rewrite(folder, name, change)
    said = failure(run, folder)
    assert f"{name}.parquet: at p = 3, q = 9" in said
    assert message in said


@pytest.mark.parametrize("name", ["root_trace", "lbi"])
def test_the_last_digits_of_another_processor_pass(run, folder, name):
    rewrite(folder, name, shifted(relative=3e-13))
    assert run("verify", folder).exit_code == 0


@pytest.mark.parametrize(("errors", "exit_code"), [(3, 0), (10, 1)])
def test_another_engine_need_agree_only_within_sampling_error(run, folder, errors, exit_code):
    rewrite(folder, "lbi", shifted(errors), engine_version=0)
    result = run("verify", folder)
    assert result.exit_code == exit_code
    assert "engine version 0" in result.stderr


@pytest.mark.parametrize(
    ("engine", "errors", "exit_code"),
    [(ENGINE_VERSION - 1, 0.5, 0), (ENGINE_VERSION - 1, 3, 1), (ENGINE_VERSION, 0.5, 1)],
)
def test_an_earlier_engines_exact_value_is_held_to_its_own_error(
    run, folder, engine, errors, exit_code
):
    def less_accurate(rows):
        return shifted(errors)(replace(rows, error=np.full(rows.error.size, 1e-11)))

    rewrite(folder, "root_trace", less_accurate, engine_version=engine)
    assert run("verify", folder).exit_code == exit_code


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m["tables"]["lbi"].update(values_sha256="0"), "digest of its values"),
        (lambda m: m["tables"]["lbi"].update(rows=1), "manifest.json says 1"),
        (lambda m: m["tables"].pop("lbi"), "do not hold its grid's cells"),
    ],
)
def test_the_manifest_must_describe_the_files(run, folder, change, message):
    edit_manifest(folder, change)
    assert message in failure(run, folder)
