"""The parser of expressions, and of the lists of them that messages and `run` take."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from worker_client.languages.guarded.program import WORD, wrap
from worker_client.languages.promela.front_end.lexer import Cursor
from worker_client.languages.promela.front_end.scopes import PREDEFINED, Declarator, Declared, Names, Structure
from worker_client.languages.promela.front_end.syntax import (
    Chain,
    ChannelQuery,
    Conditional,
    Expression,
    Number,
    Operation,
    Pattern,
    Poll,
    Predefined,
    ProcessQuery,
    Proctype,
    Reference,
    Remote,
    Unary,
)
from worker_client.languages.tokens import Token

MAX_MESSAGE_FIELDS = 1024

_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators.split()}
_CONSTANTS = {"true": 1, "skip": 1, "false": 0}
_LARGEST_LITERAL = (1 << 63) - 1
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "f": "\f"}
_CHANNEL_QUERIES = ("len", "empty", "nempty", "full", "nfull")
_PROCESS_QUERIES = ("enabled", "pc_value", "get_priority")


class Selection(NamedTuple):
    """A variable with some fields and indices chosen. What is left may be a whole structure or array."""

    declared: Declared
    names: tuple[str, ...]
    indices: list[Expression]
    rest: Declarator
    # Whether `rest` is an array that has no index yet.
    is_array: bool
    offset: int

    def cells(self) -> Iterator[Reference]:
        """Each value of a basic type that it holds, in the order in which a message carries them."""
        if self.is_array:
            for index in range(self.rest.member.length or 0):
                yield from self._replace(indices=[*self.indices, Number(index)], is_array=False).cells()
        elif isinstance(self.rest.type, Structure):
            for field in self.rest.type.fields.values():
                yield from self.with_field(field).cells()
        else:
            yield Reference(self.declared.variables[self.names], self.indices, self.offset)

    def with_field(self, field: Declarator) -> "Selection":
        names = (*self.names, field.member.name)
        return self._replace(names=names, rest=field, is_array=field.member.length is not None)


class ExpressionParser:
    def __init__(self, tokens: Cursor, names: Names) -> None:
        self._tokens = tokens
        self._names = names
        self._open_parentheses = 0

    def expression(self, level: int = 0, first: Expression | None = None) -> Expression:
        """Of operators from `level` on. `first` is its first operand, if that has been read."""
        first, rest = first or self._operand(), []
        while _PRECEDENCE.get(self._tokens.current.text, -1) >= level and not self.at_new_statement():
            operator = self._tokens.take()
            operand = self.expression(_PRECEDENCE[operator.text] + 1)
            rest.append(Operation(operator.text, operand, operator.offset))
        return Chain(first, rest) if rest else first

    def at_new_statement(self) -> bool:
        """Whether a line break stands for a semicolon here, although the next token could go on with what is before."""
        could_open = self._tokens.current.text in ("-", "(", "!", "!!")
        in_body = self._names.proctype is not None
        return could_open and in_body and not self._open_parentheses and self._tokens.starts_line

    @contextmanager
    def parentheses(self) -> Iterator[None]:
        self._tokens.expect("(")
        self._open_parentheses += 1
        with self._tokens.nested():
            yield
        self._open_parentheses -= 1
        self._tokens.expect(")")

    def at_variable(self) -> bool:
        return isinstance(self._names.meaning(self._tokens.current.text), Declared)

    def selection(self, declared: Declared | None = None) -> Selection:
        name = self._tokens.expect_kind("name", "a variable")
        meaning = declared or self._names.meaning(name.text)
        if meaning is None:
            raise self._names.undeclared(self._tokens.source, name)
        if not isinstance(meaning, Declared):
            raise self._tokens.error(name, f"{name.text} is not a variable")
        chosen = Selection(meaning, (), [], meaning.declarator, False, name.offset).with_field(meaning.declarator)
        while True:
            if self._tokens.current.text == "[":
                chosen = self._indexed(chosen)
            if chosen.is_array or not self._tokens.accept("."):
                return chosen
            field = self._tokens.expect_kind("name", "the name of a field")
            fields = chosen.rest.type.fields if isinstance(chosen.rest.type, Structure) else {}
            if field.text not in fields:
                raise self._tokens.error(field, f"{chosen.names[-1]} has no field {field.text}")
            chosen = chosen.with_field(fields[field.text])

    def reference(self, declared: Declared | None = None) -> Reference:
        return self.single(self.selection(declared))

    def single(self, chosen: Selection) -> Reference:
        """The one value that a selection must be."""
        if isinstance(chosen.rest.type, Structure) and not chosen.is_array:
            raise self._tokens.source.error(chosen.offset, f"{chosen.names[-1]} is a structure; name one of its fields")
        (reference,) = self.cells(chosen)
        return reference

    def cells(self, chosen: Selection) -> list[Reference]:
        if chosen.is_array:
            raise self._tokens.source.error(chosen.offset, f"{chosen.names[-1]} is an array, and needs an index")
        cells = []
        for cell in chosen.cells():
            cells.append(cell)
            if len(cells) > MAX_MESSAGE_FIELDS:
                raise self._tokens.source.error(chosen.offset, f"this holds more than {MAX_MESSAGE_FIELDS} values")
        return cells

    def as_channel(self, reference: Reference) -> Reference:
        if reference.variable.type.name != "chan":
            raise self._tokens.source.error(reference.offset, f"{reference.variable.name} is not a channel")
        return reference

    def values(self) -> list[Expression]:
        """Expressions with commas between them. A structure stands for all its fields."""
        return [value for values in self._tokens.separated(self._value) for value in values]

    def message(self) -> list[Expression]:
        """The values of a send: `a, b, c` or `a(b, c)`."""
        values = self.values()
        if self._tokens.current.text == "(" and not self.at_new_statement():
            with self.parentheses():
                values += self.values()
        return values

    def pattern(self, channel: Reference, anywhere: bool, is_poll: bool = False) -> Pattern:
        pattern = Pattern(self.as_channel(channel), 0, {}, {}, anywhere)
        self._read_fields(pattern, is_poll)
        return pattern

    def _read_fields(self, pattern: Pattern, is_poll: bool) -> None:
        while True:
            if self._tokens.current.text != "(":
                self._read_field(pattern, is_poll)
            elif not pattern.width or self._tokens.previous.text == ",":
                with self.parentheses():
                    self._read_fields(pattern, is_poll)
            if self._tokens.current.text == "(" and not self.at_new_statement():
                with self.parentheses():
                    self._read_fields(pattern, is_poll)
            if not self._tokens.accept(","):
                return

    def _read_field(self, pattern: Pattern, is_poll: bool) -> None:
        if self._tokens.accept("_"):
            pattern.width += 1
        elif self._tokens.current.text in PREDEFINED:
            name = self._tokens.take()
            advice = f"eval({name.text}) matches its value"
            if not is_poll:
                raise self._tokens.error(name, f"a receive cannot change {name.text}; {advice}")
            self._names.note(self._tokens.source, name, f"{name.text} matches anything in a poll; {advice}")
            pattern.width += 1
        elif self.at_variable():
            for cell in self.cells(self.selection()):
                pattern.targets[pattern.width] = cell
                pattern.width += 1
        else:
            for value in self._values_to_match():
                pattern.matches[pattern.width] = value
                pattern.width += 1

    def _values_to_match(self) -> list[Expression]:
        if self._tokens.accept("eval"):
            with self.parentheses():
                return self._value()
        first = self._tokens.current
        sign = -1 if self._tokens.accept("-") else 1
        constant = self._operand()
        if not isinstance(constant, Number):
            raise self._tokens.error(first, "a receive takes variables, constants and eval(...)")
        return [Number(wrap(sign * constant.value, WORD))]

    def _value(self) -> list[Expression]:
        if not self.at_variable():
            return [self.expression()]
        chosen = self.selection()
        if isinstance(chosen.rest.type, Structure):
            return list(self.cells(chosen))
        return [self.expression(first=self._maybe_polled(self.single(chosen)))]

    def _indexed(self, chosen: Selection) -> Selection:
        bracket, index = self._tokens.current, self._bracketed()
        if chosen.is_array:
            return chosen._replace(indices=[*chosen.indices, index], is_array=False)
        if index != Number(0):
            raise self._tokens.error(bracket, f"{chosen.names[-1]} is not an array")
        return chosen

    def _bracketed(self) -> Expression:
        self._tokens.expect("[")
        with self._tokens.nested():
            inner = self.expression()
        self._tokens.expect("]")
        return inner

    def _operand(self) -> Expression:
        token = self._tokens.current
        if token.text in ("-", "~", "!", "!!"):
            self._tokens.take()
            with self._tokens.nested():
                operand = self._operand()
            return Unary("!", Unary("!", operand)) if token.text == "!!" else Unary(token.text, operand)
        if token.text == "(":
            return self._parenthesised()
        if token.kind == "name":
            return self._named(token)
        if token.kind == "keyword":
            return self._built_in(token)
        return Number(self.literal())

    def literal(self) -> int:
        """SPIN's lexer makes a number of `true` and of the name of an mtype too."""
        token = self._tokens.current
        if token.text in _CONSTANTS:
            return _CONSTANTS[self._tokens.take().text]
        if isinstance(named := self._names.meaning(token.text), Number):
            self._tokens.take()
            return named.value
        if token.kind == "character":
            inner = self._tokens.take().text[1:-1]
            return ord(inner if len(inner) == 1 else _ESCAPES.get(inner[1], inner[1]))
        digits = self._tokens.expect_kind("number", "an expression").text.lstrip("0") or "0"
        written = min(int(digits[:20]), _LARGEST_LITERAL)
        value = wrap(written, WORD)
        if written >> 32:
            self._names.note(self._tokens.source, token, f"this number does not fit in 32 bits, and is read as {value}")
        return value

    def _parenthesised(self) -> Expression:
        with self.parentheses():
            inner = self.expression()
            if self._tokens.accept("->"):
                then = self.expression()
                self._tokens.expect(":")
                inner = Conditional(inner, then, self.expression())
        return inner

    def _named(self, name: Token) -> Expression:
        meaning = self._names.meaning(name.text)
        if name.text in ("_", *PREDEFINED):
            return self._predefined()
        if isinstance(meaning, Number):
            self._tokens.take()
            return meaning
        if name.text == "_p" and meaning is None:
            return self._location_of(Predefined("_pid", name.offset))
        if isinstance(meaning, Proctype):
            return self._remote(meaning)
        return self._maybe_polled(self.reference())

    def _maybe_polled(self, reference: Reference) -> Reference | Poll:
        if self._tokens.current.text not in ("?", "??") or self._tokens.peek().text != "[":
            return reference
        anywhere = self._tokens.take().text == "??"
        self._tokens.expect("[")
        with self._tokens.nested():
            pattern = self.pattern(reference, anywhere, is_poll=True)
        self._tokens.expect("]")
        return Poll(pattern)

    def _predefined(self) -> Expression:
        name = self._tokens.take()
        self._note_use(name)
        word = Predefined(name.text, name.offset)
        if name.text == "_nr_pr" and self._names.counts_claim:
            return Chain(word, [Operation("+", Number(1), name.offset)])
        return word

    def _location_of(self, pid: Expression) -> ProcessQuery:
        """For `_p`, the variable in which `pan` keeps where a process is."""
        word = self._tokens.take()._replace(text="pc_value")
        self._note_use(word)
        return ProcessQuery(word.text, pid, word.offset)

    def _note_use(self, word: Token) -> None:
        feature = "priority" if word.text.endswith("_priority") else word.text
        self._names.specification.features.setdefault(feature, word.offset)

    def _built_in(self, word: Token) -> Expression:
        if word.text in _CONSTANTS:
            return Number(_CONSTANTS[self._tokens.take().text])
        if word.text in ("timeout", "np_"):
            return self._predefined()
        if word.text == "run":
            raise self._tokens.error(word, "run can only be a statement, or all that is assigned to a variable")
        if word.text not in _CHANNEL_QUERIES + _PROCESS_QUERIES:
            raise self._tokens.expected("an expression")
        self._note_use(self._tokens.take())
        with self.parentheses():
            if word.text in _CHANNEL_QUERIES:
                return ChannelQuery(word.text, self.as_channel(self.reference()))
            return ProcessQuery(word.text, self.expression(), word.offset)

    def _remote(self, proctype: Proctype) -> Remote | ProcessQuery:
        name = self._tokens.take()
        pid = self._bracketed() if self._tokens.current.text == "[" else None
        if self._tokens.accept("@"):
            label = self._tokens.expect_kind("name", "a label")
            proctype.watched_labels.setdefault(label.text, label.offset)
            return Remote(proctype, pid, label.text, name.offset)
        if not self._tokens.accept(":"):
            raise self._tokens.expected(f"'@' or ':' after the proctype {name.text}")
        local = self._names.locals.get(proctype, {}).get(self._tokens.current.text)
        if local is None and pid and self._tokens.current.text == "_p":
            return self._location_of(pid)
        if local is None:
            raise self._tokens.expected(f"a variable of {name.text}")
        return Remote(proctype, pid, self.reference(local), name.offset)
