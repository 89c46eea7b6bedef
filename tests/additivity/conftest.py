from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def examples():
    return EXAMPLES


@pytest.fixture
def cholesterol():
    return np.loadtxt(EXAMPLES / "cholesterol.csv", delimiter=",", skiprows=1)[:, 1:]


@pytest.fixture
def davies():
    return np.loadtxt(EXAMPLES / "davies.csv", delimiter=",", skiprows=1, usecols=range(1, 5))


@pytest.fixture
def monkeys():
    """The Latin square's responses and treatments."""
    cells = np.loadtxt(EXAMPLES / "latin_square.csv", delimiter=",", skiprows=1, dtype=str)
    return cells[:, 3].astype(float).reshape(4, 4), cells[:, 2].reshape(4, 4)


@pytest.fixture
def rng():
    return np.random.default_rng(20)
