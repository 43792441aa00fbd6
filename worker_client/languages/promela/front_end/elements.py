"""A body as linked elements, in the way that SPIN links them (its `flow.c`).

Where a process can rest, and so how many states a model has, follows from these links. A choice is followed by a
`JOIN`, at which its options meet. A loop has its `JOIN` in front, and a `LOOP_EXIT` behind.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

from worker_client.languages.promela.front_end.syntax import (
    SKIP,
    Block,
    Break,
    Choice,
    Condition,
    Else,
    Goto,
    Label,
    Number,
    Print,
    Proctype,
    Statement,
    Unless,
)
from worker_client.text.source import Source

# Labels that start like this say something about a state.
MARKS = ("end", "accept", "progress")


class Kind(Enum):
    ACTION = auto()
    GOTO = auto()
    JOIN = auto()
    LOOP_EXIT = auto()
    CHOICE = auto()
    UNLESS = auto()
    BLOCK = auto()
    D_STEP = auto()


@dataclass(eq=False)
class Element:
    kind: Kind
    statement: Statement
    # The options of a choice, the body of a block, or the main sequence and the escape.
    parts: "list[list[Element]]" = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    # The names of those. A second label of one name is `NAME#2`, since a remote reference means only the first.
    label_names: list[str] = field(default_factory=list)
    # SPIN's number for it.
    number: int = 0
    # For a jump its target, and else what follows. Only the last element of a body has none.
    next: "Element | None" = None
    # Where the options of a choice, or both parts of an `unless`, go on.
    join: "Element | None" = None
    # The first elements of the escapes around it, innermost first.
    escapes: "list[Element]" = field(default_factory=list)
    in_atomic: bool = False
    # Whether the process goes on at once after it. The last element of an atomic sequence gives up control.
    keeps_control: bool = False
    # The outermost one around it.
    d_step: "Element | None" = None
    # The calls of the inlines that it stands in, innermost first: the offset and the text of each.
    calls: tuple[tuple[int, str], ...] = ()


def descendants(sequence: Iterable[Element], into_d_steps: bool = True) -> Iterator[Element]:
    pending = list(sequence)
    while pending:
        element = pending.pop()
        yield element
        if into_d_steps or element.kind is not Kind.D_STEP:
            pending += [inner for part in element.parts for inner in part]


def linked_body(proctype: Proctype, source: Source, notes: list[str]) -> list[Element]:
    return _Linker(proctype, source, notes).body()


class _Linker:
    def __init__(self, proctype: Proctype, source: Source, notes: list[str]) -> None:
        self._notes = notes
        self._proctype = proctype
        self._source = source
        self._count = 0
        self._labelled: dict[str, list[tuple[Label, Element]]] = {}
        self._loop_exits: dict[Choice, Element] = {}

    def body(self) -> list[Element]:
        body = self._sequence(self._proctype.body)
        self._link(body, None)
        for element in descendants(body):
            if element.kind is Kind.GOTO:
                self._aim(element)
            elif element.kind is Kind.UNLESS and element.d_step:
                raise self._source.error(element.statement.offset, "unless cannot be used inside a d_step")
        for name, offset in self._proctype.watched_labels.items():
            if name not in self._labelled:
                raise self._source.error(offset, f"{self._proctype.name} has no label {name}")
            if len(self._labelled[name]) > 1:
                self._note(offset, f"{self._proctype.name}@{name} means only the first of the labels {name}")
        return body

    def _note(self, offset: int, text: str) -> None:
        note = f"{self._source.place(offset)}: as in SPIN, {text}"
        if note not in self._notes:
            self._notes.append(note)

    def _sequence(self, statements: list[Statement]) -> list[Element]:
        return [element for statement in statements for element in self._numbered(self._elements(statement))]

    def _numbered(self, elements: list[Element]) -> list[Element]:
        for element in sorted(elements, key=lambda element: element.kind is not Kind.CHOICE):
            self._count += 1
            element.number = self._count
        return elements

    def _elements(self, statement: Statement) -> list[Element]:
        """What a statement adds to its sequence. The elements inside those are numbered already."""
        match statement.action:
            case Choice() as choice:
                return self._choice(statement, choice)
            case Block() as block:
                return [self._label(self._block(statement, block), statement.labels)]
            case Unless() as unless:
                return self._unless(statement, unless)
            case Goto() | Break():
                return self._jump(statement)
        return [self._label(Element(Kind.ACTION, statement), statement.labels)]

    def _label(self, element: Element, labels: list[Label]) -> Element:
        element.labels = labels
        for label in labels:
            namesakes = self._labelled.setdefault(label.name, [])
            if any((other.scope, other.inline) == (label.scope, label.inline) for other, _ in namesakes):
                raise self._source.error(label.offset, f"there is already a label {label.name}")
            namesakes.append((label, element))
            element.label_names.append(label.name if len(namesakes) == 1 else f"{label.name}#{len(namesakes)}")
        return element

    def _jump(self, statement: Statement) -> list[Element]:
        """A jump is no place to rest, so one whose label matters gets a step in front."""
        jump, names = Element(Kind.GOTO, statement), [label.name for label in statement.labels]
        if any(name.startswith(MARKS) or name in self._proctype.watched_labels for name in names):
            step = Element(Kind.ACTION, Statement(SKIP, statement.offset, statement.text))
            return [self._label(step, statement.labels), jump]
        return [self._label(jump, statement.labels)]

    def _choice(self, statement: Statement, choice: Choice) -> list[Element]:
        options = [self._sequence(option) for option in choice.options]
        if choice.is_written and not self._proctype.is_claim:
            options = [_without_second_skips(option) for option in options]
        options.sort(key=lambda option: isinstance(option[0].statement.action, Else))
        join = _nothing(Kind.JOIN, statement)
        element = self._label(Element(Kind.CHOICE, statement, options, join=join), statement.labels)
        if not choice.repeats:
            return [element, join]
        self._loop_exits[choice] = _nothing(Kind.LOOP_EXIT, statement)
        return [join, element, self._loop_exits[choice]]

    def _block(self, statement: Statement, block: Block) -> Element:
        body = self._unlabelled_start(self._sequence(block.body))
        element = Element(Kind.D_STEP if block.kind == "d_step" else Kind.BLOCK, statement, [body])
        for inner in descendants(body) if statement.text else ():
            inner.calls += ((statement.offset, statement.text),)
        if block.kind == "atomic":
            _make_atomic(body)
        elif block.kind == "d_step":
            for inner in descendants(body):
                inner.d_step = element
                inner.kind = Kind.BLOCK if inner.kind is Kind.D_STEP else inner.kind
        return element

    def _unlabelled_start(self, sequence: list[Element]) -> list[Element]:
        if sequence[0].labels:
            cause = "SPIN takes no label at the start of a block, an inline or a part of an unless; put it before that"
            raise self._source.error(sequence[0].labels[0].offset, cause)
        return sequence

    def _unless(self, statement: Statement, unless: Unless) -> list[Element]:
        main, escape = self._elements(unless.main), self._elements(unless.escape)
        escape = self._unwrapped(escape)
        # `L: { A } unless B` is `L: { A unless B }`.
        wrapper = main[0] if main[0].labels and isinstance(unless.main.action, Block) else None
        main = wrapper.parts[0] if wrapper else self._unwrapped(main)
        for inner in descendants(main, into_d_steps=False):
            inner.escapes.append(escape[0])
        join = _nothing(Kind.JOIN, statement)
        elements = [Element(Kind.UNLESS, statement, [main, escape], join=join), join]
        if wrapper is None:
            return elements
        if wrapper.kind is Kind.D_STEP:
            raise self._source.error(statement.offset, "put braces around a d_step that has both a label and an unless")
        wrapper.parts = [self._numbered(elements)]
        return [wrapper]

    def _unwrapped(self, elements: list[Element]) -> list[Element]:
        """One side of an `unless`, as a sequence."""
        action = self._unlabelled_start(elements)[0].statement.action
        return (
            elements[0].parts[0] if isinstance(action, Block) and action.kind == "plain" else self._numbered(elements)
        )

    def _link(self, sequence: list[Element], follower: Element | None) -> None:
        for element, following in zip(sequence, [*sequence[1:], follower], strict=True):
            element.next = following
            for part in element.parts:
                self._link(part, element.join or following)

    def _aim(self, jump: Element) -> None:
        action = jump.statement.action
        assert isinstance(action, Goto | Break)
        jump.next = self._loop_exits[action.loop] if isinstance(action, Break) else self._target(action.label)
        if jump.next.d_step is not jump.d_step:
            raise self._source.error(jump.statement.offset, "a jump cannot enter or leave a d_step")
        if jump.in_atomic:
            jump.keeps_control = jump.next.in_atomic

    def _target(self, wanted: Label) -> Element:
        """The last label of the jump's own scope, else the first of a scope around it, else the last."""
        namesakes = self._labelled.get(wanted.name)
        if not namesakes:
            raise self._source.error(wanted.offset, f"{self._proctype.name} has no label {wanted.name}")
        own = [pair for pair in namesakes if pair[0].scope == wanted.scope]
        around = [pair for pair in namesakes if pair[0].scope == wanted.scope[: len(pair[0].scope)]]
        label, element = (own[-1:] or around or namesakes[-1:])[0]
        if len(own) > 1 and label.inline != wanted.inline:
            self._note(
                wanted.offset, f"this goes to the later label {label.name}, at {self._source.place(label.offset)}"
            )
        return element


def _nothing(kind: Kind, statement: Statement) -> Element:
    return Element(kind, Statement(SKIP, statement.offset))


def _make_atomic(body: list[Element]) -> None:
    for element in descendants(body, into_d_steps=False):
        element.in_atomic = element.keeps_control = True
    last = body[-1]
    while last.kind is Kind.BLOCK:
        last = last.parts[0][-1]
    last.keeps_control = False


def _without_second_skips(option: list[Element]) -> list[Element]:
    """SPIN drops a `skip` that follows another, or a print, unless it ends the option."""
    kept, follows_skip = [], False
    for element in option:
        action = element.statement.action
        is_plain = element.kind is Kind.ACTION and not element.labels
        is_skip = (
            isinstance(action, Condition) and isinstance(action.expression, Number) and action.expression.value == 1
        )
        if not (is_plain and is_skip and follows_skip and element is not option[-1]):
            kept.append(element)
        follows_skip = is_plain and (is_skip or isinstance(action, Print))
    return kept
