import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

import tablegen
from tablegen._cli import main

# Some twenty jobs, so that a build can be stopped half way.
LONG = ["lnk", "--n", "30:49", "--k", "1:3", "--draws", "200000", "--method", "simulated"]

# Run by every Python process that has the gate's folder on its path.
GATE = """
import functools, itertools, pathlib, time
from tablegen._build import jobs

def held(compute, begun=itertools.count(1), gate=pathlib.Path(__file__).with_name("open")):
    @functools.wraps(compute)
    def compute_or_wait(job):
        if next(begun) > 3:
            while not gate.exists():
                time.sleep(0.01)
        return compute(job)
    return compute_or_wait

jobs.compute = held(jobs.compute)
"""


def _run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def _contents(folder):
    """Every file's bytes by name. A folder left behind shows as None."""
    return {path.name: path.read_bytes() if path.is_file() else None for path in folder.iterdir()}


@pytest.fixture(scope="session")
def run():
    """Run the command line in this process."""
    return _run


@pytest.fixture(scope="session")
def contents():
    return _contents


@pytest.fixture(scope="session")
def build():
    """Build in this process, unless --jobs says otherwise, and give the folder's contents."""

    def build(out, *arguments):
        result = _run("build", "--jobs", 1, *arguments, "--out", out)
        assert result.exit_code == 0, result.output
        return _contents(out)

    return build


@pytest.fixture(scope="session")
def long_grid():
    return LONG


@pytest.fixture(scope="session")
def long_set(build, tmp_path_factory):
    """What an undisturbed build of `long_grid` writes."""
    return build(tmp_path_factory.mktemp("long"), *LONG)


@pytest.fixture(scope="session")
def wait_for():
    def wait_for(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "waited too long"
            time.sleep(0.01)
        return found

    return wait_for


@pytest.fixture
def start():
    """Start `python -m ...` in a process group of its own. None of it outlives the test."""
    if os.name != "posix":
        pytest.skip("needs signals and process groups")
    started = []

    def start(*arguments, **options):
        options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True} | options
        # A shell starts a background test run with Ctrl-C ignored, which children would inherit.
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        started.append(subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options))
        signal.signal(signal.SIGINT, handler)
        return started[-1]

    yield start
    for process in started:
        with process, suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def gate(tmp_path_factory):
    """Each process with `gate.environment` does three jobs, and then waits for `gate.open()`.

    So a build is still under way when a test acts on it, however slowly the test runs.
    """
    folder = tmp_path_factory.mktemp("gate")
    (folder / "sitecustomize.py").write_text(GATE)
    path = os.pathsep.join([str(folder), str(Path(tablegen.__file__).parents[1])])
    return SimpleNamespace(
        environment=os.environ | {"PYTHONPATH": path}, open=(folder / "open").touch
    )


@pytest.fixture
def start_long_build(start, wait_for, gate):
    """Start a build of `long_grid` behind the gate, and come back once it has saved some shards."""

    def start_long_build(out, *arguments):
        process = start("tablegen", "build", *LONG, "--out", out, *arguments, env=gate.environment)
        wait_for(
            lambda: len(list(out.glob(".*/shards/*.shard"))) >= 3 or process.poll() is not None
        )
        assert process.poll() is None, process.communicate()[1]
        return process

    return start_long_build
