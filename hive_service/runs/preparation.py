"""From a command's arguments to a run: the probe, the choice of strategy and subsystem, and its extraction."""

import argparse
import time
from dataclasses import dataclass
from functools import cached_property

from hive_service.runs.attempt import Attempt
from hive_service.runs.models import components_of, properties_of, source_of
from hive_service.runs.threads import search_with_threads
from protocol.errors import InputError, RunError
from protocol.results import Result
from protocol.runs import ModelText, RunSpec, Settings, Strategy
from protocol.subsystem import Subsystem
from worker_client.engine.engine import Engine, TablesTooLarge
from worker_client.limits import LimitMet, Limits
from worker_client.memory import resident_bytes
from worker_client.model_text import model_text, source_for
from worker_client.searches.counterexample import replay
from worker_client.searches.explore import Exploration, explore, probe
from worker_client.subsystem.speed import Crew

# Enough of a search to see a component grow.
_GLANCE_STATES = 500
_GLANCE_SECONDS = 0.25
# A run that has used up its limits still gets this much to replay its counterexample.
_REPLAY_SECONDS = 1.0
_REPLAY_BYTES = 8 << 20


@dataclass(frozen=True)
class Prepared:
    # A run that is still to be searched, or the answer.
    outcome: RunSpec | Result
    # `None` where a limit ended the preparation. The answer then says so.
    engine: Engine | None
    limits: Limits
    arguments: argparse.Namespace
    model: ModelText

    @cached_property
    def spec(self) -> RunSpec:
        """Made only for a Hive, since the first one takes as long to validate as a small model takes to search."""
        if isinstance(self.outcome, RunSpec):
            return self.outcome
        return _spec(self.arguments, "handoff", None).model_copy(update={"model": self.model, "answer": self.outcome})


def read_model(arguments: argparse.Namespace) -> ModelText:
    return model_text(*source_of(arguments))


def prepare_run(
    arguments: argparse.Namespace, workers: int | None, started: float, alone: bool = False, crew: Crew | None = None
) -> Prepared:
    """`workers` share this machine; on a cluster it is `None`, and `crew` is the Hive's. `started` is a monotonic time.

    With `alone`, and the way of searching left open, threads try the whole search first.
    """
    strategy = _strategy(arguments)
    threads = workers if alone and strategy is None and not arguments.subsystem else None
    attempt = Attempt(arguments, strategy or "probe", started, 1 if threads else workers or 1)
    model = ModelText(name=arguments.model, language="", text="")

    def prepare() -> RunSpec | Result:
        nonlocal model
        model = model_text(*attempt.read())
        engine = attempt.load(source_for(model), model.language)
        return _plan_run(attempt, engine, model, strategy, threads, crew or Crew(workers))

    outcome = attempt.run(prepare)
    return Prepared(outcome, None if attempt.was_cut_short else attempt.engine, attempt.limits, arguments, model)


def _plan_run(
    attempt: Attempt, engine: Engine, model: ModelText, strategy: Strategy | None, threads: int | None, crew: Crew
) -> RunSpec | Result:
    named = components_of(engine.model, attempt.arguments.subsystem or ())
    if strategy == "swarm" or (strategy and named):
        return _run_for_hive(attempt, engine, model, strategy, named, crew, sample=None)
    attempt.limits.phase = "probing"
    keep_going = attempt.arguments.keep_going or strategy is not None
    probed = probe(engine, attempt.properties, keep_going, attempt.follow)
    if strategy is None and not named and attempt.is_settled():
        with probed.states:
            return attempt.result()
    if isinstance(probed.obstacle, TablesTooLarge):
        # No way of dividing the states makes the tables smaller.
        raise attempt.limits.memory_met()
    if threads:
        if (result := search_with_threads(attempt, engine, probed, threads)) is not None:
            probed.states.close()
            return result
        attempt.share_memory(threads)
    return _run_for_hive(attempt, engine, model, strategy, named, crew, probed)


