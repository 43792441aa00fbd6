"""Writes the states of a search as an Aldebaran file."""

from collections.abc import Iterator
from itertools import accumulate

from worker_client.engine.engine import Engine
from worker_client.searches.explore import Exploration

_TEXT_BYTES = 1 << 20


def aut_text(engine: Engine, exploration: Exploration) -> Iterator[bytes]:
    """An exhaustive exploration as an `.aut` file, in pieces."""
    ffi, states = engine.ffi, exploration.states
    yield f"des (0,{exploration.transitions},{len(states)})\n".encode()
    labels = [f',"{move.label}",'.encode() for move in engine.model.moves()]
    ends, joined = ffi.new("uint32_t[]", [0, *accumulate(map(len, labels))]), b"".join(labels)
    cursor, room = ffi.new("size_t *"), _TEXT_BYTES
    while cursor[0] < len(states):
        text, size = engine.new_buffer("char[]", room), ffi.new("size_t *", room)
        engine.call(engine.kernel.hive_write_aut, states.native, cursor, joined, ends, text, size)
        # Nothing is written where one state's lines do not fit.
        room *= 1 if size[0] else 2
        yield ffi.unpack(text, size[0])
