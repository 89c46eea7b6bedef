"""Hold a sample of a set's exact cells against a simulation, which shares no code with them.

Recomputing a cell shows that the file has what the engine gives. This shows that both are right:
the number of draws beyond a true critical value is binomial, with probability alpha.
"""

import hashlib
from collections.abc import Iterator

import numpy as np

from tablegen._errors import TableError
from tablegen._families import FAMILIES
from tablegen._families.base import Cell, Rows
from tablegen._families.methods import Witness
from tablegen._simulate.models import seconds_per_draw
from tablegen._store import StoredTable, TableSet

_CELLS_PER_TABLE = 3
_SECONDS_PER_CELL = 0.25
_FEWEST_DRAWS, _MOST_DRAWS = 1000, 10**6
# The chance that a right value is refused. A set's sample has a few thousand values.
_FALSE_ALARM = 1e-12


def check(tables: TableSet) -> int:
    """The number of cells that were checked. All agreed; else this raises TableError."""
    # The manifest seeds everything, so that a failure can be repeated.
    generator = np.random.default_rng(list(hashlib.sha256(tables.manifest_text).digest()))
    checked, faults = 0, []
    for table in map(tables.table, tables.names):
        for cell, rows, witness, draws in _sample(table, generator):
            checked += 1
            if fault := _disagreement(rows, table.tail == "upper", witness, draws, generator):
                faults.append(f"{table.path}: at {FAMILIES[table.name].describe(cell)}, {fault}")
                break
    if faults:
        raise TableError("\n".join(faults))
    return checked


def _sample(
    table: StoredTable, generator: np.random.Generator
) -> Iterator[tuple[Cell, Rows, Witness, int]]:
    """A few cells with exact values, each with its simulation and the draws that time allows."""
    witness_of = FAMILIES[table.name].witness
    if witness_of is None:
        return
    exact = [(cell, rows) for cell, rows in table.cells() if not rows.draws.all()]
    for number in generator.permutation(len(exact))[:_CELLS_PER_TABLE]:
        cell, rows = exact[number]
        witness = witness_of(cell)
        seconds = sum(seconds_per_draw(target.model, target.shape) for target in witness.targets)
        draws = min(int(_SECONDS_PER_CELL / seconds), _MOST_DRAWS)
        if draws >= _FEWEST_DRAWS:
            yield cell, rows, witness, draws


def _disagreement(
    rows: Rows, upper: bool, witness: Witness, draws: int, generator: np.random.Generator
) -> str | None:
    from scipy import special

    from tablegen._simulate import run

    parts = [run.sample(target, draws, generator) for target in witness.targets]
    sample = np.sort(witness.combine(*parts))
    alpha, value = rows.alpha[rows.draws == 0], rows.value[rows.draws == 0]
    if upper:
        beyond = draws - np.searchsorted(sample, value, side="right")
    else:
        beyond = np.searchsorted(sample, value, side="left")
    as_few, as_many = special.bdtr(beyond, draws, alpha), special.bdtrc(beyond - 1, draws, alpha)
    chance = 2 * np.minimum(as_few, as_many)
    if (chance >= _FALSE_ALARM).all():
        return None
    worst = chance.argmin()
    return (
        f"alpha = {alpha[worst]:g}, the table has the exact value {value[worst]:.13g}, but "
        f"{beyond[worst]:,} of {draws:,} simulated draws lie beyond it, where about "
        f"{alpha[worst] * draws:,.0f} should"
    )
