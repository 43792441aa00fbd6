"""Finds the states from which a process may go first, and on what conditions."""

from dataclasses import dataclass, field
from functools import reduce
from operator import and_
from typing import NamedTuple

from worker_client.languages.guarded.analysis.control import Control, never_blocks
from worker_client.languages.guarded.analysis.walk import (
    changed_variables,
    conjuncts,
    parts,
    variables_in,
)
from worker_client.languages.guarded.program import HasMessage, HasRoom, Number, Process, Transition, Variable
from worker_client.languages.guarded.reductions.footprints import (
    BACK,
    FRONT,
    Footprint,
    Footprints,
    awaited_end,
    union,
)
from worker_client.languages.guarded.reductions.futures import Futures


class Wait(NamedTuple):
    """A guard looks at one end of a buffer. Unless `is_settled` holds, the use of the other end can change it."""

    is_settled: HasRoom | HasMessage
    other_end: Footprint


@dataclass
class Precedence:
    """The steps from one state of a process. They may go first if no other process will conflict with them."""

    transitions: list[Transition]
    # The states in which the steps may end.
    ends: set[int]
    footprint: Footprint
    waits: list[Wait]
    # Whether no other process can ever conflict.
    is_local: bool = False
    # For a state that has to cut a cycle: cells that neither this process nor any later one may still write.
    refills: Footprint = field(default_factory=Footprint)
    # Without the states that close one, there is no cycle. Where a cycle may not end, they look ahead.
    closes_cycle: bool = False
    looks_ahead: bool = False


def precedences(process: Process, control: Control, footprints: Footprints, futures: Futures) -> dict[int, Precedence]:
    """Before the cycle proviso."""
    others, found = futures.of_others(process), {}
    lasting = _lasting(process, futures)
    for state in control.stored:
        if not (steps := _steps_from(state, process, control, footprints)):
            continue
        widest = union([steps.footprint, *(wait.other_end for wait in steps.waits)]).widest()
        if not widest.writes & footprints.observed and not steps.footprint.conflicts_with(lasting):
            steps.is_local = not widest.conflicts_with(others)
            found[state] = steps
    return found


def _lasting(process: Process, futures: Futures) -> Footprint:
    """What some other process may still use until it is done. To wait for that would seldom repay the tests."""
    lasting = Footprint()
    for other, by_state in futures.by_state.items():
        busy = [by_state[one.source] for one in other.transitions if by_state[one.source] != Footprint()]
        # A future includes all that the processes yet to be started may do, but that part does not last.
        if busy and other is not process and not any(one.starts for one in other.transitions):
            reads, writes, _ = zip(*busy, strict=True)
            lasting = lasting.union(Footprint(reduce(and_, reads), reduce(and_, writes)))
    return lasting


def _steps_from(start: int, process: Process, control: Control, footprints: Footprints) -> Precedence | None:
    """`None` if there are none, or if they involve another process's control."""
    # For each state on the way, the variables that may have changed since the start.
    changed: dict[int, frozenset[Variable]] = {start: frozenset()}
    pending, ends = [start], set()
    while pending:
        state = pending.pop()
        for transition in control.leaving[state]:
            if transition.rendezvous or transition.starts or process.committed & {state, transition.target}:
                return None
            target = transition.target
            if not (transition.goes_on and never_blocks(control.leaving[target])):
                ends.add(target)
            after = changed[state].union(*map(changed_variables, transition.statements))
            if transition.goes_on and (target not in changed or not after <= changed[target]):
                changed[target] = changed.get(target, after) | after
                pending.append(target)
    steps = Precedence([one for state in changed for one in control.leaving[state]], ends, Footprint(), [])
    for transition in steps.transitions:
        _add(steps, transition, changed[transition.source], footprints)
    return steps if steps.transitions else None


def _add(steps: Precedence, transition: Transition, changed: frozenset[Variable], footprints: Footprints) -> None:
    waits = []
    for conjunct in conjuncts(transition.guard):
        if (end := awaited_end(conjunct)) is not None:
            assert isinstance(conjunct, HasRoom | HasMessage)
            other_end = footprints.end_of(conjunct.queue, FRONT + BACK - end, False, transition.process)
            waits.append(Wait(type(conjunct)(conjunct.queue), other_end))
    can_test = all(_looks_the_same(wait, changed) for wait in waits)
    steps.footprint = steps.footprint.union(footprints.of(transition, blocking_shows=not can_test).before(changed))
    steps.waits += waits if can_test else ()


def _looks_the_same(wait: Wait, changed: frozenset[Variable]) -> bool:
    """Whether the buffer, and which one it is, can be told from the state in which the step starts."""
    queue = wait.is_settled.queue
    variables = variables_in(parts(queue.selector))
    is_known = bool(wait.other_end.picks) or isinstance(queue.selector, Number)
    return is_known and changed.isdisjoint(variables | {channel.length for channel in queue.channels.values()})
