"""What the query layer may ask of any null distribution, however it is computed."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from tablegen._arrays import Floats

# Values, their errors, and the draws behind each (0 where it is exact).
Quantiles = tuple[Floats, Floats, NDArray[np.int64]]
# Logarithms, and their errors where the probability has only absolute accuracy (elsewhere 0).
Logarithms = tuple[Floats, Floats]


class Law(Protocol):
    def tail(self, x: Floats, upper: bool) -> Floats:
        """P(X >= x) if `upper`, else P(X <= x). Simulated, it is a share of the draws, even 0."""

    def log_tail(self, x: Floats, upper: bool) -> Logarithms:
        """The logarithm of `tail`, inside the support. It is NaN where it cannot be found."""

    def log_pdf(self, x: Floats) -> Logarithms: ...

    def quantile(self, probability: Floats, upper: bool) -> Quantiles:
        """The inverse of `tail`, for 0 < probability < 1."""

    def draws_at(self, x: Floats) -> NDArray[np.int64]:
        """The draws behind `tail(x)`: 0 where it is exact."""

    def sample(self, size: int, generator: "np.random.Generator") -> Floats: ...

    def pdf(self, x: Floats) -> Floats: ...

    def mean(self) -> float: ...

    def var(self) -> float: ...

    def moment(self, order: int, centre: float, unit: float) -> float:
        """The mean of ((X - centre) / unit)^order, or infinity if it does not exist."""
