"""What the two parsers share: syntax trees, a limit on their depth, and the outline of a specification."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from worker_client.languages.algebra.ceilings import MAX_NESTING
from worker_client.languages.tokens import END, Token, Tokens
from worker_client.text.source import ModelError

TIME = "time is not supported: Hive checks untimed specifications"
LEFT_MERGE = "the left merge '||_' is not supported; use '||'"


class Node:
    """A piece of syntax. What `text` and `parts` hold depends on `kind`."""

    __slots__ = ("depth", "kind", "offset", "parts", "text")

    def __init__(self, kind: str, text: str, offset: int, parts: Sequence["Node"]) -> None:
        self.kind = kind
        self.text = text
        self.offset = offset
        self.parts = parts
        self.depth: int = 1 + max([part.depth for part in parts]) if parts else 0


class ProcessSyntax(NamedTuple):
    name: Node
    parameters: list[Node]
    body: Node


class Parser:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.source = tokens.source
        self._nesting = 0

    def node(self, kind: str, token: Token, *parts: Node) -> Node:
        node = Node(kind, token.text, token.offset, parts)
        if node.depth > MAX_NESTING:
            raise self._too_deep(token.offset)
        return node

    def name(self, what: str = "a name") -> Node:
        return self.node("name", self.tokens.expect_kind("name", what))

    def names(self) -> list[Token]:
        return self.tokens.separated(lambda: self.tokens.expect_kind("name", "a name"))

    def action_name(self) -> Node:
        return self.name("the name of an action")

    def sections(self, section: Callable[[], None], process: Callable[[], Node]) -> Node:
        """Reads the whole text, and gives the process of its one `init`. `section` reads any other section."""
        initial = None
        while self.tokens.current.kind != END:
            if self.tokens.current.text != "init":
                section()
            elif initial is None:
                self.tokens.take()
                initial = process()
            else:
                raise self.source.error(self.tokens.current.offset, "there is more than one 'init'")
        if initial is None:
            raise self.source.error(len(self.source.text), "there is no 'init' that says which process to start")
        return initial

    def definition(self, declaration: Callable[[], list[Node]], process: Callable[[], Node]) -> ProcessSyntax:
        """`P(x, y: S, z: T) = ...`, where `declaration` reads the variables of one sort."""
        name, parameters = self.name("the name of a process"), []
        if self.tokens.accept("("):
            parameters = [node for some in self.tokens.separated(declaration) for node in some]
            self.tokens.expect(")")
        self.tokens.expect("=")
        return ProcessSyntax(name, parameters, process())

    def joined(self, sign: Token, parts: list[Node]) -> Node:
        """The node for an n-ary process operator. A sequence is flat here, but nests once it is checked."""
        if sign.text == "." and len(parts) > MAX_NESTING:
            raise self.source.error(sign.offset, f"a sequence is longer than the limit of {MAX_NESTING:,} steps")
        return self.node(sign.text, sign, *parts)

    def braced(self, entry: Callable[[], Node]) -> list[Node]:
        self.tokens.expect("{")
        entries = [] if self.tokens.current.text == "}" else self.tokens.separated(entry)
        self.tokens.expect("}")
        return entries

    def refuse(self, unsupported: dict[str, str]) -> None:
        """Fails at a token for which `unsupported` has a cause."""
        token = self.tokens.current
        if token.text in unsupported:
            raise self.source.error(token.offset, unsupported[token.text])

    def descend(self) -> None:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise self._too_deep(self.tokens.current.offset)

    def ascend(self) -> None:
        self._nesting -= 1

    def _too_deep(self, offset: int) -> ModelError:
        return self.source.error(offset, f"this is nested more deeply than the limit of {MAX_NESTING:,} levels")
