import pytest
from click.testing import CliRunner

from tablegen._cli import main
from tablegen._simulate import run


@pytest.fixture(scope="session")
def tables(tmp_path_factory):
    """A small set with seed 7, 100,000 draws and one level of the user's own."""
    folder = tmp_path_factory.mktemp("query") / "tables"
    arguments = (
        "build root_trace largest_root root_ratio tusell mean_roots u w lnk --p 2:4 --q 2:4 "
        "--m1 3 --m2 3 --m3 3:4 --n 3:6 --draws 100000 --seed 7 --alpha 0.0500001 --jobs 1"
    )
    result = CliRunner().invoke(main, [*arguments.split(), "--out", str(folder)])
    assert result.exit_code == 0, result.output
    return folder


@pytest.fixture
def simulations(monkeypatch):
    """The targets, draws and seed of each simulation that starts, with none remembered."""
    calls, summarise = [], run.summarise

    def counted(targets, draws, seed, progress=None):
        calls.append((targets, draws, seed))
        return summarise(targets, draws, seed, progress)

    monkeypatch.setattr(run, "summarise", counted)
    monkeypatch.setattr("tablegen._query.on_demand._summaries", {})
    return calls
