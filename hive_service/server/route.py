"""The way that blocks take between one worker and the store: through the data directory, or through the Hive."""

from collections.abc import Sequence
from typing import NamedTuple

from hive_service.plans.strategy import BadFeedback
from hive_service.server.meter import Meter
from hive_service.server.run import Run
from protocol.segments import BlockRef, Places, pack_places, unpack_places


class Shipment(NamedTuple):
    """The `places` of a message, and the blocks that the Hive has to attach to it."""

    places: bytes
    attached: Sequence[BlockRef]


class Route:
    """Lasts for one membership. `writer` is set while the worker has, or is being offered, the data directory."""

    def __init__(self, run: Run, meter: Meter, writer: int | None) -> None:
        self._run, self._meter, self.writer = run, meter, writer

    def leave_the_directory(self) -> None:
        if self.writer is not None:
            self._run.segments.ledger.dismiss(self.writer)
            self.writer = None

    def ship(self, refs: Sequence[BlockRef], most_bytes: int) -> Shipment:
        """As many of the blocks as a message can carry, and at least one."""
        is_direct = self.writer is not None
        if is_direct and isinstance(refs, Places) and (size := refs.bytes_in_segments()) is not None:
            self._meter.read_bytes += size
            return Shipment(refs.packed, ())
        attached: list[BlockRef] = []
        count = attached_bytes = direct_bytes = 0
        for ref in refs:
            if is_direct and ref.segment:
                direct_bytes += ref.size
            elif count and attached_bytes + ref.size > most_bytes:
                break
            else:
                attached.append(ref)
                attached_bytes += ref.size
            count += 1
        self._meter.sent_bytes += attached_bytes
        self._meter.read_bytes += direct_bytes
        return Shipment(pack_places(refs[:count]) if count > len(attached) else b"", attached)

    def receive(self, places: bytes, blocks: Sequence[bytes]) -> list[BlockRef]:
        """Where the blocks of a message now are. Raises `BadFeedback`."""
        if not places:
            size = sum(map(len, blocks))
            self._meter.received_bytes += size
            self._run.segments.ledger.relayed += size
            return self._run.keep(blocks)
        if self.writer is None or blocks:
            raise BadFeedback("the worker names places in the data directory, though its blocks go through the Hive")
        refs, ledger = unpack_places(places), self._run.segments.ledger
        size_before = ledger.size
        ledger.enter(self.writer, refs)
        self._meter.written_bytes += ledger.size - size_before
        return refs

    def settle(self, refs: Sequence[BlockRef]) -> None:
        """The plan has been given these blocks."""
        if self.writer is not None:
            self._run.segments.ledger.settle(self.writer, refs)
