"""What the report says of the design, and the report from Python."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from tablegen import additivity
from tablegen._cli import main

approx = pytest.approx
QUICK = {"draws": 1000}


def command(*words):
    result = CliRunner().invoke(main, ["test", *map(str, words)], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def in_blocks(rng, whole_plot_sd):
    block, tillage, dose = np.indices((4, 3, 4)).reshape(3, -1)
    y = whole_plot_sd * rng.standard_normal((4, 3))[block, tillage] + rng.standard_normal(48)
    names = np.array(["disc", "none", "plough"])[tillage]
    return pd.DataFrame({"block": block + 1, "tillage": names, "dose": 40 * dose, "y": y.round(4)})


def test_blocks_that_cross_the_treatments_are_said_to_be_assumed(rng):
    made = additivity.report(in_blocks(rng, 0), **QUICK)
    record, text = made.to_dict(), " ".join(str(made).split())
    assert record["verdict"]["test"] == "interaction_f"
    assert record["design_statement"] == "Design: tillage x dose, in 4 blocks (block)."
    assert text.index("Design:") < text.index("assumes that they were not") < text.index("Verdict")


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"k": "2"}, "must be a whole number"),
        ({"tests": 5}, "'5' is not a test"),
        ({"contrasts": np.eye(3)}, "contrasts must be"),
    ],
)
def test_an_option_of_the_wrong_type_is_named(option, message, rng):
    frame = pd.DataFrame(2 * np.indices((2, 2, 2)).reshape(3, -1).T - 1, columns=list("ABC"))
    with pytest.raises(ValueError, match=message):
        additivity.report(frame.assign(y=rng.standard_normal(8)), **option)


def test_an_unmarked_split_plot_is_not_pooled_and_its_command_comes_first(rng, tmp_path):
    in_blocks(rng, 5).to_csv(path := tmp_path / "trial.csv", index=False)
    record = additivity.report(path, **QUICK).to_dict()
    assert record["tests"]["interaction_f"]["df"] == [6, 33]
    assert record["tests"]["interaction_unpooled"]["df"] == [6, 27]
    assert record["verdict"]["test"] != "interaction_f"
    first, *others = record["alternatives"]
    assert "tillage on the whole plots" in first["reading"]
    assert len(others) >= 3
    told = json.loads(command(*shlex.split(first["command"])[2:], "--json"))
    assert told["anova"] == record["anova"]
    assert told["verdict"]["pvalue"] == approx(record["verdict"]["pvalue"])
    assert (told["alternatives"], told["assumption"]) == ([], None)


def test_stated_blocks_are_taken_at_their_word(rng):
    options = {"response": "y", "factors": "tillage,dose", "blocks": "block"}
    record = additivity.report(in_blocks(rng, 5), **options, **QUICK).to_dict()
    assert "interaction_unpooled" not in record["tests"]
    assert record["assumption"] is None


@pytest.mark.parametrize("replicates", [1, 2])
def test_a_lower_interaction_leads_the_text(replicates, rng):
    a, b, c, _ = np.indices((3, 3, 4, replicates)).reshape(4, -1)
    y = 3 * (a - 1) * (b - 1) + a + b + c + rng.standard_normal(len(a))
    frame = pd.DataFrame({"a": a, "b": b, "c": c}).map("l{}".format).assign(y=y)
    made = additivity.report(frame, factors="a,b,c", mean=replicates > 1, **QUICK)
    record, text = made.to_dict(), str(made)
    assert (record["verdict"]["interaction"], record["verdict"]["reject"]) == ("a x b x c", False)
    assert text.index("Interaction is found at 0.05 in a x b (") < text.index("Verdict")
    assert "No interaction" not in text
    rows = sorted(record["interactions"], key=lambda row: row["pvalue"])
    assert {row["source"] for row in rows} == {"a x b", "a x c", "b x c", "a x b x c"}
    holm = np.maximum.accumulate([min(1, (4 - i) * row["pvalue"]) for i, row in enumerate(rows)])
    assert [row["adjusted"] for row in rows] == approx(holm, rel=1e-12, abs=0)
    tested = next(row for row in record["anova"] if row["source"] == "a x b")
    assert rows[0]["pvalue"] == approx(tested["pvalue"], rel=1e-9, abs=0)


def test_python_gets_the_commands_report(examples):
    path = examples / "davies.csv"
    made = additivity.report(path, tests=["tukey", "lbi"], alpha=0.1, draws=2000)
    words = path, "--tests", "tukey,lbi", "--alpha", 0.1, "--draws", 2000
    assert f"{made}\n" == command(*words)
    assert made.to_dict() == json.loads(command(*words, "--json"))
    of_layout = additivity.report(
        additivity.read_layout(path), tests="tukey,lbi", alpha=0.1, draws=2000
    )
    assert of_layout.to_dict() == made.to_dict()
    assert len(made.plot().axes) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strat": "block"}, "no option 'strat'"),
        ({"response": "y"}, "has been read already"),
        ({"alpha": 5}, "alpha must be"),
        ({"model": "pca"}, "model must be 'ammi' or 'gge'"),
        ({"tests": "tuky"}, "'tuky' is not a test"),
    ],
)
def test_a_mistaken_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        additivity.report(additivity.example("davies"), **options)


def test_a_column_of_units_that_the_stated_design_omits_is_named():
    as_blocks = "--factors", "irrigation,nitrogen", "--blocks", "block"
    assert "Did not use column 'wholeplot'" in command("--example", "split_plot", *as_blocks)
