"""Laws with relative accuracy in both tails, against values that were computed without them."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from tablegen import _exact

POINTS = defaultdict(list)
with (Path(__file__).parents[1] / "data" / "both_tails.csv").open() as file:
    for row in csv.DictReader(file):
        design = row["family"], tuple(map(int, row["dimensions"].split("x")))
        POINTS[design].append((row["side"] == "upper", float(row["statistic"]), float(row["tail"])))


@pytest.mark.parametrize(("family", "cell"), POINTS, ids=str)
def test_tails_and_quantiles_are_within_their_own_error_bounds(family, cell):
    law, points = getattr(_exact, family)(*cell), np.array(POINTS[family, cell])
    for upper, beyond, quantile in [(False, law.cdf, law.ppf), (True, law.sf, law.isf)]:
        _, x, tail = points[points[:, 0] == upper].T
        np.testing.assert_allclose(beyond(x), tail, rtol=1e-7)
        value, error = quantile(tail)
        assert (np.abs(value - x) <= error).all()
        assert (np.abs(value - x) <= 1e-10 * x)[tail > 0.99e-6].all()
        assert (error <= np.where(tail > 1e-120, 1e-8, 1e-7) * x).all()


@pytest.mark.parametrize("cell", [c for name, c in POINTS if name == "root" and c[2] == 1], ids=str)
def test_the_lower_tail_of_the_largest_root_is_that_of_the_first(cell):
    upper, x, tail = np.array(POINTS["root", cell]).T
    found = _exact.largest_root(*cell[:2]).cdf(x[upper == 0])
    np.testing.assert_allclose(found, tail[upper == 0], rtol=1e-7)
