"""Turns a plain search into a result."""

from protocol.results import Properties, Result, verdict_of
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.memory import peak_resident_bytes
from worker_client.searches.counterexample import Walk, violation_at
from worker_client.searches.explore import Exploration, TimeUp

TABLES_TOO_LARGE = (
    "the components' own local states fill the memory budget, so one of them may be infinite; "
    "bound its data, or raise --memory"
)
_REASONS = {
    OutOfMemory: "the states outgrew the memory budget; raise --memory, or use `hive check`, which divides them",
    TablesTooLarge: TABLES_TOO_LARGE,
    TimeUp: "the time limit was reached",
}


def plain_result(engine: Engine, exploration: Exploration, properties: Properties, strategy: str) -> Result:
    states, exhaustive, violation = exploration.states, exploration.exhaustive, None
    if exploration.finding:
        kind, state = exploration.finding
        walk = Walk(engine, state)
        walk.by_levels(states)
        violation = violation_at(engine, properties, kind, walk.path())
    return Result(
        verdict=verdict_of(violation, exhaustive),
        exhaustive=exhaustive,
        reason=_REASONS[type(exploration.obstacle)] if exploration.obstacle else None,
        strategy=strategy,
        states=len(states) if exhaustive else None,
        transitions=exploration.transitions if exhaustive else None,
        deadlocks=exploration.deadlocks if exhaustive else None,
        states_estimate=None if exhaustive else len(states),
        explored_states=engine.expansions,
        jobs=1,
        max_job_states=len(states),
        peak_worker_bytes=peak_resident_bytes(),
        violation=violation,
        properties=properties,
        notes=list(engine.model.notes()),
    )
