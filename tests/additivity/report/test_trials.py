"""The report of trials with replicates, empty cells and several traits, and its one verdict."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from matplotlib.text import Text
from pytest import approx  # noqa: PT013
from scipy import stats

from tablegen import additivity
from tablegen._cli import main
from tablegen.additivity._methods.case import Settings
from tablegen.additivity._methods.combined import member_names
from tablegen.additivity._methods.registry import procedures
from tablegen.additivity._report.figure import draw_report
from tablegen.additivity._report.run import make_report


@pytest.fixture
def test(tmp_path):
    """Saves arrays as a long table with these columns, and returns the text and the JSON."""

    def run(header, *arrays, options=()):
        rows = [
            [f"{name[0].upper()}{i + 1}" for name, i in zip(header.split(","), cell, strict=False)]
            + [f"{array[cell]:.6f}" for array in arrays]
            for cell in np.ndindex(arrays[0].shape)
            if not np.isnan(arrays[0][cell])
        ]
        path = tmp_path / "trial.csv"
        path.write_text("\n".join([header, *map(",".join, rows)]))
        command = ["test", str(path), "--draws", "2000", *map(str, options)]
        text, printed = (
            CliRunner().invoke(main, command + more, catch_exceptions=False)
            for more in ([], ["--json"])
        )
        if text.exit_code:
            return text.stderr, None
        return " ".join(text.stdout.split()), json.loads(printed.stdout, parse_constant=pytest.fail)

    return run


def additive(rng, rows, columns, sigma=1.0):
    return (
        50
        + rng.normal(0, 3, (rows, 1))
        + rng.normal(0, 3, columns)
        + rng.normal(0, sigma, (rows, columns))
    )


def as_layout(y):
    labels = tuple(
        tuple(f"{letter}{i}" for i in range(m)) for letter, m in zip("GE", y.shape, strict=True)
    )
    return additivity.Layout(y, ("gen", "env"), labels, "yield")


@pytest.mark.parametrize("options", [[], ["--factors", "gen,env", "--blocks", "env:rep"]])
def test_replicates_give_the_verdict(test, rng, options):
    y = (
        additive(rng, 6, 4)[..., None] + rng.normal(0, 1, (4, 3)) + rng.normal(0, 0.3, (6, 4, 3))
    ).round(6)
    means = y.mean(2, keepdims=True)
    interaction = means - means.mean(0) - means.mean(1, keepdims=True) + y.mean()
    error = y - means - y.mean(0) + means.mean(0)
    f = (3 * (interaction**2).sum() / 15) / ((error**2).sum() / 40)
    text, report = test("gen,env,rep,yield", y, options=options)
    assert report["verdict"]["test"] == "interaction_f"
    assert report["verdict"]["pvalue"] == approx(stats.f.sf(f, 15, 40))
    assert report["levels"] == [6, 4]
    assert report["tests"]["stepwise"]["error_df"] == 40
    assert "combined" not in report["tests"]
    parts = [
        "Verdict on gen x env",
        f"F(15, 40) = {f:.4g}",
        "Analysis of variance",
        "AMMI term",
        "Slopes of gen",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_an_unreplicated_table_has_one_verdict_which_names_the_pattern(test, rng):
    y = additive(rng, 8, 6, 0.1) + np.outer([-2, 2, 0, 0, 0, 0, 0, 0], [1, -1, 1, -1, 1, -1])
    text, report = test("gen,env,yield", y)
    assert report["verdict"]["pvalue"] == report["tests"]["combined"]["pvalue"] < 1e-6
    assert text.count("Verdict") == 1
    assert "Interaction is found" in report["verdict"]["text"]
    assert "strongest for one multiplicative term" in report["verdict"]["text"]
    assert set(list(report["level_shares"]["gen"])[:2]) == {"G1", "G2"}
    assert re.search(r"gen: G[12] \d\d\.\d%, G[12] \d\d\.\d%", text)


def test_an_additive_table_has_its_main_effects_tested(test, rng):
    y = additive(rng, 5, 4).round(6)
    text, report = test("gen,env,yield", y)
    residuals = y - y.mean(0) - y.mean(1)[:, None] + y.mean()
    assert report["anova"][0]["statistic"] == approx(
        4 * y.mean(1).var(ddof=1) / ((residuals**2).sum() / 12)
    )
    assert "No interaction is detected" in text
    assert "Levels that contribute" not in text


def test_unequal_variances_are_named_beside_the_verdict(test, rng):
    y = additive(rng, 20, 6, 0.1)
    y[:, 2] += rng.normal(0, 2, 20)
    text, report = test("gen,env,yield", y)
    (caveat,) = report["verdict"]["caveats"]
    assert "env E3" in caveat
    assert text.index("Unequal variances may be the cause") < text.index("Analysis of variance")


def test_a_product_of_effects_is_told_to_take_logarithms(test, rng):
    text, _ = test("gen,env,yield", np.exp(additive(rng, 8, 8, 0.05) / 12))
    assert "try logarithms" in text


def test_empty_cells_are_announced_before_the_verdict(test, rng):
    y = additive(rng, 7, 6)
    y[0, 1] = y[3, 4] = np.nan
    text, report = test("gen,env,yield", y)
    assert text.index("2 of the 42 cells are empty") < text.index("Verdict")
    assert report["tests"]["tukey"]["df"] == [1, 27]
    assert report["not_applicable"]["tusell"] == "the table has empty cells"


def test_named_tests_are_run_and_combined(test, rng):
    _, report = test("gen,env,yield", additive(rng, 5, 4), options=["--tests", "tukey,Franck"])
    assert list(report["tests"]["combined"]["adjusted"]) == ["tukey", "franck"]
    assert {"tukey", "franck"} < report["tests"].keys()
    assert "mandel" not in report["tests"]


def test_a_named_test_that_cannot_run_leaves_the_verdict_to_the_others(test, rng):
    _, report = test("gen,env,yield", additive(rng, 24, 4), options=["--tests", "tukey,franck"])
    assert report["verdict"]["pvalue"] == approx(report["tests"]["tukey"]["pvalue"])
    assert "franck" in report["not_applicable"]


def test_all_runs_every_test_and_passes_over_long_searches(test, rng):
    text, report = test("gen,env,yield", additive(rng, 24, 4), options=["--tests", "all"])
    assert "20" in report["not_applicable"]["franck"]
    assert {"franck_columns", "malik", "kkm", "modified_tukey"} < report["tests"].keys()
    assert report["tests"]["combined"]["adjusted"].keys() < report["tests"].keys()
    assert "Franck, gen groups" in text.split("Not run")[1]


@pytest.mark.parametrize(
    ("names", "message"),
    [("tuky", "not a test"), ("all,tukey", "not a test"), ("boik_marasinghe", "2 factors")],
)
def test_a_mistaken_test_is_an_error(test, rng, names, message):
    assert message in test("gen,env,yield", additive(rng, 5, 4), options=["--tests", names])[0]


def test_every_member_of_the_verdict_has_an_entry():
    assert set(member_names()) <= procedures().keys()


def test_each_trait_has_its_report_and_its_figure(test, rng, tmp_path):
    options = ["--response", "yield,../h", "--plot", tmp_path / "p.svg"]
    text, reports = test(
        "gen,env,yield,../h", additive(rng, 4, 3), additive(rng, 4, 3), options=options
    )
    assert [report["response"] for report in reports] == ["yield", "../h"]
    assert text.count("Verdict") == 2
    assert {path.name for path in tmp_path.glob("*.svg")} == {"p-1-yield.svg", "p-2-_h.svg"}


def test_gge_removes_the_environments_wherever_they_stand(test, rng):
    y = additive(rng, 5, 8).round(6)
    _, report = test("env,gen,yield", y, options=["--model", "gge"])
    roots = np.linalg.svd(y - y.mean(1, keepdims=True), compute_uv=False) ** 2
    assert report["tests"]["stepwise"]["shares"] == approx(roots / roots.sum())


@pytest.mark.parametrize("model", ["ammi", "gge"])
def test_the_biplots_inner_products_are_the_two_term_fit(rng, model):
    y = additive(rng, 9, 5)
    left = y - y.mean(0) - (y.mean(1)[:, None] - y.mean()) * (model == "ammi")
    u, d, v = np.linalg.svd(left)
    ax = additivity.biplot(as_layout(y), model, Figure().add_subplot())
    arrows, points = (line.get_xydata() for line in ax.lines[-2:])
    assert points @ arrows.T == approx(u[:, :2] * d[:2] @ v[:2])
    assert {text.get_text() for text in ax.texts} == {
        *as_layout(y).labels[0],
        *as_layout(y).labels[1],
    }


def test_a_large_trials_figure_has_names_that_do_not_overlap(rng):
    y = additive(rng, 150, 16)
    y[77] += rng.normal(0, 5, 16)
    draw_report(
        make_report(as_layout(y), Settings(draws=200)), figure := Figure(layout="constrained")
    )
    figure.draw_without_rendering()
    lines, *_, biplot = figure.axes
    assert lines.get_legend().get_texts()[0].get_text() == "G77"
    assert "G77" in [text.get_text() for text in biplot.texts]
    boxes = [Text.get_window_extent(text) for text in biplot.texts]  # without leader lines
    assert len(boxes) > 20
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_block_effects_move_no_test_when_a_plot_is_lost(test, rng):
    y = additive(rng, 5, 4)[..., None] + rng.normal(0, 1, (5, 4, 3))
    y[0, 0, 0] = np.nan
    plain, shifted = (
        test("gen,env,rep,yield", y.round(6) + blocks)[1]["tests"]
        for blocks in (0, np.array([40, -40, 0]))
    )
    assert shifted["tukey"]["statistic"] == approx(plain["tukey"]["statistic"])
    assert shifted["mandel"]["slopes"] == approx(plain["mandel"]["slopes"])


def test_c_is_about_the_trials_own_table_and_leaves_blocked_main_effects_alone(test, rng):
    _, report = test("gen,env,rep,yield", rng.normal(size=(5, 4, 3)), options=["--c", 1])
    assert len(report["tests"]["root_test"]["roots"]) == 3
    assert "blocks" in report["not_applicable"]["main_effects"]


def test_samples_within_plots_are_not_taken_for_replicates(test, rng):
    text, report = test("gen,env,rep,sample,yield", rng.normal(size=(4, 3, 2, 2)))
    assert " ".join(text.split()).index("sampled more than once") < text.index("Verdict")
    assert report["tests"]["interaction_f"]["df"] == [6, 9]
