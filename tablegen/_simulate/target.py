"""The records that describe a simulation, and the limits that several models share."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.simd import STEP

# A quantile needs this many draws expected on each side of it.
MIN_TAIL_DRAWS = 10

Support = tuple[float, float]


class NoDistribution(ValueError):
    """The statistic is constant or undefined at these dimensions, so a grid passes over them."""


@dataclass(frozen=True)
class Target:
    """One statistic of one null model. `models.simulation_of` says which share their draws."""

    model: str
    shape: tuple[int, ...]
    statistic: str
    index: tuple[int, ...] = ()  # picks among a statistic's forms, as j does for root j


class SimulatedStatistic(NamedTuple):
    """What is known of a statistic before any draw."""

    support: Callable[..., Support] = lambda *_: (0.0, math.inf)  # of the shape and the index
    # Of the shape: the values that each entry of the index may take.
    indices: Callable[..., Sequence[range]] = lambda *_: ()
    # The limits on the shape's first entry, which is p for a spectrum and n for effects.
    least: int = 1
    most: float = math.inf
    atom: float | None = None  # the one value that it takes with positive probability
    # Where its distribution function is not smooth: at an atom, and at the ratio from which a value
    # is itself trimmed from its divisor, where the density drops.
    breaks: tuple[float, ...] = ()
    # For a function of the roots: its values, from a `Spectra` and the index.
    of_spectra: Callable[..., Floats] | None = None


@dataclass(frozen=True)
class NullModel:
    """How one null model is simulated. `batch`, `seconds` and `check` take its shape."""

    key: int  # names its random streams, so it never changes
    # One array of values for each target, from a 64-bit generator.
    draw: Callable[[Sequence[Target], int, "np.random.Generator"], Iterable[Floats]]
    statistics: Mapping[str, SimulatedStatistic]
    batch: Callable[..., int]  # the usual size of a call to `draw`
    # A draw's rough cost on one core, with all of the usual statistics.
    # `scripts/benchmarks/simulation.py costs` holds it against a clock.
    seconds: Callable[..., float]
    check: Callable[..., None] = lambda *_: None  # raises ValueError for a shape that it lacks
    step: int = STEP  # every size is a multiple of this
    # The shape of the simulation that serves a shape, if several share one.
    shared: Callable[..., tuple[int, ...]] = lambda *shape: shape
    # For a two-way statistic: its values for a batch of residual tables.
    of_tables: Callable[[Floats], Floats] | None = None


def deferred(name: str) -> Callable[..., Any]:
    """The function "module:function" of this package, which loads numba only when it is called."""
    return lambda *arguments: resolve_name(f"tablegen._simulate.{name}")(*arguments)


def shared_effects(n: int) -> tuple[int]:
    """The most effects in the simulation of Lenth's ratios that serves n, and seven other n."""
    return (n | 7,)


def reduced_shape(sides: Sequence[int]) -> tuple[int, ...]:
    """The array that a draw of w searches: its last side need not exceed the others' product."""
    return (*sides[:-1], min(sides[-1], math.prod(sides[:-1])))


def search_rounds(shape: Sequence[int]) -> int:
    """Rounds of starts for the rank-one fit. Local maxima multiply with the free parameters."""
    return 1 + (sum(shape) - len(shape)) * (len(shape) - 2) // 8
