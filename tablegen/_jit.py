"""Kernels: loops that numba compiles, and that run as plain Python until that is worth the wait.

Compiling takes seconds, and one exact distribution takes less than that in Python. So a kernel of
`_exact` counts the steps of its loops, and is compiled when they pass an allowance, or at once if
the cache holds it. numba is not imported before then. The two forms may differ in their last bits.
The kernels of a simulation are always compiled, since a seed must give the same draws every time.
"""

import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from enum import Enum, auto
from functools import cache, cached_property, lru_cache, update_wrapper, wraps
from types import FunctionType
from typing import Any, NoReturn, TypeVar, cast

import numpy as np

from tablegen import _kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    # Fused multiply-add is the only liberty: reordered sums would vary with vector width.
    "fastmath": {"contract"},
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

# A step is one turn of a loop, which takes Python under a microsecond. A kernel is allowed about a
# third of what its compilation would take, which goes with its length, and of numba's start-up.
_STEPS_PER_LINE, _STEPS_TO_START = 16_000, 400_000
_STEPS_PER_CALL = 20
# A turn that works on arrays costs this many steps, and one more for so many elements.
_STEPS_PER_ARRAY_TURN, _ELEMENTS_PER_STEP = 10, 25


class _Way(Enum):
    """How the kernels of `_exact` run."""

    AS_EARNED = auto()
    COMPILED = auto()
    INTERPRETED = auto()


_way = ContextVar("way", default=_Way.AS_EARNED)
_open_loops: ContextVar[tuple[int, ...]] = ContextVar("open_loops", default=())

# `for i in each(n)` is a loop whose turns do not depend on one another. Compiled, it is `range`.
# In Python it takes one turn, with i the array of all the indices, so its body must suit arrays.
# An `each` inside another has its indices on a new axis, so that the two broadcast.
each = range


def kernel(function: Function) -> Function:
    """Compile `function` when it is worth it, and cache it on disk if anywhere is writable."""
    return cast(Function, _Kernel(function))


def heavy(function: Function) -> Function:
    """A kernel that is always compiled, since even its least job takes Python longer than that."""
    return cast(Function, _Kernel(function, starts_in_python=False))


def borrowing(function: Function) -> Function:
    """A kernel that makes no array. numba then counts no references, which a short call feels."""
    return cast(Function, _Kernel(function, _nrt=False))


def inlined(function: Function) -> Function:
    """A kernel that is always merged into its callers, so that their loops can vectorise."""
    return cast(Function, _Kernel(function, forceinline=True))


def summing(function: Function) -> Function:
    """An inlined kernel whose sums may be reordered, as BLAS reorders them, to be vectorised.

    Its last bits vary with the processor, so no simulation may use it.
    """
    return cast(Function, _Kernel(function, forceinline=True, fastmath={"contract", "reassoc"}))


def vectorised(library_function: Callable[..., Any]) -> Callable[[Function], Function]:
    """An inlined kernel that stands for one of NumPy's functions, which Python calls instead."""
    return lambda function: cast(Any, _Kernel(function, library_function, forceinline=True))


def intrinsic(definition: Callable[..., Any]) -> Any:
    """numba's `intrinsic`: machine code that has no Python form to fall back on."""
    from numba import config, extending

    return _refuse_to_interpret if config.DISABLE_JIT else extending.intrinsic(definition)


def compiled() -> AbstractContextManager[None]:
    """Within this, every kernel is compiled, so that no bit depends on what ran before."""
    return _running(_Way.COMPILED)


def interpreted() -> AbstractContextManager[None]:
    """Within this, every kernel that may run as Python does, however long it takes."""
    return _running(_Way.INTERPRETED)


def remembered(most: int) -> Callable[[Function], Function]:
    """`lru_cache` for what kernels compute. `compiled` is never given a result from outside it."""

    def decorate(function: Any) -> Any:
        @lru_cache(most)
        def recall(way: _Way, /, *arguments: Any, **options: Any) -> Any:
            return function(*arguments, **options)

        @wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            return recall(_way.get(), *arguments, **options)

        vars(call)["cache_clear"] = recall.cache_clear
        return call

    return decorate


@contextmanager
def _running(way: _Way) -> Iterator[None]:
    token = _way.set(way)
    try:
        yield
    finally:
        _way.reset(token)


class _AllowanceSpent(Exception):
    """A kernel has done enough in Python to be worth compiling."""


