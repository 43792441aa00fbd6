"""The hand-off strategy: every state belongs to one region, and is expanded there once.

A run starts with a single region. A worker cuts one in two when it outgrows its share of the memory, or when the
schedule asks for that. Each half gets blocks of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from itertools import islice

from hive_service.plans.handoff.prices import Prices
from hive_service.plans.handoff.region import Region
from hive_service.plans.handoff.schedule import Schedule
from hive_service.plans.strategy import BadFeedback, Checkpoint, Counts, Holder, Offer, Strategy, Ticket
from protocol.jobs import Feedback
from protocol.segments import BlockRef, pack_places, unpack_places
from protocol.status import Span
from protocol.strategies.handoff import CUT, Bisection, RegionReport, RegionTask

_MOST_ENTRY_BLOCKS = 2000
_STRIP_REGIONS = 240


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

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        if (region := self._schedule.choose(worker, idle, crew)) is None:
            return None
        terms = self._schedule.lease(region, worker, len(self._regions))
        entries = [block for block, _ in islice(region.queue, _MOST_ENTRY_BLOCKS)]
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
        # The blocks are the exits, then the new states, and then the halves of a cut.
        halves_from = len(blocks) - (len(report.cut.rewritten) if report.cut else 0)
        self._check(report, region, ticket[1], halves_from)
        schedule.release(region, feedback.cost.processor_seconds)

        work_before = region.work
        entries = region.take_entries(report.taken)
        self._record(region, report, blocks[len(report.exits) : halves_from])
        self._prices.learn(feedback.cost, report, entries)
        schedule.backlog += region.work - work_before
        if holder is not None:
            schedule.own(region, holder)
        schedule.enlist(region)
        for (target, count), block in zip(report.exits, blocks, strict=False):
            self._deliver(target, block, count)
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
            yield from (block for block, _ in region.queue)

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

    def _check(self, report: RegionReport, region: Region, sent: int, blocks: int) -> None:
        states, pending = region.states + report.added, region.pending + report.added - report.expanded
        if report.taken > sent or pending < 0:
            raise BadFeedback("the feedback accounts for more than its job was given")
        if blocks < len(report.exits) or (blocks > len(report.exits)) != bool(report.added):
            raise BadFeedback("the feedback's blocks are not those that its report lists")
        if any(target > 2 * len(self._halves) or not count for target, count in report.exits):
            raise BadFeedback("the feedback has exits to a region that does not exist, or none in a block")
        if report.cut and (sum(report.cut.states), sum(report.cut.pending)) != (states, pending):
            raise BadFeedback("the halves of the cut do not add up to the region")
        if report.cut and not all(side in report.cut.rewritten for side in (0, 1) if report.cut.states[side]):
            raise BadFeedback("the feedback has no blocks for a half of its cut")
        if not (report.taken or report.added or report.expanded or report.cut):
            raise BadFeedback("the job did nothing")

    def _record(self, region: Region, report: RegionReport, new_blocks: Sequence[BlockRef]) -> None:
        if report.added:
            region.initial = False
        region.states += report.added
        region.pending += report.added - report.expanded
        region.blocks += new_blocks
        self.history += new_blocks
        counts = self._counts
        self._counts = Counts(
            counts.states + report.expanded,
            counts.transitions + report.transitions,
            counts.deadlocks + report.deadlocks,
        )

    def _add(self, region: Region) -> None:
        self._regions[region.id] = region
        self._schedule.backlog += region.work
        self._schedule.enlist(region)

    def _remove(self, region: Region) -> None:
        del self._regions[region.id]
        self._schedule.backlog -= region.work
        self._schedule.delist(region)

    def _deliver(self, target: int, block: BlockRef, count: int, mixed: bool = False) -> None:
        if (region := self._regions.get(target)) is None:
            for half in self._halves[target]:
                self._deliver(half, block, (count + 1) // 2, mixed=True)
            return
        region.queue.append((block, count))
        region.waiting += count
        self._schedule.backlog += count
        if mixed:
            region.mixed = len(region.queue)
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
        for block, count in region.queue:
            self._deliver(region.id, block, count)
