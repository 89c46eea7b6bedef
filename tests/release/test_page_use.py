"""The lookup page as a visitor uses it, in Chromium, with one small table set."""

import itertools

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import tablegen
from tablegen import _store
from tablegen._cli import main
from tablegen._release.page import PAGE, page

BUILD = (
    "build wilks pillai hotelling roy root root_share root_trace mean_roots correlation_root "
    "--p 2,3,5 --q 2,4 --df 3,24,27,35 --draws 20000 --jobs 1"
)
PHONE = {"width": 375, "height": 667}
# Whether the element lies on the screen, with nothing drawn over its top or its bottom.
IN_SIGHT = """(node) => {
  const { left, top, bottom } = node.getBoundingClientRect();
  return [top + 2, bottom - 2].every((y) => node.contains(document.elementFromPoint(left + 6, y)));
}"""


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small") / "tables"
    result = CliRunner().invoke(main, [*BUILD.split(), "--out", str(folder)])
    assert result.exit_code == 0, result.output
    return _store.open_set(folder)


@pytest.fixture(scope="module")
def shared_tab(check, browser, small):
    file = small.folder.parent / PAGE
    file.write_bytes(page(small))
    with check.opened(browser, file, viewport=PHONE) as tab:
        yield tab


@pytest.fixture
def visit(shared_tab):
    """Go to an address, with an entry in the history, and give the tab."""

    def go(address):
        shared_tab.evaluate(
            """(address) => {
              document.activeElement.blur();
              scrollTo(0, 0);
              history.pushState(null, "", `#${address}`);
              dispatchEvent(new HashChangeEvent("hashchange", { newURL: location.href }));
            }""",
            address,
        )
        return shared_tab

    return go


def fill(tab, **texts):
    for name, text in texts.items():
        tab.fill(f"#{name}", text)


def values(tab, *names):
    return [tab.input_value(f"#{name}") for name in names]


def words(tab, name):
    return " ".join(tab.inner_text(f"#{name}").split())


def test_every_table_agrees_with_the_package(check, shared_tab, small):
    queries = check.random_queries(small, 90)
    answers = check.read(shared_tab, [query.address for query in queries])
    found = check.compare(small, queries, answers)
    assert found.faults == []
    assert len(found.relative) > 50


def test_pillais_published_value(visit):
    tab = visit("family=pillai&p=3&q=4&df=35&alpha=0.05")
    assert tab.inner_text("#critical-value") == "0.511302"


def test_beside_a_kink_of_pillais_law_the_p_value_is_right_or_is_bounded(check, shared_tab):
    design, x = {"p": 2, "q": 2, "df": 3}, np.linspace(0.8, 1.2, 81).round(3)
    addresses = [check.address("pillai", **design, statistic=one) for one in x]
    shown = [one["pvalue"].split(" to ") for one in check.read(shared_tab, addresses)]
    for ends, p in zip(shown, tablegen.distribution("pillai", **design).sf(x), strict=True):
        assert float(ends[0]) * (1 - 5e-4) <= p <= float(ends[-1]) * (1 + 5e-4)
    assert set(map(len, shown)) == {1, 2}


def test_groups_and_subjects_give_the_degrees_of_freedom(visit):
    tab = visit("family=roy")
    fill(tab, p="5", groups="3", subjects="30", statistic="0.992689")
    assert "q = 2, and the error has df = 27" in words(tab, "guide")
    assert float(tab.inner_text("#pvalue")) == pytest.approx(0.019, abs=5e-4)
    assert "roy --p 5 --q 2 --df 27 " in words(tab, "command")
    tab.select_option("#way", "q")
    assert values(tab, "p", "q", "df") == ["5", "2", "27"]
    assert "not the “Num DF” and “Den DF”" in words(tab, "guide")
    fill(tab, q="4")
    tab.select_option("#way", "groups")
    assert values(tab, "p", "groups", "subjects") == ["5", "5", "32"]
    assert tab.inner_text("#scale [value=theta]").startswith("theta")


