"""What every kind of search has at hand while it runs one job."""

import time
from collections.abc import Iterator

from protocol.jobs import Cost, Feedback, Observations
from protocol.results import Violation
from protocol.runs import Settings
from protocol.segments import Use
from protocol.tasks import Finding, Report
from worker_client.engine.blocks import Blocks
from worker_client.engine.cuts import Cut
from worker_client.engine.engine import Engine
from worker_client.engine.states import ExitSink, StateSet
from worker_client.machine.memory import peak_resident_bytes
from worker_client.searches.counterexample import sighting_at
from worker_client.searches.link import Link

_LISTEN_SECONDS = 0.2


class Work:
    """Counts the job's cost, notes its first finding, and carries blocks in and out."""

    def __init__(self, link: Link, engine: Engine, blocks: Blocks, settings: Settings) -> None:
        self.job, self.engine, self.settings = link.job, engine, settings
        self.finding: Finding | None = None
        # The first is set at first sight, with no trace. Only a swarm search rebuilds the counterexample itself.
        self.sighting: Violation | None = None
        self.violation: Violation | None = None
        self.largest = 0
        self._link, self.blocks = link, blocks
        self._started = self._pulsed = self._listened = time.monotonic()
        self._processor_start = time.process_time()
        self._expansions = engine.expansions

    @property
    def explored(self) -> int:
        return self.engine.expansions - self._expansions

    @property
    def halted(self) -> bool:
        """Whether a violation has ended the search."""
        return self.finding is not None and not self.settings.keep_going

    def watch(self) -> None:
        """Have the engine report violations, unless this job has one already."""
        if self.finding is None:
            properties = self.settings.properties
            self.engine.watch(faults=True, deadlocks=properties.deadlock, action=properties.action)

    def search(self, states: StateSet, cut: Cut, on_exits: ExitSink, most: int | None = None) -> None:
        """Search a layer, past a violation only if the run keeps going."""
        stop = None if most is None else states.cursor + most
        try:
            while (state := states.search(cut, on_exits, stop and stop - states.cursor)) is not None:
                kind = self.engine.found_kind(state)
                self.sighting = sighting_at(self.engine, kind, state)
                self.finding = Finding(kind=kind, state=self.engine.model.encode(state))
                self.engine.watch()
                if self.halted:
                    return
                self.pulse()
        finally:
            self.largest = max(self.largest, len(states))

    def tell(self, sighting: Violation) -> None:
        """The Hive hears of it at once, since a limit may end the run before the job does."""
        self.sighting = sighting
        self.pulse()

    def send(self, states: bytes, use: Use = Use.VISITED) -> None:
        """Make the states the job's next block."""
        self._link.put(use, self.blocks.pack(states))

    def send_visits(self, states: StateSet, start: int = 0) -> None:
        if self.settings.audit:
            for chunk in states.chunks(start):
                self.send(chunk)
                self.tick()

    def entries(self) -> Iterator[bytes]:
        """The states of the blocks that came with the job, a block at a time."""
        return self._unpacked(self._link.entries())

    def stored(self, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """The states of the job's stored blocks, a block at a time."""
        return self._unpacked(self._link.stored(start, stop))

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
            sketch=self.engine.sketch_changes(),
            notes=notes,
            observations=observations,
        )

    def _unpacked(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        for block in blocks:
            yield self.blocks.unpack(block)
            self.tick()

    def _cost(self) -> Cost:
        return Cost(
            explored=self.explored,
            largest=self.largest,
            peak_bytes=peak_resident_bytes(),
            seconds=time.monotonic() - self._started,
            processor_seconds=time.process_time() - self._processor_start,
        )
