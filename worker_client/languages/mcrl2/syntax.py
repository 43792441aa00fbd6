"""Parses an mCRL2 specification: its sections and its process expressions.

Process nodes: `delta`, `tau`, `call` (arguments), `assignments` (`assign` nodes), `sum` (body, `declare` nodes),
`dist` (body, probability, `declare` nodes), `if` (condition, then, perhaps else), the n-ary `+`, `||`, `.` and `|`, and
`operator` (body, `entry` nodes). An entry lists names, of which the last is the new name in `rename` and `comm`.
"""

from typing import NamedTuple

from worker_client.languages.algebra.front_end.syntax import LEFT_MERGE, TIME, Node, ProcessSyntax
from worker_client.languages.mcrl2.data_syntax import CLOSING, NAME, OPENING, SECTIONS, DataParser
from worker_client.languages.tokens import END
from worker_client.text.source import Source

_PRIORITY = {"+": 1, "||": 3, ".": 7, "|": 9}
_RIGHT_ASSOCIATIVE = ("||", ".")
_SUM_BODY, _BRANCH = 2, 5
_UNSUPPORTED = {"@": TIME, "<<": TIME, "||_": LEFT_MERGE}


class EquationSyntax(NamedTuple):
    variables: list[Node]
    condition: Node | None
    left: Node
    right: Node


class DeclarationParser(DataParser):
    """The attributes hold the sections. A declaration is a `declare` node, over its sort if it has one."""

    def __init__(self, source: Source, name: str = NAME) -> None:
        super().__init__(source, name)
        self.declared: dict[str, list[Node]] = {section: [] for section in ("sort", "cons", "map", "glob", "act")}
        self.equations: list[EquationSyntax] = []

    def section(self, keywords: tuple[str, ...] = SECTIONS) -> None:
        """Reads from one of the keywords up to the next."""
        tokens = self.tokens
        if tokens.current.text not in keywords:
            raise tokens.expected(f"one of {', '.join(keywords)}")
        section = tokens.take().text
        variables: list[Node] = []
        if section == "var":
            while not variables or tokens.current.kind == "name":
                variables += self.declarations()
                tokens.expect(";")
            section = tokens.expect("eqn").text
        while True:
            self._entry(section, variables)
            if tokens.current.kind == END or tokens.current.text in (*keywords, *SECTIONS):
                return

    def _entry(self, section: str, variables: list[Node]) -> None:
        if section == "eqn":
            self.equations.append(self._equation(variables))
        else:
            self.declared[section] += self._declaration_in(section)
            self.tokens.expect(";")

    def _declaration_in(self, section: str) -> list[Node]:
        if section in ("cons", "map"):
            return self.declaration()
        if section == "glob":
            return self.declarations()
        names = self.names()
        has_sort = self.tokens.accept(":") if section == "act" else len(names) == 1 and self.tokens.accept("=")
        sorts = [self.sort(product=section == "act")] if has_sort else []
        return [self.node("declare", name, *sorts) for name in names]

    def _equation(self, variables: list[Node]) -> EquationSyntax:
        condition, left = None, self.data()
        if self.tokens.accept("->"):
            condition, left = left, self.data()
        self.tokens.expect("=")
        right = self.data()
        self.tokens.expect(";")
        return EquationSyntax(variables, condition, left, right)


