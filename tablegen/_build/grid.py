"""What a build is asked for, and the cells that this comes to."""

import hashlib
import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from tablegen import _engine
from tablegen._build import fingerprint
from tablegen._engine import USUAL, Choice
from tablegen._families import FAMILIES, choose_families
from tablegen._families.base import DEFAULT_SEED, Cell, Preset, Ranges, Request
from tablegen._families.grids import as_text, has_no_gap
from tablegen._families.methods import Exact
from tablegen._version import ENGINE_VERSION, __version__

# The name of the set that a bare `build` makes, by engine version, so that a changed engine
# cannot inherit it. docs/releasing.md says when to raise it.
PUBLISHED_DATA_VERSIONS = {4: "1.3.0"}

MAX_CELLS = 500_000

Grid = Mapping[str, list[Cell]]  # each family's cells, sorted


@dataclass(frozen=True)
class Recipe:
    """All that decides a table set's values. The defaults are the published set."""

    families: tuple[str, ...] = ()  # none means the preset's, or those that read one of the ranges
    preset: Preset = "full"
    ranges: Ranges = field(default_factory=dict)
    extra_alphas: tuple[float, ...] = ()
    seed: int = DEFAULT_SEED
    choice: Choice = USUAL  # if it names a method, every cell must have it


def expand(recipe: Recipe) -> Grid:
    """The recipe's cells. A grid that is too large is refused before it is all listed."""
    chosen = {
        family.name for family in choose_families(recipe.families, recipe.preset, recipe.ranges)
    }
    grid, room = {}, MAX_CELLS
    for name, family in FAMILIES.items():
        if name in chosen:
            cells = list(itertools.islice(family.grid(recipe.preset, recipe.ranges), room + 1))
            room -= len(cells)
            if room < 0:
                options = ", ".join(f"--{option}" for option in family.range_names)
                raise ValueError(
                    f"the grid has more than {MAX_CELLS:,} cells, the limit for one build. "
                    f"Narrow the ranges of {name} ({options}), or build it in parts."
                )
            grid[name] = sorted(set(cells))
            for cell in grid[name] if recipe.choice.method else ():
                _engine.check_method((name, cell), recipe.choice)
    return grid


def header(recipe: Recipe, grid: Grid) -> dict[str, Any]:
    """How the set was made, as its manifest records it."""
    is_simulated = recipe.choice.method == "simulated"
    requests = ((name, cell) for name in grid for cell in grid[name])
    described: dict[str, Any] = {
        "preset": recipe.preset,
        "families": list(grid),
        "ranges": {name: [span[0], span[-1]] for name, span in sorted(recipe.ranges.items())},
        "extra_alphas": sorted(set(recipe.extra_alphas), reverse=True),
        "draws": recipe.choice.draws,
        "monte_carlo": is_simulated and any(map(has_both_methods, requests)),
        "cells_sha256": digest(sorted(grid.items())),
    }
    if gapped := sorted(name for name in recipe.ranges if not has_no_gap(recipe.ranges[name])):
        described["values"] = {name: as_text(recipe.ranges[name]) for name in gapped}
    made = {
        "code_version": __version__,
        "engine_version": ENGINE_VERSION,
        "kernels_sha256": fingerprint.kernels(),
        "seed": recipe.seed,
        "grid": described,
    }
    version = PUBLISHED_DATA_VERSIONS.get(ENGINE_VERSION) if _is_published(recipe, grid) else None
    return {"data_version": version or f"0.0.0+{digest(identity(made))[:12]}", **made}


def has_both_methods(request: Request) -> bool:
    method = _engine.method_of(request)
    return isinstance(method, Exact) and method.simulation is not None


def choice_of(made: Mapping[str, Any]) -> Choice:
    """How a set's cells were computed, from its header or manifest."""
    simulated = made["grid"].get("monte_carlo", True)  # engine 1 had no other way, and no such key
    return Choice("simulated" if simulated else None, made["grid"].get("draws"))


def _is_published(recipe: Recipe, grid: Grid) -> bool:
    published = {family.name for family in choose_families((), "full", {})}
    return recipe == Recipe(recipe.families) and set(grid) == published


def identity(made: Mapping[str, Any]) -> dict[str, Any]:
    """What makes two sets the same, however they were asked for, from a header or manifest."""
    return {
        "cells": made["grid"].get("cells_sha256"),
        "alphas": made["grid"].get("extra_alphas"),
        "draws": made["grid"].get("draws"),
        "seed": made["seed"],
        "method": choice_of(made).method,
        "engine version": made["engine_version"],
    }


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
