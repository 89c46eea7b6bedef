"""What is true of the lookup page without a browser."""

import re

import pytest

from tablegen._families import FAMILIES
from tablegen._families.base import LEVEL_COLUMNS
from tablegen._release.words import WORDS


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_has_its_words(name):
    assert name in WORDS, f"describe {name} in tablegen/_release.words.py"
    assert set(WORDS[name].labels) == set(FAMILIES[name].columns) - {"p", "q", *LEVEL_COLUMNS}


def test_no_two_families_have_one_title():
    assert len({words.title for words in WORDS.values()}) == len(FAMILIES)


def test_the_published_page_is_at_most_15_megabytes_and_names_no_other_file(published_page):
    assert published_page.stat().st_size <= 15_000_000
    text = re.sub(r'<script type="application/json".*\n', "", published_page.read_text("utf-8"))
    assert re.findall(r'\b(?:src|href)="(.*?)"', text) == ["data:,"]
    assert not re.search(r"https?:|@import|^import |innerHTML|\beval\b", text, re.MULTILINE)
