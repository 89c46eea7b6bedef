"""A journal's table as text, CSV, Markdown or LaTeX."""

import csv
import io
import re
import textwrap
from collections.abc import Callable

from tablegen._present.journal import Journal

# A longer LaTeX table would run off its page.
_LINES_ON_A_PAGE = 40
_SYMBOLS = {
    "alpha": r"\alpha",
    "beta": r"\beta",
    "df": r"\mathrm{df}",
    "factor": r"\mathrm{factor}",
}


def _padded(header: list[str], lines: list[list[str]]) -> list[list[str]]:
    """The header and lines in columns of even width, with decimal points one under another."""
    columns = []
    for heading, *texts in zip(header, *lines, strict=True):
        parts = [re.split(r"(?=[.e])", text, maxsplit=1) for text in texts]
        tails = ["".join(part[1:]) for part in parts]
        widest = max(map(len, tails))
        texts = [part[0] + tail.ljust(widest) for part, tail in zip(parts, tails, strict=True)]
        width = max(3, len(heading), *map(len, texts))
        columns.append([text.rjust(width) for text in (heading, *texts)])
    return [list(line) for line in zip(*columns, strict=True)]


def _title(table: Journal) -> str:
    return table.title(table.family.name, table.family.statistic)


def ruled(title: str, header: list[str], lines: list[list[str]], note: str) -> str:
    """Any table as plain text."""
    top, *rest = ["  ".join(line) for line in _padded(header, lines)]
    rule = "-" * len(top)
    body = [line.rstrip() for line in rest]
    return "\n".join(
        [title, rule, top, rule, *body, rule, textwrap.fill(note, max(len(rule), 79)), ""]
    )


def _text(table: Journal) -> str:
    return ruled(_title(table), table.header, table.lines, table.note)


def _csv(table: Journal) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([table.header, *table.lines])
    return text.getvalue()


def _markdown(table: Journal) -> str:
    header, *lines = _padded(table.header, table.lines)
    rule = ["-" * (len(heading) - 1) + ":" for heading in header]
    title = re.sub(r"([_*<>\\|])", r"\\\1", _title(table))
    rows = [f"| {' | '.join(line)} |" for line in (header, rule, *lines)]
    return "\n".join([title, "", *rows, "", table.note, ""])


def _mathematics(text: str) -> str:
    """A number, a dimension's name, or such as "m1=3", in LaTeX."""

    def symbols(part: str) -> str:
        if part in _SYMBOLS:
            return _SYMBOLS[part]
        if re.fullmatch("[a-z]{2,}", part):
            return rf"\mathrm{{{part}}}"
        part = re.sub(r"^m(\d)$", r"m_\1", part)
        return re.sub(r"(?<=\d)e(-?)0*(\d+)$", r"\\times10^{\1\2}", part)

    is_plain = re.fullmatch(r"[\d.]*", text)
    return text if is_plain else f"${' = '.join(map(symbols, text.split('=')))}$"


def _latex(table: Journal) -> str:
    def line(texts: list[str]) -> str:
        return " & ".join(map(_mathematics, texts)) + r" \\"

    family = table.family
    name = r"\texttt{" + family.name.replace("_", r"\_") + "}"
    title = table.title(name, family.description.latex or family.statistic, _mathematics)
    caption = rf"\caption{{{title}. {table.note}}}"
    columns = "r" * table.stubs + "l" * (len(table.header) - table.stubs)
    head = [r"\hline", line(table.header), r"\hline"]
    if len(table.lines) > _LINES_ON_A_PAGE:
        start = [r"% Needs \usepackage{longtable}", rf"\begin{{longtable}}{{{columns}}}"]
        start += [caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead"]
        end = [r"\end{longtable}"]
    else:
        start = [
            r"\begin{table}",
            r"\centering",
            caption,
            rf"\begin{{tabular}}{{{columns}}}",
            *head,
        ]
        end = [r"\end{tabular}", r"\end{table}"]
    return "\n".join([*start, *map(line, table.lines), r"\hline", *end, ""])


FORMATS: dict[str, Callable[[Journal], str]] = {
    "text": _text,
    "csv": _csv,
    "markdown": _markdown,
    "latex": _latex,
}
