"""The Markov chain that decides whether a bidiagonal model's largest root is below x.

The model's squared entries X_0, X_1, ... are independent, and an alternative of rank one changes
only X_0. By Sturm's theorem, the root is below x exactly when every g_k is, where

    g_k = X_k / room(g_(k+1)),    room(g) = 1 - g / x,

and the recursion starts with a room of 1 at the far end. For Roy's root each X_k is a ratio of
gammas, and the room is divided by 1 + g. So the test accepts when X_0 < x room(g_1), and the law
of g_1 on the paths that survive so far serves every alternative.

That law is carried from the far end on the nodes of quadrature rules (Nystrom's method). A state
is held as its odds, g / (x - g), which keep the digits of both g and its room.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from tablegen._arrays import Floats
from tablegen._exact.power import quadrature, variates
from tablegen._exact.power.quadrature import Rule

# Entries are left out from where the square of an eigenvector has fallen by exp(-this), by beta.
_DEPTH = {1: 50.0, 2: 33.0}
# From this shape on, an entry's density is so flat at 0 that the midpoint rule is exact.
_FLAT_SHAPE = 8.0
# Nodes for a window: a constant, and so many for each standard deviation that it spans.
_GAUSS_NODES = 8, 1.3
_MIDPOINT_NODES = 2, 1.2
# A wave of one radian in a standard deviation widens the span by this share.
_WAVES = 1 / 6
# A kernel is held above exp(this), since arithmetic on numbers near underflow is slow.
_LEAST_LOG_KERNEL = -120.0
# A kernel with more rows than twice this is banded, and is formed in blocks of so many.
_BLOCK = 48
NEGLIGIBLE_MASS = 1e-18


def wishart_shapes(p: int, q: float, beta: int) -> Floats:
    """beta / 2 times q, p - 1, q - 1, p - 2, ..., q - p + 1: the shapes of the entries, p <= q."""
    k = np.arange(2 * p - 1)
    return np.multiply(beta / 2, np.where(k % 2, p - 1, q) - k // 2)


def depth(x: float, means: Floats, beta: int = 1) -> int:
    """How many entries, with these means, bear on a root near x."""
    first, second = means[:-1], means[1:]
    decay = np.arccosh(np.maximum(1, (x - first - second) / (2 * np.sqrt(first * second))))
    return int(np.searchsorted(np.cumsum(decay), _DEPTH[beta])) + 4


class Chain(ABC):
    """The states g_1, g_2, ..., for two or more entries with the shapes a, and divisors b.

    Paths are dropped that could survive only if X_0 were below `least`.
    """

    def __init__(self, x: float, a: Floats, b: Floats | None = None, least: float = 0.0) -> None:
        self._x, self._a, self._b = x, a, b
        self._pole = 1.0 if b is None else 1 + x  # the room is 1 / (1 + pole odds)
        self._entries = variates.likely_range(a, b)
        self._entries[:, 0] = max(self._entries[0, 0], least), x
        # The least and the greatest odds, for each state.
        self._odds = self._likely_odds(*self._entries.tolist())
        self.can_survive = bool((self._odds[0] < self._odds[1]).all())

    @abstractmethod
    def windows(self) -> Floats:
        """The ends of each state's range, in the variable of integration."""

    @abstractmethod
    def rules(self) -> list[Rule]:
        """For each state, a rule that resolves the steps into and out of it."""

    @abstractmethod
    def _odds_at(self, variable: Floats) -> tuple[Floats, Floats | float]:
        """The odds, and the derivative of their logarithm."""

    def run(
        self, rules: Sequence[Rule], step: float = 0.0, frequencies: int = 1
    ) -> tuple[Floats, Floats, Floats]:
        """g_1 and its room at each node, and the surviving mass there, in a row for each frequency.

        In row j a path has the complex weight exp(-i j step sum(X_k - a_k)).
        """
        sizes = [len(nodes) for nodes, _ in rules]
        low, high = np.repeat(self.windows(), sizes, axis=1)
        nodes, weights = map(np.concatenate, zip(*rules, strict=True))
        odds, slope = self._odds_at(low + (high - low) * nodes)
        g, rooms = self._x * (odds / (1 + odds)), 1 / (1 + self._pole * odds)
        heights = np.exp(variates.log_height(self._a, self._b))
        weights *= (high - low) * slope / (1 + odds) * np.repeat(heights[1:], sizes)
        room, mass = np.ones(1), np.ones((frequencies, 1), complex if step else float)
        here = slice(len(g), None)
        for k in range(len(rules), 0, -1):
            here = slice(here.start - sizes[k - 1], here.start)
            mass = self._step(k, g[here], room, mass, step) * weights[here]
            room = rooms[here]
        return g[here], room, mass

    def _step(self, k: int, g: Floats, room: Floats, mass: Floats, step: float) -> Floats:
        """The density of log g_k, but for a constant, from the rooms and masses of the next."""
        density = np.zeros((len(mass), len(g)), mass.dtype)
        for rows, columns in self._blocks(k, g, room, mass[0]):
            entry = g[rows, None] * room[columns]
            fall = variates.log_fall(entry, self._a[k], None if self._b is None else self._b[k])
            kernel = np.exp(np.maximum(fall, _LEAST_LOG_KERNEL))
            if step:
                half_phase = step / 2 * (self._a[k] - entry)
                density[:, rows] = _turned(kernel, half_phase, mass[:, columns])
            else:
                density[0, rows] = kernel @ mass[0, columns]
        return density

    def _blocks(self, k: int, g: Floats, room: Floats, mass: Floats) -> Iterator[tuple[slice, ...]]:
        """The parts of a kernel in which X_k is likely, and the next state has some mass."""
        if len(g) <= 2 * _BLOCK:
            yield slice(None), slice(None)
            return
        (held,) = np.nonzero(mass.real > NEGLIGIBLE_MASS)
        if held.size:
            starts = np.arange(0, len(g), _BLOCK)
            small, large = self._entries[:, k]
            limits = large / g[starts], small / np.maximum.reduceat(g, starts)
            columns = np.clip(np.searchsorted(-room, np.negative(limits)), held[0], held[-1] + 1)
            for start, first, last in zip(starts.tolist(), *columns.tolist(), strict=True):
                if first < last:
                    yield slice(start, start + _BLOCK), slice(first, last)

    def _likely_odds(self, small: list[float], large: list[float]) -> Floats:
        """Bounds on each state, from the entries after it and the need to pass those before."""
        x, pole = self._x, self._pole
        caps, greatest = [math.inf], x
        for entry in small[:-1]:
            caps.append(max(greatest / entry - 1, 0.0) / pole)
            greatest = x * (caps[-1] / (1 + caps[-1]))
        low, high = [0.0], [0.0]
        for k in range(len(small) - 1, 0, -1):
            for bounds, entry in (low, small[k]), (high, large[k]):
                g = entry * (1 + pole * bounds[-1])
                bounds.append(min(g / (x - g), caps[k]) if g < x else caps[k])
        return np.array([low[:0:-1], high[:0:-1]])


