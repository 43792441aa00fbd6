"""Which shared cells a transition reads and writes. Two steps are independent if neither writes a cell of the other.

A cell is a number. There is one for each element of a shared variable, for each control state that an expression
names, for the offers on each rendezvous channel, and for each end of a buffer. A send writes a buffer's back and a
receive its front, so the two are independent; whatever can tell how full the buffer is reads both ends.
"""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from worker_client.languages.guarded.analysis.walk import (
    changed_queue,
    changed_variables,
    computed,
    conjuncts,
    inputs,
    operands,
    parts,
    shape,
    targets,
    variables_in,
    written_variables,
)
from worker_client.languages.guarded.program import (
    Append,
    Chain,
    Channel,
    Checked,
    Conditional,
    Expression,
    HasMessage,
    HasRoom,
    InState,
    Length,
    Number,
    Process,
    Program,
    Queue,
    Read,
    Reset,
    Statement,
    Take,
    Transition,
    Unary,
    Variable,
)

FRONT, BACK = 0, 1
NO_CELL = -1
# A longer array is one cell.
_MAX_ELEMENTS = 64
# For one process. Further choices count as all the cells that they may choose.
_MAX_PICKS = 60


@dataclass(frozen=True, eq=False)
class Pick:
    """The cell `cells[selector]`, where the selector reads only constants and its process's own variables."""

    selector: Expression
    cells: tuple[int, ...]
    is_write: bool
    variables: frozenset[Variable]

    def mask(self) -> int:
        return sum({1 << cell for cell in self.cells if cell != NO_CELL})


class Footprint(NamedTuple):
    """Sets of cells as bit masks, and the cells that the present values of some variables pick."""

    reads: int = 0
    writes: int = 0
    picks: frozenset[Pick] = frozenset()

    def union(self, other: "Footprint") -> "Footprint":
        return Footprint(self.reads | other.reads, self.writes | other.writes, self.picks | other.picks)

    def before(self, changed: Iterable[Variable]) -> "Footprint":
        """As it looks before some variables change."""
        if not self.picks:
            return self
        changed = set(changed)
        return self._without([pick for pick in self.picks if not pick.variables.isdisjoint(changed)])

    def widest(self) -> "Footprint":
        return self._without(list(self.picks))

    def conflicts_with(self, other: "Footprint") -> bool:
        """Leaves the picks aside."""
        return bool(self.writes & (other.reads | other.writes) or self.reads & other.writes)

    def _without(self, lost: list[Pick]) -> "Footprint":
        reads, writes = self.reads, self.writes
        for pick in lost:
            reads, writes = (reads, writes | pick.mask()) if pick.is_write else (reads | pick.mask(), writes)
        return Footprint(reads, writes, self.picks.difference(lost))


def union(footprints: Iterable[Footprint]) -> Footprint:
    total = Footprint()
    for footprint in footprints:
        total = total.union(footprint)
    return total


