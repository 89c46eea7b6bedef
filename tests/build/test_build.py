import json
import os
import re

import numpy as np
import pytest
import threadpoolctl

import tablegen
from tablegen import _engine, _store
from tablegen._build import grid, jobs
from tablegen._build.grid import Recipe
from tablegen._families.base import CONVENTIONAL_ALPHAS

QUICK = ["mandel", "--m1", "3:4", "--m2", "3:4"]
MIXED = ["root_trace", "u", "root_ratio", "tusell", "mean_roots", "lnk", "--draws", 20_000]
SMALL = ["--p", "7:8", "--q", "18:19", "--m1", 3, "--m2", "3:4", "--m3", 4, "--n", "5:7"]


@pytest.fixture(scope="module")
def mixed(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    build(folder, *MIXED, *SMALL)
    return folder


def refusal(run, *arguments):
    result = run("build", *arguments)
    assert result.exit_code != 0
    assert result.stdout == ""
    assert result.stderr.count("Error:") == 1
    return result.stderr


def test_a_build_leaves_only_its_tables_and_reports_on_standard_error(run, tmp_path):
    result = run("build", *QUICK, "--jobs", 1, "--out", tmp_path / "new" / "set")
    assert (result.exit_code, result.stdout) == (0, "")
    assert "4 of 4 cells" in result.stderr
    assert "remaining" in result.stderr
    found = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")}
    assert found == {"new", "new/set", "new/set/manifest.json", "new/set/mandel.parquet"}


def test_a_terminal_that_reports_no_size_still_gets_the_bar(start, tmp_path):
    screen, terminal = os.openpty()
    assert start("tablegen", "build", *QUICK, "--out", tmp_path, stderr=terminal).wait() == 0
    shown = os.read(screen, 10_000).decode()
    os.close(screen)
    os.close(terminal)
    assert re.search(r"\r100%\|.+\| 4 of 4 cells, \d\d:\d\d elapsed, 00:00 remaining", shown)


def test_two_jobs_write_the_bytes_of_one(build, mixed, contents, tmp_path):
    assert build(tmp_path, *MIXED, *SMALL, "--jobs", 2) == contents(mixed)


@pytest.mark.parametrize(
    ("name", "ranges", "cell"),
    [
        ("root_trace", ["--p", 8, "--q", 19], (8, 19)),
        ("u", ["--m1", 3, "--m2", 4, "--m3", 4], (3, 4, 4, 0, 0, 0)),
        ("root_ratio", ["--p", 7, "--q", 19, "--j", 3], (7, 19, 3)),
        ("mean_roots", ["--p", 8, "--q", 18, "--j", 2], (8, 18, 2)),
        ("lnk", ["--n", 7, "--k", 2], (7, 2)),
    ],
)
def test_a_cell_alone_is_the_same_as_in_a_larger_grid(build, mixed, tmp_path, name, ranges, cell):
    build(tmp_path, name, *ranges, "--draws", 20_000)
    alone, among = (_store.open_table(path, name).rows(cell) for path in (tmp_path, mixed))
    np.testing.assert_array_equal(alone.value, among.value)
    np.testing.assert_array_equal(alone.error, among.error)


def test_a_stored_value_is_the_one_computed_on_demand(mixed):
    stored = tablegen.lookup("root_ratio", 0.05, p=7, q=19, j=2, tables=mixed)
    computed = tablegen.lookup("root_ratio", 0.05, p=7, q=19, j=2, draws=20_000)
    assert (stored.source, computed.source) == ("table", "computed")
    assert (stored.value, stored.error, stored.draws) == (computed.value, computed.error, 20_000)


def test_the_seed_changes_simulated_values(build, mixed, tmp_path):
    build(tmp_path, "root_ratio", "--p", 7, "--q", 19, "--draws", 20_000, "--seed", 1)
    one, other = (
        _store.open_table(path, "root_ratio").rows((7, 19, 2)) for path in (tmp_path, mixed)
    )
    assert (one.value != other.value).all()


def test_asked_alphas_join_the_standard_ones(build, tmp_path):
    build(tmp_path, *QUICK, "--alpha", "0.0123,0.05")
    alphas = _store.open_table(tmp_path, "mandel").rows((3, 4)).alpha.tolist()
    assert {0.0123, *CONVENTIONAL_ALPHAS} <= set(alphas)
    assert len(alphas) == len(set(alphas))


def test_only_the_published_recipe_has_the_published_version(monkeypatch):
    full = grid.expand(Recipe())

    def version(recipe, cells=full):
        return grid.header(recipe, cells)["data_version"]

    monkeypatch.setattr(grid, "PUBLISHED_DATA_VERSIONS", {grid.ENGINE_VERSION: "7.1.0"})
    assert version(Recipe()) == "7.1.0"
    others = [
        version(Recipe(seed=1)),
        version(Recipe(choice=_engine.Choice(draws=10**6))),
        version(Recipe(extra_alphas=(0.3,))),
        version(Recipe(("u",)), {"u": full["u"]}),
        version(papers := Recipe(preset="papers"), grid.expand(papers)),
        version(narrow := Recipe(ranges={"n": range(3, 9)}), grid.expand(narrow)),
    ]
    monkeypatch.setattr(grid, "ENGINE_VERSION", -1)
    others.append(version(Recipe()))
    assert all(other.startswith("0.0.0+") for other in others)
    assert len(set(others)) == len(others)


def test_jobs_cover_the_grid_once_start_each_kind_once_and_batch_cheap_cells():
    cells = grid.expand(Recipe(("root_trace", "lbi", "top_share"), ranges={"p": range(2, 8)}))
    planned = jobs.plan(jobs.group_cells(cells), (), 0)
    requests = [request for job in planned for request in job.requests]
    assert sorted(requests) == sorted((name, cell) for name in cells for cell in cells[name])
    kinds = [{_engine.group_key(request)[0] for request in job.requests} for job in planned]
    assert kinds[:2] == [{"root_trace"}, {"pool"}]
    assert all(len(kind) == 1 for kind in kinds)
    assert planned[2:] == sorted(planned[2:], key=lambda job: -job.seconds)
    assert len(planned) < len(requests) / 5


def test_blas_has_one_thread_during_a_job_only(build, tmp_path, monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

    seen, compute = [], _engine.compute
    monkeypatch.setattr(_engine, "compute", lambda *job: seen.append(threads()) or compute(*job))
    build(tmp_path, *QUICK)  # loads every BLAS
    with threadpoolctl.threadpool_limits(2):
        before = threads()
        build(tmp_path, *QUICK)
        assert threads() == before
    assert seen == [{1}] * 8


def test_a_cell_that_breaks_an_invariant_is_never_stored(run, tmp_path, monkeypatch):
    def faulty(*job, compute=_engine.compute):
        results = compute(*job)
        results[0].value[3] = np.nan
        return results

    monkeypatch.setattr(_engine, "compute", faulty)
    message = refusal(run, *QUICK, "--jobs", 1, "--out", tmp_path / "set")
    assert "mandel with levels 3x3 was not stored: a value is not finite" in message
    assert not (tmp_path / "set").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("roottrace", "did you mean 'root_trace'"),
        ("u --m1 6:3", "empty"),
        ("u --m1 1:3", "at least 2 levels"),
        ("u --m1 2 --m2 2 --m3 5", "constant"),
        ("u --m1 3.5", "whole number"),
        ("u --p 2:5", "--p 2:5 does not apply"),
        ("lnk --n 5 --k 5:7", "k >= n"),
        ("tukey", "--m1"),
        ("root_trace --p 2:100001", "100,000"),
        ("lbi --p 201 --q 300", "200"),
        *[(f"u --alpha {alpha}", "between 0 and 1") for alpha in ("0", "1", "5", "nan")],
        ("lenth --n 7 --draws 1000 --alpha 0.001", "10,000 draws"),
        ("lnk --n 7 --draws 0", "draws"),
        ("lnk --n 7 --seed -1", "seed"),
        ("u --jobs 0", "--jobs must be at least 1"),
        ("u --jobs 2 --scheduler unused", "--jobs does not apply"),
        ("root_trace --p 2:200 --q 2:100000", "more than 50,000 cells"),
        ("lnk --method simulated --n 20:120 --draws 10000000000 --jobs 2", "limit is 48 hours"),
    ],
)
def test_a_bad_request_gets_one_message_and_no_folder(
    run, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.setattr(grid, "MAX_CELLS", 50_000)
    assert message in refusal(run, *arguments.split(), "--out", tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())


def test_far_more_jobs_than_cores_are_cut_down_with_a_note(run, tmp_path, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    assert "Note: using 8 workers" in run("build", *QUICK, "--jobs", 200, "--out", tmp_path).stderr


def test_the_same_set_is_rebuilt_without_force_and_mended(build, tmp_path):
    first = build(tmp_path, *QUICK)
    (tmp_path / "mandel.parquet").write_bytes(b"damaged")
    assert build(tmp_path, *QUICK) == first


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("--seed 1", "seed"),
        ("--m2 3:5 --draws 1000", "draws"),
        ("--m2 4:9", "cells: this grid lacks 2 of them, such as mandel with levels 3x3"),
        ("--m2 3:5 --alpha 0.31", "alphas"),
    ],
)
def test_a_different_set_is_kept(build, run, contents, tmp_path, change, named):
    first = build(tmp_path, *QUICK, "--alpha", 0.33)
    message = refusal(run, *QUICK, "--alpha", 0.33, *change.split(), "--out", tmp_path)
    assert f"differs in {named}" in message
    assert "--force" in message
    assert contents(tmp_path) == first


