"""The Hive's account of one run's segments: who may write, how much there is, and what can be deleted. No I/O."""

import os
from collections.abc import Iterable, Mapping, Sequence, Set

from hive_service.plans.strategy import BadFeedback
from protocol.segments import CHECKSUM_BYTES, WRITER_BITS, BlockRef, series_of, writer_of

# Looking for waste takes time in proportion to all that is stored, so it waits until that has grown by this share.
_GROWTH_SHARE = 8
_LEAST_GROWTH = 1 << 20


class Ledger:
    def __init__(self) -> None:
        # The bytes of all segments, as far as their writers have told.
        self.size = 0
        self.lengths: dict[int, int] = {}
        # For each writer that may still write: by series, the last segment that its accepted feedback has named.
        self._writers: dict[int, dict[int, int]] = {}
        self._size_when_swept = 0
        # Bytes that have gone through the Hive since the last sweep. Their jobs use up blocks in segments too.
        self.relayed = 0

    def admit(self) -> int:
        """A new writer's number. It is random, since the writers of an earlier Hive may still be at work."""
        writer = 1 + int.from_bytes(os.urandom(8)) % ((1 << WRITER_BITS) - 1)
        self._writers[writer] = {}
        return writer

    def dismiss(self, writer: int) -> None:
        """Nothing that it writes from now on will be named."""
        self._writers.pop(writer, None)

    def enter(self, writer: int, refs: Iterable[BlockRef]) -> None:
        """Count blocks that a writer has appended. Raises `BadFeedback`."""
        lengths = self.lengths
        for offset, size, segment in refs:
            if segment not in lengths and offset != 0:
                raise BadFeedback("a block lies in a segment that does not exist")
            if writer_of(segment) != writer or offset != lengths.get(segment, 0):
                raise BadFeedback("a block does not lie at the end of one of the worker's own segments")
            lengths[segment] = offset + CHECKSUM_BYTES + size
            self.size += CHECKSUM_BYTES + size

    def settle(self, writer: int, refs: Sequence[BlockRef]) -> None:
        """The plan has these blocks now, and so knows of all that is wanted in the writer's earlier segments."""
        latest = self._writers[writer]
        for segment in sorted({ref.segment for ref in refs}):
            latest[series_of(segment)] = segment

    def restore(self, named: Iterable[BlockRef]) -> None:
        """After a restart, count the segments up to the last block that is wanted in each."""
        for ref in named:
            if ref.segment and ref.end > self.lengths.get(ref.segment, 0):
                self.lengths[ref.segment] = ref.end
        self.size = self._size_when_swept = sum(self.lengths.values())

    def correct(self, lengths: Mapping[int, int]) -> None:
        """Take the real lengths of segments whose writers are gone."""
        self.lengths.update(lengths)
        self.size = self._size_when_swept = sum(self.lengths.values())

    @property
    def is_sweep_due(self) -> bool:
        growth = self.size - self._size_when_swept + self.relayed
        return self.size > 0 and growth > max(_LEAST_GROWTH, self._size_when_swept // _GROWTH_SHARE)

    def write_off(self, present: Iterable[int], wanted: Set[int]) -> list[int]:
        """Those of the segments in which nothing is wanted, or ever will be. They no longer count."""
        waste = [segment for segment in present if segment not in wanted and not self._is_in_use(segment)]
        self.size -= sum(self.lengths.pop(segment, 0) for segment in waste)
        self._size_when_swept, self.relayed = self.size, 0
        return waste

    def _is_in_use(self, segment: int) -> bool:
        latest = self._writers.get(writer_of(segment))
        return latest is not None and segment >= latest.get(series_of(segment), 0)
