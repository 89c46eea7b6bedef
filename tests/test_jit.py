"""How kernels run, and their cache. The cache is tried on two packages in a new process."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tablegen._exact.numerics
from tablegen import _jit, _kernel_cache
from tablegen._jit import each

HELPER = "from tablegen._jit import kernel\n@kernel\ndef part(x):\n    return x + {}\n"
CALLER = """
from tablegen._jit import kernel
from tablegen.other import helper
@kernel
def whole(x):
    return 2 * helper.part(x)
"""
PROGRAM = """
from tablegen.probe.caller import whole
print(whole(1), sum(whole.dispatcher.stats.cache_hits.values()))
"""


@pytest.fixture
def package(tmp_path):
    """An install that holds the compiler's modules and the two kernels."""
    folder = tmp_path / "site" / "tablegen"
    for name in ("probe", "other"):
        (folder / name).mkdir(parents=True)
    for name in ("_jit.py", "_kernel_cache.py"):
        shutil.copy(Path(tablegen.__file__).with_name(name), folder)
    (folder / "__init__.py").touch()
    (folder / "other" / "helper.py").write_text(HELPER.format(1))
    (folder / "probe" / "caller.py").write_text(CALLER)
    return folder


def run(package, stderr=None, before="", **variables):
    """The kernel's answer, and whether it came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": ""} | variables
    command = [sys.executable, "-B", "-c", before + PROGRAM]
    printed = subprocess.check_output(
        command, env=environment, cwd=package.parent, stderr=stderr, text=True
    )
    return tuple(map(int, printed.split()))


def cached(package):
    return [path for path in (package / "__pycache__").rglob("*") if path.is_file()]


def test_later_processes_use_the_cache_until_a_helper_in_another_package_changes(package):
    assert run(package) == (4, 0)
    assert run(package) == (4, 1)
    assert max(len(str(path.relative_to(package.parent))) for path in cached(package)) <= 60
    (package / "other" / "helper.py").write_text(HELPER.format(10))
    assert run(package) == (22, 0)


def test_a_damaged_cache_is_compiled_again_and_mended(package):
    def flipped(content):
        return content[:900] + bytes([content[900] ^ 1]) + content[901:]

    run(package)
    for damage in (lambda content: b"", lambda content: content[:-100], flipped):
        for path in cached(package):
            path.write_bytes(damage(path.read_bytes()))
        assert run(package) == (4, 0)
    assert run(package) == (4, 1)


def test_a_cache_that_cannot_grow_costs_no_answer_and_leaves_no_litter(package):
    pytest.importorskip("resource")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))"
    assert run(package, before=limit) == (4, 0)
    assert cached(package) == []


def test_an_unwritable_install_caches_in_the_home_or_not_at_all(package, tmp_path):
    # A file in a folder's place stops every user, where permissions would not stop root.
    blocked = package / "__pycache__"
    blocked.touch()
    assert run(package, HOME=str(blocked)) == (4, 0)
    assert run(package, HOME=str(tmp_path)) == (4, 0)
    assert run(package, HOME=str(tmp_path)) == (4, 1)


MOVED = {
    "modules": """
import numba.core, sys
numba.njit(lambda: 0)()  # numba has now imported all that it needs itself
for name in ("caching", "event", "serialize"):
    delattr(numba.core, name)
    sys.modules[f"numba.core.{name}"] = None
""",
    "methods": """
from numba.core.compiler import CompileResult
del CompileResult._rebuild, CompileResult._reduce
""",
    "calls": """
from numba.core import caching, dispatcher
caching.NullCache.prepare = lambda self: None
compile = dispatcher.Dispatcher.compile
def changed(self, signature):
    cache, self._cache = self._cache, caching.NullCache()
    if type(cache) is not caching.NullCache:
        cache.prepare()
        assert cache.load_overload(signature, None) is None
        cache.save_overload(signature, None, flags=None)
    return compile(self, signature)
