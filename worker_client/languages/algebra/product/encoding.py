"""The Python half of `encoding.c`: gives it buffers, on any thread."""

import struct
import threading
from collections.abc import Callable
from typing import Any

from worker_client.limits import LARGE_STEP_BYTES, announce
from worker_client.model import Library, Run

# As in tables.c.
_DAMAGED, _NEW_LOCAL = -3, -4
# The numbers of a block's states and of its local states.
_HEADER = struct.Struct("=II")
# A local state takes at most so many bytes in a state, and at least one in a block.
_LOCAL_BYTES = 4


class _OwnToEachThread(threading.local):
    in_block: Any = ()
    listed: Any = ()


class Encoding:
    """With `alone` false, threads may call it at once. It then gives `None` for what only one thread may do."""

    def __init__(self, library: Library, product: Any, state_bytes: int, failure: Callable[[int], Exception]) -> None:
        self._ffi, self._c, self._product = library.ffi, library.functions, product
        self._state_bytes, self._failure = state_bytes, failure
        self._new_buffer = self._ffi.new_allocator(should_clear_after_alloc=False)
        self._own = _OwnToEachThread()

    def encode(self, states: Run, alone: bool) -> Run | None:
        ffi, own, count = self._ffi, self._own, len(states) // self._state_bytes
        if len(own.in_block) < (known := self._c.product_locals(self._product)):
            own.in_block, own.listed = ffi.new("uint32_t[]", 2 * known), self._new_buffer("uint32_t[]", 2 * known)
        size = len(states) + (64 << 10)
        while True:
            block = self._new_buffer("char[]", size)
            size = self._c.product_encode(
                self._product, ffi.from_buffer(states), count, own.in_block, own.listed, block, size
            )
            if size < 0:
                raise self._failure(size)
            if size <= len(block):
                return memoryview(ffi.buffer(block, size))
            if size > len(states) + LARGE_STEP_BYTES and not alone:
                return None
            announce(size)

    def decode(self, block: Run, alone: bool) -> Run | None:
        count, listed = _HEADER.unpack_from(block) if len(block) >= _HEADER.size else (0, 1 << 32)
        size, ffi = count * self._state_bytes, self._ffi
        if size > _LOCAL_BYTES * len(block) or listed > len(block):
            raise self._failure(_DAMAGED)
        announce(size + len(block))
        numbers, states = self._new_buffer("uint32_t[]", listed), self._new_buffer("char[]", size + _LOCAL_BYTES)
        reason = self._c.product_decode(self._product, ffi.from_buffer(block), len(block), alone, numbers, states)
        if reason == _NEW_LOCAL:
            return None
        if reason:
            raise self._failure(reason)
        return memoryview(ffi.buffer(states, size))
