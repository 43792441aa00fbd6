"""One run's block file: blocks end to end, each behind its checksum. Every call here blocks."""

import os
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path

from hive_service.store.errors import Damaged
from protocol.segments import BlockRef, checksum, read_block, sync_directory

# Blocks are joined into writes of about this size.
_WRITE_BYTES = 1 << 20


class BlockFile:
    """With no path, an unlinked temporary file. It is made by the first write."""

    def __init__(self, run: str, path: Path | None) -> None:
        self._run, self._path = run, path
        self._descriptor = -1

    def reopen(self, length: int) -> None:
        """Keep the first `length` bytes, which the journal vouches for."""
        if length == 0 or self._path is None:
            return
        try:
            self._own(os.open(self._path, os.O_RDWR))
            if os.fstat(self._descriptor).st_size < length:
                raise Damaged(self._path, "it is shorter than the journal says")
            os.ftruncate(self._descriptor, length)
        except OSError as error:
            raise Damaged(self._path, str(error.strerror)) from None

    def write(self, offset: int, blocks: Sequence[bytes]) -> None:
        if self._descriptor < 0:
            self._create()
        pending = bytearray()
        for block in blocks:
            pending += checksum(self._run, BlockRef(offset + len(pending), len(block)), block)
            pending += block
            if len(pending) >= _WRITE_BYTES:
                self._write(offset, pending)
                offset, pending = offset + len(pending), bytearray()
        self._write(offset, pending)
        if self._path is not None:
            os.fsync(self._descriptor)

    def read(self, ref: BlockRef) -> bytes:
        try:
            return read_block(self._descriptor, self._run, ref)
        except OSError as error:
            raise Damaged(self._path or "the temporary block file", str(error.strerror)) from None

    def delete(self) -> None:
        if self._path is not None:
            self._path.unlink(missing_ok=True)

    def _write(self, offset: int, data: bytearray) -> None:
        written = 0
        while written < len(data):
            written += os.pwrite(self._descriptor, memoryview(data)[written:], offset + written)

    def _create(self) -> None:
        if self._path is None:
            with tempfile.TemporaryFile(prefix="hive-") as file:
                self._own(os.dup(file.fileno()))
        else:
            self._own(os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_TRUNC, 0o600))
            sync_directory(self._path.parent)

    def _own(self, descriptor: int) -> None:
        # A thread may still be reading when the run ends, so the file stays open as long as this object lives.
        self._descriptor = descriptor
        weakref.finalize(self, os.close, descriptor)
