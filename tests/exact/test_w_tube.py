import csv
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special, stats

from tablegen._exact.multiway import w_tube as tube

REFERENCE = Path(__file__).parents[1] / "data" / "reference" / "w_tail.csv"
DESIGNS = [(3, 3, 3), (3, 3, 40), (4, 5, 6), (6, 6, 10), (3, 3, 3, 3), (3,) * 6, (3, 18, 19)]


@cache
def cross_pairings(groups, pairs):
    """By recursion on one item, which is left out or paired with an item of another group."""
    if pairs == 0 or not groups:
        return int(pairs == 0)
    if groups[0] == 0:
        return cross_pairings(groups[1:], pairs)
    rest = (groups[0] - 1, *groups[1:])
    return cross_pairings(rest, pairs) + sum(
        size * cross_pairings((*rest[:i], size - 1, *rest[i + 1 :]), pairs - 1)
        for i, size in enumerate(rest)
        if i and size
    )


def plain_tail(levels, x):
    q = np.array(levels) - 1
    d, size = int(sum(q - 1)), int(q.prod())
    total = 0.0
    for m in range(d // 2 + 1):
        a = (d + 1) / 2 - m
        weight = (-0.5) ** m * math.gamma(a) * cross_pairings(tuple((q - 1).tolist()), m)
        total += weight * stats.beta.sf(x, a, size / 2 - a)
    return np.pi ** ((len(q) - 1) / 2) / special.gamma(q / 2).prod() * total


def test_the_reference_tails_hold():
    for row in csv.DictReader(REFERENCE.read_text().splitlines()):
        levels = tuple(map(int, row["levels"].split("x")))
        found = tube.sf(levels, float(row["statistic"]))
        assert found == pytest.approx(float(row["pvalue"]), rel=1e-9, abs=0)


@pytest.mark.parametrize("levels", DESIGNS)
def test_the_tail_is_the_formula_as_printed(levels):
    x = np.linspace(tube.threshold(levels), 0.8, 9)
    np.testing.assert_allclose(tube.sf(levels, x), plain_tail(levels, x), rtol=1e-10)


@pytest.mark.parametrize("levels", [*DESIGNS, (3, 3, 600), (12, 12, 14)])
def test_isf_inverts_sf_as_far_as_the_doubles_reach(levels):
    alpha = np.geomspace(tube.sf(levels, tube.threshold(levels)), 1e-300, 40)
    value, error = tube.isf(levels, alpha)
    assert np.all((error > 0) & (error < 1e-10))
    assert np.all(tube.sf(levels, value + error) <= alpha)
    assert np.all(tube.sf(levels, (value - error)[1:]) >= alpha[1:])


@pytest.mark.parametrize("levels", DESIGNS)
def test_the_density_integrates_to_the_tail(levels):
    x = np.linspace(0.7, 1 - 1e-12, 20_001)
    area = integrate.simpson(np.exp(tube._logs(tube._sides(levels), 1 - x)[1]), x=x)
    assert area == pytest.approx(tube.sf(levels, 0.7), rel=1e-8, abs=0)


@pytest.mark.parametrize("levels", [(3, 3, 25_001), (201, 201, 501), (11,) * 6])
def test_a_huge_design_has_a_tail_below_the_doubles(levels):
    assert tube.sf(levels, tube.threshold(levels)) == 0.0


def test_order_and_two_level_factors_do_not_matter():
    assert tube.sf((4, 2, 3, 3), 0.8) == tube.sf((3, 3, 4), 0.8)


def test_nan_and_values_past_one():
    np.testing.assert_array_equal(tube.sf((3, 3, 3), [np.nan, 1.0, np.inf]), [np.nan, 0, 0])


def test_nothing_is_answered_outside_the_exact_range():
    with pytest.raises(ValueError, match=r"w >= 0\.571429"):
        tube.sf((3, 3, 3), [0.9, 0.57])
    with pytest.raises(ValueError, match=r"alpha=0\.9"):
        tube.isf((3, 3, 3), 0.9)
    with pytest.raises(ValueError, match="three factors"):
        tube.threshold((2, 3, 3))
