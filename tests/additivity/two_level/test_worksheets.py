"""Worksheets as people and programs keep them all give the same effects."""

import numpy as np
import pandas as pd
import pytest

from tablegen.additivity import factorial_effects, read_layout, tukey

pytestmark = pytest.mark.filterwarnings("ignore::tablegen.ResolutionWarning")


def estimates(layout):
    return {effect.name: effect.estimate for effect in factorial_effects(layout).effects}


def assert_main_effects(layout, x, y, names=None):
    found = estimates(layout)
    expected = [y[column > 0].mean() - y[column < 0].mean() for column in x.T]
    assert [found[name] for name in names or "ABCDEFGHIJK"[: x.shape[1]]] == pytest.approx(expected)


def coded(x, low, high, centre=None):
    return {chr(65 + i): [(centre, high, low)[s] for s in column] for i, column in enumerate(x.T)}


@pytest.fixture(params=["2^3", "2^(5-1)", "2^(7-4)", "12 runs"])
def x(request, designs):
    return {
        "2^3": designs.full(3),
        "2^(5-1)": designs.fraction(4, "ABCD"),
        "2^(7-4)": designs.fraction(3, "AB", "AC", "BC", "ABC"),
        "12 runs": designs.paley(12),
    }[request.param]


@pytest.fixture
def y(x, rng):
    return rng.normal(50, 5, len(x)).round(2)


@pytest.mark.parametrize("x", ["2^3", "2^(7-4)"], indirect=True)
def test_every_coding_has_its_low_level_first(x, y, read, rng):
    for low, high in [
        ("-1", "+1"), ("-1.0", "1.0"), ("-", "+"), ("\N{MINUS SIGN}", "+"), ("(-)", "(+)"),
        (0, 1), (1, 2), (80, 120), (-20, -5), (0.05, 0.1), ("80 C", "120 C"), ("5%", "10%"),
        ("low", "high"), ("Lo", "Hi"), ("L", "H"), ("off", "on"), ("without", "with"),
        ("FALSE", "TRUE"), ("slow", "fast"), ("old", "new"), ("none", "added"), ("K", "L"),
        ("small", "large"), ("brass", "steel"), ("M9", "M10"), ("500", "1.000"),
        ("low speed", "high speed"), ("1/4", "1/2"), (".5 g", "2 g"), ("(1)", "1"),
    ]:  # fmt: skip
        assert_main_effects(read(coded(x, low, high) | {"y": y}, rng.permutation(len(x))), x, y)


def test_the_order_of_rows_changes_nothing(x, y, read, designs, rng):
    columns = designs.columns(x) | {"y": y}
    first, second = (read(columns, rng.permutation(len(x))) for _ in range(2))
    assert factorial_effects(first).effects == factorial_effects(second).effects
    assert np.array_equal(first.values, second.values)


def test_what_design_programs_write(x, y, write, designs, rng):
    n, factors = len(x), designs.columns(x)
    standard, order = np.arange(1, n + 1), rng.permutation(n)
    run = np.argsort(order) + 1
    pattern = ["".join("+" if s > 0 else "\N{MINUS SIGN}" for s in row) for row in x]
    ones, result = [1] * n, {"Strength": y}
    for columns in (
        {"StdOrder": standard, "RunOrder": run, "CenterPt": ones, "Blocks": ones}
        | factors
        | result,
        {"Pattern": pattern} | factors | result,
        {
            "name": run,
            "run.no.in.std.order": standard,
            "run.no": run,
            "run.no.std.rp": standard + 0.1,
        }
        | factors
        | result,
        {"": standard - 1} | {name: 1.0 * c for name, c in factors.items()} | result,
        result | factors | {"Run order": run + 100, "Notes": ["redone"] + [""] * (n - 1)},
        {"Versuch": run} | factors | result | {"Empty": [""] * n},
        {"Label": [f"t{i}" for i in standard]} | factors | result,
    ):
        layout = read_layout(write(columns, order))
        assert layout.response == "Strength"
        assert_main_effects(layout, x, y)
    assert_main_effects(read_layout(pd.DataFrame(factors | result)), x, y)
    pd.DataFrame(1.0 * x).assign(y=y).to_csv(path := write({}))
    assert_main_effects(read_layout(path), x, y, list(map(str, range(x.shape[1]))))
    pd.DataFrame(coded(x, "-", "+") | result).to_excel(path.with_suffix(".xlsx"))
    assert_main_effects(read_layout(path.with_suffix(".xlsx")), x, y)
    assert_main_effects(read_layout(write(coded(x, "-", "+") | result, separator=" ")), x, y)
    titled = write(factors | result, above=["Screening study of March", ""])
    assert_main_effects(read_layout(titled), x, y)
    european = factors | {"y": [str(value).replace(".", ",") for value in y]}
    assert_main_effects(read_layout(write(european, separator=";")), x, y)


