"""The end of preparing a run that a Hive has to search: the choice of strategy and subsystem, and its extraction."""

import time
from contextlib import suppress

from hive_service.runs.preparing.attempt import Attempt
from hive_service.runs.preparing.spec import spec_of
from hive_service.settings.models import RunSettings
from protocol.errors import InputError
from protocol.runs import ModelText, RunSpec
from protocol.subsystem import Subsystem
from worker_client.abilities.built import Slotting
from worker_client.engine.engine import Engine
from worker_client.engine.variants import COMPLETE
from worker_client.searches.explore import PROBE_STATES, Exploration, explore
from worker_client.subsystem.extraction import extract
from worker_client.subsystem.probe import Choice, choose
from worker_client.subsystem.speed import Cluster

# Enough of a search to see a component grow.
_GLANCE_STATES = 500
_GLANCE_SECONDS = 0.25


def run_for_hive(
    settings: RunSettings,
    attempt: Attempt,
    model: ModelText,
    named: list[str],
    cluster: Cluster,
    sample: Exploration | None,
) -> RunSpec:
    """Closes the sample. There is none where nothing is left to choose, as after a handover."""
    engine, limits, strategy = attempt.engine, attempt.limits, settings.named_strategy()
    # Here once, and not in each search process that is forked.
    limits.phase = "compiling the model"
    engine.kernel.require(COMPLETE)
    if sample is None:
        choice = Choice(strategy or "handoff", named)
    else:
        limits.phase = "choosing a subsystem"
        with sample.states:
            for_traces = settings.bound is not None or not settings.merge
            choice = choose(engine, sample, strategy, named, cluster, for_traces)
    probe_states = engine.expansions
    if attempt.exploration is None and engine.model.find_ability(Slotting):
        # With no probe, this is the one chance to see that the tables are too slow. A fault is for the search to find.
        with suppress(InputError):
            _glance(engine, PROBE_STATES)
    if attempt.exploration is None or sample is not None:
        engine.review_slots(is_last=True)

    subsystem = None
    if choice.unextracted:
        subsystem = Subsystem.of_anything(choice.components)
    elif choice.strategy == "informed":
        limits.phase = "extracting the subsystem"
        if attempt.exploration is None:
            _glance(engine, _GLANCE_STATES)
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
        "standing": attempt.controller.standing,
        "coverage": attempt.subject.coverage(),
        "probe_growth": engine.growth(),
        "notes": [*engine.model.notes(), *attempt.subject.notes, *attempt.notes, *choice.notes],
    }
    return spec.model_copy(update=facts)


def _glance(engine: Engine, most: int) -> None:
    """An extraction meets no real state, so with no probe before it, a limit could not say what grows."""
    deadline = time.monotonic() + _GLANCE_SECONDS
    glance = explore(engine, deadlocks=False, action=None, keep_going=False, most=most, deadline=deadline)
    glance.states.close()
