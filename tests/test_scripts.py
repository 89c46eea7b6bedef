"""The scripts are too slow to run here, so check that what they use of the package still exists."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tablegen
from tablegen import additivity
from tablegen._cli import COMMANDS
from tablegen._families import FAMILIES
from tablegen._simulate.models import MODELS
from tablegen._simulate.target import Target

ROOT = Path(__file__).parents[1]
SCRIPTS = ROOT / "scripts"
FILES = sorted(path.relative_to(SCRIPTS).as_posix() for path in SCRIPTS.rglob("*.py"))
OPTIONAL = {"flint", "playwright"}
PRIVATE = r"tablegen[\w.]*(\.| import .*\b)_[a-z]"


@pytest.fixture
def load(monkeypatch):
    """Imports a file of scripts/ as its neighbours would, and forgets it afterwards."""
    before = set(sys.modules)

    def load(file):
        folder, *inner = Path(file).with_suffix("").parts
        if folder == "harness":
            folder, inner = "benchmarks", [folder, *inner]
        monkeypatch.syspath_prepend(SCRIPTS / folder)
        try:
            return importlib.import_module(".".join(inner))
        except ModuleNotFoundError as error:
            if error.name.partition(".")[0] not in OPTIONAL:
                raise
            pytest.skip(f"{error.name} is not installed")

    yield load
    ours = {Path(part).stem for file in FILES for part in Path(file).parts[1:]}
    for name in set(sys.modules) - before:
        if name.partition(".")[0] in ours:
            del sys.modules[name]


@pytest.fixture(scope="module")
def package_words():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "tablegen").rglob("*.py"))
    return {word for source in sources for word in re.findall(r"\b_\w+", source)}


def resolve(node, names):
    """What a dotted name means, or None. A name that its module lacks is an AttributeError."""
    if isinstance(node, ast.Name):
        return names.get(node.id)
    if isinstance(node, ast.Attribute) and (owner := resolve(node.value, names)) is not None:
        return getattr(owner, node.attr)
    return None


def check_call(call, names):
    """An error if a function of the package or the scripts does not take these arguments."""
    function, arguments = resolve(call.func, names), call.args
    is_partial = getattr(function, "__name__", "") == "partial"
    if is_partial:
        function, arguments = resolve(arguments[0], names), arguments[1:]
    if not (getattr(function, "__module__", None) or "").startswith(("tablegen", "harness")):
        return
    if function is Target and isinstance(arguments[0], ast.Constant):
        statistics = MODELS[arguments[0].value].statistics
        if isinstance(arguments[2], ast.Constant) and arguments[2].value not in statistics:
            raise KeyError(arguments[2].value)
    plain = [each for each in arguments if not isinstance(each, ast.Starred)]
    keywords = {each.arg: None for each in call.keywords if each.arg}
    whole = not is_partial and len(plain) + len(keywords) == len(arguments) + len(call.keywords)
    signature = inspect.signature(function)
    (signature.bind if whole else signature.bind_partial)(*plain, **keywords)


def find_faults(source, names, package_words):
    for statement in ast.parse(source).body:
        nodes = list(ast.walk(statement))
        local = {node.arg for node in nodes if isinstance(node, ast.arg)}
        local |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        visible = {name: value for name, value in names.items() if name not in local}
        for node in nodes:
            try:
                if isinstance(node, ast.Call):
                    check_call(node, visible)
                elif isinstance(node, ast.Attribute) and resolve(node, visible) is None:
                    # An object's private attribute: its class is not known before the script runs.
                    known = node.attr in package_words or f"def {node.attr}(" in source
                    if re.match("_[a-z]", node.attr) and not known:
                        yield f"line {node.lineno}: the package has no {node.attr}"
                elif isinstance(node, ast.Constant) and re.search(PRIVATE, str(node.value)):
                    yield f"line {node.lineno}: make this string a function, for `call_in_child`"
            except (AttributeError, KeyError, TypeError) as error:
                yield f"line {node.lineno}: {error}"


@pytest.mark.parametrize("file", FILES)
def test_a_script_imports_and_uses_only_what_exists(file, load, package_words):
    source = (SCRIPTS / file).read_text(encoding="utf-8")
    assert list(find_faults(source, vars(load(file)), package_words)) == []


@pytest.mark.parametrize(
    "line",
    [
        "_engine.no_such_function",
        "_engine.compute([], no_such_argument=1)",
        "_engine.compute()",
        "Target('no_such_model', (3, 3), 'root')",
        "Target('spectrum', (3, 3), 'no_such_statistic')",
        "layout._no_such_field",
        "'from tablegen._engine import compute'",
        "'from tablegen import lookup, _engine'",
    ],
)
def test_a_stale_or_hidden_name_is_found(line, package_words):
    names = {"_engine": importlib.import_module("tablegen._engine"), "Target": Target}
    assert list(find_faults(f"def main():\n    {line}", names, package_words))


def test_the_benchmarks_reach_every_public_function_command_and_family(load):
    everything, first = load("benchmarks/everything.py"), load("benchmarks/first_answers.py")
    public = {name: getattr(m, name) for m in (tablegen, additivity) for name in m.__all__}
    assert {name for name in public if inspect.isfunction(public[name])} <= {*everything.FUNCTIONS}
    assert set(everything.COMMANDS) == set(COMMANDS)
    assert {name for way in (False, True) for name, _ in first.queries(way)} == set(FAMILIES)


STUDY = """
import os, sys
sys.path.append({folder!r})
from harness.measure import call_in_child
from harness.report import check_at_most, run_parts

def read(name):
    return float(os.environ[name])

def good():
    check_at_most("small", call_in_child(read, "FIGURE", FIGURE="1"), 1)

def bad():
    check_at_most("large", 2, 1)

if __name__ == "__main__":
    run_parts(good, on_request=[bad])
"""


@pytest.mark.parametrize(
    ("parts", "status", "line"),
    [
        ([], 0, "small: 1.00, target at most 1"),
        (["bad"], 1, "large: 2.00, target at most 1  MISSED"),
    ],
)
def test_a_missed_target_fails_the_script(tmp_path, parts, status, line):
    script = tmp_path / "study.py"
    script.write_text(STUDY.format(folder=str(SCRIPTS / "validation")), encoding="utf-8")
    done = subprocess.run([sys.executable, script, *parts], capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (status, line)


def test_a_size_is_right_within_its_binomial_error(load):
    size = load("harness/size.py")
    uniform, liberal = (lambda y, seed: (seed + 0.5) / 2000), (lambda y, seed: (seed + 0.5) / 3000)
    rates = size.rejection_rates([uniform, liberal], lambda: None, 2000)
    assert rates.ravel() == pytest.approx([0.05, 0.01, 0.075, 0.015])
    assert [size.has_right_size(each, 2000) for each in rates] == [True, False]
    errors = size.standard_errors(2000, np.array([2000, 500]))
    assert errors**2 == pytest.approx([0.0475 / 1000, 0.0099 / 400])
