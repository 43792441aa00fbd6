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


class ProbedGraph:
    """The transitions among the first `size` states that the probe expanded.

    Given a `crew`, trials are those of so many workers that skip what they know. That saves little in a large one.
    """

    def __init__(self, engine: Engine, probed: StateSet, size: int, crew: int | None = None) -> None:
        self._crew = crew if crew and crew <= engine.kernel.TRIAL_CREW else 0
        self._engine, self._probed, size = engine, probed, min(size, probed.cursor)
        ffi = engine.ffi
        self._first, self._targets = ffi.new("uint32_t[]", size + 1), engine.new_buffer("uint32_t[]", _MOST_TRANSITIONS)
        self._native = ffi.new("graph_t *", {"first": self._first, "targets": self._targets, "room": _MOST_TRANSITIONS})
        with suppress(OutOfMemory, TablesTooLarge):
            engine.call(engine.kernel.hive_graph, probed.native, size, self._native)

    def __len__(self) -> int:
        return int(self._native.states)

    def try_out(self, mask: int, size: int | None = None) -> Trial | None:
        """A trial on the first `size` states, or on all. `None` where there is no room or no state to try it on."""
        engine, states = self._engine, min(len(self), size or len(self))
        if not states:
            return None
        part = engine.ffi.new("graph_t *", {"first": self._first, "targets": self._targets, "states": states})
        found, most = engine.ffi.new("trial_t *"), _HOPELESS * states
        try:
            engine.call(engine.kernel.hive_trial, self._probed.native, part, engine.pack(mask), most, self._crew, found)
        except OutOfMemory:
            return None
        return Trial(found.explored / found.distinct, found.largest / states, found.explored / found.layers)
