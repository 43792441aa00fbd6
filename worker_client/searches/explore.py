"""The plain search: one layer with an empty subsystem, breadth-first, in this process."""

import time
from dataclasses import dataclass

from worker_client.engine.engine import Engine, Kind, OutOfMemory, TablesTooLarge
from worker_client.engine.states import StateSet


class TimeUp(Exception):
    """Raised from an engine's `tick` to end a search."""


@dataclass
class Exploration:
    """`states` stays open, for counterexamples, output and samples."""

    states: StateSet
    transitions: int = 0
    deadlocks: int = 0
    finding: tuple[Kind, bytes] | None = None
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
) -> Exploration:
    """Search until `most` states are expanded or `time.monotonic` passes `deadline`. The finding is a nearest one."""
    outer_tick = engine.tick

    def tick() -> None:
        outer_tick()
        if deadline is not None and time.monotonic() > deadline:
            raise TimeUp

    result = Exploration(StateSet(engine, keep_levels=True))
    states, native = result.states, engine.native
    native.transitions = native.deadlocks = 0
    engine.tick = tick
    engine.watch(faults=True, deadlocks=deadlocks, action=action)
    try:
        states.add(engine.initial)
        if (state := states.search(most=most)) is not None:
            result.finding = engine.found_kind(state), state
            if result.finding[0] == "action":
                # That trace is one step longer than the way to its state, so a state of this level would beat it.
                engine.watch(faults=True, deadlocks=deadlocks)
                if (state := states.search(one_level=True)) is not None:
                    result.finding = engine.found_kind(state), state
            engine.watch()
            if keep_going:
                states.search(most=None if most is None else max(0, most - states.cursor))
    except (OutOfMemory, TablesTooLarge, TimeUp) as obstacle:
        result.obstacle = obstacle
    finally:
        engine.tick = outer_tick
        engine.watch()
    result.transitions, result.deadlocks = native.transitions, native.deadlocks
    return result
