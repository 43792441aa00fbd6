"""Blocks: runs of states in the form that crosses the network and lies on disk."""

import struct
import threading
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Protocol, TypeVar

import zstandard

from protocol.errors import RunError
from worker_client.engine.compiler import load_standalone
from worker_client.limits import announce
from worker_client.model import Library, Model, Run

A = TypeVar("A")
R = TypeVar("R")

# Goes before the frame of a block of differences: a byte that no frame starts with, and the number of states.
_HEADER = struct.Struct("<cI")
_DIFFERENCES = b"D"
# The C code writes whole words.
_SLACK = 8
# A model's own encoding is taken to be at most so many times as short as its states.
_STATE_BYTES_PER_ENCODED = 3
# On smaller blocks, threads would mostly wait for the interpreter's lock.
_LEAST_SHARED_BYTES = 16 << 10


class Share(Protocol):
    def __call__(self, task: Callable[[A], R], items: Sequence[A]) -> list[R]: ...


def _alone(task: Callable[[A], R], items: Sequence[A]) -> list[R]:
    return list(map(task, items))


@cache
def _library() -> Library:
    code = Path(__file__).with_name("differences.c")
    return load_standalone(code, code.with_suffix(".h"))


class Blocks:
    """A block is one zstd frame, with a checksum, around the model's encoding of the states.

    Where that encoding is the states end to end, the frame holds their differences (see `differences.c`).
    """

    def __init__(self, model: Model, share: Share = _alone) -> None:
        """`share` runs a task for each item, on any threads."""
        self._model, self._width, self._share = model, model.state_bytes, share
        self._masks_per_state = (self._width + 7) // 8
        self._ffi, self._c = _library().ffi, _library().functions
        self._new_buffer = self._ffi.new_allocator(should_clear_after_alloc=False)
        self._own = _OwnToEachThread()

    def pack(self, states: Run) -> bytes:
        return self.pack_all([states])[0]

    def unpack(self, block: bytes) -> bytes:
        return bytes(self.unpack_all([block])[0])

    def pack_all(self, runs: Sequence[Run]) -> list[bytes]:
        def pack(run: Run) -> bytes | None:
            encoded = self._model.try_encode(run)
            return None if encoded is None else self._packed(encoded, len(run))

        blocks = self._map(pack, runs, sum(map(len, runs)))
        return [
            block or self._packed(self._model.encode(bytes(run)), len(run))
            for block, run in zip(blocks, runs, strict=True)
        ]

    def unpack_all(self, blocks: Sequence[bytes]) -> list[Run]:
        def unpack(block: bytes) -> tuple[Run, bool]:
            encoded = self._unpacked(block)
            states = self._model.try_decode(encoded)
            return (encoded, False) if states is None else (states, True)

        size = sum(map(self.states_bytes, blocks))
        announce(size)
        runs = [run if is_done else self._model.decode(bytes(run)) for run, is_done in self._map(unpack, blocks, size)]
        if any(len(run) % self._width for run in runs):
            raise _damage("it ends within a state")
        return runs

    def states_bytes(self, block: bytes) -> int:
        """About the size of its states."""
        try:
            if (count := _count_of_differences(block)) is None:
                return _STATE_BYTES_PER_ENCODED * max(0, zstandard.frame_content_size(block))
            # A damaged count is found out before anything of its size is made.
            return min(count, max(0, zstandard.frame_content_size(memoryview(block)[_HEADER.size :]))) * self._width
        except zstandard.ZstdError as error:
            raise _damage(str(error)) from None

    def _map(self, task: Callable[[A], R], items: Sequence[A], size: int) -> list[R]:
        share: Share = self._share if size >= _LEAST_SHARED_BYTES * len(items) else _alone
        return share(task, items)

    def _packed(self, encoded: Run, states_bytes: int) -> bytes:
        if len(encoded) != states_bytes:
            return self._own.compressor.compress(encoded)
        ffi, count = self._ffi, states_bytes // self._width
        differences = self._new_buffer("char[]", count * self._masks_per_state + states_bytes + _SLACK)
        size = self._c.differences_take(ffi.from_buffer(encoded), count, self._width, self._one_state(), differences)
        return _HEADER.pack(_DIFFERENCES, count) + self._own.compressor.compress(ffi.buffer(differences, size))

    def _unpacked(self, block: bytes) -> Run:
        count = _count_of_differences(block)
        try:
            content = self._own.decompressor.decompress(memoryview(block)[0 if count is None else _HEADER.size :])
        except zstandard.ZstdError as error:
            raise _damage(str(error)) from None
        if count is None:
            return content
        if count * self._masks_per_state <= len(content):
            states = self._new_buffer("char[]", count * self._width + _SLACK)
            if self._c.differences_apply(content, len(content), count, self._width, self._one_state(), states):
                return memoryview(self._ffi.buffer(states, count * self._width))
        raise _damage("it does not hold as many states as it says")

    def _one_state(self) -> object:
        # With cache lines to itself, since it is written for every state.
        return self._new_buffer("uint64_t[]", self._masks_per_state + 16)


class _OwnToEachThread(threading.local):
    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
        self.decompressor = zstandard.ZstdDecompressor()


def _count_of_differences(block: bytes) -> int | None:
    return _HEADER.unpack_from(block)[1] if block.startswith(_DIFFERENCES) and len(block) > _HEADER.size else None


def _damage(cause: str) -> RunError:
    return RunError(f"a block of stored states is damaged: {cause}")
