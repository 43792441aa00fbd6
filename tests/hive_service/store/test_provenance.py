"""The store deletes and overwrites only what it can prove that it made, and takes no other file for damage."""

import asyncio
import os
import shutil
import tempfile

import pytest

from hive_service.store.data import DataDirectory, scratch_directory
from hive_service.store.errors import Damaged
from hive_service.store.models import StoredModel
from hive_service.store.store import Store
from protocol.errors import InputError
from protocol.limits import MODEL_PIECE_BYTES
from protocol.segments import Use
from tests.hive_service.store import history
from tests.hive_service.store.history import ENDED, ENTRIES, RUN
from tests.hive_service.store.test_store import opened, surviving_entries
from worker_client.data.writer import SegmentWriter

NOTES = b"the user's own\n" * 20
NAMES = [
    *("20261225.model", "20261225.blocks", "notes.blocks", f"{RUN}.blocks", f"{RUN}.model"),
    *("lock", "acknowledged", "acknowledged.new", "data"),
]
KINDS = {
    "file": lambda path: path.write_bytes(NOTES),
    "empty": lambda path: path.touch(),
    "folder": lambda path: (path.mkdir(), (path / "notes").write_bytes(NOTES)),
    "link": lambda path: path.symlink_to(path.parent / "linked"),
    "dangling link": lambda path: path.symlink_to(path.parent / "absent"),
}


def snapshot(folder):
    return {
        path: os.readlink(path) if path.is_symlink() else path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


def write_segment(directory):
    data = DataDirectory(directory)
    data.create_folder(RUN)
    writer = SegmentWriter(data.folder(RUN), 1, durable=False)
    ref = writer.append(Use.EXITS, [b"joined"], 0)
    writer.finish()
    return data.folder(RUN).path_of(ref.segment)


@pytest.mark.parametrize("kind", KINDS)
async def test_a_run_lives_and_ends_among_files_that_have_its_names(tmp_path, kind):
    (tmp_path / "linked").write_bytes(NOTES)
    for name in NAMES:
        KINDS[kind](tmp_path / name)
    before = snapshot(tmp_path)
    await history.live(tmp_path, end=False)
    StoredModel(RUN, tmp_path).append(b"des")
    assert await surviving_entries(tmp_path) == ENTRIES
    assert StoredModel(RUN, tmp_path, 3).read(0) == b"des"
    async with opened(tmp_path, data=tmp_path / "data") as store:
        await store.data.create_folder(RUN)
        store.save(RUN, ENDED)
    async with opened(tmp_path) as store:
        assert store.runs() == {RUN: ENDED}
    after = snapshot(tmp_path)
    assert after.items() >= before.items()
    assert all(path.name.startswith("hive.") for path in after.keys() - before.keys())


@pytest.mark.parametrize("ending", ["-journal", "-shm"])
def test_a_file_that_sqlite_would_take_for_its_own_is_refused(tmp_path, ending):
    (path := tmp_path / f"hive.sqlite{ending}").write_bytes(NOTES)
    with pytest.raises(InputError, match=path.name):
        Store(tmp_path)
    assert path.read_bytes() == NOTES


async def test_a_file_in_the_place_of_the_blocks_is_not_cut_to_their_length(tmp_path):
    await history.live(tmp_path, end=False)
    (path := tmp_path / f"{RUN}.blocks").write_bytes(NOTES * 1000)
    with pytest.raises(Damaged, match="first block"):
        await surviving_entries(tmp_path)
    async with opened(tmp_path) as store:
        store.save(RUN, None)
    assert path.read_bytes() == NOTES * 1000


async def test_the_files_of_a_run_that_was_never_acknowledged_are_swept(tmp_path):
    await history.live(tmp_path / "other", end=False)
    await Store(state := tmp_path / "state").close()
    shutil.copy(tmp_path / "other" / f"{RUN}.blocks", state)
    model = StoredModel(RUN, state)
    for piece in (bytes(MODEL_PIECE_BYTES), b"rest"):
        model.append(piece)
    async with opened(state) as store:
        assert store.runs() == {}
    assert list(state.glob(f"{RUN}*")) == []


def test_a_run_s_folder_loses_its_segments_and_nothing_else(tmp_path):
    segment = write_segment(tmp_path)
    for number, make in enumerate(KINDS.values()):
        make(segment.with_name(f"0123456789abcde{number}.segment"))
    (segment.parent / "linked").write_bytes(NOTES)
    expected = snapshot(tmp_path)
    del expected[segment]
    DataDirectory(tmp_path).delete_folder(RUN)
    assert snapshot(tmp_path) == expected


def test_a_folder_of_the_user_s_with_a_run_s_name_keeps_its_mode_and_its_place(tmp_path):
    (tmp_path / RUN).mkdir(0o500)
    data = DataDirectory(tmp_path)
    data.create_folder(RUN)
    data.delete_folder(RUN)
    assert (tmp_path / RUN).stat().st_mode & 0o777 == 0o500


def test_a_torn_segment_of_a_known_writer_is_deleted(tmp_path):
    os.truncate(write_segment(tmp_path), 3)
    data = DataDirectory(tmp_path)
    data.vouch(RUN, [1])
    data.delete_folder(RUN)
    assert snapshot(tmp_path) == {}


@pytest.fixture
def leftover(tmp_path, monkeypatch):
    """The scratch directory of a process that was killed."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    if (child := os.fork()) == 0:
        try:
            scratch = scratch_directory()
            write_segment(scratch.__enter__())
        finally:
            os._exit(0)
    os.waitpid(child, 0)
    (path,) = tmp_path.iterdir()
    return path


def test_only_a_real_leftover_is_cleared_from_the_temporary_folder(leftover, tmp_path):
    shutil.copytree(leftover, tmp_path / "hive-data-copy")
    (tmp_path / "hive-data-link").symlink_to("hive-data-copy")
    (tmp_path / "hive-data-daemon").mkdir()
    write_segment(tmp_path / "hive-data-daemon")
    others = {path: content for path, content in snapshot(tmp_path).items() if not path.is_relative_to(leftover)}
    with scratch_directory() as live:
        segment = write_segment(live)
        with scratch_directory():
            assert segment.exists()
    assert snapshot(tmp_path) == others


def test_a_user_s_file_in_a_leftover_stays(leftover):
    (notes := leftover / RUN / "notes").write_bytes(NOTES)
    with scratch_directory():
        assert snapshot(leftover) == {notes.parent: False, notes: NOTES}


def test_a_leftover_that_a_hive_was_given_is_one_no_more(leftover):
    asyncio.run(Store(None, data=leftover).close())
    with scratch_directory():
        assert len(list(leftover.glob("*/*.segment"))) == 1
