"""The intermediate form: processes whose transitions are guarded commands, with all names resolved.

A *step* leads from one stored state to the next. It is one transition, or a rendezvous of two, and then whatever
follows while a process keeps control (`Transition.continues`).

A computation that *fails* is a violation of kind `error`, and its step has no target. Each `offset` is a number that
`Program.places` can turn into a place in the text.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

Range = tuple[int, int]

# Expressions are computed in 32 bits, and wrap.
WORD: Range = (-(1 << 31), (1 << 31) - 1)


def wrap(value: int, bounds: Range) -> int:
    low, high = bounds
    return (value - low) % (high - low + 1) + low


class Places(Protocol):
    def place(self, offset: int) -> str: ...


@dataclass(eq=False)
class Variable:
    """A scalar is stored like an array of one element. A value wraps into `bounds` when it is stored."""

    name: str
    # 0 to 2^n - 1 with n below 32, or -2^n to 2^n - 1 with n up to 31.
    bounds: Range
    initial: list[int]
    is_array: bool = False
    # Others may read a process's variable, but write it only in a transition that `starts` the process.
    owner: "Process | None" = None
    is_constant: bool = False
    # For people: the names of the elements, if they are not `name[i]`, and a different word for each value.
    element_names: Sequence[str] = ()
    show: Callable[[int], int | str] = int

    @property
    def full_name(self) -> str:
        return self._prefix + self.name

    def full_element_names(self) -> list[str]:
        numbered = [f"{self.name}[{index}]" for index in range(len(self.initial))] if self.is_array else [self.name]
        return [self._prefix + name for name in self.element_names or numbered]

    @property
    def _prefix(self) -> str:
        return self.owner.name + self.owner.member_sign if self.owner else ""


@dataclass(eq=False)
class Channel:
    """A place for rendezvous, or with a capacity a buffer. Values wrap into `fields` when they are sent.

    A transition names its rendezvous channel outright. Channels that a value chooses among are one `Channel`, with
    that value as a field that the receivers' guards compare.
    """

    name: str
    fields: list[Range] = field(default_factory=list)
    capacity: int = 0
    # A buffer's number of messages, and an array for each field: messages from the front, and zeros after them.
    length: Variable | None = None
    buffers: list[Variable] = field(default_factory=list)
    # For the arrows of diagrams: the channel's name and the message's text, from the values.
    spell: Callable[[list[int]], tuple[str, str]] | None = None

    @classmethod
    def buffered(cls, name: str, fields: list[Range], capacity: int) -> "Channel":
        length = Variable(f"{name}.length", (0, 255 if capacity < 256 else 65535), [0])
        buffers = [Variable(f"{name}.{number}", bounds, [0] * capacity, True) for number, bounds in enumerate(fields)]
        return cls(name, fields, capacity, length, buffers)

    @property
    def variables(self) -> list[Variable]:
        return [self.length, *self.buffers] if self.length else []


class Number(NamedTuple):
    value: int


@dataclass(eq=False, slots=True)
class Read:
    """A scalar, or an element of an array. An index out of range fails."""

    variable: Variable
    index: "Expression | None"
    offset: int


@dataclass(eq=False, slots=True)
class InState:
    process: "Process"
    state: int


class Received(NamedTuple):
    """A field of the message on offer, in the guard and the statements of a rendezvous's receiver."""

    channel: Channel
    field: int


@dataclass(frozen=True)
class Timeout:
    """0, unless the state then has no step at all, not even one that fails. Only for guards, and 0 within a step."""


@dataclass(frozen=True)
class Stuck:
    """Whether the state has no step, not even one that fails. Only for atoms."""

    # Whether those steps count that a `Timeout` allows.
    despite_timeout: bool


class Unary(NamedTuple):
    # `-`, `~` or `not`.
    operator: str
    operand: "Expression"


class Operation(NamedTuple):
    """C's binary operators, and `imply`. Division by zero fails, and a shift takes its count modulo 32."""

    operator: str
    operand: "Expression"
    offset: int


class Chain(NamedTuple):
    """Operators applied left to right. Being flat, a long sum needs no deep recursion."""

    first: "Expression"
    rest: list[Operation]


class Conditional(NamedTuple):
    """Computes only the side that it takes."""

    condition: "Expression"
    then: "Expression"
    otherwise: "Expression"


class Checked(NamedTuple):
    """`position`, which fails unless it is from 0 to `length` - 1: one dimension of an array that was made flat."""

    position: "Expression"
    length: int
    name: str
    offset: int


class Queue(NamedTuple):
    """The buffer whose key, a small number from 0, is the value of `selector`. With no such key, it fails.

    A channel of capacity 0 may be among them: it is always empty, and has no room.
    """

    selector: "Expression"
    channels: dict[int, Channel]
    offset: int


@dataclass(eq=False, slots=True)
class Length:
    queue: Queue


@dataclass(eq=False, slots=True)
class HasRoom:
    queue: Queue


@dataclass(eq=False, slots=True)
class HasMessage:
    """Whether the first message, or with `anywhere` any, has the values of `pattern`, by the number of the field."""

    queue: Queue
    pattern: "dict[int, Expression]" = field(default_factory=dict)
    anywhere: bool = False


Expression = (
    Number
    | Read
    | InState
    | Received
    | Timeout
    | Stuck
    | Unary
    | Chain
    | Conditional
    | Checked
    | Length
    | HasRoom
    | HasMessage
)


class Assignment(NamedTuple):
    target: Read
    value: Expression


class Reset(NamedTuple):
    """Gives every element its initial value."""

    variable: Variable


