"""`Distribution.power`, `Distribution.detectable` and `tablegen power`, as a user meets them."""

import json
import pickle
import shlex

import numpy as np
import pytest
from click.testing import CliRunner

import tablegen
from tablegen._cli import main
from tablegen._exact.power.curve import PowerCurve
from tablegen._simulate import power as simulation
from tablegen._simulate.target import Target

POWERS = np.array([0.06, 0.1, 0.3, 0.5, 0.8, 0.95])
NULL = tablegen.distribution("root_trace", p=4, q=9)


def test_effects_broadcast_with_alpha():
    found = NULL.power([[0], [20], [np.nan]], [0.05, 0.01])
    assert found[:2] == pytest.approx(
        np.array([[0.05, 0.01], [NULL.power(20), NULL.power(20, 0.01)]])
    )
    assert np.isnan(found[2]).all()
    assert (type(NULL.power(3)), type(NULL.detectable())) == (float, float)
    assert NULL.power([]).shape == (0,)
    assert NULL.detectable([0.05, np.nan]) == pytest.approx([0, np.nan], nan_ok=True)


def test_a_spike_belongs_to_the_callers_p():
    turned = pickle.loads(pickle.dumps(tablegen.distribution("root_trace", p=9, q=4)))
    assert turned.power(20) == NULL.power(20)
    assert turned.power(spike=3) < NULL.power(spike=3) - 0.1
    assert tablegen.distribution("u", levels=(10, 2, 5)).power(spike=3) == NULL.power(spike=3)


@pytest.mark.parametrize(
    ("family", "sizes"),
    [("top_share", {"p": 4, "q": 9, "c": 1}), ("w", {"levels": (10, 5)})],
)
def test_the_same_test_under_another_name_is_exact(family, sizes):
    assert tablegen.distribution(family, **sizes).power(20) == NULL.power(20)


def test_a_simulated_curve_is_within_its_error_of_the_exact_one():
    target, effects = Target("spectrum", (4, 9), "top_share", (1,)), np.linspace(0, 90, 46)
    critical = tablegen.critical_value("root_trace", p=4, q=9)
    curve = PowerCurve(0.05, 1, simulation.tilted(target, critical, True, 0.05, 80_000, seed=0))
    assert curve.power(effects) == pytest.approx(NULL.power(effects), abs=0.004)
    assert curve.power(effects / 9, 9) == pytest.approx(NULL.power(spike=effects / 9), abs=0.004)


@pytest.mark.parametrize(("p", "q"), [(2, 2), (4, 9), (3, 5000)])
def test_a_simulated_power_has_its_standard_error_at_every_effect(p, q):
    null, draws = tablegen.distribution("root_trace", p=p, q=q), 20_000
    target, effects = Target("spectrum", (p, q), "top_share", (1,)), null.detectable(POWERS)
    tests = (simulation.tilted(target, null.isf(0.05), True, 0.05, draws, s) for s in range(100))
    misses = np.array([PowerCurve(0.05, 1, test).power(effects) for test in tests]) - POWERS
    # The root mean square of 100 misses has a relative error of 7%.
    assert np.sqrt((misses**2).mean(axis=0)).max() < 1.2 * 0.5 / np.sqrt(draws)


def test_a_simulated_curve_is_repeatable_and_can_be_inverted():
    null = tablegen.distribution("u", levels=(3, 3, 4))
    curve = null.power([0, *np.geomspace(0.1, 1e3, 40), np.inf])
    assert (curve[0], curve[-1]) == (0.05, 1)
    assert (np.diff(curve) > -1e-12).all()
    assert null.power(null.detectable(0.9)) == pytest.approx(0.9, abs=1e-10)
    other = tablegen.distribution("u", levels=(4, 3, 3), seed=1).power(30)
    assert 0 < abs(other - null.power(30)) < 0.01


def test_a_power_that_levels_off():
    """An endless effect leaves the second root as the first of a matrix one smaller each way."""
    null = tablegen.distribution("root", p=3, q=5, j=2)
    limit = tablegen.distribution("largest_root", p=2, q=4).sf(null.isf(0.05))
    assert null.power(np.inf) == pytest.approx(limit, abs=0.007)
    with pytest.raises(ValueError, match=r"the power tends to 0\.28"):
        null.detectable(0.8)


