import csv
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import tablegen
from tablegen._cli import main
from tablegen._families import FAMILIES


@pytest.fixture
def run(tables, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(line):
        return CliRunner().invoke(main, [*line.split(), "--tables", str(tables)])

    return invoke


def shown(run, line):
    return list(csv.reader(run(f"show {line} --format csv").stdout.splitlines()))


def test_query_prints_the_example_of_boik_and_marasinghe(run):
    result = run("query u --levels 4x3x3 --statistic 0.9237")
    assert "0.8324866528 (reject above it)" in result.stdout
    assert "p = 0.003876, significant" in result.stdout
    assert result.stderr == ""


def test_the_verdict_holds_where_the_critical_value_rounds_to_the_end_of_the_support(run):
    record = json.loads(run("query u --levels 3,3 --alpha 1e-10 --statistic 1 --json").stdout)
    assert (record["critical_value"], record["pvalue"], record["significant"]) == (1, 0, True)


def test_json_has_the_numbers_of_the_api(run, tables):
    record = json.loads(run("query tusell --p 4 --q 3 --statistic 0.0001 --json").stdout)
    entry = tablegen.lookup("tusell", p=3, q=4, tables=tables)
    assert record == {
        "family": "tusell",
        "dimensions": {"p": 3, "q": 4},
        "tail": "lower",
        "alpha": 0.05,
        "critical_value": entry.value,
        "error": entry.error,
        "method": "exact",
        "draws": 0,
        "source": "table",
        "statistic": 0.0001,
        "pvalue": tablegen.pvalue("tusell", 0.0001, p=3, q=4, tables=tables),
        "pvalue_is_upper_bound": False,
        "significant": True,
    }
    record = json.loads(run("query mean_roots --p 2 --q 2 --j 1 --json").stdout)
    assert record["mean"] == pytest.approx(3.570796327)


def test_families_lists_each_family_with_its_dimensions():
    text = CliRunner().invoke(main, ["families"]).stdout
    listed = json.loads(CliRunner().invoke(main, ["families", "--json"]).stdout)
    assert sorted(re.findall(r"(?m)^  (\w+) ", text)) == sorted(listed) == sorted(FAMILIES)
    assert re.search(r"  roy .*\n +takes p, q and df\n", text)
    assert listed["mauchly"]["dimensions"] == ["p", "q"]
    assert listed["mauchly"]["tail"] == "lower"


def test_notes_go_to_standard_error(run):
    result = run("query root_trace --p 3 --q 4 --alpha 0.95 --json")
    assert json.loads(result.stdout)["alpha"] == 0.95
    assert "--alpha 0.05" in result.stderr
    with pytest.warns(tablegen.ResolutionWarning):
        tablegen.pvalue("lenth", 1e9, n=7, draws=1000)
    result = run("query lenth --n 7 --statistic 1e9 --draws 1000")
    assert "p < 0.003" in result.stdout
    assert "upper bound" in result.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        *[(f"query u --levels 3,3,4 --alpha {a}", "between 0 and 1") for a in (0, 1, 5, "nan")],
        ("query u --levels 1,3,4", "from 2"),
        ("query u --levels 3,3.5", "whole numbers"),
        ("query u --levels 2,2,9", "constant"),
        ("query root_trace --p 2.5 --q 4", "not a whole number"),
        ("query root_trace --p 3 --q 4 --statistic 65", "impossible"),
        ("query root_trace --p 3 --q 4 --statistic nan", "finite number"),
        ("query lnk --n 5 --k 5", "from 1 to 4"),
        ("query mean_roots --p 3 --q 4 --j 1 --alpha 0.1", "table of means"),
        ("query johnson", "the families are"),
        ("show u --m1 6:3", "empty"),
        ("show u --across m4", "--across must be one of m1, m2, m3, alpha, not 'm4'"),
        ("show u --across m3 --down m3", "both down and across"),
        ("show u --p 3", "does not apply"),
        ("show root_trace --p 1 --q 2:5", "selects no cell"),
        ("show root_trace --p 2:200 --q 2:100000", "limit"),
        ("show mean_roots --alpha 0.05", "table of means"),
        ("plot u --levels 3,3,4 --out u.txt", "picture format"),
        ("plot u --levels 3,3,4 --out absent/u.png", "does not exist"),
    ],
)
def test_a_mistake_gets_one_message(run, line, message):
    result = run(line)
    assert isinstance(result.exception, SystemExit)
    assert (result.stdout, result.stderr.count("Error:")) == ("", 1)
    assert message in result.stderr


