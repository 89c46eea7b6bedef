"""`tablegen test`, as its user sees it."""

import itertools
import json
import re
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from pytest import approx  # noqa: PT013

from tablegen import additivity
from tablegen._cli import main
from tablegen.additivity._methods.case import Settings
from tablegen.additivity._report.figure import draw_report
from tablegen.additivity._report.run import make_report

QUICK = ("--draws", 20_000)


def run(*arguments, **options):
    return CliRunner().invoke(
        main, ["test", *map(str, arguments)], catch_exceptions=False, **options
    )


def words(*arguments, **options):
    result = run(*arguments, **options)
    assert result.exit_code == 0, result.stderr
    return " ".join(result.stdout.split())


def strict_json(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


@pytest.fixture
def saved(tmp_path):
    def save(y, header=None):
        header = header or [*"abcdef"[: y.ndim], "y"]
        rows = ([*(f"L{i}" for i in cell), repr(float(value))] for cell, value in np.ndenumerate(y))
        path = tmp_path / "data.csv"
        path.write_text("\n".join(map(",".join, [header, *rows])), encoding="utf-8")
        return path

    return save


def test_the_cholesterol_report(examples):
    text = words(examples / "cholesterol.csv", *QUICK)
    assert "19 x 6 table" in text
    assert "Factor subject, 19 levels" in text
    assert "Johnson-Graybill 0.65302 0.45311 6.67e-07 < 3.4e-06 *" in text
    assert re.search(r"Locally best invariant 0.46\d+ 0.3\d+ < 0.00015 \*", text)
    assert "not adjusted for multiple testing" in text
    assert "Al-Shiha-Yang: it needs --k" in text


def test_json_has_each_result_and_marks_bounds(examples, cholesterol):
    report = strict_json(examples / "cholesterol.csv", "--c", 2, *QUICK)
    tests = report["tests"]
    assert report["levels"] == [19, 6]
    assert list(report["not_applicable"]) == ["al_shiha_yang"]
    assert tests["tukey"]["lambda"] == approx(additivity.tukey(cholesterol).lambda_)
    assert tests["mandel_columns"]["statistic"] == approx(
        additivity.mandel(cholesterol.T).statistic
    )
    assert tests["lbi"]["pvalue_is_bound"]
    assert not tests["johnson_graybill"]["pvalue_is_bound"]
    assert [part["ratio"] for part in tests["root_test"]["components"]] == ["l1 / l3", "l2 / l3"]
    assert all(0 < test["pvalue"] <= 1 for test in tests.values())


def test_k_names_the_contrasts_and_alpha_changes_the_verdict(examples):
    text = words(examples / "davies.csv", "--k", 5, *QUICK)
    assert "5 significant contrasts" in text
    assert "-11.72 A[A1..A4 vs A5] x column[B1..B3 vs B4]" in text
    assert "sigma = 1.618" in text
    assert "no significant contrasts" in words(
        examples / "davies.csv", "--k", 5, "--alpha", 0.01, *QUICK
    )


def test_a_latin_square_from_standard_input(examples):
    text = words("-", "--latin", input=(examples / "latin_square.csv").read_text())
    assert "Read standard input as a 4 x 4 Latin square" in text
    assert "Factor dose, 4 levels: A, B, C, D" in text
    assert "Tukey, Latin square 23.493 6.6079" in text


@pytest.mark.parametrize("name", ["cholesterol", "davies", "latin_square"])
def test_an_example_stands_in_for_its_file(examples, name):
    options = ["--latin"] if name == "latin_square" else []
    report = strict_json("--example", name)
    assert report == strict_json(examples / f"{name}.csv", *options)
    assert report["levels"] == list(additivity.example(name).values.shape)


def test_an_example_needs_its_own_name_and_no_file():
    assert "either FILE or --example" in run().stderr
    assert "either FILE or --example" in run("data.csv", "--example", "davies").stderr
    with pytest.raises(ValueError, match="the examples are cholesterol, davies"):
        additivity.example("../README")


def test_three_factors(saved, rng):
    tests = strict_json(saved(rng.standard_normal((3, 4, 3))), "--draws", 5000)["tests"]
    assert list(tests) == ["tukey", "boik_marasinghe", "multiway_lrt", "combined"]
    assert tests["multiway_lrt"]["statistic"] >= tests["boik_marasinghe"]["statistic"]
    assert -0.42 < tests["boik_marasinghe"]["null_bias"] < -0.07


def test_a_long_simulation_is_left_to_the_user(rng):
    big = additivity.Layout(
        rng.standard_normal((46, 46, 46)), tuple("abc"), (tuple(map(str, range(46))),) * 3, "y"
    )
    found = make_report(big, Settings())
    assert "--draws 1000" in found.not_applicable["multiway_lrt"]
    assert list(found.tests) == ["tukey", "boik_marasinghe", "combined"]


def test_a_costly_simulation_gets_fewer_draws_and_says_so(saved, rng):
    assert "Simulated with 1,000 draws: Al-Shiha-Yang" in words(
        saved(rng.standard_normal((1002, 2))), "--k", 500
    )


def test_the_largest_published_design_keeps_its_draws(rng):
    labels = tuple(tuple(map(str, range(m))) for m in (6, 6, 10))
    layout = additivity.Layout(rng.standard_normal((6, 6, 10)), tuple("abc"), labels, "y")
    assert make_report(layout, Settings()).tests["multiway_lrt"].draws == 10**5


def test_a_costly_design_is_read_from_the_users_own_table(rng, tmp_path):
    ranges = ["--m1", "8", "--m2", "8", "--m3", "8", "--draws", "2000", "--jobs", "1"]
    assert CliRunner().invoke(main, ["build", "w", *ranges, "--out", str(tmp_path)]).exit_code == 0
    layout = additivity.Layout(rng.standard_normal((8, 8, 8)), tuple("abc"), ("12345678",) * 3, "y")
    assert make_report(layout, Settings(tables=tmp_path)).tests["multiway_lrt"].draws == 2000


def test_past_a_limit_the_other_tests_still_run(saved, rng):
    report = strict_json(saved(rng.standard_normal((203, 203))), "--k", 3, "--draws", 200)
    assert list(report["tests"])[:3] == ["tukey", "mandel", "mandel_columns"]
    assert report["verdict"]["test"] == "combined"
    assert 0 < report["tests"]["johnson_graybill"]["pvalue"] < 1
    assert re.search("202 is past the limit .*200", report["not_applicable"]["lbi"])
    assert "10,000" in report["not_applicable"]["al_shiha_yang"]


def test_two_columns_get_the_tests_that_apply(saved, cholesterol):
    text = words(saved(cholesterol[:, :2]))
    assert "Mandel, b slopes" in text.split("Not run")[0]
    assert "'b' has 2 levels" in text.split("Not run")[1]


def test_an_additive_table_gets_one_explanation(saved, tmp_path):
    path = saved(np.add.outer(np.arange(4) / 7, np.arange(5) / 3))
    text = words(path, "--plot", tmp_path / "plot.png")
    assert text.count("perfectly additive") == 1
    assert "p-value" not in text
    assert "--k" not in text
    assert strict_json(path)["tests"] == {}


def test_huge_numbers_give_strict_json_and_a_plot(saved, davies, tmp_path):
    plot = tmp_path / "plot.png"
    tukey = strict_json(saved(davies * 1e300), "--plot", plot, *QUICK)["tests"]["tukey"]
    assert tukey["statistic"] == approx(additivity.tukey(davies).statistic)
    assert tukey["sum_of_squares"] is None
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_unequal_counts_bring_johnsons_test(tmp_path, rng):
    lines = ["site,variety,y"]
    for (site, count), variety in itertools.product(enumerate([2, 2, 2, 6, 6, 6]), "abcd"):
        lines += [f"s{site},{variety},{value}" for value in rng.standard_normal(count)]
    (tmp_path / "plots.csv").write_text("\n".join(lines))
    text = words(tmp_path / "plots.csv", "--mean", *QUICK)
    assert "Johnson, unequal counts: residual variance" in text
    assert "their variances differ" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--k", 12], "from 1 to 11"),
        (["--k", 0], "from 1 to 11"),
        (["--c", 3], "from 1 to 2"),
        (["--alpha", 5], "between 0 and 1"),
        (["--draws", 3], "draws"),
        (["--seed", -1], "seed"),
        (["--tables", "nowhere"], "nowhere"),
        (["--plot", "plot.csv"], "png"),
        (["--plot", "nowhere/plot.png"], "does not exist"),
    ],
)
def test_a_mistaken_option_is_an_error(examples, options, message):
    result = run(examples / "davies.csv", *options)
    assert result.exit_code != 0
    assert message in result.stderr
    assert result.stdout == ""


