"""Count a pool's draws, until each of its cells has all that it needs."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._jit import kernel
from tablegen._simulate.histogram import Histogram, Tally
from tablegen._simulate.pools import Batch, PoolModel, wishart_shape
from tablegen._simulate.pools.rejection import Keepers, Places
from tablegen._simulate.simd import STEP


def fill(
    model: PoolModel,
    shape: Sequence[int],
    tallies: Sequence[Tally],
    generators: Iterator[np.random.Generator],
) -> Iterator[None]:
    """Draw a batch at each step. Batches are whole, so that no cell depends on another's needs."""
    p, first, last = shape
    places = {tally: wishart_shape(tally.target)[1] - first for tally in tallies}
    # The tallies of one statistic share their bins, if they have the same draws.
    groups: dict[tuple[object, ...], list[Tally]] = {}
    for tally in tallies:
        target = tally.target
        groups.setdefault((target.statistic, target.index, tally.draws), []).append(tally)
    shared: dict[tuple[object, ...], _SharedHistogram] = {}
    for generator in generators:
        batch = model.batch(*shape, model.size, generator)
        keepers = Keepers(p, first, last, batch.squares, generator)
        counts = keepers.counts.tolist()
        for key, group in groups.items():
            if not (unfinished := [tally for tally in group if tally.left]):
                continue
            known, target = group[0].statistic, group[0].target
            if target.statistic == model.least_pvalue:
                for tally in unfinished:
                    tally.add(_least_pvalues(batch, keepers, first, places[tally]))
                continue
            values = batch.values(known, target.index)
            if key not in shared:
                shared[key] = _SharedHistogram(group[0], values, last - first + 1)
            for tally in unfinished:
                if (kept := counts[places[tally]]) < tally.left:
                    tally.left -= kept
                else:
                    tally.histogram = shared[key].of_cell(places[tally])
                    tally.add(keepers.take(places[tally], values[None], tally.left)[0])
            shared[key].add_kept(values, keepers)
        yield


def _least_pvalues(batch: Batch, keepers: Keepers, first: int, k: int) -> Floats:
    parts = keepers.take(k, batch.parts, keepers.counts[k] // STEP * STEP)
    return batch.least_pvalues(first + k, parts)


class _SharedHistogram(Histogram):
    """A statistic with no atom, in all the cells of a pool. Row k has the changes from cell k - 1.

    A draw then costs two counts, however many cells keep it.
    """

    def __init__(self, tally: Tally, pilot: Floats, cells: int) -> None:
        # The pilot mixes the pool's two ends, and spreads up to twice as far as one cell's draws.
        super().__init__(tally.support, pilot, tally.draws, fineness=2.0)
        self._counts = np.zeros((cells + 1, len(self._counts)), dtype=np.int64)

    def add_kept(self, values: Floats, keepers: Keepers) -> None:
        self._count(_count_changes, values, keepers.starts, keepers.stops)

    def of_cell(self, k: int) -> Histogram:
        histogram = copy.copy(self)
        histogram._counts = self._counts[: k + 1].sum(axis=0)
        return histogram


@kernel
def _count_changes(
    keys: NDArray[np.int64],
    starts: Places,
    stops: Places,
    shift: int,
    origin: int,
    counts: NDArray[np.int64],
) -> int:
    for i in range(len(keys)):
        place = np.uint64((keys[i] >> shift) - origin)
        if place >= np.uint64(counts.shape[1]):
            return i
        counts[starts[i], place] += 1
        counts[stops[i], place] -= 1
    return len(keys)
