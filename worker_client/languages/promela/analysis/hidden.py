"""Which `hidden` variables can really be left out of the state.

`pan` leaves all of them out, and one that carries a value from step to step then holds whatever the search did last.
Such a variable stays in the state here, so that it has the value that the run gave it.
"""

from worker_client.languages.promela.analysis.instances import Population
from worker_client.languages.promela.analysis.usage import operands, targets, variables_in
from worker_client.languages.promela.front_end.control_graph import Location, Step
from worker_client.languages.promela.front_end.syntax import Condition, Entry, Receive, Send, Variable


class HiddenVariables:
    def __init__(self, population: Population) -> None:
        self._population = population
        # Nothing reads these, so nothing need store them.
        self.unread: set[Variable] = set()
        # These carry a value within a step only. Each has the locations at which that value is still needed.
        self.scratch: dict[Variable, set[Location]] = {}
        # These stay in the state.
        self.kept: list[Variable] = []
        for variable in population.writers:
            if variable.is_hidden:
                self._classify(variable)

    def is_left_out(self, variable: Variable) -> bool:
        return variable in self.unread or variable in self.scratch

    def finished_with(self, source: Location, step: Step) -> list[Variable]:
        """The scratch variables that a step has to clear."""
        written = {target.variable for target in targets(step.action)}
        return [
            variable
            for variable, needed_at in self.scratch.items()
            if (variable in written or source in needed_at) and step.target not in needed_at
        ]

    def _classify(self, variable: Variable) -> None:
        needed_at = self._needed_at(variable)
        if self._is_read_outside_steps(variable):
            self.kept.append(variable)
        elif not needed_at:
            self.unread.add(variable)
        elif variable.size == 1 and needed_at.isdisjoint(self._resting_places()):
            self.scratch[variable] = needed_at
        else:
            self.kept.append(variable)

    def _is_read_outside_steps(self, variable: Variable) -> bool:
        proctypes = self._population.graphs
        declared = [*self._population.globals, *(one for proctype in proctypes for one in proctype.variables)]
        expressions = [*(proctype.provided for proctype in proctypes), *(one.initialiser for one in declared)]
        return variable in variables_in(expression for expression in expressions if expression)

    def _needed_at(self, variable: Variable) -> set[Location]:
        """From where a process can read the variable before it has written it."""
        steps = [
            (at, step) for graph in self._population.graphs.values() for at in graph.locations for step in at.steps
        ]
        needed = {at for at, step in steps if variable in variables_in(operands(step.action))}
        passing = [
            (at, step) for at, step in steps if all(one.variable is not variable for one in targets(step.action))
        ]
        while more := {at for at, step in passing if step.target in needed} - needed:
            needed |= more
        return needed

    def _resting_places(self) -> set[Location | None]:
        """Where a process can be while another moves."""
        resting: set[Location | None] = set()
        has_priorities = "priority" in self._population.specification.features
        for proctype, graph in self._population.graphs.items():
            resting.add(graph.locations[0])
            resting.update(step.target for step in graph.steps() if not step.continues or _may_meet(step))
            may_be_held = has_priorities or proctype.provided is not None
            for location in graph.locations:
                may_wait = all(isinstance(step.action, Condition | Send | Receive | Entry) for step in location.steps)
                if not location.in_d_step and (may_be_held or may_wait or any(map(_may_meet, location.steps))):
                    resting.add(location)
        return resting


def _may_meet(step: Step) -> bool:
    return isinstance(step.action, Send) and not step.in_d_step
