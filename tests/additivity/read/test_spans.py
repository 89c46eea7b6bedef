"""Headings that span replicate columns, however they are written."""

import io

import numpy as np
import pandas as pd
import pytest

from tablegen.additivity._read import read_layout

VALUES = np.random.default_rng(4).normal(40, 4, (4, 3, 3)).round(1)
WOODS, GLUES = ["Oak", "Pine", "Birch", "Elm"], ["Glue A", "Glue B", "Glue C"]
STYLES = {"once": "{},,", "repeated": "{0},{0},{0}", "centred": ",{},"}
DATA = [",".join(map(str, row.ravel())) for row in VALUES]


def table(style="once", corner="", headings=GLUES, numbers="", labels=WOODS):
    header = [",".join([corner, *map(STYLES[style].format, headings)])]
    second = ["," * (1 + corner.count(",")) + numbers] if numbers else []
    return "\n".join([*header, *second, *map("{},{}".format, labels, DATA)]) + "\n"


def assert_replicated(layout, means=None):
    """The table of means, with every observation for error and no blocks."""
    assert layout.values == pytest.approx(VALUES.mean(axis=2) if means is None else means)
    assert sorted(layout._plots.values) == sorted(VALUES.ravel())
    assert not layout._plots.strata


@pytest.mark.parametrize("numbers", ["", "1,2,3,1,2,3,1,2,3", "I,II,III,I,II,III,I,II,III"])
@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(
    ("title", "corner", "headings"),
    [
        ("", "", GLUES),
        ("Bond strength\n", "Wood", ["15", "70", "125"]),
        (",".join(["Bond strength"] * 10) + "\n", "Wood", GLUES),
    ],
)
def test_each_way_of_writing_them(read, title, corner, headings, style, numbers):
    layout = read(title + table(style, corner, headings, numbers))
    assert_replicated(layout)
    assert layout.labels[:2] == (tuple(WOODS), tuple(headings))


def test_merged_in_a_workbook(read):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Bond strength"])
    book.active.append([None, *(cell for glue in GLUES for cell in (glue, None, None))])
    for wood, row in zip(WOODS, VALUES, strict=True):
        book.active.append([wood, *row.ravel().tolist()])
    for cells in ("A1:J1", "B2:D2", "E2:G2", "H2:J2"):
        book.active.merge_cells(cells)
    book.save(buffer := io.BytesIO())
    assert_replicated(read(buffer.getvalue()))


def test_as_pandas_reads_them():
    assert_replicated(read_layout(pd.read_csv(io.StringIO(table(corner="Wood")))))


@pytest.mark.parametrize("numbers", ["", " " * 6 + "     1     2     3" * 3 + "\n"])
@pytest.mark.parametrize("align", ["  {:<16}", "{:^18}"])
def test_in_spaced_text(read, align, numbers):
    cells = ("".join(f"{value:6}" for value in row.ravel()) for row in VALUES)
    rows = "".join(map("{:6}{}\n".format, WOODS, cells))
    assert_replicated(read(f"Wood  {''.join(map(align.format, GLUES))}\n{numbers}{rows}"))


@pytest.mark.parametrize("numbers", ["", "1,2,3,1,2,3,1,2,3"])
@pytest.mark.parametrize("corner", [",", "wood,coats"])
@pytest.mark.parametrize("labels", [["a,u", "a,v", "b,u", "b,v"], ["a,10", "a,20", "b,10", "b,20"]])
def test_beside_two_columns_of_labels(read, labels, corner, numbers):
    layout = read(table(corner=corner, labels=labels, numbers=numbers))
    assert_replicated(layout, VALUES.mean(axis=2).reshape(2, 2, 3))


def test_under_a_further_row_of_headings(read):
    values = VALUES.reshape(3, 2, 2, 3)
    rows = (
        f"{wood},{','.join(map(str, row.ravel()))}\n"
        for wood, row in zip("xyz", values, strict=True)
    )
    text = ",Wet,,,,,,Dry,,,,,\n" + ",Hot,,,Cold,," * 2 + "\n" + "".join(rows)
    assert_replicated(read(text), values.mean(axis=3))


def test_a_lost_first_value_does_not_hide_the_headings(read):
    layout = read(table().replace(f"Oak,{VALUES[0, 0, 0]}", "Oak,"), nan_policy="omit")
    assert layout.counts.ravel().tolist() == [2] + [3] * 11


def test_a_column_of_means_is_left_out(read):
    ends = ["Mean", *(f"{row.mean():.2f}" for row in VALUES)]
    assert_replicated(read("\n".join(map("{},{}".format, table().splitlines(), ends))))


def test_spans_of_unequal_width_are_replicates(read):
    text = table().replace("Glue B,,,Glue C,,", "Glue B,,Glue C,,,")
    assert read(text).counts[0].tolist() == [3, 2, 4]


@pytest.mark.parametrize("numbers", ["1,2,3,4,5,6,7,8,9", "A1,A2,A3,B1,B2,B3,C1,C2,C3"])
def test_columns_with_numbers_of_their_own_lie_within_their_headings(read, numbers):
    text = table(numbers=numbers)
    assert read(text).values == pytest.approx(VALUES.mean(axis=2))
    assert_replicated(read(text, factors="row,column 1", mean=True))


