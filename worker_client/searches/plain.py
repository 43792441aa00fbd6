"""Turns a plain search into a result."""

from protocol.reasons import UNREBUILT, with_growth
from protocol.results import Properties, Result, verdict_of
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.machine.memory import peak_resident_bytes
from worker_client.searches.explore import Exploration, TimeUp

TABLES_TOO_LARGE = "the components' own local states fill the memory budget; raise --memory"
_REASONS = {
    OutOfMemory: "the states outgrew the memory budget; raise --memory, or use `hive check`, which divides them",
    TablesTooLarge: TABLES_TOO_LARGE,
    TimeUp: "the search was cut short",
}


def plain_result(engine: Engine, exploration: Exploration, properties: Properties, strategy: str) -> Result:
    reason = _REASONS[type(exploration.obstacle)] if exploration.obstacle else None
    result = partial_result(engine, exploration, properties, strategy, reason)
    if not exploration.exhaustive:
        return result
    whole = {
        "verdict": verdict_of(exploration.violation, exhaustive=True),
        "exhaustive": True,
        "states": exploration.states_found,
        "transitions": exploration.transitions,
        "deadlocks": exploration.deadlocks,
        "cut_steps": exploration.cut_steps,
        "states_estimate": None,
    }
    return result.model_copy(update=whole)


def partial_result(
    engine: Engine | None, exploration: Exploration | None, properties: Properties, strategy: str, reason: str | None
) -> Result:
    """What is known so far. It runs nothing of the model, so a limit may have struck at any point."""
    violation = exploration.violation if exploration else None
    if reason is not None and exploration and exploration.finding and violation is None:
        reason += f"; {UNREBUILT}"
    if reason is not None and engine is not None:
        reason = with_growth(reason, engine.growth())
    states = exploration.states_found if exploration else 0
    # A solver expands states with no exploration.
    explored = engine.expansions if engine else 0
    return Result(
        verdict=verdict_of(violation, exhaustive=False),
        exhaustive=False,
        reason=reason,
        strategy=strategy,
        states_estimate=states,
        explored_states=explored,
        jobs=1 if exploration or explored else 0,
        max_job_states=states,
        peak_worker_bytes=peak_resident_bytes(),
        violation=violation,
        properties=properties,
        notes=list(engine.model.notes()) if engine else [],
    )
