"""Finds a range that each variable stays within, so that a state needs fewer bits than its types suggest.

The analysis is by intervals. The generated code checks stores against the result, so a mistake here stops the run and
cannot corrupt a state.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from worker_client.languages.guarded.analysis.comparisons import Comparison, as_comparison, narrowed, plain_comparison
from worker_client.languages.guarded.analysis.control import resting_states, starters_of
from worker_client.languages.guarded.analysis.intervals import Cell, all_ones, hull, range_of, wrapped
from worker_client.languages.guarded.analysis.walk import conjuncts, parts
from worker_client.languages.guarded.program import (
    Append,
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
    Reset,
    Statement,
    Take,
    Transition,
    Variable,
)

# A range that has grown this often jumps to the next power of two, or to a number that a guard compares with.
_EXACT_STEPS = 3

# Ranges of scalars that hold at one point of a process, and are narrower than those that hold everywhere.
_Facts = dict[Cell, Range]


class _Store(NamedTuple):
    """The variable, or an element of it, is given one of the values."""

    variable: Variable
    values: list[Expression]


class _Test(NamedTuple):
    variable: Variable
    operator: str
    bound: Expression


class Ranges(NamedTuple):
    everywhere: dict[Cell, Range]
    # Only where the analysis follows control: what holds in each state that may be reached, and guards that never do.
    facts: dict[tuple[Process, int], _Facts]
    never_taken: set[Transition]
    # 1 where a transition is sure to raise a scalar, and -1 where it is sure to lower it.
    trends: dict[tuple[Transition, Variable], int]


def find_ranges(program: Program, follow_control: bool) -> Ranges:
    """Without `follow_control`, a transition knows only what its own guard says."""
    return _Analysis(program, follow_control).solve()


class _Analysis:
    def __init__(self, program: Program, follow_control: bool) -> None:
        self._follow_control = follow_control
        self._ranges: dict[Cell, Range] = {v: (min(v.initial), max(v.initial)) for v in program.variables()}
        for channel in program.channels.values():
            self._ranges.update({Received(channel, i): (0, 0) for i in range(len(channel.fields))})
        self._growth: dict[object, int] = defaultdict(int)
        self._landmarks: dict[Cell, set[int]] = defaultdict(set)
        self._readers: dict[Cell, dict[Transition, None]] = defaultdict(dict)
        self._stores: dict[Transition, list[_Store]] = {}
        self._tests: dict[Transition, list[_Test]] = {}
        for transition in program.transitions():
            if follow_control or transition.values or transition.statements:
                self._prepare(transition)
        self._leaving = {process: process.leaving() for process in program.processes.values()}
        self._starters = starters_of(program)
        self._resting = {process: resting_states(process, starters) for process, starters in self._starters.items()}
        self._changed_by_receivers: dict[Channel | None, set[Variable]] = defaultdict(set)
        for transition in self._stores:
            if transition.receives:
                self._changed_by_receivers[transition.rendezvous].update(
                    one.variable for one in self._stores[transition]
                )
        self._taken: set[Transition] = set()
        self._trends: dict[tuple[Transition, Variable], int] = {}
        self._facts: dict[tuple[Process, int], _Facts] = {}
        self._work: dict[Transition, None] = {} if follow_control else dict.fromkeys(self._stores)
        for process in self._leaving if follow_control else ():
            scalars = [variable for variable in process.variables.values() if not variable.is_array]
            self._arrive(process, process.initial, {variable: self._ranges[variable] for variable in scalars})

    def solve(self) -> Ranges:
        while self._work:
            work, self._work = self._work, {}
            for transition in work:
                self._run(transition)
        return Ranges(self._ranges, self._facts, self._stores.keys() - self._taken, self._trends)

    def _prepare(self, transition: Transition) -> None:
        stores = self._stores[transition] = [store for one in transition.statements for store in _stores(one)]
        inputs = _cells(*transition.values, *(value for store in stores for value in store.values))
        if self._follow_control:
            tests = _tests(_all_comparisons(transition))
            inputs |= {test.variable for test in tests}
        else:
            tests = [test for test in _tests(_own_comparisons(transition)) if test.variable in inputs]
        self._tests[transition] = tests
        for cell in inputs | _cells(*(test.bound for test in tests)):
            self._readers[cell][transition] = None

    def _run(self, transition: Transition) -> None:
        process = transition.process
        if self._follow_control and (process, transition.source) not in self._facts:
            return
        facts = dict(self._facts.get((process, transition.source), ()))

        def known(cell: Cell) -> Range:
            return facts.get(cell) or self._ranges[cell]

        for variable, operator, other in self._tests[transition]:
            bound = range_of(other, known)
            self._landmarks[variable].update(bound)
            low, high = facts[variable] = narrowed(known(variable), operator, bound)
            if low > high:
                return
        self._taken.add(transition)
        if transition.sends and (channel := transition.rendezvous):
            for number, (value, bounds) in enumerate(zip(transition.values, channel.fields, strict=True)):
                self._admit(Received(channel, number), wrapped(range_of(value, known), bounds), bounds)
            # The receiver's effects come first, and may change what the guard said of the globals and of its own.
            changed = self._changed_by_receivers[channel]
            facts = {
                cell: bounds
                for cell, bounds in facts.items()
                if _owner(cell) is process or (_owner(cell) and cell not in changed)
            }
        trends: dict[Variable, int] = {}
        for variable, values in self._stores[transition]:
            trend = _trend(variable, values, known)
            trends[variable] = self._trends[transition, variable] = trend * (trends.get(variable, trend) == trend)
            stored = wrapped(hull(range_of(value, known) for value in values), variable.bounds)
            self._admit(variable, stored, variable.bounds)
            if not variable.is_array:
                facts[variable] = stored
        if self._follow_control:
            self._go_on(transition, facts)

    def _go_on(self, transition: Transition, facts: _Facts) -> None:
        process, target = transition.process, transition.target
        if transition.starts:
            self._start(*transition.starts, facts)
        # What is known of shared variables lasts only while no other process can move.
        if target in self._resting[process]:
            facts = {cell: known for cell, known in facts.items() if _owner(cell) is process}
        self._arrive(process, target, facts)

    def _start(self, process: Process, state: int, facts: _Facts) -> None:
        given = {cell: known for cell, known in facts.items() if _owner(cell) is process}
        for idle, leaving in enumerate(self._leaving[process]):
            if not leaving and (process, idle) in self._facts:
                self._arrive(process, state, self._facts[process, idle] | given)

    def _arrive(self, process: Process, state: int, facts: _Facts) -> None:
        before = self._facts.get((process, state))
        if before is not None:
            facts = {
                cell: self._joined(process, state, cell, before[cell], facts[cell]) for cell in before if cell in facts
            }
        if facts != before:
            self._facts[process, state] = facts
            self._work.update(dict.fromkeys(self._leaving[process][state] or self._starters[process]))

    def _joined(self, process: Process, state: int, cell: Cell, old: Range, new: Range) -> Range:
        if old[0] <= new[0] and new[1] <= old[1]:
            return old
        assert isinstance(cell, Variable)
        return self._widened((process, state, cell), cell, old, new, cell.bounds)

    def _admit(self, cell: Cell, values: Range, bounds: Range) -> None:
        low, high = old = self._ranges[cell]
        if values[0] < low or high < values[1]:
            self._ranges[cell] = self._widened(cell, cell, old, values, bounds)
            self._work.update(self._readers[cell])

    def _widened(self, place: object, cell: Cell, old: Range, new: Range, bounds: Range) -> Range:
        """A range that covers both. It is wider still if the one at `place` keeps growing."""
        self._growth[place] += 1
        if self._growth[place] <= _EXACT_STEPS:
            return hull([old, new])
        marks = self._landmarks[cell] if self._growth[place] < 8 * _EXACT_STEPS else set()
        if self._follow_control and self._growth[place] >= 8 * _EXACT_STEPS:
            return bounds[0] if new[0] < old[0] else old[0], bounds[1] if new[1] > old[1] else old[1]
        above = min([all_ones(new[1]), bounds[1], *(mark for mark in marks if mark >= new[1])])
        below = 0 if new[0] >= 0 else max(bounds[0], ~all_ones(~new[0]))
        return below if new[0] < old[0] else old[0], above if new[1] > old[1] else old[1]


def _trend(variable: Variable, values: list[Expression], known: Callable[[Cell], Range]) -> int:
    match values:
        case [Chain(Read() as read, [Operation("+" | "-" as sign, operand)])] if read.variable is variable:
            low, high = range_of(operand, known)
            low, high = (low, high) if sign == "+" else (-high, -low)
            (least, most), (floor, ceiling) = known(variable), variable.bounds
            if not variable.is_array and floor <= least + low and most + high <= ceiling:
                return (low > 0) - (high < 0)
    return 0


def _owner(cell: Cell) -> Process | None:
    return cell.owner if isinstance(cell, Variable) else None


def _cells(*expressions: Expression) -> set[Cell]:
    found = parts(*expressions)
    received = {part for part in found if isinstance(part, Received)}
    return {part.variable for part in found if isinstance(part, Read)} | received


def _tests(comparisons: list[Comparison]) -> list[_Test]:
    sides = (side for comparison in comparisons for side in (comparison, comparison.mirrored()))
    return [_Test(a.variable, operator, b) for a, operator, b in sides if isinstance(a, Read) and a.index is None]


def _own_comparisons(transition: Transition) -> list[Comparison]:
    found = (_of_length(conjunct) or plain_comparison(conjunct) for conjunct in conjuncts(transition.guard))
    return [comparison for comparison in found if comparison]


def _all_comparisons(transition: Transition) -> list[Comparison]:
    """Also the opposites of the guards that the transition yields to."""
    found = [_of_length(conjunct) or as_comparison(conjunct) for conjunct in conjuncts(transition.guard)]
    for other in transition.yields_to if not transition.receives else ():
        if other.guard is not None and other.rendezvous is None and set(other.yields_to) <= set(transition.yields_to):
            found.append(as_comparison(other.guard).negated())
    return found


def _of_length(conjunct: Expression) -> Comparison | None:
    if isinstance(conjunct, HasRoom | HasMessage) and (channel := _only_buffer(conjunct.queue)):
        if isinstance(conjunct, HasRoom):
            return Comparison(_length(channel), "<", Number(channel.capacity))
        return Comparison(_length(channel), ">", Number(0))
    return None


def _only_buffer(queue: Queue) -> Channel | None:
    channels = list(queue.channels.values())
    return channels[0] if len(channels) == 1 and channels[0].capacity else None


def _length(channel: Channel) -> Read:
    assert channel.length
    return Read(channel.length, None, 0)


def _stores(statement: Statement) -> Iterator[_Store]:
    match statement:
        case Assignment():
            yield _Store(statement.target.variable, [statement.value])
        case Reset():
            yield _Store(statement.variable, [Number(value) for value in set(statement.variable.initial)])
        case Append():
            for channel in _buffers(statement.queue):
                yield from (
                    _Store(buffer, [one]) for buffer, one in zip(channel.buffers, statement.values, strict=True)
                )
                yield _count(statement.queue, channel, "+")
        case Take():
            channels = _buffers(statement.match.queue)
            for number, target in statement.targets.items() if channels else ():
                yield _Store(target.variable, [Read(channel.buffers[number], Number(0), 0) for channel in channels])
            for channel in () if statement.keeps else channels:
                yield from (_Store(buffer, [Read(buffer, Number(0), 0)]) for buffer in channel.buffers)
                yield _count(statement.match.queue, channel, "-")


def _buffers(queue: Queue) -> list[Channel]:
    return [channel for channel in queue.channels.values() if channel.capacity]


def _count(queue: Queue, channel: Channel, operator: str) -> _Store:
    length = _length(channel)
    if _only_buffer(queue):
        return _Store(length.variable, [Chain(length, [Operation(operator, Number(1), 0)])])
    return _Store(length.variable, [Number(0), Number(channel.capacity)])
