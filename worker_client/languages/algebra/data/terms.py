"""Values, the symbols they are built from, and their sorts.

A value is an `int`, a `Fraction`, a tuple (a list) or a `Term`. Terms are shared, so equal terms are one object.
An application that no equation rewrites stays a term. So does one that waits for a *hole*, the unknown value of a
variable of a sum or quantifier; `substitute` fills holes and lets such applications go on.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple, TypeAlias

# Generated code cannot be checked statically, and the front ends have checked the sorts.
Value: TypeAlias = Any

OPEN = 1  # has a hole
IRREGULAR = 2  # may equal a value that is another object: not rewritten, a function, or with an `==` of its own


class EvaluationError(Exception):
    """Data that cannot be computed. `offset` is the place in the model, where it is known."""

    def __init__(self, cause: str, offset: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.offset = offset


class Sort:
    """`parts` is the element sort of a container, or a function's arguments followed by its result."""

    def __init__(self, kind: str, name: str = "", parts: tuple[Sort, ...] = ()) -> None:
        self.kind = kind
        self.name = name or kind
        self.parts = parts
        self.constructors: list[Symbol] = []
        # Whether values are ordered by constructor and then by argument, as those of a `struct` are.
        self.structured = False
        # Where the model declares it.
        self.offset = 0
        # The model's own `==`, `<` and `<=`, where it has equations for them.
        self.relations: dict[str, Symbol] = {}
        # Whether the model's own `==` may hold between different constructor terms.
        self.has_synonyms = False
        # Whether terms with unknown parts may be compared argument by argument although the model has its own `==`.
        self.decomposable = True
        # What `domains` has found out.
        self.size: float | None = None
        self.values: tuple[Value, ...] | None = None
        # The sorts that `sorts` has made with this one as their first part.
        self.derived: dict[tuple[str, tuple[Sort, ...]], Sort] = {}

    def __str__(self) -> str:
        return self.name


BOOL = Sort("Bool")
BOOL.structured = True
POS, NAT, INT, REAL = NUMBERS = (Sort("Pos"), Sort("Nat"), Sort("Int"), Sort("Real"))


class Term:
    __slots__ = ("args", "code", "flags", "symbol")
    symbol: Symbol
    args: tuple[Value, ...]
    flags: int
    code: bytes | None  # the canonical bytes, once `codec` has computed them


class Symbol:
    """A function symbol. `tag` identifies it in every process.

    A symbol of a function sort is a chain: `f`, then `f(x)`, then `f(x)(y)`. Each link takes all arguments so far.
    """

    def __init__(
        self, name: str, tag: str, sort: Sort | None = None, domain: tuple[Sort, ...] = (), constructor: bool = False
    ) -> None:
        self.name = name
        self.tag = tag
        self.sort = sort
        self.domain = domain
        self.constructor = constructor
        self.rank = 0
        self.flags = 0 if constructor else IRREGULAR
        self.has_equations = False
        # The built-in symbol that this one of the model stands for, as far as the solver is concerned.
        self.role: Symbol | None = None
        self.previous: Symbol | None = None
        self.next: Symbol | None = None
        # The normal form of an application to normal forms.
        self.apply: Callable[..., Value] = self.build
        # Equality of two closed terms, for symbols whose terms are not compared argument by argument.
        self.compare: Callable[[Term, Term], Term | None] | None = None
        # For a piece of the model's text that acts as a symbol: where it starts, and the names of its arguments.
        self.offset: int | None = None
        self.parameters: tuple[str, ...] = ()
        # For a binder that can capture functions: the symbol that holds its rewritten body instead. A quantifier
        # needs that only inside a lambda.
        self.reduced: Symbol | None = None
        self.is_reduced_at_once = False
        self.holds_body = False
        # For `if`, `&&` and `||`: the argument that is the result, by the value of the first.
        self.short_cuts: dict[Term, int] | None = None
        self._terms: dict[tuple[Value, ...], Term] = {}

    def build(self, *args: Value) -> Term:
        """The application as it stands."""
        term = self._terms.get(args)
        if term is None:
            term = Term()
            term.symbol = self
            term.args = args
            term.code = None
            found = self.flags
            for arg in args:
                kind = type(arg)
                if kind is Term:
                    found |= arg.flags
                elif kind is not int:
                    found |= flags(arg)
            term.flags = found
            # Only now, since a limit may strike in `flags`.
            self._terms[args] = term
        return term


