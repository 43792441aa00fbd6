"""What every kind of search has at hand while it runs one job."""

import contextlib
import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

from protocol.jobs import Cost, Feedback, Observations
from protocol.results import Violation, ViolationKind
from protocol.runs import Settings
from protocol.segments import FRAME_START, PLAIN_HEADER, Use
from protocol.tasks import Finding, Report
from worker_client.data.reader import FIRST_BATCH_SHARE
from worker_client.engine.blocks import Blocks
from worker_client.engine.cuts import Cut
from worker_client.engine.engine import Engine
from worker_client.engine.states import ExitSink, StateSet
from worker_client.machine.memory import peak_resident_bytes
from worker_client.model import Run
from worker_client.searches.counterexample import sighting_at
from worker_client.searches.link import Link, Piece
from worker_client.searches.listing import Listing

_LISTEN_SECONDS = 0.2


class Work:
    """Counts the job's cost, notes its first finding, and carries blocks in and out."""

    def __init__(self, link: Link, engine: Engine, blocks: Blocks, settings: Settings) -> None:
        self.job, self.engine, self.settings = link.job, engine, settings
        self.finding: Finding | None = None
        # The first is set at first sight, with no trace. Only a swarm search rebuilds the counterexample itself.
        self.sighting: Violation | None = None
        self.violation: Violation | None = None
        # Under `--keep-going`, for a search that `lists_violations`: where the kernel keeps them, and what the job has
        # made of them. The findings are of the branch at hand.
        self.listing: Listing | None = None
        self.listed: list[Finding] = []
        self.violations: list[Violation] = []
        self.branch = 0
        self.largest = 0
        self.watches = True
        self._link, self.blocks = link, blocks
        self._started = self._pulsed = self._listened = time.monotonic()
        self._processor_start, self._clock_start = time.process_time(), self.clock()
        self._expansions = engine.expansions
        link.overlap(engine.batch_bytes)

    @property
    def explored(self) -> int:
        return self.engine.expansions - self._expansions

    @property
    def halted(self) -> bool:
        """Whether a violation has ended the search."""
        return self.finding is not None and not self.settings.keep_going

    def on(self, engine: Engine, blocks: Blocks) -> "Work":
        """The same job, for an engine that works `in_place_of` this one."""
        return Work(self._link, engine, blocks, self.settings)

    def clock(self) -> float:
        """Seconds as they would pass with a core for each thread."""
        return self.engine.team.clock() + self._link.waited_seconds

    @contextlib.contextmanager
    def uncounted(self) -> Iterator[None]:
        """For time that is no part of the job's span, by which a plan prices its steps."""
        began = self.clock()
        try:
            yield
        finally:
            self._clock_start += self.clock() - began

    def watch(self) -> None:
        """Have the engine report violations, unless this job has one already."""
        if not self.watches:
            self.engine.watch()
        elif self.finding is None:
            properties = self.settings.properties
            self.engine.watch(faults=True, deadlocks=properties.deadlock, action=properties.action)

    def search(
        self, states: StateSet, cut: Cut, on_exits: ExitSink, most: int | None = None, keep_exits: bool = False
    ) -> None:
        """Search a layer, past a violation only if the run keeps going."""
        stop = None if most is None else states.cursor + most
        search = partial(states.search, cut, on_exits, keep_exits=keep_exits)
        try:
            while (state := search(stop and stop - states.cursor)) is not None:
                self.note_finding(self.engine.found_kind(state), state)
                if self.halted:
                    return
                self.pulse()
        finally:
            self.largest = max(self.largest, len(states))
            for sighting, state in self.listing.news() if self.listing else ():
                self.listed.append(self._finding(sighting, state))

    def note_finding(self, kind: ViolationKind, state: bytes) -> None:
        self.sighting = sighting_at(self.engine, kind, state)
        self.finding = self._finding(self.sighting, state)
        self.engine.watch()

    def _finding(self, sighting: Violation, state: bytes) -> Finding:
        encoded = self.engine.model.encode(state)
        return Finding(kind=sighting.kind, state=encoded, detail=sighting.detail, branch=self.branch)

    def tell(self, sighting: Violation) -> None:
        """The Hive hears of it at once, since a limit may end the run before the job does."""
        self.sighting = sighting
        self.pulse()

    def send(self, states: Run, use: Use = Use.VISITED) -> None:
        """Make the states the job's next block."""
        self.send_all([states], use)

    def send_all(self, runs: Sequence[Run], use: Use = Use.VISITED) -> None:
        self.send_packed(self.blocks.pack_all(runs), use)

    def send_packed(self, blocks: Iterable[bytes], use: Use) -> None:
        for block in blocks:
            self._link.put(use, block)

    def send_block(self, block: bytes, use: Use) -> None:
        """For one that holds no states."""
        self._link.put(use, PLAIN_HEADER.pack(FRAME_START, PLAIN_HEADER.size + len(block)) + block)

    def send_piece(self, runs: Sequence[Run]) -> list[Piece]:
        """Make blocks of exits that lie together. They are one piece, unless the carrier has a place for each."""
        return self._link.put_together(Use.EXITS, self.blocks.pack_all(runs))

    def send_set(self, states: StateSet, start: int = 0) -> None:
        for runs in states.batches(start):
            self.send_all(runs)
            self.tick()

    def flush(self) -> None:
        """Have the storage write what was sent, while the job goes on."""
        self._link.flush()

    def send_visits(self, states: StateSet, start: int = 0) -> None:
        if self.settings.audit:
            self.send_set(states, start)

    def entries(self) -> Iterator[bytes]:
        """The states of the blocks that came with the job, a block at a time."""
        return map(bytes, chain.from_iterable(self.entry_batches()))

    def stored(self, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """The states of the job's stored blocks, a block at a time."""
        return map(bytes, chain.from_iterable(self.stored_batches(start, stop)))

    def stored_at(self, positions: Iterable[int]) -> Iterator[bytes]:
        """Those of the job's stored blocks, as they were given to `send_block`."""
        # Copies, since Python 3.11 crashes if it collects a cycle with a view that native code has borrowed.
        return (block[PLAIN_HEADER.size :] for block in self._link.stored_at(positions))

    def entry_batches(self) -> Iterator[list[Run]]:
        """As `entries`, with as many blocks at a time as the team has work in."""
        return self._unpacked(self._link.entries())

    def stored_batches(self, start: int = 0, stop: int | None = None) -> Iterator[list[Run]]:
        return self._unpacked(self._link.stored(start, stop))

    def passing_batches(self, stop: int) -> Iterator[list[Run]]:
        """As `stored_batches`, for a caller that keeps no state from one batch to the next."""
        for runs in self.stored_batches(0, stop):
            yield runs
            if self.engine.is_store_full():
                self.engine.empty_store()

    def tick(self) -> None:
        if (now := time.monotonic()) - self._listened > _LISTEN_SECONDS:
            self._listened = now
            if now - self._pulsed > self.job.pulse_seconds:
                self.pulse()
            self._link.line.listen()

    def pulse(self) -> None:
        self._pulsed = time.monotonic()
        self._link.line.pulse(self.job.lease, self._cost())

    def feedback(self, report: Report, notes: list[str], observations: Observations | None) -> Feedback:
        return Feedback(
            lease=self.job.lease,
            report=report,
            cost=self._cost(),
            finding=self.finding,
            listed=self.listed,
            violations=self.violations,
            sketch=self.engine.sketch_changes(),
            notes=notes,
            observations=observations,
        )

    def _unpacked(self, blocks: Iterator[bytes]) -> Iterator[list[Run]]:
        """The first batches are small, so that the search starts while the storage is still reading."""
        batch, size, wanted = [], 0, self.engine.batch_bytes // FIRST_BATCH_SHARE
        for block in blocks:
            batch.append(block)
            size += self.blocks.states_bytes(block)
            if size >= wanted:
                yield self._unpacked_within_budget(batch)
                batch, size, wanted = [], 0, min(2 * wanted, self.engine.batch_bytes)
                self.tick()
        if batch:
            yield self._unpacked_within_budget(batch)

    def _unpacked_within_budget(self, batch: Sequence[bytes]) -> list[Run]:
        self.engine.allow_for_the_store()
        return self.blocks.unpack_all(batch)

    def _cost(self) -> Cost:
        return Cost(
            explored=self.explored,
            largest=self.largest,
            peak_bytes=peak_resident_bytes(),
            seconds=time.monotonic() - self._started,
            processor_seconds=time.process_time() - self._processor_start,
            span_seconds=max(0.0, self.clock() - self._clock_start),
            threads=self.engine.team.size,
        )
