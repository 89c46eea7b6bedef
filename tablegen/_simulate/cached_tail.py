"""P-values of many draws, for the statistics that are the least of several.

An exact tail costs 100 ns or more. Its logarithm is smooth in that of a ratio, so it is tabulated
once at equal steps and read by cubic interpolation. The rare ratio outside the table gets the
exact tail.
"""

import math
from collections.abc import Callable

import numpy as np

from tablegen._arrays import Floats
from tablegen._jit import kernel
from tablegen._simulate.simd.lanes import WIDTH, aligned, load, log, store

# This many hold a p-value to 1e-5 relative, even at the kinks that l1 / trace has for small p.
_STEPS = 1024
# Row i takes the values at -1, 0, 1 and 2 to the coefficient of s^i in the cubic through them.
_CUBIC = np.linalg.inv(np.vander(np.arange(-1.0, 3.0), increasing=True))
_TINY = float(np.finfo(np.float64).tiny)


class Tail:
    """A p-value as a function of a positive number, tabulated from `low` to `high`."""

    def __init__(self, exact: Callable[[Floats], Floats], low: float, high: float) -> None:
        self._exact = exact
        self._start, self._step = math.log(low), math.log(high / low) / _STEPS
        values = self._log_exact(np.exp(self._start + self._step * np.arange(-1, _STEPS + 2)))
        windows = np.lib.stride_tricks.sliding_window_view(values, 4)
        self._cubics = (windows[:, None, :] * _CUBIC).sum(axis=2)

    def lower(self, least: Floats, x: Floats) -> None:
        """Bring `least` down to the logarithm of x's p-value, wherever that is lower."""
        if len(x) % WIDTH or len(x) != len(least):
            raise ValueError(f"{len(x)} values are not the whole vectors of {len(least)} draws")
        places = aligned(1, len(x))
        if _lower(self._cubics, self._start, self._step, x[None], places, least):
            (outside,) = np.nonzero(~((places[0] >= 0.0) & (places[0] < _STEPS)))
            least[outside] = np.minimum(least[outside], self._log_exact(x[outside]))

    def _log_exact(self, x: Floats) -> Floats:
        return np.log(np.maximum(self._exact(x), _TINY))


@kernel
def _lower(
    cubics: Floats, start: float, step: float, x: Floats, places: Floats, least: Floats
) -> bool:
    """Returns whether any draw lies outside the table."""
    for at in range(0, len(least), WIDTH):
        store(places, 0, at, (log(load(x, 0, at)) - start) * (1.0 / step))
    outside = False
    for draw in range(len(least)):
        place = places[0, draw]
        if 0.0 <= place < _STEPS:
            whole = np.int64(place)  # the conversions of a signed number are the quick ones
            i, s = np.uint64(whole), place - whole
            value = cubics[i, 0] + s * (cubics[i, 1] + s * (cubics[i, 2] + s * cubics[i, 3]))
            least[draw] = value if value < least[draw] else least[draw]
        else:
            outside = True
    return outside
