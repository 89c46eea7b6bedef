import shlex

import click
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from tablegen._cli.reading import reading_options
from tablegen.additivity._read import read_for_command, read_layout


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file with no telling name."""

    def read(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_layout(path, **options)

    return read


@pytest.fixture
def trial():
    """A complete long table of the given levels, with a response `y`."""

    def trial(**levels):
        frame = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(
            index=False
        )
        return frame.assign(y=np.random.default_rng(1).normal(50, 9, len(frame)).round(1))

    return trial


@pytest.fixture
def offers(tmp_path):
    """The options of each command that a refusal prints, each of which must read the file."""

    def offers(content, is_final=True, **reading):
        path = tmp_path / "a trial (1).csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with pytest.raises(ValueError, match="tablegen test") as refusal:
            read_for_command(str(path), reading)
        found = []
        for line in str(refusal.value).splitlines():
            if line.startswith("  tablegen test "):
                result = CliRunner().invoke(_reads, shlex.split(line)[2:])
                assert result.exit_code == 0 or not is_final, result.exception
                found.append(" ".join(shlex.split(line)[3:]))
        return found

    return offers


@click.command()
@click.argument("file")
@reading_options
def _reads(file, reading):
    read_for_command(file, reading)
