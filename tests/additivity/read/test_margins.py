"""Totals and means are never data, and data are never dropped in silence."""

import numpy as np
import pandas as pd
import pytest

VALUES = np.random.default_rng(3).normal(50, 9, (5, 4)).round(1)
FRAME = pd.DataFrame(VALUES, pd.Index(list("ABCDE"), name="gen"), list("wxyz"))


def bordered(summary, label, digits=9):
    frame = FRAME.copy()
    frame[label] = frame.agg(summary, axis=1)
    frame.loc[label] = frame.agg(summary)
    frame[label], frame.loc[label] = frame[label].round(digits), frame.loc[label].round(digits)
    return frame


def as_long(frame):
    return frame.stack().rename_axis(["gen", "env"]).rename("y").to_csv()


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, as_long])
@pytest.mark.parametrize("digits", [0, 1, 9])
@pytest.mark.parametrize(
    ("summary", "label"), [("sum", "Grand Total"), ("mean", "All"), ("mean", "Mittelwert")]
)
def test_labelled_margins_are_left_out(read, write, digits, summary, label):
    layout = read(write(bordered(summary, label, digits)))
    assert layout.values.tolist() == VALUES.tolist()
    assert sum(note.startswith("Left out") for note in layout.notes) == 2


@pytest.mark.parametrize(("summary", "digits"), [("sum", 9), ("mean", 9), ("mean", 2)])
def test_unlabelled_margins_are_known_by_their_numbers(read, summary, digits):
    layout = read(bordered(summary, "", digits).to_csv(index=False, header=False), labels="none")
    assert layout.values.tolist() == VALUES.tolist()


def test_margins_under_a_blank_label_and_with_no_corner(read):
    frame = bordered("sum", "")
    frame.iloc[-1, -1] = np.nan
    assert read(frame.to_csv()).values.tolist() == VALUES.tolist()


def test_unlabelled_totals_followed_by_means(read):
    rows = np.vstack([VALUES, VALUES.sum(axis=0), VALUES.mean(axis=0)]).round(2)
    assert read(
        pd.DataFrame(rows).to_csv(index=False, header=False), labels="none"
    ).values.shape == (5, 4)


def test_means_worked_out_before_the_data_were_rounded(read):
    exact = np.random.default_rng(1).normal(50, 9, (6, 5))
    rows = np.vstack([exact, exact.mean(axis=0)]).round(2)
    assert read(
        pd.DataFrame(rows).to_csv(index=False, header=False), labels="none"
    ).values.shape == (6, 5)


def test_subtotals_in_a_long_table(read):
    text = as_long(FRAME) + "A Total,,200\nTotal,,1000\n"
    assert read(text).values.tolist() == VALUES.tolist()


def test_other_summaries_go_with_the_mean(read):
    frame = pd.concat([FRAME, FRAME.agg(["mean", "std", "min"])])
    assert read(frame.to_csv()).values.tolist() == VALUES.tolist()


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, as_long])
@pytest.mark.parametrize("summary", ["sum", "mean"])
def test_margins_under_an_unknown_word_are_asked_about(read, write, summary):
    text = write(bordered(summary, "Cyfan", 2))
    with pytest.raises(ValueError, match=r"gen 'Cyfan'.*--margins drop"):
        read(text)
    assert read(text, margins="drop").values.tolist() == VALUES.tolist()
    assert read(text, margins="keep").values.shape == (6, 5)


def test_a_real_level_called_average_is_asked_about(read):
    text = FRAME.rename({"C": "Average"}).to_csv()
    with pytest.raises(ValueError, match=r"'Average'.*--margins keep"):
        read(text)
    assert read(text, margins="keep").values.tolist() == VALUES.tolist()


@pytest.mark.parametrize(
    ("label", "line"),
    [
        ("Average", VALUES.mean(axis=0) + np.array([0.4, -0.6, 0.3, 0.5])),  # adjusted means
        ("All", VALUES.sum(axis=0) + np.array([10, 0, 0, 0])),  # a slip in the addition
        ("Mean of checks", VALUES[:2].mean(axis=0)),
    ],
)
def test_a_summary_that_does_not_match_is_still_offered_for_dropping_first(offers, label, line):
    frame = FRAME.copy()
    frame.loc[label] = line.round(1)
    assert offers(frame.to_csv()) == ["--margins drop", "--margins keep"]


@pytest.mark.parametrize("text", ["1,2,7\n5,6,11\n3,4,9\n", "1,2,7\n3,4,9\n5,6,11\n"])
def test_a_coincidence_in_a_table_without_noise_drops_nothing(read, text):
    assert read(text, labels="none").values.shape == (3, 3)


def test_levels_that_only_resemble_summaries_are_data(read):
    frame = FRAME.set_axis(["SE", "Max", "n", "Summer", "Totally"]).add_prefix("mean_")
    assert read(frame.to_csv()).values.tolist() == VALUES.tolist()


@pytest.mark.parametrize("label", ["SE", "Average"])
def test_a_level_that_the_totals_include_is_data(read, label):
    text = bordered("sum", "Total").rename({"C": label}).to_csv()
    assert read(text).values.tolist() == VALUES.tolist()


def test_sums_that_overflow_match_nothing(read):
    assert read(as_long(FRAME * 2e306)).values.shape == VALUES.shape
