"""A doubt becomes one question, which ends with whole commands.

Each answer is tried on the file, and so are the answers to any doubt that follows. So a command
that is offered has been seen to read the file, unless it only leads on to a narrower question.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from itertools import count, islice
from typing import Any, NamedTuple, TypeVar

from tablegen._text import printable
from tablegen.additivity._read import shell
from tablegen.additivity._read.options import Doubt, Options, items

Result = TypeVar("Result")
_MOST_OFFERS, _MOST_TRIES = 9, 30  # each try costs one reading of the grid


class Way(NamedTuple):
    command: str
    meaning: str
    options: Options


class Question(ValueError):
    """A refusal with the ways to go on, likeliest first."""

    def __init__(self, cause: str, ways: Sequence[Way] = ()) -> None:
        self.cause, self.ways = cause, ways
        super().__init__(self.text())

    def text(self, numbered: bool = False) -> str:
        lines = [self.cause, shell.explain(*(way.command for way in self.ways))]
        lines.append("Try this command:" if len(self.ways) == 1 else "Try one of these commands:")
        for number, way in enumerate(self.ways, 1):
            opening = f"{number}. " * numbered + (f"If {way.meaning}:" if way.meaning else "")
            lines += [opening.strip(), f"  {way.command}"]
        return "\n".join(filter(None, lines))


def read_or_ask(
    read: Callable[[Options], Result], options: Options, spell: Callable[[Options], str]
) -> Result:
    try:
        return read(options)
    except Doubt as doubt:
        first = doubt
    tries = count()
    dead_ends: list[Sequence[ValueError]] = []

    def ways(given: Options, doubts: list[Doubt]) -> Iterator[tuple[Way, list[Doubt]]]:
        is_first = True
        for answer in doubts[-1].answers:
            if next(tries) > _MOST_TRIES:
                return
            try:
                if (tried := replace(given, **answer.options)) == given:
                    continue
                answer.is_partial or read(tried)
                found = iter([(Way(spell(tried), "", tried), doubts)])
            except Doubt as further:
                dead_ends.append([*doubts, further])
                # Only the likeliest answer is branched on, which leaves room for the others.
                most = _MOST_OFFERS if len(doubts[-1].answers) == 1 else 1 + 3 * is_first
                found = islice(ways(tried, [*doubts, further]), most)
            except ValueError as fault:
                dead_ends.append([*doubts, fault])
                continue
            for way, causes in found:
                is_first, meanings = False, filter(None, (answer.meaning, way.meaning))
                yield way._replace(meaning=", and ".join(meanings)), causes

    offers = list(islice(ways(options, [first]), _MOST_OFFERS))
    causes = offers[0][1] if offers else next(iter(dead_ends), [first])
    message = "\n".join(dict.fromkeys(map(str, causes)))
    distinct = {way.command: way for way, _ in offers}
    raise Question(message, [*distinct.values()]) if offers else ValueError(message)


def as_command(file: str, options: Options, others: Sequence[str]) -> str:
    """The command line, which always omits empty cells. `shell.explain` gives its legend."""
    file = file.replace(os.sep, "/")
    given = ["tablegen", "test", f"./{file}" if file.startswith("-") and file != "-" else file]
    if "--example" in others:  # it stands in place of the file
        given.pop()
    for name, value in _given(options):
        text = value if isinstance(value, str) else ",".join(items(value))
        if name == "missing" and text.startswith("-"):
            given.append(f"--{name}={text}")
        elif name != "nan_policy":
            given += [f"--{name}"] if value is True else [f"--{name}", text]
    words: list[str] = []
    legend: list[str] = []
    for text in (*given, *others):
        if (word := shell.as_word(text)) is None:
            word = words[-1].removeprefix("--").upper() if words[-1].startswith("--") else "FILE"
            legend.append(f"For {word}, write '{printable(text)}', quoted as your shell needs.")
        legend += getattr(text, "legend", ())
        words.append(word)
    return shell.spelling(" ".join(words), legend)


def as_call(options: Options) -> str:
    given = _given(options)
    text = "".join(f", {name}={value!r}" for name, value in given)
    return shell.spelling(f"read_layout(...{text})", [shell.explain(*(own for _, own in given))])


def _given(options: Options) -> list[tuple[str, Any]]:
    values = ((field, getattr(options, field.name)) for field in fields(options))
    return [(f.name, value) for f, value in values if value is not f.default and value != "raise"]
