"""A worksheet is a long table whose factors have two levels, and perhaps centre points."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from tablegen._text import listing, quote
from tablegen.additivity._design import vocabulary
from tablegen.additivity._design.runs import Signs
from tablegen.additivity._design.vocabulary import LEVEL_RANKS, RANKED_INITIALS
from tablegen.additivity._read import numbers
from tablegen.additivity._read.columns import Column, LongTable, Term
from tablegen.additivity._read.design import coded
from tablegen.additivity._read.grid import Flags

_SQUARES = [2, 2, 3], [2, 2, 4], [3, 3, 5]  # the levels and the cells of a 2 x 2 design
_OFF_CENTRE = 0.05  # a centre may be rounded, by this share of the range
_STRAYS = 0.15  # of the runs may be miscopied, for the rest still to be a worksheet
_SIGNS = {"-": -1.0, "\u2014": -1.0, "+": 1.0}
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)(?:/([1-9]\d*))? ?(\D*)")
_GROUPED = re.compile(r"^([1-9][0-9]?)[.,]([0-9]{3})(?![0-9])")


class Coding(NamedTuple):
    ends: np.ndarray  # the places in the column's texts of the low level and the high one
    signs: Signs  # 0 at the centre, and for a stray
    centres: Flags


def code(column: Column) -> Coding | None:
    """The column as a two-level factor, if two levels and their centre make up nearly all of it."""
    if not 1 < column.levels <= 5:
        return None
    labels, (levels, _) = column.texts[column.used], column.coded
    order = np.argsort(-column.coded.counts, kind="stable").tolist()
    ends, centre = sorted(order[:2], key=lambda at: vocabulary.sort_key(str(labels[at]))), -1
    for trio in ([*order[:2], third] for third in order[2:]):
        own = dict(zip(trio, heights([*labels[trio]]), strict=True))
        low, middle, high = sorted(trio, key=own.__getitem__)
        span = own[high] - own[low]
        if abs(own[middle] - own[low] - span / 2) < _OFF_CENTRE * span:
            ends, centre = [low, high], middle
    low, high = ends[:: direction([*labels[ends]]) or 1]
    signs, centres = (levels == high).astype(np.int64) - (levels == low), levels == centre
    is_design = np.sum((signs == 0) & ~centres) <= max(1, _STRAYS * len(levels))
    return Coding(column.used[[low, high]], signs, centres) if is_design else None


def find_factors(columns: Sequence[Column]) -> list[Column]:
    """Those of two levels. One with a middle level counts if its middle runs are another's too."""
    codings = {column: own for column in columns if (own := code(column))}
    middles = [own.centres.tobytes() for own in codings.values()]
    is_shared = [not any(own) or middles.count(own) > 1 for own in middles]
    return list(compress(codings, is_shared))


def is_worksheet(table: LongTable, factors: Sequence[Term]) -> bool:
    if len(factors) < 2 or any(len(factor) > 1 for factor in factors):
        return False
    columns = [factor[0] for factor in factors]
    if len(columns) == 2 and [*(c.levels for c in columns), coded(columns).levels] not in _SQUARES:
        return False
    # One factor with a middle value has three levels, unless a column marks the centre points.
    is_marked = any(vocabulary.names_point_type(c.name) and c.levels > 1 for c in table.columns)
    return all(map(code, columns)) if is_marked else len(find_factors(columns)) == len(columns)


def find_derived(labels: Sequence[Column]) -> list[Column]:
    """What design programs add: a flag for the centre points, and products such as AB or A*B."""
    codings = {column: own for column in labels if (own := code(column))}
    by_name = {column.name: own.signs for column, own in codings.items()}
    centres = np.sum([own.centres for own in codings.values()], axis=0) > 1
    found = [column for column in labels if vocabulary.names_point_type(column.name)]
    for column, own in codings.items():
        parts = re.findall(r"\D\d*" if column.name.isalnum() else r"[^*:._ \u00d7]+", column.name)
        parts = [part for part in parts if part != "x"]
        is_product = len(parts) > 1 and set(parts) <= set(by_name)
        is_product = is_product and (np.prod([by_name[p] for p in parts], 0) == own.signs).all()
        if is_product or (np.any(centres) and abs(own.signs @ (2 * centres - 1)) == len(own.signs)):
            found.append(column)
    return found


