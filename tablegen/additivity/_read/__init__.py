"""From a user's data file to a complete table."""

import csv
from typing import Any

import numpy as np

from tablegen.additivity._read.layout import Layout

__all__ = ["Layout", "read_layout"]


def read_layout(path: Any, *, latin: bool = False, **options: Any) -> Layout:
    """Read a clean CSV file: a long table, or a matrix with both kinds of label."""
    with open(path, newline="") as file:
        header, *rows = csv.reader(file)
    if len({row[0] for row in rows}) == len(rows):
        values = np.array([row[1:] for row in rows], dtype=float)
        sides = (tuple(row[0] for row in rows), tuple(header[1:]))
        return Layout(values, (header[0], "column"), sides, "value")
    columns = list(zip(*rows, strict=True))
    coded = [np.unique(column, return_inverse=True) for column in columns[: 2 if latin else -1]]
    labels = tuple(tuple(map(str, levels)) for levels, _ in coded)
    cells = tuple(codes for _, codes in coded)
    values = np.full([len(levels) for levels in labels], np.nan)
    values[cells] = np.array(columns[-1], dtype=float)
    if values.size != len(rows) or np.isnan(values).any():
        raise ValueError("The table needs exactly one value in each cell.")
    treatments = None
    if latin:
        treatments = np.empty(values.shape, dtype=np.array(columns[2]).dtype)
        treatments[cells] = columns[2]
    return Layout(values, tuple(header[:-1]), labels, header[-1], treatments)
