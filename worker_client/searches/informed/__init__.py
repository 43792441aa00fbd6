"""The worker's side of `informed`.

Every job searches layers (`layers.py`): all along one swarm trace as in the paper (`paper.py`), one for each branch for
a Hive that merges (`merging.py`), or again to rebuild a counterexample (`retracing.py`).
"""

from protocol.errors import RunError
from protocol.runs import Assignment
from protocol.strategies.informed import LayersTask, RetraceTask, TraceTask
from protocol.subsystem import Subsystem
from protocol.tasks import Report, Task
from worker_client.engine.engine import Engine
from worker_client.searches.informed.merging import LayerSearch
from worker_client.searches.informed.paper import search_trace
from worker_client.searches.informed.retracing import retrace
from worker_client.searches.search import Search
from worker_client.searches.work import Work
from worker_client.subsystem.actions import ActionCut


class InformedSearch(Search):
    lists_violations = True

    def __init__(self, engine: Engine, assignment: Assignment) -> None:
        super().__init__(engine, assignment)
        self._layers = LayerSearch(engine)
        self._action_cuts: dict[tuple[str, ...], ActionCut] = {}

    def run(self, work: Work, task: Task) -> Report:
        if isinstance(task, LayersTask):
            return self._layers.run(work, self._actions(task.refined), task)
        if isinstance(task, TraceTask):
            return search_trace(work, self._actions([]), task)
        assert isinstance(task, RetraceTask)
        return retrace(work, self._actions(task.refined), task)

    def drop_one(self) -> bool:
        for actions in self._action_cuts.values():
            actions.forget_states()
        return self._layers.drop_one()

    def _actions(self, refined: list[str]) -> ActionCut:
        if tuple(refined) not in self._action_cuts:
            alphabet = Subsystem.of_anything(refined).alphabet if refined else self.assignment.alphabet
            if alphabet is None:
                raise RunError("the Hive sent an informed job, but no subsystem")
            self._action_cuts[tuple(refined)] = ActionCut(self.engine, alphabet)
        return self._action_cuts[tuple(refined)]


SEARCH = InformedSearch
