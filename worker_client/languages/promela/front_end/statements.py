"""The parser of a body: sequences, choices, blocks, labels and the calls of inlines.

Some constructs are several statements, or none, so each method gives a list.
"""

from collections.abc import Callable
from typing import Literal

from worker_client.languages.promela.front_end.actions import ActionParser
from worker_client.languages.promela.front_end.counting import Bound, Counter
from worker_client.languages.promela.front_end.declarations import DeclarationParser
from worker_client.languages.promela.front_end.expressions import ExpressionParser, Selection
from worker_client.languages.promela.front_end.lexer import SEPARATORS, Cursor
from worker_client.languages.promela.front_end.scopes import Declared, Inline, Names, Structure
from worker_client.languages.promela.front_end.syntax import (
    SKIP,
    Action,
    Assignment,
    Block,
    Break,
    ChannelQuery,
    ChannelType,
    Choice,
    Exit,
    Goto,
    Label,
    Number,
    Pattern,
    Receive,
    Reference,
    Send,
    Statement,
    Unless,
)
from worker_client.languages.tokens import END, Token

_CLOSERS = ("}", "::", "fi", "od", "")


class StatementParser:
    def __init__(
        self,
        tokens: Cursor,
        names: Names,
        expressions: ExpressionParser,
        declarations: DeclarationParser,
        read_ltl: Callable[[], None],
    ) -> None:
        self._tokens = tokens
        self._names = names
        self._expressions = expressions
        self._declarations = declarations
        self._read_ltl = read_ltl
        self.actions = ActionParser(tokens, names, expressions)
        self._loops: list[Choice] = []
        # The inlines that are being read, each with what reads the rest of a `return` in it.
        self._calls: list[tuple[Inline, Callable[[], Action] | None]] = []
        # The end of the last `select` that SPIN's lexer would have ended with a semicolon.
        self._separated_at = -1
        # Whether a declaration here is still free, and no step.
        self._is_at_start = True

    def body(self) -> list[Statement]:
        self._is_at_start = True
        self._tokens.expect("{")
        statements = self._sequence()
        return [*statements, Statement(Exit(), self._tokens.expect("}").offset, "-end-")]

    def _sequence(self) -> list[Statement]:
        statements: list[Statement] = []
        while True:
            statements += self._step()
            is_separated = self._tokens.starts_line or self._tokens.previous.text in ("}", "else")
            is_separated |= self._tokens.mark() == self._separated_at
            while self._tokens.current.text in SEPARATORS:
                self._tokens.take()
                is_separated = True
            if self._tokens.current.text in _CLOSERS:
                return statements
            if not is_separated:
                self._tokens.expect(";")

    def _inner_sequence(self) -> list[Statement]:
        first, self._is_at_start = self._tokens.current, False
        with self._tokens.nested():
            statements = self._sequence()
        if not statements:
            raise self._tokens.error(first, "a sequence must have at least one statement")
        return statements

    def _step(self) -> list[Statement]:
        if self._declarations.at_mtype_names() or self._tokens.current.text == "typedef":
            raise self._tokens.error(self._tokens.current, "this can only be declared outside all proctypes")
        if self._declarations.at_declaration():
            declared = self._declarations.variables()
            late = [] if self._is_at_start else declared
            return [statement for name, variable in late for statement in self._late_declaration(name, variable)]
        if self._tokens.current.text == "ltl":
            self._read_ltl()
            return []
        if self._tokens.current.text in ("xr", "xs"):
            self._exclusive_access()
            return []
        statements = self._statement()
        self._is_at_start = False
        if self._tokens.accept("unless"):
            main = statements.pop()
            *before, escape = self._statement()
            statements += [*before, Statement(Unless(main, escape), main.offset)]
        return statements

    def _late_declaration(self, name: Token, declared: Declared) -> list[Statement]:
        """SPIN makes a step of it. That sets the first cell of an array only, and nothing of a structure."""
        member, type_, initial = declared.declarator
        if isinstance(type_, Structure):
            return [Statement(SKIP, name.offset, name.text)]
        if isinstance(initial, ChannelType | list):
            raise self._tokens.error(name, f"SPIN needs {name.text} declared before the first statement of the body")
        if member.length is not None and initial is not None:
            return []
        (variable,) = declared.variables.values()
        variable.initial = None
        target = Reference(variable, [Number(0)] * len(variable.arrays), name.offset)
        return [Statement(Assignment(target, initial or Number(0)), name.offset, f"{type_.name} {name.text}")]

    def _exclusive_access(self) -> None:
        word = self._tokens.take()
        self._tokens.separated(self._expressions.selection)
        self._names.specification.features.setdefault("xr", word.offset)

    def _statement(self) -> list[Statement]:
        labels = []
        while self._at_label():
            labels.append(self._label(self._tokens.take()))
            self._tokens.take()
        if labels and self._tokens.current.text in (*SEPARATORS, *_CLOSERS, "unless"):
            return [Statement(SKIP, labels[-1].offset, "skip", labels)]
        if labels and self._declarations.at_declaration():
            raise self._tokens.error(self._tokens.current, "a declaration cannot have a label")
        statements, labelled = self._unlabelled()
        statements[labelled].labels = labels
        return statements

    def _label(self, name: Token) -> Label:
        return self._names.label(name, self._calls[-1][0].name if self._calls else "")

    def _at_label(self) -> bool:
        name = self._tokens.current
        return name.kind == "name" and self._tokens.peek().text == ":" and self._names.meaning(name.text) is None

    def _unlabelled(self) -> tuple[list[Statement], int]:
        """The statements, and which of them gets a label. SPIN puts that of a `for` after the first assignment."""
        first = self._tokens.current
        match first.text:
            case "for":
                return self._for(), -1
            case "select":
                return self._select()
            case "if" | "do":
                return [Statement(self._choice(), first.offset)], 0
            case "{":
                return [Statement(self._block("plain"), first.offset)], 0
            case "atomic" | "d_step":
                kind: Literal["atomic", "d_step"] = "atomic" if self._tokens.take().text == "atomic" else "d_step"
                return [Statement(self._block(kind), first.offset)], 0
        return [self._simple()], 0

    def _simple(self) -> Statement:
        first, mark = self._tokens.current, self._tokens.mark()
        if call := self._call():
            return call
        if self._tokens.accept("goto"):
            label = self._label(self._tokens.expect_kind("name", "a label"))
            return Statement(Goto(label), first.offset, f"goto {label.name}")
        if self._tokens.accept("break"):
            if not self._loops:
                raise self._tokens.error(first, "this break is in no loop")
            return Statement(Break(self._loops[-1]), first.offset, "break")
        if self._tokens.accept("return"):
            if not self._calls or self._calls[-1][1] is None:
                raise self._tokens.error(first, "return needs an inline whose call is assigned to a variable")
            return Statement(self._calls[-1][1](), first.offset, self._tokens.text_from(mark))
        if first.text in _CLOSERS:
            raise self._tokens.expected("a statement")
        return Statement(self.actions.action(), first.offset, self._tokens.text_from(mark))

    def _choice(self) -> Choice:
        choice = Choice([], repeats=self._tokens.take().text == "do")
        self._loops += [choice] * choice.repeats
        self._tokens.expect("::")
        choice.options = self._tokens.separated(self._inner_sequence, "::")
        self._tokens.expect("od" if choice.repeats else "fi")
        if choice.repeats:
            self._loops.pop()
        return choice

    def _block(self, kind: Literal["plain", "atomic", "d_step"]) -> Block:
        self._tokens.expect("{")
        with self._names.scope():
            body = self._inner_sequence()
        self._tokens.expect("}")
        return Block(kind, body)

    def _call(self) -> Statement | None:
        """The body of the inline that is called here, if one is: `f(a)` or `x = f(a)`."""
        offset, mark, assignment = self._tokens.current.offset, self._tokens.mark(), self.actions.assignment_start()
        inline = self._names.meaning(self._tokens.current.text)
        if not isinstance(inline, Inline):
            self._tokens.rewind(mark)
            return None
        name, arguments = self._tokens.take(), self._arguments()
        if len(arguments) != len(inline.parameters):
            raise self._tokens.error(
                name, f"{name.text} takes {len(inline.parameters)} arguments, not {len(arguments)}"
            )
        if any(inline is called for called, _ in self._calls):
            raise self._tokens.error(name, f"the inline {name.text} calls itself")
        text = self._tokens.text_from(mark)
        self._tokens.insert(inline.body, dict(zip(inline.parameters, arguments, strict=True)))
        self._calls.append((inline, assignment))
        body = self._block("plain")
        self._calls.pop()
        return Statement(body, offset, text)

    def _arguments(self) -> list[list[Token]]:
        opening = self._tokens.expect("(")
        arguments: list[list[Token]] = [[]]
        depth = 0
        while (token := self._tokens.take()).text != ")" or depth:
            if token.kind == END:
                raise self._tokens.error(opening, "this '(' is never closed")
            if isinstance(self._names.meaning(token.text), Inline):
                raise self._tokens.error(token, "as in SPIN, an inline cannot stand in the argument of another")
            depth += (token.text in ("(", "[")) - (token.text in (")", "]"))
            if token.text == "," and not depth:
                arguments.append([])
            else:
                arguments[-1].append(token)
        return [] if arguments == [[]] else arguments

    def _for(self) -> list[Statement]:
        word = self._tokens.take()
        opening: list[Statement] = []
        with self._expressions.parentheses():
            mark = self._tokens.mark()
            variable = self._expressions.selection()
            name = self._tokens.text_from(mark)
            if not self._tokens.accept("in"):
                counter = self._range(word, self._expressions.single(variable), name)
            elif isinstance(variable.rest.type, Structure):
                counter, opening = self._over_messages(word, variable, name)
            else:
                counter = self._over_indices(word, self._expressions.single(variable), name)
        loop = Choice([], repeats=True, is_written=False)
        self._loops.append(loop)
        self._tokens.accept(";")
        body = self._block("plain").body
        self._loops.pop()
        return counter.for_loop(loop, opening + body, "<" if opening else "<=")

    def _range(self, word: Token, variable: Reference, name: str) -> Counter:
        self._tokens.expect(":")
        low = self._bound()
        self._tokens.expect("..")
        high = self._bound()
        if isinstance(low.value, Number) and isinstance(high.value, Number) and low.value.value > high.value.value:
            raise self._tokens.error(word, f"this range is empty: {low.text} is more than {high.text}")
        return Counter(variable, name, low, high, word.offset)

    def _bound(self) -> Bound:
        mark = self._tokens.mark()
        return Bound(self._expressions.expression(), self._tokens.text_from(mark))

    def _over_indices(self, word: Token, variable: Reference, name: str) -> Counter:
        array = self._expressions.selection()
        if array.rest.member.length is None:
            raise self._tokens.source.error(array.offset, f"{array.names[-1]} is not an array")
        last = array.rest.member.length - 1
        return Counter(variable, name, Bound(Number(0), "0"), Bound(Number(last), str(last)), word.offset)

    def _over_messages(self, word: Token, variable: Selection, name: str) -> tuple[Counter, list[Statement]]:
        """Each round takes the oldest message and puts it back last. A counter of its own ends the loop."""
        mark = self._tokens.mark()
        channel = self._expressions.as_channel(self._expressions.reference())
        channel_name = self._tokens.text_from(mark)
        cells = self._expressions.cells(variable)
        rotation: list[tuple[Receive | Send, str]] = [
            (Receive(Pattern(channel, len(cells), {}, dict(enumerate(cells)), anywhere=False)), "?"),
            (Send(channel, list(cells)), "!"),
        ]
        opening = [Statement(action, word.offset, channel_name + sign + name) for action, sign in rotation]
        turn = Reference(self._names.turn_counter(word.offset), [], word.offset)
        length = Bound(ChannelQuery("len", channel), f"len({channel_name})")
        return Counter(turn, turn.variable.name, Bound(Number(0), "0"), length, word.offset), opening

    def _select(self) -> tuple[list[Statement], int]:
        word, opening = self._tokens.take(), self._tokens.current
        with self._expressions.parentheses():
            mark = self._tokens.mark()
            counter = self._range(word, self._expressions.reference(), self._tokens.text_from(mark))
        # SPIN's lexer expands the plainest form by itself, but not over several lines or inside an inline.
        is_one_line = "\n" not in self._tokens.source.text[opening.offset : self._tokens.previous.offset]
        is_literal = counter.name.isalnum() and counter.low.text.isdigit() and counter.high.text.isdigit()
        if is_literal and is_one_line and not self._calls:
            self._separated_at = self._tokens.mark()
            return counter.select_among(int(counter.low.text), int(counter.high.text)), 0
        return counter.select_by_counting(leaves_first=True), -1
