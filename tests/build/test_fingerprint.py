import ast
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import tablegen
from tablegen._build import fingerprint, grid, jobs
from tablegen._build.shards import Shards

PACKAGE = Path(tablegen.__file__).parent
SMALL = ["mandel", "--m1", 3, "--m2", "3:4"]


@pytest.fixture
def package(tmp_path):
    unwanted = shutil.ignore_patterns("__pycache__", "_tables")
    return shutil.copytree(PACKAGE, tmp_path / "tablegen", ignore=unwanted)


def test_the_fingerprint_is_the_same_elsewhere_and_with_other_line_endings(package):
    for path in package.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    (package / "_exact" / "._law.py").write_bytes(b"\0")
    (package / "_cli" / "verify.py").write_text("")
    assert fingerprint.of_package(package) == fingerprint.kernels()
    assert re.fullmatch("[0-9a-f]{64}", fingerprint.kernels())


@pytest.mark.parametrize(
    "name",
    ["_exact/wishart/root_trace.py", "_simulate/run.py", "_engine/alphas.py", "_families/roots.py"],
)
def test_an_edited_kernel_changes_the_fingerprint(package, name):
    (package / name).write_bytes((package / name).read_bytes().replace(b"2", b"3", 1))
    assert fingerprint.of_package(package) != fingerprint.kernels()


def test_an_install_without_sources_has_no_fingerprint(tmp_path):
    assert fingerprint.of_package(tmp_path) is None


def test_the_fingerprint_covers_all_that_its_modules_import():
    covered = {path for part in fingerprint.SOURCES for path in PACKAGE.glob(part)}
    outside = set()
    for path in covered:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                parent = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for parts in ((parent + alias.name).split(".") for alias in node.names):
                    within = PACKAGE.joinpath(*parts[1:2])
                    known = {within / "__init__.py", within.with_suffix(".py")} & covered
                    if parts[0] == "tablegen" and not known:
                        outside.add(".".join(parts[1:]))
    assert outside == {
        "_store.round_up",  # in _store/rounding.py
        # These decide no value.
        "_build.fingerprint",
        "_build.grid.Grid",
        "_checks.shown",
        "_checks.whole",
        "_checks.whole_within",
        "_text.printable",
        "_errors.ConvergenceError",
        "_kernel_cache",
        "_text.listed",
        "_version.ENGINE_VERSION",
    }


def test_a_shard_of_other_kernels_is_not_reused(tmp_path):
    recipe = grid.Recipe(("mandel",), ranges={"m1": range(3, 4), "m2": range(3, 4)})
    cells = grid.expand(recipe)
    header, (job,) = grid.header(recipe, cells), jobs.plan(jobs.group_cells(cells), (), 0)
    Shards(tmp_path, header, [job]).save(*jobs.compute(job))
    assert Shards(tmp_path, header, [job]).has(job)
    assert not Shards(tmp_path, header | {"kernels_sha256": "0" * 64}, [job]).has(job)
    with pytest.raises(ValueError, match="kernels have other source"):
        jobs.compute(replace(job, kernels="0" * 64))


def test_verify_says_when_other_kernels_made_the_set(run, build, tmp_path):
    manifest = json.loads(build(tmp_path, *SMALL)["manifest.json"])
    assert manifest.pop("kernels_sha256") == fingerprint.kernels()
    assert "Note" not in run("verify", tmp_path).stderr
    for recorded, note in [({"kernels_sha256": "0"}, "other kernels"), ({}, "no fingerprint")]:
        (tmp_path / "manifest.json").write_text(json.dumps(manifest | recorded))
        result = run("verify", tmp_path)
        assert result.exit_code == 0
        assert note in result.stderr


def test_a_bare_build_is_the_published_data_version():
    assert grid.header(grid.Recipe(), grid.expand(grid.Recipe()))["data_version"] == "1.3.0"
