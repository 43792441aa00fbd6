"""The part of the lowering that deals with names: variables, shared values, binders and recursion."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from worker_client.languages.tla.front_end.syntax import Bounds, Definition, Expr, Symbol
from worker_client.languages.tla.lowering.environment import (
    Binding,
    Closure,
    Env,
    Form,
    OwnVariable,
    Parameter,
    Resolver,
    Rows,
    StateVariable,
    inside,
)
from worker_client.text.source import ModelError
from worker_client.values import actions, expressions
from worker_client.values.expressions import Program, Routine, Row, Term, integer, read

_MOST_SPECIALISED = 50
_MOST_USES = 100_000


class Remark(NamedTuple):
    """The place of a node that raises a failure, with its words. `{}` in them stands for the node's value."""

    place: Expr
    text: str
    kind: str = "error"


@dataclass
class Recursion:
    """A recursive definition, for one choice of the arguments that are passed by name."""

    routine: Routine
    rows: Rows
    # A parameter has its value at the call, so it cannot be primed if that depends on the state.
    primed_at: Expr | None = None
    has_state_in_arguments: bool = False


class NameLowering(ABC):
    def __init__(self, program: Program, resolver: Resolver) -> None:
        self.program, self.resolver = program, resolver
        self.form, self.head = resolver.form, resolver.head
        self._recursions: dict[Any, Recursion] = {}
        # For the row of an ENABLED in an instance: a variable for each of the module's, by what is put in its place.
        self.own_variables: dict[Row, dict[Closure, int]] = {}
        self._open_recursions = self._uses = 0

    @abstractmethod
    def value(self, expr: Expr, env: Env, rows: Rows) -> Term: ...

    @abstractmethod
    def is_infinite(self, expr: Expr, env: Env) -> bool: ...

    def within(self, form: Form, rows: Rows, lower: Callable[[Expr, Env], Term], is_action: bool = False) -> Term:
        """Lowers what is inside a `scope` or a `closure`."""
        self._uses += 1
        if self._uses > _MOST_USES:
            raise form.place.error(f"written out, the specification has more than {_MOST_USES:,} uses of definitions")
        if form.scope is None:
            return lower(*inside(form))
        form.scope.rows, form.scope.is_action = rows, is_action
        body = lower(form.expr, form.env)
        return actions.let(form.scope.cells, body) if is_action else expressions.let(form.scope.cells, body)

    def shared(self, closure: Closure, rows: Rows) -> Term:
        """A closure's value, which is evaluated only once where it cannot change."""
        unprimed, constant = Rows(rows.now), rows if self.own_variables.keys() & rows else Rows()
        if known := closure.values.get(rows) or closure.values.get(unprimed) or closure.values.get(constant):
            return known
        if closure.is_open:
            raise closure.expr.error("this is defined by itself")
        closure.is_open = True
        try:
            node = self.value(closure.expr, closure.env, rows)
        finally:
            closure.is_open = False
        if not node.is_at_hand and (cells := self._cells_for(closure, node, rows)) is not None:
            cells.append(self.program.variable())
            node = expressions.lazy(cells[-1], node)
        if not node.free:
            rows = constant
        elif rows.next and not node.free & (rows.next.mask | self.program.volatile):
            rows = unprimed
        closure.values[rows] = node
        return node

    @contextlib.contextmanager
    def primed(self, rows: Rows, place: Expr) -> Iterator[Rows]:
        """For the lowering of a primed expression."""
        if rows.next is None:
            raise place.error("this is about the next state, and there is none here")
        resolver, outer = self.resolver, self.resolver.primed_variables
        try:
            resolver.primed_variables = self.own_variables.get(rows.next, {})
            yield Rows(rows.next)
        finally:
            resolver.primed_variables = outer

    def bound(self, form: Form, rows: Rows) -> Term:
        binding = form.data
        if isinstance(binding, StateVariable):
            if rows.now is None:
                raise form.place.error(f"{form.expr.text} is a variable, and only constants can be used here")
            return read(rows.now.variables[binding.place], form.place)
        if isinstance(binding, OwnVariable):
            return read(binding.variable, form.place)
        if isinstance(binding, Parameter):
            if rows.now is not binding.recursion.rows.now:
                binding.recursion.primed_at = form.place
                _refuse_primed_parameter(binding.recursion)
            return read(binding.variable, form.place, is_parameter=True)
        return binding if isinstance(binding, Term) else read(binding, form.place)

    def variable_for(self, bounds: Bounds, env: Env, place: Expr) -> tuple[int, Env]:
        variable = self.program.variable()
        return variable, self.with_element(bounds, read(variable, place), env, place)

    def with_element(self, bounds: Bounds, element: Term, env: Env, place: Expr) -> Env:
        if not bounds.parts:
            return env.having({bounds.variable: element.numbers[0] if _is_plain_read(element) else element})
        size = Term("EQUAL", (Term("LENGTH", (element,), place), integer(len(bounds.parts))), place)
        misfit = self.failure(place, f"{{}} is no tuple of {len(bounds.parts)} elements", element)
        checked = Term("IF", (size, element, misfit), place)
        parts = enumerate(bounds.parts, 1)
        return env.having({part: Term("APPLY", (checked, integer(number)), place) for number, part in parts})

    def named(self, value: Term, use: Callable[[Term], Term]) -> Term:
        """Evaluates the value first, and once."""
        if value.op in ("READ", "CONSTANT"):
            return use(value)
        variable = self.program.variable()
        return expressions.bind(variable, value, use(read(variable, value.place)))

    def failure(self, place: Expr, text: str, *value: Term, kind: str = "error") -> Term:
        return Term("RAISE", value, Remark(place, text, kind))

    def call(self, form: Form, rows: Rows, lower: Callable[[Expr, Env], Term], mode: Any = None) -> Term:
        """For a `call`. With a `mode` it is an action, of which there is one routine for each mode."""
        definition, closure = form.definition, form.data
        assert definition is not None
        by_name: dict[Symbol, Binding] = {}
        arguments = []
        for parameter, arg in zip(definition.parameters, form.args, strict=True):
            if parameter.signature or self.is_infinite(arg, form.env):
                by_name[parameter] = self._origin(arg, form.env)
            else:
                arguments.append(self.value(arg, form.env, rows))

        def lower_body(parameters: Sequence[Parameter]) -> Term:
            others = (parameter for parameter in definition.parameters if parameter not in by_name)
            env = closure.env.having(by_name | dict(zip(others, parameters, strict=True)))
            return lower(definition.body, env._replace(site=form.place if definition.is_built_in else None))

        key = (closure, rows, mode, *map(_identity, by_name.values()))
        return self.recursive(key, definition, arguments, form.place, rows, lower_body, mode is not None)

    def recursive(
        self,
        key: Any,
        definition: Definition,
        arguments: Sequence[Term],
        place: Expr,
        rows: Rows,
        lower_body: Callable[[Sequence[Parameter]], Term],
        is_action: bool = False,
    ) -> Term:
        program = self.program
        if (recursion := self._recursions.get(key)) is None:
            if self._open_recursions == _MOST_SPECIALISED:
                cause = "passes a new operator, an infinite set or a primed state to itself, which is not supported"
                raise place.error(f"the recursion of {definition.name} {cause}")
            routine = program.routine([program.variable() for _ in arguments], is_action)
            recursion = self._recursions[key] = Recursion(routine, rows)
            self._open_recursions += 1
            try:
                routine.body = lower_body([Parameter(variable, recursion) for variable in routine.parameters])
            except ModelError:
                del self._recursions[key]
                raise
            finally:
                self._open_recursions -= 1
        states = sum(row.mask for row in rows if row)
        recursion.has_state_in_arguments |= any(program.resolved(argument.free) & states for argument in arguments)
        _refuse_primed_parameter(recursion)
        return recursion.routine.call(arguments, place)

    def _origin(self, arg: Expr, env: Env) -> Closure:
        """An argument that only passes a parameter on is the closure that this has."""
        passed = env.local.get(arg.data) if arg.kind in ("apply", "operator") and not arg.args else None
        if isinstance(passed, Closure) and not isinstance(arg.data, Definition):
            return self._origin(passed.expr, passed.env)
        return Closure(arg, env)

    def _cells_for(self, closure: Closure, node: Term, rows: Rows) -> list[int] | None:
        scope, program = closure.scope, self.program
        if scope is not None and scope.rows is not None:
            is_steady = not node.free & program.volatile or (scope.rows == rows and not scope.is_action)
            return scope.cells if is_steady else None
        return next((row.cells for row in (program.source, program.target) if not node.free & ~row.mask), None)


def _is_plain_read(node: Term) -> bool:
    return node.op == "READ" and not node.numbers[1]


def _identity(closure: Binding) -> Any:
    """Equal for two arguments that are sure to mean the same."""
    assert isinstance(closure, Closure)
    symbol = closure.expr.data if closure.expr.kind in ("apply", "operator") and not closure.expr.args else None
    if symbol is not None and not getattr(symbol, "is_local", False):
        return symbol, closure.env.module
    return closure.expr, _Same(closure.env.local), closure.env.module


class _Same:
    """Compares by identity, and keeps the object alive."""

    def __init__(self, held: object) -> None:
        self._held = held

    def __hash__(self) -> int:
        return id(self._held)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other._held is self._held


def _refuse_primed_parameter(recursion: Recursion) -> None:
    if recursion.primed_at is not None and recursion.has_state_in_arguments:
        raise recursion.primed_at.error("priming a parameter of a recursion is supported only for constant arguments")
