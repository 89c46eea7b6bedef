"""The distribution of Tusell's T = prod(l_i / trace) for W_p(q, I), 2 <= p <= q.

W = p^p T is Mauchly's (1940) criterion, a product of independent Beta(a_j, b_j), j = 2, ..., p,
with a_j = (q - j + 1) / 2 and b_j = (j - 1)(1/2 + 1/p).
"""

import numpy as np

from tablegen._exact.numerics.beta_product import BetaProductLaw


def tusell_law(p: int, q: int, mauchly: bool = False) -> BetaProductLaw:
    """The law of T, or of W if `mauchly`."""
    j = np.arange(2.0, p + 1)
    a, b = 0.5 * (q - j + 1), (j - 1) * (p + 2) / (2 * p)
    return BetaProductLaw(a, b, 1.0 if mauchly else float(p**p))
