"""A parsed model. Each `offset` points into the preprocessed text."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from worker_client.languages.guarded.program import WORD, Range, wrap

BIT: Range = (0, 1)
BYTE: Range = (0, 255)
BOUNDS = {"bit": BIT, "bool": BIT, "short": (-32768, 32767), "int": WORD} | dict.fromkeys(
    ("byte", "pid", "mtype", "chan"), BYTE
)
# SPIN's own limit.
MAX_PROCESSES = 255


class Type(NamedTuple):
    # The keyword.
    name: str
    bounds: Range
    # For `mtype:name`.
    subtype: str = ""


class ChannelType(NamedTuple):
    capacity: int
    fields: list[Type]


class Member(NamedTuple):
    """A variable or a field, with its length if it is an array."""

    name: str
    length: int | None


@dataclass(eq=False)
class Variable:
    """A variable of a basic type, or one such field of a structure. All the arrays on its path are one flat array."""

    path: tuple[Member, ...]
    type: Type
    # One value for all cells, one for each cell of the innermost array, or a new channel for each cell.
    initial: "Expression | list[int] | ChannelType | None"
    offset: int
    is_global: bool
    is_hidden: bool = False

    @property
    def name(self) -> str:
        return ".".join(member.name for member in self.path)

    @property
    def arrays(self) -> list[tuple[str, int]]:
        return [(member.name, member.length) for member in self.path if member.length is not None]

    @property
    def size(self) -> int:
        return math.prod(length for _, length in self.arrays)

    @property
    def initialiser(self) -> "Expression | None":
        return None if isinstance(self.initial, list | ChannelType) else self.initial

    def stored(self, value: int | None) -> int | None:
        """What it holds after an assignment. The numbers of channels are Hive's own, and may need more than a byte."""
        return value if value is None or self.type.name == "chan" else wrap(value, self.type.bounds)

    def cell_name(self, cell: int) -> str:
        """Such as `queue[1].items[0]`."""
        parts = []
        for name, length in reversed(self.path):
            cell, index = divmod(cell, length or 1)
            parts.append(name if length is None else f"{name}[{index}]")
        return ".".join(reversed(parts))


@dataclass(frozen=True)
class Number:
    value: int
    # If it was written as the name of an mtype.
    name: str = ""


@dataclass(eq=False)
class Reference:
    variable: Variable
    # One for each of the variable's arrays.
    indices: "list[Expression]"
    offset: int


@dataclass(eq=False)
class Unary:
    operator: str
    operand: "Expression"


class Operation(NamedTuple):
    operator: str
    operand: "Expression"
    offset: int


@dataclass(eq=False)
class Chain:
    """Binary operators, applied from left to right."""

    first: "Expression"
    rest: list[Operation]


@dataclass(eq=False)
class Conditional:
    condition: "Expression"
    then: "Expression"
    otherwise: "Expression"


@dataclass(eq=False)
class Predefined:
    """`timeout`, `_pid`, `_nr_pr`, `_last`, `_priority` or `np_`; or `_`, which only a trace block can read."""

    name: str
    offset: int


@dataclass(eq=False)
class ChannelQuery:
    """`len`, `empty`, `nempty`, `full` or `nfull`."""

    name: str
    channel: Reference


@dataclass(eq=False)
class ProcessQuery:
    """`enabled`, `pc_value` or `get_priority`."""

    name: str
    pid: "Expression"
    offset: int


@dataclass(eq=False)
class Pattern:
    """What a receive or a poll asks of a message, by the number of the field."""

    channel: Reference
    width: int
    matches: "dict[int, Expression]"
    targets: dict[int, Reference]
    # Whether any message may match (`??`), and not just the oldest.
    anywhere: bool


@dataclass(eq=False)
class Poll:
    pattern: Pattern


@dataclass(eq=False)
class Remote:
    """`P[pid]@label` or `P[pid]:variable`. With no pid, the oldest process of that proctype is meant."""

    proctype: "Proctype"
    pid: "Expression | None"
    member: str | Reference
    offset: int


