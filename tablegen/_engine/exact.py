"""Exact laws: a kernel's own, and increasing functions of the odds of l1 / trace."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tablegen import _blas, _exact
from tablegen._arrays import EPSILON, Floats
from tablegen._engine.protocol import Logarithms, Quantiles
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.law import CurveLaw
from tablegen._families.methods import Exact

_DEEPEST = 660.0  # a moment takes in the upper tail down to exp(-660)
_MOMENT_ERROR = 1e-10


def computed(method: Exact) -> Any:
    """What the method's function in `_exact` gives."""
    with _blas.one_thread():
        return getattr(_exact, method.law)(*method.arguments)


class KernelLaw:
    """A law that a kernel gives directly."""

    def __init__(self, method: Exact) -> None:
        self._law = computed(method)

    def tail(self, x: Floats, upper: bool) -> Floats:
        return np.asarray(self._law.sf(x) if upper else self._law.cdf(x))

    def log_tail(self, x: Floats, upper: bool) -> Logarithms:
        with _blas.one_thread():
            return self._law.log_tail(x, upper)

    def log_pdf(self, x: Floats) -> Logarithms:
        with _blas.one_thread():
            return self._law.log_pdf(x)

    def quantile(self, probability: Floats, upper: bool) -> Quantiles:
        with _blas.one_thread():
            value, error = (self._law.isf if upper else self._law.ppf)(probability)
        return value, error, np.zeros(probability.shape, dtype=np.int64)

    def draws_at(self, x: Floats) -> NDArray[np.int64]:
        return np.zeros(x.shape, dtype=np.int64)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        return self._law.sample(generator.random(size))

    def pdf(self, x: Floats) -> Floats:
        return np.asarray(self._law.pdf(x))

    def mean(self) -> float:
        return self._law.mean()

    def var(self) -> float:
        return self._law.var()

    def moment(self, order: int, centre: float, unit: float) -> float:
        index = min(self._index(), 1 / EPSILON)
        if order >= index:
            return math.inf
        with np.errstate(over="ignore", invalid="ignore"):
            found = self._expect(lambda x: ((x - centre) / unit) ** order)
        # The log of the share that lies past the integral's end, for a tail like an F variate's.
        left = -(_DEEPEST + index * math.log1p(-order / index)) * (1 - order / index)
        if left > math.log(_MOMENT_ERROR) or not math.isfinite(found):
            raise ConvergenceError(f"the moment of order {order} lies too far out in the tail")
        return found

    def _index(self) -> float:
        """Moments of this order and above are infinite."""
        return getattr(self._law, "tail_index", math.inf)

    def _expect(self, function: Callable[[Floats], Floats]) -> float:
        if isinstance(self._law, CurveLaw):  # the others find for themselves how far to go
            return self._law.expect(function, _DEEPEST)
        return self._law.expect(function)


class MappedLaw(KernelLaw):
    """The law of f(R), where R is the odds of the kernel's share and f increases."""

    def __init__(self, method: Exact, support: tuple[float, float]) -> None:
        super().__init__(method)
        assert method.of_odds is not None
        self._law = self._law.odds()
        self._map, self._tail_index, self._support = method.of_odds, method.tail_index, support

    def tail(self, x: Floats, upper: bool) -> Floats:
        low, high = self._support
        found = np.where(np.isnan(x), np.nan, (x <= low) if upper else (x >= high))
        inside = (x > low) & (x < high)
        found[inside] = super().tail(self._odds(x[inside]), upper)
        return found

    def log_tail(self, x: Floats, upper: bool) -> Logarithms:
        return super().log_tail(self._finite_odds(x), upper)

    def log_pdf(self, x: Floats) -> Logarithms:
        odds = self._finite_odds(x)
        value, error_bound = super().log_pdf(odds)
        with np.errstate(divide="ignore", invalid="ignore"):
            return value - np.log(self._map.slope(odds)), error_bound

    def quantile(self, probability: Floats, upper: bool) -> Quantiles:
        odds, error, draws = super().quantile(probability, upper)
        value = self._map.forward(odds)
        # f may be flat at the computed odds, so the whole interval is carried through it.
        ends = [self._map.forward(odds + error), self._map.forward(odds - error)]
        carried = np.maximum(np.abs(ends[0] - value), np.abs(ends[1] - value))
        return value, carried + 2 * EPSILON * value, draws

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        return self._map.forward(super().sample(size, generator))

    def pdf(self, x: Floats) -> Floats:
        low, high = self._support
        found = np.where(np.isnan(x), np.nan, 0.0)
        inside = (x > low) & (x < high)
        odds = self._odds(x[inside])
        density = super().pdf(odds)
        with np.errstate(divide="ignore", invalid="ignore"):
            found[inside] = np.where(density > 0, density / self._map.slope(odds), 0.0)
        return found

    def mean(self) -> float:
        return self._law.expect(self._map.forward) if self._tail_index > 1 else math.inf

    def var(self) -> float:
        if self._tail_index <= 2:
            return math.inf
        mean = self.mean()
        return self._law.expect(lambda odds: (self._map.forward(odds) - mean) ** 2)

    def _index(self) -> float:
        return self._tail_index

    def _expect(self, function: Callable[[Floats], Floats]) -> float:
        return super()._expect(lambda odds: function(self._map.forward(odds)))

    def _finite_odds(self, x: Floats) -> Floats:
        odds = self._odds(x)
        return np.where(np.isinf(odds), np.nan, odds)

    def _odds(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._map.inverse(x)
