"""What is left of a logarithm or a log-gamma after its large terms, which callers cancel on paper.

The kernels take real or complex numbers.
"""

import math
from typing import TypeVar

import numpy as np

from tablegen._arrays import Floats
from tablegen._jit import kernel

Number = TypeVar("Number", float, complex)


@kernel
def log_past_linear(z: Number) -> Number:
    """log(1 + z) - z, with relative accuracy. With u = z / (2 + z), the logarithm is 2 atanh u."""
    if abs(z) > 0.25:
        return np.log1p(z) - z
    u, series = z / (2.0 + z), 0.0 * z
    for k in range(21, 1, -2):
        series = (series + 2.0 / k) * (u * u)
    return u * (series - z)


@kernel
def logs_past_linear(z: Floats) -> Floats:
    logs = np.empty(z.size)
    for i in range(z.size):
        logs[i] = log_past_linear(z[i])
    return logs


@kernel
def stirling_remainder(z: Number) -> Number:
    """log Gamma(z) less Stirling's formula, (z - 1/2) log z - z + log(2 pi) / 2."""
    shifted = 0.0 * z
    while abs(z) < 12.0:
        shifted += (z + 0.5) * log_past_linear(1.0 / z) + 0.5 / z
        z += 1.0
    v = 1.0 / (z * z)
    series = 1 / 1260 - v * (1 / 1680 - v * (1 / 1188 - v * (691 / 360360 - v / 156)))
    return shifted + (1 / 12 - v * (1 / 360 - v * series)) / z


def half_step(k: int) -> float:
    """Gamma((k + 1) / 2) / Gamma(k / 2)."""
    h = 0.5 * k
    rest = h * log_past_linear(1.0 / k) + stirling_remainder(h + 0.5) - stirling_remainder(h)
    return math.sqrt(h) * math.exp(rest)
