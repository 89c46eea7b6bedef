"""`tablegen.build` is the command, and `method` chooses how a build computes."""

import itertools
import json
import subprocess
import sys

import numpy as np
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


@pytest.mark.parametrize(
    "m2",
    ["4,7,10", "4:10:3", "4:12:3", "10, 4:7:3,7", range(10, 3, -3), {4, 10, 7}, np.r_[4, 7, 10.0]],
)
def test_a_dimension_takes_a_list_a_step_or_any_iterable(tmp_path, m2):
    made = tablegen.build("mandel", m1=iter([3]), m2=m2, jobs=1, out=tmp_path)["grid"]
    assert {*tablegen.load_table("mandel", tables=tmp_path)["m2"].to_pylist()} == {4, 7, 10}
    assert made["ranges"] == {"m1": [3, 3], "m2": [4, 10]}
    assert made["values"] in ({"m2": "4,7,10"}, {"m2": "4:10:3"})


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
        (
            "root_ratio",
            {"p": "2:3", "q": 4, "method": "simulated"},
            "p = 2, q = 4, j = 2 has no simulated",
        ),
        ("lnk", {"method": "fast"}, "'exact' or 'simulated'"),
        ("lnk", {"n": (6, 9.5)}, "n must be a whole number .* not 9.5"),
        ("lnk", {"n": range(9, 6)}, "n must have from 1 to 500,000 values"),
        ("lnk", {"n": itertools.count(3)}, "n must have from 1 to 500,000 values"),
        ("lnk", {"n": range(3, 10**30)}, "past the limit"),
        ("lnk", {"n": "10:10:100"}, "FIRST:LAST:STEP"),
        ("lnk", {"n": "10:20:0"}, "FIRST:LAST:STEP"),
        ("lnk", {"n": "5,000"}, "write 1000, not 1,000"),
        ("lnk", {"n": "5,,6"}, "not a whole number"),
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
