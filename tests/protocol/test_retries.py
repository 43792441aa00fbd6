"""One EIO or ESTALE is no damage, on a worker or in the Hive. One that stays is."""

import errno
import os

import pytest

from hive_service.store.data import DataDirectory
from hive_service.store.errors import Damaged
from protocol import retries
from tests.hive_service.store import history
from tests.hive_service.store.test_store import surviving_entries
from tests.worker_client.data.test_carriers import BLOCKS, RUN, carrier_in, read, written


@pytest.fixture(params=[errno.EIO, errno.ESTALE])
def fail(request, monkeypatch):
    """Makes the next calls of a function of `os` fail, and gives the failures that are still to come."""
    monkeypatch.setattr(retries, "PAUSE_SECONDS", (0, 0, 0))

    def fail(name, times=2, before=lambda *_: None):
        real, left = getattr(os, name), [request.param] * times

        def call(*arguments, **options):
            if not left:
                return real(*arguments, **options)
            before(*arguments)
            raise OSError(left.pop(), os.strerror(request.param))

        monkeypatch.setattr(os, name, call)
        return left

    return fail


@pytest.mark.parametrize("call", ["open", "pread"])
def test_a_worker_and_the_hive_read_again(tmp_path, fail, call):
    refs = written(tmp_path)
    fail(call)
    assert read(carrier_in(tmp_path, [], 2), refs) == BLOCKS
    fail(call)
    found = DataDirectory(tmp_path).read(RUN, refs)
    assert [found[ref] for ref in refs] == BLOCKS


def test_the_hive_looks_again_for_the_segments_of_a_run_that_it_resumes(tmp_path, fail):
    lengths = {ref.segment: ref.end for ref in written(tmp_path)}
    left = fail("stat")
    assert (DataDirectory(tmp_path).check(RUN, lengths), left) == (lengths, [])


async def test_the_hive_reads_its_own_blocks_again(tmp_path, fail):
    await history.live(tmp_path, end=False)
    left = fail("pread")
    assert (await surviving_entries(tmp_path), left) == (history.ENTRIES, [])


@pytest.mark.parametrize("call", ["open", "pwritev", "fdatasync"])
def test_a_worker_writes_again_all_that_was_not_synced(tmp_path, fail, call):
    left = fail(call, before=lambda file, *_: call == "fdatasync" and os.ftruncate(file, 0))
    refs = written(tmp_path)
    assert (read(carrier_in(tmp_path, [], 2), refs), left) == (BLOCKS, [])


def test_an_error_that_stays_is_damage(tmp_path, fail):
    refs = written(tmp_path)
    fail("pread", times=100)
    with pytest.raises(Damaged, match=r"\.segment is damaged"):
        DataDirectory(tmp_path).read(RUN, refs)
