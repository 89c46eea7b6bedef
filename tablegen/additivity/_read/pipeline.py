"""The one path that every file takes.

1. `load` turns bytes or a DataFrame into a grid of text.
2. `locate` finds the table in the grid.
3. `reshape` puts a long, wide or matrix form into one long table.
4. `roles` finds the design: the factors and the strata.
5. `build` reads the numbers, leaves out totals and makes the layout.

Any stage may raise a `Doubt`, whose answers `questions` tries out.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from tablegen.additivity._design.layout import Alternative, Layout
from tablegen.additivity._read import build, labels, latin, load, locate, reshape, roles, wide
from tablegen.additivity._read.columns import LongTable, term_name
from tablegen.additivity._read.design import Design, join
from tablegen.additivity._read.options import Doubt, Notes, Options

Spell = Callable[[Options], str]  # writes options as a command


def read_layouts(source: load.DataFile, spell: Spell | None, options: Options) -> list[Layout]:
    """One for each response. With `spell`, they bring the commands for other designs."""
    grid, notes = source.read_grid(options)
    grid, treatments = latin.split_cells(grid, options)
    table = reshape.to_long_table(locate.find_table(grid, options, notes), options, notes)
    parts = wide.split_by_response(latin.with_column(table, treatments), options)
    return [_read_table(part, spell, options, list(notes)) for part in parts]


def _read_table(table: LongTable, spell: Spell | None, options: Options, notes: Notes) -> Layout:
    table = labels.with_one_spelling(labels.without_summaries(table, options, notes), notes)
    try:
        design, others = roles.find_design(table, options, notes)
    except Doubt as doubt:  # it may be that the table is no long one
        doubt.answers += reshape.as_wide(table, options)
        raise
    layout = build.build(table, design, options, notes)
    if spell is None:
        return layout
    command = partial(_command, spell, table, options)
    found = tuple(Alternative(words, command(other)) for words, other in others[:4])
    return replace(layout, _alternatives=found, _command_for=partial(_with_strata, command, design))


def _command(spell: Spell, table: LongTable, options: Options, design: Design) -> str:
    return spell(replace(options, **design.as_answer(table).options))


def _with_strata(command: Callable[[Design], str], design: Design, strata: Any) -> str:
    """Each stratum is the names of the strata or factors that it joins."""
    terms = {term_name(term): term for term in (*design.factors, *design.strata)}
    # The stratum of repeats is left out, since it is added whether or not it is listed.
    known = [names for names in strata if set(names) <= set(terms)]
    return command(Design(design.factors, tuple(join(*map(terms.__getitem__, s)) for s in known)))
