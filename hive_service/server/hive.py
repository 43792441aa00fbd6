"""The Hive: its runs and its workers, and which worker serves which run."""

import asyncio
import itertools
import os
import time
from collections import Counter
from collections.abc import Callable

from hive_service.plans.journal import Entry
from hive_service.plans.plan import Plan
from hive_service.server import outdated, sharing
from hive_service.server.meter import Meter
from hive_service.server.restarts import result_so_far, with_findings
from hive_service.server.run import Run
from hive_service.server.worker import Stage, Worker
from hive_service.store.errors import Damaged
from hive_service.store.models import StoredModel
from hive_service.store.records import RunRecord, digest_of
from hive_service.store.store import Store
from protocol.errors import InputError
from protocol.log import Log
from protocol.messages import Goodbye
from protocol.release import RELEASE, is_older
from protocol.results import Failure
from protocol.runs import RunSpec
from protocol.status import HiveStatus, RunStatus
from protocol.subsystem import Subsystem

TICK_SECONDS = 0.25
DRAIN_SECONDS = 5.0
REPLAY_REPORT_SECONDS = 2.0


class Hive:
    """Hold `lock` to call a method that is not a coroutine and changes something."""

    def __init__(
        self,
        store: Store,
        log: Log,
        single: bool = False,
        last_correction: outdated.LastCorrection = outdated.doubting_all,
    ) -> None:
        """A `single` Hive has one run, takes no other, and ends with it."""
        self.store, self.log, self.single = store, log, single
        self.last_correction = last_correction
        self.lock = asyncio.Lock()
        self.meter = Meter()
        # Told the run and the share that is done, as the replay of a journal begins and now and then during it.
        self.on_replay: Callable[[str, float], None] = lambda run, share: None
        self.runs: dict[str, Run] = {}
        self.workers: dict[Worker, None] = {}
        self._active: dict[str, Run] = {}
        self._numbers = itertools.count(1)
        self._draining = False
        self._ticked = time.monotonic()

    def resume_all(self) -> None:
        for name, record in self.store.runs().items():
            if isinstance(record, Damaged):
                stand_in = RunRecord(spec=RunSpec(strategy="handoff"), submitted=0)
                self._register(name, stand_in).fail(Failure.of(record), keep=True)
            else:
                self.resume(name, record)

    def resume(self, name: str, record: RunRecord) -> Run:
        """Blocks while it replays the journal, so it belongs before the first connection."""
        if record.ended is not None:
            return self._register(name, record)
        if record.spec.model is not None and outdated.is_outdated(record, self.last_correction):
            return self.begin_again(name, outdated.begun_again(record))
        run, plan = self._register(name, record), Plan(record.spec)
        try:
            self._replay(run, plan)
        except Damaged as error:
            run.fail(Failure.of(error), keep=True)
        except Exception as error:
            self.log.warning("internal error", run=name, exc_info=error)
            run.fail(Failure(error=f"this release cannot replay the journal of run {name}: {error!r}"), keep=True)
        else:
            self.log.info("run resumed", run=name, jobs=plan.progress().jobs)
            self._start(run, plan)
        return run

    def begin_again(self, name: str, record: RunRecord) -> Run:
        """Drop all that was done for the run of this name, and start it from `record`. Its time runs on."""
        run = self.runs.get(name) or self._register(name, record)
        spent = run.seconds
        run.reset(record.model_copy(update={"seconds": spent}))
        if run.crew:
            run.count_from(time.monotonic() - spent)
        else:
            # The clock stands until a worker comes.
            run.shelf.seconds = spent
        for worker in self.workers:
            worker.declined.pop(name, None)
        self._release_crew(run)
        self.log.info("run started again", run=name, reason=record.spec.notes[-1])
        self._start(run, Plan(record.spec))
        return run

    def complete(self, spec: RunSpec) -> RunSpec:
        """The spec with what only the Hive can fill in."""
        if spec.disk_limit is not None:
            return spec
        return spec.model_copy(update={"disk_limit": self.store.free_bytes_for_states() // 2})

    def new_name(self) -> str:
        # Random names cannot be mistaken for those of an earlier Hive at the same address.
        return next(name for name in iter(lambda: os.urandom(4).hex(), None) if name not in self.runs)

    def add(
        self, plan: Plan, seconds: float = 0.0, release: str = RELEASE, upload: tuple[str, StoredModel] | None = None
    ) -> Run:
        """`release` is the one that prepared the run. `upload` has its model, and the name that this is stored by."""
        name, model_file = upload or (self.new_name(), None)
        spec = plan.spec
        record = RunRecord(
            spec=spec,
            submitted=time.time(),
            seconds=seconds,
            model_digest=digest_of(spec),
            model_bytes=model_file.size if model_file else 0,
            release=release,
        )
        run = self._register(name, record)
        run.model_file = model_file
        self.log.info("run submitted", run=name, model=spec.model and spec.model.name)
        # An answer from the user's own probe needs no worker, so it is only doubted where one is at hand.
        if outdated.is_outdated(record, self.last_correction) and (
            spec.answer is None or (spec.answer.verdict == "holds" and self.workers)
        ):
            return self.begin_again(name, outdated.begun_again(record))
        self.store.save(name, run.record)
        self._start(run, plan)
        return run

    def find(self, name: str) -> Run:
        if name not in self.runs:
            raise InputError(f"the Hive has no run {name!r}; `hive status` lists its runs")
        return self.runs[name]

    def remove(self, run: Run) -> None:
        del self.runs[run.name]
        self.store.save(run.name, None)
        self.log.info("run removed", run=run.name)

    def admit(self, worker: Worker) -> None:
        self.workers[worker] = None
        self.log.info("worker joined", worker=worker.terms.name)
        self.place(worker)

    def forget(self, worker: Worker, cause: str) -> None:
        self.workers.pop(worker, None)
        self.log.info("worker left", worker=worker.terms.name, cause=cause)

    def place(self, worker: Worker) -> None:
        """Give a free worker a run, or let it wait, or send it away."""
        destination, worker.destination = worker.destination, None
        if self._draining:
            return
        terms, wanted = worker.terms, self._wanted(worker)
        if terms.run is not None and terms.run not in self.runs:
            worker.turn_away(Failure(error=f"the Hive has no run {terms.run!r}", exit_code=2))
        elif not wanted:
            if self.single or terms.run is not None or terms.until_idle:
                worker.dismiss(Goodbye(reason="the run has ended", exit_code=0))
        elif able := [run for run in wanted if worker.obstacle(run) is None]:
            now = time.monotonic()
            if destination is None or destination not in able:
                destination = min(able, key=lambda run: (_is_sated(run, now), len(run.crew), run.last_served))
            record = destination.record
            if record.spec.model is None and is_older(record.release, terms.corrected):
                # Only now is the model known. Starting the run places this worker, which is still free.
                self.begin_again(destination.name, outdated.begun_again(record))
            else:
                worker.assign(destination, next(self._numbers))
        else:
            self._reject(worker, wanted)

    def is_behind(self) -> bool:
        """Whether feedback has kept the loop from its clocks, on which heartbeats and the watchdog depend."""
        return time.monotonic() - self._ticked > 3 * TICK_SECONDS

    async def keep_time(self) -> None:
        """Enforce time limits and share the workers out, until cancelled."""
        while True:
            pause, self._ticked = TICK_SECONDS, time.monotonic()
            async with self.lock:
                for run in list(self._active.values()):
                    if (left := run.time_left()) is not None and left <= 0:
                        run.stop(
                            f"the time limit of {run.record.spec.time_limit:g} seconds was reached while searching"
                        )
                    elif left is not None:
                        pause = min(pause, left)
                members = [worker for worker in self.workers if worker.stage is Stage.MEMBER]
                self.meter.sample(len(members), sum(not worker.is_busy for worker in members))
                if len(self._active) > 1 and not self._draining:
                    self._share()
            await asyncio.sleep(pause)

    async def drain(self, patience: float = DRAIN_SECONDS) -> None:
        """Grant nothing more, and give the jobs that are out a little time to come back."""
        async with self.lock:
            self._draining = True
            for run in self._active.values():
                run.paused = True
        for _ in range(int(patience / 0.05)):
            if not any(worker.is_busy for worker in self.workers):
                break
            await asyncio.sleep(0.05)
        async with self.lock:
            # The journal has neither the time of the jobs that are out, nor what they have found.
            for run in self._active.values():
                assert run.plan is not None
                run.record = with_findings(run.record, run.plan).model_copy(update={"seconds": run.seconds})
                self.store.save(run.name, run.record)

    def give_up(self, run: Run, reason: str) -> bool:
        """For a run that cannot go on. If it has found a violation, it ends with that. Says whether it has."""
        result = None if run.plan is None else result_so_far(run.plan, reason)
        if result is None or result.violation is None:
            return False
        run.stop(reason)
        return True

    def status(self) -> HiveStatus:
        return HiveStatus(
            runs=[run.status(whole=False) for run in self.runs.values()],
            workers=[worker.status() for worker in self.workers],
            load=self.meter.load(),
            has_data_directory=self.store.shares_data,
        )

    def run_status(self, run: str) -> RunStatus | None:
        return self.runs[run].status(whole=True) if run in self.runs else None

    def subsystem(self, run: str) -> Subsystem | None:
        return self.runs[run].record.spec.subsystem if run in self.runs else None

    def _register(self, name: str, record: RunRecord) -> Run:
        run = self.runs[name] = Run(name, record, self.store, self.log, self.last_correction)
        run.resumable = self.single
        return run

    def _start(self, run: Run, plan: Plan) -> None:
        self._active[run.name] = run
        run.start(plan, self._ended, self._begin_again_after_failure)
        self._place_free_workers()

    def _begin_again_after_failure(self, name: str, record: RunRecord) -> None:
        plan = self.runs[name].plan
        self.begin_again(name, record if plan is None else with_findings(record, plan))

    def _replay(self, run: Run, plan: Plan) -> None:
        if pages := self.store.journal_pages(run.name):
            self.on_replay(run.name, 0.0)
        began = reported = time.monotonic()
        for item in self.store.replay(run.shelf):
            if isinstance(item, Entry):
                plan.restore(item)
            else:
                plan.resume(item)
                began = time.monotonic()
            if time.monotonic() - reported >= REPLAY_REPORT_SECONDS:
                reported = time.monotonic()
                self.on_replay(run.name, run.shelf.pages / pages)
        run.replay_seconds = time.monotonic() - began
        run.segments.resume(plan)
        # Only the one run of a command can come back with other limits.
        if self.single and plan.try_again():
            self.store.checkpoint(run.shelf, plan.checkpoint())

    def _ended(self, run: Run) -> None:
        del self._active[run.name]
        self._release_crew(run)
        self._place_free_workers()

    def _release_crew(self, run: Run) -> None:
        for worker in list(self.workers):
            if worker.run is run:
                worker.release()

    def _place_free_workers(self) -> None:
        for worker in list(self.workers):
            if worker.stage is Stage.FREE:
                self.place(worker)

    def _wanted(self, worker: Worker) -> list[Run]:
        return [run for run in self._active.values() if worker.terms.run in (None, run.name)]

    def _reject(self, worker: Worker, runs: list[Run]) -> None:
        """The worker can serve none of the runs that there are for it."""
        obstacles = {run: failure for run in runs if (failure := worker.obstacle(run))}
        for run, failure in obstacles.items():
            run.complain(worker.terms.name, failure.error)
        if self.single or worker.terms.run is not None or not any(run.name in worker.declined for run in runs):
            worker.turn_away(obstacles[runs[0]])
            return
        for run, failure in obstacles.items():
            # A run that has work behind it waits for its workers to come back.
            hopeless = not run.ever_served and all(other.obstacle(run) for other in self.workers)
            if hopeless and run.name in worker.declined:
                error = f"no worker can take part in the run: {failure.error}"
                if not self.give_up(run, error):
                    run.fail(failure.model_copy(update={"error": error}))

    def _share(self) -> None:
        now = time.monotonic()
        placed = [(worker, run) for worker in self.workers if (run := worker.counts_for(now))]
        seats = [
            sharing.Seat(
                run=run.name,
                tenure=now - worker.assigned_at,
                idle=now - worker.idle_since if _is_settled(worker) and not worker.is_busy else 0.0,
                movable=_is_settled(worker),
                able={other.name for other in self._wanted(worker) if worker.obstacle(other) is None},
            )
            for worker, run in placed
        ]
        sizes = Counter(seat.run for seat in seats)
        claimants = [run for run in self._active.values() if not (sizes[run.name] and _is_sated(run, now))]
        claimants.sort(key=lambda run: run.last_served)
        for index, name in sharing.moves([run.name for run in claimants], seats).items():
            worker, run = placed[index]
            if seats[index].idle >= sharing.IDLE_SECONDS:
                run.sated_until = now + sharing.SLICE_SECONDS
            if name in self._active:
                worker.move(self._active[name])


def _is_settled(worker: Worker) -> bool:
    return worker.stage is Stage.MEMBER and worker.destination is None


def _is_sated(run: Run, now: float) -> bool:
    """Whether it has lately had workers to spare, and still has some."""
    return bool(run.crew) and now < run.sated_until
