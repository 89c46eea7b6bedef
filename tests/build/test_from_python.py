"""`tablegen.build` is the command, and `method` chooses how a build computes."""

import json
import subprocess
import sys

import pytest

import tablegen

LNK = {"n": 6, "k": 2, "jobs": 1}


@pytest.mark.parametrize("n", [range(6, 8), "6:7"])
def test_it_writes_the_bytes_that_the_command_writes(build, contents, tmp_path, n):
    typed = build(
        tmp_path / "typed", *["lnk", "--n", "6:7", "--k", "2", "--alpha", "0.3", "--draws", "5000"]
    )
    made = tablegen.build(["lnk"], n=n, k=2, alpha=0.3, draws=5e3, jobs=1, out=tmp_path / "called")
    assert contents(tmp_path / "called") == typed
    assert made == json.loads(typed["manifest.json"])


def test_the_exact_method_is_the_default(contents, tmp_path):
    tablegen.build("lnk", out=tmp_path / "default", **LNK)
    tablegen.build("lnk", out=tmp_path / "exact", method="exact", **LNK)
    assert contents(tmp_path / "default") == contents(tmp_path / "exact")


def test_the_simulated_method_is_the_simulation_with_the_published_draws(build, run, tmp_path):
    design = ["tusell", "--p", "3", "--q", "4"]
    build(tmp_path / "named", *design, "--method", "simulated")
    table = tablegen.load_table("tusell", tables=tmp_path / "named")
    assert set(table["draws"].to_pylist()) == {10**6}
    assert run("verify", tmp_path / "named").exit_code == 0


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("lbi", {"p": "2:3", "q": 4, "method": "exact"}, "p = 3, q = 4 has no exact method"),
        ("tusell", {"p": "2:3", "q": 4, "method": "simulated"}, "p = 2, q = 4 has no simulated"),
        ("lnk", {"method": "fast"}, "'exact' or 'simulated'"),
        ("lnk", {"n": (6, 9)}, r"a range such as range\(3, 7\)"),
        ("lnk", {"n": range(6, 20, 2)}, "steps of 1"),
        ("lnk", {"n": "9:6"}, "smaller end first"),
        ("lnk", {"p": 3}, "does not apply"),
        ("u", {"levels": (3, 3, 4)}, "no argument 'levels'; its ranges are m1, m2"),
        ("lnk", {"preset": "all"}, "'full' or 'papers'"),
        ("lnk", {"alpha": [0.3, 5]}, "write 0.05"),
        ("lnk", {"jobs": 1.5}, "jobs must be a whole number"),
        ("lnk", {"force": "no"}, "True or False"),
        ("lnk", {"out": ""}, "is empty"),
        ("lnk", {"out": None}, "path of a folder"),
        (3, {}, "unknown family"),
    ],
)
def test_a_bad_argument_is_named_and_nothing_is_written(tmp_path, family, options, message):
    with pytest.raises(ValueError, match=message):
        tablegen.build(family, **{"out": tmp_path / "set"} | options)
    assert not list(tmp_path.iterdir())


def test_importing_it_loads_no_builder():
    code = "import sys; from tablegen import build; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "tablegen._build.api" in loaded
    assert not {"joblib", "numba", "scipy", "click", "filelock"} & set(loaded)
