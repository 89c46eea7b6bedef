"""Whole plots and blocks are found from structure, and each stratum has its own error."""

import numpy as np
import pytest
from click.testing import CliRunner

from tablegen._cli import main
from tablegen.additivity import anova, factorial_effects

pytestmark = pytest.mark.filterwarnings("ignore::tablegen.ResolutionWarning")


def number(*columns):
    """The combinations of some columns, from 1."""
    return 1 + np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def by_stratum(result):
    found = {}
    for effect in result.effects:
        found.setdefault(effect.stratum, set()).add(effect.name)
    return found


def lenth(effects):
    sizes = np.abs(effects)
    return 1.5 * np.median(sizes[sizes < 3.75 * np.median(sizes)])


@pytest.fixture
def split(designs, rng):
    """A 2^5 with A, B and C on 8 whole plots."""
    x = designs.full(5)
    plots = number(*x.T[:3])
    y = 40 * x[:, 0] + 3 * x[:, 3] + rng.normal(0, 4, 9)[plots] + rng.normal(size=32)
    return x, plots, y


@pytest.fixture
def replicated(designs, rng):
    """A 2^3 in 3 blocks, with A and B on the whole plots."""
    x, block = np.tile(designs.full(3), (3, 1)), np.repeat([1, 2, 3], 8)
    plots = number(block, *x.T[:2])
    return x, block, plots, rng.normal(0, 4, 13)[plots] + rng.normal(size=24)


@pytest.mark.parametrize("name", ["WP", "Ofen", "Run", "Block", "Batch", "Field"])
def test_each_stratum_has_its_own_pseudo_standard_error(name, split, read, designs, rng):
    x, plots, y = split
    every = factorial_effects(read(designs.columns(x) | {"y": y})).effects
    between = [e.estimate for e in every if set(e.name) <= set("ABC")]
    within = [e.estimate for e in every if not set(e.name) <= set("ABC")]
    natural = {key: 150 + 25 * signs for key, signs in designs.columns(x).items()}
    for factors, labels in ((designs.columns(x), plots), (natural, [f"p{at}" for at in plots])):
        result = factorial_effects(read({name: labels} | factors | {"y": y}, rng.permutation(32)))
        assert [own.stratum for own in result.strata] == [name, None]
        assert [own.pse for own in result.strata] == pytest.approx([lenth(between), lenth(within)])
        assert result.significant == ("A", "D")
        assert result.pvalue == pytest.approx(2 * min(own.pvalue for own in result.strata))


def test_an_interaction_of_subplot_factors_can_lie_between_whole_plots(read, designs, rng):
    x = designs.fraction(4, "ABCD")
    columns = {"Oven": number(*x.T[:3])} | designs.columns(x) | {"y": rng.normal(size=16)}
    found = by_stratum(factorial_effects(read(columns)))
    assert found["Oven"] == {"A", "B", "C", "AB", "AC", "BC", "DE"}


@pytest.mark.parametrize("blocks", ["Block", "Rep"])
def test_replicated_whole_plots_give_a_real_error(blocks, replicated, read, designs, rng):
    x, block, plots, y = replicated
    means = np.bincount(plots - 1, y).reshape(3, 4) / 2
    left = means - means.mean(axis=0) - means.mean(axis=1)[:, None] + means.mean()
    f_of_a = (x[:, 0] @ y) ** 2 / 24 / (2 * np.sum(left**2) / 6)
    shuffled = np.concatenate([rng.permutation(4) + 1 for _ in range(3)])
    for labels in (plots, (plots - 1) % 4 + 1, shuffled[plots - 1]):
        layout = read({blocks: block, "Mix": labels} | designs.columns(x) | {"y": y})
        result = factorial_effects(layout)
        assert [own.error_df for own in result.strata] == [6, 8]
        ratios = {" x ".join(effect.name): effect.statistic**2 for effect in result.effects}
        assert ratios["A"] == pytest.approx(f_of_a)
        table = {row.source: row.statistic for row in anova(layout)}
        assert ratios == pytest.approx({source: table[source] for source in ratios})


def test_stated_strata_are_never_pooled(replicated, read, designs):
    x, block, _, y = replicated
    columns = {"Block": block} | designs.columns(x) | {"y": y}
    result = factorial_effects(read(columns, factors="A,B,C", strata="Block,Block:A:B"))
    assert [own.error_df for own in result.strata] == [6, 8]


