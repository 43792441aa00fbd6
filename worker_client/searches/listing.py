"""Keeps a state for each different violation while a search goes on, for `--keep-going` and for the hunt."""

import contextlib
from collections.abc import Iterator

from protocol.results import Properties, Violation, ViolationKey
from worker_client.engine.engine import Engine
from worker_client.searches.counterexample import sightings_at


class Listing:
    def __init__(self, engine: Engine, properties: Properties) -> None:
        self._engine, self._properties = engine, properties
        self._states = engine.new_buffer("char[]", engine.kernel.MOST_LISTED * engine.width)
        self._native = engine.ffi.new("listing_t *", {"states": self._states, "has_deadlocks": properties.deadlock})
        self._read = 0
        self._known: set[ViolationKey] = set()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        with self._engine.listing_into(self._native, self._properties.action):
            yield

    def clear(self) -> None:
        self._native.keys[0 : len(self._native.keys)] = [0] * len(self._native.keys)
        self._read, self._known = 0, set()

    def news(self) -> Iterator[tuple[Violation, bytes]]:
        """Each violation since the last call, with no trace, and the first state that showed it."""
        engine, keys = self._engine, self._native.keys
        while self._read < len(keys) and keys[self._read]:
            state = engine.ffi.unpack(self._states + self._read * engine.width, engine.width)
            self._read += 1
            for sighting in sightings_at(engine, self._properties, state):
                if sighting.key not in self._known:
                    self._known.add(sighting.key)
                    yield sighting, state
