"""Numbers as people write them, with either decimal mark."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tablegen._arrays import Floats
from tablegen._text import quote
from tablegen.additivity._design.vocabulary import matches
from tablegen.additivity._read.options import Doubt, Notes, choose

_ROUNDING = 1e-15  # a few units in the last place of a float


def _pattern(mark: str, group: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+"
    return rf"[+-]?(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
NUMBER = re.compile("|".join(_PATTERNS.values()))

# Typeset minus signs and apostrophes, and full-width digits. Not NFKC, which would turn a
# footnote's superscript into a digit.
ASCII_FORMS = {0x2212: "-", 0x2013: "-", 0x2019: "'"} | {
    code + 0xFEE0: chr(code) for code in b"0123456789+-.,"
}

ERROR_VALUE = r"#(?:DIV/0!|NAME\?|GETTING_DATA|[A-Z]+!)|Err:5\d\d"

# A treatment beside its value:
# "A 12.5", "A=12.5", "A: 12.5", "A (12.5)", "12.5 A" or "12.5 (A)".
_NAME = r"[^\W\d_]\w*"
TREATED = re.compile(
    rf"\(?(?P<name>{_NAME})\)?(?: ?[=:(] ?| )(?P<value>{NUMBER.pattern})\)?"
    rf"|(?P<first>{NUMBER.pattern})(?: ?\(| )(?P<after>{_NAME})\)?"
)


def convert(texts: NDArray[np.object_], mark: str) -> Floats:
    """The values of a flat array of strings; NaN for what is no number with this mark."""
    valid = matches(texts, _PATTERNS[mark])
    bare = pa.array(texts[valid], pa.large_string())
    for grouping in " '" + ("," if mark == "point" else "."):
        bare = pc.replace_substring(bare, grouping, "")
    values = np.full(len(texts), np.nan)
    values[valid] = pc.replace_substring(bare, ",", ".").cast(pa.float64()).to_numpy()
    return values


def parse_loosely(texts: NDArray[np.object_]) -> Floats:
    """Values with whichever mark fits: enough to tell labels from data, but not to analyse."""
    values = convert(texts, "point")
    other = np.isnan(values) | matches(texts, r"[^.,]*,[^.,]*")
    values[other] = convert(texts[other], "comma")
    return np.where(np.isfinite(values), values, np.nan)


def decimal_mark(
    texts: NDArray[np.object_], separator: str | None, notes: Notes, place: Callable[[int], str]
) -> str:
    """`separator` is None for a file that stores numbers as numbers. `place` locates a text."""
    point, comma = (matches(texts, _PATTERNS[mark]) for mark in ("point", "comma"))
    only_point, only_comma = point & ~comma, comma & ~point

    def first(among: NDArray[np.bool_]) -> str:
        return f"{quote(texts[among.argmax()])} ({place(int(among.argmax()))})"

    if only_point.any() and only_comma.any():
        raise ValueError(
            f"The numbers mix decimal points, as in {first(only_point)}, with decimal commas, "
            f"as in {first(only_comma)}. Use one mark throughout."
        )
    # These, such as 1.234 and 1,234, have a value under each convention.
    dotted = point & comma & matches(texts, r".*\..*")
    commaed = point & comma & matches(texts, ".*,.*")
    # Beside 987, 1.234 may well be a thousand times as much. Alone, only the unit is at stake.
    whole = (point & matches(texts, "[+-]?[1-9][0-9]{0,2}")).any()
    if only_point.any():
        mark, doubtful = "point", commaed & ~matches(texts[only_point], ".*,.*").any()
    elif only_comma.any():
        mark, doubtful = "comma", dotted & ~matches(texts[only_comma], r".*\..*").any()
    elif separator == ";" and commaed.any() and not whole:
        mark, doubtful = "comma", dotted
    elif separator in (",", None):
        mark, doubtful = "point", commaed
    else:
        mark, doubtful = "point", commaed | (dotted & (whole or separator == ";"))
        if dotted.any():
            notes.append(f"Read the point in {first(dotted)} as a decimal point.")
    if doubtful.any():
        marks = ("comma", "point") if separator == ";" or mark == "comma" else ("point", "comma")
        raise Doubt(
            f"The mark in {first(doubtful)} may be a decimal mark or may separate thousands. "
            "Give the file's decimal mark: --decimal point or --decimal comma.",
            choose("decimal", *marks),
        )
    notes += ["Read commas as decimal marks."] * (mark == "comma")
    return mark


def is_value(text: str) -> bool:
    """Whether a field is a number, alone or beside its treatment."""
    text = text.translate(ASCII_FORMS)
    return bool(NUMBER.fullmatch(text) or TREATED.fullmatch(text))


def count_up(values: Floats) -> bool:
    """Whether they are 0, 1, 2, ... or 1, 2, 3, ..., as row numbers are."""
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def last_place(values: Floats) -> float:
    """The largest power of ten that divides all the values; 0 if they have full precision."""
    values = np.abs(values[np.isfinite(values) & (values != 0)])
    if not values.size:
        return 1.0
    top = int(np.floor(np.log10(values.max())))
    for power in range(top, max(top - 13, -300), -1):
        scaled = values / 10.0**power
        if (np.abs(scaled - np.rint(scaled)) <= _ROUNDING * scaled).all():
            return 10.0**power
    return 0.0
