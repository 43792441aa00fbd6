"""A DVE program with its names resolved. Buffered channels are already turned into variables and assignments."""

from dataclasses import dataclass, field
from typing import NamedTuple

Range = tuple[int, int]

TYPES: dict[str, Range] = {"byte": (0, 255), "int": (-32768, 32767)}
# Expressions are computed in 32 bits, as DiVinE's generated code does.
WORD: Range = (-(1 << 31), (1 << 31) - 1)


def wrap(value: int, bounds: Range) -> int:
    low, high = bounds
    return (value - low) % (high - low + 1) + low


@dataclass(eq=False)
class Variable:
    """A scalar is stored like an array of one element."""

    name: str
    bounds: Range
    initial: list[int]
    is_array: bool = False
    owner: "Process | None" = None
    is_constant: bool = False
    is_written: bool = False

    @property
    def full_name(self) -> str:
        return f"{self.owner.name}->{self.name}" if self.owner else self.name


@dataclass(eq=False)
class Channel:
    name: str
    # The bounds of each value in a message. An untyped channel has `None` until its first use.
    fields: list[Range] | None = None
    is_typed: bool = False
    capacity: int = 0
    # For a buffered channel: the number of messages, and an array for each field.
    length: Variable | None = None
    buffers: list[Variable] = field(default_factory=list)
    senders: "list[Transition]" = field(default_factory=list)
    receivers: "list[Transition]" = field(default_factory=list)


class Number(NamedTuple):
    value: int


@dataclass(eq=False, slots=True)
class Read:
    """`variable` is filled in once all processes are declared, since `P->x` may look ahead."""

    variable: Variable
    index: "Expression | None"
    offset: int


@dataclass(eq=False, slots=True)
class InState:
    process: "Process"
    state: int


class Received(NamedTuple):
    channel: Channel
    field: int


class Unary(NamedTuple):
    operator: str
    operand: "Expression"


class Operation(NamedTuple):
    operator: str
    operand: "Expression"
    offset: int


class Chain(NamedTuple):
    """Operators of one level, applied left to right. Being flat, a long sum needs no deep recursion."""

    first: "Expression"
    rest: list[Operation]


Expression = Number | Read | InState | Received | Unary | Chain


class Assignment(NamedTuple):
    target: Read
    value: Expression


@dataclass(eq=False)
class Transition:
    """Order of events: `values` are computed, `transfer` runs, the process changes state, `effects` run.

    In a rendezvous the receiver does all of that before the sender changes state.
    """

    process: "Process"
    source: int
    target: int
    guard: Expression | None = None
    channel: Channel | None = None
    sends: bool = False
    values: list[Expression] = field(default_factory=list)
    transfer: list[Assignment] = field(default_factory=list)
    effects: list[Assignment] = field(default_factory=list)

    @property
    def rendezvous(self) -> Channel | None:
        return self.channel if self.channel and not self.channel.capacity else None

    @property
    def assignments(self) -> list[Assignment]:
        return self.transfer + self.effects

    @property
    def name(self) -> str:
        states = self.process.states
        return f"{self.process.name}:{states[self.source]}->{states[self.target]}"


class Assertion(NamedTuple):
    state: int
    condition: Expression
    text: str


@dataclass(eq=False)
class Process:
    name: str
    variables: dict[str, Variable] = field(default_factory=dict)
    states: list[str] = field(default_factory=list)
    initial: int = 0
    committed: set[int] = field(default_factory=set)
    assertions: list[Assertion] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)


@dataclass
class Program:
    globals: dict[str, Variable] = field(default_factory=dict)
    channels: dict[str, Channel] = field(default_factory=dict)
    processes: dict[str, Process] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def transitions(self) -> list[Transition]:
        return [transition for process in self.processes.values() for transition in process.transitions]

    def shared_variables(self) -> list[Variable]:
        queues = [[channel.length, *channel.buffers] for channel in self.channels.values() if channel.length]
        return [*self.globals.values(), *(variable for queue in queues for variable in queue)]

    def variables(self) -> list[Variable]:
        local = [variable for process in self.processes.values() for variable in process.variables.values()]
        return self.shared_variables() + local


def height(expression: Expression) -> int:
    """The most operators and indices that stand above one number or name."""
    count, level = -1, [expression]
    while level:
        count, level = count + 1, [operand for one in level for operand in _operands(one)]
    return count


def _operands(expression: Expression) -> list[Expression]:
    match expression:
        case Read() if expression.index is not None:
            return [expression.index]
        case Unary():
            return [expression.operand]
        case Chain():
            return [expression.first, *(step.operand for step in expression.rest)]
    return []


def leaves(expression: Expression | None) -> list[Read | InState | Received]:
    """All that an expression depends on."""
    match expression:
        case Read():
            return [expression, *leaves(expression.index)]
        case InState() | Received():
            return [expression]
        case Unary():
            return leaves(expression.operand)
        case Chain():
            return leaves(expression.first) + [leaf for step in expression.rest for leaf in leaves(step.operand)]
    return []
