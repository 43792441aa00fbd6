"""Finds a range that each variable stays within, so that a state needs fewer bits than its types suggest.

The analysis is by intervals, and blind to control flow except for a transition's own guard. The generated code
checks every store against the result, so a mistake here stops the run and cannot corrupt a state.
"""

from collections import defaultdict

from worker_client.languages.dve.program import (
    WORD,
    Chain,
    Expression,
    InState,
    Number,
    Program,
    Range,
    Read,
    Received,
    Transition,
    Unary,
    Variable,
    leaves,
)

Cell = Variable | Received
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_TRUTH = {*_MIRRORED, "&&", "||", "imply"}
# A range that has grown this often jumps to the next power of two, or to a number that a guard compares with.
_EXACT_STEPS = 3


def variable_ranges(program: Program) -> dict[Variable, Range]:
    ranges = _Analysis(program).solve()
    return {variable: ranges[variable] for variable in program.variables()}


class _Analysis:
    def __init__(self, program: Program) -> None:
        self._ranges: dict[Cell, Range] = {v: (min(v.initial), max(v.initial)) for v in program.variables()}
        for channel in program.channels.values():
            self._ranges.update({Received(channel, i): (0, 0) for i in range(len(channel.fields or ()))})
        self._growth: dict[Cell, int] = defaultdict(int)
        self._landmarks: dict[Cell, set[int]] = defaultdict(set)
        self._readers: dict[Cell, dict[Transition, None]] = defaultdict(dict)
        self._work = {t: None for t in program.transitions() if t.values or t.transfer or t.effects}
        self._tests: dict[Transition, list[tuple[Variable, str, Expression]]] = {}
        for transition in self._work:
            inputs = _cells(*transition.values, *(assignment.value for assignment in transition.assignments))
            tests = self._tests[transition] = [test for test in _tests(transition.guard) if test[0] in inputs]
            for cell in inputs | _cells(*(other for _, _, other in tests)):
                self._readers[cell][transition] = None

    def solve(self) -> dict[Cell, Range]:
        while self._work:
            work, self._work = self._work, {}
            for transition in work:
                self._run(transition)
        return self._ranges

    def _run(self, transition: Transition) -> None:
        known: dict[Cell, Range] = {}
        for variable, operator, other in self._tests[transition]:
            bound = self._range(other, known)
            self._landmarks[variable].update(bound)
            known[variable] = _narrowed(known.get(variable) or self._ranges[variable], operator, bound)
            if known[variable][0] > known[variable][1]:
                return
        if transition.sends and (channel := transition.rendezvous):
            for number, (value, bounds) in enumerate(zip(transition.values, channel.fields or (), strict=True)):
                self._admit(Received(channel, number), _wrapped(self._range(value, known), bounds), bounds)
            # The receiver's effects come first, and may change what the guard said of the globals.
            known = {cell: bounds for cell, bounds in known.items() if isinstance(cell, Variable) and cell.owner}
        for target, value in transition.assignments:
            variable = target.variable
            stored = _wrapped(self._range(value, known), variable.bounds)
            self._admit(variable, stored, variable.bounds)
            if not variable.is_array:
                known[variable] = stored

    def _admit(self, cell: Cell, values: Range, bounds: Range) -> None:
        low, high = self._ranges[cell]
        if low <= values[0] and values[1] <= high:
            return
        self._growth[cell] += 1
        if self._growth[cell] > _EXACT_STEPS:
            marks = self._landmarks[cell] if self._growth[cell] < 8 * _EXACT_STEPS else set()
            above = min([_all_ones(values[1]), bounds[1], *(mark for mark in marks if mark >= values[1])])
            below = 0 if values[0] >= 0 else max(bounds[0], ~_all_ones(~values[0]))
            values = (below if values[0] < low else low, above if values[1] > high else high)
        self._ranges[cell] = (min(low, values[0]), max(high, values[1]))
        self._work.update(self._readers[cell])

    def _range(self, expression: Expression, known: dict[Cell, Range]) -> Range:
        match expression:
            case Number():
                return expression.value, expression.value
            case Read():
                return known.get(expression.variable) or self._ranges[expression.variable]
            case Received():
                return self._ranges[expression]
            case InState() | Unary(operator="not"):
                return 0, 1
            case Unary():
                low, high = self._range(expression.operand, known)
                return _wrapped((-high, -low), WORD) if expression.operator == "-" else (~high, ~low)
            case Chain():
                if expression.rest[-1].operator in _TRUTH:
                    return 0, 1
                result = self._range(expression.first, known)
                for step in expression.rest:
                    result = _wrapped(_combined(step.operator, result, self._range(step.operand, known)), WORD)
                return result


def _cells(*expressions: Expression) -> set[Cell]:
    found = (leaf for expression in expressions for leaf in leaves(expression))
    return {leaf.variable if isinstance(leaf, Read) else leaf for leaf in found if not isinstance(leaf, InState)}


def _tests(guard: Expression | None) -> list[tuple[Variable, str, Expression]]:
    """Comparisons of a scalar variable that hold whenever the guard does."""
    if isinstance(guard, Unary) and guard.operator == "not":
        inner = guard.operand
        if isinstance(inner, Chain) and len(inner.rest) == 1 and inner.rest[0].operator in _NEGATED:
            return _tests(Chain(inner.first, [inner.rest[0]._replace(operator=_NEGATED[inner.rest[0].operator])]))
    if not isinstance(guard, Chain):
        return []
    if all(step.operator == "&&" for step in guard.rest):
        return [test for part in (guard.first, *(step.operand for step in guard.rest)) for test in _tests(part)]
    operator, right, _ = guard.rest[0]
    if len(guard.rest) > 1 or operator not in _MIRRORED:
        return []
    sides = ((guard.first, operator, right), (right, _MIRRORED[operator], guard.first))
    return [(a.variable, relation, b) for a, relation, b in sides if isinstance(a, Read) and a.index is None]


def _narrowed(values: Range, operator: str, bound: Range) -> Range:
    low, high = values
    if operator == "!=":
        return (low + (bound == (low, low)), high - (bound == (high, high)))
    if operator in ("<", "<=", "=="):
        high = min(high, bound[1] - (operator == "<"))
    if operator in (">", ">=", "=="):
        low = max(low, bound[0] + (operator == ">"))
    return low, high


def _combined(operator: str, left: Range, right: Range) -> Range:
    if operator == "+":
        return left[0] + right[0], left[1] + right[1]
    if operator == "-":
        return left[0] - right[1], left[1] - right[0]
    if operator == "*":
        products = [a * b for a in left for b in right]
        return min(products), max(products)
    if operator == "%":
        most = max(1, -right[0], right[1]) - 1
        return max(-most, min(0, left[0])), min(most, max(0, left[1]))
    if min(left[0], right[0]) < 0:
        return WORD
    if operator == "/":
        return left[0] // max(1, right[1]), left[1] // max(1, right[0])
    if operator == "&":
        return 0, min(left[1], right[1])
    if operator == "<<":
        return (0, left[1] << right[1]) if right[1] < 32 else WORD
    return (0, left[1]) if operator == ">>" else (0, _all_ones(max(left[1], right[1])))


def _wrapped(values: Range, bounds: Range) -> Range:
    return values if bounds[0] <= values[0] and values[1] <= bounds[1] else bounds


def _all_ones(value: int) -> int:
    return (1 << max(0, value).bit_length()) - 1
