"""The sequential rank-one fit that defines u_k: Boik and Marasinghe (1989), (3.1).

Each axis in turn takes the leading eigenvector of its Gram matrix, and is contracted with it.
"""

import numpy as np

from tablegen._arrays import Floats
from tablegen._simulate.simd import WIDTH, matrices

# For many small matrices, repeated squaring is far quicker than a call to LAPACK for each.
_MAX_SIDE = 12


def unit_vectors(arrays: Floats) -> Floats:
    """The unit vectors, end to end, for each array along the first axis."""
    vectors, rest = [], arrays
    for side in arrays.shape[1:-1]:
        rest = rest.reshape(len(arrays), side, -1)
        vectors.append(_leading_vectors(rest))
        rest = np.einsum("ai,aij->aj", vectors[-1], rest)
    return np.hstack([*vectors, rest / np.linalg.norm(rest, axis=1, keepdims=True)])


def _leading_vectors(unfolded: Floats) -> Floats:
    count, side, length = unfolded.shape
    if count < WIDTH or side > _MAX_SIDE:
        return np.linalg.eigh(unfolded @ unfolded.transpose(0, 2, 1))[1][:, :, -1]
    columns = np.ones((side, length, count + -count % WIDTH))
    columns[:, :, :count] = unfolded.transpose(1, 2, 0)
    return matrices.leading_vectors(columns)[:, :count].T