def test_a_plot_without_matplotlib_names_the_extra(examples, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert (
        "pip install matplotlib"
        in run(examples / "davies.csv", "--plot", tmp_path / "a.png").stderr
    )


def test_labels_stay_text(saved, davies, tmp_path):
    path = saved(davies, [r"$\frac{$", "b\x1b[31m", "$y^$"])
    result = run(path, "--plot", tmp_path / "plot.svg", *QUICK, color=True)
    assert result.exit_code == 0
    assert "\x1b" not in result.stdout
    assert r"$\frac{$" in result.stdout
    assert r"$\frac{$" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


def test_the_panels_draw_the_data(examples, davies):
    layout = additivity.read_layout(examples / "davies.csv")
    report = make_report(layout, Settings(k=5, draws=20_000))
    draw_report(report, figure := Figure())
    lines, roots, contrasts, _ = figure.axes
    drawn = np.column_stack([line.get_ydata() for line in lines.lines])
    assert drawn == approx(davies[np.argsort(davies.mean(1))])
    expected, observed = (line.get_ydata() for line in roots.lines)
    assert expected.sum() == approx(1, abs=0.01)
    assert observed[0] == approx(report.tests["johnson_graybill"].statistic)
    significant = contrasts.lines[-1].get_ydata()
    assert significant == approx([11.7158, 9.0392, 8.4623, 7.4472, 6.6917], abs=1e-4)


def test_the_half_normal_plot_stands_alone(davies):
    x, y = additivity.half_normal_plot(davies, ax=Figure().add_subplot()).lines[1].get_data()
    assert (x[0], y[0], y[-1]) == approx((2.0368, 11.7158, 0.1), abs=1e-4)
