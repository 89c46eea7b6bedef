"""Hold the lookup page to a whole table set, in Chromium.

    python scripts/validation/check_page.py [--tables DIR] [--screenshot docs/lookup-page.png]

The first answer is timed from the start of navigation to the first frame that shows it, in a new
browser context each time, for the largest table: the median of five. Run it on an idle machine.
Queries are drawn evenly over the tables, then over their designs and levels, and reach the page
through its address. What it displays is compared with `lookup` and `pvalue`.
"""

import argparse
import os
import random
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np
from playwright.sync_api import Browser, Page, sync_playwright

import tablegen
from tablegen import _store
from tablegen._families import get_family
from tablegen._families.base import CONVENTIONAL_ALPHAS, Cell, Family
from tablegen._present.digits import supported
from tablegen._query.interpolation import Knots
from tablegen._release.page import PAGE, page
from tablegen._release.page.packing import DIGITS
from tablegen._store import TableSet

MOST_BYTES = 16_000_000
MOST_SECONDS = 2.0
MOST_RELATIVE = 1e-3
QUERIES = 1000

_QUIET = ["--disable-gpu", "--disable-quic"]  # Playwright turns off the background services
# The page's script has run by DOMContentLoaded, and a frame is drawn before the timer that it sets.
_PAINTED = """window.painted = new Promise((done) => addEventListener("DOMContentLoaded", () =>
  requestAnimationFrame(() => setTimeout(() => done(performance.now())))))"""
_READ = """async (addresses) => {
  const ids = ["critical-value", "critical-origin", "pvalue", "verdict", "message", "command"];
  const text = (node) => (node.closest("[hidden]") ? "" : node.textContent);
  const answers = [];
  for (const address of addresses) {
    // The event of a navigation, without the browser's own work, which would take most of the time.
    const newURL = new URL(`#${address}`, location.href);
    dispatchEvent(new HashChangeEvent("hashchange", { newURL }));
    const shown = ids.map((id) => [id, text(document.getElementById(id))]);
    answers.push(Object.fromEntries(shown));
  }
  return answers;
}"""


@dataclass(frozen=True)
class Query:
    family: Family
    cell: Cell
    alpha: float | None
    statistic: float | None

    @property
    def address(self) -> str:
        given = self.family.dimensions(self.cell)
        return address(self.family.name, **given, alpha=self.alpha, statistic=self.statistic)


@dataclass
class Agreement:
    faults: list[str] = field(default_factory=list)
    relative: list[float] = field(default_factory=list)  # each p-value's difference
    bounds: int = 0  # statistics that the stored quantiles only bracket


def chromium() -> str | None:
    """TABLEGEN_CHROMIUM, or else a Chromium on the path."""
    names = ["chromium", "chromium-browser", "google-chrome"]
    if chosen := os.environ.get("TABLEGEN_CHROMIUM"):
        names = [chosen]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def browsing() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def opened(browser: Browser, file: Path, query: str = "", **options: Any) -> Iterator[Page]:
    """The page in a new context. A request for anything else, or a script's error, is a fault."""
    with browser.new_context(offline=True, **options) as context:
        tab, url, faults = context.new_page(), file.resolve().as_uri(), []
        tab.on("request", lambda sent: None if sent.url == url else faults.append(sent.url))
        tab.on("pageerror", lambda error: faults.append(error.stack or error.message))
        tab.on("console", lambda message: faults.append(message.text))
        tab.add_init_script(_PAINTED)
        tab.goto(f"{url}#{query}" if query else url)
        yield tab
        assert not faults, faults[:3]


def address(family: str, **parts: Any) -> str:
    given = {name: value for name, value in parts.items() if value is not None}
    if isinstance(given.get("levels"), tuple):
        given["levels"] = ",".join(map(str, given["levels"]))
    return urlencode({"family": family, **given}, safe=",")


def read(tab: Page, addresses: list[str]) -> list[dict[str, str]]:
    """What the page displays at each address, by the element's id."""
    return tab.evaluate(_READ, addresses)


def random_queries(tables: TableSet, count: int, seed: int = 0) -> list[Query]:
    generator, queries = random.Random(seed), []
    for turn in range(count):
        table = tables.table(tables.names[turn % len(tables.names)])
        family, dimensions = get_family(table.name), table.arrays()[0]
        (cell,) = table.padded(dimensions[[generator.randrange(len(dimensions))]])
        rows, alpha, statistic = table.rows(cell), None, None
        if family.tail:
            usual = [level for level in CONVENTIONAL_ALPHAS if level in rows.alpha]
            alpha = generator.choice(generator.choice([usual, rows.alpha.tolist()]))
            # Anywhere between two neighbouring rows, or a little outside the first or the last.
            ends = 2 * rows.value[[0, -1]] - rows.value[[1, -2]]
            edges = np.clip([ends[0], *rows.value, ends[1]], *family.support(cell))
            place = generator.uniform(0, len(edges) - 1)
            statistic = float(np.interp(place, range(len(edges)), edges))
        queries.append(Query(family, cell, alpha, statistic))
    return queries


def compare(tables: TableSet, queries: list[Query], answers: list[dict[str, str]]) -> Agreement:
    found = Agreement()
    for query, shown in zip(queries, answers, strict=True):
        faults = [shown["message"]] if shown["message"] else _faults(tables, query, shown, found)
        found.faults += [f"{query.address}: {fault}" for fault in faults]
    return found


