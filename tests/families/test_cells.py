import contextlib
import itertools
from dataclasses import replace

import numpy as np
import pytest

from tablegen._families import FAMILIES, get_family, same_law


@pytest.mark.parametrize(
    ("name", "dimensions", "cell"),
    [
        ("root_trace", {"p": 5, "q": 18}, (5, 18)),
        ("root_trace", {"p": 18, "q": 5}, (5, 18)),
        ("root_trace", {"p": np.int8(5), "q": 18.0}, (5, 18)),
        ("root_trace", {"levels": (19, 6)}, (5, 18)),
        ("root_trace", {"levels": np.array([6, 19])}, (5, 18)),
        ("root_trace", {"p": 100_000, "q": 200}, (200, 100_000)),
        ("largest_root", {"levels": [2, 7]}, (1, 6)),
        ("root_ratio", {"p": 9, "q": 4}, (4, 9, 4)),
        ("root_ratio", {"p": 4, "q": 9, "j": None}, (4, 9, 4)),
        ("adjacent_ratio", {"p": 4, "q": 9}, (4, 9, 3)),
        ("studentized_root", {"levels": (9, 2), "df": 12.0}, (1, 8, 12)),
        ("u", {"levels": (4, 3, 3)}, (3, 3, 4, 0, 0, 0)),
        ("u", {"levels": (6, 2, 4, 2)}, (4, 6, 0, 0, 0, 0)),
        ("u", {"levels": (201, 501, 201)}, (201, 201, 501, 0, 0, 0)),
        ("lnk", {"levels": (5, 4), "k": 5}, (12, 5)),
        ("tukey", {"levels": (5, 2)}, (2, 5, 0, 0, 0, 0)),
        ("mandel", {"levels": (5, 3)}, (5, 3)),
        ("main_effect", {"levels": (5, 4)}, (5, 4, 1, 0)),
        ("main_effect", {"levels": (5, 2), "c": 0, "factor": 2}, (5, 2, 0, 2)),
    ],
)
def test_dimensions_reduce_to_one_cell(name, dimensions, cell):
    family = get_family(name)
    found = family.cell(**dimensions)
    assert found == cell
    assert all(type(value) is int for value in found)
    assert family.cell(**family.dimensions(cell)) == cell


