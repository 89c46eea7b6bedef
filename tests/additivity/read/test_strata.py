"""Strata are stated, or found from how columns group the observations."""

import pickle
import shlex

import numpy as np
import pandas as pd
import pytest

from tablegen.additivity._read import read_for_command, read_layout

VARIETY, DOSE = ["Ann", "Bea", "Cy"], [0, 40, 80, 120]


def strata(layout):
    plots = layout._plots
    return {stratum.name: stratum.groups.max() + 1 for stratum in plots.strata}


@pytest.fixture
def split(trial):
    return trial(block=[1, 2, 3, 4, 5], variety=VARIETY, dose=DOSE)


@pytest.mark.parametrize("given", ["block,block:variety", ["block", "1:2"], "Block/variety"])
@pytest.mark.parametrize("factors", [None, "variety,dose"])
def test_stated_strata_group_the_observations(split, given, factors):
    layout = read_layout(split[::-1].reset_index(drop=True), factors=factors, strata=given)
    assert (layout.factors, layout._plots.is_stated) == (("variety", "dose"), True)
    assert list(strata(layout).items()) == [("block", 5), ("block:variety", 15)]
    totals = pd.Series(layout._plots.values).groupby(layout._plots.strata[1].groups).sum()
    assert totals.to_numpy() == pytest.approx(split.groupby(["block", "variety"]).y.sum().array)


def test_blocks_come_before_the_other_strata(split):
    layout = read_layout(split, blocks="block", strata="block:variety")
    assert list(strata(layout)) == ["block", "block:variety"]


def test_a_lone_treatment_is_crossed_with_its_blocks(split):
    layout = read_layout(split, response="y", factors="variety", strata="block:variety,block")
    assert (layout.factors, strata(layout)) == (("variety", "block"), {"block:variety": 15})


@pytest.mark.parametrize(
    ("given", "message"),
    [("block,field", "--strata 'field' is not one"), ("block/(dose", "cannot be read")],
)
def test_a_mistaken_stratum_is_named(split, given, message):
    with pytest.raises(ValueError, match=message):
        read_layout(split, strata=given)


def test_a_layout_writes_the_command_for_other_strata(split):
    (layout,) = pickle.loads(pickle.dumps(read_for_command(split, {}, ["--json"])))
    assert layout._command_for([["block"], ["block", "variety"]]) == (
        'tablegen test FILE --response y --factors "variety,dose" '
        '--strata "block,block:variety" --json'
    )


def command(frame, **reading):
    (layout,) = read_for_command(frame, {"response": "y", **reading})
    return layout


def design(layout):
    return layout.factors, strata(layout)


def offered(layout):
    """The options of each alternative, after the response."""
    return [" ".join(shlex.split(other.command)[5:]) for other in layout._alternatives]


def with_errors(frame, *groupings):
    """Add to `y` a large error for each group."""
    rng = np.random.default_rng(2)
    for columns in groupings:
        groups = frame.groupby(columns.split()).ngroup()
        frame = frame.assign(y=(frame.y + rng.normal(0, 30, groups.max() + 1)[groups]).round(1))
    return frame


@pytest.fixture
def herd(trial):
    """Six cows on each of three diets, numbered from 1 in each, and weighed four times."""
    return with_errors(trial(diet=["hay", "oats", "rye"], cow=range(1, 7), week=DOSE), "diet cow")


@pytest.mark.parametrize("name", ["cow", "id", "u", "site", "day", "plot", "line", "Tier"])
@pytest.mark.parametrize("lost", [[], [3, 22]])
def test_a_column_within_a_treatment_is_a_stratum_whatever_its_name(herd, name, lost):
    number = herd.groupby(["diet", "cow"]).ngroup()
    frame = herd.assign(cow=number + 1, start=number * 1.37 % 5, code=number // 6).drop(lost)
    layout = command(frame.rename(columns={"cow": name}).reset_index(drop=True))
    assert design(layout) == (("diet", "week"), {name: 18})


@pytest.mark.parametrize("rows", [72, 64])
def test_subjects_whose_numbers_restart_are_asked_about(herd, offers, rows):
    found = [words.split()[-1] for words in offers(herd[:rows].to_csv(index=False))]
    assert found[:2] == ["diet:cow", "cow,cow:diet,cow:week"]


def test_an_uneven_numbered_unit_of_unknown_name_is_never_passed_over(herd):
    frame = herd.assign(u=herd.groupby(["diet", "cow"]).ngroup()).drop([3, 21, 22], errors="raise")
    layout = command(frame.drop(columns="cow"))
    assert (layout.factors, list(strata(layout))) == (("diet", "week"), ["u"])


def test_subjects_who_had_every_combination_have_an_error_for_each_factor(trial):
    frame = trial(subject=[f"s{k}" for k in range(8)], drug=VARIETY, task=["x", "z"])
    layout = command(frame.assign(condition=frame.drug + frame.task))
    assert strata(layout) == {"subject": 8, "subject:task": 16, "subject:drug": 24}
    assert "--factors drug,task --strata drug:subject" in offered(layout)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("id/(a*b)", ["id", "id:a", "id:b", "id:a:b"]),
        ("Error(id/a/b)", ["id", "id:a", "id:a:b"]),
        ("id + id:(a + b)", ["id", "id:a", "id:b", "id:a:b"]),
        ("id,id:a,id:b", ["id", "id:a", "id:b", "id:a:b"]),
        ("id", ["id", "id:a:b"]),
    ],
)
@pytest.mark.parametrize("option", ["strata", "blocks"])
def test_repeats_within_a_unit_are_a_stratum_however_it_is_written(trial, given, expected, option):
    frame = trial(id=range(5), a=["u", "v"], b=VARIETY, trial=[1, 2, 3])
    assert list(strata(read_layout(frame, factors="a,b", mean=True, **{option: given}))) == expected


