"""mypy checks this file: a caller sees floats for scalars, and arrays for arrays."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import tablegen

Array = NDArray[np.float64]
assert_type(tablegen.critical_value("roy", p=3, q=np.int64(4), df=35), float)
assert_type(tablegen.critical_value("u", 0.01, levels=(3, 3, 4), tables="mine"), float)
assert_type(tablegen.critical_value("u", [0.05, 0.01], levels=(3, 3, 4)), Array)
assert_type(tablegen.pvalue("main_effect", 2, levels=[3, 4], factor="both"), float)
assert_type(tablegen.pvalue("roy", 1.0, p=[2, 3], q=4, df=35), Array)
assert_type(tablegen.lookup("mean_roots", p=3, q=4, j=1).draws, int)
assert_type(tablegen.lookup("roy", 0.05, p=3, q=4, df=range(9, 20)).value, Array)
law = tablegen.distribution("tracy_widom")
assert_type(law.sf(1) + law.isf(q=0.1) + law.rvs() + law.stats("s") + law.interval(0.9)[0], float)
assert_type(law.pdf(np.zeros(3)), Array)
assert_type(law.rvs(3), Array)