def test_show_gives_the_printed_table(run):
    assert shown(run, "u --digits 5") == [
        ["m1", "m2", "m3", "0.1", "0.05", "0.01"],
        ["3", "3", "3", "0.88906", "0.92342", "0.96673"],
        ["3", "3", "4", "0.78987", "0.83249", "0.89848"],
    ]


def test_show_computes_what_is_asked_for_and_otherwise_follows_the_table(run):
    assert [row[1] for row in shown(run, "root_trace --p 3")[1:]] == ["3", "4"]
    assert [row[1] for row in shown(run, "root_trace --p 3 --q 4:6")[1:]] == ["4", "5", "6"]
    assert shown(run, "tukey --m1 3 --m2 4 --alpha 0.05")[1] == ["3", "4", "6.60789"]


def test_show_prints_roys_designs_under_the_dimensions_that_were_asked_for(run):
    rows = shown(run, "roy --p 2:4 --q 1:3 --df 30 --alpha 0.05")[1:]
    assert [row[:3] for row in rows] == [[p, q, "30"] for p in "234" for q in "123"]
    for *design, value in rows + shown(run, "roy --p 4 --q 2 --df 20:22 --alpha 0.05")[1:]:
        dimensions = dict(zip(["p", "q", "df"], map(int, design), strict=True))
        assert float(value) == pytest.approx(tablegen.critical_value("roy", **dimensions), 1e-5)
    assert "4 & 2 & 22 & " in run("show roy --p 4 --q 2 --df 20:22 --format latex").stdout


def test_show_takes_an_open_dimension_from_a_table_of_ones_own(tmp_path):
    tablegen.build("studentized_root", p=1, q=2, df=[10, 30], out=tmp_path, jobs=1)
    line = ["show", "studentized_root", "--p", "1", "--q", "2:3", "--format", "csv"]
    rows = CliRunner().invoke(main, [*line, "--tables", str(tmp_path)]).stdout.splitlines()[1:]
    assert [row[:6] for row in rows] == ["1,2,10", "1,2,30", "1,3,10", "1,3,30"]


def test_show_says_what_it_leaves_out(run):
    result = run("show lnk --n 3:4 --k 2:3")
    assert "no row for 1 of the 4 choices in the ranges, such as --n 3 --k 3" in result.stderr
    assert run("show lnk --n 4:5 --k 2:3").stderr == ""


def test_a_statistic_that_was_rounded_past_its_end_is_taken_as_in_python(run):
    assert "p = 1, not" in run("query root_trace --p 3 --q 4 --statistic 0.3333333333").stdout
    assert "from 0.3333333333 to" in run("query root_trace --p 3 --q 4 --statistic 0.333333").stderr


def test_show_puts_mean_roots_across_the_page(run):
    header, first, *_ = shown(run, "mean_roots --q 2:3")
    assert (header, first) == (
        ["p", "q", "j=1", "j=2", "j=3"],
        ["2", "2", "3.57080", "0.429204", ""],
    )


def test_every_format_holds_the_same_values(run):
    (_, (*_, value)) = shown(run, "root_ratio --p 2 --q 3 --alpha 0.05")
    outputs = {
        style: run(f"show root_ratio --p 2 --q 3 --alpha 0.05 --format {style}").stdout
        for style in ("text", "markdown", "latex")
    }
    assert value == "77.9872"
    assert f"  2    3    2  {value}\n" in outputs["text"]
    assert f"|   2 |   3 |   2 | {value} |\n" in outputs["markdown"]
    assert f"2 & 3 & 2 & {value} \\\\\n" in outputs["latex"]


