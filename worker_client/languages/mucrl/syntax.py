"""Parses a µCRL specification.

A data term is a `term` node over its arguments, and a `declare` node is a name over the names of its sorts.
Process nodes: `delta`, `tau`, `term`, `sum` (body, `declare` node), `if` (condition, then, else), the n-ary `+`, `||`
and `.`, and `operator` (body, `entry` nodes of one name, or two for a renaming).
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from worker_client.languages.algebra.limits import MAX_NESTING
from worker_client.languages.algebra.syntax import LEFT_MERGE, TIME, Node, Parser
from worker_client.languages.source import Source
from worker_client.languages.tokens import END, Token, Tokens

_PATTERN = re.compile(
    r"(?P<skip>(?:\s+|%[^\n]*)+)|(?P<name>[A-Za-z0-9^_'\\-]*[A-Za-z0-9^_'\\])"
    r"|(?P<sign>\|\|_|\|\||<\||\|>|<<|->|[+=#.,:;@|(){}])"
)
_SECTIONS = ("sort", "func", "map", "var", "rew", "act", "comm", "proc", "init")
_KEYWORDS = frozenset((*_SECTIONS, "delta", "tau", "sum", "encap", "hide", "rename"))
_UNSUPPORTED = {
    "@": TIME,
    "<<": TIME,
    "||_": LEFT_MERGE,
    "|": "the communication merge '|' is not supported in a process; use '||' under an encap",
    ";": "µCRL has no semicolons; an mCRL2 file needs the extension .mcrl2",
}


class RuleSyntax(NamedTuple):
    variables: list[Node]
    left: Node
    right: Node


class ProcessSyntax(NamedTuple):
    name: Node
    parameters: list[Node]
    body: Node


class SpecificationParser(Parser):
    """The attributes hold the sections. The last sort of a function is its result."""

    def __init__(self, source: Source) -> None:
        super().__init__(Tokens(source, _PATTERN, _KEYWORDS))
        self.declared: dict[str, list[Node]] = {section: [] for section in ("sort", "func", "map", "act", "comm")}
        self.rules: list[RuleSyntax] = []
        self.processes: list[ProcessSyntax] = []
        initial = None
        while self.tokens.current.kind != END:
            if self.tokens.current.text != "init":
                self._section()
            elif initial is None:
                self.tokens.take()
                initial = self._choice()
            else:
                raise source.error(self.tokens.current.offset, "there is more than one 'init'")
        if initial is None:
            raise source.error(len(source.text), "there is no 'init' that says which process to start")
        self.initial: Node = initial

    def _section(self) -> None:
        tokens = self.tokens
        self._refuse_unsupported()
        if tokens.current.text not in _SECTIONS:
            raise tokens.expected(f"one of {', '.join(_SECTIONS)}")
        section = tokens.take().text
        variables: list[Node] = []
        if section == "var":
            while not variables or tokens.current.kind == "name":
                variables += self._variables()
            section = tokens.expect("rew").text
        while True:
            if section == "rew":
                left = self._term()
                tokens.expect("=")
                self.rules.append(RuleSyntax(variables, left, self._term()))
            elif section == "proc":
                self.processes.append(self._definition())
            else:
                self.declared[section] += self._declaration_in(section)
            if tokens.current.kind != "name":
                return

    def _declaration_in(self, section: str) -> list[Node]:
        tokens, start = self.tokens, self.tokens.current
        if section == "sort":
            return [self.name("the name of a sort")]
        if section == "comm":
            first = self.name("the name of an action")
            tokens.expect("|")
            second = self.name("the name of an action")
            tokens.expect("=")
            return [self.node("entry", start, first, second, self.name("the name of an action"))]
        names, sorts = self._names(), []
        if section != "act" or tokens.current.text == ":":
            tokens.expect(":")
            if section == "act" or tokens.current.text != "->":
                sorts = tokens.separated(self._sort, "#")
        if section != "act":
            tokens.expect("->")
            sorts.append(self._sort())
        return [self.node("declare", name, *sorts) for name in names]

    def _names(self) -> list[Token]:
        return self.tokens.separated(lambda: self.tokens.expect_kind("name", "a name"))

    def _sort(self) -> Node:
        return self.name("a sort")

    def _variables(self) -> list[Node]:
        names = self._names()
        self.tokens.expect(":")
        sort = self._sort()
        return [self.node("declare", name, sort) for name in names]

    def _term(self) -> Node:
        tokens = self.tokens
        self.descend()
        token, args = tokens.expect_kind("name", "a term"), []
        if tokens.accept("("):
            args = tokens.separated(self._term)
            tokens.expect(")")
        self.ascend()
        return self.node("term", token, *args)

    def _definition(self) -> ProcessSyntax:
        name, parameters = self.name("the name of a process"), []
        if self.tokens.accept("("):
            parameters = [node for some in self.tokens.separated(self._variables) for node in some]
            self.tokens.expect(")")
        self.tokens.expect("=")
        return ProcessSyntax(name, parameters, self._choice())

    def _chain(self, sign: str, part: Callable[[], Node]) -> Node:
        parts = [part()]
        token = self.tokens.current
        while self.tokens.accept(sign):
            parts.append(part())
        if sign == "." and len(parts) > MAX_NESTING:
            raise self.source.error(token.offset, f"a sequence is longer than the limit of {MAX_NESTING:,} steps")
        return parts[0] if len(parts) == 1 else self.node(sign, token, *parts)

    def _choice(self) -> Node:
        self.descend()
        node = self._chain("+", lambda: self._chain("||", self._conditional))
        self.ascend()
        return node

    def _conditional(self) -> Node:
        then = self._chain(".", self._simple_process)
        token = self.tokens.current
        if not self.tokens.accept("<|"):
            return then
        condition = self._term()
        self.tokens.expect("|>")
        return self.node("if", token, condition, then, self._chain(".", self._simple_process))

    def _simple_process(self) -> Node:
        tokens, token = self.tokens, self.tokens.current
        if token.kind == "name":
            node = self._term()
        elif token.text in ("delta", "tau"):
            node = self.node(token.text, tokens.take())
        elif tokens.accept("("):
            node = self._choice()
            tokens.expect(")")
        elif token.text in ("sum", "encap", "hide", "rename"):
            tokens.take()
            tokens.expect("(")
            heading = self._variables() if token.text == "sum" else self._entries(token.text == "rename")
            tokens.expect(",")
            node = self.node("sum" if token.text == "sum" else "operator", token, self._choice(), *heading)
            tokens.expect(")")
        else:
            raise tokens.expected("an action or a process")
        self._refuse_unsupported()
        return node

    def _entries(self, renaming: bool) -> list[Node]:
        tokens = self.tokens

        def entry() -> Node:
            start, names = tokens.current, [self.name("the name of an action")]
            if renaming:
                tokens.expect("->")
                names.append(self.name("the name of an action"))
            return self.node("entry", start, *names)

        tokens.expect("{")
        entries = [] if tokens.current.text == "}" else tokens.separated(entry)
        tokens.expect("}")
        return entries

    def _refuse_unsupported(self) -> None:
        if self.tokens.current.text in _UNSUPPORTED:
            raise self.source.error(self.tokens.current.offset, _UNSUPPORTED[self.tokens.current.text])
