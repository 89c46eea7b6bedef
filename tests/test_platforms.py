"""Faults of other systems: narrow encodings, no file locks, open files and no compiler."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import tablegen
from tablegen._build.destination import claim
from tablegen._cli import main

STORED = Path(__file__).parent / "data" / "format-1"


def command(*arguments, **variables):
    return subprocess.run(
        [sys.executable, "-m", "tablegen", *map(str, arguments)],
        env=os.environ | variables,
        capture_output=True,
        encoding="cp1252",
    )


@pytest.mark.parametrize("encoding", ["cp1252", "cp1252:surrogateescape"])
def test_a_name_outside_the_terminals_encoding_is_spelled_out(tmp_path, encoding):
    out = tmp_path / "tabele-łódź"
    done = command("release", "--tables", STORED, "--out", out, PYTHONIOENCODING=encoding)
    assert done.returncode == 0, done.stderr
    assert r"tabele-\u0142ód\u017a" in done.stdout


@pytest.mark.parametrize("design", ["lenth --n 7", "lbi --p 3 --q 4", "w --levels 5,5,5"])
def test_a_simulation_without_the_compiler_gets_one_message(design):
    done = command("query", *design.split(), "--alpha", 0.5, "--draws", 200, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1
    assert "NUMBA_DISABLE_JIT" in done.stderr


KILLED_BUILD = """
import errno, fcntl, os, pathlib, sys
import tablegen
from tablegen._build.destination import claim
def flock(*arguments):
    raise OSError(getattr(errno, sys.argv[2]), "no locks")
fcntl.flock = flock
with claim(pathlib.Path(sys.argv[1])):
    os._exit(0)
"""


@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK"])
def test_without_flock_a_live_lock_holds_and_a_dead_one_is_taken_over(tmp_path, monkeypatch, code):
    def flock(*arguments):
        raise OSError(getattr(errno, code), "no locks")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    subprocess.run([sys.executable, "-c", KILLED_BUILD, tmp_path, code], check=True)
    assert list(tmp_path.glob("*/lock*"))
    with claim(tmp_path), pytest.raises(ValueError, match="another build"), claim(tmp_path):
        pass
    assert not list(tmp_path.iterdir())


def test_a_build_needs_no_standard_error(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stderr", None)  # as under pythonw
    assert tablegen.build("mandel", m1=3, m2=3, jobs=1, out=tmp_path)["tables"]["mandel"]["cells"]
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("name", ["largest_root.parquet", "root_trace.parquet", "manifest.json"])
def test_a_file_that_is_open_is_named_and_the_others_are_put_back(tmp_path, monkeypatch, name):
    def build(q):
        options = ["--p", "2", "--q", q, "--jobs", "1", "--force", "--out", str(tmp_path)]
        return CliRunner().invoke(main, ["build", "largest_root", "root_trace", *options])

    def contents():
        return {path.name: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}

    def replace(source, target, real=os.replace):
        if Path(target) == tmp_path / name:
            raise PermissionError(errno.EACCES, "Access is denied")
        real(source, target)

    assert build("3").exit_code == 0
    before = contents()
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        refused = build("4")
    assert f"cannot replace {tmp_path / name}" in refused.stderr
    assert "close it" in refused.stderr
    assert contents() == before
    assert build("4").exit_code == 0
    assert contents()[name] != before[name]
