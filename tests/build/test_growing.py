"""A larger grid takes over the cells of the set in its folder."""

import json
import os
import shutil
import signal
from pathlib import Path

import pytest

from tablegen import _engine
from tablegen._build import fingerprint

SMALL = ["mandel", "lenth", "--m1", 3, "--m2", "3,5", "--n", 8, "--draws", 1000]
LARGE = ["mandel", "lenth", "tukey", "--m1", 3, "--m2", "3:5", "--n", "7:8", "--draws", 1000]


@pytest.fixture
def computed(monkeypatch):
    """The families of the cells that are computed."""
    names, compute = [], _engine.compute

    def counted(requests, *settings):
        names.extend(name for name, _ in requests)
        return compute(requests, *settings)

    monkeypatch.setattr(_engine, "compute", counted)
    return names


def test_only_the_new_cells_are_computed_and_the_bytes_are_a_fresh_builds(
    build, computed, tmp_path
):
    fresh = build(tmp_path / "fresh", *LARGE)
    build(tmp_path / "grown", *SMALL)
    computed.clear()
    assert build(tmp_path / "grown", *LARGE) == fresh
    assert sorted(computed) == ["lenth", "mandel", "tukey", "tukey", "tukey"]


@pytest.mark.parametrize("more", [[*LARGE, "--force"], [*LARGE, "--alpha", 0.33]], ids=str)
def test_force_or_a_new_alpha_computes_every_cell(build, computed, tmp_path, more):
    build(tmp_path, *SMALL)
    computed.clear()
    build(tmp_path, *more)
    assert len(computed) == 8


def test_a_set_from_two_sources_claims_neither(build, run, tmp_path):
    manifest = json.loads(build(tmp_path, *SMALL)["manifest.json"])
    assert manifest["kernels_sha256"] == fingerprint.kernels()
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"kernels_sha256": "0" * 64}))
    assert json.loads(build(tmp_path, *LARGE)["manifest.json"])["kernels_sha256"] is None
    assert run("verify", tmp_path).exit_code == 0


def test_a_damaged_set_or_one_of_another_engine_does_not_grow(build, run, contents, tmp_path):
    build(tmp_path / "damaged", *SMALL)
    (tmp_path / "damaged" / "mandel.parquet").write_bytes(b"")
    shutil.copytree(Path(__file__).parents[1] / "data" / "format-1", tmp_path / "old")
    for name, reason in {"damaged": "is damaged", "old": "engine version"}.items():
        before = contents(tmp_path / name)
        assert reason in run("build", *LARGE, "--out", tmp_path / name).stderr
        assert contents(tmp_path / name) == before


def test_a_kill_while_a_set_grows_loses_nothing(
    build, run, contents, start_long_build, long_grid, long_set, computed, tmp_path
):
    earlier = build(tmp_path, *long_grid, "--n", "30:34")
    builder = start_long_build(tmp_path, "--jobs", 1)
    os.killpg(builder.pid, signal.SIGKILL)
    builder.wait()
    assert contents(tmp_path) == earlier | {".tablegen-build": None}
    computed.clear()
    said = run("build", *long_grid, "--jobs", 1, "--out", tmp_path).stderr
    assert "Keeping the 15 cells" in said
    assert "Resuming: 3 of" in said
    assert 0 < len(computed) <= 45 - 3 * 3
    assert contents(tmp_path) == long_set
