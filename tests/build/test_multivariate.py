"""The multivariate families go through every command, though the lookup page leaves them out."""

import numpy as np
import pytest

import tablegen
from tablegen import _store
from tablegen._release.documents import Credit
from tablegen._release.package import contents

CELLS = {
    "roy": {"p": 3, "q": 4, "df": 20},
    "tracy_widom": {"beta": 1},
    "mauchly": {"p": 3, "q": 4},
    "complex_root_ratio": {"p": 3, "q": 4},
}


def test_a_set_of_them_builds_verifies_answers_and_is_released(run, build, tmp_path):
    folder = tmp_path / "set"
    build(folder, *CELLS, "--p", 3, "--q", 4, "--df", 20, "--beta", 1)
    assert "against a simulation, and agree: 4." in run("verify", folder).stdout
    alphas = np.geomspace(0.998, 2e-6, 300)
    for name, cell in CELLS.items():
        law = tablegen.distribution(name, **cell)
        x = law.ppf(alphas) if name == "mauchly" else law.isf(alphas)
        assert tablegen.lookup(name, tables=folder, **cell).source == "table"
        found = tablegen.pvalue(name, x, tables=folder, **cell)
        assert found == pytest.approx(alphas, rel=1e-4)
        assert tablegen.pvalue(name, float(x[3]), tables=folder, **cell) == found[3]
    assert "-1.26857" in run("show", "tracy_widom", "--alpha", 0.5, "--tables", folder).stdout
    files = contents(_store.open_set(folder), Credit())
    assert "csv/tracy_widom.csv" in files
    assert b'id="table-tracy_widom"' in files["index.html"]
