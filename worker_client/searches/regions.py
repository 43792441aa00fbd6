"""The hand-off search: one region at a time, with the regions that fit kept in memory between jobs."""

from collections import OrderedDict, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from protocol import jobs
from protocol.errors import RunError
from protocol.jobs import CUT, Overflow, RegionReport, RegionTask
from protocol.runs import Settings
from worker_client.engine.cuts import Cut
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import CHUNK_BYTES, StateSet
from worker_client.searches.halving import Contents, Halving
from worker_client.searches.survey import sample_of
from worker_client.searches.work import Work

# A region is cut when it takes more than this share of the budget, so that a worker can hold several.
_REGION_SHARE = 0.25
# A cut for the sake of idle workers needs this many pending states and this share of the region, and work to come
# of at least the third figure times the region.
_DIVIDE_PENDING = 1000
_DIVIDE_SHARE = 0.002
_DIVIDE_REST = 0.2
_SAMPLE = 1000
_UNSENT_BYTES = 4 << 20


@dataclass
class _Copy:
    """A region in memory. After a cut, the states of the half that the worker gave away are still in it."""

    states: StateSet
    region: int
    foreign: int = 0
    foreign_pending: int = 0
    # The cut whose first half this is, until a job names that half.
    cut: tuple[int, int, int] | None = None

    def seek(self, pending: int, home: Cut) -> None:
        """Put the cursor before the region's last `pending` states. Another worker may have expanded some."""
        states, width = self.states, home.width
        if states.pending - self.foreign_pending == pending:
            return
        position, wanted = len(states), pending
        while wanted:
            start = position - min(wanted, CHUNK_BYTES // width + 1)
            wanted -= len(home.at_home(states.read(start, position))) // width if self.foreign else position - start
            position = start
        states.cursor, self.foreign_pending = position, len(states) - position - pending


class _ExitBlocks:
    """Gathers exits by region, into blocks that are not too small."""

    def __init__(self, work: Work) -> None:
        self.listed: list[tuple[int, int]] = []
        self._work = work
        self._unsent: dict[int, list[bytes]] = defaultdict(list)
        self._bytes = 0

    def take(self, region: int, states: bytes) -> None:
        self._unsent[region].append(states)
        self._bytes += len(states)
        if self._bytes > _UNSENT_BYTES:
            self.flush()

    def flush(self) -> None:
        while self._unsent:
            region, pieces = self._unsent.popitem()
            states = b"".join(pieces)
            self._work.send(states)
            self.listed.append((region, len(states) // self._work.engine.width))
        self._bytes = 0


class RegionSearch:
    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine, self._halving = engine, Halving(engine, settings)
        # By the lease of the job that left them, the least recently used first.
        self._copies: OrderedDict[int, _Copy] = OrderedDict()
        self._dropped: list[int] = []
        # The first half of each cut.
        self._halves: dict[tuple[int, int, int], int] = {}
        self._home = self._halving.regions([])

    def drop_one(self) -> bool:
        if not self._copies:
            return False
        _, copy = self._copies.popitem(last=False)
        copy.states.close()
        self._dropped += self._regions_of(copy)
        return True

    def run(self, work: Work, task: RegionTask) -> RegionReport | Overflow:
        if task.cuts is not None:
            cuts = list(CUT.iter_unpack(task.cuts))
            self._home = self._halving.regions(cuts)
            self._halves = {cut: 2 * number + 1 for number, cut in enumerate(cuts)}
        if task.region > 2 * len(self._halves):
            raise RunError("the Hive sent a job for a region that its cuts do not make")
        self._home.set_home(task.region)
        # A copy counts only if the Hive accepted the job that left it, which is what `held` says.
        lease, known = task.held or (None, 0)
        copy = self._copies.pop(lease, None) if lease is not None else None
        self._discard_stale(task.region, news=task.cuts is not None)
        if copy is None:
            copy, known = _Copy(StateSet(self._engine), task.region), 0
        copy.region, copy.cut = task.region, None
        try:
            report = self._run(work, task, copy, known)
        except BaseException:
            copy.states.close()
            raise
        if isinstance(report, RegionReport) and (report.cut is None or report.cut.kept):
            self._copies[work.job.lease] = copy
        else:
            copy.states.close()
        return report

    def _run(self, work: Work, task: RegionTask, copy: _Copy, known: int) -> RegionReport | Overflow:
        engine, states = self._engine, copy.states
        engine.native.transitions = engine.native.deadlocks = 0
        exits, taken, added, expanded, full, cut = _ExitBlocks(work), 0, 0, 0, False, None
        if not self._load(work, task, copy, known):
            cut = self._cut_to_fit(work, states, Contents(self._stored(work, task, 0), task.states, task.pending))
        else:
            before, searched = len(states), engine.native.searched
            try:
                if task.initial:
                    states.add(engine.initial)
                for entries in map(work.blocks.unpack, work.job.blocks):
                    states.add(self._home.at_home(entries) if taken < task.mixed else entries)
                    taken += 1
                work.watch()
                work.search(states, self._home, exits.take, task.limit + copy.foreign_pending)
            except OutOfMemory:
                full = True
            exits.flush()
            for chunk in states.chunks(before):
                work.send(chunk)
            added, expanded = len(states) - before, engine.native.searched - searched
            pending = task.pending + added - expanded
            copy.foreign_pending = states.pending - pending
            own = map(self._home.at_home, states.chunks()) if copy.foreign else states.chunks()
            region = Contents(own, task.states + added, pending)
            if full or (region.size > _SAMPLE and states.size > engine.room * _REGION_SHARE):
                cut = self._cut_to_fit(work, states, region)
            elif task.divide and not work.halted and _worth_sharing(region, added, expanded):
                cut = self._cut_to_share(task, copy, region, only_cheap=False)
            elif task.spare and not work.halted and pending >= _DIVIDE_PENDING:
                cut = self._cut_to_share(task, copy, region, only_cheap=True)
        if not (taken or added or expanded or cut):
            return Overflow(reason="not even a small region fits in the memory budget; raise --memory")
        dropped, self._dropped = [region for region in self._dropped if region != task.region], []
        return RegionReport(
            exits=exits.listed,
            taken=taken,
            added=added,
            expanded=expanded,
            transitions=engine.native.transitions,
            deadlocks=engine.native.deadlocks,
            cut=cut,
            dropped=dropped,
        )

    def _cut_to_fit(self, work: Work, states: StateSet, region: Contents) -> jobs.Cut | None:
        choice = self._halving.choose(self._home, self._home.at_home(sample_of(states, 0, _SAMPLE)))
        return choice and self._halving.carry_out(choice, region, work.send)

    def _cut_to_share(self, task: RegionTask, copy: _Copy, region: Contents, only_cheap: bool) -> jobs.Cut | None:
        """Memory is not short, so the worker goes on with the first half at once, and ignores the other."""
        sample = self._home.at_home(sample_of(copy.states, copy.states.cursor, _SAMPLE))
        if (choice := self._halving.choose(self._home, sample, only_cheap)) is None:
            return None
        cut = self._halving.carry_out(choice, region)
        copy.states.mix()
        copy.foreign += cut.states[1]
        copy.foreign_pending += cut.pending[1]
        copy.cut = (task.region, *choice)
        return cut

    def _regions_of(self, copy: _Copy) -> list[int]:
        """The number that the Hive knows the copy by, if the worker has heard it yet."""
        if copy.cut is None:
            return [copy.region]
        return [self._halves[copy.cut]] if copy.cut in self._halves else []

    def _discard_stale(self, region: int, news: bool) -> None:
        """Close older copies of this region, and after `news` of cuts, copies of the regions that were cut."""
        gone = {region, *(cut[0] for cut in self._halves)} if news else {region}
        for lease, copy in list(self._copies.items()):
            if gone.intersection(self._regions_of(copy)):
                self._copies.pop(lease).states.close()

    def _stored(self, work: Work, task: RegionTask, start: int) -> Iterable[bytes]:
        for number, states in enumerate(work.stored(start, task.blocks), start):
            yield self._home.at_home(states) if number < task.inherited else states

    def _load(self, work: Work, task: RegionTask, copy: _Copy, known: int) -> bool:
        """Bring the worker's copy up to date, if there is room for it."""
        states = copy.states
        if known < task.blocks:
            states.expect(task.states + copy.foreign)
            try:
                for chunk in self._stored(work, task, known):
                    states.add(chunk)
            except OutOfMemory:
                return False
        if (count := len(states) - copy.foreign) != task.states:
            raise RunError(f"the stored blocks are damaged: a region has {count} states, not {task.states}")
        copy.seek(task.pending, self._home)
        return True


def _worth_sharing(region: Contents, added: int, expanded: int) -> bool:
    # At this job's rate of new states per expansion, the region has pending / (1 - rate) still to do.
    lasting = region.pending * expanded >= (expanded - added) * region.size * _DIVIDE_REST
    return lasting and region.pending >= max(_DIVIDE_PENDING, region.size * _DIVIDE_SHARE)
