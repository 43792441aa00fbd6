"""The processes and variables of the lowered program, and their names."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from worker_client.languages.guarded import program
from worker_client.languages.guarded.program import Expression, InState, Process, Program, Range
from worker_client.languages.promela.analysis.hidden import HiddenVariables
from worker_client.languages.promela.analysis.instances import Instance, Population, Values
from worker_client.languages.promela.front_end.control_graph import Location
from worker_client.languages.promela.front_end.syntax import BYTE, Proctype, Type, Variable
from worker_client.languages.promela.lowering.building import FALSE, negation
from worker_client.languages.promela.lowering.sites import site_of, waiting_site
from worker_client.languages.promela.text.expanded import Expanded

_ABSENT = "-absent-"
_FINAL = "-end-"


class Storage:
    def __init__(self, population: Population, source: Expanded) -> None:
        self.population = population
        self.source = source
        self.program = Program(source, enables_receivers=False)
        self.instances = population.in_order()
        self.processes: dict[Instance, Process] = {}
        self.states: dict[Location, int] = {}
        self.hidden = HiddenVariables(population)
        self._variables: dict[tuple[Instance | None, Variable], program.Variable] = {}
        self._state_names = {proctype: self._name_states(proctype) for proctype in population.graphs}
        self._waits_at = {
            proctype: [waiting_site(proctype, location) for location in graph.locations]
            for proctype, graph in population.graphs.items()
        }
        self.program.sites = [
            site_of(proctype, one) for proctype, graph in population.graphs.items() for one in graph.statements
        ]
        self._count_of = Counter(instance.proctype for instance in self.instances)
        self.channel_names = {number: self._channel_name(number) for number in population.channels}
        self._add_variables(None, population.globals)
        for instance in self.instances:
            self._add_process(instance)
        self.process_count = self.add_global("_nr_pr", BYTE, [len(population.active)])
        self.priorities = self._add_priorities() if "priority" in population.specification.features else None

    @cached_property
    def last(self) -> program.Variable:
        """`_last` is kept only once something reads it."""
        return self.add_global("_last", BYTE, [0])

    def add_global(self, name: str, bounds: Range, initial: list[int], is_array: bool = False) -> program.Variable:
        self.program.globals[name] = program.Variable(name, bounds, initial, is_array)
        return self.program.globals[name]

    def variable(self, instance: Instance | None, variable: Variable) -> program.Variable:
        return self._variables[None if variable.is_global else instance, variable]

    def absent_state(self, instance: Instance) -> int:
        return len(self._state_names[instance.proctype])

    def is_absent(self, instance: Instance) -> Expression:
        process = self.processes[instance]
        return InState(process, self.absent_state(instance)) if process.states[-1] == _ABSENT else FALSE

    def is_present(self, instance: Instance) -> Expression:
        return negation(self.is_absent(instance))

    def is_at(self, instance: Instance, location: Location) -> Expression:
        return InState(self.processes[instance], self.states[location])

    def bounds(self, type_: Type) -> Range:
        return (0, 0xFFFF) if type_.name == "chan" and len(self.population.channels) > BYTE[1] else type_.bounds

    def show(self, type_: Type) -> Callable[[int], int | str]:
        """Gives the readable form of a value of that type."""
        if type_.name == "chan":
            names = {0: "-none-", **self.channel_names}
        elif type_.name == "mtype":
            names = dict(enumerate(self.population.specification.mtypes.get(type_.subtype, ()), 1))
        else:
            return int
        return lambda value: names.get(value, value)

    def _name_states(self, proctype: Proctype) -> list[str]:
        names = []
        for number, location in enumerate(self.population.graphs[proctype].locations):
            unlabelled = _FINAL if location.is_final else f"line{self.source.origin(location.offset).line}"
            names.append(location.labels[0].partition("#")[0] if location.labels else unlabelled)
            self.states[location] = number
        return list(_made_different(names))

    def _process_name(self, instance: Instance) -> str:
        name = instance.proctype.name
        return f"{name}[{instance.pid}]" if self._count_of[instance.proctype] > 1 else name

    def _channel_name(self, number: int) -> str:
        _, owner, variable, cell = self.population.channels[number]
        # A variable that can be given another channel is shown beside the channel that it starts with.
        name = variable.cell_name(cell) + ".channel" * (variable in self.population.writers)
        return f"{self._process_name(owner)}:{name}" if owner else name

    def _add_process(self, instance: Instance) -> None:
        graph = self.population.graphs[instance.proctype]
        process = Process(self._process_name(instance), states=list(self._state_names[instance.proctype]))
        process.member_sign, process.waits_at = ":", self._waits_at[instance.proctype]
        process.ends = {self.states[location] for location in graph.locations if "end" in location.marks}
        if instance.initial is None or graph.can_exit:
            process.states.append(_ABSENT)
            process.absent = self.absent_state(instance)
            process.ends.add(process.absent)
            process.initial = process.absent if instance.initial is None else 0
        self.processes[instance] = self.program.processes[process.name] = process
        self._add_variables(instance, instance.initial or instance.start)

    def _add_variables(self, instance: Instance | None, values: Values) -> None:
        owner = self.processes[instance] if instance else None
        known = owner.variables if owner else self.program.globals
        variables = sorted((one for one in values if one not in self.hidden.unread), key=lambda one: one.offset)
        for variable, name in zip(variables, _made_different(one.name for one in variables), strict=True):
            suffix = name.removeprefix(variable.name)
            known[name] = self._variables[instance, variable] = program.Variable(
                name,
                self.bounds(variable.type),
                [value or 0 for value in values[variable]],
                is_array=bool(variable.arrays),
                owner=owner,
                element_names=[variable.cell_name(cell) + suffix for cell in range(variable.size)],
                show=self.show(variable.type),
            )

    def _add_priorities(self) -> program.Variable:
        """By pid, and 0 where there is no process."""
        initial = [instance.proctype.priority for instance in self.population.active]
        return self.add_global("_priority", BYTE, initial + [0] * (self.population.room - len(initial)), is_array=True)


def _made_different(names: Iterable[str]) -> Iterator[str]:
    """The second of a name becomes `name#2`, and so on."""
    counts: Counter[str] = Counter()
    for name in names:
        counts[name] += 1
        yield name if counts[name] == 1 else f"{name}#{counts[name]}"
