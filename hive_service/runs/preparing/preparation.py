"""From settings to a run: the probe, and then either the rest of the search or the way to a Hive."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from hive_service.runs.output.saving import Show, report
from hive_service.runs.output.search_progress import shown_progress
from hive_service.runs.preparing.attempt import Attempt, Steps
from hive_service.runs.preparing.hunting import Hunting
from hive_service.runs.preparing.models import ReadModel, components_of
from hive_service.runs.preparing.solving import Solvers
from hive_service.settings.models import RunSettings
from protocol.controller import RunStep, Searched
from protocol.results import Result
from worker_client.engine.variants import CHEAPEST, COMPLETE
from worker_client.limits import Limits
from worker_client.machine.memory import default_memory, usable_cores
from worker_client.requirements.subject import Subject
from worker_client.searches.explore import Exploration, probe
from worker_client.subsystem.speed import Cluster
from worker_client.text.source import Source

if TYPE_CHECKING:
    from hive_service.runs.preparing.handover import Handover
    from protocol.runs import RunSpec


@dataclass(frozen=True)
class Prepared:
    # A run that is still to be searched, or the answer.
    outcome: "RunSpec | Result"
    # `None` where a limit ended the preparation. The answer then says so.
    subject: Subject | None
    limits: Limits
    settings: RunSettings
    model: ReadModel
    # Its process still lives if the run is to be searched.
    handover: "Handover | None"

    @cached_property
    def spec(self) -> "RunSpec":
        """Made only for a Hive, since the first one takes as long to validate as a small model takes to search."""
        from hive_service.runs.preparing.spec import spec_of

        if not isinstance(self.outcome, Result):
            return self.outcome
        spec = spec_of(self.settings, self.outcome.properties, "handoff", None)
        return spec.model_copy(update={"model": self.model.text, "answer": self.outcome})


def prepare_run(
    settings: RunSettings,
    show: Show,
    workers: int | None,
    started: float,
    alone: bool = False,
    cluster: Cluster | None = None,
) -> Prepared:
    """`workers` share this machine; for a Hive elsewhere it is `None`, with a `cluster`. `started` is a monotonic time.

    With `alone`, and the way of searching left open, threads try the whole search first. `show` is called only if the
    time limit has to end the process.
    """
    strategy = settings.named_strategy()
    is_for_a_hive = strategy is not None or bool(settings.subsystem)
    # More threads than cores would only wait for each other.
    threads = min(workers, usable_cores()) if workers and alone and not is_for_a_hive else None
    memory = settings.memory or default_memory(1 if threads else workers or 1)
    attempt = Attempt(settings, strategy or "probe", started, memory)
    model = ReadModel(Source(settings.model, ""), language="")
    preparation: _Preparation | None = None

    def prepare() -> "RunSpec | Result":
        nonlocal model
        model = ReadModel(*attempt.read())
        return attempt.with_enough_room(load_and_plan)

    def load_and_plan() -> "RunSpec | Result":
        nonlocal preparation
        attempt.load(model.source, model.language, COMPLETE if is_for_a_hive else CHEAPEST)
        preparation = _Preparation(settings, attempt, model, cluster or Cluster(workers))
        return attempt.take_steps(preparation.steps(threads))

    outcome = attempt.run(prepare, partial(report, settings=settings, show=show))
    handover = preparation.handover if preparation else None
    if handover is not None and isinstance(outcome, Result):
        handover.process.end()
    return Prepared(outcome, attempt.subject_if_fit(), attempt.limits, settings, model, handover)


class _Preparation:
    """What this process does about each step of a run, once the model is loaded."""

    def __init__(self, settings: RunSettings, attempt: Attempt, model: ReadModel, cluster: Cluster) -> None:
        self._settings, self._attempt, self._model, self._cluster = settings, attempt, model, cluster
        self._named = components_of(attempt.engine.model, settings.subsystem or (), may_take_slots=True)
        self.handover: Handover | None = None
        self._hunting = Hunting(attempt, settings.seed, settings.hunt)

    def steps(self, threads: int | None) -> "Steps[RunSpec | Result]":
        """With no `threads` of its own, it leaves all but the probe to a Hive."""
        attempt = self._attempt
        if self._settings.named_strategy() or self._named:
            return dict.fromkeys(RunStep, self._as_named)
        steps: Steps[RunSpec | Result] = {
            RunStep.PROBE: self._probe_and_hunt,
            RunStep.SOLVE: self._from_the_probe,
            RunStep.SPREAD: self._in_regions,
            RunStep.SEARCH: self._from_the_probe,
            RunStep.END: attempt.result,
        }
        if threads is None:
            return steps
        steps[RunStep.PROBE] = partial(self._probe_and_hunt, threads_follow=threads > 1)
        solvers = Solvers(attempt, threads, self._settings.seed, has_a_hive=True)
        self._showing_progress(solvers.solve_formulas_on_one_graph)
        steps[RunStep.SOLVE] = partial(self._showing_progress, solvers.solve)
        steps[RunStep.SEARCH] = partial(self._search, threads)
        return steps

    def _showing_progress(self, work: Callable[[], None]) -> None:
        with shown_progress(self._attempt.engine), self._hunting.beside():
            work()

    def _probe_and_hunt(self, threads_follow: bool = False) -> None:
        probe = partial(self._probe, lists=self._attempt.controller.lists_violations, threads_follow=threads_follow)
        with self._hunting.beside():
            self._attempt.search(probe, otherwise=Searched.PROBED)

    def _probe(self, keep_going: bool, lists: bool = False, threads_follow: bool = False) -> None:
        attempt = self._attempt
        attempt.limits.phase = "probing"
        probe(attempt.engine, attempt.properties, keep_going, attempt.follow, lists, threads_follow)

    def _search(self, threads: int) -> "RunSpec | Result | None":
        from hive_service.runs.preparing.threads import search_with_threads

        attempt = self._attempt
        attempt.stop_if_tables_are_full()
        attempt.describe("handoff")
        attempt.limits.phase = "searching"
        with attempt.limits.delegated():
            outcome = search_with_threads(attempt, self._hunting, self._model, threads)
            self.handover = None if isinstance(outcome, Result) else outcome
        attempt.limits.check_stop()
        if isinstance(outcome, Result):
            return outcome
        if outcome is None:
            return None if attempt.controller.searched is Searched.NOTHING else self._from_the_probe()
        attempt.drop_the_states()
        return self._for_hive(sample=None)

    def _as_named(self) -> "RunSpec":
        strategy = self._settings.named_strategy()
        if strategy == "swarm" or (strategy and self._named):
            return self._for_hive(sample=None)
        # The search that is named is to find the violations, so this probe only takes a sample.
        self._attempt.subject.begin(self._attempt.controller.round)
        self._probe(self._settings.keep_going or strategy is not None)
        return self._from_the_probe()

    def _from_the_probe(self) -> "RunSpec":
        self._attempt.stop_if_tables_are_full()
        return self._for_hive(self._attempt.exploration)

    def _in_regions(self) -> "RunSpec":
        """With no sample the strategy is `handoff`, whose regions the requirements then share."""
        self._attempt.subject.graph.drop()
        self._attempt.drop_the_states()
        return self._for_hive(sample=None)

    def _for_hive(self, sample: Exploration | None) -> "RunSpec":
        from hive_service.runs.preparing.for_hive import run_for_hive

        return run_for_hive(self._settings, self._attempt, self._model.text, self._named, self._cluster, sample)
