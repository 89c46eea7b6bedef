"""Users' text, made safe to print, and the lists that messages are made of."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice

_INVISIBLE = re.compile("[\0\ufeff\u200b\u200e\u200f]")
_CONTROL = re.compile("[\x01-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def clean(text: str) -> str:
    """One line in one Unicode form, with no stray spaces and with control characters spelt out."""
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def quote(text: str) -> str:
    text = clean(text)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def listing(
    items: Iterable[str], total: int | None = None, *, by: str = ", ", most: int = 10
) -> str:
    """The first few items, and how many of `total` are left out."""
    if total is None:
        items = list(items)
        total = len(items)
    shown = list(islice(items, most))
    return by.join(shown) + (f"{by}and {total - len(shown):,} more" if total > len(shown) else "")


def listed(items: Sequence[str], most: int = 6) -> str:
    """Such as "a, b and c", or "a, b and 9 more"."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def plural(noun: str, number: int) -> str:
    return noun if number == 1 else f"{noun}s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {plural(noun, number)}"


def printable(text: str, longest: int | None = None) -> str:
    """Text with control and formatting characters spelled out, cut to a length if one is given."""
    text = "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cf", "Cs") else letter
        for letter in text
    )
    return text if longest is None or len(text) <= longest else text[: longest - 3] + "..."
