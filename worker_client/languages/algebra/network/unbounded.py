"""Reads from a specification's text which variables, and which stacks of calls, nothing seems to bound.

Values flow from variables to parameters along calls, and through actions to the variables of sums. A guard or an
operation that may cap a value stops that flow. What lies on or after a cycle that enlarges its value is unbounded.
Where the text leaves a doubt the answer is no, since it is only used to word a reason.
"""

from collections.abc import Hashable, Iterator
from functools import cache
from math import inf
from typing import NamedTuple

from worker_client.languages.algebra.data import arithmetic, lists, sets
from worker_client.languages.algebra.data.domains import size
from worker_client.languages.algebra.data.logic import AND, EQUAL, IF, NOT, OR
from worker_client.languages.algebra.data.terms import BOOL, CONS, INT, NUMBERS, REAL, Sort, Symbol
from worker_client.languages.algebra.processes.control_flow import ControlFlow, subprocesses
from worker_client.languages.algebra.specification import (
    Apply,
    Condition,
    Constant,
    Definition,
    Expression,
    Invoke,
    Process,
    Sequence,
    Signature,
    Step,
    Sum,
    Variable,
    Where,
    children,
)

_ENLARGING = {arithmetic.ADD, arithmetic.MULTIPLY, arithmetic.DIVIDE, arithmetic.EXP, sets.BAG_UNION}
_ENLARGING |= {CONS, lists.SNOC, lists.CONCATENATE}
_SHRINKING = {arithmetic.DIV, lists.HEAD, lists.TAIL, lists.RHEAD, lists.RTAIL, lists.ELEMENT}
_CAPPING = {arithmetic.MOD, arithmetic.MIN}
_MEASURES = {lists.LENGTH, sets.SIZE}

# A condition, and the value that it has.
_Guard = tuple[Expression, bool]


class _Flow(NamedTuple):
    source: Hashable
    target: Hashable
    enlarges: bool


class GrowthAnalysis:
    def __init__(self, signature: Signature, flow: ControlFlow) -> None:
        self._equations, self._flow = signature.equations, flow
        self._change_by_map = cache(self._change_by_equations)
        self._calls: dict[Definition, list[Invoke]] = {}
        for process in (process for caller in flow.definitions for process in subprocesses(caller.body)):
            if isinstance(process, Invoke):
                self._calls.setdefault(process.definition, []).append(process)
        flows = {one for caller in flow.definitions for one in self._flows(caller, caller.body, (), False)}
        targets: dict[Hashable, set[Hashable]] = {}
        for source, target, _ in flows:
            targets.setdefault(source, set()).add(target)
        self._found: set[Hashable] = set()
        for source, target, enlarges in flows:
            if enlarges and source not in self._found and source in (reached := _reached(target, targets)):
                self._found |= reached

    def has(self, variable: Variable) -> bool:
        return variable in self._found

    def has_stack_in(self, process_name: str) -> bool:
        return any(isinstance(one, Definition) and one.name == process_name for one in self._found)

    def _flows(self, caller: Definition, process: Process, guards: tuple[_Guard, ...], pushes: bool) -> Iterator[_Flow]:
        if isinstance(process, Condition):
            yield from self._flows(caller, process.then, (*guards, (process.guard, True)), pushes)
            yield from self._flows(caller, process.otherwise, (*guards, (process.guard, False)), pushes)
        elif isinstance(process, Sequence):
            yield from self._flows(caller, process.first, guards, pushes or self._flow.terminates(process.first))
            yield from self._flows(caller, process.rest, guards, pushes)
        elif isinstance(process, Step):
            # Any action may be the partner of any other with the same sorts.
            for action, args in process.actions:
                for place, arg in enumerate(args):
                    yield from self._into((action.sorts, place), action.sorts[place], arg, guards)
        elif isinstance(process, Invoke):
            counters = dict(self._counters(process, guards))
            if not counters:
                yield _Flow(caller, process.definition, pushes)
            for parameter, arg in process.args.items():
                is_counted = any(self._follows(parameter, *counter, process.definition) for counter in counters.items())
                for flow in self._into(parameter, parameter.sort, arg, guards):
                    yield flow._replace(enlarges=flow.enlarges and not is_counted)
        else:
            if isinstance(process, Sum):
                yield from _inputs(process)
            for part in children(process):
                yield from self._flows(caller, part, guards, pushes)

    def _into(self, target: Hashable, sort: Sort, value: Expression, guards: tuple[_Guard, ...]) -> Iterator[_Flow]:
        for variable in value.free if size(sort) == inf else ():
            change = self._change(value, variable)
            if change is not None and not any(_may_cap(*guard, variable) for guard in guards):
                yield _Flow(variable, target, change > 0)

    def _counters(self, call: Invoke, guards: tuple[_Guard, ...]) -> Iterator[tuple[Variable, int]]:
        """The parameters that this call moves towards a guard's limit, each with its direction."""
        for parameter, arg in call.args.items():
            for variable in arg.free if size(parameter.sort) == inf else ():
                change = self._change(arg, variable) or 0
                if change > 0 and any(_may_cap(*guard, variable) for guard in guards):
                    yield parameter, 1
                elif change < 0 and variable.sort is parameter.sort and any(variable in g.free for g, _ in guards):
                    yield parameter, -1

    def _follows(self, parameter: Variable, counter: Variable, direction: int, definition: Definition) -> bool:
        """Whether each call that turns a counter back also takes from the parameter."""

        def keeps_on(arg: Expression, direction: int) -> bool:
            changes = [self._change(arg, variable) for variable in arg.free]
            return any(change is not None and change * direction >= 0 for change in changes)

        calls = self._calls[definition]
        return all(keeps_on(call.args[counter], direction) or not keeps_on(call.args[parameter], 1) for call in calls)

    def _change(self, value: Expression, variable: Variable) -> int | None:
        """By how many operations a value is larger than a variable; `None` if it does not grow with the variable."""
        if variable not in value.free or isinstance(value, Constant):
            return None
        if isinstance(value, Variable):
            return 0
        if isinstance(value, Where):
            ways = [(self._change(value.body, name), self._change(v, variable)) for name, v in value.bindings.items()]
            ways.append((self._change(value.body, variable), 0))
            return max([a + b for a, b in ways if a is not None and b is not None], default=None)
        symbol, args = value.symbol, value.args
        if symbol is IF:
            args = tuple(args[at] for at in (1, 2) if not _may_cap(args[0], at == 1, variable))
        changes = [change for arg in args if (change := self._change(arg, variable)) is not None]
        if not changes or symbol in _CAPPING or (symbol.sort is not None and size(symbol.sort) < inf):
            return None
        if symbol is arithmetic.SUBTRACT:
            return max(changes) + (1 if variable.sort in (INT, REAL) else -1)
        if symbol in self._equations and not symbol.constructor:
            own = self._change_by_map(symbol)
            return None if own is None else max(changes) + own
        is_enlarging = symbol in _ENLARGING or symbol.constructor or (symbol is sets.UNION and len(changes) > 1)
        return max(changes) + is_enlarging - (symbol in _SHRINKING)

    def _change_by_equations(self, symbol: Symbol) -> int | None:
        used, has_cases = [symbol], False
        for one in used:
            for equation in self._equations.get(one, ()):
                has_cases |= equation.condition is not None
                used += [new for new in dict.fromkeys(_symbols(equation.result)) if new not in used]
        has_cases |= any(one is IF or one.domain[:1] == (BOOL,) for one in used if not one.constructor)
        if _CAPPING.intersection(used) or (has_cases and (_is_number(symbol.sort) or _MEASURES.intersection(used))):
            return None
        if any(one in _ENLARGING or (one.constructor and one.domain) for one in used):
            return 1
        return -1 if len(used) == 1 or _SHRINKING.intersection(used) else 0


