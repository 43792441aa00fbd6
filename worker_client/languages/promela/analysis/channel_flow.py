"""Which channels an expression can name. Channels spread through assignments, arguments and messages."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from worker_client.languages.promela.analysis.instances import Instance, Population
from worker_client.languages.promela.front_end.control_graph import Step
from worker_client.languages.promela.front_end.known_values import known_value
from worker_client.languages.promela.front_end.syntax import (
    Assignment,
    Conditional,
    Expression,
    Receive,
    Reference,
    Remote,
    Run,
    Send,
    Variable,
)

# A variable with all its cells, of an instance or global; or a field of a channel's messages, by their numbers.
_Holder = tuple[Instance | None, Variable] | tuple[int, int]
# Channels that can get to a holder.
_Flow = tuple[_Holder, set[int]]


class ChannelFlow:
    def __init__(self, population: Population) -> None:
        self._population = population
        self._held: dict[_Holder, set[int]] = defaultdict(set)
        is_growing = bool(population.channels)
        while is_growing:
            is_growing = False
            for holder, channels in self._flows():
                is_growing |= not channels <= self._held[holder]
                self._held[holder] |= channels

    def named(self, instance: Instance | None, expression: Expression) -> set[int]:
        """The numbers of the channels."""
        match expression:
            case Reference(variable=variable):
                return self._constant_cells(instance, expression) or set(self._held[_holder(instance, variable)])
            case Conditional():
                return self.named(instance, expression.then) | self.named(instance, expression.otherwise)
            case Remote(member=Reference(variable=variable)):
                return {one for owner in self._population.instances.values() for one in self._held[owner, variable]}
        return set()

    def _constant_cells(self, instance: Instance | None, reference: Reference) -> set[int]:
        """For a `chan` whose cells never change: the channels in those that the indices can choose."""
        if reference.variable.type.name != "chan":
            return set()
        constants, cells = self._population.constants(instance), [0]
        for index, (_, length) in zip(reference.indices, reference.variable.arrays, strict=True):
            known = known_value(index, constants)
            choices = range(length) if known is None or not 0 <= known < length else [known]
            cells = [cell * length + choice for cell in cells for choice in choices]
        values = [constants(reference, cell) for cell in cells]
        return set() if None in values else self._channels_among(values)

    def _channels_among(self, values: Iterable[int | None]) -> set[int]:
        return {value for value in values if value is not None and value in self._population.channels}

    def _flows(self) -> Iterator[_Flow]:
        population = self._population
        for variable, cells in population.globals.items():
            yield from self._initial_flows(None, variable, cells)
        for instance in population.instances.values():
            for variable, cells in instance.start.items():
                yield from self._initial_flows(instance, variable, cells)
            for parameter, values in zip(instance.proctype.parameters, instance.arguments, strict=True):
                yield from self._initial_flows(instance, parameter, values)
            for step in population.graphs[instance.proctype].steps():
                yield from self._step_flows(instance, step)

    def _initial_flows(
        self, owner: Instance | None, variable: Variable, values: Iterable[int | None]
    ) -> Iterator[_Flow]:
        if variable.type.name == "chan":
            yield (owner, variable), self._channels_among(values)
        if variable.initialiser:
            yield (owner, variable), self.named(owner, variable.initialiser)

    def _step_flows(self, instance: Instance, step: Step) -> Iterator[_Flow]:
        match step.action:
            case Assignment(target=Reference(variable=variable), value=value):
                yield _holder(instance, variable), self.named(instance, value)
            case Send() as send:
                for field, value in enumerate(send.values):
                    if sent := self.named(instance, value):
                        yield from (((channel, field), sent) for channel in self.named(instance, send.channel))
            case Receive(pattern=pattern):
                for channel in self.named(instance, pattern.channel):
                    for field, target in pattern.targets.items():
                        yield _holder(instance, target.variable), self._held[channel, field]
            case Run() as run:
                proctype = self._population.specification.proctypes[run.proctype]
                pids = [pid for pid in instance.runs.get(step, ()) if pid < self._population.room]
                for child in (self._population.instances[pid, proctype] for pid in pids):
                    for parameter, known, value in zip(
                        proctype.parameters, child.arguments, run.arguments, strict=True
                    ):
                        if None in known or parameter.type.name != "chan":
                            yield (child, parameter), self.named(instance, value)


def _holder(instance: Instance | None, variable: Variable) -> _Holder:
    return None if variable.is_global else instance, variable
