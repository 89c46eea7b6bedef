"""The two kinds of `Batch`: spectra, and the rows of residual tables."""

from functools import cached_property

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.target import SimulatedStatistic
from tablegen._simulate.two_way import franck, kksa, residuals
from tablegen._simulate.wishart import min_p
from tablegen._simulate.wishart.spectra import Spectra


class SpectrumBatch:
    def __init__(self, p: int, first: int, last: int, size: int, generator: np.random.Generator):
        self._spectra = Spectra(p, (first, last), size, generator)
        self.squares = self._spectra.squares
        # min_p has streams of its own, so that the other statistics are the same without it.
        self._seed = int(generator.integers(2**63))

    def values(self, statistic: SimulatedStatistic, index: tuple[int, ...]) -> Floats:
        assert statistic.of_spectra is not None
        return statistic.of_spectra(self._spectra, *index)

    @cached_property
    def parts(self) -> Floats:
        own = np.random.default_rng([self._seed, 0])
        return min_p.sums_of_squares(self.squares, self._spectra.roots[0], own)

    def least_pvalues(self, q: int, parts: Floats) -> Floats:
        own = np.random.default_rng([self._seed, q])
        return min_p.least_pvalues(self._spectra.p, q, parts, own)


class RowBatch:
    def __init__(self, p: int, first: int, last: int, size: int, generator: np.random.Generator):
        diagonal, below = residuals.triangle(p, (first, last), size, generator)
        self.squares = np.vstack([diagonal, np.einsum("in,in->n", below, below)])
        self._rows = residuals.rows_of(p + 1, diagonal, below)

    def values(self, statistic: SimulatedStatistic, index: tuple[int, ...]) -> Floats:
        return franck.of_tables(self._rows)

    @cached_property
    def parts(self) -> Floats:
        return kksa.extreme_ratios(self._rows)

    def least_pvalues(self, q: int, parts: Floats) -> Floats:
        return kksa.least_pvalues(len(self._rows), q + 1, parts)
