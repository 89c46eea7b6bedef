"""Designs that are found or offered from the response alone, against plain least squares."""

import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from tablegen import additivity
from tablegen._cli import main

approx = pytest.approx
WORDS = np.array(["ash", "birch", "cedar", "elm", "fir", "oak"])


def crossed(**counts):
    levels = [range(1, count + 1) for count in counts.values()]
    return pd.MultiIndex.from_product(levels, names=list(counts)).to_frame(index=False)


def codes(frame, term):
    return frame.groupby(term.split(":")).ngroup().to_numpy()


def measured(frame, *terms):
    """With a large effect for each group of each term."""
    rng = np.random.default_rng(4)
    y = rng.normal(100, 1, len(frame))
    for term in terms:
        y += rng.normal(0, 5, len(frame))[codes(frame, term)]
    return frame.assign(y=y.round(3))


def analyse(data, **options):
    return additivity.report(data, **{"response": "y", "draws": 1000, **options}).to_dict()


def offered(record):
    return [" ".join(shlex.split(other["command"])[5:-2]) for other in record["alternatives"][:4]]


@pytest.fixture
def expect(dense_fit):
    """Check an F test: of the last term, after the others and against what all of them leave."""

    def expect(test, frame, *terms):
        groups, y = [codes(frame, term) for term in terms], frame.y.to_numpy()
        (wide, before), (df, after) = dense_fit(y, *groups[:-1]), dense_fit(y, *groups)
        assert test["statistic"] == approx((before - after) / (wide - df) / (after / df))

    return expect


def test_one_treatment_may_be_given_with_one_stratum(expect):
    frame = measured(crossed(block=4, trt=5), "block")
    record = analyse(frame, factors="trt", strata="block")
    expect(record["anova"][0], frame, "block", "trt")
    assert record["verdict"]["test"] == "combined"


def test_the_columns_of_a_square_do_not_pass_for_interaction(expect):
    frame = crossed(row=5, col=5)
    frame = measured(frame.assign(trt=WORDS[frame.sum(axis=1) % 5]), "row", "col")
    record = analyse(frame, factors="trt", strata="row,col")
    expect(next(r for r in record["anova"] if r["source"] == "trt"), frame, "row", "col", "trt")
    assert record["verdict"] is None
    assert "Analysis of variance" in str(additivity.report(frame, factors="trt", strata="row,col"))
    assert "'col' are confounded" in record["not_applicable"]["combined"]


