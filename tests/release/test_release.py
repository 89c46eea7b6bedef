import hashlib
import html
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import duckdb
import frictionless
import jsonschema
import polars as pl
import pytest
import yaml
from click.testing import CliRunner

import tablegen
from tablegen._cli import main
from tablegen._families import FAMILIES
from tablegen._families.base import CONVENTIONAL_ALPHAS
from tablegen._release import documents

ROOT = Path(__file__).parents[2]
CFF = "check-jsonschema", "check_jsonschema/builtin_schemas/vendor/citation-file-format.json"
DATA_PACKAGE = "dplib-py", "dplib/profiles/2.0/datapackage.json"


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def release(tables, out):
    result = run("release", "--tables", tables, "--out", out)
    assert result.exit_code == 0, result.output
    return list(map(Path, result.stdout.splitlines()))


def validator(package, path):
    """A validator for the official schema, in the copy that this package installs."""
    text = Path(metadata.distribution(package).locate_file(path)).read_text(encoding="utf-8")
    return jsonschema.Draft7Validator(json.loads(text))


def files_in(folder):
    paths = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def tables():
    return ROOT / "tests" / "data" / "format-1"


@pytest.fixture(scope="module")
def released(tables, tmp_path_factory):
    return release(tables, tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="module")
def unpacked(released, tmp_path_factory):
    empty = tmp_path_factory.mktemp("unpacked")
    with zipfile.ZipFile(released[1]) as archive:
        archive.extractall(empty)
    (folder,) = empty.iterdir()
    return folder


def test_the_archive_is_the_folder_and_nothing_else_is_left(released, unpacked):
    assert files_in(unpacked) == files_in(released[0])
    assert (unpacked / "index.html").is_file()
    assert sorted(released[0].parent.iterdir()) == released


def test_the_same_tables_give_the_same_archive(tables, released, tmp_path):
    copy = shutil.copytree(tables, tmp_path / "copy")
    for path in copy.iterdir():
        os.utime(path, (1e9, 1e9))
    command = [sys.executable, "-m", "tablegen", "release", "--tables", "copy", "--out", "again"]
    other = os.environ | {"TZ": "XXX-13", "PYTHONHASHSEED": "1", "PYTHONPATH": str(ROOT)}
    subprocess.run(command, cwd=tmp_path, env=other, umask=0o077, check=True, capture_output=True)
    assert (tmp_path / "again" / released[1].name).read_bytes() == released[1].read_bytes()


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="needs sha256sum")
def test_sha256sum_accepts_every_other_file(unpacked):
    said = subprocess.check_output(["sha256sum", "-c", "SHA256SUMS"], cwd=unpacked, text=True)
    checked = {line.rpartition(":")[0] for line in said.splitlines()}
    assert checked == set(files_in(unpacked)) - {"SHA256SUMS"}


def test_the_descriptor_is_valid_and_true(unpacked):
    package = json.loads((unpacked / "datapackage.json").read_text())
    validator(*DATA_PACKAGE).validate(package)
    assert not validator(*DATA_PACKAGE).is_valid(package | {"resources": [{"name": "pathless"}]})
    assert len(package["resources"]) == 10
    kinds = {"integer": pl.Int64, "number": pl.Float64, "string": pl.String}
    for resource in package["resources"]:
        content = (unpacked / resource["path"]).read_bytes()
        assert resource["hash"] == f"sha256:{hashlib.sha256(content).hexdigest()}"
        assert resource["bytes"] == len(content)
        # R's frictionless refuses a table without it.
        assert (resource.get("profile") == "tabular-data-resource") == (resource["format"] == "csv")
        frame = {"csv": pl.read_csv, "Apache Parquet": pl.read_parquet}[resource["format"]](content)
        fields = [(field["name"], kinds[field["type"]]) for field in resource["schema"]["fields"]]
        assert list(frame.cast({pl.Int32: pl.Int64}).schema.items()) == fields
        primary = resource["schema"].get("primaryKey")
        key = frame.select(primary or resource["schema"]["uniqueKeys"][0])
        assert key.is_unique().all()
        assert key.equals(key.drop_nulls()) == bool(primary)


def test_frictionless_accepts_the_release_and_notices_a_changed_file(unpacked, tmp_path):
    report = frictionless.validate(unpacked / "datapackage.json")
    assert report.flatten(["type", "note"]) == []
    assert len(report.tasks) == 10
    copy = shutil.copytree(unpacked, tmp_path / "copy")
    (copy / "u.parquet").write_bytes((copy / "u.parquet").read_bytes()[::-1])
    assert frictionless.validate(copy / "datapackage.json").flatten(["type"]) == [["hash-count"]]


def test_the_data_citation_is_valid(unpacked):
    data = yaml.safe_load((unpacked / "CITATION.cff").read_text())
    validator(*CFF).validate(data)
    assert not validator(*CFF).is_valid(data | {"type": "table"})
    assert data["type"] == "dataset"
    assert "custom build" in data["title"]


