"""The value of an expression in Python, where some of what it reads may be unknown."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from worker_client.languages.guarded.program import (
    WORD,
    Chain,
    Channel,
    Checked,
    Conditional,
    Expression,
    HasMessage,
    HasRoom,
    InState,
    Length,
    Number,
    Process,
    Queue,
    Read,
    Received,
    Stuck,
    Timeout,
    Unary,
    Variable,
    wrap,
)


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


_UNARY: dict[str, Callable[[int], int]] = {"-": operator.neg, "~": operator.invert, "not": operator.not_}
_BINARY: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _quotient,
    "%": lambda a, b: a - b * _quotient(a, b),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": lambda a, b: a << (b & 31),
    ">>": lambda a, b: a >> (b & 31),
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def evaluate(
    expression: Expression,
    values: Mapping[Variable, Sequence[int]],
    states: Mapping[Process, int],
    is_complete: bool = False,
) -> int | None:
    """`None` where the value depends on something unknown, or where computing it fails."""
    return Valuation(values, states, is_complete=is_complete).value(expression)


@dataclass
class Valuation:
    """What is known. With `is_complete` that is everything, so that `None` always means a failure."""

    values: Mapping[Variable, Sequence[int]]
    states: Mapping[Process, int]
    message: Sequence[int] | None = None
    timeout: int | None = None
    is_complete: bool = False

    def value(self, expression: Expression) -> int | None:
        match expression:
            case Number():
                return expression.value
            case Read():
                cells, index = self.values.get(expression.variable), self.index(expression)
                return None if cells is None or index is None else cells[index]
            case Chain():
                return self._chain(expression)
            case InState():
                state = self.states.get(expression.process)
                return None if state is None else int(state == expression.state)
            case Unary():
                operand = self.value(expression.operand)
                return None if operand is None else wrap(_UNARY[expression.operator](operand), WORD)
            case Conditional():
                condition = self.value(expression.condition)
                return None if condition is None else self.value(expression.then if condition else expression.otherwise)
            case Checked():
                return self._below(expression.position, expression.length)
            case Received():
                return None if self.message is None else self.message[expression.field]
            case Timeout():
                return self.timeout
            case Stuck():
                return None
            case Length() | HasRoom():
                if (channel := self.channel(expression.queue)) is None:
                    return None
                length = len(self.messages(channel))
                return length if isinstance(expression, Length) else int(length < channel.capacity)
            case HasMessage():
                position = self.position(expression)
                return None if position is None else int(position >= 0)

    def index(self, read: Read) -> int | None:
        return 0 if read.index is None else self._below(read.index, len(read.variable.initial))

    def channel(self, queue: Queue) -> Channel | None:
        """The one that is chosen, if its contents are known."""
        key = self.value(queue.selector)
        channel = None if key is None else queue.channels.get(key)
        return channel if channel and all(variable in self.values for variable in channel.variables) else None

    def messages(self, channel: Channel) -> list[tuple[int, ...]]:
        length = self.values[channel.length][0] if channel.length else 0
        return [tuple(self.values[buffer][index] for buffer in channel.buffers) for index in range(length)]

    def position(self, match: HasMessage) -> int | None:
        """Of the first message that fits, or -1."""
        if (channel := self.channel(match.queue)) is None:
            return None
        for position, message in enumerate(self.messages(channel)[: None if match.anywhere else 1]):
            for number, expression in match.pattern.items():
                if (wanted := self.value(expression)) is None:
                    return None
                if message[number] != wanted:
                    break
            else:
                return position
        return -1

    def _below(self, expression: Expression, length: int) -> int | None:
        value = self.value(expression)
        return value if value is not None and 0 <= value < length else None

    def _chain(self, chain: Chain) -> int | None:
        value = self.value(chain.first)
        for step in chain.rest:
            if value is None and self.is_complete:
                return None
            value = _apply(step.operator, value, self.value(step.operand))
        return value


def _apply(name: str, left: int | None, right: int | None) -> int | None:
    if name == "imply":
        name, left = "||", None if left is None else not left
    if name in ("&&", "||"):
        decisive = name == "||"
        if any(side is not None and bool(side) == decisive for side in (left, right)):
            return int(decisive)
        return None if left is None or right is None else int(not decisive)
    if left is None or right is None or (name in ("/", "%") and not right):
        return None
    return wrap(_BINARY[name](left, right), WORD)