@pytest.mark.parametrize(
    ("name", "dimensions", "message"),
    [
        ("root_trace", {"levels": (7, 2)}, "constant for a 7x2 layout"),
        ("lbi", {"p": 1, "q": 7}, "constant for a 2x8 layout"),
        ("u", {"levels": (2, 5, 2)}, "constant for a 2x5x2 layout"),
        ("w", {"levels": (2, 9)}, "constant for a 2x9 layout"),
        ("top_share", {"p": 3, "q": 4, "c": 3}, "constant when c = 3.*from 1 to 2"),
        ("root_ratio", {"p": 3, "q": 4, "j": 1}, "constant when j = 1"),
        (
            "root_ratio",
            {"p": 3, "q": 4, "j": 4},
            "j must be .* from 2 to 3 for p = 3, q = 4, not 4",
        ),
        ("root_rest", {"p": 2, "q": 4, "c": 2}, "c must be 1 for p = 2, q = 4, not 2"),
        ("lnk", {"n": 12, "k": 12}, "k must be .* from 1 to 11 for n = 12, not 12"),
        ("lnk", {"n": 10_001, "k": 1}, "n = 10001 is past the limit.*10,000"),
        ("u", {"levels": (1, 3, 3)}, "number of levels must be from 2 .* not 1"),
        ("u", {"levels": (3, 3.5)}, "whole number.* not 3.5"),
        ("u", {"levels": "334"}, "levels must give each factor's"),
        ("u", {"levels": {3, 4}}, "levels must give each factor's"),
        ("u", {"levels": 3}, "levels must give each factor's"),
        ("u", {"levels": (3,) * 7}, "2 to 6 factors"),
        ("u", {"levels": (200,) * 5}, "200 by 1,568,239,202, which is past the limit"),
        ("w", {"levels": (20,) * 5}, "20 by 130,322, which is past the limit of 201 by 100,001"),
        ("w", {"levels": (3, 202, 202)}, "202 by 202, which is past the limit"),
        ("root_trace", {"levels": (3, 3, 3)}, "must describe 2 factors"),
        ("root_trace", {"p": 100_001, "q": 10**6}, "= 100001 is past.* 100,000; tracy_widom"),
        ("complex_largest_root", {"p": 3, "q": 10**9 + 1}, "past the limit.*1,000,000,000"),
        ("complex_root_trace", {"p": 1, "q": 9}, "constant for p = 1"),
        ("lbi", {"p": 201, "q": 300}, r"min\(p, q\) = 201 is past the limit.* 200; root_trace"),
        ("lbi", {"p": 3, "q": 100_001}, r"max\(p, q\) = 100001 is past the limit.*100,000"),
        ("root_trace", {"p": 3, "q": 10**5000}, "past the limit"),
        ("tusell", {"p": 150, "q": 150}, "past the limit for tusell"),
        *[
            ("root_trace", {"p": bad, "q": 9}, "p must be a whole number")
            for bad in (2.5, True, np.True_, np.nan, np.inf, "3", 3j)
        ],
        ("studentized_root", {"p": 3, "q": 4}, "missing df"),
        ("studentized_root", {"p": 3, "q": 4, "df": 0}, "df must be from 1 to 10,000,000, not 0"),
        ("studentized_root", {"p": 3, "q": 4, "df": 2.5}, "df must be a whole number.* not 2.5"),
        ("studentized_root", {"p": 3, "q": 4, "df": 10**7 + 1}, "df = 10000001 is past the limit"),
        ("root_trace", {"p": 3}, "missing q"),
        ("root_trace", {"p": 3, "q": 4, "n": 5}, "no dimension n; it takes p and q, or levels"),
        ("root_trace", {"p": 3, "q": 4, "levels": (4, 5)}, "cannot take .* together"),
        ("top_share", {"p": 3, "q": 4}, "missing c"),
        ("tukey", {"levels": (2, 2, 2)}, "no degrees of freedom"),
        ("mandel", {"levels": (5, 2)}, "second factor needs 3"),
        ("main_effect", {"levels": (2, 5)}, "c must be 0 for levels 2x5"),
        ("main_effect", {"levels": (4, 5), "factor": 0}, "factor must be 1, 2 or 'both', not 0"),
    ],
)
def test_bad_dimensions_are_named(name, dimensions, message):
    with pytest.raises(ValueError, match=message):
        get_family(name).cell(**dimensions)


def test_a_mistyped_family_lists_the_real_ones():
    with pytest.raises(ValueError, match="did you mean 'root_trace'") as caught:
        get_family("Root-Trace")
    assert all(name in str(caught.value) for name in FAMILIES)


@pytest.mark.parametrize(
    ("name", "dimensions", "other"),
    [
        ("u", {"levels": (2, 4, 6)}, ("root_trace", (3, 5))),
        ("w", {"levels": (4, 6)}, ("root_trace", (3, 5))),
        ("top_share", {"p": 20, "q": 30, "c": 1}, ("root_trace", (20, 30))),
        ("root_rest", {"p": 20, "q": 30, "c": 1}, None),
        ("u", {"levels": (3, 4, 6)}, None),
    ],
)
def test_cells_that_are_l1_over_trace_point_to_its_table(name, dimensions, other):
    family = get_family(name)
    assert same_law(family, family.cell(**dimensions)) == other


@pytest.mark.parametrize("name", ["franck", "kksa", "piepho", "malik", "kkm"])
def test_a_models_own_limits_are_those_that_its_family_declares(name):
    def takes(check, *arguments):
        with contextlib.suppress(ValueError):
            check(*arguments)
            return True
        return False

    size = FAMILIES[name].size
    declared = replace(size, explain=lambda *levels: None)
    for a, b in [*size.least, *size.most]:
        for near in itertools.product(range(max(a - 1, 2), a + 2), range(max(b - 1, 2), b + 2)):
            assert takes(size.explain, *near) == takes(declared.cell, name, {"levels": near}), near
