"""The verdict when the errors are not normal, not of one variance, or not spherical."""

import itertools
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013
from scipy import linalg, stats

from tablegen import additivity
from tablegen._arrays import centre, outer
from tablegen.additivity._methods.case import Settings
from tablegen.additivity._methods.permutation_check import permutation_check
from tablegen.additivity._report.run import make_report

pytestmark = pytest.mark.filterwarnings("ignore::tablegen.ResolutionWarning")

DESIGNS = [((10, 8), 0), ((10, 8), 6), ((4, 5, 6), 0), ((4, 5, 6), 3)]


def additive(rng, shape, empty=0):
    effects = np.meshgrid(*(2 * rng.standard_normal(m) for m in shape), indexing="ij")
    y = sum(effects) + rng.standard_normal(shape)
    y.flat[y.size - 1 - 11 * np.arange(empty)] = np.nan
    return y


def record(y, treatments=None, **options):
    factors = ("gen", "env", "year")[: 3 if treatments is not None else y.ndim]
    labels = tuple(
        tuple(f"{f[0]}{i}" for i in range(m)) for f, m in zip(factors, y.shape, strict=False)
    )
    layout = additivity.Layout(y, factors, labels, "yield", treatments)
    return additivity.report(layout, draws=1000, **options).to_dict()


@pytest.mark.parametrize(("shape", "empty"), DESIGNS)
@pytest.mark.parametrize("sign", [1, -1])
def test_an_outlier_is_named_and_is_no_interaction(shape, empty, sign, rng):
    y = additive(rng, shape, empty)
    y[(1, 2, 3)[: y.ndim]] += sign * 15
    found = record(y)
    verdict, check = found["verdict"], found["permutation_check"]
    assert found["tests"]["combined"]["reject"]
    assert not verdict["reject"]
    assert verdict["pvalue"] == check["pvalue"] > 0.05
    assert "The most extreme" in verdict["text"]
    assert "gen g1 at env e2" in verdict["text"]
    assert check["extreme_values"][0]["residual"] == approx(sign * 15, rel=0.4)
    assert not any("variance" in text for text in (verdict["text"], *verdict["caveats"]))
    assert [row["pvalue"] for row in found["interactions"]][-1:] in ([], [check["pvalue"]])


@pytest.mark.parametrize(("shape", "empty"), DESIGNS)
def test_a_real_term_survives_an_outlier_and_keeps_its_own_pvalue(shape, empty, rng):
    y = additive(rng, shape, empty) + 2 * centre(outer((-1.0) ** np.arange(m) for m in shape))
    y[(1, 2, 3)[: y.ndim]] += 12
    found = record(y)
    assert found["permutation_check"]["extreme_values"]
    assert found["verdict"]["reject"]
    assert found["verdict"]["pvalue"] == found["tests"]["combined"]["pvalue"]


def test_one_wrong_value_in_an_exactly_additive_table_is_named():
    y = np.add.outer(np.arange(6.0), np.arange(5.0) ** 2)
    y[1, 2] += 9
    assert "The most extreme is gen g1 at env e2 (residual 9)" in record(y)["verdict"]["text"]


def test_an_outlier_in_a_latin_square_is_no_interaction(rng):
    y = rng.standard_normal((7, 7))
    y[1, 2] += 20
    found = record(y, (np.indices(y.shape).sum(axis=0) % 7).astype(str))
    assert (found["tests"]["combined"]["reject"], found["verdict"]["reject"]) == (True, False)
    assert found["permutation_check"]["extreme_values"][0]["cell"] == ["g1", "e2"]


@pytest.mark.parametrize("name", ["cholesterol", "davies", "latin_square"])
def test_the_papers_findings_stand(name):
    assert additivity.report(additivity.example(name)).to_dict()["verdict"]["reject"]


def test_named_tests_are_not_checked(rng):
    y = additive(rng, (10, 8))
    y[1, 2] += 15
    found = record(y, tests="tukey,johnson_graybill")
    assert (found["verdict"]["reject"], found["permutation_check"]) == (True, None)


def test_the_check_agrees_with_all_permutations_of_a_small_table():
    """Its only members are Tukey's test and the slopes of the columns."""
    y = np.array([[1.0, 2.2, 3.9, 4.1], [2.0, 5.1, 6.0, 9.5]])
    errors, rows, columns = centre(y), centre(y.mean(axis=1)), centre(y.mean(axis=0))
    tables = np.reshape([*itertools.permutations(errors.ravel())], (-1, 2, 4))
    tables = tables - tables.mean(axis=1, keepdims=True)
    tables = tables - tables.mean(axis=2, keepdims=True)
    shares = (rows @ tables @ columns) ** 2 / ((tables**2).sum(axis=(1, 2)) + 1e-20)
    exact = np.mean(shares >= shares[0] * (1 - 1e-9))
    assert permutation_check(y, 0.05).pvalue == approx(exact, abs=4 * (exact / 4999) ** 0.5)


