"""A run whose states fill the Hive's own disk ends alone, and says why."""

import errno
import os

import pytest

from hive_service.store.store import Store
from protocol.jobs import Job
from protocol.messages import Assign, Put, Ready, Release, Released
from tests.hive_service.server.test_worker import searched

ROOM = 1_000_000
QUOTA = "cannot write to /scratch: Disk quota exceeded"


@pytest.mark.parametrize("has_state_directory", [True, False])
@pytest.mark.parametrize("is_foreseen", [True, False], ids=["a full disk", "a quota"])
async def test_only_the_run_that_fills_the_disk_ends(rig, tmp_path, monkeypatch, is_foreseen, has_state_directory):
    pwrite, used, refused = os.pwrite, [0], []

    def write_within_room(descriptor, data, offset):
        if offset + len(data) > ROOM:
            refused.append(offset)
            raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))
        used[0] = max(used[0], offset + len(data))
        return pwrite(descriptor, data, offset)

    monkeypatch.setattr(os, "pwrite", write_within_room)
    if is_foreseen:
        monkeypatch.setattr(Store, "free_bytes", lambda self: ROOM - used[0])
    await rig.start(tmp_path if has_state_directory else None, cache_bytes=100_000)
    large = await rig.submit("handoff", disk_limit=1 << 40)
    worker = await rig.worker()
    await worker.expect(Assign)
    worker.send(Ready(detour=QUOTA))
    job, other = await worker.expect(Job), await rig.submit()
    for _ in range(10):
        worker.send(Put(lease=job.lease, blocks=[bytes(200_000)]))

    result = (await rig.status(large, wait=60)).result
    assert result.verdict == "inconclusive"
    assert "the Hive's own disk" in result.reason and QUOTA in result.reason
    assert bool(refused) != is_foreseen
    await worker.expect(Release)
    worker.send(Released())
    assert await worker.join() == other
    worker.send(searched(await worker.expect(Job), complete=True))
    assert (await rig.status(other, wait=60)).result.verdict == "holds"
    assert list(tmp_path.glob("*.blocks")) == []
