"""Cells computed while the caller waits: shared, remembered, and refused if they cannot finish."""

import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from tablegen import _engine
from tablegen._engine import Choice
from tablegen._engine.protocol import Law
from tablegen._families.base import Cell, Request, Rows
from tablegen._families.methods import Simulated
from tablegen._simulate.target import Target

if TYPE_CHECKING:
    from tablegen._simulate.run import Summary

MAX_SECONDS = 3600
REMEMBERED_SUMMARIES = 256
_SECONDS_BEFORE_A_BAR = 1.0

# By target, draws and seed; the least recently used come first.
_summaries: "dict[tuple[Target, int, int], Summary]" = {}
_lock = threading.Lock()


class _Simulation:
    """One run for cells that share their draws, made when the first of them needs it."""

    def __init__(self, requests: Sequence[Request], choice: Choice, seed: int) -> None:
        self._requests, self._choice, self._seed = requests, choice, seed
        self._draws = choice.draws or 0
        self._found: dict[Target, Summary] = {}

    def __call__(self, target: Target) -> "Summary":
        if target not in self._found:
            self._found = self._run()
        return self._found[target]

    def _run(self) -> "dict[Target, Summary]":
        methods = [_engine.method_of(request, self._choice) for request in self._requests]
        targets = [method.target for method in methods if isinstance(method, Simulated)]
        keys = {target: (target, self._draws, self._seed) for target in targets}
        with _lock:
            found = {target: _summaries[key] for target, key in keys.items() if key in _summaries}
        if missing := [target for target in keys if target not in found]:
            subject = _engine.describe(self._requests[0])
            if len(self._requests) > 1:
                subject += f" and {len(self._requests) - 1:,} more"
            check_time(
                _engine.cost(self._requests, self._choice), f"{self._draws:,} draws", subject
            )
            from tablegen._simulate import run

            with progress(self._draws, "draws", subject) as advance:
                summaries = run.summarise(missing, self._draws, self._seed, advance)
            found.update(zip(missing, summaries, strict=True))
        with _lock:
            for target, key in keys.items():
                _summaries.pop(key, None)
                _summaries[key] = found[target]
            while len(_summaries) > REMEMBERED_SUMMARIES:
                del _summaries[next(iter(_summaries))]
        return found


class Job(NamedTuple):
    """A cell to compute. Nothing runs until an answer is asked of it."""

    request: Request
    choice: Choice  # it has draws if and only if the cell is simulated
    simulate: _engine.Simulate

    @property
    def cell(self) -> Cell:
        return self.request[1]

    def law(self) -> Law:
        return _engine.law(self.request, self.choice, self.simulate)

    def mean_row(self) -> Rows:
        return _engine.mean_row(self.request, self.choice, self.simulate)


def jobs(choices: Mapping[Request, Choice], seed: int) -> Iterator[Job]:
    """The jobs group by group, so that only one group's summaries need be held at a time."""
    groups, name = _groups(choices), next(iter(choices))[0]
    # A lone simulation is checked when it starts, since its answer may not need it.
    if len(groups) > 1:
        check_time(seconds_for(choices), f"{len(choices):,} cells outside the tables", name)
    with progress(len(choices), "cells", name, wanted=len(groups) > 1) as advance:
        for (_, choice), requests in groups.items():
            simulation = _Simulation(requests, choice, seed)
            for request in requests:
                yield Job(request, choice, simulation)
            advance(len(requests))


def seconds_for(choices: Mapping[Request, Choice]) -> float:
    return sum(_engine.cost(requests, choice) for (_, choice), requests in _groups(choices).items())


def _groups(choices: Mapping[Request, Choice]) -> dict[tuple[object, Choice], list[Request]]:
    groups: dict[tuple[object, Choice], list[Request]] = defaultdict(list)
    for request, choice in choices.items():
        groups[_engine.group_key(request, choice), choice].append(request)
    return groups


def check_time(
    seconds: float, work: str, subject: str, other: str = ", or make a table with `tablegen build`"
) -> None:
    if seconds > MAX_SECONDS:
        raise ValueError(
            f"{work} for {subject} would take about {seconds / 3600:,.1f} hours, past the limit "
            f"of 1 hour for a query: ask for fewer draws or cells{other}"
        )


@contextmanager
def progress(
    total: int, unit: str, subject: str, wanted: bool = True
) -> Iterator[Callable[[int], None]]:
    """A function that advances a bar, which appears only on a terminal and only if work is long."""
    if not (wanted and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda done: None
        return
    from tqdm import tqdm

    with tqdm(
        total=total,
        desc=subject,
        unit=f" {unit}",
        unit_scale=total > 9999,
        delay=_SECONDS_BEFORE_A_BAR,
        leave=False,
    ) as bar:
        yield bar.update
