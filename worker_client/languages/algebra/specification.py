"""What a front end hands over: data and processes, with names resolved and sorts checked."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Literal, NamedTuple, TypeAlias

from worker_client.languages.algebra.data.functions import CALL
from worker_client.languages.algebra.data.ordering import equal_functions
from worker_client.languages.algebra.data.sorts import FUNCTION, function
from worker_client.languages.algebra.data.terms import BUILT_IN, Sort, Symbol, Value
from worker_client.text.source import Source

_CLOSED: frozenset[Variable] = frozenset()


class Variable:
    def __init__(self, name: str, sort: Sort, offset: int) -> None:
        self.name = name
        self.sort = sort
        self.offset = offset
        self.free = frozenset((self,))


class Constant:
    """A number or a Boolean."""

    free = _CLOSED

    def __init__(self, value: Value) -> None:
        self.value = value


class Apply:
    def __init__(self, symbol: Symbol, *args: Expression) -> None:
        self.symbol = symbol
        self.args = args
        self.free = free_in(args)


class Where:
    def __init__(self, bindings: dict[Variable, Expression], body: Expression) -> None:
        self.bindings = bindings
        self.body = body
        self.free: frozenset[Variable] = body.free.difference(bindings) | free_in(bindings.values())


Expression: TypeAlias = Variable | Constant | Apply | Where


def free_in(expressions: Iterable[Expression]) -> frozenset[Variable]:
    return _CLOSED.union(*[expression.free for expression in expressions])


def structure(expression: Expression) -> Hashable:
    """A key that expressions share just if they are built alike."""
    if isinstance(expression, Apply):
        return (expression.symbol, *map(structure, expression.args))
    if isinstance(expression, Where):
        return (*expression.bindings, *map(structure, expression.bindings.values()), structure(expression.body))
    return expression.value if isinstance(expression, Constant) else expression


def in_order(variables: Iterable[Variable]) -> tuple[Variable, ...]:
    return tuple(sorted(variables, key=lambda variable: (variable.offset, variable.name)))


def substituted(expression: Expression, known: Mapping[Variable, Expression]) -> Expression:
    if isinstance(expression, Constant) or expression.free.isdisjoint(known):
        return expression
    if isinstance(expression, Variable):
        return known[expression]
    if isinstance(expression, Apply):
        return Apply(expression.symbol, *[substituted(arg, known) for arg in expression.args])
    # An argument may hold this very `whr`, and generated code has one name for each variable.
    copies = {old: Variable(old.name, old.sort, old.offset) for old in expression.bindings}
    bindings = {copies[old]: substituted(value, known) for old, value in expression.bindings.items()}
    return Where(bindings, substituted(expression.body, {**known, **copies}))


def applied(head: Expression, args: Iterable[Expression]) -> Apply:
    """A function, however it is written, applied to arguments."""
    if isinstance(head, Apply) and head.symbol.next is not None:
        return Apply(head.symbol.next, *head.args, *args)
    return Apply(CALL, head, *args)


class Equation(NamedTuple):
    patterns: tuple[Expression, ...]
    condition: Expression | None
    result: Expression
    offset: int

    @property
    def is_fallback(self) -> bool:
        """Whether it has no place in the text, and gives a built-in meaning where no equation of the model applies."""
        return self.offset == 0


class Signature:
    """The model's function symbols and their equations, in the order in which they are tried."""

    def __init__(self) -> None:
        self.symbols: dict[str, Symbol] = dict(BUILT_IN)
        self.equations: dict[Symbol, list[Equation]] = {}

    def add(self, name: str, sort: Sort | None, domain: tuple[Sort, ...], constructor: bool = False) -> Symbol:
        tag = str(len(self.symbols) - len(BUILT_IN))
        symbol = self.symbols[tag] = Symbol(name, tag, sort, domain, constructor)
        symbol.rank = len(self.symbols)
        return symbol

    def declare(self, name: str, sort: Sort, constructor: bool = False, domain: tuple[Sort, ...] = ()) -> Symbol:
        """The first link of a symbol's chain."""
        if sort.kind != FUNCTION:
            symbol = self.add(name, sort, domain, constructor)
            if constructor:
                sort.constructors.append(symbol)
            return symbol
        symbol = self.add(name, sort, domain)
        symbol.compare = equal_functions
        symbol.next = self.declare(name, sort.parts[-1], constructor, domain + sort.parts[:-1])
        symbol.next.previous = symbol
        return symbol

    def equate(self, symbol: Symbol, equation: Equation) -> None:
        symbol.has_equations = True
        self.equations.setdefault(symbol, []).append(equation)

    def closure(self, text: str, offset: int, bound: list[Variable], body: Expression, result: Sort) -> Apply:
        """A lambda expression, as a new map whose first arguments are the variables that it captures."""
        captured = in_order(body.free.difference(bound))
        sort = function(tuple(variable.sort for variable in bound), result)
        symbol = self.declare(text, sort, domain=tuple(variable.sort for variable in captured))
        assert symbol.next is not None
        symbol.offset = symbol.next.offset = offset
        symbol.parameters = tuple(variable.name for variable in captured)
        symbol.next.parameters = (*symbol.parameters, *(variable.name for variable in bound))
        self.equate(symbol.next, Equation((*captured, *bound), None, body, offset))
        return Apply(symbol, *captured)

    def let_reduce(self, closure: Symbol, heading: str, at_once: bool) -> None:
        """Gives a binder a second symbol, for its values with a rewritten body. `heading` is the text up to that."""
        assert closure.sort is not None
        assert closure.next is not None
        reduced = closure.reduced = self.declare(heading, closure.sort, domain=(closure.sort.parts[-1],) * 2)
        assert reduced.next is not None
        closure.is_reduced_at_once, reduced.holds_body = at_once, True
        reduced.offset = reduced.next.offset = closure.offset
        reduced.next.parameters = ("", "", *closure.next.parameters[len(closure.parameters) :])


