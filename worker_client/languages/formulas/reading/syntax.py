"""Parses a `.mcf` file: a state formula, alone or after `form` among data declarations.

State and action formulas share `true`, `false`, `val` (data), `!`, `=>`, the n-ary `&&` and `||`, and `forall` and
`exists` (body, `declare` nodes). State formulas add `box` and `diamond` (regular formula, body), `mu` and `nu` (body,
name, `parameter` nodes over a sort and a first value) and `call` (arguments). Action formulas add `actions`, whose
parts are `call` nodes, and none for `tau`. Regular formulas add the n-ary `.` and `+`, `star` and `plus`.

As in data expressions, a binder that is an operand reaches only as far as that operand can.
"""

import re
from collections.abc import Callable, Iterable

from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.mcrl2.data_syntax import NAME
from worker_client.languages.mcrl2.syntax import DeclarationParser
from worker_client.languages.tokens import END, Token
from worker_client.text.source import Source

_REGULAR = (".", "+", "star", "plus")

_SECTIONS = ("sort", "cons", "map", "var", "eqn", "act", "form")
_PRIORITY = {"=>": 1, "||": 2, "&&": 3}
_PREFIX_OPERAND = 4
# The words that are never a name. The other keywords of mCRL2 can be one in a µCRL model or in an `.aut` file.
_RESERVED = ("true", "false", "tau", "forall", "exists", "lambda")

_TIMED = "timed formulas are not supported: Hive checks untimed specifications"
QUANTITATIVE = "quantitative formulas are not supported: Hive decides whether a formula is true or false"
_UNSUPPORTED_OPERANDS = dict.fromkeys(("delay", "yaled"), _TIMED) | dict.fromkeys(
    ("inf", "sup", "sum", "-"), QUANTITATIVE
)
_UNSUPPORTED_OPERATORS = dict.fromkeys(("+", "*"), QUANTITATIVE)

_LONGEST_QUOTE = 4000
_COMMENT = re.compile(r"%.*")

# Reads what stands before the first infix operator. A binder includes the operators from the given priority up.
_Operand = Callable[[int], Node]


