"""Expressions whose names are resolved, and the symbols that the names stand for."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from worker_client.languages.tla.text.module_text import ModuleText
from worker_client.text.source import ModelError

_LONGEST_QUOTE = 100


class Level(IntEnum):
    CONSTANT = 0
    STATE = 1
    ACTION = 2
    TEMPORAL = 3


class Expr:
    """`kind` says what `data` and `args` are:

    | Kind | `data` | `args` |
    | --- | --- | --- |
    | `apply` | a symbol | its arguments, after those of the instances that it is reached through |
    | `operator` | a symbol that is an argument itself | those of the instances |
    | `literal` | a truth value, an integer or a string | |
    | `name` | a model value's text | |
    | `let` | its definitions | the body |
    | `forall`, `exists`, `choose`, `filter`, `image`, `function` | its `Bounds` | the body |
    | `record`, `records` | the fields' names | their values, or sets |
    | `except` | for each update, the symbol of its `@` and the number of its keys | the function; keys, value, … |
    | `case` | | guard, value, …, and perhaps that of `OTHER` |
    | `refused` | why it cannot be evaluated | |
    | any other | | its operands |
    """

    __slots__ = ("args", "data", "end", "file", "kind", "level", "start")

    def __init__(self, kind: str, data: Any, args: Sequence["Expr"], file: ModuleText, start: int, end: int) -> None:
        self.kind, self.data, self.args, self.file, self.start, self.end = kind, data, args, file, start, end
        # At least this. A parameter counts as a constant.
        self.level: int = Level.CONSTANT

    def like(self, kind: str, *args: "Expr", data: Any = None) -> "Expr":
        """Another expression in the same place."""
        return Expr(kind, data, args, self.file, self.start, self.end)

    def error(self, cause: str) -> ModelError:
        return self.file.error(self.start, cause)

    @property
    def text(self) -> str:
        """On one line, and not too long."""
        words = " ".join(self.file.data[self.start : self.end].decode(errors="replace").split())
        return words if len(words) <= _LONGEST_QUOTE else words[: _LONGEST_QUOTE - 1] + "…"

    @property
    def line(self) -> str:
        """`FILE:LINE`"""
        return self.file.source.place(self.file.offset(self.start)).rpartition(":")[0]


class Symbol:
    """`signature` has, for each parameter, how many arguments that takes itself."""

    level: int = Level.CONSTANT
    is_built_in = False

    def __init__(self, name: str, signature: Sequence[int] = ()) -> None:
        self.name, self.signature = name, tuple(signature)


class Bound(Symbol):
    """A parameter, or the variable of a quantifier."""


class Declared(Symbol):
    """A constant or a variable of a module."""

    def __init__(self, name: str, signature: Sequence[int], level: Level, place: Expr) -> None:
        super().__init__(name, signature)
        self.level, self.place = level, place


class Primitive(Symbol):
    """An operator that the lowering knows by its `kind`."""

    is_built_in = True

    def __init__(self, name: str, signature: Sequence[int], kind: str) -> None:
        super().__init__(name, signature)
        self.kind = kind


class Definition(Symbol):
    """One that `is_local` is that of a `LET` or a `LAMBDA`, and so may use the names around it."""

    def __init__(self, name: str, signature: Sequence[int], place: Expr, is_local: bool) -> None:
        super().__init__(name, signature)
        self.place, self.is_local, self.is_built_in = place, is_local, place.file.is_built_in
        self.parameters: Sequence[Bound] = ()
        self.is_recursive = self.is_function = self.is_defined = False
        # Whether its module has no constants and no variables, so that all instances of it are the same.
        self.is_closed = False
        # The parts of its body that have a label.
        self.labels: dict[str, Expr] = {}
        self._body: Expr | Callable[[], Expr] = place

    @property
    def body(self) -> Expr:
        if not isinstance(self._body, Expr):
            self.define(self._body())
        assert isinstance(self._body, Expr)
        return self._body

    def define(self, body: Expr | Callable[[], Expr]) -> None:
        """A body that few models need is resolved at its first use."""
        self._body, self.is_defined = body, True
        self.level = body.level if isinstance(body, Expr) else Level.CONSTANT


class Module:
    def __init__(self, name: str, file: ModuleText) -> None:
        self.name, self.file = name, file
        # All that its text can name, and what it passes on to a module that uses it.
        self.symbols: dict[str, Symbol] = {}
        self.exported: dict[str, Symbol] = {}
        # With those of the modules that it extends.
        self.declared: dict[Declared, None] = {}
        self.assumptions: dict[Expr, str | None] = {}


class Instance(Symbol):
    def __init__(
        self,
        name: str,
        parameters: Sequence[Bound],
        module: Module,
        substitutions: dict[Declared, Expr],
        is_local: bool,
    ) -> None:
        super().__init__(name, [len(parameter.signature) for parameter in parameters])
        self.parameters, self.module, self.substitutions, self.is_local = parameters, module, substitutions, is_local
        self._members: dict[Symbol, Symbol] = {}

    def member(self, inner: Symbol) -> Symbol:
        """What a symbol of the module is in this instance."""
        is_closed = isinstance(inner, Primitive) or (isinstance(inner, Definition) and inner.is_closed)
        if is_closed and not self.name:
            return inner
        return self._members.setdefault(inner, Instanced(self, inner))


class Instanced(Symbol):
    def __init__(self, instance: Instance, inner: Symbol) -> None:
        super().__init__(inner.name, (*instance.signature, *inner.signature))
        self.instance, self.inner = instance, inner
        # An instance may put a constant in the place of a variable.
        self.level = inner.level if inner.level != Level.STATE else Level.CONSTANT


class Bounds(NamedTuple):
    """One variable and its set, which is `None` if it has none. With `parts`, the variable is a tuple of those."""

    variable: Bound
    parts: Sequence[Bound]
    domain: Expr | None


def member_of(symbol: Symbol, name: str) -> Symbol | None:
    """What `symbol!name` is."""
    if isinstance(symbol, Instanced):
        inner = member_of(symbol.inner, name)
        return inner and symbol.instance.member(inner)
    inner = symbol.module.exported.get(name) if isinstance(symbol, Instance) else None
    return symbol.member(inner) if isinstance(symbol, Instance) and inner and not isinstance(inner, Declared) else None


def part_of(symbol: Symbol, selector: str) -> Symbol | None:
    """What `symbol!selector` is, for a label, an operand's number, `<<`, `>>` or `:`. It must lie in no binder."""
    if isinstance(symbol, Instanced):
        inner = part_of(symbol.inner, selector)
        return inner and symbol.instance.member(inner)
    if not isinstance(symbol, Definition) or not symbol.is_defined:
        return None
    body, number = symbol.body, {"<<": "1", ">>": "2"}.get(selector, selector)
    operands = body.args if body.kind in ("and", "or", "apply", "if", "set", "tuple", "product") else ()
    found = body if selector == ":" else symbol.labels.get(selector)
    if number.isdecimal() and len(number) < 9 and 0 < int(number) <= len(operands):
        found = operands[int(number) - 1]
    if found is None or found.kind == "operator":
        return None
    part = Definition(f"{symbol.name}!{selector}", symbol.signature, found, symbol.is_local)
    part.parameters, part.labels = symbol.parameters, symbol.labels
    part.define(found)
    return part


def is_instance(symbol: Symbol) -> bool:
    return is_instance(symbol.inner) if isinstance(symbol, Instanced) else isinstance(symbol, Instance)
