"""The same data give the same layout, however they were saved."""

import io
import sys

import click
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from tablegen._cli.reading import reading_options
from tablegen.additivity._read import read_layout

VALUES = [[12.5, 13.25, 17.0], [11.0, 15.9, -4.4], [19.3, 12.2, 13.8], [10.1, 18.8, 16.5]]
ROWS, COLUMNS = ("Bé1", "Bé2", "Bé3", "Bé10"), ("0.5", "2", "10")
MATRIX = pd.DataFrame(VALUES, pd.Index(ROWS, name="gen"), pd.Index([0.5, 2, 10], name="dose"))
LONG = MATRIX.stack().rename("yield").reset_index()


def relaid(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


SAVES = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "split accent": lambda text: text.replace("é", "e\u0301", 1),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "spaced": lambda text: text.replace(",", "   "),
    "spaced decimal commas": lambda text: text.replace(",", " ").replace(".", ","),
    "stray spaces": lambda text: text.replace(",", " ,\xa0 "),
    "quotes": lambda text: relaid(text, lambda line: '"' + line.replace(",", '","') + '"'),
    "typeset minus": lambda text: text.replace("-", "\u2212"),
    "title": lambda text: "Trial 7, 2024\n\n" + text,
    "padded title": lambda text: "Trial 7,,\n,,\n" + text,
    "details": lambda text: "Site,North\nYear,2024\n\n" + text,
    "comments": lambda text: "# one, two, 3\n# more\n" + text,
    "spaced title": lambda text: "Yield of 4 lines\n" + text.replace(",", " "),
    "short spaced title": lambda text: "Wheat trial 2024\n\n" + text.replace(",", " "),
    "footnote": lambda text: text + "\nSource: field book 3\n",
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "empty outer columns": lambda text: relaid(text, ",{},".format),
    "declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "Markdown": lambda text: relaid(text.replace(",", " | "), "| {} |".format).replace(
        "\n", "\n|---|--:|\n", 1
    ),
}


def assert_is_the_table(layout):
    assert layout.values.tolist() == VALUES
    assert layout.labels == (ROWS, COLUMNS)


@pytest.mark.parametrize("save", SAVES)
def test_a_long_table_reads_alike_however_saved(read, save):
    layout = read(SAVES[save](LONG.to_csv(index=False)))
    assert_is_the_table(layout)
    assert (layout.factors, layout.response) == (("gen", "dose"), "yield")


@pytest.mark.parametrize("save", SAVES)
def test_a_matrix_reads_alike_however_saved(read, save):
    assert_is_the_table(read(SAVES[save](MATRIX.to_csv())))


def binary(write):
    def written(frame):
        buffer = io.BytesIO()
        getattr(frame, write)(buffer)
        return buffer.getvalue()

    return written


WRITERS = {
    "to_csv": lambda frame: frame.to_csv(),
    "write.csv": lambda frame: frame.to_csv(quoting=2),
    "write.table": lambda frame: frame.to_csv(sep=" ", index_label=False, quoting=2),
    "to_excel": binary("to_excel"),
    "to_parquet": binary("to_parquet"),
}
FRAMES = {
    "long": LONG,
    "shuffled": LONG.sample(frac=1, random_state=1),
    "response first": LONG[["yield", "gen", "dose"]],
    "factors as index": LONG.set_index(["gen", "dose"]),
    "indexed twice": LONG.reset_index(),
    "matrix": MATRIX,
    "unnamed matrix": MATRIX.rename_axis(index=None, columns=None),
    "matrix with row numbers": MATRIX.rename(columns=str).reset_index(),
}


PAIRS = [(frame, writer) for frame in FRAMES for writer in WRITERS]
PAIRS.remove(("factors as index", "write.table"))  # R has one column of row names at most


@pytest.mark.parametrize(("frame", "writer"), PAIRS)
def test_what_pandas_and_r_write_needs_no_option(read, frame, writer):
    assert_is_the_table(read(WRITERS[writer](FRAMES[frame])))


def test_a_pivot_with_three_header_rows(read):
    assert_is_the_table(read(LONG.pivot(index="gen", columns="dose").loc[list(ROWS)].to_csv()))


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("header", [True, False])
def test_the_default_labels_of_pandas_are_not_data(read, index, header):
    options = {"labels": "rows"} if index and not header else {}
    text = pd.DataFrame(VALUES).to_csv(index=index, header=header)
    assert read(text, **options).values.tolist() == VALUES


def test_a_parquet_index_stored_as_a_range_is_restored(read):
    frame = pd.DataFrame(VALUES, pd.RangeIndex(5, 9, name="plot"), ["a", "b", "c"])
    assert read(frame.to_parquet()).labels[0] == ("5", "6", "7", "8")


def test_a_long_table_needs_no_header(read):
    assert_is_the_table(read(LONG.to_csv(index=False, header=False)))


def test_a_row_of_units_is_skipped(read):
    assert_is_the_table(read(LONG.to_csv(index=False).replace("\n", "\n,(mg),(t/ha)\n", 1)))


def test_aligned_text_may_have_spaces_in_its_labels(read):
    layout = read("site    a    b\nLow 1   5.5  7\nLow 2   6    9\nTop     1    2.5\n")
    assert layout.labels == (("Low 1", "Low 2", "Top"), ("a", "b"))
    assert layout.values.tolist() == [[5.5, 7], [6, 9], [1, 2.5]]


def test_row_labels_may_come_last(read):
    layout = read("a,b,gen\n5.5,7,x\n6,9,y\n1,2.5,z\n")
    assert layout.labels == (("x", "y", "z"), ("a", "b"))


def test_a_matrix_keeps_its_order(read):
    assert read(MATRIX.iloc[::-1, ::-1].to_csv()).labels == (ROWS[::-1], COLUMNS[::-1])


@given(
    shape=st.lists(st.integers(3, 5), min_size=2, max_size=4),
    seed=st.integers(0, 2**32),
    scale=st.sampled_from([1e-12, 1, 1e12]),
    shift=st.sampled_from([0, 1e9]),
)
def test_numeric_long_tables_come_back_bit_for_bit(tmp_path_factory, shape, seed, scale, shift):
    generator = np.random.default_rng(seed)
    values = (generator.normal(size=shape) + shift) * scale
    frame = pd.DataFrame({f"f{at}": 5 * x.ravel() for at, x in enumerate(np.indices(shape))})
    frame.insert(int(generator.integers(len(shape) + 1)), "y", values.ravel())
    path = tmp_path_factory.mktemp("long") / "data.csv"
    frame.sample(frac=1, random_state=generator).to_csv(path, index=bool(seed % 2))
    np.testing.assert_array_equal(np.asarray(read_layout(path)), values)


def test_standard_input_may_be_binary(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(LONG.to_parquet())))
    assert_is_the_table(read_layout("-"))


def test_the_options_reach_the_reader():
    @click.command()
    @click.argument("file")
    @reading_options
    def command(file, reading):
        click.echo(read_layout(file, **reading).factors)

    arguments = ["-", "--factors", "Dose, gen", "--response", "3"]
    result = CliRunner().invoke(command, arguments, input=LONG.to_csv(index=False))
    assert result.output == "('dose', 'gen')\n"
