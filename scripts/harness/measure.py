"""Time and peak memory, in this process or in a new one. A megabyte is 10^6 bytes."""

import inspect
import os
import pickle
import pkgutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

MOST_MEGABYTES = 1000  # for any one process


def best_seconds(
    *jobs: Callable[[], object], repeats: int = 1, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Each job's least time. The jobs take turns, so that a slow spell falls on them all."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            start = clock()
            job()
            best[i] = min(best[i], clock() - start)
    return best


def run_python(*arguments: str, **environment: str) -> None:
    subprocess.run([sys.executable, *arguments], env=os.environ | environment, check=True)


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float  # with those of its workers
    printed: str


def time_python(*arguments: str, **environment: str) -> Usage:
    """The cost of a new Python process. If it fails, the script ends with its message."""
    command, before, start = [sys.executable, *arguments], os.times(), time.perf_counter()
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    seconds, after = time.perf_counter() - start, os.times()
    if done.returncode:
        sys.exit(f"python {' '.join(arguments)} failed\n{done.stderr}")
    return Usage(seconds, sum(after[2:4]) - sum(before[2:4]), done.stdout)


def call_in_child(function: Callable[..., Any], *arguments: object, **environment: str) -> Any:
    """The result of a module-level function in a new process, which imports only its module."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "call")
        file.write_bytes(pickle.dumps((_name_function(function), arguments)))
        run_python(__file__, str(file), *sys.path, **environment)
        return pickle.loads(file.read_bytes())


def peak_megabytes(function: Callable[..., Any], *arguments: object) -> float:
    """The peak resident memory of a new process that makes this call. Needs Linux or macOS."""
    return call_in_child(_measure_peak, _name_function(function), arguments)


def rusage_megabytes(usage: Any) -> float:
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def _name_function(function: Callable[..., Any]) -> str:
    script = Path(inspect.getfile(function)).stem
    return f"{function.__module__.replace('__main__', script)}:{function.__name__}"


def _measure_peak(name: str, arguments: tuple) -> float:
    pkgutil.resolve_name(name)(*arguments)
    if sys.platform == "linux":  # where getrusage would start from the parent's peak
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    import resource

    return rusage_megabytes(resource.getrusage(resource.RUSAGE_SELF))


if __name__ == "__main__":  # the child of `call_in_child`, which replaces the call by its result
    file, sys.path[:] = Path(sys.argv[1]), sys.argv[2:]
    name, arguments = pickle.loads(file.read_bytes())
    file.write_bytes(pickle.dumps(pkgutil.resolve_name(name)(*arguments)))