@pytest.mark.parametrize("seed", range(3))
def test_a_power_that_falls_only_after_many_tilts(seed):
    null = tablegen.distribution("root_share", p=3, q=10**5, j=2, seed=seed)
    assert null.power(1e5) < 0.001


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NULL.power(-1), "noncentrality must be at least 0, not -1"),
        (lambda: NULL.power(spike=[1, -0.5]), "spike must be at least 0, not -0.5"),
        (lambda: NULL.power("3"), "must be a number"),
        (lambda: NULL.power(1, spike=1), "but not both"),
        (NULL.power, "give either a noncentrality"),
        (lambda: NULL.power(1, 5), "for 5%, write 0.05"),
        (lambda: NULL.power([1, 2, 3], [0.1, 0.2]), "do not broadcast"),
        (lambda: NULL.detectable(0.01), "at least alpha = 0.05, not 0.01"),
        (lambda: NULL.detectable(80), "for 80%, write 0.8"),
        (lambda: NULL.detectable(1), "must be below 1"),
        (lambda: NULL.detectable(effect="mean"), "'noncentrality' or 'spike'"),
        (lambda: tablegen.distribution("lnk", n=9, k=2).power(1), "lnk has no power.*roy"),
        (lambda: tablegen.distribution("tukey", levels=(4, 5)).detectable(), "has no power"),
        (lambda: tablegen.distribution("u", levels=(3, 3, 3)).power(spike=1), "against a spike"),
        (lambda: tablegen.distribution("u", levels=(3, 3, 3)).power(1, 1e-11), "at least 1e-10"),
        (lambda: tablegen.distribution("roy", p=1, q=2, df=1).power(1, 1e-70), "past the limit"),
        (
            lambda: tablegen.distribution("studentized_root", p=2001, q=2001, df=9).power(1),
            "at most 2,000",
        ),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def run(arguments):
    return CliRunner().invoke(main, ["power", *shlex.split(arguments)], catch_exceptions=False)


def rows(arguments):
    return json.loads(run(f"{arguments} --json").stdout)["rows"]


def test_the_command_has_a_row_for_each_design_and_effect():
    found = rows("root_trace --p 4 --q 3,9 --spike 0:3:1.5")
    assert [(row["dimensions"]["q"], row["spike"]) for row in found] == [
        (q, spike) for q in (3, 9) for spike in (0, 1.5, 3)
    ]
    assert found[2]["power"] == pytest.approx(
        tablegen.distribution("root_trace", p=4, q=3).power(spike=3)
    )
    (row,) = rows("root_trace --p 4 --q 9 --power 0.9 --alpha 0.01")
    assert NULL.power(row["noncentrality"], 0.01) == pytest.approx(0.9)
    assert NULL.power(spike=row["spike"], alpha=0.01) == pytest.approx(0.9)


def test_an_effect_per_unit_grows_with_the_experiment():
    by_levels = rows("root_trace --levels 9:10,5 --noncentrality 0.5 --per-unit")
    assert by_levels == rows("root_trace --m1 9:10 --m2 5 --noncentrality 0.5 --per-unit")
    assert by_levels[1]["power"] == pytest.approx(NULL.power(25))
    assert rows("roy --p 2 --q 2 --df 27 --noncentrality 0.5 --per-unit")[0]["noncentrality"] == 15


def test_designs_that_do_not_exist_are_noted():
    result = run("roy --p 3 --q 2 --df 2:4 --noncentrality 9")
    assert "no row for 1 of the 3 designs: roy needs df >= p" in result.stderr
    assert len(result.stdout.splitlines()) == 8


@pytest.mark.parametrize(
    ("arguments", "labels"),
    [
        ("root_trace --p 4 --q 9 --power 0.9", [f"80% at {NULL.detectable():.4g}"]),
        ("roy --p 3 --q 2 --df 10:30:10 --noncentrality 18", ["80% or more from df = 20"]),
        ("root_share --p 3 --q 5 --j 2 --noncentrality 0", []),
        ("root_trace --p 3 --q 5 --noncentrality 1e150", []),
    ],
)
def test_the_plot_marks_alpha_and_the_usual_power(arguments, labels, tmp_path):
    assert run(f"{arguments} --plot {shlex.quote(str(tmp_path / 'a.svg'))}").exit_code == 0
    picture = (tmp_path / "a.svg").read_text("utf-8")
    for label in [*labels, "80% power", "\N{GREEK SMALL LETTER ALPHA} = 0.05"]:
        assert label in picture


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("root_trace --p 4 --q 9", "give one of"),
        ("root_trace --p 4 --q 9 --spike 1 --noncentrality 1", "--noncentrality together"),
        ("root_trace --p 4 --q 9 --noncentrality -2", "at least 0"),
        ("root_trace --p 4 --q 9 --noncentrality nan", "is not a number"),
        ("root_trace --p 4 --q 9 --noncentrality 0:9:0", "is not a number"),
        ("root_trace --p 4 --q 9 --noncentrality 1,000", "write 1000, not 1,000"),
        ("root_trace --levels 5,1,000 --power 0.8", "write 1000, not 1,000"),
        ("root_trace --levels 9,5 --noncentrality 1e308 --per-unit", "is not a number up to"),
        ("root_trace --p 4 --q 9 --power 0.8 --draws -5", "draws must be"),
        ("root_trace --p 4 --q 9 --power 0.01", "at least alpha"),
        ("root_trace --p 4 --power 0.8", "is missing q"),
        ("root_trace --p 4 --q 9 --power 0.8 --per-unit", "--per-unit needs"),
        ("root_trace --m2 4 --m3 9 --power 0.8", "--m1, --m2"),
        ("root_trace --p 4 --q 2:999999999 --power 0.8", "limit of 10,000"),
        ("root_trace --p 4 --q 9 --power 0.8 --plot a.txt", "picture format"),
        ("w --levels 3:20,15,20 --power 0.8 --draws 10000000", "past the limit of 1 hour"),
        ("kkm --levels 4,5 --power 0.8", "has no power"),
    ],
)
def test_the_commands_errors(arguments, message):
    result = run(arguments)
    assert (result.exit_code != 0, result.stdout) == (True, "")
    assert message in result.stderr
