"""One run of a model, a step at a time, forwards and back."""

import random
from collections.abc import Callable, Iterable

from protocol.errors import Outgrown
from protocol.results import Properties, Step, Violation
from worker_client.engine.engine import Engine, Expansion
from worker_client.model import Move
from worker_client.searches.counterexample import (
    Taken,
    sightings_at,
    step_between,
    values_after,
    violation_at,
)


class Simulator:
    def __init__(self, load: Callable[[Properties], Engine], properties: Properties) -> None:
        """`load` is called again, with more room, where a state has none for a new process."""
        self._load, self._properties = load, properties
        self.engine = load(properties)
        # The steps so far, and the place of each among those that were possible.
        self._taken: list[Taken] = []
        self._choices: list[int] = []

    def __len__(self) -> int:
        return len(self._taken)

    @property
    def state(self) -> bytes:
        return self._taken[-1][2] if self._taken else self.engine.initial

    def expansion(self) -> Expansion:
        while True:
            try:
                return self.engine.expand(self.state)
            except Outgrown as lack:
                self._properties = self._properties.model_copy(update={"room": lack.room})
                self.engine, choices = self._load(self._properties), self._choices
                self._taken, self._choices = [], []
                for choice in choices:
                    self.take(choice)

    def options(self) -> list[Step]:
        successors = self.expansion().successors
        return [step_between(self.engine, self.state, move, target) for move, target in successors]

    def take(self, choice: int, expansion: Expansion | None = None) -> None:
        """`choice` is a place in `options`."""
        move, target = (expansion or self.expansion()).successors[choice]
        self._taken.append((self.state, move, target))
        self._choices.append(choice)

    def follow(self, steps: Iterable[tuple[Move, bytes]]) -> None:
        for step in steps:
            self.take(self.expansion().successors.index(step))

    def go_back_to(self, length: int) -> None:
        del self._taken[length:], self._choices[length:]

    def walk(self, chance: random.Random, steps: int, stops: bool = True) -> None:
        """At most so many random steps. If it `stops`, it does so at a violation."""
        for _ in range(steps):
            expansion = self.expansion()
            may_violate = expansion.faults or expansion.objection or self._properties.action is not None
            if not expansion.successors or (stops and may_violate and self.sighting()):
                return
            self.take(chance.randrange(len(expansion.successors)), expansion)

    def sighting(self) -> Violation | None:
        """What the state at hand violates, with no trace."""
        self.expansion()
        return next(iter(sightings_at(self.engine, self._properties, self.state, objections=True)), None)

    def violation(self) -> Violation | None:
        if (sighting := self.sighting()) is None:
            return None
        path = b"".join([self.engine.initial, *(target for _, _, target in self._taken)])
        return violation_at(self.engine, self._properties, sighting.kind, path, sighting.detail)

    def trace(self, start: int = 0) -> list[Step]:
        return [step_between(self.engine, *step) for step in self._taken[start:]]

    def values(self) -> dict[str, int | str]:
        return values_after(self.engine, self._taken)