def test_a_set_of_ones_own_is_credited_to_its_authors_and_never_to_us(tables, unpacked, tmp_path):
    assert not any(b"tablegen developers" in content for content in files_in(unpacked).values())
    names, url = ['Zoë "Z" <b>O\'Neil</b>: #1', "𠮷田"], "https://example.org/tables?a=1&b=2"
    credit = ["--author", names[0], "--author", names[1], "--url", url]
    folder = Path(
        run("release", "--tables", tables, "--out", tmp_path, *credit).stdout.split("\n")[0]
    )
    texts = {
        path.name: path.read_text("utf-8")
        for path in folder.glob("*.*")
        if path.suffix != ".parquet"
    }
    citation, package = yaml.safe_load(texts["CITATION.cff"]), json.loads(texts["datapackage.json"])
    validator(*CFF).validate(citation)
    validator(*DATA_PACKAGE).validate(package)
    assert [author["name"] for author in citation["authors"]] == names
    assert [author["title"] for author in package["contributors"]] == names
    assert citation["url"] == package["homepage"] == url
    (line,) = re.findall(
        rf"(?m)^    ({re.escape(names[0])}.*{re.escape(url)})$", texts["README.md"]
    )
    assert html.escape(line) in texts["index.html"]


@pytest.mark.parametrize(
    "option", [("--author", " "), ("--url", "example.org"), ("--url", "javascript:alert(1)")]
)
def test_a_bad_credit_is_refused(tables, tmp_path, option):
    assert (
        f"Error: {option[0]}"
        in run("release", "--tables", tables, "--out", tmp_path, *option).stderr
    )
    assert not list(tmp_path.iterdir())


def test_the_software_citation_is_valid():
    # The base loader leaves a date as the text that the schema describes.
    software = yaml.load((ROOT / "CITATION.cff").read_text(encoding="utf-8"), yaml.BaseLoader)
    validator(*CFF).validate(software)


@pytest.mark.parametrize("name", ["u", "lnk", "mean_roots"])
def test_a_csv_copy_has_the_conventional_rows_to_the_last_bit(unpacked, name):
    whole = pl.read_parquet(unpacked / f"{name}.parquet")
    assert duckdb.read_parquet(str(unpacked / f"{name}.parquet")).fetchall() == whole.rows()
    copy = pl.read_csv(unpacked / "csv" / f"{name}.csv")
    if "alpha" in whole.columns:
        assert set(copy["alpha"]) == {0.033, *CONVENTIONAL_ALPHAS}
        whole = whole.filter(pl.col("alpha").is_in(copy["alpha"].to_list()))
    assert copy.rows() == whole.rows()


def test_the_release_serves_queries(unpacked, tables):
    found = tablegen.lookup("lnk", 0.05, n=7, k=2, tables=unpacked)
    assert found.source == "table"
    assert found.value == tablegen.critical_value("lnk", 0.05, n=7, k=2, tables=tables)


def test_the_readme_defines_every_column_and_the_licence_is_whole(unpacked):
    text = (unpacked / "README.md").read_text("utf-8")
    for path in unpacked.glob("*.parquet"):
        assert all(f"| `{column}` |" in text for column in pl.read_parquet_schema(path))
    dimensions = {column for family in FAMILIES.values() for column in family.columns}
    assert documents._meaning("unknown") not in map(documents._meaning, dimensions)
    assert (unpacked / "LICENSE").read_text() == (ROOT / "LICENSE-TABLES").read_text()


def test_the_readme_snippets_find_one_and_the_same_row(unpacked, monkeypatch):
    monkeypatch.chdir(unpacked)
    blocks = re.findall(r"```(\w+)\n(.*?)```", Path("README.md").read_text("utf-8"), re.DOTALL)
    (sql,) = (code for language, code in blocks if language == "sql")
    printed = []
    for language, code in blocks:
        if language == "python":
            exec(code, {"print": printed.append})
    frame, answer = printed
    assert frame["critical_value"].tolist() == [answer.value]
    assert duckdb.sql(sql)["critical_value"].fetchall() == [(answer.value,)]


def test_the_readme_snippets_ask_for_an_alpha_that_is_stored(tmp_path):
    tablegen.build(["lenth"], n=8, draws=100, out=tmp_path / "few", jobs=1)
    folder, _ = release(tmp_path / "few", tmp_path)
    assert "alpha == 0.1" in (folder / "README.md").read_text("utf-8")


def test_a_release_is_repeated_but_never_overwritten(tables, tmp_path):
    folder, _ = release(tables, tmp_path)
    (folder / "csv" / ".DS_Store").write_text("left by the Finder")
    release(tables, tmp_path)
    (folder / "README.md").write_text("edited")
    result = run("release", "--tables", tables, "--out", tmp_path)
    assert result.exit_code == 1
    assert "exists and differs" in result.stderr
    assert (folder / "README.md").read_text("utf-8") == "edited"


def test_a_release_is_staged_in_a_folder_that_others_may_read(tables, tmp_path, monkeypatch):
    """On Windows, it keeps the rights of the folder in which it was made."""
    modes, rename = set(), os.rename
    monkeypatch.setattr(os, "rename", lambda a, b: modes.add(a.parent.stat()[0]) or rename(a, b))
    release(tables, tmp_path / "out")
    assert modes == {(tmp_path / "out").stat().st_mode}


def test_a_damaged_set_is_not_released(tables, tmp_path):
    copy = shutil.copytree(tables, tmp_path / "copy")
    (copy / "lnk.parquet").write_bytes(b"")
    result = run("release", "--tables", copy, "--out", tmp_path / "release")
    assert result.exit_code == 1
    assert "lnk.parquet is damaged" in result.stderr
    assert not (tmp_path / "release").exists()