@pytest.mark.parametrize("names", [{}, {"row": "u", "col": "v"}])
@pytest.mark.parametrize("lost", [[], [7]])
def test_a_factorial_in_a_latin_square_keeps_its_rows_and_columns(expect, names, lost):
    frame = crossed(row=6, col=6)
    cell = (frame.row + frame.col) % 6
    frame = measured(frame.assign(a=WORDS[cell // 3], b=cell % 3 * 20), "row", "col").drop(lost)
    record = analyse(frame.rename(columns=names).reset_index(drop=True))
    expect(record["tests"]["interaction_f"], frame, "row", "col", "a", "b", "a:b")


@pytest.mark.parametrize("told", [{}, {"factors": "site,variety", "strata": "site:row,site:col"}])
@pytest.mark.parametrize("shift", [0, 1])
def test_each_site_may_have_a_latin_square(expect, told, shift):
    frame = crossed(site=3, row=4, col=4)
    frame["variety"] = WORDS[(shift * frame.site + frame.row + frame.col) % 4]
    frame = measured(frame, "site:row", "site:col")
    record = analyse(frame, **told)
    terms = "site:row", "site:col", "variety", "site:variety"
    expect(record["tests"]["interaction_f"], frame, *terms)
    assert any("no F test for site" in note for note in record["notes"])


def test_a_crossover_keeps_its_periods(expect):
    frame = crossed(subject=12, period=3)
    frame["drug"] = WORDS[(frame.period * (1 + frame.subject % 2) + frame.subject // 2) % 3]
    frame["sequence"] = frame.groupby("subject").drug.transform("sum")
    record = analyse(frame := measured(frame, "subject", "period"))
    expect(record["tests"]["interaction_f"], frame, "subject", "period", "drug", "period:drug")
    assert record["assumption"] is None


def test_two_periods_interact_with_two_drugs_only_between_subjects(expect):
    frame = crossed(subject=13, period=2)
    frame["drug"] = WORDS[(frame.period + frame.subject) % 2]
    record = analyse(frame := measured(frame, "subject"))
    means = frame.groupby("subject", as_index=False).y.mean().eval("odd = subject % 2")
    expect(record["tests"]["interaction_f"], means, "odd")


def test_whole_plots_are_looked_for_where_the_subplots_were_sampled(expect):
    frame = measured(crossed(block=4, a=3, b=4, sample=2), "block:a")
    frame["y"] += np.random.default_rng(5).normal(0, 1, 48)[codes(frame, "block:a:b")]
    record = analyse(frame)
    plots = frame.groupby(["block", "a", "b"], as_index=False).y.mean()
    expect(record["tests"]["interaction_unpooled"], plots, "block:a", "b", "a:b")
    assert "within block were split" in record["assumption"]
    assert offered(record)[0] == "--factors a,b --strata block,block:a"


def test_a_numbered_treatment_may_have_unequal_groups(expect):
    frame = crossed(chick=25, time=3)
    frame = measured(frame.assign(diet=np.maximum((frame.chick - 1) // 5, 1)), "chick")
    expect(analyse(frame)["tests"]["interaction_f"], frame, "chick", "time", "diet:time")


@pytest.mark.parametrize("count", [16, 24])
def test_subjects_who_were_measured_twice_may_drop_out(expect, count):
    frame = crossed(case=count, visit=2)
    frame = frame.assign(arm=WORDS[frame.case % 2], case=1000 + 7 * frame.case)
    frame = measured(frame, "case").drop([3, 8, 21]).reset_index(drop=True)
    for told in ({}, {"strata": "case"}):
        expect(
            analyse(frame, **told)["tests"]["interaction_f"], frame, "case", "visit", "arm:visit"
        )


def test_larger_units_and_their_covariate_do_not_replace_the_treatment():
    frame = crossed(rater=36, stage=3)
    batch = (frame.rater - 1) // 4
    frame = frame.assign(batch=batch + 1, recipe=batch // 3 + 1, z=20.5 + 1.3 * batch)
    errors = {row["source"]: row["error"] for row in analyse(measured(frame, "batch"))["anova"]}
    assert (errors["recipe"], errors["stage x recipe"]) == ("batch", "error")


def test_a_covariate_does_not_stand_in_for_blocks_within_sites(expect):
    frame = measured(crossed(site=3, block=3, method=5), "site:block")
    frame["z"] = 20.5 + 1.3 * codes(frame, "site:block")
    expect(analyse(frame)["tests"]["interaction_f"], frame, "site:block", "method", "site:method")


def test_a_treatment_code_only_names_its_factors():
    frame = crossed(block=4, a=3, b=4)
    frame = measured(frame.assign(trt=codes(frame, "a:b") + 1), "block")
    assert (
        analyse(frame)["factors"] == analyse(frame.drop(columns="block"))["factors"] == ["a", "b"]
    )


def test_rows_of_a_wide_table_that_share_their_labels_are_asked_about(expect, tmp_path):
    frame = crossed(k=18, week=4)
    frame = measured(frame.assign(arm=WORDS[frame.k % 3]), "k")
    wide = frame.pivot_table("y", ["arm", "k"], "week").add_prefix("week ").droplevel("k")
    wide.to_csv(path := tmp_path / "wide.csv")
    with pytest.raises(ValueError, match=r"(?s)subjects or replicates.*--strata subject.*--mean"):
        analyse(path, response=None)
    for told, unit in (({"strata": "subject"}, "k"), ({"mean": True}, "arm")):
        record = analyse(path, response=None, **told)
        expect(record["tests"]["interaction_f"], frame, unit, "week", "arm:week")


@pytest.mark.parametrize("labels", [["ID", "arm"], ["arm", "ID"], ["Rat", "diet"]])
@pytest.mark.parametrize("prefix", ["", "s"])
def test_a_wide_table_keeps_the_groups_of_its_subjects(expect, tmp_path, labels, prefix):
    frame = crossed(k=18, week=4)
    frame = measured(frame.assign(arm=WORDS[frame.k % 3]), "k")
    wide = frame.pivot_table("y", ["k", "arm"], "week").add_prefix("week").reset_index()
    ids, arms = prefix + wide.pop("k").astype(str), wide.pop("arm")
    for at, label in enumerate(labels):
        wide.insert(at, label, ids if label in ("ID", "Rat") else arms)
    wide.to_csv(path := tmp_path / "wide.csv", index=False)
    record = analyse(path, response=None)
    expect(record["tests"]["interaction_f"], frame, "k", "week", "arm:week")


def test_a_varietys_type_is_no_group_of_subjects(tmp_path):
    frame = measured(crossed(k=18, year=4)).assign(genotype=lambda f: "G" + f.k.astype(str))
    frame = frame.assign(group=WORDS[frame.k % 3])
    wide = frame.pivot_table("y", ["genotype", "group"], "year").add_prefix("year")
    wide.to_csv(path := tmp_path / "wide.csv")
    assert analyse(path, response=None)["levels"] == [18, 4]


def test_repeats_within_a_subject_are_not_its_error(expect):
    frame = measured(crossed(id=7, a=2, b=3, trial=4), "id", "id:a", "id:b", "id:a:b")
    record = analyse(frame, factors="a,b", strata="id,id:a,id:b")
    means = frame.groupby(["id", "a", "b"], as_index=False).y.mean()
    expect(record["tests"]["interaction_f"], means, "id:a", "id:b", "a:b")


def test_at_a_terminal_the_chosen_command_is_run(tmp_path, monkeypatch):
    measured(crossed(u=4, trt=3, dose=3), "u").to_csv(path := tmp_path / "data.csv", index=False)
    monkeypatch.setattr("tablegen._cli.test._is_at_terminal", lambda: True)
    result = CliRunner().invoke(main, ["test", str(path), "--draws", "1000"], input="12\n2\n")
    assert "2. If 'u' marks blocks:\n  tablegen test" in result.stderr
    assert "Design: trt x dose, in 4 blocks (u)." in result.stdout
