"""Removes the operators that stand inside sequential processes, by applying them to the actions underneath."""

from collections import Counter

from worker_client.languages.algebra.processes.control_flow import definitions_under, subprocesses
from worker_client.languages.algebra.specification import (
    Choice,
    Condition,
    Deadlock,
    Definition,
    Distribution,
    Invoke,
    Operator,
    Parallel,
    Process,
    Sequence,
    Step,
    Sum,
)
from worker_client.text.source import Source

# Innermost first.
_Operators = tuple[Operator, ...]


def without_operators(source: Source, roots: list[Process]) -> list[Process]:
    """Sequential processes that do the same as the given ones. Parallel composition inside them is an error."""
    bodies = [*roots, *(definition.body for definition in definitions_under(roots))]
    inner = [process for body in bodies for process in subprocesses(body) if isinstance(process, Parallel | Operator)]
    for process in inner:
        if isinstance(process, Parallel):
            raise source.error(
                process.offset,
                "parallel composition stands under a recursion, an action, a choice, a sum or a dist; the set of"
                " components must be fixed, so move it to the top of the system",
            )
    if not inner:
        return roots
    inliner = _Inliner(source)
    copies = {root: inliner.copy(root, ()) for root in roots}
    return [copies[root] for root in roots]


class _Inliner:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._copies: dict[tuple[Definition, _Operators], Definition] = {}

    def copy(self, process: Process, around: _Operators) -> Process:
        match process:
            case Step():
                return self._step(process, around)
            case Sequence():
                return Sequence(self.copy(process.first, around), self.copy(process.rest, around))
            case Choice():
                return Choice([self.copy(option, around) for option in process.options])
            case Sum():
                return Sum(process.offset, process.variables, self.copy(process.body, around))
            case Distribution():
                body = self.copy(process.body, around)
                return Distribution(process.offset, process.variables, process.probability, process.guard, body)
            case Condition():
                then, otherwise = self.copy(process.then, around), self.copy(process.otherwise, around)
                return Condition(process.offset, process.guard, then, otherwise)
            case Invoke():
                return Invoke(process.offset, self._definition(process.definition, around), process.args.values())
            case Operator():
                if process not in around:
                    return self.copy(process.body, (process, *around))
                # Applying these twice in a row is the same as applying them once.
                if process is around[0] and process.kind in ("allow", "block", "hide"):
                    return self.copy(process.body, around)
                raise self._source.error(process.offset, "this operator stands under a recursion; move it outside")
        return process

    def _definition(self, original: Definition, around: _Operators) -> Definition:
        if (original, around) not in self._copies:
            copy = self._copies[original, around] = Definition(original.offset, original.name, original.parameters)
            copy.body = self.copy(original.body, around)
        return self._copies[original, around]

    def _step(self, step: Step, around: _Operators) -> Process:
        actions = step.actions
        for operator in around:
            entries, names = operator.entries, tuple(sorted(action.name for action, _ in actions))
            if operator.kind == "allow" and names and names not in entries:
                return Deadlock(step.offset)
            if operator.kind == "block" and any((name,) in entries for name in names):
                return Deadlock(step.offset)
            if operator.kind == "hide":
                actions = [use for use in actions if (use[0].name,) not in entries]
            elif operator.kind == "rename":
                actions = [(a._replace(name=entries.get((a.name,), a.name)), args) for a, args in actions]
            elif operator.kind == "comm" and any(Counter(parties) <= Counter(names) for parties in entries):
                cause = "this comm stands under an action, a choice or a sum; move it to the top of the system"
                raise self._source.error(operator.offset, cause)
        return Step(step.offset, actions)
