"""What names stand for, at the place that the parser has reached."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from worker_client.languages.promela.front_end.syntax import (
    BOUNDS,
    ChannelType,
    Expression,
    Label,
    Member,
    Number,
    Proctype,
    Specification,
    Type,
    Variable,
)
from worker_client.languages.tokens import Token
from worker_client.text.source import ModelError, Source

PREDEFINED = ("_pid", "_nr_pr", "_last", "_priority")


@dataclass(eq=False)
class Structure:
    fields: "dict[str, Declarator]"


class Declarator(NamedTuple):
    """One name of a declaration."""

    member: Member
    type: Type | Structure
    initial: Expression | list[int] | ChannelType | None = None

    def leaves(self) -> "Iterator[tuple[tuple[Member, ...], Declarator]]":
        """The fields of a basic type that it has, or else itself, each with the path to it."""
        if isinstance(self.type, Type):
            yield (self.member,), self
            return
        for inner in self.type.fields.values():
            for path, leaf in inner.leaves():
                yield (self.member, *path), leaf


@dataclass(eq=False)
class Declared:
    """A variable as it was written."""

    declarator: Declarator
    # By the names on their paths.
    variables: dict[tuple[str, ...], Variable]


@dataclass(eq=False)
class Inline:
    name: str
    parameters: list[str]
    # With its braces.
    body: list[Token]


Meaning = Declared | Structure | Inline | Proctype | Number


@dataclass
class _Scope:
    number: int
    names: dict[str, Meaning] = field(default_factory=dict)
    labels: set[str] = field(default_factory=set)
    turn_counter: Variable | None = None


class Names:
    """Each pair of braces is a scope. As in SPIN, a name cannot be declared while another of that name is in sight."""

    def __init__(self, counts_claim: bool = False) -> None:
        self.specification = Specification()
        # Whether `_nr_pr` counts a claim as one of the processes.
        self.counts_claim = counts_claim
        # The one whose body is being read.
        self.proctype: Proctype | None = None
        # What remote references can name: the first local of each name.
        self.locals: dict[Proctype, dict[str, Declared]] = {}
        self._scopes = [_Scope(0)]
        self._opened = 0

    @contextmanager
    def scope(self) -> Iterator[None]:
        self._opened += 1
        self._scopes.append(_Scope(self._opened))
        yield
        self._scopes.pop()

    @contextmanager
    def inside(self, proctype: Proctype) -> Iterator[None]:
        self.proctype = proctype
        with self.scope():
            yield
        self.proctype = None

    def meaning(self, name: str) -> Meaning | None:
        return next((scope.names[name] for scope in reversed(self._scopes) if name in scope.names), None)

    def define(self, source: Source, name: Token, meaning: Meaning) -> None:
        if self.meaning(name.text) is not None or name.text in ("_", *PREDEFINED):
            raise source.error(name.offset, f"{name.text} is already declared")
        self._scopes[-1].names[name.text] = meaning
        if self.proctype and isinstance(meaning, Declared):
            self.locals.setdefault(self.proctype, {}).setdefault(name.text, meaning)

    def label(self, name: Token, inline: str) -> Label:
        """A label or a jump to one. It belongs to the outermost open scope that has mentioned its name."""
        depth = next((depth for depth, scope in enumerate(self._scopes) if name.text in scope.labels), None)
        scopes = self._scopes if depth is None else self._scopes[: depth + 1]
        scopes[-1].labels.add(name.text)
        return Label(name.text, tuple(scope.number for scope in scopes), name.offset, inline)

    def turn_counter(self, offset: int) -> Variable:
        """The local that counts the rounds of a `for` over a channel. As in SPIN, each scope has its own."""
        scope = self._scopes[-1]
        if scope.turn_counter is None:
            assert self.proctype is not None
            scope.turn_counter = Variable((Member("_turn", None),), Type("int", BOUNDS["int"]), None, offset, False)
            self.proctype.variables.append(scope.turn_counter)
        return scope.turn_counter

    def note(self, source: Source, token: Token, text: str) -> None:
        note = f"{source.place(token.offset)}: as in SPIN, {text}"
        if note not in self.specification.notes:
            self.specification.notes.append(note)

    def undeclared(self, source: Source, name: Token) -> ModelError:
        import difflib

        if source.text.endswith("..", 0, name.offset) and source.text[name.offset - 3].isdigit():
            cause = "as in SPIN, a macro that touches a number and '..' is not expanded, so write spaces around '..'"
            return source.error(name.offset, f"{name.text} is not declared; {cause}")
        close = difflib.get_close_matches(name.text, [known for scope in self._scopes for known in scope.names], 1)
        hint = f"; did you mean {close[0]}?" if close else ""
        return source.error(name.offset, f"{name.text} is not declared{hint}")
