"""What the journal keeps of accepted feedback, so that a new plan can be brought to where an old one stood."""

from protocol.jobs import Feedback
from protocol.record import Count, Record
from protocol.segments import BlockRef, unpack_places


class Entry(Record):
    """Accepted feedback, as the journal keeps it: its blocks are replaced by their places in the store."""

    phase: Count
    ticket: list[Count]
    searches: Count
    feedback: Feedback
    places: bytes = b""
    # Format 1 has offsets and sizes in the block file instead.
    blocks: list[tuple[Count, Count]] = []

    @property
    def refs(self) -> list[BlockRef]:
        return unpack_places(self.places) if self.places else [BlockRef(*block) for block in self.blocks]
