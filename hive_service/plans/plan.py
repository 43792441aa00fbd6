"""One run's plan: events in, leases and an outcome out.

The plan takes a run through its phases: the search under one strategy (or several in turn, if
the first does not fit), the rebuilding of a counterexample, and the audit. With requirements, the search goes in
rounds (see `protocol/standing.py`), and their solvers work beside it. The server calls `dispatch` after every event.

Only `feedback` changes what is covered, and it returns an `Entry` whenever it does. A new plan that is given
any prefix of those entries, in order, through `restore`, is in a state from which the run ends correctly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from itertools import chain

from hive_service.plans.audit import Audit
from hive_service.plans.journal import Entry
from hive_service.plans.leases import MAX_CRASHES, Lease, Leases
from hive_service.plans.observations import Observed
from hive_service.plans.path import Path
from hive_service.plans.requirements import Requirements
from hive_service.plans.sketch import Sketch
from hive_service.plans.strategy import BadFeedback, Checkpoint, Holder, Misfit, Offer, Strategy
from hive_service.plans.succession import succession_of
from hive_service.plans.totals import Totals
from protocol.jobs import Feedback, Pulse, all_jobs
from protocol.limits import MAX_NOTES
from protocol.reasons import without_advice
from protocol.results import Failure, Result, Violation, verdict_of
from protocol.runs import RunSpec
from protocol.segments import BlockRef, pack_places, unpack_places
from protocol.standing import Standing
from protocol.status import Progress
from protocol.tasks import SETBACKS, Breakdown, CounterexampleReport, Overflow, Report, Unobservable


class Plan:
    def __init__(self, spec: RunSpec) -> None:
        """`outcome` is set when the run ends; its `seconds` is 0."""
        self.spec = spec
        self.outcome: Result | Failure | None = spec.answer
        self._leases = Leases()
        self._succession = succession_of(spec)
        self._search = self._succession.first()
        self._path: Path | None = None
        self._audit: Audit | None = None
        # Every phase so far, by number. One that was given up is `None`.
        self._phases: list[Strategy | None] = [self._search]
        self._requirements = Requirements(spec.standing)
        if spec.standing.decisions:
            self._phases.append(self._requirements)
        self._visits: list[BlockRef] = []
        # What the current round has found, and why it cannot go on.
        self._violation: Violation | None = None
        self._obstacle: str | None = None
        self._sketch = Sketch()
        self._notes = list(spec.notes)
        self._observed = Observed(spec)
        self._totals = Totals(explored=spec.probe_states)

    def join(self, worker: int) -> None:
        self._leases.join(worker)

    def leave(self, worker: int, crashed: bool = False) -> None:
        """The worker's jobs go back in the pool. `crashed` says that its process died, not just its connection."""
        leases = self._leases.leave(worker)
        for lease in leases:
            self._totals.charge(lease.cost)
            if phase := self._phases[lease.phase]:
                phase.withdraw(lease.offer.ticket)
        self._search.forget(worker)
        self._observed.forget(worker)
        died_on_a_job = crashed and bool(leases) and self.outcome is None
        if died_on_a_job and self._leases.blame(leases[0]) >= MAX_CRASHES:
            self.outcome = Failure(
                error=f"one job has killed {MAX_CRASHES} search processes in a row; "
                "if the system ran out of memory, lower --memory or --workers"
            )

    def dispatch(self) -> list[Lease]:
        """The leases to send out now."""
        if self.outcome is not None:
            return []
        leases = self._leases.grant(self._offer, self._search.favoured(), self._search.depth)
        if self._standing.decisions:
            for lease in leases:
                lease.round = self._standing.round
        return leases

    def lease(self, worker: int, lease: int) -> Lease | None:
        """The lease, if the worker still holds it."""
        return self._leases.find(worker, lease)

    def pulse(self, worker: int, pulse: Pulse) -> None:
        if lease := self.lease(worker, pulse.lease):
            lease.cost = pulse.cost
            self._observed.take(worker, pulse.observations, is_current=self._phases[lease.phase] is not None)

    def feedback(self, worker: int, feedback: Feedback, blocks: Sequence[BlockRef] = ()) -> Entry | None:
        """Apply feedback whose blocks the store has taken. Late, repeated and stale feedback gives `None`.

        After `BadFeedback` the lease is still out: turn the worker away and call `leave`.
        """
        lease = self.lease(worker, feedback.lease)
        if lease is None or self.outcome is not None:
            return None
        offer = lease.offer
        if type(feedback.report) not in (all_jobs()[type(offer.task)], *SETBACKS):
            raise BadFeedback(f"a {feedback.report.kind} report does not answer a {offer.task.kind} job")
        if not self._fits_the_requirements(feedback.report):
            raise BadFeedback("the report names a requirement that the run does not have")
        entry = Entry(
            phase=lease.phase,
            ticket=list(offer.ticket),
            searches=offer.searches,
            feedback=feedback.model_copy(update={"blocks": [], "places": b""}),
            places=pack_places(blocks),
        )
        lease.cost, lease.answered = None, True
        self._apply(entry, list(blocks), Holder(worker, lease.id))
        self._leases.close(lease)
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
            "obstacle": self._obstacle,
            "sketch": self._sketch.registers(),
            "notes": self._notes,
            "observed": self._observed.checkpoint(),
            "totals": astuple(self._totals),
        }

    def resume(self, checkpoint: Checkpoint) -> None:
        self._visits, self._notes = unpack_places(checkpoint["visits"]), checkpoint["notes"]
        self._violation = checkpoint["violation"] and Violation.model_validate(checkpoint["violation"])
        self._obstacle = checkpoint["obstacle"]
        self._sketch.merge(checkpoint["sketch"])
        self._observed.resume(checkpoint["observed"])
        self._totals = Totals(*checkpoint["totals"])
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
            self._conclude(reason)

    def progress(self, strip: bool = False) -> Progress:
        totals = self._totals_so_far()
        return Progress(
            strategy=self._search.name,
            subsystem=list(self._search.components),
            states=self._states_so_far(),
            explored_states=totals.explored,
            jobs=totals.jobs,
            open_jobs=self._search.open_jobs() + self._requirements.open_jobs(),
            leased_jobs=self._leases.count,
            workers=self._leases.workers,
            peak_worker_bytes=totals.peak_bytes,
            notes=self._notes,
            strip=self._search.strip() if strip else [],
        )

    @property
    def _standing(self) -> Standing:
        return self._requirements.standing

    @property
    def _keeps_going(self) -> bool:
        """A round with an observer never does. A new one follows its violation."""
        return self.spec.settings.keep_going and not self._standing.observed

    def _fits_the_requirements(self, report: Report) -> bool:
        if isinstance(report, Unobservable):
            return report.requirement is None or report.requirement < len(self._standing.decisions)
        violation = report.violation if isinstance(report, CounterexampleReport) else None
        return violation is None or violation.requirement in (None, *self._standing.names)

    def _resumed_phase(self, name: str, checkpoint: Checkpoint) -> Strategy:
        """The search comes before the phases that read its blocks."""
        phase: Strategy
        if name == Path.name:
            phase = self._path = Path.at_checkpoint(checkpoint)
        elif name == Requirements.name:
            phase = self._requirements
        elif name == Audit.name:
            phase = self._audit = Audit(self._audited_blocks())
        else:
            phase = self._search = self._succession.at_checkpoint(name, checkpoint)
        phase.resume(checkpoint)
        return phase

    def _audited_blocks(self) -> Sequence[BlockRef]:
        return self._visits if self._search.history is None else self._search.history

    def _offer(self, worker: int, idle: bool) -> tuple[int, Offer] | None:
        for phase in self._active_phases():
            if offer := phase.offer(worker, idle, self._leases.workers):
                return self._phases.index(phase), offer
        return None

    def _active_phases(self) -> list[Strategy]:
        phases: list[Strategy | None] = [self._requirements]
        if not self._is_round_over():
            searching = self._path is None or self._keeps_going
            phases += [self._path, self._search if searching else None, self._audit]
        return [phase for phase in phases if phase is not None and not phase.done()]

    def _is_round_over(self) -> bool:
        """Whether it has come to an end, other than by visiting all states."""
        settings = self.spec.settings
        if self._obstacle is not None or not self._standing.needs_search(settings.properties, settings.keep_going):
            return True
        return self._violation is not None and not self._keeps_going

    def _apply(self, entry: Entry, blocks: list[BlockRef], holder: Holder | None) -> None:
        feedback, report = entry.feedback, entry.feedback.report
        phase = self._phases[entry.phase]
        try:
            if isinstance(report, Breakdown):
                self.outcome = Failure(error=report.error, exit_code=report.exit_code, room=report.room)
            elif phase is not None and not isinstance(report, SETBACKS):
                phase.accept(entry.ticket, feedback, blocks, holder)
                self._note_findings(phase, feedback, blocks)
        except Misfit as misfit:
            # An extracted subsystem lacks what follows from data that does not rewrite. A written one is just wrong.
            if self.spec.subsystem is not None and self.spec.subsystem.alphabet.naming == "states":
                self._give_up("the model does something that the subsystem, extracted on its own, lacks")
            else:
                self.outcome = Failure(error=str(misfit), exit_code=2)
        self._totals.charge(feedback.cost)
        self._sketch.merge(feedback.sketch)
        for note in feedback.notes:
            if note not in self._notes and len(self._notes) < MAX_NOTES:
                self._notes.append(note)
        self._observed.take(None if holder is None else holder.worker, feedback.observations, phase is not None)
        # This may end the run, whose result is to include what the job has cost and seen.
        if isinstance(report, Overflow) and phase is not None:
            phase.withdraw(entry.ticket)
            self._overflow(phase, entry.ticket, report.reason)
        elif isinstance(report, Unobservable) and phase is not None:
            phase.withdraw(entry.ticket)
            if report.requirement in (None, *self._standing.observed):
                self._next_round(self._standing.after_giving_up(report.requirement))
        if entry.phase == 0 or phase is self._search:
            self._totals.jobs += entry.searches
        if self.outcome is None:
            self._advance()

    def _note_findings(self, phase: Strategy, feedback: Feedback, blocks: list[BlockRef]) -> None:
        if isinstance(feedback.report, CounterexampleReport):
            self._violation = self._violation or feedback.report.violation
        if phase is not self._search:
            return
        if self.spec.settings.audit and phase.history is None:
            self._visits += blocks
        if feedback.finding is not None and self._path is None:
            self._path = Path(feedback.finding.kind, *phase.path_job(feedback.finding))
            self._phases.append(self._path)

    def _overflow(self, phase: Strategy, ticket: Sequence[int], reason: str) -> None:
        if phase is self._search:
            self._give_up(reason)
        elif isinstance(phase, Requirements):
            phase.give_up(ticket, reason)
        elif not (isinstance(phase, Audit) and phase.halve(ticket)):
            self._obstacle = reason

    def _give_up(self, reason: str) -> None:
        """Start afresh in another way, if the strategy has one."""
        if (successor := self._succession.after(self._search)) is None:
            self._obstacle = reason
            return
        self._phases[self._phases.index(self._search)] = None
        self._search, change = successor
        is_growing = self._observed.growth(self._totals.explored) is not None
        self._notes.append(f"{change}: {without_advice(reason) if is_growing else reason}")
        self._phases.append(self._search)
        self._visits = []

    def _advance(self) -> None:
        """Move on to the next phase, or end the run, if the last feedback calls for it."""
        settings = self.spec.settings
        if self._violation is not None and self._standing.observed:
            self._next_round(self._standing.with_violation(self._violation))
        standing = self._standing if self._violation is None else self._standing.with_violation(self._violation)
        if standing.is_ended(settings.properties, settings.keep_going):
            self._conclude(None)
        elif not self._is_round_over() and self._advance_round():
            if self._requirements.done():
                self._conclude(self._search.shortfall())
        elif self._is_round_over() and self._requirements.done():
            self._conclude(self._obstacle)

    def _advance_round(self) -> bool:
        """Says whether its last phase is done."""
        if not self._search.done():
            if why := self._succession.regret(self._search, self._sketch):
                self._give_up(why)
            return False
        if self._path is not None and self._violation is None:
            return False
        if self.spec.settings.audit and self._audit is None:
            self._audit = Audit(self._audited_blocks())
            self._phases.append(self._audit)
        return self._audit is None or self._audit.done()

    def _next_round(self, standing: Standing) -> None:
        """Nothing of the search so far is kept, since its states hold the observer's."""
        self._requirements.standing = standing
        self._phases = [phase if phase is self._requirements else None for phase in self._phases]
        self._search = self._succession.first()
        self._phases.append(self._search)
        self._path = self._audit = self._violation = self._obstacle = None
        self._visits, self._sketch = [], Sketch()
        self._observed.forget_violation()

    def _is_exhaustive(self) -> bool:
        if not self._search.done() or self._search.shortfall() is not None:
            return False
        if self._violation is not None:
            # A search that met a violation stops there unless it keeps going.
            return self._keeps_going
        # One whose counterexample is still missing must not pass for a clean one.
        return self._path is None

    def _conclude(self, reason: str | None) -> None:
        search, exhaustive = self._search, self._is_exhaustive()
        counts = search.counts() if exhaustive else None
        states = counts.states if counts else None
        if self._audit is not None and self._audit.done():
            if states not in (None, self._audit.states):
                self.outcome = Failure(error=f"the audit found {self._audit.states} states, the search {states}")
                return
            states = self._audit.states
        totals = self._totals_so_far()
        unfinished_jobs = sum(lease.offer.searches for lease in self._leases.running() if lease.phase == 0)
        violation = self._violation or self._observed.violation
        if reason is not None:
            self._observed.violation_seen |= self._path is not None
            reason = self._observed.reason(reason, violation, totals.explored)
        searched = Result(
            verdict=verdict_of(violation, exhaustive),
            exhaustive=exhaustive,
            reason=None if exhaustive else reason,
            strategy=search.name,
            subsystem=list(search.components),
            states=states,
            transitions=counts and counts.transitions,
            deadlocks=counts and counts.deadlocks,
            states_estimate=self._states_so_far() if states is None else None,
            explored_states=totals.explored,
            jobs=totals.jobs + unfinished_jobs,
            max_job_states=totals.largest,
            swarm_traces=search.swarm_traces,
            peak_worker_bytes=totals.peak_bytes,
            violation=violation,
            model=self.spec.model and self.spec.model.name,
            properties=self.spec.settings.properties,
            notes=[*self._notes, *self._observed.notes(violation)],
            reduced=bool(self.spec.settings.properties.reduce),
        )
        self.outcome = self._standing.concluded(searched, self._observed.idle_actions)

    def _states_so_far(self) -> int:
        counts = self._search.counts()
        return counts.states if counts else self._sketch.estimate()

    def _totals_so_far(self) -> Totals:
        """With what the pulses of the running jobs have told."""
        totals = replace(self._totals)
        for lease in self._leases.running():
            totals.charge(lease.cost)
        return totals