class Footprints:
    def __init__(self, program: Program, private: set[Variable], observed: list[Expression], fair: bool) -> None:
        self._private, self._fair = private, fair
        self._written = written_variables(program)
        self._first: dict[Hashable, int] = {}
        self.count = 0
        self._picks: dict[Process, dict[Hashable, Pick]] = {process: {} for process in program.processes.values()}
        self._buffer_of = {variable: channel for channel in program.channels.values() for variable in channel.variables}
        self._leaving = {process: process.leaving() for process in program.processes.values()}
        everything = parts(*observed) + [part for transition in program.transitions() for part in computed(transition)]
        self._named_states = {(part.process, part.state) for part in everything if isinstance(part, InState)}
        self.observed = self._reading(observed, None).reads
        self._known: dict[tuple[Transition, bool], Footprint] = {}

    def of(self, transition: Transition, blocking_shows: bool) -> Footprint:
        """With `blocking_shows`, something depends on whether the transition is disabled, as an `else` does."""
        key = transition, blocking_shows
        if key not in self._known:
            self._known[key] = self._footprint(transition, blocking_shows)
        return self._known[key]

    def end_of(self, queue: Queue, end: int, is_write: bool, process: Process | None) -> Footprint:
        cells = [NO_CELL] * (max(queue.channels, default=0) + 1)
        for key, channel in queue.channels.items():
            cells[key] = self._cell(channel, 2) + end
        return self._chosen(queue.selector, cells, is_write, process)

    def _footprint(self, transition: Transition, blocking_shows: bool) -> Footprint:
        process, total = transition.process, Footprint()
        for statement in reversed(transition.statements):
            total = total.before(changed_variables(statement)).union(self._of_statement(statement, process))
        for conjunct in conjuncts(transition.guard):
            if not blocking_shows and (end := awaited_end(conjunct)) is not None:
                assert isinstance(conjunct, HasRoom | HasMessage)
                total = total.union(self.end_of(conjunct.queue, end, False, process))
                total = total.union(self._reading(operands(conjunct), process))
            else:
                total = total.union(self._reading([conjunct], process))
        return union([total, self._reading(transition.values, process), self._of_control(transition, blocking_shows)])

    def _of_control(self, transition: Transition, blocking_shows: bool) -> Footprint:
        process, reads, writes = transition.process, 0, 0
        changed = [(process, transition.source), (process, transition.target)] * (
            transition.source != transition.target
        )
        if transition.starts:
            changed += [named for named in self._named_states if named[0] is transition.starts[0]]
        for named in sorted(self._named_states.intersection(changed), key=lambda named: (named[0].name, named[1])):
            writes |= 1 << self._cell(named, 1)
        # A new offer matters only to a partner that can tell that there was none. Two new offers do not conflict, so
        # they count as the reads, and that partner as the write.
        for offer in self._leaving[process][transition.target]:
            if offer.receives or (offer.sends and self._fair):
                reads |= 1 << self._cell(offer.rendezvous, 2)
        if transition.rendezvous and (self._fair or (transition.sends and blocking_shows)):
            writes |= 1 << self._cell(transition.rendezvous, 2)
        return Footprint(reads, writes)

    def _of_statement(self, statement: Statement, process: Process) -> Footprint:
        found = [self._reading(inputs(statement), process)]
        found += (self._element(target.variable, target.index, True, process) for target in targets(statement))
        if isinstance(statement, Reset):
            found.append(self._element(statement.variable, None, True, None))
        if queue := changed_queue(statement):
            found += (self.end_of(queue, end, True, process) for end in changed_ends(statement))
        if isinstance(statement, Take):
            found.append(self.end_of(statement.match.queue, FRONT, False, process))
            # One field's store may change the index of the next.
            return union(found).before(changed_variables(statement) if len(statement.targets) > 1 else ())
        return union(found)

    def _reading(self, expressions: list[Expression], process: Process | None) -> Footprint:
        found = []
        for part in parts(*expressions):
            if isinstance(part, Read):
                found.append(self._element(part.variable, part.index, False, process))
            elif isinstance(part, InState):
                found.append(Footprint(reads=1 << self._cell((part.process, part.state), 1)))
            elif isinstance(part, Length | HasRoom | HasMessage):
                found += (self.end_of(part.queue, end, False, process) for end in (FRONT, BACK))
        return union(found)

    def _element(
        self, variable: Variable, index: Expression | None, is_write: bool, process: Process | None
    ) -> Footprint:
        if variable in self._private or variable not in self._written:
            return Footprint()
        if channel := self._buffer_of.get(variable):
            return _footprint(3 << self._cell(channel, 2), is_write)
        length = len(variable.initial) if len(variable.initial) <= _MAX_ELEMENTS else 1
        first = self._cell(variable, length)
        if index is None or length == 1:
            return _footprint((1 << length) - 1 << first, is_write)
        return self._chosen(index, list(range(first, first + length)), is_write, process)

    def _chosen(self, selector: Expression, cells: list[int], is_write: bool, process: Process | None) -> Footprint:
        if isinstance(selector, Number):
            cell = cells[selector.value] if 0 <= selector.value < len(cells) else NO_CELL
            return _footprint(0 if cell == NO_CELL else 1 << cell, is_write)
        found = parts(selector)
        pick = Pick(selector, tuple(cells), is_write, frozenset(variables_in(found)))
        if process is not None and all(self._is_own(part, process) for part in found):
            known, key = self._picks[process], (shape(selector), pick.cells, is_write)
            if key in known or len(known) < _MAX_PICKS:
                return Footprint(picks=frozenset([known.setdefault(key, pick)]))
        return _footprint(pick.mask(), is_write)

    def picks_of(self, process: Process) -> list[Pick]:
        return list(self._picks[process].values())

    def _is_own(self, part: Expression, process: Process) -> bool:
        if isinstance(part, Read):
            return part.variable.owner is process or part.variable not in self._written
        return isinstance(part, Number | Unary | Chain | Conditional | Checked)

    def _cell(self, owner: Variable | Channel | tuple[Process, int] | None, count: int) -> int:
        """The first of `count` cells."""
        if owner not in self._first:
            self._first[owner] = self.count
            self.count += count
        return self._first[owner]


def awaited_end(conjunct: Expression) -> int | None:
    """For a conjunct that, once it is settled, only the use of one end of a buffer can change."""
    if isinstance(conjunct, HasRoom):
        return BACK
    return FRONT if isinstance(conjunct, HasMessage) and not conjunct.anywhere else None


def changed_ends(statement: Statement) -> tuple[int, ...]:
    if isinstance(statement, Append):
        return (FRONT, BACK) if statement.in_order else (BACK,)
    return (FRONT, BACK) if isinstance(statement, Take) and statement.match.anywhere else (FRONT,)


def cells_in(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _footprint(mask: int, is_write: bool) -> Footprint:
    return Footprint(writes=mask) if is_write else Footprint(reads=mask)
