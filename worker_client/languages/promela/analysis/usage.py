"""What statements read and write."""

from collections.abc import Iterable, Iterator

from worker_client.languages.promela.front_end.syntax import (
    Assertion,
    Assignment,
    Chain,
    ChannelQuery,
    Condition,
    Conditional,
    Entry,
    Expression,
    Poll,
    Print,
    ProcessQuery,
    Receive,
    Reference,
    Remote,
    Run,
    Send,
    SetPriority,
    Unary,
    Variable,
)


def targets(action: object) -> list[Reference]:
    if isinstance(action, Receive):
        return list(action.pattern.targets.values())
    return [action.target] if isinstance(action, Assignment | Run) and action.target else []


def operands(action: object) -> list[Expression]:
    """The expressions that an action computes, with the indices of its targets."""
    return _inputs(action) + [index for target in targets(action) for index in target.indices]


def subexpressions(expressions: Iterable[Expression]) -> Iterator[Expression]:
    pending = list(expressions)
    while pending:
        expression = pending.pop()
        yield expression
        pending += _inputs(expression)


def variables_in(expressions: Iterable[Expression]) -> set[Variable]:
    return {part.variable for part in subexpressions(expressions) if isinstance(part, Reference)}


def _inputs(node: object) -> list[Expression]:
    match node:
        case Reference():
            return node.indices
        case Chain():
            return [node.first, *(operation.operand for operation in node.rest)]
        case Unary(operand=inner) | ChannelQuery(channel=inner) | ProcessQuery(pid=inner):
            return [inner]
        case Condition(expression=inner) | Assertion(condition=inner) | Assignment(value=inner):
            return [inner]
        case Conditional():
            return [node.condition, node.then, node.otherwise]
        case Poll(pattern=pattern) | Receive(pattern=pattern):
            return [pattern.channel, *pattern.matches.values()]
        case Remote():
            return [part for part in (node.pid, node.member) if part is not None and not isinstance(part, str)]
        case Send():
            return [node.channel, *node.values]
        case Print(values=values) | Run(arguments=values):
            return values
        case SetPriority():
            return [node.pid, node.priority]
        case Entry():
            return [part for guard in node.guards for part in _inputs(guard.action)]
    return []
