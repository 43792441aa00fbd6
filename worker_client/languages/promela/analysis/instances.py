"""The processes and channels that a model can have, and the values that their variables start with."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from worker_client.languages.promela.analysis.usage import targets
from worker_client.languages.promela.front_end.control_graph import ControlGraph, Step
from worker_client.languages.promela.front_end.known_values import Lookup, known_value
from worker_client.languages.promela.front_end.syntax import (
    MAX_PROCESSES,
    ChannelType,
    Predefined,
    Proctype,
    Reference,
    Specification,
    Variable,
)
from worker_client.text.source import Source

MAX_CHANNELS = 4095

# The cells of each variable. `None` stands for a value that is not always the same.
Values = dict[Variable, list[int | None]]


@dataclass(eq=False)
class Instance:
    """A proctype at one pid. It stands for all the processes that are ever there."""

    proctype: Proctype
    pid: int
    # For each parameter, the values that it is given.
    arguments: list[set[int | None]]
    # The numbers of the channels that it makes.
    channels: dict[Variable, list[int]] = field(default_factory=dict)
    start: Values = field(default_factory=dict)
    # If it is there from the beginning, its values then.
    initial: Values | None = None
    # For each `run` that it comes to, the pids that may be the next free one.
    runs: dict[Step, set[int]] = field(default_factory=dict)


class ChannelInstance(NamedTuple):
    type: ChannelType
    # Where it is made.
    owner: Instance | None
    variable: Variable
    cell: int


class Population:
    """Starts with the active processes. `spawning` adds those that `run` can start."""

    def __init__(self, specification: Specification, graphs: dict[Proctype, ControlGraph], source: Source) -> None:
        self.specification = specification
        self.graphs = graphs
        self._source = source
        self.instances: dict[tuple[int, Proctype], Instance] = {}
        # By their numbers, from 1. A `chan` that has been given no channel holds 0.
        self.channels: dict[int, ChannelInstance] = {}
        self.writers: dict[Variable, set[Proctype]] = {}
        for proctype, graph in graphs.items():
            for target in (target for step in graph.steps() for target in targets(step.action)):
                self.writers.setdefault(target.variable, set()).add(proctype)
        self.globals: Values = {variable: [0] * variable.size for variable in specification.globals}
        made = self._make_channels(specification.globals, None)
        _initialise(specification.globals, made, self.globals, partial(self._initial_value, None))
        self._require_known(self.globals)
        for proctype in specification.proctypes.values():
            for _ in range(proctype.active):
                self._activate(proctype)
        self.active = list(self.instances.values())
        # There is room for the pids below this.
        self.room = len(self.active)
        # What to try next if that is too little.
        self.next_room = MAX_PROCESSES

    def admit(self, proctype: Proctype, pid: int, arguments: list[int | None]) -> Instance:
        """Takes note that a process can be started in this way."""
        instance = self.instances.get((pid, proctype))
        if instance is None:
            instance = self.instances[pid, proctype] = Instance(proctype, pid, [set() for _ in arguments])
            instance.channels = self._make_channels(proctype.variables, instance)
        given: Values = {}
        for parameter, known, value in zip(proctype.parameters, instance.arguments, arguments, strict=True):
            known.add(parameter.stored(value))
            given[parameter] = [parameter.stored(value) if len(known) == 1 else None]
        if not instance.start or any(instance.start[parameter] != cells for parameter, cells in given.items()):
            instance.start = given
            _initialise(proctype.locals, instance.channels, instance.start, partial(self._start_value, instance))
        return instance

    def constants(self, instance: Instance | None) -> Lookup:
        """Knows what is the same wherever a process is."""
        return partial(self._constant, instance)

    def in_order(self) -> list[Instance]:
        return sorted(self.instances.values(), key=lambda instance: (instance.pid, instance.proctype.offset))

    def _activate(self, proctype: Proctype) -> None:
        instance = self.admit(proctype, len(self.instances), [0] * proctype.parameter_count)
        instance.initial = {variable: [0] * variable.size for variable in proctype.variables}
        _initialise(proctype.locals, instance.channels, instance.initial, partial(self._initial_value, instance))
        self._require_known(instance.initial)

    def _make_channels(self, variables: list[Variable], owner: Instance | None) -> dict[Variable, list[int]]:
        made: dict[Variable, list[int]] = {}
        for variable in variables:
            if isinstance(variable.initial, ChannelType):
                first = len(self.channels) + 1
                made[variable] = list(range(first, first + variable.size))
                if made[variable][-1] > MAX_CHANNELS:
                    raise self._source.error(variable.offset, f"the model has more than {MAX_CHANNELS:,} channels")
                for cell, number in enumerate(made[variable]):
                    self.channels[number] = ChannelInstance(variable.initial, owner, variable, cell)
        return made

    def _require_known(self, values: Values) -> None:
        for variable, cells in values.items():
            if None in cells:
                raise self._source.error(variable.offset, f"cannot work out the initial value of {variable.name}")

    def _initial_value(self, instance: Instance | None, leaf: Reference | Predefined, cell: int) -> int | None:
        if isinstance(leaf, Predefined):
            return {"_pid": instance.pid, "_nr_pr": instance.pid + 1}.get(leaf.name) if instance else None
        if leaf.variable.is_global:
            return self.globals[leaf.variable][cell]
        return instance.initial[leaf.variable][cell] if instance and instance.initial else None

    def _start_value(self, instance: Instance, leaf: Reference | Predefined, cell: int) -> int | None:
        if isinstance(leaf, Reference) and leaf.variable in instance.start:
            return instance.start[leaf.variable][cell]
        return self._constant(instance, leaf, cell)

    def _constant(self, instance: Instance | None, leaf: Reference | Predefined, cell: int) -> int | None:
        if isinstance(leaf, Predefined):
            return instance.pid if instance and leaf.name == "_pid" else None
        if leaf.variable in self.writers:
            return None
        values = instance.start if instance and not leaf.variable.is_global else self.globals
        return values[leaf.variable][cell] if leaf.variable in values else None


def _initialise(variables: list[Variable], channels: dict[Variable, list[int]], values: Values, lookup: Lookup) -> None:
    for variable in variables:
        initial = variable.initial
        if isinstance(initial, ChannelType):
            values[variable] = list(channels[variable])
        elif isinstance(initial, list):
            values[variable] = list(map(variable.stored, initial)) * (variable.size // len(initial))
        else:
            values[variable] = [variable.stored(0 if initial is None else known_value(initial, lookup))] * variable.size
