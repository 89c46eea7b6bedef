"""What is true of the lookup page without a browser."""

import re

import pytest

from tablegen._families import FAMILIES
from tablegen._families.dimensions import LEVEL_COLUMNS
from tablegen._release.page import designs


@pytest.mark.parametrize("name", FAMILIES)
def test_every_field_of_a_family_has_a_label(name):
    labels = designs.rules(FAMILIES[name])["labels"]
    assert set(labels) == set(FAMILIES[name].columns) - set(LEVEL_COLUMNS)
    assert all(labels.values())


def test_no_two_families_have_one_title():
    assert len({family.description.title for family in FAMILIES.values()}) == len(FAMILIES)


def test_the_usual_choice_is_the_combined_test_alone():
    usual = [name for name, one in FAMILIES.items() if "usual choice" in one.description.purpose]
    assert usual == ["min_p"]


def test_malik_is_not_recommended_for_outliers():
    purpose = FAMILIES["malik"].description.purpose
    assert "no power" in purpose
    assert not re.search("Finds|outlier", purpose)


def test_the_published_page_is_at_most_15_megabytes_and_names_no_other_file(published_page):
    assert published_page.stat().st_size <= 15_000_000
    text = re.sub(r'<script type="application/json".*\n', "", published_page.read_text("utf-8"))
    assert re.findall(r'\b(?:src|href)="(.*?)"', text) == ["data:,"]
    assert not re.search(r"https?:|@import|^import |innerHTML|\beval\b", text, re.MULTILINE)
