"""Which search a run starts with, when it gives that up, and what it goes on with."""

from abc import ABC, abstractmethod

from hive_service.plans.sketch import Sketch
from hive_service.plans.strategy import Checkpoint, Strategy
from protocol import strategies
from protocol.runs import RunSpec


class Succession(ABC):
    """A strategy's folder names its subclass as `SUCCESSION`. One that never starts afresh needs only `first`."""

    def __init__(self, spec: RunSpec) -> None:
        self.spec = spec

    @abstractmethod
    def first(self) -> Strategy: ...

    def at_checkpoint(self, name: str, checkpoint: Checkpoint) -> Strategy:
        """A new search of the kind that the run had then. The plan resumes it."""
        return self.first()

    def regret(self, search: Strategy, sketch: Sketch) -> str | None:
        """Why the search should not go on as it is, if it should not."""
        return None

    def after(self, search: Strategy) -> tuple[Strategy, str] | None:
        """What starts afresh in place of a search that is given up, and the change in words. `None` ends the run."""
        return None


def succession_of(spec: RunSpec) -> Succession:
    kind: type[Succession] = strategies.part_of(spec.strategy, "hive_service.plans").SUCCESSION
    return kind(spec)
