"""Al-Shiha and Yang's L_{n,k}: the mean of the top k of n squared normals over that of the rest.

Nothing is sorted. By Renyi's representation, t_i = t_{i-1} + E_i / (n - i + 1) with independent
exponential E_i is an ordered exponential sample, and the increasing function
x(t) = 2 erfcinv(exp(-t))^2 carries it to an ordered chi-square(1) sample. A draw costs O(n).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray
from scipy import special

from tablegen._arrays import Floats
from tablegen._jit import inlined, kernel
from tablegen._simulate.simd import lanes
from tablegen._simulate.simd.lanes import WIDTH, Lanes, aligned, load, spread, sqrt, store
from tablegen._simulate.target import Target

# x(t) is singular at t = -log 2 and at infinity. In v = (s - _CENTRE) / (s + _CENTRE), where
# s = sqrt(t + log 2), both lie well away from 0 <= t <= 64, which a sample leaves with
# probability below n exp(-64). One polynomial then gives x(t) / (t (1 - v))^2 to 1e-12.
_LOG_2 = math.log(2.0)
_CENTRE = (_LOG_2 * (64.0 + _LOG_2)) ** 0.25


def _interpolate(degree: int) -> tuple[float, ...]:
    def reduced(v: Floats) -> Floats:
        t = (_CENTRE * (1.0 + v) / (1.0 - v)) ** 2 - _LOG_2
        root = np.where(t < 1.0, special.erfinv(-np.expm1(-t)), special.erfcinv(np.exp(-t)))
        return 2.0 * (root / (t * (1.0 - v))) ** 2

    reach = (_CENTRE - math.sqrt(_LOG_2)) / (_CENTRE + math.sqrt(_LOG_2))
    series = Chebyshev.interpolate(reduced, degree, domain=[-reach, reach])
    return tuple(map(float, series.convert(kind=Polynomial).coef))


# Its even and odd terms are summed side by side, which halves the wait for the result.
_COEFFICIENTS = _interpolate(22)
_EVEN, _ODD = _COEFFICIENTS[::2], _COEFFICIENTS[1::2]


def draw(targets: Sequence[Target], size: int, generator: np.random.Generator) -> Floats:
    """One row of `size` draws for each target's k. The generator must give 64-bit words."""
    (n,), ks = targets[0].shape, np.array([target.index[0] for target in targets], dtype=np.int64)
    if size % WIDTH:
        raise ValueError(f"{size} draws are not whole vectors")
    out = aligned(len(ks), size)
    _lnk(lanes.streams(generator), ks, aligned(n), out)
    return out


@inlined
def squared_normal(t: Lanes) -> Lanes:
    """The value that a squared normal exceeds with probability exp(-t)."""
    rest = (2.0 * _CENTRE) / (sqrt(t + _LOG_2) + _CENTRE)  # 1 - v
    v = 1.0 - rest
    reduced = lanes.fused(v, lanes.polynomial(v * v, _ODD), lanes.polynomial(v * v, _EVEN))
    return (t * rest) * (t * rest) * reduced


@kernel
def _lnk(state: NDArray[np.uint64], ks: NDArray[np.int64], sums: Floats, out: Floats) -> None:
    n = len(sums)
    for at in range(0, out.shape[1], WIDTH):
        t = total = spread(0.0)
        for i in range(n):
            t -= lanes.log(lanes.next_uniform(state)) * (1.0 / (n - i))
            store(sums, i, 0, t)
        for i in range(n):
            total += squared_normal(load(sums, i, 0))
            store(sums, i, 0, total)
        for row in range(len(ks)):
            k = ks[row]
            rest = load(sums, n - k - 1, 0)
            store(out, row, at, (total - rest) / rest * ((n - k) / k))