dispatcher.Dispatcher.compile = changed
""",
}


@pytest.mark.parametrize("change", MOVED)
def test_a_numba_that_has_moved_its_internals_costs_only_the_cache(package, change):
    run(package)
    loaded = change == "modules"  # these are needed only to save a kernel
    assert run(package, before="import numba" + MOVED[change]) == (4, loaded)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_is_told_once_why_the_first_answer_is_slow(package):
    screen, terminal = os.openpty()
    run(package, stderr=terminal)
    run(package, stderr=terminal)
    assert os.read(screen, 4096).count(b"compiling kernels") == 1
    os.close(screen)
    os.close(terminal)


def test_a_first_answer_needs_no_numba(tmp_path):
    program = "import sys, tablegen; tablegen.lookup('root_trace', 0.03, p=7, q=180); "
    command = [sys.executable, "-c", program + "sys.exit('numba' in sys.modules)"]
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)


@pytest.fixture
def exact_kernel(monkeypatch, tmp_path):
    """Makes a kernel as `_exact` has them, in an empty cache and with a small allowance."""

    def make(function):
        function.__module__ = "tablegen._exact.numerics"
        return _jit.kernel(function)

    monkeypatch.setattr(_kernel_cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(_jit, "_STEPS_PER_LINE", 200)
    monkeypatch.setattr(_jit, "_STEPS_TO_START", 0)
    with _jit._running(_jit._Way.AS_EARNED):
        yield make


def is_compiled(kernel):
    return bool(kernel.dispatcher.signatures)


def add_ones(x, times):
    for _ in range(times):
        for i in each(x.size):
            x[i] += 1.0
    return x[0]


def test_a_kernel_earns_its_compilation_and_a_call_cut_short_leaves_no_trace(exact_kernel):
    kernel, x = exact_kernel(add_ones), np.zeros(3)
    assert type(kernel(x, 10)) is float
    assert not is_compiled(kernel)
    assert kernel(x, 500) == 510
    assert is_compiled(kernel)
    assert x.tolist() == [510] * 3
    later = exact_kernel(add_ones)
    later(x, 1)
    assert later.dispatcher.stats.cache_hits


def test_what_python_refuses_is_computed_as_compiled_code_does(exact_kernel):
    assert exact_kernel(lambda x: 1.0 / x)(0.0) == np.inf


def test_a_build_is_given_nothing_that_python_computed(exact_kernel):
    kernel = exact_kernel(lambda x: x + 1.0)
    ran_compiled = _jit.remembered(4)(lambda: kernel(1.0) and is_compiled(kernel))
    assert not ran_compiled()
    with _jit.compiled():
        assert ran_compiled()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer's signal")
def test_ctrl_c_during_a_kernel_is_a_keyboard_interrupt():
    @_jit.kernel
    def arrays(x, turns):
        for _ in range(turns):
            x[0] = np.sqrt(x[0] + 1.0)
        return x[:1], x[1:], x[:]

    def interrupted():
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.002)
        while True:
            arrays(np.ones(2), 1_000_000)

    arrays(np.ones(2), 1)
    handler = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for _ in range(10):
            with pytest.raises(KeyboardInterrupt):
                interrupted()
    finally:
        signal.signal(signal.SIGVTALRM, handler)


def test_ctrl_c_in_one_of_the_compilers_callbacks_is_not_lost(monkeypatch, exact_kernel):
    from numba.core.codegen import JITCodeLibrary

    finalize = JITCodeLibrary._finalize_specific

    def pressed(library):
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
        finalize(library)

    monkeypatch.setattr(JITCodeLibrary, "_finalize_specific", pressed)
    monkeypatch.setattr(sys, "unraisablehook", lambda lost: None)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with _jit.compiled(), pytest.raises(KeyboardInterrupt):
            exact_kernel(lambda x: x + 2.0)(1.0)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)


def test_a_build_has_the_same_bits_from_new_kernels_as_from_cached_ones(tmp_path):
    program = """
import tablegen._jit
with tablegen._jit.compiled():
    print(*tablegen.distribution("root_trace", p=7, q=18).isf([k / 50 for k in range(1, 50)]))
"""
    command = [sys.executable, "-c", program]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    compiled, loaded = (subprocess.check_output(command, env=environment) for _ in range(2))
    assert len(compiled.split()) == 49
    assert compiled == loaded
