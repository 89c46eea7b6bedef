"""Words that mean the same in sh, bash, PowerShell and cmd.exe.

Those shells share no escape character, and only double quotes. So nothing is ever escaped: what is
not plain goes by its position or as a placeholder, and a sentence says what that stands for.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from tablegen._text import clean, listing, quote

_PLAIN_NAME = re.compile(r"[A-Za-z_][\w.-]*( [\w.-]+)*|[1-9]\d{3}", re.ASCII)  # or a year
# PowerShell reads a,b as a list and 1kb or 02 as a number, and it splits -a.b at the point.
_BARE = r"(?!\.\d)[A-Za-z_./][\w./:-]*|(0|[1-9]\d{0,8})(\.\d{0,8}[1-9])?|-|--[a-z-]+(=-?\d+)?"
_QUOTED_MARKS = " _.,:/+*=()~-"
_QUOTED_KINDS = ("Lu", "Ll", "Lo", "Mn", "Mc", "Nd")  # the letters and digits of any script


class Spelling(str):
    """Text for a command line, with a sentence for each position or placeholder in it."""

    legend: tuple[str, ...] = ()


def spelling(text: str, legend: Iterable[str] = ()) -> Spelling:
    found = Spelling(text)
    found.legend = tuple(dict.fromkeys(legend))
    return found


def join(mark: str, words: Sequence[Spelling]) -> Spelling:
    return spelling(mark.join(words), (sentence for word in words for sentence in word.legend))


def explain(*commands: str) -> str:
    """What the positions and placeholders in these commands stand for. It is empty if none do."""
    return " ".join(dict.fromkeys(s for own in commands for s in getattr(own, "legend", ())))


def as_word(text: str) -> str | None:
    """The text as one word for every shell, or None if it cannot be written so."""
    if re.fullmatch(_BARE, text, re.ASCII):
        return text
    is_safe = all(c in _QUOTED_MARKS or unicodedata.category(c) in _QUOTED_KINDS for c in text)
    return f'"{text}"' if is_safe and text and not text.startswith("~") else None


def _fold(name: str) -> str:
    return re.sub(r"[\s_]+", " ", clean(name)).casefold()


class Items:
    """Columns, sheets or headings, which an option gives by name or else by position."""

    def __init__(self, noun: str, names: Sequence[str], places: Sequence[str] = ()) -> None:
        self.noun, self.names = noun, names
        self.places = places or [str(at) for at in range(1, len(names) + 1)]

    def matching(self, wanted: object) -> list[int]:
        for spell in (clean, _fold):
            name = spell(str(wanted))
            if found := [at for at, own in enumerate(self.names) if spell(own) == name]:
                return found
        place = re.sub(r"(?<!\d)0+(?=\d)", "", name)  # 02 is the second, even if one is named 2
        return [at for at, own in enumerate(self.places) if own == place]

    def find(self, wanted: object, option: str) -> int:
        found, name = self.matching(wanted), quote(str(wanted))
        if len(found) > 1:
            places = listing(self.places[at] for at in found)
            raise ValueError(f"{name} names several {self.noun}s. Give {option} one of {places}.")
        if not found:
            known = listing(map(quote, self.names), most=20)
            raise ValueError(f"{option} {name} is not one of the {self.noun}s, which are {known}.")
        return found[0]

    def spell(self, at: int) -> Spelling:
        """Its name or position, such that no words joined by , or : spell another's name."""
        name, place = self.names[at], self.places[at]
        others = (own for other, own in enumerate(self.names) if other != at)
        taken = {part.strip() for own in others for part in re.split("[,:]", _fold(own))}
        if _PLAIN_NAME.fullmatch(name) and _fold(name) not in taken:
            return spelling(name)
        while place in taken:
            place = re.sub(r"(?=\d)", "0", place, count=1)
        return spelling(place, [f"{self.noun.capitalize()} {place} is {quote(name)}."])
