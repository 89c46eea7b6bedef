"""Factors, blocks and responses are found from the table's structure, or asked for once."""

import shlex

import click
import numpy as np
import pytest
from click.testing import CliRunner

from tablegen._cli.reading import other_options, reading_options
from tablegen.additivity._read import read_for_command, read_layout

GEN, ENV = ["Ann", "Bea", "Cy", "Dot", "Eve"], ["Fen", "Hill", "Moor", "Vale"]


def csv(frame):
    return frame.to_csv(index=False)


def means(frame, *factors):
    return frame.pivot_table("y", *factors).to_numpy()


def test_a_column_of_replicates_gives_blocks_within_the_sites(read, trial):
    frame = trial(gen=GEN, env=ENV, rep=[1, 2, 3])
    layout = read(csv(frame))
    assert layout.values == pytest.approx(means(frame, "gen", "env"))
    plots = layout._plots
    assert (plots.strata[0].name, plots.strata[0].groups.max()) == ("env:rep", 11)


def test_blocks_cross_treatments_at_one_site(read, trial):
    layout = read(csv(trial(variety=GEN, nitrogen=[0, 60], block=[1, 2, 3])))
    assert layout._plots.strata[0].name == "block"


def test_blocks_numbered_through_the_sites_give_the_same_plots(read, trial):
    frame = trial(gen=GEN, env=ENV, rep=[1, 2, 3])
    told = read(csv(frame), factors="gen,env", blocks="env:rep")
    found = read(csv(frame.assign(rep=frame.groupby(["env", "rep"]).ngroup())[::-1]))
    assert found.factors == ("gen", "env")
    assert found._plots.strata[0].groups.tolist() == told._plots.strata[0].groups.tolist()
    for name in ("values", "levels"):
        assert getattr(found._plots, name).tolist() == getattr(told._plots, name).tolist()


def test_a_lost_plot_leaves_a_complete_table_of_means(read, trial):
    frame = trial(gen=GEN, env=ENV, rep=[1, 2, 3])
    for lost in (frame.drop(7), frame.assign(y=frame.y.mask(frame.index == 7))):
        layout = read(csv(lost))
        assert layout.values == pytest.approx(means(lost, "gen", "env"))
        assert (layout.counts.sum(), layout._plots.strata[0].name) == (59, "env:rep")


def test_empty_cells_are_nan_and_empty_levels_are_named(read, trial):
    frame = trial(gen=GEN, env=ENV).drop([1, 6])
    frame = frame.assign(y=frame.y.mask(frame.gen == "Eve"))
    layout = read(csv(frame), nan_policy="omit", mean=True)
    np.testing.assert_array_equal(layout.values, means(frame, "gen", "env"))
    assert (layout.counts == 0).tolist() == np.isnan(layout.values).tolist()
    assert "Left out gen 'Eve', with no value at all." in layout.notes


@pytest.mark.parametrize("lost", [[], [3]])
def test_what_a_factor_determines_is_neither_factor_nor_response(read, trial, lost):
    frame = trial(loc=["A", "B"], year=[2020, 2021], gen=GEN).drop(lost)
    frame.insert(0, "env", frame["loc"] + frame.year.astype(str))
    frame = frame.assign(rain=frame.groupby("env").ngroup() * 7.5, early=frame.gen < "C")
    layout = read(csv(frame), nan_policy="omit")
    assert (layout.factors, layout.response) == (("env", "gen"), "y")
    np.testing.assert_array_equal(layout.values, means(frame, "env", "gen"))


def test_columns_that_do_not_cross_are_offered_as_one_factor(offers, trial):
    frame = trial(u=ENV, v=["left", "mid", "right"], w=GEN).query("u < 'I' or v == 'mid'")
    assert offers(csv(frame)) == ["--response y --factors u:v,w", "--response y --factors u,v,w"]


def test_entries_that_change_over_the_years_are_not_joined_to_the_year(read, trial):
    frame = trial(year=[2020, 2021, 2022], loc=ENV, block=[1, 2], gen=GEN)
    frame = frame[frame.gen != frame.year.map({2020: "Ann", 2021: "Bea", 2022: "Cy"})]
    layout = read(csv(frame), nan_policy="omit")
    assert (layout.factors, layout._plots.strata[0].name) == (("year:loc", "gen"), "year:loc:block")
    np.testing.assert_allclose(layout.values, means(frame, ["year", "loc"], "gen"))


def test_a_column_that_equals_a_combination_only_names_it(trial):
    frame = trial(block=list(range(10)), n=[0, 1], p=[0, 1], k=[0, 1])
    frame = frame.assign(trt="t" + (4 * frame.n + 2 * frame.p + frame.k).astype(str))
    (layout,) = read_for_command(frame.assign(y=frame.y.mask(frame.index == 3)), {})
    assert (layout.factors, layout._plots.strata[0].name) == (("n", "p", "k"), "block")
    assert layout._alternatives[0].command.endswith('--factors "trt,block"')


def test_a_real_column_name_wins_over_a_join(read, trial):
    frame = trial(a=[1, 2], b=[1, 2], c=GEN)
    frame["a:b"] = frame.a * 10 + frame.b
    assert read(csv(frame), factors="a:b,c", response="y").labels[0] == ("11", "12", "21", "22")
    assert read(csv(frame), factors="b:a,c", response="y").labels[0][1] == "1:2"


