"""Runs statements in Python, for traces and abstractions. Searches run the generated C instead."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from protocol.results import Transfer
from worker_client.languages.guarded.interpreter.evaluation import Valuation
from worker_client.languages.guarded.program import (
    Append,
    Assert,
    Assignment,
    Channel,
    Expression,
    Fail,
    Outgrow,
    Print,
    Process,
    Read,
    Reset,
    Statement,
    Take,
    Transition,
    Variable,
    wrap,
)


class ExecutionError(Exception):
    """A computation fails, or needs something that is not known."""


@dataclass
class Machine(Valuation):
    values: dict[Variable, tuple[int, ...]]
    states: dict[Process, int]
    # What has been printed, sent and received, and the assertions that were broken, each with its process.
    output: list[str] = field(default_factory=list)
    transfers: list[Transfer] = field(default_factory=list)
    mover: str = ""
    broken: list[tuple[Assert, str]] = field(default_factory=list)

    def fork(self) -> "Machine":
        """A copy that has printed and broken nothing yet."""
        return Machine(dict(self.values), dict(self.states), self.message, 0, self.is_complete)

    def number(self, expression: Expression) -> int:
        if (value := self.value(expression)) is None:
            raise ExecutionError
        return value

    def take(self, transition: Transition) -> None:
        self.mover = transition.process.name
        for statement in transition.transfer:
            self.run(statement)
        self.states[transition.process] = transition.target
        for statement in transition.effects:
            self.run(statement)
        if transition.starts:
            self.states[transition.starts[0]] = transition.starts[1]

    def run(self, statement: Statement) -> None:
        match statement:
            case Assignment():
                self._store(statement.target, self.number(statement.value))
            case Reset():
                self.values[statement.variable] = tuple(statement.variable.initial)
            case Append():
                self._append(statement)
            case Take():
                self._take(statement)
            case Assert() if not self.number(statement.condition):
                self.broken.append((statement, self.mover))
            case Print():
                self.output.append(statement.render(list(map(self.number, statement.values))))
            case Fail() | Outgrow():
                raise ExecutionError

    def record(self, kind: Literal["send", "receive"], component: str, channel: Channel, values: Sequence[int]) -> None:
        if channel.spell:
            name, message = channel.spell(list(values))
            self.transfers.append(Transfer(kind=kind, component=component, channel=name, message=message))

    def _store(self, target: Read, value: int) -> None:
        if (index := self.index(target)) is None:
            raise ExecutionError
        cells = self.values[target.variable]
        self.values[target.variable] = (*cells[:index], wrap(value, target.variable.bounds), *cells[index + 1 :])

    def _append(self, append: Append) -> None:
        if (channel := self.channel(append.queue)) is None:
            raise ExecutionError
        values = tuple(map(self.number, append.values))
        message, messages = tuple(map(wrap, values, channel.fields)), self.messages(channel)
        greater = (position for position, other in enumerate(messages) if append.in_order and other > values)
        self.record("send", self.mover, channel, message)
        messages.insert(next(greater, len(messages)), message)
        self._fill(channel, messages)

    def _take(self, take: Take) -> None:
        channel, position = self.channel(take.match.queue), self.position(take.match)
        if channel is None or position is None or position < 0:
            raise ExecutionError
        messages = self.messages(channel)
        for number, target in take.targets.items():
            self._store(target, messages[position][number])
        if not take.keeps:
            self.record("receive", self.mover, channel, messages.pop(position))
            self._fill(channel, messages)

    def _fill(self, channel: Channel, messages: list[tuple[int, ...]]) -> None:
        assert channel.length
        self.values[channel.length] = (len(messages),)
        padding = (0,) * (channel.capacity - len(messages))
        for number, buffer in enumerate(channel.buffers):
            self.values[buffer] = tuple(message[number] for message in messages) + padding
