"""The hand-off search: one region at a time, with the regions that fit kept in memory between jobs."""

import time
from collections import OrderedDict, defaultdict
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

from protocol.errors import RunError
from protocol.runs import Assignment
from protocol.segments import Use
from protocol.strategies.handoff import Cut, RegionReport, RegionTask
from protocol.tasks import Overflow, Task
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet
from worker_client.searches.handoff.halving import Contents, Halving
from worker_client.searches.search import Search
from worker_client.searches.work import Work
from worker_client.subsystem.survey import sample_of

# A region is cut when it takes more than this share of the budget, so that a worker can hold several.
_REGION_SHARE = 0.25
# With fewer pending states than this, the halves of a cut could not be searched side by side.
_DIVIDE_PENDING = 300
_SAMPLE = 1000
# The pending states alone are too much alike to choose a cut by, and the oldest are unlike those to come.
_SAMPLE_FROM = 0.6
_UNSENT_BYTES = 4 << 20


class _Reason(Enum):
    """Why a region is cut."""

    MEMORY = auto()
    IDLE_WORKERS = auto()
    LATER = auto()


@dataclass
class _Copy:
    """A region in memory."""

    states: StateSet
    region: int
    # The cut whose first half this is, until a job names that half.
    cut: tuple[int, int, int] | None = None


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
            self._work.send(states, Use.EXITS)
            self.listed.append((region, len(states) // self._work.engine.width))
        self._bytes = 0


class RegionSearch(Search):
    def __init__(self, engine: Engine, assignment: Assignment) -> None:
        super().__init__(engine, assignment)
        self._halving = Halving(engine, assignment.settings)
        # By the lease of the job that left them, the least recently used first.
        self._copies: OrderedDict[int, _Copy] = OrderedDict()
        self._dropped: list[int] = []
        self._home, self._halves = self._halving.home, self._halving.halves

    def drop_one(self) -> bool:
        if not self._copies:
            return False
        _, copy = self._copies.popitem(last=False)
        copy.states.close()
        self._dropped += self._regions_of(copy)
        return True

    def run(self, work: Work, task: Task) -> RegionReport | Overflow:
        assert isinstance(task, RegionTask)
        ended = self._halving.learn(task.cuts or b"")
        if task.region > 2 * len(self._halves):
            raise RunError("the Hive sent a job for a region that its cuts do not make")
        self._home.set_home(task.region)
        # A copy counts only if the Hive accepted the job that left it, which is what `held` says.
        lease, known = task.held or (None, 0)
        copy = self._copies.pop(lease, None) if lease is not None else None
        self._discard({task.region, *ended})
        if copy is None:
            copy, known = _Copy(StateSet(self.engine), task.region), 0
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
        engine, states = self.engine, copy.states
        engine.native.transitions = engine.native.deadlocks = 0
        exits, taken, added, expanded, full, cut = _ExitBlocks(work), 0, 0, 0, False, None
        held, began = len(states), time.process_time()
        is_loaded = self._load(work, task, copy, known)
        loaded, searching_from = len(states) - held, time.process_time()
        cutting_from = searching_from
        if not is_loaded:
            region = Contents(work.stored(0, task.blocks), task.states, task.pending)
            cut = self._cut(work, copy, region, _Reason.MEMORY)
        else:
            before, searched = len(states), engine.native.searched
            try:
                if task.initial:
                    states.add(engine.initial)
                for entries in work.entries():
                    states.add(self._home.at_home(entries) if taken < task.mixed else entries)
                    taken += 1
                work.watch()
                work.search(states, self._home, exits.take, task.limit)
            except OutOfMemory:
                full = True
            exits.flush()
            for chunk in states.chunks(before):
                work.send(chunk)
            added, expanded = len(states) - before, engine.native.searched - searched
            region, cutting_from = Contents(states.chunks(), len(states), states.pending), time.process_time()
            if full or (region.size > _SAMPLE and states.size > engine.room * _REGION_SHARE):
                cut = self._cut(work, copy, region, _Reason.MEMORY)
            elif (task.divide or task.spare) and not work.halted and region.pending >= _DIVIDE_PENDING:
                cut = self._cut(work, copy, region, _Reason.IDLE_WORKERS if task.divide else _Reason.LATER)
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
            loaded=loaded,
            loading_seconds=searching_from - began,
            cutting_seconds=time.process_time() - cutting_from,
        )

    def _cut(self, work: Work, copy: _Copy, region: Contents, reason: _Reason) -> Cut | None:
        """Unless memory is short, the worker keeps the first half."""
        states = copy.states
        start = 0 if reason is _Reason.MEMORY else int(states.cursor * _SAMPLE_FROM)
        choice = self._halving.choose(sample_of(states, start, _SAMPLE), only_cheap=reason is _Reason.LATER)
        if choice is None:
            return None
        with states:
            keep = None
            if reason is not _Reason.MEMORY:
                keep = copy.states = StateSet(self.engine)
                copy.cut = (copy.region, *choice)
            return self._halving.carry_out(choice, region, partial(work.send, use=Use.HALVES), keep)

    def _regions_of(self, copy: _Copy) -> list[int]:
        """The number that the Hive knows the copy by, if the worker has heard it yet."""
        if copy.cut is None:
            return [copy.region]
        return [self._halves[copy.cut]] if copy.cut in self._halves else []

    def _discard(self, regions: set[int]) -> None:
        for lease, copy in list(self._copies.items()):
            if regions.intersection(self._regions_of(copy)):
                self._copies.pop(lease).states.close()

    def _load(self, work: Work, task: RegionTask, copy: _Copy, known: int) -> bool:
        """Bring the worker's copy up to date, if there is room for it."""
        states = copy.states
        if known < task.blocks:
            states.expect(task.states)
            try:
                for chunk in work.stored(known, task.blocks):
                    states.append(chunk)
            except OutOfMemory:
                return False
        if len(states) != task.states:
            raise RunError(f"the stored blocks are damaged: a region has {len(states)} states, not {task.states}")
        # Another worker may have expanded some.
        states.cursor = task.states - task.pending
        return True