def test_show_puts_one_dimension_down_and_another_across(run):
    line = "roy --p 3 --q 2,4 --df 10:30:10 --down df --across q"
    header, *rows = shown(run, line)
    assert header == ["alpha", "p", "df", "q=2", "q=4"]
    expected = tablegen.critical_value("roy", p=3, q=[2, 4], df=[[10], [20], [30]])
    assert np.array(rows, dtype=float)[:, 3:] == pytest.approx(expected, rel=1e-5)
    title, _, header, *_ = run(f"show {line}").stdout.splitlines()
    assert "roy with alpha=0.05 and p=3:" in title
    assert header.split() == ["df", "q=2", "q=4"]


def test_a_layout_has_a_panel_for_each_alpha_and_a_blank_for_no_design(run):
    rows = shown(run, "lnk --n 3:4 --alpha 0.05,0.01 --across k")[1:]
    assert [row[:2] for row in rows] == [[alpha, n] for alpha in ("0.05", "0.01") for n in "34"]
    assert [row[4] == "" for row in rows] == [True, False, True, False]
    assert shown(run, "lnk --n 3 --alpha 0.05,0.01 --down alpha")[0] == ["n", "alpha", "k=1", "k=2"]


@pytest.mark.parametrize("name", FAMILIES)
def test_a_caption_has_its_symbols_in_mathematics(name):
    caption = FAMILIES[name].description.latex or FAMILIES[name].statistic
    assert not re.search(r"[_^\\{}<>=|%&#*$]|\bl[1jp]\b", re.sub(r"\$.*?\$", "", caption))


def test_latex_sets_numbers_and_symbols_and_compiles(run, tmp_path):
    lines = {
        "roy --p 3 --q 2:4 --df 10,20 --across q": "$H E^{-1}$ (Roy)",
        "tusell --p 4 --alpha 0.05,1e-5": r"& $1\times10^{-5}$ \\",
        "tracy_widom --beta 1 --alpha 0.5": "$-1.26857$",
        "mandel --m1 2:9": r"\begin{longtable}",
        "main_effect --m1 3 --m2 3 --c 0 --draws 1000 --across factor": r"= \mathrm{both}$",
    }
    parts = [run(f"show {line} --format latex").stdout for line in lines]
    assert all(map(str.__contains__, parts, lines.values()))
    if not shutil.which("pdflatex"):
        pytest.skip("there is no pdflatex to compile it")
    parts += [family.description.latex for family in FAMILIES.values()]
    start = r"\documentclass{article}\usepackage{longtable}\begin{document}"
    (tmp_path / "tables.tex").write_text("\n\n".join([start, *parts, r"\end{document}"]))
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "tables"], capture_output=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(("name", "start"), [("u.png", b"\x89PNG"), ("u.PDF", b"%PDF")])
def test_plot_writes_the_format_that_the_name_asks_for(run, tmp_path, name, start):
    assert run(f"plot u --levels 3,3,4 --statistic 0.9237 --out {name}").exit_code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_plot_without_matplotlib_says_how_to_get_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "pip install matplotlib" in run("plot u --levels 3,3,4 --out u.png").stderr


def test_table_answers_import_nothing_heavy(tables):
    code = """
import sys, tablegen
from tablegen._cli import main
tablegen.critical_value("root_trace", [0.05, 0.01], p=[[2], [3]], q=4)
tablegen.lookup("lnk", n=5, k=2), tablegen.lookup("mean_roots", p=3, q=4, j=[1, 2])
tablegen.pvalue("u", [0.9237, 1], levels=(3, 3, 4)), tablegen.pvalue("u", 0.9, levels=(2, 4, 5))
tablegen.pvalue("tusell", 0.001, p=3, q=4), tablegen.pvalue("w", 0.9, levels=(3, 3, 3))
tablegen.load_table("u")
main("query u --levels 3,3,4 --statistic 0.9".split(), standalone_mode=False)
main("show lnk".split(), standalone_mode=False)
sys.exit(" ".join({"numba", "scipy", "pandas", "pyarrow.dataset"} & set(sys.modules)) or 0)
"""
    setup = f"import os; os.environ['TABLEGEN_TABLES'] = {str(tables)!r}"
    result = subprocess.run([sys.executable, "-c", setup + code], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
