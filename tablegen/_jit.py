"""Compiler options and the on-disk cache of compiled kernels, in one place."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it on disk if anywhere is writable."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel that is always merged into its callers, so that their loops can vectorise."""
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    # numba reads CACHE_DIR while it decorates; the caller's own kernels keep their setting.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        # Fused multiply-add is the only liberty: reordered sums would vary with vector width.
        decorate = numba.njit(
            cache=folder is not None,
            nogil=True,
            error_model="numpy",
            fastmath={"contract"},
            **options,
        )
        return cast(Function, decorate(function))
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_folder(package: Path) -> str | None:
    """The first writable place for a package's kernels, named after all of their sources.

    numba checks only a kernel's own file, and would keep stale copies of helpers from others.
    """
    sources = [path.read_bytes() for path in sorted(package.glob("*.py"))]
    compiled = [text for text in sources if b"tablegen._jit" in text]
    digest = hashlib.sha256(b"".join([Path(__file__).read_bytes(), *compiled])).hexdigest()
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [numba.config.CACHE_DIR, package / "__pycache__"]
    if os.path.isabs(user):
        roots.append(Path(user, "tablegen"))
    for root in filter(None, roots):
        folder = Path(root, f"kernels-{digest[:16]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


class _CompilationNote(event.Listener):
    """Tells a person at a terminal, once, why the first computed answer is slow."""

    shown = False

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if self.shown or not str(function.__module__).startswith("tablegen."):
            return
        self.shown = True
        if sys.stderr is not None and sys.stderr.isatty():
            if _cache_folder(Path(function.__code__.co_filename).parent):
                outlook = "Later runs reuse them."
            else:
                outlook = "Set NUMBA_CACHE_DIR to a writable folder to keep them for later runs."
            print(f"tablegen: compiling kernels for this machine. {outlook}", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        """Nothing to add when compilation ends."""


event.register("numba:compile", _CompilationNote())
