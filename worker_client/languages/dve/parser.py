"""Parses DVE declarations, processes and transitions into a `Program`."""

import contextlib
from collections.abc import Container
from typing import NamedTuple

from worker_client.languages.dve import notes
from worker_client.languages.dve.expressions import UNRESOLVED, ExpressionParser
from worker_client.languages.dve.lexer import first_hidden_comment_end, tokens_between, tokens_of
from worker_client.languages.guarded.interpreter.evaluation import evaluate
from worker_client.languages.guarded.program import (
    WORD,
    Append,
    Assertion,
    Assignment,
    Chain,
    Channel,
    Expression,
    HasMessage,
    HasRoom,
    Number,
    Operation,
    Process,
    Program,
    Queue,
    Range,
    Read,
    Received,
    Site,
    Take,
    Transition,
    Variable,
    wrap,
)
from worker_client.languages.tokens import END, Token
from worker_client.text.source import ModelError, Source

_NO_VALUE = "this has no value before the system starts: it fails, or reads something that has none yet"
TYPES: dict[str, Range] = {"byte": (0, 255), "int": (-32768, 32767)}
MAX_ARRAY = 4096
MAX_CAPACITY = 255
MAX_CELLS = 16384
_OTHER_ACCEPTANCE = ("genbuchi", "muller", "rabin", "streett")

# Each value of a variable, with its first token.
_Initialiser = list[tuple[Token, Expression]]


class PropertyProcess(NamedTuple):
    """A Büchi automaton of the bad runs. It is no part of the program."""

    process: Process
    accepting: set[int]


def parse_system(source: Source) -> tuple[Program, PropertyProcess | None]:
    if (offset := first_hidden_comment_end(source)) is not None:
        # Only a text that makes no sense with DiVinE's comments is read with C's.
        with contextlib.suppress(ModelError):
            parser = _Parser(source, comments_as_in_c=False)
            parser.note(offset, notes.HIDDEN_COMMENT_END)
            return parser.parse()
    return _Parser(source, comments_as_in_c=True).parse()


def parse_invariant(source: Source, program: Program, start: int = 0, end: int | None = None) -> Expression:
    parser = ExpressionParser(source, program, tokens_between(source, start, end))
    expression = parser.expression()
    parser.tokens.expect_kind(END, "an operator or the end of the expression")
    parser.resolve_deferred()
    return expression


