"""The weight of one root of W_p(q, I), on Gauss's nodes below and above a cut.

To ask about a root beside q times some rate, halve the roots and divide them by that rate. The cut
is then at q / 2. A root is held as its distance x from the cut, and is integrated in
y = sqrt(q / 2 + x), in which its weight is smooth for either parity of q - p. That weight is

    (y / y0)^(q - p) exp(-rate x),    y0 = sqrt(q / 2),

and the ordered y have a density proportional to the product of their weights and of the x_i - x_k.
Where all the roots are below the cut, the rate may also be 0 or negative.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from tablegen._arrays import Floats
from tablegen._exact.numerics import de_bruijn
from tablegen._exact.numerics.laguerre import margin
from tablegen._exact.numerics.remainders import stirling_remainder

# At a frequency tau, the weight fades away from its peak as a normal tail does, with a deviation of
# this over tau. What that takes away is smooth, and adds exp(-_FADE^2 / 2) to a transform.
_FADE = 8.5


class Mesh(NamedTuple):
    """By rate and node, x and the log masses. The first `below` nodes are below the cut."""

    x: Floats
    log_mass: Floats
    below: int


def centres(p: int, q: int) -> Floats:
    """A likely value of each root over q, descending: the zeros of Laguerre's polynomial."""
    k = np.arange(p)
    jacobi = np.diag(2.0 * k + 1 + q - p) + np.diag(np.sqrt(k * (k + q - p))[1:], -1)
    return np.linalg.eigvalsh(jacobi)[::-1] / q


@cache
def log_total(p: int, q: int) -> float:
    """The log integral over all the ordered y at the rate 1, by Selberg's formula."""
    half = 0.5 * q
    total = 0.25 * p * (p - 1) * math.log(half) - 0.5 * p * math.log(2)
    for i in range(p):
        # Gamma((q - i) / 2) by Stirling's formula, less the terms that the weight divides out.
        total += (half - 0.5 * (i + 1)) * math.log1p(-i / q) + 0.5 * i
        total += stirling_remainder(half - 0.5 * i) + math.lgamma(0.5 * (p - i))
    return total


def deepest_fall(p: int) -> float:
    """No root is found where the log weight is this far below its peak on that side of the cut."""
    return (math.sqrt(2 * p) + margin(p)) ** 2


def mesh(
    p: int,
    q: int,
    rates: Floats,
    sides: tuple[int, int],
    fineness: float,
    frequencies: tuple[float, float] = (0.0, 0.0),
) -> Mesh:
    """Nodes for about so many roots on the two sides. A side with no roots has none.

    They also resolve exp(-i tau x) between two `frequencies`.
    """
    weight = _Weight(math.sqrt(0.5 * q), q - p, rates[:, None], deepest_fall(p))
    parts = [
        weight.side(outward, roots, fineness, *frequencies)
        for roots, outward in zip(sides, (-1, 1), strict=True)
        if roots
    ]
    x, log_mass = np.concatenate(parts, axis=-1)
    return Mesh(x, log_mass, parts[0].shape[-1] if sides[0] else 0)


class _Weight(NamedTuple):
    """Positions are offsets from y0, which keeps their digits at a large q."""

    y0: float
    order: int  # q - p
    rate: Floats  # a column
    fall: float

    def x(self, offset: Floats) -> Floats:
        return offset * (2 * self.y0 + offset)

    def log(self, offset: Floats) -> Floats:
        power = special.xlog1py(self.order, np.maximum(offset / self.y0, -1.0))
        return power - self.rate * self.x(offset)

    def side(
        self, outward: int, roots: int, fineness: float, slowest: float, fastest: float
    ) -> Floats:
        """x and the log masses on one side of the cut."""
        with np.errstate(all="ignore"):
            mode = np.where(self.rate > 0, np.sqrt(0.5 * self.order / self.rate), np.inf)
        y = np.maximum(mode, self.y0) if outward > 0 else np.minimum(mode, self.y0)
        (down, up), peak = self._reach(y), y - self.y0
        # An end at the cut or at 0 is hard. Towards any other, the weight may fade.
        floor, ceiling = (0.0, np.inf) if outward > 0 else (-self.y0, 0.0)
        soft = (down < y) & (peak - down > floor), peak + up < ceiling
        fades_down, fades_up = (bool(slowest > 0 and end.all()) for end in soft)
        if fades_down:
            down = np.minimum(down, y - np.sqrt(np.maximum(y**2 - 2 * _FADE**2 / slowest, 0.0)))
        if fades_up:
            up = np.minimum(up, np.sqrt(y**2 + 2 * _FADE**2 / slowest) - y)
        low, high = np.maximum(peak - down, floor), np.minimum(peak + up, ceiling)
        half = 0.5 * (high - low)

        # This rule of thumb is nearly always enough, and the caller checks that it was.
        logs = self.log(np.hstack([low, peak, high]))
        falls = np.minimum(np.abs(logs[:, 1:2] - logs[:, ::2]), self.fall)
        width = np.sqrt(np.where([fades_down, fades_up], self.fall, falls)).sum(axis=1).max()
        phase = 2 * fastest * (half * (self.y0 + low + 1.3 * half)).max()
        size = 12 + 1.1 * roots + (3.2 + 0.62 * math.sqrt(roots)) * width
        rule = de_bruijn.rule(fineness * (size + phase + 1.6 * math.sqrt(phase)))

        offsets = low + half * (1 + rule.nodes)
        with np.errstate(divide="ignore"):  # a mesh too narrow for doubles is refused by its user
            x, log_mass = self.x(offsets), np.log(half * rule.weights) + self.log(offsets)
        for direction in [-1] * fades_down + [1] * fades_up:
            log_mass += special.log_ndtr(_FADE - direction * slowest / _FADE * (x - self.x(peak)))
        return np.array([x, log_mass])

    def _reach(self, y: Floats) -> tuple[Floats, Floats]:
        """Distances below and above y at which the log weight has fallen by at least `fall`.

        Each matters only where the weight falls all the way from y.
        """
        order, fall, push = self.order, self.fall, np.maximum(self.rate, 0.0)

        def distance(slope: Floats, bend: Floats) -> Floats:
            slope = np.maximum(slope, 0.0)
            return 2 * fall / (slope + np.sqrt(slope**2 + 4 * fall * bend))

        with np.errstate(all="ignore"):
            pull, pull_bend = (order / y, 0.5 * order / y**2) if order else (0.0, 0.0)
            # The log weight bends at least as much as at y below it, and as -rate y^2 above it.
            down = distance(pull - (self.rate + push) * y, push + pull_bend)
            up = distance(2 * push * y - pull, push)
            # One of Newton's steps stays outside, since the fall is convex.
            excess = push * up * (2 * y + up) - special.xlog1py(order, up / y) - fall
            nearer = up - excess / (2 * push * (y + up) - order / (y + up))
            return np.minimum(down, y), np.where(excess > 0, nearer, up)
