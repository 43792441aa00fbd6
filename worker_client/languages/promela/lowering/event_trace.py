"""A `trace` or `notrace` block: an automaton in the state, which follows the sends and receives that it names."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

from worker_client.languages.guarded.program import (
    Assert,
    Assignment,
    Conditional,
    Expression,
    HasMessage,
    Number,
    Queue,
    Range,
    Statement,
)
from worker_client.languages.promela.front_end import syntax
from worker_client.languages.promela.front_end.control_graph import Location, Step, control_graph
from worker_client.languages.promela.front_end.known_values import known_value
from worker_client.languages.promela.lowering.building import (
    all_of,
    any_of,
    binary,
    equals,
    first_that_applies,
    is_among,
    negation,
    scalar,
)
from worker_client.languages.promela.lowering.channels import Channels
from worker_client.languages.promela.lowering.storage import Storage


class _Event(NamedTuple):
    source: int
    target: int
    is_send: bool
    channel: int
    # By the number of the field.
    values: dict[int, int]
    offset: int


class EventTrace:
    def __init__(self, storage: Storage, channels: Channels, block: syntax.Proctype) -> None:
        self._storage = storage
        self._channels = channels
        self._block = block
        locations = control_graph(block, storage.source).locations
        self._numbers = {location: number for number, location in enumerate(locations)}
        # No event fits here: the block has ended, or a `notrace` has met another event.
        self._end = next((self._numbers[one] for one in locations if one.is_final), len(locations))
        self._events = [self._event(one, step) for one in locations if not one.is_final for step in one.steps]
        self._check(locations)
        self._state = scalar(storage.add_global(f"-{block.name}-", (0, 0xFFFF), [0]))
        resting = {self._end, *(self._numbers[one] for one in locations if "end" in one.marks)}
        storage.program.at_rest = any_of([equals(scalar(storage.process_count), 0), is_among(self._state, resting)])

    def on_send(
        self, send: syntax.Send, selector: Expression, numbers: list[int], values: list[Expression]
    ) -> list[Statement]:
        def fits(event: _Event) -> Expression:
            ranges = self._channels.lowered[event.channel].fields
            return all_of(_wraps_to(values[field], value, ranges[field]) for field, value in event.values.items())

        events = [one for one in self._events if one.is_send and one.channel in numbers]
        if send.is_sorted and any(event.values for event in events):
            # `pan` would match the last message in the buffer, which need not be the one that was sent.
            cause = f"a {self._block.name} block cannot match the fields of a sorted send"
            raise self._storage.source.error(send.channel.offset, cause)
        return self._follow(selector, events, fits)

    def on_receive(self, selector: Expression, numbers: list[int]) -> list[Statement]:
        def fits(event: _Event) -> Expression:
            queue = Queue(Number(event.channel), {event.channel: self._channels.lowered[event.channel]}, event.offset)
            return HasMessage(queue, {field: Number(value) for field, value in event.values.items()})

        return self._follow(selector, [one for one in self._events if not one.is_send and one.channel in numbers], fits)

    def _follow(
        self, selector: Expression, events: list[_Event], fits: Callable[[_Event], Expression]
    ) -> list[Statement]:
        if not events:
            return []
        cases: list[tuple[Expression, Expression]] = []
        for event in events:
            happens = all_of([equals(self._state, event.source), equals(selector, event.channel), fits(event)])
            cases.append((happens, Number(event.target)))
        is_watched = is_among(selector, {event.channel for event in events})
        if self._block.name == "trace":
            is_allowed = any_of([negation(is_watched), *(happens for happens, _ in cases)])
            check = Assert(is_allowed, "the trace block allows this event", self._block.offset)
            return [check, Assignment(self._state, first_that_applies(cases, self._state))]
        completes = any_of(happens for happens, target in cases if target == Number(self._end))
        check = Assert(negation(completes), "the notrace block is not completed", self._block.offset)
        otherwise = Conditional(is_watched, Number(self._end), self._state)
        return [check, Assignment(self._state, first_that_applies(cases, otherwise))]

    def _event(self, location: Location, step: Step) -> _Event:
        source, action = self._storage.source, step.action
        fields: dict[int, syntax.Expression]
        if isinstance(action, syntax.Send):
            fields = {field: value for field, value in enumerate(action.values) if isinstance(value, syntax.Number)}
        elif isinstance(action, syntax.Receive) and not action.keeps and not action.pattern.anywhere:
            fields = action.pattern.matches
        else:
            raise source.error(step.offset, f"a {self._block.name} block can only send and receive")
        constants = self._storage.population.constants(None)
        number = known_value(action.channel, constants)
        if number is None or number not in self._channels.lowered or not self._channels.is_buffer(number):
            raise source.error(step.offset, f"a {self._block.name} block needs buffered channels that never change")
        values = {field: value for field, one in fields.items() if (value := known_value(one, constants)) is not None}
        if len(values) < len(fields) or max(values, default=0) >= self._channels.width(number):
            raise source.error(step.offset, "an event has one constant or _ for each field of the channel")
        assert step.target is not None
        is_send = isinstance(action, syntax.Send)
        return _Event(self._numbers[location], self._numbers[step.target], is_send, number, values, step.offset)

    def _check(self, locations: list[Location]) -> None:
        for location in locations:
            if location.marks - {"end"}:
                cause = f"accept and progress labels in a {self._block.name} block are not supported"
                raise self._storage.source.error(location.offset, cause)
        for one, other in combinations(self._events, 2):
            is_alike = (one.source, one.is_send, one.channel) == (other.source, other.is_send, other.channel)
            if is_alike and all(other.values.get(field, value) == value for field, value in one.values.items()):
                raise self._storage.source.error(other.offset, "an earlier option can match the same event")


def _wraps_to(sent: Expression, value: int, bounds: Range) -> Expression:
    """Whether `sent` is `value` once it is in a field with these bounds."""
    low, high = bounds
    if not low <= value <= high:
        return Number(0)
    mask = high - low
    return equals(sent, value) if mask >= 1 << 31 else equals(binary(sent, "&", mask), value & mask)
