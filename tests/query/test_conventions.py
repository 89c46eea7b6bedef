"""Help with the conventions and limits of the multivariate families."""

import numpy as np
import pytest
from click.testing import CliRunner

import tablegen
from tablegen._cli import main
from tablegen._query.internal import detailed_pvalues

pytestmark = pytest.mark.filterwarnings("error")


def test_mauchlys_w_given_to_tusell_warns_and_names_its_own_family():
    with pytest.warns(UserWarning, match="0.126243 is impossible.*family mauchly"):
        assert tablegen.pvalue("tusell", 0.126243, p=4, q=11) == 1


def test_each_statistic_is_held_against_its_own_support():
    with pytest.warns(UserWarning, match="q = 9 is always from 0.3333333333 to 1. Its [^,]*$"):
        tablegen.pvalue("root_trace", 0.3, p=[5, 3], q=9)


def test_rounding_at_an_end_of_the_support_does_not_warn():
    found = tablegen.pvalue("root_trace", [1 / 3 - 1e-15, 1 + 1e-15], p=3, q=9)
    assert list(found) == [1, 0]
    assert list(tablegen.pvalue("largest_root", [-1e-16, np.inf], p=3, q=9)) == [1, 0]
    assert list(tablegen.pvalue("tracy_widom", [-np.inf, np.inf])) == [1, 0]


def test_the_tests_on_data_get_no_warning_of_the_support():
    assert detailed_pvalues("tusell", 0.5, {"p": 4, "q": 11}).value == 1


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("roys_largest_root", "roy"),
        ("Roy largest root", "roy"),
        ("TracyWidom", "tracy_widom"),
        ("root_ratio_complex", "complex_root_ratio"),
        ("largest_roots", "largest_root"),
        ("johnson_graybill", "root_trace"),
    ],
)
def test_a_mistyped_name_is_steered_to_its_own_distribution(typed, meant):
    with pytest.raises(ValueError, match=f"did you mean '{meant}'"):
        tablegen.critical_value(typed, p=3, q=4)


@pytest.mark.parametrize(
    ("family", "dimensions", "message"),
    [
        ("roy", {"p": 201, "q": 300, "df": 900}, "at most 200; .*tracy_widom"),
        ("roy", {"p": 3, "q": 10**5 + 1, "df": 900}, "at most 100,000"),
        ("roy", {"p": 3, "q": 4, "df": 10**7 + 1}, "at most 10,000,000; .*largest_root"),
        ("roy", {"p": 5, "q": 2, "df": 4}, "needs df >= p"),
        ("roy", {"p": 2.5, "q": 2, "df": 4}, "p must be a whole number"),
        ("roy", {"p": True, "q": 2, "df": 4}, "p must be a whole number"),
        ("roy", {"levels": (3, 4), "df": 9}, "no dimension levels; it takes p, q and df"),
        ("tracy_widom", {"beta": 3}, "beta must be 1, 2 or 4, not 3"),
        ("tracy_widom", {"p": 3}, "no dimension p; it takes only beta"),
        ("mauchly", {"p": 11, "q": 4}, "needs q >= p"),
        ("mauchly", {"p": 201, "q": 900}, "at most 200"),
        ("mauchly", {"p": 3, "q": 10**9 + 1}, "at most 1,000,000,000; .*chi-square"),
        ("complex_root_ratio", {"p": 1, "q": 4}, "constant"),
        ("complex_root_ratio", {"p": 201, "q": 900}, "at most 200; .*complex_root_trace"),
    ],
)
def test_a_refusal_names_the_limit_and_the_nearest_law(family, dimensions, message):
    with pytest.raises(ValueError, match=message):
        tablegen.critical_value(family, **dimensions)


def test_the_complex_ratio_is_simulated_past_fifty_roots():
    assert tablegen.lookup("complex_root_ratio", p=51, q=60, draws=1000).method == "simulated"


def test_query_explains_dimensions_that_were_not_those_asked_for():
    def note(line):
        return CliRunner().invoke(main, ["query", *line.split()], catch_exceptions=False).stderr

    assert "p = 3, q = 5, df = 42 stands for the design" in note("roy --p 5 --q 3 --df 44")
    assert note("roy --p 3 --q 5 --df 42") == ""
