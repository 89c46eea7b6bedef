"""Printed commands mean the same in every shell, and give the analysis that they promise."""

import os
import re
import shlex
import shutil
import string
import subprocess

import click
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tablegen._cli.reading import reading_options
from tablegen._text import clean, quote
from tablegen.additivity._read import read_for_command, shell
from tablegen.additivity._read.options import Options
from tablegen.additivity._read.questions import as_command

# Written apart from the product's patterns: no comma, and no word like 1kb or -a.b, is left bare.
SAFE = re.compile(
    r'tablegen test( (--[a-z]+|[A-Za-z_/][\w./:-]*|[1-9]\d*|"[\w ./:,-]+"))+', re.ASCII
)
AWKWARD = [
    *("farmer's", "it\u2019s; rm x", "@a", "-dm.pct", "a&b", "%PATH%", "a!b", "a^b", "$(x)", "`x`"),
    *('a"b', "a\\", "1kb", "1", "2", "02", "3", "4", "1,2", "1:2", "3,4", "a,b", "a", "A", "b"),
    *("a b", "a_b", "\x1b[31m", "Höhe", "収量", "heading1", "heading2", "2020", "*", "#a", "~"),
]
MARKS = string.printable + "\u2018\u2019\u201c\u201d\u2013\xa0\x85\u202e\xe9"
NAME = st.sampled_from(AWKWARD) | st.text(st.sampled_from(MARKS), min_size=1).map("q{}".format)
VALUES = np.random.default_rng(3).normal(50, 9, (2, 12)).round(2)


def names(count):
    return st.lists(NAME, min_size=count, max_size=count, unique_by=clean)


@click.command()
@click.argument("file")
@reading_options
def _read(file, reading):
    return read_for_command(file, reading)


def refusal(path, **reading):
    """The message, and the layouts of each command in it."""
    with pytest.raises(ValueError, match="tablegen test") as caught:
        read_for_command(str(path), reading)
    message = str(caught.value)
    commands = re.findall(r"^  (tablegen test .*)", message, re.MULTILINE)
    assert all(map(SAFE.fullmatch, commands)), commands
    return message, [_read.main(shlex.split(c)[2:], standalone_mode=False) for c in commands]


def long_table(columns):
    cells = [(f"g{g}", f"s{s}") for g in range(4) for s in range(3)]
    return pd.DataFrame([(*c, *v) for c, v in zip(cells, VALUES.T, strict=True)], columns=columns)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("commands") / "data"


@settings(max_examples=12)
@given(names(4))
@example(["4", "04", "3,4", "it's"])
@example(["3,4", "03,04", "@a", "-b"])
@example(["g", "s", "A", "a"])
def test_each_command_reads_the_response_that_it_promises(path, columns):
    long_table(columns).assign(other=VALUES.sum(axis=0)).to_parquet(path)
    message, offered = refusal(path)
    responses = {clean(name): values for name, values in zip(columns[2:], VALUES, strict=True)}
    seen = {tuple(layout.response for layout in layouts) for layouts in offered}
    assert seen >= {*((name,) for name in responses), (*responses, "other")}
    for layout in (layout for layouts in offered for layout in layouts):
        if layout.response in responses:
            assert layout.values.ravel().tolist() == responses[layout.response].tolist()
    for name in responses:
        assert re.search(f'--response "?{re.escape(name)}', message) or quote(name) in message


@settings(max_examples=12)
@given(names(1))
@example(["Yield"])
@example(["heading2"])
def test_a_heading_goes_by_its_position(path, drawn):
    traits = ["yield", "@heading2", *drawn]
    header = pd.MultiIndex.from_product([traits, ["N", "S", "E"]], names=[None, "site"])
    values = np.hstack([VALUES[0].reshape(4, 3) * size for size in (1, 2, 4)])
    pd.DataFrame(values, pd.Index(list("wxyz"), name="gen"), header).to_parquet(path)
    message, offered = refusal(path)
    assert "heading2 is '@heading2'" in message.replace("02", "2")
    assert [layout.response for layout in offered[1]] == list(map(clean, traits))
    for size, layouts in zip((1, 2, 4), (offered[0], *offered[2:4]), strict=True):
        assert layouts[0].values.ravel() == pytest.approx(VALUES[0] * size)


def test_a_sheet_goes_by_its_position(tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for size, title in enumerate(["R&D", "1", "Year 2"], 1):
            frame = long_table(["g", "s", "z z", "w"]).assign(**{"z z": VALUES[0] * size})
            frame.iloc[:, :: -1 if size == 2 else 1].to_excel(book, sheet_name=title, index=False)
    message, offered = refusal(path, response="z z")
    assert "Sheet 01 is 'R&D'." in message
    assert [(one.response, round(one.values.sum() / VALUES[0].sum())) for (one,) in offered] == [
        ("z z", size) for size in (1, 2, 3)
    ]


def test_a_command_for_other_strata_explains_its_positions(trial):
    frame = trial(gen=list("abc"), env=list("NSE"), rep=[1, 2]).rename(columns={"gen": "@gen"})
    (layout,) = read_for_command(frame, {"strata": "rep,rep:@gen"})
    command = layout._command_for([["rep"], ["rep", "@gen"]])
    assert command.endswith('--factors "1,env" --strata "rep,rep:1"')
    assert shell.explain(command) == "Column 1 is '@gen'."


@pytest.mark.parametrize("name", ["it's.csv", "$x.csv", "50%.csv", "a\nb", "a!", "a\u201db", "~a"])
def test_a_file_that_cannot_be_written_has_a_placeholder(name):
    command = as_command(name, Options(mean=True), ["--plot", f"{name}.png", "--json"])
    assert command == "tablegen test FILE --mean --plot PLOT --json"
    assert re.fullmatch("For FILE, .* For PLOT, .*", shell.explain(command))


@pytest.mark.skipif(os.name == "nt", reason="the stand-in for tablegen is a POSIX script")
@pytest.mark.parametrize("program", ["bash", "dash", "pwsh"])
def test_real_shells_pass_the_same_words(tmp_path, program):
    if not (found := shutil.which(program)):
        pytest.skip(f"{program} is not installed")
    texts = [*AWKWARD, "-", "--", "0.05", "1e-05", "0x10", "1.50", ".5", "1d", "-1", "a (1).csv"]
    texts += ["a=b", "+1", "a,", ",a", "C:/A~1/b.csv", "../a.b", "1..3", " a ", "a:", "(a)"]
    commands = [as_command(text, Options(), ["--plot", text]) for text in texts]
    (tmp_path / "tablegen").write_text("#!/bin/sh\nprintf '%s\\t' \"$@\"\necho\n")
    (tmp_path / "tablegen").chmod(0o755)
    (script := tmp_path / "script.ps1").write_text("\n".join(commands), encoding="utf-8")
    quiet = {"POWERSHELL_TELEMETRY_OPTOUT": "1", "POWERSHELL_UPDATECHECK": "Off"}
    printed = subprocess.run(
        [found, *(["-NoProfile", "-File"] if program == "pwsh" else []), script],
        env=os.environ | quiet | {"PATH": f"{tmp_path}:{os.environ['PATH']}"},
        cwd=tmp_path,
        capture_output=True,
        encoding="utf-8",
        check=True,
    ).stdout
    passed = [line.split("\t")[:-1] for line in printed.splitlines()]
    assert passed == [shlex.split(command)[1:] for command in commands]
    assert all(words[-1] in (text, "PLOT") for words, text in zip(passed, texts, strict=True))
