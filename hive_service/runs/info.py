"""`hive info`: what a model is made of, and how its subsystems rank."""

from dataclasses import dataclass

from hive_service.runs.preparing.models import source_of
from hive_service.settings.groups import ModelFile
from protocol.errors import Outgrown
from protocol.results import Properties
from worker_client.engine.engine import Engine
from worker_client.engine.variants import COMPLETE
from worker_client.languages import load
from worker_client.machine.memory import default_memory
from worker_client.model import Model
from worker_client.searches.explore import PROBE_STATES, probe
from worker_client.subsystem.choice import Candidate, for_handoff, for_informed
from worker_client.subsystem.parts import shared_variables
from worker_client.subsystem.trial import ProbedGraph

_RANKED = 8


@dataclass(frozen=True)
class Facts:
    name: str
    language: str
    components: list[str]
    variables: list[str]
    actions: list[str]
    state_bytes: int
    # The states that the probe found, those that it expanded, and whether they are all.
    states: int
    probed: int
    exhaustive: bool
    # For each strategy that has a subsystem, best first.
    rankings: dict[str, list[Candidate]]


def describe(settings: ModelFile) -> Facts:
    source, language = source_of(settings.model, settings)
    room = 0
    while True:
        try:
            return _facts(load(source, language, room=room), source.name, language)
        except Outgrown as lack:
            room = lack.room


def _facts(model: Model, name: str, language: str) -> Facts:
    engine = Engine(model, least=COMPLETE)
    engine.limit_memory(default_memory(1))
    exploration = probe(engine, Properties(deadlock=False), keep_going=True)
    graph = ProbedGraph(engine, exploration.states, PROBE_STATES)
    rankings = {
        "handoff": [candidate.tried(engine, graph) for candidate in for_handoff(engine, exploration.states)[:_RANKED]],
        "informed": for_informed(engine, exploration.states, graph),
    }
    return Facts(
        name=name,
        language=language,
        components=[component.name for component in model.components],
        variables=shared_variables(model),
        actions=list(model.actions()),
        state_bytes=model.state_bytes,
        states=len(exploration.states) - engine.model.has_root,
        probed=max(0, exploration.states.cursor - engine.model.has_root),
        exhaustive=exploration.exhaustive,
        rankings=rankings,
    )