class Append(NamedTuple):
    """Puts a message last, or with `in_order` before the first greater one. The guard must ask for `HasRoom`.

    As in `pan`, the values are compared before they wrap to fit their fields.
    """

    queue: Queue
    values: list[Expression]
    in_order: bool = False


class Take(NamedTuple):
    """Finds the first message that `match` accepts, which the guard must ask for.

    Stores its fields in `targets`, by the number of the field and in turn, and removes it unless `keeps`.
    """

    match: HasMessage
    targets: dict[int, Read]
    keeps: bool = False


class Assert(NamedTuple):
    """If the condition is 0, the step's source violates an assertion. The step goes on all the same."""

    condition: Expression
    text: str
    offset: int


class Fail(NamedTuple):
    cause: str
    offset: int


class Print(NamedTuple):
    """Computes the values. A trace shows the text that `render` makes of them."""

    values: list[Expression]
    render: Callable[[list[int]], str]


class Outgrow(NamedTuple):
    """The program has no room for what the model does here. Any search stops, and `error` is raised."""

    error: Exception


Statement = Assignment | Reset | Append | Take | Assert | Fail | Print | Outgrow


class Site(NamedTuple):
    """A statement as it stands in the text. All instances of its `component` share it."""

    component: str
    offset: int
    text: str
    # The calls by which it got there, innermost first: the offset and the text of each.
    calls: tuple[tuple[int, str], ...] = ()


@dataclass(eq=False)
class Transition:
    """Order of events: `values` are computed, `transfer` runs, the process changes state, `effects` run.

    In a rendezvous the receiver does all of that before the sender changes state. Its guard is computed only when
    another process's sender has passed its own.
    """

    process: "Process"
    source: int
    target: int
    guard: Expression | None = None
    # A channel with no capacity. Buffers are used through guards and statements.
    rendezvous: Channel | None = None
    sends: bool = False
    values: list[Expression] = field(default_factory=list)
    transfer: list[Statement] = field(default_factory=list)
    effects: list[Statement] = field(default_factory=list)
    # Transitions from the same state, earlier in the process's list. This one is disabled if any of them is taken or
    # fails; a sender is taken if it finds a receiver. Receivers count only for receivers, and for the same offer,
    # and nothing else counts for them.
    yields_to: "list[Transition]" = field(default_factory=list)
    # The step goes on with each transition that the process can take from `target`, and ends there only if there is
    # none. A receiver cannot go on by itself. After a rendezvous, only the receiver's `continues` counts.
    # Each path is a step of its own. If one can go round for ever, the source has an *endless* step to itself.
    continues: bool = False
    # Another process, which has no transitions where it is, and the state that it is put in after `effects`.
    starts: "tuple[Process, int] | None" = None
    # A promise, for reductions: this is enabled only while no later process of the program has transitions where it is.
    is_exit: bool = False
    # Set by reductions: what follows concerns no other process, so the step goes on with it, even after a send.
    is_merged: bool = False
    # What `--action` matches, if not `name`.
    label: str | None = None
    # The statement, for traces. One with no text is not shown.
    text: str = ""
    offset: int = 0
    site: Site | None = None

    @property
    def receives(self) -> bool:
        return self.rendezvous is not None and not self.sends

    @property
    def goes_on(self) -> bool:
        return self.is_merged or (self.continues and not self.sends)

    @property
    def statements(self) -> list[Statement]:
        return self.transfer + self.effects

    @property
    def name(self) -> str:
        states = self.process.states
        return f"{self.process.name}:{states[self.source]}->{states[self.target]}"


class Condition(NamedTuple):
    """An expression from outside the program, such as an invariant, with the places of its own text."""

    expression: Expression
    places: Places


class Assertion(NamedTuple):
    """What must hold whenever a process is in a state."""

    state: int
    condition: Expression
    text: str


@dataclass(eq=False)
class Process:
    """One component. One that comes and goes has a state with no transitions for while it is not there."""

    name: str
    variables: dict[str, Variable] = field(default_factory=dict)
    # Different names, with no white space.
    states: list[str] = field(default_factory=list)
    initial: int = 0
    # While any process is in a committed state, only such processes move.
    committed: set[int] = field(default_factory=set)
    # A state with no step is no deadlock if every process is in one of these.
    ends: set[int] = field(default_factory=set)
    assertions: list[Assertion] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    # What stands between its name and a variable's.
    member_sign: str = "->"
    # By state: what it waits for there.
    waits_at: list[Site] = field(default_factory=list)
    # The state in which it is not there, if it has one.
    absent: int | None = None

    def leaving(self) -> list[list[Transition]]:
        """The transitions, by their source."""
        by_source: list[list[Transition]] = [[] for _ in self.states]
        for transition in self.transitions:
            by_source[transition.source].append(transition)
        return by_source


@dataclass
class Program:
    places: Places
    globals: dict[str, Variable] = field(default_factory=dict)
    channels: dict[str, Channel] = field(default_factory=dict)
    processes: dict[str, Process] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # All that could run, whether or not it has a transition.
    sites: list[Site] = field(default_factory=list)
    # What must hold too, besides `Process.ends`, for a state with no step to be no deadlock.
    at_rest: Expression | None = None
    # For weak fairness: whether a process that could only receive in a rendezvous counts as enabled.
    enables_receivers: bool = True

    def transitions(self) -> list[Transition]:
        return [transition for process in self.processes.values() for transition in process.transitions]

    def shared_variables(self) -> list[Variable]:
        queued = [variable for channel in self.channels.values() for variable in channel.variables]
        return [*self.globals.values(), *queued]

    def variables(self) -> list[Variable]:
        local = [variable for process in self.processes.values() for variable in process.variables.values()]
        return self.shared_variables() + local
