"""The time of the published build, and how a build scales. Run it on two quiet cores.

    python scripts/benchmarks/build.py [published] [same_values] [two_jobs] [growth]

If TABLEGEN_BASELINE is the folder of an earlier checkout, `published` also builds that one's set,
and must take at most 0.75 of its time, or 0.6 for that set's families alone.

Each time is from `tablegen build` in a new process, with the kernels already compiled.
Time is the wall clock's, start-up and writing included. Memory is the largest resident set of any
one worker, sampled five times a second. The exit status is 1 if a target is missed.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from harness.report import check, check_at_least, check_at_most, print_header, print_row, run_parts

ROOT = Path(__file__).resolve().parents[2]
SIZES = "cells", "bytes"
MIXED = "root_trace largest_root u lnk root_ratio lbi"
WARM_UP = f"{MIXED} --p 3:5 --q 5 --m1 3 --m2 3 --m3 3 --n 7"
# Between them these compile every kernel of the published set.
WARM_UPS = (
    WARM_UP,
    "--preset papers",
    "min_p --p 3:5 --q 5",
    "franck kksa piepho malik --m1 4:5 --m2 5:6",
    "lenth --n 7:8",
    "root_trace largest_root complex_root_trace complex_largest_root --p 50 --q 50",
    "complex_root_trace complex_largest_root complex_root_ratio --p 2:5 --q 5",
    "roy tracy_widom --p 2:3 --q 3 --df 9",
)
NEWER_WARM_UPS = (
    "root root_share --p 2:4 --q 6",
    "wilks pillai hotelling --p 2:3 --q 3 --df 9",
    "min_p lbi root_ratio --p 15 --q 15",
)
# Each simulated model of the published set, in a pool and out of one.
SIMULATED = "min_p lbi root_ratio --p 5:16 --q 16", "franck kksa piepho malik --m1 6 --m2 5:7"
SIMULATED += "lenth lenth_max --n 7:9", "w --m1 3 --m2 4 --m3 5"
SPEED_UP = f"{MIXED} --p 5:10 --q 21:40 --m1 5:6 --m2 6:8 --m3 8:12 --n 65:84"
# At a fixed p, a cell costs much the same whatever q is.
LIKE_CELLS = {
    "exact": ("root_trace --p 20 --q 301:{}", 300, 1500),
    "simulated": ("lbi --p 8 --q 101:{}", 100, 300),
}


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    worker_bytes: int


def children_cpu_seconds() -> float:
    return os.times().children_user + os.times().children_system


def build(
    arguments: str, jobs: int, out: Path | None = None, checkout: Path = ROOT, **variables: str
) -> Usage:
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "tablegen", "build", *arguments.split()]
        command += ["--jobs", str(jobs), "--out", str(out or scratch)]
        start, used, peak = time.perf_counter(), children_cpu_seconds(), 0
        environment = os.environ | {"PYTHONPATH": str(checkout)} | variables
        process = subprocess.Popen(command, stderr=log, cwd=checkout, env=environment)
        while process.poll() is None:
            with suppress(psutil.Error):
                for worker in psutil.Process(process.pid).children():
                    peak = max(peak, worker.memory_info().rss)
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
        if process.returncode:
            log.seek(0)
            sys.exit(f"build {arguments} failed\n{log.read()}")
        return Usage(time.perf_counter() - start, children_cpu_seconds() - used, peak)


def two_jobs() -> None:
    """The speed of two jobs over one, on a mixed grid."""
    build(WARM_UP, 1)
    print(f"build {SPEED_UP}")
    seconds = {1: 0.0, 2: 0.0}
    for jobs in (1, 2, 2, 1):  # this order cancels a steady drift in the machine's speed
        usage = build(SPEED_UP, jobs)
        seconds[jobs] += usage.seconds
        busy = usage.cpu_seconds / usage.seconds
        print(f"  --jobs {jobs}: {usage.seconds:.1f} s, {busy:.2f} cores busy", flush=True)
    check_at_least("  speed of two jobs over one", seconds[1] / seconds[2], 1.8)


def measure_growth(kind: str, template: str, offset: int, cells: int) -> None:
    sizes = (cells // 10, cells, 10 * cells)
    least, small, large = (build(template.format(offset + size), 2) for size in sizes)
    print(f"build {template.format('Q')} --jobs 2 ({kind})")
    for size, usage in zip(sizes, (least, small, large), strict=True):
        print(f"  {size:,} cells: {usage.seconds:.1f} s, {usage.worker_bytes / 1e6:.0f} MB")
    check_at_most("  time for ten times the cells", large.seconds / small.seconds, 11)
    # The differences cancel the start-up: the second step adds ten times as many cells.
    ratio = (large.seconds - small.seconds) / (small.seconds - least.seconds)
    check(f"  the same, without start-up: {ratio:.2f}, target 7 to 13", 7 <= ratio <= 13)
    ratio = large.worker_bytes / small.worker_bytes
    check_at_most("  memory a worker for ten times the cells", ratio, 1.2)


def growth() -> None:
    """Ten times as many cells of one cost."""
    for kind, grid in LIKE_CELLS.items():
        measure_growth(kind, *grid)


def build_set(
    arguments: str, jobs: int, checkout: Path = ROOT, **variables: str
) -> tuple[Usage, dict]:
    """A build's usage and its manifest."""
    with tempfile.TemporaryDirectory() as folder:
        usage = build(arguments, jobs, Path(folder), checkout, **variables)
        return usage, json.loads(Path(folder, "manifest.json").read_text())


def published() -> None:
    """The whole published set, with 2 jobs."""
    for warm_up in (*WARM_UPS, *NEWER_WARM_UPS):
        build(warm_up, 1)
    usage, manifest = build_set("", 2)
    cells, size = (sum(one[key] for one in manifest["tables"].values()) for key in SIZES)
    figures = f"{cells:,}", f"{usage.seconds:.0f}", f"{usage.worker_bytes / 1e6:.0f}"
    print_header("data version", "cells", "seconds", "MB a worker", "MB of tables")
    print_row(manifest["data_version"], *figures, f"{size / 1e6:.1f}", met=usage.worker_bytes < 1e9)
    check_at_most("MB of tables", size / 1e6, 32)
    if baseline := os.environ.get("TABLEGEN_BASELINE"):
        for warm_up in WARM_UPS:
            build(warm_up, 1, checkout=Path(baseline))
        earlier, described = build_set("", 2, Path(baseline))
        check_at_most("time over the earlier checkout's", usage.seconds / earlier.seconds, 0.75)
        alike = build(" ".join(described["tables"]), 2)
        check_at_most("the same, for its families alone", alike.seconds / earlier.seconds, 0.6)


def same_values() -> None:
    """Two jobs with an empty kernel cache, against one job with the cache that they leave."""
    with tempfile.TemporaryDirectory() as cache:
        for arguments in "--preset papers", *SIMULATED:
            sets = [build_set(arguments, jobs, NUMBA_CACHE_DIR=cache)[1] for jobs in (2, 1)]
            cold, warm = ([t["values_sha256"] for t in each["tables"].values()] for each in sets)
            check(f"build {arguments}: the same values_sha256 in {len(cold)} tables", cold == warm)


if __name__ == "__main__":
    run_parts(published, same_values, two_jobs, growth)
