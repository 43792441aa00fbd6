"""The hand-off search: loads one region, expands what is new in it, and cuts it if that is called for."""

import os
from dataclasses import dataclass, field
from functools import partial

from protocol.errors import InputError, RunError
from protocol.runs import Assignment
from protocol.segments import Use
from protocol.strategies.handoff import EXITS, Bisection, RegionReport, RegionTask
from protocol.tasks import Overflow, Task
from worker_client.engine.cuts import Exits
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet, run_length
from worker_client.model import Run
from worker_client.searches.explore import Exploration
from worker_client.searches.handoff.copies import Copies, Copy
from worker_client.searches.handoff.halving import LEAST_SAMPLE, Contents, Halving
from worker_client.searches.search import Search
from worker_client.searches.work import Work

# Once the sets take more than the first share of the budget, a region that takes more than the second is cut. Each cut
# rewrites and loads all of a region, so it is put off that long.
_TIGHT_SHARE = 0.7
_REGION_SHARE = 0.6
# Regions that push each other out for little work are cut sooner, so that a worker gives up only a part of its states.
_THRASHING_REGION_SHARE = 0.25
_THRASHING_LOADS_PER_EXPANSION = 16
# A region that does not fit gets an empty store, if more than one part in so many of that was there before it.
_OLD_VALUES_SHARE = 8
# With fewer pending states than this, the halves of a cut could not be searched side by side.
_DIVIDE_PENDING = 300
# A job waits for its last writes, so those should be a small share of all. But each thread needs enough to pack.
_STRIDES = 8
_LEAST_STRIDE_BYTES = 128 << 10
# Each piece has a block for most regions, which the Hive files. So with many regions, exits wait for several strides.
_EXIT_BLOCKS_PER_JOB = 256
_VARIABLE = "HIVE_REGIONS"


def forced_region_states() -> int | None:
    """If the user wants every requirement decided in regions at once: the most states that one should have."""
    word = os.environ.get(_VARIABLE, "")
    if word and not (word.isdecimal() and int(word) > 1):
        raise InputError(f"{_VARIABLE} is {word!r}; it must be a number of states, from 2")
    return int(word) if word else None


@dataclass
class _Progress:
    """What a job has done to its region. See `RegionReport`."""

    # The states before this one are in the region's blocks.
    sent: int
    loaded: int
    # It sends what it has whenever the cursor has moved so far, and next at this position.
    stride: int = 0
    flush_at: int = 0
    strides_since_exits: int = 0
    pieces: list[tuple[int, bytes]] = field(default_factory=list)
    taken: int = 0
    added: int = 0
    expanded: int = 0
    ran_out_of_memory: bool = False
    cut: Bisection | None = None
    cutting_seconds: float = 0.0


