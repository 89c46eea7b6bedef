import io
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tablegen
from tablegen import _store
from tablegen._families.base import Family
from tablegen._query import on_demand

FEW = {"method": "simulated", "draws": 2000}


@pytest.mark.parametrize("name", ["root_trace", "root_ratio", "lnk", "mean_roots"])
def test_one_call_reads_back_every_stored_row_in_any_order(tables, name):
    table = tablegen.load_table(name, tables=tables)
    table = table.take(np.random.default_rng(0).integers(len(table), size=3000))
    columns = {column: table[column].to_numpy() for column in table.column_names}
    stored = {key: columns.pop(key) for key in ("error", "method", "draws")}
    stored["value"] = columns.pop("mean" if name == "mean_roots" else "critical_value")
    entry = tablegen.lookup(name, tables=tables, **columns)
    assert all(np.array_equal(getattr(entry, key), stored[key]) for key in stored)
    assert (entry.source == "table").all()


def test_scalars_give_python_scalars(tables):
    for alpha in (0.05, np.array(0.05), 0.033):
        entry = tablegen.lookup("root_trace", alpha, p=3, q=4, tables=tables)
        assert [type(field) for field in vars(entry).values()] == [float, float, str, int, str]
        value = tablegen.critical_value("root_trace", alpha, p=3, q=4, tables=tables)
        assert (value, type(value)) == (entry.value, float)


def test_stored_and_computed_answers_broadcast_together(tables):
    alpha, p, q = np.array([0.05, 0.033]).reshape(2, 1, 1), np.array([[2], [3]]), [4, 9, 2]
    entry = tablegen.lookup("root_trace", alpha, p=p, q=q, tables=tables)
    assert entry.value.shape == (2, 2, 3)
    for i, j, k in np.ndindex(2, 2, 3):
        law = tablegen.distribution("root_trace", p=p[j, 0], q=q[k])
        assert law.sf(entry.value[i, j, k]) == pytest.approx(alpha[i, 0, 0], rel=1e-10)
        assert entry.source[i, j, k] == ("table" if i == 0 and k != 1 else "computed")


def test_empty_arguments_give_empty_answers(tables):
    assert tablegen.critical_value("root_trace", p=[], q=4, tables=tables).shape == (0,)
    assert tablegen.pvalue("u", np.empty((0, 2)), levels=(3, 3, 3), tables=tables).shape == (0, 2)


def test_designs_that_reduce_to_two_factors_come_from_the_root_trace_table(tables):
    expected = tablegen.lookup("root_trace", p=3, q=4, tables=tables)
    assert expected.source == "table"
    assert tablegen.lookup("u", levels=(5, 2, 4), tables=tables) == expected
    assert tablegen.lookup("w", levels=(5, 4), tables=tables) == expected
    assert tablegen.lookup("top_share", p=3, q=4, c=1, tables=tables) == expected


def test_draws_and_seed_use_the_table_only_if_they_are_its_own(tables):
    def ask(**options):
        return tablegen.lookup("root_ratio", p=4, q=4, j=2, tables=tables, **options)

    stored = ask()
    assert ask(draws=100_000, seed=7) == stored
    for other in (ask(draws=100_000, seed=8), ask(draws=50_000)):
        assert other.source == "computed"
        assert 0 < abs(other.value - stored.value) < 6 * other.error
    assert ask(draws=50_000).draws == 50_000
    assert tablegen.lookup("root_ratio", p=2, q=3, tables=tables, seed=1).source == "table"


def test_a_computed_cell_repeats_the_simulation_of_the_table_set(tables):
    stored = tablegen.critical_value("root_ratio", p=4, q=4, j=2, tables=tables)
    # The same statistic, in a family that this set lacks.
    entry = tablegen.lookup("adjacent_ratio", p=4, q=4, c=1, tables=tables, draws=100_000)
    assert (entry.value, entry.source) == (stored, "computed")


def test_broadcast_cells_share_a_simulation_and_it_is_remembered(tables, simulations):
    for alpha in (0.05, 0.01):
        tablegen.critical_value("lnk", alpha, n=[[9], [10]], k=[1, 2, 3], tables=tables, **FEW)
    tablegen.lookup("root_ratio", p=7, q=8, j=range(2, 7), draws=2000, tables=tables)
    assert [(len(targets), *rest) for targets, *rest in simulations] == [
        (3, 2000, 7),
        (3, 2000, 7),
        (5, 2000, 7),
    ]


def test_only_so_many_simulations_are_remembered(simulations, monkeypatch):
    monkeypatch.setattr(on_demand, "REMEMBERED_SUMMARIES", 4)
    tablegen.critical_value("lnk", n=9, k=range(1, 9), **FEW)
    assert (len(simulations), len(on_demand._summaries)) == (1, 4)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(simulations, monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(on_demand, "_SECONDS_BEFORE_A_BAR", 0)
    tablegen.critical_value("lnk", n=9, k=1, **FEW)
    assert ("lnk with n = 9" in stream.getvalue()) == terminal


def test_threads_agree_on_a_set_that_none_has_opened(tables, tmp_path):
    copy = shutil.copytree(tables, tmp_path / "copy")

    def ask(folder):
        return (
            tablegen.critical_value(
                "root_trace", p=[2, 3, 4], q=[[4], [11]], tables=folder
            ).tolist(),
            tablegen.pvalue("lnk", 20.0, n=6, k=2, tables=folder),
            tablegen.critical_value("lnk", n=11, k=2, tables=folder, **FEW),
        )

    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(ask, [copy] * 32))
    assert answers == [ask(tables)] * 32


