"""Runs the jobs of one run in one search process, and keeps what later jobs can use."""

import contextlib
import time
from collections.abc import Callable
from typing import Any

from protocol import strategies
from protocol.errors import HiveError, InputError
from protocol.graph_jobs import GraphTask
from protocol.jobs import Feedback, Miss, Observations, all_jobs, jobs_of
from protocol.limits import MAX_NOTE_LENGTH, MAX_NOTES
from protocol.results import Decision, Failure, Violation
from protocol.runs import Assignment, ModelText, Settings
from protocol.standing import Round
from protocol.tasks import (
    SETBACKS,
    AuditReport,
    AuditTask,
    Breakdown,
    CounterexampleReport,
    DecideReport,
    DecideTask,
    Overflow,
    PathReport,
    PathTask,
    Report,
    Task,
    Unobservable,
)
from worker_client.engine.blocks import Blocks
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.engine.variants import COMPLETE, Variant
from worker_client.languages import load
from worker_client.limits import LimitMet, Limits
from worker_client.machine.memory import limit_arenas, resident_bytes
from worker_client.model import Unwatchable
from worker_client.pool.head_start import HeadStart
from worker_client.requirements.passes.jobs import GraphJobs
from worker_client.requirements.subject import Subject
from worker_client.searches import findings
from worker_client.searches.audit import count_share
from worker_client.searches.explore import TimeUp
from worker_client.searches.hunt import Hunt
from worker_client.searches.link import Link
from worker_client.searches.listing import Listing
from worker_client.searches.near_misses import NearMisses
from worker_client.searches.paths import rebuild
from worker_client.searches.plain import TABLES_TOO_LARGE
from worker_client.searches.search import Search, search_of
from worker_client.searches.work import Work
from worker_client.text.model_text import Fetch, source_for

# Runs a task of the kind that it is listed under.
Runner = Callable[[Work, Any], Report]

_LEAST_ROOM = 4 << 20
_JOB_TOO_LARGE = Overflow(reason="a job outgrew the memory budget; raise --memory or name a larger --subsystem")
# By the report that a job is to give: what a limit says that it has struck in.
_PHASES: dict[type[Report], str] = {
    PathReport: "rebuilding the counterexample",
    AuditReport: "auditing",
    DecideReport: "deciding the requirement",
}


def engine_for(
    model: ModelText, invariant: str | None, fetch: Fetch | None = None, least: Variant = COMPLETE
) -> Engine:
    return Engine(load(source_for(model, fetch), model.language, invariant), least=least)


def limits_for(settings: Settings, memory: int) -> Limits:
    """`memory` is the worker's own allowance. Time is the Hive's to count: it has the process stopped or killed."""
    return Limits(min(memory, settings.memory or memory))


