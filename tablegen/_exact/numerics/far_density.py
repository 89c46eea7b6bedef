"""Logarithms for the far ends, where they are costly: fitted once, or found as integrals."""

from collections.abc import Callable
from functools import cache

import numpy as np

from tablegen import _blas
from tablegen._arrays import Floats
from tablegen._errors import ConvergenceError
from tablegen._exact.numerics.curve import Curve, LogTail, Values, approximate, widening
from tablegen._exact.numerics.far_tail import FAR, LOW, LogDensity
from tablegen._exact.numerics.integral import UpperIntegral

_NEGLIGIBLE = 45.0  # an integrand is left out where its logarithm is this far below the peak
_NOISE = 1e-9  # of a fitted log density, which is below FAR


def far_density(curve: Curve, log_density: LogDensity, straight: float) -> LogDensity | None:
    """The log density from where `curve` passes FAR, as a series that is made on first use.

    It is straight from s = `straight` on. A curve that gets so far needs none.
    """
    if curve.knots[-1] >= straight:
        return None

    def values(s: Floats) -> Values:
        value = log_density(s)
        return Values(value, _NOISE + 1e-13 * np.abs(value), np.zeros(s.size))

    @cache
    def series() -> Curve:
        start, later = curve.solve(np.array([0.99 * FAR, 2 * FAR]))
        return approximate(values, np.append(widening(start, later - start, straight), start))

    return lambda s: series()(s)[0]


def lower_curve(curve: Curve, log_cdf: LogTail, end: float = -750.0) -> Callable[[], Curve]:
    """The curve of -S past a tail of LOW, made on first use. It is straight below s = `end`."""

    @cache
    def series() -> Curve:
        start, later = -curve.solve(np.array([-2 * LOW, -0.01 * LOW]))
        with _blas.one_thread():
            return approximate(lambda t: log_cdf(-t), widening(start, later - start, -end))

    return series


def log_integral(log_integrand: LogDensity, low: float, high: float) -> float:
    """The log integral of a function with one peak, however narrow, between `low` and `high`."""
    for _ in range(30):
        points = np.linspace(low, high, 65)
        logs = log_integrand(points)
        peak = logs.max()
        if not np.isfinite(peak):
            break
        first, last = np.flatnonzero(logs >= peak - _NEGLIGIBLE)[[0, -1]]
        low, high = points[max(first - 1, 0)], points[min(last + 1, 64)]
        if last - first > 16:
            cells = np.linspace(low, high, 7)
            whole = UpperIntegral(log_integrand, cells, _NOISE + 1e-13 * abs(peak))
            return float(whole(cells[:1])[0])
    raise ConvergenceError("the exact engine did not find the peak of a far tail's integrand")
