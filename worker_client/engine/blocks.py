"""Blocks: runs of states in the form that crosses the network and lies on disk."""

import struct
from functools import cache
from pathlib import Path

import zstandard

from protocol.errors import RunError
from worker_client.engine.compiler import load_standalone
from worker_client.limits import announce
from worker_client.model import Library, Model

# Goes before the frame of a block of differences: a byte that no frame starts with, and the number of states.
_HEADER = struct.Struct("<cI")
_DIFFERENCES = b"D"
# The C code writes whole words.
_SLACK = 8


@cache
def _library() -> Library:
    code = Path(__file__).with_name("differences.c")
    return load_standalone(code, code.with_suffix(".h"))


class Blocks:
    """A block is one zstd frame, with a checksum, around the model's encoding of the states.

    Where that encoding is the states end to end, the frame holds their differences (see `differences.c`).
    """

    def __init__(self, model: Model) -> None:
        self._model, self._width = model, model.state_bytes
        self._masks_per_state = (self._width + 7) // 8
        self._ffi, self._c = _library().ffi, _library().functions
        self._new_buffer = self._ffi.new_allocator(should_clear_after_alloc=False)
        self._previous = self._ffi.new("uint64_t[]", self._masks_per_state)
        self._compressor = zstandard.ZstdCompressor(level=-1, write_checksum=True)
        self._decompressor = zstandard.ZstdDecompressor()

    def pack(self, states: bytes) -> bytes:
        encoded = self._model.encode(states)
        if len(encoded) != len(states):
            return self._compressor.compress(encoded)
        count = len(states) // self._width
        differences = self._new_buffer("char[]", count * self._masks_per_state + len(states) + _SLACK)
        size = self._c.differences_take(encoded, count, self._width, self._previous, differences)
        return _HEADER.pack(_DIFFERENCES, count) + self._compressor.compress(self._ffi.buffer(differences, size))

    def unpack(self, block: bytes) -> bytes:
        if block.startswith(_DIFFERENCES) and len(block) > _HEADER.size:
            _, count = _HEADER.unpack_from(block)
            encoded = self._applied(self._decompressed(block[_HEADER.size :]), count)
        else:
            encoded = self._decompressed(block)
        states = self._model.decode(encoded)
        if len(states) % self._width:
            raise _damage("it ends within a state")
        return states

    def _decompressed(self, frame: bytes) -> bytes:
        try:
            announce(zstandard.frame_content_size(frame))
            return self._decompressor.decompress(frame)
        except zstandard.ZstdError as error:
            raise _damage(str(error)) from None

    def _applied(self, differences: bytes, count: int) -> bytes:
        if count * self._masks_per_state <= len(differences):
            announce(count * self._width)
            states = self._new_buffer("char[]", count * self._width + _SLACK)
            if self._c.differences_apply(differences, len(differences), count, self._width, self._previous, states):
                encoded: bytes = self._ffi.unpack(states, count * self._width)
                return encoded
        raise _damage("it does not hold as many states as it says")


def _damage(cause: str) -> RunError:
    return RunError(f"a block of stored states is damaged: {cause}")
