"""Multiples of F variates. With B = d1 F / (d1 F + d2), B is Beta(d1 / 2, d2 / 2)."""

import math
import sys
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tablegen._arrays import EPSILON, Floats
from tablegen._engine.protocol import Logarithms, Quantiles
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.far_tail import far_tail
from tablegen._families.methods import ScaledF

# The relative accuracy of SciPy's incomplete beta function, with room to spare.
_BETA_ERROR = 1e-13
# With both shapes above this, the terms of the log density cancel, and take its digits with them.
_MANY = 10
# Below this, a tail or a density is taken from the log density.
_TINY = 1e-250


class FLaw:
    def __init__(self, method: ScaledF) -> None:
        self._a, self._b = method.numerator_df / 2, method.denominator_df / 2
        # The statistic is this multiple of B / (1 - B).
        self._unit = method.scale * self._b / self._a

    def tail(self, x: Floats, upper: bool) -> Floats:
        a, b = self._a, self._b
        with np.errstate(divide="ignore", over="ignore"):
            odds = np.maximum(x, 0.0) / self._unit
            share, rest = 1 / (1 + 1 / odds), 1 / (1 + odds)
        # Of B and 1 - B, only the smaller keeps its relative precision.
        if upper:
            return np.where(odds < 1, special.betaincc(a, b, share), special.betainc(b, a, rest))
        return np.where(odds < 1, special.betainc(a, b, share), special.betaincc(b, a, rest))

    def log_tail(self, x: Floats, upper: bool) -> Logarithms:
        tail, other = self.tail(x, upper), self.tail(x, not upper)
        with np.errstate(divide="ignore"):
            value = np.where(tail < 0.5, np.log(tail), np.log1p(-other))
        sign, s = 1.0 if upper else -1.0, np.log(x) - math.log(self._unit)
        far = (tail < _TINY) | (sign * s > -math.log(_TINY))
        value[far] = far_tail(lambda s: self._log_density(sign * s), sign * s[far])
        return value, np.zeros(x.shape)

    def log_pdf(self, x: Floats) -> Logarithms:
        value = self._log_density(np.log(x) - math.log(self._unit)) - np.log(x)
        held = np.abs(value) < -math.log(_TINY)
        value[held] = np.log(self.pdf(x[held]))
        return value, np.zeros(x.shape)

    def quantile(self, probability: Floats, upper: bool) -> Quantiles:
        below, above = special.betaincinv, special.betainccinv
        of_share, of_rest = (above, below) if upper else (below, above)
        share, rest = (
            of_share(self._a, self._b, probability),
            of_rest(self._b, self._a, probability),
        )
        with np.errstate(all="ignore"):
            value = self._unit * share / rest
            smaller = np.minimum(probability, 1 - probability)
            found = np.where(
                probability < 0.5, self.tail(value, upper), self.tail(value, not upper)
            )
            # The miss estimates the error to first order, and twice it is a bound.
            miss = 2 * np.abs(found - smaller) + _BETA_ERROR * smaller
            error = miss / np.exp(np.log(value) + self._log_pdf(value)) * value
            error = error + 4 * EPSILON * value
        failed = ~(error <= 1e-8 * value) | np.isinf(value)
        if failed.any():
            raise ConvergenceError(
                f"the F quantile at a tail probability of {probability[failed].flat[0]:g} "
                "cannot be computed in double precision"
            )
        return value, error, np.zeros(probability.shape, dtype=np.int64)

    def draws_at(self, x: Floats) -> NDArray[np.int64]:
        return np.zeros(x.shape, dtype=np.int64)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        return self._unit * self._a / self._b * generator.f(2 * self._a, 2 * self._b, size)

    def pdf(self, x: Floats) -> Floats:
        a, b = self._a, self._b
        with np.errstate(all="ignore"):
            odds = x / self._unit
            found = np.where((x < 0) | (x == np.inf), 0.0, np.exp(self._log_pdf(x)))
        if min(a, b) > _MANY:
            from scipy import stats

            inside = found > 0
            share, rest = odds[inside] / (1 + odds[inside]), 1 / (1 + odds[inside])
            beta = np.where(share < 0.5, stats.beta.pdf(share, a, b), stats.beta.pdf(rest, b, a))
            found[inside] = beta * rest**2 / self._unit
        return found

    def mean(self) -> float:
        return self._unit * self._a / (self._b - 1) if self._b > 1 else math.inf

    def var(self) -> float:
        a, b = self._a, self._b
        return self._unit**2 * a * (a + b - 1) / ((b - 2) * (b - 1) ** 2) if b > 2 else math.inf

    def moment(self, order: int, centre: float, unit: float) -> float:
        """In rational numbers, since the terms of a central moment cancel."""
        if order >= self._b:
            return math.inf
        a, b, scale = Fraction(self._a), Fraction(self._b), Fraction(self._unit)
        total, raw = Fraction(0), Fraction(1)
        for k in range(order + 1):
            raw *= scale * (a + k - 1) / (b - k) if k else 1
            total += math.comb(order, k) * raw * Fraction(-centre) ** (order - k)
        total /= Fraction(unit) ** order
        if total > sys.float_info.max:
            raise ConvergenceError(f"the moment of order {order} is too large for double precision")
        return float(total)

    def _log_density(self, s: Floats) -> Floats:
        """Of the log of B / (1 - B)."""
        a, b = self._a, self._b
        return -a * np.logaddexp(0.0, -s) - b * np.logaddexp(0.0, s) - special.betaln(a, b)

    def _log_pdf(self, x: Floats) -> Floats:
        a, b, odds = self._a, self._b, x / self._unit
        scale = special.betaln(a, b) + math.log(self._unit)
        return special.xlogy(a - 1, odds) - (a + b) * np.log1p(odds) - scale
