"""A pivot of a long table reads as that table, from a file or a DataFrame."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tablegen.additivity._read import read_layout

LEVELS = {"gen": ["Ann", "Bea", "Cy"], "env": ["Hill", "Moor", "Vale"], "year": [2020, 2021]}


def to_excel(frame):
    frame.to_excel(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.fixture
def long(trial):
    return trial(**LEVELS)


@pytest.mark.parametrize("margins", [False, True])
@pytest.mark.parametrize("rows", [1, 2])
@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_string, to_excel, None])
def test_pivots_of_pandas(read, long, write, rows, margins):
    pivot = long.pivot_table("y", list(LEVELS)[:rows], list(LEVELS)[rows:], margins=margins)
    layout = read(write(pivot)) if write else read_layout(pivot)
    assert layout.values.ravel().tolist() == long.y.tolist()
    assert layout.labels == tuple(tuple(map(str, labels)) for labels in LEVELS.values())


def test_long_and_wide_frames_agree(long):
    pivot = long.pivot_table("y", "gen", ["env", "year"])
    polars = pl.from_pandas(long)
    frames = long[::-1], long.set_index(list(LEVELS)).y, pivot, polars
    for frame in (*frames, polars.pivot("year", index=["gen", "env"], values="y")):
        assert read_layout(frame).values.ravel().tolist() == long.y.tolist()
    assert read_layout(pivot).factors == tuple(LEVELS)
    with pytest.raises(TypeError, match="DataFrame, not list"):
        read_layout([[1, 2], [3, 4]])


TYPED = {
    "spanning": "Barley\nVariety,Hill,,Moor,\n,2020,2021,2020,2021\nA,1,7,3,9\nB,8,2,6,5\n",
    "blank labels": "gen,env,2020,2021\nA,Hill,1,7\n,Moor,3,9\nB,Hill,8,2\n,Moor,6,5\n",
    "row numbers": ",gen,env,X2020,X2021\n1,A,H,1,7\n2,A,M,3,9\n3,B,H,8,2\n4,B,M,6,5\n",
    "long, blank labels": "a,b,c,y\nA,H,u,1\n,,v,7\n,M,u,3\n,,v,9\nB,H,u,8\n,,v,2\n,M,u,6\n,,v,5\n",
    "sections": "Site: A\ng,u,v\nH,1,7\nM,3,9\n\nSite: B\ng,u,v\nH,8,2\nM,6,5\n",
    "headings": "g,u,v\nA,,\nH,1,7\nM,3,9\nB,,\nH,8,2\nM,6,5\n",
    "ftable": "     c  u  v\na  b\nA  H    1  7\n   M    3  9\nB  H    8  2\n   M    6  5\n",
}


@pytest.mark.parametrize("form", TYPED)
def test_three_factors_as_people_type_them(read, form):
    layout = read(TYPED[form], nan_policy="omit")
    assert layout.values.tolist() == [[[1, 7], [3, 9]], [[8, 2], [6, 5]]]


MATRIX = "g,a,b\nA,1.5,7\nB,4,9\nC,8,1\nD,2,6\n"
VALUES = [[1.5, 7], [4, 9], [8, 1], [2, 6]]


def test_one_heading_over_the_columns_names_them(read):
    rows = (f"{line},{sum(row)}\n" for line, row in zip(MATRIX.split()[1:], VALUES, strict=True))
    layout = read("Variety,Site,,Total\n,a,b,\n" + "".join(rows))
    assert (layout.factors, layout.labels[1]) == (("Variety", "Site"), ("a", "b"))
    assert layout.values.tolist() == VALUES


def test_another_table_below_or_beside_is_left_out(read):
    below = MATRIX + "\nSummary\ng,Count,Sum,Mean\nA,2,8.5,4.25\nB,2,13,6.5\n"
    beside = MATRIX.replace("b\n", "b,,key,n\n").replace("7\n", "7,,x,3\n")
    for text in (below, beside):
        layout = read(text, nan_policy="omit")
        assert layout.values.tolist() == VALUES
        assert layout.notes[0].startswith("Skipped")


def test_headings_that_may_be_responses_are_asked_about(read, offers, long):
    text = long.assign(h=long.y * 2).pivot_table(["y", "h"], "gen", "env").to_csv()
    assert offers(text)[0] == "--response h"
    expected = long.pivot_table("y", "gen", "env").to_numpy()
    assert read(text, response="y").values == pytest.approx(expected)


def test_named_columns_beside_two_labels_are_levels_or_responses(offers, long):
    text = long.pivot_table("y", ["gen", "year"], "env").to_csv()
    assert offers(text)[:2] == ["--response Vale", "--labels both"]


def test_an_unknown_margin_is_noticed_beside_empty_cells(read):
    values = np.random.default_rng(2).normal(50, 9, (6, 6)).round(1)
    frame = pd.DataFrame(np.where(np.eye(6), np.nan, values), list("ABCDEF"), list("uvwxyz"))
    with pytest.raises(ValueError, match=r"'Cyfan'.*--margins drop"):
        read(frame.assign(Cyfan=frame.mean(axis=1).round(2)).to_csv(), nan_policy="omit")