def test_three_rows_of_headings(x, y, write, designs):
    k, run = x.shape[1], np.arange(1, len(x) + 1)
    factors = {f"{letter}:Part": column for letter, column in designs.columns(x).items()}
    above = ",," + ",".join(f"Factor {i + 1}" for i in range(k)) + ",Response 1"
    columns = {"Std": run, "Run": run[::-1]} | factors | {"Yield": y}
    path = write(columns, above=[above], below_header=[",," + "mm," * k + "%"])
    assert_main_effects(read_layout(path, skip="1,3"), x, y, list(factors))


def test_a_file_with_no_header(x, y, tmp_path):
    np.savetxt(path := tmp_path / "design.txt", np.column_stack([x, y]))
    assert_main_effects(read_layout(path), x, y, [f"column {i + 1}" for i in range(x.shape[1])])


def test_centre_points_stay_out_of_the_effects(x, y, read, rng):
    for centres in (1, 3, 6):
        whole = np.vstack([x, np.zeros((centres, x.shape[1]), int)])
        result = {"y": np.append(y, rng.normal(50, 5, centres).round(2))}
        for coding in ((-1, 1, 0), ("-", "+", "0"), (0.1, 0.25, 0.18), ("low", "high", "mid")):
            layout = read(coded(whole, *coding) | result, rng.permutation(len(whole)))
            assert_main_effects(layout, x, y)
            curvature = factorial_effects(layout).curvature
            assert curvature.estimate == pytest.approx(y.mean() - result["y"][len(y) :].mean())


def test_replicates_need_no_option(x, y, read, designs, rng):
    n = len(x)
    x, y = np.vstack([x, x]), np.append(y, rng.normal(50, 5, n).round(2))
    pattern = ["".join("-+"[int(s > 0)] for s in row) for row in x]
    factors = designs.columns(x)
    for more, df in (
        ({}, n),
        ({"StdOrder": np.tile(np.arange(1, n + 1), 2)}, n),
        ({"Versuch": np.tile(np.arange(1, n + 1), 2)}, n),
        ({"Treatment": pattern, "Replicate": np.repeat([1, 2], n)}, n - 1),
        ({"Pattern": pattern, "Block": np.repeat([1, 2], n)}, n - 1),
        ({"rep": np.repeat(["I", "II"], n)}, n - 1),
    ):
        for options in ({}, {"mean": True}):
            layout = read(more | factors | {"y": y}, rng.permutation(2 * n), **options)
            assert_main_effects(layout, x, y)
            assert factorial_effects(layout).error_df == df
    once = designs.columns(x[:n])
    assert_main_effects(read(once | {"Rep 1": y[:n], "Rep 2": y[n:]}), x, y)
    assert_main_effects(read(once | {"y1": y[:n], "y2": y[n:]}, mean=True), x, y)


@pytest.mark.parametrize("name", ["Blocks", "Day", "WP"])
def test_blocks_take_their_effects_with_them(name, read, designs, rng):
    x, y = designs.full(4), rng.normal(size=16)
    block = 1 + (x[:, :3].prod(axis=1) > 0) + 2 * (x[:, 1:].prod(axis=1) > 0)
    columns = {name: block} | designs.columns(x) | {"y": y + 100 * block}
    for options in ({}, {"blocks": name}):
        result = factorial_effects(layout := read(columns, **options))
        assert (set(result.confounded), len(result.effects)) == ({"AD", "ABC", "BCD"}, 12)
        assert_main_effects(layout, x, y)