def test_the_verdict_does_not_pool_errors_that_differ(replicated, write, designs):
    x, block, _, y = replicated
    y = y + 300 * x[:, 0] * (block - 2)
    path = write({"Block": block} | designs.columns(x) | {"y": y})
    assert "Effects between whole plots" in CliRunner().invoke(main, ["test", str(path)]).output


def test_strips_and_plots_that_are_split_twice(read, designs, rng):
    x = designs.full(4)
    rest = designs.columns(x) | {"y": rng.normal(size=16)}
    strips = {"Wash": number(*x.T[:2]), "Dry": number(*x.T[2:])}
    found = by_stratum(factorial_effects(read(strips | rest)))
    assert (found["Wash"], found["Dry"], len(found[None])) == (
        {"A", "B", "AB"},
        {"C", "D", "CD"},
        9,
    )
    for labels in (number(*x.T[:3]),):
        nested = {"Wash": strips["Wash"], "Load": labels}
        found = by_stratum(factorial_effects(read(nested | rest)))
        assert sorted(map(len, found.values())) == [3, 4, 8]


def test_a_stratum_with_no_error_is_not_tested(split, read, designs):
    x, _, y = split
    result = factorial_effects(read({"WP": number(x[:, 0])} | designs.columns(x) | {"y": y}))
    assert result.untested == pytest.approx({"A": x[:, 0] @ y / 16})
    assert len(result.effects) == 30


def test_whole_plots_of_unequal_size_are_not_tested(read, designs, rng):
    x = np.tile(designs.full(3), (3, 1))
    plots = number(np.repeat([1, 1, 2], 8), x[:, 0])
    columns = {"Mix": plots} | designs.columns(x) | {"y": rng.normal(size=24)}
    assert list(
        factorial_effects(read(columns, factors="A,B,C", strata="Mix", mean=True)).untested
    ) == ["A"]


def test_a_lost_run_leaves_the_analysis_of_variance(replicated, read, designs):
    x, _, plots, y = replicated
    layout = read({"Mix": plots} | designs.columns(x) | {"y": y}, range(1, 24), nan_policy="omit")
    assert {row.source: row.error for row in anova(layout)}["A"] == "Mix"


def test_the_report_has_a_table_and_plots_for_each_stratum(split, write, designs, tmp_path):
    matplotlib = pytest.importorskip("matplotlib")
    x, plots, y = split
    path, figure = write({"Oven": plots} | designs.columns(x) | {"y": y}), tmp_path / "effects.svg"
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        text = CliRunner().invoke(main, ["test", str(path), "--plot", str(figure)]).output
    assert "A, B and C are set once for each of the 8 whole plots (Oven)" in text
    assert text.count("pseudo") == figure.read_text(encoding="utf-8").count("Half-normal") == 2


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("labels", [(1, 2), ("Mo", "Di")])
def test_two_blocks_under_an_unknown_name_are_asked_about(labels, copies, read, designs, rng):
    x = np.tile(designs.full(4), (copies, 1))
    half = (x.prod(axis=1) > 0) * 1 if copies == 1 else np.repeat([0, 1], 16)
    order = np.lexsort((rng.random(len(x)), half))
    y = rng.normal(size=len(x)) + 50 * half
    columns = {"Lote": np.take(labels, half)} | designs.columns(x) | {"y": y}
    with pytest.raises(ValueError, match=r"(?s)'Lote' a factor.*strata='Lote'"):
        read(columns, order)
    layout = read(columns, order, blocks="Lote")
    assert layout.factors == tuple("ABCD")
    assert factorial_effects(layout).confounded == (("ABCD",) if copies == 1 else ())
    assert "Lote" in factorial_effects(read(columns, order, factors="Lote,A,B,C,D")).significant


@pytest.mark.parametrize(
    "orders", [(), ("Run",), ("StdOrder", "RunOrder"), ("StdRfolge", "DlaufRfolg")]
)
@pytest.mark.parametrize("levels", [(-1, 1), (20, 80), (1, 2)])
def test_a_worksheet_of_four_runs_is_no_matrix(orders, levels, read, designs):
    columns = dict(zip(orders, ([1, 2, 3, 4], [3, 1, 4, 2]), strict=False))
    columns |= {"Blocks": [1] * 4} if orders else {}
    columns |= designs.columns(np.take(levels, designs.full(2) > 0))
    layout = read(columns | {"Y": [47.5, 46.8, 54.1, 55.2]})
    assert (layout.factors, layout.response) == (("A", "B"), "Y")