def flags(value: Value) -> int:
    kind = type(value)
    found = 0
    if kind is Term:
        found = value.flags
    elif kind is tuple or kind is frozenset:
        for item in value:
            kind = type(item)
            if kind is Term:
                found |= item.flags
            elif kind is not int:
                found |= flags(item)
    return found


BUILT_IN: dict[str, Symbol] = {}


def built_in(name: str, tag: str = "", sort: Sort | None = None, constructor: bool = False) -> Symbol:
    symbol = BUILT_IN[tag or name] = Symbol(name, tag or name, sort, constructor=constructor)
    return symbol


def defines(symbol: Symbol) -> Callable[[Callable[..., Value]], Callable[..., Value]]:
    """Decorates the function that computes a built-in symbol."""

    def register(function: Callable[..., Value]) -> Callable[..., Value]:
        symbol.apply = function
        return function

    return register


BOOL.constructors = [built_in(name, sort=BOOL, constructor=True) for name in ("false", "true")]
BOOL.constructors[1].rank = 1
FALSE, TRUE = (symbol.build() for symbol in BOOL.constructors)

# A list whose tail is not known.
CONS = built_in("|>")
HOLE = built_in("?")
HOLE.flags = OPEN | IRREGULAR


class Unknown(NamedTuple):
    """The one argument of a hole."""

    name: str
    sort: Sort
    offset: int
    # Tells apart the holes that stem from one variable.
    path: tuple[int, ...] = ()
    # How many refinements led here. The solver takes the least refined hole first, which makes it fair.
    age: int = 0
    low: float = -inf
    high: float = inf


def new_hole(name: str, sort: Sort, offset: int, path: tuple[int, ...] = (), age: int = 0) -> Term:
    return HOLE.build(Unknown(name, sort, offset, path, age, 1 if sort is POS else 0 if sort is NAT else -inf))


def is_hole(value: Value) -> bool:
    return type(value) is Term and value.symbol is HOLE


def holes(value: Value) -> list[Term]:
    """The holes of a value, from left to right."""
    found: list[Term] = []
    _collect_holes((value,), found, set())
    return found


def _collect_holes(items: tuple[Value, ...], found: list[Term], seen: set[Term]) -> None:
    for item in items:
        kind = type(item)
        if kind is tuple:
            _collect_holes(item, found, seen)
        elif kind is Term and item.flags & OPEN and item not in seen:
            seen.add(item)
            if item.symbol is HOLE:
                found.append(item)
            else:
                _collect_holes(item.args, found, seen)


def substitute(value: Value, binding: dict[Term, Value]) -> Value:
    """The normal form of a value with some holes filled. `binding` also collects the results for subterms."""
    kind = type(value)
    if kind is Term:
        if not value.flags & OPEN:
            return value
        result = binding.get(value)
        if result is None:
            short_cuts = value.symbol.short_cuts
            if short_cuts and (position := short_cuts.get(substitute(value.args[0], binding))) is not None:
                result = binding[value] = substitute(value.args[position], binding)
                return result
            args = _substitute_all(value.args, binding)
            result = binding[value] = value if args is value.args else value.symbol.apply(*args)
        return result
    return _substitute_all(value, binding) if kind is tuple else value


def _substitute_all(items: tuple[Value, ...], binding: dict[Term, Value]) -> tuple[Value, ...]:
    """The very same tuple, if nothing in it changes."""
    changed = None
    for position, item in enumerate(items):
        kind = type(item)
        if (kind is Term and item.flags & OPEN) or kind is tuple:
            new = substitute(item, binding)
            if new is not item:
                changed = changed or list(items)
                changed[position] = new
    return items if changed is None else tuple(changed)


def canonical_order(value: Value) -> tuple[Any, ...]:
    """A sort key that is the same in every process, and agrees with `<` on numbers, lists and structured sorts."""
    kind = type(value)
    if kind is Term:
        return (3, value.symbol.rank, value.symbol.tag, [canonical_order(arg) for arg in value.args])
    if kind is tuple:
        return (1, [canonical_order(item) for item in value])
    if kind is frozenset:
        return (2, sorted([canonical_order(item) for item in value]))
    return (-1,) if value is None else (0, value)
