import pytest
from hypothesis import HealthCheck, settings

from tablegen import _jit

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _published_tables_by_default(monkeypatch):
    monkeypatch.delenv("TABLEGEN_TABLES", raising=False)


@pytest.fixture(autouse=True, scope="session")
def _compiled_kernels():
    """So that no test's last bits depend on the tests before it."""
    with _jit.compiled():
        yield
