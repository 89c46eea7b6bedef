"""What a trial report sets beside its data is not analysed, and levels that resemble it are."""

import numpy as np
import pandas as pd
import pytest

VALUES = np.random.default_rng(3).normal(50, 9, (6, 4)).round(1)
NAMES = pd.Index(["Ann", "Bea", "Cy", "Dot", "Eve", "Fay"], name="gen")
FRAME = pd.DataFrame(VALUES, NAMES, ["East", "North", "South", "West"])
LONG = FRAME.stack().rename_axis(["gen", "env"]).rename("y").reset_index()
MEANS = FRAME.mean(axis=1).round(2)
SMALL = [1.2, 2.5, 1.9, 3.1, 2.2, 1.4]
EXTRAS = {
    **dict.fromkeys(["LSD0.05", "LSD5%", "CD at 5%", "SEm±", "SED", "CV (%)", "Diff"], SMALL),
    "Rank": MEANS.rank(),
    "% of check": (100 * MEANS / MEANS.iloc[0]).round(),
    "SD": FRAME.std(axis=1).round(2),
    "Max": FRAME.max(axis=1),
    "n": 4,
    "Year": 2021,
    "Entry": [41, 52, 47, 60, 33, 58],
}


@pytest.mark.parametrize("label", EXTRAS)
def test_a_summary_or_identifier_is_asked_about(read, label):
    frame = FRAME.assign(**{label: EXTRAS[label]})
    for text, values in ((frame.to_csv(), VALUES), (frame.T.to_csv(), VALUES.T)):
        with pytest.raises(ValueError, match="--margins drop"):
            read(text)
        assert read(text, margins="drop").values.tolist() == values.tolist()
        assert read(text, margins="keep").values.size == 30


@pytest.mark.parametrize("label", ["SE", "Max", "N", "ID", "cv. Bintje", "Cd 0.5", "Rank 1"])
def test_a_level_with_such_a_name_is_data(read, label):
    assert read(FRAME.rename({"Cy": label}).to_csv()).values.tolist() == VALUES.tolist()


def test_what_follows_the_means_is_asked_about_and_the_means_never_stay(read):
    text = FRAME.assign(Mean=MEANS, Stability=SMALL).to_csv()
    with pytest.raises(ValueError, match=r"'Stability' \(it comes after 'Mean'"):
        read(text)
    assert read(text, margins="drop").values.tolist() == VALUES.tolist()
    assert read(text, margins="keep").labels[1] == (*FRAME.columns, "Stability")


@pytest.mark.parametrize(
    ("position", "name", "cells"),
    [
        (0, "Entry", range(101, 107)),
        (1, "Breeder", ["KWS", "RAGT", "KWS", "LG", "DSV", "Syn"]),
        (5, "Notes", ["lodged", "", "late", "", "", ""]),
        (5, "Remarks", "checked"),
    ],
)
def test_descriptions_beside_a_matrix_are_not_used(read, position, name, cells):
    frame = FRAME.reset_index()
    frame.insert(position, name, cells)
    layout = read(frame.to_csv(index=False))
    assert layout.values.tolist() == VALUES.tolist()
    assert layout.labels[0] == tuple(NAMES)
    assert f"Did not use column '{name}'." in layout.notes


def test_plot_numbers_are_not_the_response(read):
    text = LONG.set_axis(pd.RangeIndex(101, 125, name="plot")).to_csv()
    assert read(text).values.tolist() == VALUES.tolist()


def test_replicates_can_be_averaged_over(read):
    both = [LONG.assign(rep=1, y=LONG.y - 1), LONG.assign(rep=2, y=LONG.y + 1)]
    text = pd.concat(both).to_csv(index=False)
    assert read(text, factors="gen,env", mean=True).values == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("labels", "values"), [([57, 44, 62, 49], VALUES), ([1, 3, 7, 14], VALUES.round())]
)
def test_numeric_labels_on_one_side_are_asked_about(read, labels, values):
    frame = pd.DataFrame(values, columns=labels)
    with pytest.raises(ValueError, match="labels='columns'"):
        read(frame.to_csv(index=False))
    with pytest.raises(ValueError, match="labels='rows'"):
        read(frame.T.to_csv(header=False))
    assert read(frame.to_csv(index=False), labels="columns").values.tolist() == values.tolist()
