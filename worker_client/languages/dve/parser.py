"""Parses DVE declarations, processes and transitions into a `Program`."""

import contextlib
from collections.abc import Container

from worker_client.languages.dve import notes
from worker_client.languages.dve.evaluation import evaluate
from worker_client.languages.dve.expressions import UNRESOLVED, ExpressionParser
from worker_client.languages.dve.lexer import first_hidden_comment_end
from worker_client.languages.dve.program import (
    TYPES,
    WORD,
    Assertion,
    Assignment,
    Chain,
    Channel,
    Expression,
    Number,
    Operation,
    Process,
    Program,
    Range,
    Read,
    Received,
    Transition,
    Variable,
    wrap,
)
from worker_client.languages.source import ModelError, Source
from worker_client.languages.tokens import END, Token

_NO_VALUE = "this has no value before the system starts: it fails, or reads something that has none yet"
MAX_ARRAY = 4096
MAX_CAPACITY = 255
MAX_CELLS = 16384

# Each value of a variable, with its first token.
_Initialiser = list[tuple[Token, Expression]]


def parse_program(source: Source) -> Program:
    if (offset := first_hidden_comment_end(source)) is not None:
        # Only a text that makes no sense with DiVinE's comments is read with C's.
        with contextlib.suppress(ModelError):
            parser = _Parser(source, comments_as_in_c=False)
            parser.note(offset, notes.HIDDEN_COMMENT_END)
            return parser.parse()
    return _Parser(source, comments_as_in_c=True).parse()


def parse_invariant(source: Source, program: Program) -> Expression:
    parser = ExpressionParser(source, program, comments_as_in_c=True)
    expression = parser.expression()
    parser.tokens.expect_kind(END, "an operator or the end of the expression")
    parser.resolve_deferred()
    return expression