Expression = Number | Reference | Unary | Chain | Conditional | Predefined | ChannelQuery | ProcessQuery | Poll | Remote


class Label(NamedTuple):
    name: str
    # The numbers of the enclosing braces, outermost first.
    scope: tuple[int, ...]
    offset: int
    # The name of the innermost inline around it.
    inline: str = ""


@dataclass
class Condition:
    expression: Expression


@dataclass
class Else:
    pass


@dataclass
class Assignment:
    # `None` for `_`.
    target: Reference | None
    value: Expression


@dataclass
class Send:
    channel: Reference
    values: list[Expression]
    is_sorted: bool = False


@dataclass
class Receive:
    pattern: Pattern
    # Whether the message stays in the channel.
    keeps: bool = False

    @property
    def channel(self) -> Reference:
        return self.pattern.channel


@dataclass
class Assertion:
    condition: Expression


@dataclass
class Print:
    format: str
    values: list[Expression]


@dataclass
class Run:
    proctype: str
    arguments: list[Expression]
    priority: int
    # Gets the new pid.
    target: Reference | None


@dataclass
class SetPriority:
    pid: Expression
    priority: Expression


@dataclass
class Exit:
    """The step in which a process that has finished disappears."""


@dataclass
class Entry:
    """The first step of a `d_step` that opens with a choice. It can be taken if one of `guards` can."""

    guards: "list[Statement]"


@dataclass
class Goto:
    label: Label


@dataclass
class Break:
    loop: "Choice"


@dataclass(eq=False)
class Choice:
    """`if`, or `do` if it repeats."""

    options: "list[list[Statement]]"
    repeats: bool
    # False for the loops that `for` and `select` stand for.
    is_written: bool = True


@dataclass
class Block:
    kind: Literal["plain", "atomic", "d_step"]
    body: "list[Statement]"


@dataclass
class Unless:
    main: "Statement"
    escape: "Statement"


Action = Condition | Else | Assignment | Send | Receive | Assertion | Print | Run | SetPriority | Exit | Entry

SKIP = Condition(Number(1))


@dataclass(eq=False)
class Statement:
    action: Action | Goto | Break | Choice | Block | Unless
    offset: int
    # As a trace shows it. Empty for what holds other statements, but for the call of an inline.
    text: str = ""
    labels: list[Label] = field(default_factory=list)


@dataclass(eq=False)
class Proctype:
    """A proctype, `init`, or a claim."""

    name: str
    offset: int
    # In the order of their declarations, so the parameters come first.
    variables: list[Variable] = field(default_factory=list)
    parameter_count: int = 0
    # Ends with an `Exit`.
    body: list[Statement] = field(default_factory=list)
    active: int = 0
    priority: int = 1
    provided: Expression | None = None
    is_claim: bool = False
    # The labels that remote references name, each with the offset of one such reference.
    watched_labels: dict[str, int] = field(default_factory=dict)

    @property
    def parameters(self) -> list[Variable]:
        return self.variables[: self.parameter_count]

    @property
    def locals(self) -> list[Variable]:
        return self.variables[self.parameter_count :]


class LtlBlock(NamedTuple):
    """Where the formula stands."""

    start: int
    end: int


@dataclass
class Specification:
    # In the order in which `pan` gives them their initial values.
    globals: list[Variable] = field(default_factory=list)
    proctypes: dict[str, Proctype] = field(default_factory=dict)
    properties: dict[str, LtlBlock | Proctype] = field(default_factory=dict)
    # A `trace` or `notrace` block, with that word as its name.
    event_trace: Proctype | None = None
    # For each subtype, the names of the values from 1. Plain `mtype` is the subtype with no name.
    mtypes: dict[str, list[str]] = field(default_factory=dict)
    # The predefined words that the model uses, each with the offset of one use. All about priorities is `priority`.
    features: dict[str, int] = field(default_factory=dict)
    # On what SPIN reads in a way that may surprise.
    notes: list[str] = field(default_factory=list)
