"""The lookup page in Chromium. Any request or script error fails the test that caused it."""

import contextlib
import json
import random
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import tablegen
from tablegen import _store
from tablegen._cli import main
from tablegen._families import FAMILIES
from tablegen._families.sizes import Manova
from tablegen._query.source import Source
from tablegen._release.documents import Credit
from tablegen._release.page import PAGE, page

FORMAT_1 = Path(__file__).parents[1] / "data" / "format-1"
MARKUP = "</script><b id=planted>bold</b> & more"


@pytest.fixture(scope="module")
def shared_tab(check, browser, published_page):
    permissions = ["clipboard-read", "clipboard-write"]
    with check.opened(browser, published_page, permissions=permissions) as tab:
        tab.set_default_timeout(60_000)
        yield tab


@pytest.fixture
def tab(check, shared_tab):
    shared_tab.set_viewport_size({"width": 1150, "height": 800})
    check.read(shared_tab, [""])
    return shared_tab


@pytest.fixture
def ask(check, tab):
    return lambda address: check.read(tab, [address])[0]


def run(command):
    result = CliRunner().invoke(main, shlex.split(command)[1:], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def page_of(folder, out):
    (out / PAGE).write_bytes(page(_store.open_set(folder)))
    return out / PAGE


def agreement(check, tab, tables, count):
    queries = check.random_queries(tables, count)
    return check.compare(tables, queries, check.read(tab, [query.address for query in queries]))


def test_it_opens_with_a_published_example(tab):
    assert tab.inner_text("#critical-value") == "0.832487"
    assert tab.inner_text("#pvalue") == "0.003876"
    assert tab.inner_text("#verdict").startswith("Significant at")
    assert "Boik and Marasinghe (1989)" in tab.inner_text("#note")
    assert "Data version" in tab.inner_text("#citation")


def test_a_thousand_random_queries_agree_with_the_package(check, tab, published):
    found = agreement(check, tab, published, 1000)
    assert found.faults == []
    assert len(found.relative) > 850
    assert found.bounds > 10


def test_the_comparison_notices_a_wrong_digit(check, ask, published):
    query = check.Query(FAMILIES["u"], (3, 3, 4, 0, 0, 0), 0.05, 0.9237)
    right = ask(query.address)
    assert not check.compare(published, [query], [right]).faults
    for wrong in [{"critical-value": "0.832488"}, {"pvalue": "0.003881"}, {"verdict": "Not"}]:
        assert len(check.compare(published, [query], [right | wrong]).faults) == 1


def test_values_beside_the_end_of_a_support_keep_their_digits(check, tab, published):
    queries = []
    for name in ("root_trace", "tusell", "root_ratio"):
        cell = FAMILIES[name].cell(p=2, q=2)
        rows = published.table(name).rows(cell)
        between = (rows.value[1:] + rows.value[:-1]) / 2
        pairs = zip(rows.alpha[1:].tolist(), between.tolist(), strict=True)
        queries += [check.Query(FAMILIES[name], cell, *pair) for pair in pairs]
    answers = check.read(tab, [query.address for query in queries])
    assert check.compare(published, queries, answers).faults == []


def test_a_set_of_the_first_release_gives_a_working_page(check, browser, tmp_path):
    with check.opened(browser, page_of(FORMAT_1, tmp_path)) as tab:
        assert agreement(check, tab, _store.open_set(FORMAT_1), 60).faults == []
        (extra,) = check.read(tab, ["family=lnk&n=7&k=2&alpha=0.033"])
        value = tablegen.critical_value("lnk", 0.033, n=7, k=2, tables=FORMAT_1)
        assert float(extra["critical-value"]) == pytest.approx(value, rel=1e-3)


def test_a_users_own_families_give_a_working_page(check, browser, tmp_path):
    own = tmp_path / "own"
    ranges = "--n 7 --m1 2:4 --m2 3:4 --draws 3000 --jobs 1"
    run(f"tablegen build lenth tukey mandel {ranges} --out {shlex.quote(str(own))}")
    with check.opened(browser, page_of(own, tmp_path)) as tab:
        assert tab.is_visible("#critical-value")
        assert agreement(check, tab, _store.open_set(own), 90).faults == []
        # A seventh of the effects equal the median, so the p-value jumps at 2/3.
        atom, absent = check.read(tab, ["family=lenth&n=7&statistic=0.6667", "family=u"])
        assert " to " in atom["pvalue"]
        assert not absent["critical-value"]
        assert absent["command"].startswith("tablegen query u --levels")


def designs_of(family, generator):
    """Designs on both sides of every rule: too small, too large, stored and not."""
    sizes = [1, 2, 2, 3, 3, 3, 4, 4, 5, 7, 12, 22, 23, 40, 111, 112, 201, 202, 10_001, 100_002]
    for _ in range(40):
        levels = tuple(generator.choices(sizes, k=generator.choice([2, 2, 2, 2, 3, 4])))
        ways = [{"levels": levels}] * 3
        ways += [{"p": levels[0], "q": levels[1]}] * ("p" in family.columns)
        ways += [{"p": levels[0], "q": levels[1]}] * 20 * (("levels",) not in family.size.forms)
        ways += [{"n": levels[0]}] * 9 * ("n" in family.columns)
        ways += [{"beta": generator.randrange(6)}] * 60 * ("beta" in family.columns)
        design = dict(generator.choice(ways))
        for name in [name for name in ("j", "c", "k", "df", "factor") if name in family.columns]:
            last = [min(levels) - 2, min(levels) - 1]
            last += [levels[0] - 1, levels[0], 199, 203] * (name == "df")
            design[name] = generator.choice([None, 0, 1, 1, 2, 2, 3, *last])
        yield design


def test_the_page_takes_refuses_and_finds_the_designs_that_the_package_does(check, tab, published):
    generator = random.Random(0)
    cases = [(one, design) for one in FAMILIES.values() for design in designs_of(one, generator)]
    cases += [
        (FAMILIES["top_share"], {"levels": (90, 30), "c": 1}),
        (FAMILIES["root_leading"], {"levels": (30, 90), "c": 28}),
        (FAMILIES["w"], {"levels": (9, 2, 7)}),
    ]
    answers = check.read(tab, [check.address(family.name, **design) for family, design in cases])
    query, outcomes = main.get_command(None, "query"), []
    for (family, design), shown in zip(cases, answers, strict=True):
        case = family.name, design, shown
        try:
            cell = family.cell(**design)
        except ValueError:
            assert shown["message"], case
            assert not shown["critical-value"] + shown["command"], case
            outcomes.append("refused")
            continue
        given = query.make_context("query", shlex.split(shown["command"])[2:]).params
        names = {*design, "levels", "n"}
        assert family.cell(**{name: given[name] for name in names}) == cell, case
        if family.name == "mauchly":
            stored = published.table("tusell").rows(cell) is not None
            assert bool(shown["critical-value"]) == stored, case
            continue
        stored = Source(family, published.folder).rows(cell) is not None
        is_f_test = isinstance(family.size, Manova) and cell[0] == 1
        assert bool(shown["critical-value"]) == (stored or is_f_test), case
        if stored:
            asked = check.Query(family, cell, 0.05 if family.tail else None, None)
            assert check.compare(published, [asked], [shown]).faults == []
        outcomes.append(stored)
    assert min(map(outcomes.count, ["refused", True, False])) > 50


def test_the_range_of_a_statistic_is_known_in_every_design(check, tab):
    generator, supports = random.Random(1), {}
    for family in FAMILIES.values():
        for design in list(designs_of(family, generator))[:20] if family.tail else ():
            with contextlib.suppress(ValueError):
                address = check.address(family.name, **design, statistic=-1)
                supports[address] = family.support(family.cell(**design))
    for (address, support), shown in zip(
        supports.items(), check.read(tab, [*supports]), strict=True
    ):
        ends = re.search(r"always (?:between|at least) (\S+?)(?: and (\S+))?\. ", shown["message"])
        said = [float(end or "inf") for end in ends.groups()] if ends else [-np.inf, np.inf]
        assert said == pytest.approx(support, rel=1e-5, abs=0), address
    assert len(supports) > 200


@pytest.mark.parametrize(
    ("address", "said"),
    [
        ("family=u&levels=2,2,5", "factors must make a table of at least 3 \u00d7 3"),
        ("family=root_trace&levels=2,9", "the table must be at least 3 \u00d7 3"),
        ("family=root_trace&levels=4.5,9", "rows must be a whole number of at least 2, not “4.5”"),
        ("family=lbi&levels=300,300", "larger than tablegen can compute"),
        ("family=root_trace&levels=4,9&p=3&q=8", "not both"),
        ("family=root_trace&levels=4,9&k=2", "The address has “k”"),
        ("family=lnk&n=7&k=7", "k must be a whole number from 1 to 6 when n = 7"),
        ("family=roy&p=4&q=3&df=3", "df must be a whole number from 4 to 10,000,000 when p = 4"),
        ("family=roy&p=4&q=3&df=30&scale=theta&statistic=1.3", "Theta is always below 1"),
        ("family=roy&p=4&groups=3&subjects=6", "subjects must be a whole number from 7 to"),
        ("family=roy&p=4&groups=3&df=30", "Give groups, or df, but not both"),
        ("family=roy&p=4&q=3&df=30&scale=t", "The scale must be"),
        ("family=mauchly&p=4&q=3", "q must be a whole number from 4 to"),
        ("family=mauchly&p=4&q=11&statistic=1.2", "always between 0 and 1"),
        ("family=tracy_widom&beta=3", "beta must be one of 1, 2, 4"),
        ("family=u&levels=3,3,4&alpha=5", "For 5%, write 0.05"),
        ("family=u&levels=3,3,4&alpha=0", "between 0 and 1"),
        ("family=u&levels=3,3,4&statistic=0.2", "always between 0.25 and 1"),
        ("family=u&levels=3,3,40&statistic=1.2", "is impossible"),
        ("family=roy&p=4&q=3&df=30&statistic=1,250", "could be 1.25 or 1250"),
        ("family=u&levels=3,3,4&statistic=1e999", "must be a finite number"),
        ("family=constructor&levels=3,3", "no test named “constructor”"),
        ("%E0%A4%A", "No test is named"),
    ],
)
def test_an_impossible_query_gets_a_message_and_no_verdict(ask, address, said):
    shown = ask(address)
    assert said in shown["message"]
    assert not shown["pvalue"] + shown["verdict"]


@pytest.mark.parametrize("name", ["family", "levels", "alpha", "statistic", "c", MARKUP])
def test_text_in_the_address_stays_text(check, tab, ask, name):
    text = "<b/id=planted>,5" if name == "levels" else MARKUP
    parts = {"family": "top_share", "levels": "5,6", "c": "2", name: text}
    shown = ask(check.address(**parts))
    assert f"“{text[:14]}" in shown["message"]
    assert "<" not in shown["command"]
    assert tab.locator("#planted").count() == 0


def test_text_in_a_manifest_or_a_credit_stays_text(check, browser, tmp_path):
    tables = _store.open_set(shutil.copytree(FORMAT_1, tmp_path / "copy"))
    for table in tables.names:
        tables.table(table)
    tables.manifest["data_version"], url = MARKUP, "https://example.org/?a=1&copy=2"
    (tmp_path / PAGE).write_bytes(page(tables, Credit([f"$data {MARKUP}"], url)))
    with check.opened(browser, tmp_path / PAGE) as tab:
        citation = tab.inner_text("#citation")
        assert (citation.count(MARKUP), citation[:5], citation.split()[-1]) == (2, "$data", url)


def test_outside_the_tables_it_gives_a_command_that_answers(ask, tab):
    shown = ask("family=root_trace&levels=3,300&alpha=0.01&statistic=0.6")
    assert not shown["critical-value"] + shown["pvalue"]
    assert "outside the stored tables" in tab.inner_text("#missing")
    found = json.loads(run(f"{shown['command']} --json"))
    assert found["dimensions"] == {"p": 2, "q": 299}
    assert (found["alpha"], found["statistic"], found["source"]) == (0.01, 0.6, "computed")


@pytest.mark.parametrize(
    "address",
    [
        "family=roy&p=4&q=3&df=500&scale=theta&statistic=0.03",
        "family=mandel&levels=5,4&statistic=3",
        "family=main_effect&levels=4,5&c=1&factor=both&statistic=3",
        "family=tracy_widom&alpha=0.033&statistic=-1.5",
    ],
)
def test_its_python_gives_what_its_command_gives(ask, tab, address):
    found = json.loads(run(f"{ask(address)['command']} --json"))
    opening, *calls = tab.inner_text("#python").splitlines()
    assert opening == "import tablegen"
    answers = [eval(call, {"tablegen": tablegen}) for call in calls]
    assert answers == pytest.approx([found["critical_value"], found["pvalue"]], rel=1e-12)


def test_roys_root_is_taken_and_given_on_either_scale(ask, tab):
    design = "family=roy&p=4&q=3&df=56&alpha=0.05"
    law = tablegen.distribution("roy", p=4, q=3, df=56)
    x = law.isf(0.05)
    values = f"{x:.6f}", f"{x / (1 + x):.6f}"
    assert values[0].startswith("0.31966")
    for address, value, other in [
        (f"{design}&statistic=0.25", *values),
        (f"{design}&scale=theta&statistic=0.2", *values[::-1]),
    ]:
        shown = ask(address)
        assert shown["critical-value"] == value
        assert other in tab.inner_text("#scales")
        assert float(shown["pvalue"]) == pytest.approx(law.sf(0.25), rel=1e-3)
        assert shown["command"].endswith("--statistic 0.25")


@pytest.mark.parametrize(("p", "q"), [(2, 2), (4, 11), (7, 30), (15, 15), (15, 60)])
def test_mauchlys_w_from_tusells_table_is_its_own_distribution(ask, p, q):
    law = tablegen.distribution("mauchly", p=p, q=q)
    shown = ask(f"family=mauchly&p={p}&q={q}&alpha=0.01&statistic={law.ppf(0.0234)}")
    assert float(shown["critical-value"]) == pytest.approx(law.ppf(0.01), rel=5e-6)
    assert float(shown["pvalue"]) == pytest.approx(0.0234, rel=1e-3)
    assert shown["verdict"].startswith("Not significant")


def test_tracy_widom_has_negative_values_and_a_plot_that_shows_them(ask, tab):
    shown = ask("family=tracy_widom&beta=2&statistic=\u22121.5")
    law = tablegen.distribution("tracy_widom", beta=2)
    assert shown["critical-value"] == f"{law.isf(0.05):.6f}" == "-0.232474"
    assert float(shown["pvalue"]) == pytest.approx(law.sf(-1.5), rel=1e-3)
    assert {"-4", "0"} <= set(tab.locator("#plot > text").all_text_contents())


def test_the_addresses_in_the_manual_have_answers(ask):
    manual = (Path(__file__).parents[2] / "docs" / "lookup-page.md").read_text("utf-8")
    addresses = re.findall(r"(?m)^index\.html#(.*)", manual)
    assert addresses
    assert all(ask(address)["critical-value"] for address in addresses)


def test_a_size_is_given_by_levels_or_by_p_and_q(ask, tab):
    ask("family=root_trace&levels=6,19")
    tab.select_option("#way", "p")
    assert (tab.input_value("#p"), tab.input_value("#q")) == ("5", "18")
    assert tab.inner_text("#critical-value") == "0.453111"
    tab.fill("#q", "20")
    tab.select_option("#way", "levels")
    assert (tab.input_value("#rows"), tab.input_value("#columns")) == ("6", "21")


def test_a_level_or_a_tail_that_is_not_stored_is_not_guessed(ask):
    shown = ask("family=root_trace&levels=19,6&alpha=0.033&statistic=0.65302")
    assert (shown["critical-value"], shown["pvalue"]) == ("", "< 1e-6")
    assert shown["verdict"].startswith("Significant")
    assert not ask("family=root_trace&levels=19,6&alpha=1e-9&statistic=0.65302")["verdict"]


@pytest.mark.parametrize(
    "address",
    [
        "family=u&levels=3,3,4&alpha=0.05",
        "family=tusell&levels=12,20&alpha=0.1",  # the lower tail, on a logarithmic axis
        "family=tracy_widom&beta=2&alpha=0.1",  # on both sides of 0
        "family=root_trace&levels=3,3&alpha=0.25",  # crowded against 1
        "family=adjacent_ratio&levels=8,8&alpha=0.05",  # simulated, with a heavy tail
    ],
)
def test_the_shaded_area_is_the_size_of_the_test(ask, tab, address):
    ask(address)
    points = tab.get_attribute("#plot .curve", "d")[1:].split("L")
    x, y = np.array([point.split(",") for point in points], dtype=float).T
    left, top, width, height = (
        float(tab.get_attribute("#beyond rect", name)) for name in ("x", "y", "width", "height")
    )
    area = np.append(0, np.cumsum(np.diff(x) * (top + height - (y[1:] + y[:-1]) / 2)))
    shaded = np.diff(np.interp([left, left + width], x, area / area[-1])).item()
    assert shaded == pytest.approx(float(address.rpartition("=")[2]), rel=0.05)


def test_the_keyboard_alone_asks_copies_and_moves_to_a_nearby_design(tab):
    def tab_to(selector):
        for _ in range(20):
            tab.keyboard.press("Tab")
            if tab.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab.focus("#family")
    tab.keyboard.type("Johnson")
    for selector, text in [("#rows", "19"), ("#columns", "6"), ("#statistic", "0.5")]:
        tab_to(selector)
        tab.keyboard.type(text)
    tab.keyboard.press("Enter")
    assert tab.inner_text("#critical-value") == "0.453111"
    assert tab.url.endswith("#family=root_trace&levels=19,6&alpha=0.05&statistic=0.5")

    tab_to("#copy-table")
    tab.keyboard.press("Enter")
    tab.wait_for_selector("#copy-table:text('Copied')")
    head, *lines = tab.evaluate("navigator.clipboard.readText()").splitlines()
    alphas = [float(cell.split()[-1]) for cell in head.split("\t")[1:]]
    assert len(lines) == 7
    for design, *values in (line.split("\t") for line in lines):
        levels = tuple(map(int, design.split("\u00d7")))
        right = tablegen.critical_value("root_trace", alphas, levels=levels)
        assert list(map(float, values)) == pytest.approx(right, abs=5e-7)

    tab_to("#designs a")
    tab.keyboard.press("Enter")
    tab.wait_for_selector("#heading-design:text('19 \u00d7 3')")
    assert (tab.input_value("#columns"), tab.inner_text(":focus")) == ("3", "19 \u00d7 3")
    tab.go_back()
    tab.wait_for_selector("#critical-value:text('0.453111')")
    assert tab.input_value("#statistic") == "0.5"


BROKEN_WORDS = """() => [...document.querySelectorAll("label")].flatMap(({ firstChild: text }) =>
  [...text.data.matchAll(/\\S+/g)].filter(({ 0: word, index }) => {
    const range = new Range();
    range.setStart(text, index);
    range.setEnd(text, index + word.length);
    const [first, ...others] = range.getClientRects();
    return others.length || first?.right > text.parentNode.getBoundingClientRect().right + 1;
  }).map(([word]) => word))"""


def test_every_test_opens_with_an_answer_that_fits_a_phone(tab, published):
    tab.set_viewport_size({"width": 320, "height": 640})
    for name in FAMILIES:
        tab.select_option("#family", name)
        seen = tab.evaluate("""() => ({
          width: document.documentElement.scrollWidth,
          unlabelled: [...document.querySelectorAll("input, select")].filter((x) => !x.labels[0]),
          shown: ["message", "critical", "nearby"].map((id) => !document.getElementById(id).hidden),
        })""")
        assert (seen["width"], seen["unlabelled"]) == (320, []), name
        assert tab.evaluate(BROKEN_WORDS) == [], name
        assert not seen["shown"][0], name
        assert all(seen["shown"][1:]) or name not in published.names, name
    tab.select_option("#family", "roy")
    tab.select_option("#way", "q")
    assert tab.evaluate(BROKEN_WORDS) == []
