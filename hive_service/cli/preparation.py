"""From a command's arguments to a run: the probe, the choice of strategy and subsystem, and its extraction."""

import argparse
import time
from dataclasses import dataclass

from hive_service.cli.models import components_of, properties_of, source_of
from protocol.errors import InputError, RunError
from protocol.results import Result
from protocol.runs import ModelText, RunSpec, Settings, Strategy
from protocol.subsystem import Subsystem
from worker_client.engine.engine import Engine
from worker_client.languages import load
from worker_client.languages.source import Source
from worker_client.memory import default_memory
from worker_client.searches.counterexample import replay
from worker_client.searches.plain import plain_result
from worker_client.subsystem.extraction import extract
from worker_client.subsystem.probe import Choice, choose, probe


@dataclass(frozen=True)
class Prepared:
    spec: RunSpec
    engine: Engine


def read_model(arguments: argparse.Namespace) -> ModelText:
    source, language = source_of(arguments)
    return ModelText(name=source.name, language=language, text=source.text)


def prepare_run(arguments: argparse.Namespace, workers: int | None) -> Prepared:
    """`workers` is `None` where the number is not known, as on a cluster."""
    started = time.monotonic()
    strategy, model = _strategy(arguments), read_model(arguments)
    loaded = load(Source(model.name, model.text), model.language, arguments.invariant)
    named = components_of(loaded, arguments.subsystem or ())
    engine = Engine(loaded)
    engine.limit_memory(arguments.memory or default_memory(workers or 1))
    properties = properties_of(arguments)

    if strategy == "swarm" or (strategy and named):
        choice = Choice(strategy, named)
    else:
        deadline = arguments.time_limit and started + arguments.time_limit
        exploration = probe(engine, properties, arguments.keep_going or strategy is not None, deadline)
        with exploration.states:
            settled = exploration.exhaustive or (exploration.finding and not arguments.keep_going)
            if strategy is None and not named and settled:
                answer = plain_result(engine, exploration, properties, "probe")
                facts = {"model": model.name, "seconds": time.monotonic() - started}
                settled_run = {"model": model, "answer": answer.model_copy(update=facts)}
                return Prepared(_spec(arguments, "handoff", None).model_copy(update=settled_run), engine)
            choice = choose(engine, exploration, strategy, named)

    subsystem = None
    if choice.unextracted and arguments.bound is None and not arguments.no_merge:
        subsystem = Subsystem.of_anything(choice.components)
    elif choice.strategy == "informed":
        subsystem = extract(loaded, choice.components, model.digest, arguments.bound)
    spec = _spec(arguments, choice.strategy, subsystem)
    settings = {"components": choice.components, "named": bool(named), "encoding": engine.encoding}
    facts = {
        "model": model,
        "settings": spec.settings.model_copy(update=settings),
        "automatic": strategy is None,
        "refinement": choice.refinement if arguments.bound is None else [],
        "probe_states": engine.expansions,
        "notes": [*loaded.notes(), *choice.notes],
    }
    return Prepared(spec.model_copy(update=facts), engine)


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