def test_numbers_under_the_headings_can_be_a_factor(read):
    text = table(numbers="1,2,3,1,2,3,1,2,3")
    layout = read(text, factors="row,column 1,column 2")
    assert layout.values.tolist() == VALUES.tolist()


ROWS = "".join(
    f"V{at // 4},L{at // 2 % 2},P{at % 2},{','.join(map(str, row))}\n"
    for at, row in enumerate(VALUES.reshape(12, 3))
)


@pytest.mark.parametrize(
    "header",
    [
        "Dry matter\nTREATMENTS,,,REPLICATES,,\n,,,1,2,3\n",
        ",,,,Replication,\nvariety,lime,phosphate,I,II,III\n",
        ",,,rep,rep,rep\nvariety,lime,phosphate,1,2,3\n",
    ],
)
def test_one_heading_over_the_numbers_of_replicates(read, header):
    layout = read(header + ROWS)
    assert layout.values == pytest.approx(VALUES.mean(axis=2).reshape(3, 2, 2))
    assert_replicated(read(header + ROWS, factors=layout.factors[:3], mean=True), layout.values)


@pytest.mark.parametrize(
    "text",
    [
        "TREATMENTS,,,REPLICATES,,\n,,,1,2,3\n" + ROWS,
        ",,,1,2,3\n" + ROWS,
        "gen,lime,dose,2020,2021,2022\n" + ROWS,
        ",a,b\nA,1.5,7\nB,4,9\nC,8,1\n",
        "1.5,7.2,3.3\n4.1,9.3,2.2\n8.6,1.9,5.4\n",
        "Site: A\ng,u,v\nH,1,7\nM,3,9\n\nSite: B\ng,u,v\nH,8,2\nM,6,5\n",
        table(),
    ],
)
def test_the_names_in_a_report_can_be_given_back(read, text):
    layout = read(text)
    again = read(text, factors=",".join(layout.factors), mean=True)
    assert (again.factors, again.values.tolist()) == (layout.factors, layout.values.tolist())


@pytest.mark.parametrize("above", ["", "Dry matter\nin grams\n\n", "Gauge,7\n.\n" * 20 + "\n"])
@pytest.mark.parametrize("numbers", ["1,2,3", "1.0,2.0,3.0"])
def test_what_stands_above_hides_no_heading(read, above, numbers):
    layout = read(f"{above}TREATMENTS,,,REPLICATES,,\n,,,{numbers}\n{ROWS}")
    assert layout.values.shape == (3, 2, 2)
    assert_replicated(read(above + table()))


def test_a_first_row_with_ties_is_no_row_of_headings(read):
    text = ",A,,,B,,\nNew line,44,41,40,40,40,44\nOld,34,36,40,40,36,43\nWild,40,43,38,44,38,46\n"
    assert read(text).counts.tolist() == [[3, 3]] * 3


def test_a_replicate_whose_heading_is_lost_is_not_taken_for_labels(read):
    with pytest.raises(ValueError, match="A label of 'REPLICATES' is missing"):
        read(f"TREATMENTS,,,REPLICATES,,\n,,,,2,3\n{ROWS}")


def test_rows_with_no_labels(read):
    assert_replicated(read("\n".join(line.split(",", 1)[1] for line in table().splitlines())))


@pytest.mark.parametrize("numbers", ["0,2,3", "1,2,4", "A,B,C"])
def test_replicates_need_not_count_from_one(read, numbers):
    layout = read(f"TREATMENTS,,,REPLICATES,,\n,,,{numbers}\n{ROWS}")
    assert layout.values == pytest.approx(VALUES.mean(axis=2).reshape(3, 2, 2))


@pytest.mark.parametrize("numbers", ["", "1,2,3,1,2,3,1,2,3", ",".join(["R1,R2,R3"] * 3)])
@pytest.mark.parametrize("headings", [GLUES, ["15", "70", "125"]])
def test_the_rule_of_a_markdown_table_sets_no_heading_apart(read, headings, numbers):
    text = table(corner="Wood", headings=headings, numbers=numbers)
    first, *rows = (f"|{line.replace(',', '|')}|" for line in text.splitlines())
    layout, plain = read("\n".join([first, "|---" * 10 + "|", *rows])), read(text)
    assert layout.labels[:2] == (tuple(WOODS), tuple(headings))
    assert layout.values.tolist() == plain.values.tolist()


def test_two_numbers_over_named_replicates_are_no_preamble(read):
    values = VALUES.ravel()[:32].reshape(4, 8)
    rows = "".join(
        f"{wood},{','.join(map(str, row))}\n" for wood, row in zip(WOODS, values, strict=True)
    )
    layout = read(",15,,,,70,,,\n" + ",Rep 1,Rep 2,Rep 3,Rep 4" * 2 + "\n" + rows)
    assert layout.labels[1] == ("15", "70")
    assert layout.values == pytest.approx(values.reshape(4, 2, 4).mean(axis=2))
