"""The reader stays small, so that a new rule must pay for itself."""

from pathlib import Path

import pytest

from tablegen import additivity


@pytest.mark.parametrize(("folder", "most"), [("_read", 4200), (".", 17_000)])
def test_the_lines_of_source(folder, most):
    files = Path(additivity.__file__).parent.joinpath(folder).rglob("*.py")
    assert 1000 < sum(len(file.read_bytes().splitlines()) for file in files) <= most
