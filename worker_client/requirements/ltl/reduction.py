"""Makes an automaton smaller and easier to search, and keeps the runs that it accepts."""

from collections.abc import Callable

from worker_client.requirements.ltl.draft import Arc, DraftAutomaton, in_order
from worker_client.strong_components import cyclic_components, strong_components
from worker_client.temporal import VIOLATED

# Simulation compares every arc with every other, several times.
_MOST_ARCS_TO_SIMULATE = 1000


def reduced(draft: DraftAutomaton) -> DraftAutomaton:
    while True:
        smaller = _trimmed(_with_violations(draft))
        if _size(smaller) <= _MOST_ARCS_TO_SIMULATE:
            smaller = _trimmed(_by_simulation(smaller))
        if _size(smaller) >= _size(draft):
            return smaller
        draft = smaller


def _size(draft: DraftAutomaton) -> int:
    return sum(map(len, draft.arcs))


def _with_violations(draft: DraftAutomaton) -> DraftAutomaton:
    """A state from which arcs with no condition lead to acceptance accepts every run, and so is `VIOLATED`."""
    free = {state: [arc.target for arc in arcs if not arc.conditions] for state, arcs in enumerate(draft.arcs)}
    lost = _leading_to_acceptance(free, draft.accepting)
    arcs = [
        [Arc(arc.conditions, VIOLATED if arc.target in lost else arc.target) for arc in arcs] for arcs in draft.arcs
    ]
    return DraftAutomaton(arcs, draft.accepting)


def _leading_to_acceptance(successors: dict[int, list[int]], accepting: frozenset[int]) -> set[int]:
    leading = {VIOLATED}
    for component in cyclic_components(successors):
        if accepting.intersection(component):
            leading.update(component)
    for component in strong_components(successors):
        if any(target in leading for state in component for target in successors[state]):
            leading.update(component)
    return leading


def _trimmed(draft: DraftAutomaton) -> DraftAutomaton:
    """Only the states on the way from the initial one to acceptance, numbered in the order of a search."""
    useful = _leading_to_acceptance(draft.successors(), draft.accepting)
    states, numbers = [0], {0: 0, VIOLATED: VIOLATED}
    arcs = []
    for state in states:
        kept = [arc for arc in draft.arcs[state] if arc.target in useful]
        for arc in kept:
            if arc.target not in numbers:
                numbers[arc.target] = len(states)
                states.append(arc.target)
        arcs.append(in_order(Arc(arc.conditions, numbers[arc.target]) for arc in kept))
    return _with_plain_acceptance(
        DraftAutomaton(arcs, frozenset(numbers[state] for state in draft.accepting & numbers.keys()))
    )


def _with_plain_acceptance(draft: DraftAutomaton) -> DraftAutomaton:
    """No state accepts that is on no cycle. Where every cycle of a component is accepting, all its states are."""
    successors = draft.successors()
    accepting: set[int] = set()
    for component in cyclic_components(successors):
        others = {state: successors[state] for state in component if state not in draft.accepting}
        accepting.update(draft.accepting.intersection(component) if any(cyclic_components(others)) else component)
    return DraftAutomaton(draft.arcs, frozenset(accepting))


def _by_simulation(draft: DraftAutomaton) -> DraftAutomaton:
    """Merges states that simulate each other, and drops each arc for which there is a better one."""
    stronger = _direct_simulation(draft)
    merged = {state: min(other for other in stronger[state] if state in stronger[other]) for state in stronger}
    covers = _covering(stronger)
    arcs = []
    for leaving in draft.arcs:
        distinct = in_order(Arc(arc.conditions, merged[arc.target]) for arc in leaving)
        arcs.append([arc for arc in distinct if not any(other != arc and covers(other, arc) for other in distinct)])
    return DraftAutomaton(arcs, draft.accepting)


def _direct_simulation(draft: DraftAutomaton) -> dict[int, set[int]]:
    """For each state, those that can follow its every step, and accept whenever it does."""
    states = range(len(draft.arcs))
    stronger = {state: {VIOLATED, *(draft.accepting if state in draft.accepting else states)} for state in states}
    stronger[VIOLATED] = {VIOLATED}
    covers = _covering(stronger)

    def follows(other: int, state: int) -> bool:
        return all(any(covers(answer, arc) for answer in draft.arcs[other]) for arc in draft.arcs[state])

    changed = True
    while changed:
        changed = False
        # States come in the order of a search, so this way news travels far in one pass.
        for state in reversed(states):
            failing = [other for other in stronger[state] if other != VIOLATED and not follows(other, state)]
            stronger[state].difference_update(failing)
            changed |= bool(failing)
    return stronger


def _covering(stronger: dict[int, set[int]]) -> Callable[[Arc, Arc], bool]:
    return lambda better, arc: better.target in stronger[arc.target] and better.conditions <= arc.conditions
