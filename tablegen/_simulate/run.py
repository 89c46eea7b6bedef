"""Run a simulation: random streams, batches, and a summary of each statistic.

A stream is keyed by the seed, the model, its shape and the number of the block of draws, and by
nothing else. Every kernel call is one short batch, so Ctrl-C and progress reports get through.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.histogram import Summary, Tally
from tablegen._simulate.models import MODELS, checked_statistic, simulation_of
from tablegen._simulate.pools import POOLS
from tablegen._simulate.pools.tally import fill as fill_pool
from tablegen._simulate.target import NullModel, Target

__all__ = ["Summary", "sample", "summarise"]

_BATCHES_PER_BLOCK = 64


def summarise(
    targets: Sequence[Target],
    draws: int | Sequence[int],
    seed: int,
    progress: Callable[[int], None] | None = None,
) -> list[Summary]:
    """Run one simulation, with one number of draws or one for each target of a pool.

    After each batch, `progress` is told by how many draws the end has come nearer.
    """
    wanted = np.broadcast_to(draws, len(targets)).tolist()
    tallies = [Tally(t, checked_statistic(t), n) for t, n in zip(targets, wanted, strict=True)]
    if len(simulations := set(map(simulation_of, targets))) != 1:
        raise ValueError("one simulation serves targets of exactly one model and shape")
    if min(wanted) < 1 or seed < 0:
        raise ValueError(f"draws must be at least 1 and seed at least 0, not {draws} and {seed}")
    ((name, shape),) = simulations
    if name in POOLS:
        batches = fill_pool(POOLS[name], shape, tallies, _streams(seed, POOLS[name].key, shape))
    else:
        batches = _fill(MODELS[name], shape, tallies, _streams(seed, MODELS[name].key, shape))
    left = max(wanted)
    while left:
        next(batches)
        before, left = left, max(tally.left for tally in tallies)
        if progress is not None:
            progress(before - left)
    return [tally.summary() for tally in tallies]


def _streams(seed: int, key: int, shape: Sequence[int]) -> Iterator[np.random.Generator]:
    """The generator of each batch in turn."""
    for block in itertools.count():
        seeds = np.random.SeedSequence(seed, spawn_key=(key, len(shape), *shape, block))
        yield from itertools.repeat(_generator(seeds), _BATCHES_PER_BLOCK)


def _fill(
    model: NullModel,
    shape: Sequence[int],
    tallies: Sequence[Tally],
    generators: Iterator[np.random.Generator],
) -> Iterator[None]:
    """Draw and count a batch at each step."""
    targets, batch = [tally.target for tally in tallies], model.batch(*shape)
    for generator in generators:
        size = min(batch, max(tally.left for tally in tallies))
        rows = model.draw(targets, size + -size % model.step, generator)
        for tally, row in zip(tallies, rows, strict=True):
            tally.add(row)
        yield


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
