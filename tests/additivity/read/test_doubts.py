"""What is ambiguous or incomplete is refused by name, and the option named settles it."""

import gzip

import numpy as np
import pandas as pd
import pytest

from tablegen.additivity import report
from tablegen.additivity._read import limits, read_layout

LONG = "gen,env,y\nA,x,1.5\nA,y,2.5\nA,z,7\nB,x,4\nB,y,9\nB,z,3\nC,x,8\nC,y,1\nC,z,6.5\n"
VALUES = [[1.5, 2.5, 7], [4, 9, 3], [8, 1, 6.5]]
NUMERIC = LONG.translate(str.maketrans("ABCxz", "12313")).replace(",y,", ",2,")


def with_column(text, name, cells):
    return "".join(f"{a},{b}\n" for a, b in zip(text.split(), [name, *cells], strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG.replace("B,y,9\n", ""), "missing in 1 of the 9 cells .*gen 'B', env 'y'"),
        (NUMERIC.replace("2,2,9\n", ""), "missing in 1 of the 9 cells .*gen '2', env '2'"),
        (LONG.replace("9", "NA"), "missing .*gen 'B', env 'y'"),
        (LONG.replace("9", "<0.1"), r"'<0.1' \(line 6: gen 'B', env 'y'\)"),
        (LONG.replace("1.5", "lost"), r"'lost' \(line 2: gen 'A', env 'x'\)"),
        (LONG.replace("9", "inf"), "'inf'"),
        (LONG.replace("9", "1e999"), "'1e999'"),
        (LONG.replace("9", "1_0"), "'1_0'"),
        (LONG.replace("9", "9²"), "'9²'"),
        (LONG + "A,x,2\n", "on line 2, line 11.*--mean"),
        (LONG.replace("B,y", ",y"), r"label of 'gen' is missing \(line 6"),
        (LONG.replace("B,y", '"B,y'), "Line 6 has a quotation mark"),
        (LONG.replace(".", ","), "has 3 fields, but line 2 has 4"),
        (LONG.replace("9", '"9,5"'), "mix decimal points.*'9,5' .line 6"),
        ("g,a,b\nA,1,5,2,5\nB,3,5,4,5\nC,1,1,7,2\n", "has 3 fields, but line 2 has 5"),
        ("g,a,b\nA,,\nB,3,4\nC,1,7\nD,2,9\n", "missing in 2 of the 8 cells"),
        ("g,a,b\nA,nd,nd\nB,3,4\nC,1,7\nD,2,9\n", "line 2 .* could be the header"),
        ("g,a,b\nA,5,1\nB,3,4\nC,1,7\nD,,\n", "missing in 2 of the 8 cells"),
        ("g,a,,c\nA,5,1,8\nB,3,4,2\nC,1,7,7\n", "label of 'column' is missing"),
        ("g,a,b\nA,5,1\nB,3,4\nA,1,7\nC,2,2\nD,9,1\n", "repeated in 2 cells"),
        ("1.5 2.5 3.1\n4.2 1.1\n7.7 2.2 9.1\n", "too few fields on line 2"),
        ("trt,y\nA,1\nA,2\nB,3\nB,5\n", "1 factor"),
        ("gen,env,y\n", "no data"),
        ("", "empty"),
        ("1\n2\n3\n", "only one column"),
        ('{"a": [1, 2]}', "JSON"),
        (gzip.compress(LONG.encode(), mtime=0), "is not text"),
        (bytes(range(256)), "not text"),
        (b"PK\x03\x04 cut short", "workbook cannot be read"),
        (b"PAR1\x15 cut short", "Parquet file is damaged"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"response": "yeild"}, "'yeild' is not one of the columns, which are 'gen', 'env', 'y'"),
        ({"response": "y", "factors": "gen,y"}, "both response and factor"),
        ({"factors": ["gen", "gen"]}, "twice"),
        ({"response": "y", "labels": "both"}, "Give one"),
        ({"labels": "all"}, "both, rows, columns, none"),
        ({"sheet": 1}, "--sheet is for xlsx"),
        ({"encoding": "klingon"}, "unknown encoding"),
    ],
)
def test_a_bad_option_is_named(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(LONG, **options)


@pytest.mark.parametrize("cells", [range(21, 30), [1, 2, 1, 1, 1, 2, 1, 1, 1]])
@pytest.mark.parametrize("text", [LONG, NUMERIC])
def test_a_second_column_of_numbers_could_be_the_response(read, text, cells):
    text = with_column(text, "z", cells)
    with pytest.raises(ValueError, match=r"'y', 'z'.*--response"):
        read(text)
    assert read(text, response="y").values.tolist() == VALUES


def test_a_column_of_remarks_is_set_aside_with_a_note(read):
    layout = read(with_column(LONG, "remark", ["", "wet", *[""] * 7]))
    assert layout.values.tolist() == VALUES
    assert "Did not use column 'remark'." in layout.notes


def test_a_sparse_numeric_long_table_is_not_taken_for_a_matrix(read):
    pairs = [(a, b) for a in range(1, 7) for b in range(1, 7) if (a + b) % 2]
    with pytest.raises(ValueError, match=r"--response|missing"):
        read("u,v,y\n" + "".join(f"{a},{b},{a * b % 5}\n" for a, b in pairs))


def test_scores_that_repeat_are_still_a_matrix(read):
    scores = np.random.default_rng(0).integers(1, 6, (30, 6))
    assert read(pd.DataFrame(scores).add_prefix("Q").to_csv()).values.tolist() == scores.tolist()


@pytest.mark.parametrize(
    ("text", "as_labels", "as_data"),
    [
        ("10,20,40\n1.5,2.5,7\n4,9,3\n8,1,6.5\n", "columns", "none"),
        ("2001,1.5,2.5,7\n2002,4,9,3\n2003,8,1,6.5\n", "rows", "none"),
        ("Ann,3,5,8\nBob,15,25,7\nCy,4,9,3\nDee,8,1,6\n", "both", "rows"),
    ],
)
def test_a_numeric_edge_may_be_labels_or_data(read, text, as_labels, as_data):
    with pytest.raises(ValueError, match=f"(?s)labels='{as_labels}'.*labels='{as_data}'"):
        read(text)
    assert read(text, labels=as_labels).values.size == 9
    assert read(text, labels=as_data).values.size == 12


def test_numeric_labels_under_a_second_header_are_not_data(read):
    with pytest.raises(ValueError, match=r"line 2 .* could be the header"):
        read("x,spring,summer,autumn\ngen,2001,2002,2003\nA,1.5,2.5,7\nB,4,9,3\nC,8,1,6.5\n")


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("g\ta\tb\nA\t1,234\t987\nB\t2,500\t640\n", 1234, 1.234),
        ("g;a;b\nA;1.234;987\nB;2.500;640\n", 1.234, 1234),
        ('g,a,b\nA,"1,234",987\nB,"2,500",640\n', 1234, 1.234),
    ],
)
def test_a_mark_before_three_digits_needs_the_decimal_option(read, text, point, comma):
    with pytest.raises(ValueError, match=r"line 2.*--decimal"):
        read(text)
    assert read(text, decimal="point").values[0, 0] == point
    assert read(text, decimal="comma").values[0, 0] == comma


