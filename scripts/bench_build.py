"""How a build scales with workers and with its grid. Run it on a quiet machine with two cores.

    python scripts/bench_build.py              about four minutes
    python scripts/bench_build.py --full DIR   the published set, built into DIR

Each figure is from `python -m tablegen build` in a new process, with the kernels already compiled.
Time is the wall clock's, start-up and writing included. Memory is the largest resident set of any
one worker, sampled five times a second.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

MIXED = "root_trace largest_root u lnk root_ratio lbi"
WARM_UP = f"{MIXED} --p 3:5 --q 5 --m1 3 --m2 3 --m3 3 --n 7"
SPEED_UP = f"{MIXED} --p 5:10 --q 21:40 --m1 5:6 --m2 6:8 --m3 8:12 --n 65:84"
# At a fixed p, a cell costs much the same whatever q is.
LIKE_CELLS = {
    "exact": ("root_trace --p 20 --q 301:{}", 300, 400),
    "simulated": ("lbi --p 8 --q 101:{}", 100, 40),
}


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    worker_bytes: int


def children_cpu_seconds() -> float:
    return os.times().children_user + os.times().children_system


def build(arguments: str, jobs: int, out: Path | None = None) -> Usage:
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "tablegen", "build", *arguments.split()]
        command += ["--jobs", str(jobs), "--out", str(out or scratch)]
        start, used, peak = time.perf_counter(), children_cpu_seconds(), 0
        process = subprocess.Popen(command, stderr=None if out else log)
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


def report(figure: str, value: float, target: str, met: bool) -> None:
    print(
        f"  {figure:<44}{value:>8.2f}   target {target}: {'met' if met else 'MISSED'}", flush=True
    )


def speed_up() -> None:
    print(f"build {SPEED_UP}")
    seconds = {1: 0.0, 2: 0.0}
    for jobs in (1, 2, 2, 1):  # this order cancels a steady drift in the machine's speed
        usage = build(SPEED_UP, jobs)
        seconds[jobs] += usage.seconds
        busy = usage.cpu_seconds / usage.seconds
        print(f"  --jobs {jobs}: {usage.seconds:.1f} s, {busy:.2f} cores busy", flush=True)
    ratio = seconds[1] / seconds[2]
    report("speed of two jobs over one", ratio, "at least 1.8", ratio >= 1.8)


def growth(kind: str, template: str, offset: int, cells: int) -> None:
    sizes = (cells // 10, cells, 10 * cells)
    least, small, large = (build(template.format(offset + size), 2) for size in sizes)
    print(f"build {template.format('Q')} --jobs 2 ({kind})")
    for size, usage in zip(sizes, (least, small, large), strict=True):
        print(
            f"  {size:,} cells: {usage.seconds:.1f} s, {usage.worker_bytes / 1e6:.0f} MB a worker"
        )
    ratio = large.seconds / small.seconds
    report("time for ten times the cells", ratio, "at most 11", ratio <= 11)
    # The differences cancel the start-up: the second step adds ten times as many cells.
    ratio = (large.seconds - small.seconds) / (small.seconds - least.seconds)
    report("the same, without start-up", ratio, "about 10", 7 <= ratio <= 13)
    ratio = large.worker_bytes / small.worker_bytes
    report("memory a worker for ten times the cells", ratio, "at most 1.2", ratio <= 1.2)


def full(out: Path) -> None:
    usage = build("", 2, out)
    minutes, gigabytes = usage.seconds / 60, usage.worker_bytes / 1e9
    megabytes = sum(path.stat().st_size for path in out.iterdir()) / 1e6
    print("build --jobs 2")
    report("minutes", minutes, "at most 30", minutes <= 30)
    report("GB a worker", gigabytes, "under 2", gigabytes < 2)
    report("MB of tables", megabytes, "at most 25", megabytes <= 25)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--full", type=Path, metavar="DIR", help="an empty or new folder")
    out = parser.parse_args().full
    if out and out.exists() and any(out.iterdir()):
        parser.error(f"{out} is not empty, and a resumed build would be timed too short")
    print(__doc__.split("\n\n")[-1])
    build(WARM_UP, 1)
    if out:
        full(out)
    else:
        speed_up()
        for kind, grid in LIKE_CELLS.items():
            growth(kind, *grid)


if __name__ == "__main__":
    main()
