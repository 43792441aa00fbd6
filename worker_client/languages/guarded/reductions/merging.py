"""Joins local steps to the steps that lead to them, so that the states in between are not stored."""

from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter

from worker_client.languages.guarded.analysis.control import Control, leaves_no_choice
from worker_client.languages.guarded.analysis.walk import changed_queue, inputs, may_fail, targets
from worker_client.languages.guarded.program import Fail, Outgrow, Process, Transition
from worker_client.languages.guarded.reductions.precedence import Precedence

# Choices that follow each other multiply, and are made again for every step that leads to them.
_MAX_PATHS = 16


def merge(
    process: Process,
    control: Control,
    precedences: dict[int, Precedence],
    is_watched: Callable[[Transition], bool],
    has_commits: bool,
) -> None:
    local = {
        state: steps
        for state, steps in precedences.items()
        if steps.is_local and not steps.closes_cycle
        if _always_ends(steps, control) and not any(map(is_watched, steps.transitions))
    }
    paths: dict[int, int] = {}
    for state in TopologicalSorter({state: sorted(steps.ends) for state, steps in local.items()}).static_order():
        if state in local:
            leaving = control.leaving[state]
            choices = 1 if leaves_no_choice(leaving) else len(leaving)
            count = choices * max((paths.get(end, 1) for end in local[state].ends), default=1)
            if count <= _MAX_PATHS:
                paths[state] = count
    for transition in process.transitions:
        # While another process is committed, this one may not go on.
        may_have_to_wait = has_commits and (transition.rendezvous or transition.source in process.committed)
        if transition.target in paths and not (transition.goes_on or may_have_to_wait):
            transition.is_merged = True


def _always_ends(steps: Precedence, control: Control) -> bool:
    """A step that failed or went on for ever would take the step before it along."""
    if any(map(_may_fail, steps.transitions)):
        return False
    following: dict[int, list[int]] = {}
    for transition in steps.transitions:
        if transition.goes_on:
            following.setdefault(transition.source, []).append(transition.target)
            if transition.target not in control.direct:
                return False
    try:
        TopologicalSorter(following).prepare()
    except CycleError:
        return False
    return True


def _may_fail(transition: Transition) -> bool:
    statements = transition.statements
    if any(isinstance(statement, Fail | Outgrow) or changed_queue(statement) for statement in statements):
        return True
    return may_fail(transition.guard, *(part for one in statements for part in (*inputs(one), *targets(one))))