class WishartChain(Chain):
    """The variable is an angle t, with g = x sin^2 t. The densities are then regular at 0 and x."""

    def windows(self) -> Floats:
        return np.arctan(np.sqrt(self._odds))

    def rules(self) -> list[Rule]:
        return self.rules_for(self.spans())

    def rules_for(self, spans: Floats) -> list[Rule]:
        is_flat = np.minimum(self._a[:-1], self._a[1:]) >= _FLAT_SHAPE
        return [
            quadrature.midpoint(_MIDPOINT_NODES[0] + _MIDPOINT_NODES[1] * span)
            if flat
            else quadrature.gauss(_GAUSS_NODES[0] + _GAUSS_NODES[1] * span)
            for flat, span in zip(is_flat.tolist(), spans.tolist(), strict=True)
        ]

    def spans(self, frequency: float = 0.0) -> Floats:
        """The standard deviations of an entry that each window would span at its steepest.

        The entry into a state has the root sqrt(x room) sin t, and that out of it sqrt(g) cos t.
        The root of a gamma variate has a standard deviation of 1/2.
        """
        low, high = self.windows()
        angle = low + (high - low) * quadrature.midpoint(8)[0][:, None]
        sine, cosine, largest = np.sin(angle), np.cos(angle), np.sqrt(self._entries[1])
        into = np.minimum(self._x**0.5 * np.append(np.cos(low[1:]), 1) * sine, largest[1:])
        out_of = np.minimum(self._x**0.5 * np.append(1, np.sin(high[:-1])) * cosine, largest[:-1])
        slopes = np.hypot(
            into * cosine / sine * (1 + _WAVES * frequency * into),
            out_of * sine / cosine * (1 + _WAVES * frequency * out_of),
        )
        return 2 * slopes.max(axis=0) * (high - low)

    def _odds_at(self, variable: Floats) -> tuple[Floats, Floats]:
        return np.tan(variable) ** 2, 4 / np.sin(2 * variable)


class RoyChain(Chain):
    """The variable is the log odds, since entries with few degrees of freedom have long tails."""

    def windows(self) -> Floats:
        return np.log(self._odds)

    def rules(self) -> list[Rule]:
        assert self._b is not None
        # The curvature of each entry's log density. The 6 allows for the skewness of small shapes.
        curvature = self._a * self._b / (self._a + self._b) + 6
        (low, high), (start, end) = self._odds, self.windows()
        into, out_of = 1 / (1 + low), 1 - 1 / (1 + self._pole * high)
        spans = (end - start) * np.sqrt(curvature[1:] * into**2 + curvature[:-1] * out_of**2)
        return [quadrature.midpoint(_MIDPOINT_NODES[0] + _MIDPOINT_NODES[1] * s) for s in spans]

    def _odds_at(self, variable: Floats) -> tuple[Floats, float]:
        return np.exp(variable), 1.0


def _turned(kernel: Floats, half_phase: Floats, mass: Floats) -> Floats:
    """Row j is the product of kernel exp(i j phase) with row j of `mass`."""
    tangent = np.tan(half_phase)  # one function costs less than a sine and a cosine
    scale, turn = 2 / (1 + tangent * tangent), np.empty(kernel.shape, complex)
    turn.real, turn.imag = scale - 1, scale * tangent
    turned, rows = kernel.astype(complex), np.empty((len(mass), len(kernel)), complex)
    for before, after in zip(mass, rows, strict=True):
        turned.dot(before, out=after)
        turned *= turn
    return rows
