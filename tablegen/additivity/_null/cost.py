"""Roughly what a draw of the conditional simulation costs. It imports no kernel."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tablegen._simulate import models


@dataclass(frozen=True)
class Workload:
    """What a statistic's cost depends on."""

    shape: tuple[int, ...]
    cells: int  # those observed
    solved: int  # the effects that least squares solves for, once the widest term is absorbed


Cost = Callable[[Workload], float]  # seconds for one draw of a statistic, on one core


def seconds_per_draw(observed: NDArray[np.bool_], costs: Iterable[Cost]) -> float:
    """For a table with these observed cells, and statistics with these costs."""
    cells, solved = int(np.count_nonzero(observed)), 0
    if cells < observed.size:
        solved = sum(min(cells, observed.size // side) for side in sorted(observed.shape)[1:])
    work = Workload(observed.shape, cells, solved)
    return sum((cost(work) for cost in costs), 1e-7 + 5e-9 * cells + 1e-10 * solved**2)


def turned(cost: Cost) -> Cost:
    """The cost of the same statistic of the columns."""
    return lambda work: cost(replace(work, shape=work.shape[::-1]))


def per_cell(seconds: float) -> Cost:
    return lambda work: seconds * work.cells


def like_model(name: str) -> Cost:
    """The cost of a statistic that a simulated model of this name computes too."""
    return lambda work: models.seconds_per_draw(name, work.shape)


def best_product(work: Workload) -> float:
    return models.seconds_per_draw("w", tuple(sorted(work.shape)))


def sequential_product(work: Workload) -> float:
    *shorter, longest = sorted(work.shape)
    if len(shorter) == 1 and not work.solved:  # a complete table goes to LAPACK
        return all_roots(work) + 6e-8 * shorter[0] ** 2
    if len(shorter) == 1:
        return _largest_root(work.cells, shorter[0])
    return (
        math.prod(work.shape) * (3e-9 + 2e-10 * shorter[0])
        + sum(1.5e-9 * side**3 for side in shorter[:-1])
        + _largest_root(shorter[-1] * longest, shorter[-1])
    )


def all_roots(work: Workload) -> float:
    side = min(work.shape)
    return 1e-6 + work.cells * (3e-9 + 5e-11 * side) + 5e-11 * side**3


def permutation(work: Workload) -> float:
    """What a draw costs when it is a permutation, with its sums of squares by level."""
    return 3e-8 * work.cells + 2e-10 * work.solved**2


def slopes(work: Workload) -> float:
    if not work.solved:
        return 1e-9 * work.cells
    return 3e-9 * work.cells + 1e-10 * min(2 * work.shape[0], work.shape[1]) ** 2


def _largest_root(cells: int, side: int) -> float:
    steps = min(side, 8 * math.log(side))
    return 4e-10 * cells * steps
