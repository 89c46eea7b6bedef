"""The kernel cache, on a two-file package of kernels in a new process."""

import os
import subprocess
import sys

import pytest

HELPER = "from tablegen._jit import kernel\n@kernel\ndef part(x):\n    return x + {}\n"
CALLER = """
from tablegen._jit import kernel
from tablegen.probe.helper import part
@kernel
def whole(x):
    return 2 * part(x)
"""
PROGRAM = """
import sys, tablegen
tablegen.__path__.append(sys.argv[1])
from tablegen.probe.caller import whole
print(whole(1), sum(whole.stats.cache_hits.values()))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "probe"
    folder.mkdir()
    (folder / "helper.py").write_text(HELPER.format(1))
    (folder / "caller.py").write_text(CALLER)
    return folder


def run(package, stderr=None, **variables):
    """The kernel's answer, and whether it came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": ""} | variables
    command = [sys.executable, "-B", "-c", PROGRAM, str(package.parent)]
    printed = subprocess.check_output(command, env=environment, stderr=stderr, text=True)
    return tuple(map(int, printed.split()))


def test_later_processes_use_the_cache_until_a_helper_in_another_file_changes(package):
    assert run(package) == (4, 0)
    assert run(package) == (4, 1)
    (package / "helper.py").write_text(HELPER.format(10))
    assert run(package) == (22, 0)


def test_an_unwritable_install_caches_in_the_home_or_not_at_all(package, tmp_path):
    # A file in a folder's place stops every user, where permissions would not stop root.
    blocked = package / "__pycache__"
    blocked.touch()
    assert run(package, HOME=str(blocked)) == (4, 0)
    assert run(package, HOME=str(tmp_path)) == (4, 0)
    assert run(package, HOME=str(tmp_path)) == (4, 1)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_is_told_once_why_the_first_answer_is_slow(package):
    screen, terminal = os.openpty()
    run(package, stderr=terminal)
    run(package, stderr=terminal)
    assert os.read(screen, 4096).count(b"compiling kernels") == 1
    os.close(screen)
    os.close(terminal)
