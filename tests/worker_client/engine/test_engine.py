"""The engine's memory budget."""

import weakref

from tests.models import counters, engine_of
from worker_client.engine import engine as engine_module
from worker_client.engine.states import StateSet


def test_the_kernel_s_memory_lasts_until_the_kernel_is_closed():
    engine = engine_of(counters(2, 100))
    core, native = weakref.ref(engine._core), engine.native
    del engine
    assert core() is not None
    del native
    assert core() is None


def test_memory_that_stays_resident_after_it_is_freed_is_not_spent_again(monkeypatch):
    monkeypatch.setattr(engine_module, "resident_bytes", lambda: 100 << 20)
    engine = engine_of(counters(2, 100))
    states = StateSet(engine, engine.initial)
    states.search()
    engine.limit_memory(200 << 20)
    room, size = engine.room, states.size
    engine.make_room = lambda: states.close() or True
    assert engine.free_some()
    assert engine.room == room - size < room

    engine.make_room = lambda: False
    with StateSet(engine) as growing:
        growing.expect(1_000_000)
        assert not engine.free_some()
    assert engine.room == room - size
