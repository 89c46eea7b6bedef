"""Block effects never pass for interaction, in the report or in a test called by itself."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

from tablegen import additivity

OF_MEANS = [
    additivity.tukey,
    additivity.mandel,
    additivity.johnson_graybill,
    additivity.lbi,
    additivity.combined,
    lambda y: additivity.milliken_graybill(y, terms=lambda fit: [fit**2]),
]


def incomplete_blocks(spread):
    """An additive trial, with the same errors for any spread of the first site's blocks."""
    rng, rows = np.random.default_rng(2), []
    for site, rep in product(range(5), range(2)):
        blocks = rng.permutation(12).reshape(3, 4)
        effects = spread * (site == 0) * rng.standard_normal(3)
        for block, (genotypes, effect) in enumerate(zip(blocks, effects, strict=True)):
            for gen in genotypes:
                y = 3 * site + gen + effect - effects.mean() + rng.standard_normal()
                rows.append((f"s{site}", f"b{site}{rep}{block}", f"g{gen}", y))
    frame = pd.DataFrame(rows, columns=["site", "block", "gen", "y"])
    return additivity.read_layout(frame, response="y", factors="gen,site", strata="block")


@pytest.fixture
def confounded(rng):
    """Each replicate of a 4 x 4 has four blocks, which take three contrasts of A x B."""
    rep, a, b = np.indices((2, 4, 4)).reshape(3, -1)
    y = a + b + 10 * ((a ^ b) & 1) + rng.standard_normal(32)
    frame = pd.DataFrame({"block": 4 * rep + (a ^ b), "A": a, "B": b, "y": y})
    return additivity.read_layout(frame, response="y", factors="A,B", strata="block")


@pytest.mark.parametrize("test", OF_MEANS)
def test_incomplete_blocks_leave_a_single_test_unchanged(test):
    assert test(incomplete_blocks(15)).pvalue == pytest.approx(test(incomplete_blocks(0)).pvalue)
    assert test(y=incomplete_blocks(15)).pvalue == pytest.approx(test(incomplete_blocks(0)).pvalue)


@pytest.mark.parametrize("test", OF_MEANS)
def test_a_single_test_refuses_blocks_that_are_confounded(test, confounded):
    with pytest.raises(ValueError, match="confounded with 3 of the 9"):
        test(confounded)


def test_the_report_tests_only_what_the_blocks_leave(confounded):
    record = additivity.report(confounded).to_dict()
    assert record["tests"]["interaction_f"]["df"] == [6, 12]
    assert not record["verdict"]["reject"]
    assert "confounded with 3 of the 9" in record["not_applicable"]["johnson_graybill"]
    assert any("leaves out 3 degrees of freedom" in note for note in record["notes"])


def test_main_effects_are_not_tested_against_blocks():
    with pytest.raises(ValueError, match="differences among blocks"):
        additivity.main_effects(incomplete_blocks(0))


@pytest.mark.parametrize(("column", "words"), [("block", "within blocks"), ("plot", "whole plots")])
def test_a_worksheet_with_strata_has_no_pooled_analysis_of_variance(column, words, rng):
    frame = pd.DataFrame(product([-1, 1], repeat=4), columns=list("ABCD"))
    frame[column] = (frame.A * frame.B > 0) + 1 if column == "block" else np.arange(16) // 4 + 1
    frame["y"] = 20 * frame[column] + rng.standard_normal(16)
    layout = additivity.read_layout(frame, response="y", factors="A,B,C,D", strata=column)
    with pytest.raises(ValueError, match="use factorial_effects"):
        additivity.anova(layout)
    record = json.loads(json.dumps(additivity.report(layout, alpha=np.float32(0.05)).to_dict()))
    assert record["anova"] == []
    assert words in record["design_statement"]
