"""Runs an informed search of an mCRL2 model in one process, to compare it with a plain one."""

from random import Random

from protocol.results import Properties
from protocol.runs import ModelText, RunSpec, Settings
from tests.simulation import Simulation
from worker_client.pool.searcher import engine_for
from worker_client.subsystem.extraction import MAX_EXTRACTED_TRANSITIONS, extract


def informed_result(text, components, most=MAX_EXTRACTED_TRANSITIONS, merge=True):
    """The result or the failure of a search for deadlocks that keeps going, with its states counted by an audit."""
    model = ModelText(name="test.mcrl2", language="mcrl2", text=text)
    subsystem = extract(engine_for(model, None).model, components, model.digest, most=most)
    settings = Settings(properties=Properties(deadlock=True), keep_going=True, audit=True, components=components)
    spec = RunSpec(model=model, settings=settings, strategy="informed", subsystem=subsystem, merge=merge)
    return Simulation(spec, Random(0), workers=2).run()
