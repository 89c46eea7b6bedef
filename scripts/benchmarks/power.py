"""The cost of a power curve.

    python scripts/benchmarks/power.py [curve] [limits] [simulated] [first]

The exit status is 1 if a target is missed.
"""

import time
from functools import partial

import first_answers
import numpy as np
from harness.measure import best_seconds, call_in_child, peak_megabytes
from harness.report import print_header, print_row, run_parts

import tablegen
from tablegen._engine.power import exact_curve, simulated_curve

POINTS, DRAWS = 50, 10_000
LEAST_RATIOS = {(9, 40): 15, (50, 200): 150}
MOST_SECONDS, MOST_MEGABYTES = 5, 400
# The slowest designs and levels that are known for each method.
LARGEST = [
    ("largest_root", {"p": 10**5, "q": 10**9}, 0.05),
    ("root_trace", {"p": 10**5, "q": 10**9}, 0.05),
    ("complex_root_trace", {"p": 10**5, "q": 10**9}, 1e-100),
    ("root_trace", {"p": 4, "q": 4}, 0.9999),
    ("studentized_root", {"p": 2000, "q": 10**9, "df": 1}, 1e-6),
    ("roy", {"p": 200, "q": 10**5, "df": 200}, 1e-20),
]
SIMULATED = [
    ("pillai", {"p": 5, "q": 8, "df": 40}),
    ("lbi", {"p": 10, "q": 40}),
    ("u", {"levels": (6, 6, 10)}),
    ("w", {"levels": (3, 3, 4)}),
    ("w", {"levels": (6, 6, 10)}),
]


def new_curve(family: str, sizes: dict, effects: np.ndarray, alpha: float = 0.05) -> np.ndarray:
    exact_curve.cache_clear()
    simulated_curve.cache_clear()
    return tablegen.distribution(family, **sizes).power(effects, alpha)


def dense_power(p: int, q: int, noncentrality: float, critical: float) -> float:
    generator, rejected = np.random.default_rng(0), 0
    for _ in range(DRAWS // 500):
        z = generator.standard_normal((500, p, q))
        z[:, 0, 0] += np.sqrt(noncentrality)
        roots = np.linalg.eigvalsh(z @ z.mT)
        rejected += np.count_nonzero(roots[:, -1] > critical * roots.sum(axis=1))
    return rejected / DRAWS


def curve() -> None:
    """A new curve of 50 points for root_trace, beside 10,000 batched NumPy draws at one point."""
    print_header("p, q", "curve, ms", "NumPy, ms", "ratio", "at least")
    for (p, q), least in LEAST_RATIOS.items():
        null = tablegen.distribution("root_trace", p=p, q=q)
        effects = np.linspace(0, null.detectable(0.999), POINTS)
        job = partial(new_curve, "root_trace", {"p": p, "q": q}, effects)
        dense = partial(dense_power, p, q, null.detectable(), null.isf(0.05))
        *ours, theirs = best_seconds(job, job, job, dense, repeats=3)
        ratio, times = theirs / min(ours), (f"{1e3 * min(ours):.1f}", f"{1e3 * theirs:.0f}")
        print_row(f"{p}, {q}", *times, f"{ratio:.0f}", least, met=ratio >= least)


def both_curves(family: str, sizes: dict, alpha: float) -> float:
    """The seconds for a curve of each kind of effect, with the search for its end."""
    null, start = tablegen.distribution(family, **sizes), time.process_time()
    for effect in "noncentrality", "spike":
        end = null.detectable(alpha + 0.99 * (1 - alpha), alpha, effect=effect)
        null.power(**{effect: np.linspace(0, end, POINTS)}, alpha=alpha)
    return time.process_time() - start


def limits() -> None:
    """Curves at the limits, each in a new process."""
    print_header("family", "design", "alpha", "seconds", "peak MB")
    for family, sizes, alpha in LARGEST:
        megabytes = peak_megabytes(both_curves, family, sizes, alpha)
        seconds = call_in_child(both_curves, family, sizes, alpha)
        met = seconds <= MOST_SECONDS and megabytes <= MOST_MEGABYTES
        figures = f"{alpha:g}", f"{seconds:.1f}", f"{megabytes:.0f}"
        print_row(f"`{family}`", described(sizes), *figures, met=met)


def simulated() -> None:
    """A new simulated curve, once its kernels are compiled."""
    print_header("family", "design", "seconds")
    for family, sizes in SIMULATED:
        job = partial(new_curve, family, sizes, np.linspace(0, 100, POINTS))
        (seconds,) = best_seconds(job, repeats=2)
        print_row(f"`{family}`", described(sizes), f"{seconds:.2f}", met=seconds <= MOST_SECONDS)


def described(sizes: dict) -> str:
    if "levels" in sizes:
        return " x ".join(map(str, sizes["levels"]))
    return ", ".join(f"{name} = {size:,}" for name, size in sizes.items())


def first() -> None:
    """Whole commands with an empty kernel cache, at a level that no table holds."""
    first_answers.start_table()
    for options, most in [
        ("largest_root --p 7 --q 31", 2),
        ("root_trace --p 7 --q 31", 2),
        ("complex_root_trace --p 7 --q 31", 2),
        ("roy --p 3 --q 4 --df 25", 2),
        ("studentized_root --p 6 --q 17 --df 25", 6),
    ]:
        first_answers.time_command(f"power {options}", most, "--power 0.8 --alpha 0.0123")


if __name__ == "__main__":
    run_parts(curve, limits, simulated, first)