def test_the_environment_selects_a_set_and_the_argument_overrides_it(tables, monkeypatch):
    monkeypatch.setenv("TABLEGEN_TABLES", str(tables))
    assert tablegen.lookup("root_ratio", p=4, q=4, j=2).draws == 100_000
    monkeypatch.setenv("TABLEGEN_TABLES", str(tables / "absent"))
    assert tablegen.lookup("lnk", n=5, k=2, tables=tables).source == "table"
    with pytest.raises(tablegen.TableError, match="absent"):
        tablegen.lookup("tukey", levels=(3, 4))


def test_a_tilde_in_the_environment_is_the_home_folder(tables, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tables.parent))
    monkeypatch.setenv("TABLEGEN_TABLES", f"~/{tables.name}")
    assert tablegen.lookup("root_ratio", p=4, q=4, j=2).draws == 100_000


def test_an_empty_array_of_designs_still_needs_the_right_dimensions():
    assert tablegen.critical_value("root_trace", p=[], q=3).shape == (0,)
    with pytest.raises(ValueError, match="has no dimension zzz"):
        tablegen.critical_value("root_trace", p=[], zzz=3)


def test_without_a_published_set_answers_are_computed(tmp_path, monkeypatch):
    absent = tmp_path / "tables"
    for module in (_store, _store.reading):
        monkeypatch.setattr(module, "published", lambda: absent)
    assert tablegen.lookup("root_trace", p=3, q=4).source == "computed"
    for named in (absent, str(absent)):
        with pytest.raises(tablegen.TableError, match="does not exist"):
            tablegen.lookup("root_trace", p=3, q=4, tables=named)
    absent.mkdir()
    with pytest.raises(tablegen.TableError, match="manifest"):
        tablegen.lookup("root_trace", p=3, q=4)


def test_a_damaged_table_is_never_passed_over(tables, tmp_path):
    copy = shutil.copytree(tables, tmp_path / "copy")
    (copy / "u.parquet").write_bytes((copy / "u.parquet").read_bytes()[:-1])
    with pytest.raises(tablegen.TableError, match=r"u\.parquet"):
        tablegen.critical_value("u", levels=(3, 3, 3), tables=copy)


def test_loading_a_table_that_the_set_lacks_says_what_it_has(tables):
    with pytest.raises(tablegen.TableError, match=r"no table 'lbi'.*root_trace"):
        tablegen.load_table("lbi", tables=tables)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *[
            ({"alpha": alpha}, "alpha must be a number strictly between 0 and 1")
            for alpha in (0, 1, 1.0, -0.05, np.nan, [0.05, np.nan], "0.05", True, None, 1j)
        ],
        ({"alpha": 5}, r"not 5 \(for 5%, write 0.05\)"),
        ({"alpha": 1e-9, "method": "simulated"}, "at least 10,000,000,000 draws"),
        ({"k": [1, True]}, "k must be a whole number"),
        ({"k": [1, 2.5]}, "not 2.5"),
        ({"k": [1, 5]}, "from 1 to 4 for n = 5, not 5"),
        ({"k": [1, 2], "alpha": [0.1, 0.05, 0.01]}, r"alpha \(3,\), k \(2,\)"),
        ({"draws": 1e3 + 0.5}, "draws must be a whole number"),
        ({"seed": -1}, "seed must be from 0"),
        ({"tables": ""}, "tables must be the path"),
        ({"tables": 3}, "tables must be the path"),
        ({"n": 10_000, "draws": 10**10}, "past the limit of 1 hour"),
        ({"n": range(5000, 10_000)}, "5,000 cells .* past the limit of 1 hour"),
        ({"n": np.arange(5000, 10_000)[:, None], "k": np.arange(1, 5000)}, "limit of 250,000"),
        ({"n": np.full((10**5, 1), 5), "k": np.full(10**5, 2)}, "more than 100,000,000 values"),
        ({"alpha": np.broadcast_to(0.05, 10**10)}, "alpha has more than 100,000,000 values"),
        ({"k": range(10**30)}, "k has more than 100,000,000 values"),
    ],
)
def test_bad_arguments_are_named_before_any_work(tables, simulations, arguments, message):
    with pytest.raises(ValueError, match=message):
        tablegen.critical_value("lnk", **{"n": 5, "k": 2, "tables": tables, **arguments})
    assert not simulations


@pytest.mark.parametrize("query", [tablegen.critical_value, tablegen.pvalue])
def test_hours_of_work_are_refused_after_a_look_at_few_designs(monkeypatch, query):
    seen, reduce = [], Family.reduce
    monkeypatch.setattr(Family, "reduce", lambda *design: seen.append(1) or reduce(*design))
    with pytest.raises(ValueError, match=r"240,000 designs .* past the limit of 1 hour"):
        query("roy", 0.5, p=100, q=range(200, 800), df=np.arange(200, 600)[:, None])
    assert len(seen) < 2000


def test_very_many_designs_that_share_their_work_are_not_refused():
    # One by one, these would take days.
    n, k = np.arange(1001, 1031)[:, None], np.arange(1, 501)
    assert np.isnan(tablegen.pvalue("lnk", np.nan, n=n, k=k)).all()


def test_a_table_of_means_has_no_alpha_and_no_test():
    with pytest.raises(ValueError, match="takes no alpha"):
        tablegen.lookup("mean_roots", 0.05, p=2, q=3, j=1)
    with pytest.raises(ValueError, match="table of means"):
        tablegen.critical_value("mean_roots", p=2, q=3, j=1)


def test_a_remembered_design_does_not_admit_a_look_alike():
    right = tablegen.critical_value("lnk", n=7, k=1)
    assert tablegen.critical_value("lnk", n=(7, 7), k=1).tolist() == [right, right]
    with pytest.raises(ValueError, match="whole number"):
        tablegen.critical_value("lnk", n=7, k=True)
