"""What the store has acknowledged is there after any stop, and damage is an error, never other data."""

import contextlib
import errno
import os
import random
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

from hive_service.store.database import Database
from hive_service.store.errors import Damaged, WriteFailed
from hive_service.store.provenance import SEAL
from hive_service.store.store import Store
from protocol.errors import InputError, RunError
from protocol.segments import CHECKSUM_BYTES
from tests.hive_service.store import history
from tests.hive_service.store.history import ENDED, ENTRIES, RECORD, RUN, add_entry, blocks_of, check_journal


@contextlib.asynccontextmanager
async def opened(directory, **options):
    store = Store(directory, **options)
    try:
        yield store
    finally:
        await store.close()


async def surviving_entries(directory):
    async with opened(directory) as store:
        record = store.runs()[RUN]
        if isinstance(record, Damaged):
            raise record
        assert record == RECORD
        return await check_journal(store, store.shelf(RUN))


def tamper(directory, statement):
    with contextlib.closing(sqlite3.connect(directory / "hive.sqlite")) as sql, sql:
        sql.execute(statement)


@pytest.fixture
async def midway(tmp_path):
    """The directory of a run with a journal."""
    await history.live(tmp_path / "state", end=False)
    return tmp_path / "state"


@pytest.fixture
def stopped_at_each_write(tmp_path):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    shim, source = tmp_path / "stop.so", Path(history.__file__).with_name("stop_at_write.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", shim, source, "-ldl"], check=True)
    subprocess.run([sys.executable, history.__file__, tmp_path], env=os.environ | {"LD_PRELOAD": str(shim)}, check=True)
    return {tally.with_suffix(""): tally.stat().st_size for tally in tmp_path.glob("*.acknowledged")}


async def test_a_store_stopped_at_each_write_in_turn_keeps_what_it_acknowledged_and_goes_on(stopped_at_each_write):
    assert len(stopped_at_each_write) > 40
    assert {0, ENTRIES + 1, ENTRIES + 2} < set(stopped_at_each_write.values())
    for directory, acknowledged in stopped_at_each_write.items():
        async with opened(directory) as store:
            record, shelf = store.runs().get(RUN), store.shelf(RUN)
            if record != RECORD:
                assert record == ENDED or (record is None and acknowledged == 0)
                # Nothing proves whose a file is that a crash left before its first block.
                assert all(path.stat().st_size < CHECKSUM_BYTES + len(SEAL) for path in directory.glob("*.blocks"))
                continue
            kept = await check_journal(store, shelf)
            assert acknowledged <= kept + 1
            add_entry(store, shelf, kept)
        assert await surviving_entries(directory) == kept + 1


async def test_blocks_are_synced_before_the_entries_that_name_them(tmp_path, monkeypatch):
    synced, vouched = [0], []
    fsync, commit = os.fsync, Database.commit

    def watched_fsync(descriptor):
        fsync(descriptor)
        if os.path.isfile(descriptor):
            synced[0] = os.fstat(descriptor).st_size

    def watched_commit(database, records, pages):
        vouched.extend(page.length <= synced[0] for page in pages)
        commit(database, records, pages)

    monkeypatch.setattr(os, "fsync", watched_fsync)
    monkeypatch.setattr(Database, "commit", watched_commit)
    await history.live(tmp_path)
    assert vouched == [True] * (ENTRIES // 2)


async def test_a_flipped_bit_anywhere_gives_an_error_or_a_true_prefix(midway, tmp_path):
    chance, errors = random.Random(1), 0
    for attempt in range(150):
        copy = shutil.copytree(midway, tmp_path / str(attempt))
        path = copy / ("hive.sqlite" if attempt % 10 else f"{RUN}.blocks")
        data = bytearray(path.read_bytes())
        data[chance.choice([index for index, byte in enumerate(data) if byte])] ^= 1 << chance.randrange(8)
        path.write_bytes(data)
        try:
            assert await surviving_entries(copy) <= ENTRIES
        except RunError:
            errors += 1
    assert errors > 100


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda state: tamper(state, "DELETE FROM journal WHERE page = 1"), "page 1 .* is missing"),
        (lambda state: tamper(state, "UPDATE journal SET body = x'90' WHERE page = 2"), "page 2 .* checksum"),
        (lambda state: tamper(state, "UPDATE runs SET body = x'80'"), "record of run .* checksum"),
        (lambda state: tamper(state, "UPDATE runs SET run = '../elsewhere'"), "lost its name"),
        (lambda state: tamper(state, "PRAGMA user_version = 3"), "has format 3, and this release reads formats 1 to 2"),
        (lambda state: tamper(state, "PRAGMA application_id = 7"), "not a Hive's database"),
        (lambda state: (state / "hive.sqlite").write_bytes(b"junk" * 2000), "not a database"),
        (lambda state: (state / "hive.sqlite").write_bytes(b""), "those of acknowledged runs"),
        (lambda state: tamper(state, "UPDATE commits SET number = 1"), "acknowledged commits are lost"),
        (lambda state: (state / "acknowledged").write_bytes(b""), "acknowledged is damaged"),
        (lambda state: os.truncate(state / f"{RUN}.blocks", 100), "shorter than the journal says"),
        (lambda state: (state / f"{RUN}.blocks").unlink(), "No such file"),
    ],
)
async def test_damage_is_named(midway, damage, cause):
    damage(midway)
    with pytest.raises(RunError, match=cause):
        await surviving_entries(midway)


