"""What a data file holds, once read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


@dataclass(frozen=True, eq=False)
class Layout:
    """A complete table with one value in each cell. `np.asarray(layout)` gives the values."""

    values: NDArray[np.float64]  # one axis for each factor; rows x columns for a Latin square
    factors: tuple[str, ...]  # a name for each axis, and a Latin square's treatment factor last
    labels: tuple[tuple[str, ...], ...]  # the levels along each axis
    response: str
    treatments: NDArray[np.str_] | None = None  # a Latin square's treatment in each cell
    counts: NDArray[np.int64] | None = None  # with mean=True, the observations in each cell
    notes: tuple[str, ...] = ()  # sentences on how the file was read

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype, copy=copy)
