"""How a cell's power is computed. As in `methods.py`, the records import no kernel."""

from typing import NamedTuple

from tablegen._families.dimensions import Cell
from tablegen._families.methods import Exact, Method
from tablegen._simulate.target import Target

# The laws whose power is exact, each with the greatest min(p, q) if its family goes further.
EXACT_LAWS = {
    "largest_root": None,
    "complex_largest_root": None,
    "root_trace": None,
    "complex_root_trace": None,
    "studentized_root": 2000,
    "roy": None,
}


class ExactPower(NamedTuple):
    """The test rejects just when that of this family, one of `EXACT_LAWS`, does at this cell."""

    law: str
    cell: Cell


class SimulatedPower(NamedTuple):
    """The test's statistic, in a model that `_simulate/power.py` can give an effect."""

    target: Target


Power = ExactPower | SimulatedPower


def of_roots(method: Method, target: Target) -> Power:
    """Exact if the cell's statistic is a function of one of `EXACT_LAWS`, and else simulated."""
    if isinstance(method, Exact) and method.law in EXACT_LAWS:
        return ExactPower(method.law, target.shape)
    return SimulatedPower(target)


def of_any_root(target: Target) -> Power:
    """Root j or its share of the trace."""
    if target.index == (1,):
        law = {"root": "largest_root", "root_share": "root_trace"}[target.statistic]
        return ExactPower(law, target.shape)
    return SimulatedPower(target)


def of_manova(name: str, cell: Cell) -> Power:
    """With one root, every test of a MANOVA table is Roy's."""
    if cell[0] == 1:
        return ExactPower("roy", cell)
    return SimulatedPower(Target("manova", cell, name))


def of_multiway(name: str, levels: tuple[int, ...]) -> Power:
    """u or w. With two factors, both are l1 / trace."""
    if len(levels) == 2:
        return ExactPower("root_trace", (levels[0] - 1, levels[1] - 1))
    return SimulatedPower(Target(name, levels, name))