def test_changing_the_test_keeps_the_design_and_back_returns(visit):
    tab = visit("family=roy")
    fill(tab, p="7", groups="4", subjects="900", alpha="0.01", statistic="0.1")
    tab.select_option("#family", "wilks")
    assert values(tab, "p", "groups", "subjects", "alpha") == ["7", "4", "900", "0.01"]
    assert tab.input_value("#statistic") == ""
    assert "design is kept" in words(tab, "note")
    assert "statistic" in words(tab, "note")

    for other in ("mauchly", "root"):  # whose p is not a number of responses
        tab.select_option("#family", other)
        assert tab.input_value("#p") != "7"
        assert "this is an example" in words(tab, "note")
    tab.select_option("#family", "pillai")
    assert values(tab, "p", "groups", "subjects") == ["7", "4", "900"]

    tab.evaluate("history.go(-4)")
    tab.wait_for_selector("#heading-test:text('Roy')")
    assert values(tab, "family", "subjects", "statistic") == ["roy", "900", "0.1"]


def test_a_design_is_kept_with_its_index_and_an_example_is_named(visit):
    tab = visit("family=root&levels=9,70&j=3")
    tab.select_option("#family", "root_share")
    assert values(tab, "rows", "columns", "j") == ["9", "70", "3"]
    tab.select_option("#family", "top_share")
    assert words(tab, "note") == "Your design is kept. The value of c is an example."


def test_a_nearby_design_keeps_the_statistic_and_its_scale(visit):
    tab = visit("family=roy&p=3&q=4&df=35&scale=theta&statistic=0.3")
    tab.select_option("#vary", "df")
    tab.click("#designs a:has-text('df = 24')")
    tab.wait_for_selector("#heading-design:text('df = 24')")
    assert values(tab, "statistic", "scale") == ["0.3", "theta"]
    assert tab.eval_on_selector("#pvalue", IN_SIGHT)


@pytest.mark.parametrize(
    "address", ["family=roy&p=3&groups=5&subjects=40", "family=root_share&p=3&q=4&j=3"]
)
def test_on_a_phone_the_answer_is_in_sight(visit, address):
    tab = visit(f"{address}&statistic=0.3")
    for name in ("critical-value", "pvalue", "verdict"):
        assert tab.eval_on_selector(f"#{name}", IN_SIGHT), name


@pytest.mark.parametrize("name", ["p", "subjects", "alpha", "statistic"])
def test_on_a_phone_a_message_is_in_sight_under_its_field(visit, name):
    tab = visit("family=roy&p=3&groups=5&subjects=40")
    tab.fill(f"#{name}", "many")
    tab.evaluate("new Promise(requestAnimationFrame)")
    field, message = (tab.locator(f"#{one}").bounding_box() for one in (name, "message"))
    assert 0 < message["y"] - field["y"] - field["height"] < 20
    assert tab.eval_on_selector("#message", IN_SIGHT)
    assert tab.eval_on_selector(f"#{name}", IN_SIGHT)
    assert tab.locator("[aria-invalid=true]").get_attribute("id") == name


def test_off_the_grid_it_says_what_is_stored_and_how_to_get_the_command(visit):
    tab = visit("family=pillai&p=3&q=4&df=350")
    assert "which have p = 2 to 4, q = 2 to 5 and df = " in words(tab, "missing")
    assert tab.eval_on_selector("#missing", IN_SIGHT)
    assert "pip install" in tab.inner_text("#install")
    fill(tab, statistic="3.1")
    assert "always between 0 and 3" in words(tab, "message")
    fill(tab, df="35", statistic="", alpha="0.033")
    assert "The nearest are 0.03 and 0.04" in words(tab, "missing")


