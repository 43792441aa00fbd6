"""Appends one search process's blocks to its segments."""

import contextlib
import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import NamedTuple

from protocol.retries import retried
from protocol.segments import CHECKSUM_BYTES, BlockRef, SegmentFolder, Use, checksum, segment_number, sync_directory
from worker_client.data.storage import Overlapper

# Only whole segments can be reclaimed, and many small files burden a shared file system. So a segment is full at a
# share of what its writer has written so far, within these sizes.
_SEGMENT_SHARE = 8
_SEGMENT_BYTES = (1 << 20, 256 << 20)
# One write takes at most about so much, and at most this share of the window.
_WRITE_BYTES = 8 << 20
_WRITE_SHARE = 4
# IOV_MAX on Linux and macOS.
_MOST_PARTS = 1024


@dataclass
class _Segment:
    number: int
    # Bytes that have been handed out. Those from `flushed` on are of the blocks in `waiting`.
    length: int = 0
    flushed: int = 0
    waiting: list[bytes] = field(default_factory=list)
    # Whether the file is known to be there, and whether a try to make it has begun.
    exists: bool = False
    may_exist: bool = False
    opening: threading.Lock = field(default_factory=threading.Lock)


class _Write(NamedTuple):
    segment: _Segment
    offset: int
    blocks: list[bytes]


class SegmentWriter:
    """After an `OSError` it must be closed: the last segments may end in a torn block, which nothing names.

    Writes go on beside the search. Several may be under way, each to its own stretch of a segment.
    """

    def __init__(self, folder: SegmentFolder, writer: int, durable: bool) -> None:
        """Unless `durable`, blocks need to be visible on this machine only, and not to survive a crash."""
        self._folder, self._durable = folder, durable
        # Whoever may use the folder may read its segments.
        self._mode = retried(folder.path.stat).st_mode & 0o644
        self._segments = {use: _Segment(segment_number(writer, use, 0)) for use in Use}
        self._written = 0
        self._overlapper = Overlapper()
        # What waits for each write that is under way, and its bytes.
        self._under_way: deque[tuple[Callable[[], None], int]] = deque()

    def append(self, use: Use, blocks: Sequence[bytes], window: int) -> BlockRef:
        """One place for blocks that lie end to end. They are there for others only after `finish`.

        It returns once no more than `window` bytes are being written.
        """
        segment = self._segments[use]
        least, most = _SEGMENT_BYTES
        if segment.length >= min(most, max(least, self._written // _SEGMENT_SHARE)):
            self._start_writing(segment)
            segment = self._segments[use] = _Segment(segment.number + 1)
        start = segment.length
        for block in blocks:
            segment.waiting.append(block)
            segment.length += CHECKSUM_BYTES + len(block)
            if segment.length - segment.flushed > min(_WRITE_BYTES, window // _WRITE_SHARE):
                self._start_writing(segment)
        self._written += segment.length - start
        self._wait(window)
        return BlockRef(start, segment.length - start - CHECKSUM_BYTES, segment.number)

    def flush(self) -> None:
        """Begin to write all that waits."""
        for segment in self._segments.values():
            self._start_writing(segment)

    def finish(self) -> None:
        last = [self._take(segment) for segment in self._segments.values() if segment.waiting]
        self._overlapper.map(self._write, last)
        self._wait(0)

    @property
    def latency(self) -> float:
        return self._overlapper.latency

    def close(self) -> None:
        self._under_way.clear()
        self._overlapper.close()

    def _take(self, segment: _Segment) -> _Write:
        write = _Write(segment, segment.flushed, segment.waiting)
        segment.flushed, segment.waiting = segment.length, []
        return write

    def _start_writing(self, segment: _Segment) -> None:
        if size := segment.length - segment.flushed:
            self._under_way.append((self._overlapper.start(partial(self._write, self._take(segment))), size))

    def _wait(self, window: int) -> None:
        left = sum(size for _, size in self._under_way)
        while left > window:
            wait, size = self._under_way.popleft()
            wait()
            left -= size

    def _write(self, write: _Write) -> None:
        parts: list[bytes] = []
        offset = write.offset
        for block in write.blocks:
            ref = BlockRef(offset, len(block), write.segment.number)
            parts += checksum(self._folder.run, ref, block), block
            offset = ref.end
        # After a failed sync or close, nothing tells which bytes arrived. So a second try writes them all.
        retried(lambda: self._write_once(write.segment, write.offset, parts))

    def _write_once(self, segment: _Segment, offset: int, parts: list[bytes]) -> None:
        with segment.opening:
            descriptor = self._open(segment)
        try:
            _write_all(descriptor, parts, offset)
            if self._durable:
                os.fdatasync(descriptor)
        finally:
            # NFS may report an error only now.
            os.close(descriptor)
        if self._durable and not offset:
            sync_directory(self._folder.path)

    def _open(self, segment: _Segment) -> int:
        path, flags = self._folder.path_of(segment.number), os.O_WRONLY | os.O_NOFOLLOW
        # A segment that has gone must not come back with a hole where its blocks were.
        if segment.exists:
            return os.open(path, flags)
        flags |= os.O_CREAT if segment.may_exist else os.O_CREAT | os.O_EXCL
        segment.may_exist = True
        descriptor = os.open(path, flags, self._mode)
        segment.exists = True
        # The umask has had its say. Some file systems have no modes, and the Hive tries a first block anyway.
        with contextlib.suppress(OSError):
            os.fchmod(descriptor, self._mode)
        return descriptor


def _write_all(descriptor: int, parts: Sequence[bytes], offset: int) -> None:
    rest = deque(memoryview(part) for part in parts)
    while rest:
        written = os.pwritev(descriptor, list(islice(rest, _MOST_PARTS)), offset)
        offset += written
        while rest and written >= len(rest[0]):
            written -= len(rest.popleft())
        if written:
            rest[0] = rest[0][written:]
