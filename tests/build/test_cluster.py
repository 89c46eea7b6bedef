"""Builds on a real Dask scheduler and workers, all on the loopback interface."""

import asyncio
import json
import logging
import socket
import subprocess
import sys
from dataclasses import replace

import psutil
import pytest

from tablegen._build import cluster, jobs

QUICK = ["mandel", "--m1", "3:4", "--m2", "3:4"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(start, gate, tmp_path):
    """Start a Dask command in a folder of its own, from which the build's is not visible."""

    def dask(*arguments, **environment):
        home = tmp_path / "cluster"
        home.mkdir(exist_ok=True)
        environment = gate.environment | environment
        environment["DASK_TEMPORARY_DIRECTORY"] = str(home)
        options = {"cwd": home, "env": environment, "stderr": subprocess.DEVNULL}
        return start("dask", *arguments, *LOOPBACK, **options)

    return dask


@pytest.fixture
def scheduler(dask, wait_for, tmp_path):
    """A scheduler's process, with its `address`."""
    file = tmp_path / "scheduler.json"
    process = dask("scheduler", "--port", 0, "--scheduler-file", file)
    wait_for(lambda: file.exists() and file.read_text().endswith("}"))
    process.address = json.loads(file.read_text())["address"]
    return process


@pytest.fixture
def add_worker(dask, scheduler):
    def add_worker(*arguments):
        return dask("worker", scheduler.address, "--nthreads", 1, "--no-nanny", *arguments)

    return add_worker


def test_a_cluster_that_loses_a_worker_writes_the_local_bytes(
    scheduler, add_worker, start_long_build, gate, wait_for, contents, long_set, tmp_path
):
    workers = [add_worker(), add_worker()]
    with cluster.distributed.Client(scheduler.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        builder = start_long_build(tmp_path / "set", "--scheduler", scheduler.address)
        wait_for(lambda: all(client.processing().values()))
        workers[0].kill()
    sockets = [psutil.Process(alive.pid).net_connections() for alive in (scheduler, workers[1])]
    assert {one.laddr.ip for several in sockets for one in several} == {"127.0.0.1"}
    gate.open()
    said = builder.communicate()[1]
    assert builder.returncode == 0, said
    assert "Traceback" not in said
    assert contents(tmp_path / "set") == long_set


def test_a_build_that_loses_its_scheduler_stops_and_resumes_locally(
    scheduler, add_worker, start_long_build, run, contents, long_grid, long_set, tmp_path
):
    add_worker()
    builder = start_long_build(tmp_path / "set", "--scheduler", scheduler.address)
    scheduler.kill()
    said = builder.communicate(timeout=120)[1]
    assert builder.returncode == 1
    assert f"lost the connection to the Dask scheduler at {scheduler.address}" in said
    assert "Traceback" not in said
    assert "Resuming" in run("build", *long_grid, "--jobs", 1, "--out", tmp_path / "set").stderr
    assert contents(tmp_path / "set") == long_set


def test_a_job_that_the_cluster_gives_up_on_stops_the_build(
    scheduler, add_worker, start_long_build, tmp_path
):
    workers = [add_worker(), add_worker()]
    with cluster.distributed.Client(scheduler.address, set_as_default=False) as client:
        client.run_on_scheduler(
            lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0)
        )
        client.wait_for_workers(2, timeout=120)
    builder = start_long_build(tmp_path / "set", "--scheduler", scheduler.address)
    workers[0].kill()
    assert "Error: the cluster gave up on a job" in builder.communicate(timeout=120)[1]


def test_a_result_that_is_lost_with_the_last_worker_stops_the_build(
    scheduler, add_worker, gate, monkeypatch
):
    def kill_first(future, timeout=None, result=cluster.distributed.Future.result):
        worker.kill()
        worker.wait()
        return result(future, timeout)

    gate.open()
    worker = add_worker()
    with cluster.connect(scheduler.address) as pool:
        monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS_SECONDS", 0)
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
        monkeypatch.setattr(cluster.distributed.Future, "result", kill_first)
        with pytest.raises(TimeoutError, match="has had no workers"):
            list(pool.run(jobs.plan([(("mandel", (3, 3)),)], (), 0)))


def test_a_cluster_without_fit_workers_is_refused(
    scheduler, add_worker, run, tmp_path, monkeypatch
):
    arguments = ["build", *QUICK, "--scheduler", scheduler.address, "--out", tmp_path / "set"]
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "WAIT_FOR_WORKERS_SECONDS", 0.1)
        assert "has had no workers" in run(*arguments).stderr
    add_worker("--preload", "import tablegen._version; tablegen._version.ENGINE_VERSION = 99")
    result = run(*arguments)
    assert result.exit_code == 1
    assert "has engine version 99" in result.stderr
    assert not (tmp_path / "set").exists()


def test_a_cluster_serves_a_notebook_and_leaves_its_logging_alone(
    scheduler, add_worker, gate, caplog
):
    async def cell():
        with cluster.connect(scheduler.address) as pool:
            logging.getLogger("notebook").error("my own fault")
            with pytest.raises(ValueError, match="this build has 99"):
                list(pool.run([replace(job, engine_version=99)]))
            return [done for done, _ in pool.run([job])]

    (job,) = jobs.plan([(("mandel", (3, 3)),)], (), 0)
    level = logging.getLogger("distributed").level
    gate.open()
    add_worker()
    assert asyncio.run(cell()) == [job]
    assert "my own fault" in caplog.text
    assert logging.getLogger("distributed").level == level


@pytest.mark.parametrize("listening", [False, True], ids=["closed port", "silent port"])
def test_a_scheduler_that_is_not_there_is_reported(run, tmp_path, monkeypatch, listening):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = run("build", *QUICK, "--scheduler", address, "--out", tmp_path / "set")
    assert result.exit_code == 1
    assert result.stderr == (
        f"Error: cannot reach a Dask scheduler at {address}: none answers there\n"
    )
    assert not (tmp_path / "set").exists()


def test_a_malformed_address_is_reported(run, tmp_path):
    result = run("build", *QUICK, "--scheduler", "typo://unused", "--out", tmp_path / "set")
    assert "at typo://unused: unknown address scheme 'typo'" in result.stderr


def test_the_missing_extra_is_named(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "tablegen._build.cluster")
    monkeypatch.delattr("tablegen._build.cluster")
    result = run("build", *QUICK, "--scheduler", "unused", "--out", tmp_path / "set")
    assert 'pip install "dask[distributed]"' in result.stderr
