"""What expressions, statements and transitions are made of."""

from collections.abc import Hashable, Iterable, Iterator

from worker_client.languages.guarded.program import (
    Append,
    Assert,
    Assignment,
    Chain,
    Checked,
    Conditional,
    Expression,
    Fail,
    HasMessage,
    HasRoom,
    InState,
    Length,
    Number,
    Print,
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


def operands(expression: Expression) -> list[Expression]:
    match expression:
        case Read():
            return [] if expression.index is None else [expression.index]
        case Chain():
            return [expression.first, *(step.operand for step in expression.rest)]
        case Unary():
            return [expression.operand]
        case Conditional():
            return list(expression)
        case Checked():
            return [expression.position]
        case Length() | HasRoom():
            return [expression.queue.selector]
        case HasMessage():
            return [expression.queue.selector, *expression.pattern.values()]
    return []


def parts(*expressions: Expression | None) -> list[Expression]:
    """The expressions and all that is in them."""
    found = [expression for expression in expressions if expression is not None]
    for expression in found:
        found += operands(expression)
    return found


def height(expression: Expression) -> int:
    """The most operators and indices that stand above one number or name."""
    count, level = -1, [expression]
    while level:
        count, level = count + 1, [operand for one in level for operand in operands(one)]
    return count


def conjuncts(guard: Expression | None) -> list[Expression]:
    """What `&&` joins at the top of a guard, from left to right."""
    if not isinstance(guard, Chain):
        return [] if guard is None else [guard]
    start = len(guard.rest)
    while start and guard.rest[start - 1].operator == "&&":
        start -= 1
    if start == len(guard.rest) or (start and guard.rest[start - 1].operator == "||"):
        return [guard]
    joined = [front(guard, start), *(step.operand for step in guard.rest[start:])]
    return [conjunct for operand in joined for conjunct in conjuncts(operand)]


def front(chain: Chain, count: int) -> Expression:
    """The start of a chain, with its first `count` operators."""
    return Chain(chain.first, chain.rest[:count]) if count else chain.first


def may_fail(*expressions: Expression | None) -> bool:
    """False if their form shows that computing them cannot fail."""
    return any(map(_may_fail, parts(*expressions)))


def _may_fail(part: Expression) -> bool:
    match part:
        case Read() if part.index is not None:
            return not (isinstance(part.index, Number) and 0 <= part.index.value < len(part.variable.initial))
        case Chain():
            divisors = (step.operand for step in part.rest if step.operator in ("/", "%"))
            return not all(isinstance(divisor, Number) and divisor.value for divisor in divisors)
        case Length() | HasRoom() | HasMessage():
            return not (isinstance(part.queue.selector, Number) and part.queue.selector.value in part.queue.channels)
    return isinstance(part, Checked)


def shape(expression: Expression) -> Hashable:
    """Equal for expressions that differ only in their places."""
    own: Hashable
    match expression:
        case Read():
            own = expression.variable
        case InState():
            own = expression.process, expression.state
        case Chain():
            own = tuple(step.operator for step in expression.rest)
        case Unary():
            own = expression.operator
        case Conditional():
            own = None
        case Checked():
            own = expression.length
        case Length() | HasRoom():
            own = tuple(expression.queue.channels.items())
        case HasMessage():
            own = tuple(expression.queue.channels.items()), tuple(expression.pattern), expression.anywhere
        case _:
            own = expression
    return type(expression).__name__, own, tuple(map(shape, operands(expression)))


def targets(statement: Statement) -> list[Read]:
    """Where a statement stores values, apart from buffers."""
    if isinstance(statement, Assignment):
        return [statement.target]
    return list(statement.targets.values()) if isinstance(statement, Take) else []


def inputs(statement: Statement) -> list[Expression]:
    """All that a statement computes, the indices of its targets too."""
    indices = [target.index for target in targets(statement) if target.index is not None]
    match statement:
        case Assignment():
            return [statement.value, *indices]
        case Append():
            return [statement.queue.selector, *statement.values]
        case Take():
            return [*operands(statement.match), *indices]
        case Assert():
            return [statement.condition]
        case Print():
            return statement.values
    return []


def computed(transition: Transition) -> list[Expression]:
    """Every part of every expression that a transition computes."""
    in_statements = [expression for statement in transition.statements for expression in inputs(statement)]
    return parts(transition.guard, *transition.values, *in_statements)


def offsets_in(transition: Transition) -> Iterator[int]:
    """The places that a failure of the transition can name."""
    for statement in transition.statements:
        yield from (target.offset for target in targets(statement))
        if isinstance(statement, Fail):
            yield statement.offset
    for part in computed(transition):
        if isinstance(part, Chain):
            yield from (step.offset for step in part.rest)
        elif isinstance(part, Read | Checked):
            yield part.offset
        elif isinstance(part, Length | HasRoom | HasMessage):
            yield part.queue.offset


def changed_queue(statement: Statement) -> Queue | None:
    if isinstance(statement, Take) and not statement.keeps:
        return statement.match.queue
    return statement.queue if isinstance(statement, Append) else None


def changed_variables(statement: Statement) -> Iterator[Variable]:
    yield from (target.variable for target in targets(statement))
    if isinstance(statement, Reset):
        yield statement.variable
    elif queue := changed_queue(statement):
        for channel in queue.channels.values():
            yield from channel.variables


def variables_in(expressions: Iterable[Expression]) -> set[Variable]:
    """Those that the expressions themselves name, without looking into their operands."""
    return {expression.variable for expression in expressions if isinstance(expression, Read)}


def written_variables(program: Program) -> set[Variable]:
    """Those that may ever differ from their initial values."""
    statements = (statement for transition in program.transitions() for statement in transition.statements)
    stores = (statement for statement in statements if not isinstance(statement, Reset))
    return {variable for statement in stores for variable in changed_variables(statement)}
