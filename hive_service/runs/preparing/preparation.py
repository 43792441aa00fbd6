"""From settings to a run: the probe, and then either the rest of the search or the way to a Hive."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from hive_service.runs.output.saving import Show, report
from hive_service.runs.output.search_progress import shown_progress
from hive_service.runs.preparing.attempt import Attempt, Steps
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
    threads = workers if alone and not is_for_a_hive else None
    memory = settings.memory or default_memory(1 if threads else workers or 1)
    attempt = Attempt(settings, strategy or "probe", started, memory)
    model = ReadModel(Source(settings.model, ""), language="")

    def prepare() -> "RunSpec | Result":
        nonlocal model
        model = ReadModel(*attempt.read())
        return attempt.with_enough_room(load_and_plan)

    def load_and_plan() -> "RunSpec | Result":
        attempt.load(model.source, model.language, COMPLETE if is_for_a_hive else CHEAPEST)
        return attempt.take_steps(_steps_of(settings, attempt, model, threads, cluster or Cluster(workers)))

    outcome = attempt.run(prepare, partial(report, settings=settings, show=show))
    return Prepared(outcome, attempt.subject_if_fit(), attempt.limits, settings, model)


def _steps_of(
    settings: RunSettings, attempt: Attempt, model: ReadModel, workers: int | None, cluster: Cluster
) -> "Steps[RunSpec | Result]":
    """What this process does about each step. With no `workers` of its own, it leaves all but the probe to a Hive."""
    engine, strategy = attempt.engine, settings.named_strategy()
    named = components_of(engine.model, settings.subsystem or ())

    def probe_the_round(keep_going: bool) -> None:
        attempt.limits.phase = "probing"
        probe(engine, attempt.properties, keep_going, attempt.follow)

    def for_hive(sample: Exploration | None) -> "RunSpec":
        from hive_service.runs.preparing.for_hive import run_for_hive

        return run_for_hive(settings, attempt, model.text, named, cluster, sample)

    def from_the_probe() -> "RunSpec":
        attempt.stop_if_tables_are_full()
        return for_hive(attempt.exploration)

    def as_named() -> "RunSpec":
        if strategy == "swarm" or (strategy and named):
            return for_hive(sample=None)
        # The search that is named is to find the violations, so this probe only takes a sample.
        attempt.subject.begin(attempt.controller.round)
        probe_the_round(settings.keep_going or strategy is not None)
        return from_the_probe()

    if strategy or named:
        return dict.fromkeys(RunStep, as_named)
    steps: Steps[RunSpec | Result] = {
        RunStep.PROBE: partial(attempt.search, probe_the_round, otherwise=Searched.PROBED),
        RunStep.SOLVE: from_the_probe,
        RunStep.SEARCH: from_the_probe,
        RunStep.END: attempt.result,
    }
    if workers is None:
        return steps
    # More threads than cores would only wait for each other.
    threads = min(workers, usable_cores())
    solvers = Solvers(attempt, threads, settings.seed)

    def solve() -> None:
        with shown_progress(engine):
            solvers.solve()

    def search() -> "RunSpec | Result | None":
        from hive_service.runs.preparing.threads import search_with_threads

        attempt.stop_if_tables_are_full()
        result = search_with_threads(attempt, threads)
        if result is not None or attempt.controller.searched is Searched.NOTHING:
            return result
        attempt.limit_memory(settings.memory or default_memory(workers))
        return from_the_probe()

    with shown_progress(engine):
        solvers.solve_formulas_on_one_graph()
    return steps | {RunStep.SOLVE: solve, RunStep.SEARCH: search}