@pytest.mark.parametrize(
    "text",
    [
        'g,a,b\nA,"1,234.5",987\nB,"2,500",640\n',
        "g;a;b\nA;1.234,5;987\nB;2.500;640\n",
        "g;a;b\nA;1\xa0234,5;987\nB;2\u202f500;640\n",
    ],
)
def test_thousands_are_read_where_the_file_shows_its_convention(read, text):
    assert read(text).values.tolist() == [[1234.5, 987], [2500, 640]]


def test_another_code_page_changes_only_the_labels(read):
    content = LONG.replace("A", "Пшеница").encode("cp1251")
    assert "give --encoding" in read(content).notes[0]
    assert sorted(read(content).values.tolist()) == VALUES
    assert read(content, encoding="cp1251").labels[0] == ("B", "C", "Пшеница")


def test_labels_of_equal_value_stay_apart(read):
    text = LONG.replace("A", "1.1").replace("B", "1.10").replace("C", "1.2")
    assert read(text, mean=True).labels[0] == ("1.1", "1.10", "1.2")


def test_means_come_with_their_counts(read):
    layout = read(LONG + "A,x,2.5\nA,x,NA\n", mean=True)
    assert layout.values[0].tolist() == [2, 2.5, 7]
    assert layout.counts.tolist() == [[2, 1, 1], [1, 1, 1], [1, 1, 1]]
    assert "Left out 1 empty cell" in layout.notes[1]
    assert "from 1 to 2 observations" in layout.notes[0]


