"""If processes could go first all round a cycle, the others might wait for ever. This is the proviso against that.

A state that closes a cycle of a process's first-going states may still go first in three cases.

- The cycle counts a variable up or down that never wraps, so it ends.
- All its steps are local. The generated code then looks ahead, and gives way once for each cycle of the process's own
  data: see `runtime/lookahead.h`.
- Its steps take from a buffer that only earlier processes fill, or fill one that only they take from. The earliest
  process on a cycle of the whole system can have no such state. Any order of the processes will do for that, so it is
  the one in which messages flow.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from worker_client.languages.guarded.analysis.walk import changed_queue
from worker_client.languages.guarded.program import HasMessage, Process, Transition, Variable
from worker_client.languages.guarded.reductions.footprints import (
    BACK,
    FRONT,
    Footprint,
    Footprints,
    changed_ends,
    union,
)
from worker_client.languages.guarded.reductions.precedence import Precedence
from worker_client.strong_components import cyclic_components, strong_components

# For each transition, the variables that it changes and that no other process does: 1 if it raises one, -1 if it
# lowers it, and else 0.
Trends = Mapping[Transition, Mapping[Variable, int]]


class _Edge(NamedTuple):
    """A node is a stored state, or a state within the steps from one, together with that."""

    source: Hashable
    target: Hashable
    trends: Mapping[Variable, int]


def with_proviso(
    found: dict[int, Precedence], others: Footprint, footprints: Footprints, trends: Trends | None
) -> dict[int, Precedence]:
    """Those of a process's states that may go first. With no `trends`, only the last of the three cases counts."""
    entries = dict.fromkeys(found, 0)
    for steps in found.values():
        for end in steps.ends & found.keys():
            entries[end] += 1
    refills = {state: _refills(state, steps, footprints) for state, steps in found.items()}
    edges = {state: list(_edges(state, steps, trends or {})) for state, steps in found.items()}
    counted = _in_counting_loops([edge for own in edges.values() for edge in own])

    def reluctance(state: int) -> tuple[bool, ...]:
        """The states that come last here are those that close cycles."""
        steps = found[state]
        receives = any(isinstance(wait.is_settled, HasMessage) for wait in steps.waits)
        is_unlikely = steps.footprint.conflicts_with(others)
        rest = not steps.is_local, is_unlikely, refills[state] is not None, receives, entries[state] > 1
        return is_unlikely or state not in counted, *rest

    def on_endless_cycles(states: list[int]) -> set[int]:
        return found.keys() & _on_endless_cycles([edge for state in states for edge in edges[state]])

    admitted: dict[int, Precedence] = {}
    excused: dict[int, Precedence] = {}
    for state in sorted(found, key=reluctance):
        steps = found[state]
        steps.closes_cycle = _returns_to(state, steps.ends, admitted)
        is_hopeful = trends is not None and (steps.is_local or state in counted)
        if not steps.closes_cycle or (
            is_hopeful and all(found[one].is_local for one in on_endless_cycles([*admitted, state]))
        ):
            admitted[state] = steps
        elif (cells := refills[state]) is not None:
            excused[state] = steps
            steps.refills, steps.is_local = cells, False
    if any(steps.closes_cycle for steps in admitted.values()):
        for state in on_endless_cycles(list(admitted)):
            admitted[state].looks_ahead = admitted[state].closes_cycle
    return admitted | excused


def flow_order(processes: Sequence[Process], footprints: Footprints) -> list[Process]:
    """Senders before their receivers, as far as that goes. The given order stays unless more flows go against it."""
    ends = {process: [0, 0] for process in processes}
    for process in processes:
        for statement in (statement for transition in process.transitions for statement in transition.statements):
            for end in changed_ends(statement) if (queue := changed_queue(statement)) else ():
                assert queue is not None
                ends[process][end] |= footprints.end_of(queue, FRONT, True, None).writes
    receivers = {
        sender: [other for other in processes if ends[sender][BACK] & ends[other][FRONT]] for sender in processes
    }
    order: dict[Process, None] = {}
    # Each component lists its members as a depth-first search meets them, which in a ring is along the flow.
    for component in reversed(list(strong_components(dict(reversed(receivers.items()))))):
        order |= dict.fromkeys(component)

    def backward_flows(candidate: Sequence[Process]) -> int:
        places = {process: place for place, process in enumerate(candidate)}
        return sum(places[other] < places[sender] for sender in processes for other in receivers[sender])

    return min(list(processes), list(order), key=backward_flows)


def _returns_to(state: int, ends: set[int], through: dict[int, Precedence]) -> bool:
    seen, pending = set(ends), list(ends)
    while pending and state not in seen:
        if steps := through.get(pending.pop()):
            pending += steps.ends - seen
            seen |= steps.ends
    return state in seen


def _edges(state: int, steps: Precedence, trends: Trends) -> Iterator[_Edge]:
    is_entered = any(one.goes_on and one.target == state for one in steps.transitions)
    for transition in steps.transitions:
        inside = state, transition.source
        sources = [inside] if transition.source != state else [state, *[inside] * is_entered]
        targets = [*[transition.target] * (transition.target in steps.ends)]
        for source in sources:
            for target in (*targets, *[(state, transition.target)] * transition.goes_on):
                yield _Edge(source, target, trends.get(transition, {}))


def _cycles(edges: list[_Edge]) -> Iterator[list[_Edge]]:
    """The edges within each strongly connected component."""
    leaving: dict[Hashable, list[_Edge]] = {}
    for edge in edges:
        leaving.setdefault(edge.source, []).append(edge)
    for nodes in map(set, cyclic_components({node: [edge.target for edge in own] for node, own in leaving.items()})):
        yield [edge for node in nodes for edge in leaving[node] if edge.target in nodes]


def _on_endless_cycles(edges: list[_Edge]) -> set[Hashable]:
    """No cycle of the data takes an edge that changes a variable which its component changes in one direction only."""
    nodes: set[Hashable] = set()
    pending = list(_cycles(edges))
    while pending:
        component = pending.pop()
        directions: dict[Variable, set[int]] = {}
        for edge in component:
            for variable, trend in edge.trends.items():
                directions.setdefault(variable, set()).add(trend)
        if counters := {variable for variable, seen in directions.items() if seen in ({1}, {-1})}:
            pending += _cycles([edge for edge in component if counters.isdisjoint(edge.trends)])
        else:
            nodes.update(edge.source for edge in component)
    return nodes


def _in_counting_loops(edges: list[_Edge]) -> set[Hashable]:
    nodes: set[Hashable] = set()
    for variable, direction in {pair for edge in edges for pair in edge.trends.items() if pair[1]}:
        for component in _cycles([edge for edge in edges if edge.trends.get(variable, direction) == direction]):
            if any(variable in edge.trends for edge in component):
                nodes.update(edge.source for edge in component)
    return nodes


def _refills(state: int, steps: Precedence, footprints: Footprints) -> Footprint | None:
    """The other ends of the buffers that the steps use, if each of them starts by using one."""
    found = []
    for transition in steps.transitions:
        if transition.source == state:
            first = transition.statements[:1]
            if not first or (queue := changed_queue(first[0])) is None or len(changed_ends(first[0])) > 1:
                return None
            found.append(footprints.end_of(queue, FRONT + BACK - changed_ends(first[0])[0], False, transition.process))
    return union(found)