def _faults(
    tables: TableSet, query: Query, shown: dict[str, str], found: Agreement
) -> Iterator[str]:
    family, x = query.family, query.statistic
    design = family.dimensions(query.cell) | {"tables": tables.folder}
    entry, support = tablegen.lookup(family.name, query.alpha, **design), family.support(query.cell)

    # The digits are those that `tablegen query` would print, if it stopped at six. The page holds
    # fourteen at most, even beside an end of the support.
    error = entry.error / 10 if entry.draws else entry.error
    printed = supported(entry.value, error, DIGITS, support, exact=not entry.draws)
    if len(Decimal(printed).as_tuple().digits) > 14:
        printed = supported(entry.value, 0.0, 14)
    if shown["critical-value"] != printed:
        yield f"the value {printed} is shown as {shown['critical-value']!r}"
    origin = [word.rstrip(".,") for word in shown["critical-origin"].split()] or ["none"]
    stated = origin[3 if entry.draws else 4]
    if origin[0].lower() != entry.method or float(stated) != entry.error:
        yield f"{entry} is described as {shown['critical-origin']!r}"
    if x is None:
        return

    upper = family.tail == "upper"
    if x != entry.value and shown["verdict"].startswith("Significant") != (
        (x > entry.value) == upper
    ):
        yield f"the verdict is {shown['verdict']!r}"
    least, most = _bracket(tables, query)
    if least < most:
        found.bounds += 1
        if _shown_bracket(shown["pvalue"]) != (least, most):
            yield f"a p-value from {least} to {most} is shown as {shown['pvalue']!r}"
        return
    p, displayed = tablegen.pvalue(family.name, x, **design), _shown_bracket(shown["pvalue"])
    found.relative.append(max(abs(end / p - 1) for end in displayed))
    if not found.relative[-1] <= MOST_RELATIVE:
        yield f"the p-value {p} is shown as {shown['pvalue']!r}"


def _bracket(tables: TableSet, query: Query) -> tuple[float, float]:
    """The package's bounds on the p-value, before it computes anything."""
    family, rows = query.family, tables.table(query.family.name).rows(query.cell)
    support, upper = family.support(query.cell), family.tail == "upper"
    if query.statistic == support[not upper]:
        return 1.0, 1.0
    owners = np.zeros(len(rows.alpha), dtype=np.intp)
    x = np.array([query.statistic])
    found = Knots(rows, owners, np.array([support]), upper, family.breaks).at(x, owners[:1])
    return found.least.item(), found.most.item()


def _shown_bracket(text: str) -> tuple[float, float]:
    text = {"not stored": "0 to 1"}.get(text, text).replace("<", "0 to")
    ends = (f"{text[1:]} to 1" if text.startswith(">") else text).split(" to ")
    return float(ends[0]), float(ends[-1])


def first_answer(browser: Browser, file: Path, query: str) -> tuple[float, float]:
    """Seconds by the wall clock, and CPU seconds of the page's process."""
    with opened(browser, file, query) as tab:
        seconds = tab.evaluate("window.painted") / 1000
        session = tab.context.new_cdp_session(tab)
        session.send("Performance.enable")
        metrics = session.send("Performance.getMetrics")["metrics"]
        assert tab.is_visible("#critical-value")
        return seconds, next(one["value"] for one in metrics if one["name"] == "ProcessTime")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", default=_store.published())
    parser.add_argument("--queries", type=int, default=QUERIES)
    parser.add_argument("--screenshot", type=Path, help="Also save the opening view here.")
    options = parser.parse_args()
    if not chromium():
        sys.exit("no Chromium on the path or at TABLEGEN_CHROMIUM")
    print(__doc__.split("\n\n", 2)[2])
    tables, start = _store.open_set(options.tables), time.process_time()
    content = page(tables)
    print(f"{len(content) / 1e6:.2f} MB, made in {time.process_time() - start:.1f} CPU seconds")
    queries = random_queries(tables, options.queries)
    largest = max(queries, key=lambda one: tables.manifest["tables"][one.family.name]["rows"])

    with tempfile.TemporaryDirectory() as folder, browsing() as browser:
        file = Path(folder, PAGE)
        file.write_bytes(content)
        seconds, cpu = np.median(
            [first_answer(browser, file, largest.address) for _ in range(5)], 0
        )
        print(f"first answer in {seconds:.2f} s ({cpu:.2f} s of CPU), Chromium {browser.version}")
        with opened(browser, file, viewport={"width": 1150, "height": 760}) as tab:
            if options.screenshot:
                tab.screenshot(path=options.screenshot, full_page=True)
            found = compare(tables, queries, read(tab, [query.address for query in queries]))
    print(f"{len(queries):,} queries, {len(found.faults)} faults, no network request")
    worst = max(found.relative, default=0.0)
    print(f"{len(found.relative):,} p-values within {worst:.1e} relative; {found.bounds} bounds")
    if len(content) > MOST_BYTES:
        found.faults.append(f"the page is over {MOST_BYTES:,} bytes")
    if seconds > MOST_SECONDS:
        found.faults.append(f"the first answer took over {MOST_SECONDS} s")
    if found.faults:
        sys.exit("\n".join(found.faults[-20:]))


if __name__ == "__main__":
    main()
