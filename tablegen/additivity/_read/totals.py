"""Keeps totals, means and other summaries, such as an LSD or a rank, out of the data.

There are two witnesses: a level's label, and whether its values are the totals or means of the
other levels. A level is left out, with a note, when both agree, or when it has no label and its
numbers leave no doubt. When only one speaks, the user decides with --margins.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tablegen._arrays import Floats
from tablegen._text import listing, quote
from tablegen.additivity._design import vocabulary
from tablegen.additivity._design.vocabulary import matches, names_total
from tablegen.additivity._read.grid import Flags
from tablegen.additivity._read.numbers import last_place
from tablegen.additivity._read.options import Doubt, Notes, choose

# How rarely real data must match by chance, before a level is left out or asked about.
_CERTAIN, _UNLIKELY_AT_END, _UNLIKELY_ELSEWHERE = 1e-6, 1e-2, 1e-5

Suspect = tuple[int, str, bool]  # a level, the reason to suspect it, and whether that is sure


def flag_named(labels: Sequence[str]) -> Flags:
    """The levels whose label, or lack of one, suggests a margin."""
    texts = np.array(labels, dtype=object)
    if (named := names_total(texts)).all():  # "mean 2023", "mean 2024": it describes the data
        return matches(texts, f"(?i){vocabulary.TOTAL_WORDS}")
    beside = matches(texts, vocabulary.SUMMARY_BESIDE_TOTALS) & named.any()
    return named | beside | matches(texts, vocabulary.SUMMARY) | (texts == "")


@np.errstate(all="ignore")
def find_data_levels(
    table: Floats, axes: Sequence[tuple[str, Sequence[str], bool]], choice: str | None, notes: Notes
) -> list[Flags]:
    """Which levels are data, on each axis with its name, its labels and whether it has any."""
    kept, found = [~flag_named(labels) for _, labels, _ in axes], []
    for axis, (factor, labels, is_labelled) in enumerate(axes):
        kept[axis] = np.ones(len(labels), dtype=bool)
        lines = np.moveaxis(table[np.ix_(*kept)], axis, 0).reshape(len(labels), -1)
        for level, reason, is_sure in _suspects(lines, labels, is_labelled):
            kept[axis][level] = False
            found.append((axis, level, f"{factor} {quote(labels[level])}", reason, is_sure))
    doubts = [f"{name} ({reason})" for *_, name, reason, is_sure in found if not is_sure]
    if doubts and choice is None:
        raise Doubt(
            f"The table may include more than data: {listing(doubts, by='; ')}. Give "
            "--margins drop to leave that out, or --margins keep to analyse it as data.",
            choose("margins", "drop", "keep"),
        )
    for axis, level, name, reason, is_sure in found:
        # "keep" answers a question, and where there is none it overrules what was sure.
        stays = kept[axis][level] = choice == "keep" and not (is_sure and doubts)
        notes.append(f"Kept {name}, though {reason}." if stays else f"Left out {name}: {reason}.")
    return kept


def _suspects(lines: Floats, labels: Sequence[str], is_labelled: bool) -> Iterator[Suspect]:
    named, totals, places = flag_named(labels), names_total(labels), np.arange(len(labels))
    # A level called "SE" or "Average" is data after all, if the totals or means include it. And
    # what comes after them, and is left out of them, may be anything.
    last = places[named & totals].max(initial=0)
    ways = (named, named & totals, places == last, named | (places > last))
    matched = (own for own in ways if any(match(line, lines[~own]) for line in lines[own & totals]))
    apart = next(matched, None)
    for level in places[named if apart is None else apart].tolist():
        if found := match(lines[level], lines[~(named if apart is None else apart)]):
            yield level, f"it holds the {found[0]} of the other levels", True
        elif not named[level]:
            yield level, f"it comes after {quote(labels[last])}, which leaves it out", False
        elif labels[level]:
            gaps = np.isnan(lines).mean(axis=1)
            is_sparse = gaps[level] > 0.5 and gaps[~named].sum() <= 0.25 * np.sum(~named)
            is_sure = is_sparse or (apart is not None and not totals[level])
            yield level, "it is labelled as a summary", is_sure
    if apart is not None:
        return
    possible = matches(np.array(labels, dtype=object), vocabulary.POSSIBLE_SUMMARY) & ~named
    for level in places[possible].tolist():
        if _stands_apart(lines[level], lines[~named & ~possible]):
            named[level] = True
            yield level, "its label and its numbers are unlike a level's", False
    for at, reason, is_sure in _by_numbers(lines[~named], is_labelled):
        yield places[~named][at], reason, is_sure


def _by_numbers(lines: Floats, is_labelled: bool) -> Iterator[Suspect]:
    """Levels that are the totals or means of the rest, though no label says so."""
    if (count := len(lines)) < 3 or not lines.size:
        return
    groups = [[count - 2, count - 1], [count - 1], [0]]
    rest, others = np.nansum(lines, axis=0) - lines, np.sum(~np.isnan(lines), axis=0) - 1
    for expected in (rest, rest / others) if is_labelled else ():  # sorting may put one anywhere
        misses = np.abs(lines - expected)
        misses = np.nansum(misses, axis=1) / np.sum(~np.isnan(misses), axis=1)
        groups.append([int(np.nan_to_num(misses, nan=np.inf).argmin())])
    for group in groups:
        data, at_end = np.delete(lines, group, axis=0), group[-1] == count - 1
        found = [own for level in group if (own := match(lines[level], data))]
        chance = min((chance for _, chance in found), default=1.0)
        is_unlikely = chance < (_UNLIKELY_AT_END if at_end else _UNLIKELY_ELSEWHERE)
        if len({kind for kind, _ in found}) == len(group) and is_unlikely:
            is_sure = at_end and not is_labelled and len(data) > 2 and chance < _CERTAIN
            for level, (kind, _) in zip(group, found, strict=True):
                yield level, f"it matches the {kind} of the other levels, to rounding", is_sure
            return


@np.errstate(all="ignore")
def match(line: Floats, data: Floats) -> tuple[str, float] | None:
    """Whether `line` is the totals or means of `data`'s rows, and roughly the chance of that."""
    count = np.sum(~np.isnan(data), axis=0)
    known = ~np.isnan(line) & (count > 1)
    # A few cells of a sparse level match by chance, and a margin has no reason to be sparse.
    if known.sum() < 2 or (np.isnan(data).any() and 2 * known.sum() < np.sum(count > 1)):
        return None
    line, data, count = line[known], data[:, known], count[known]
    total, magnitude = np.nansum(data, axis=0), 10.0 ** np.floor(np.log10(np.abs(line) + 1e-300))
    # Margins have as many decimals, or significant digits, throughout. They may have been worked
    # out before the data were rounded: allow 3.5 standard deviations of the sum of those errors.
    shown = np.clip(magnitude * last_place(line / magnitude), min(last_place(line), 1), 1)
    drift = min(last_place(data), 1) * np.minimum(count / 2, np.sqrt(count))
    drift += 1e-14 * np.nansum(np.abs(data), axis=0)
    for kind, divisor in (("totals", 1), ("means", count)):
        window = shown + 2 * drift / divisor
        if (2 * np.abs(line - total / divisor) <= window).all() and np.isfinite(window).all():
            # One more level must hit the window with its effect, and then with each cell's noise.
            left = np.nan_to_num(data - total / count)
            noise = (left - left.mean(axis=1, keepdims=True)).std()
            hits = np.minimum(1, window / (2.5 * noise))[1:].prod() if noise else 1.0
            return kind, hits if kind == "means" else min(hits, _UNLIKELY_AT_END / 2)
    return None


def _stands_apart(line: Floats, data: Floats) -> bool:
    """Whether `line` is unlike the rows of `data`, or is their extreme or spread."""
    known = ~np.isnan(line) & ~np.isnan(data).any(axis=0)
    line, data = line[known], data[:, known]
    if min(data.shape) < 2:
        return False
    place, spread = min(last_place(line), 1.0), data.std(axis=0, ddof=1)
    is_count = line.size > 2 and (place == 1 > last_place(data) or (np.diff(line) == 1).all())
    summaries = [data.min(axis=0), data.max(axis=0), np.ptp(data, axis=0), spread, spread**2]
    is_summary = np.isclose(line, summaries, rtol=1e-9, atol=place / 2).all(axis=1).any()
    return bool(is_count or is_summary or line.min() > data.max() or line.max() < data.min())