class Action(NamedTuple):
    name: str
    sorts: tuple[Sort, ...]


class Step:
    """A multi-action. With no actions it is `tau`."""

    def __init__(self, offset: int, actions: list[tuple[Action, tuple[Expression, ...]]]) -> None:
        self.offset = offset
        self.actions = sorted(actions, key=lambda use: (use[0].name, [sort.name for sort in use[0].sorts]))


class Deadlock:
    def __init__(self, offset: int) -> None:
        self.offset = offset


class Sequence:
    def __init__(self, first: Process, rest: Process) -> None:
        self.offset: int = first.offset
        self.first = first
        self.rest = rest


class Choice:
    def __init__(self, options: list[Process]) -> None:
        self.offset: int = options[0].offset
        self.options = options


class Sum:
    def __init__(self, offset: int, variables: list[Variable], body: Process) -> None:
        self.offset = offset
        self.variables = variables
        self.body = body


class Distribution:
    """Draws values for its variables on being entered. If it has a `guard` that is false, it draws nothing."""

    def __init__(
        self, offset: int, variables: list[Variable], probability: Expression, guard: Expression | None, body: Process
    ) -> None:
        self.offset = offset
        self.variables = variables
        self.probability = probability
        self.guard = guard
        self.body = body


class Condition:
    def __init__(self, offset: int, guard: Expression, then: Process, otherwise: Process) -> None:
        self.offset = offset
        self.guard = guard
        self.then = then
        self.otherwise = otherwise


class Definition:
    body: Process

    def __init__(self, offset: int, name: str, parameters: list[Variable]) -> None:
        self.offset = offset
        self.name = name
        self.parameters = parameters


class Invoke:
    def __init__(self, offset: int, definition: Definition, args: Iterable[Expression]) -> None:
        self.offset = offset
        self.definition = definition
        self.args = dict(zip(definition.parameters, args, strict=True))


class Parallel:
    def __init__(self, offset: int, parts: list[Process]) -> None:
        self.offset = offset
        self.parts = parts


OperatorKind: TypeAlias = Literal["allow", "block", "hide", "rename", "comm"]


class Operator:
    """`entries` maps sorted multisets of action names to a new name; only `rename` and `comm` use that name."""

    def __init__(self, offset: int, kind: OperatorKind, entries: dict[tuple[str, ...], str], body: Process) -> None:
        self.offset = offset
        self.kind = kind
        self.entries = entries
        self.body = body


Process: TypeAlias = Step | Deadlock | Sequence | Choice | Sum | Distribution | Condition | Invoke | Parallel | Operator


def children(process: Process) -> list[Process]:
    match process:
        case Sequence():
            return [process.first, process.rest]
        case Choice():
            return process.options
        case Condition():
            return [process.then, process.otherwise]
        case Sum() | Distribution() | Operator():
            return [process.body]
        case Parallel():
            return process.parts
    return []


class Names(NamedTuple):
    """What a model declares, for the formulas about it."""

    sorts: dict[str, Sort]
    functions: dict[str, list[Symbol]]
    actions: list[Action]
    # mCRL2's structured sorts, by the way in which they are written.
    structs: dict[str, Sort]
    # The built-in operations for which an mCRL2 model has equations, and the maps that hold those.
    completed: set[str]
    completions: dict[tuple[str, Sort], Symbol]


class Specification(NamedTuple):
    source: Source
    signature: Signature
    names: Names
    initial: Process
    action_names: list[str]
    # How the language spells false and true.
    booleans: tuple[str, str]
    # µCRL's communication function, by pairs of names in both orders. Without one, actions combine freely.
    communications: dict[tuple[str, str], str] | None
    # The action with which the language shows successful termination, if it does.
    termination: str | None
    # What the front end has to tell the user of its reading of the text.
    notes: tuple[str, ...] = ()
    # The declared actions, in a language whose operators can make others.
    declared_actions: frozenset[Action] | None = None
    # All of them, also those that `initial` does not lead to.
    definitions: tuple[Definition, ...] = ()
