"""What only a workbook can hold. Every rule is tested in each of the three formats."""

import datetime
import sys

import numpy as np
import pytest
from workbook_files import WRITERS, Days, Error, Formula, Tab, xls, xlsx

from tablegen.additivity._read import limits

ROWS = [["gen", "a", "b"], ["A", 1.234, 7], ["B", 4, 9], ["C", 8, 1]]
VALUES = [row[1:] for row in ROWS[1:]]


@pytest.fixture(params=WRITERS)
def write(request):
    return WRITERS[request.param]


def test_one_of_several_tables_must_be_chosen(read, write):
    content = write(Tab(ROWS[:3], "old"), Tab(ROWS, "new"))
    with pytest.raises(ValueError, match=r"'old', 'new'.*--sheet"):
        read(content)
    with pytest.raises(ValueError, match="'newer' is not one of the sheets"):
        read(content, sheet="newer")
    for sheet in ("New", 2, "2"):
        assert read(content, sheet=sheet).values.tolist() == VALUES


def test_a_sheet_of_remarks_is_passed_over(read, write):
    content = write(Tab([["Read me"]], "about"), Tab([], "empty"), Tab(ROWS))
    assert read(content).values.tolist() == VALUES


def test_a_hidden_sheet_is_passed_over_and_not_counted(read, write):
    content = write(Tab(ROWS[:3], "old", is_hidden=True), Tab(ROWS))
    assert read(content).values.tolist() == read(content, sheet=1).values.tolist() == VALUES
    assert read(content, sheet="old").values.tolist() == VALUES[:2]


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_chart_counts_as_a_tab(read, write):
    content = write(Tab(None, "chart"), Tab(ROWS), Tab(ROWS[:3], "old"))
    assert read(content, sheet=2).values.tolist() == VALUES
    with pytest.raises(ValueError, match="'chart' is empty, or is a chart"):
        read(content, sheet=1)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (Error(), r"'#DIV/0!' \(row 5"),
        (Formula(Error()), r"'#DIV/0!' \(row 5"),
        (Formula("lost"), r"'lost' \(row 5"),
        (True, r"'True' \(row 5"),
        (datetime.datetime(2024, 5, 1), r"'2024-05-01' \(row 5"),
    ],
)
def test_what_is_no_number_is_refused_and_named(read, write, cell, message):
    content = write(Tab([*ROWS, ["D", cell, Formula(3)]]))
    with pytest.raises(ValueError, match=message):
        read(content, nan_policy="omit")


def test_what_a_spreadsheet_computed_is_data(read, write):
    layout = read(write(Tab([*ROWS, ["D", Formula(0), Formula("")]])), nan_policy="omit")
    np.testing.assert_array_equal(layout.values, [*VALUES, [0, np.nan]])


def test_dates_and_times_are_labels(read, write):
    labels = [datetime.datetime(2024, 5, 1), datetime.datetime(2024, 5, 1, 8, 30), Days(1.5)]
    rows = [ROWS[0], *([label, *row] for label, row in zip(labels, VALUES, strict=True))]
    *moments, duration = read(write(Tab(rows))).labels[0]
    assert moments == ["2024-05-01", "2024-05-01 08:30:00"]
    assert duration in ("1 day, 12:00:00", "PT36H00M00S")  # as the format stores it


def test_labels_are_cleaned_as_in_text(read, write):
    layout = read(write(Tab([["gen", "South\r", 2021], *ROWS[1:]])))
    assert layout.labels[1] == ("South", "2021")


def test_a_merged_title_is_skipped(read, write):
    assert read(write(Tab([["Trial"], *ROWS], merges=["A1:C1"]))).values.tolist() == VALUES


def test_merged_headings_read_as_they_do_in_text(read, write):
    rows = [["gen", "site", None, "Total"], [None, "a", "b"]]
    rows += [[*row, sum(row[1:])] for row in ROWS[1:]]
    layout = read(write(Tab(rows, merges=["A1:A2", "B1:C1", "D1:D2"])))
    assert (layout.factors, layout.values.tolist()) == (("gen", "site"), VALUES)


def test_an_empty_cell_is_named_with_its_likely_causes(read, write):
    layout = read(write(Tab([*ROWS, ["D", 2, None]], merges=["B5:C5"])), nan_policy="omit")
    assert "row 5: gen 'D', column 'b'" in layout.notes[-2]
    assert "merged cell" in layout.notes[-1]


def test_hidden_rows_are_read(read, write):
    assert read(write(Tab(ROWS, hidden_row=3))).values.tolist() == VALUES


def test_numbers_stored_as_text_take_the_decimal_option(read, write):
    content = write(Tab([*ROWS, ["D", "2,5", 3]]))
    assert read(content, decimal="comma").values.tolist() == [*VALUES, [2.5, 3]]


def test_a_stray_cell_is_skipped(read, write):
    assert read(write(Tab(ROWS, stray=(3000, 200)))).values.tolist() == VALUES


@pytest.mark.skipif(sys.platform != "linux", reason="other systems may not cap the memory")
def test_a_workbook_past_the_cap_on_memory_gets_one_message(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MEMORY", 2**28)
    with pytest.raises(ValueError, match="stray cell far from the table"):
        read(xls(Tab(ROWS, stray=(65_536, 256))))


def test_a_response_that_is_lost_throughout_is_named(read, write):
    rows = [["a", "b", "y"], *([a, b, Error()] for a in range(4) for b in range(3))]
    with pytest.raises(ValueError, match="12 cells: '#DIV/0!'"):
        read(write(Tab(rows)))


@pytest.mark.parametrize("saved", [None, 0])
def test_formulas_that_were_never_computed_are_refused(read, saved):
    with pytest.raises(ValueError, match=r"never computed.*recalculate it"):
        read(xlsx(Tab([*ROWS, ["D", Formula(saved), 3]]), is_computed=False))


def test_a_table_may_be_indented_from_its_title(read, write):
    rows = [["Trial 7"], [], *([None, *row] for row in ROWS)]
    assert read(write(Tab(rows))).values.tolist() == VALUES
