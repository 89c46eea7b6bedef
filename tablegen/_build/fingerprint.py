"""A digest of all the source that decides a stored value.

The engine version is raised by hand, and says that values have changed. This changes by itself,
with a comment too, and says only that they may have.
"""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]

SOURCES = (
    "_arrays.py",
    "_blas.py",
    "_build/jobs.py",
    "_engine/**/*.py",
    "_exact/**/*.py",
    "_families/**/*.py",
    "_jit.py",
    "_simulate/**/*.py",
    "_store/rounding.py",
)


@cache
def kernels() -> str | None:
    """The fingerprint of this tablegen."""
    return of_package(_PACKAGE)


def of_package(package: Path) -> str | None:
    """The same on every platform, whatever its line endings. None if installed without sources."""
    names = {path.relative_to(package) for part in SOURCES for path in package.glob(part)}
    # Editors and macOS leave hidden files beside the modules.
    modules = sorted(name.as_posix() for name in names if name.stem.isidentifier())
    digest = hashlib.sha256()
    for name in modules:
        text = b"\n".join((package / name).read_bytes().splitlines())
        digest.update(name.encode() + b"\0" + hashlib.sha256(text).digest())
    return digest.hexdigest() if modules else None
