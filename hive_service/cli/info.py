"""`hive info`: what a model is made of, and how its subsystems rank."""

import argparse
import json

from hive_service.cli import options
from hive_service.runs.models import source_of
from hive_service.streams import say, say_table
from hive_service.wording import printable
from protocol.results import Properties
from worker_client.engine.engine import Engine
from worker_client.languages import load
from worker_client.memory import default_memory
from worker_client.searches.explore import PROBE_STATES, probe
from worker_client.subsystem.choice import Candidate, for_handoff, for_informed
from worker_client.subsystem.parts import shared_variables
from worker_client.subsystem.trial import Graph

EXAMPLE = "hive info docs/examples/drm.mcrl2"

_SHOWN_ACTIONS = 40
_RANKED = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    source, language = source_of(arguments)
    model = load(source, language)
    engine = Engine(model)
    engine.limit_memory(default_memory(1))
    exploration = probe(engine, Properties(deadlock=False), keep_going=True)
    graph = Graph(engine, exploration.states, PROBE_STATES)
    rankings = {
        "handoff": [candidate.tried(engine, graph) for candidate in for_handoff(engine, exploration.states)[:_RANKED]],
        "informed": for_informed(engine, exploration.states, graph),
    }
    components, actions = [component.name for component in model.components], list(model.actions())
    variables = shared_variables(model)
    if arguments.json:
        facts = {
            "language": language,
            "components": components,
            "variables": variables,
            "actions": actions,
            "state_bytes": model.state_bytes,
            "states": len(exploration.states) if exploration.exhaustive else None,
            "ranking": {strategy: list(map(_figures, ranking)) for strategy, ranking in rankings.items()},
        }
        print(json.dumps(facts))
        return 0

    more = f" and {len(actions) - _SHOWN_ACTIONS} more (--json lists all)" * (len(actions) > _SHOWN_ACTIONS)
    say(printable(f"{source.name} ({language})"))
    summary = [
        ("components", printable(", ".join(components))),
        *([("variables", printable(", ".join(variables)))] if variables else []),
        ("actions", printable(", ".join(actions[:_SHOWN_ACTIONS]) + more)),
        ("state width", f"{model.state_bytes} bytes"),
        ("states", f"{'' if exploration.exhaustive else 'at least '}{len(exploration.states):,}"),
    ]
    say_table(summary, heading=False)
    for strategy, ranking in rankings.items():
        say()
        say(f"Subsystems for {strategy}, best first, from a probe of {exploration.states.cursor:,} states:")
        say_table([("subsystem", "job size", "shipped per state", "repetition", "parallelism"), *map(_row, ranking)])
    return 0


def _figures(candidate: Candidate) -> dict[str, object]:
    return {
        "subsystem": candidate.components,
        "job_size": candidate.job_size,
        "shipped": candidate.shipped,
        "repetition": candidate.trial and candidate.trial.repetition,
        "parallelism": candidate.parallelism,
    }


def _row(candidate: Candidate) -> tuple[str, ...]:
    repetition = f"{candidate.trial.repetition:.2f}" if candidate.trial else "-"
    name = printable(",".join(candidate.components))
    return name, f"{candidate.job_size:.0%}", f"{candidate.shipped:.2f}", repetition, f"{candidate.parallelism:.0f}"
