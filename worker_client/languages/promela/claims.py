"""A `never` claim as an automaton over atoms."""

from collections.abc import Callable, Iterator

from worker_client.languages.promela.front_end.control_graph import ControlGraph, Location, Step
from worker_client.languages.promela.front_end.syntax import (
    Assertion,
    Condition,
    Else,
    Entry,
    Expression,
    Number,
    Print,
)
from worker_client.temporal import (
    FALSE,
    TRUE,
    VIOLATED,
    Atom,
    Automaton,
    Edge,
    Formula,
    conjunction,
    disjunction,
    negation,
)
from worker_client.text.source import Source

# Of the paths through a claim's atomic sequences, in all.
_MAX_STEPS = 100_000


def automaton_of(claim: ControlGraph, atom: Callable[[Expression], int], source: Source) -> Automaton:
    """`atom` gives the number of an expression."""
    numbers = {location: number for number, location in enumerate(claim.locations)}
    paths = _Paths(atom, source)
    if claim.locations[0].is_final:
        return Automaton(0, frozenset(), (Edge(0, TRUE, VIOLATED),))
    edges = [
        Edge(number, guard, VIOLATED if target is None else numbers[target])
        for location, number in numbers.items()
        if not location.is_final
        for guard, target in paths.leaving(location)
    ]
    accepting = frozenset(number for location, number in numbers.items() if "accept" in location.marks)
    return Automaton(0, accepting, tuple(edges))


class _Paths:
    def __init__(self, atom: Callable[[Expression], int], source: Source) -> None:
        self._atom = atom
        self._source = source
        self._steps_left = _MAX_STEPS

    def leaving(self, start: Location) -> Iterator[tuple[Formula, Location | None]]:
        """What a claim can do in one state of the model: a condition, and where it leads or `None` for a violation."""
        pending: list[tuple[tuple[Location, ...], tuple[Formula, ...]]] = [((start,), ())]
        while pending:
            path, before = pending.pop()
            for step in path[-1].steps:
                self._count(step)
                guards = (*before, *(negation(self._guard(other.action)) for other in step.yields_to))
                guards += (self._guard(step.action),)
                if isinstance(step.action, Assertion):
                    yield conjunction(*guards, negation(self._formula(step.action.condition))), None
                assert step.target is not None
                if step.target.is_final or not step.continues:
                    yield conjunction(*guards), None if step.target.is_final else step.target
                elif step.target in path or "accept" in step.target.marks:
                    cause = "a claim cannot have a loop or an accept label inside an atomic sequence"
                    raise self._source.error(step.offset, cause)
                else:
                    pending.append(((*path, step.target), guards))

    def _count(self, step: Step) -> None:
        self._steps_left -= 1
        if self._steps_left < 0:
            raise self._source.error(step.offset, f"this claim has more than {_MAX_STEPS:,} steps")
        if not isinstance(step.action, Condition | Else | Assertion | Print | Entry):
            raise self._source.error(step.offset, "a never claim can only test and assert; it cannot change the state")

    def _guard(self, action: object) -> Formula:
        if isinstance(action, Entry):
            return disjunction(*(self._guard(guard.action) for guard in action.guards))
        return self._formula(action.expression) if isinstance(action, Condition) else TRUE

    def _formula(self, expression: Expression) -> Formula:
        if isinstance(expression, Number):
            return TRUE if expression.value else FALSE
        return Atom(self._atom(expression))
