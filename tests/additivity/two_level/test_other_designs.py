"""Designs that we do not analyse are refused."""

import itertools

import numpy as np
import pytest


def grid(levels, factors):
    return np.array(list(itertools.product(levels, repeat=factors)))


def composite(k, reach):
    axial = reach * np.vstack([np.eye(k), -np.eye(k)])
    return np.vstack([grid((-1, 1), k), axial, np.zeros((4, k))]) + 0.0


def box_behnken(k):
    edges = grid((-1, 0, 1), k)
    return np.vstack([edges[np.count_nonzero(edges, axis=1) == 2], np.zeros((3, k))])


def definitive(factors):
    """From Paley's conference matrix of order 6."""
    conference = 1 - np.eye(6)
    conference[1:, 1:] = [np.roll([0, 1, -1, -1, 1], at) for at in range(5)]
    return np.vstack([conference, -conference, np.zeros(6)])[:, :factors] + 0.0


def array(levels, *words):
    return grid(range(levels), len(words[0])) @ np.transpose(words) % levels - 1


GRAECO = array(5, (1, 0), (0, 1), (1, 1), (1, 2))
THIRD = array(3, (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1))
NINE = array(3, (1, 0), (0, 1), (1, 1), (1, 2))
KINDS = [
    ("definitive screening", definitive(6)),
    ("definitive screening", definitive(4)),
    ("central composite", composite(3, 1.68)),
    ("central composite", composite(3, 1)),
    ("central composite", composite(5, 2)),
    ("Box-Behnken", box_behnken(3)),
    ("Box-Behnken", box_behnken(4)),
    ("three-level fraction", THIRD),
    ("three-level orthogonal array", NINE),
    ("an orthogonal array", np.column_stack([np.repeat([0, 1], 9), np.vstack([NINE, NINE])])),
    ("Graeco-Latin square", GRAECO),
]


@pytest.mark.parametrize(("kind", "x"), KINDS)
def test_the_design_is_refused(kind, x, read, designs, rng):
    n = len(x)
    y = {"Strength": rng.normal(50, 5, n).round(2)}
    natural = {"Run": np.arange(n) + 1} | designs.columns((150 + 20 * x).round(1))
    for columns, order, options in (
        (designs.columns(x), None, {}),
        (natural, rng.permutation(n), {"response": "Strength", "mean": True}),
        (designs.columns(x), range(1, n) if n > 9 else None, {"nan_policy": "omit"}),
    ):
        with pytest.raises(ValueError, match="does not analyse such designs"):
            read(columns | y, order, **options)


def test_a_graeco_latin_square_is_a_latin_square_only_if_its_factors_are_named(read, designs, rng):
    columns = designs.columns(GRAECO) | {"y": rng.normal(size=25)}
    with pytest.raises(ValueError, match="name these three"):
        read(columns, latin=True)
    assert read(columns, latin=True, factors="A,B,C", response="y").factors == tuple("ABC")


def test_full_factorials_are_still_tables(read, designs, rng):
    y = {"y": rng.normal(size=27)}
    cube = designs.columns(THIRD[:, :3])
    assert read(cube | y).values.shape == (3, 3, 3)
    assert read(cube | y, range(2, 27), nan_policy="omit").values.shape == (3, 3, 3)
    assert read({"Block": THIRD[:, 3]} | cube | y, factors="A,B,C").values.shape == (3, 3, 3)
    assert read(designs.columns(NINE[:, :3]) | {"y": y["y"][:9]}, latin=True).values.shape == (3, 3)
    face = designs.columns(composite(2, 1)) | {"y": rng.normal(size=12)}
    assert read(face, mean=True).values.shape == (3, 3)
