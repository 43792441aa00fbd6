"""The probe: a short plain search, and the choice of strategy and subsystem that it leads to."""

import time
from dataclasses import dataclass

from protocol.results import Properties
from protocol.runs import Strategy
from worker_client.engine.engine import Engine
from worker_client.searches.explore import Exploration, explore
from worker_client.subsystem.choice import Candidate, survey

PROBE_STATES = 1 << 16
PROBE_SECONDS = 5.0


@dataclass(frozen=True)
class Choice:
    strategy: Strategy
    components: list[str]
    notes: list[str]


def probe(engine: Engine, properties: Properties, keep_going: bool, deadline: float | None) -> Exploration:
    end = time.monotonic() + PROBE_SECONDS
    return explore(
        engine,
        deadlocks=properties.deadlock,
        action=properties.action,
        keep_going=keep_going,
        most=PROBE_STATES,
        deadline=min(end, deadline or end),
    )


def choose(
    engine: Engine, exploration: Exploration, strategy: Strategy | None, named: list[str], workers: int | None
) -> Choice:
    subsystems = [tuple(named)] if named else [(component.name,) for component in engine.model.components]
    best: Candidate = min(survey(engine, exploration.states, subsystems), key=lambda c: c.handoff_cost)
    return Choice(strategy or "handoff", list(best.components), [])
