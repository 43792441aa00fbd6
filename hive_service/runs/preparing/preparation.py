"""From settings to a run: the probe, the choice of strategy and subsystem, and its extraction."""

import time
from dataclasses import dataclass
from functools import cached_property, partial

from hive_service.runs.output.saving import Show, report
from hive_service.runs.output.search_progress import shown_progress
from hive_service.runs.preparing.attempt import Attempt
from hive_service.runs.preparing.models import components_of
from hive_service.runs.preparing.solving import solve, solve_formulas_on_one_graph
from hive_service.runs.preparing.spec import spec_of
from hive_service.runs.preparing.threads import search_with_threads
from hive_service.settings.models import RunSettings
from protocol.results import Result
from protocol.runs import ModelText, RunSpec
from protocol.subsystem import Subsystem
from worker_client.engine.engine import Engine
from worker_client.engine.variants import CHEAPEST, COMPLETE
from worker_client.limits import Limits
from worker_client.memory import usable_cores
from worker_client.model import Unwatchable
from worker_client.model_text import model_text, source_for
from worker_client.requirements.subject import Subject
from worker_client.searches.explore import Exploration, explore, probe
from worker_client.subsystem.speed import Crew

# Enough of a search to see a component grow.
_GLANCE_STATES = 500
_GLANCE_SECONDS = 0.25


@dataclass(frozen=True)
class Prepared:
    # A run that is still to be searched, or the answer.
    outcome: RunSpec | Result
    # `None` where a limit ended the preparation. The answer then says so.
    subject: Subject | None
    limits: Limits
    settings: RunSettings
    model: ModelText

    @cached_property
    def spec(self) -> RunSpec:
        """Made only for a Hive, since the first one takes as long to validate as a small model takes to search."""
        if isinstance(self.outcome, RunSpec):
            return self.outcome
        spec = spec_of(self.settings, self.outcome.properties, "handoff", None)
        return spec.model_copy(update={"model": self.model, "answer": self.outcome})


def prepare_run(
    settings: RunSettings,
    show: Show,
    workers: int | None,
    started: float,
    alone: bool = False,
    crew: Crew | None = None,
) -> Prepared:
    """`workers` share this machine; on a cluster it is `None`, and `crew` is the Hive's. `started` is a monotonic time.

    With `alone`, and the way of searching left open, threads try the whole search first. `show` is called only if the
    time limit has to end the process.
    """
    strategy = settings.named_strategy()
    is_for_a_hive = strategy is not None or bool(settings.subsystem)
    threads = workers if alone and not is_for_a_hive else None
    give_up = partial(report, settings=settings, show=show)
    attempt = Attempt(settings, strategy or "probe", started, give_up, 1 if threads else workers or 1)
    model = ModelText(name=settings.model, language="", text="")

    def prepare() -> RunSpec | Result:
        nonlocal model
        model = model_text(*attempt.read())
        attempt.load(source_for(model), model.language, COMPLETE if is_for_a_hive else CHEAPEST)
        while True:
            try:
                return _plan_run(settings, attempt, model, threads, crew or Crew(workers))
            except Unwatchable as limit:
                attempt.standing = attempt.standing.with_solver(limit.requirement)

    outcome = attempt.run(prepare)
    return Prepared(outcome, None if attempt.was_cut_short else attempt.subject, attempt.limits, settings, model)


def _plan_run(
    settings: RunSettings, attempt: Attempt, model: ModelText, threads: int | None, crew: Crew
) -> RunSpec | Result:
    engine, strategy = attempt.engine, settings.named_strategy()
    assert engine is not None
    named = components_of(engine.model, settings.subsystem or ())
    if strategy == "swarm" or (strategy and named):
        return _run_for_hive(settings, attempt, model, named, crew, sample=None)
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
    return _run_for_hive(settings, attempt, model, named, crew, attempt.exploration)


def _probe_in_rounds(attempt: Attempt, engine: Engine) -> None:
    def search(keep_going: bool) -> None:
        probe(engine, attempt.properties, keep_going, attempt.follow)

    attempt.limits.phase = "probing"
    is_round_due = True
    while is_round_due and not attempt.is_settled():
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
            attempt.stop_if_tables_are_full()
            round = attempt.standing.round
            result = search_with_threads(attempt, engine, threads)
            if result is not None or attempt.standing.round == round:
                return result


def _run_for_hive(
    settings: RunSettings, attempt: Attempt, model: ModelText, named: list[str], crew: Crew, sample: Exploration | None
) -> RunSpec:
    """Closes the sample. There is none where nothing is left to choose."""
    # Most runs end before they get here, and start sooner without these.
    from worker_client.subsystem.extraction import extract
    from worker_client.subsystem.probe import Choice, choose

    engine, limits, strategy = attempt.engine, attempt.limits, settings.named_strategy()
    assert engine is not None
    # Here once, and not in each search process that is forked.
    limits.phase = "compiling the model"
    engine.kernel.require(COMPLETE)
    if sample is None:
        assert strategy is not None
        choice = Choice(strategy, named)
    else:
        limits.phase = "choosing a subsystem"
        with sample.states:
            for_traces = settings.bound is not None or not settings.merge
            choice = choose(engine, sample, strategy, named, crew, for_traces)
    probe_states = engine.expansions

    subsystem = None
    if choice.unextracted:
        subsystem = Subsystem.of_anything(choice.components)
    elif choice.strategy == "informed":
        limits.phase = "extracting the subsystem"
        if attempt.exploration is None:
            _glance(engine)
        subsystem = extract(engine.model, choice.components, model.digest, settings.bound)
    spec = spec_of(settings, attempt.properties, choice.strategy, subsystem)
    chosen = {"components": choice.components, "named": bool(named), "encoding": engine.encoding}
    facts = {
        "model": model,
        "settings": spec.settings.model_copy(update=chosen),
        "automatic": strategy is None,
        "fallback": choice.fallback,
        "probe_states": probe_states,
        "probe_violation": attempt.exploration and attempt.exploration.violation,
        "standing": attempt.standing,
        "probe_growth": engine.growth(),
        "notes": [*engine.model.notes(), *attempt.subject.notes, *attempt.notes, *choice.notes],
    }
    return spec.model_copy(update=facts)


def _glance(engine: Engine) -> None:
    """An extraction meets no real state, so with no probe before it, a limit could not say what grows."""
    deadline = time.monotonic() + _GLANCE_SECONDS
    glance = explore(engine, deadlocks=False, action=None, keep_going=False, most=_GLANCE_STATES, deadline=deadline)
    glance.states.close()
