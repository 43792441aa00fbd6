"""Parses mCRL2's sorts and data expressions.

Sort nodes: `name`; `container` (element); `product`; `arrow` (domain, result); `struct` of `constructor` nodes, whose
parts are `field` nodes (sort, and the projection's name if any) and perhaps the recogniser's `name`.

Data nodes: `name`, `number`, `operator` (operands), `apply` (function, arguments), `update`, `list`, `set`, `bag`,
`where` (body, `assign` nodes) and `binder` (body, `declare` nodes). A `declare` node is a name over its sort.

Where a text can be read in several ways, the toolset puts the operator of the lowest priority at the root. So a binder
that is an operand reaches only as far as that operand can, and `whr` in front of an operator takes only that
operator's left operand.
"""

import re

from worker_client.languages.algebra.ceilings import MAX_NUMBER_BITS
from worker_client.languages.algebra.data.sorts import CONTAINERS
from worker_client.languages.algebra.front_end.syntax import Node, Parser
from worker_client.languages.tokens import END, Token, Tokens
from worker_client.text.source import ModelError, Source

NAME = r"[A-Za-z_][A-Za-z_0-9']*"
_OTHER_TOKENS = (
    r"(?P<skip>(?:\s+|%[^\n]*)+)|(?P<number>[0-9]+)"
    r"|(?P<sign>\|\|_(?![A-Za-z_0-9'])|\|\||&&|=>|==|!=|<=|>=|\|>|<\||<>|<<|->|\+\+|[-+*/<>=!#.,:;?@|()\[\]{}])"
)
SECTIONS = ("sort", "cons", "map", "var", "eqn", "glob", "act", "proc", "init")
_BASIC_SORTS = ("Bool", "Pos", "Nat", "Int", "Real")
_KEYWORDS = frozenset(
    (
        *SECTIONS,
        *_BASIC_SORTS,
        *CONTAINERS,
        *("struct", "true", "false", "whr", "end", "lambda", "forall", "exists", "div", "mod", "in"),
        *("delta", "tau", "sum", "dist", "block", "allow", "hide", "rename", "comm"),
    )
)
_LEVELS = ("=>", "||", "&&", "== !=", "< <= >= > in", "|>", "<|", "++", "+ -", "/ div mod", "* .")
_PRIORITY = {sign: priority for priority, signs in enumerate(_LEVELS, 2) for sign in signs.split()}
_RIGHT_ASSOCIATIVE = ("=>", "||", "&&", "|>")
_BINDER_BODY = 1
_PREFIX_OPERAND = _APPLICATION = len(_LEVELS) + 2
_MOST_NOTES = 10
OPENING, CLOSING = ("(", "[", "{"), (")", "]", "}")


