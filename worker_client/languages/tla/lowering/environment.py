"""What names mean at one use of an expression.

TLA+ passes arguments by name, and so does the lowering: it writes each use of a definition out, with its parameters
bound to the arguments' expressions. So an argument may be primed, assigned to, or a set that is never listed. Only a
recursion becomes a call.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from worker_client.languages.tla.front_end.syntax import (
    Declared,
    Definition,
    Expr,
    Instance,
    Instanced,
    Primitive,
    Symbol,
)
from worker_client.values.expressions import Row, Term


class Rows(NamedTuple):
    """Where variables are read, unprimed and primed."""

    now: Row | None = None
    next: Row | None = None


class Scope:
    """Of the arguments of one call, or the definitions of one `LET`. Once it is entered, each is evaluated once."""

    __slots__ = ("cells", "is_action", "rows")

    def __init__(self) -> None:
        self.rows: Rows | None = None
        self.is_action = False
        self.cells: list[int] = []


class Closure:
    __slots__ = ("env", "expr", "is_open", "scope", "values")

    def __init__(self, expr: Expr, env: "Env", scope: Scope | None = None) -> None:
        self.expr, self.env, self.scope = expr, env, scope
        self.values: dict[Rows, Term] = {}
        # Whether its value is being lowered.
        self.is_open = False


class StateVariable(NamedTuple):
    place: int


class OwnVariable(NamedTuple):
    """A primed variable of an instantiated module, under an `ENABLED` of that module."""

    variable: int


class Parameter(NamedTuple):
    """That of a recursion, whose argument is evaluated at the call."""

    variable: int
    recursion: Any


# A number is a variable of the intermediate form.
Binding = Closure | StateVariable | Parameter | Term | int


class Instantiation:
    """What the constants and variables of a module stand for."""

    def __init__(self, bindings: dict[Symbol, Binding]) -> None:
        self.bindings = bindings
        self.closures: dict[Definition, Closure] = {}
        self.instances: dict[Instance, Instantiation] = {}


class Env(NamedTuple):
    module: Instantiation
    local: dict[Symbol, Binding]
    # In a built-in module: the user's expression that has led there, which is where a failure is shown.
    site: Expr | None = None

    def having(self, bindings: dict[Symbol, Binding]) -> "Env":
        return Env(self.module, self.local | bindings, self.site)


class Form(NamedTuple):
    """What an expression comes to. The kinds beside those of `Expr` and of primitives are:

    - `scope`: `expr` is the body of a `LET` or of the definition `data`, and is to be lowered within `scope`;
    - `closure`: `data` is a `Closure`;
    - `bound`: `data` is any other binding;
    - `call`: `data` is the closure of a recursive definition's body, and `definition` that.
    """

    kind: str
    expr: Expr
    env: Env
    args: Sequence[Expr] = ()
    data: Any = None
    scope: Scope | None = None
    definition: Definition | None = None

    @property
    def place(self) -> Expr:
        return self.env.site or self.expr


class Resolver:
    def __init__(self) -> None:
        # What the configuration puts in the place of a symbol.
        self.overrides: dict[Symbol, Symbol] = {}
        # Those of them that stay as they are when an instance names them, as in `I!Name`.
        self.spared_in_instances: set[Symbol] = set()
        # Within a primed expression: the variables of the intermediate form that take the place of an instance's own.
        self.primed_variables: dict[Closure, int] = {}

    def form(self, expr: Expr, env: Env) -> Form:
        if expr.kind == "apply":
            return self.applied(expr, expr.data, env, expr.args, env)
        if expr.kind != "let":
            return Form(expr.kind, expr, env, expr.args, expr.data)
        inner, scope = env.having({}), Scope()
        for symbol in expr.data:
            if isinstance(symbol, Definition):
                inner.local[symbol] = Closure(symbol.body, inner, scope)
        return Form("scope", expr.args[0], inner, scope=scope)

    def head(self, expr: Expr, env: Env) -> Form:
        """The form behind all definitions, to look at. Nothing that is lowered from it shares any value."""
        form = self.form(expr, env)
        for _ in range(10_000):
            if form.kind not in ("scope", "closure"):
                return form
            form = self.form(*inside(form))
        raise expr.error("this is defined by itself")

    def applied(self, expr: Expr, symbol: Symbol, home: Env, args: Sequence[Expr], env: Env) -> Form:
        """`home` is where the symbol is named, and `env` where its arguments are."""
        # Those of the instances that an operator is reached through may be from elsewhere.
        given: list[tuple[Expr, Env]] = [(arg, env) for arg in args]
        is_in_instance = False
        while True:
            if not (is_in_instance and symbol in self.spared_in_instances):
                symbol = self.overrides.get(symbol, symbol)
            is_in_instance = isinstance(symbol, Instanced)
            if isinstance(symbol, Primitive):
                return Form(symbol.kind, expr, env, [arg for arg, _ in given], symbol)
            if isinstance(symbol, Instanced):
                count = len(symbol.instance.parameters)
                home, given, symbol = _within(symbol.instance, home, given[:count]), given[count:], symbol.inner
                continue
            if isinstance(symbol, Definition):
                return _defined(expr, symbol, home, given, env)
            binding = (home.module.bindings if isinstance(symbol, Declared) else home.local).get(symbol)
            if binding is None:
                raise expr.error(f"{symbol.name} has no value here")
            if not isinstance(binding, Closure):
                return Form("bound", expr, env, data=binding)
            if binding in self.primed_variables:
                return Form("bound", expr, env, data=OwnVariable(self.primed_variables[binding]))
            if not symbol.signature:
                return Form("closure", expr, env, data=binding)
            symbol, home = binding.expr.data, binding.env
            given = [*((arg, home) for arg in binding.expr.args), *given]


def inside(form: Form) -> tuple[Expr, Env]:
    """For a `scope` or a `closure`."""
    return (form.data.expr, form.data.env) if form.kind == "closure" else (form.expr, form.env)


def _within(instance: Instance, home: Env, given: Sequence[tuple[Expr, Env]]) -> Env:
    outer, is_fixed = home.module, not (instance.parameters or instance.is_local)
    if not is_fixed or instance not in outer.instances:
        arguments: dict[Symbol, Binding] = {
            parameter: Closure(*argument) for parameter, argument in zip(instance.parameters, given, strict=True)
        }
        env = Env(outer, (home.local if instance.is_local else {}) | arguments)
        substituted = {declared: Closure(expr, env) for declared, expr in instance.substitutions.items()}
        module = Instantiation({**outer.bindings, **substituted})  # type: ignore[dict-item]
        if not is_fixed:
            return Env(module, {})
        outer.instances[instance] = module
    return Env(outer.instances[instance], {})


def _defined(expr: Expr, definition: Definition, home: Env, given: Sequence[tuple[Expr, Env]], env: Env) -> Form:
    closure = home.local.get(definition) if definition.is_local else home.module.closures.get(definition)
    if closure is None and definition.is_local:
        # A LAMBDA.
        closure = Closure(definition.body, home)
    elif closure is None:
        closure = home.module.closures[definition] = Closure(definition.body, Env(home.module, {}))
    assert isinstance(closure, Closure)
    if not definition.parameters and (definition.is_function or not definition.is_recursive):
        return Form("closure", expr, env, data=closure, definition=definition)
    if definition.is_recursive:
        return Form("call", expr, env, [arg for arg, _ in given], closure, definition=definition)
    scope, outer = Scope(), closure.env
    arguments = [Closure(arg, where, scope) for arg, where in given]
    site = outer.site or env.site or expr if definition.is_built_in else None
    inner = Env(outer.module, outer.local | dict(zip(definition.parameters, arguments, strict=True)), site)
    return Form("scope", definition.body, inner, data=arguments, scope=scope, definition=definition)
