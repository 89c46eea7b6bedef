import errno
import itertools
import os
import shutil
from contextlib import contextmanager

import pytest

from tablegen import TableError, _store
from tablegen._store import reading
from tablegen._store.manifest import WORK
from tablegen._store.replace import STAGED, recover, replace_set

OLD, NEW = ("designs", "means"), ("designs", "extra")


@pytest.fixture
def stage(write):
    """A folder that holds the set with seed 0, and has the set with seed 1 staged."""

    def stage(folder):
        write(folder, 0, OLD)
        write(folder / STAGED, 1, NEW)
        return folder

    return stage


@contextmanager
def before_each_change(action):
    """Call `action` before anything is renamed, linked, flushed or removed."""
    busy = False

    def hooked(real):
        def call(*args, **kwargs):
            nonlocal busy
            if not busy:
                busy = True
                try:
                    action()
                finally:
                    busy = False
            return real(*args, **kwargs)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "rename", "link", "unlink", "mkdir", "rmdir", "fsync"):
            patch.setattr(os, name, hooked(getattr(os, name)))
        yield


def whole_set(folder):
    """The seed of the set that a reader finds, having checked that every table belongs to it."""
    tables, faults = _store.reading.read_whole_set(folder)
    assert not faults
    assert tables.names == (OLD, NEW)[tables.seed]
    for name in tables.names:
        assert set(tables.table(name).arrays()[1].value // 1) == {tables.seed}
    return tables.seed


def plain_files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != WORK}


def states_during(operation, folder, tmp_path):
    """What a killed process would leave behind, for each moment at which it could be killed."""
    states = []

    def copy():
        states.append(shutil.copytree(folder, tmp_path / f"{folder.name}.{len(states)}"))

    with before_each_change(copy):
        operation(folder)
    return states


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_kill_at_any_moment_leaves_one_whole_set(tmp_path, stage, write, monkeypatch, hard_links):
    def no_links(*args):
        raise PermissionError

    if not hard_links:
        monkeypatch.setattr(os, "link", no_links)
    expected = [
        plain_files(write(tmp_path / "0", 0, OLD)),
        plain_files(write(tmp_path / "1", 1, NEW)),
    ]
    states = states_during(replace_set, stage(tmp_path / "set"), tmp_path)
    seeds = list(map(whole_set, states))
    assert seeds == sorted(seeds)
    assert set(seeds) == {0, 1}
    for state, seed in zip(states, seeds, strict=True):
        recover(state)
        assert plain_files(state) == expected[seed]


def test_a_kill_during_recovery_leaves_the_earlier_set(tmp_path, stage, write):
    states = states_during(replace_set, stage(tmp_path / "set"), tmp_path)
    furthest = [state for state in states if whole_set(state) == 0][-1]
    assert not (furthest / "means.parquet").exists()
    expected = plain_files(write(tmp_path / "0", 0, OLD))
    for state in states_during(recover, furthest, tmp_path):
        assert whole_set(state) == 0
        recover(state)
        assert plain_files(state) == expected


def test_a_killed_first_build_leaves_no_set_or_all_of_it(tmp_path, write):
    folder = write(tmp_path / "set" / STAGED, 1, NEW).parents[1]
    for state in states_during(replace_set, folder, tmp_path):
        if (state / "manifest.json").exists():
            assert whole_set(state) == 1
        else:
            with pytest.raises(TableError, match="has not finished"):
                _store.open_set(state)
            recover(state)
            assert plain_files(state) == {}


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_fault_at_any_step_leaves_one_whole_set(tmp_path, stage, fault):
    seeds = []
    for step in itertools.count():
        folder, steps = stage(tmp_path / str(step)), itertools.count()

        def fail(step=step, steps=steps):
            if next(steps) == step:
                raise fault

        try:
            with before_each_change(fail):
                replace_set(folder)
        except type(fault):
            pass
        seeds.append(whole_set(folder))
        assert len(plain_files(folder)) == 3
        if next(steps) <= step:
            break
    assert set(seeds) == {0, 1}


def test_a_rebuilt_set_is_seen_and_an_old_handle_never_mixes_the_two(tmp_path, stage):
    folder = stage(tmp_path)
    old = _store.open_set(folder)
    assert _store.open_set(folder) is old
    replace_set(folder)
    with pytest.raises(TableError, match="rebuilt while it was being read"):
        old.table("designs")
    assert _store.open_table(folder, "designs").seed == 1
    assert _store.open_table(folder, "means") is None


@pytest.mark.parametrize("read", [whole_set, lambda path: _store.open_table(path, "designs").seed])
def test_a_reader_overtaken_after_the_manifest_starts_again(tmp_path, stage, monkeypatch, read):
    folder, decode = stage(tmp_path), reading.decode

    def overtaken(*args):
        monkeypatch.setattr(reading, "decode", decode)
        replace_set(folder)
        return decode(*args)

    monkeypatch.setattr(reading, "decode", overtaken)
    assert read(folder) == 1


def test_other_peoples_files_survive_even_with_our_names(tmp_path, write):
    theirs = ["notes.txt", "manifest.json", "designs.parquet", "designs.parquet.orig"]
    for name in theirs:
        (tmp_path / name).write_text(f"my {name}")
    write(tmp_path / STAGED, 1, NEW)
    with pytest.warns(UserWarning, match="was in the way"):
        replace_set(tmp_path)
    assert whole_set(tmp_path) == 1
    assert {f"my {name}".encode() for name in theirs} <= set(plain_files(tmp_path).values())
