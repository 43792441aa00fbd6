"""One run's block file: blocks end to end, each behind its checksum. Every call here blocks."""

import errno
import os
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path

from hive_service.store.errors import Damaged
from hive_service.store.provenance import delete_unless_link, is_ours
from protocol.retries import retried
from protocol.segments import BlockRef, checksum, read_block, read_blocks, sync_directory

# Blocks are joined into writes of about this size.
_WRITE_BYTES = 1 << 20
_NAMES = 9


class BlockFile:
    """With no path, an unlinked temporary file. It is made by the first write.

    Where a file of the user's has its name, such as `RUN.blocks`, it is `RUN.2.blocks`, and so on.
    """

    def __init__(self, run: str, path: Path | None) -> None:
        self._run, self._path = run, path
        self._names = [path, *(path.with_suffix(f".{n}{path.suffix}") for n in range(2, _NAMES + 1))] if path else []
        self._descriptor = -1
        self._is_made_here = False

    @property
    def exists(self) -> bool:
        return any(self._proved_names())

    def reopen(self, length: int) -> None:
        """Keep the first `length` bytes, which the journal vouches for."""
        if length == 0 or self._path is None:
            return
        proved = next(self._proved_names(), None)
        self._path = path = proved or self._path
        try:
            self._own(retried(lambda: os.open(path, os.O_RDWR)))
            if os.fstat(self._descriptor).st_size < length:
                raise Damaged(path, "it is shorter than the journal says")
            if proved is None:
                raise Damaged(path, "its first block fails its checksum")
            os.ftruncate(self._descriptor, length)
        except OSError as error:
            raise Damaged(path, str(error.strerror)) from None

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
            try:
                return read_block(self._descriptor, self._run, ref)
            except OSError:
                if self._path is None:
                    return retried(lambda: read_block(self._descriptor, self._run, ref))
                return read_blocks(self._path, self._run, [ref])[0]
        except OSError as error:
            raise Damaged(self._path or "the temporary block file", str(error.strerror)) from None

    def empty(self) -> None:
        """Give its room back at once, though it is still open."""
        if self._descriptor >= 0:
            self.delete()
            os.ftruncate(self._descriptor, 0)

    def delete(self) -> None:
        for path in self._names:
            if self._is_open_at(path) or is_ours(path, self._run):
                delete_unless_link(path)

    def _proved_names(self) -> Iterator[Path]:
        return (path for path in self._names if is_ours(path, self._run))

    def _is_open_at(self, path: Path) -> bool:
        """This proves a file too whose first write has failed."""
        try:
            return self._is_made_here and os.path.samestat(os.fstat(self._descriptor), path.lstat())
        except OSError:
            return False

    def _write(self, offset: int, data: bytearray) -> None:
        written = 0
        while written < len(data):
            written += os.pwrite(self._descriptor, memoryview(data)[written:], offset + written)

    def _create(self) -> None:
        if self._path is None:
            with tempfile.TemporaryFile(prefix="hive-") as file:
                self._own(os.dup(file.fileno()))
            return
        if (leftover := next(self._proved_names(), None)) is not None:
            self._path, flags = leftover, os.O_TRUNC
        elif (free := next((path for path in self._names if not os.path.lexists(path)), None)) is not None:
            self._path, flags = free, os.O_CREAT | os.O_EXCL
        else:
            raise FileExistsError(errno.EEXIST, f"other files have all the names that {self._path.name} can have")
        self._own(os.open(self._path, os.O_RDWR | flags, 0o600))
        self._is_made_here = True
        sync_directory(self._path.parent)

    def _own(self, descriptor: int) -> None:
        # A thread may still be reading when the run ends, so the file stays open as long as this object lives.
        self._descriptor = descriptor
        weakref.finalize(self, os.close, descriptor)
