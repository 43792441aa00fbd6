"""Promela's expressions, and the conditions under which its statements can run, in the intermediate form."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from worker_client.languages.guarded import program
from worker_client.languages.guarded.program import (
    Checked,
    Expression,
    HasMessage,
    HasRoom,
    Length,
    Number,
    Queue,
    Read,
)
from worker_client.languages.promela.analysis.instances import Instance
from worker_client.languages.promela.front_end import syntax
from worker_client.languages.promela.front_end.control_graph import Location
from worker_client.languages.promela.front_end.known_values import known_value
from worker_client.languages.promela.lowering.building import (
    FALSE,
    TRUE,
    all_of,
    any_of,
    binary,
    equals,
    first_that_applies,
    negation,
    scalar,
)
from worker_client.languages.promela.lowering.channels import Channels
from worker_client.languages.promela.lowering.storage import Storage
from worker_client.text.source import Source


class Reading(NamedTuple):
    """What `timeout` and `np_` are to a claim, which depends on more than the state."""

    timeout: bool = False
    # Whether the run has ended, and only repeats its last state.
    stutters: bool = False


class Translator:
    """For the text of one instance, or with none for a property. `source` is where the offsets point."""

    def __init__(
        self,
        storage: Storage,
        channels: Channels,
        instance: Instance | None,
        source: Source,
        asked: tuple[Instance, ...] = (),
        reading: Reading | None = None,
    ) -> None:
        self._storage = storage
        self._channels = channels
        self._instance = instance
        self._source = source
        # Those of which it is being worked out whether they can move.
        self._asked = asked
        self._reading = reading
        self._graphs = storage.population.graphs
        self._constants = storage.population.constants(instance)
        # Where the statement at hand starts. Its effects run when the state already has the process at its target.
        self.location: Location | None = None

    def of(self, instance: Instance) -> "Translator":
        return Translator(self._storage, self._channels, instance, self._storage.source, self._asked)

    def value(self, expression: syntax.Expression) -> Expression:
        match expression:
            case syntax.Number():
                return Number(expression.value)
            case syntax.Reference():
                known = known_value(expression, self._constants)
                return self.cell(expression) if known is None else Number(known)
            case syntax.Unary():
                operator = "not" if expression.operator == "!" else expression.operator
                return program.Unary(operator, self.value(expression.operand))
            case syntax.Chain():
                rest = [program.Operation(sign, self.value(right), offset) for sign, right, offset in expression.rest]
                return program.Chain(self.value(expression.first), rest)
            case syntax.Conditional():
                parts = expression.condition, expression.then, expression.otherwise
                return program.Conditional(*map(self.value, parts))
            case syntax.Predefined():
                return self._predefined(expression)
            case syntax.ChannelQuery():
                return self._channel_query(expression)
            case syntax.ProcessQuery():
                return self._process_query(expression)
            case syntax.Poll():
                return self._poll(expression.pattern)
            case syntax.Remote():
                return self._remote(expression)

    def cell(self, reference: syntax.Reference, owner: Instance | None = None) -> Read:
        if self._instance is None and self._storage.hidden.is_left_out(reference.variable):
            raise self._source.error(reference.offset, f"{reference.variable.name} is hidden, and no part of the state")
        variable = self._storage.variable(owner or self._instance, reference.variable)
        # A `Read` checks a lone index by itself.
        index = self.value(reference.indices[0]) if len(reference.indices) == 1 else self.position(reference)
        return Read(variable, index, reference.offset)

    def position(self, reference: syntax.Reference) -> Expression | None:
        """In the flat array, with every index checked."""
        position: Expression | None = None
        for index, (name, length) in zip(reference.indices, reference.variable.arrays, strict=True):
            checked = Checked(self.value(index), length, name, reference.offset)
            position = checked if position is None else binary(binary(position, "*", length), "+", checked)
        return position

    def queue(self, channel: syntax.Reference, numbers: list[int]) -> Queue:
        channels = {number: self._channels.lowered[number] for number in numbers}
        return Queue(self.value(channel), channels, channel.offset)

    def has_message(self, pattern: syntax.Pattern, queue: Queue) -> HasMessage:
        matches = {field: self.value(value) for field, value in pattern.matches.items()}
        return HasMessage(queue, matches, pattern.anywhere)

    def is_provided(self) -> Expression:
        assert self._instance is not None
        clause = self._instance.proctype.provided
        return TRUE if clause is None else self.value(clause)

    def can_run(self, action: object) -> Expression:
        """Whether a statement is executable, where no rendezvous has to be looked for."""
        match action:
            case syntax.Condition():
                return self.value(action.expression)
            case syntax.Send():
                return HasRoom(self._any_queue(action.channel))
            case syntax.Receive():
                return self._poll(action.pattern)
            case syntax.Entry():
                return any_of(self.can_run(guard.action) for guard in action.guards)
            case syntax.Exit() if self._instance:
                return equals(scalar(self._storage.process_count), self._instance.pid + 1)
        return TRUE

    def can_move(self, instance: Instance, offset: int) -> Expression:
        """`enabled`, which does not look at a `provided` clause."""
        if instance in self._asked or instance is self._instance:
            raise self._source.error(offset, f"whether {instance.proctype.name} can move would depend on just that")
        inner = Translator(self._storage, self._channels, instance, self._storage.source, (*self._asked, instance))
        return any_of(
            all_of([self._storage.is_at(instance, place), any_of(inner.can_run(step.action) for step in place.steps)])
            for place in self._resting_places(instance)
        )

    def is_marked(self, mark: str) -> Expression:
        """Whether any process is at a label of that kind."""
        return any_of(
            self._storage.is_at(instance, location)
            for instance in self._storage.instances
            for location in self._resting_places(instance)
            if mark in location.marks
        )

    def _resting_places(self, instance: Instance) -> list[Location]:
        return [location for location in self._graphs[instance.proctype].locations if not location.in_d_step]

    def _any_queue(self, channel: syntax.Reference) -> Queue:
        return self.queue(channel, self._channels.named(self._instance, channel))

    def _poll(self, pattern: syntax.Pattern) -> Expression:
        """As in SPIN, it fails on a rendezvous channel."""
        buffers = filter(self._channels.is_buffer, self._channels.named(self._instance, pattern.channel))
        wide_enough = [number for number in buffers if self._channels.width(number) >= pattern.width]
        return self.has_message(pattern, self.queue(pattern.channel, wide_enough))

    def _predefined(self, word: syntax.Predefined) -> Expression:
        match word.name, self._instance:
            case "_nr_pr", _:
                return scalar(self._storage.process_count)
            case "_last", _:
                return scalar(self._storage.last)
            case "np_", None:
                return FALSE if self._reading and self._reading.stutters else negation(self.is_marked("progress"))
            case "timeout", None if self._reading:
                return Number(int(self._reading.timeout))
            case "timeout", Instance():
                return program.Timeout()
            case "_pid", Instance(pid=pid):
                return Number(pid)
            case "_priority", Instance() as instance:
                return self._priority(instance)
            case "_", _:
                raise self._source.error(word.offset, "_ can be written, but not read")
        where = "a process" if self._instance else "a property" if self._reading else "an invariant"
        raise self._source.error(word.offset, f"{word.name} cannot be used in {where}")

    def _priority(self, instance: Instance) -> Expression:
        priorities = self._storage.priorities
        return Read(priorities, Number(instance.pid), 0) if priorities else Number(1)

    def _channel_query(self, query: syntax.ChannelQuery) -> Expression:
        queue = self._any_queue(query.channel)
        if query.name == "len":
            return Length(queue)
        if query.name in ("empty", "nempty"):
            holds: Expression = HasMessage(queue)
        elif all(map(self._channels.is_buffer, queue.channels)):
            holds = HasRoom(queue)
        else:
            # A rendezvous channel is never full.
            holds = any_of([HasRoom(queue), negation(HasMessage(queue))])
        return holds if query.name in ("nempty", "nfull") else negation(holds)

    def _process_query(self, query: syntax.ProcessQuery) -> Expression:
        if query.name == "get_priority":
            return self._of_process(query.pid, self._storage.instances, self._priority)
        if query.name == "pc_value":
            return self._of_process(query.pid, self._storage.instances, partial(self._location_number, query.offset))
        if self._channels.has_rendezvous:
            raise self._source.error(query.offset, "as in SPIN, enabled cannot be used beside rendezvous channels")
        is_known = known_value(query.pid, self._constants) is not None
        others = [instance for instance in self._storage.instances if is_known or instance is not self._instance]
        return self._of_process(query.pid, others, lambda other: binary(self.can_move(other, query.offset), "!=", 0))

    def _location_number(self, offset: int, instance: Instance) -> Expression:
        places = self._resting_places(instance)
        return first_that_applies([(self._is_at(instance, one, offset), Number(one.number)) for one in places], FALSE)

    def _is_at(self, instance: Instance, place: Location, offset: int) -> Expression:
        if instance is not self._instance or self.location is None:
            return self._storage.is_at(instance, place)
        starts = self._graphs[instance.proctype].starts_of(self.location)
        if len(starts) > 1:
            raise self._source.error(offset, "a d_step with several ways in cannot ask where its own process is")
        return TRUE if place in starts else FALSE

    def _remote(self, remote: syntax.Remote) -> Expression:
        instances = [instance for instance in self._storage.instances if instance.proctype is remote.proctype]
        member = remote.member
        if not isinstance(member, str):
            return self._of_process(remote.pid, instances, lambda instance: self.cell(member, instance))
        places = self._labelled(remote, member)
        return self._of_process(
            remote.pid, instances, lambda instance: any_of(self._is_at(instance, one, remote.offset) for one in places)
        )

    def _labelled(self, remote: syntax.Remote, label: str) -> list[Location]:
        graph, name = self._graphs[remote.proctype], remote.proctype.name
        if label not in graph.labels:
            raise self._source.error(remote.offset, f"{name} has no label {label}")
        if label in graph.passed_labels:
            cause = f"no process stops at {label}, which is on a jump; write skip after the label, or use an ltl block"
            raise self._source.error(remote.offset, cause)
        places = [location for location in graph.locations if label in location.labels]
        if any(place.in_d_step for place in places):
            raise self._source.error(remote.offset, f"{label} is inside a d_step, where no process stops")
        note = f"no process is ever at {name}@{label}: that label opens an option, or cannot be reached"
        if not places and note not in self._storage.program.notes:
            self._storage.program.notes.append(note)
        return places

    def _of_process(
        self, pid: syntax.Expression | None, instances: list[Instance], value: Callable[[Instance], Expression]
    ) -> Expression:
        """A value of the instance that is there with that pid, or of the oldest; and 0 if there is none."""
        wanted = None if pid is None else self.value(pid)
        if pid is not None and (known := known_value(pid, self._constants)) is not None:
            wanted, instances = None, [instance for instance in instances if instance.pid == known]
        cases = []
        for instance in instances:
            is_meant = TRUE if wanted is None else equals(wanted, instance.pid)
            cases.append((all_of([is_meant, self._storage.is_present(instance)]), value(instance)))
        return first_that_applies(cases, FALSE)