class RegionSearch(Search):
    lists_violations = True

    def __init__(self, engine: Engine, assignment: Assignment) -> None:
        super().__init__(engine, assignment)
        self._halving = Halving(engine, assignment.settings)
        self._copies = Copies(engine, self._halving.halves)
        self._head_start: Exploration | None = None
        self._most_states = forced_region_states() or 1 << 62

    def go_on_from(self, exploration: Exploration) -> None:
        self._head_start = exploration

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
            self._halving.home.drain()
            copy.states.close()
            raise
        if isinstance(report, RegionReport) and (report.cut is None or report.cut.kept):
            self._copies.keep(work.job.lease, copy)
        else:
            copy.states.close()
        return report

    def _run(self, work: Work, task: RegionTask, copy: Copy) -> RegionReport | Overflow:
        native, clock = self.engine.native, work.clock
        native.transitions = native.deadlocks = native.cut_steps = 0
        held, began = len(copy.states), clock()
        stored = self.engine.stored_bytes
        is_loaded = self._load(work, task, copy.states)
        if not is_loaded and stored > self.engine.stored_bytes // _OLD_VALUES_SHARE:
            copy.states.close()
            self.engine.empty_store()
            held, copy.states = 0, StateSet(self.engine)
            is_loaded = self._load(work, task, copy.states)
        loaded, loading_seconds = len(copy.states) - held, max(0.0, clock() - began)
        progress = _Progress(sent=task.states, loaded=loaded)
        if is_loaded:
            self._take_the_head_start(work, task, copy, progress)
            self._search(work, task, copy.states, progress)
            self._cut_if_due(work, task, copy, progress)
        else:
            contents = Contents(work.passing_batches(task.blocks), task.states, task.pending)
            self._cut(work, copy, contents, progress, for_memory=True)
        if not (progress.taken or progress.added or progress.expanded or progress.cut):
            return Overflow(reason="not even a small region fits in the memory budget; raise --memory")
        return RegionReport(
            pieces=progress.pieces,
            taken=progress.taken,
            added=progress.added,
            expanded=progress.expanded,
            transitions=native.transitions,
            deadlocks=native.deadlocks,
            cut_steps=native.cut_steps,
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
                for runs in work.stored_batches(known_blocks, task.blocks):
                    states.append(*runs)
            except OutOfMemory:
                return False
        if len(states) != task.states:
            raise RunError(f"the stored blocks are damaged: a region has {len(states)} states, not {task.states}")
        # Another worker may have expanded some.
        states.cursor = task.states - task.pending
        return True

    def _take_the_head_start(self, work: Work, task: RegionTask, copy: Copy, progress: _Progress) -> None:
        """What this process has searched before the run counts as the work of the run's first job."""
        ahead, self._head_start = self._head_start, None
        if ahead is not None and not task.initial:
            ahead.states.close()
        elif ahead is not None:
            copy.states.close()
            copy.states = ahead.states
            ahead.restore_counts(self.engine)
            ahead.states.sort_pending()
            progress.ran_out_of_memory = True
            if ahead.finding is not None and ahead.violation is None:
                # There was no room to rebuild its counterexample, and no job would meet that state again.
                work.note_finding(*ahead.finding)

    def _search(self, work: Work, task: RegionTask, states: StateSet, progress: _Progress) -> None:
        """It searches between two batches of entries, while the storage reads the next."""
        engine = self.engine
        stop = states.cursor + (0 if progress.ran_out_of_memory else task.limit * engine.team.size)
        stride = max(task.limit * engine.width // _STRIDES, _LEAST_STRIDE_BYTES) * engine.team.size
        progress.stride = max(1, min(stride, engine.batch_bytes) // engine.width)
        progress.flush_at = states.cursor + progress.stride
        try:
            if task.initial:
                states.add(engine.initial)
            work.watch()
            for runs in work.entry_batches():
                mixed = max(0, task.mixed - progress.taken)
                states.add(*engine.team.map(self._halving.home.at_home, runs[:mixed]), *runs[mixed:])
                progress.taken += len(runs)
                entries = sum(map(len, runs)) // engine.width
                runs.clear()
                self._expand(work, states, min(stop, states.cursor + entries), progress)
                if work.halted:
                    break
            self._expand(work, states, stop, progress)
        except OutOfMemory:
            progress.ran_out_of_memory = True
        self._send_exits(work, self._halving.home.drain(), progress)
        states.settle()
        work.send_set(states, progress.sent)
        progress.added, progress.expanded = len(states) - task.states, states.cursor - (task.states - task.pending)

    def _expand(self, work: Work, states: StateSet, stop: int, progress: _Progress) -> None:
        """New states and exits go out a stride at a time, so that the storage writes while the search goes on."""
        home, on_exits = self._halving.home, partial(self._send_exits, work, progress=progress)
        while states.pending and states.cursor < stop and not work.halted:
            if states.cursor >= progress.flush_at:
                progress.strides_since_exits += 1
                if progress.strides_since_exits * _EXIT_BLOCKS_PER_JOB > _STRIDES * len(self._halving.halves):
                    on_exits(home.drain())
                work.send_set(states, progress.sent)
                work.flush()
                progress.sent, progress.flush_at = len(states), states.cursor + progress.stride
            work.search(states, home, on_exits, min(progress.flush_at, stop) - states.cursor, keep_exits=True)

    def _send_exits(self, work: Work, exits: Exits, progress: _Progress) -> None:
        width = self.engine.width
        step = width * run_length(self.engine, sum(len(states) for _, states in exits) // width)
        runs: list[tuple[int, Run]] = [
            (region, states[start : start + step]) for region, states in exits for start in range(0, len(states), step)
        ]
        listed, progress.strides_since_exits = iter(runs), 0
        for position, sizes in work.send_piece([run for _, run in runs]) if runs else ():
            blocks = zip(sizes, listed, strict=False)
            index = [EXITS.pack(region, len(run) // width, size) for size, (region, run) in blocks]
            progress.pieces.append((position, b"".join(index)))

    def _cut_if_due(self, work: Work, task: RegionTask, copy: Copy, progress: _Progress) -> None:
        states = copy.states
        region = Contents(states.batches(), len(states), states.pending)
        engine = self.engine
        room, size = engine.room + engine.stored_bytes, states.size + engine.stored_bytes_for(len(states))
        is_tight = engine.native.used + engine.stored_bytes > room * _TIGHT_SHARE
        is_thrashing = progress.loaded > _THRASHING_LOADS_PER_EXPANSION * progress.expanded
        share = _THRASHING_REGION_SHARE if is_thrashing else _REGION_SHARE
        is_too_large = is_tight and region.size > LEAST_SAMPLE and size > room * share
        if is_too_large or progress.ran_out_of_memory or region.size > self._most_states:
            self._cut(work, copy, region, progress, for_memory=True)
        elif task.divide and region.pending >= _DIVIDE_PENDING and not work.halted:
            self._cut(work, copy, region, progress, for_memory=False)

    def _cut(self, work: Work, copy: Copy, region: Contents, progress: _Progress, for_memory: bool) -> None:
        """Unless memory is short, the worker keeps the first half."""
        states = copy.states
        if (choice := self._halving.choose(states, for_memory)) is None:
            return
        # The Hive prices a cut by the state, and the choice takes as long for a small region as for a large one.
        began = work.clock()
        with states:
            keep = None
            if not for_memory:
                keep = copy.states = StateSet(self.engine)
                copy.cut = (copy.region, *choice)
            progress.cut = self._halving.carry_out(choice, region, partial(work.send_all, use=Use.HALVES), keep)
        progress.cutting_seconds = max(0.0, work.clock() - began)
