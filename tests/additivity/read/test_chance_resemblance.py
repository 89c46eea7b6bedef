"""Ordinary tables that resemble another form by chance."""

import itertools

import numpy as np
import pandas as pd
import pytest


@pytest.mark.parametrize("order", [["year", "site"], ["site", "year"]])
@pytest.mark.parametrize("decimals", [0, 1])
def test_a_printed_pivot_keeps_the_factor_of_its_top_headings(read, order, decimals):
    cells = itertools.product(["Ann", "Bob", "Cy", "Di"], [2001, 2002], ["N", "S", "W"])
    long = pd.DataFrame(cells, columns=["gen", "year", "site"])
    values = np.random.default_rng(0).uniform(30, 90, 24).round(decimals)
    long["y"] = values if decimals else values.astype(int)
    pivot = long.pivot(index="gen", columns=order, values="y").sort_index(axis=1)
    layout = read(pivot.to_string())
    assert layout.factors == ("gen", *order)
    assert layout.values.ravel().tolist() == pivot.to_numpy().ravel().tolist()


def test_scores_with_a_middle_value_are_no_spoilt_worksheet(read):
    rows = [
        "422243",
        "424232",
        "323433",
        "343342",
        "434343",
        "324232",
        "322221",
        "423332",
        "434432",
        "323342",
    ]
    assert read("\n".join(map(" ".join, rows))).values.shape == (10, 6)


def test_scores_that_often_come_in_pairs_are_no_headings(read):
    text = (
        "north,5,5,6,6,3,7,5,5\nsouth,3,5,5,6,3,4,5,4\neast,3,2,2,4,4,6,4,5\nwest,3,4,3,6,5,6,6,5"
    )
    assert read(text).values.shape == (4, 8)
