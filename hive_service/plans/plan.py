"""One run's plan: events in, leases and an outcome out.

The plan has workers do what the run's `Controller` says is due: the phases of a round (`search_round.py`), and beside
them the solvers of its requirements (`requirements.py`). The server calls `dispatch` after every event.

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
from hive_service.plans.requirements import Requirements
from hive_service.plans.search_round import Phases, SearchRound
from hive_service.plans.strategy import BadFeedback, Checkpoint, Holder, Misfit, Offer, Strategy
from hive_service.plans.succession import succession_of
from hive_service.plans.totals import Totals
from protocol.controller import Controller, RunStep
from protocol.jobs import Feedback, Pulse, all_jobs
from protocol.limits import MAX_NOTES
from protocol.reasons import without_advice
from protocol.results import Failure, Result, Violation, verdict_of
from protocol.runs import RunSpec
from protocol.segments import BlockRef, pack_places
from protocol.standing import Standing
from protocol.status import Progress
from protocol.tasks import SETBACKS, Breakdown, CounterexampleReport, Overflow, Undecidable, Unobservable


class Plan:
    def __init__(self, spec: RunSpec) -> None:
        """`outcome` is set when the run ends; its `seconds` is 0."""
        self.spec = spec
        self.outcome: Result | Failure | None = spec.answer
        self._leases = Leases()
        self._succession = succession_of(spec)
        self._controller = Controller(spec.standing, spec.settings.properties, spec.settings.keep_going)
        self._requirements = Requirements(spec, self._controller, lambda: self._round)
        self._in_regions = self._requirements.in_regions
        self._phases: Phases = []
        self._round = SearchRound(self._succession, self._controller, self._phases)
        if spec.standing.decisions:
            self._phases.append(self._requirements)
        self._notes = list(spec.notes)
        self._observed = Observed(spec)
        self._totals = Totals(explored=spec.probe_states)

    def join(self, worker: int, threads: int = 1) -> None:
        self._leases.join(worker, threads)

    def leave(self, worker: int, crashed: bool = False) -> None:
        """The worker's jobs go back in the pool. `crashed` says that its process died, not just its connection."""
        leases = self._leases.leave(worker)
        for lease in leases:
            self._totals.charge(lease.cost)
            if phase := self._phases[lease.phase]:
                phase.withdraw(lease.offer.ticket)
        self._search.forget(worker)
        self._in_regions.forget(worker)
        self._observed.forget(worker)
        died_on_a_job = crashed and bool(leases) and self.outcome is None
        if died_on_a_job and self._leases.blame(leases[0]) >= MAX_CRASHES:
            self._abandon(leases[0])

    def dispatch(self) -> list[Lease]:
        """The leases to send out now."""
        if self.outcome is not None:
            return []
        favoured = self._search.favoured() | self._in_regions.favoured()
        leases = self._leases.grant(self._offer, favoured, self._search.depth)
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
        if not self._fits_the_requirements(feedback):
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
            **self._round.checkpoint(),
            "notes": self._notes,
            "observed": self._observed.checkpoint(),
            "totals": astuple(self._totals),
            "listed": [violation.model_dump() for violation in self._standing.listed],
        }

    def resume(self, checkpoint: Checkpoint) -> None:
        self._round.resume(checkpoint)
        self._notes = checkpoint["notes"]
        self._observed.resume(checkpoint["observed"])
        self._totals = Totals(*checkpoint["totals"])
        self._phases[:] = [stored and self._resumed_phase(*stored) for stored in checkpoint["phases"]]
        for violation in checkpoint.get("listed", ()):
            self._controller.keep(Violation.model_validate(violation))

    def try_again(self) -> bool:
        """For a run that is resumed, perhaps with more memory: take up what was given up for want of it.

        Says whether there was any. The entries that follow then fit only a checkpoint that is made now.
        """
        if self.outcome is not None:
            return False
        obstacle, self._round.obstacle = self._round.obstacle, None
        return self._requirements.try_again() or obstacle is not None

    def named_blocks(self) -> Iterator[BlockRef]:
        """Every stored block that a job may still need."""
        return chain(self._round.named_blocks(), self._in_regions.named_blocks())

    def named_segments(self) -> set[int]:
        return self._round.named_segments() | self._in_regions.named_segments()

    def note_hive_time(self, seconds: float) -> None:
        """What a feedback has cost the Hive's process, since a plan has no clock."""
        self._search.note_hive_time(seconds)
        self._in_regions.note_hive_time(seconds)

    def stop(self, reason: str) -> None:
        """End the run before its time: a cancel, or a limit."""
        if self.outcome is None:
            self._conclude(reason)

    def progress(self, strip: bool = False) -> Progress:
        totals = self._totals_so_far()
        return Progress(
            strategy=self._search.name,
            subsystem=list(self._search.components),
            states=self._round.states_so_far(),
            explored_states=totals.explored,
            jobs=totals.jobs,
            open_jobs=self._search.open_jobs() + self._requirements.open_jobs(),
            leased_jobs=self._leases.count,
            workers=self._leases.workers,
            threads=self._leases.all_threads,
            peak_worker_bytes=totals.peak_bytes,
            notes=self._notes,
            strip=self._search.strip() if strip else [],
            passes=self._in_regions.progress(),
        )

    @property
    def _standing(self) -> Standing:
        return self._controller.standing

    @property
    def _search(self) -> Strategy:
        return self._round.search

    def _is_searching(self, phase: int) -> bool:
        """Whether its jobs count as the run's. Those that audit, or rebuild a counterexample, do not."""
        return phase == 0 or self._phases[phase] in (self._search, self._requirements)

    def _fits_the_requirements(self, feedback: Feedback) -> bool:
        report = feedback.report
        if isinstance(report, Unobservable):
            return report.requirement is None or report.requirement < len(self._standing.decisions)
        reported = report.violation if isinstance(report, CounterexampleReport) else None
        return all(one.requirement in (None, *self._standing.names) for one in (reported, *feedback.violations) if one)

    def _resumed_phase(self, name: str, checkpoint: Checkpoint) -> Strategy:
        phase = self._requirements if name == Requirements.name else self._round.phase_at(name, checkpoint)
        phase.resume(checkpoint)
        return phase

    def _offer(self, worker: int, idle: bool) -> tuple[int, Offer] | None:
        leases = self._leases
        for phase in (self._requirements, *self._round.active_phases()):
            if offer := phase.offer_to_team(worker, idle, leases.workers, leases.threads[worker], leases.all_threads):
                return self._phases.index(phase), offer
        return None

    def _apply(self, entry: Entry, blocks: list[BlockRef], holder: Holder | None) -> None:
        feedback, report = entry.feedback, entry.feedback.report
        phase, is_a_search = self._phases[entry.phase], self._is_searching(entry.phase)
        try:
            if isinstance(report, Breakdown):
                self.outcome = Failure(error=report.error, exit_code=report.exit_code, room=report.room)
            elif phase is not None and not isinstance(report, SETBACKS):
                phase.accept(entry.ticket, feedback, blocks, holder)
                self._round.note_findings(phase, feedback, blocks)
        except Misfit as misfit:
            # An extracted subsystem lacks what follows from data that does not rewrite. A written one is just wrong.
            if self.spec.subsystem is not None and self.spec.subsystem.alphabet.naming == "states":
                self._give_up("the model does something that the subsystem, extracted on its own, lacks")
            else:
                self.outcome = Failure(error=str(misfit), exit_code=2)
        self._totals.charge(feedback.cost)
        self._round.sketch.merge(feedback.sketch)
        for note in feedback.notes:
            if note not in self._notes and len(self._notes) < MAX_NOTES:
                self._notes.append(note)
        self._observed.take(None if holder is None else holder.worker, feedback.observations, phase is not None)
        # This may end the run, whose result is to include what the job has cost and seen.
        if isinstance(report, Overflow | Undecidable) and phase is not None:
            phase.withdraw(entry.ticket)
            self._overflow(phase, entry.ticket, report.reason, is_too_large=isinstance(report, Overflow))
        elif isinstance(report, Unobservable) and phase is not None:
            phase.withdraw(entry.ticket)
            if self._controller.take_unobservable(report.requirement):
                self._next_round()
        if is_a_search:
            self._totals.jobs += entry.searches
        if self.outcome is None:
            self._advance()

    def _abandon(self, lease: Lease) -> None:
        """Its job kills every worker. That of a solver in one process costs only its own requirement."""
        cause = (
            f"one job has killed {MAX_CRASHES} search processes in a row; "
            "if the system ran out of memory, lower --memory or --workers; if native code crashed, the workers say so"
        )
        if self._phases[lease.phase] is self._requirements and self._requirements.is_first_try(lease.offer.ticket):
            self._requirements.give_up(lease.offer.ticket, cause)
            self._advance()
        else:
            self.outcome = Failure(error=cause)

    def _overflow(self, phase: Strategy, ticket: Sequence[int], reason: str, is_too_large: bool) -> None:
        if phase is self._search:
            self._give_up(reason)
        elif isinstance(phase, Requirements):
            phase.give_up(ticket, reason, is_too_large)
        elif not (isinstance(phase, Audit) and phase.halve(ticket)):
            self._round.obstacle = reason

    def _give_up(self, reason: str) -> None:
        if (change := self._round.give_up_search(reason)) is not None:
            is_growing = self._observed.growth(self._totals.explored) is not None
            self._notes.append(f"{change}: {without_advice(reason) if is_growing else reason}")

    def _advance(self) -> None:
        """Move on to the next phase, or end the run, if the last feedback calls for it."""
        controller = self._controller
        if self._round.violation is not None and controller.take_violation(self._round.violation):
            self._next_round()
        if controller.is_ended():
            self._conclude(None)
            return
        if not self._round.is_cut_off() and (why := self._round.regret()):
            self._give_up(why)
        controller.take_progress(self._round.advance())
        if controller.next_step() is RunStep.END:
            self._conclude(self._round.shortfall())

    def _next_round(self) -> None:
        """Nothing of the search so far is kept, since its states hold the observer's."""
        self._phases[:] = [phase if phase is self._requirements else None for phase in self._phases]
        self._round = SearchRound(self._succession, self._controller, self._phases)
        self._observed.forget_violation()

    def _conclude(self, reason: str | None) -> None:
        search, audit, exhaustive = self._search, self._round.audit, self._round.is_exhaustive()
        counts = search.counts() if exhaustive else None
        states = counts.states if counts else None
        if audit is not None and audit.done():
            if states not in (None, audit.states):
                self.outcome = Failure(error=f"the audit found {audit.states} states, the search {states}")
                return
            states = audit.states
        totals = self._totals_so_far()
        unfinished_jobs = sum(
            lease.offer.searches for lease in self._leases.running() if self._is_searching(lease.phase)
        )
        violation = self._round.violation or self._observed.violation
        if reason is not None:
            self._observed.violation_seen |= self._round.path is not None
            reason = self._observed.reason(reason, violation, totals.explored)
        searched = Result(
            verdict=verdict_of(violation, exhaustive),
            exhaustive=exhaustive,
            reason=None if exhaustive and self._requirements.done() else reason,
            strategy=search.name,
            subsystem=list(search.components),
            states=states,
            transitions=counts and counts.transitions,
            deadlocks=counts and counts.deadlocks,
            cut_steps=counts and counts.cut_steps,
            states_estimate=self._round.states_so_far() if states is None else None,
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
        result, coverage = self._standing.concluded(searched, self._observed.idle_actions), self._observed.coverage
        self.outcome = result if coverage is None else coverage.added_to(result)

    def _totals_so_far(self) -> Totals:
        """With what the pulses of the running jobs have told."""
        totals = replace(self._totals)
        for lease in self._leases.running():
            totals.charge(lease.cost)
        return totals
