"""How long a new user waits: whole commands, each with an empty kernel cache.

    python scripts/benchmarks/first_answers.py [exact] [simulated] [commands] [many_cells]

Every family in the registry is asked for a critical value that no table holds. The unit is a
process that imports numba, NumPy, scipy.special and pyarrow.parquet, and compiles one small loop.
Times are the wall clock's, so use two quiet cores. The exit status is 1 if a target is missed.
"""

import compileall
import json
import sys
import tempfile
from collections.abc import Iterator
from functools import cache

from harness.measure import Usage, time_python
from harness.report import print_header, print_row, run_parts

import tablegen
from tablegen._families import FAMILIES
from tablegen._families.methods import Simulated

UNIT = """
import numba, numpy, scipy.special, pyarrow.parquet

@numba.njit
def total(x):
    s = 0.0
    for i in range(x.size):
        s += x[i]
    return s

total(numpy.ones(9))
"""
MANY_CELLS = """
import numpy, tablegen
tablegen.critical_value("root_trace", 0.0123, p=numpy.arange(6, 46)[:, None], q=range(201, 251))
"""
MOST_UNITS, USUAL_MOST_UNITS = {"root_trace": 2, "roy": 2, "mauchly": 2}, 6
# A small design for any family, and the others that are timed.
SMALL = {"p": 5, "q": 18, "df": 25, "j": 2, "c": 2, "n": 15, "k": 4, "beta": 1}
DESIGNS = {
    "root_trace": [SMALL, {"p": 4, "q": 90}, {"p": 27, "q": 31}, {"p": 60, "q": 70}],
    "roy": [SMALL, {"p": 20, "q": 25, "df": 300}],
    "root_ratio": [SMALL | {"j": 5}, SMALL],
    "mean_roots": [SMALL | {"q": 180}],
    "u": [{"levels": (4, 7, 25)}],
    "w": [{"levels": (4, 5, 6)}],
    "lnk": [{"n": 130, "k": 5}],
}


def with_empty_cache(*arguments: str) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        return time_python(*arguments, NUMBA_CACHE_DIR=folder)


@cache
def unit() -> Usage:
    # pip compiles an install's bytecode, as it has the unit's. A checkout may have none.
    compileall.compile_dir(tablegen.__path__[0], quiet=1)
    return sorted(with_empty_cache("-c", UNIT) for _ in range(3))[1]


def start_table() -> None:
    print_header("command", "seconds", "CPU seconds", "units", "at most")
    print_row("The unit", f"{unit().seconds:.1f}", f"{unit().cpu_seconds:.1f}", 1, "")


def time_command(command: str, most: float, more: str = "") -> str:
    """Print the command's row, and return what the command printed."""
    used = with_empty_cache("-m", "tablegen", *command.split(), *more.split())
    units = used.seconds / unit().seconds
    figures = (f"{figure:.1f}" for figure in (used.seconds, used.cpu_seconds, units))
    print_row(f"`{command}`", *figures, most, met=units <= most)
    return used.printed


def queries(simulated: bool) -> Iterator[tuple[str, str]]:
    """Each family's name with the options of one of its designs, if that has this method."""
    for name, family in FAMILIES.items():
        for design in DESIGNS.get(name, [SMALL | {"levels": (5, 6)}]):
            taken = ["levels" if column[0] == "m" else column for column in family.columns]
            dimensions = {key: design[key] for key in taken if key in design}
            if isinstance(family.method(family.cell(**dimensions)), Simulated) == simulated:
                words = (f"--{key} {value}" for key, value in dimensions.items())
                yield name, " ".join(words).replace(", ", ",").replace("(", "").replace(")", "")


def time_queries(simulated: bool) -> None:
    start_table()
    for name, options in queries(simulated):
        more = "--json --alpha 0.123" if FAMILIES[name].tail else "--json"
        most = MOST_UNITS.get(name, USUAL_MOST_UNITS)
        if json.loads(time_command(f"query {name} {options}", most, more))["source"] == "table":
            sys.exit(f"a table answered for {name}, so nothing was timed")


def exact() -> None:
    """The families that are computed exactly."""
    time_queries(simulated=False)


def simulated() -> None:
    """The families that are simulated."""
    time_queries(simulated=True)


def commands() -> None:
    """An answer from the tables, and the other commands that compute."""
    start_table()
    time_command("query root_trace --p 5 --q 18", 0.5)  # from the tables
    for example in ("cholesterol", "davies", "latin_square", "split_plot", "variety_trial"):
        time_command(f"test --example {example}", USUAL_MOST_UNITS)
    for options in ("root_trace --p 5 --q 18", "roy --p 3 --q 4 --df 25", "u --levels 3,4,5"):
        time_command(f"power {options} --noncentrality 30", USUAL_MOST_UNITS)
    with tempfile.TemporaryDirectory() as folder:
        time_command("build --preset papers --jobs 2", 16, f"--out {folder}")


def many_cells() -> None:
    """2,000 new designs of root_trace in one process, which ends up compiled."""
    print_header("kernel cache", "seconds", "CPU seconds")
    with tempfile.TemporaryDirectory() as folder:
        for state in ("empty", "as the first run left it"):
            used = time_python("-c", MANY_CELLS, NUMBA_CACHE_DIR=folder)
            print_row(state, f"{used.seconds:.1f}", f"{used.cpu_seconds:.1f}")


if __name__ == "__main__":
    run_parts(exact, simulated, commands, many_cells)
