"""The hand-off strategy: every state belongs to one region, and is expanded there once.

A run starts with a single region. A worker cuts one in two when it outgrows its share of the memory, or when the
schedule asks for that. Each half gets blocks of its own.
"""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple

from hive_service.plans.handoff.prices import Prices, searching_seconds
from hive_service.plans.handoff.region import Region
from hive_service.plans.handoff.schedule import Schedule
from hive_service.plans.strategy import BadFeedback, Checkpoint, Counts, Holder, Offer, Strategy, Ticket
from protocol.jobs import Feedback
from protocol.segments import CHECKSUM_BYTES, PLACE, BlockRef, pack_places, unpack_places
from protocol.status import Span
from protocol.strategies.handoff import CUT, EXITS, Bisection, RegionReport, RegionTask

_MOST_ENTRY_BLOCKS = 20_000
_STRIP_REGIONS = 240
_OTHER_BLOCKS = "the feedback's blocks are not those that its report lists"


class Handoff(Strategy):
    """A ticket is a region, and how many blocks from the front of its queue went out with the job."""

    name = "handoff"
    depth = 2

    def __init__(self, components: Sequence[str]) -> None:
        self.components: list[str] = list(components)
        # Every block of new states, in the order of acceptance.
        self.history: list[BlockRef] = []
        self._cuts = b""
        # How much of them each worker has been sent.
        self._told: dict[int, int] = {}
        self._halves: dict[int, tuple[int, int]] = {}
        self._regions: dict[int, Region] = {}
        self._counts = Counts(0, 0, 0)
        self._prices = Prices()
        self._schedule = Schedule(self._prices)
        self._add(Region(0, initial=True))

    @property
    def cuts(self) -> bytes:
        return self._cuts

    @property
    def regions(self) -> list[Region]:
        return sorted(self._regions.values(), key=lambda region: region.id)

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        if (region := self._schedule.choose(worker, idle, crew)) is None:
            return None
        terms = self._schedule.lease(region, worker, len(self._regions))
        entries = region.first_entries(_MOST_ENTRY_BLOCKS)
        copy = region.copies.get(worker)
        knows_the_cuts = self._told.get(worker) == len(self._cuts)
        self._told[worker] = len(self._cuts)
        task = RegionTask(
            region=region.id,
            cuts=None if knows_the_cuts else self._cuts,
            states=region.states,
            pending=region.pending,
            blocks=len(region.blocks),
            mixed=region.mixed,
            held=copy and (copy.lease, copy.blocks),
            initial=region.initial,
            limit=terms.limit,
            divide=terms.divide,
        )
        return Offer(task, (region.id, len(entries)), key=region.id, blocks=entries, stored=region.blocks)

    def withdraw(self, ticket: Ticket) -> None:
        region = self._regions[ticket[0]]
        self._schedule.release(region)
        self._schedule.enlist(region)

    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        report, region, schedule = feedback.report, self._regions[ticket[0]], self._schedule
        assert isinstance(report, RegionReport)
        halves_from = len(blocks) - (len(report.cut.rewritten) if report.cut else 0)
        if halves_from < 0:
            raise BadFeedback(_OTHER_BLOCKS)
        pieces = _pieces_of(report, blocks[:halves_from])
        exit_states = self._check(report, region, ticket[1], pieces, blocks[:halves_from])
        schedule.release(region, searching_seconds(feedback.cost, report))

        work_before = region.work
        entries = region.take_entries(report.taken)
        self._record(region, report, [blocks[at] for at in range(halves_from) if at not in pieces])
        self._prices.learn(feedback.cost, report, entries)
        schedule.backlog += region.work - work_before + exit_states
        if holder is not None:
            schedule.own(region, holder)
        schedule.enlist(region)
        for position, index in pieces.items():
            self._deliver(blocks[position], index)
        if report.cut:
            self._divide(region, report.cut, blocks[halves_from:], holder)
        if holder is not None:
            for dropped in filter(None, map(self._regions.get, report.dropped)):
                schedule.disown(dropped, holder.worker)

    def done(self) -> bool:
        return not self._schedule.leased and not self._schedule.backlog and not self._schedule.open_jobs

    def forget(self, worker: int) -> None:
        for region in self._regions.values():
            self._schedule.disown(region, worker)
        self._schedule.forget(worker)
        self._told.pop(worker, None)

    def favoured(self) -> set[int]:
        return self._schedule.favoured()

    def note_hive_time(self, seconds: float) -> None:
        self._prices.learn_hive_time(seconds)

    def open_jobs(self) -> int:
        return self._schedule.open_jobs

    def counts(self) -> Counts:
        return self._counts

    def named_blocks(self) -> Iterator[BlockRef]:
        yield from self.history
        for region in self._regions.values():
            yield from region.blocks
            yield from region.first_entries()

    def named_segments(self) -> set[int]:
        segments = {block.segment for block in self.history}
        for region in self._regions.values():
            segments |= {block.segment for block in region.blocks} | region.first_entries().segments()
        return segments

    def checkpoint(self) -> Checkpoint:
        return {
            "components": self.components,
            "history": pack_places(self.history),
            "cuts": self._cuts,
            "regions": [region.checkpoint() for region in self._regions.values()],
            "counts": astuple(self._counts),
        }

    def resume(self, checkpoint: Checkpoint) -> None:
        self.components, self._cuts = checkpoint["components"], checkpoint["cuts"]
        self.history = unpack_places(checkpoint["history"])
        for number, (region, _, _) in enumerate(CUT.iter_unpack(self._cuts)):
            self._halves[region] = (2 * number + 1, 2 * number + 2)
        self._counts = Counts(*checkpoint["counts"])
        self._remove(self._regions[0])
        for stored in checkpoint["regions"]:
            self._add(Region.of_checkpoint(stored))

    def strip(self) -> list[Span]:
        regions = sorted(self._regions.values(), key=lambda region: -region.states)[:_STRIP_REGIONS]
        total = sum(region.states + 1 for region in regions)
        return [Span(kind=r.kind, share=(r.states + 1) / total) for r in sorted(regions, key=lambda r: r.id)]

    def _check(
        self, report: RegionReport, region: Region, sent: int, pieces: Mapping[int, bytes], blocks: Sequence[BlockRef]
    ) -> int:
        """Gives the number of exits. `blocks` are all but the halves of a cut."""
        states, pending = region.states + report.added, region.pending + report.added - report.expanded
        if report.taken > sent or pending < 0:
            raise BadFeedback("the feedback accounts for more than its job was given")
        if (len(blocks) > len(pieces)) != bool(report.added):
            raise BadFeedback(_OTHER_BLOCKS)
        exits = 0
        for position, index in pieces.items():
            words = array("I", index)
            targets, counts, sizes = words[::3], words[1::3], words[2::3]
            if max(targets) > 2 * len(self._halves) or not all(counts):
                raise BadFeedback("the feedback has exits to a region that does not exist, or none in a block")
            if sum(sizes) + CHECKSUM_BYTES * (len(sizes) - 1) != blocks[position].size:
                raise BadFeedback("the index of a piece does not add up to it")
            exits += sum(counts)
        if report.cut and (sum(report.cut.states), sum(report.cut.pending)) != (states, pending):
            raise BadFeedback("the halves of the cut do not add up to the region")
        if report.cut and not all(side in report.cut.rewritten for side in (0, 1) if report.cut.states[side]):
            raise BadFeedback("the feedback has no blocks for a half of its cut")
        if not (report.taken or report.added or report.expanded or report.cut):
            raise BadFeedback("the job did nothing")
        return exits

    def _record(self, region: Region, report: RegionReport, new_blocks: Sequence[BlockRef]) -> None:
        if report.added and region.initial:
            region.initial, region.work = False, region.work - 1
        region.work += report.added - report.expanded
        region.states += report.added
        region.pending += report.added - report.expanded
        region.blocks += new_blocks
        self.history += new_blocks
        counts = self._counts
        self._counts = Counts(
            counts.states + report.expanded,
            counts.transitions + report.transitions,
            counts.deadlocks + report.deadlocks,
            counts.cut_steps + report.cut_steps,
        )

    def _add(self, region: Region) -> None:
        self._regions[region.id] = region
        self._schedule.backlog += region.work
        self._schedule.enlist(region)

    def _remove(self, region: Region) -> None:
        del self._regions[region.id]
        self._schedule.backlog -= region.work
        self._schedule.delist(region)

    def _deliver(self, piece: BlockRef, index: bytes) -> None:
        """This loop is all that the Hive does for each region that a job has exits to."""
        (offset, _, segment), regions, pack = piece, self._regions, PLACE.pack
        for target, count, size in EXITS.iter_unpack(index):
            if (region := regions.get(target)) is None:
                self._schedule.backlog -= count
                self._deliver_to_halves(target, pack(offset, size, segment), count)
            else:
                region.entries += pack(offset, size, segment)
                region.entry_states.append(count)
                region.work = work = region.work + count
                if work >= region.alarm:
                    self._schedule.enlist(region)
            offset += size + CHECKSUM_BYTES

    def _deliver_to_halves(self, ended: int, place: bytes, count: int) -> None:
        count = (count + 1) // 2
        for half in self._halves[ended]:
            if (region := self._regions.get(half)) is None:
                self._deliver_to_halves(half, place, count)
                continue
            region.entries += place
            region.entry_states.append(count)
            region.work += count
            region.mixed = len(region.entry_states)
            self._schedule.backlog += count
            self._schedule.enlist(region)

    def _divide(self, region: Region, cut: Bisection, rewritten: Sequence[BlockRef], holder: Holder | None) -> None:
        self._remove(region)
        halves = self._halves[region.id] = (2 * len(self._halves) + 1, 2 * len(self._halves) + 2)
        self._cuts += CUT.pack(region.id, cut.part, cut.bit)
        self.components += [name for name in cut.components if name not in self.components]
        for side, number in enumerate(halves):
            half = Region(number, cut.states[side], cut.pending[side], refusals=self._schedule.refusals)
            half.blocks = [block for block, its in zip(rewritten, cut.rewritten, strict=True) if its == side]
            if cut.kept and holder is not None and side == 0:
                self._schedule.own(half, holder)
            self._add(half)
        for block, count in zip(region.first_entries(), region.entry_states, strict=True):
            self._deliver_to_halves(region.id, PLACE.pack(*block), count)


def _pieces_of(report: RegionReport, blocks: Sequence[BlockRef]) -> dict[int, bytes]:
    """The index of each piece, by its position."""
    listed = zip(report.exits, blocks, strict=False)
    pieces = {at: EXITS.pack(target, count, block.size) for at, ((target, count), block) in enumerate(listed)}
    pieces.update(report.pieces)
    is_whole = all(at < len(blocks) and index and not len(index) % EXITS.size for at, index in pieces.items())
    if not is_whole or len(pieces) != len(report.exits) + len(report.pieces):
        raise BadFeedback(_OTHER_BLOCKS)
    return pieces