def marks_blocks(column: Column, factors: Sequence[Column]) -> bool:
    """Whether each of its groups has every factor as often high as low, but not every run."""
    totals = [np.bincount(column.coded.codes, own.signs) for own in map(code, factors) if own]
    is_crossed = coded(factors, [column]).levels == coded(factors).levels * column.levels
    return not (np.any(totals) or is_crossed)


def check_strays(table: LongTable, factors: Sequence[Column], codings: Sequence[Coding]) -> None:
    off = np.array([own.signs == 0 for own in codings])
    centres = np.array([own.centres for own in codings])
    is_centre = ((centres == centres.any(axis=1, keepdims=True)) & (off == centres)).all(axis=0)
    runs = np.flatnonzero(off.any(axis=0) & ~is_centre).tolist()

    def stray(run: int) -> str:
        named = (c for c, flags in zip(factors, off, strict=True) if flags[run])
        levels = (f"{c.name} = {quote(c.texts[c.codes[run]])}" for c in named)
        return f"{table.grid.line(table.rows[run])} has {listing(levels, most=4)}"

    if runs:
        raise ValueError(
            "In a two-level design every run is a corner or a centre point, but "
            f"{listing(map(stray, runs), len(runs), by='; ', most=8)}. Correct a level that is "
            "miscopied, and remove other added runs."
        )


def heights(labels: Sequence[str]) -> list[float]:
    """Numbers in one unit, or else the ranks of known words. NaN for what is neither."""
    plain = [label.translate(numbers.ASCII_FORMS).casefold() for label in labels]
    if "1" in plain or "+1" in plain:  # as accountants write it
        plain = [{"(1)": "-1", "1-": "-1"}.get(text, text) for text in plain]
    bare = [text.strip("()[]{} ") for text in plain]
    if any(re.match(r"[1-9][0-9]{2}(?![0-9.,])", text) for text in bare):  # 500, and 1,000
        bare = [_GROUPED.sub(r"\1\2", text) for text in bare]
    values, units = [np.nan] * len(bare), set()
    for at, text in enumerate(bare):
        if "+" in bare and text in _SIGNS:
            values[at] = _SIGNS[text]
        elif found := _QUANTITY.fullmatch(text):
            values[at] = float(found[1].replace(",", ".")) / float(found[2] or 1)
            units |= {found[3].removesuffix("s")} if values[at] else set()
    if np.count_nonzero(~np.isnan(values)) > 1:
        return values if len(units) < 2 else [np.nan] * len(bare)
    return [_rank(text) for text in bare]


def _rank(text: str) -> float:
    """Of "low", "Low speed" or "no additive". A lone letter counts only as the whole label."""
    words = [text, *(word for word in re.split(r"[\W_]+", text) if len(word) > 1)]
    return next((LEVEL_RANKS[word] for word in words if word in LEVEL_RANKS), np.nan)


def direction(labels: Sequence[str]) -> int:
    """1 if the second of two levels is known to be the high one, -1 if the first is, and else 0."""
    first, second = heights(labels)
    letters = {label.casefold() for label in labels}
    if np.isnan(first) == np.isnan(second):
        is_initials = all(len(letter) == 1 and letter.isalpha() for letter in letters)
        is_known = letters in RANKED_INITIALS or not is_initials
        return int(np.sign(np.nan_to_num(second - first))) * is_known
    # "none" or "control" beside anything else, but not "L" beside "K".
    known, sign = (labels[1], second) if np.isnan(first) else (labels[0], -first)
    return 0 if len(known) == 1 and known.isalpha() else int(sign)
