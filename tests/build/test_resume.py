"""Whatever stops a build, the earlier set is whole and the same command finishes the job."""

import os
import re
import shutil
import signal

import psutil
import pytest

from tablegen import _engine, _store
from tablegen._build import grid
from tablegen._build.workers import fan_out

EARLIER = ["mandel", "--m1", "3:4", "--m2", "3:4"]
SHORT = ["lnk", "--n", "10:15", "--k", "1:2", "--draws", 1000, "--method", "simulated"]


def workers_of(builder):
    children = psutil.Process(builder.pid).children()
    return [child for child in children if "popen_loky" in " ".join(child.cmdline())]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("stop", "message"),
    [
        (lambda builder: os.killpg(builder.pid, signal.SIGINT), "Interrupted"),
        (lambda builder: builder.kill(), ""),
        (lambda builder: workers_of(builder)[0].kill(), "a worker process died"),
    ],
    ids=["ctrl-c", "kill -9", "dead worker"],
)
def test_a_stopped_build_carries_on_to_the_same_bytes(
    build, run, contents, start_long_build, wait_for, long_grid, long_set, tmp_path, stop, message
):
    earlier = build(tmp_path, *EARLIER)
    builder = start_long_build(tmp_path, "--jobs", 2, "--force")
    workers = workers_of(builder)
    assert len(workers) == 2
    stop(builder)
    wait_for(lambda: all(map(has_ended, workers)))
    said = builder.communicate()[1]
    assert builder.returncode != 0
    assert message in said
    assert "Traceback" not in said
    assert contents(tmp_path) == earlier | {".tablegen-build": None}

    resumed = run("build", *long_grid, "--jobs", 1, "--force", "--out", tmp_path)
    assert int(re.search(r"Resuming: (\d+) of", resumed.stderr)[1]) >= 3
    assert contents(tmp_path) == long_set


@pytest.mark.skipif(not psutil.LINUX, reason="looks at the libraries that a process has loaded")
def test_ctrl_c_while_the_workers_start_shows_no_traceback(
    start, wait_for, gate, long_grid, tmp_path
):
    def starting_workers():
        workers = workers_of(builder)
        return any("numpy" in part.path for worker in workers for part in worker.memory_maps())

    arguments = [*long_grid, "--jobs", 2, "--out", tmp_path / "set"]
    builder = start("tablegen", "build", *arguments, env=gate.environment)
    wait_for(starting_workers)
    os.killpg(builder.pid, signal.SIGINT)
    assert "Traceback" not in builder.communicate(timeout=120)[1]
    assert builder.returncode == 1


def test_ctrl_c_while_the_jobs_are_handed_out_is_not_lost():
    handed_out = []

    def parallel(jobs):
        signal.raise_signal(signal.SIGINT)
        handed_out.append(True)
        return (job for job in jobs)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            list(fan_out(parallel, []))
    finally:
        signal.signal(signal.SIGINT, handler)
    assert handed_out


def test_a_second_build_is_refused_and_does_the_first_no_harm(
    run, contents, start_long_build, gate, long_grid, long_set, tmp_path
):
    first = start_long_build(tmp_path, "--jobs", 1)
    for _ in range(2):
        second = run("build", *long_grid, "--force", "--out", tmp_path)
        assert second.exit_code == 1
        assert "another build is writing to" in second.stderr
    gate.open()
    assert first.wait() == 0
    assert contents(tmp_path) == long_set


@pytest.mark.parametrize("room", [1000, 30_000], ids=["for no shard", "for shards only"])
def test_a_full_disk_leaves_the_earlier_set(build, run, contents, tmp_path, monkeypatch, room):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr("tablegen._build.jobs._JOB_CELLS", 8)
    wider = ["mandel", "--m1", "3:15", "--m2", "3:15"]
    out = tmp_path / "set"
    earlier = build(out, *EARLIER)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        result = run("build", *wider, "--jobs", 1, "--force", "--out", out)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result.exit_code == 1
    assert f"cannot write to {out}: File too large" in result.stderr
    assert earlier.items() <= contents(out).items()
    assert ("169 of 169 cells" in result.stderr) == (room > 1000)
    assert not list(out.glob(".*/staged"))
    assert build(out, *wider, "--force") == build(tmp_path / "undisturbed", *wider)


@pytest.fixture
def computed(monkeypatch):
    """The groups that this process has computed."""
    groups, compute = [], _engine.compute
    monkeypatch.setattr("tablegen._build.jobs._JOB_CELLS", 1)
    monkeypatch.setattr(_engine, "compute", lambda *job: groups.append(job[0]) or compute(*job))
    return groups


@pytest.fixture
def stopped(run, computed, tmp_path, monkeypatch):
    """A folder in which a build of SHORT was interrupted after four of its six jobs."""
    compute = _engine.compute

    def until_interrupted(*job):
        if len(computed) == 4:
            raise KeyboardInterrupt
        return compute(*job)

    with monkeypatch.context() as patch:
        patch.setattr(_engine, "compute", until_interrupted)
        assert run("build", *SHORT, "--jobs", 1, "--out", tmp_path / "set").exit_code == 1
    computed.clear()
    return tmp_path / "set"


def test_finished_jobs_are_not_computed_again(build, stopped, computed, tmp_path):
    with pytest.raises(ValueError, match="has not finished"):
        _store.open_set(stopped)
    resumed = build(stopped, *SHORT)
    assert len(computed) == 2
    assert resumed == build(tmp_path / "undisturbed", *SHORT)


def test_damaged_or_misplaced_shards_are_computed_again(build, stopped, computed, tmp_path):
    flipped, truncated, misplaced, sound = stopped.glob(".*/shards/*")
    content = flipped.read_bytes()
    flipped.write_bytes(content[:-20] + bytes([content[-20] ^ 1]) + content[-19:])
    truncated.write_bytes(b"")
    shutil.copy(sound, misplaced)
    resumed = build(stopped, *SHORT)
    assert len(computed) == 5
    assert resumed == build(tmp_path / "undisturbed", *SHORT)


@pytest.mark.parametrize(
    "change",
    ["--seed 1", "--draws 2000", "--alpha 0.33", "--n 11:16", "ENGINE_VERSION", "__version__"],
)
def test_shards_of_another_build_are_never_used(build, stopped, computed, monkeypatch, change):
    if hasattr(grid, change):
        monkeypatch.setattr(grid, change, getattr(grid, change) * 2)
        change = ""
    assert set(build(stopped, *SHORT, *change.split())) == {"lnk.parquet", "manifest.json"}
    assert len(computed) == 6
