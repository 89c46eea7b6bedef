"""Simulated laws, with the tube formula above its threshold where a family has one.

The tube formula gives the exact mass above the threshold, and the draws put a slightly different
share there. If their share is the smaller, tails below the threshold are held to at least the
mass. If it is the larger, the excess is tapered away just below the threshold. Either change is
within the noise, and keeps the two regimes in order.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._engine.alphas import check_resolved
from tablegen._engine.protocol import Logarithms, Quantiles
from tablegen._families.methods import Simulated

if TYPE_CHECKING:
    from tablegen._simulate.run import Summary


def tube_mass(method: Simulated) -> float:
    """The upper tail probability up to which a simulated cell is exact."""
    if not method.tube:
        return 0.0
    import tablegen._exact.multiway.w_tube as tube

    shape = method.target.shape
    return float(tube.sf(shape, np.array([tube.threshold(shape)]))[0])


class SimulatedLaw:
    """`simulate` runs only when an answer needs it."""

    def __init__(
        self, method: Simulated, draws: int, subject: str, simulate: Callable[[], "Summary"]
    ) -> None:
        self._method, self._draws, self._subject, self._simulate = method, draws, subject, simulate

    @cached_property
    def summary(self) -> "Summary":
        return self._simulate()

    def tail(self, x: Floats, upper: bool) -> Floats:
        found = np.full(x.shape, np.nan)
        if (known := ~np.isnan(x)).any():
            count = self.summary.count_above if upper else self.summary.count_below
            found[known] = count(x[known]) / self._draws
        return found

    def log_tail(self, x: Floats, upper: bool) -> Logarithms:
        with np.errstate(divide="ignore"):
            return np.log(self.tail(x, upper)), np.zeros(x.shape)

    def log_pdf(self, x: Floats) -> Logarithms:
        self._refuse("density")

    def quantile(self, probability: Floats, upper: bool) -> Quantiles:
        check_resolved(probability, self._draws, self._subject)
        draws = np.full(probability.shape, self._draws, dtype=np.int64)
        if not probability.size:
            return probability.copy(), probability.copy(), draws
        value, error = self.summary.quantile(probability, upper)
        return value, error, draws

    def draws_at(self, x: Floats) -> NDArray[np.int64]:
        return np.full(x.shape, self._draws, dtype=np.int64)

    def sample(self, size: int, generator: "np.random.Generator") -> Floats:
        from tablegen._simulate import run

        return run.sample(self._method.target, size, generator)

    def pdf(self, x: Floats) -> Floats:
        self._refuse("density")

    def mean(self) -> float:
        self._refuse("mean")

    def var(self) -> float:
        self._refuse("variance")

    def moment(self, order: int, centre: float, unit: float) -> float:
        self._refuse("moments")

    def _refuse(self, quantity: str) -> NoReturn:
        raise NotImplementedError(
            f"{self._subject} is simulated, so it has no exact {quantity}: estimate it from rvs()"
        )


class TubeLaw(SimulatedLaw):
    """Exact above the tube formula's threshold, and simulated below it."""

    def __init__(
        self, method: Simulated, draws: int, subject: str, simulate: Callable[[], "Summary"]
    ) -> None:
        import tablegen._exact.multiway.w_tube as tube

        super().__init__(method, draws, subject, simulate)
        self._tube, self._shape = tube, method.target.shape
        self._threshold, self._mass = tube.threshold(self._shape), tube_mass(method)

    def tail(self, x: Floats, upper: bool) -> Floats:
        exact = x >= self._threshold
        above = np.empty(x.shape)
        above[exact] = self._tube.sf(self._shape, np.minimum(x[exact], 1.0))
        if not exact.all():
            share = super().tail(x[~exact], upper=True)
            tapered = np.minimum(share, self._mass + 2 * (share - self._share()))
            above[~exact] = np.where(share == 1, 1.0, np.maximum(tapered, self._mass))
        return above if upper else np.asarray(1 - above)

    def log_tail(self, x: Floats, upper: bool) -> Logarithms:
        value, error_bound = super().log_tail(x, upper)
        exact = x >= self._threshold
        above = self._tube.log_sf(self._shape, x[exact])
        value[exact] = above if upper else np.log1p(-np.exp(above))
        return value, error_bound

    def quantile(self, probability: Floats, upper: bool) -> Quantiles:
        alpha = np.asarray(probability if upper else 1 - probability)
        exact = alpha <= self._mass
        value, error = np.empty(alpha.shape), np.empty(alpha.shape)
        draws = np.zeros(alpha.shape, dtype=np.int64)
        if exact.any():
            value[exact], error[exact] = self._tube.isf(self._shape, alpha[exact])
        if not exact.all():
            body = alpha[~exact]
            check_resolved(probability[~exact], self._draws, self._subject)
            share = np.maximum(body, self._share() + (body - self._mass) / 2)
            estimate, error[~exact], draws[~exact] = super().quantile(share, upper=True)
            value[~exact] = np.minimum(estimate, np.nextafter(self._threshold, 0))
        return value, error, draws

    def draws_at(self, x: Floats) -> NDArray[np.int64]:
        return np.where(x >= self._threshold, 0, super().draws_at(x))

    def _share(self) -> float:
        """The share of the draws above the threshold."""
        return float(super().tail(np.array([self._threshold]), upper=True)[0])
