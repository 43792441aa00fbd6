"""The hunt: short depth-first searches and random walks, in turns beside a proof, for bugs that lie deep.

It keeps a few bits for each state and forgets them after each search, so it proves nothing. Nothing of it shows in a
run's counts. The lengths of its searches follow Luby, Sinclair and Zuckerman (*Optimal speedup of Las Vegas
algorithms*, 1993), so each order of magnitude of depth gets about the same time.
"""

import contextlib
import time
from collections.abc import Generator
from typing import Any

from protocol.errors import HiveError
from protocol.results import Properties, Violation, ViolationKey
from worker_client.abilities.built import Observing
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.searches import findings
from worker_client.searches.counterexample import shortened, sightings_at, violation_at
from worker_client.searches.descents import Descents
from worker_client.searches.listing import Listing

# Until then the breadth-first search has all the time, so a check that it can end within a second has a shortest trace:
# rebuilding and replaying that take the rest of the second. The other figure counts from the start of that search,
# which a compile may have held up.
_FIRST_TURN_SECONDS = 0.8
_HEAD_START_SECONDS = 0.1
# After t seconds the hunt may have taken 0.05 t^0.6: 5% of a second, 2% of ten seconds, and 0.2% of an hour.
_FIRST_SHARE = 0.05
_GROWTH = 0.6
# A turn is put off until it can be this share of all before it.
_LEAST_TURN = 0.15
# The proof needs the same tables, so the time in which Python fills them counts only in part.
_SHARE_OF_SUPPLIES = 0.25
_LEAST_STATES = 1024
_SLICE = 4096
_BYTES_PER_STATE = 4
_ANY_LENGTH = 1 << 62
_SHORTENING_STATES = 100_000
# Of the time that the hunt has had so far, which it may spend once more on a shorter way to a violation.
_SHORTENING_SHARE = 0.5
_SEED_STRIDE = 12 << 20


class Hunt:
    def __init__(self, engine: Engine, properties: Properties, seed: int, started: float) -> None:
        """`started` is when the run began, as a reading of the monotonic clock."""
        self._engine, self._properties, self._started = engine, properties, started
        self._first_turn = max(started + _FIRST_TURN_SECONDS, time.monotonic() + _HEAD_START_SECONDS)
        self._spent, self._batches, self._seed = 0.0, 0, seed * _SEED_STRIDE
        self._found: set[tuple[str | None, ViolationKey]] = set()
        self._listing: Listing | None = None

    def is_due(self) -> bool:
        return time.monotonic() >= self._first_turn and self._allowance() > (1 + _LEAST_TURN) * self._spent

    def take_turn(self, wants_own: bool) -> Violation | None:
        """One that it has not found before. It follows the engine's round, and leaves any other search as it was.

        Unless it `wants_own`, it looks only for the observer's objections.
        """
        engine, began = self._engine, self._clock()
        end = began + self._allowance() - self._spent
        self._listing = self._listing or Listing(engine, self._properties)
        try:
            with engine.aside():
                while self._clock() < end:
                    self._batches += 1
                    with contextlib.closing(self._search(wants_own, _luby(self._batches), end)) as found:
                        new = next((pair for pair in found if _name(pair[0]) not in self._found), None)
                    if new is not None:
                        return self._counterexample(*new)
            return None
        finally:
            self._spent += self._clock() - began

    def _allowance(self) -> float:
        return float(_FIRST_SHARE * (time.monotonic() - self._started) ** _GROWTH)

    def _clock(self) -> float:
        return time.monotonic() - (1 - _SHARE_OF_SUPPLIES) * self._engine.supply_seconds

    def _counterexample(self, sighting: Violation, path: bytes) -> Violation:
        engine = self._engine
        self._found.add(_name(sighting))
        findings.tell(sighting)
        path = self._shortest(sighting, path)
        with contextlib.suppress(HiveError):
            path = shortened(engine, path, _SHORTENING_STATES)
        return violation_at(engine, self._properties, sighting.kind, path, sighting.detail)

    def _shortest(self, wanted: Violation, path: bytes) -> bytes:
        """Other searches, which turn back sooner, may get there with fewer steps of components that do not matter."""
        end = self._clock() + _SHORTENING_SHARE * self._allowance()
        while self._clock() < end and (steps := len(path) // self._engine.width - 1) > 1:
            scale = 1 + 2 * steps // _LEAST_STATES
            for sighting, other in self._search(wanted.requirement is None, scale, end, most_steps=steps - 1):
                if _name(sighting) == _name(wanted) and len(other) < len(path):
                    path = other
        return path

    def _search(
        self, wants_own: bool, scale: int, end: float, most_steps: int = _ANY_LENGTH
    ) -> Generator[tuple[Violation, bytes], None, None]:
        """One search on each thread. An error of the model, or a lack of room, is left for the proof to come to."""
        engine, kernel, count = self._engine, self._engine.kernel, self._engine.team.size
        most_states, most_bytes = scale * _LEAST_STATES, engine.reserve // 2 // count
        bit_bytes = 1 << max(6, min(most_states * _BYTES_PER_STATE, most_bytes // 2).bit_length() - 1)
        seed, self._seed = self._seed % (1 << 63), self._seed + count
        assert self._listing is not None
        self._listing.clear()

        def advance(native: Any) -> int:
            left = most_states - descents.counts(descents.foremost).searched
            is_over = left <= 0 or self._clock() >= end
            status: int = (
                kernel.DONE if is_over else kernel.hive_swarm(native, descents.native, min(left, _SLICE, engine.slice))
            )
            return kernel.DONE if status == kernel.FULL else status

        with (
            contextlib.suppress(HiveError, OutOfMemory, TablesTooLarge),
            self._listing.in_use() if wants_own else contextlib.nullcontext(),
            Descents(engine, count, seed, bit_bytes) as descents,
        ):
            kernel.hive_swarm_hunt(descents.native, most_bytes, most_steps)
            engine.watch(faults=engine.model.find_ability(Observing) is not None)
            engine.native.only_objections = True
            while (status := engine.call(advance)) != kernel.DONE:
                for _, path in descents.found() if status == kernel.FOUND else ():
                    for sighting in sightings_at(engine, self._properties, path[-engine.width :], objections=True):
                        if wants_own or sighting.requirement is not None:
                            yield sighting, path


def _name(violation: Violation) -> tuple[str | None, ViolationKey]:
    return violation.requirement, violation.key


def _luby(number: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, 1 and so on, from number 1."""
    while number & (number + 1):
        number -= (1 << number.bit_length() - 1) - 1
    return (number + 1) // 2
