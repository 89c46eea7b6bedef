"""Batches of the roots l_1 >= ... >= l_p of a Wishart matrix W_p(q, I).

They are distributed as the squared singular values of a bidiagonal matrix with chi(q), ...,
chi(q - p + 1) on its diagonal and chi(p - 1), ..., chi(1) beside it (Dumitriu and Edelman), so a
draw costs 2p - 1 variates. A statistic always takes the same route from the same variates, whatever
is computed beside it. A complex matrix, beta = 2, has twice the degrees of freedom in each entry,
and its squares are halved.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.simd.lanes import aligned
from tablegen._simulate.simd.variates import chi_squares
from tablegen._simulate.target import Target
from tablegen._simulate.wishart import roots


class Spectra:
    """A batch of Wishart spectra, one in each column. Roots are solved for only if asked.

    With several q, each has an equal part of the columns.
    """

    def __init__(
        self,
        p: int,
        q: int | tuple[int, ...],
        size: int,
        generator: np.random.Generator,
        beta: int = 1,
    ) -> None:
        self.p = p
        self.squares = aligned(2 * p - 1, size)
        rows, qs = np.arange(p, dtype=np.float64)[:, None], np.atleast_1d(q)
        freedom = np.vstack([qs - rows, p - rows[1:] + 0 * qs])
        chi_squares(beta * freedom, generator, self.squares)
        if beta > 1:
            self.squares /= beta
        self._heads: list[Floats] = []
        self._tails: list[Floats] = []
        self._ratios: list[Floats] = []

    @cached_property
    def trace(self) -> Floats:
        return self.squares.sum(axis=0)

    @cached_property
    def extremes(self) -> Floats:
        return roots.extreme_roots(self.squares)

    @cached_property
    def roots(self) -> Floats:
        return roots.all_roots(self.squares)

    def root_ratio(self, j: int) -> Floats:
        top, bottom = self.extremes if j == self.p else (self.roots[0], self.roots[j - 1])
        return top / bottom

    def leading(self, c: int) -> Floats:
        return _running(self._heads, c, np.add, lambda i: self.roots[i])

    def trailing(self, c: int) -> Floats:
        """l_{c+1} + ... + l_p."""
        if c == 0:
            return self.trace
        # With this many roots l_1 is never nearly all of the trace, so little cancels.
        if c == 1 and self.p >= 16:
            return self.trace - self.extremes[0]
        return _running(self._tails, self.p - c, np.add, lambda i: self.roots[-1 - i])

    def adjacent_ratio(self, c: int) -> Floats:
        return _running(self._ratios, c, np.maximum, lambda i: self.roots[i] / self.roots[i + 1])

    def top_share(self, c: int) -> Floats:
        top = self.leading(c)
        return top / (top + self.trailing(c))

    def lbi(self) -> Floats:
        return roots.squared_shares(self.squares)

    def mauchly(self) -> Floats:
        return (self.squares[: self.p] * (self.p / self.trace)).prod(axis=0)

    def tusell(self) -> Floats:
        """The product of the roots is that of the diagonal's squares."""
        return (self.squares[: self.p] * (1.0 / self.trace)).prod(axis=0)


def _running(
    known: list[Floats], count: int, join: np.ufunc, term: Callable[[int], Floats]
) -> Floats:
    """The first `count` terms, joined in order. `known` keeps the results for other counts."""
    for i in range(len(known), count):
        known.append(join(known[-1], term(i)) if known else term(i))
    return known[count - 1]


def draw_main_effects(
    targets: Sequence[Target], size: int, generator: np.random.Generator
) -> Iterator[Floats]:
    """Krishnaiah and Yochmowitz (1980), (4.7) and (4.8), with every effect null."""
    m1, m2 = targets[0].shape
    spectra = Spectra(min(m1, m2) - 1, max(m1, m2) - 1, size, generator)
    freedom = np.array([m1 - 1.0, m2 - 1.0])
    mean_squares = aligned(2, size)
    chi_squares(freedom, generator, mean_squares)
    mean_squares /= freedom[:, None]
    for target in targets:
        c, factor = target.index
        effect = mean_squares[factor - 1] if factor else mean_squares.max(axis=0)
        yield effect * (m1 * m2) / spectra.trailing(c)
