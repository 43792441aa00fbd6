"""Puts numbers in for what the range analysis shows to be constant, and drops the transitions that cannot be taken.

States and steps stay as they are. The gain is less code, and sharper knowledge of which process uses what.
"""

from worker_client.languages.guarded.analysis.intervals import Cell, range_of
from worker_client.languages.guarded.analysis.ranges import Ranges
from worker_client.languages.guarded.analysis.walk import changed_variables, may_fail, operands, written_variables
from worker_client.languages.guarded.interpreter.evaluation import evaluate
from worker_client.languages.guarded.program import (
    Append,
    Assert,
    Assignment,
    Chain,
    Checked,
    Conditional,
    Expression,
    HasMessage,
    HasRoom,
    Length,
    Number,
    Print,
    Program,
    Queue,
    Range,
    Read,
    Statement,
    Take,
    Transition,
    Unary,
    Variable,
)


def simplify(program: Program, ranges: Ranges) -> None:
    written = written_variables(program)
    for process in program.processes.values():
        kept: dict[Transition, None] = {}
        for transition in process.transitions:
            if (facts := ranges.facts.get((process, transition.source))) is None:
                continue
            changed = {variable for statement in transition.statements for variable in changed_variables(statement)}
            own = {cell: known for cell, known in facts.items() if isinstance(cell, Variable) and cell.owner is process}
            _Folder(ranges, {cell: known for cell, known in own.items() if cell not in changed}, written).fold(
                transition
            )
            is_blocked = transition in ranges.never_taken and not may_fail(transition.guard)
            if not is_blocked and transition.guard != Number(0):
                transition.yields_to = [other for other in transition.yields_to if other in kept]
                kept[transition] = None
        process.transitions = list(kept)


class _Folder:
    def __init__(self, ranges: Ranges, facts: dict[Cell, Range], written: set[Variable]) -> None:
        self._ranges, self._facts, self._written = ranges, facts, written

    def fold(self, transition: Transition) -> None:
        guard = None if transition.guard is None else self._expression(transition.guard)
        transition.guard = None if isinstance(guard, Number) and guard.value else guard
        transition.values = list(map(self._expression, transition.values))
        transition.transfer = list(map(self._statement, transition.transfer))
        transition.effects = list(map(self._statement, transition.effects))

    def _known(self, cell: Cell) -> Range:
        return self._facts.get(cell) or self._ranges.everywhere[cell]

    def _statement(self, statement: Statement) -> Statement:
        match statement:
            case Assignment():
                return Assignment(self._element(statement.target), self._expression(statement.value))
            case Append():
                values = list(map(self._expression, statement.values))
                return Append(self._queue(statement.queue), values, statement.in_order)
            case Take():
                targets = {number: self._element(target) for number, target in statement.targets.items()}
                return Take(self._match(statement.match), targets, statement.keeps)
            case Assert():
                return statement._replace(condition=self._expression(statement.condition))
            case Print():
                return Print(list(map(self._expression, statement.values)), statement.render)
        return statement

    def _expression(self, expression: Expression) -> Expression:
        match expression:
            case Read():
                return self._read(self._element(expression))
            case Chain():
                rest = []
                for step in expression.rest:
                    rest.append(step._replace(operand=self._expression(step.operand)))
                return _chain(Chain(self._expression(expression.first), rest))
            case Unary():
                return _computed(Unary(expression.operator, self._expression(expression.operand)))
            case Conditional():
                condition, then, otherwise = map(self._expression, expression)
                if isinstance(condition, Number):
                    return then if condition.value else otherwise
                return Conditional(condition, then, otherwise)
            case Checked():
                return _computed(expression._replace(position=self._expression(expression.position)))
            case Length() | HasRoom():
                return type(expression)(self._queue(expression.queue))
            case HasMessage():
                return self._match(expression)
        return expression

    def _element(self, read: Read) -> Read:
        return read if read.index is None else Read(read.variable, self._expression(read.index), read.offset)

    def _read(self, read: Read) -> Expression:
        variable = read.variable
        if variable not in self._written and (value := evaluate(read, {variable: variable.initial}, {})) is not None:
            return Number(value)
        low, high = self._known(variable)
        return Number(low) if low == high and not may_fail(read) else read

    def _match(self, match: HasMessage) -> HasMessage:
        pattern = {number: self._expression(value) for number, value in match.pattern.items()}
        return HasMessage(self._queue(match.queue), pattern, match.anywhere)

    def _queue(self, queue: Queue) -> Queue:
        selector = self._expression(queue.selector)
        low, high = range_of(selector, self._known)
        return Queue(selector, {key: one for key, one in queue.channels.items() if low <= key <= high}, queue.offset)


def _computed(expression: Expression) -> Expression:
    if all(isinstance(operand, Number) for operand in operands(expression)):
        value = evaluate(expression, {}, {}, is_complete=True)
        return expression if value is None else Number(value)
    return expression


def _chain(chain: Chain) -> Expression:
    operators = {step.operator for step in chain.rest}
    if operators in ({"&&"}, {"||"}) and isinstance(chain.first, Number):
        if bool(chain.first.value) == (operators == {"||"}):
            return Number(int(bool(chain.first.value)))
        if len(chain.rest) > 1:
            return _chain(Chain(chain.rest[0].operand, chain.rest[1:]))
    return _computed(chain)
