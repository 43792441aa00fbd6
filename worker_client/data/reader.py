"""Turns the places that the Hive sends into blocks."""

from collections import defaultdict
from collections.abc import Sequence

from protocol.framing import ProtocolError
from protocol.segments import BlockRef, SegmentFolder, unpack_places
from worker_client.data.storage import Overlapper

# A block that came through the Hive, or one that is still to be read.
Source = bytes | BlockRef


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
        self._overlapper = Overlapper()

    def read(self, sources: Sequence[Source]) -> list[bytes]:
        """Opens each segment once. Raises `Unreadable`."""
        wanted: dict[int, list[BlockRef]] = defaultdict(list)
        for source in sources:
            if isinstance(source, BlockRef):
                wanted[source.segment].append(source)
        found = self._overlapper.map(self._folder.read, list(wanted.values()))
        blocks = dict(zip(wanted, map(iter, found), strict=True))
        return [next(blocks[source.segment]) if isinstance(source, BlockRef) else source for source in sources]

    @property
    def latency(self) -> float:
        return self._overlapper.latency

    def close(self) -> None:
        self._overlapper.close()
