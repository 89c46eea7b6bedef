"""Time and memory of `tablegen test` on large tables.

    python scripts/bench_report.py

Each case is a new process on one thread, which reads a CSV matrix of additive effects, three
multiplicative terms and normal noise, and prints the default report as JSON. An untimed run first
fills the compiler's cache. Memory is the peak resident size. Needs os.wait4, so Linux or macOS.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

COLUMNS = 50
TARGET_SECONDS = 30  # for 1,000 rows
TARGET_GROWTH = 10  # of time and of memory, for ten times the rows
EXPECTED = {"tukey", "mandel", "mandel_columns", "johnson_graybill", "lbi", "tusell", "stepwise"}
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def write_table(path: Path, rows: int, columns: int) -> None:
    normal = np.random.default_rng(0).standard_normal
    y = 100 + normal((rows, 1)) + normal(columns) + normal((rows, columns))
    y += 0.5 * normal((rows, 3)) @ normal((3, columns))
    lines = [",".join(["variety", *(f"site{j}" for j in range(columns))])]
    lines += [",".join([f"v{i}", *(f"{x:.4f}" for x in row)]) for i, row in enumerate(y)]
    path.write_text("\n".join(lines), encoding="utf-8")


def report(path: Path) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "tablegen", "test", str(path), "--json"]
    start = time.perf_counter()
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, stdout=output, env=os.environ | ONE_THREAD)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        if status or set(json.load(output)["tests"]) != EXPECTED:
            sys.exit(f"the report on {path.name} failed, or left out a test")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return seconds, usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    print(__doc__.split("\n\n", 2)[2])
    print(f"{'table':>12} {'wall s':>8} {'CPU s':>8} {'peak MB':>8}")
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in (1_000, 10_000):
            path = Path(folder, f"{rows}.csv")
            write_table(path, rows, COLUMNS)
            if not figures:
                report(path)
            figures.append(report(path))
            print(f"{rows:>7,} x {COLUMNS} " + " ".join(f"{x:8.1f}" for x in figures[-1]))
    small, large = figures
    checks = [
        ("1,000 rows, wall seconds", small[0], TARGET_SECONDS),
        ("ten times the rows, CPU time ratio", large[1] / small[1], TARGET_GROWTH),
        ("ten times the rows, memory ratio", large[2] / small[2], TARGET_GROWTH),
    ]
    print()
    for name, value, target in checks:
        print(f"{name}: {value:.2f} (at most {target}) {'ok' if value <= target else 'MISSED'}")
    sys.exit(any(value > target for _, value, target in checks))


if __name__ == "__main__":
    main()
