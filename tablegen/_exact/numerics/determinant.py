"""The determinant of I - M, with relative accuracy in its logarithm when M is small."""

import math

import numpy as np

from tablegen._arrays import Floats
from tablegen._jit import each, kernel


@kernel
def log_determinant(m: Floats) -> float:
    """log |det(I - M)|, by pivoted elimination on M itself, which is overwritten.

    A small M never pivots, and then no 1 is ever added to its entries.
    """
    total = 0.0
    for last in range(m.shape[0] - 1, -1, -1):
        best, largest = last, abs(1.0 - m[last, last])
        for j in range(last):
            if abs(m[j, last]) > largest:
                best, largest = j, abs(m[j, last])
        if best != last:  # exchange two rows of I - M
            m[best, best] -= 1.0
            m[last, last] -= 1.0
            for k in each(last + 1):
                m[best, k], m[last, k] = m[last, k], m[best, k]
            m[best, best] += 1.0
            m[last, last] += 1.0
        corner = m[last, last]
        if corner == 1.0:
            return -np.inf
        total += math.log1p(-corner) if corner < 0.5 else math.log(abs(1.0 - corner))
        inverse = 1.0 / (1.0 - corner)
        for j in each(last):
            factor = m[j, last] * inverse
            for k in each(last):
                m[j, k] += factor * m[last, k]
    return total
