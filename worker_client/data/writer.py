"""Appends one search process's blocks to its segments."""

import contextlib
import os
from dataclasses import dataclass, field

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
    descriptor: int | None = None
    exists: bool = False


class SegmentWriter:
    """After an `OSError` it must be closed: the last segments may end in a torn block, which nothing names."""

    def __init__(self, folder: SegmentFolder, writer: int, durable: bool) -> None:
        """Unless `durable`, blocks need to be visible to other machines, but not to survive a crash."""
        self._folder, self._durable = folder, durable
        # Whoever may use the folder may read its segments.
        self._mode = folder.path.stat().st_mode & 0o644
        self._segments = {use: _Segment(segment_number(writer, use, 0)) for use in Use}
        self._has_new_file = False
        self._written = 0
        self._overlapper = Overlapper()

    def append(self, use: Use, block: bytes) -> BlockRef:
        """The block is there for others only after `finish`."""
        segment = self._segments[use]
        least, most = _SEGMENT_BYTES
        if segment.length >= min(most, max(least, self._written // _SEGMENT_SHARE)):
            self._finish(segment)
            segment = self._segments[use] = _Segment(segment.number + 1)
        ref = BlockRef(segment.length, len(block), segment.number)
        segment.buffer += checksum(self._folder.run, ref, block)
        segment.buffer += block
        segment.length = ref.end
        self._written += len(block)
        if len(segment.buffer) > _BUFFER_BYTES:
            self._write(segment)
        return ref

    def finish(self) -> None:
        touched = [segment for segment in self._segments.values() if segment.buffer or segment.descriptor is not None]
        self._overlapper.map(self._finish, touched)
        if self._durable and self._has_new_file:
            sync_directory(self._folder.path)
        self._has_new_file = False

    @property
    def latency(self) -> float:
        return self._overlapper.latency

    def close(self) -> None:
        self._overlapper.close()
        for segment in self._segments.values():
            try:
                self._release(segment)
            except OSError:
                continue

    def _finish(self, segment: _Segment) -> None:
        self._write(segment)
        if self._durable and segment.descriptor is not None:
            os.fdatasync(segment.descriptor)
        # A network file system sends the data, and reports its errors, as the file is closed.
        self._release(segment)

    def _write(self, segment: _Segment) -> None:
        if segment.buffer and segment.descriptor is None:
            # A segment that has gone must not come back with a hole where its blocks were.
            flags = os.O_WRONLY if segment.exists else os.O_WRONLY | os.O_CREAT | os.O_EXCL
            segment.descriptor = os.open(self._folder.path_of(segment.number), flags, self._mode)
            if not segment.exists:
                segment.exists = self._has_new_file = True
                # The umask has had its say. Some file systems have no modes, and the Hive tries a first block anyway.
                with contextlib.suppress(OSError):
                    os.fchmod(segment.descriptor, self._mode)
        while segment.buffer:
            assert segment.descriptor is not None
            del segment.buffer[: os.pwrite(segment.descriptor, segment.buffer, segment.length - len(segment.buffer))]

    def _release(self, segment: _Segment) -> None:
        descriptor, segment.descriptor = segment.descriptor, None
        if descriptor is not None:
            os.close(descriptor)
