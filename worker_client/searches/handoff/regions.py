"""The hand-off search: loads one region, expands what is new in it, and cuts it if that is called for."""

import time
from collections import defaultdict
from dataclasses import dataclass
from functools import partial

from protocol.errors import RunError
from protocol.runs import Assignment
from protocol.segments import Use
from protocol.strategies.handoff import Bisection, RegionReport, RegionTask
from protocol.tasks import Overflow, Task
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet
from worker_client.searches.handoff.copies import Copies, Copy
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


@dataclass
class _Progress:
    """What a job has done to its region. See `RegionReport`."""

    exits: _ExitBlocks
    taken: int = 0
    added: int = 0
    expanded: int = 0
    ran_out_of_memory: bool = False
    cut: Bisection | None = None
    cutting_seconds: float = 0.0


class RegionSearch(Search):
    def __init__(self, engine: Engine, assignment: Assignment) -> None:
        super().__init__(engine, assignment)
        self._halving = Halving(engine, assignment.settings)
        self._copies = Copies(engine, self._halving.halves)

    def drop_one(self) -> bool:
        return self._copies.drop_one()

    def run(self, work: Work, task: Task) -> RegionReport | Overflow:
        assert isinstance(task, RegionTask)
        ended = self._halving.learn(task.cuts or b"")
        if task.region > 2 * len(self._halving.halves):
            raise RunError("the Hive sent a job for a region that its cuts do not make")
        self._halving.home.set_home(task.region)
        # A copy counts only if the Hive accepted the job that left it, which is what `held` says.
        copy = self._copies.take(task.region, task.held[0] if task.held else None, ended)
        try:
            report = self._run(work, task, copy)
        except BaseException:
            copy.states.close()
            raise
        if isinstance(report, RegionReport) and (report.cut is None or report.cut.kept):
            self._copies.keep(work.job.lease, copy)
        else:
            copy.states.close()
        return report

    def _run(self, work: Work, task: RegionTask, copy: Copy) -> RegionReport | Overflow:
        native, progress = self.engine.native, _Progress(_ExitBlocks(work))
        native.transitions = native.deadlocks = 0
        held, began = len(copy.states), time.process_time()
        is_loaded = self._load(work, task, copy.states)
        loaded, loading_seconds = len(copy.states) - held, time.process_time() - began
        if is_loaded:
            self._search(work, task, copy.states, progress)
            self._cut_if_due(work, task, copy, progress)
        else:
            stored = Contents(work.stored(0, task.blocks), task.states, task.pending)
            self._cut(work, copy, stored, progress, for_memory=True)
        if not (progress.taken or progress.added or progress.expanded or progress.cut):
            return Overflow(reason="not even a small region fits in the memory budget; raise --memory")
        return RegionReport(
            exits=progress.exits.listed,
            taken=progress.taken,
            added=progress.added,
            expanded=progress.expanded,
            transitions=native.transitions,
            deadlocks=native.deadlocks,
            cut=progress.cut,
            dropped=self._copies.report_dropped(task.region),
            loaded=loaded,
            loading_seconds=loading_seconds,
            cutting_seconds=progress.cutting_seconds,
        )

    def _load(self, work: Work, task: RegionTask, states: StateSet) -> bool:
        """Bring the worker's copy up to date, if there is room for it."""
        known_blocks = task.held[1] if task.held and len(states) else 0
        if known_blocks < task.blocks:
            states.expect(task.states)
            try:
                for chunk in work.stored(known_blocks, task.blocks):
                    states.append(chunk)
            except OutOfMemory:
                return False
        if len(states) != task.states:
            raise RunError(f"the stored blocks are damaged: a region has {len(states)} states, not {task.states}")
        # Another worker may have expanded some.
        states.cursor = task.states - task.pending
        return True

    def _search(self, work: Work, task: RegionTask, states: StateSet, progress: _Progress) -> None:
        engine, home = self.engine, self._halving.home
        before, searched = len(states), engine.native.searched
        try:
            if task.initial:
                states.add(engine.initial)
            for entries in work.entries():
                states.add(home.at_home(entries) if progress.taken < task.mixed else entries)
                progress.taken += 1
            work.watch()
            work.search(states, home, progress.exits.take, task.limit)
        except OutOfMemory:
            progress.ran_out_of_memory = True
        progress.exits.flush()
        for chunk in states.chunks(before):
            work.send(chunk)
        progress.added, progress.expanded = len(states) - before, engine.native.searched - searched

    def _cut_if_due(self, work: Work, task: RegionTask, copy: Copy, progress: _Progress) -> None:
        states = copy.states
        region = Contents(states.chunks(), len(states), states.pending)
        is_too_large = region.size > _SAMPLE and states.size > self.engine.room * _REGION_SHARE
        if is_too_large or progress.ran_out_of_memory:
            self._cut(work, copy, region, progress, for_memory=True)
        elif task.divide and region.pending >= _DIVIDE_PENDING and not work.halted:
            self._cut(work, copy, region, progress, for_memory=False)

    def _cut(self, work: Work, copy: Copy, region: Contents, progress: _Progress, for_memory: bool) -> None:
        """Unless memory is short, the worker keeps the first half."""
        states = copy.states
        start = 0 if for_memory else int(states.cursor * _SAMPLE_FROM)
        if (choice := self._halving.choose(sample_of(states, start, _SAMPLE))) is None:
            return
        # The Hive prices a cut by the state, and the choice takes as long for a small region as for a large one.
        began = time.process_time()
        with states:
            keep = None
            if not for_memory:
                keep = copy.states = StateSet(self.engine)
                copy.cut = (copy.region, *choice)
            progress.cut = self._halving.carry_out(choice, region, partial(work.send, use=Use.HALVES), keep)
        progress.cutting_seconds = time.process_time() - began
