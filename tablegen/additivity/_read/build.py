"""Stage 5: from a design to its layout, with totals left out and every cell checked."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from tablegen._text import counted, listing, quote
from tablegen.additivity._design import orthogonality
from tablegen.additivity._design.layout import Layout, Plots, Stratum
from tablegen.additivity._design.runs import Runs
from tablegen.additivity._design.structure import joint, recode
from tablegen.additivity._design.vocabulary import Unit
from tablegen.additivity._read import latin, limits, observations, totals, two_level
from tablegen.additivity._read.columns import LongTable, Term, Terms, describe, term_name
from tablegen.additivity._read.design import Design, coded, fill, join
from tablegen.additivity._read.observations import Observations, factor_levels, plain_labels
from tablegen.additivity._read.options import Answer, Doubt, Notes, Options

_SPARSE = 4  # cells for each observation, past which only a label makes margins worth a search
_CHEAP = 10**4  # cells, which cost little to search


def build(table: LongTable, design: Design, options: Options, notes: Notes) -> Layout:
    factors = design.factors[:2] if options.latin else design.factors
    seen = observations.observe(table, factors, options, notes)
    if options.missing is None:
        observations.check_codes(seen)
    is_worksheet = not options.latin and two_level.is_worksheet(table, factors)
    seen = seen if is_worksheet else _without_margins(seen, factors, options, notes)
    observations.check_numbers(seen)
    present = seen.take(~np.isnan(seen.values))
    observations.check_labels(present, design.columns)
    is_table = not is_worksheet or (set(seen.shape) == {2} and fill(factors) == 1)
    strata = _with_repeats(design, options, notes) if is_table else design.strata
    runs = _collect_runs(seen, factors, strata, options) if is_worksheet else None
    if runs is not None and not is_table:
        orthogonality.check(runs)
        present = replace(seen, levels=(runs.signs.T > 0) * 1, labels=runs.labels)
        seen = present = present.take(runs.corners)
    if runs is not None and len(runs.fraction.distinct) < 2 ** len(factors) and not is_table:
        layout = _fraction(runs, table.responses[0].name)
    else:
        _check_cells(present, options)
        present = _without_empty_levels(present, notes)
        _check_repeats(present, design, options, notes, is_worksheet and len(factors) > 2)
        is_bare = is_worksheet and present.occupied.is_unique  # its runs hold its strata
        layout = _table(present, () if is_bare else strata, options)
        _note_lost_values(seen, layout, bool(options.missing_codes), notes)
    if runs is not None and len(runs.values) == 4 == layout.values.size:
        notes.append("This is a 2^2 worksheet of four runs, which is too small to test.")
    if options.latin:
        layout = latin.with_treatments(layout, present, design.factors[2], options.decimal)
    return replace(layout, notes=tuple(notes), _runs=runs)


def _without_margins(
    seen: Observations, factors: Terms, told: Options, notes: Notes
) -> Observations:
    size = math.prod(seen.shape)
    if size > limits.MAX_WITH_EMPTY:
        raise ValueError(
            f"The levels of {' x '.join(seen.factors)} make {size:,} cells, above the limit of "
            f"{limits.MAX_WITH_EMPTY:,}. Name other --factors, where a colon joins two columns."
        )
    is_vast = size > max(_CHEAP, _SPARSE * len(seen.values))
    if is_vast and not any(totals.flag_named(labels).any() for labels in seen.labels):
        return seen
    axes = list(zip(seen.factors, seen.labels, (f[0].is_labelled for f in factors), strict=True))
    return seen.with_levels(totals.find_data_levels(seen.means()[0], axes, told.margins, notes))


def _with_repeats(design: Design, options: Options, notes: Notes) -> Terms:
    """Repeats of a cell within a unit share that unit's error, so they are their own stratum.

    The one exception is plain blocks with --mean, which says that the repeats are separate plots.
    """
    strata = design.strata
    if not strata:
        return ()
    has_subjects = any(column.unit is Unit.SUBJECT for column in join(*strata))
    finest = join(strata[0], *design.factors, *strata)
    units = coded(finest)
    is_repeated = not units.is_unique if has_subjects else units.repeats
    are_plots = options.mean and len(strata) == 1 and not has_subjects
    if not is_repeated or are_plots or any(coded(s).levels == units.levels for s in strata):
        return strata
    notes.append(
        f"The observations of a cell within one group are repeats, and not replicates, so "
        f"{quote(term_name(finest))} is a further stratum."
    )
    return (*strata, finest)


def _check_cells(seen: Observations, options: Options) -> None:
    size, found = math.prod(seen.shape), seen.occupied.levels if seen.values.size else 0
    if found > limits.MAX_CELLS:
        raise ValueError(limits.TOO_MANY_CELLS)
    if found == size or options.nan_policy == "omit":
        return
    known, cells = set(seen.cells.tolist()), enumerate(product(*map(range, seen.shape)))
    names = (seen.cell_name(cell) for at, cell in cells if at not in known)
    raise Doubt(
        f"Values are missing in {size - found:,} of the {size:,} cells "
        f"({' x '.join(map(str, seen.shape))}): {listing(names, size - found, by='; ')}. No value "
        'is filled in: supply the values, or give nan_policy="omit" to use the observed cells.',
        [Answer({"nan_policy": "omit"})],
    )


def _without_empty_levels(seen: Observations, notes: Notes) -> Observations:
    counts = [np.bincount(own, minlength=n) for own, n in zip(seen.levels, seen.shape, strict=True)]
    for factor, labels, own in zip(seen.factors, seen.labels, counts, strict=True):
        if empty := [quote(labels[at]) for at in np.flatnonzero(own == 0) if labels[at]]:
            notes.append(f"Left out {factor} {listing(empty, most=5)}, with no value at all.")
        if (levels := int(np.count_nonzero(own))) < 2:
            raise ValueError(
                f"Factor {quote(factor)} has {counted(levels, 'level')} with values of "
                f"{quote(seen.table.responses[0].name)}, and each factor needs at least two."
            )
        if lone := [quote(labels[at]) for at in np.flatnonzero(own == 1)]:
            notes.append(
                f"There is only one observation of {factor} {listing(lone, most=5)}, which adds "
                "nothing to the tests. Check the spelling."
            )
    return seen.with_levels([own > 0 for own in counts])


def _check_repeats(
    seen: Observations, design: Design, options: Options, notes: Notes, is_worksheet: bool
) -> None:
    """Where most cells are repeated they are replicates. A few repeats may be slips."""
    table, cells = seen.table, seen.occupied
    if cells.is_unique:
        return
    units = join(*design.strata, [column for column in table.labels if column.unit])
    rows = joint([cells, *(recode(column.codes[seen.records]) for column in units)])
    repeated = np.flatnonzero(rows.counts > 1)
    lost = [column for column in table.columns if column.is_lost]
    is_usual = 2 * repeated.size >= rows.levels and not lost
    if repeated.size and not (is_usual or is_worksheet or options.mean or options.stated_strata):
        named = (f"on {table.lines(seen.records[rows.codes == group])}" for group in repeated)
        raise Doubt(
            f"Observations are repeated in {counted(repeated.size, 'cell')}: "
            f"{listing(named, repeated.size, by='; ', most=2)}. Check for a copied or mislabelled "
            f"row{f', and for a factor lost in {describe(lost)}' * bool(lost)}. If they are "
            "replicates, give --mean.",
            [Answer({"mean": True})],
        )
    fewest, most = cells.counts.min(), cells.counts.max()
    count = f"{most}" if fewest == most else f"from {fewest} to {most}"
    source = "" if design.strata else ", and read them as independent replicates"
    notes.append(f"Averaged {count} observations in each cell{source}.")


def _groups(seen: Observations, term: Term) -> np.ndarray:
    return recode(factor_levels(term, seen.table.grid)[0][seen.records]).codes


def _table(seen: Observations, strata: Terms, options: Options) -> Layout:
    means, counts = seen.means()
    layout = Layout(means, seen.factors, seen.labels, seen.table.responses[0].name)
    if seen.occupied.is_unique and not strata:
        return replace(layout, counts=counts if options.mean else None)
    groups = [_groups(seen, term) for term in strata]
    # In an order of their own, so that the order of rows cannot change even the rounding.
    order = np.lexsort((seen.values, *groups, seen.occupied.codes))
    named = tuple(Stratum(term_name(t), own[order]) for t, own in zip(strata, groups, strict=True))
    plots = Plots(seen.values[order], seen.levels[:, order], named, bool(options.stated_strata))
    return replace(layout, counts=counts, _plots=plots)


def _note_lost_values(seen: Observations, layout: Layout, is_coded: bool, notes: Notes) -> None:
    lost, is_workbook = np.flatnonzero(np.isnan(seen.values)), seen.table.grid.is_workbook
    if lost.size and (is_workbook or is_coded or layout._plots is not None):
        named = listing(map(seen.name, lost), lost.size, by="; ", most=5)
        notes.append(f"Left out {counted(lost.size, 'empty cell')} ({named}).")
    if lost.size and is_workbook:
        notes.append("A merged cell, or a formula with no saved value, also reads as empty.")


def _collect_runs(seen: Observations, factors: Terms, strata: Terms, options: Options) -> Runs:
    table, columns = seen.table, join(*factors)
    codings = [own for own in map(two_level.code, columns) if own]
    two_level.check_strays(table, columns, codings)
    names = [column.name for column in columns]
    if len(set(names)) < len(names):
        names = [f"{column.name} ({column.position})" for column in columns]
    labels = (
        tuple(plain_labels(column.texts[own.ends], table.grid, options.decimal))
        for column, own in zip(columns, codings, strict=True)
    )
    signs = np.column_stack([own.signs[seen.records] for own in codings])
    places = tuple(map(table.grid.line, table.rows[seen.records]))
    runs = Runs(tuple(names), tuple(labels), signs, seen.values, places=places)
    return runs.in_strata((term_name(term), _groups(seen, term)) for term in strata)


def _fraction(runs: Runs, response: str) -> Layout:
    """The means of the distinct runs, in the order of their levels."""
    fraction, values = runs.fraction, runs.values[runs.corners]
    order = np.lexsort((values, fraction.cells))
    means = np.bincount(fraction.cells[order], values[order]) / fraction.counts
    counts = fraction.counts if fraction.counts.max() > 1 else None
    return Layout(means, runs.factors, runs.labels, response, counts=counts)
