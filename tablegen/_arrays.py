"""The type of the arrays that most functions take and return, and small operations on them."""

import math
from collections.abc import Iterable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

EPSILON = float(np.finfo(np.float64).eps)


def centre(values: Floats) -> Floats:
    """Remove the mean along every axis. A second sweep removes the rounding of the first."""
    for axis in 2 * list(range(values.ndim)):
        values = values - values.mean(axis=axis, keepdims=True)
    return values


def length(values: Floats) -> float:
    return float(np.linalg.norm(values.ravel()))


def outer(vectors: Iterable[Floats]) -> Floats:
    return reduce(np.multiply.outer, vectors)


def leading_sign(vector: Floats) -> float:
    """The sign of the largest entry: of the first, among those that tie to six digits."""
    sizes = np.abs(vector)
    return math.copysign(1.0, vector[np.argmax(sizes >= (1 - 1e-6) * sizes.max())])


def read_only(values: Floats) -> Floats:
    values.flags.writeable = False
    return values