@pytest.mark.parametrize("code", ["-999", "9999", "-99", "99.9"])
def test_a_likely_code_for_missing_is_asked_about(read, offers, code):
    text = LONG.replace("9", code)
    assert offers(text) == [f"--missing{'=' if code[0] == '-' else ' '}{code}", "--missing none"]
    assert np.isnan(read(text, missing=float(code), nan_policy="omit").values[1, 1])
    assert read(text, missing="none").values[1, 1] == float(code)


def test_nines_among_their_like_are_data(read):
    assert read("g,a,b,c\nA,97,99,103\nB,88,120,95\nC,91,104,109\n").values[0, 1] == 99


def test_a_word_may_mark_an_empty_cell_and_a_code_may_still_be_a_label(read):
    text = NUMERIC.replace("2,2,9", "2,2,Lost").replace("3,", "99,").replace(",7", ",99")
    layout = read(text, missing="lost,99", nan_policy="omit")
    assert (layout.labels[0], np.isnan(layout.values).sum()) == (("1", "2", "99"), 2)


@pytest.mark.parametrize("skip", ["0", "3:2", "a", "1-4"])
def test_a_mistaken_skip_is_named(read, skip):
    with pytest.raises(ValueError, match="names no lines"):
        read(LONG, skip=skip)


@pytest.mark.parametrize("separator", ",;\t ")
def test_a_short_row_is_never_shifted(read, separator):
    text = "g,a,b,c\nA,1.5,2.5,3.1\nB,4.2,1.1\nC,7.7,2.2,9.1\n".replace(",", separator)
    with pytest.raises(ValueError, match="too few fields on line 3"):
        read(text, nan_policy="omit")
    assert read(text, skip=3).labels[0] == ("A", "C")


def test_a_header_repeated_in_capitals_continues_the_table(read):
    assert read(LONG.replace("B,y", "\nGEN,Env,Y\nB,y")).values.tolist() == VALUES


def test_rows_under_another_header_are_not_skipped_unasked(read, offers):
    text = LONG.replace("B,z", "\nline,place,mass\nB,z")
    assert offers(text)[0] == "--skip 8"
    assert read(text, skip=8).values.tolist() == VALUES


def test_control_characters_are_spelt_out(read):
    text = LONG.replace("A", "\x1b[31mA")
    assert read(text, encoding="utf-8").labels[0][0] == r"\x1b[31mA"
    with pytest.raises(ValueError, match=r"\\x1b") as refusal:
        read(text.replace("1.5", "lost"), encoding="utf-8")
    assert str(refusal.value).isprintable()


def test_the_limit_on_bytes(tmp_path):
    with open(tmp_path / "large", "wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 100 MB"):
        read_layout(tmp_path / "large")


def test_the_limit_on_cells(read):
    row = "7," * 999 + "7\n"
    assert read(row * 1000).values.shape == (1000, 1000)
    for rows in (1001, 5000):
        with pytest.raises(ValueError, match="limit of 1,000,000 cells"):
            read(row * rows)


def test_the_limit_on_factors(read):
    frame = pd.DataFrame(np.indices([3] + [2] * 6).reshape(7, -1).T, columns=list("abcdefg"))
    with pytest.raises(ValueError, match=r"7 factors.*limit is 6"):
        read(frame.assign(y=np.sin(np.arange(192))).to_csv(index=False))


def test_a_site_called_id_does_not_make_a_matrix_long(read):
    text = "gen,AK,ID,TX\nA,1.5,2.1,7\nB,4,2.1,3\nC,8,1.2,6.5\nD,2,3.3,1\n"
    assert read(text).labels[1] == ("AK", "ID", "TX")


@pytest.mark.parametrize(
    ("header", "line", "message"),
    [
        ("gen,site,plot,yield", "g{g},s{s},{scrambled},#REF!", "found text in 20 cells: '#REF!'"),
        ("gen,site,year,yield", "g{g},s{s},#REF!,{scrambled}.5", "any of columns 'year', 'yield'"),
    ],
)
def test_a_column_of_errors_is_not_passed_over_where_it_may_matter(tmp_path, header, line, message):
    cells = [(g, s) for g in range(5) for s in range(4)] * (1 + ("year" in header))
    lines = [line.format(g=g, s=s, scrambled=7 * k % 41) for k, (g, s) in enumerate(cells, 1)]
    (path := tmp_path / "trial.csv").write_text("\n".join([header, *lines]))
    with pytest.raises(ValueError, match=message):
        report(path)
