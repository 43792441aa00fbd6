"""`hive simulate`: random runs of a model, or one that the user steers."""

import random
from collections.abc import Callable

from hive_service.runs.preparing.models import source_of
from hive_service.runs.preparing.properties import violations_of
from hive_service.runs.replay import saved_result
from hive_service.settings.models import SimulateSettings
from hive_service.wording import counted, omission
from protocol.errors import InputError
from protocol.results import Properties, Simulation, Violation
from worker_client.abilities.built import Folding
from worker_client.engine.engine import Engine
from worker_client.languages import languages
from worker_client.requirements.subject import load_subject
from worker_client.searches.simulation import Simulator


def simulate(settings: SimulateSettings, show: Callable[[Simulation], None]) -> int:
    simulator = _at_the_start(settings)
    if settings.interactive:
        from hive_service.runs.steering import Steering

        Steering(simulator, random.Random(settings.seed)).run()
        violation, seed = simulator.violation(), settings.seed
    else:
        violation, seed = _walk(simulator, settings)
    is_at_the_violation = violation is not None and len(violation.trace) >= len(simulator)
    simulation = Simulation(
        model=settings.model,
        trace=violation.trace if violation and is_at_the_violation else simulator.trace(),
        state=violation.state if violation and is_at_the_violation else simulator.values(),
        violation=violation,
        seed=seed,
        runs=seed - settings.seed + 1,
        ending=_ending(simulator, is_at_the_violation, settings),
        notes=list(simulator.engine.model.notes()),
    )
    show(simulation)
    return simulation.exit_code


def _at_the_start(settings: SimulateSettings) -> Simulator:
    source, language = source_of(settings.model, settings)
    # Such a model has no assertions to speak of, and watches its own safety properties at no cost.
    is_configured = languages()[language].is_configured

    def load(properties: Properties) -> Engine:
        subject = load_subject(source, language, properties.model_copy(update={"own": is_configured}))
        subject.begin(subject.first_standing().round)
        if folding := subject.engine.model.find_ability(Folding):
            folding.unfold_for_good()
        return subject.engine

    asked = violations_of(settings).model_copy(update={"deadlock_is_default": settings.deadlock is None})
    if settings.from_ is None:
        return Simulator(load, asked)
    from worker_client.searches.unreducing import unreduced_run

    result = saved_result(settings.from_)
    assert result.violation is not None
    if result.violation.omitted_steps:
        raise InputError(f"{settings.from_} lacks its counterexample: {omission(result.violation)}")
    room = result.properties_for(result.violation).room
    simulator = Simulator(load, asked.model_copy(update={"room": room}))
    simulator.follow(unreduced_run(simulator.engine, result.violation, result.reduced))
    return simulator


def _walk(simulator: Simulator, settings: SimulateSettings) -> tuple[Violation | None, int]:
    """Stops at the end of the first run that has a violation, or else of the last. Gives that run's seed too."""
    start = len(simulator)
    for seed in range(settings.seed, settings.seed + settings.runs):
        chance = random.Random(seed)
        simulator.go_back_to(start)
        simulator.walk(chance, settings.steps)
        if (violation := simulator.violation()) is not None:
            if settings.keep_going:
                simulator.walk(chance, start + settings.steps - len(simulator), stops=False)
            return violation, seed
    return None, seed


def _ending(simulator: Simulator, is_at_the_violation: bool, settings: SimulateSettings) -> str:
    expansion = simulator.expansion()
    if is_at_the_violation:
        return "it has met a violation"
    if not expansion.successors:
        return "all components have ended" if expansion.terminated else "no step is possible"
    return "the user has ended it" if settings.interactive else f"it has had its {counted(settings.steps, 'step')}"
