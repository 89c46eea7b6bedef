"""Run a simulation: random streams, batches, and a summary of each statistic.

A stream is keyed by the seed, the model, its shape and the number of the block of draws, and by
nothing else. Every kernel call is one short batch, so Ctrl-C and progress reports get through.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.histogram import Histogram, Summary
from tablegen._simulate.models import MODELS, checked_statistic, simulation_of
from tablegen._simulate.target import Kept, Target

__all__ = ["Summary", "sample", "summarise"]

_BATCHES_PER_BLOCK = 64
# The first batch sets the bins, so one that is smaller than this is joined to those after it.
_PILOT_DRAWS = 64


def summarise(
    targets: Sequence[Target],
    draws: int | Sequence[int],
    seed: int,
    progress: Callable[[int], None] | None = None,
) -> list[Summary]:
    """Run one simulation, with one number of draws or one for each target.

    After each batch, `progress` is told by how many draws the end has come nearer.
    """
    wanted = np.broadcast_to(draws, len(targets)).tolist()
    tallies = [_Tally(*each) for each in zip(targets, wanted, strict=True)]
    if len(simulations := set(map(simulation_of, targets))) != 1:
        raise ValueError("one simulation serves targets of exactly one model and shape")
    if min(wanted) < 1 or seed < 0:
        raise ValueError(f"draws must be at least 1 and seed at least 0, not {draws} and {seed}")
    ((name, shape),) = simulations
    model, unfinished, left = MODELS[name], tallies, max(wanted)
    batch = model.batch(*shape)
    for number in itertools.count():
        block, within = divmod(number, _BATCHES_PER_BLOCK)
        if within == 0:
            key = (model.key, len(shape), *shape, block)
            generator = _generator(np.random.SeedSequence(seed, spawn_key=key))
        size = min(batch, left + -left % model.step)
        rows = model.draw([tally.target for tally in unfinished], size, generator)
        for tally, row in zip(unfinished, rows, strict=True):
            tally.add(row)
        before, left = left, max(tally.left for tally in unfinished)
        if progress is not None:
            progress(before - left)
        if not (unfinished := [tally for tally in unfinished if tally.left]):
            break
    return [tally.histogram.summary() for tally in tallies]


class _Tally:
    """One target's histogram, and the number of draws that it still needs."""

    histogram: Histogram

    def __init__(self, target: Target, draws: int) -> None:
        self.target, self.left = target, draws
        self._known, self._draws = checked_statistic(target), draws
        self._pilot: list[Floats] | None = []

    def add(self, values: Floats | Kept) -> None:
        if isinstance(values, Kept):
            if self._pilot is None:
                self.histogram.add_kept(values._replace(columns=values.columns[: self.left]))
                self.left = max(self.left - len(values.columns), 0)
                return
            values = values.values[values.columns]
        values = values[: self.left]
        self.left -= len(values)
        if self._pilot is None:
            self.histogram.add(values)
            return
        self._pilot.append(values)
        if self._draws - self.left >= min(_PILOT_DRAWS, self._draws):
            known, pilot, self._pilot = self._known, np.concatenate(self._pilot), None
            bounds = known.support(*self.target.shape, *self.target.index)
            self.histogram = Histogram(bounds, pilot, self._draws, known.atom, not known.breaks)


def sample(target: Target, size: int, generator: np.random.Generator) -> Floats:
    """Draws of one statistic, from its own model and never from a pool."""
    checked_statistic(target)
    model = MODELS[target.model]
    batch = model.batch(*target.shape)
    # The kernels need 64-bit words and take no lock, so the caller's generator only seeds them.
    own = _generator(np.random.SeedSequence(generator.integers(2**32, size=8, dtype=np.uint32)))
    values = np.empty(size)
    for start in range(0, size, batch):
        wanted = min(batch, size - start)
        (row,) = model.draw([target], wanted + -wanted % model.step, own)
        values[start : start + wanted] = row[:wanted]
    return values


def _generator(seeds: np.random.SeedSequence) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seeds))
