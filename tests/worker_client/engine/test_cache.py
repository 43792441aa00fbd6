"""Machines that share one cache, as on an NFS home."""

import errno
import os
from pathlib import Path

import pytest

from protocol.errors import RunError
from worker_client.engine import cache


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path))
    return tmp_path


@pytest.fixture(params=["links", "no links"])
def either_file_system(request, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links here")

    if request.param == "no links":
        monkeypatch.setattr(os, "link", refuse)


def entry(text, load=Path):
    return cache.cached("a.so", lambda draft, _: draft.write_text(text), load)


def test_a_machine_that_remembers_an_entry_as_absent_does_not_build_it_again(folder, monkeypatch):
    first = entry("first")
    absent = {path.name for path in folder.iterdir()}
    read_bytes, scandir = Path.read_bytes, os.scandir

    def read_unless_absent(path):
        if path.name in absent:
            raise FileNotFoundError(errno.ENOENT, "remembered as absent")
        return read_bytes(path)

    def ask_the_server(path):
        absent.clear()
        return scandir(path)

    monkeypatch.setattr(Path, "read_bytes", read_unless_absent)
    monkeypatch.setattr(os, "scandir", ask_the_server)
    monkeypatch.setattr(cache, "whole_files", lambda _: [])
    assert cache.cached("a.so", lambda *_: pytest.fail("built again"), Path) == first


@pytest.mark.parametrize("second_text", ["first", "another build"])
def test_builds_that_overlap_for_want_of_locks_replace_nothing(monkeypatch, either_file_system, second_text):
    monkeypatch.setattr(cache.fcntl, "flock", lambda *_: None)
    loaded = []

    def build_slowly(draft, _):
        path = entry("first")
        loaded.extend([path, path.open()])
        draft.write_text(second_text)

    assert cache.cached("a.so", build_slowly, Path.read_text) == second_text
    with loaded[1] as file:
        assert os.path.samestat(os.fstat(file.fileno()), loaded[0].stat())
    assert entry("third", Path.read_text) == second_text


@pytest.mark.parametrize("damaged", ["*.so", "*.sum"])
@pytest.mark.parametrize("damage", [b"", b"more than a checksum holds " * 3])
def test_a_damaged_entry_is_built_once_more(folder, either_file_system, damaged, damage):
    entry("code")
    next(folder.glob(damaged)).write_bytes(damage)
    assert entry("code", Path.read_text) == entry("other", Path.read_text) == "code"


def test_an_entry_that_is_removed_before_it_is_loaded_is_built_again():
    def load_after_removals(path):
        if removals and removals.pop():
            path.unlink()
        return path.read_text()

    removals = [True]
    assert entry("code", load_after_removals) == "code"
    removals = [True] * 100
    with pytest.raises(RunError, match="removed as soon as"):
        entry("code", load_after_removals)


def test_a_folder_that_has_the_name_of_a_draft_is_left_alone(folder, monkeypatch):
    monkeypatch.setattr(os, "urandom", bytes)
    notes = folder / f"draft-{bytes(8).hex()}" / "notes"
    notes.parent.mkdir()
    notes.write_text("mine")
    with pytest.raises(RunError):
        entry("code")
    assert notes.read_text() == "mine"
