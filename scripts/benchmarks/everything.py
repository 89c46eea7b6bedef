"""Every public function and command, cold and warm, on a small and a large input.

    python scripts/benchmarks/everything.py [generator] [tests] [patterns] [trials] [commands]

Cold is the CPU time of a new process with an empty kernel cache, up to the end of its first call.
Warm is the best of several calls with compiled kernels, each on new data. For a command it is a
second process. Two inputs run at a time. The exit status is 1 if a target is missed.
"""

import io
import itertools
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness.measure import call_in_child, time_python
from harness.report import print_header, print_row, run_parts

import tablegen
from tablegen import _exact, _jit, additivity

WARM_SECONDS, MOST_WARM_CALLS = 0.2, 300  # for the repeats of one input
rng, new_sizes = np.random.default_rng(2718), itertools.count()


class Case(NamedTuple):
    """`draw` makes the arguments of a call from one of the two sizes."""

    call: Callable[..., object]
    draw: Callable[[Any], tuple]
    sizes: tuple[Any, Any]
    peer: Callable[..., object] | None = None  # its docstring names it
    least: tuple[float, float] = (0, 0)  # of its time over ours, at each size


# Inputs


def table(shape: tuple[int, ...]) -> tuple:
    effects = np.meshgrid(*map(rng.standard_normal, shape), indexing="ij")
    return (50 + sum(effects) + 0.3 * np.prod(effects, axis=0) + rng.standard_normal(shape),)


def square(side: int) -> tuple:
    return *table((side, side)), np.add.outer(np.arange(side), rng.permutation(side)) % side


def frame(shape: tuple[int, int, int]) -> tuple:
    import pandas as pd

    gen, env, rep = np.indices(shape).reshape(3, -1)
    y = table(shape[:2])[0][gen, env] + rng.standard_normal(gen.size)
    names = {"gen": np.char.add("g", gen.astype(str)), "env": np.char.add("e", env.astype(str))}
    return (pd.DataFrame(names | {"rep": rep + 1, "y": y}),)


def wide_frame(shape: tuple[int, int]) -> tuple:
    import pandas as pd

    rows, columns = ([f"{name}{i}" for i in range(n)] for name, n in zip("ge", shape, strict=True))
    return (pd.DataFrame(table(shape)[0], rows, columns),)


def trial(shape: tuple[int, int, int]) -> tuple:
    (data,) = frame(shape)
    return additivity.read_layout(data, response="y", factors=["gen", "env"], mean=True), data


@cache
def stored_rows() -> list[np.ndarray]:
    """Each stored alpha with its design, and a statistic between two stored values."""
    rows = tablegen.load_table("root_trace")
    alpha, p, q, value = (rows[name].to_numpy() for name in ("alpha", "p", "q", "critical_value"))
    usual = (alpha < 0.9) & (alpha > 0.001)
    return [column[usual] for column in (alpha, p, q, 0.5 * (value + np.roll(value, -1)))]


def stored(count: int) -> tuple:
    """Rows at random. A single row is always the same one, as in a loop over data sets."""
    rows = rng.integers(len(stored_rows()[0]), size=count) if count > 1 else [4321]
    drawn = tuple(column[rows] for column in stored_rows())
    return drawn if count > 1 else tuple(each.item() for each in drawn)


def new_design(size: tuple[int, int]) -> tuple:
    """A distribution that has not been computed yet."""
    return (tablegen.distribution("root_trace", p=size[0], q=size[1] + next(new_sizes)),)


@cache
def one_design() -> tablegen.Distribution:
    return tablegen.distribution("largest_root", p=7, q=23)


def points(count: int) -> tuple:
    return one_design(), rng.uniform(0.001, 0.999, count)


# What other libraries offer for the same job


def f_isf(alpha, p, q, _) -> None:
    """SciPy's `f.isf`"""
    from scipy import stats

    stats.f.isf(alpha, p, q)


def f_sf(_, p, q, x) -> None:
    """SciPy's `f.sf`"""
    from scipy import stats

    stats.f.sf(3 * x, p, q)


def chi_square(method: str, scale: float = 1.0) -> Callable:
    def peer(_, x) -> None:
        from scipy import stats

        getattr(stats.chi2, method)(scale * x, 47)

    peer.__doc__ = f"SciPy's `chi2.{method}`"
    return peer


def dense_roots(_, x) -> None:
    """NumPy's `eigvalsh`"""
    matrices = rng.standard_normal((x.size, 7, 23))
    np.linalg.eigvalsh(matrices @ matrices.mT)


def anova_lm(_, data) -> None:
    """statsmodels' `anova_lm`"""
    import statsmodels.api as sm

    sm.stats.anova_lm(sm.formula.ols("y ~ gen * env", data).fit())


def tukey_by_ols(y) -> None:
    """statsmodels' `OLS`"""
    import statsmodels.api as sm

    rows, columns = np.indices(y.shape).reshape(2, -1)
    design = np.hstack([np.eye(len(y))[rows], np.eye(y.shape[1])[columns, 1:]])
    fitted = sm.OLS(y.ravel(), design).fit().fittedvalues
    sm.OLS(y.ravel(), np.column_stack([design, fitted**2])).fit().pvalues[-1]


