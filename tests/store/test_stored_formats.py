"""A set in format 1 stays readable for ever. Never rebuild it. It was made by:

tablegen build root_trace u tusell mean_roots lnk --p 2:3 --q 8 --m1 2:3 --m2 3 --m3 4 --n 7
    --k 1:2 --draws 20000 --seed 7 --alpha 0.033 --out tests/data/format-1
"""

from pathlib import Path

import pytest
from click.testing import CliRunner

import tablegen
from tablegen._cli import main

FORMAT_1 = Path(__file__).parents[1] / "data" / "format-1"


def test_format_1_answers_queries():
    found = tablegen.lookup("u", 0.05, levels=(3, 3, 4), tables=FORMAT_1)
    assert (found.source, found.method) == ("table", "exact")
    assert found.value == pytest.approx(0.832487, abs=5e-7)
    # For p = 2, P(U > u) = (4u(1 - u))^((q - 1) / 2). This row has a null m3.
    found = tablegen.lookup("u", 0.033, levels=(3, 4), tables=FORMAT_1)
    assert found.source == "table"
    assert 4 * found.value * (1 - found.value) == pytest.approx(0.033, rel=1e-10)
    found = tablegen.lookup("lnk", 0.05, n=7, k=2, tables=FORMAT_1)
    assert (found.source, found.method, found.draws) == ("table", "simulated", 20_000)
    # The roots sum to the trace, whose mean is pq.
    means = tablegen.lookup("mean_roots", p=3, q=8, j=[1, 2, 3], tables=FORMAT_1)
    assert means.value.sum() == pytest.approx(24, abs=4 * means.error.sum())


def test_format_1_verifies():
    """This also fails if simulated values change while SAME_DRAWS_SINCE does not."""
    result = CliRunner().invoke(main, ["verify", str(FORMAT_1)])
    assert result.exit_code == 0, result.output
