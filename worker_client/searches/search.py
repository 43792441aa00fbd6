"""The worker's side of a strategy: what runs its tasks."""

from abc import ABC, abstractmethod

from protocol import strategies
from protocol.runs import Assignment
from protocol.tasks import Report, Task
from worker_client.engine.engine import Engine
from worker_client.searches.explore import Exploration
from worker_client.searches.work import Work


class Search(ABC):
    """A strategy's folder names its subclass as `SEARCH`. It lasts for one run, and keeps what later jobs can use."""

    # Whether its strategy can rebuild the way to any state that `Work.search` has expanded, and not only to the first
    # finding. Under `--keep-going` it then lists them all.
    lists_violations = False
    # Such a search needs no hunt beside it.
    is_depth_first = False

    def __init__(self, engine: Engine, assignment: Assignment) -> None:
        """Raises `InputError` if this worker cannot take part in the run."""
        self.engine, self.assignment = engine, assignment

    @abstractmethod
    def run(self, work: Work, task: Task) -> Report:
        """The task is one of the strategy's `JOBS`."""

    def go_on_from(self, exploration: Exploration) -> None:
        """Take over a plain search of the round at hand, which has outgrown its set. It may just be dropped."""
        exploration.states.close()

    def drop_one(self) -> bool:
        """Give back some memory, if there is any to give. It may be called in the middle of `run`."""
        return False


def search_of(strategy: str) -> type[Search]:
    kind: type[Search] = strategies.part_of(strategy, "worker_client.searches").SEARCH
    return kind
