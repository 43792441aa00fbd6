"""Tries subsystems on the probe's part of the state space.

The first layers of a real search seldom overlap, so they say little. A search to the end of a small part does.
"""

from contextlib import suppress
from typing import NamedTuple

from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.engine.states import StateSet

_MOST_TRANSITIONS = 1 << 20
# Their number is looked at after so many states, and sooner as it nears the most.
_STRIDE = 256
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
    """The transitions among the first `size` states that the probe expanded, which it searches again.

    Given a `crew`, trials are those of so many workers that skip what they know. That saves little in a large one.
    """

    def __init__(self, engine: Engine, probed: StateSet, size: int, crew: int | None = None) -> None:
        self._crew = crew if crew and crew <= engine.kernel.TRIAL_CREW else 0
        self._engine, self._states = engine, StateSet(engine, keep_transitions=True)
        size, states = min(size, probed.cursor), self._states
        with suppress(OutOfMemory, TablesTooLarge):
            states.add(probed.read(0, min(size, 1)))
            while states.pending and len(self) < size and (room := _MOST_TRANSITIONS - states.transitions.count) > 0:
                states.search(most=min(size - len(self), _STRIDE, 1 + room // _STRIDE))

    def __len__(self) -> int:
        return int(self._states.transitions.states)

    def try_out(self, mask: int, size: int | None = None) -> Trial | None:
        """A trial on the first `size` states, or on all. `None` where there is no room or no state to try it on."""
        engine, states = self._engine, min(len(self), size or len(self))
        if not states:
            return None
        found, most = engine.ffi.new("trial_t *"), _HOPELESS * states
        try:
            engine.call(
                engine.kernel.hive_trial, self._states.native, states, engine.pack(mask), most, self._crew, found
            )
        except OutOfMemory:
            return None
        return Trial(found.explored / found.distinct, found.largest / states, found.explored / found.layers)
