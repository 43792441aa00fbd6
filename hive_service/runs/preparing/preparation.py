"""From settings to a run: the probe, and then either the rest of the search or the way to a Hive."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from hive_service.runs.output.saving import Show, report
from hive_service.runs.output.search_progress import shown_progress
from hive_service.runs.preparing.attempt import Attempt
from hive_service.runs.preparing.models import ReadModel, components_of
from hive_service.runs.preparing.solving import solve, solve_formulas_on_one_graph
from hive_service.settings.models import RunSettings
from protocol.results import Result
from worker_client.engine.engine import Engine
from worker_client.engine.variants import CHEAPEST, COMPLETE
from worker_client.limits import Limits
from worker_client.machine.memory import usable_cores
from worker_client.model import Unwatchable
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
    give_up = partial(report, settings=settings, show=show)
    attempt = Attempt(settings, strategy or "probe", started, give_up, 1 if threads else workers or 1)
    model = ReadModel(Source(settings.model, ""), language="")

    def prepare() -> "RunSpec | Result":
        nonlocal model
        model = ReadModel(*attempt.read())
        return attempt.with_enough_room(load_and_plan)

    def load_and_plan() -> "RunSpec | Result":
        attempt.load(model.source, model.language, COMPLETE if is_for_a_hive else CHEAPEST)
        while True:
            try:
                return _plan_run(settings, attempt, model, threads, cluster or Cluster(workers))
            except Unwatchable as limit:
                attempt.standing = attempt.standing.after_giving_up(limit.requirement)

    outcome = attempt.run(prepare)
    return Prepared(outcome, None if attempt.was_cut_short else attempt.subject, attempt.limits, settings, model)


def _plan_run(
    settings: RunSettings, attempt: Attempt, model: ReadModel, threads: int | None, cluster: Cluster
) -> "RunSpec | Result":
    engine, strategy = attempt.engine, settings.named_strategy()
    assert engine is not None
    named = components_of(engine.model, settings.subsystem or ())

    def for_hive(sample: Exploration | None) -> "RunSpec":
        from hive_service.runs.preparing.for_hive import run_for_hive

        return run_for_hive(settings, attempt, model.text, named, cluster, sample)

    if strategy == "swarm" or (strategy and named):
        return for_hive(sample=None)
    if strategy or named:
        # The search that is named is to find the violations, so this probe only takes a sample.
        attempt.limits.phase = "probing"
        attempt.subject.begin(attempt.standing.round)
        probe(engine, attempt.properties, attempt.keep_going or strategy is not None, attempt.follow)
    elif threads:
        if (result := _search_alone(attempt, engine, threads)) is not None:
            return result
        attempt.share_memory(threads)
    else:
        _probe_in_rounds(attempt, engine)
        if attempt.is_ended() or (attempt.is_settled() and not attempt.standing.unsolved):
            return attempt.result()
    attempt.stop_if_tables_are_full()
    return for_hive(attempt.exploration)


def _probe_in_rounds(attempt: Attempt, engine: Engine) -> None:
    def search(keep_going: bool) -> None:
        probe(engine, attempt.properties, keep_going, attempt.follow)

    attempt.limits.phase = "probing"
    is_round_due = True
    while is_round_due and attempt.is_probe_due():
        is_round_due = attempt.search_round(search)


def _search_alone(attempt: Attempt, engine: Engine, workers: int) -> Result | None:
    """The run with no Hive. `None` if workers have to divide the states; the attempt then ends with a probe."""
    # More threads than cores would only wait for each other.
    threads = min(workers, usable_cores())
    with shown_progress(engine):
        solve_formulas_on_one_graph(attempt)
    while True:
        _probe_in_rounds(attempt, engine)
        if attempt.standing.unsolved and not attempt.is_ended():
            with shown_progress(engine):
                solve(attempt, threads)
        elif attempt.is_settled():
            return attempt.result()
        else:
            from hive_service.runs.preparing.threads import search_with_threads

            attempt.stop_if_tables_are_full()
            round = attempt.standing.round
            result = search_with_threads(attempt, engine, threads)
            if result is not None or attempt.standing.round == round:
                return result