class Searcher:
    """Valid for one unbroken membership of one plan: the Hive's record of what it holds ends with that."""

    def __init__(
        self,
        assignment: Assignment,
        subject: Subject,
        memory: int,
        threads: int = 1,
        head_start: HeadStart | None = None,
    ) -> None:
        """Raises `InputError` if this worker cannot take part in the run."""
        engine, settings = subject.engine, assignment.settings
        if settings.encoding not in (None, engine.encoding):
            raise InputError("this worker encodes states differently from the run; use one release of Hive for both")
        self._assignment, self._settings, self._subject, self._engine = assignment, settings, subject, engine
        self._blocks = Blocks(engine.model, engine.team.map)
        engine.shortens_changes = not settings.full_changes
        # A worker that has just joined fills its tables anew, which is no reason to start a whole run again.
        engine.may_take_slots = False
        self._runners: dict[type[Task], Runner] = {PathTask: rebuild, AuditTask: count_share, DecideTask: self._decide}
        self._round: Round | None = None
        self._graph_jobs = GraphJobs(assignment, subject.question)
        subject.begin(Round())
        self._start_searches()
        self._notes_sent = 0
        self._idle_actions_sent: list[list[str]] | None = None
        self._idle_actions: list[list[str]] | None = None
        self._near_misses: NearMisses | None = None
        self._misses_sent: list[Miss] = []
        self._misses: list[Miss] = []
        self._listing = Listing(engine, settings.properties) if settings.keep_going else None
        self._hunt: Hunt | None = None
        self._joined = time.monotonic()
        self._work: Work | None = None
        self._violation_sent: Violation | None = None
        # Set once the engine is unfit for any job: its tables fill the budget, or a limit has struck inside them.
        self.spent: Overflow | None = None
        self._limits = limits_for(settings, memory)
        self._limits.relieve = engine.relieve
        self._own_share, self._head_start = (self._limits.memory, threads), head_start
        if head_start is not None:
            self._limits.memory, threads = head_start.memory, head_start.threads
        engine.limit_memory(self._limits.memory)
        limit_arenas(engine.budget, self._own_share[1])
        # Such a worker would end a run that others could finish. A run's own budget ends it as inconclusive.
        if memory < (settings.memory or 1 << 63) and engine.room < _LEAST_ROOM:
            raise InputError(f"{memory >> 20} MiB leave this worker no room for states; raise its --memory")
        engine.make_room = self._make_room
        engine.team.resize(threads)
        self._timed = self._team_time()

    def run(self, link: Link) -> Feedback:
        """The feedback still lacks the blocks, which the link's carrier has."""
        engine, job = self._engine, link.job
        settings = self._settings
        if job.round is not None and job.round.observed:
            # Past a violation the engine watches nothing, so it would miss the observer's objections.
            settings = settings.model_copy(update={"keep_going": False})
        work = self._work = Work(link, engine, self._blocks, settings)
        self._violation_sent = None
        otherwise = "deciding a requirement in regions" if isinstance(job.task, GraphTask) else "searching"
        self._limits.phase = _PHASES.get(all_jobs()[type(job.task)], otherwise)
        engine.tick = work.tick
        report: Report
        try:
            report = self.spent or self._limits.enforce(lambda: self._run(work))
        except Unwatchable as limit:
            report = Unobservable(requirement=limit.requirement)
        except OutOfMemory:
            report = _JOB_TOO_LARGE
        except MemoryError:
            report = self.spent = _JOB_TOO_LARGE
        except TablesTooLarge:
            report = self.spent = Overflow(reason=TABLES_TOO_LARGE)
        except LimitMet as limit:
            report = self.spent = Overflow(reason=str(limit))
        except HiveError as error:
            failure = Failure.of(error)
            report = Breakdown(error=failure.error, exit_code=failure.exit_code, room=failure.room)
        finally:
            engine.tick = lambda: None
        if self._head_start is not None and self.spent is None:
            self._keep_to_its_share()
        if self.spent is not None and settings.properties.requirements:
            # What has filled this process may be one requirement's alone, and the others are still to be decided.
            report = self.spent.model_copy(update={"needs_release": True})
        is_reported = isinstance(report, CounterexampleReport) and report.violation is not None
        self._violation_sent = (work.violation or work.sighting) if is_reported else None
        observations = self.observations()
        # Unlike a pulse, feedback is journalled, so what it has said need not be said again.
        self._misses_sent, self._idle_actions_sent, self._work = self._misses, self._idle_actions, None
        return self._with_team_time(work.feedback(report, self._new_notes(), observations))

    def observations(self) -> Observations | None:
        """For a pulse or the feedback of the job at hand."""
        assert self._work is not None
        growth, work = self._engine.growth(), self._work
        misses = [] if self._misses == self._misses_sent else self._misses
        idle_actions = None if self._idle_actions == self._idle_actions_sent else self._idle_actions
        ran = self._subject.ran() if self._settings.properties.coverage else None
        if not (growth or misses or idle_actions or work.sighting or ran):
            return None
        best = work.violation or work.sighting
        violation, self._violation_sent = None if best is self._violation_sent else best, best
        return Observations(
            growth=growth and growth[:MAX_NOTE_LENGTH],
            misses=misses,
            idle_actions=idle_actions,
            violation_seen=work.sighting is not None,
            violation=violation,
            ran=ran,
        )

    def close(self) -> None:
        if self._head_start is not None:
            self._head_start.drop()
        while self._make_room():
            pass
        self._engine.make_room = lambda: False
        self._engine.team.resize(1)

    def _team_time(self) -> tuple[float, float]:
        spent = self._engine.team.time
        return spent.work, time.thread_time() - spent.caller

    def _with_team_time(self, feedback: Feedback) -> Feedback:
        before, self._timed = self._timed, self._team_time()
        shared, unshared = (max(0.0, now - then) for now, then in zip(self._timed, before, strict=True))
        cost = feedback.cost.model_copy(update={"shared_seconds": shared, "unshared_seconds": unshared})
        return feedback.model_copy(update={"cost": cost})

    def _run(self, work: Work) -> Report:
        if self._head_start is None and self._engine.is_store_full():
            self._engine.empty_store()
        self._engine.rebudget()
        self._update_misses()
        task, round = work.job.task, work.job.round
        if round is not None and not isinstance(task, GraphTask):
            self._enter(round)
        if self._head_start is not None:
            self._offer_the_head_start(self._head_start, task, round or Round())
        if isinstance(task, GraphTask):
            while self._subject.graph.drop() or self._drop_states():
                pass
            return self._graph_jobs.run(work, task)
        search = self._search_for(task)
        if self._listing is not None and search is not None and search.lists_violations:
            work.listing = self._listing
            self._listing.clear()
        with work.listing.in_use() if work.listing else contextlib.nullcontext():
            report = self._runners[type(task)](work, task)
        if search is not None and not search.is_depth_first and not isinstance(report, SETBACKS):
            self._let_the_hunt_have_its_turn(work, round or Round())
        self._update_misses()
        if (idle_actions := self._subject.idle_actions()) is not None:
            self._idle_actions = [[note[:MAX_NOTE_LENGTH] for note in notes] for notes in idle_actions]
        return report

    def _search_for(self, task: Task) -> Search | None:
        return next((search for name, search in self._searches.items() if type(task) in jobs_of(name)), None)

    def _let_the_hunt_have_its_turn(self, work: Work, round: Round) -> None:
        if self._hunt is None and (seed := self._settings.hunt) is not None:
            # No other process has had this lease, so each has searches of its own.
            self._hunt = Hunt(self._engine, self._settings.properties, seed + work.job.lease, self._joined)
        if self._hunt is not None and not work.halted and self._hunt.is_due():
            with work.uncounted():
                violation = self._hunt.take_turn(wants_own=self._settings.keep_going or not round.only_observed)
            work.violations += filter(None, [violation])

    def _offer_the_head_start(self, head_start: HeadStart, task: Task, round: Round) -> None:
        """Only a budget that the probe alone has filled leaves no room to store it."""
        engine = self._engine
        has_room = resident_bytes() + engine.reserve // 2 <= engine.budget
        search = self._search_for(task)
        if search is not None and round == head_start.round and has_room:
            search.go_on_from(head_start.exploration)
        else:
            head_start.drop()
            engine.rebudget()

    def _keep_to_its_share(self) -> None:
        self._head_start = None
        self._limits.memory, threads = self._own_share
        self._engine.limit_memory(self._limits.memory)
        self._engine.team.resize(threads)

    def _enter(self, round: Round) -> None:
        """What the searches hold belongs to the round that they were made for."""
        self._subject.begin(round)
        if round != self._round:
            while self._drop_states():
                pass
            self._round = round
            self._start_searches()

    def _start_searches(self) -> None:
        # A run may go on under another strategy than it began with.
        self._searches = {name: search_of(name)(self._engine, self._assignment) for name in strategies.names()}
        for name, search in self._searches.items():
            self._runners |= dict.fromkeys(jobs_of(name), search.run)
        self._engine.sketch_changes(restart=True)

    def _decide(self, work: Work, task: DecideTask) -> DecideReport:
        def hear(violation: Violation) -> None:
            # The model's own violations are the business of the run's search.
            if violation.requirement is not None:
                work.tell(violation)

        def tick() -> None:
            outer_tick()
            if task.patience is not None and time.monotonic() > began + task.patience and work.sighting is None:
                raise TimeUp

        name, began = self._subject.properties.requirements[task.requirement].name, time.monotonic()
        outer_tick, self._engine.tick = self._engine.tick, tick
        try:
            with findings.heard_by(hear), findings.deciding(name):
                decision = self._subject.decide(task.requirement, self._engine.team.size, task.seed)
        except TimeUp:
            return DecideReport(decision=Decision(verdict="inconclusive"), is_too_slow=True)
        finally:
            self._engine.tick = outer_tick
        return DecideReport(decision=decision, is_too_large=self._subject.is_too_large(decision))

    def _update_misses(self) -> None:
        if (pattern := self._settings.properties.action) is not None:
            self._near_misses = self._near_misses or NearMisses(pattern, self._engine.model)
            self._misses = self._near_misses.current()

    def _new_notes(self) -> list[str]:
        notes = self._engine.model.notes()[self._notes_sent : MAX_NOTES]
        self._notes_sent += len(notes)
        return [note[:MAX_NOTE_LENGTH] for note in notes]

    def _make_room(self) -> bool:
        return self._subject.graph.drop() or self._drop_states() or self._graph_jobs.drop_one()

    def _drop_states(self) -> bool:
        return any(search.drop_one() for search in self._searches.values())
