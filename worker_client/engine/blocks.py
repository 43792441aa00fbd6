"""Blocks: runs of states in the form that crosses the network and lies on the Hive's disk."""

import zstandard

from protocol.errors import RunError
from worker_client.limits import announce
from worker_client.model import Model


class Blocks:
    """A block is one zstd frame, with a checksum, around the model's encoding of the states."""

    def __init__(self, model: Model) -> None:
        self._model = model
        # This takes about a seventh of a hand-off's time. Faster levels, and coding the differences between states,
        # save half of that, but give blocks up to twice as large, which costs more on shared storage.
        self._compressor = zstandard.ZstdCompressor(level=-1, write_checksum=True)
        self._decompressor = zstandard.ZstdDecompressor()

    def pack(self, states: bytes) -> bytes:
        return self._compressor.compress(self._model.encode(states))

    def unpack(self, block: bytes) -> bytes:
        try:
            announce(zstandard.frame_content_size(block))
            states = self._model.decode(self._decompressor.decompress(block))
        except zstandard.ZstdError as error:
            raise RunError(f"a block of stored states is damaged: {error}") from None
        if len(states) % self._model.state_bytes:
            raise RunError("a block of stored states is damaged: it ends within a state")
        return states
