"""The hand-off search: one region at a time, with the regions that fit kept in memory between jobs."""

from collections import OrderedDict, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from protocol import jobs
from protocol.errors import RunError
from protocol.jobs import Overflow, RegionReport, RegionTask
from protocol.runs import Settings
from worker_client.engine.cuts import Cut
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet
from worker_client.searches.survey import rate, sample_of
from worker_client.searches.work import Work
from worker_client.subsystem.actions import mask_of

# A region is cut when it takes more than this share of the budget, so that a worker can hold several.
_REGION_SHARE = 0.25
# A cut for the sake of idle workers needs this many pending states, and this share of the region.
_DIVIDE_PENDING = 1000
_DIVIDE_SHARE = 0.01
_SAMPLE = 1000
_MOST_PARTS = 160
_LEAST_BALANCE = 0.2
# How much more may cross a cut along the subsystem that the probe chose, before another part is preferred.
_PREFERENCE = 1.25
_UNSENT_BYTES = 4 << 20


class _Held(NamedTuple):
    lease: int
    states: StateSet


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
        model = engine.model
        self._engine, self._named = engine, settings.named
        self._subsystem = mask_of(model, settings.components)
        # A cut names its part by position in this list.
        self._masks = [(1 << 8 * engine.width) - 1, self._subsystem]
        self._masks += [part.mask for part in (*model.components, *model.pieces)]
        self._held: OrderedDict[int, _Held] = OrderedDict()
        self._dropped: list[int] = []
        self._cuts: list[tuple[int, int, int]] = []
        self._cut = Cut.by_region(engine, [])

    def drop_one(self) -> bool:
        if not self._held:
            return False
        region, held = self._held.popitem(last=False)
        held.states.close()
        self._dropped.append(region)
        return True

    def run(self, work: Work, task: RegionTask) -> RegionReport | Overflow:
        self._adopt(task.cuts)
        self._cut.set_home(task.region)
        held = self._held.pop(task.region, None)
        # A copy counts only if the Hive accepted the job that left it.
        known = task.held[1] if held and task.held and task.held[0] == held.lease else 0
        if held and not known:
            held.states.close()
        states = held.states if held and known else StateSet(self._engine)
        try:
            report = self._run(work, task, states, known)
        except BaseException:
            states.close()
            raise
        if isinstance(report, RegionReport) and report.cut is None:
            self._held[task.region] = _Held(work.job.lease, states)
        else:
            states.close()
        return report

    def _run(self, work: Work, task: RegionTask, states: StateSet, known: int) -> RegionReport | Overflow:
        engine, native = self._engine, self._engine.native
        native.transitions = native.deadlocks = 0
        exits, taken, cut = _ExitBlocks(work), 0, None
        if not self._load(work, task, states, known):
            cut = self._choose(task, states, 0, self._stored(work, task, 0), task.states, task.pending)
            added = expanded = 0
        else:
            full = False
            try:
                if task.initial:
                    states.add(engine.initial)
                for entries in map(work.blocks.unpack, work.job.blocks):
                    states.add(self._cut.at_home(entries) if taken < task.mixed else entries)
                    taken += 1
                work.watch()
                work.search(states, self._cut, exits.take, task.limit)
            except OutOfMemory:
                full = True
            exits.flush()
            for chunk in states.chunks(task.states):
                work.send(chunk)
            added, expanded = len(states) - task.states, states.cursor - (task.states - task.pending)
            wide = task.divide and states.pending >= max(_DIVIDE_PENDING, len(states) * _DIVIDE_SHARE)
            large = full or states.size > engine.room * _REGION_SHARE
            if full or (large and len(states) > _SAMPLE) or (wide and not work.halted):
                start = 0 if large else states.cursor
                cut = self._choose(task, states, start, states.chunks(), len(states), states.pending)
        if not (taken or added or expanded or cut):
            return Overflow(reason="not even a small region fits in the memory budget; raise --memory")
        dropped, self._dropped = [region for region in self._dropped if region != task.region], []
        return RegionReport(
            exits=exits.listed,
            taken=taken,
            added=added,
            expanded=expanded,
            transitions=native.transitions,
            deadlocks=native.deadlocks,
            cut=cut,
            dropped=dropped,
        )

    def _adopt(self, cuts: list[tuple[int, int, int]]) -> None:
        if cuts != self._cuts:
            self._cut, self._cuts = self._cut_for(cuts), cuts
            for region in self._held.keys() & {region for region, _, _ in cuts}:
                self._held.pop(region).states.close()

    def _cut_for(self, cuts: list[tuple[int, int, int]]) -> Cut:
        if any(region > 2 * k or part >= len(self._masks) or bit > 63 for k, (region, part, bit) in enumerate(cuts)):
            raise RunError("the run's regions are not cut along this model's parts")
        return Cut.by_region(self._engine, [(region, self._masks[part], bit) for region, part, bit in cuts])

    def _stored(self, work: Work, task: RegionTask, start: int) -> Iterable[bytes]:
        for number, states in enumerate(work.stored(start, task.blocks), start):
            yield self._cut.at_home(states) if number < task.inherited else states

    def _load(self, work: Work, task: RegionTask, states: StateSet, known: int) -> bool:
        """Bring the worker's copy up to date, if there is room for it."""
        if known < task.blocks:
            states.expect(task.states)
            try:
                for chunk in self._stored(work, task, known):
                    states.add(chunk)
            except OutOfMemory:
                return False
        if len(states) != task.states:
            raise RunError(f"the stored blocks are damaged: a region has {len(states)} states, not {task.states}")
        states.cursor = task.states - task.pending
        return True

    def _choose(
        self, task: RegionTask, states: StateSet, start: int, everything: Iterable[bytes], count: int, pending: int
    ) -> jobs.Cut | None:
        """A cut that halves `states` from `start` on. `everything` lists all `count` states of the region."""
        engine = self._engine
        if len(states) - start < 2:
            return None
        parts = list({mask: part for part, mask in enumerate(self._masks[:_MOST_PARTS]) if mask}.values())
        sample = sample_of(states, start, _SAMPLE)
        ratings = dict(zip(parts, rate(engine, sample, [self._masks[part] for part in parts], self._cut), strict=True))

        def preference(part: int) -> tuple[bool, float]:
            rating, inside = ratings[part], not self._masks[part] & ~self._subsystem
            demanded = self._named and inside and rating.balance >= _LEAST_BALANCE / 2
            return not demanded, rating.cost / (_PREFERENCE if inside else 1)

        part = min(parts, key=preference)
        first_half = self._cut_for([(0, part, ratings[part].bit)])
        first_half.set_home(1)
        position = low = low_pending = 0
        for chunk in everything:
            done = min(len(chunk), max(0, count - pending - position) * engine.width)
            waiting = len(first_half.at_home(chunk[done:])) // engine.width
            low += len(first_half.at_home(chunk[:done])) // engine.width + waiting
            low_pending += waiting
            position += len(chunk) // engine.width
        return jobs.Cut(
            part=part,
            bit=ratings[part].bit,
            states=(low, count - low),
            pending=(low_pending, pending - low_pending),
            components=[component.name for component in engine.model.components if component.mask & self._masks[part]],
        )
