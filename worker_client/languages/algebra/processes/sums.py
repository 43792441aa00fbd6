"""Plans the loops for a sum. A variable with few values, or with a plain bound such as `n < 3`, gets a loop.

This is only a short cut. Any other variable becomes a hole, and the solver finds its values.
"""

from typing import NamedTuple

from worker_client.languages.algebra.data.arithmetic import AT_MOST, BELOW, SUBTRACT
from worker_client.languages.algebra.data.logic import AND
from worker_client.languages.algebra.data.terms import NAT, POS, Value
from worker_client.languages.algebra.processes.control_flow import ControlFlow
from worker_client.languages.algebra.rewriting.laziness import Laziness, subexpressions
from worker_client.languages.algebra.specification import (
    Apply,
    Condition,
    Constant,
    Deadlock,
    Expression,
    Invoke,
    Process,
    Sequence,
    Step,
    Sum,
    Variable,
    children,
)

# The most values of one loop. It also limits the rounds of nested loops over inputs, which a partner could supply.
FEW_VALUES = 64
MOST_ROUNDS = 100_000


class Loop(NamedTuple):
    variable: Variable
    # The variable becomes a hole if this loop and those around it would make more rounds.
    limit: int
    # The variable's greatest value.
    bound: Expression | None
    # Parts of the guard that can be tested as soon as this variable has its value.
    tests: list[Expression]


def plan_sum(process: Sum, flow: ControlFlow, laziness: Laziness) -> tuple[list[Loop], Process]:
    """The loops for a sum and the sums directly inside it, and the body under them."""
    body: Process = process
    variables: list[Variable] = []
    while isinstance(body, Sum):
        variables += [variable for variable in body.variables if variable in flow.live(body.body)]
        body = body.body
    parts = conjuncts_of(body.guard) if isinstance(body, Condition) and isinstance(body.otherwise, Deadlock) else []
    inputs = _in_first_steps(body)

    def usable(position: int, expression: Expression, unknown: set[Variable]) -> bool:
        """An earlier part of the guard may be there to keep this one from running for ever."""
        if not unknown.isdisjoint(expression.free):
            return False
        if all(part in tested for part in parts[:position]):
            return True
        binders = any(isinstance(part, Apply) and part.symbol.offset is not None for part in subexpressions(expression))
        return not binders and not laziness.may_loop(expression)

    loops = []
    tested: list[Expression] = []
    for at, variable in enumerate(variables):
        bound, tests = None, []
        for position, part in enumerate(parts):
            greatest = _greatest(variable, part)
            if bound is None and greatest is not None and usable(position, greatest, set(variables[at:])):
                bound = greatest
                tested.append(part)
            elif variables[at + 1 :] and part not in tested and usable(position, part, set(variables[at + 1 :])):
                tests.append(part)
                tested.append(part)
        loops.append(Loop(variable, FEW_VALUES if variable in inputs else MOST_ROUNDS, bound, tests))
    return loops, body


def numbers_up_to(least: int, bound: Value) -> range | None:
    """`None` unless the bound is known and leaves few numbers."""
    return range(least, bound + 1) if type(bound) is int and bound - least < FEW_VALUES else None


def _greatest(variable: Variable, part: Expression) -> Expression | None:
    if not isinstance(part, Apply) or part.symbol not in (BELOW, AT_MOST):
        return None
    if part.args[0] is not variable or variable.sort not in (POS, NAT):
        return None
    return part.args[1] if part.symbol is AT_MOST else Apply(SUBTRACT, part.args[1], Constant(1))


def conjuncts_of(guard: Expression) -> list[Expression]:
    if isinstance(guard, Apply) and guard.symbol is AND:
        return conjuncts_of(guard.args[0]) + conjuncts_of(guard.args[1])
    return [guard]


def _in_first_steps(process: Process) -> set[Variable]:
    """The variables that may end up in the first action."""
    if isinstance(process, Step):
        return {variable for _, args in process.actions for arg in args for variable in arg.free}
    if isinstance(process, Invoke):
        return {variable for arg in process.args.values() for variable in arg.free}
    parts = [process.first] if isinstance(process, Sequence) else children(process)
    return set().union(*[_in_first_steps(part) for part in parts])
