"""The cache saves time, and never changes a result."""

import importlib.util
import os
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numba
import pytest

from cirq_ode._support import cache
from cirq_ode.compiler import words
from cirq_ode.tracing import Rotation

ROTATIONS = [Rotation(Fraction(1, 7), 1e-4), Rotation(Fraction(1, 7), 1e-4, odds_only=True)]
KERNEL = """
from cirq_ode.simulator.compiling import kernel

STEP = 1

@kernel("i8")
def add_step(x):
    return x + STEP
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "cache"))
    return tmp_path / "cache"


def entries(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def flip_a_bit(path, place):
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("rotation", ROTATIONS)
def test_a_stored_word_is_not_searched_for_again(rotation, monkeypatch):
    first = words.word_for(rotation)
    for search in ("_search_rz", "_search_odds"):
        monkeypatch.setattr(words, search, lambda *_: pytest.fail("searched again"))
    assert words.word_for(rotation) == first


def test_a_word_does_not_depend_on_what_was_stored_before(monkeypatch):
    asked = [Rotation(Fraction(1, 7), 1e-9), *ROTATIONS, Rotation(Fraction(2, 7), 1e-4)]
    stored = list(map(words.word_for, asked))
    monkeypatch.setenv(cache.FOLDER_VARIABLE, "")
    assert list(map(words.word_for, asked)) == stored
    assert len(set(stored)) == len(asked)


@pytest.mark.parametrize("rotation", ROTATIONS)
@pytest.mark.parametrize("stored", ['"HT"', '"HTQ"', "7", '["H"]', "{"])
def test_a_wrong_word_under_a_right_checksum_is_not_used(rotation, stored, monkeypatch):
    right = words.word_for(rotation)
    monkeypatch.setattr(cache, "read", lambda *_: stored.encode())
    assert words.word_for(rotation) == right


def test_a_new_word_that_misses_its_tolerance_is_an_error(monkeypatch):
    monkeypatch.setattr(words, "_search_rz", lambda *_: "T")
    with pytest.raises(ArithmeticError, match="pygridsynth is off by 0.056"):
        words.word_for(ROTATIONS[0])


def test_any_damage_is_noticed_and_repaired(folder):
    cache.remembered("kind", "key", lambda: [1, 2.5])
    (entry,) = entries(folder)
    whole = entry.read_bytes()
    for place in range(len(whole)):
        for damage in (flip_a_bit, os.truncate):
            damage(entry, place)
            assert cache.read("kind", "key") is None
            assert cache.remembered("kind", "key", lambda: [1, 2.5]) == [1, 2.5]
            assert entry.read_bytes() == whole


def test_an_entry_under_another_name_is_not_used(folder):
    cache.write("kind", 1, b"one")
    cache.write("kind", 2, b"two")
    a, b = entries(folder)
    a.write_bytes(b.read_bytes())
    assert (cache.read("kind", 1), cache.read("kind", 2)) in [(b"one", None), (None, b"two")]


def test_readers_among_writers_see_whole_entries(folder):
    contents = [bytes([k]) * 100_000 for k in range(4)]

    def write_and_read(k):
        cache.write("kind", "key", contents[k % 4])
        return cache.read("kind", "key")

    with ThreadPoolExecutor(4) as threads:
        assert set(threads.map(write_and_read, range(200))) <= set(contents)
    assert len(entries(folder)) == 1


def test_the_oldest_entries_make_room(folder, monkeypatch):
    monkeypatch.setattr(cache, "_SHELF_SIZE", 1)
    for key in random.Random(0).sample(range(10**6), 400):
        for entry in cache._path("kind", key).parent.glob("*"):
            os.utime(entry, (0, 0))
        cache.write("kind", key, b"new")
        assert cache.read("kind", key) == b"new"
    assert len(entries(folder)) <= 256


def test_the_usual_folder_is_the_users(tmp_path, monkeypatch):
    monkeypatch.delenv(cache.FOLDER_VARIABLE)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert cache.folder().is_relative_to(tmp_path) and "cirq_ode" in cache.folder().parts


@pytest.fixture
def fresh_kernel(tmp_path):
    """Loads one kernel as a new process would."""
    source = tmp_path / "package" / "module.py"
    source.parent.mkdir()
    source.write_text(KERNEL)

    def load(step=1):
        module = importlib.util.module_from_spec(
            importlib.util.spec_from_file_location("builtins", source)
        )
        exec(compile(KERNEL, str(source), "exec"), vars(module))
        module.STEP = step
        return module.add_step

    yield load
    assert list(source.parent.iterdir()) == [source]


def compilations(work):
    with numba.core.event.install_recorder("numba:compile") as recorder:
        return work(), len(recorder.buffer) // 2


def test_a_kernel_is_compiled_once_and_again_if_damaged_or_changed(fresh_kernel, folder):
    setting = numba.config.CACHE_DIR
    assert compilations(lambda: fresh_kernel()(1)) == (2, 1)
    assert compilations(lambda: fresh_kernel()(1)) == (2, 0)
    (entry,) = entries(folder)
    flip_a_bit(entry, entry.stat().st_size // 2)
    assert compilations(lambda: fresh_kernel()(1)) == (2, 1)
    assert compilations(lambda: fresh_kernel(step=5)(1)) == (6, 1)
    assert setting == numba.config.CACHE_DIR


def test_a_kernel_is_compiled_again_when_bounds_checks_are_asked_for(fresh_kernel, monkeypatch):
    for checked, compiled in ((None, 1), (1, 1), (1, 0), (None, 0)):
        monkeypatch.setattr(numba.config, "BOUNDSCHECK", checked)
        assert compilations(lambda: fresh_kernel()(1)) == (2, compiled)


@pytest.mark.parametrize("lacking", ["a cache", "a writable cache", "a temporary folder"])
def test_everything_works_without(lacking, fresh_kernel, folder, monkeypatch):
    # Not even root can make a folder under a file.
    folder.write_text("a file")
    if lacking == "a cache":
        monkeypatch.setenv(cache.FOLDER_VARIABLE, "")
    elif lacking == "a temporary folder":
        monkeypatch.setattr("tempfile.tempdir", str(folder))
    assert fresh_kernel()(1) == 2
    assert cache.remembered("kind", "key", lambda: [3]) == [3]
    assert folder.read_text() == "a file"
