"""Workers sync their blocks wherever another node may need them."""

from hive_service.server.segments import Segments
from hive_service.store.data import scratch_directory
from hive_service.store.store import Store


async def must_sync(state, data):
    store = Store(state, data=data)
    try:
        return Segments("0a1b2c3d", store, lambda: None).admit(None).durable
    finally:
        await store.close()


async def test_only_a_check_with_no_state_directory_is_spared_the_syncs(tmp_path):
    assert await must_sync(None, tmp_path / "data")
    assert await must_sync(tmp_path / "state", tmp_path / "data")
    with scratch_directory() as scratch:
        assert not await must_sync(None, scratch)
