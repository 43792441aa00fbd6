"""Describes a run of the refuter as a violation: its steps, and the subformula that fails."""

import contextlib
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from protocol.errors import RunError
from protocol.results import Violation
from worker_client.engine.engine import Engine
from worker_client.equations import FALSE, Equations, Undecided
from worker_client.model import Move
from worker_client.requirements.games.clauses import Clauses
from worker_client.requirements.games.game import Play, Visit
from worker_client.searches.counterexample import with_trace

_AT_THE_STEP = " at the last step"
# Gives the state that a visit has the number of.
StateOf = Callable[[int], bytes]


class _Transition(NamedTuple):
    source: bytes
    move: Move
    target: bytes


def failure_of(equations: Equations, node: int) -> str:
    """How the `detail` of a violation starts."""
    return f"{equations.describe(node)} fails"


def violation_of(engine: Engine, state_of: StateOf, clauses: Clauses, run: Play) -> Violation:
    path = [
        _transition(engine, state_of, clauses, *visits) for visits in pairwise(run.visits) if visits[1].follows_step
    ]
    end, loop_start = run.visits[-1], None
    if run.loop_start is None:
        detail = _finish_path(engine, state_of, clauses, end, path)
    elif (loop_steps := sum(visit.follows_step for visit in run.visits[run.loop_start + 1 :])) == 0:
        # The formula goes round in a circle, with no step of the model.
        detail = failure_of(clauses.equations, end.node)
    else:
        # A stem that ends as the loop does can join the loop sooner.
        while len(path) > loop_steps and path[-1 - loop_steps] == path[-1]:
            path.pop()
        loop_start = len(path) - loop_steps
        detail = f"{failure_of(clauses.equations, end.node)}, since the loop can go on for ever"
    return with_trace(engine, Violation(kind="formula", trace=[], detail=detail, loop_start=loop_start), path)


def _transition(engine: Engine, state_of: StateOf, clauses: Clauses, before: Visit, after: Visit) -> _Transition:
    source, target = state_of(before.state), state_of(after.state)
    engine.tick()
    for move, successor in engine.expand(source).successors:
        if successor == target and after.node in (clauses.targets(before.node, move) or ()):
            return _Transition(source, move, target)
    raise RunError("internal error: a counterexample has a step that the model cannot take")


def _finish_path(engine: Engine, state_of: StateOf, clauses: Clauses, end: Visit, path: list[_Transition]) -> str:
    """Says what fails at the end. If that is a box, the step that refutes it is added to the path."""
    equations, clause = clauses.equations, clauses.clause(end.node)
    if not clause.is_conjunctive:
        is_false_anywhere = not clause.children and not clause.modalities
        return failure_of(equations, end.node) + (_AT_THE_STEP if end.follows_step and is_false_anywhere else "")
    if clause.decided_by is not None:
        return failure_of(equations, clause.decided_by)
    source = state_of(end.state)
    for move, target in engine.expand(source).successors:
        for box in clause.modalities:
            with contextlib.suppress(Undecided):
                if equations.after(box, move) == FALSE:
                    path.append(_Transition(source, move, target))
                    return failure_of(equations, box) + _AT_THE_STEP
    raise RunError("internal error: a counterexample ends where no subformula fails")
