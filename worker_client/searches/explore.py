"""The plain search: one layer with an empty subsystem, breadth-first, in this process."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from protocol.results import Properties, Violation, ViolationKind
from worker_client.abilities.built import Folding
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.engine.states import StateSet
from worker_client.searches import findings
from worker_client.searches.counterexample import Walk, sighting_at, violation_at
from worker_client.searches.listing import Listing

PROBE_STATES = 1 << 16
PROBE_SECONDS = 5.0
_COSTLY_PROBE_STATES = 1 << 12


class TimeUp(Exception):
    """A search has run for as long as it was meant to. Unlike a limit, this leaves the engine fit for more."""


@dataclass
class Exploration:
    """`states` stays open, for output and samples. The other fields can be read at any time."""

    states: StateSet
    states_found: int = 0
    transitions: int = 0
    deadlocks: int = 0
    cut_steps: int = 0
    finding: tuple[ViolationKind, bytes] | None = None
    # Rebuilt before the search goes on, so that no limit can cost it.
    violation: Violation | None = None
    # What ended the search early, other than a violation or the number of states asked for.
    obstacle: OutOfMemory | TablesTooLarge | TimeUp | None = None
    # Where each further violation is to be told too.
    listing: Listing | None = None
    # Whether it has a finding, and is still at work on that.
    is_stopping: bool = False
    # Whether it is rebuilding what the listing has, which its deadline must not cut short.
    is_listing: bool = False

    @property
    def exhaustive(self) -> bool:
        """False once the states are closed."""
        return self.obstacle is None and self.states.is_open and not self.states.pending

    def restore_counts(self, engine: Engine) -> None:
        """For a search that goes on from here."""
        native = engine.native
        native.transitions, native.deadlocks, native.cut_steps = self.transitions, self.deadlocks, self.cut_steps


def explore(
    engine: Engine,
    *,
    deadlocks: bool,
    action: str | None,
    keep_going: bool,
    most: int | None = None,
    deadline: float | None = None,
    on_start: Callable[[Exploration], None] = lambda exploration: None,
    lists: bool = False,
) -> Exploration:
    """Search until `most` states are expanded or `time.monotonic` passes `deadline`. The finding is a nearest one.

    If it `lists`, it tells `findings` of every other violation too, each with a shortest trace.
    """
    properties = Properties(deadlock=deadlocks, action=action)
    result = Exploration(StateSet(engine, keep_levels=True), listing=Listing(engine, properties) if lists else None)
    states = result.states
    on_start(result)
    engine.native.transitions = engine.native.deadlocks = engine.native.cut_steps = 0
    search = partial(_search_until, states, most)
    with _recording(engine, result, deadline):
        states.add(engine.initial)
        _find(engine, result, search, properties, keep_going)
    return result


def finish(engine: Engine, probed: Exploration, properties: Properties, keep_going: bool, threads: int) -> None:
    """Go on with a probe, which must be the engine's last search, on several threads."""
    if probed.finding is not None and probed.violation is None:
        # With the obstacle gone, nothing would keep this finding from being taken for "holds".
        return
    probed.obstacle = None
    with _recording(engine, probed, None), engine.team.of(threads):
        _find(engine, probed, partial(_search_until, probed.states, None), properties, keep_going)


def advance(engine: Engine, exploration: Exploration, properties: Properties, more: int, watches: bool = True) -> None:
    """Expand about `more` further states, also past a violation. Other searches may have used the engine meanwhile."""
    if exploration.finding is not None and exploration.violation is None:
        # The obstacle stays, as in `finish`.
        return
    states, stop = exploration.states, exploration.states.cursor + more
    exploration.obstacle = None
    exploration.restore_counts(engine)
    with _recording(engine, exploration, None):
        if watches:
            _find(engine, exploration, partial(_search_until, states, stop), properties, keep_going=True)
        else:
            engine.watch()
            _search_until(states, stop, one_level=False)


