"""What the store keeps in memory: each run's queued writes, and the newest blocks of all runs. No I/O."""

from collections import deque
from collections.abc import Awaitable, Callable, Collection, Sequence
from dataclasses import dataclass, field

from hive_service.store.blocks import BlockFile
from protocol.segments import CHECKSUM_BYTES, BlockRef

# What it takes to keep a block in the cache, besides its bytes.
_CACHE_OVERHEAD = 256


@dataclass(eq=False)
class Shelf:
    """One run's place in the store."""

    run: str
    file: BlockFile
    # Bytes of the block file that are handed out, and that are written.
    length: int = 0
    written: int = 0
    pages: int = 0
    seconds: float = 0.0
    # By offset. A block stays here at least until it is written.
    cache: dict[int, bytes] = field(default_factory=dict)
    queued_blocks: list[bytes] = field(default_factory=list)
    queued_entries: list[bytes] = field(default_factory=list)
    queued_checkpoint: bytes | None = None
    # Ends the run for the given reason, if the store may give its blocks up when the disk is full.
    give_up: Callable[[str], Awaitable[None]] | None = None

    def cached(self, ref: BlockRef) -> bytes | None:
        return None if ref.segment else self.cache.get(ref.offset)


def memory_of(blocks: Collection[bytes]) -> int:
    return sum(map(len, blocks)) + _CACHE_OVERHEAD * len(blocks)


class BlockCache:
    """Keeps the caches of all shelves together within a limit, the oldest block going first."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._bytes = 0
        self._order: deque[tuple[Shelf, int]] = deque()

    @property
    def is_full(self) -> bool:
        return self._bytes > self.limit

    def add(self, shelf: Shelf, blocks: Sequence[bytes]) -> list[BlockRef]:
        """Gives the blocks the next places in the shelf's file."""
        refs = []
        for block in blocks:
            refs.append(BlockRef(shelf.length, len(block)))
            shelf.cache[shelf.length] = block
            self._order.append((shelf, shelf.length))
            shelf.length += CHECKSUM_BYTES + len(block)
        self._bytes += memory_of(blocks)
        return refs

    def forget(self, shelf: Shelf) -> None:
        self._bytes -= memory_of(shelf.cache.values())
        self._order = deque(place for place in self._order if place[0] is not shelf)
        shelf.cache = {}

    def evict(self) -> None:
        while self.is_full:
            shelf, offset = self._order[0]
            if offset >= shelf.written:
                return
            self._order.popleft()
            self._bytes -= memory_of([shelf.cache.pop(offset)])
