"""Appends one search process's blocks to its segments."""

import contextlib
import os
from dataclasses import dataclass, field

from protocol.retries import retried
from protocol.segments import BlockRef, SegmentFolder, Use, checksum, segment_number, sync_directory
from worker_client.data.storage import Overlapper

# Only whole segments can be reclaimed, and many small files burden a shared file system. So a segment is full at a
# share of what its writer has written so far, within these sizes.
_SEGMENT_SHARE = 8
_SEGMENT_BYTES = (1 << 20, 256 << 20)
_BUFFER_BYTES = 2 << 20


@dataclass
class _Segment:
    number: int
    # Bytes that have been handed out, the last of which wait in `buffer`.
    length: int = 0
    buffer: bytearray = field(default_factory=bytearray)
    # Whether the file is known to be there, and whether a try to make it has begun.
    exists: bool = False
    may_exist: bool = False


class SegmentWriter:
    """After an `OSError` it must be closed: the last segments may end in a torn block, which nothing names."""

    def __init__(self, folder: SegmentFolder, writer: int, durable: bool) -> None:
        """Unless `durable`, blocks need to be visible on this machine only, and not to survive a crash."""
        self._folder, self._durable = folder, durable
        # Whoever may use the folder may read its segments.
        self._mode = retried(folder.path.stat).st_mode & 0o644
        self._segments = {use: _Segment(segment_number(writer, use, 0)) for use in Use}
        self._has_new_file = False
        self._written = 0
        self._overlapper = Overlapper()

    def append(self, use: Use, block: bytes) -> BlockRef:
        """The block is there for others only after `finish`."""
        segment = self._segments[use]
        least, most = _SEGMENT_BYTES
        if segment.length >= min(most, max(least, self._written // _SEGMENT_SHARE)):
            self._flush(segment)
            segment = self._segments[use] = _Segment(segment.number + 1)
        ref = BlockRef(segment.length, len(block), segment.number)
        segment.buffer += checksum(self._folder.run, ref, block)
        segment.buffer += block
        segment.length = ref.end
        self._written += len(block)
        if len(segment.buffer) > _BUFFER_BYTES:
            self._flush(segment)
        return ref

    def finish(self) -> None:
        self._overlapper.map(self._flush, [segment for segment in self._segments.values() if segment.buffer])
        if self._durable and self._has_new_file:
            sync_directory(self._folder.path)
        self._has_new_file = False

    @property
    def latency(self) -> float:
        return self._overlapper.latency

    def close(self) -> None:
        self._overlapper.close()

    def _flush(self, segment: _Segment) -> None:
        # After a failed sync or close, nothing tells which bytes arrived. So the buffer stays until all is done.
        if segment.buffer:
            retried(lambda: self._write(segment))
            segment.buffer = bytearray()

    def _write(self, segment: _Segment) -> None:
        descriptor = self._open(segment)
        try:
            rest = memoryview(segment.buffer)
            while rest:
                rest = rest[os.pwrite(descriptor, rest, segment.length - len(rest)) :]
            if self._durable:
                os.fdatasync(descriptor)
        finally:
            # NFS may report an error only now.
            os.close(descriptor)

    def _open(self, segment: _Segment) -> int:
        path, flags = self._folder.path_of(segment.number), os.O_WRONLY | os.O_NOFOLLOW
        # A segment that has gone must not come back with a hole where its blocks were.
        if segment.exists:
            return os.open(path, flags)
        flags |= os.O_CREAT if segment.may_exist else os.O_CREAT | os.O_EXCL
        segment.may_exist = True
        descriptor = os.open(path, flags, self._mode)
        segment.exists = self._has_new_file = True
        # The umask has had its say. Some file systems have no modes, and the Hive tries a first block anyway.
        with contextlib.suppress(OSError):
            os.fchmod(descriptor, self._mode)
        return descriptor
