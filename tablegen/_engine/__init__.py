"""From a family's cell to its kernels. Importing this loads none of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from tablegen._checks import shown, whole
from tablegen._engine import alphas
from tablegen._engine.protocol import Law
from tablegen._engine.simulated import SimulatedLaw, TubeLaw, tube_mass
from tablegen._families import get_family
from tablegen._families.base import Request, Rows
from tablegen._families.methods import Exact, Method, ScaledF, Simulated
from tablegen._simulate.models import seconds_for, simulation_of
from tablegen._simulate.target import Target
from tablegen._store import round_up

if TYPE_CHECKING:
    from tablegen._simulate.run import Summary

METHODS = ("exact", "simulated")
MIN_DRAWS = 100
MAX_DRAWS = 10**11
MAX_SEED = 2**63 - 1
# One simulation cannot be split or resumed.
_MAX_GROUP_SECONDS = 24 * 3600

Simulate = Callable[[Target], "Summary"]


@dataclass(frozen=True)
class Choice:
    """The caller's `method` and `draws`. Only the first chooses between exact and simulated."""

    method: str | None = None  # with None, a cell is exact if it can be
    draws: int | None = None  # for whatever is simulated; with None, the published number

    def __post_init__(self) -> None:
        if not isinstance(self.method, str | None) or self.method not in (None, *METHODS):
            raise ValueError(f"method must be 'exact' or 'simulated', not {shown(self.method)}")
        if self.draws is not None:
            object.__setattr__(self, "draws", whole("draws", self.draws, MIN_DRAWS, MAX_DRAWS))


USUAL = Choice()


def method_of(request: Request, choice: Choice = USUAL) -> Method:
    """How a cell is computed. One that has a single method keeps it, whatever the choice."""
    method = get_family(request[0]).method(request[1])
    if choice.method == "simulated" and isinstance(method, Exact):
        method = method.simulation or method
    if choice.draws and isinstance(method, Simulated):
        return replace(method, draws=choice.draws)
    return method


def check_method(request: Request, choice: Choice) -> None:
    """Raise ValueError if the choice names a method that the cell lacks."""
    found = "simulated" if isinstance(method_of(request, choice), Simulated) else "exact"
    if choice.method not in (None, found):
        raise ValueError(
            f"{describe(request)} has no {choice.method} method, only the {found} one: "
            "leave out the method, or choose other dimensions"
        )


def describe(request: Request) -> str:
    return f"{request[0]} with {get_family(request[0]).describe(request[1])}"


def group_key(request: Request, choice: Choice = USUAL) -> tuple[str | int, ...]:
    """Requests with equal keys share one computation."""
    method = method_of(request, choice)
    if isinstance(method, Simulated):
        model, shape = simulation_of(method.target)
        return (model, *shape)
    return method.key if isinstance(method, Exact) else ("closed form", request[0], *request[1][:2])


def cost(requests: Sequence[Request], choice: Choice) -> float:
    """Rough seconds on one core for one group."""
    method = method_of(requests[0], choice)
    if isinstance(method, Simulated):
        return seconds_for(_draws_by_target(requests, choice)) + 1e-3 * len(requests)
    if not isinstance(method, Exact):
        return 1e-3 * len(requests)
    laws = {m.arguments: m.seconds for m in map(method_of, requests) if isinstance(m, Exact)}
    return sum(laws.values())


def check(requests: Sequence[Request], extra_alphas: Sequence[float], choice: Choice) -> None:
    """Raise ValueError at once if `compute` could not do this."""
    for request in requests if len(extra_alphas) else ():
        method = method_of(request, choice)
        if isinstance(method, Simulated) and get_family(request[0]).tail:
            extra = np.asarray(extra_alphas, dtype=float)
            simulated = extra[extra > tube_mass(method)]
            alphas.check_resolved(simulated, method.draws, describe(request))
    method = method_of(requests[0], choice)
    if isinstance(method, Simulated) and (seconds := cost(requests, choice)) > _MAX_GROUP_SECONDS:
        raise ValueError(
            f"{method.draws:,} draws for {describe(requests[0])} would take about "
            f"{seconds / 3600:,.0f} hours, past the limit of {_MAX_GROUP_SECONDS // 3600} hours "
            "for one simulation: ask for fewer draws"
        )


def compute(
    requests: Sequence[Request], extra_alphas: Sequence[float], seed: int, choice: Choice = USUAL
) -> list[Rows]:
    """The table rows of one group."""
    methods = [method_of(request, choice) for request in requests]

    @cache
    def summaries() -> dict[Target, "Summary"]:
        from tablegen._simulate import run

        draws = _draws_by_target(requests, choice)
        found = run.summarise(list(draws), list(draws.values()), seed)
        return dict(zip(draws, found, strict=True))

    def rows(request: Request, method: Method) -> Rows:
        tail = get_family(request[0]).tail
        if tail is None:
            return mean_row(request, choice, lambda target: summaries()[target])
        levels = np.union1d(_standard_alphas(method), extra_alphas)[::-1].copy()
        found = law(request, choice, lambda target: summaries()[target])
        value, error, used = found.quantile(levels, upper=tail == "upper")
        return Rows(levels, value, round_up(error), used)

    return list(map(rows, requests, methods))


def law(request: Request, choice: Choice, simulate: Simulate) -> Law:
    """A cell's distribution. `simulate` is called only once an answer needs it."""
    method = method_of(request, choice)
    if isinstance(method, Simulated):
        kind = TubeLaw if method.tube else SimulatedLaw
        run = partial(simulate, method.target)
        return kind(method, method.draws, describe(request), run)
    if isinstance(method, ScaledF):
        from tablegen._engine.closed_form import FLaw

        return FLaw(method)
    assert isinstance(method, Exact)
    from tablegen._engine.exact import KernelLaw, MappedLaw

    support = get_family(request[0]).support(request[1])
    return MappedLaw(method, support) if method.of_odds else KernelLaw(method)


def mean_row(request: Request, choice: Choice, simulate: Simulate) -> Rows:
    """The one row of a cell in a table of means."""
    method = method_of(request, choice)
    if isinstance(method, Exact):
        from tablegen._engine.exact import computed

        value, error = (each[request[1][-1] - 1] for each in computed(method))
        draws = 0
    else:
        assert isinstance(method, Simulated)
        summary = simulate(method.target)
        value, error, draws = summary.mean, summary.mean_error, summary.draws
    return Rows(np.array([np.nan]), np.array([value]), round_up([error]), np.array([draws]))


def _draws_by_target(requests: Sequence[Request], choice: Choice) -> dict[Target, int]:
    methods = (method_of(request, choice) for request in requests)
    return {method.target: method.draws for method in methods if isinstance(method, Simulated)}


def _standard_alphas(method: Method) -> np.ndarray:
    exact, simulated = alphas.EXACT_ALPHAS, alphas.SIMULATED_ALPHAS
    if not isinstance(method, Simulated):
        return exact
    resolved = simulated[alphas.draws_needed(simulated) <= method.draws]
    return np.union1d(resolved, exact[exact <= tube_mass(method)])