class DataParser(Parser):
    def __init__(self, source: Source, name: str = NAME) -> None:
        """`name` is the regular expression for names."""
        super().__init__(Tokens(source, re.compile(f"(?P<name>{name})|{_OTHER_TOKENS}"), _KEYWORDS))
        # For each place where brackets would be wise, by offset: how it is read without them.
        self._surprises: dict[int, str] = {}
        self._where_priorities: dict[int, int] = {}

    def notes(self) -> list[str]:
        offsets = sorted(self._surprises)
        notes = [
            f"{self.source.place(offset)}: {self._surprises[offset]}, as in the mCRL2 toolset;"
            " brackets would make that plain"
            for offset in offsets[:_MOST_NOTES]
        ]
        if len(offsets) > _MOST_NOTES:
            notes.append(f"brackets would be wise in {len(offsets) - _MOST_NOTES} more places")
        return notes

    def with_notes(self, error: ModelError) -> ModelError:
        """A binder that ends sooner than its author thought mostly shows as a variable that is not declared."""
        return ModelError("\n".join([str(error), *(f"note: {note}" for note in self.notes())]))

    def note_early_end(self, binder: Token) -> None:
        """The binder ends at the current token, which it would include if it were not an operand."""
        line, column = self.source.position(self.tokens.current.offset)
        self._surprises[binder.offset] = (
            f"this '{binder.text}' is an operand, so it ends before the '{self.tokens.current.text}' at {line}:{column}"
        )

    def sort(self, product: bool = False) -> Node:
        """With `product`, `A # B` may stand alone, as it does in the declaration of an action."""
        tokens, start = self.tokens, self.tokens.current
        self.descend()
        factors = tokens.separated(self._simple_sort, "#")
        sort = factors[0] if len(factors) == 1 else self.node("product", start, *factors)
        if tokens.accept("->"):
            sort = self.node("arrow", start, sort, self.sort())
        elif sort.kind == "product" and not product:
            raise tokens.expected("'->' and the sort of the result")
        self.ascend()
        return sort

    def _simple_sort(self) -> Node:
        tokens, token = self.tokens, self.tokens.current
        if token.text in CONTAINERS:
            tokens.take()
            tokens.expect("(")
            element = self.sort()
            tokens.expect(")")
            return self.node("container", token, element)
        if tokens.accept("("):
            sort = self.sort(product=True)
            tokens.expect(")")
            return sort
        if tokens.accept("struct"):
            return self.node("struct", token, *tokens.separated(self._constructor, "|"))
        return self.node("name", tokens.take()) if token.text in _BASIC_SORTS else self.name("a sort")

    def _constructor(self) -> Node:
        tokens = self.tokens
        token = tokens.expect_kind("name", "the name of a constructor")
        parts = []
        if tokens.accept("("):
            parts = tokens.separated(self._field)
            tokens.expect(")")
        if tokens.accept("?"):
            parts.append(self.name("the name of a recogniser"))
        return self.node("constructor", token, *parts)

    def _field(self) -> Node:
        token, names = self.tokens.current, []
        if self.tokens.peek().text == ":":
            names.append(self.name())
            self.tokens.take()
        return self.node("field", token, self.sort(), *names)

    def declaration(self) -> list[Node]:
        """`x, y: S`"""
        names = self.names()
        self.tokens.expect(":")
        sort = self.sort()
        return [self.node("declare", name, sort) for name in names]

    def declarations(self) -> list[Node]:
        return [node for some in self.tokens.separated(self.declaration) for node in some]

    def data(self, lowest: int = 0) -> Node:
        tokens = self.tokens
        self.descend()
        left = self.operand(lowest)
        while True:
            token = tokens.current
            priority = _PRIORITY.get(token.text, -1)
            if priority >= lowest:
                tokens.take()
                right = self.data(priority + (token.text not in _RIGHT_ASSOCIATIVE))
                left = self.node("operator", token, left, right)
            elif token.text == "whr" and self._where_priority() >= lowest:
                tokens.take()
                left = self.node("where", token, left, *tokens.separated(self.assignment))
                tokens.expect("end")
                if lowest:
                    self._surprises[token.offset] = "an operator follows this 'whr', so it covers only the left operand"
                left = self._with_suffixes(token, left)
            else:
                self.ascend()
                return left

    def _where_priority(self) -> int:
        """That of the operator after the current `whr` clause and any that follow it directly, or 0."""
        peek, offset = self.tokens.peek, self.tokens.current.offset
        if offset not in self._where_priorities:
            depth, ahead = 0, 0
            while (token := peek(ahead)).kind != END and token.text != ";" and (depth or token.text == "whr"):
                depth += (token.text == "whr") - (token.text == "end")
                ahead += 1
            self._where_priorities[offset] = _APPLICATION if token.text in ("(", "[") else _PRIORITY.get(token.text, 0)
        return self._where_priorities[offset]

    def assignment(self) -> Node:
        name = self.tokens.expect_kind("name", "a name")
        self.tokens.expect("=")
        return self.node("assign", name, self.data())

    def arguments(self) -> list[Node]:
        self.tokens.expect("(")
        args = self.tokens.separated(self.data)
        self.close(")")
        return args

    def close(self, bracket: str) -> None:
        token = self.tokens.current
        if token.text == "=":
            raise self.source.error(token.offset, f"expected '{bracket}', found '='; a comparison is written '=='")
        self.tokens.expect(bracket)

    def operand(self, lowest: int = 0) -> Node:
        """What stands before the first infix operator. A binder includes the operators from priority `lowest` up."""
        tokens, token = self.tokens, self.tokens.current
        if token.text in ("!", "-", "#"):
            tokens.take()
            return self.node("operator", token, self.data(_PREFIX_OPERAND))
        if token.text in ("lambda", "forall", "exists"):
            tokens.take()
            variables = self.declarations()
            tokens.expect(".")
            binder = self._binder(token, token.text, variables, max(lowest, _BINDER_BODY))
            if tokens.current.text in _PRIORITY or (tokens.current.text == "whr" and self._where_priority()):
                self.note_early_end(token)
            return binder
        return self._with_suffixes(token, self._atom())

    def _with_suffixes(self, start: Token, node: Node) -> Node:
        tokens = self.tokens
        while True:
            if tokens.current.text == "(":
                node = self.node("apply", start, node, *self.arguments())
            elif tokens.current.text == "[":
                bracket = tokens.take()
                key = self.data()
                tokens.expect("->")
                node = self.node("update", bracket, node, key, self.data())
                self.close("]")
            else:
                return node

    def _binder(self, token: Token, kind: str, variables: list[Node], lowest: int) -> Node:
        """The node's text is its kind, a space, and the text of its body, for showing a function as a value."""
        start = self.tokens.current.offset
        body = self.data(lowest)
        text = " ".join(re.sub(r"%.*", "", self.source.text[start : self.tokens.current.offset]).split())
        return self.node("binder", token._replace(text=f"{kind} {text}"), body, *variables)

    def _atom(self) -> Node:
        tokens, token = self.tokens, self.tokens.current
        if token.kind == "name" or token.text in ("true", "false"):
            return self.node("name", tokens.take())
        if token.kind == "number":
            if len(token.text) > MAX_NUMBER_BITS * 0.3:
                raise self.source.error(token.offset, f"this number is beyond the limit of {MAX_NUMBER_BITS} bits")
            return self.node("number", tokens.take())
        if tokens.accept("("):
            node = self.data()
            self.close(")")
        elif tokens.accept("["):
            node = self.node("list", token, *([] if tokens.current.text == "]" else tokens.separated(self.data)))
            self.close("]")
        elif tokens.accept("{"):
            node = self._collection(token)
            self.close("}")
        else:
            raise tokens.expected("a data expression")
        return node

    def _collection(self, brace: Token) -> Node:
        tokens = self.tokens
        if tokens.current.text == "}":
            return self.node("set", brace)
        if tokens.accept(":"):
            return self.node("bag", brace)
        if self._at_comprehension():
            variables = self.declaration()
            tokens.expect("|")
            return self._binder(brace, "comprehension", variables, 0)
        items = [self.data()]
        is_bag = tokens.current.text == ":"
        while True:
            if is_bag:
                tokens.expect(":")
                items.append(self.data())
            if not tokens.accept(","):
                return self.node("bag" if is_bag else "set", brace, *items)
            items.append(self.data())

    def _at_comprehension(self) -> bool:
        """`{x: S | ...}` and the bag `{x: n}` start alike."""
        if self.tokens.peek().text != ":":
            return False
        depth, ahead = 0, 2
        while (token := self.tokens.peek(ahead)).kind != END:
            if depth == 0 and token.text in ("|", ",", "}"):
                return token.text == "|"
            depth += (token.text in OPENING) - (token.text in CLOSING)
            ahead += 1
        return False
