"""How `pan` lets a claim read `timeout` and `np_`, whose values depend on more than the state.

A claim first reads a state with `timeout` false. If the model then has no step, or the claim has none, it reads the
state again with `timeout` true, and goes on from that reading; the first can only have ended in a violation. While a
run that has ended repeats its last state, `timeout` stays true and `np_` is false.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from operator import attrgetter
from typing import NamedTuple

from worker_client.languages.promela.analysis.usage import operands, subexpressions
from worker_client.languages.promela.front_end.elements import descendants, linked_body
from worker_client.languages.promela.front_end.syntax import Expression, Predefined, Proctype
from worker_client.temporal import (
    VIOLATED,
    Atom,
    Automaton,
    Compound,
    Edge,
    Formula,
    conjunction,
    disjunction,
    negation,
)
from worker_client.text.source import Source


class Readings(NamedTuple):
    """The atoms that stand for one expression."""

    first: Atom
    second: Atom
    stuttering: Atom


def predefined_in(expressions: Iterable[Expression]) -> set[str]:
    return {part.name for part in subexpressions(expressions) if isinstance(part, Predefined)}


def expressions_of(proctype: Proctype, source: Source) -> Iterator[Expression]:
    """Also those that cannot be reached."""
    if proctype.provided is not None:
        yield proctype.provided
    for element in descendants(linked_body(proctype, source, notes=[])):
        yield from operands(element.statement.action)


def as_pan_runs(
    claim: Automaton, readings: Mapping[int, Readings], is_blocked: Atom, has_ended: Atom, fair: bool
) -> Automaton:
    """State `q` of the claim becomes `2 * q`, and `2 * q + 1` while the run repeats its last state."""

    def read(guard: Formula, which: Callable[[Readings], Atom]) -> Formula:
        if isinstance(guard, Atom):
            return which(readings[guard.number]) if guard.number in readings else guard
        return Compound(guard.operator, tuple(read(operand, which) for operand in guard.operands))

    first, second, stuttering = map(attrgetter, Readings._fields)
    leaving: dict[int, list[Edge]] = defaultdict(list)
    for edge in claim.edges:
        leaving[edge.source].append(edge)
    edges = []
    for state, own in leaving.items():
        reads_again = disjunction(is_blocked, negation(disjunction(*(read(edge.guard, first) for edge in own))))
        # From an accepting state `pan -f` repeats the last state by a move of its own, which `np_` does not notice.
        at_the_end = second if fair and state in claim.accepting else stuttering
        for edge in own:
            guard, target = edge.guard, edge.target
            at_first, again = read(guard, first), conjunction(reads_again, read(guard, second))
            if target == VIOLATED:
                edges.append(Edge(2 * state, disjunction(at_first, again), VIOLATED))
                edges.append(Edge(2 * state + 1, read(guard, at_the_end), VIOLATED))
                continue
            goes_on = disjunction(conjunction(negation(reads_again), at_first), again)
            edges.append(Edge(2 * state, conjunction(negation(has_ended), goes_on), 2 * target))
            edges.append(Edge(2 * state, conjunction(has_ended, goes_on), 2 * target + 1))
            edges.append(Edge(2 * state + 1, read(guard, at_the_end), 2 * target + 1))
    accepting = frozenset(2 * state + copy for state in claim.accepting for copy in (0, 1))
    return Automaton(2 * claim.initial, accepting, tuple(edges))
