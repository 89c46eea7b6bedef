"""The distribution of Wilks's (1932) det(E) / det(H + E), for p <= q and p <= df.

It is a product of independent Beta((df - i) / 2, q / 2), for i = 0, ..., p - 1.
"""

import numpy as np

from tablegen._exact.numerics.beta_product import BetaProductLaw


def wilks_law(p: int, q: int, df: int) -> BetaProductLaw:
    return BetaProductLaw(0.5 * (df - np.arange(float(p))), np.full(p, 0.5 * q))