class _Kernel:
    """A function in both its forms. Its steps include those of the kernels that it calls."""

    def __init__(
        self, function: Any, in_python: Any = None, starts_in_python: bool = True, **options: Any
    ) -> None:
        update_wrapper(self, function)
        self._function, self._in_python, self._steps = function, in_python, 0.0
        self._lines: set[tuple[str, int | None]] = set()  # with those of the kernels it calls
        self._has_run = False  # as compiled code
        self._options = _OPTIONS | options
        self._name = _kernel_cache.name(function)
        is_exact = function.__module__.startswith("tablegen._exact.")
        self._starts_in_python = starts_in_python and is_exact

    def __call__(self, *arguments: Any) -> Any:
        if self._starts_in_python:
            way = _way.get()
            if way is _Way.INTERPRETED:
                return self._interpret(arguments)
            if way is _Way.AS_EARNED and self._steps < math.inf and not self._is_cached:
                arrays = [a for a in arguments if isinstance(a, np.ndarray) and a.flags.writeable]
                originals = [array.copy() for array in arrays]
                # Python also raises where compiled code gives an infinity or a NaN.
                with suppress(_AllowanceSpent, ArithmeticError, ValueError):
                    return self._interpret(arguments)
                for array, original in zip(arrays, originals, strict=True):
                    array[...] = original
            self._steps = math.inf
        try:
            if self._has_run:
                return self.dispatcher(*arguments)
            with _interrupts_kept():
                result, self._has_run = self.dispatcher(*arguments), True
            return result
        except SystemError as error:
            # numba runs some Python to return an array, and does not expect Ctrl-C there.
            cause = error.__cause__
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            raise cause or error from None

    @cached_property
    def dispatcher(self) -> Any:
        """numba's form of the function."""
        import numba

        _prepare()
        dispatcher = numba.njit(self._function, **self._options)
        if dispatcher is not self._function:
            _kernel_cache.attach(dispatcher, self._name)
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        """What numba sees when another kernel calls this one."""
        return self.dispatcher._numba_type_

    @cached_property
    def _is_cached(self) -> bool:
        return _kernel_cache.holds(self._name)

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        function = self._counting
        self._count(_STEPS_PER_CALL)
        with np.errstate(all="ignore"):
            return _python_numbers(function(*arguments))

    @cached_property
    def _counting(self) -> Callable[..., Any]:
        return self._with_counted_loops(self)

    def _with_counted_loops(self, kernel: "_Kernel") -> Callable[..., Any]:
        """A copy of a kernel's function, and of those that it calls, whose steps count here."""
        if kernel._in_python:
            return kernel._in_python
        function = kernel._function
        self._lines |= {(function.__module__, line) for *_, line in function.__code__.co_lines()}
        names = function.__globals__ | {"range": self._range, "each": self._each}
        for name in function.__code__.co_names:
            if isinstance(names.get(name), _Kernel):
                names[name] = self._with_counted_loops(names[name])
        return FunctionType(function.__code__, names, None, function.__defaults__)

    def _range(self, *limits: int) -> range:
        turns, outer = range(*limits), _open_loops.get()
        self._count(1 + len(turns) * (_array_steps(outer) if outer else 1))
        return turns

    def _each(self, *limits: int) -> Iterator[Any]:
        indices, outer = np.arange(*limits), _open_loops.get()
        self._count(_array_steps((*outer, indices.size)))
        if indices.size:
            _open_loops.set((*outer, indices.size))
            try:
                yield indices.reshape(-1, *[1] * len(outer))
            finally:
                _open_loops.set(outer)

    def _count(self, steps: float) -> None:
        if _way.get() is _Way.AS_EARNED:
            self._steps += steps
            allowance = _STEPS_PER_LINE * len(self._lines)
            if self._steps > allowance + _STEPS_TO_START * ("numba" not in sys.modules):
                raise _AllowanceSpent


def _array_steps(shape: tuple[int, ...]) -> float:
    return _STEPS_PER_ARRAY_TURN + math.prod(shape) / _ELEMENTS_PER_STEP


@contextmanager
def _interrupts_kept() -> Iterator[None]:
    """Raise a Ctrl-C that the compiler would lose, since it runs some Python as callbacks."""
    handler, presses = signal.getsignal(signal.SIGINT), []
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def keep(number: int, frame: Any) -> None:
        presses.append(frame)
        if not frame.f_globals.get("__name__", "").startswith("llvmlite"):
            handler(number, frame)
            presses.pop()  # a program's own handler, which has had its call

    signal.signal(signal.SIGINT, keep)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if presses:
        handler(signal.SIGINT, presses[0])


def _python_numbers(result: Any) -> Any:
    """A result as compiled code returns it."""
    if type(result) is tuple:
        return tuple(map(_python_numbers, result))
    return result.item() if isinstance(result, np.generic) else result


def _refuse_to_interpret(*arguments: Any) -> NoReturn:
    raise ValueError(
        "the simulations exist only as compiled code, and NUMBA_DISABLE_JIT has turned the "
        "compiler off: unset that variable"
    )


@cache
def _prepare() -> None:
    """Once, before the first kernel is compiled or loaded."""
    # glibc hands freed memory back to the system until it has seen a larger block freed, and
    # faulting arrays in again can double a kernel's time. This block is never touched.
    np.empty(24 * 2**20, dtype=np.uint8)
    _announce_compilation()


def _announce_compilation() -> None:
    """Tell a person at a terminal, once, why an answer is slow."""
    with suppress(Exception):  # if numba moves its events, only the note is lost
        from numba.core import event

        class Note(event.Listener):
            shown = False

            def on_start(self, started: Any) -> None:
                with suppress(Exception):
                    module = started.data["dispatcher"].py_func.__module__
                    if not self.shown and module.startswith("tablegen."):
                        self.shown = True
                        _print_note()

            def on_end(self, ended: Any) -> None:
                """Nothing to add when compilation ends."""

        event.register("numba:compile", Note())


def _print_note() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        if _kernel_cache.folder():
            outlook = "Later runs reuse them."
        else:
            outlook = "Set NUMBA_CACHE_DIR to a writable folder to keep them for later runs."
        print(f"tablegen: compiling kernels for this machine. {outlook}", file=sys.stderr)
