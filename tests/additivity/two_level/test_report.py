"""`tablegen test` on two-level designs."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from tablegen._cli import main


def run(*words, **more):
    return CliRunner().invoke(main, ["test", *map(str, words)], **more)


@pytest.fixture
def half(designs, rng):
    x = designs.fraction(4, "ABCD")
    y = 50 + 6 * x[:, 0] - 4 * x[:, 1] * x[:, 2] + rng.normal(size=16)
    return designs.columns(x) | {"y": y.round(1)}


def test_a_fraction_has_one_verdict_and_its_effects_by_size(half, write):
    text = run(write(half)).output
    assert "2^(5-1) half fraction" in text
    assert "E = ABCD" in text
    assert text.count("Verdict") == 1
    assert "A and BC are real" in text
    assert re.search(r"\nA .*\*  BCDE\nBC .*\*  ADE\n", text)
    record = json.loads(run(write(half), "--json").output)
    assert (record["levels"], record["verdict"]["test"]) == ([2] * 5, "factorial_effects")
    assert record["tests"]["factorial_effects"]["significant"] == ["A", "BC"]
    assert "--tests is for a full table" in run(write(half), "--tests", "tukey").output


def test_k_adds_the_steps(half, write):
    assert re.search(r"\nA +15 +3 .*\nBC +14 +2 ", run(write(half), "--k", 3).output)
    refused = run(write(half), "--k", 15)
    assert (refused.exit_code, "from 1 to 14" in refused.output) == (1, True)


def test_a_full_factorial_keeps_the_keys_of_a_table(half, write):
    del half["E"]
    record = json.loads(run(write(half), "--json").output)
    assert {"tukey", "boik_marasinghe", "al_shiha_yang"} <= set(record["not_applicable"])
    assert record["labels"] == [["-1", "1"]] * 4


def test_a_lost_run_is_refused(half, write):
    del half["E"]
    refused = run(write(half, range(1, 16)))
    assert refused.exit_code == 1
    assert "a run is missing (A = -1, B = -1, C = -1, D = -1)" in refused.output


def test_a_refusal_offers_a_command_that_runs(half, write, rng):
    for columns in (
        {"Operator": list("uuuuuuvvvvvvvvvv")} | half,
        half | {"z": rng.normal(size=16)},
    ):
        refused = run(write(columns))
        command = re.search(r"^ *tablegen test (.*)", refused.output, re.MULTILINE)[1]
        assert (refused.exit_code, run(*shlex.split(command)).exit_code) == (1, 0)


def test_a_lost_replicate_needs_no_option(write, designs, rng):
    unequal = designs.columns(np.vstack([designs.full(3)] * 3)[1:]) | {"y": rng.normal(size=23)}
    for columns, df in ((unequal, 15), ({"rep": np.repeat([1, 2, 3], 8)[1:]} | unequal, 13)):
        assert f"F(1, {df})" in run(write(columns)).output


def test_each_other_reading_has_a_command_that_gives_it(half, write):
    plots = 1 + (half["A"] > 0) + 2 * (half["B"] > 0)
    first = json.loads(run(write({"Mix": plots} | half), "--json").stdout)
    other = json.loads(run(*shlex.split(first["alternatives"][0]["command"])[2:], "--json").stdout)
    assert first["design"]["whole_plots"] != other["design"]["whole_plots"]


def test_a_fraction_takes_stated_strata(half, write):
    record = json.loads(run(write(half), "--strata", "A:B", "--json").stdout)
    assert record["design"]["whole_plots"] == {"A:B": ["A", "B"]}


def test_a_fraction_of_four_runs_is_named(write, designs):
    columns = designs.columns(designs.fraction(2, "AB")) | {"y": [3.2, 4.5, 6.1, 9.9]}
    assert "2^(3-1) half fraction" in run(write(columns)).output


def test_effects_are_listed_where_the_pseudo_standard_error_is_zero(half, write):
    text = run(write(half | {"y": 10 + 2 * half["A"] + half["B"]})).output
    assert "pseudo standard error is zero" in text
    assert re.search(r"\nA +4\nB +2\n", text)


def test_the_figure_has_both_plots_and_their_lines(half, write, tmp_path):
    matplotlib = pytest.importorskip("matplotlib")
    half["$x^2$"] = half.pop("A")
    path = tmp_path / "effects.svg"
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert run(write(half), "--plot", path).exit_code == 0
    drawn = path.read_text(encoding="utf-8")
    assert all(text in drawn for text in ("Half-normal", "Pareto", "$x^2$ (+)"))
    assert drawn.count("line for all effects") == drawn.count("line for one effect") == 2


def test_the_manual_shows_what_its_example_gives():
    page = (Path(__file__).parents[3] / "docs" / "factorials.md").read_text(encoding="utf-8")
    data, shown = re.search(r"(?s)<<'END'\n(.*?)END\n```\s+```text\n(.*?)```", page).groups()
    text = run("-", input=data).output
    verdict = re.compile(r"Verdict[^(]*")
    assert verdict.search(text)[0] == verdict.search(shown)[0]
    estimates = re.compile(r"^\S+ +-?\d\S+ +-?\d+\.\d\d ", re.MULTILINE)
    assert estimates.findall(text) == estimates.findall(shown) != []


@pytest.mark.parametrize(
    ("levels", "words"), [(("brass", "steel"), 1), (("500 mg", "2 g"), 1), (("dry", "wet"), 0)]
)
def test_levels_of_no_known_order_give_each_effect_its_direction(
    levels, words, write, designs, rng
):
    x = designs.full(3)
    columns = designs.columns(x) | {"A": np.take(levels, x[:, 0] > 0), "y": rng.normal(size=8)}
    text = CliRunner().invoke(main, ["test", str(write(columns))]).output
    first, second = sorted(levels)
    assert text.count(f"({second} - {first}) x") == 3 * words
    assert text.count(f"{second} - {first}\n") == words