def test_second_spellings_and_products_are_no_factors(read, designs, rng):
    x, y = designs.full(3), rng.normal(size=8)
    more = {"Temp": 175 + 25 * x[:, 0], "AB": x[:, 0] * x[:, 1], "A*B*C": x.prod(axis=1)}
    layout = read(designs.columns(x) | more | {"y": y})
    assert set(estimates(layout)) == {"A", "B", "C", "AB", "AC", "BC", "ABC"}


def test_scores_with_few_values_are_a_response(read, designs):
    x = designs.fraction(3, "ABC")
    for y in ([1, 2, 3, 3, 1, 5, 2, 1], [3, 1, 1, 3, 2, 1, 3, 3], [4, 8, 1, 2, 7, 3, 6, 5]):
        layout = read(designs.columns(x) | {"rating": y})
        assert (layout.factors, layout.response) == (tuple("ABCD"), "rating")


def test_several_responses_are_asked_about(x, y, read, designs):
    columns = designs.columns(x) | {"Yield": y, "Purity": y[::-1] / 60}
    with pytest.raises(ValueError, match=r"(?s)response could be.*response='Yield'"):
        read(columns)
    assert_main_effects(read(columns, response="Purity"), x, y[::-1] / 60)


def test_named_factors_leave_out_dummy_columns(read, designs, rng):
    x, y = designs.paley(12), rng.normal(size=12)
    result = factorial_effects(read(designs.columns(x) | {"y": y}, factors="A,B,C,D,E,F"))
    assert (len(result.effects), result.error, result.error_df) == (6, "residuals", 5)


def test_a_complete_table_keeps_its_values_and_the_order_of_its_labels(read, designs, rng):
    x, y = designs.full(4), rng.normal(size=16)
    layout = read(coded(x, "low", "high") | {"y": y})
    assert layout.labels == (("high", "low"),) * 4
    assert np.array_equal(layout.values, np.flip(y.reshape(2, 2, 2, 2).T))


def test_a_factor_of_three_levels_is_no_worksheet(read, designs, rng):
    x = np.tile(designs.full(2), (3, 1))
    layout = read(designs.columns(x) | {"C": np.repeat([-1, 0, 1], 4), "y": rng.normal(size=12)})
    assert layout.values.shape == (2, 2, 3)
    with pytest.raises(ValueError, match="axis of length 2"):
        factorial_effects(layout)


def test_a_fraction_is_no_table(read, designs, rng):
    with pytest.raises(ValueError, match="one axis for each"):
        tukey(read(designs.columns(designs.fraction(3, "ABC")) | {"y": rng.normal(size=8)}))


def refusal(read, columns, order=None, **options):
    with pytest.raises(ValueError, match="two-level design") as caught:
        factorial_effects(read(columns, order, **options))
    return str(caught.value)


def test_the_runs_at_fault_are_named(x, y, read, designs):
    n, columns = len(x), designs.columns(x) | {"y": y}
    settings = ", ".join(f"{name} = {s}" for name, s in zip(columns, x[4], strict=False))

    def cause(columns, order=None):
        return refusal(read, columns, order, nan_policy="omit")

    assert f"a run is missing ({settings})" in cause(columns, np.delete(np.arange(n), 4))
    assert f"too many at {settings} (line 6, line {n + 2})" in cause(columns, [*range(n), 4])
    for blank in ("", "*", "NA"):
        lost = columns | {"y": [blank if at == 4 else v for at, v in enumerate(y)]}
        assert f"missing on line 6 ({settings})" in cause(lost)
    flipped = cause(columns | {"B": np.where(np.arange(n) == 4, -x[:, 1], x[:, 1])})
    assert "'B' were miscopied" in flipped
    assert "line 6" in flipped
    assert "line 6 has B = '11'" in cause(columns | {"B": np.where(np.arange(n) == 4, 11, x[:, 1])})


def test_other_faults_are_named(read, designs, rng):
    x = designs.fraction(4, "ABCD")
    columns = designs.columns(x) | {"y": rng.normal(size=16)}
    assert refusal(read, columns, range(3, 16)).count("a run is missing") == 3
    block = 1 + (x[:, 0] * x[:, 1] > 0)
    block[4] = 3 - block[4]
    assert "one too many on line 6" in refusal(read, {"Block": block} | columns)
