"""One stream of spectra for several neighbouring q. Importing this loads no kernel.

Divided by the trace, the squares of the bidiagonal matrix in `spectra` are a Dirichlet variate.
Its density f_q depends on q only through the determinant D of the divided matrix:

    log f_q = (q / 2) log D + c(q) + terms without q,
    c(q) = log Gamma(pq / 2) - sum of log Gamma((q - i) / 2), for 0 <= i < p.

A pool draws each matrix at its first q or at its last, on the toss of a coin. Let s be the
logarithm of f_last / f_first, and let q lie the share t of the way from first to last. Then f_q
over the density of the draws is proportional to exp(ts) / (1 + exp(s)), whose greatest value is
t^t (1 - t)^(1 - t). So each q can keep some of the matrices by von Neumann's rejection method, and
what it keeps is an independent sample from its own law. That serves any statistic that does not
depend on the scale, and the roots of a matrix are found once for all the q that keep it.
"""

import math
from functools import cache

# A cell by itself costs twice as much in a pool, so pools end where the published tables do.
MAX_P, MAX_Q = 15, 60
# Each q of a pool keeps at least this share of the draws. The two ends keep exactly a half.
_LEAST_KEPT = 0.45


@cache
def pool_of(p: int, q: int) -> tuple[int, int, int] | None:
    """(p, first, last) for the pool that q is in. The pools of a p are as long as they can be."""
    if p > MAX_P or q > MAX_Q:
        return None
    last = p - 1
    while last < q:
        first = last = last + 1
        while last < MAX_Q and _least_kept(p, first, last + 1) >= _LEAST_KEPT:
            last += 1
    return (p, first, last) if last > first else None


def _least_kept(p: int, first: int, last: int) -> float:
    def kept(q: int) -> float:
        t = (q - first) / (last - first)
        excess = log_constant(p, q) - (1 - t) * log_constant(p, first) - t * log_constant(p, last)
        return 0.5 * math.exp(-excess) / greatest_ratio(t)

    return min(map(kept, range(first, last + 1)))


@cache
def log_constant(p: int, q: int) -> float:
    return math.lgamma(p * q / 2) - sum(math.lgamma((q - i) / 2) for i in range(p))


def greatest_ratio(t: float) -> float:
    return math.pow(t, t) * math.pow(1 - t, 1 - t)