async def test_a_full_disk_is_reported_and_nothing_after_it_is_acknowledged(midway, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    heard = []
    async with opened(midway) as store:
        store.on_failure = heard.append
        shelf = store.shelf(RUN)
        await check_journal(store, shelf)
        with monkeypatch.context() as patch:
            patch.setattr(os, "pwrite", full)
            add_entry(store, shelf, ENTRIES)
            store.when_committed(lambda: heard.append("acknowledged"))
            with pytest.raises(WriteFailed, match="No space left"):
                await store.flush()
        store.save(RUN, ENDED)
        store.when_committed(lambda: heard.append("acknowledged"))
    assert heard == [store.failure]
    assert await surviving_entries(midway) == ENTRIES


async def test_two_stores_cannot_share_a_directory(tmp_path):
    async with opened(tmp_path):
        with pytest.raises(RunError, match="another Hive"):
            Store(tmp_path)
    async with opened(tmp_path) as store:
        assert store.runs() == {}


def test_a_file_is_no_state_directory(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="not a directory"):
        Store(tmp_path / "file")


async def test_a_run_that_starts_afresh_keeps_nothing_of_its_journal(midway):
    async with opened(midway) as store:
        shelf = store.shelf(RUN)
        await check_journal(store, shelf)
        add_entry(store, shelf, ENTRIES)
        shelf = store.start_afresh(shelf, RECORD)
        add_entry(store, shelf, 0)
    assert await surviving_entries(midway) == 1


async def test_a_removed_run_leaves_nothing(midway):
    async with opened(midway) as store:
        store.save(RUN, None)
    async with opened(midway) as store:
        assert store.runs() == {}
        assert list(store.replay(store.shelf(RUN))) == []
    assert not list(midway.glob("*.blocks"))


@pytest.mark.parametrize("durable", [False, True])
async def test_the_cache_is_bounded_and_older_blocks_come_from_disk(tmp_path, durable):
    async with opened(tmp_path if durable else None, cache_bytes=50_000) as store:
        shelf, refs = store.shelf(RUN), []
        for number in range(100):
            refs.append(store.append(shelf, blocks_of(number)))
            if store.congested:
                await store.committed()
            assert sum(map(len, shelf.cache.values())) < 80_000
        assert store.cached(shelf, refs[0]) is None
        assert store.cached(shelf, refs[-1]) == blocks_of(99)
        assert [await store.read(shelf, some) for some in refs] == list(map(blocks_of, range(100)))


async def test_a_short_run_with_no_directory_never_touches_the_disk():
    async with opened(None) as store:
        shelf = store.shelf(RUN)
        add_entry(store, shelf, 0)
    assert shelf.written == 0 < shelf.length