class SpecificationParser(DeclarationParser):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.processes: list[ProcessSyntax] = []
        # By offset: each `->` that has a `<>`, and the number of tokens from each opening bracket to past its match.
        self._with_else: set[int] = set()
        self._bracketed: dict[int, int] = {}
        self.initial = self.sections(self.section, self._whole_process)

    def _entry(self, section: str, variables: list[Node]) -> None:
        if section == "proc":
            self.processes.append(self.definition(self.declaration, self._whole_process))
        else:
            super()._entry(section, variables)

    def _whole_process(self) -> Node:
        self._pair_arrows()
        process = self._process()
        if self.tokens.current.text in ("==", "!=", "<", "<=", ">", ">=", "&&", "in", "->"):
            cause = f"unexpected {self.tokens.current.shown()}; a condition in front of '->' needs brackets around it"
            raise self.source.error(self.tokens.current.offset, cause)
        self.tokens.expect(";")
        return process

    def _pair_arrows(self) -> None:
        """Pairs the brackets, and each `<>` with its `->`. Between those two, even `+` binds tighter."""
        pending: list[list[int]] = [[]]
        opened: list[tuple[int, int]] = []
        declaring = False
        ahead = 0
        while (token := self.tokens.peek(ahead)).kind != END and token.text != ";":
            ahead += 1
            if token.text in OPENING:
                pending.append([])
                opened.append((token.offset, ahead - 1))
            elif token.text in CLOSING and len(pending) > 1:
                pending.pop()
                offset, start = opened.pop()
                self._bracketed[offset] = ahead - start
            elif token.text in ("sum", "dist", "."):
                declaring = token.text != "."
            elif token.text == "->" and not declaring:
                pending[-1].append(token.offset)
            elif token.text == "<>" and pending[-1]:
                self._with_else.add(pending[-1].pop())

    def _process(self, lowest: int = 0, reach: int | None = None) -> Node:
        """Reads operators from priority `lowest` up. A leading binder or condition reads them from `reach` up."""
        tokens = self.tokens
        self.descend()
        left = self._simple_process(lowest if reach is None else reach)
        while (priority := _PRIORITY.get(tokens.current.text, -1)) >= lowest:
            token, parts = tokens.current, [left]
            while tokens.accept(token.text):
                parts.append(self._process(priority + 1, priority + (token.text not in _RIGHT_ASSOCIATIVE)))
            left = self.joined(token, parts)
        self.refuse(_UNSUPPORTED)
        self.ascend()
        return left

    def _simple_process(self, reach: int) -> Node:
        tokens, token = self.tokens, self.tokens.current
        if self._at_condition():
            condition = self.operand()
            if tokens.expect("->").offset not in self._with_else:
                return self.node("if", token, condition, self._process(max(reach, _BRANCH)))
            then = self._process()
            tokens.expect("<>")
            return self.node("if", token, condition, then, self._process(max(reach, _BRANCH)))
        if token.kind == "name":
            tokens.take()
            if tokens.current.text != "(":
                return self.node("call", token)
            if tokens.peek().text != ")" and tokens.peek(2).text != "=":
                return self.node("call", token, *self.arguments())
            tokens.take()
            assignments = [] if tokens.current.text == ")" else tokens.separated(self.assignment)
            tokens.expect(")")
            return self.node("assignments", token, *assignments)
        if token.text in ("delta", "tau"):
            return self.node(token.text, tokens.take())
        if token.text in ("sum", "dist"):
            return self._binding(reach)
        if token.text in ("allow", "block", "hide", "rename", "comm"):
            return self._operator()
        self.refuse(_UNSUPPORTED)
        if not tokens.accept("("):
            raise tokens.expected("an action or a process")
        process = self._process()
        tokens.expect(")")
        return process

    def _binding(self, reach: int) -> Node:
        tokens = self.tokens
        token, parts = tokens.take(), self.declarations()
        if token.text == "dist":
            tokens.expect("[")
            parts.insert(0, self.data())
            self.close("]")
        tokens.expect(".")
        body = self._process(max(reach, _SUM_BODY))
        if _PRIORITY.get(tokens.current.text, 0) >= _SUM_BODY:
            self.note_early_end(token)
        return self.node(token.text, token, body, *parts)

    def _operator(self) -> Node:
        tokens = self.tokens
        token = tokens.take()

        def entry() -> Node:
            start = tokens.current
            names = [self.action_name()]
            while token.text in ("allow", "comm") and tokens.accept("|"):
                names.append(self.action_name())
            if token.text == "comm" and len(names) == 1:
                raise tokens.expected("'|' and the action to communicate with")
            if token.text in ("rename", "comm"):
                tokens.expect("->")
                names.append(self.action_name())
            return self.node("entry", start, *names)

        tokens.expect("(")
        entries = self.braced(entry)
        tokens.expect(",")
        body = self._process()
        tokens.expect(")")
        return self.node("operator", token, body, *entries)

    def _at_condition(self) -> bool:
        """A condition looks like an action or a bracketed process until the `->` after it."""
        peek, ahead = self.tokens.peek, 0
        while peek(ahead).text in ("!", "-", "#"):
            ahead += 1
        if peek(ahead).kind in ("name", "number") or peek(ahead).text in ("true", "false"):
            ahead += 1
        elif peek(ahead).text != "(":
            return False
        while peek(ahead).text == "(" and peek(ahead).offset in self._bracketed:
            ahead += self._bracketed[peek(ahead).offset]
        return peek(ahead).text == "->"
