"""Compiler options, in one place."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba import extending
from numba.core import event

from tablegen import _kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it on disk if anywhere is writable."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel that is always merged into its callers, so that their loops can vectorise."""
    return _compile(function, forceinline=True)


def intrinsic(definition: Callable[..., Any]) -> Any:
    """numba's `intrinsic`: machine code that has no Python form to fall back on."""
    return _refuse_to_interpret if numba.config.DISABLE_JIT else extending.intrinsic(definition)


def _refuse_to_interpret(*arguments: Any) -> NoReturn:
    raise ValueError(
        "the simulations exist only as compiled code, and NUMBA_DISABLE_JIT has turned the "
        "compiler off: unset that variable"
    )


def _compile(function: Function, **options: Any) -> Function:
    # Fused multiply-add is the only liberty: reordered sums would vary with vector width.
    decorate = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"}, **options)
    compiled = decorate(function)
    if compiled is not function and (place := _kernel_cache.folder()):
        with suppress(Exception):  # an install without its sources has no digest
            compiled._cache = _kernel_cache.KernelCache(function, place)
    return cast(Function, compiled)


class _CompilationNote(event.Listener):
    """Tells a person at a terminal, once, why the first computed answer is slow."""

    shown = False

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if self.shown or not str(function.__module__).startswith("tablegen."):
            return
        self.shown = True
        if sys.stderr is not None and sys.stderr.isatty():
            if _kernel_cache.folder():
                outlook = "Later runs reuse them."
            else:
                outlook = "Set NUMBA_CACHE_DIR to a writable folder to keep them for later runs."
            print(f"tablegen: compiling kernels for this machine. {outlook}", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        """Nothing to add when compilation ends."""


event.register("numba:compile", _CompilationNote())