@pytest.mark.parametrize(
    ("family", "of_root"),
    [
        ("roy", lambda x: x),
        ("hotelling", lambda x: x),
        ("pillai", lambda x: x / (1 + x)),
        ("roy&scale=theta", lambda x: x / (1 + x)),
        ("wilks", lambda x: 1 / (1 + x)),
    ],
)
def test_manova_with_one_root_is_an_f_test(check, shared_tab, family, of_root):
    designs = [(5, 1, 28), (1, 1, 2), (2, 1, 3), (1, 7, 61), (40, 1, 10**7), (1, 10**5, 10**7)]
    cases, addresses = [], []
    for (p, q, df), alpha in itertools.product(designs, (0.9, 0.033, 1e-7)):
        top, bottom = p * q, df - p + 1
        x, observed = stats.f.isf([alpha, alpha / 2], top, bottom) * top / bottom
        cases.append((of_root(x), alpha / 2))
        size = f"p={p}&groups={q + 1}&subjects={df + q + 1}"
        addresses.append(f"family={family}&{size}&alpha={alpha}&statistic={of_root(observed)}")
    for (value, p), shown in zip(cases, check.read(shared_tab, addresses), strict=True):
        assert float(shown["critical-value"]) == pytest.approx(value, rel=5e-6, abs=0)
        assert float(shown["pvalue"]) == pytest.approx(p, rel=5e-4, abs=0)
        assert shown["verdict"].startswith("Significant")


def test_an_f_test_answers_at_the_ends_of_its_range(check, shared_tab):
    tests = ["statistic=0", "statistic=1", "alpha=1e-299"]
    least, most, far = check.read(shared_tab, [f"family=wilks&p=1&q=1&df=1&{one}" for one in tests])
    assert (least["pvalue"], most["pvalue"], far["critical-value"]) == ("< 1e-300", "1.000", "")


@pytest.mark.parametrize(
    ("family", "typed", "command"),
    [
        ("root_trace", {"rows": "5,000", "columns": "7"}, "--levels 5000,7 "),
        ("root_trace", {"rows": "7", "columns": "1\u202f200"}, "--levels 7,1200 "),
        ("u", {"levels": "3,4,5,000"}, "--levels 3,4,5000 "),
        ("u", {"levels": "3 x 4 x 1,200"}, "--levels 3,4,1200 "),
        ("u", {"levels": "3,4,200"}, "--levels 3,4,200 "),
        ("roy", {"groups": "3", "subjects": "5,000"}, "--df 4997 "),
        ("roy", {"alpha": "0,01", "statistic": "0,992"}, "--alpha 0.01 --statistic 0.992"),
        ("roy", {"alpha": "2.5 %", "statistic": "1,234.5"}, "--alpha 0.025 --statistic 1234.5"),
        ("pillai", {"statistic": "1,250"}, "--statistic 1.25"),  # it cannot be 1250
        ("tracy_widom", {"alpha": "1e\u22123", "statistic": "\u20131,5"}, "0.001 --statistic -1.5"),
    ],
)
def test_numbers_are_taken_as_people_write_them(visit, family, typed, command):
    tab = visit(f"family={family}")
    fill(tab, **typed)
    assert command in words(tab, "command")
    assert tab.is_hidden("#message")


def test_a_field_is_never_split_in_two(visit):
    tab = visit("family=root_trace")
    fill(tab, rows="4,5", columns="9")
    tab.reload()
    assert values(tab, "rows", "columns") == ["4,5", "9"]
    assert "rows must be a whole number of at least 2, not “4,5”" in words(tab, "message")


@pytest.mark.parametrize("alpha", ["95", "95%"])
def test_a_confidence_level_is_told_its_alpha(visit, alpha):
    tab = visit("family=roy")
    fill(tab, alpha=alpha)
    assert words(tab, "message").endswith("For 95% confidence, write 0.05.")


def test_the_title_holds_the_answer(visit):
    tab = visit("family=pillai&p=3&q=4&df=35")
    assert tab.title() == "Pillai's trace, p = 3, q = 4, df = 35, \u03b1 = 0.05: 0.511302"
    fill(tab, statistic="0.6")
    assert tab.title().endswith(f"; statistic 0.6, p-value {tab.inner_text('#pvalue')}")