def _run_for_hive(
    attempt: Attempt,
    engine: Engine,
    model: ModelText,
    strategy: Strategy | None,
    named: list[str],
    crew: Crew,
    sample: Exploration | None,
) -> RunSpec:
    """Closes the sample. There is none where nothing is left to choose."""
    # Most runs end before they get here, and start sooner without these.
    from worker_client.subsystem.extraction import extract
    from worker_client.subsystem.probe import Choice, choose

    arguments, limits = attempt.arguments, attempt.limits
    if sample is None:
        assert strategy is not None
        choice = Choice(strategy, named)
    else:
        limits.phase = "choosing a subsystem"
        with sample.states:
            for_traces = arguments.bound is not None or arguments.no_merge
            choice = choose(engine, sample, strategy, named, crew, for_traces)
    probe_states = engine.expansions

    subsystem = None
    if choice.unextracted:
        subsystem = Subsystem.of_anything(choice.components)
    elif choice.strategy == "informed":
        limits.phase = "extracting the subsystem"
        if attempt.exploration is None:
            _glance(engine)
        subsystem = extract(engine.model, choice.components, model.digest, arguments.bound)
    spec = _spec(arguments, choice.strategy, subsystem)
    settings = {"components": choice.components, "named": bool(named), "encoding": engine.encoding}
    facts = {
        "model": model,
        "settings": spec.settings.model_copy(update=settings),
        "automatic": strategy is None,
        "fallback": choice.fallback,
        "probe_states": probe_states,
        "probe_violation": attempt.exploration and attempt.exploration.violation,
        "probe_growth": engine.growth(),
        "notes": [*engine.model.notes(), *attempt.notes, *choice.notes],
    }
    return spec.model_copy(update=facts)


def _glance(engine: Engine) -> None:
    """An extraction meets no real state, so with no probe before it, a limit could not say what grows."""
    deadline = time.monotonic() + _GLANCE_SECONDS
    glance = explore(engine, deadlocks=False, action=None, keep_going=False, most=_GLANCE_STATES, deadline=deadline)
    glance.states.close()


def subsystem_run(arguments: argparse.Namespace, subsystem: Subsystem) -> RunSpec:
    """The paper's run: a Hive that has the subsystem, and workers that have the model."""
    return _spec(arguments, "informed", subsystem)


def confirm(engine: Engine, result: Result) -> None:
    """Replay a result's counterexample on the model, before anyone sees it."""
    try:
        if result.violation is not None:
            engine.limit_memory(None)
            replay(engine, result.properties, result.violation)
    except InputError as error:
        raise RunError(f"a worker sent a counterexample that does not replay: {error}") from None


def confirmed(prepared: Prepared, result: Result) -> Result:
    """`confirm`, within the run's limits. The search checked each step too, so the violation stands if they end it."""
    engine, spent = prepared.engine, prepared.limits
    if engine is None or result.violation is None:
        return result
    now = time.monotonic()
    seconds = None if spent.deadline is None else max(spent.deadline - now, _REPLAY_SECONDS)
    memory = spent.memory and max(spent.memory, resident_bytes() + _REPLAY_BYTES)
    try:
        Limits(memory, seconds, now).enforce(lambda: confirm(engine, result))
    except LimitMet:
        note = "the run's limits cut the replay of the counterexample short; `hive replay` checks all of it"
        return result.model_copy(update={"notes": [*result.notes, note]})
    return result


def _strategy(arguments: argparse.Namespace) -> Strategy | None:
    """The strategy that the options name or imply; `None` leaves it to the probe."""
    implied: list[tuple[str, bool, Strategy]] = [
        ("--bound", arguments.bound is not None, "informed"),
        ("--no-merge", arguments.no_merge, "informed"),
        ("--bitstate", arguments.bitstate, "swarm"),
        ("--searches", arguments.searches is not None, "swarm"),
    ]
    strategy: Strategy | None = None if arguments.strategy == "auto" else arguments.strategy
    for option, given, needed in implied:
        if given and strategy not in (None, needed):
            raise InputError(f"{option} belongs to --strategy {needed}, not to {strategy}")
        strategy = needed if given else strategy
    if strategy == "swarm" and arguments.subsystem:
        raise InputError("a swarm has no subsystem; drop --subsystem, or use --strategy informed")
    if arguments.bitstate and arguments.audit:
        raise InputError("--audit needs the visited states, which --bitstate does not keep")
    return strategy


def _spec(arguments: argparse.Namespace, strategy: Strategy, subsystem: Subsystem | None) -> RunSpec:
    return RunSpec(
        settings=Settings(
            properties=properties_of(arguments),
            keep_going=arguments.keep_going,
            audit=arguments.audit,
            components=subsystem.alphabet.components if subsystem else [],
            memory=arguments.memory,
        ),
        strategy=strategy,
        subsystem=subsystem,
        merge=not arguments.no_merge,
        selection=arguments.selection,
        bitstate=getattr(arguments, "bitstate", False),
        searches=getattr(arguments, "searches", None),
        seed=arguments.seed,
        time_limit=arguments.time_limit,
        disk_limit=arguments.disk,
    )