def test_plot_coordinates_are_no_factors_and_incomplete_blocks_are_asked_about(read, offers, trial):
    frame = trial(site=ENV, rep=[1, 2], gen=[*GEN, "Fay"]).sample(frac=1, random_state=0)
    frame = frame.sort_values(["site", "rep"])
    plot = frame.groupby("site").cumcount()
    frame = frame.assign(plot=plot, row=plot // 4, col=plot % 4)
    assert read(csv(frame)).factors == ("site", "gen")
    found = offers(csv(frame.assign(block=plot % 6 // 3)))
    assert [words.split()[-1] for words in found] == ["site:rep", "site:rep,site:rep:block"]


def test_a_column_of_labels_with_no_role_is_asked_about(offers, trial):
    frame = trial(gen=GEN, env=ENV).assign(who=list("ppqrqrpqrrqppqrqqprp"))
    assert offers(csv(frame))[0] == "--response y --factors gen,env"


@pytest.mark.parametrize("told", [{}, {"response": "score"}])
def test_shuffling_the_response_never_changes_the_factors(trial, told):
    frame, rng = trial(gen=GEN, env=ENV, rep=[1, 2]).drop(columns="y"), np.random.default_rng(0)
    for scores in (np.arange(40) % 5, np.arange(40) // 10, np.arange(40) + 1):
        for order in (np.arange(40), rng.permutation(40)):
            layout = read_layout(frame.assign(score=scores[order]), margins="keep", **told)
            assert (layout.factors, layout._plots.strata[0].name) == (("gen", "env"), "env:rep")


def test_one_refusal_collects_every_option(offers, trial):
    frame = trial(gen=GEN, env=ENV).iloc[[0, *range(20)]].assign(height=np.arange(21) / 3)
    assert offers(csv(frame)) == [
        "--response y --mean",
        "--response y,height --mean",
        "--response height --mean",
    ]


def test_a_forgotten_factor_is_offered_and_never_averaged(offers, trial):
    text = csv(trial(gen=GEN, loc=ENV, year=[2020, 2021], rep=[1, 2]))
    assert (
        offers(text, factors="gen,loc")[0]
        == "--response y --factors gen,loc,year --strata loc:year:rep"
    )


def test_nested_factors_are_no_sparse_table(offers, trial):
    frame = trial(gen=GEN, env=ENV)
    assert offers(csv(frame.assign(zone=frame.env < "I")), factors="gen,env,zone") == [""]


@pytest.mark.parametrize("name", ["a,b", "$(x) `y`", "it's", "-x", "1", "\x1b[31m", "a:b"])
def test_any_column_name_survives_the_offered_command(offers, trial, name):
    frame = trial(gen=GEN, env=ENV, rep=[1, 2]).rename(columns={"gen": name})
    assert len(offers(csv(frame.iloc[[0, *range(40)]]))) == 1


def test_the_offered_command_keeps_the_other_options(trial):
    @click.command()
    @click.argument("file")
    @reading_options
    @click.option("--alpha", default=0.05)
    @click.option("--plot")
    @click.option("--json", "in_json", is_flag=True)
    def command(file, reading, **_):
        read_for_command(file, reading, other_options())

    text = csv(trial(gen=GEN, env=ENV).iloc[[0, *range(20)]])
    result = CliRunner().invoke(command, ["-", "--json", "--plot", "a b.png"], input=text)
    words = shlex.split(str(result.exception).splitlines()[-1])
    assert words == ["tablegen", "test", "-", "--mean", "--plot", "a b.png", "--json"]


def test_each_response_has_its_layout(tmp_path, trial):
    frame = trial(gen=GEN, env=ENV)
    frame.assign(z=-frame.y).to_csv(path := tmp_path / "data", index=False)
    first, second = read_for_command(str(path), {"response": "y,z"})
    assert (first.values == -second.values).all()
    with pytest.raises(ValueError, match="one response"):
        read_layout(path, response="y,z")


@pytest.mark.parametrize("typed", ["ANN", "Ann.", "\uff21\uff4e\uff4e", "A nn"])
@pytest.mark.parametrize("more", [{}, {"rep": [1, 2]}])
def test_a_respelt_label_that_fills_the_gaps_is_the_same_level(read, trial, typed, more):
    frame = trial(gen=GEN, env=ENV, **more)
    frame.loc[1, "gen"] = typed
    layout = read(csv(frame), nan_policy="omit")
    assert layout.values == pytest.approx(means(trial(gen=GEN, env=ENV, **more), "gen", "env"))
    assert layout.notes[0].startswith(f"Read '{typed}' as 'Ann'")


def test_a_level_with_one_observation_is_named(read, trial):
    frame = trial(gen=GEN, env=ENV, rep=[1, 2, 3]).drop([7, 30])
    frame.loc[0, "gen"] = "Anm"
    assert "only one observation of gen 'Anm'" in read(csv(frame), nan_policy="omit").notes[0]


def test_labels_that_differ_only_in_case_may_be_levels(read, trial):
    frame = trial(gen=["AA", "Aa", "aa"], env=ENV).drop([1, 6])
    assert read(csv(frame), nan_policy="omit").labels[0] == ("AA", "Aa", "aa")


def test_scores_beside_subject_numbers_are_a_matrix(read):
    scores = np.random.default_rng(0).integers(1, 6, (30, 4))
    rows = (f"{at},{','.join(map(str, row))}\n" for at, row in enumerate(scores, 1))
    layout = read("Person,taste,smell,look,feel\n" + "".join(rows), nan_policy="omit")
    assert layout.values.tolist() == scores.tolist()


def test_two_columns_of_scores_that_cross_by_chance_are_no_worksheet(read):
    layout = read("subject,N1,N2,N3,N4\n1,4,5,4,3\n2,4,4,4,4\n3,4,5,4,4\n4,4,4,3,3\n")
    assert layout.values.shape == (4, 4)
