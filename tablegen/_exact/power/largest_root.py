"""Tilted laws of the largest root l1 of a Wishart matrix, and of Roy's largest root.

Roy's root has the bidiagonal model of Edelman and Sutton (2008), whose squared entries are
products of independent beta variates. `chain.py` takes the odds of those variates.
"""

import numpy as np

from tablegen._arrays import Floats
from tablegen._exact.power import variates
from tablegen._exact.power.chain import (
    NEGLIGIBLE_MASS,
    RoyChain,
    WishartChain,
    depth,
    wishart_shapes,
)
from tablegen._exact.power.curve import Tilted, tilted


def largest_root(x: float, p: int, q: int, beta: int) -> Tilted:
    """The test that rejects when l1 > x, for p <= q."""
    x, a = beta / 2 * x, wishart_shapes(p, q, beta)
    return _test(x, a[: depth(x, a, beta)], None)


def roy(x: float, p: int, q: int, df: int) -> Tilted:
    """The test that rejects when the largest root of H E^-1 passes x, for p <= q and p <= df."""
    a, k = wishart_shapes(p, q, 1), np.arange(2 * p - 1)
    b = (np.where(k % 2, q + df - p, df) - k // 2) / 2
    share = a / (a + b)
    kept = depth(x / (1 + x), share * np.append(1, 1 - share[:-1]))
    return _test(x, a[:kept], b[:kept])


def thresholds(x: float, a: Floats, b: Floats | None = None) -> tuple[Floats, Floats]:
    """The law of the value that the first entry must stay below: its nodes and their masses."""
    if len(a) == 1:
        return np.array([x]), np.ones(1)
    chain = WishartChain(x, a) if b is None else RoyChain(x, a, b)
    if not chain.can_survive:
        return np.empty(0), np.empty(0)
    _, room, (mass,) = chain.run(chain.rules())
    held = mass > NEGLIGIBLE_MASS
    return x * room[held], mass[held]


def _test(x: float, a: Floats, b: Floats | None) -> Tilted:
    limits, mass = thresholds(x, a, b)
    divisor = None if b is None else b[0]

    def accept(tilts: Floats) -> Floats:
        return variates.chance_below(limits, mass, a[0] + tilts, divisor)

    return tilted(accept, x, a[0], divisor)
