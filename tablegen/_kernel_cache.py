"""The on-disk cache of compiled kernels. A fault in it costs a compilation, and never an answer.

This stands in for numba's own cache, which trusts whatever it finds, raises when it cannot write,
misses a change to a helper in another file, and makes paths too long for Windows. Here each
compiled signature is one file that begins with its checksum. There is no index for workers to
race on. A file's name is a digest of the kernel's source, and then one of all else that the
machine code depends on, so `holds` can look for a kernel without importing numba.

numba may move the internals that this uses, so each is imported and used where a failure is caught.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^(?:from|import) (tablegen[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_LIBRARIES = "numba", "llvmlite", "numpy", "scipy"
_CHECKSUM_BYTES = 32
# With two digests of this many hexadecimal digits, a path is 60 characters below site-packages.
_DIGEST_LENGTH = 12


@cache
def folder() -> Path | None:
    """The first place where kernels can be kept."""
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [os.environ.get("NUMBA_CACHE_DIR"), _PACKAGE / "__pycache__"]
    if os.path.isabs(user):
        roots.append(Path(user, "tablegen"))
    for root in filter(None, roots):
        with suppress(OSError):
            (place := Path(root, "kernels")).mkdir(parents=True, exist_ok=True)
            # `tempfile` would retry almost without end on Windows, if the folder is not ours.
            (probe := _partial_file(place)).touch(exist_ok=False)
            probe.unlink()
            return place
    return None


def name(function: Callable[..., Any]) -> str | None:
    """How the names of a kernel's files begin. An install without its sources has no cache.

    Nor has a nested function, whose code depends on the values that it captures.
    """
    if function.__closure__:
        return None
    with suppress(Exception):
        place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        return _digest(place, _sources_digest(function.__module__), sys.version)
    return None


def holds(kernel: str | None) -> bool:
    """Whether the kernel of this name has been compiled before."""
    with suppress(OSError):
        if kernel and (place := folder()):
            return any(file.startswith(kernel) for file in os.listdir(place))
    return False


def attach(dispatcher: Any, kernel: str | None) -> None:
    """Give a compiled function its cache, or leave it with none."""
    with suppress(Exception):
        if kernel and (place := folder()):
            dispatcher._cache = _KernelCache(kernel, place, dispatcher._cache)


class _KernelCache:
    """One function's compiled signatures. Any other request goes to numba's empty cache."""

    def __init__(self, kernel: str, place: Path, empty: Any) -> None:
        self._kernel, self._place, self._empty = kernel, place, empty

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_empty"), name)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            return self._load(*arguments, **options)
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            self._save(*arguments, **options)

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        content = self._path(signature, context.codegen()).read_bytes()
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum == hashlib.sha256(payload).digest():
            saved_signature, reduced = pickle.loads(payload)
            if saved_signature == signature:
                return CompileResult._rebuild(context, *reduced)
        return None

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core import serialize

        if compiled.lifted or compiled.library.has_dynamic_globals:
            return  # it holds addresses that are good in this process alone
        payload = serialize.dumps((signature, compiled._reduce()))
        partial = _partial_file(self._place)
        try:
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            os.replace(partial, self._path(signature, compiled.codegen))
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        # Kernels hold constants that NumPy and SciPy computed.
        versions = [import_module(library).__version__ for library in _LIBRARIES]
        rest = _digest(str(signature), versions, codegen.magic_tuple())
        return self._place / f"{self._kernel}{rest}.nbc"


def _partial_file(place: Path) -> Path:
    return place / f"{os.urandom(8).hex()}.part"


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_DIGEST_LENGTH]


@cache
def _sources_digest(module: str) -> str:
    """A digest of a module and of those of ours that it imports, directly or not."""
    found: dict[str, str] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _source(name)
            waiting += imported
    return _digest(*sorted(found.items()))


@cache
def _source(module: str) -> tuple[str, tuple[str, ...]]:
    """A loaded module's digest, and the modules of ours that it imports at its top level."""
    content = Path(sys.modules[module].__file__ or "").read_bytes()
    names = []
    for parent, members in _IMPORT.findall(content.decode()):
        names += [parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))]
    loaded = [name for name in names if getattr(sys.modules.get(name), "__file__", None)]
    return hashlib.sha256(content).hexdigest(), tuple(loaded)
