"""One run's plan: events in, leases and an outcome out.

The plan keeps the leases, and takes a run through its phases: the search under one strategy (or several in turn, if
the first does not fit), the rebuilding of a counterexample, and the audit.
The server calls `dispatch` after every event.

Only `feedback` changes what is covered, and it returns an `Entry` whenever it does. A new plan that is given
any prefix of those entries, in order, through `restore`, is in a state from which the run ends correctly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from hive_service.plans.audit import Audit
from hive_service.plans.handoff import Handoff
from hive_service.plans.informed import Informed
from hive_service.plans.observations import Observed
from hive_service.plans.path import Path
from hive_service.plans.sketch import Sketch
from hive_service.plans.strategy import BadFeedback, Checkpoint, Holder, Misfit, Offer, Strategy
from hive_service.plans.succession import first_strategy, next_strategy, regret, strategy_of_checkpoint
from protocol.jobs import Breakdown, Cost, Feedback, Overflow, PathReport, PathTask, Pulse, SwarmReport
from protocol.limits import MAX_NOTES
from protocol.reasons import without_advice
from protocol.record import Count, Record
from protocol.results import Failure, Result, Violation, verdict_of
from protocol.runs import RunSpec
from protocol.segments import BlockRef, pack_places, unpack_places
from protocol.status import Progress

# A job ends the run when this many workers have died on it.
MAX_CRASHES = 5


class Entry(Record):
    """Accepted feedback, as the journal keeps it: its blocks are replaced by their places in the store."""

    phase: Count
    ticket: list[Count]
    searches: Count
    feedback: Feedback
    places: bytes = b""
    # Format 1 has offsets and sizes in the block file instead.
    blocks: list[tuple[Count, Count]] = []

    @property
    def refs(self) -> list[BlockRef]:
        return unpack_places(self.places) if self.places else [BlockRef(*block) for block in self.blocks]


@dataclass
class Lease:
    id: int
    worker: int
    phase: int
    offer: Offer
    # What the job has cost so far, by its last pulse.
    cost: Cost | None = None
    answered: bool = False


class Plan:
    def __init__(self, spec: RunSpec) -> None:
        """`outcome` is set when the run ends; its `seconds` is 0."""
        self.spec = spec
        self.outcome: Result | Failure | None = spec.answer
        self._next_lease = 1
        self._leases: dict[int, dict[int, Lease]] = {}
        self._leased = 0
        # Workers with no lease, longest waiting first, and workers that an event may have made room or work for.
        self._idle: dict[int, None] = {}
        self._stirred: set[int] = set()
        self._crashes: dict[object, int] = {}

        self._search = first_strategy(spec)
        self._path: Path | None = None
        self._audit: Audit | None = None
        # Every phase so far, by number. One that was given up is `None`.
        self._phases: list[Strategy | None] = [self._search]
        self._visits: list[BlockRef] = []
        self._violation: Violation | None = None
        self._sketch = Sketch()
        self._notes = list(spec.notes)
        self._observed = Observed(spec)
        self._explored = spec.probe_states
        self._jobs = self._largest = self._peak_bytes = 0

    def join(self, worker: int) -> None:
        self._leases[worker] = {}
        self._idle[worker] = None

    def leave(self, worker: int, crashed: bool = False) -> None:
        """The worker's jobs go back in the pool. `crashed` says that its process died, not just its connection."""
        leases = list(self._leases.pop(worker, {}).values())
        self._idle.pop(worker, None)
        self._leased -= len(leases)
        for lease in leases:
            self._charge(lease.cost or Cost())
            if phase := self._phases[lease.phase]:
                phase.withdraw(lease.offer.ticket)
        self._search.forget(worker)
        self._observed.forget(worker)
        if crashed and leases and self.outcome is None:
            key = (leases[0].phase, leases[0].offer.key)
            self._crashes[key] = self._crashes.get(key, 0) + 1
            if self._crashes[key] >= MAX_CRASHES:
                self.outcome = Failure(
                    error=f"one job has killed {MAX_CRASHES} search processes in a row; "
                    "if the system ran out of memory, lower --memory or --workers"
                )

    def dispatch(self) -> list[Lease]:
        """The leases to send out now. It costs little however many workers are idle."""
        granted: list[Lease] = []
        if self.outcome is not None:
            return granted
        stirred, self._stirred = sorted((self._stirred | self._search.favoured()) & self._leases.keys()), set()
        for worker in stirred:
            if worker in self._idle:
                self._grant(worker, granted)
        while self._idle:
            worker = next(iter(self._idle))
            if not self._grant(worker, granted):
                self._idle[worker] = self._idle.pop(worker)
                break
        for worker in [*stirred, *(lease.worker for lease in granted)]:
            if 0 < len(self._leases[worker]) < self._search.depth:
                self._grant(worker, granted)
        return granted

    def lease(self, worker: int, lease: int) -> Lease | None:
        """The lease, if the worker still holds it."""
        return self._leases.get(worker, {}).get(lease)

    def pulse(self, worker: int, pulse: Pulse) -> None:
        if lease := self.lease(worker, pulse.lease):
            lease.cost = pulse.cost
            self._observed.take(worker, pulse.observations)

    def feedback(self, worker: int, feedback: Feedback, blocks: Sequence[BlockRef] = ()) -> Entry | None:
        """Apply feedback whose blocks the store has taken. Late, repeated and stale feedback gives `None`.

        After `BadFeedback` the lease is still out: turn the worker away and call `leave`.
        """
        lease = self.lease(worker, feedback.lease)
        if lease is None or self.outcome is not None:
            return None
        offer = lease.offer
        if feedback.report.kind not in (offer.task.kind, "overflow", "breakdown"):
            raise BadFeedback(f"a {feedback.report.kind} report does not answer a {offer.task.kind} job")
        entry = Entry(
            phase=lease.phase,
            ticket=list(offer.ticket),
            searches=offer.searches,
            feedback=feedback.model_copy(update={"blocks": [], "places": b""}),
            places=pack_places(blocks),
        )
        lease.cost, lease.answered = None, True
        self._apply(entry, list(blocks), Holder(worker, lease.id))
        del self._leases[worker][lease.id]
        self._leased -= 1
        self._crashes.pop((lease.phase, offer.key), None)
        self._stirred.add(worker)
        if not self._leases[worker]:
            self._idle[worker] = None
        return entry

    def restore(self, entry: Entry) -> None:
        if self.outcome is None:
            self._apply(entry, entry.refs, None)

    def checkpoint(self) -> Checkpoint:
        """Stands for all entries so far. A new plan that is given it through `resume` takes those that follow."""
        return {
            "phases": [phase and (phase.name, phase.checkpoint()) for phase in self._phases],
            "visits": pack_places(self._visits),
            "violation": self._violation and self._violation.model_dump(),
            "sketch": self._sketch.registers(),
            "notes": self._notes,
            "observed": self._observed.checkpoint(),
            "totals": (self._explored, self._jobs, self._largest, self._peak_bytes),
        }

    def resume(self, checkpoint: Checkpoint) -> None:
        self._visits, self._notes = unpack_places(checkpoint["visits"]), checkpoint["notes"]
        self._violation = checkpoint["violation"] and Violation.model_validate(checkpoint["violation"])
        self._sketch.merge(checkpoint["sketch"])
        self._observed.resume(checkpoint["observed"])
        self._explored, self._jobs, self._largest, self._peak_bytes = checkpoint["totals"]
        self._phases = [stored and self._resumed_phase(*stored) for stored in checkpoint["phases"]]

    def named_blocks(self) -> Iterator[BlockRef]:
        """Every stored block that a job may still need."""
        return chain(self._visits, self._search.named_blocks())

    def note_hive_time(self, seconds: float) -> None:
        """What a feedback has cost the Hive's process, since a plan has no clock."""
        self._search.note_hive_time(seconds)

    def stop(self, reason: str) -> None:
        """End the run before its time: a cancel, or a limit."""
        if self.outcome is None:
            self._observed.violation_seen |= self._path is not None
            self._conclude(reason)

    def progress(self, strip: bool = False) -> Progress:
        counts = self._search.counts()
        return Progress(
            strategy=self._search.name,
            subsystem=self._subsystem(),
            states=counts.states if counts else self._sketch.estimate(),
            explored_states=self._explored + sum(cost.explored for cost in self._running_costs()),
            jobs=self._jobs,
            open_jobs=self._search.open_jobs(),
            leased_jobs=self._leased,
            workers=len(self._leases),
            peak_worker_bytes=max([self._peak_bytes, *(cost.peak_bytes for cost in self._running_costs())]),
            notes=self._notes,
            strip=self._search.strip() if strip else [],
        )

    def _resumed_phase(self, name: str, checkpoint: Checkpoint) -> Strategy:
        """The search comes before the phases that read its blocks."""
        phase: Strategy
        if name == Path.name:
            phase = self._path = Path(PathTask.model_validate(checkpoint["task"]), ())
        elif name == Audit.name:
            phase = self._audit = Audit(self._audited_blocks())
        else:
            phase = self._search = strategy_of_checkpoint(self.spec, name, checkpoint)
        phase.resume(checkpoint)
        return phase

    def _audited_blocks(self) -> list[BlockRef]:
        return self._search.history if isinstance(self._search, Handoff) else self._visits

    def _grant(self, worker: int, granted: list[Lease]) -> bool:
        held = self._leases[worker]
        for phase in self._active_phases():
            if offer := phase.offer(worker, not held, len(self._leases)):
                lease = held[self._next_lease] = Lease(self._next_lease, worker, self._phases.index(phase), offer)
                self._next_lease += 1
                self._leased += 1
                self._idle.pop(worker, None)
                granted.append(lease)
                return True
        return False

    def _active_phases(self) -> list[Strategy]:
        searching = self._path is None or self.spec.settings.keep_going
        phases = (self._path, self._search if searching else None, self._audit)
        return [phase for phase in phases if phase is not None and not phase.done()]

    def _apply(self, entry: Entry, blocks: list[BlockRef], holder: Holder | None) -> None:
        feedback, report = entry.feedback, entry.feedback.report
        phase = self._phases[entry.phase]
        try:
            if isinstance(report, Breakdown):
                self.outcome = Failure(error=report.error, exit_code=report.exit_code)
            elif phase is not None and not isinstance(report, Overflow):
                phase.accept(entry.ticket, feedback, blocks, holder)
                self._note_findings(phase, feedback, blocks)
        except Misfit as misfit:
            # An extracted subsystem lacks what follows from data that does not rewrite. A written one is just wrong.
            if self.spec.subsystem is not None and self.spec.subsystem.alphabet.naming == "states":
                self._give_up("the model does something that the subsystem, extracted on its own, lacks")
            else:
                self.outcome = Failure(error=str(misfit), exit_code=2)
        self._charge(feedback.cost)
        self._sketch.merge(feedback.sketch)
        for note in feedback.notes:
            if note not in self._notes and len(self._notes) < MAX_NOTES:
                self._notes.append(note)
        self._observed.take(None if holder is None else holder.worker, feedback.observations)
        # This may end the run, whose result is to include what the job has cost and seen.
        if isinstance(report, Overflow) and phase is not None:
            phase.withdraw(entry.ticket)
            self._overflow(phase, entry.ticket, report.reason)
        if entry.phase == 0 or phase is self._search:
            self._jobs += entry.searches
        if self.outcome is None:
            self._advance()

    def _note_findings(self, phase: Strategy, feedback: Feedback, blocks: list[BlockRef]) -> None:
        if isinstance(feedback.report, PathReport | SwarmReport):
            self._violation = self._violation or feedback.report.violation
        if phase is not self._search:
            return
        if self.spec.settings.audit and not isinstance(phase, Handoff):
            self._visits += blocks
        if feedback.finding is not None and self._path is None:
            if isinstance(phase, Informed):
                self._path = Path(
                    PathTask(finding=feedback.finding, trace=phase.finding_trace, refined=phase.refined), ()
                )
            else:
                history = phase.history[::-1] if isinstance(phase, Handoff) else ()
                self._path = Path(PathTask(finding=feedback.finding), history)
            self._phases.append(self._path)

    def _overflow(self, phase: Strategy, ticket: Sequence[int], reason: str) -> None:
        if phase is self._search:
            self._give_up(reason)
        elif not (isinstance(phase, Audit) and phase.halve(ticket)):
            self.stop(reason)

    def _give_up(self, reason: str) -> None:
        """Start afresh in another way. Only an informed search has one, and none of them respects a bound."""
        if not isinstance(self._search, Informed) or self._search.bound is not None:
            self.stop(reason)
            return
        self._phases[self._phases.index(self._search)] = None
        self._search, change = next_strategy(self.spec, self._search)
        is_growing = self._observed.growth(self._explored) is not None
        self._notes.append(f"{change}: {without_advice(reason) if is_growing else reason}")
        self._phases.append(self._search)
        self._visits = []

    def _advance(self) -> None:
        """Move on to the next phase, or end the run, if the last feedback calls for it."""
        search, settings = self._search, self.spec.settings
        if self._violation is not None and not settings.keep_going:
            self._conclude(None)
        elif not search.done():
            if why := regret(self.spec, search, self._sketch):
                self._give_up(why)
        elif self._path is not None and self._violation is None:
            return
        elif settings.audit and self._audit is None:
            self._audit = Audit(self._audited_blocks())
            self._phases.append(self._audit)
        elif self._audit is None or self._audit.done():
            self._conclude(search.shortfall())

    def _conclude(self, reason: str | None) -> None:
        search = self._search
        # A search that met a violation stops there unless it keeps going. One whose counterexample is still
        # missing must not pass for a clean one.
        whole = (self._path is None and self._violation is None) or (
            self.spec.settings.keep_going and self._violation is not None
        )
        exhaustive = whole and search.done() and search.shortfall() is None
        counts = search.counts() if exhaustive else None
        states = counts.states if counts else None
        if self._audit is not None and self._audit.done():
            if states not in (None, self._audit.states):
                self.outcome = Failure(error=f"the audit found {self._audit.states} states, the search {states}")
                return
            states = self._audit.states
        for lease in self._running():
            self._charge(lease.cost or Cost())
            lease.cost = None
        so_far = search.counts()
        violation = self._violation or self._observed.violation
        if reason is not None:
            reason = self._observed.reason(reason, violation, self._explored)
        self.outcome = Result(
            verdict=verdict_of(violation, exhaustive),
            exhaustive=exhaustive,
            reason=None if exhaustive else reason,
            strategy=search.name,
            subsystem=self._subsystem(),
            states=states,
            transitions=counts and counts.transitions,
            deadlocks=counts and counts.deadlocks,
            states_estimate=None if states is not None else so_far.states if so_far else self._sketch.estimate(),
            explored_states=self._explored,
            jobs=self._jobs + sum(lease.offer.searches for lease in self._running() if lease.phase == 0),
            max_job_states=self._largest,
            swarm_traces=search.swarm_traces if isinstance(search, Informed) else None,
            peak_worker_bytes=self._peak_bytes,
            violation=violation,
            model=self.spec.model and self.spec.model.name,
            properties=self.spec.settings.properties,
            notes=[*self._notes, *self._observed.notes(violation)],
        )

    def _subsystem(self) -> list[str]:
        return self._search.components if isinstance(self._search, Handoff | Informed) else []

    def _charge(self, cost: Cost) -> None:
        self._explored += cost.explored
        self._largest = max(self._largest, cost.largest)
        self._peak_bytes = max(self._peak_bytes, cost.peak_bytes)

    def _running(self) -> list[Lease]:
        return [lease for held in self._leases.values() for lease in held.values() if not lease.answered]

    def _running_costs(self) -> list[Cost]:
        return [lease.cost for lease in self._running() if lease.cost is not None]