def _inputs(process: Sum) -> Iterator[_Flow]:
    for step in subprocesses(process):
        for action, args in step.actions if isinstance(step, Step) else ():
            for place, arg in enumerate(args):
                for variable in arg.free.intersection(process.variables):
                    yield _Flow((action.sorts, place), variable, False)


def _may_cap(condition: Expression, holds: bool, variable: Variable) -> bool:
    """Whether a condition with this value may exclude the large values of a variable."""
    if variable not in condition.free:
        return False
    if not isinstance(condition, Apply):
        return True
    symbol, args = condition.symbol, condition.args
    if symbol is NOT:
        return _may_cap(args[0], not holds, variable)
    if symbol is AND or symbol is OR:
        return any(_may_cap(arg, holds, variable) for arg in args)
    if symbol in (arithmetic.BELOW, arithmetic.AT_MOST) and variable.sort not in (INT, REAL):
        smaller, larger = args if holds else args[::-1]
        is_plain = larger is variable or (isinstance(larger, Apply) and larger.symbol in _MEASURES)
        if is_plain and variable not in smaller.free:
            return False
    if symbol is EQUAL and not holds and variable.sort not in (INT, REAL) and any(map(_is_least, args)):
        return False
    return any(variable in arg.free and not (isinstance(arg, Apply) and arg.symbol is arithmetic.MOD) for arg in args)


def _is_least(value: Expression) -> bool:
    if isinstance(value, Constant):
        return value.value in (0, 1, ())
    return isinstance(value, Apply) and value.symbol in (lists.LIST, sets.SET_OF) and not value.args


def _is_number(sort: Sort | None) -> bool:
    """Built in, or made of a zero and a successor."""
    return sort in NUMBERS or (sort is not None and (sort,) in [symbol.domain for symbol in sort.constructors])


def _symbols(value: Expression) -> Iterator[Symbol]:
    if isinstance(value, Apply):
        yield value.symbol
        for arg in value.args:
            yield from _symbols(arg)
    elif isinstance(value, Where):
        for part in (value.body, *value.bindings.values()):
            yield from _symbols(part)


def _reached(start: Hashable, targets: dict[Hashable, set[Hashable]]) -> set[Hashable]:
    found, pending = {start}, [start]
    while pending:
        new = targets.get(pending.pop(), set()) - found
        found |= new
        pending += new
    return found
