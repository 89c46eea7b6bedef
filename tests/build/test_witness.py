"""`verify` holds exact cells against a simulation, and so finds a fault of the engine itself."""

import numpy as np
import pytest

from tablegen import _engine, _exact
from tablegen._build import witness
from tablegen._families import FAMILIES

CELLS = [
    ("root_trace", {"p": 5, "q": 9}),
    ("largest_root", {"p": 1, "q": 4}),
    ("studentized_root", {"p": 3, "q": 4, "df": 1}),
    ("root_ratio", {"p": 2, "q": 2}),
    ("root_ratio", {"p": 4, "q": 4}),
    ("adjacent_ratio", {"p": 2, "q": 5}),
    ("top_share", {"p": 3, "q": 5, "c": 1}),
    ("root_rest", {"p": 3, "q": 5, "c": 1}),
    ("root_leading", {"p": 3, "q": 5, "c": 2}),
    ("lbi", {"p": 2, "q": 2}),
    ("tusell", {"p": 2, "q": 7}),
    ("tusell", {"p": 6, "q": 7}),
    ("roy", {"p": 5, "q": 3, "df": 6}),
    ("roy", {"p": 1, "q": 3, "df": 6}),
    ("tracy_widom", {"beta": 4}),
    ("complex_root_ratio", {"p": 3, "q": 4}),
    ("mauchly", {"p": 2, "q": 5}),
    ("u", {"levels": (3, 3, 4, 4)}),
    ("w", {"levels": (3, 5)}),
    ("w", {"levels": (3, 3, 3)}),
]


@pytest.mark.parametrize(("name", "dimensions"), CELLS, ids=str)
def test_a_witness_accepts_its_cell_and_refuses_levels_that_are_a_fifth_too_low(name, dimensions):
    family = FAMILIES[name]
    cell = family.cell(**dimensions)
    (rows,) = _engine.compute([(name, cell)], [1e-12], 0, _engine.Choice(draws=1000))

    def fault():
        generator, upper = np.random.default_rng(0), family.tail == "upper"
        return witness._disagreement(rows, upper, family.witness(cell), 10_000, generator)

    assert fault() is None
    rows.alpha[:] *= 0.8
    assert "simulated draws lie beyond it" in fault()


def test_verify_finds_a_wrong_law_that_recomputing_would_repeat(run, build, tmp_path, monkeypatch):
    grid = ["root_trace", "--p", 3, "--q", 40]
    build(tmp_path / "right", *grid)
    assert "against a simulation, and agree: 1." in run("verify", tmp_path / "right").stdout

    law = _exact.root_trace
    monkeypatch.setattr(_exact, "root_trace", lambda p, q: law(p, q + 1))
    build(tmp_path / "wrong", *grid)
    result = run("verify", tmp_path / "wrong")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "root_trace.parquet: at p = 3, q = 40" in result.stderr
    assert "simulated draws lie beyond it" in result.stderr
