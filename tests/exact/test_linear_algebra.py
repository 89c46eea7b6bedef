import numpy as np
import pytest

from tablegen._exact.largest import _log_determinants
from tablegen._exact.pfaffian import pfaffians


def by_expansion(a):
    if not len(a):
        return 1.0
    minors = (np.delete(np.delete(a, [0, j], 0), [0, j], 1) for j in range(1, len(a)))
    return sum((-1) ** j * a[0, j + 1] * by_expansion(minor) for j, minor in enumerate(minors))


@pytest.mark.parametrize("p", range(1, 9))
def test_pfaffians_match_the_definition_in_sign_too(p):
    real, imaginary = np.random.default_rng(p).standard_normal((2, p + 1, p, 5))
    ordered, border = (real + 1j * imaginary)[:p], (real + 1j * imaginary)[p]
    for t, found in enumerate(pfaffians(ordered, border)):
        skew = ordered[:, :, t].T - ordered[:, :, t]
        if p % 2:
            skew = np.block([[skew, border[:, [t]]], [-border[:, t], 0]])
        assert found == pytest.approx(by_expansion(skew), rel=1e-12)


def test_log_determinants_pivot_and_keep_the_digits_of_a_small_matrix():
    m = np.random.default_rng(0).standard_normal((20, 7, 7))
    np.testing.assert_allclose(_log_determinants(m.copy()), np.linalg.slogdet(np.eye(7) - m)[1])
    np.testing.assert_allclose(_log_determinants(1e-30 * m), -1e-30 * np.trace(m, 0, 1, 2))
