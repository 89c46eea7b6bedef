import contextlib
import csv
import itertools
import warnings
from pathlib import Path

import pytest

from tablegen._families import FAMILIES, choose_families
from tablegen._families.grids import span
from tablegen._present import journal
from tablegen._query.source import Source

REFERENCE = Path(__file__).parents[1] / "data" / "reference"


def cells(name, preset="full", **ranges):
    return list(FAMILIES[name].grid(preset, {key: span(*ends) for key, ends in ranges.items()}))


def chosen(*names, preset="full", **ranges):
    ranges = {key: span(*ends) for key, ends in ranges.items()}
    return [family.name for family in choose_families(names, preset, ranges)]


def test_the_full_grids_are_the_documented_ones():
    def shapes(most_p, most_q):
        return [(p, q) for p in range(2, most_p + 1) for q in range(p, most_q + 1)]

    def picking(keep):
        return [(p, q, i) for p, q in shapes(15, 60) for i in range(1, p + 1) if keep(p, i)]

    def layouts(keep):
        return [(a, b) for a in range(2, 11) for b in range(2, 21) if keep(a, b)]

    def designs(factors, most):
        found = itertools.combinations_with_replacement(range(3, most + 1), factors)
        return [levels + (0,) * (6 - factors) for levels in found]

    expected = {
        "root_trace": shapes(50, 200),
        "largest_root": shapes(50, 200),
        **dict.fromkeys(["complex_largest_root", "complex_root_trace"], shapes(16, 200)),
        "u": designs(3, 20) + designs(4, 6),
        "w": [cell for cell in designs(3, 10) if cell[1] <= 6],
        "lnk": [(n, k) for n in range(3, 128) for k in range(1, n)],
        "root_ratio": picking(lambda p, j: 2 <= j <= 5 or j == p),
        "adjacent_ratio": picking(lambda p, c: c < p and (c <= 4 or c == p - 1)),
        **dict.fromkeys(
            ["top_share", "root_rest", "root_leading"], picking(lambda p, c: c < p and c <= 4)
        ),
        "lbi": shapes(15, 60),
        "tusell": shapes(15, 60),
        **{
            name: [(p, q, j) for p, q in shapes(10, 40) for j in {2, p}]
            for name in ["root", "root_share"]
        },
        "mean_roots": picking(lambda p, j: True),
        "roy": [(p, q, df) for p, q in shapes(6, 10) for df in range(p, 201)],
        **{
            name: [(p, q, df) for p, q in shapes(6, 10) for df in range(p, 61)]
            for name in ["wilks", "pillai", "hotelling"]
        },
        "correlation_root": [],
        "tracy_widom": [(1,), (2,), (4,)],
        "complex_root_ratio": shapes(8, 60),
        "mauchly": [],
        "min_p": shapes(15, 60),
        "franck": layouts(lambda a, b: a >= 3),
        "kksa": layouts(lambda a, b: a >= 4),
        "piepho": layouts(lambda a, b: a >= 3 and (a, b) != (3, 2)),
        "malik": layouts(lambda a, b: a <= b and a * b > 6),
        **{name: [(n,) for n in range(7, 128)] for name in ["lenth", "lenth_max"]},
        **{name: [] for name in ["main_effect", "tukey", "mandel", "studentized_root", "kkm"]},
    }
    assert {name: sorted(cells(name)) for name in FAMILIES} == {
        name: sorted(grid) for name, grid in expected.items()
    }


@pytest.mark.parametrize(
    ("name", "file"), [("u", "printed_u3"), ("lnk", "printed_lnk"), ("root_ratio", "root_ratio")]
)
def test_the_papers_preset_covers_the_printed_tables(name, file):
    grid = cells(name, "papers")
    for row in csv.DictReader((REFERENCE / f"{file}.csv").read_text().splitlines()):
        dimensions = {key: int(row[key]) for key in "pqnk" if key in row}
        if "levels" in row:
            dimensions = {"levels": [int(m) for m in row["levels"].split("x")]}
        assert FAMILIES[name].cell(**dimensions) in grid


def test_the_papers_preset_covers_both_stepwise_tests_of_the_cholesterol_data():
    stages = {(5 - j, q) for j in range(4) for q in (18, 18 - j)}
    assert stages <= set(cells("root_trace", "papers"))