def test_mean_says_that_the_repeats_in_a_block_are_separate_plots(trial):
    frame = trial(block=[1, 2, 3], a=["u", "v"], b=VARIETY, k=[1, 2]).drop(columns="k")
    assert list(strata(read_layout(frame, blocks="block"))) == ["block", "block:a:b"]
    assert list(strata(read_layout(frame, blocks="block", mean=True))) == ["block"]


def test_a_second_column_between_subjects_is_a_factor(herd):
    frame = herd.assign(sex=np.where(herd.cow % 2, "F", "M"), cow=herd.diet + herd.cow.astype(str))
    layout = command(frame)
    assert design(layout) == (("diet", "week", "sex"), {"cow": 18})


def test_a_subject_may_drop_out(herd):
    assert strata(read_layout(herd.assign(cow=herd.diet + herd.cow.astype(str))[:-1])) == {
        "cow": 18
    }


def test_columns_that_mark_whole_plots_and_strips_are_kept(split):
    marked = split.assign(w=split.groupby(["block", "variety"]).ngroup())
    assert design(command(marked)) == (("variety", "dose"), {"block": 5, "w": 15})
    strips = marked.assign(col=(split.dose // 40 + split.block) % 4)
    assert strata(command(strips)) == {"block": 5, "w": 15, "block:col": 20}


def test_a_numbered_column_of_unknown_name_is_asked_about(split, offers):
    found = offers(split.rename(columns={"block": "B"}).to_csv(index=False))
    ends = ["B,variety,dose", "B", "B,B:variety", "variety:B", "B,B:variety,B:dose", "--mean"]
    assert [words.split()[-1] for words in found[:6]] == ends


def test_of_several_numbered_columns_one_is_chosen_first(trial, offers):
    text = trial(lab=[1, 2, 3, 4], mix=VARIETY, batch=[1, 2, 3]).to_csv(index=False)
    assert offers(text, is_final=False)[1:] == ["--factors mix,batch", "--factors lab,mix"]
    assert "--response y --factors lab,mix --strata batch" in offers(text, factors="lab,mix")


def test_samples_make_their_plots_a_stratum(trial):
    frame = with_errors(trial(block=[1, 2, 3, 4], gen=VARIETY, sample=[1, 2, 3]), "block gen")
    assert design(command(frame)) == (("gen", "block"), {"block:gen": 12})
    sites = trial(site=["Fen", "Hill"], block=[1, 2, 3], gen=VARIETY, tree=[1, 2, 3])
    assert strata(command(sites)) == {"site:block": 6, "site:block:gen": 18}


def test_samples_are_offered_as_a_factor(trial):
    layout = command(trial(lab=VARIETY, dose=DOSE, sample=[1, 2, 3]))
    assert (layout.factors, offered(layout)) == (("lab", "dose"), ["--factors lab,dose,sample"])


def test_a_nested_design_with_one_treatment_is_named(trial):
    frame = trial(diet=VARIETY, pen=[1, 2, 3], sample=[1, 2, 3])
    with pytest.raises(ValueError, match="nested design with one treatment, 'diet'"):
        command(frame.assign(pen=frame.groupby(["diet", "pen"]).ngroup()))


def test_most_cells_repeated_are_replicates_and_a_few_are_a_question(split):
    frame = split.drop(columns="block")
    layout = read_layout(frame[:43].reset_index(drop=True))
    assert (layout.counts.min(), layout.counts.max()) == (3, 4)
    assert "as independent replicates" in layout.notes[0]
    with pytest.raises(ValueError, match="repeated in 2 cells"):
        read_layout(frame[:14])


def test_a_trial_keeps_its_environments_and_has_no_alternative(trial):
    frame = trial(loc=["A", "B", "C"], year=[2020, 2021], gen=VARIETY)
    assert command(frame)._alternatives == ()
    layout = command(frame.assign(env=frame["loc"] + frame.year.astype(str)))
    assert (layout.factors, layout._plots, layout._alternatives) == (("gen", "env"), None, ())


def test_subjects_in_a_wide_table_lie_within_their_groups(herd):
    frame = herd.assign(cow=herd.diet + herd.cow.astype(str), week=herd.week + 2000)
    wide = frame.pivot_table("y", ["diet", "cow"], "week")
    assert design(read_layout(wide)) == (("diet", "week"), {"cow": 18})
