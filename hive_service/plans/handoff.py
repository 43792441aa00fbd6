"""The hand-off strategy: every state belongs to one region, and is expanded there once.

A run starts with a single region. A worker cuts one in two when it outgrows its share of the memory or of the run,
or when other workers are short of work. Each half gets blocks of its own.
"""

from collections import defaultdict
from collections.abc import Sequence

from hive_service.plans.region import Copy, Region
from hive_service.plans.strategy import BadFeedback, BlockRef, Counts, Holder, Offer, Strategy, Ticket
from protocol.jobs import CUT, Cut, Feedback, RegionReport, RegionTask
from protocol.status import Span

_SMALL_CREW = 10
# Jobs start small, so that work spreads early, and grow with the run.
_LEAST_JOB = 1 << 13
_MOST_JOB = 1 << 18
# An idle worker waits until its region has this fraction of a worker's even share of all waiting states.
_PATIENCE = 16
# A busy worker gets a second job, which hides the round trip. In a small crew, whose Hive has time to spare, that
# job may be this small.
_LEAST_SECOND_JOB = 256
_ENTRY_BYTES = 4 << 20
_ENTRY_BLOCKS = 2000
_REGIONS_PER_WORKER = 32
# A region is cheap to cut and to load while it is small, so it is cut before that is needed: once it has this many
# states, and this fraction of a worker's even share of all. A small crew is easier to balance, and cuts later.
_RIPE_STATES = 20_000
_RIPE_SHARE = 5
_OVERSIZE = 2
_STRIP_REGIONS = 240