def probe(
    engine: Engine,
    properties: Properties,
    keep_going: bool,
    on_start: Callable[[Exploration], None] = lambda exploration: None,
    lists: bool = False,
    threads_follow: bool = False,
) -> Exploration:
    """A short search, which settles a small model and gives a sample of a large one."""
    # Under a view the order of the search may change the states, so it stays fixed for as long as usual.
    folding = engine.model.find_ability(Folding)
    is_brief = threads_follow and engine.model.has_costly_states and not (folding and folding.has_view)
    return explore(
        engine,
        deadlocks=properties.deadlock,
        action=properties.action,
        keep_going=keep_going,
        most=_COSTLY_PROBE_STATES if is_brief else PROBE_STATES,
        deadline=time.monotonic() + PROBE_SECONDS,
        on_start=on_start,
        lists=lists,
    )


@contextlib.contextmanager
def _recording(engine: Engine, exploration: Exploration, deadline: float | None) -> Iterator[None]:
    """Keeps the exploration's figures up to date, and notes an obstacle in place of raising it."""
    outer_tick = engine.tick

    def tick() -> None:
        exploration.states_found = len(exploration.states)
        outer_tick()
        if deadline is not None and time.monotonic() > deadline and not exploration.is_listing:
            raise TimeUp

    engine.tick = tick
    try:
        yield
    except (OutOfMemory, TablesTooLarge, TimeUp) as obstacle:
        exploration.obstacle = obstacle
    finally:
        exploration.states_found = len(exploration.states)
        engine.tick = outer_tick
        engine.watch()
        exploration.transitions, exploration.deadlocks = engine.native.transitions, engine.native.deadlocks
        exploration.cut_steps = engine.native.cut_steps


def _search_until(states: StateSet, stop: int | None, one_level: bool) -> bytes | None:
    """A level that is under way may go on past `stop`."""
    left = None if stop is None or one_level else max(0, stop - states.cursor)
    return states.search(most=left, one_level=one_level)


def _find(
    engine: Engine,
    exploration: Exploration,
    search: Callable[[bool], bytes | None],
    properties: Properties,
    keep_going: bool,
) -> None:
    """`search` is told whether to stay within the level that is under way."""
    with _telling_the_listed(engine, exploration, properties.action):
        if exploration.finding is None:
            engine.watch(faults=True, deadlocks=properties.deadlock, action=properties.action)
            if (state := search(False)) is None:
                return
            try:
                exploration.is_stopping = True
                if _record_finding(engine, exploration, state, properties.action) == "action":
                    # That trace is one step longer than the way to its state, so a state of this level would beat it.
                    engine.watch(faults=True, deadlocks=properties.deadlock)
                    if (state := search(True)) is not None:
                        _record_finding(engine, exploration, state, properties.action)
            finally:
                exploration.is_stopping = False
        engine.watch()
        if keep_going:
            search(False)


@contextlib.contextmanager
def _telling_the_listed(engine: Engine, exploration: Exploration, action: str | None) -> Iterator[None]:
    if (listing := exploration.listing) is None:
        yield
        return
    outer_tick = engine.tick

    def tell_the_news() -> None:
        exploration.is_listing = True
        try:
            for sighting, state in list(map(_told, listing.news())):
                if exploration.violation is None or exploration.violation.key != sighting.key:
                    findings.tell(_rebuilt(engine, exploration, sighting, state, action))
        finally:
            exploration.is_listing = False

    def tick() -> None:
        if not (exploration.is_listing or exploration.is_stopping):
            tell_the_news()
        outer_tick()

    engine.tick = tick
    try:
        with listing.in_use():
            yield
    except OutOfMemory:
        tell_the_news()
        raise
    else:
        tell_the_news()
    finally:
        engine.tick = outer_tick


def _told(news: tuple[Violation, bytes]) -> tuple[Violation, bytes]:
    findings.tell(news[0])
    return news


def _rebuilt(
    engine: Engine, exploration: Exploration, sighting: Violation, state: bytes, action: str | None
) -> Violation:
    walk = Walk(engine, state)
    walk.by_levels(exploration.states)
    return violation_at(engine, Properties(action=action), sighting.kind, walk.path(), sighting.detail)


def _record_finding(engine: Engine, exploration: Exploration, state: bytes, action: str | None) -> ViolationKind:
    kind = engine.found_kind(state)
    exploration.finding = kind, state
    findings.tell(sighting := sighting_at(engine, kind, state))
    exploration.violation = _rebuilt(engine, exploration, sighting, state, action)
    findings.tell(exploration.violation)
    return kind
