"""One run in the Hive: its plan, joined to the store, the clock and its workers."""

import asyncio
import time
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal, TypeVar

from hive_service.plans.leases import MAX_CRASHES, Lease
from hive_service.plans.plan import Plan
from hive_service.plans.strategy import BadFeedback
from hive_service.server.options import options_of
from hive_service.server.outdated import LastCorrection, shown_result
from hive_service.server.restarts import after_failure
from hive_service.server.segments import Segments
from hive_service.store.models import StoredModel, needs_model
from hive_service.store.records import RunRecord
from hive_service.store.store import Store
from protocol.errors import HiveError
from protocol.jobs import Feedback, Pulse
from protocol.log import Log
from protocol.messages import Terms
from protocol.results import Failure, Result
from protocol.segments import BlockRef
from protocol.status import RunStatus

T = TypeVar("T")
_MAX_COMPLAINTS = 5
# A checkpoint is made when a replay of the journal would take this long, and this many times as long as the last
# checkpoint took to make.
_REPLAY_SECONDS = 2.0
_CHECKPOINT_SPACING = 20


class Run:
    """Events reach it under the Hive's lock. After each, it sends out the plan's new leases, or ends."""

    def __init__(self, name: str, record: RunRecord, store: Store, log: Log, last_correction: LastCorrection) -> None:
        self.name, self.record, self._store, self._log = name, record, store, log
        self._last_correction = last_correction
        # As it was submitted: a new start may take another strategy.
        self._options = options_of(record)
        self.shelf = store.shelf(name)
        self.segments = Segments(name, store, lambda: self.plan)
        # About how long the journal since the last checkpoint would take to replay.
        self.replay_seconds = 0.0
        self._checkpoint_seconds = 0.0
        # The model's text, if it is a stream that the Hive has.
        self.model_file: StoredModel | None = None
        if record.model_bytes and needs_model(record):
            self.model_file = StoredModel(name, store.directory, record.model_bytes)
        # `None` before `start` and after the end.
        self.plan: Plan | None = None
        # Set once the outcome is on disk, and may be shown.
        self.ended = asyncio.Event()
        if record.ended is not None:
            self.ended.set()
        # Whether an end with no answer leaves the run on disk, to go on from there.
        self.resumable = False
        # Whether it has stopped granting leases, for a shutdown.
        self.paused = False

        # The numbers of the workers that it was assigned to. Those that the plan knows have a way to be sent a lease.
        self.crew: set[int] = set()
        self.members: dict[int, Callable[[Lease], None]] = {}
        self.ever_served = False
        self.last_served = self.sated_until = 0.0
        self._complaints: dict[str, str] = {}
        self._crashes_on_loading = 0
        self._seconds = record.seconds
        self._since: float | None = None
        self._on_end: Callable[[Run], None] = lambda run: None
        self._begin_again: Callable[[str, RunRecord], object] = lambda name, record: None

    def reset(self, record: RunRecord) -> None:
        """Forget all work, also on disk. The run then waits for `start`."""
        self.record, self.plan, self._complaints = record, None, {}
        self._seconds, self._since = 0.0, None
        self.shelf = self._store.start_afresh(self.shelf, record)

    def start(
        self, plan: Plan, on_end: Callable[["Run"], None], begin_again: Callable[[str, RunRecord], object]
    ) -> None:
        """`begin_again` is called in place of the end, where a new start mends a failure."""
        self.plan, self._on_end, self._begin_again = plan, on_end, begin_again
        self.ever_served = self.shelf.pages > 0
        self._seconds = max(self._seconds, self.shelf.seconds)
        self._step(lambda plan: None)
        # An earlier Hive, or an earlier start of this run, may have left some.
        self.segments.sweep(at_once=True)

    @property
    def seconds(self) -> float:
        return self._seconds + (0 if self._since is None else time.monotonic() - self._since)

    def count_from(self, moment: float) -> None:
        """Let the run's time begin at this reading of the monotonic clock, not with its first worker."""
        self._seconds, self._since = 0.0, moment

    def time_left(self) -> float | None:
        limit = self.record.spec.time_limit
        return None if limit is None or self._since is None else limit - self.seconds

    @cached_property
    def alphabet_digest(self) -> str | None:
        subsystem = self.record.spec.subsystem
        return subsystem.alphabet.digest if subsystem else None

    def enlist(self, worker: int) -> None:
        self.crew.add(worker)
        self.last_served = time.monotonic()
        if self._since is None:
            self._since = self.last_served

    def join(self, worker: int, grant: Callable[[Lease], None], terms: Terms, encoding: str | None) -> None:
        """Where the run has no model or no encoding yet, the worker's holds from now on, also after a restart."""
        record, spec = self.record, self.record.spec
        if record.model_digest is None:
            record = record.model_copy(update={"model_digest": terms.model})
        if spec.settings.encoding is None and encoding is not None:
            settings = spec.settings.model_copy(update={"encoding": encoding})
            record = record.model_copy(update={"spec": spec.model_copy(update={"settings": settings})})
        if record is not self.record:
            self.record = record
            self._store.save(self.name, record)
        self.ever_served, self._crashes_on_loading = True, 0
        self.members[worker] = grant
        self._step(lambda plan: plan.join(worker, terms.threads))

    def leave(self, worker: int, crashed: bool = False) -> None:
        self.crew.remove(worker)
        self.last_served = time.monotonic()
        if self.members.pop(worker, None) is not None:
            self._step(lambda plan: plan.leave(worker, crashed))
        elif crashed:
            self._crashes_on_loading += 1
            if self._crashes_on_loading >= MAX_CRASHES and not self.members:
                self.fail(Failure(error=f"loading the model has killed {MAX_CRASHES} search processes in a row"))

    def pulse(self, worker: int, pulse: Pulse) -> None:
        if self.plan is not None:
            self.plan.pulse(worker, pulse)

    def keep(self, blocks: Sequence[bytes]) -> list[BlockRef]:
        return self._store.append(self.shelf, blocks)

    def feedback(self, worker: int, feedback: Feedback, blocks: list[BlockRef], last: bool) -> bool:
        """Whether it went into the journal. After its `last`, a worker gets no more. Raises `BadFeedback`."""

        def apply(plan: Plan) -> bool:
            entry = plan.feedback(worker, feedback, blocks)
            if last:
                del self.members[worker]
                plan.leave(worker)
            # The entry that ends a run is left out. The outcome is stored in its place, or else the run is to be
            # resumed, perhaps with more memory or disk, and must not end the same way at once.
            if entry is None or plan.outcome is not None:
                return False
            self._store.journal(self.shelf, entry, self.seconds)
            self._checkpoint_if_due(plan)
            return True

        return bool(self._step(apply))

    def note_hive_time(self, seconds: float) -> None:
        """What one feedback has cost the Hive."""
        self.replay_seconds += seconds
        if self.plan is not None:
            self.plan.note_hive_time(seconds)

    @property
    def stored_bytes(self) -> int:
        return self.shelf.length + self.segments.ledger.size

    def mind_the_disk(self) -> None:
        """Call when blocks have been added."""
        limit = self.record.spec.disk_limit
        if limit is not None and self.stored_bytes > limit:
            self.stop(f"the stored states passed the disk limit of {limit:,} bytes; raise --disk")
        else:
            self.segments.sweep()

    def stop(self, reason: str) -> None:
        self._step(lambda plan: plan.stop(reason))

    def fail(self, failure: Failure, keep: bool = False) -> None:
        """With `keep`, the run stays on disk as it is, and the next Hive tries it again."""
        if self.record.ended is None:
            self._end(failure, keep or self.resumable)

    def complain(self, worker: str, reason: str, consequence: str = "cannot take part") -> None:
        """Show users what keeps a worker from taking its full part."""
        if reason not in self._complaints and len(self._complaints) < _MAX_COMPLAINTS:
            self._complaints[reason] = f"worker {worker} {consequence}: {reason}"

    def status(self, whole: bool) -> RunStatus:
        """Only the `whole` has the strip and the counterexample."""
        record, result, failure, progress = self.record, None, None, None
        state: Literal["queued", "running", "finished", "failed"] = "running"
        if self.ended.is_set():
            result, failure = shown_result(record, self._last_correction), record.failure
            state = "failed" if failure else "finished"
            if result and not whole:
                result = result.outline()
        elif self.plan is not None:
            progress = self.plan.progress(strip=whole)
            notes = [*progress.notes, *self._complaints.values()]
            progress = progress.model_copy(update={"notes": notes, "stored_bytes": self.stored_bytes})
            state = "running" if self.crew else "queued"
        return RunStatus(
            run=self.name,
            model=record.spec.model and record.spec.model.name,
            state=state,
            submitted=record.submitted,
            options=self._options,
            seconds=self.seconds,
            progress=progress,
            result=result,
            failure=failure,
        )

    def _checkpoint_if_due(self, plan: Plan) -> None:
        is_due = self.replay_seconds > max(_REPLAY_SECONDS, _CHECKPOINT_SPACING * self._checkpoint_seconds)
        if is_due and self._store.directory is not None:
            began = time.monotonic()
            self._store.checkpoint(self.shelf, plan.checkpoint())
            self._checkpoint_seconds = time.monotonic() - began
            # The feedback at hand is yet to be counted, with this time in it.
            self.replay_seconds = -self._checkpoint_seconds

    def _step(self, event: Callable[[Plan], T]) -> T | None:
        if (plan := self.plan) is None:
            return None
        try:
            answer = event(plan)
            if plan.outcome is None and not self.paused:
                for lease in plan.dispatch():
                    self.members[lease.worker](lease)
        except BadFeedback:
            raise
        except HiveError as error:
            self.fail(Failure.of(error))
            return None
        except Exception as error:
            # The plan may be half way through a change, so nothing that it says can be trusted any more.
            self._log.warning("internal error", run=self.name, exc_info=error)
            self.fail(Failure(error=f"internal error in the plan, please report it: {error!r}"), keep=True)
            return None
        if (outcome := plan.outcome) is not None:
            self._end(outcome, self.resumable and _is_unfinished(outcome))
        return answer

    def _end(self, outcome: Result | Failure, keep: bool) -> None:
        if isinstance(outcome, Failure) and (again := after_failure(self.record, outcome)):
            self._begin_again(self.name, again)
            return
        self._seconds, self._since, self.plan = self.seconds, None, None
        model = self.record.spec.model
        # The text is needed from now on only to replay a counterexample.
        if model is not None and (isinstance(outcome, Failure) or outcome.violation is None):
            model = model.model_copy(update={"text": ""})
        spec = self.record.spec.model_copy(update={"answer": None, "model": model})
        changes = {"ended": time.time(), "seconds": self._seconds, "spec": spec}
        if isinstance(outcome, Failure):
            changes["failure"] = outcome
            self._log.warning("run failed", run=self.name, error=outcome.error)
        else:
            changes["result"] = outcome.model_copy(update={"seconds": self._seconds})
            self._log.info("run finished", run=self.name, verdict=outcome.verdict, seconds=round(self._seconds, 3))
        self.record = self.record.model_copy(update=changes)
        if not needs_model(self.record):
            self.model_file = None
        if not keep:
            self._store.save(self.name, self.record)
        self._store.forget(self.shelf)
        self.shelf = self._store.shelf(self.name)
        self._store.when_committed(self.ended.set)
        self._on_end(self)


def _is_unfinished(outcome: Result | Failure) -> bool:
    """Whether another sitting may tell more. One violated requirement does not answer the others."""
    if isinstance(outcome, Failure):
        return True
    return "inconclusive" in (outcome.verdict, *(decision.verdict for decision in outcome.requirements))
