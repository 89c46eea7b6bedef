"""Least squares on a few dense columns."""

import numpy as np

from tablegen._arrays import Floats


class Span:
    """The space of some columns. A singular value of at most `tolerance` counts as zero."""

    def __init__(self, columns: Floats, tolerance: float) -> None:
        basis, singular, _ = np.linalg.svd(columns, full_matrices=False)
        self._basis = basis[:, singular > tolerance]
        self.rank = int(self._basis.shape[1])

    def residuals(self, values: Floats) -> Floats:
        """Of an array with an entry for each row. A second sweep removes the first's rounding."""
        for _ in range(2):
            values = values - (self._basis @ (values.ravel() @ self._basis)).reshape(values.shape)
        return values