def test_the_check_ignores_the_order_of_the_levels_and_the_units(rng):
    y = additive(rng, (9, 6), 4)
    y[1, 2] += 9
    first, second = (permutation_check(x, 0.05, 500) for x in (y, 7 - 3 * y[::-1, ::-1]))
    assert first.pvalue == second.pvalue
    assert second.extreme_values[0].residual == approx(-3 * first.extreme_values[0].residual)


def test_the_check_of_a_complete_table_compiles_nothing():
    code = (
        "import sys; from tablegen import additivity as a; "
        "a._methods.permutation_check.permutation_check(a.example('davies'), 0.05); "
        "sys.exit(any('_null.kernels' in name for name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(("shape", "empty"), [((20, 6), 0), ((20, 6), 6), ((12, 6, 5), 0)])
def test_a_noisy_level_has_both_causes_in_the_first_sentence(shape, empty, rng):
    y = additive(rng, shape, empty)
    y[:, 2] += 5 * rng.standard_normal(y[:, 2].shape)
    verdict = record(y)["verdict"]
    assert verdict["reject"]
    first = verdict["text"].split(". ")[0]
    assert "Interaction is found" in first
    assert "or else the error variances are unequal, with the most noise in env e2" in first


def test_interaction_beyond_the_noisy_level_is_plainly_found(rng):
    y = additive(rng, (20, 8)) + 1.5 * outer((-1.0) ** np.arange(m) for m in (20, 8))
    y[:, 2] += 5 * rng.standard_normal(20)
    verdict = record(y)["verdict"]
    assert "or else" not in verdict["text"]
    assert "env e2. But interaction is also found without" in verdict["caveats"][0]


def test_a_lower_interaction_is_a_caveat(rng):
    y = additive(rng, (4, 5, 3)) + 4 * rng.standard_normal((4, 5, 1))
    verdict = record(y)["verdict"]
    assert not verdict["reject"]
    assert "in gen x env (p" in verdict["caveats"][0]


def repeated_measures(profiles, groups):
    subject, week = np.indices(profiles.shape).reshape(2, -1)
    frame = pd.DataFrame({"subject": subject, "diet": groups[subject], "week": week}).map(
        "l{}".format
    )
    frame = frame.assign(y=profiles.ravel()).dropna()
    options = {"response": "y", "factors": "diet,week", "strata": "subject", "draws": 200}
    return additivity.report(frame, **options).to_dict()


def test_drift_and_unequal_variances_get_huynhs_approximation(rng):
    """The two moments of each sum of squares come from its matrix over all the observations."""
    groups = np.repeat([0, 1, 2], [5, 8, 11])
    y = np.array([4, 1, 1])[groups, None] * rng.standard_normal((24, 6)).cumsum(axis=1)
    found = repeated_measures(y, groups)
    covariance = linalg.block_diag(*(np.cov(y[groups == g].T) for g in groups))
    same = groups[:, None] == groups
    means, within = same / same.sum(axis=0), np.eye(6) - 1 / 6
    counts = np.bincount(groups)[groups]
    weights = np.diag((1 - counts / 24) / (counts - 1))
    top = np.kron(means - 1 / 24, within)
    bottom = np.kron(weights @ (np.eye(24) - means), within)
    df = [
        np.trace(a @ covariance) ** 2 / np.trace(a @ covariance @ a @ covariance)
        for a in (top, bottom)
    ]
    ratio = (y.ravel() @ top @ y.ravel()) / (y.ravel() @ bottom @ y.ravel())
    test = found["tests"]["interaction_huynh"]
    assert found["verdict"]["test"] == "interaction_huynh"
    assert [test["statistic"], *test["df"]] == approx([ratio, *df])
    assert found["verdict"]["pvalue"] == approx(stats.f.sf(ratio, *df))
    assert "interaction_weighted" not in found["tests"]
    assert (found["tests"]["stepwise"]["stages"], found["tests"]["stepwise"]["pvalue"]) == (
        [],
        None,
    )


def test_a_lone_subject_and_a_lost_visit_still_get_that_test(rng):
    groups = np.repeat([0, 1, 2], [8, 8, 1])
    y = np.array([5, 1, 1])[groups, None] * rng.standard_normal((17, 6)).cumsum(axis=1)
    y[3, 2] = np.nan
    verdict = repeated_measures(y, groups)["verdict"]
    assert (verdict["test"], verdict["reject"]) == ("interaction_huynh", False)


def test_drift_alone_keeps_greenhouse_and_geissers_correction(rng):
    y = rng.standard_normal((8, 6)).cumsum(axis=1)
    found = repeated_measures(np.vstack([y, -y, y]), np.repeat([0, 1, 2], 8))
    assert found["verdict"]["test"] == "interaction_corrected"


def test_a_design_too_large_for_mauchlys_test_is_still_corrected(trial, rng):
    subject, time = np.indices((114, 113)).reshape(2, -1)
    y = rng.standard_normal((114, 113)).cumsum(axis=1).ravel()
    layout = trial(y, [subject % 2, time], subject, ("group", "time"))
    made = make_report(layout, Settings(), {"interaction_f", "interaction_corrected"})
    assert made.deciding_test == "interaction_corrected"
    assert made.tests["interaction_corrected"].mauchly is None