def test_a_range_replaces_one_side_of_the_preset():
    assert cells("root_trace", p=(60, 60)) == [(60, q) for q in range(60, 201)]
    assert cells("lnk", "papers", k=(10, 20)) == [(11, 10), (12, 10), (12, 11)]
    assert cells("root_ratio", p=(8, 9), q=(9, 9), j=(7, 7)) == [(8, 9, 7), (9, 9, 7)]


def test_ranges_of_roy_with_fewer_hypotheses_than_responses_give_the_equivalent_cells():
    assert cells("roy", p=(4, 4), q=(2, 3), df=(20, 20)) == [(2, 4, 18), (3, 4, 19)]


def test_level_ranges_set_the_number_of_factors():
    assert cells("u", m1=(3, 6), m2=(3, 6), m3=(3, 10)) == cells("u", "papers")
    assert cells("u", m1=(20, 20)) == [(20, 20, 20, 0, 0, 0)]
    assert cells("u", m4=(3, 3)) == [(3, 3, 3, 3, 0, 0)]
    assert cells("u", m6=(3, 3)) == [(3,) * 6]
    assert cells("u", m1=(2, 2), m2=(2, 3), m3=(4, 4)) == [(3, 4, 0, 0, 0, 0)]


def test_a_huge_grid_is_lazy():
    ranges = {"p": span(2, 200), "q": span(2, 100_000)}
    assert next(FAMILIES["root_trace"].grid("full", ranges)) == (2, 2)


def test_ranges_alone_choose_the_published_families_that_read_them():
    assert chosen(m1=(3, 6)) == ["u", "w"]
    assert {"franck", "lenth", "min_p"} < set(chosen())
    assert chosen(m1=(3, 6), preset="papers") == ["u"]
    assert chosen(n=(7, 31), k=(1, 8)) == ["lnk"]
    assert chosen(p=(70, 80)) == ["root_trace", "largest_root"]
    assert chosen("mandel", "lnk", "lnk", m1=(3, 4)) == ["mandel", "lnk"]


@pytest.mark.parametrize(
    ("names", "ranges", "message"),
    [
        (["u"], {"p": (2, 5)}, "--p 2:5 does not apply: u takes --m1"),
        (["root_trace"], {"p": (300, 310)}, "selects no cell of root_trace"),
        ([], {"n": (5, 6), "k": (9, 9), "p": (2, 3)}, "selects no cell of lnk"),
        (["u"], {"m1": (2, 2), "m2": (2, 2)}, "constant"),
        (["u"], {"m1": (1, 3)}, "at least 2 levels"),
        (["root_trace"], {"q": (2, 10**10)}, "past the limit.*1,000,000,000"),
        (["u"], {"m1": (2, 2), "m2": (2, 2), "m3": (2, 10**9)}, "constant"),
        (["studentized_root"], {"p": (2, 3)}, "needs --df"),
        (["studentized_root"], {"df": (0, 3)}, "--df 0 is past .* from 1 to 10,000,000"),
        ([], {"df": (5, 6)}, "name the family, as in studentized_root"),
        (["tukey"], {}, "tukey has no cells in the full preset"),
    ],
)
def test_ranges_that_select_nothing_are_refused(names, ranges, message):
    with pytest.raises(ValueError, match=message):
        chosen(*names, **ranges)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("first", [span(2, 5), span(4, 6), (2, 7)], ids=str)
def test_ranges_give_every_design_that_a_query_takes_and_no_other(name, first):
    """For `show` as they were asked for, and for `build` as their cells."""
    family = FAMILIES[name]
    sides = {"q": span(1, 4), "df": span(3, 6), "m2": span(2, 5), "m3": span(3, 5)}
    sides |= {"p": first, "m1": first, "n": first, "beta": span(1, 4)}
    sides |= dict.fromkeys("jck", span(1, 3))
    ranges = {column: sides[column] for column in family.range_names if column in sides}
    taken = {}
    others = {"factor": (0, 1, 2)} | dict.fromkeys(["m4", "m5", "m6"], (0,))
    for design in itertools.product(*((ranges | others)[column] for column in family.columns)):
        with contextlib.suppress(ValueError):
            taken[design] = family.cell(**family.dimensions(design))
    assert taken
    with warnings.catch_warnings(action="ignore"):  # of those that do not exist
        assert journal.select(Source(family), ranges) == taken
    assert sorted(family.grid("full", ranges)) == sorted(set(taken.values()))
