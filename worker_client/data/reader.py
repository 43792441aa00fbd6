"""Turns the places that the Hive sends into blocks."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from protocol.framing import ProtocolError
from protocol.segments import BlockRef, SegmentFolder, unpack_places
from worker_client.data.storage import THREADS, Overlapper

# A block that came through the Hive, or one that is still to be read.
Source = bytes | BlockRef
# A job waits for its first batch, so that is this share of a full one. Each is twice the last.
FIRST_BATCH_SHARE = 8


def sources_of(places: bytes, attached: Sequence[bytes]) -> list[Source]:
    """A place in segment 0 stands for the next attached block. With no places, all blocks are attached."""
    if not places:
        return list(attached)
    refs, rest = unpack_places(places), iter(attached)
    if sum(not ref.segment for ref in refs) != len(attached):
        raise ProtocolError("a message's places do not match its blocks")
    return [ref if ref.segment else next(rest) for ref in refs]


class SegmentReader:
    def __init__(self, folder: SegmentFolder) -> None:
        self._folder = folder
        self._overlapper, self._ahead = Overlapper(), Overlapper()

    def read(self, sources: Sequence[Source], batch_bytes: int) -> Iterator[list[bytes]]:
        """It reads the next batch while the caller has one. Raises `Unreadable`."""
        batches = _batches(sources, batch_bytes)
        blocks = self._read(next(batches, []))
        for batch in batches:
            wait = self._ahead.start(partial(self._read, batch))
            yield blocks
            blocks = wait()
        yield blocks

    def _read(self, sources: Sequence[Source]) -> list[bytes]:
        wanted: dict[int, list[BlockRef]] = defaultdict(list)
        for source in sources:
            if isinstance(source, BlockRef):
                wanted[source.segment].append(source)
        # Each task opens one segment. Where a read is slow, there are enough tasks for all threads.
        step = math.ceil(len(sources) / THREADS) if self._overlapper.is_slow else len(sources)
        tasks = [refs[start : start + step] for refs in wanted.values() for start in range(0, len(refs), step)]
        found = self._overlapper.map(self._folder.read, tasks)
        blocks = dict(zip(chain.from_iterable(tasks), chain.from_iterable(found), strict=True))
        return [blocks[source] if isinstance(source, BlockRef) else source for source in sources]

    @property
    def latency(self) -> float:
        return self._overlapper.latency

    def close(self) -> None:
        self._ahead.close()
        self._overlapper.close()


def _batches(sources: Sequence[Source], batch_bytes: int) -> Iterator[Sequence[Source]]:
    start, size, wanted = 0, 0, batch_bytes // FIRST_BATCH_SHARE
    for end, source in enumerate(sources, 1):
        size += source.size if isinstance(source, BlockRef) else len(source)
        if size >= wanted or end == len(sources):
            yield sources[start:end]
            start, size, wanted = end, 0, min(2 * wanted, batch_bytes)
