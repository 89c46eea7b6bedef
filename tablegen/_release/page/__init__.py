"""The lookup page: one HTML file with a table set inside it, which works from disk.

`designs` says which designs each test takes, `ranges` which of them are stored, `contents` which
tables the page holds, and `packing` writes their numbers. The page's own source is in `web/`. Its
modules are joined into one script, so their top-level names must differ, and they may import only
by name. To lint and format them, run `npx @biomejs/biome@2.6.11 check --write`.
"""

import html
import json
import re
import string
from collections.abc import Mapping
from importlib import resources
from typing import Any

from tablegen._families import FAMILIES
from tablegen._families.description import Heading
from tablegen._query.critical import DEFAULT_ALPHA
from tablegen._release import documents
from tablegen._release.page import designs, packing
from tablegen._release.page.contents import THETA, PageTable, page_tables
from tablegen._store import TableSet

PAGE = "index.html"

# Boik and Marasinghe (1989), section 4.
FIRST_EXAMPLE = (
    "u",
    {"levels": (3, 3, 4)},
    "0.9237",
    "This example is the tobacco experiment of Boik and Marasinghe (1989). "
    "Choose your own test and design.",
)


def page(tables: TableSet, credit: documents.Credit | None = None) -> bytes:
    # Each table is an element of its own, which the browser parses only when it is asked for.
    held = page_tables(tables)
    data = [_data("catalogue", _catalogue(held))]
    data += [_data(f"table-{name}", packing.packed(table)) for name, table in held.items()]
    filled = string.Template(_source(PAGE)).substitute(
        style=_source("style.css"),
        script=_bundle("main.js", set()),
        data="\n".join(data),
        citation=html.escape(documents.reference(tables.manifest, credit or documents.Credit())),
    )
    return filled.encode()


def _catalogue(held: Mapping[str, PageTable]) -> dict[str, Any]:
    """Every family, stored or not, and the query that the page opens with."""
    menu = sorted(
        FAMILIES.values(),
        key=lambda one: (list(Heading).index(one.description.heading), not one.description.leads),
    )
    families: dict[str, Any] = {
        (name := family.name): {
            **{key: x for key, x in family.description._asdict().items() if key != "latex"},
            **designs.rules(family, held[name].cells if name in held else []),
            "name": name,
            "tail": family.tail,
            "breaks": family.breaks,
            "stored": name in held,
            "theta": THETA if name == "roy" else None,
        }
        for family in menu
    }
    name = next((name for name in families if name in held), menu[0].name)
    first = {"query": {"family": name, **families[name]["example"]}, "note": ""}
    name, dimensions, statistic, note = FIRST_EXAMPLE
    if name in held and (cell := FAMILIES[name].cell(**dimensions)) in held[name].cells:
        query = {"family": name, **designs.address(FAMILIES[name], cell), "statistic": statistic}
        first = {"query": query, "note": note}
    return {"families": families, "first": first, "alpha": DEFAULT_ALPHA, "digits": packing.DIGITS}


def _data(name: str, content: Any) -> str:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return f'<script type="application/json" id="{name}">{text}</script>'


def _source(name: str) -> str:
    return resources.files(__name__).joinpath("web", name).read_text(encoding="utf-8")


def _bundle(name: str, included: set[str]) -> str:
    """A module after those that it imports, as one script: a page on disk can import nothing."""
    if name in included:
        return ""
    included.add(name)
    imports = re.compile(r'^import \{[\w\s,]*\} from "\./(\w+\.js)";\n', re.MULTILINE)
    source = _source(name)
    earlier = [_bundle(other, included) for other in imports.findall(source)]
    return "".join(earlier) + re.sub(r"(?m)^export ", "", imports.sub("", source))
