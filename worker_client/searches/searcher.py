"""Runs the jobs of one run in one search process, and keeps what later jobs can use."""

from protocol.errors import HiveError, InputError, RunError
from protocol.jobs import (
    AuditTask,
    Breakdown,
    Feedback,
    Job,
    LayersTask,
    Overflow,
    PathTask,
    RegionTask,
    Report,
    SwarmTask,
    TraceTask,
)
from protocol.limits import MAX_NOTE_LENGTH, MAX_NOTES
from protocol.results import Failure
from protocol.runs import Assignment, ModelText
from protocol.subsystem import Subsystem
from worker_client.engine.blocks import Blocks
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.languages import load
from worker_client.languages.source import Source
from worker_client.searches.audit import count_share
from worker_client.searches.informed import LayerSearch, search_trace
from worker_client.searches.link import Link
from worker_client.searches.paths import rebuild
from worker_client.searches.plain import TABLES_TOO_LARGE
from worker_client.searches.regions import RegionSearch
from worker_client.searches.swarm import search_swarm
from worker_client.searches.work import Work
from worker_client.subsystem.actions import ActionCut

_LEAST_ROOM = 4 << 20


def engine_for(model: ModelText, invariant: str | None) -> Engine:
    return Engine(load(Source(model.name, model.text), model.language, invariant))


class Searcher:
    """Valid for one unbroken membership of one plan: the Hive's record of what it holds ends with that."""

    def __init__(self, assignment: Assignment, engine: Engine, memory: int) -> None:
        """Raises `InputError` if this worker cannot take part in the run."""
        settings = self._settings = assignment.settings
        if settings.encoding not in (None, engine.encoding):
            raise InputError("this worker encodes states differently from the run; use one release of Hive for both")
        self._engine, self._alphabet = engine, assignment.alphabet
        self._blocks = Blocks(engine.model)
        self._regions = RegionSearch(engine, settings)
        self._layers = LayerSearch(engine)
        self._action_cuts: dict[tuple[str, ...], ActionCut] = {}
        self._notes_sent = 0
        engine.sketch_changes(restart=True)
        engine.limit_memory(min(memory, settings.memory or memory))
        # Such a worker would end a run that others could finish. A run's own budget ends it as inconclusive.
        if memory < (settings.memory or 1 << 63) and engine.room < _LEAST_ROOM:
            raise InputError(f"{memory >> 20} MiB leave this worker no room for states; raise its --memory")
        engine.make_room = self._make_room

    def run(self, job: Job, link: Link) -> Feedback:
        engine = self._engine
        work = Work(job, link, engine, self._blocks, self._settings)
        engine.tick = work.tick
        report: Report
        try:
            engine.rebudget()
            report = self._report(work)
        except (OutOfMemory, MemoryError):
            report = Overflow(reason="a job outgrew the memory budget; raise --memory or name a larger --subsystem")
        except TablesTooLarge:
            report = Overflow(reason=TABLES_TOO_LARGE)
        except HiveError as error:
            failure = Failure.of(error)
            report = Breakdown(error=failure.error, exit_code=failure.exit_code)
        finally:
            engine.tick = lambda: None
        return work.feedback(report, self._new_notes())

    def close(self) -> None:
        while self._make_room():
            pass
        self._engine.make_room = lambda: False

    def _new_notes(self) -> list[str]:
        notes = self._engine.model.notes()[self._notes_sent : MAX_NOTES]
        self._notes_sent += len(notes)
        return [note[:MAX_NOTE_LENGTH] for note in notes]

    def _report(self, work: Work) -> Report:
        match task := work.job.task:
            case RegionTask():
                return self._regions.run(work, task)
            case LayersTask():
                return self._layers.run(work, self._actions(task.refined), task)
            case TraceTask():
                return search_trace(work, self._actions([]), task)
            case SwarmTask():
                return search_swarm(work, task)
            case PathTask():
                return rebuild(work, None if task.trace is None else self._actions(task.refined), task)
            case AuditTask():
                return count_share(work, task)

    def _actions(self, refined: list[str]) -> ActionCut:
        if tuple(refined) not in self._action_cuts:
            alphabet = Subsystem.of_anything(refined).alphabet if refined else self._alphabet
            if alphabet is None:
                raise RunError("the Hive sent an informed job, but no subsystem")
            self._action_cuts[tuple(refined)] = ActionCut(self._engine, alphabet)
        return self._action_cuts[tuple(refined)]

    def _make_room(self) -> bool:
        return self._layers.entry_sets.drop_one() or self._regions.drop_one()
