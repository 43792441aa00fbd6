"""`hive prepare`: the paper's P1, which writes the three files of a subsystem."""

from dataclasses import dataclass

from hive_service.runs.preparing.models import components_of, source_of
from hive_service.settings.models import PrepareSettings
from protocol.results import Properties
from protocol.subsystem import Subsystem, Weights
from protocol.subsystem_files import write_subsystem
from worker_client.machine.memory import default_memory
from worker_client.pool.searcher import engine_for
from worker_client.searches.explore import probe
from worker_client.subsystem.extraction import extract, whole
from worker_client.subsystem.probe import choose
from worker_client.text.model_text import model_text


@dataclass(frozen=True)
class Written:
    subsystem: Subsystem
    weights: Weights
    # How the subsystem was chosen.
    notes: list[str]


def prepare(settings: PrepareSettings) -> Written:
    model = model_text(*source_of(settings.model, settings))
    engine = engine_for(model, None)
    engine.limit_memory(default_memory(1))
    notes: list[str] = []
    if settings.whole:
        subsystem = whole(engine, settings.bound)
    else:
        components = components_of(engine.model, settings.subsystem or ())
        if not components:
            exploration = probe(engine, Properties(deadlock=False), True)
            choice = choose(engine, exploration, "informed", [], for_traces=True)
            components, notes = choice.components, choice.notes
        subsystem = extract(engine.model, components, model.digest, settings.bound)
    return Written(subsystem, write_subsystem(settings.output, subsystem), notes)
