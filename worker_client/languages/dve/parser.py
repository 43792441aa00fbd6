"""Parses DVE declarations, processes and transitions into a `Program`."""

from collections.abc import Container

from worker_client.languages.dve.evaluation import evaluate
from worker_client.languages.dve.expressions import UNRESOLVED, ExpressionParser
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
from worker_client.languages.source import Source
from worker_client.languages.tokens import END, Token

MAX_ARRAY = 4096
MAX_CAPACITY = 255
MAX_CELLS = 16384


def parse_program(source: Source) -> Program:
    return _Parser(source, Program()).parse()


def parse_invariant(source: Source, program: Program) -> Expression:
    parser = ExpressionParser(source, program)
    expression = parser.expression()
    parser.tokens.expect_kind(END, "an operator or the end of the expression")
    parser.resolve_deferred()
    return expression


class _Parser(ExpressionParser):
    def __init__(self, source: Source, program: Program) -> None:
        super().__init__(source, program)
        self._initial_values: dict[Variable, list[int]] = {}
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
        return self.program

    def _new_name(self, what: str, *taken: Container[str]) -> Token:
        token = self.name(what)
        if any(token.text in names for names in taken):
            raise self.error(token, f"'{token.text}' is declared twice")
        return token

    def _constant(self) -> int:
        token = self.tokens.current
        value = evaluate(self.expression(), self._initial_values, {})
        if value is None:
            raise self.error(token, "this has no value before the system starts: it fails, or refers to a process")
        return value

    def _size(self, what: str, least: int, most: int) -> int:
        token = self.tokens.current
        size = self._constant()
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
            values = self._initialiser(is_array) if tokens.accept("=") else []
            # As in DiVinE, a short list is padded with zeros and a long one is cut.
            initial = [wrap(value, bounds) for value in values + [0] * length][:length]
            scope[token.text] = Variable(token.text, bounds, initial, is_array, self.process, is_constant)
            self._initial_values[scope[token.text]] = initial

        tokens.separated(declare)
        tokens.expect(";")
        return True

    def _initialiser(self, is_array: bool) -> list[int]:
        if not is_array:
            return [self._constant()]
        self.tokens.expect("{")
        values = self.tokens.separated(self._constant)
        self.tokens.expect("}")
        return values

    def _channels(self) -> None:
        tokens, fields = self.tokens, None
        if tokens.accept("{"):
            fields = tokens.separated(self._type)
            tokens.expect("}")

        def declare() -> None:
            token = self._new_name(
                "a channel name", self.program.channels, self.program.globals, self.program.processes
            )
            channel = self.program.channels[token.text] = Channel(token.text, fields)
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
        tokens.separated(lambda: process.states.append(self._new_name("a state name", process.states).text))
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
        if len(items) != len(channel.fields):
            raise self.error(token, f"channel '{token.text}' carries {len(channel.fields)} value(s), not {len(items)}")

        targets = [target for target in items if isinstance(target, Read)]
        if channel.length:
            _use_buffer(transition, channel, Read(channel.length, None, token.offset), items, targets)
        elif transition.sends:
            transition.values = items
            channel.senders.append(transition)
        else:
            transition.transfer = [Assignment(target, Received(channel, i)) for i, target in enumerate(targets)]
            channel.receivers.append(transition)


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
        for buffer, target in zip(channel.buffers, targets, strict=True):
            cells = [cell(buffer, Number(index)) for index in range(channel.capacity)]
            following: list[Expression] = [*cells, Number(0)]
            steps += map(Assignment, [target, *cells], following)
    steps.append(Assignment(length, binary(length, "+" if transition.sends else "-", Number(1))))
    transition.guard = binary(ready, "&&", transition.guard) if transition.guard is not None else ready
