"""What the tests on data need from a query, beyond the public functions and these imports."""

from typing import Any

from numpy.typing import ArrayLike

from tablegen import _engine
from tablegen._engine.alphas import SIMULATED_ALPHAS, check_resolved, draws_needed
from tablegen._families.dimensions import MAX_N, MAX_P, MAX_Q
from tablegen._query import pvalues
from tablegen._query.arguments import broadcast, floats, tested_family
from tablegen._query.critical import Entry
from tablegen._query.on_demand import MAX_SECONDS
from tablegen._query.pvalues import RESOLVED_DRAWS, PValues, warn_of_bounds
from tablegen._query.source import Source, TablesPath, checked_seed
from tablegen._simulate.target import MIN_TAIL_DRAWS


def detailed_pvalues(
    family: str, statistic: ArrayLike, dimensions: dict[str, Any], **options: Any
) -> PValues:
    """P-values with their draws and whether each is a bound. Any warning is left to the caller."""
    source = Source(tested_family(family), **options)
    points = broadcast(source, dimensions, "statistic", floats("statistic", statistic))
    return pvalues.find_pvalues(source, points)


def check_draws_and_seed(draws: int | None, seed: int | None) -> tuple[int | None, int | None]:
    return _engine.Choice(draws=draws).draws, checked_seed(seed)


def check_dimensions(family: str, **dimensions: Any) -> None:
    """Raise the ValueError that a query would, if the family has no distribution for a design."""
    tested_family(family).cell(**dimensions)


def resolved_alphas(entry: Entry) -> tuple[float, float]:
    """The least and the greatest alpha that the simulation behind a critical value can answer."""
    least = MIN_TAIL_DRAWS / entry.draws
    if entry.source == "table":
        least = max(least, SIMULATED_ALPHAS.min())
    return float(least), float(min(1 - least, SIMULATED_ALPHAS.max()))


def simulation_cost(
    family: str, dimensions: dict[str, Any], tables: TablesPath, seed: int | None
) -> tuple[int, float] | None:
    """The usual draws of a cell and their rough seconds, or None if a query simulates nothing."""
    source = Source(tested_family(family), tables, seed=seed)
    try:
        cell = source.family.cell(**dimensions)
    except ValueError:
        return None  # the test can say why in the user's terms
    choice = source.choice_for(cell)
    if choice.draws is None or source.rows(cell) is not None:
        return None
    return choice.draws, _engine.cost([(family, cell)], choice)
