"""The public docstrings are complete, and their examples print what they show."""

import dataclasses
import doctest
import inspect
import re

import matplotlib
import pytest
from matplotlib import pyplot

import tablegen
from tablegen import additivity

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (tablegen, additivity)
    for name in module.__all__
    if callable(getattr(module, name))
}
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]
RECORDS = [name for name, thing in PUBLIC.items() if dataclasses.is_dataclass(thing)]


def documented(thing, section):
    """The names in a section of a numpydoc docstring that have a type and a description."""
    text = inspect.cleandoc(thing.__doc__ or "") + "\n\n"
    body = re.search(rf"^{section}\n-+\n(.*?\n)\n", text, re.M | re.S)
    entries = (
        re.findall(r"^(\*\*\w+|\w[\w, ]*(?= : ))(?: : .+)?\n    \S", body[1], re.M) if body else []
    )
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_print_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    runner = doctest.DocTestRunner(verbose=False)
    for examples in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        runner.run(examples)
    pyplot.close("all")
    assert runner.failures == 0
    assert runner.tries or name not in FUNCTIONS


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_documented(name):
    function = PUBLIC[name]
    assert documented(function, "Parameters") == set(inspect.signature(function).parameters)
    assert "\nReturns\n-------\n" in inspect.getdoc(function)


@pytest.mark.parametrize("name", RECORDS)
def test_every_field_is_documented(name):
    record = PUBLIC[name]
    fields = {field.name for field in dataclasses.fields(record) if field.name[0] != "_"}
    assert fields <= {name for kind in record.__mro__ for name in documented(kind, "Attributes")}