class FormulaParser(DeclarationParser):
    def __init__(self, source: Source, declared: Iterable[str] = ()) -> None:
        """`declared` has the model's names. Those of a µCRL model may be no names in mCRL2, such as `open-door`."""
        foreign = [name for name in declared if not re.fullmatch(f"{NAME}|[0-9]+", name)]
        longest_first = sorted(foreign, key=len, reverse=True)
        name = "|".join([*[rf"{re.escape(name)}(?![\w'])" for name in longest_first], NAME])
        super().__init__(source, name)
        self._name = re.compile(name)
        self._spans: dict[Node, tuple[int, int]] = {}

    def whole_formula(self) -> Node:
        """Reads the whole text. The declarations are left in the attributes."""
        tokens = self.tokens
        if tokens.current.text not in _SECTIONS:
            return self._ended(self._state_formula())
        formulas: list[Node] = []
        while tokens.current.kind != END:
            if tokens.current.text != "form":
                self.section(_SECTIONS)
            elif formulas:
                raise self.source.error(tokens.current.offset, "there is more than one 'form'; give each its own file")
            else:
                tokens.take()
                formulas.append(self._state_formula())
                tokens.expect(";")
        if not formulas:
            raise tokens.expected("'form' and the formula")
        return formulas[0]

    def whole_label(self) -> Node:
        """Reads the whole text as one multi-action."""
        return self._ended(self._multi_action())

    def quoted(self, node: Node) -> str | None:
        """The text of a formula with its brackets, on one line and with no comments; `None` if it is very long."""
        start, end = self._spans[node]
        return self.beginning(node) if end - start <= _LONGEST_QUOTE else None

    def beginning(self, node: Node) -> str:
        """The same, but a very long text is cut short."""
        start, end = self._spans[node]
        return " ".join(_COMMENT.sub("", self.source.text[start : min(end, start + _LONGEST_QUOTE)]).split())

    def names_in(self, text: str) -> list[str]:
        return self._name.findall(text)

    def _ended(self, node: Node) -> Node:
        if self.tokens.current.kind != END:
            raise self.tokens.expected("an operator or the end of the formula")
        return node

    def _since(self, start: Token, node: Node) -> Node:
        """Notes that a node's text runs from `start` up to the current token."""
        self._spans[node] = (start.offset, self.tokens.current.offset)
        return node

    def _state_formula(self) -> Node:
        formula = self._connected(self._state_operand)
        self.refuse(_UNSUPPORTED_OPERATORS)
        return formula

    def _connected(self, operand: _Operand, lowest: int = 0, reach: int | None = None) -> Node:
        """Reads operators from priority `lowest` up. A leading binder reads them from `reach` up."""
        tokens, start = self.tokens, self.tokens.current
        self.descend()
        left = self._since(start, operand(lowest if reach is None else reach))
        while (priority := _PRIORITY.get(tokens.current.text, -1)) >= lowest:
            sign, parts = tokens.current, [left]
            while tokens.accept(sign.text):
                parts.append(self._connected(operand, priority + (sign.text != "=>"), priority))
            if any(part.kind in _REGULAR for part in parts):
                raise self._not_a_single_step(sign)
            left = self._since(start, self.node(sign.text, sign, *parts))
        self.ascend()
        return left

    def _shared_operand(self, operand: _Operand, reach: int) -> Node | None:
        """What state formulas and action formulas write alike, if that is what comes next."""
        tokens, token = self.tokens, self.tokens.current
        if token.text in ("true", "false"):
            return self.node(token.text, tokens.take())
        if token.text == "val" and tokens.peek().text == "(":
            tokens.take()
            tokens.take()
            condition = self.data()
            self.close(")")
            return self.node("val", token, condition)
        if tokens.accept("!"):
            parts = [self._connected(operand, _PREFIX_OPERAND)]
        elif token.text in ("forall", "exists"):
            tokens.take()
            variables = self.declarations()
            parts = [self._binder_body(token, operand, reach), *variables]
        else:
            return None
        if parts[0].kind in _REGULAR:
            raise self._not_a_single_step(token)
        return self.node(token.text, token, *parts)

    def _binder_body(self, binder: Token, operand: _Operand, reach: int) -> Node:
        self.tokens.expect(".")
        body = self._connected(operand, reach)
        if self.tokens.current.text in _PRIORITY:
            self.note_early_end(binder)
        return body

    def _state_operand(self, reach: int) -> Node:
        tokens, token = self.tokens, self.tokens.current
        self.refuse(_UNSUPPORTED_OPERANDS)
        if shared := self._shared_operand(self._state_operand, reach):
            return shared
        if token.text in ("[", "<"):
            tokens.take()
            steps = self._choice()
            tokens.expect("]" if token.text == "[" else ">")
            body = self._connected(self._state_operand, _PREFIX_OPERAND)
            return self.node("box" if token.text == "[" else "diamond", token, steps, body)
        if token.text in ("mu", "nu"):
            return self._fixpoint(reach)
        if tokens.accept("("):
            formula = self._state_formula()
            tokens.expect(")")
            return formula
        if token.kind != "name":
            raise tokens.expected("a formula")
        return self._call()

    def _fixpoint(self, reach: int) -> Node:
        tokens = self.tokens
        token, name, parameters = tokens.take(), self.name("the name of a fixpoint variable"), []
        if tokens.accept("("):
            parameters = tokens.separated(self._parameter)
            tokens.expect(")")
        return self.node(token.text, token, self._binder_body(token, self._state_operand, reach), name, *parameters)

    def _parameter(self) -> Node:
        name = self.tokens.expect_kind("name", "the name of a parameter")
        self.tokens.expect(":")
        sort = self.sort()
        if not self.tokens.accept("="):
            raise self.tokens.expected(f"'=' and the first value of '{name.text}'")
        return self.node("parameter", name, sort, self.data())

    def _call(self) -> Node:
        name = self.tokens.take()
        return self.node("call", name, *(self.arguments() if self.tokens.current.text == "(" else ()))

    def _choice(self) -> Node:
        return self._joined_by("+", lambda: self._joined_by(".", self._repetition))

    def _joined_by(self, sign: str, part: Callable[[], Node]) -> Node:
        start = self.tokens.current
        parts = self.tokens.separated(part, sign)
        return parts[0] if len(parts) == 1 else self._since(start, self.joined(start._replace(text=sign), parts))

    def _repetition(self) -> Node:
        tokens, start = self.tokens, self.tokens.current
        steps = self._connected(self._action_operand)
        self.refuse({"@": _TIMED})
        # A `+` repeats if no operand follows it.
        while tokens.current.text == "*" or (tokens.current.text == "+" and not self._starts_action(tokens.peek())):
            sign = tokens.take()
            steps = self._since(start, self.node("star" if sign.text == "*" else "plus", sign, steps))
        return steps

    def _starts_action(self, token: Token) -> bool:
        return token.kind in ("name", "keyword") or token.text in ("(", "!")

    def _action_operand(self, reach: int) -> Node:
        tokens = self.tokens
        if shared := self._shared_operand(self._action_operand, reach):
            return shared
        if tokens.current.text == "tau":
            return self.node("actions", tokens.take())
        if not tokens.accept("("):
            return self._multi_action()
        steps = self._choice()
        tokens.expect(")")
        return steps

    def _multi_action(self) -> Node:
        def action() -> Node:
            if not _can_be_a_name(self.tokens.current):
                raise self.tokens.expected("an action")
            return self._call()

        return self.node("actions", self.tokens.current, *self.tokens.separated(action, "|"))

    def _not_a_single_step(self, operator: Token) -> Exception:
        cause = f"'{operator.text}' applies to single steps, not to a regular formula with '.', '+' or '*'"
        return self.source.error(operator.offset, cause)

    def _atom(self) -> Node:
        return self.node("name", self.tokens.take()) if _can_be_a_name(self.tokens.current) else super()._atom()

    def _simple_sort(self) -> Node:
        is_plain = self.tokens.current.text != "struct" and self.tokens.peek().text != "("
        if is_plain and _can_be_a_name(self.tokens.current):
            return self.node("name", self.tokens.take())
        return super()._simple_sort()


def _can_be_a_name(token: Token) -> bool:
    return token.kind in ("name", "keyword") and token.text not in _RESERVED