def test_force_replaces_the_whole_set_and_nothing_else(build, run, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    assert "'thesis.tex'" in refusal(run, *QUICK, "--out", tmp_path)
    assert os.listdir(tmp_path) == ["thesis.tex"]
    build(tmp_path, *QUICK, "--force")
    found = build(tmp_path, "tukey", *QUICK[1:], "--force")
    assert set(found) == {"manifest.json", "tukey.parquet", "thesis.tex"}
    assert found["thesis.tex"] == b"mine"


def test_a_newer_format_is_not_replaced_unasked(build, run, tmp_path):
    manifest = json.loads(build(tmp_path, *QUICK)["manifest.json"]) | {"format_version": 2}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert "format version 2" in refusal(run, *QUICK, "--out", tmp_path)


def test_the_folder_itself_stays_be_it_current_or_behind_a_link(build, run, tmp_path, monkeypatch):
    real, link = tmp_path / "real", tmp_path / "link"
    link.symlink_to(real)
    build(link, *QUICK)
    inode = real.stat().st_ino
    monkeypatch.chdir(real)
    assert run("build", *QUICK, "--seed", 1, "--force", "--jobs", 1, "--out", ".").exit_code == 0
    assert (link.is_symlink(), real.stat().st_ino) == (True, inode)
    assert _store.open_set(".").seed == _store.open_set(link).seed == 1


def test_a_file_is_no_place_for_a_set(run, tmp_path):
    (tmp_path / "file").write_text("mine")
    assert "is a file" in refusal(run, *QUICK, "--out", tmp_path / "file")
    assert "cannot write to" in refusal(run, *QUICK, "--out", tmp_path / "file" / "set")
    assert (tmp_path / "file").read_text() == "mine"
