import pytest

from tablegen._read import read_layout


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file with no telling name."""

    def read(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_layout(path, **options)

    return read
