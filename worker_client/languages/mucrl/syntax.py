"""Parses a µCRL specification.

A data term is a `term` node over its arguments, and a `declare` node is a name over the names of its sorts.
Process nodes: `delta`, `tau`, `term`, `sum` (body, `declare` node), `if` (condition, then, else), the n-ary `+`, `||`
and `.`, and `operator` (body, `entry` nodes of one name, or two for a renaming).
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from worker_client.languages.algebra.front_end.syntax import LEFT_MERGE, TIME, Node, Parser, ProcessSyntax
from worker_client.languages.tokens import Tokens
from worker_client.text.source import Source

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


class SpecificationParser(Parser):
    """The attributes hold the sections. The last sort of a function is its result."""

    def __init__(self, source: Source) -> None:
        super().__init__(Tokens(source, _PATTERN, _KEYWORDS))
        self.declared: dict[str, list[Node]] = {section: [] for section in ("sort", "func", "map", "act", "comm")}
        self.rules: list[RuleSyntax] = []
        self.processes: list[ProcessSyntax] = []
        self.initial = self.sections(self._section, self._choice)

    def _section(self) -> None:
        tokens = self.tokens
        self.refuse(_UNSUPPORTED)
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
                self.processes.append(self.definition(self._variables, self._choice))
            else:
                self.declared[section] += self._declaration_in(section)
            if tokens.current.kind != "name":
                return

    def _declaration_in(self, section: str) -> list[Node]:
        tokens, start = self.tokens, self.tokens.current
        if section == "sort":
            return [self.name("the name of a sort")]
        if section == "comm":
            first = self.action_name()
            tokens.expect("|")
            second = self.action_name()
            tokens.expect("=")
            return [self.node("entry", start, first, second, self.action_name())]
        names, sorts = self.names(), []
        if section != "act" or tokens.current.text == ":":
            tokens.expect(":")
            if section == "act" or tokens.current.text != "->":
                sorts = tokens.separated(self._sort, "#")
        if section != "act":
            tokens.expect("->")
            sorts.append(self._sort())
        return [self.node("declare", name, *sorts) for name in names]

    def _sort(self) -> Node:
        return self.name("a sort")

    def _variables(self) -> list[Node]:
        names = self.names()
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

    def _chain(self, sign: str, part: Callable[[], Node]) -> Node:
        parts = [part()]
        token = self.tokens.current
        while self.tokens.accept(sign):
            parts.append(part())
        return parts[0] if len(parts) == 1 else self.joined(token, parts)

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
        self.refuse(_UNSUPPORTED)
        return node

    def _entries(self, renaming: bool) -> list[Node]:
        tokens = self.tokens

        def entry() -> Node:
            start, names = tokens.current, [self.action_name()]
            if renaming:
                tokens.expect("->")
                names.append(self.action_name())
            return self.node("entry", start, *names)

        return self.braced(entry)