class _Parser(ExpressionParser):
    def __init__(self, source: Source, comments_as_in_c: bool) -> None:
        super().__init__(source, Program(source), tokens_of(source, comments_as_in_c))
        self._initial_values: dict[Variable, list[int]] = {}
        # Initialisers that may read processes, and so wait until all are declared.
        self._waiting: dict[Variable, _Initialiser] = {}
        self._typed: set[Channel] = set()
        # Channels with no type that have not been used yet, and so may carry any number of values.
        self._unused: set[Channel] = set()
        self._sends_without_values: list[tuple[Token, Transition]] = []
        self._buffered: list[tuple[Token, Transition]] = []
        self._cells = 0
        # What follows each `accept` of a process.
        self._acceptance: dict[Process, list[list[Token]]] = {}
        # For each process, the first thing in it that a property process cannot have.
        self._beyond_property: dict[Process, Token] = {}

    def parse(self) -> tuple[Program, PropertyProcess | None]:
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
        property_name = self.name("the name of the property process") if tokens.accept("property") else None
        tokens.expect(";")
        tokens.expect_kind(END, "the end of the model")
        self.resolve_deferred()
        initial_states = {process: process.initial for process in self.program.processes.values()}
        for variable, initialiser in self._waiting.items():
            if failing := self._initialise(variable, initialiser, initial_states):
                raise self.error(failing, _NO_VALUE)
        self._check_messages()
        return self.program, self._set_apart(property_name) if property_name else None

    def _set_apart(self, name: Token) -> PropertyProcess:
        if name.text not in self.program.processes:
            raise self.unknown(name, "a process", self.program.processes)
        process = self.program.processes.pop(name.text)
        if not self.program.processes:
            raise self.error(name, "the model has no process besides its property")
        if token := self.mentions.get(name.text):
            raise self.error(token, f"the property process {name.text} is no part of the state, so it cannot be read")
        if token := self._beyond_property.get(process):
            raise self.error(token, f"a property process only watches, so it cannot have '{token.text}'")
        accepting = set()
        for listed in self._acceptance.get(process, ()):
            if listed and listed[0].text in _OTHER_ACCEPTANCE and listed[0].text not in process.states:
                raise self.error(listed[0], f"'{listed[0].text}' acceptance is not supported; only Büchi's is")
            is_marked = len(listed) > 1 and listed[0].text == "buchi" and listed[1].text != ","
            accepting |= {self.state_number(process, token) for token in listed[is_marked:] if token.text != ","}
        return PropertyProcess(process, accepting)

    def _accept_beyond_property(self, process: Process, keyword: str) -> bool:
        if self.tokens.current.text == keyword:
            self._beyond_property.setdefault(process, self.tokens.current)
        return self.tokens.accept(keyword)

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
            if token.text in self.program.channels:
                self.note(token.offset, notes.DECLARED_AGAIN)
            channel = Channel(token.text, fields or [])
            if tokens.accept("[") and (capacity := self._size("the channel's capacity", 0, MAX_CAPACITY)):
                if fields is None:
                    example = f"channel {{byte}} {token.text}[2];"
                    raise self.error(token, f"a buffered channel needs types, as in '{example}'")
                self._count_cells(token, capacity * len(fields))
                channel = Channel.buffered(token.text, fields, capacity)
            self.program.channels.setdefault(token.text, channel)
            (self._unused if fields is None else self._typed).add(channel)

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
        if self._accept_beyond_property(process, "assert"):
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
            process.waits_at.append(Site(process.name, token.offset, f"{token.text}, which no transition leaves"))

    def _state(self, process: Process) -> int:
        return self.state_number(process, self.name("a state name"))

    def _state_marks(self, process: Process) -> None:
        tokens, has_initial = self.tokens, False
        while True:
            if not has_initial and tokens.accept("init"):
                process.initial, has_initial = self._state(process), True
            elif self._accept_beyond_property(process, "commit"):
                process.committed.update(tokens.separated(lambda: self._state(process)))
            elif tokens.accept("accept"):
                # Accepting states mean something only in a property process, which the `system` line names.
                depth, listed = 0, []
                while tokens.current.kind != END and (depth or tokens.current.text != ";"):
                    listed.append(tokens.take())
                    depth += {"(": 1, ")": -1}.get(listed[-1].text, 0)
                self._acceptance.setdefault(process, []).append(listed)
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
        start = tokens.current
        same_source = tokens.current.text == "->" and process.transitions
        source = process.transitions[-1].source if same_source else self._state(process)
        if tokens.current.text == "=>":
            raise self.error(tokens.current, "probabilistic transitions are not supported")
        tokens.expect("->")
        transition = Transition(process, source, self._state(process), offset=start.offset)
        tokens.expect("{")
        if tokens.accept("guard"):
            transition.guard = self.expression()
            if tokens.current.text == "=":
                raise self.error(tokens.current, "a guard cannot assign; compare with '=='")
            tokens.expect(";")
        if self._accept_beyond_property(process, "sync"):
            self._sync(transition)
            tokens.expect(";")
        if self._accept_beyond_property(process, "effect"):
            transition.effects = [*tokens.separated(self._assignment)]
            tokens.expect(";")
        if tokens.current.text != "}":
            raise tokens.expected("'}' (a transition has 'guard', 'sync' and 'effect', in that order, each once)")
        tokens.take()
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
        channel = self.program.channels[token.text]
        if tokens.current.text not in ("!", "?"):
            raise tokens.expected("'!' to send or '?' to receive")
        sends = tokens.take().text == "!"
        item = self.expression if sends else self._target
        items: list[Expression] = []
        if tokens.accept("{"):
            items = tokens.separated(item)
            tokens.expect("}")
        elif tokens.current.text not in (";", "}"):
            items = [item()]
        if channel in self._unused:
            self._unused.remove(channel)
            channel.fields = [WORD] * len(items)
        if channel in self._typed and not items:
            # DiVinE lets a typed channel go without values: a buffer is sent zeros, and a receiver drops the message.
            if sends:
                items = [Number(0)] * len(channel.fields)
                self._sends_without_values.append((token, transition))
        elif len(items) != len(channel.fields):
            raise self.error(token, f"channel '{token.text}' carries {len(channel.fields)} value(s), not {len(items)}")

        targets = [target for target in items if isinstance(target, Read)]
        if channel.capacity:
            _use_buffer(transition, Queue(Number(0), {0: channel}, token.offset), sends, items, targets)
            self._buffered.append((token, transition))
            return
        transition.rendezvous, transition.sends = channel, sends
        if sends:
            transition.values = items
        else:
            transition.transfer = [Assignment(target, Received(channel, i)) for i, target in enumerate(targets)]

    def _check_messages(self) -> None:
        for token, sender in self._sends_without_values:
            receivers = [
                one for one in self.program.transitions() if one.receives and one.rendezvous is sender.rendezvous
            ]
            if any(receiver.transfer and receiver.process is not sender.process for receiver in receivers):
                raise self.error(token, f"this sends no values, but a receiver on channel '{token.text}' stores them")
        for token, transition in self._buffered:
            if notes.depends_on_order(transition):
                self.note(token.offset, notes.MESSAGE_BEFORE_EFFECTS)


def _use_buffer(
    transition: Transition, queue: Queue, sends: bool, values: list[Expression], targets: list[Read]
) -> None:
    ready = HasRoom(queue) if sends else HasMessage(queue)
    transition.transfer = [
        Take(ready, dict(enumerate(targets))) if isinstance(ready, HasMessage) else Append(queue, values)
    ]
    transition.label = queue.channels[0].name + ("!" if sends else "?")
    guard = transition.guard
    transition.guard = ready if guard is None else Chain(ready, [Operation("&&", guard, queue.offset)])
