"""Tries subsystems on the probe's part of the state space.

The first layers of a real search seldom overlap, so they say little. A search to the end of a small part does.
"""

from contextlib import suppress
from typing import NamedTuple

from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.engine.states import StateSet

_MOST_TRANSITIONS = 1 << 20
# A trial is given up at this many visits per state.
_HOPELESS = 8


class Trial(NamedTuple):
    """How an informed search with merging went."""

    # Visits per distinct state.
    repetition: float
    # The largest layer's share of the states, and the states in a mean one.
    largest: float
    mean_layer: float


class Graph:
    """The transitions among the first `size` states that the probe expanded."""

    def __init__(self, engine: Engine, probed: StateSet, size: int) -> None:
        self._engine, self._probed, size = engine, probed, min(size, probed.cursor)
        ffi = engine.ffi
        self._first, self._targets = ffi.new("uint32_t[]", size + 1), engine.new_buffer("uint32_t[]", _MOST_TRANSITIONS)
        self._native = ffi.new("graph_t *", {"first": self._first, "targets": self._targets, "room": _MOST_TRANSITIONS})
        with suppress(OutOfMemory, TablesTooLarge):
            engine.call(engine.kernel.hive_graph, probed.native, size, self._native)

    def try_out(self, mask: int) -> Trial | None:
        """`None` where there is no room or no state to try it on."""
        engine, states = self._engine, self._native.states
        if not states:
            return None
        found = engine.ffi.new("trial_t *")
        try:
            engine.call(
                engine.kernel.hive_trial,
                self._probed.native,
                self._native,
                engine.pack(mask),
                _HOPELESS * states,
                found,
            )
        except OutOfMemory:
            return None
        return Trial(found.explored / found.distinct, found.largest / states, found.explored / found.layers)
