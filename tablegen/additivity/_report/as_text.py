"""The report as plain text."""

import re
from collections.abc import Iterable, Iterator

from tablegen._text import printable
from tablegen.additivity import _formatting as fmt
from tablegen.additivity._methods.registry import procedure_named
from tablegen.additivity._methods.tukey_mandel import MandelResult
from tablegen.additivity._report import design, estimate_tables, factorial
from tablegen.additivity._report.interactions import every_interaction, sphericity_note
from tablegen.additivity._report.run import Report
from tablegen.additivity._report.verdict import Verdict, lower_findings, verdict

_HEADINGS = ("Statistic", "Critical", "p-value")


def as_text(report: Report, source: str) -> str:
    answer = verdict(report)
    case, alpha = report.case, report.case.settings.alpha
    found = answer is not None and answer.reject and not case.factorial
    has_anova = (report.tests or case.of_design.lines) and (case.replicated or not case.factorial)
    blocks: list[Iterable[str]] = [
        factorial.reading(case.layout, source) if case.factorial else _reading(report, source),
        _design(report),
        _verdict(report, answer),
        _alternatives(report),
        *factorial.sections(case, report.tests.get(factorial.KEY)),
        fmt.anova_lines(report.anova if has_anova else ()),
        estimate_tables.interactions(() if case.factorial else every_interaction(report), alpha),
        *_evidence(report),
        _details(report, answer),
        estimate_tables.carriers(case.layout.factors, report.level_shares if found else ()),
        estimate_tables.terms(report.tests.get("stepwise")),
        *(
            estimate_tables.slopes(report.data(key), result, found)
            for key, result in report.tests.items()
            if isinstance(result, MandelResult)
        ),
        _notes(report),
        _reasons(report),
    ]
    return "\n\n".join(filter(None, ("\n".join(map(printable, block)) for block in blocks)))


def _reading(report: Report, source: str) -> Iterator[str]:
    layout = report.case.layout
    labels = list(layout.labels)
    kind = "table"
    if layout.treatments is not None:
        kind = "Latin square"
        labels.append(tuple(sorted(set(layout.treatments.ravel().tolist()) - {""})))
    size = " x ".join(map(str, layout.values.shape))
    article = "an" if re.match(r"8|1[18](\d{3})* ", size) else "a"
    yield f"Read {source} as {article} {size} {kind}."
    yield f"  Response: {layout.response}"
    for factor, levels in zip(layout.factors, labels, strict=True):
        shown = ", ".join(fmt.name(level) for level in fmt.some(levels))
        yield f"  Factor {factor}, {len(levels)} levels: {shown}"
    for note in layout.notes:
        yield from fmt.wrapped(note, "  ")
    if empty := report.case.empty_cells:
        cells = layout.values.size
        yield from fmt.wrapped(
            f"{empty:,} of the {cells:,} cells {'is' if empty == 1 else 'are'} empty. The analysis "
            f"uses the {cells - empty:,} observed cells, and does not fill in any value.",
            "  ",
        )


def _design(report: Report) -> Iterator[str]:
    if not report.case.is_of_runs:
        sentences = design.state_design(report.case), design.state_assumption(report.case)
        yield from fmt.wrapped(" ".join(filter(None, sentences)))


def _alternatives(report: Report) -> Iterator[str]:
    if alternatives := design.find_alternatives(report.case):
        yield "The file also fits these designs. If you used one of them, run its command."
    for alternative in alternatives:
        yield from fmt.wrapped(f"{alternative.reading.rstrip('.')}:", "  ")
        yield f"    {alternative.command}"


def _verdict(report: Report, answer: Verdict | None) -> Iterator[str]:
    lower = None if report.case.factorial else lower_findings(report)
    if lower:  # it is one of the caveats, but leads the text
        yield from fmt.wrapped(lower)
    if answer is not None:
        for paragraph in (answer.text, *(text for text in answer.caveats if text != lower)):
            yield from fmt.wrapped(paragraph)
    elif report.tests or report.case.of_design.lines:
        yield "There is no overall verdict. The reason is given under Not run."
    else:
        yield "No test can be run."


def _evidence(report: Report) -> Iterator[list[str]]:
    """A table of tests for each interaction that was tested."""
    combined = report.tests.get("combined")
    adjusted = combined.adjusted if combined and len(combined.adjusted) > 1 else {}
    tables: dict[str, list[tuple[str, ...]]] = {}
    for key, result in report.tests.items():
        if procedure_named(key).role == "evidence" or key in adjusted:
            case, allowing = report.data(key), ""
            if combined and key in adjusted:
                bound = key in combined.bounds
                allowing = fmt.probability(adjusted[key], bound, combined.draws, combined.alpha)
            subject = printable(case.interaction, 28)
            if case.layout.counts is not None:
                subject += " means"
            heading = (f"Tests of {subject}", *_HEADINGS, "Adjusted" if adjusted else "", "")
            numbers = (
                fmt.number(result.statistic),
                fmt.number(result.critical_value),
                fmt.pvalue(result),
            )
            row = (report.title(key), *numbers, allowing, fmt.star(result.reject))
            tables.setdefault(subject, [heading]).append(row)
    blocks = [fmt.columns(rows, "<>>>><") for rows in tables.values()]
    if blocks:
        key = (
            f"* Significant at {report.case.settings.alpha:g}, not adjusted for multiple testing. "
            "Rely on it only if you chose that test before seeing the data."
        )
        if adjusted:
            key += " The Adjusted column is adjusted for all the tests that have a value in it."
        blocks[-1] += fmt.wrapped(key) if len(report.in_role("evidence")) > 1 else []
    return iter(blocks)


def _details(report: Report, answer: Verdict | None) -> Iterator[str]:
    deciding = answer.test if answer else None
    simulated: dict[int, list[str]] = {}
    for key, result in report.tests.items():
        parts = [] if key == deciding else list(procedure_named(key).describe(result))
        if procedure_named(key).role == "verdict" and key not in (deciding, factorial.KEY):
            parts.insert(0, f"{fmt.p_is(result)}.")
        if sentences := " ".join(part for part in parts if part[0] != " "):
            yield from fmt.wrapped(f"{report.title(key)}: {sentences}", hanging="  ")
        yield from (part for part in parts if part[0] == " ")
        if result.draws:
            simulated.setdefault(result.draws, []).append(report.short_title(key))
    for draws, titles in simulated.items():
        yield from fmt.wrapped(
            f"Simulated with {draws:,} draws: {'; '.join(titles)}.", hanging="  "
        )


def _notes(report: Report) -> Iterator[str]:
    for note in filter(None, [*report.notes, sphericity_note(report)]):
        yield from fmt.wrapped(f"Note: {note}", hanging="  ")


def _reasons(report: Report) -> Iterator[str]:
    grouped: dict[str, list[str]] = {}
    for key, reason in report.not_applicable.items():
        if key == factorial.KEY or not report.case.factorial or report.case.settings.tests:
            grouped.setdefault(reason, []).append(report.short_title(key))
    if grouped:
        yield "Not run"
    for reason, titles in grouped.items():
        yield from fmt.wrapped(f"{'; '.join(titles)}: {reason.rstrip('.')}.", "  ", "    ")
