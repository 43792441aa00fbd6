"""Parses DVE expressions, with DiVinE 2's precedence, and resolves the names in them."""

import difflib
from collections import ChainMap
from collections.abc import Callable, Iterable

from worker_client.languages.dve import notes
from worker_client.languages.guarded.analysis.walk import height
from worker_client.languages.guarded.program import (
    WORD,
    Chain,
    Expression,
    InState,
    Number,
    Operation,
    Process,
    Program,
    Read,
    Unary,
    Variable,
)
from worker_client.languages.tokens import Token, Tokens
from worker_client.text.source import ModelError, Source

MAX_NESTING = 100
# Within one pair of brackets, each level of precedence may add to the height. Later stages recurse through all.
MAX_HEIGHT = 400

# Weakest first. All are left-associative.
_LEVELS = ("imply", "and or && ||", "& | ^", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_LEVEL_OF = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators.split()}
_SPELLING = {"and": "&&", "or": "||", "!": "not"}
UNRESOLVED = Variable("", WORD, [])


class ExpressionParser:
    def __init__(self, source: Source, program: Program, tokens: Tokens) -> None:
        self.source, self.program, self.tokens = source, program, tokens
        self.process: Process | None = None
        self._nesting = 0
        self._deferred: list[Callable[[], None]] = []
        # The first place at which each process is named in an expression.
        self.mentions: dict[str, Token] = {}

    def expression(self, weakest: int = 0) -> Expression:
        tokens, start = self.tokens, self.tokens.current
        self._descend()
        left = self._operand()
        while (level := _LEVEL_OF.get(tokens.current.text, -1)) >= weakest:
            rest = []
            while _LEVEL_OF.get(tokens.current.text) == level:
                token = tokens.take()
                rest.append(Operation(_SPELLING.get(token.text, token.text), self.expression(level + 1), token.offset))
            left = Chain(left, rest)
            if (offset := notes.first_operator_that_c_applies_sooner(left)) is not None:
                self.note(offset, notes.MIXED_OPERATORS)
        self._nesting -= 1
        if not self._nesting and height(left) > MAX_HEIGHT:
            raise self.error(start, f"this expression has operators nested deeper than the limit of {MAX_HEIGHT}")
        return left

    def resolve_deferred(self) -> None:
        """Resolve the references to processes, all of which are now declared."""
        for resolve in self._deferred:
            resolve()
        self._deferred.clear()

    def name(self, what: str) -> Token:
        return self.tokens.expect_kind("name", what)

    def error(self, token: Token, cause: str) -> ModelError:
        return self.source.error(token.offset, cause)

    def note(self, offset: int, text: str) -> None:
        """Each text is noted once, for the first place that is found."""
        if not any(note.endswith(text) for note in self.program.notes):
            self.program.notes.append(f"{self.source.place(offset)}: {text}")

    def unknown(self, token: Token, what: str, known: Iterable[str]) -> ModelError:
        hint = "".join(f"; did you mean '{name}'?" for name in difflib.get_close_matches(token.text, list(known), 1))
        return self.error(token, f"'{token.text}' is not {what}{hint}")

    def state_number(self, process: Process, token: Token) -> int:
        if token.text not in process.states:
            raise self.unknown(token, f"a state of process {process.name}", process.states)
        return process.states.index(token.text)

    def _descend(self) -> None:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise self.error(self.tokens.current, f"this expression is nested deeper than the limit of {MAX_NESTING}")

    def _operand(self) -> Expression:
        tokens = self.tokens
        token = tokens.current
        if token.kind == "number":
            if len(token.text.lstrip("0")) > 10 or int(token.text[-10:]) > WORD[1]:
                raise self.error(token, f"this number is above the limit of {WORD[1]}")
            return Number(int(tokens.take().text[-10:]))
        if token.text in ("true", "false"):
            return Number(int(tokens.take().text == "true"))
        if token.text in ("-", "~", "not", "!"):
            tokens.take()
            return Unary(_SPELLING.get(token.text, token.text), self.expression(len(_LEVELS)))
        if tokens.accept("("):
            inner = self.expression()
            tokens.expect(")")
            return inner
        self.name("an expression")
        if tokens.accept("."):
            return self._in_state(token, self.name("a state name"))
        if tokens.accept("->"):
            return self._foreign(token, self.name("a variable name"))
        local = self.process.variables if self.process else {}
        variable = local.get(token.text) or self.program.globals.get(token.text)
        if variable is None:
            raise self.unknown(token, "a declared variable", [*local, *self.program.globals])
        return self._bind(self._read(token), variable, token)

    def _read(self, token: Token) -> Read:
        index = None
        if self.tokens.accept("["):
            index = self.expression()
            self.tokens.expect("]")
        return Read(UNRESOLVED, index, token.offset)

    def _bind(self, read: Read, variable: Variable, token: Token) -> Read:
        if read.index is not None and not variable.is_array:
            raise self.error(token, f"'{token.text}' is not an array")
        if read.index is None and variable.is_array:
            read.index = Number(0)
            self.note(token.offset, notes.BARE_ARRAY)
        read.variable = variable
        return read

    def _named_process(self, token: Token) -> Process:
        if token.text not in self.program.processes:
            raise self.unknown(token, "a process", self.program.processes)
        self.mentions.setdefault(token.text, token)
        return self.program.processes[token.text]

    def _in_state(self, process: Token, state: Token) -> InState:
        test = InState(Process(process.text), 0)

        def resolve() -> None:
            test.process = self._named_process(process)
            test.state = self.state_number(test.process, state)

        self._deferred.append(resolve)
        return test

    def _foreign(self, process: Token, name: Token) -> Read:
        read = self._read(process)

        def resolve() -> None:
            # DiVinE looks the name up as the process itself would, so it may be a global.
            variables = ChainMap(self._named_process(process).variables, self.program.globals)
            if name.text not in variables:
                raise self.unknown(name, f"a variable of process {process.text}", variables)
            self._bind(read, variables[name.text], name)

        self._deferred.append(resolve)
        return read
