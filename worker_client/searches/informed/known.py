"""The states of the layers that one worker has searched, kept while there is room, to save searching them again."""

from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet

# They may take up one part in so many of the memory for states.
_SHARE = 4


class KnownStates:
    """Valid for one search with one subsystem.

    Every state here lies in a layer whose exits the Hive has been told of, or is told of no later than anything
    that this worker concludes from it. So an entry set that has no other states adds nothing to the run.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._states: StateSet | None = None

    def include(self, states: bytes) -> bool:
        """Whether all of the states are known."""
        return self._states is not None and self._states.holds(states)

    def learn(self, layer: StateSet) -> None:
        """The layer must have been searched to its end."""
        # Adding may make room by a call of `drop`, which must not close the set that is being added to.
        states, self._states = self._states, None
        try:
            if states is None:
                states = StateSet(self._engine)
            for runs in layer.batches():
                if _SHARE * (states.size + sum(map(len, runs))) > self._engine.room:
                    raise OutOfMemory
                states.add(*runs)
            self._states = states
        except OutOfMemory:
            pass
        finally:
            if states is not None and self._states is None:
                states.close()

    def drop(self) -> bool:
        """Forget all, and say whether there was anything."""
        states, self._states = self._states, None
        if states is not None:
            states.close()
        return states is not None
