"""The report as plain text."""

from collections.abc import Iterator

from tablegen._labels import printable
from tablegen._report.entries import BY_NAME
from tablegen._report.plan import Report
from tablegen._report.wording import number, pvalue, some, wrapped


def as_text(report: Report, source: str) -> str:
    blocks = [_reading(report, source), _verdicts(report), _details(report), _reasons(report)]
    return "\n\n".join(filter(None, ("\n".join(map(printable, block)) for block in blocks)))


def _reading(report: Report, source: str) -> Iterator[str]:
    layout = report.case.layout
    labels = list(layout.labels)
    kind = "table"
    if layout.treatments is not None:
        kind = "Latin square"
        labels.append(tuple(sorted(set(layout.treatments.ravel().tolist()))))
    yield f"Read {source} as a {' x '.join(map(str, layout.values.shape))} {kind}."
    yield f"  Response: {layout.response}"
    for factor, levels in zip(layout.factors, labels, strict=True):
        shown = ", ".join(printable(level, 24) for level in some(levels))
        yield f"  Factor {factor}, {len(levels)} levels: {shown}"
    for note in layout.notes:
        yield from wrapped(note, "  ")


def _verdicts(report: Report) -> Iterator[str]:
    tests = {name: result for name, result in report.tests.items() if not BY_NAME[name].follow_up}
    if not tests:
        yield "No test can be made."
        return
    ways, alpha = report.case.layout.values.ndim, report.case.settings.alpha
    subject = "additivity" if ways == 2 else f"the {ways}-factor interaction"
    rows = [(f"Tests of {subject}", "Statistic", "Critical", "p-value", f"Verdict at {alpha:g}")]
    for name, result in tests.items():
        verdict = "interaction" if result.reject else "none detected"
        numbers = number(result.statistic), number(result.critical_value), pvalue(result)
        rows.append((_title(report, name), *numbers, verdict))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for title, *cells, verdict in rows:
        aligned = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=False))
        yield "  ".join([title.ljust(widths[0]), *aligned, verdict])
    yield ""
    found = sum(result.reject for result in tests.values())
    if not found:
        summary = "No interaction is detected, which does not show that there is none."
    elif len(tests) == 1:
        summary = "Additivity is rejected."
    else:
        summary = f"Interaction is found by {found} of the {len(tests)} tests."
    if len(tests) > 1:
        summary += (
            " The tests are several looks at the same data, each for its own pattern, and the "
            "level holds only for one chosen beforehand."
        )
    for sentence in [summary, *report.notes]:
        yield from wrapped(sentence)


def _details(report: Report) -> Iterator[str]:
    for name, result in report.tests.items():
        parts = list(BY_NAME[name].sentences(result))
        if sentences := " ".join(part for part in parts if part[0] != " "):
            yield from wrapped(f"{_title(report, name)}: {sentences}", hanging="  ")
        yield from (part for part in parts if part[0] == " ")
    simulated: dict[int, list[str]] = {}
    for name, result in report.tests.items():
        if result.draws:
            simulated.setdefault(result.draws, []).append(_title(report, name).split(" (")[0])
    for draws, titles in simulated.items():
        yield from wrapped(f"Simulated with {draws:,} draws: {', '.join(titles)}.", hanging="  ")


def _reasons(report: Report) -> Iterator[str]:
    grouped: dict[str, list[str]] = {}
    for name, reason in report.not_applicable.items():
        grouped.setdefault(reason, []).append(_title(report, name).split(" (")[0])
    if grouped:
        yield "Not run"
    for reason, titles in grouped.items():
        yield from wrapped(f"{'; '.join(titles)}: {reason.rstrip('.')}.", "  ", "    ")


def _title(report: Report, name: str) -> str:
    return BY_NAME[name].title(report.case)