def build_roots(most_q: int) -> None:
    _exact.root_trace.cache_clear()
    with tempfile.TemporaryDirectory() as folder:
        tablegen.build(["root_trace"], out=folder, jobs=1, p=range(6, 10), q=range(20, most_q))


def save_plot(plot: Callable, y: np.ndarray) -> None:
    from matplotlib.figure import Figure

    plot(y, ax=Figure().subplots()).figure.savefig(io.BytesIO())


def method(name: str, scale: float = 1.0) -> Case:
    """A method of a distribution that is already computed."""

    def call(null, x) -> None:
        getattr(null, name)(scale * x)

    return Case(call, points, (1, 100_000), chi_square(name, scale))


def of_table(name: str, large: tuple[int, ...] = (170, 23), **options: Any) -> Case:
    return Case(
        partial(getattr(additivity, name), **options), table, ((7, 6, 4)[: len(large)], large)
    )


def of_trial(name: str, peer: Callable | None = None) -> Case:
    call = getattr(additivity, name)
    return Case(lambda layout, _: call(layout), trial, ((8, 5, 3), (45, 14, 3)), peer)


MILLION, DESIGNS, TWO_LEVELS = (1, 10**6), ((6, 210), (70, 4000)), ((2,) * 4, (2,) * 8)
GENERATOR = {
    "critical_value": Case(
        lambda alpha, p, q, _: tablegen.critical_value("root_trace", alpha, p=p, q=q),
        *(stored, MILLION, f_isf, (3, 3)),
    ),
    "pvalue": Case(
        lambda _, p, q, x: tablegen.pvalue("root_trace", x, p=p, q=q),
        *(stored, MILLION, f_sf, (2, 1)),
    ),
    "lookup": Case(
        lambda alpha, p, q, _: tablegen.lookup("root_trace", alpha, p=p, q=q), stored, (1, 10**4)
    ),
    "load_table": Case(tablegen.load_table, lambda name: (name,), ("lenth", "root_trace")),
    "distribution": Case(lambda null: null.median(), new_design, DESIGNS),
    **{
        f".{name}": method(name, 90.0) for name in ("sf", "cdf", "pdf", "logsf", "logcdf", "logpdf")
    },
    **{f".{name}": method(name) for name in ("isf", "ppf", "interval")},
    ".rvs": Case(lambda null, x: null.rvs(x.size), points, (1, 100_000), dense_roots),
    ".stats": Case(lambda null: null.stats("mvsk"), new_design, DESIGNS),
    ".power": Case(lambda null: null.power(np.arange(50.0, 300)), new_design, DESIGNS),
    ".detectable": Case(lambda null: null.detectable(), new_design, DESIGNS),
    "build": Case(build_roots, lambda most_q: (most_q,), (21, 120)),
}
TESTS = {
    "tukey": of_table("tukey")._replace(peer=tukey_by_ols),
    **{name: of_table(name) for name in ("mandel", "johnson_graybill", "tusell", "lbi")},
    **{name: of_table(name) for name in ("main_effects", "stepwise", "modified_tukey")},
    "root_test": of_table("root_test", family="root_ratio"),
    "milliken_graybill": of_table("milliken_graybill", terms=lambda fit: [fit**2, fit**3]),
    "tukey_latin": Case(additivity.tukey_latin, square, (5, 40)),
    "boik_marasinghe": of_table("boik_marasinghe", (23, 11, 6)),
    "multiway_lrt": of_table("multiway_lrt", (11, 7, 5)),
    "power": Case(additivity.power, lambda levels: (levels, 40.0), ((7, 6), (170, 23))),
    "example": Case(additivity.example, lambda name: (name,), ("davies", "variety_trial")),
}
PATTERNS = {
    **{name: of_table(name, (14, 23)) for name in ("franck", "kksa", "malik", "kkm")},
    **{name: of_table(name) for name in ("piepho", "combined")},
    "report": Case(additivity.report, wide_frame, ((7, 6), (170, 23))),
}
TRIALS = {
    "read_layout": Case(
        partial(additivity.read_layout, response="y", factors=["gen", "env"], mean=True),
        *(frame, ((8, 5, 3), (900, 40, 3))),
    ),
    "anova": of_trial("anova", anova_lm),
    "interaction_f": of_trial("interaction_f", anova_lm),
    "interaction_weighted": of_trial("interaction_weighted"),
    "separate_variances": Case(
        lambda y: additivity.separate_variances(y, counts=np.resize([8, 2], len(y))),
        *(table, ((6, 5), (170, 23))),
    ),
    "separation_power": Case(
        lambda a, b: additivity.separation_power((a, a), b, (2, 8), np.linspace(0, 3, 50)),
        *(tuple, ((5, 6), (85, 23))),
    ),
    "factorial_effects": Case(additivity.factorial_effects, table, TWO_LEVELS),
    "al_shiha_yang": Case(partial(additivity.al_shiha_yang, k=3), table, ((5, 4), (23, 14))),
    "biplot": Case(partial(save_plot, additivity.biplot), table, ((7, 6), (170, 23))),
    "half_normal_plot": Case(
        partial(save_plot, additivity.half_normal_plot), table, ((5, 4), (23, 14))
    ),
}
FUNCTIONS = GENERATOR | TESTS | PATTERNS | TRIALS
# Each command's options for a small and a large job. They run in a folder that `prepare` fills.
COMMANDS = {
    "families": ("", ""),
    "query": ("roy --p 3 --q 4 --df 25", "roy --p 150 --q 170 --df 4000"),
    "show": ("lnk --n 12", "root_trace --p 11:20 --q 301:340"),
    "plot": ("roy --p 3 --q 4 --df 25 --out a.png", "u --levels 9,14,40 --out a.png"),
    "power": ("roy --p 3 --q 4 --df 25 --power 0.8", "roy --p 8 --q 9 --df 20:220:5 --power 0.8"),
    "test": ("7x6.csv", "900x40.csv"),
    "build": ("lnk --n 9 --jobs 1 --force", "lnk --n 60:65 --jobs 1 --force"),
    "verify": ("small", ""),
    "release": ("--tables small --out release", "--out release"),
}


