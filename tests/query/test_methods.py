"""lnk, l1 / lp and tusell are exact, unless the simulated method is asked for."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import tablegen
from tablegen import _exact
from tablegen._cli import main
from tablegen._families import FAMILIES
from tablegen._present.answer import answer
from tablegen._query.source import Source

BOTH = [
    ("lnk", {"n": 6, "k": 2}),
    ("root_ratio", {"p": 3, "q": 4}),
    ("tusell", {"p": 3, "q": 4}),
]
# j = 2 is always simulated, and shares its draws with the others when they are.
GRID = "lnk root_ratio tusell --n 6 --k 2 --p 3 --q 4 --j 2:3"
each_family = pytest.mark.parametrize(("name", "dimensions"), BOTH, ids=str)


def run(line, *more):
    return CliRunner().invoke(main, [*line.split(), *map(str, more)])


def build(folder, options):
    result = run(f"build {options} --jobs 1 --out", folder)
    assert result.exit_code == 0, result.output
    return json.loads((folder / "manifest.json").read_text())


def origin(*arguments, **options):
    entry = tablegen.lookup(*arguments, **options)
    return entry.method, entry.draws, entry.source


def rejection_tail(name, **options):
    law = tablegen.distribution(name, **options)
    return law.cdf if name == "tusell" else law.sf


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exact")
    assert build(folder, GRID)["grid"]["monte_carlo"] is False
    return folder


@each_family
@pytest.mark.parametrize("extra", [{"seed": 0}, {"draws": 5000}, {"method": "exact", "seed": 1}])
def test_draws_and_a_seed_leave_an_exact_value_exact(exact, simulations, name, dimensions, extra):
    options = {"tables": exact, **dimensions}
    for alpha in (0.05, 0.033):
        entry = tablegen.lookup(name, alpha, **options, **extra)
        assert entry == tablegen.lookup(name, alpha, **options)
        assert entry.method == "exact"
    assert rejection_tail(name, **options, **extra)(entry.value) == pytest.approx(0.033, rel=1e-9)
    assert not simulations


def test_a_seed_does_not_turn_a_far_tail_into_a_bound():
    assert tablegen.pvalue("tusell", 1e-10, p=4, q=9, seed=0) == pytest.approx(3.3e-21, 0.02, 0)


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    """A set that simulates the cells which have both methods."""
    folder = tmp_path_factory.mktemp("simulated")
    grid = "lnk root_ratio tusell --n 3:6 --p 3 --q 4"
    assert build(folder, f"{grid} --method simulated --draws 100000 --seed 7")["grid"][
        "monte_carlo"
    ]
    return folder


@each_family
def test_a_simulated_set_answers_with_its_values_and_is_exact_beyond_them(
    tables, simulations, name, dimensions
):
    options = {"tables": tables, **dimensions}
    assert origin(name, 0.05, **options) == ("simulated", 100_000, "table")
    assert tablegen.pvalue(name, tablegen.critical_value(name, 0.05, **options), **options) == 0.05
    assert origin(name, 0.033, **options) == ("exact", 0, "computed")
    far = tablegen.critical_value(name, 1e-40, **options)
    assert tablegen.pvalue(name, far, **options) == pytest.approx(1e-40, rel=1e-9, abs=0)
    assert rejection_tail(name, **options)(far) == pytest.approx(1e-40, rel=1e-9, abs=0)
    assert not simulations


def test_an_exact_tail_that_a_simulated_knot_overrules_is_reported_as_simulated(tables):
    overruled = set()
    for n, k in FAMILIES["lnk"].grid("full", {"n": range(3, 7)}):
        options = {"n": n, "k": k, "tables": tables}
        x = 1.000001 * tablegen.critical_value("lnk", 1e-4, **options)
        tail = rejection_tail("lnk", **options)(x)
        assert tablegen.pvalue("lnk", x, **options) == min(tail, 1e-4)
        source = Source(FAMILIES["lnk"], tables)
        assert answer(source, (n, k), 0.05, x).observed.draws == 100_000 * (tail > 1e-4)
        overruled.add(tail > 1e-4)
    assert overruled == {True, False}


@pytest.mark.parametrize(
    ("name", "dimensions", "method"),
    [
        ("lnk", {"n": 1000, "k": 990}, "exact"),
        ("lnk", {"n": 1001, "k": 990}, "simulated"),
        ("root_ratio", {"p": 50, "q": 70}, "exact"),
        ("root_ratio", {"p": 51, "q": 70}, "simulated"),
        ("root_ratio", {"p": 4, "q": 70, "j": 3}, "simulated"),
        ("root_rest", {"p": 4, "q": 70, "c": 3}, "exact"),
        ("tusell", {"p": 110, "q": 110}, "exact"),
    ],
)
def test_the_simulation_serves_past_the_exact_range(name, dimensions, method):
    source = Source(FAMILIES[name])
    assert (source.choice_for(source.family.cell(**dimensions)).draws is None) == (
        method == "exact"
    )


@each_family
def test_variates_come_from_the_simulation(monkeypatch, name, dimensions):
    cdf = tablegen.distribution(name, **dimensions).cdf
    cdf(1e-3), cdf(2.0)  # one of them is inside the support, and has the law computed
    for law in ("lnk", "root_ratio", "tusell"):
        monkeypatch.delattr(_exact, law)
    variates = tablegen.distribution(name, **dimensions).rvs(5000, random_state=0)
    assert stats.kstest(variates, cdf).pvalue > 1e-3


def test_a_build_with_the_default_seed_spelt_out_is_the_same_set(exact, tmp_path):
    assert build(tmp_path, f"{GRID} --seed 0") == json.loads((exact / "manifest.json").read_text())


def test_a_set_is_verified_by_its_own_method_and_replaced_only_by_force(exact, tables):
    assert [run("verify", folder).exit_code for folder in (exact, tables)] == [0, 0]
    assert "differs in method" in run(f"build {GRID} --method simulated --out", exact).stderr


def test_a_build_stores_exact_levels_that_no_simulation_resolves(tmp_path):
    build(tmp_path, "lnk --n 40 --k 5 --alpha 1e-7")
    assert origin("lnk", 1e-7, n=40, k=5, tables=tmp_path) == ("exact", 0, "table")
    refused = run("build lnk --n 40 --k 5 --alpha 1e-7 --method simulated --out", tmp_path / "new")
    assert "beyond the resolution of 10,000,000 draws" in refused.stderr


def test_lower_quantiles_of_tusell_keep_their_digits():
    alpha = np.array([0.99, 1e-6, 1e-20, 1e-100])
    law = tablegen.distribution("tusell", p=4, q=9)
    np.testing.assert_allclose(law.cdf(law.ppf(alpha)), alpha, rtol=1e-10)


def test_the_help_says_that_the_matrices_are_real():
    assert "real Wishart matrix" in " ".join(run("query --help").stdout.split())


@each_family
def test_the_exact_method_passes_over_stored_simulations(exact, tables, name, dimensions):
    options = {"method": "exact", **dimensions}
    assert origin(name, tables=exact, **options) == ("exact", 0, "table")
    assert origin(name, tables=tables, **options) == ("exact", 0, "computed")
    x = tablegen.critical_value(name, tables=exact, **dimensions)
    assert tablegen.pvalue(name, x, tables=tables, **dimensions) != pytest.approx(0.05, rel=1e-6)
    for statistic in (x, [x]):
        found = tablegen.pvalue(name, statistic, tables=tables, **options)
        assert found == pytest.approx(0.05, rel=1e-9)


@each_family
def test_the_simulated_method_passes_over_stored_exact_values(exact, tables, name, dimensions):
    options = {"method": "simulated", **dimensions}
    assert origin(name, tables=tables, **options) == ("simulated", 100_000, "table")
    assert origin(name, tables=exact, draws=5000, **options) == ("simulated", 5000, "computed")
    simulated = tablegen.lookup(name, tables=exact, **options)
    assert simulated == tablegen.lookup(name, tables=exact, seed=0, **options)
    assert simulated.draws == (10**7 if name == "lnk" else 10**6)
    assert (
        0 < abs(simulated.value - tablegen.lookup(name, **dimensions).value) < 5 * simulated.error
    )
    with pytest.raises(NotImplementedError, match="simulated"):
        tablegen.distribution(name, tables=exact, **options).mean()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("lbi", {"p": 3, "q": 4, "method": "exact"}, "lbi with p = 3, q = 4 has no exact method"),
        ("root_trace", {"p": 3, "q": 4, "method": "simulated"}, "has no simulated method"),
        ("root_ratio", {"p": 2, "q": 4, "method": "simulated"}, "has no simulated method"),
        ("lnk", {"n": 1001, "k": 1, "method": "exact"}, "has no exact method"),
        ("lnk", {"n": 6, "k": 2, "method": ""}, "'exact' or 'simulated', not ''"),
    ],
)
def test_a_method_that_a_cell_lacks_is_an_error_in_every_query(name, options, message):
    for query in (tablegen.critical_value, tablegen.lookup, tablegen.pvalue):
        for value in (0.5, [0.5]):
            with pytest.raises(ValueError, match=message):
                query(name, value, **options)
    with pytest.raises(ValueError, match=message):
        tablegen.distribution(name, **options)


def test_the_commands_take_a_method(tmp_path):
    design = "tusell --p 3 --q 4 --method"
    for method in ("exact", "simulated"):
        assert json.loads(run(f"query {design} {method} --json").stdout)["method"] == method
        assert method.capitalize() in run(f"show {design} {method}").stdout
    refused = run("plot lbi --p 3 --q 4 --method exact --out", tmp_path / "lbi.png")
    assert refused.exit_code == 1
    assert "has no exact method" in refused.stderr