class _Parser(ExpressionParser):
    def __init__(self, source: Source, comments_as_in_c: bool) -> None:
        super().__init__(source, Program(), comments_as_in_c)
        self._initial_values: dict[Variable, list[int]] = {}
        # Initialisers that may read processes, and so wait until all are declared.
        self._waiting: dict[Variable, _Initialiser] = {}
        self._sends_without_values: list[tuple[Token, Transition]] = []
        self._buffered: list[tuple[Token, Transition]] = []
        self._cells = 0

    def parse(self) -> Program:
        tokens = self.tokens
        while tokens.current.text != "system" or not self.program.processes:
            if tokens.accept("channel"):
                self._channels()
            elif tokens.accept("process"):
                self._process()
            elif not self._variables(self.program.globals):
                wanted = "a declaration, a process or 'system async;'" if self.program.processes else "a process"
                raise tokens.expected(wanted)
        tokens.take()
        if tokens.current.text == "sync":
            raise self.error(tokens.current, "'system sync' is not supported; only 'system async' is")
        tokens.expect("async")
        if tokens.accept("property"):
            cause = f"the property process {tokens.current.shown()} is not supported: Hive checks no LTL properties"
            raise self.error(tokens.current, cause)
        tokens.expect(";")
        tokens.expect_kind(END, "the end of the model")
        self.resolve_deferred()
        initial_states = {process: process.initial for process in self.program.processes.values()}
        for variable, initialiser in self._waiting.items():
            if failing := self._initialise(variable, initialiser, initial_states):
                raise self.error(failing, _NO_VALUE)
        self._check_messages()
        return self.program

    def _new_name(self, what: str, *taken: Container[str]) -> Token:
        token = self.name(what)
        if any(token.text in names for names in taken):
            raise self.error(token, f"'{token.text}' is declared twice")
        return token

    def _size(self, what: str, least: int, most: int) -> int:
        token = self.tokens.current
        size = evaluate(self.expression(), self._initial_values, {})
        if size is None:
            raise self.error(token, _NO_VALUE)
        if not least <= size <= most:
            raise self.error(token, f"{what} is {size}, outside the limits of {least} to {most}")
        self.tokens.expect("]")
        return size

    def _count_cells(self, token: Token, cells: int) -> None:
        self._cells += cells
        if self._cells > MAX_CELLS:
            raise self.error(token, f"the model's variables pass the limit of {MAX_CELLS} values in all")

    def _type(self) -> Range:
        if self.tokens.current.text not in TYPES:
            raise self.tokens.expected("'byte' or 'int'")
        return TYPES[self.tokens.take().text]

    def _variables(self, scope: dict[str, Variable]) -> bool:
        tokens = self.tokens
        is_constant = tokens.accept("const")
        if not is_constant and tokens.current.text not in TYPES:
            return False
        bounds = self._type()

        def declare() -> None:
            others = () if self.process else (self.program.channels, self.program.processes)
            token = self._new_name("a variable name", scope, *others)
            is_array = tokens.accept("[")
            length = self._size("the array's size", 1, MAX_ARRAY) if is_array else 1
            self._count_cells(token, length)
            # As in DiVinE, a short list is padded with zeros and a long one is cut.
            initialiser = self._initialiser(is_array)[:length] if tokens.accept("=") else []
            variable = Variable(token.text, bounds, [0] * length, is_array, self.process, is_constant)
            scope[token.text] = variable
            if self._initialise(variable, initialiser, {}):
                self._waiting[variable] = initialiser

        tokens.separated(declare)
        tokens.expect(";")
        return True

    def _initialiser(self, is_array: bool) -> _Initialiser:
        def value() -> tuple[Token, Expression]:
            return self.tokens.current, self.expression()

        if not is_array:
            return [value()]
        self.tokens.expect("{")
        values = self.tokens.separated(value)
        self.tokens.expect("}")
        return values

    def _initialise(self, variable: Variable, initialiser: _Initialiser, states: dict[Process, int]) -> Token | None:
        """Gives the variable its initial values, or returns the start of the first that is not known."""
        for index, (token, expression) in enumerate(initialiser):
            value = evaluate(expression, self._initial_values, states)
            if value is None:
                return token
            variable.initial[index] = wrap(value, variable.bounds)
        self._initial_values[variable] = variable.initial
        return None

    def _channels(self) -> None:
        tokens, fields = self.tokens, None
        if tokens.accept("{"):
            fields = tokens.separated(self._type)
            tokens.expect("}")

        def declare() -> None:
            token = self._new_name("a channel name", self.program.globals, self.program.processes)
            channel = Channel(token.text, fields, is_typed=fields is not None)
            if self.program.channels.setdefault(token.text, channel) is not channel:
                self.note(token.offset, notes.DECLARED_AGAIN)
            if tokens.accept("["):
                channel.capacity = self._size("the channel's capacity", 0, MAX_CAPACITY)
            if not channel.capacity:
                return
            if fields is None:
                raise self.error(token, f"a buffered channel needs types, as in 'channel {{byte}} {token.text}[2];'")
            self._count_cells(token, channel.capacity * len(fields))
            channel.length = Variable(f"{channel.name}.length", TYPES["byte"], [0])
            for number, bounds in enumerate(fields):
                channel.buffers.append(Variable(f"{channel.name}.{number}", bounds, [0] * channel.capacity, True))

        tokens.separated(declare)
        tokens.expect(";")

    def _process(self) -> None:
        tokens = self.tokens
        token = self._new_name("a process name", self.program.processes, self.program.globals, self.program.channels)
        process = self.process = self.program.processes[token.text] = Process(token.text)
        tokens.expect("{")
        while self._variables(process.variables):
            pass
        tokens.expect("state")
        tokens.separated(lambda: self._declare_state(process))
        tokens.expect(";")
        self._state_marks(process)
        if tokens.accept("assert"):
            process.assertions = tokens.separated(lambda: self._assertion(process))
            tokens.expect(";")
        if tokens.accept("trans"):
            tokens.separated(lambda: process.transitions.append(self._transition(process)))
            if tokens.current.kind == "name":
                raise tokens.expected("',' between transitions")
            tokens.expect(";")
        tokens.expect("}")
        self.process = None

    def _declare_state(self, process: Process) -> None:
        token = self.name("a state name")
        if token.text in process.states:
            self.note(token.offset, notes.DECLARED_AGAIN)
        else:
            process.states.append(token.text)

    def _state(self, process: Process) -> int:
        return self.state_number(process, self.name("a state name"))

    def _state_marks(self, process: Process) -> None:
        tokens, has_initial = self.tokens, False
        while True:
            if not has_initial and tokens.accept("init"):
                process.initial, has_initial = self._state(process), True
            elif tokens.accept("commit"):
                process.committed.update(tokens.separated(lambda: self._state(process)))
            elif tokens.accept("accept"):
                # Accepting states mean something only in a property process, which the `system` line names.
                depth = 0
                while tokens.current.kind != END and (depth or tokens.current.text != ";"):
                    depth += {"(": 1, ")": -1}.get(tokens.take().text, 0)
            elif has_initial:
                return
            else:
                raise tokens.expected("'init' and the initial state")
            tokens.expect(";")

    def _assertion(self, process: Process) -> Assertion:
        start = self.tokens.current.offset
        state = self._state(process)
        self.tokens.expect(":")
        condition = self.expression()
        return Assertion(state, condition, " ".join(self.source.text[start : self.tokens.current.offset].split()))

    def _transition(self, process: Process) -> Transition:
        tokens = self.tokens
        same_source = tokens.current.text == "->" and process.transitions
        source = process.transitions[-1].source if same_source else self._state(process)
        if tokens.current.text == "=>":
            raise self.error(tokens.current, "probabilistic transitions are not supported")
        tokens.expect("->")
        transition = Transition(process, source, self._state(process))
        tokens.expect("{")
        if tokens.accept("guard"):
            transition.guard = self.expression()
            if tokens.current.text == "=":
                raise self.error(tokens.current, "a guard cannot assign; compare with '=='")
            tokens.expect(";")
        if tokens.accept("sync"):
            self._sync(transition)
            tokens.expect(";")
        if tokens.accept("effect"):
            transition.effects = tokens.separated(self._assignment)
            tokens.expect(";")
        if tokens.current.text != "}":
            raise tokens.expected("'}' (a transition has 'guard', 'sync' and 'effect', in that order, each once)")
        tokens.take()
        for assignment in transition.assignments:
            assignment.target.variable.is_written = True
        return transition

    def _target(self) -> Read:
        token = self.tokens.current
        target = self.expression()
        if not isinstance(target, Read):
            raise self.error(token, "expected a variable or an array element to assign to")
        if target.variable.is_constant:
            raise self.error(token, f"'{token.text}' is a constant")
        if target.variable is UNRESOLVED:
            raise self.error(token, "a process can read 'P->x', but not assign to it")
        return target

    def _assignment(self) -> Assignment:
        target = self._target()
        self.tokens.expect("=")
        return Assignment(target, self.expression())

    def _sync(self, transition: Transition) -> None:
        tokens = self.tokens
        token = self.name("a channel name")
        if token.text not in self.program.channels:
            raise self.unknown(token, "a declared channel", self.program.channels)
        channel = transition.channel = self.program.channels[token.text]
        if tokens.current.text not in ("!", "?"):
            raise tokens.expected("'!' to send or '?' to receive")
        transition.sends = tokens.take().text == "!"
        item = self.expression if transition.sends else self._target
        items: list[Expression] = []
        if tokens.accept("{"):
            items = tokens.separated(item)
            tokens.expect("}")
        elif tokens.current.text not in (";", "}"):
            items = [item()]
        if channel.fields is None:
            channel.fields = [WORD] * len(items)
        if channel.is_typed and not items:
            # DiVinE lets a typed channel go without values: a buffer is sent zeros, and a receiver drops the message.
            if transition.sends:
                items = [Number(0)] * len(channel.fields)
                self._sends_without_values.append((token, transition))
        elif len(items) != len(channel.fields):
            raise self.error(token, f"channel '{token.text}' carries {len(channel.fields)} value(s), not {len(items)}")

        targets = [target for target in items if isinstance(target, Read)]
        if channel.length:
            _use_buffer(transition, channel, Read(channel.length, None, token.offset), items, targets)
            self._buffered.append((token, transition))
        elif transition.sends:
            transition.values = items
            channel.senders.append(transition)
        else:
            transition.transfer = [Assignment(target, Received(channel, i)) for i, target in enumerate(targets)]
            channel.receivers.append(transition)

    def _check_messages(self) -> None:
        for token, sender in self._sends_without_values:
            receivers = self.program.channels[token.text].receivers
            if any(receiver.transfer and receiver.process is not sender.process for receiver in receivers):
                raise self.error(token, f"this sends no values, but a receiver on channel '{token.text}' stores them")
        for token, transition in self._buffered:
            if notes.depends_on_order(transition):
                self.note(token.offset, notes.MESSAGE_BEFORE_EFFECTS)


def _use_buffer(
    transition: Transition, channel: Channel, length: Read, values: list[Expression], targets: list[Read]
) -> None:
    """A buffer holds its messages from the front, and zeros after them, so equal contents are equal states."""

    def binary(left: Expression, operator: str, right: Expression) -> Expression:
        return Chain(left, [Operation(operator, right, length.offset)])

    def cell(buffer: Variable, index: Expression) -> Read:
        return Read(buffer, index, length.offset)

    steps = transition.transfer
    if transition.sends:
        ready = binary(length, "<", Number(channel.capacity))
        steps += [Assignment(cell(buffer, length), v) for buffer, v in zip(channel.buffers, values, strict=True)]
    else:
        ready = binary(length, ">", Number(0))
        for number, buffer in enumerate(channel.buffers):
            cells = [cell(buffer, Number(index)) for index in range(channel.capacity)]
            if targets:
                steps.append(Assignment(targets[number], cells[0]))
            following: list[Expression] = [*cells[1:], Number(0)]
            steps += map(Assignment, cells, following)
    steps.append(Assignment(length, binary(length, "+" if transition.sends else "-", Number(1))))
    transition.guard = binary(ready, "&&", transition.guard) if transition.guard is not None else ready
