"""The locations of a proctype and the steps between them, as in the tables of SPIN's `pan`."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from worker_client.languages.promela.front_end.elements import MARKS, Element, Kind, descendants, linked_body
from worker_client.languages.promela.front_end.syntax import (
    SKIP,
    Action,
    Block,
    Break,
    Choice,
    Condition,
    Else,
    Entry,
    Exit,
    Goto,
    Number,
    Proctype,
    Receive,
    Send,
    Statement,
    Unless,
)
from worker_client.text.source import Source

_JUMPS = (Kind.GOTO, Kind.JOIN, Kind.LOOP_EXIT)


@dataclass(eq=False)
class Step:
    action: Action
    offset: int
    text: str
    # An `Exit` has none.
    target: "Location | None"
    # Whether the process goes on at once, if it can.
    continues: bool
    in_d_step: bool = False
    # Earlier steps of the same location. This one can be taken only if none of them can.
    yields_to: "list[Step]" = field(default_factory=list)
    # What it is made of. The entry of a `d_step` that opens with a choice has none.
    element: Element | None = None


@dataclass(eq=False)
class Location:
    # SPIN's number for it, which `pc_value` gives.
    number: int
    offset: int
    labels: list[str]
    # Some of `MARKS`.
    marks: set[str]
    # A process cannot rest inside a `d_step`: it takes the first step that it can, and there must be one.
    in_d_step: bool
    is_final: bool
    steps: list[Step] = field(default_factory=list)
    # What a process that is here has to do next, its escapes aside.
    firsts: list[Element] = field(default_factory=list)


@dataclass
class ControlGraph:
    # Those that can be reached. The first is the initial one.
    locations: list[Location]
    # The labels on jumps. No process is ever at one.
    passed_labels: set[str]
    labels: set[str]
    notes: list[str]
    # All that would be steps, whether or not they can be reached, in the order of the text.
    statements: list[Element]

    def steps(self) -> list[Step]:
        return [step for location in self.locations for step in location.steps]

    def starts_of(self, location: Location) -> set[Location]:
        """Where `pan` has a process that is here. Inside a `d_step` it is still where it came in."""
        reached, inner = {location}, {location} if location.in_d_step else set()
        while inner:
            earlier = {one for one in self.locations if any(step.target in inner for step in one.steps)} - reached
            reached |= earlier
            inner = {one for one in earlier if one.in_d_step}
        return {one for one in reached if not one.in_d_step}

    @property
    def can_exit(self) -> bool:
        return any(location.is_final for location in self.locations)


def control_graph(proctype: Proctype, source: Source) -> ControlGraph:
    return _Builder(proctype, source).graph()


class _Builder:
    def __init__(self, proctype: Proctype, source: Source) -> None:
        self._source = source
        self._notes: list[str] = []
        self._body = linked_body(proctype, source, self._notes)
        self._elements = sorted(descendants(self._body), key=lambda element: element.number)
        self._marks = {element: _own_marks(element) for element in self._elements}
        self._locations: dict[Element, Location] = {}
        self._pending: list[Element] = []

    def graph(self) -> ControlGraph:
        self._hand_on_marks()
        self._location(self._resting_place(self._body[0], self._body[0].keeps_control))
        for element in self._pending:
            self._locations[element].steps = self._d_step_steps(element) if element.d_step else self._steps(element)
        labels = [(name, element.kind) for element in self._elements for name in element.label_names]
        passed = {name for name, kind in labels if kind is Kind.GOTO}
        locations, names = list(self._locations.values()), {name for name, _ in labels}
        return ControlGraph(locations, passed, names, self._notes, self._statements())

    def _statements(self) -> list[Element]:
        """A jump is one only where it opens an option."""
        choices = (element for element in self._elements if element.kind is Kind.CHOICE)
        opening = {first for choice in choices for first in _first_elements(choice) if first.kind is Kind.GOTO}
        actions = (one for one in self._elements if one.kind is Kind.ACTION or one in opening)
        return [one for one in actions if not isinstance(one.statement.action, Exit)]

    def _location(self, element: Element) -> Location:
        if element not in self._locations:
            self._locations[element] = Location(
                element.number,
                element.statement.offset,
                element.label_names,
                self._marks[element],
                in_d_step=element.d_step is not None,
                is_final=isinstance(element.statement.action, Exit),
                firsts=[inner for first in _first_elements(element) for inner in _opening(first)],
            )
            self._pending.append(element)
        return self._locations[element]

    def _resting_place(self, element: Element, keeps_control: bool) -> Element:
        """Where control comes to, past all jumps. With control kept, a jump that gives it up is a step of its own."""
        passed = set()
        while element.kind in _JUMPS or element.kind is Kind.UNLESS:
            if element in passed:
                raise self._source.error(element.statement.offset, "these jumps go round with no statement between")
            passed.add(element)
            if element.kind is Kind.UNLESS:
                element = element.parts[0][0]
                continue
            assert element.next is not None
            if keeps_control and not element.next.keeps_control:
                break
            element = element.next
        return element

    def _target(self, element: Element) -> Element | None:
        return element.next and self._resting_place(element.next, element.keeps_control)

    def _hand_on_marks(self) -> None:
        """`pan` gives the marks of a statement that opens an option or a block to the location after that statement."""
        openers = [element for element in self._elements if element.kind in (Kind.CHOICE, Kind.BLOCK)]
        openers = [element for element in openers if not element.d_step]
        for element in reversed(openers):
            for start in _starts(element):
                for first in _first_elements(start):
                    self._marks[first] |= self._marks[start]
        for element in openers:
            for first in _first_elements(element):
                if self._marks[first] and (target := self._target(first)):
                    self._marks[target] |= self._marks[first]
        for element in self._elements:
            if element.kind is Kind.JOIN and "end" in self._marks[element] and (target := self._target(element)):
                self._marks[target].add("end")

    def _steps(self, element: Element) -> list[Step]:
        steps: list[Step] = []
        # The steps of the escapes that come before the one at hand.
        stronger: list[Step] = []
        escape_at_hand = None
        for first, escape in self._with_escapes(element):
            if escape is not escape_at_hand:
                escape_at_hand, stronger = escape, list(steps)
            step = self._d_step_entry(first) if first.kind is Kind.D_STEP else self._step(first)
            step.yields_to = list(steps) if isinstance(step.action, Else) else stronger
            steps.append(step)
        elses = [step for step in steps if isinstance(step.action, Else)]
        if len(elses) > 1:
            raise self._source.error(elses[1].offset, "this is the second else that a process could take at one place")
        return [step for step in steps if not _is_never(step.action)]

    def _with_escapes(self, element: Element) -> list[tuple[Element, Element | None]]:
        """The elements that can run at a location, in the order in which `pan` tries them, each with its escape."""
        own = list(_first_elements(element))
        escaping: dict[Element, Element] = {}
        for first in own:
            for start in first.escapes if first.kind is not Kind.JOIN else ():
                escape = self._resting_place(start, first.keeps_control)
                # `pan` fills in its table by number, so an earlier escape brings along the escapes around it.
                is_complete = escape.number < element.number
                inner = [found for found, _ in self._with_escapes(escape)] if is_complete else _first_elements(escape)
                for found in inner:
                    if found not in own:
                        escaping.setdefault(found, escape)
        return [*reversed(escaping.items()), *((first, None) for first in own)]

    def _step(self, element: Element) -> Step:
        statement, target = element.statement, self._target(element)
        location = self._location(target) if target else None
        return Step(
            _action(statement), statement.offset, statement.text, location, element.keeps_control, element=element
        )

    def _d_step_entry(self, d_step: Element) -> Step:
        start = _start(d_step.parts[0])
        firsts = list(_first_elements(start))
        if len(firsts) == 1:
            return self._step_inside(firsts[0])
        while start.kind is Kind.BLOCK:
            start = _start(start.parts[0])
        guards = list(_tested_guards(start))
        if guards and len(guards) < len(firsts) and not any(isinstance(guard.action, Else) for guard in guards):
            place = self._source.place(d_step.statement.offset)
            self._notes.append(f"{place}: as in SPIN, only options that open with a test can start this d_step")
        return Step(Entry(guards) if guards else SKIP, d_step.statement.offset, "", self._location(start), True)

    def _d_step_steps(self, element: Element) -> list[Step]:
        steps: list[Step] = []
        for first in _first_elements(element):
            step = self._step_inside(first)
            step.yields_to = list(steps)
            steps.append(step)
        return steps

    def _step_inside(self, element: Element) -> Step:
        """A step of a `d_step`. The last one leads to where the `d_step` as a whole does."""
        d_step, target, passed = element.d_step, element.next, set()
        assert d_step is not None
        while target and target.d_step is d_step and target.kind in _JUMPS and target not in passed:
            passed.add(target)
            target = target.next
        stays = target is not None and target.d_step is d_step
        target = target if stays else self._target(d_step)
        assert target is not None
        statement, continues = element.statement, stays or d_step.keeps_control
        location = self._location(target)
        return Step(_action(statement), statement.offset, statement.text, location, continues, True, element=element)


def _action(statement: Statement) -> Action:
    action = statement.action
    assert not isinstance(action, Choice | Block | Unless)
    return SKIP if isinstance(action, Goto | Break) else action


def _is_never(action: object) -> bool:
    return action == Condition(Number(0))


def _own_marks(element: Element) -> set[str]:
    marks = {mark for mark in MARKS for label in element.labels if label.name.startswith(mark)}
    return marks | {"end"} if isinstance(element.statement.action, Exit) else marks


def _start(sequence: list[Element]) -> Element:
    """The element that opens a sequence. A jump there is a step."""
    element = sequence[0]
    while element.kind in (Kind.JOIN, Kind.UNLESS):
        following = element.parts[0][0] if element.parts else element.next
        assert following is not None
        element = following
    return element


def _starts(element: Element) -> list[Element]:
    """What opens each option of a choice, or the body of a block. SPIN leaves out an option that opens with `false`."""
    starts = [_start(part) for part in element.parts]
    if element.kind is Kind.BLOCK:
        return starts
    return [start for start in starts if start.escapes or not _is_never(start.statement.action)]


def _first_elements(element: Element) -> Iterator[Element]:
    if element.kind not in (Kind.CHOICE, Kind.BLOCK):
        yield element
        return
    for start in _starts(element):
        yield from _first_elements(start)


def _opening(element: Element) -> Iterator[Element]:
    return _first_elements(_start(element.parts[0])) if element.kind is Kind.D_STEP else iter([element])


def _tested_guards(element: Element) -> Iterator[Statement]:
    """What `pan` tests to see whether a `d_step` can start with this choice. It overlooks all other options."""
    for start in map(_start, element.parts if element.kind is Kind.CHOICE else ()):
        action = start.statement.action
        if start.kind is Kind.BLOCK:
            yield from _tested_guards(start.parts[0][0])
        elif isinstance(action, Choice) and not action.repeats:
            yield from _tested_guards(start)
        elif isinstance(action, Condition | Else | Send | Receive):
            yield start.statement
