"""Every example on every page of the manual runs in an empty folder, and prints what is shown.

| block | what happens |
|---|---|
| `pycon` | It is a doctest. `...` stands for any text. |
| `console` | The commands after `$ ` run, and print what follows them. |
| `sh` | Its tablegen commands run. A build of a preset, or on a cluster, is only planned. |
| `text` | It continues a `console` block's output, or has excerpts of an `sh` block's. |
| `csv` | `tablegen test` reads it. |
| `python`, `sql` | It runs. Python on a page that imports nothing is our source, and is compiled. |

After a change of wording, `python tests/test_manual.py [PAGE ...]` rewrites the pages' output.
Read its diff: the prose may need to follow, and simulated digits need their `...` again.
"""

import contextlib
import difflib
import doctest
import io
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path
from unittest import mock

import click
import duckdb
import pytest
from click.testing import CliRunner

from tablegen._cli import main

ROOT = Path(__file__).resolve().parents[1]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"^ *```(\S*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
# A line, with its here-document if it has one.
LINE = re.compile(r"^(.+?)(?: <<'(\w+)'\n((?s:.*?))^\2)?$", re.MULTILINE)
TABLEGEN = re.compile(r"(?:\S*python3? -m )?tablegen (.*)")
OTHER_PROGRAM = re.compile(r"\S*(python3?|pip|dask|sphinx-build) |\.ci/run")
PAGES = [
    page
    for page in sorted(
        [*ROOT.glob("*.md"), *ROOT.glob("examples/*.md"), *ROOT.glob("docs/**/*.md")]
    )
    if page.name != "CHANGELOG.md" and BLOCK.search(page.read_text("utf-8"))
]


def tablegen(arguments, given=None):
    result = CliRunner().invoke(
        main, arguments, given, prog_name="tablegen", catch_exceptions=False
    )
    assert result.exit_code == 0, result.output
    return result.output


def shell(command):
    program, *arguments = shlex.split(command)
    if program == "cat":
        (file,) = Path().glob(*arguments)
        print(file.read_text("utf-8"), end="")
        return
    assert program == "tablegen"
    print(tablegen(arguments), end="")


def script(text):
    """Run a block's tablegen commands. After a build that is only planned, they are only parsed."""
    planned = False
    for line, _, given in LINE.findall(text.replace("\\\n", "")):
        for command in line.split(" && "):
            if not (ours := TABLEGEN.fullmatch(command)):
                assert command.startswith("#") or OTHER_PROGRAM.match(command), command
                continue
            name, *arguments = shlex.split(ours[1], comments=True)
            options = main.get_command(None, name).make_context(name, [*arguments]).params
            if name == "build" and (options["scheduler"] or not options["families"]):
                planned = True
                with mock.patch("tablegen._build.run._start_workers") as start:
                    start.side_effect = click.exceptions.Exit(0)
                    tablegen([name, *arguments])
                assert start.called
            elif not planned:
                print(tablegen([name, *arguments], given), end="")


def python(source, names):
    with contextlib.redirect_stdout(io.StringIO()):
        exec(source, names)


def read_examples(text):
    """The page's examples. Each has `rows`, the line numbers of its output; None parts blocks."""
    examples = []

    def add(source, row, want=""):
        examples.append(doctest.Example(source, want, lineno=row))
        examples[-1].rows = []

    for block in BLOCK.finditer(text):
        language, body = block[1], textwrap.dedent(block[2])
        first = text.count("\n", 0, block.start(2))
        if language == "pycon":
            for example in doctest.DocTestParser().get_examples(body):
                example.lineno += first
                start = example.lineno + example.source.count("\n")
                example.rows = list(range(start, start + example.want.count("\n")))
                examples.append(example)
        elif language == "sh":
            add(f"script({body!r})", first, "...")
        elif language == "csv":
            add(f"assert _tablegen(['test', '-'], {body!r})", first)
        elif language == "sql":
            add(f"assert duckdb.sql({body!r}).fetchall()", first)
        elif language == "python" and re.search(r"(?m)^(>>> )?(from \S+ )?import \w+", text):
            add(f"python({body!r}, globals())", first)
        elif language == "python":
            add(f"assert compile({body!r}, 'fragment', 'exec')", first)
        elif language == "text" and examples and examples[-1].source.startswith("script("):
            examples[-1].want += body.replace("\n\n", "\n...\n") + "...\n"
        elif language == "console" or (language == "text" and examples):
            if language == "text":
                examples[-1].want += "\n"
                examples[-1].rows.append(None)
            for row, line in enumerate(body.splitlines(), first):
                if line.startswith("$ "):
                    add(f"shell({line[2:]!r})", row)
                else:
                    examples[-1].want += line + "\n"
                    examples[-1].rows.append(row)
        else:  # the page's addresses are tried in a browser
            is_shown = language in ("text", "{eval-rst}") or body.startswith("index.html#")
            assert is_shown, f"line {first} would not be run"
    return examples


