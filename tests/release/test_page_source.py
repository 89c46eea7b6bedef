"""What is true of the lookup page without a browser."""

import re

import pytest

from tablegen._families import FAMILIES
from tablegen._families.dimensions import LEVEL_COLUMNS
from tablegen._release.page import designs
from tablegen._release.page.ranges import stored_range


@pytest.mark.parametrize("name", FAMILIES)
def test_every_field_of_a_family_has_a_label(name):
    labels = designs.rules(FAMILIES[name])["labels"]
    assert set(labels) - {"groups", "subjects"} == set(FAMILIES[name].columns) - set(LEVEL_COLUMNS)
    assert all(labels.values())


@pytest.mark.parametrize(
    ("name", "ranges", "by_levels", "said"),
    [
        ("roy", {}, False, "p = 2 to 6, q = 2 to 10 and df = 2 to 200"),
        (
            "roy",
            {"p": [2], "q": [3, 4], "df": [9, 20]},
            False,
            "p = 2, q = 3 or 4 and df = 9 or 20",
        ),
        (
            "roy",
            {"p": [2, 3], "q": [2], "df": [9]},
            False,
            "p = 2, q = 2 or 3 and df = 8 or 9, though not in every combination",
        ),
        ("piepho", {}, True, "3 to 10 rows by 2 to 20 columns"),
        ("lenth", {"n": range(10, 200, 10)}, False, "n = some of 10 to 190"),
        ("root_trace", {}, True, "3 to 51 rows by 3 to 201 columns"),
        ("kksa", {}, True, "4 to 10 rows by 2 to 20 columns"),
        ("u", {}, True, "3 factors of 3 to 20 levels or 4 factors of 3 to 6 levels"),
        ("root_ratio", {}, False, "p = 2 to 15, q = 2 to 60 and j = 2 to 5 or the last"),
        ("top_share", {}, False, "p = 2 to 15, q = 2 to 60 and c = 1 to 4"),
        ("lnk", {}, False, "n = 3 to 127 and any k"),
    ],
)
def test_a_grid_in_words(name, ranges, by_levels, said):
    cells = list(FAMILIES[name].grid("full", ranges))
    assert stored_range(FAMILIES[name], cells, by_levels) == said


def test_no_two_families_have_one_title():
    assert len({family.description.title for family in FAMILIES.values()}) == len(FAMILIES)


def test_the_usual_choice_is_the_combined_test_alone():
    usual = [name for name, one in FAMILIES.items() if "usual choice" in one.description.purpose]
    assert usual == ["min_p"]


def test_malik_is_not_recommended_for_outliers():
    purpose = FAMILIES["malik"].description.purpose
    assert "no power" in purpose
    assert not re.search("Finds|outlier", purpose)


def test_the_published_page_is_at_most_16_megabytes_and_names_no_other_file(published_page):
    assert published_page.stat().st_size <= 16_000_000
    text = re.sub(r'<script type="application/json".*\n', "", published_page.read_text("utf-8"))
    assert re.findall(r'\b(?:src|href)="(.*?)"', text) == ["data:,"]
    assert not re.search(r"https?:|@import|^import |innerHTML|\beval\b", text, re.MULTILINE)
