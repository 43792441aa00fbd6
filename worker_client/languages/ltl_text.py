"""Reading an LTL formula in SPIN's spelling. The atoms are left to the model's language.

The precedence is that of SPIN's `ltl` blocks. From loosest to tightest: `->` and `<->`; `||`; `&&`; `U`, `W` and `V`;
the prefixes `!`, `[]`, `<>` and `X`. All binary operators group to the left. An atom reaches to the next binary
operator, so `[] x == 1` is `[] (x == 1)`. A word such as `X`, `U` or `next` is a name where it cannot be an operator.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from worker_client.temporal import FALSE, TRUE, Atom, Compound, Formula, Operator
from worker_client.text.source import ModelError, Source

MAX_NESTING = 100

_TOKEN = re.compile(
    r"""(?P<skip>\s+|/\*.*?\*/|//[^\n]*)
      | (?P<word>\w+|'(?:\\.|[^'\\])'|"[^"\n]*")
      | (?P<sign><->|->|\[\]|<>|&&|\|\||/\\|\\/|!=|.)""",
    re.VERBOSE | re.DOTALL,
)
_SPELLINGS = {operator.value: operator for operator in Operator} | {
    "/\\": Operator.AND,
    "\\/": Operator.OR,
    "implies": Operator.IMPLIES,
    "equivalent": Operator.EQUIVALENT,
    "next": Operator.NEXT,
    "always": Operator.ALWAYS,
    "eventually": Operator.EVENTUALLY,
    "until": Operator.UNTIL,
    "stronguntil": Operator.UNTIL,
    "weakuntil": Operator.WEAK_UNTIL,
    "release": Operator.RELEASE,
}
_LEVELS = (
    (Operator.IMPLIES, Operator.EQUIVALENT),
    (Operator.OR,),
    (Operator.AND,),
    (Operator.UNTIL, Operator.WEAK_UNTIL, Operator.RELEASE),
)
_BINARY = frozenset(operator for level in _LEVELS for operator in level)
_TEMPORAL_PREFIXES = (Operator.NEXT, Operator.ALWAYS, Operator.EVENTUALLY)
# Expressions have these too, so they may stand inside an atom.
_SHARED = (Operator.NOT, Operator.AND, Operator.OR)
_CONSTANTS = {"true": TRUE, "false": FALSE}
_IN_OTHER_TOOLS = {"G": "[]", "F": "<>", "GF": "[]<>", "FG": "<>[]", "R": "V"}
_CLOSING = {"(": ")", "[": "]"}


@dataclass(frozen=True)
class Dialect:
    """What a language adds to the spelling."""

    # Its own words for Boolean operators. Parentheses with no other operator in them are one atom.
    words: Mapping[str, Operator] = field(default_factory=dict)
    # Whether `left->right` names a variable of a process, and so is no implication.
    is_member: Callable[[str, str], bool] = lambda left, right: False


def read_ltl(
    source: Source,
    atom: Callable[[int, int], int],
    dialect: Dialect | None = None,
    start: int = 0,
    end: int | None = None,
) -> Formula:
    """The formula in `source.text[start:end]`. `atom(start, end)` gives the number of the expression at that place."""
    dialect = dialect or Dialect()
    end = len(source.text) if end is None else end
    tokens = _tokens(source, start, end)
    _mark_operators(tokens, dialect)
    return _Parser(source, tokens, atom, dialect).whole()


@dataclass
class _Token:
    text: str
    offset: int
    is_word: bool = False
    operator: Operator | None = None
    # For an opening bracket, the index of the token that closes it.
    partner: int | None = None


def _tokens(source: Source, start: int, end: int) -> list[_Token]:
    """The tokens with their brackets paired, and an empty one for the end."""
    tokens: list[_Token] = []
    opened: list[_Token] = []
    for match in _TOKEN.finditer(source.text, start, end):
        if match.lastgroup == "skip":
            continue
        token = _Token(match.group(), match.start(), match.lastgroup == "word")
        if token.text in _CLOSING:
            opened.append(token)
        elif token.text in _CLOSING.values():
            if not opened or _CLOSING[opened[-1].text] != token.text:
                raise source.error(token.offset, f"this '{token.text}' closes nothing")
            opened.pop().partner = len(tokens)
        tokens.append(token)
    if opened:
        raise source.error(opened[-1].offset, f"this '{opened[-1].text}' is never closed")
    return [*tokens, _Token("", end)]


def _mark_operators(tokens: list[_Token], dialect: Dialect) -> None:
    spellings = {**_SPELLINGS, **dialect.words}
    for index, token in enumerate(tokens[:-1]):
        operator = spellings.get(token.text)
        if operator is None:
            continue
        before, after = tokens[index - 1], tokens[index + 1]
        if token.text == "->":
            is_operator = not dialect.is_member(before.text, after.text)
        elif not token.is_word or token.text in dialect.words:
            is_operator = True
        elif operator in _BINARY:
            is_operator = before.text in _CLOSING.values() or (before.is_word and before.operator is None)
        else:
            is_selected = before.text in (".", "@", ":", "->") and before.operator is None
            is_operator = not is_selected and _starts_operand(tokens, index + 1, spellings)
        if is_operator:
            token.operator = operator


def _starts_operand(tokens: list[_Token], index: int, spellings: Mapping[str, Operator]) -> bool:
    token = tokens[index]
    if token.is_word and spellings.get(token.text) in _BINARY:
        # In `X U p` the X is a name, and in `X U == 1` the U is.
        return not _could_start_operand(tokens[index + 1])
    return _could_start_operand(token)


def _could_start_operand(token: _Token) -> bool:
    return token.is_word or token.text in ("(", "!", "~", "[]", "<>")


class _Parser:
    def __init__(self, source: Source, tokens: list[_Token], atom: Callable[[int, int], int], dialect: Dialect) -> None:
        self._source = source
        self._tokens = tokens
        self._atom = atom
        self._dialect = dialect
        self._index = 0
        self._atoms: dict[tuple[str, ...], Atom] = {}

    def whole(self) -> Formula:
        # Brackets are paired and an atom takes all that is no operator, so this reads to the end.
        formula, _ = self._binary(0, 0)
        return formula

    def _binary(self, level: int, depth: int) -> tuple[Formula, int]:
        """A formula of operators from `level` on, inside `depth` others, and how deep its own operators nest."""
        if level == len(_LEVELS):
            return self._operand(depth)
        left, height = self._binary(level + 1, depth)
        joined = False
        while (operator := self._tokens[self._index].operator) in _LEVELS[level]:
            assert operator is not None
            self._index += 1
            right, right_height = self._binary(level + 1, depth)
            if joined and operator in _SHARED and isinstance(left, Compound):
                left, height = Compound(operator, (*left.operands, right)), max(height, right_height + 1)
            else:
                left, height = Compound(operator, (left, right)), max(height, right_height) + 1
            joined = True
            self._check_nesting(height)
        return left, height

    def _operand(self, depth: int) -> tuple[Formula, int]:
        self._check_nesting(depth)
        first = self._tokens[self._index]
        end = self._operand_end(self._index)
        if end == self._index:
            found = f"'{first.text}'" if first.text else "the end of the formula"
            raise self._error(first, f"expected a formula, found {found}")
        if first.operator in _TEMPORAL_PREFIXES or (first.operator is Operator.NOT and self._negates_all(end)):
            assert first.operator is not None
            self._index += 1
            operand, height = self._operand(depth + 1)
            self._check_nesting(height + 1)
            return Compound(first.operator, (operand,)), height + 1
        if self._is_group(self._index, end) and self._has_own_operator(self._index, end):
            self._index += 1
            inner = self._binary(0, depth + 1)
            self._index += 1
            return inner
        return self._take_atom(end), 0

    def _operand_end(self, index: int) -> int:
        """The index of the next binary operator, closing bracket or end, outside all brackets."""
        while (token := self._tokens[index]).operator not in _BINARY and token.text not in ("", ")", "]"):
            index = (token.partner or index) + 1
        return index

    def _negates_all(self, end: int) -> bool:
        """Whether the `!` at hand applies to all before `end`. In `!a == b` it does not."""
        index = self._index
        while self._tokens[index].operator is Operator.NOT:
            index += 1
        if self._tokens[index].operator in _TEMPORAL_PREFIXES:
            return True
        return index + 1 >= end or self._is_group(index, end)

    def _is_group(self, start: int, end: int) -> bool:
        return self._tokens[start].text == "(" and self._tokens[start].partner == end - 1

    def _has_own_operator(self, start: int, end: int) -> bool:
        return any(token.operator and token.text not in self._dialect.words for token in self._tokens[start:end])

    def _take_atom(self, end: int) -> Formula:
        start, self._index = self._index, end
        while self._is_group(start, end):
            start, end = start + 1, end - 1
        tokens = self._tokens[start:end]
        if not tokens:
            raise self._error(self._tokens[end], "expected a formula, found ')'")
        for token, after in pairwise(tokens):
            if token.text in _IN_OTHER_TOOLS and after.operator not in _BINARY and _could_start_operand(after):
                raise self._error(token, f"SPIN spells this operator '{_IN_OTHER_TOOLS[token.text]}'")
        for token in tokens:
            if token.operator not in (None, *_SHARED) and token.text not in self._dialect.words:
                raise self._error(token, f"'{token.text}' is an operator of LTL, and cannot stand inside an expression")
        if len(tokens) == 1 and tokens[0].text in _CONSTANTS:
            return _CONSTANTS[tokens[0].text]
        spelling = tuple(token.text for token in tokens)
        if spelling not in self._atoms:
            first, last = tokens[0].offset, tokens[-1].offset + len(tokens[-1].text)
            self._atoms[spelling] = Atom(self._atom(first, last), " ".join(self._source.text[first:last].split()))
        return self._atoms[spelling]

    def _check_nesting(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise self._error(self._tokens[self._index], f"the formula nests more than {MAX_NESTING} deep")

    def _error(self, token: _Token, cause: str) -> ModelError:
        return self._source.error(token.offset, cause)
