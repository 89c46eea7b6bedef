"""Results, tables and reports print in a few readable lines."""

import dataclasses
import pickle
import re

import numpy as np
import pandas as pd
import pytest

from tablegen import additivity
from tablegen.additivity import example
from tablegen.additivity._read.datasets import example_path

DAVIES, TRIAL = example("davies"), example("variety_trial")
CUBE = np.sin(np.arange(36) ** 2).reshape(3, 3, 4)
HOSTILE = "<img/src=x>{0}\x1b[31m"

CALLS = {
    "Tukey": lambda: additivity.tukey(DAVIES),
    "Tukey, Latin square": lambda: additivity.tukey_latin(example("latin_square")),
    "Mandel, column slopes": lambda: additivity.mandel(DAVIES, 1),
    "Locally best invariant": lambda: additivity.lbi(DAVIES),
    "Tusell": lambda: additivity.tusell(DAVIES),
    "Franck, row groups": lambda: additivity.franck(DAVIES),
    "KKSA, row groups": lambda: additivity.kksa(DAVIES),
    "Piepho, row variances": lambda: additivity.piepho(DAVIES),
    "Boik-Marasinghe u": lambda: additivity.boik_marasinghe(CUBE),
    "Combined test": lambda: additivity.combined(DAVIES),
    "Al-Shiha-Yang": lambda: additivity.al_shiha_yang(DAVIES, 2),
    "Main effects": lambda: additivity.main_effects(DAVIES),
    "F against replicates": lambda: additivity.interaction_f(example("split_plot")),
    "Weighted interaction": lambda: additivity.interaction_weighted(TRIAL, draws=1000),
    "Stepwise": lambda: additivity.stepwise(DAVIES),
    "Milliken-Graybill": lambda: additivity.milliken_graybill(DAVIES),
    "Factorial effects": lambda: additivity.factorial_effects(CUBE[:2, :2, :2], k=2),
    "Johnson, unequal counts": lambda: additivity.separate_variances(
        CUBE.reshape(6, 6), [2, 2, 4, 4, 8, 8]
    ),
}


def results_within(value):
    if isinstance(value, tuple):
        for item in value:
            yield from results_within(item)
    elif isinstance(value, additivity.Result):
        yield value
        for field in dataclasses.fields(value):
            yield from results_within(getattr(value, field.name))


def lines_of(result):
    return dict(re.findall(r"^(\S[^:]*): +(.*)", str(result), re.M))


@pytest.mark.parametrize("title", CALLS)
def test_a_result_and_those_within_it_print_their_test_and_decision(title):
    result = CALLS[title]()
    assert lines_of(result)["Test"] == title
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    for part in results_within(result):
        lines = lines_of(part)
        assert lines["Null hypothesis"]
        assert float(lines["Statistic"].split()[0]) == pytest.approx(part.statistic, rel=1e-4)
        assert lines["p-value"].startswith("<") == part.pvalue_is_bound
        assert float(lines["p-value"].strip("< ").split()[0]) == pytest.approx(part.pvalue, rel=0.1)
        assert ("simulated" in lines["p-value"]) == (part.draws > 0)
        assert ("not rejected" in lines["Conclusion"]) != part.reject
        assert len(str(part).splitlines()) <= 12
        assert repr(part).startswith(f"<{lines['Test']}: statistic = ")
        assert len(repr(part)) < 150


def test_a_result_made_by_hand_prints_a_bound_as_a_bound():
    result = additivity.Result(
        statistic=9, pvalue=3e-6, critical_value=2, alpha=0.05, reject=True, pvalue_is_bound=True
    )
    assert repr(result) == "<Result: statistic = 9, p < 3e-06, rejected at alpha = 0.05>"
    assert "p-value:    < 3e-06" in str(result)


def test_the_analysis_of_variance_is_a_tuple_that_prints_as_the_reports_table():
    layout = additivity.read_layout(example_path("split_plot"), strata="block,block:irrigation")
    rows = additivity.anova(layout)
    assert rows == tuple(rows)
    assert "against" in repr(rows)
    assert repr(rows) in str(additivity.report(layout))


def test_a_layout_prints_its_design_and_not_its_values():
    assert repr(TRIAL) == f"<Layout: {TRIAL.response} by variety x site, shape (8, 5)>"
    assert "Cells:    40 (1 empty)" in str(TRIAL)
    assert "dose, 4 levels: A, B, C, D" in str(example("latin_square"))


def test_users_text_stays_text_in_a_terminal_and_in_a_notebook():
    layout = dataclasses.replace(DAVIES, factors=(HOSTILE, "B"))
    frame = pd.DataFrame(DAVIES.values).rename_axis(HOSTILE)
    made = additivity.piepho(frame), additivity.anova(frame), additivity.report(layout)
    for shown in (layout, *made):
        assert "<img/src=x>{0}" in str(shown)
        assert "\x1b" not in str(shown) + repr(shown)
        assert "&lt;img/src=x&gt;" in shown._repr_html_()
        assert shown._repr_html_().count("<") == 2  # those of <pre> and </pre>
