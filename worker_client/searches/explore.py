"""The plain search: one layer with an empty subsystem, breadth-first, in this process."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from protocol.results import Properties, Violation
from worker_client.engine.engine import Engine, Kind, OutOfMemory, TablesTooLarge
from worker_client.engine.states import StateSet
from worker_client.searches.counterexample import Walk, violation_at

PROBE_STATES = 1 << 16
PROBE_SECONDS = 5.0


class TimeUp(Exception):
    """A search has run for as long as it was meant to. Unlike a limit, this leaves the engine fit for more."""


@dataclass
class Exploration:
    """`states` stays open, for output and samples. The other fields can be read at any time."""

    states: StateSet
    states_found: int = 0
    transitions: int = 0
    deadlocks: int = 0
    finding: tuple[Kind, bytes] | None = None
    # Rebuilt before the search goes on, so that no limit can cost it.
    violation: Violation | None = None
    # What ended the search early, other than a violation or the number of states asked for.
    obstacle: OutOfMemory | TablesTooLarge | TimeUp | None = None

    @property
    def exhaustive(self) -> bool:
        return self.obstacle is None and not self.states.pending


def explore(
    engine: Engine,
    *,
    deadlocks: bool,
    action: str | None,
    keep_going: bool,
    most: int | None = None,
    deadline: float | None = None,
    on_start: Callable[[Exploration], None] = lambda exploration: None,
) -> Exploration:
    """Search until `most` states are expanded or `time.monotonic` passes `deadline`. The finding is a nearest one."""
    result = Exploration(StateSet(engine, keep_levels=True))
    states, native, outer_tick = result.states, engine.native, engine.tick
    on_start(result)

    def tick() -> None:
        result.states_found = len(states)
        outer_tick()
        if deadline is not None and time.monotonic() > deadline:
            raise TimeUp

    native.transitions = native.deadlocks = 0
    engine.tick = tick
    engine.watch(faults=True, deadlocks=deadlocks, action=action)
    try:
        states.add(engine.initial)
        if (state := states.search(most=most)) is not None:
            if _record_finding(engine, result, state, action) == "action":
                # That trace is one step longer than the way to its state, so a state of this level would beat it.
                engine.watch(faults=True, deadlocks=deadlocks)
                if (state := states.search(one_level=True)) is not None:
                    _record_finding(engine, result, state, action)
            engine.watch()
            if keep_going:
                states.search(most=None if most is None else max(0, most - states.cursor))
    except (OutOfMemory, TablesTooLarge, TimeUp) as obstacle:
        result.obstacle = obstacle
    finally:
        result.states_found = len(states)
        engine.tick = outer_tick
        engine.watch()
    result.transitions, result.deadlocks = native.transitions, native.deadlocks
    return result


def probe(
    engine: Engine,
    properties: Properties,
    keep_going: bool,
    on_start: Callable[[Exploration], None] = lambda exploration: None,
) -> Exploration:
    """A short search, which settles a small model and gives a sample of a large one."""
    return explore(
        engine,
        deadlocks=properties.deadlock,
        action=properties.action,
        keep_going=keep_going,
        most=PROBE_STATES,
        deadline=time.monotonic() + PROBE_SECONDS,
        on_start=on_start,
    )


def _record_finding(engine: Engine, exploration: Exploration, state: bytes, action: str | None) -> Kind:
    kind = engine.found_kind(state)
    exploration.finding = kind, state
    walk = Walk(engine, state)
    walk.by_levels(exploration.states)
    exploration.violation = violation_at(engine, Properties(action=action), kind, walk.path())
    return kind