class Runner(doctest.DocTestRunner):
    """Runs a page, and keeps doctest's report and the output of each example that differs."""

    def __init__(self, page):
        super().__init__(verbose=False, optionflags=FLAGS)
        self.report, self.differing = [], []
        text = page.read_text("utf-8")
        names = {"shell": shell, "script": script, "python": python, "duckdb": duckdb}
        names["_tablegen"] = tablegen
        test = doctest.DocTest(read_examples(text), names, page.name, str(page), 0, None)
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            pytest.MonkeyPatch.context() as patch,
        ):
            code = "".join(block[2] for block in BLOCK.finditer(text))
            for name in {*re.findall(r"(?<![\w/-])(tables|examples)/\w", code)}:  # as in a checkout
                shutil.copytree(ROOT / name, name, dirs_exist_ok=True)
            patch.setenv("LOKY_MAX_CPU_COUNT", "1")  # builds stay in this process
            self.run(test, out=self.report.append)

    def report_failure(self, out, test, example, got):
        self.differing.append((example, got))
        super().report_failure(out, test, example, got)


def refresh(page):
    """Rewrite the lines of output that differ, and keep every `...` that still fits."""
    lines = [[line] for line in page.read_text("utf-8").splitlines()]
    for example, output in Runner(page).differing:
        if not example.rows and example.want:
            continue  # excerpts are for the author to choose
        want, got = example.want.splitlines(), output.splitlines()
        for _, a, b, c, d in difflib.SequenceMatcher(None, want, got, False).get_opcodes():
            if fits(want[a:b], got[c:d]):
                continue
            rows = [row for row in example.rows[a:b] if row is not None]
            for row in rows:
                lines[row] = []
            last = example.lineno + example.source.count("\n") - 1
            before = [last, *(row for row in example.rows[:a] if row is not None)]
            loose = [line for line in want[a:b] if line != "..."]
            new = [next((old for old in loose if fits([old], [line])), line) for line in got[c:d]]
            lines[rows[0] if rows else before[-1]] += new
    page.write_text("".join(f"{line}\n" for group in lines for line in group), "utf-8")


def fits(want, got):
    return doctest.OutputChecker().check_output("\n".join(want), "\n".join(got), FLAGS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_examples_print_what_the_page_shows(page):
    runner = Runner(page)
    assert not runner.failures, "".join(runner.report)


def test_a_wrong_value_is_noticed_and_can_be_refreshed(tmp_path):
    right = (
        "```pycon\n>>> 1 + 1\n2\n```\n"
        "```console\n$ tablegen query u --levels 3,3,4 --alpha 0.05\nu with ...\n```\n"
        "Prose.\n```text\n... 0.83248...\n```\n"
    )
    page = tmp_path / "page.md"
    page.write_text(right.replace("\n2\n", "\n3\n").replace("0.83248", "0.93248"))
    assert Runner(page).failures == 2
    page.write_text(right.replace("\n2\n", "\n3\n"))
    refresh(page)
    assert page.read_text() == right


@pytest.mark.parametrize(
    "block",
    [
        "sh\ntablegen query u --levels 3,3,1",
        "sh\ntablegen build --preset papers --p 0",
        "sh\ntablegen build && tablegen query u --level 3,3,4",
        "sh\ntablegne query u --levels 3,3,4",
        "sh\ntablegen query u --levels 3,3,4\n```\n```text\nu with levels 9x9x9 ...",
        "python\nimport tablegen\ntablegen.lookup('u')",
        "sql\nSELECT 1 WHERE false",
        "csv\nvariety,site",
    ],
)
def test_a_broken_example_of_any_kind_is_noticed(tmp_path, block):
    (tmp_path / "page.md").write_text(f"```{block}\n```\n")
    assert Runner(tmp_path / "page.md").failures == 1


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        refresh(page)
