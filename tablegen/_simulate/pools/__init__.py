"""One stream of Wishart matrices for several neighbouring q. Importing this loads no kernel.

A matrix is drawn as a bidiagonal or triangular factor. Divided by the trace, the squares of its
entries are a Dirichlet variate, whose density f_q depends on q only through the determinant D of
the divided matrix:

    log f_q = (q / 2) log D + c(q) + terms without q,
    c(q) = log Gamma(pq / 2) - sum of log Gamma((q - i) / 2), for 0 <= i < p.

A pool draws each matrix at its first q or at its last, on the toss of a coin. Let s be the
logarithm of f_last / f_first, and let q lie the share t of the way from first to last. Then f_q
over the density of the draws is proportional to exp(ts) / (1 + exp(s)), whose greatest value is
t^t (1 - t)^(1 - t). So each q can keep some of the matrices by von Neumann's rejection method, and
what it keeps is an independent sample from its own law. That serves any statistic that does not
depend on the scale, and its value is found once for all the q that keep the matrix.
"""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple, Protocol

from tablegen._arrays import Floats
from tablegen._simulate.simd import STEP
from tablegen._simulate.target import SimulatedStatistic, Target, deferred

# Each q of a pool keeps at least this share of the draws. The two ends keep exactly a half.
_LEAST_KEPT = 0.45


class Batch(Protocol):
    """Matrices side by side: the left half drawn at a pool's first q, and the rest at its last."""

    squares: Floats  # the p on the factor's diagonal, and then rows that complete the trace

    def values(self, statistic: SimulatedStatistic, index: tuple[int, ...]) -> Floats:
        """A statistic that is the same for every q."""

    @property
    def parts(self) -> Floats:
        """Rows with all of the least p-value that does not depend on q."""

    def least_pvalues(self, q: int, parts: Floats) -> Floats:
        """From the columns of `parts` that q keeps."""


class PoolModel(NamedTuple):
    """How one kind of pool is simulated. Its shape is (p, the first q, the last)."""

    key: int  # names its random streams, like a model's
    batch: Callable[..., Batch]  # of the shape, the size and a generator
    size: int  # an even number of steps
    # A cell by itself costs twice as much in a pool, so pools end where the published tables do.
    most_p: int
    most_q: int
    least_pvalue: str  # the one statistic that depends on q
    seconds: Callable[[int], float]  # of p: the rough cost of a matrix

    def seconds_for(self, p: int, draws: Mapping[Target, int]) -> float:
        own = (n * (4e-8 if t.statistic == self.least_pvalue else 5e-10) for t, n in draws.items())
        return 2 * max(draws.values()) * self.seconds(p) + sum(own)


POOLS = {
    "pool": PoolModel(
        key=30,
        batch=deferred("pools.batches:SpectrumBatch"),
        size=2 * 513 * STEP,
        most_p=15,
        most_q=60,
        least_pvalue="min_p",
        seconds=lambda p: 3e-8 * p + 6e-10 * p * p,
    ),
    "row_pool": PoolModel(
        key=31,
        batch=deferred("pools.batches:RowBatch"),
        size=2 * 129 * STEP,
        most_p=9,
        most_q=19,
        least_pvalue="kksa",
        seconds=lambda p: 5e-9 * p * p + 1e-9 * 2**p,
    ),
}
# The functions of the roots that have no exact method. l1 / lp has one, though l1 / lj has none.
_OF_ROOTS = {"root_ratio", "adjacent_ratio", "top_share", "root_rest", "root_leading", "lbi"}


def wishart_shape(target: Target) -> tuple[int, int]:
    """(p, q) for a target in a pool. The rows of an a x b table give (a - 1, b - 1)."""
    a, b = target.shape
    return (a, b) if target.model in ("spectrum", "min_p") else (a - 1, b - 1)


def pool_of(target: Target) -> tuple[str, tuple[int, int, int]] | None:
    """The kind and the shape of the pool that serves the target, if any does."""
    is_of_roots = target.model == "spectrum" and target.statistic in _OF_ROOTS
    if target.model == "min_p" or (is_of_roots and target.index != target.shape[:1]):
        name = "pool"
    elif target.model in ("franck", "kksa"):
        name = "row_pool"
    else:
        return None
    (p, q), model = wishart_shape(target), POOLS[name]
    if p > model.most_p or not p <= q <= model.most_q:
        return None
    first, last = _run_of(p, q, model.most_q)
    return (name, (p, first, last)) if last > first else None


@cache
def _run_of(p: int, q: int, most: int) -> tuple[int, int]:
    """The run that q is in. From q = p up, each is as long as it can be."""
    first = last = p
    if q > p:
        first, last = _run_of(p, q - 1, most)
        if q <= last:
            return first, last
        first = last = q
    while last < most and _least_kept(p, first, last + 1) >= _LEAST_KEPT:
        last += 1
    return first, last


def _least_kept(p: int, first: int, last: int) -> float:
    def kept(q: int) -> float:
        t = (q - first) / (last - first)
        chord = (1 - t) * log_constant(p, first) + t * log_constant(p, last)
        return 0.5 * math.exp(chord - log_constant(p, q)) / greatest_ratio(t)

    return min(map(kept, range(first, last + 1)))


@cache
def log_constant(p: int, q: int) -> float:
    return math.lgamma(p * q / 2) - sum(math.lgamma((q - i) / 2) for i in range(p))


def greatest_ratio(t: float) -> float:
    return math.pow(t, t) * math.pow(1 - t, 1 - t)
