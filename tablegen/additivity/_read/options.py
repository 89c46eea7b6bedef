"""What the user has said about a file, and the reader's doubts, which further options settle."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from tablegen._text import quote

Name = str | int  # a column or sheet, by name or by position from 1
Names = Name | Sequence[Name]
Notes = list[str]

_CHOICES = {
    "labels": ("both", "rows", "columns", "none", None),
    "margins": ("drop", "keep", None),
    "decimal": ("point", "comma", None),
    "nan_policy": ("raise", "omit"),
}


@dataclass(frozen=True)
class Options:
    """The keywords of `read_layout`, in the order in which a command gives them."""

    sheet: Name | None = None
    encoding: str | None = None
    skip: Names | None = None
    decimal: str | None = None
    missing: str | float | Sequence[str | float] | None = None
    labels: str | None = None
    response: Names | None = None
    factors: Names | None = None
    blocks: Names | None = None
    strata: Names | None = None
    latin: bool = False
    mean: bool = False
    margins: str | None = None
    nan_policy: str = "raise"

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                allowed = ", ".join(filter(None, choices))
                raise ValueError(f"{name} is {value!r}, but must be one of {allowed}.")
        if self.labels is not None and self.response is not None:
            raise ValueError("--labels is for a matrix, and --response for a long table. Give one.")
        if self.latin and self.stated_strata:
            raise ValueError("A Latin square has its own strata. Give --latin or --strata.")

    @property
    def stated_strata(self) -> list[Names]:
        return [own for own in (self.blocks, self.strata) if own is not None]

    @property
    def missing_codes(self) -> list[str]:
        codes = items(self.missing)
        return [] if codes == ["none"] else codes

    @property
    def skipped(self) -> list[range]:
        """The lines that `skip` names, counted from 1."""
        spans = []
        for item in items(self.skip):
            found = re.fullmatch(r"([0-9]{1,9})(?::([0-9]{1,9}))?", item)
            if not (found and 1 <= int(found[1]) <= int(found[2] or found[1])):
                raise ValueError(
                    f"--skip {quote(item)} names no lines. Give a line such as 2, a range such "
                    "as 1:12, or a list of these. Lines are counted from 1."
                )
            spans.append(range(int(found[1]), int(found[2] or found[1]) + 1))
        return spans


def items(value: Any) -> list[str]:
    """The entries of an option that takes a list, whether it is text with commas or a sequence."""
    if value is None:
        return []
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return [str(item) for item in value] if isinstance(value, Iterable) else [str(value)]


class Answer(NamedTuple):
    """Fields of `Options` with their new values, and in words what they say of the file."""

    options: Mapping[str, Any]
    meaning: str = ""
    is_partial: bool = False  # it is offered as it stands, though a further question follows


class Doubt(ValueError):
    """A refusal that options would settle. Its answers come likeliest first."""

    def __init__(self, message: str, answers: Iterable[Answer]) -> None:
        super().__init__(message)
        self.answers = list(answers)


def choose(option: str, *values: Any) -> list[Answer]:
    return [Answer({option: value}) for value in values]