class Handoff(Strategy):
    """A ticket is a region, and how many blocks from the front of its queue went out with the job."""

    name = "handoff"
    depth = 2

    def __init__(self, components: Sequence[str]) -> None:
        self.components = list(components)
        # Every block of new states, in the order of acceptance: a state's discoverer never comes after it.
        self.history: list[BlockRef] = []
        self._cuts = b""
        # How much of them each worker has been sent.
        self._told: dict[int, int] = {}
        self._halves: dict[int, tuple[int, int]] = {}
        self._regions = {0: Region(0, initial=True)}
        # Regions that have work and no lease, by owner.
        self._ready: dict[int | None, set[Region]] = defaultdict(set)
        self._ready[None].add(self._regions[0])
        # Those of them that another worker might take over.
        self._movable: set[Region] = set()
        self._leased = 0
        self._favoured: set[int] = set()
        # How often an idle worker has found no work.
        self._refusals = 0
        self._counts = Counts(0, 0, 0)
        self._crew = 1
        # The work of all regions together.
        self._backlog = 0
        # Idle workers whose own work was too little, and the most that was asked of any of them.
        self._put_off: set[int] = set()
        self._put_off_at = 0

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        self._crew = crew
        least = self._least_work()
        if not idle:
            least = max(least, _LEAST_SECOND_JOB) if crew < _SMALL_CREW else _LEAST_JOB
        region = max(self._ready.get(worker, ()), key=Region.fullness, default=None)
        if region is None or region.work < least:
            if not idle:
                return None
            if region is not None:
                self._put_off.add(worker)
                self._put_off_at = max(self._put_off_at, least)
            if (region := self._to_take_over(worker)) is None:
                self._refusals += 1
                return None
        self._unlist(region)
        region.leased = True
        self._leased += 1

        divide, spare = self._cuts_wanted(region, crew)
        # Idle workers wait for this job's exits, so the more of them there are, the sooner it should end.
        limit = self._counts.states // (16 * crew) // (1 + max(0, crew - self._leased))
        limit = min(_MOST_JOB, max(_LEAST_JOB, limit))
        entries, size, states = list[BlockRef](), 0, 0
        for block, count in region.queue:
            if entries and (size > _ENTRY_BYTES or states > 4 * _MOST_JOB or len(entries) == _ENTRY_BLOCKS):
                break
            entries.append(block)
            size, states = size + block.size, states + count
        copy = region.copies.get(worker)
        told, self._told[worker] = self._told.get(worker), len(self._cuts)
        task = RegionTask(
            region=region.id,
            cuts=None if told == len(self._cuts) else self._cuts,
            states=region.states,
            pending=region.pending,
            blocks=len(region.blocks),
            mixed=region.mixed,
            held=copy and (copy.lease, copy.blocks),
            initial=region.initial,
            limit=limit,
            divide=divide,
            spare=spare,
        )
        return Offer(task, (region.id, len(entries)), key=region.id, blocks=entries, stored=region.blocks)

    def withdraw(self, ticket: Ticket) -> None:
        region = self._regions[ticket[0]]
        self._release(region)
        self._list(region)

    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        report, region = feedback.report, self._regions[ticket[0]]
        assert isinstance(report, RegionReport)
        end = len(blocks) - (len(report.cut.rewritten) if report.cut else 0)
        self._check(report, region, ticket[1], end)
        self._release(region)
        self._unlist(region)

        self._backlog -= region.pending + region.waiting
        for _ in range(report.taken):
            region.waiting -= region.queue.popleft()[1]
        region.mixed = max(0, region.mixed - report.taken)
        region.initial &= not report.added
        region.states += report.added
        region.alone += report.expanded * (region.refusals < self._refusals)
        region.pending += report.added - report.expanded
        self._backlog += region.pending + region.waiting
        region.blocks += blocks[len(report.exits) : end]
        self.history += blocks[len(report.exits) : end]
        counts = self._counts
        self._counts = Counts(
            counts.states + report.expanded,
            counts.transitions + report.transitions,
            counts.deadlocks + report.deadlocks,
        )
        if holder is not None:
            self._own(region, holder)
        self._list(region)
        for (target, count), block in zip(report.exits, blocks, strict=False):
            self._deliver(target, block, count)
        if report.cut:
            self._divide(region, report.cut, blocks[end:], holder)
        if holder is not None:
            for dropped in filter(None, map(self._regions.get, report.dropped)):
                self._disown(dropped, holder.worker)

    def done(self) -> bool:
        return not self._leased and not any(self._ready.values())

    def forget(self, worker: int) -> None:
        for region in self._regions.values():
            self._disown(region, worker)
        self._ready.pop(worker, None)
        self._told.pop(worker, None)

    def favoured(self) -> set[int]:
        favoured, self._favoured = self._favoured, set()
        if 2 * self._least_work() <= self._put_off_at:
            favoured, self._put_off, self._put_off_at = favoured | self._put_off, set(), 0
        return favoured

    def open_jobs(self) -> int:
        return sum(map(len, self._ready.values()))

    def counts(self) -> Counts:
        return self._counts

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

    def _least_work(self) -> int:
        """While much is waiting elsewhere, a tiny job would only cost the Hive time and breed more tiny jobs."""
        return min(_LEAST_JOB, self._backlog // (_PATIENCE * self._crew)) if self._leased else 0

    def _cuts_wanted(self, region: Region, crew: int) -> tuple[bool, bool]:
        """Whether the region's next job should cut it for idle workers, and whether for later."""
        # The region that holds others up may be any of those with a backlog, so each is asked in its turn.
        awaited, region.refusals = region.refusals < self._refusals, self._refusals
        if crew == 1 or len(self._regions) >= _REGIONS_PER_WORKER * crew:
            return False, False
        # One that holds far more than a worker's share is no straggler at the end of a run, and is cut at once.
        if awaited and not region.repays_a_cut and region.states * crew <= _OVERSIZE * self._counts.states:
            return False, False
        least = _RIPE_STATES * max(1, _SMALL_CREW // crew)
        share = self._counts.states // (min(_RIPE_SHARE, crew + 1) * crew)
        if ripe := region.states >= max(region.ripe, least, share):
            region.ripe = 2 * region.states
        # More regions mean more states shipped, so only one with more than a worker's share of the work is cut.
        return awaited and region.work * crew >= self._backlog, ripe

    def _to_take_over(self, worker: int) -> Region | None:
        """The fullest region that nobody holds, or else one whose work repays loading it here."""
        if unowned := self._ready[None]:
            return max(unowned, key=Region.fullness)

        def gain(region: Region) -> float:
            copy = region.copies.get(worker)
            # Little is won if its owner would get to it soon.
            ahead = sum(other.work for other in self._ready[region.owner]) - region.work + _LEAST_JOB
            return region.gain_of_move(min(region.work, ahead), region.states - (copy.states if copy else 0))

        best = max(self._movable, key=lambda region: (gain(region), region.id), default=None)
        return best if best and gain(best) > 0 else None

    def _deliver(self, target: int, block: BlockRef, count: int, mixed: bool = False) -> None:
        if target in self._halves:
            for half in self._halves[target]:
                self._deliver(half, block, (count + 1) // 2, mixed=True)
            return
        region = self._regions[target]
        region.queue.append((block, count))
        region.waiting += count
        self._backlog += count
        if mixed:
            region.mixed = len(region.queue)
        self._list(region)

    def _divide(self, region: Region, cut: Cut, rewritten: Sequence[BlockRef], holder: Holder | None) -> None:
        self._unlist(region)
        del self._regions[region.id]
        self._backlog -= region.waiting
        halves = self._halves[region.id] = (2 * len(self._halves) + 1, 2 * len(self._halves) + 2)
        self._cuts += CUT.pack(region.id, cut.part, cut.bit)
        self.components += [name for name in cut.components if name not in self.components]
        for side, number in enumerate(halves):
            half = self._regions[number] = Region(number, cut.states[side], cut.pending[side], refusals=self._refusals)
            half.blocks = [block for block, its in zip(rewritten, cut.rewritten, strict=True) if its == side]
            if cut.kept and holder is not None and side == 0:
                self._own(half, holder)
            self._list(half)
        for block, count in region.queue:
            self._deliver(region.id, block, count)

    def _own(self, region: Region, holder: Holder) -> None:
        if region.owner != holder.worker:
            region.owner, region.alone = holder.worker, 0
        region.copies[holder.worker] = Copy(holder.lease, len(region.blocks), region.states)

    def _disown(self, region: Region, worker: int) -> None:
        if region.copies.pop(worker, None) and region.owner == worker:
            self._unlist(region)
            region.owner = None
            self._list(region)

    def _release(self, region: Region) -> None:
        self._leased -= region.leased
        region.leased = False

    def _list(self, region: Region) -> None:
        if region.work and not region.leased:
            self._ready[region.owner].add(region)
            if region.owner is not None:
                self._favoured.add(region.owner)
                to_load = 0 if len(region.copies) > 1 else region.states
                if region.work > _LEAST_JOB // 8 and region.gain_of_move(region.work, to_load) > 0:
                    self._movable.add(region)

    def _unlist(self, region: Region) -> None:
        self._ready[region.owner].discard(region)
        self._movable.discard(region)