def seconds(call: Callable, case: Case, size: int) -> float:
    arguments = case.draw(case.sizes[size])
    with warnings.catch_warnings(action="ignore", category=tablegen.ResolutionWarning):
        start = time.process_time()
        call(*arguments)
        return time.process_time() - start


def cold_seconds(name: str, size: int) -> float:
    return time.process_time() + seconds(FUNCTIONS[name].call, FUNCTIONS[name], size)


def warm_seconds(call: Callable, case: Case, size: int) -> float:
    with _jit.compiled():
        times, end = [seconds(call, case, size)], time.process_time() + WARM_SECONDS
        while time.process_time() < end and len(times) < MOST_WARM_CALLS:
            times.append(seconds(call, case, size))
    return min(times)


def time_function(name: str, size: int) -> tuple[float, float, float | None]:
    """The cold and the warm time, and the peer's warm time."""
    case = FUNCTIONS[name]
    with tempfile.TemporaryDirectory() as folder:
        settings = {"NUMBA_CACHE_DIR": folder, "OPENBLAS_NUM_THREADS": "1"}
        cold = call_in_child(cold_seconds, name, size, **settings)
    peer = warm_seconds(case.peer, case, size) if case.peer else None
    return cold, warm_seconds(case.call, case, size), peer


def prepare(options: str) -> None:
    """Put what a command reads into the current folder."""
    if options.endswith(".csv"):
        (y,) = table(tuple(map(int, Path(options).stem.split("x"))))
        np.savetxt(options, y, "%.3f", ",")
    if "small" in options:
        tablegen.build(["lnk"], out="small", jobs=1, n=9)


def time_command(name: str, size: int) -> tuple[float, float, None]:
    words = "-m", "tablegen", name, *COMMANDS[name][size].split()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        prepare(COMMANDS[name][size])
        cold, warm = (time_python(*words, NUMBA_CACHE_DIR=folder).cpu_seconds for _ in range(2))
    return cold, warm, None


def format_size(size: Any) -> str:
    if isinstance(size, tuple):
        return f"2^{len(size)}" if set(size) == {2} else " x ".join(map(str, size))
    return f"{size:,}" if isinstance(size, int) else size


def format_time(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds > 0.095 else ("ms", 1e3) if seconds > 95e-6 else ("us", 1e6)
    return f"{float(f'{seconds * scale:.2g}'):g} {unit}"


def time_all(cases: dict, timer: Callable) -> None:
    print_header("call", "small; large", "cold", "warm", "beside", "times as fast")
    with ProcessPoolExecutor(2) as pool:
        jobs = {name: [pool.submit(timer, name, size) for size in (0, 1)] for name in cases}
        for name, case in cases.items():
            cold, warm, peers = zip(*(job.result() for job in jobs[name]), strict=True)
            times = ("; ".join(map(format_time, each)) for each in (cold, warm))
            if not isinstance(case, Case):
                print_row(
                    f"`{name}`", "; ".join(f"`{o}`" if o else "none" for o in case), *times, "", ""
                )
                continue
            ratios = np.divide(peers, warm) if case.peer else np.array([])
            beside = case.peer.__doc__ if case.peer else "", "; ".join(f"{r:.3g}" for r in ratios)
            met = not case.peer or bool((ratios >= case.least).all())
            print_row(
                f"`{name}`", "; ".join(map(format_size, case.sizes)), *times, *beside, met=met
            )


def generator() -> None:
    """The functions of `tablegen`, and the methods of a distribution."""
    time_all(GENERATOR, time_function)


def tests() -> None:
    """The tests of a table in `tablegen.additivity`."""
    time_all(TESTS, time_function)


def patterns() -> None:
    """The tests that search for a pattern, and those that combine tests."""
    time_all(PATTERNS, time_function)


def trials() -> None:
    """The rest of `tablegen.additivity`."""
    time_all(TRIALS, time_function)


def commands() -> None:
    """The command line."""
    time_all(COMMANDS, time_command)


if __name__ == "__main__":
    run_parts(generator, tests, patterns, trials, commands)
